//! SPARQL results in XML.

use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use triskel_ir::Value;

use super::{DEEPEST, Table, iri, literal, too_deep};

type Result<T> = std::result::Result<T, String>;

const CUT: &str = "it ends too soon";

struct Parser<'a, 't> {
    reader: Reader<&'a mut dyn BufRead>,
    table: &'a mut Table<'t>,
}

pub(super) fn read(text: &mut dyn BufRead, table: &mut Table) -> Result<()> {
    let mut reader = Reader::from_reader(text as _);
    reader.config_mut().expand_empty_elements = true;
    Parser { reader, table }.document()
}

/// Some of the document as text. XML has one kind of line end, and only `&#13;` is a carriage return.
fn decoded(raw: &[u8], has_escapes: bool) -> Result<String> {
    let text = String::from_utf8_lossy(raw).replace("\r\n", "\n").replace('\r', "\n");
    if has_escapes {
        unescape(&text).map(String::from).map_err(|why| why.to_string())
    } else {
        Ok(text)
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = element.try_get_attribute(name).map_err(|why| why.to_string())?;
    found.map(|found| decoded(&found.value, true)).transpose()
}

fn unexpected(element: &BytesStart) -> String {
    format!("<{}> is out of place", String::from_utf8_lossy(element.name().as_ref()))
}

impl Parser<'_, '_> {
    fn event(&mut self) -> Result<Event<'static>> {
        match self.reader.read_event_into(&mut Vec::new()) {
            Ok(Event::Eof) => Err(CUT.to_owned()),
            event => event.map(Event::into_owned).map_err(|why| why.to_string()),
        }
    }

    /// The next child of the open element, or none once that is closed.
    fn child(&mut self) -> Result<Option<BytesStart<'static>>> {
        loop {
            match self.event()? {
                Event::Start(element) => return Ok(Some(element)),
                Event::End(_) => return Ok(None),
                _ => {}
            }
        }
    }

    /// The same, where all children have one name.
    fn child_named(&mut self, name: &str) -> Result<Option<BytesStart<'static>>> {
        match self.child()? {
            Some(other) if other.local_name().as_ref() != name.as_bytes() => {
                Err(unexpected(&other))
            }
            child => Ok(child),
        }
    }

    /// The text of the open element, up to its end.
    fn text(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            match self.event()? {
                Event::Text(part) => text += &decoded(&part, true)?,
                Event::CData(part) => text += &decoded(&part, false)?,
                Event::Start(element) => return Err(unexpected(&element)),
                Event::End(_) => return Ok(text),
                _ => {}
            }
        }
    }

    fn document(&mut self) -> Result<()> {
        self.child_named("sparql")?.ok_or(CUT)?;
        let mut has_results = false;
        while let Some(part) = self.child()? {
            match part.local_name().as_ref() {
                b"head" => self.head()?,
                b"results" => has_results = self.results().map(|()| true)?,
                _ => drop(self.text()?),
            }
        }
        if has_results { Ok(()) } else { Err("it holds no table".to_owned()) }
    }

    fn head(&mut self) -> Result<()> {
        while self.child()?.is_some() {
            self.text()?;
        }
        Ok(())
    }

    fn results(&mut self) -> Result<()> {
        while self.child_named("result")?.is_some() {
            while let Some(binding) = self.child_named("binding")? {
                let value = self.term(0)?;
                self.table
                    .bind(&attribute(&binding, "name")?.ok_or("a variable has no name")?, value);
            }
            self.table.end_row()?;
        }
        Ok(())
    }

    /// The one term in the open element, up to that element's end.
    fn term(&mut self, depth: usize) -> Result<Value> {
        let element = self.child()?.ok_or("a binding has no value")?;
        let value = match element.local_name().as_ref() {
            b"uri" => Value::Iri(iri(self.text()?.trim_ascii())),
            b"bnode" => self.text().map(|label| self.table.blank(label.trim_ascii().to_owned()))?,
            b"literal" => {
                let get = |name| attribute(&element, name);
                let qualifiers = [get("xml:lang")?, get("its:dir")?, get("datatype")?];
                literal(&self.text()?, qualifiers.each_ref().map(Option::as_deref))?
            }
            b"triple" if depth == DEEPEST => return Err(too_deep()),
            b"triple" => self.triple(depth + 1)?,
            _ => return Err(unexpected(&element)),
        };
        self.child()?.map_or(Ok(value), |other| Err(unexpected(&other)))
    }

    fn triple(&mut self, depth: usize) -> Result<Value> {
        let mut parts = <[Value; 3]>::default();
        while let Some(element) = self.child()? {
            let names = [&b"subject"[..], b"predicate", b"object"];
            let at = names.iter().position(|name| *name == element.local_name().as_ref());
            parts[at.ok_or_else(|| unexpected(&element))?] = self.term(depth)?;
        }
        match parts.contains(&Value::Null) {
            true => Err("a triple term lacks a part".to_owned()),
            false => Ok(Value::Triple(Box::new(parts))),
        }
    }
}

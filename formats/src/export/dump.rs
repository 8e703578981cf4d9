//! A whole database as a quad-model file. `docs/importing.md` has the syntax.

use std::fmt::Write;

use triskel_ir::{Names, TermRef, Value};

use super::elements::simple_name;
use crate::results::escape::is_beyond_xml;

/// The first line of a dump.
pub const DUMP_MARK: &str = "#! triskel dump 1";

/// Writes a dump's lines into a buffer. An edge is given by its position among the edges.
pub struct DumpWriter<'a> {
    names: &'a Names,
    /// What has been written. The caller empties it.
    pub out: String,
}

/// A value as a quad-model file has it.
pub(super) fn spelled(value: &Value, names: &Names) -> String {
    let mut writer = DumpWriter { names, out: String::new() };
    writer.value(value);
    writer.out
}

impl<'a> DumpWriter<'a> {
    /// Starts with the namespace and the prefixes.
    pub fn new(names: &'a Names) -> Self {
        let mut out = format!("{DUMP_MARK}\n#! namespace <{}>\n", names.namespace());
        names
            .prefixes()
            .iter()
            .for_each(|prefix| _ = writeln!(out, "#! prefix `{}` <{}>", prefix.name, prefix.iri));
        Self { names, out }
    }

    fn string(&mut self, text: &str) {
        self.out.push('"');
        for c in text.chars() {
            match c {
                '"' | '\\' => self.out.extend(['\\', c]),
                '\n' => self.out.push_str("\\n"),
                _ if c.is_control() || is_beyond_xml(c) => {
                    _ = write!(self.out, "\\u{:04X}", u32::from(c))
                }
                _ => self.out.push(c),
            }
        }
        self.out.push('"');
    }

    fn several<'v>(
        &mut self,
        [open, between, close]: [&str; 3],
        parts: impl IntoIterator<Item = &'v Value>,
    ) {
        self.out.push_str(open);
        for (at, part) in parts.into_iter().enumerate() {
            self.out.push_str(if at == 0 { "" } else { between });
            self.value(part);
        }
        self.out.push_str(close);
    }

    /// Anything but a name is written alike wherever it stands.
    fn value(&mut self, value: &Value) {
        match (value, value.as_term(&mut String::new())) {
            (Value::Boolean(truth), _) => _ = write!(self.out, "{truth}"),
            (Value::Integer(integer), _) => _ = write!(self.out, "{integer}"),
            (Value::Float(float), _) if float.is_finite() => _ = write!(self.out, "{float:?}"),
            (Value::List(items), _) => self.several(["[", ", ", "]"], items),
            (Value::Triple(parts), _) => self.several(["<<( ", " ", " )>>"], &parts[..]),
            (_, Some(TermRef::Iri(iri))) => _ = write!(self.out, "<{iri}>"),
            (_, Some(TermRef::Anonymous(number))) => _ = write!(self.out, "_a{number}"),
            (_, Some(TermRef::Edge(number))) => _ = write!(self.out, "_e{number}"),
            (_, Some(TermRef::String(text))) => self.string(text),
            (_, Some(TermRef::Tagged { text, tag })) => {
                self.string(text);
                _ = write!(self.out, "@{tag}");
            }
            (_, Some(TermRef::Typed { lexical, datatype })) => {
                self.string(lexical);
                _ = write!(self.out, "^^<{datatype}>");
            }
            (_, None) => {}
        }
    }

    fn term(&mut self, before: &str, term: &Value) {
        let is_word = |name: &&str| {
            name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
                && name.parse::<bool>().is_err()
        };
        self.out.push_str(before);
        match term {
            Value::Iri(iri)
                if let Some(word) = simple_name(iri, self.names).as_deref().filter(is_word) =>
            {
                self.out.push_str(word)
            }
            other => self.value(other),
        }
    }

    /// A named graph, so that it exists even if it is empty.
    pub fn graph(&mut self, name: &Value) {
        self.term("#! graph ", name);
        self.end_line();
    }

    /// An entry of the catalogue.
    pub fn entry(&mut self, name: &str, entry: &Value) {
        self.several(["#! entry ", " ", "\n"], [&name.into(), entry]);
    }

    /// Starts the line of an object that is not an edge.
    pub fn object(&mut self, object: &Value, is_declared: bool) {
        self.term(if is_declared { "" } else { "~" }, object);
    }

    /// Starts the line of an edge. Its graph and its reifier may be null.
    pub fn edge(
        &mut self,
        [source, edge_type, target]: [&Value; 3],
        graph: &Value,
        reifier: &Value,
    ) {
        let parts = [
            ("", source),
            (" -> ", target),
            (" :", edge_type),
            (" ~graph:", graph),
            (" ~reifier:", reifier),
        ];
        parts
            .into_iter()
            .filter(|part| !part.1.is_null())
            .for_each(|(before, term)| self.term(before, term));
    }

    /// Adds a label to the line.
    pub fn label(&mut self, label: &Value) {
        self.term(" :", label);
    }

    /// Adds a property to the line.
    pub fn property(&mut self, key: &Value, value: &Value) {
        self.term(" ", key);
        self.out.push(':');
        self.value(value);
    }

    /// Ends the line.
    pub fn end_line(&mut self) {
        self.out.push('\n');
    }

    /// Ends the dump, so that a reader can tell it from one that is cut short.
    pub fn finish(mut self) -> String {
        self.out.push_str("#! end\n");
        self.out
    }
}

//! GML, the Graph Modelling Language, as NetworkX, igraph, Gephi and yEd write it.
//!
//! A file is keys with values, and a value is a number, a string, or more keys in square brackets.

use std::collections::BTreeMap;

use triskel_ir::{Sink, Value};

use super::{CREATOR, Document, Element, GRAPH_DATA, take_ids, whole};
use crate::import::check_values;
use crate::import::input::encoding::Decoded;
use crate::import::json::{self, Map};
use crate::import::report::error::Fault;

const DEEPEST: usize = 128;
/// NetworkX writes this first, to tell a list of one element from that element.
const LIST_START: &str = "_networkx_list_start";
/// What a graph says of its own kind.
const KIND: [&str; 3] = ["directed", "multigraph", "hierarchic"];
/// HTML's names for the characters from U+00A0 on, by which GML writes ISO 8859-1.
const LATIN: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr \
    deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest \
    Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc \
    Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN \
    szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute \
    icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute \
    thorn yuml";

/// A string with its entities replaced. Any other `&` is itself.
fn unescape(text: &str) -> String {
    let entity = |name: &str| {
        let latin = || Some(char::from(0xA0 + LATIN.split(' ').position(|it| it == name)? as u8));
        let own = quick_xml::escape::unescape(&format!("&{name};")).ok().map(String::from);
        own.or_else(|| latin().map(String::from))
    };
    let mut pieces = text.split('&');
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest))) {
            Some((text, rest)) => out.extend([&text, rest]),
            None => out.extend(["&", piece]),
        }
    }
    out
}

struct Parser<'a> {
    rest: &'a str,
    line: u64,
    /// How many values the present node or edge has had.
    values: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count() as u64;
        taken
    }

    /// The next word, bracket, or string with its quotes. It is empty at the end.
    fn token(&mut self) -> Result<&'a str, Fault> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with('#') {
                break;
            }
            self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
        let length = match self.rest.as_bytes().first() {
            Some(b'[' | b']') => 1,
            Some(b'"') => {
                let unclosed =
                    || Fault::invalid("a string is opened on this line and never closed");
                self.rest[1..].find('"').ok_or_else(unclosed)? + 2
            }
            _ => {
                let ends_word = |c: char| c.is_whitespace() || "[]\"".contains(c);
                self.rest.find(ends_word).unwrap_or(self.rest.len())
            }
        };
        Ok(self.take(length))
    }

    /// The next key, unless the list ends. Only the outermost one ends with the file.
    fn key(&mut self, depth: usize) -> Result<Option<&'a str>, Fault> {
        match self.token()? {
            "" if depth > 0 => Err(Fault::invalid("the file is cut short")),
            "" => Ok(None),
            "]" if depth > 0 => Ok(None),
            key if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => Ok(Some(key)),
            other => Err(Fault::Invalid(format!("expected a key, but found `{other:.30}`"))),
        }
    }

    fn value(&mut self, key: &str, depth: usize) -> Result<Value, Fault> {
        self.values += 1;
        check_values(self.values)?;
        match self.token()? {
            "" => Err(Fault::invalid("the file is cut short")),
            "]" => Err(Fault::Invalid(format!("the key `{key}` has no value"))),
            "[" if depth == DEEPEST => {
                Err(Fault::Invalid(format!("brackets nest more than {DEEPEST} deep")))
            }
            "[" => self.list(depth + 1).map(Value::Map),
            text if text.starts_with('"') => Ok(unescape(&text[1..text.len() - 1]).into()),
            word if let Some(number) = json::number(word) => Ok(number),
            word if let Ok(truth) = word.parse::<bool>() => Ok(truth.into()),
            word if word.starts_with(char::is_alphabetic)
                && ["id", "source", "target", "label"].contains(&key) =>
            {
                Ok(word.into())
            }
            word => Err(Fault::Invalid(format!(
                "`{word:.30}` for the key `{key}` is neither a number nor a string in quotes"
            ))),
        }
    }

    /// The keys up to a closing bracket. One that comes again has a list.
    fn list(&mut self, depth: usize) -> Result<Map, Fault> {
        let mut all = BTreeMap::<_, Vec<_>>::new();
        while let Some(key) = self.key(depth)? {
            all.entry(key).or_default().push(self.value(key, depth)?);
        }
        let entry = |(key, mut values): (&str, Vec<Value>)| {
            let is_one = values.len() == 1;
            values.retain(|value| is_one || *value != LIST_START.into());
            (key.to_owned(), if is_one { values.remove(0) } else { values.into() })
        };
        Ok(all.into_iter().map(entry).collect())
    }

    /// Reads what a graph holds, and tells whether to go on.
    fn graph(&mut self, to: &mut Document<impl Sink>) -> Result<bool, Fault> {
        while let Some(key) = self.key(1)? {
            let (start, line) = (self.rest, self.line);
            self.values = 0;
            match (key, self.value(key, 1)?) {
                ("node" | "edge", Value::Map(mut data)) => {
                    let keys = if key == "node" { &["id"][..] } else { &["source", "target"] };
                    let element = take_ids(&mut data, keys).map(|ids| Element::of(ids, data));
                    if !to.add(element, line, start[..start.len() - self.rest.len()].trim()) {
                        return Ok(false);
                    }
                }
                (_, value) if KIND.contains(&key) || value == "".into() => {}
                _ => to.reporter.warn(GRAPH_DATA),
            }
        }
        Ok(true)
    }

    fn file(&mut self, to: &mut Document<impl Sink>) -> Result<(), Fault> {
        let mut has_graph = false;
        while let Some(key) = self.key(0)? {
            if key != "graph" {
                self.value(key, 0)?;
                let is_creator =
                    ["creator", "version"].iter().any(|it| it.eq_ignore_ascii_case(key));
                if is_creator { to.reporter.note(CREATOR) } else { to.reporter.warn(GRAPH_DATA) }
            } else if std::mem::replace(&mut has_graph, true) {
                return Err(Fault::unsupported("a second graph in one file"));
            } else if self.token()? != "[" {
                return Err(Fault::invalid("expected `[` after `graph`"));
            } else if !self.graph(to)? {
                break;
            }
        }
        if has_graph { Ok(()) } else { Err(Fault::invalid("it has no `graph [`")) }
    }
}

pub(super) fn parse(
    mut bytes: Decoded<'_>,
    to: &mut Document<impl Sink>,
) -> Result<(), (u64, Fault)> {
    let text = whole(&mut bytes)?;
    bytes.report(to.reporter);
    let mut parser = Parser { rest: &text, line: 1, values: 0 };
    parser.file(to).map_err(|fault| (parser.line, fault))
}

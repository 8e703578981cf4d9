//! SPARQL results in JSON. The rows go into the table one at a time.

use std::collections::BTreeMap;
use std::fmt;
use std::io::BufRead;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use triskel_ir::Value;

use super::{DEEPEST, Table, iri, literal, too_deep};

#[derive(Deserialize)]
struct Term {
    r#type: String,
    value: Content,
    #[serde(rename = "xml:lang")]
    tag: Option<String>,
    #[serde(rename = "its:dir")]
    direction: Option<String>,
    datatype: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a term's value is neither a string nor a triple")]
enum Content {
    Text(String),
    Triple { subject: Box<Term>, predicate: Box<Term>, object: Box<Term> },
}

fn value(term: Term, depth: usize, table: &mut Table) -> Result<Value, String> {
    match (term.r#type.as_str(), term.value) {
        ("uri", Content::Text(text)) => Ok(Value::Iri(iri(&text))),
        ("bnode", Content::Text(label)) => Ok(table.blank(label)),
        ("literal" | "typed-literal", Content::Text(text)) => {
            literal(&text, [&term.tag, &term.direction, &term.datatype].map(Option::as_deref))
        }
        ("triple", Content::Triple { .. }) if depth == DEEPEST => Err(too_deep()),
        ("triple", Content::Triple { subject, predicate, object }) => {
            let mut part = |term: Box<Term>| value(*term, depth + 1, table);
            Ok(Value::Triple(Box::new([part(subject)?, part(predicate)?, part(object)?])))
        }
        (other, _) => Err(format!("a term of the type {other:?} is unknown or malformed")),
    }
}

/// Reads the document, its `results` or their `bindings`, and tells whether it has found the last.
struct Part<'a, 't>(&'a mut Table<'t>, &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for Part<'_, '_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<bool, D::Error> {
        if self.1.is_empty() { from.deserialize_seq(self) } else { from.deserialize_map(self) }
    }
}

impl<'de> Visitor<'de> for Part<'_, '_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SPARQL results")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<bool, A::Error> {
        let (Self(table, path), mut is_found) = (self, false);
        while let Some(key) = members.next_key::<String>()? {
            if path.first() == Some(&key.as_str()) {
                is_found = members.next_value_seed(Part(table, &path[1..]))?;
            } else {
                members.next_value::<IgnoredAny>()?;
            }
        }
        Ok(is_found)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<bool, A::Error> {
        while let Some(row) = rows.next_element::<BTreeMap<String, Term>>()? {
            for (variable, term) in row {
                let value = value(term, 0, self.0).map_err(de::Error::custom)?;
                self.0.bind(&variable, value);
            }
            self.0.end_row().map_err(de::Error::custom)?;
        }
        Ok(true)
    }
}

pub(super) fn read(text: &mut dyn BufRead, table: &mut Table) -> Result<(), String> {
    let mut parser = serde_json::Deserializer::from_reader(text);
    let read = Part(table, &["results", "bindings"]).deserialize(&mut parser);
    match read.and_then(|is_found| parser.end().map(|()| is_found)) {
        Ok(true) => Ok(()),
        Ok(false) => Err("it holds no table".to_owned()),
        Err(why) if why.to_string().starts_with("recursion limit") => Err(too_deep()),
        Err(why) => Err(why.to_string()),
    }
}

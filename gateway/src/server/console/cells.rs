//! A value as the console shows it: `[kind, text, note]`.
//!
//! Numbers are text too, since a browser would round them.

use serde_json::{Value as Json, json};
use triskel_formats::results::{Cell, Format, Writer};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, TermRef};

use super::spreadsheet::first_field;
use crate::spelling::spell;
use crate::{Language, Value};

/// How many bytes of one value are shown.
const LONGEST: usize = 20_000;
const NUMBERS: [&str; 7] = ["integer", "decimal", "double", "float", "long", "int", "short"];

pub(super) struct Cells {
    names: Names,
    language: Language,
    /// Writes one value at a time, in the language's notation.
    writer: Writer,
}

impl Cells {
    pub fn new(names: &Names, language: Language) -> Self {
        let format = if language == Language::Sparql { Format::SparqlTsv } else { Format::Csv };
        let mut writer = Writer::new(format, &[String::new()], names, Vec::new());
        writer.take(Vec::new());
        Self { names: names.clone(), language, writer }
    }

    pub fn cell(&mut self, value: &Value) -> Json {
        let mut digits = String::new();
        let (kind, mut text, mut note) = match (value, value.as_term(&mut digits)) {
            (Value::Null, _) => return Json::Null,
            (_, Some(TermRef::String(text))) => ("text", text.to_owned(), String::new()),
            (_, Some(TermRef::Tagged { text, tag })) => ("text", text.into(), format!("@{tag}")),
            (Value::Boolean(_), _) => ("literal", self.text(value), String::new()),
            (Value::Integer(number), _) => ("number", number.to_string(), String::new()),
            (Value::Float(_), Some(TermRef::Typed { lexical, .. })) => {
                ("number", lexical.to_owned(), String::new())
            }
            (_, Some(TermRef::Typed { lexical, datatype })) => {
                let local = datatype.strip_prefix(xsd::NAMESPACE).unwrap_or_default();
                let kind = if NUMBERS.contains(&local) { "number" } else { "literal" };
                (kind, lexical.to_owned(), self.name(datatype))
            }
            (_, Some(_)) => ("name", self.text(value), String::new()),
            (_, None) => ("compound", self.text(value), String::new()),
        };
        if text.len() > LONGEST {
            note = format!("the start of {} bytes", text.len());
            text.truncate(text.floor_char_boundary(LONGEST));
            text.push('…');
        }
        if note.is_empty() { json!([kind, text]) } else { json!([kind, text, note]) }
    }

    pub fn name(&self, iri: &str) -> String {
        match self.language {
            Language::Sparql => spell(iri, Language::Sparql, &self.names),
            _ => self.names.shortest(iri),
        }
    }

    pub fn text(&mut self, value: &Value) -> String {
        match (value, self.language) {
            (Value::Iri(iri), _) => self.name(iri),
            (Value::Triple(parts), Language::Sparql) => {
                format!("<<( {} )>>", parts.each_ref().map(|part| self.text(part)).join(" "))
            }
            _ => {
                self.writer.start_row();
                let written = self.writer.cell(Cell::Value(value));
                let text = String::from_utf8_lossy(&self.writer.take(Vec::new())).into_owned();
                match (written, self.language) {
                    (Err(why), _) => why.to_string(),
                    (Ok(()), Language::Sparql) => text,
                    (Ok(()), _) => first_field(&text).0.into_owned(),
                }
            }
        }
    }
}

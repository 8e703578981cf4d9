//! A value as the console shows it: `[kind, text, note]`.
//!
//! Numbers are text too, since a browser would round them.

use serde_json::{Value as Json, json};
use triskel_formats::results::{Cell, Format, Writer};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, TermRef};

use crate::query::spelling::spell;
use crate::{Language, Value};

const NUMBERS: [&str; 7] = ["integer", "decimal", "double", "float", "long", "int", "short"];

pub(super) struct Cells {
    names: Names,
    language: Language,
    /// Writes one value at a time, in the language's notation.
    writer: Writer,
    /// How many bytes of one value are shown.
    pub longest: usize,
}

impl Cells {
    pub fn new(names: &Names, language: Language, longest: usize) -> Self {
        let format = if language == Language::Sparql { Format::SparqlTsv } else { Format::Csv };
        let mut writer = Writer::new(format, &[String::new()], names, Vec::new());
        writer.take(Vec::new());
        Self { names: names.clone(), language, writer, longest }
    }

    pub fn cell(&mut self, value: &Value) -> Json {
        let Some((kind, mut text, mut note)) = self.parts(value) else { return Json::Null };
        if text.len() > self.longest {
            note = format!("the start of {} bytes", text.len());
            text.truncate(text.floor_char_boundary(self.longest));
            text.push('…');
        }
        if note.is_empty() { json!([kind, text]) } else { json!([kind, text, note]) }
    }

    /// The kind, the whole text and the note of a value that is not null.
    pub fn parts(&mut self, value: &Value) -> Option<(&'static str, String, String)> {
        let mut digits = String::new();
        Some(match (value, value.as_term(&mut digits)) {
            (Value::Null, _) => return None,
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
        })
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
                    // The writer's CSV has quotes round a field that needs them.
                    (Ok(()), _) => match text.strip_prefix('"').and_then(|t| t.strip_suffix('"')) {
                        Some(quoted) => quoted.replace("\"\"", "\""),
                        None => text,
                    },
                }
            }
        }
    }
}

//! A whole answer as a file.
//!
//! A read is run again for that. A write never is, so its files are made while its rows are shown.

use serde_json::Value as Json;
use triskel_formats::graphs::Format as Syntax;
use triskel_formats::results::{Cell, Format, Writer};

use super::query::{Asked, forbid_writes};
use super::spreadsheet::{MARK, neutralise};
use crate::output::Encoding;
use crate::server::exchange::Exchange;
use crate::server::refusal::Refusal;
use crate::server::request::take_text;
use crate::{Answer, Language, Value};

const SPREADSHEET: &str = "spreadsheet";
/// The formats of rows: their names, and their writers for SPARQL and for the other languages.
const FORMATS: [(&str, Format, Format); 4] = [
    (SPREADSHEET, Format::Csv, Format::Csv),
    ("csv", Format::SparqlCsv, Format::Csv),
    ("tsv", Format::SparqlTsv, Format::Tsv),
    ("json", Format::SparqlJson, Format::Json),
];
/// The largest file that comes with the answer of a write.
const MOST_ATTACHED: usize = 4 << 20;

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let mut asked = Asked::read(exchange)?;
    let name = take_text(&mut asked.rest, "format")?;
    forbid_writes(exchange);
    let mut answer = exchange.query(asked.language, &asked.text)?;
    let encoding = match FORMATS.iter().find(|format| format.0 == name) {
        Some(&(_, format, _)) if asked.language == Language::Sparql => Encoding::Rows(format),
        Some(&(.., format)) => Encoding::Rows(format),
        None if name == "turtle" && answer.is_graph() => Encoding::Graph(Syntax::Turtle),
        None => return Err(Refusal::bad_request(format!("the answer has no format {name:?}"))),
    };
    super::start(exchange, "application/octet-stream");
    let mut mark = MARK.as_bytes();
    let mut finished = |chunk: Vec<u8>| match name == SPREADSHEET {
        true => [std::mem::take(&mut mark), &neutralise(&chunk)].concat(),
        false => chunk,
    };
    let ending = answer.encode(encoding, Vec::new(), |chunk| exchange.outlet.send(finished(chunk)));
    exchange.outlet.finish(finished(ending.into_last()?))
}

/// The files of a write's answer, as far as they are small enough.
#[derive(Default)]
pub(super) struct Attachments(Vec<(&'static str, Writer)>);

impl Attachments {
    pub fn of(answer: &Answer) -> Self {
        if !answer.is_write() || answer.is_update() {
            return Self::default();
        }
        let start = |(name, _, format)| {
            (name, Writer::new(format, answer.columns(), answer.snapshot.names(), Vec::new()))
        };
        Self(FORMATS.map(start).into())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, row: &[Value]) {
        self.0.retain_mut(|(_, writer)| {
            writer.start_row();
            let is_written = row.iter().all(|value| writer.cell(Cell::Value(value)).is_ok());
            writer.end_row();
            is_written && writer.buffered() <= MOST_ATTACHED
        });
    }

    pub fn finish(self) -> Json {
        let file = |(name, writer): (&str, Writer)| {
            let bytes = match name == SPREADSHEET {
                true => [MARK.as_bytes(), &neutralise(&writer.finish())].concat(),
                false => writer.finish(),
            };
            (name.to_owned(), String::from_utf8_lossy(&bytes).into())
        };
        Json::Object(self.0.into_iter().map(file).collect())
    }
}

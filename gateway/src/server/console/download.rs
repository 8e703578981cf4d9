//! A whole answer as a file.
//!
//! A read is run again for that. A write never is, so its files are made while its rows are shown.

use serde_json::Value as Json;
use triskel_formats::graphs::Format as Syntax;
use triskel_formats::results::{Cell, Format, Writer};

use super::query::{Asked, forbid_writes};
use super::spreadsheet::Spreadsheet;
use crate::query::output::Encoding;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::take_text;
use crate::server::refusal::Refusal;
use crate::{Answer, Language, Value};

const BYTES: &str = "application/octet-stream";
const SPREADSHEET: &str = "spreadsheet";
/// The other formats of rows: their names, and their writers for SPARQL and for the other languages.
const FORMATS: [(&str, Format, Format); 3] = [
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
    if name == SPREADSHEET {
        super::start(exchange, BYTES);
        let mut sheet = Spreadsheet::new(&answer);
        while let Some(row) = answer.next_values()? {
            sheet.add(&row);
            exchange.responder.send_if_full(&mut sheet.out)?;
        }
        return exchange.responder.finish(sheet.out);
    }
    let encoding = match FORMATS.iter().find(|format| format.0 == name) {
        Some(&(_, format, _)) if asked.language == Language::Sparql => Encoding::Rows(format),
        Some(&(.., format)) => Encoding::Rows(format),
        None if name == "turtle" && answer.is_graph() => Encoding::Graph(Syntax::Turtle),
        None => return Err(Refusal::bad_request(format!("the answer has no format {name:?}"))),
    };
    super::start(exchange, BYTES);
    exchange.send(&mut answer, encoding, BYTES)
}

/// The files of a write's answer, as far as they are small enough.
#[derive(Default)]
pub(super) struct Attachments {
    sheet: Option<Spreadsheet>,
    others: Vec<(&'static str, Writer)>,
}

impl Attachments {
    pub fn of(answer: &Answer) -> Self {
        if !answer.is_write() || answer.is_update() {
            return Self::default();
        }
        let start = |(name, _, format)| {
            (name, Writer::new(format, answer.columns(), answer.reader().names(), Vec::new()))
        };
        Self { sheet: Some(Spreadsheet::new(answer)), others: FORMATS.map(start).into() }
    }

    pub fn is_empty(&self) -> bool {
        self.sheet.is_none() && self.others.is_empty()
    }

    pub fn add(&mut self, row: &[Value]) {
        self.sheet.take_if(|sheet| {
            sheet.add(row);
            sheet.out.len() > MOST_ATTACHED
        });
        self.others.retain_mut(|(_, writer)| {
            writer.start_row();
            let is_written = row.iter().all(|value| writer.cell(Cell::Value(value)).is_ok());
            writer.end_row();
            is_written && writer.buffered() <= MOST_ATTACHED
        });
    }

    pub fn finish(self) -> Json {
        let others = self.others.into_iter().map(|(name, writer)| (name, writer.finish()));
        let files = others.chain(self.sheet.map(|sheet| (SPREADSHEET, sheet.out)));
        Json::from_iter(
            files.map(|(name, bytes)| (name, String::from_utf8_lossy(&bytes).into_owned())),
        )
    }
}

//! Writes answers as text, a cell at a time.
//!
//! On a large answer this is most of a query's time. So nothing is allocated for a term, and a cell
//! that is the same as the one above it is copied and not encoded again.

pub(crate) mod escape;
mod json;
mod layout;
mod notation;
pub(crate) mod numbers;
pub(crate) mod sparql;
mod table;
#[cfg(test)]
mod tests;

use std::ops::Range;
pub use table::acts_on_terminal;

pub use triskel_ir::Cell;
use triskel_ir::vocabulary::rdf;
use triskel_ir::{Names, TermRef, Value};

pub use json::extended_wkt;
use layout::Layout;
use notation::Notation;
use table::Table;

/// A format for answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// W3C SPARQL results in JSON.
    SparqlJson,
    /// W3C SPARQL results in XML.
    SparqlXml,
    /// W3C SPARQL results in CSV.
    SparqlCsv,
    /// W3C SPARQL results in TSV.
    SparqlTsv,
    /// An aligned table of terms as SPARQL writes them.
    SparqlTable,
    /// `{"columns": […], "rows": [[…], …]}`, with plain JSON values.
    Json,
    /// Names in their shortest form and literals as their text, with RFC 4180 quoting.
    Csv,
    /// As `Csv`, with backslash escapes in place of quoting.
    Tsv,
    /// An aligned table of values as DGQL and Cypher write them.
    Table,
    /// The `data` member of a response of Neo4j's Query API, in plain JSON.
    QueryApi,
}

/// A value that a format has no way to hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unwritable(pub(crate) String);

/// The whole answer to a question of yes or no.
pub fn boolean(format: Format, answer: bool) -> String {
    match format {
        Format::SparqlJson => format!("{{\"head\":{{}},\"boolean\":{answer}}}\n"),
        Format::SparqlXml => {
            format!("{}<head/><boolean>{answer}</boolean></sparql>\n", layout::XML_START)
        }
        Format::SparqlCsv => format!("{answer}\r\n"),
        _ => format!("{answer}\n"),
    }
}

/// Writes one table of rows into a buffer, which the caller takes from between rows.
///
/// A row is [`Writer::start_row`], then [`Writer::cell`] or [`Writer::repeat`] for each column, and
/// then [`Writer::end_row`].
pub struct Writer {
    format: Format,
    layout: Layout,
    notation: Notation,
    table: Option<Table>,
    out: Vec<u8>,
    /// For each column, where in `out` its last cell is, if it is still there.
    above: Vec<Option<Range<usize>>>,
    column: usize,
    /// Whether the current row has a cell that a separator must follow.
    has_cell: bool,
    has_row: bool,
    /// Where the current row starts, until it ends.
    open_row: Option<usize>,
    digits: String,
}

impl Writer {
    /// Starts an answer with these headings, after what `out` holds.
    pub fn new(format: Format, columns: &[String], names: &Names, mut out: Vec<u8>) -> Self {
        layout::head(format, columns, &mut out);
        let table = match format {
            Format::SparqlTable => Some(Table::new(columns.iter().map(|name| format!("?{name}")))),
            Format::Table => Some(Table::new(columns.iter().cloned())),
            _ => None,
        };
        Self {
            format,
            layout: Layout::new(format, columns),
            notation: Notation::new(format, names),
            table,
            out,
            above: vec![None; columns.len()],
            column: 0,
            has_cell: false,
            has_row: false,
            open_row: None,
            digits: String::new(),
        }
    }

    /// Starts a row.
    #[inline(always)]
    pub fn start_row(&mut self) {
        self.open_row = Some(self.out.len());
        (self.column, self.has_cell) = (0, false);
        if let Some([first, later]) = self.layout.row_start {
            self.out.extend_from_slice(if self.has_row { later } else { first }.as_bytes());
        }
    }

    /// Writes the next cell as a copy of the one above it, or returns false if that is gone.
    #[inline]
    pub fn repeat(&mut self) -> bool {
        let Some(above) = self.above[self.column].clone() else { return false };
        if !above.is_empty() || self.layout.keys.is_none() {
            self.separate();
            self.out.extend_from_within(above);
        }
        self.column += 1;
        true
    }

    /// Writes the next cell.
    pub fn cell(&mut self, cell: Cell<'_>) -> Result<(), Unwritable> {
        let value = match cell {
            Cell::Term(term) => return self.term(term),
            Cell::Null => &Value::Null,
            Cell::Value(value) => value,
        };
        if matches!(value, Value::Null) && self.layout.keys.is_some() {
            self.above[self.column] = Some(0..0);
            self.column += 1;
            return Ok(());
        }
        let start = self.start_cell();
        let (format, notation, out) = (self.format, &mut self.notation, &mut self.out);
        match (value, value.as_term(&mut self.digits)) {
            (Value::Null, _) => out.extend_from_slice(self.layout.null.as_bytes()),
            (_, Some(term)) => write_term(format, term, notation, out)?,
            (_, None) => write_compound(format, value, notation, out)?,
        }
        self.end_cell(start);
        Ok(())
    }

    /// Writes the next cell, which is a term. The usual formats take no call.
    #[inline(always)]
    pub fn term(&mut self, term: TermRef<'_>) -> Result<(), Unwritable> {
        let start = self.start_cell();
        match self.format {
            Format::SparqlTsv => sparql::turtle(term, &mut self.out),
            Format::SparqlJson => sparql::json(term, &mut self.out),
            format => write_term(format, term, &mut self.notation, &mut self.out)?,
        }
        self.end_cell(start);
        Ok(())
    }

    #[inline(always)]
    fn separate(&mut self) {
        if std::mem::replace(&mut self.has_cell, true)
            && let Some(separator) = self.layout.separator
        {
            self.out.push(separator);
        }
    }

    /// Writes what comes before a value, and returns where its cell starts.
    #[inline(always)]
    fn start_cell(&mut self) -> usize {
        self.separate();
        let start = self.out.len();
        if let Some(keys) = &self.layout.keys {
            self.out.extend_from_slice(&keys[self.column]);
        }
        start
    }

    #[inline(always)]
    fn end_cell(&mut self, start: usize) {
        if self.format == Format::SparqlXml {
            self.out.extend_from_slice(b"</binding>");
        }
        self.above[self.column] = Some(start..self.out.len());
        self.column += 1;
    }

    /// Ends a row.
    #[inline(always)]
    pub fn end_row(&mut self) {
        match self.layout.row_end.as_bytes() {
            &[byte] => self.out.push(byte),
            _ if self.table.is_some() => self.move_row_to_table(),
            end => self.out.extend_from_slice(end),
        }
        (self.open_row, self.has_row) = (None, true);
    }

    fn move_row_to_table(&mut self) {
        let Some(table) = &mut self.table else { return };
        for span in &mut self.above {
            table.push(&self.out[span.take().unwrap_or_default()]);
        }
        self.out.truncate(self.open_row.unwrap_or(usize::MAX));
        table.end_row(&mut self.out);
    }

    /// How many bytes there are to take.
    #[inline]
    pub fn buffered(&self) -> usize {
        self.out.len()
    }

    /// Takes what has been written, and goes on in `next`. Call it between rows.
    pub fn take(&mut self, next: Vec<u8>) -> Vec<u8> {
        self.above.fill(None);
        std::mem::replace(&mut self.out, next)
    }

    /// Ends the answer, without any unfinished row, and gives what has not been taken.
    pub fn finish(mut self) -> Vec<u8> {
        self.out.truncate(self.open_row.unwrap_or(usize::MAX));
        if let Some(table) = self.table {
            table.finish(&mut self.out);
        }
        self.out.extend_from_slice(self.layout.tail.as_bytes());
        self.out
    }
}

fn write_term(
    format: Format,
    term: TermRef<'_>,
    notation: &mut Notation,
    out: &mut Vec<u8>,
) -> Result<(), Unwritable> {
    match format {
        Format::SparqlTsv => sparql::turtle(term, out),
        Format::SparqlCsv => sparql::csv(term, out),
        Format::SparqlJson => sparql::json(term, out),
        Format::SparqlXml => sparql::xml(term, out)?,
        Format::Csv => escape::csv_field(notation.text(term), out),
        Format::Tsv => escape::tsv_field(notation.text(term), out),
        Format::Json | Format::QueryApi => json::term(term, notation, out),
        Format::Table | Format::SparqlTable => notation.term(term, out),
    }
    Ok(())
}

/// Writes a value that is not a term.
fn write_compound(
    format: Format,
    value: &Value,
    notation: &mut Notation,
    out: &mut Vec<u8>,
) -> Result<(), Unwritable> {
    match format {
        Format::SparqlTsv | Format::SparqlCsv | Format::SparqlJson | Format::SparqlXml => {
            if matches!(value, Value::Triple(_)) {
                return sparql::triple_term(format, value, out);
            }
            // RDF has no term for what a function may give, such as a list or a map.
            let mut text = Vec::new();
            json::value(value, notation, &mut text);
            let (lexical, datatype) = (&String::from_utf8_lossy(&text), rdf::JSON);
            write_term(format, TermRef::Typed { lexical, datatype }, notation, out)?;
        }
        Format::Csv => escape::csv_field(notation.compound(value), out),
        Format::Tsv => escape::tsv_field(notation.compound(value), out),
        Format::Json | Format::QueryApi => json::value(value, notation, out),
        Format::Table | Format::SparqlTable => notation.value(value, out),
    }
    Ok(())
}

//! How a table will be read: its columns, and its first rows as the import would have them.

use serde::Serialize;

use super::Table;
use super::column::{Column, Kind};
use super::header::Header;
use super::rows::{NO_TYPE, Row};
use super::table::Records;
use crate::export::csv_text;
use crate::import::report::error::Fault;
use crate::import::report::reporter::{Reporter, Tally};
use crate::import::values::CellType;

const MOST_ROWS: usize = 10;
const MOST_FAULTS: usize = 5;
/// How many characters of a cell are shown.
const LONGEST_CELL: usize = 200;

/// How a table will be read.
#[derive(Debug, Serialize)]
pub struct TablePreview {
    /// `nodes` or `edges`.
    pub kind: &'static str,
    /// The labels that every node gets.
    pub labels: Vec<String>,
    /// The label or the type of a row that gives none.
    pub fallback: Option<String>,
    /// Its columns, in order.
    pub columns: Vec<ColumnPreview>,
    /// The values of its first sound rows, as an export would spell them.
    pub rows: Vec<Vec<Option<String>>>,
    /// What is wrong with its first bad rows, each with its line.
    pub faults: Vec<String>,
}

/// What a column of a table gives.
#[derive(Debug, Serialize)]
pub struct ColumnPreview {
    /// Its name, or its heading if that is only a keyword.
    pub name: String,
    /// `id`, `source`, `target`, `labels`, `type`, `property` or `ignored`.
    pub role: &'static str,
    /// The type of its values, if they are a property. An id may be one too.
    #[serde(rename = "type")]
    pub value_type: Option<String>,
}

impl ColumnPreview {
    fn of(column: &Column, header: &Header) -> Self {
        let role = match column.kind {
            Kind::Id if !header.is_of_edges => "id",
            Kind::Source => "source",
            Kind::Target => "target",
            Kind::Label | Kind::Type if header.is_of_edges => "type",
            Kind::Label | Kind::Type => "labels",
            _ if column.key.is_some() => "property",
            _ => "ignored",
        };
        let name = if column.name.is_empty() { &column.heading } else { &column.name };
        let cell_type = column.key.as_ref().and(column.cell_type.as_ref());
        Self { name: name.clone(), role, value_type: cell_type.map(CellType::name) }
    }
}

impl Table<'_> {
    /// Reads every row, and adds none to a graph. If the text is partial, it may end within quotes.
    pub(crate) fn preview(
        &self,
        reporter: &mut Reporter,
        is_partial: bool,
    ) -> Result<TablePreview, (u64, Fault)> {
        let text = (self.reopen)().map_err(|fault| (1, fault))?;
        let (mut records, mut tally) = (self.records(text), Tally::default());
        let (mut row, mut rows, mut faults) = (Row::new(self), Vec::new(), Vec::new());
        loop {
            match self.advance(&mut records, &mut tally) {
                Ok(true) => {}
                Ok(false) => break,
                Err(_) if is_partial && !rows.is_empty() => break,
                Err(fault) => return Err((records.line.max(1), fault)),
            }
            let read = self.check(&mut records, &mut tally).and_then(|()| row.read(&records));
            let Header { is_of_edges, fallback, .. } = row.header;
            let is_typeless =
                *is_of_edges && fallback.is_none() && row.element.said.labels.is_empty();
            match read.and(if is_typeless { Err(Fault::invalid(NO_TYPE)) } else { Ok(()) }) {
                Ok(()) if rows.len() < MOST_ROWS => rows.push(self.values(&row, &records)),
                Err(fault) if faults.len() < MOST_FAULTS => {
                    faults.push(format!("line {}: {fault}", records.line));
                }
                _ => {}
            }
        }
        row.report(&records, &tally, reporter);
        let (header, short) = (row.header, |iri: &String| self.options.names.shortest(iri));
        Ok(TablePreview {
            kind: if header.is_of_edges { "edges" } else { "nodes" },
            labels: header.labels.iter().map(short).collect(),
            fallback: header.fallback.as_ref().map(short),
            columns: header.columns.iter().map(|it| ColumnPreview::of(it, header)).collect(),
            rows,
            faults,
        })
    }

    fn values(&self, row: &Row, records: &Records) -> Vec<Option<String>> {
        let value = |(at, column): (usize, &Column)| {
            let text = match &column.key {
                Some(key) => {
                    let (_, value) = row.element.said.properties.iter().find(|it| it.0 == *key)?;
                    csv_text(value, row.header.array_delimiter, &self.options.names)
                }
                None => self.cell(records, at)?.to_owned(),
            };
            let cut = text.char_indices().nth(LONGEST_CELL);
            Some(cut.map(|(end, _)| format!("{}…", &text[..end])).unwrap_or(text))
        };
        row.header.columns.iter().enumerate().map(value).collect()
    }
}

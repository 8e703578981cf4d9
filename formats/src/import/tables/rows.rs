//! Turns a table's rows into nodes or edges.

use std::borrow::Cow;

use triskel_ir::csv::Quoting;
use triskel_ir::{Sink, Value};

use super::column::{Column, Kind};
use super::header::{Header, Style};
use super::repeats::Element;
use super::table::{Records, whole_part};
use super::{Repeats, Table, inference};
use crate::export::csv_text;
use crate::import::elements::{Elements, Id, NodeIds, iri_of};
use crate::import::input::encoding::Decoded;
use crate::import::report::error::Fault;
use crate::import::report::reporter::{Reporter, Tally};
use crate::import::values::CellError;
use crate::import::{check_values, json, quad_model};

/// What a spreadsheet's last row starts with.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "summe"];
const FRACTIONAL_ID: &str =
    "an id such as `1.0`, which is another node than `1`; --id-type integer makes them one";
pub(super) const NO_TYPE: &str =
    "the edge has no type; add a `:TYPE` column, or give --relationships TYPE=FILE";

/// The nodes of the import.
pub(crate) enum Nodes<'a> {
    /// Those so far, to which this table adds.
    Growing(&'a mut NodeIds),
    /// All that may be sources, and all that may be targets. With `is_given` unset, no file has listed any.
    Complete { ids: [&'a NodeIds; 2], is_given: bool },
}

/// The present row, and the header by which it is read.
pub(super) struct Row<'a, 't> {
    table: &'a Table<'t>,
    pub header: &'a Header,
    pub element: Element<'a>,
}

/// Reads every row of a table's text.
pub(crate) fn read<'a>(
    table: &'a Table,
    text: Decoded<'a>,
    repeats: Option<&Repeats>,
    (elements, mut nodes): (&mut Elements<impl Sink>, Nodes),
    reporter: &mut Reporter,
) {
    let (mut records, mut tally) = (table.records(text), Tally::default());
    let mut row = Row::new(table);
    let (mut last, mut count) = (0, 0);
    while reporter.goes_on() {
        match table.advance(&mut records, &mut tally) {
            Ok(true) => count += 1,
            Ok(false) => break,
            Err(fault) => return reporter.stop(fault, records.line.max(1)),
        }
        let result = table.check(&mut records, &mut tally).and_then(|()| {
            let mut read = row.read(&records);
            match repeats.and_then(|it| Some((it, it.shared(table, &records)?))) {
                None if read.is_ok() => {}
                None => return read,
                Some((repeats, id)) => {
                    let whole;
                    (read, whole) = repeats.add(id, read.map(|()| &row.element), row.header);
                    let Some(whole) = whole else { return read };
                    row.element = whole;
                }
            }
            row.add(elements, &mut nodes, records.line, &mut tally).and(read)
        });
        last = if result.is_ok() { records.line } else { 0 };
        if !reporter.admit(result, records.line, records.raw.as_bytes()) {
            return;
        }
    }
    if let Some(market) = table.layout.market {
        if count != market.entries {
            tally.add("another number of entries follows than it gives", market.line);
        }
        if let Nodes::Complete { is_given: false, .. } = nodes {
            reporter.admit(market.add_nodes(count, elements), market.line, b"");
        }
    }
    let id = row.element.ids[0].rsplit('/').next().unwrap_or_default().trim_end_matches(':');
    if last > 0 && TOTALS.iter().any(|word| word.eq_ignore_ascii_case(id)) {
        tally.add("imported as any other row, though it looks like a total", last);
    }
    row.report(&records, &tally, reporter);
}

impl<'a, 't> Row<'a, 't> {
    pub fn new(table: &'a Table<'t>) -> Self {
        Self { table, header: &table.layout.header, element: Element::default() }
    }

    /// Says how the rows up to this one were read.
    pub fn report(&self, records: &Records, tally: &Tally, reporter: &mut Reporter) {
        self.header.warnings.iter().for_each(|warning| reporter.warn(warning));
        self.header.notes.iter().for_each(|note| reporter.note(note));
        tally.report(reporter);
        records.text.get_ref().report(reporter);
        match self.table.quoting.get() {
            Some(Quoting::None) => reporter.note("quotes were read as text; --quote settles that"),
            Some(Quoting::Backslash) => {
                reporter.note("`\\\"` was read as a quote; --legacy-style-quoting settles that")
            }
            _ => {}
        }
    }

    #[inline]
    pub fn read(&mut self, records: &Records) -> Result<(), Fault> {
        let (table, header, names) = (self.table, self.header, &self.table.options.names);
        let Element { ids, said } = &mut self.element;
        said.labels.clear();
        said.properties.clear();
        if let Some(dict) = records.cell(2).filter(|_| records.dialect.has_dicts) {
            said.set_all(json::object(dict).map_err(|(_, fault)| fault)?, names)?;
        }
        let (separator, mut listed) = (header.array_delimiter, 0);
        for (at, column) in header.columns.iter().enumerate() {
            if let Kind::Label | Kind::Type = column.kind {
                let cell = table.cell(records, at).unwrap_or_default();
                let written = cell.split(|c| c == separator && !header.is_of_edges).map(str::trim);
                for name in written.filter(|name| !name.is_empty()) {
                    said.labels.push(iri_of(name, names)?.into());
                    check_values(said.labels.len())?;
                }
            }
            let Column { name, key: Some(key), cell_type: Some(cell_type), .. } = column else {
                continue;
            };
            if let Some(exact) = column.has_exact.then(|| records.cell(at + 1)).flatten() {
                let value = quad_model::value(exact, names)?;
                // A cell that was edited after the export wins.
                if csv_text(&value, separator, names) == records.cell(at).unwrap_or_default() {
                    said.properties.push((key.into(), value));
                    continue;
                }
            }
            let Some(text) = table.cell(records, at) else { continue };
            if cell_type.is_array {
                listed += text.split(separator).count();
                check_values(listed)?;
            }
            match cell_type.value(text, separator) {
                Ok(Value::Null) => {}
                Ok(value) => said.properties.push((key.into(), value)),
                Err(CellError::Ambiguous(_)) if table.localized.get().is_none() => {
                    let localized = || inference::typed_headers(&[table]).remove(0);
                    self.header = table.localized.get_or_init(localized);
                    return self.read(records);
                }
                Err(error) => {
                    let cause = format!("`{text:.60}` in the column `{name}` {error}");
                    return Err(Fault::Invalid(cause));
                }
            }
        }
        said.labels.extend(header.labels.iter().map(Cow::from));
        table.read_ids(records, ids)
    }

    /// Adds its element to the graph.
    #[inline]
    fn add(
        &mut self,
        to: &mut Elements<impl Sink>,
        nodes: &mut Nodes,
        line: u64,
        tally: &mut Tally,
    ) -> Result<(), Fault> {
        let (header, Element { ids: own, said }) = (self.header, &mut self.element);
        let space = |at: usize| header.spaces[at].as_ref().map_or(0, String::len);
        let ends = [0, 1].map(|at| Id { text: &own[at], space: space(at) });
        if said.labels.is_empty() {
            said.labels.extend(header.fallback.as_ref().map(Cow::from));
        }
        match nodes {
            Nodes::Growing(ids) => {
                to.node(Some(ends[0]).filter(|id| !id.text.is_empty()), said, ids, line)
            }
            Nodes::Complete { ids, is_given } => {
                let edge_type = said.labels.pop().ok_or_else(|| Fault::invalid(NO_TYPE))?;
                let nodes = (*is_given || header.style != Style::Plain).then_some(*ids);
                if nodes.is_none() && own.iter().any(|id| whole_part(id).is_some()) {
                    tally.add(FRACTIONAL_ID, line);
                }
                to.edge(ends, &edge_type, said, nodes, line)
            }
        }
    }
}

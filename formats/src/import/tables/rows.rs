//! Turns a table's rows into nodes or edges.

use std::borrow::Cow;
use std::fmt::Write;

use triskel_ir::{Sink, Value};

use super::header::{Header, IdColumns, Property, Style};
use super::survey::survey;
use super::table::Records;
use super::{Repeats, Table};
use crate::export::csv_text;
use crate::import::elements::{Annotations, DEFAULT_TYPE, Elements, Id, NodeIds, iri_of};
use crate::import::encoding::Decoded;
use crate::import::error::Fault;
use crate::import::rejects::{Judge, Tally};
use crate::import::values::{CellType, Habits, Misfit};
use crate::import::{check_values, json, quad_model};
use triskel_ir::csv::Quoting;

/// What a spreadsheet's last row starts with.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "summe"];
const FRACTIONAL_ID: &str =
    "an id such as `1.0`, which is another node than `1`; --id-type integer makes them one";

/// The nodes of the import.
pub(in crate::import) enum Nodes<'a> {
    /// Those so far, to which this table adds.
    Growing(&'a mut NodeIds),
    /// All that may be sources, and all that may be targets. With `is_given` unset, no file has listed any.
    Complete { ids: [&'a NodeIds; 2], is_given: bool },
}

/// What lasts from row to row.
struct Rows<'a, 't, 'j> {
    table: &'a Table<'t>,
    header: &'a Header,
    judge: &'a mut Judge<'j>,
    /// The type and the habits of each property, once a cell has needed a survey.
    surveyed: Option<Vec<(CellType, Habits)>>,
    /// The present row's id or ends, and what it says. An edge's only label is its type.
    ids: [String; 2],
    said: Annotations<Cow<'a, str>>,
    tally: Tally,
}

/// Reads every row of a table's text.
pub(in crate::import) fn read<'a>(
    table: &'a Table,
    text: Decoded<'a>,
    repeats: Option<&Repeats>,
    (elements, mut nodes): (&mut Elements<impl Sink>, Nodes),
    judge: &'a mut Judge,
) {
    let (mut records, header) = (table.records(text), &table.layout.header);
    header.warnings.iter().for_each(|warning| judge.warn(warning));
    header.notes.iter().for_each(|note| judge.note(note));
    let (surveyed, ids, said, tally) = Default::default();
    let mut rows = Rows { table, header, judge, surveyed, ids, said, tally };
    if let Err(fault) = rows.all(&mut records, repeats, elements, &mut nodes) {
        rows.judge.stop(fault, records.line.max(1));
    }
    rows.tally.tell(rows.judge);
    records.text.get_ref().tell(rows.judge);
    match table.quoting.get() {
        Some(Quoting::None) => rows.judge.note("quotes were read as text; --quote settles that"),
        Some(Quoting::Backslash) => {
            rows.judge.note("`\\\"` was read as a quote; --legacy-style-quoting settles that")
        }
        _ => {}
    }
}

impl Rows<'_, '_, '_> {
    fn all(
        &mut self,
        records: &mut Records,
        repeats: Option<&Repeats>,
        elements: &mut Elements<impl Sink>,
        nodes: &mut Nodes,
    ) -> Result<(), Fault> {
        let (table, header) = (self.table, self.header);
        if header.properties.iter().any(|property| property.cell_type.is_none()) {
            self.surveyed = Some(survey(table, self.judge)?);
        }
        let (mut last, mut count) = (0, 0);
        while table.advance(records, &mut self.tally)? {
            let mut result = table.check(records, &mut self.tally).and_then(|()| self.row(records));
            let mut is_whole = result.is_ok();
            if let Some((repeats, id)) =
                repeats.and_then(|it| Some((it, it.shared(table, records)?)))
            {
                let row = result.map(|()| (self.ids.clone(), self.said.converted()));
                let whole;
                (result, whole) = repeats.add(id, row, header);
                is_whole = whole.is_some();
                if let Some((ids, said)) = whole {
                    (self.ids, self.said) = (ids, said.converted());
                }
            }
            if is_whole {
                result = self.add(elements, nodes, records.line).and(result);
            }
            count += 1;
            last = if result.is_ok() { records.line } else { 0 };
            if !self.judge.admit(result, records.line, records.raw.as_bytes()) {
                return Ok(());
            }
        }
        if let Some(market) = table.layout.market {
            if count != market.entries {
                self.tally.add("another number of entries follows than it gives", market.line);
            }
            if let Nodes::Complete { is_given: false, .. } = nodes {
                self.judge.admit(market.add_nodes(count, elements), market.line, b"");
            }
        }
        let id = self.ids[0].rsplit('/').next().unwrap_or_default().trim_end_matches(':');
        if last > 0 && TOTALS.iter().any(|word| word.eq_ignore_ascii_case(id)) {
            self.tally.add("imported as any other row, though it looks like a total", last);
        }
        Ok(())
    }

    /// Reads a row into `ids` and `said`.
    #[inline]
    fn row(&mut self, records: &Records) -> Result<(), Fault> {
        let (table, header, names) = (self.table, self.header, &self.table.options.names);
        self.properties(records)?;
        if let Some(dict) = records.cell(2).filter(|_| records.dialect.has_dicts) {
            let mut said = Annotations::default();
            said.set_all(json::object(dict).map_err(|(_, fault)| fault)?, names)?;
            self.said = said.converted();
        }
        let (labels, is_of_edges) = (&mut self.said.labels, header.is_of_edges());
        labels.clear();
        let cells = header.names.iter().filter_map(|at| table.cell(records, *at));
        let written =
            cells.flat_map(|cell| cell.split(|c| c == header.array_delimiter && !is_of_edges));
        for name in written.map(str::trim).filter(|name| !name.is_empty()) {
            labels.push(iri_of(name, names)?.into());
            check_values(labels.len())?;
        }
        if !is_of_edges || labels.is_empty() {
            labels.extend(header.given.iter().map(Cow::from));
        }
        if is_of_edges && labels.is_empty() && header.style == Style::Neo4j {
            let cause =
                "the edge has no type; add a `:TYPE` column, or give --relationships TYPE=FILE";
            return Err(Fault::invalid(cause));
        }
        let mut ids = header.ids.iter().zip(&mut self.ids);
        ids.try_for_each(|(columns, id)| write_id(table, records, columns, id))
    }

    /// Adds the element that `ids` and `said` hold.
    #[inline]
    fn add(
        &mut self,
        elements: &mut Elements<impl Sink>,
        nodes: &mut Nodes,
        line: u64,
    ) -> Result<(), Fault> {
        let (header, names) = (self.header, &self.table.options.names);
        let space = |at: usize| header.ids[at].space.as_ref().map_or(0, String::len);
        let ends = [0, 1].map(|at| Id { text: &self.ids[at], space: space(at) });
        match nodes {
            Nodes::Growing(ids) => {
                if header.style == Style::Gremlin && self.said.labels.is_empty() {
                    self.said.labels.push(iri_of("vertex", names)?.into());
                }
                elements.node(Some(ends[0]).filter(|id| !id.text.is_empty()), &self.said, ids, line)
            }
            Nodes::Complete { ids, is_given } => {
                let default = || iri_of(DEFAULT_TYPE, names).map(Cow::from);
                let edge_type = self.said.labels.pop().map_or_else(default, Ok)?;
                let nodes = (*is_given || header.style != Style::Plain).then_some(*ids);
                if nodes.is_none() && self.ids.iter().any(|id| whole_part(id).is_some()) {
                    self.tally.add(FRACTIONAL_ID, line);
                }
                elements.edge(ends, &edge_type, &self.said, nodes, line)
            }
        }
    }

    #[inline]
    fn properties(&mut self, records: &Records) -> Result<(), Fault> {
        self.said.properties.clear();
        let (header, names, mut listed) = (self.header, &self.table.options.names, 0);
        let separator = header.array_delimiter;
        let tables = &self.table.options.tables;
        let asked = Habits { mark: tables.decimal, order: tables.date_order };
        for (at, property) in header.properties.iter().enumerate() {
            let Property { column, name, key, exact, cell_type, .. } = property;
            if let Some(exact) = exact.and_then(|at| records.cell(at)) {
                let value = quad_model::value(exact, names)?;
                // A cell that was edited after the export wins.
                if csv_text(&value, separator, names) == records.cell(*column).unwrap_or_default() {
                    self.said.properties.push((key.into(), value));
                    continue;
                }
            }
            let Some(text) = self.table.cell(records, *column) else { continue };
            let surveyed = self.surveyed.as_ref().map(|all| (&all[at].0, all[at].1));
            let Some((cell_type, habits)) = surveyed.or(cell_type.as_ref().zip(Some(asked))) else {
                continue;
            };
            if cell_type.is_array {
                listed += text.split(separator).count();
                check_values(listed)?;
            }
            match cell_type.value(text, separator, habits) {
                Ok(Value::Null) => {}
                Ok(value) => self.said.properties.push((key.into(), value)),
                Err(Misfit::Ambiguous(_)) if surveyed.is_none() => {
                    self.surveyed = Some(survey(self.table, self.judge)?);
                    return self.properties(records);
                }
                Err(misfit) => {
                    return Err(Fault::Invalid(format!(
                        "`{text:.60}` in the column `{name}` {misfit}"
                    )));
                }
            }
        }
        Ok(())
    }
}

/// The `1` of `1.0`, which is how pandas writes an integer in a column that has gaps.
#[inline]
fn whole_part(id: &str) -> Option<i64> {
    id.strip_suffix(".0")?.parse().ok()
}

/// An id, after its space if it has one. The parts of a composite id are simply joined.
#[inline]
fn write_id(table: &Table, row: &Records, of: &IdColumns, id: &mut String) -> Result<(), Fault> {
    id.clear();
    if let Some(space) = &of.space {
        id.extend([space, "/"]);
    }
    for (column, is_integer) in &of.parts {
        let text = table.cell(row, *column).filter(|text| !text.is_empty());
        let text = text.ok_or_else(|| {
            Fault::Invalid(format!(
                "the id in cell {} is empty; remove a row of units or totals, or give --lenient",
                column + 1
            ))
        })?;
        let is_canonical = || {
            text.len() < 19 && !text.starts_with('0') && text.bytes().all(|b| b.is_ascii_digit())
        };
        if !is_integer || is_canonical() {
            id.push_str(text);
        } else {
            let number = whole_part(text.trim())
                .or(text.trim().parse().ok())
                .ok_or_else(|| Fault::Invalid(format!("the id `{text:.60}` is not an integer")))?;
            _ = write!(id, "{number}");
        }
    }
    Ok(())
}

//! Reading a table's rows as nodes or edges.

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use triskel_ir::{Sink, Value};

use super::cells::{CellType, Habits, Misfit, Scalar};
use super::header::{IdPart, Property};
use super::oddities::{Oddities, Oddity};
use super::records::{BLANKS, Records};
use super::survey::{self, Evidence};
use super::{Layout, Role};
use crate::import::elements::{Annotations, DEFAULT_TYPE, Elements, iri_of};
use crate::import::error::Fault;
use crate::import::ids::Ids;
use crate::import::input::Reader;
use crate::import::rejects::Judge;
use crate::import::{Options, check_values};

/// The nodes of the import.
pub(in crate::import) enum Nodes<'a> {
    /// Those so far, to which this table adds.
    Growing(&'a mut Ids),
    /// All that may be sources, and all that may be targets. With `is_given` unset, no file has listed any.
    Complete { ids: [&'a Ids; 2], is_given: bool },
}

/// One file of a table.
pub(in crate::import) struct Table<'a, 'r> {
    pub layout: &'a Layout,
    pub options: &'a Options,
    /// Opens the file's text again.
    pub reopen: &'a dyn Fn() -> Result<Reader<'r>, Fault>,
    pub failed: &'a AtomicBool,
}

/// What lasts from row to row.
struct Rows<'a> {
    /// The type and the habits of each property, and whether a survey has settled them.
    columns: Vec<(CellType, Habits)>,
    is_surveyed: bool,
    said: Annotations<Cow<'a, str>>,
    ids: [String; 2],
    oddities: Oddities,
    /// What the survey has found, and its doubts.
    readings: Vec<String>,
    doubts: Vec<String>,
}

/// What a spreadsheet's last row starts with.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "summe"];

impl<'a, 'r> Table<'a, 'r> {
    fn records(&self, text: Reader<'r>) -> Records<Reader<'r>> {
        Records::new(text, self.layout.delimiter, self.options.tables.encoding)
    }

    /// Moves to the next row, past what is above the header, comments, and repeats of the header.
    #[inline]
    fn advance(
        &self,
        records: &mut Records<Reader<'r>>,
        odd: &mut Oddities,
    ) -> Result<bool, Fault> {
        let Layout { skipped_lines, has_comments, header, .. } = self.layout;
        records.skip_lines(*skipped_lines as u64)?;
        while !self.failed.load(Relaxed) && records.next(*has_comments)? {
            if *has_comments && records.is_comment() {
                if !self.is_row_after_all(records, odd) {
                    continue;
                }
                records.split()?;
            }
            if records.width() == 1 && records.raw.trim() == "```" {
                odd.see(Oddity::Fence, records.line);
            } else if header.cells.len() == 1 || !records.texts().eq(&header.cells) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a line that starts as a comment does is a row, such as `#rust,1`.
    fn is_row_after_all(&self, records: &Records<Reader<'r>>, odd: &mut Oddities) -> bool {
        let Layout { delimiter, header, is_bare, .. } = self.layout;
        let text = records.raw.trim().trim_start_matches(['#', '%']);
        let is_prose = text.is_empty() || text.starts_with(' ');
        let cells: Vec<&str> = match *delimiter {
            BLANKS => text.split_whitespace().collect(),
            other => text.split(char::from(other)).map(str::trim).collect(),
        };
        let is_full = cells.len() == header.cells.len();
        if !is_bare && !is_prose && (is_full || cells.len() > 1) {
            odd.see(Oddity::CommentKept, records.line);
            return true;
        }
        let is_doubtful =
            if *is_bare || *delimiter == BLANKS { !is_prose } else { cells.len() > 1 };
        if is_full && is_doubtful && cells != header.cells {
            odd.see(Oddity::CommentSkipped, records.line);
        }
        false
    }

    fn survey(&self, rows: &mut Rows) -> Result<(), Fault> {
        let (properties, tables) = (&self.layout.header.properties, &self.options.tables);
        let mut evidence: Vec<_> =
            properties.iter().map(|p| Evidence::new(p.cell_type.as_ref(), tables)).collect();
        let mut records = self.records((self.reopen)()?);
        // A fault in the text is left to the second pass, which knows its line.
        let odd = &mut Oddities::default();
        while self.advance(&mut records, odd).unwrap_or(false) {
            let is_sound = records.fault.is_none() && self.check_width(&records, odd).is_ok();
            for (property, evidence) in properties.iter().zip(&mut evidence).filter(|_| is_sound) {
                let is_array = property.cell_type.as_ref().is_some_and(|own| own.is_array);
                let cell = records.cell(property.column).unwrap_or_default();
                cell.split(|c| is_array && c == tables.array_delimiter)
                    .for_each(|item| evidence.see(item));
            }
        }
        let names: Vec<&str> = properties.iter().map(|property| property.name.as_str()).collect();
        let found = survey::conclude(&evidence, &names, self.layout.delimiter, tables);
        (rows.columns, rows.is_surveyed) = (Vec::new(), true);
        for (Property { name, cell_type, .. }, found) in properties.iter().zip(found) {
            rows.readings
                .extend(cell_type.is_none().then(|| format!("`{name}` as {}", found.reading)));
            rows.doubts.extend(found.doubt);
            rows.columns
                .push((cell_type.clone().unwrap_or(CellType::of(found.scalar)), found.habits));
        }
        Ok(())
    }

    fn start(&self) -> Result<Rows<'a>, Fault> {
        let (header, tables) = (&self.layout.header, &self.options.tables);
        let habits = Habits { mark: tables.decimal, order: tables.date_order };
        let columns: Vec<_> =
            header.properties.iter().filter_map(|p| Some((p.cell_type.clone()?, habits))).collect();
        let mut rows = Rows {
            columns,
            is_surveyed: false,
            said: Annotations::default(),
            ids: Default::default(),
            oddities: Oddities::default(),
            readings: Vec::new(),
            doubts: Vec::new(),
        };
        if rows.columns.len() < header.properties.len() {
            self.survey(&mut rows)?;
        }
        Ok(rows)
    }

    /// Reads every row of `text`.
    pub fn read(
        &self,
        text: Reader<'r>,
        mut elements: Elements<impl Sink>,
        mut nodes: Nodes,
        judge: &mut Judge,
    ) {
        let (mut records, header) = (self.records(text), &self.layout.header);
        header.warnings.iter().for_each(|warning| judge.warn(warning));
        header.notes.iter().for_each(|note| judge.note(note));
        let mut run = || {
            let given = match &self.layout.role {
                Some(Role::Nodes(labels)) => &labels[..],
                Some(Role::Edges(edge_type)) => edge_type.as_slice(),
                _ => &[],
            };
            let given: Result<Vec<String>, _> =
                given.iter().map(|name| iri_of(name, &self.options.names)).collect();
            let (given, mut rows) = ([given?, header.labels.clone()].concat(), self.start()?);
            let mut last = 0;
            while self.advance(&mut records, &mut rows.oddities)? {
                let result = match records.fault.take() {
                    Some(fault) => Err(fault),
                    None => self.row(&records, &given, &mut rows, &mut elements, &mut nodes),
                };
                last = if result.is_ok() { records.line } else { 0 };
                if !judge.admit(result, records.line, records.raw.as_bytes()) {
                    break;
                }
            }
            let id = rows.ids[0].rsplit('/').next().unwrap_or_default().trim_end_matches(':');
            if last > 0 && TOTALS.iter().any(|word| word.eq_ignore_ascii_case(id)) {
                rows.oddities.see(Oddity::Total, last);
            }
            if !rows.readings.is_empty() {
                judge.note(&format!("read {}", rows.readings.join(", ")));
            }
            rows.doubts.iter().for_each(|doubt| judge.warn(doubt));
            rows.oddities.tell(judge);
            elements.tell(judge);
            Ok(())
        };
        if let Err(fault) = run() {
            judge.stop(fault, records.line.max(1));
        }
        if records.has_guessed_encoding() {
            judge.warn("it is not UTF-8, and was read as Windows-1252; --encoding names another");
        }
    }

    /// A cell that no column is there for must be empty.
    #[inline]
    fn check_width(&self, records: &Records<Reader<'r>>, odd: &mut Oddities) -> Result<(), Fault> {
        let cells = &self.layout.header.cells;
        if cells.iter().skip(records.width()).any(|cell| !cell.is_empty()) {
            let is_ended = records.raw.ends_with(['\n', '\r']);
            odd.see(if is_ended { Oddity::Short } else { Oddity::Cut }, records.line);
        }
        let has_no_heading = |at: usize| cells.get(at).is_none_or(|cell| at > 0 && cell.is_empty());
        match (0..records.width()).find(|&at| has_no_heading(at) && records.cell(at).is_some()) {
            None => Ok(()),
            Some(_) if self.options.tables.ignore_extra_columns => {
                odd.see(Oddity::ExtraCells, records.line);
                Ok(())
            }
            Some(at) => Err(Fault::Invalid(format!(
                "cell {} has no column in the header; quote a cell that holds the delimiter, or give --ignore-extra-columns",
                at + 1
            ))),
        }
    }

    #[inline]
    fn row(
        &self,
        records: &Records<Reader<'r>>,
        given: &[String],
        rows: &mut Rows<'a>,
        elements: &mut Elements<impl Sink>,
        nodes: &mut Nodes,
    ) -> Result<(), Fault> {
        let (header, names) = (&self.layout.header, &self.options.names);
        self.check_width(records, &mut rows.oddities)?;
        self.properties(records, rows)?;
        let mut written = header
            .names
            .iter()
            .filter_map(|column| records.cell(*column))
            .filter(|cell| !cell.is_empty());
        match nodes {
            Nodes::Growing(ids) => {
                // The labels that every row has stay from the row before.
                let labels = &mut rows.said.labels;
                labels.truncate(given.len());
                labels.extend(given[labels.len()..].iter().cloned().map(Cow::Owned));
                for label in
                    written.flat_map(|cell| cell.split(self.options.tables.array_delimiter))
                {
                    if !label.trim().is_empty() {
                        rows.said.labels.push(iri_of(label.trim(), names)?.into());
                        check_values(rows.said.labels.len())?;
                    }
                }
                write_id(&header.id, records, &mut rows.ids[0])?;
                let id = (!header.id.is_empty()).then_some(rows.ids[0].as_str());
                elements.node(id, &rows.said, ids, records.line)
            }
            Nodes::Complete { ids, is_given } => {
                let edge_type: Cow<str> = match (written.next(), given.first()) {
                    (Some(name), _) => iri_of(name, names)?.into(),
                    (None, Some(given)) => given.into(),
                    _ if header.is_plain
                        || header.cells.iter().any(|cell| cell.starts_with('~')) =>
                    {
                        iri_of(DEFAULT_TYPE, names)?.into()
                    }
                    _ => {
                        return Err(Fault::invalid(
                            "the edge has no type; add a `:TYPE` column, or give --relationships TYPE=FILE",
                        ));
                    }
                };
                for (parts, id) in header.ends.iter().zip(&mut rows.ids) {
                    write_id(parts, records, id)?;
                }
                let nodes = (*is_given || !header.is_plain).then_some(*ids);
                if nodes.is_none() && rows.ids.iter().any(|id| whole_part(id).is_some()) {
                    rows.oddities.see(Oddity::FractionalId, records.line);
                }
                elements.edge(
                    [&rows.ids[0], &rows.ids[1]],
                    &edge_type,
                    &rows.said,
                    nodes,
                    records.line,
                )
            }
        }
    }

    #[inline]
    fn properties(&self, records: &Records<Reader<'r>>, rows: &mut Rows<'a>) -> Result<(), Fault> {
        rows.said.properties.clear();
        let (separator, mut listed) = (self.options.tables.array_delimiter, 0);
        for (at, Property { column, name, key, .. }) in
            self.layout.header.properties.iter().enumerate()
        {
            let Some(text) = records.cell(*column) else { continue };
            let (cell_type, habits) = &rows.columns[at];
            // A file with all of its cells in quotes has no other way to leave one out.
            if text.is_empty() && cell_type.scalar == Scalar::String && records.is_all_quoted() {
                continue;
            }
            if cell_type.is_array {
                listed += text.split(separator).count();
                check_values(listed)?;
            }
            let cause = match cell_type.value(text, separator, *habits) {
                Ok(Value::Null) => continue,
                Ok(value) => {
                    rows.said.properties.push((key.into(), value));
                    continue;
                }
                Err(Misfit::Ambiguous(_)) if !rows.is_surveyed => {
                    self.survey(rows)?;
                    return self.properties(records, rows);
                }
                Err(Misfit::Ambiguous(advice)) => format!("can be read in two ways; {advice}"),
                Err(Misfit::Contrary(cause)) => cause.to_owned(),
                Err(Misfit::Not(kind)) => format!("is not {kind}"),
            };
            return Err(Fault::Invalid(format!("`{text:.60}` in the column `{name}` {cause}")));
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
fn write_id(parts: &[IdPart], records: &Records<Reader>, id: &mut String) -> Result<(), Fault> {
    id.clear();
    if let Some(space) = parts.first().and_then(|part| part.space.as_deref()) {
        id.push_str(space);
        id.push('/');
    }
    for part in parts {
        let text = records.cell(part.column).filter(|text| !text.is_empty());
        let text = text.ok_or_else(|| {
            Fault::Invalid(format!("the id in cell {} is empty", part.column + 1))
        })?;
        let is_canonical =
            text.len() < 19 && !text.starts_with('0') && text.bytes().all(|b| b.is_ascii_digit());
        if is_canonical || !part.is_integer {
            id.push_str(text);
        } else {
            let number = whole_part(text)
                .or(text.parse().ok())
                .ok_or_else(|| Fault::Invalid(format!("the id `{text:.60}` is not an integer")))?;
            _ = write!(id, "{number}");
        }
    }
    Ok(())
}

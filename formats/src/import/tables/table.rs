//! Goes through the records of one file of a table, as often as that is needed.

use std::fmt::Write;
use std::io::BufReader;
use std::sync::{Arc, OnceLock};

use triskel_ir::csv::{self, BLANKS, Dialect, Flaw, Quoting};

use super::Layout;
use super::column::Kind;
use super::header::{Header, Style};
use crate::import::input::HEAD;
use crate::import::input::encoding::Decoded;
use crate::import::report::error::Fault;
use crate::import::report::reporter::Tally;
use crate::import::{MAX_STATEMENT, Options};

pub(super) type Records<'a> = csv::Records<'a, BufReader<Decoded<'a>>>;

const CUT: &str = "fewer cells than the header has and no line end, so the file may be cut short";
const SHORT: &str = "fewer cells than the header has, so the last columns got no value";
const EXTRA: &str = "cells with no column in the header, which were left out";
const KEPT: &str = "read as a row and not as a comment, which has a space after its `#` or `%`";
const SKIPPED: &str =
    "left out as a comment, though it has the cells of a row; a row's first cell can be quoted";

/// Opens a file's text again.
type Reopen<'a> = Box<dyn Fn() -> Result<Decoded<'a>, Fault> + Send + Sync + 'a>;

pub(crate) struct Table<'a> {
    pub layout: Layout,
    pub options: Arc<Options>,
    pub reopen: Reopen<'a>,
    /// How it uses quotes, once that has mattered.
    pub quoting: OnceLock<Quoting>,
    /// Its header with the locales of the typed columns, once a cell has had two readings.
    pub localized: OnceLock<Header>,
}

impl From<Flaw> for Fault {
    fn from(flaw: Flaw) -> Self {
        let advice = match flaw {
            Flaw::Io(error) => return error.into(),
            Flaw::NotUtf8 => "; correct it, or name its encoding with --encoding",
            Flaw::AfterQuote | Flaw::OpenQuote => {
                "; write a quote inside quotes twice, or give --quote none if quotes are only text"
            }
            Flaw::TooLong(_) | Flaw::TooWide => "",
        };
        Self::Invalid(format!("{flaw}{advice}"))
    }
}

/// The `1` of `1.0`, which is how pandas writes an integer in a column that has gaps.
#[inline]
pub(super) fn whole_part(id: &str) -> Option<i64> {
    id.strip_suffix(".0")?.parse().ok()
}

impl Table<'_> {
    pub(super) fn records<'t>(&'t self, text: Decoded<'t>) -> Records<'t> {
        let text = BufReader::with_capacity(HEAD, text);
        let mut records = Records::new(text, self.layout.dialect, MAX_STATEMENT);
        if self.options.csv.quote != Some(None) && self.options.csv.backslash_escapes.is_none() {
            let find = || *self.quoting.get_or_init(|| self.find_quoting());
            records.find_quoting = Some(Box::new(find));
        }
        records
    }

    /// The standard quoting if every record fits it, and otherwise the one that most records fit.
    fn find_quoting(&self) -> Quoting {
        let misfits = |quoting| -> Result<u64, Fault> {
            let (mut records, mut count) = (self.records((self.reopen)()?), 0);
            (records.dialect.quoting, records.find_quoting) = (quoting, None);
            while self.advance(&mut records, &mut Tally::default())? {
                let is_short = records.width() < self.layout.header.columns.len();
                count +=
                    u64::from(self.check(&mut records, &mut Tally::default()).is_err() || is_short);
            }
            Ok(count)
        };
        let mut best = (u64::MAX, Quoting::Standard);
        for quoting in [Quoting::Standard, Quoting::Backslash, self.layout.dialect.quoting] {
            if let Some(Ok(count)) = (best.0 > 0).then(|| misfits(quoting))
                && count < best.0
            {
                best = (count, quoting);
            }
        }
        best.1
    }

    /// Shows every sound row to `visit`. Faults are left to the pass that imports the rows.
    pub(super) fn each_row(&self, mut visit: impl FnMut(&Records)) {
        let Ok(text) = (self.reopen)() else { return };
        let (mut records, mut tally) = (self.records(text), Tally::default());
        while let Ok(true) = self.advance(&mut records, &mut tally) {
            if self.check(&mut records, &mut tally).is_ok() {
                visit(&records);
            }
        }
    }

    /// Moves to the next row, past what is above the header, comments, and repeats of the header.
    #[inline]
    pub(super) fn advance(&self, records: &mut Records, tally: &mut Tally) -> Result<bool, Fault> {
        let Layout { skipped_lines, has_comments, header, is_bare, .. } = &self.layout;
        while records.next_line()? {
            if records.line <= *skipped_lines || *has_comments && self.is_comment(records, tally) {
                let is_header = records.line == *skipped_lines && !is_bare;
                records.flaw.take_if(|_| is_header).map_or(Ok(()), Err)?;
                continue;
            }
            records.split()?;
            let is_blank = records.texts().all(|text| text.trim_start().is_empty());
            if records.width() == 1 && records.raw.trim() == "```" {
                tally.add("left out as a Markdown fence", records.line);
            } else if records.flaw.is_some()
                || !is_blank && (header.columns.len() == 1 || !header.is(records.texts()))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a line is a comment. `#rust,1` starts as one, and is a row.
    fn is_comment(&self, records: &Records, tally: &mut Tally) -> bool {
        let Layout { dialect: Dialect { delimiter, .. }, header, is_bare, .. } = &self.layout;
        let Some(text) = records.raw.trim().strip_prefix(['#', '%']) else { return false };
        let text = text.trim_start_matches(['#', '%']);
        let is_prose = text.is_empty() || text.starts_with(' ');
        let cells: Vec<&str> = match *delimiter {
            BLANKS => text.split_whitespace().collect(),
            other => text.split(char::from(other)).map(str::trim).collect(),
        };
        let is_full = cells.len() == header.columns.len() && !header.is(cells.iter().copied());
        if !is_bare && !is_prose && (is_full || cells.len() > 1) {
            tally.add(KEPT, records.line);
            return false;
        }
        if is_full && if *is_bare || *delimiter == BLANKS { !is_prose } else { cells.len() > 1 } {
            tally.add(SKIPPED, records.line);
        }
        true
    }

    /// Fails unless a record is sound, and each of its cells that holds something has a column.
    #[inline]
    pub(super) fn check(&self, records: &mut Records, tally: &mut Tally) -> Result<(), Fault> {
        if let Some(flaw) = records.flaw.take() {
            return Err(flaw.into());
        }
        let header = &self.layout.header;
        if records.hides_rows(header.columns.len())
            && self.options.csv.quote.is_none()
            && (!header.is_exported || records.dialect.delimiter == b'\t')
        {
            return Err(Fault::Invalid(format!(
                "a quote takes in the lines up to {}, which look like rows; give --quote none if \
                 quotes are only text, or --quote '\"' if that is one cell",
                records.lines
            )));
        }
        let cells = &header.columns;
        if cells.iter().skip(records.width()).any(|it| !it.heading.is_empty()) {
            tally.add(if records.raw.ends_with(['\n', '\r']) { SHORT } else { CUT }, records.line);
        }
        let has_no_heading =
            |at: usize| cells.get(at).is_none_or(|it| at > 0 && it.heading.is_empty());
        let is_filled = |at| records.cell(at).is_some_and(|text| !text.is_empty());
        match (0..records.width()).find(|&at| has_no_heading(at) && is_filled(at)) {
            None => {}
            Some(_) if self.options.csv.ignore_extra_columns => tally.add(EXTRA, records.line),
            Some(at) => {
                return Err(Fault::Invalid(format!(
                    "cell {} has no column in the header; quote a cell that holds the delimiter, or give --ignore-extra-columns",
                    at + 1
                )));
            }
        }
        Ok(())
    }

    /// A cell's text, unless it stands for no value. Quotes make `""` and `"\N"` text, except in a
    /// plain table that has them round every cell.
    #[inline]
    pub(super) fn cell<'r>(&self, records: &'r Records, at: usize) -> Option<&'r str> {
        let (text, csv) = (records.cell(at)?, &self.options.csv);
        if !text.is_empty() && !csv.is_null(text) {
            return Some(text);
        }
        let is_plain = self.layout.header.style == Style::Plain;
        let is_null = !records.is_quoted(at)
            || text.is_empty() && csv.ignore_empty_strings
            || is_plain && records.is_all_quoted();
        (!is_null).then_some(text)
    }

    /// Reads a node's id or an edge's ends, each after its space if it has one. The parts of a
    /// composite id are simply joined.
    #[inline]
    pub(super) fn read_ids(&self, row: &Records, ids: &mut [String; 2]) -> Result<(), Fault> {
        let header = &self.layout.header;
        for (id, space) in ids.iter_mut().zip(&header.spaces) {
            id.clear();
            id.extend(space.iter().flat_map(|space| [space, "/"]));
        }
        for (at, column) in header.columns.iter().enumerate() {
            let id = match column.kind {
                Kind::Id if !header.is_of_edges => &mut ids[0],
                Kind::Source => &mut ids[0],
                Kind::Target => &mut ids[1],
                _ => continue,
            };
            let Some(text) = self.cell(row, at).filter(|text| !text.is_empty()) else {
                let advice = "remove a row of units or totals, or give --lenient";
                return Err(Fault::Invalid(format!(
                    "the id in cell {} is empty; {advice}",
                    at + 1
                )));
            };
            let is_canonical = || {
                text.len() < 19
                    && !text.starts_with('0')
                    && text.bytes().all(|b| b.is_ascii_digit())
            };
            if !column.has_integer_ids || is_canonical() {
                id.push_str(text);
            } else if let Some(number) = whole_part(text.trim()).or(text.trim().parse().ok()) {
                _ = write!(id, "{number}");
            } else {
                return Err(Fault::Invalid(format!("the id `{text:.60}` is not an integer")));
            }
        }
        Ok(())
    }
}

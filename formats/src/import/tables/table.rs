//! Goes through the records of one file of a table, as often as that is needed.

use std::io::BufReader;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Layout;
use super::header::Style;
use crate::import::encoding::Decoded;
use crate::import::error::Fault;
use crate::import::input::HEAD;
use crate::import::rejects::Tally;
use crate::import::{MAX_STATEMENT, Options};
use triskel_ir::csv::{self, BLANKS, Dialect, Flaw, Quoting};

pub(super) type Records<'a> = csv::Records<'a, BufReader<Decoded<'a>>>;

const CUT: &str = "fewer cells than the header has and no line end, so the file may be cut short";
const SHORT: &str = "fewer cells than the header has, so the last columns got no value";
const EXTRA: &str = "cells with no column in the header, which were left out";
const KEPT: &str = "read as a row and not as a comment, which has a space after its `#` or `%`";
const SKIPPED: &str =
    "left out as a comment, though it has the cells of a row; a row's first cell can be quoted";

pub(in crate::import) struct Table<'a> {
    pub layout: &'a Layout,
    pub options: &'a Options,
    /// Opens the file's text again.
    pub reopen: Box<dyn Fn() -> Result<Decoded<'a>, Fault> + Sync + 'a>,
    pub failed: &'a AtomicBool,
    /// How it uses quotes, once that has mattered.
    pub quoting: OnceLock<Quoting>,
}

impl From<Flaw> for Fault {
    fn from(flaw: Flaw) -> Self {
        let advice = match flaw {
            Flaw::Io(error) => return error.into(),
            Flaw::NotUtf8 => "; mend it, or name its encoding with --encoding",
            Flaw::AfterQuote | Flaw::OpenQuote => {
                "; write a quote inside quotes twice, or give --quote none if quotes are only text"
            }
            Flaw::TooLong(_) | Flaw::TooWide => "",
        };
        Self::Invalid(format!("{flaw}{advice}"))
    }
}

impl Table<'_> {
    pub(super) fn records<'t>(&'t self, text: Decoded<'t>) -> Records<'t> {
        let text = BufReader::with_capacity(HEAD, text);
        let mut records = Records::new(text, self.layout.dialect, MAX_STATEMENT);
        let tables = &self.options.tables;
        if tables.quote != Some(None) && tables.backslash_escapes.is_none() {
            let find = || *self.quoting.get_or_init(|| self.find_quoting());
            records.find_quoting = Some(Box::new(find));
        }
        records
    }

    /// The standard quoting if every record fits it, and otherwise the one that most records fit.
    fn find_quoting(&self) -> Quoting {
        let misfits = |quoting| {
            let (mut records, mut count) = (self.records((self.reopen)()?), 0);
            (records.dialect.quoting, records.find_quoting) = (quoting, None);
            self.scan(records, |records| {
                let is_short = records.width() < self.layout.header.cells.len();
                count += u64::from(!self.is_sound(records) || is_short);
            })
            .map(|()| count)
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

    /// Shows every row to `visit`. What is odd about them is left to the pass that imports them.
    pub(super) fn scan(
        &self,
        mut records: Records,
        mut visit: impl FnMut(&mut Records),
    ) -> Result<(), Fault> {
        while self.advance(&mut records, &mut Tally::default())? {
            visit(&mut records);
        }
        Ok(())
    }

    pub(super) fn is_sound(&self, records: &mut Records) -> bool {
        self.check(records, &mut Tally::default()).is_ok()
    }

    /// Moves to the next row, past what is above the header, comments, and repeats of the header.
    #[inline]
    pub(super) fn advance(&self, records: &mut Records, tally: &mut Tally) -> Result<bool, Fault> {
        let Layout { skipped_lines, has_comments, header, is_bare, .. } = self.layout;
        while !self.failed.load(Relaxed) && records.next_line()? {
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
                || !is_blank && (header.cells.len() == 1 || !records.texts().eq(&header.cells))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a line is a comment. `#rust,1` starts as one, and is a row.
    fn is_comment(&self, records: &Records, tally: &mut Tally) -> bool {
        let Layout { dialect: Dialect { delimiter, .. }, header, is_bare, .. } = self.layout;
        let Some(text) = records.raw.trim().strip_prefix(['#', '%']) else { return false };
        let text = text.trim_start_matches(['#', '%']);
        let is_prose = text.is_empty() || text.starts_with(' ');
        let cells: Vec<&str> = match *delimiter {
            BLANKS => text.split_whitespace().collect(),
            other => text.split(char::from(other)).map(str::trim).collect(),
        };
        let is_full = cells.len() == header.cells.len() && cells != header.cells;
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
        if records.hides_rows(header.cells.len())
            && self.options.tables.quote.is_none()
            && (!header.is_exported || records.dialect.delimiter == b'\t')
        {
            return Err(Fault::Invalid(format!(
                "a quote takes in the lines up to {}, which look like rows; give --quote none if \
                 quotes are only text, or --quote '\"' if that is one cell",
                records.lines
            )));
        }
        let cells = &header.cells;
        if cells.iter().skip(records.width()).any(|cell| !cell.is_empty()) {
            tally.add(if records.raw.ends_with(['\n', '\r']) { SHORT } else { CUT }, records.line);
        }
        let has_no_heading = |at: usize| cells.get(at).is_none_or(|cell| at > 0 && cell.is_empty());
        let is_filled = |at| records.cell(at).is_some_and(|text| !text.is_empty());
        match (0..records.width()).find(|&at| has_no_heading(at) && is_filled(at)) {
            None => {}
            Some(_) if self.options.tables.ignore_extra_columns => tally.add(EXTRA, records.line),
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
        let (text, tables) = (records.cell(at)?, &self.options.tables);
        if !text.is_empty() && !tables.is_null(text) {
            return Some(text);
        }
        let is_plain = self.layout.header.style == Style::Plain;
        let is_null = !records.is_quoted(at)
            || text.is_empty() && tables.ignore_empty_strings
            || is_plain && records.is_all_quoted();
        (!is_null).then_some(text)
    }
}

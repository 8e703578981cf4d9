//! Splitting delimited text into records and cells.
//!
//! It is RFC 4180 with what spreadsheets and people add: any line end, spaces around cells, and a
//! legacy code page. Unlike most readers it tells `""` from nothing, and fails on an open quote.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::import::MAX_STATEMENT;
use crate::import::error::Fault;

/// The delimiter that stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';

/// A cell takes far more memory than its delimiter does.
const MOST_CELLS: usize = 100_000;

/// What the text has shown itself to be so far.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Seen {
    Ascii,
    Utf8,
    Legacy,
}

pub(super) struct Records<R> {
    reader: BufReader<R>,
    delimiter: u8,
    encoding: Option<&'static Encoding>,
    seen: Seen,
    /// How the first line ends. Where that occurs inside quotes, it is read as LF.
    line_end: Option<String>,
    /// The lines that have been read, and the one on which the record starts.
    lines: u64,
    pub line: u64,
    /// The record as it was written.
    pub raw: String,
    bytes: Vec<u8>,
    /// The content of the quoted cells.
    unquoted: String,
    /// Where each cell is, and whether that is in `unquoted`.
    cells: Vec<(Range<usize>, bool)>,
    /// What is wrong with the record, if its cells mean nothing.
    pub fault: Option<Fault>,
}

impl<R: Read> Records<R> {
    pub fn new(reader: R, delimiter: u8, encoding: Option<&'static Encoding>) -> Self {
        Self {
            reader: BufReader::with_capacity(1 << 16, reader),
            delimiter,
            encoding,
            seen: Seen::Ascii,
            line_end: None,
            lines: 0,
            line: 0,
            raw: String::new(),
            bytes: Vec::new(),
            unquoted: String::new(),
            cells: Vec::new(),
            fault: None,
        }
    }

    /// Whether some of the text was taken for Windows-1252.
    pub fn has_guessed_encoding(&self) -> bool {
        self.seen == Seen::Legacy
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell's text, unless it is empty and has no quotes.
    #[inline]
    pub fn cell(&self, at: usize) -> Option<&str> {
        match self.cells.get(at)? {
            (range, true) => Some(&self.unquoted[range.clone()]),
            (range, false) => (!range.is_empty()).then(|| &self.raw[range.clone()]),
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|at| self.cell(at).unwrap_or_default())
    }

    /// Appends the next line, with its end, to `raw`. Tells whether there was one.
    #[inline]
    fn read_line(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            let length = match (self.bytes.last(), buffer.first()) {
                (Some(b'\r'), Some(b'\n')) => 1,
                (Some(b'\r' | b'\n'), _) | (_, None) => break,
                _ => memchr::memchr2(b'\n', b'\r', buffer).map_or(buffer.len(), |at| at + 1),
            };
            self.bytes.extend_from_slice(&buffer[..length]);
            self.reader.consume(length);
            if self.bytes.len() + self.raw.len() > MAX_STATEMENT {
                let limit = MAX_STATEMENT >> 20;
                return Err(Fault::Invalid(format!(
                    "a record is longer than {limit} MiB; is a quote left open?"
                )));
            }
        }
        self.lines += 1;
        self.decode();
        Ok(!self.bytes.is_empty())
    }

    #[inline]
    fn decode(&mut self) {
        // Joining files leaves their byte-order marks at the starts of lines.
        let marked = self.bytes.strip_prefix("\u{FEFF}".as_bytes()).filter(|_| self.raw.is_empty());
        let bytes = marked.unwrap_or(&self.bytes);
        match (std::str::from_utf8(bytes), self.encoding, self.seen) {
            (Ok(text), _, _) if text.is_ascii() => self.raw.push_str(text),
            (_, Some(encoding), _) => {
                let (text, is_broken) = encoding.decode_without_bom_handling(bytes);
                self.raw.push_str(&text);
                if is_broken {
                    self.fault =
                        Some(Fault::Invalid(format!("the text is not {}", encoding.name())));
                }
            }
            (Ok(text), None, Seen::Ascii | Seen::Utf8) => {
                self.raw.push_str(text);
                self.seen = Seen::Utf8;
            }
            (Err(_), None, Seen::Ascii | Seen::Legacy) => {
                self.raw.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0);
                self.seen = Seen::Legacy;
            }
            _ => {
                self.raw.push_str(&String::from_utf8_lossy(bytes));
                let cause =
                    "only part of the file is UTF-8; mend it, or name its encoding with --encoding";
                self.fault = Some(Fault::invalid(cause));
            }
        }
    }

    /// Reads the next record that is not blank, and tells whether there was one. With `comments`, a
    /// line that starts with `#` or `%` has no cells.
    pub fn next(&mut self, comments: bool) -> Result<bool, Fault> {
        loop {
            self.raw.clear();
            self.unquoted.clear();
            self.cells.clear();
            (self.line, self.fault) = (self.lines + 1, None);
            if !self.read_line()? {
                return Ok(false);
            }
            self.note_line_end();
            if comments && self.is_comment() {
                return Ok(true);
            }
            self.split()?;
            if self.fault.is_some() || self.cells.iter().any(|cell| !cell.0.is_empty()) {
                return Ok(true);
            }
        }
    }

    /// Passes over the file's first lines, whatever they hold, unless that has been done.
    #[inline]
    pub fn skip_lines(&mut self, count: u64) -> Result<(), Fault> {
        while self.lines < count && self.read_line()? {
            self.note_line_end();
            self.raw.clear();
        }
        Ok(())
    }

    #[inline]
    fn note_line_end(&mut self) {
        if self.line_end.is_none() {
            self.line_end = Some(self.raw[self.raw.trim_end_matches(['\r', '\n']).len()..].into());
        }
    }

    pub fn is_all_quoted(&self) -> bool {
        self.cells.iter().all(|cell| cell.1)
    }

    pub fn is_comment(&self) -> bool {
        self.raw.trim_start().starts_with(['#', '%'])
    }

    /// The position of the next character that is not a space around a cell.
    #[inline]
    fn skip_spaces(&self, at: usize) -> usize {
        let is_space = |c: char| c.is_whitespace() && (c != '\t' || self.delimiter != b'\t');
        self.raw.len() - self.raw[at..].trim_start_matches(is_space).len()
    }

    /// Finds the cells of the line that has been read.
    #[inline]
    pub fn split(&mut self) -> Result<(), Fault> {
        let (mut at, delimiter) = (0, self.delimiter);
        let ends_cell = |byte: u8| byte == delimiter || (delimiter == BLANKS && byte == b'\t');
        loop {
            at = self.skip_spaces(at);
            if self.raw[at..].starts_with('"') {
                let (start, closed) = (self.unquoted.len(), self.quoted(at + 1)?);
                self.cells.push((start..self.unquoted.len(), true));
                at = if delimiter == BLANKS { closed } else { self.skip_spaces(closed) };
                if !self.raw[at..].trim_end().is_empty() && !ends_cell(self.raw.as_bytes()[at]) {
                    let cause =
                        "text follows a closing quote; a quote inside a cell is written twice";
                    self.fault = Some(Fault::invalid(cause));
                    return Ok(());
                }
            } else {
                let end =
                    self.raw[at..].bytes().position(ends_cell).map_or(self.raw.len(), |n| at + n);
                self.cells.push((at..at + self.raw[at..end].trim_end().len(), false));
                at = end;
            }
            if !self.raw.as_bytes().get(at).copied().is_some_and(ends_cell) {
                return Ok(());
            }
            if self.cells.len() == MOST_CELLS {
                return Err(Fault::Invalid(format!("a record has more than {MOST_CELLS} cells")));
            }
            at += 1;
        }
    }

    /// Takes in a quoted cell, over as many lines as it has, and gives the position after it.
    fn quoted(&mut self, mut at: usize) -> Result<usize, Fault> {
        loop {
            if let Some(length) = self.raw[at..].find('"') {
                let is_doubled = self.raw[at + length + 1..].starts_with('"');
                self.unquoted.push_str(&self.raw[at..at + length + usize::from(is_doubled)]);
                at += length + 1 + usize::from(is_doubled);
                if !is_doubled {
                    return Ok(at);
                }
                continue;
            }
            let (rest, line_end) = (&self.raw[at..], self.line_end.as_deref().unwrap_or("\n"));
            self.unquoted
                .extend(rest.strip_suffix(line_end).map_or([rest, ""], |text| [text, "\n"]));
            at = self.raw.len();
            if !self.read_line()? {
                return Err(Fault::invalid("a quote is opened on this line and never closed"));
            }
        }
    }
}

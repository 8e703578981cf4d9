//! Splits delimited text into records and cells, for the table importer and for LOAD CSV.
//!
//! It is RFC 4180 with any line end. General CSV readers neither tell `""` from an empty cell nor
//! report a stray quote, and both callers need that.

use std::io::{self, BufRead};
use std::ops::Range;

/// The delimiter that stands for any run of spaces and tabs, where cells are trimmed.
pub const BLANKS: u8 = b' ';

/// A cell takes far more memory than its delimiter does.
const MOST_CELLS: usize = 100_000;

/// What a quote means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// It encloses a cell, in which a quote is written twice.
    Standard,
    /// The same, and in the cell `\"` is a quote too, and `\\` a backslash.
    Backslash,
    /// It is a character like any other.
    None,
}

/// How a file is written.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// The ASCII character between cells.
    pub delimiter: u8,
    /// The ASCII character that encloses a cell.
    pub quote: u8,
    /// What that means.
    pub quoting: Quoting,
    /// Whether the spaces round a cell are dropped, and the file's line end in a cell is read as LF.
    pub is_trimmed: bool,
    /// Whether a cell that starts with `{` takes the rest of its line, as in NetworkX's edge lists.
    pub has_dicts: bool,
}

/// Why a record cannot be read.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each variant has its text")]
pub enum Flaw {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the text is not UTF-8")]
    NotUtf8,
    #[error("text follows a closing quote")]
    AfterQuote,
    #[error("a quote is opened on this line and never closed")]
    OpenQuote,
    #[error("a record is longer than {} MiB; is a quote left open?", .0 >> 20)]
    TooLong(usize),
    #[error("a record has more than {MOST_CELLS} cells")]
    TooWide,
}

/// Finds a file's quoting. It is called at the first place where that matters, which few files have.
pub type FindQuoting<'a> = Box<dyn FnOnce() -> Quoting + Send + 'a>;

/// A reader that is at one record.
pub struct Records<'a, R> {
    /// The text that is left.
    pub text: R,
    /// How it is written.
    pub dialect: Dialect,
    /// While this is set, the dialect's quoting is the farthest from the standard that is possible.
    pub find_quoting: Option<FindQuoting<'a>>,
    /// The most bytes of a record.
    longest: usize,
    /// How the first line ends.
    line_end: Option<String>,
    /// The lines that have been read.
    pub lines: u64,
    /// The line on which the record starts.
    pub line: u64,
    /// The record as it was written.
    pub raw: String,
    bytes: Vec<u8>,
    /// The content of the quoted cells.
    unquoted: String,
    /// Where each cell is, and whether that is in `unquoted`.
    cells: Vec<(Range<usize>, bool)>,
    /// What is wrong with this record alone. The next one can still be read.
    pub flaw: Option<Flaw>,
}

impl<R: BufRead> Records<'_, R> {
    /// A reader before the first record, which refuses one of more than `longest` bytes.
    pub fn new(text: R, dialect: Dialect, longest: usize) -> Self {
        let (raw, bytes, unquoted, cells) = Default::default();
        Self {
            text,
            dialect,
            find_quoting: None,
            longest,
            line_end: None,
            lines: 0,
            line: 0,
            raw,
            bytes,
            unquoted,
            cells,
            flaw: None,
        }
    }

    /// How many cells the record has.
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

    /// The text of each cell.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|at| self.cell(at).unwrap_or_default())
    }

    /// Whether a cell is in quotes.
    pub fn is_quoted(&self, at: usize) -> bool {
        self.cells.get(at).is_some_and(|cell| cell.1)
    }

    /// Whether every cell is.
    pub fn is_all_quoted(&self) -> bool {
        self.cells.iter().all(|cell| cell.1)
    }

    /// Whether a cell in quotes spans lines that are rows by themselves, in a table of this width.
    #[inline]
    pub fn hides_rows(&self, width: usize) -> bool {
        if self.lines == self.line {
            return false;
        }
        let delimiter = char::from(self.dialect.delimiter);
        let lines = self.raw.split(['\r', '\n']).filter(|line| !line.is_empty());
        let vote = |line: &str| if line.split(delimiter).count() == width { 1 } else { -1 };
        // After a comma, prose has a space.
        let is_no_prose =
            |text: &str| delimiter == '\t' || !text.contains(&format!("{delimiter} "));
        let mut spanning = self.texts().filter(|text| text.contains(['\r', '\n']));
        spanning.any(|text| text.contains(delimiter) && is_no_prose(text))
            && lines.map(vote).sum::<i64>() > 0
    }

    /// Reads the first line of the next record into `raw`, and tells whether there was one.
    #[inline]
    pub fn next_line(&mut self) -> Result<bool, Flaw> {
        self.raw.clear();
        self.unquoted.clear();
        self.cells.clear();
        (self.line, self.flaw) = (self.lines + 1, None);
        let has_line = self.append_line()?;
        if self.line_end.is_none() {
            self.line_end = Some(self.raw[self.raw.trim_end_matches(['\r', '\n']).len()..].into());
        }
        Ok(has_line)
    }

    #[inline]
    fn append_line(&mut self) -> Result<bool, Flaw> {
        self.bytes.clear();
        while self.bytes.last() != Some(&b'\n') {
            let buffer = self.text.fill_buf()?;
            let length = match (self.bytes.last(), buffer.first()) {
                (Some(b'\r'), Some(b'\n')) => 1,
                (Some(b'\r'), _) | (_, None) => break,
                _ => memchr::memchr2(b'\n', b'\r', buffer).map_or(buffer.len(), |at| at + 1),
            };
            self.bytes.extend_from_slice(&buffer[..length]);
            self.text.consume(length);
            if self.bytes.len() + self.raw.len() > self.longest {
                return Err(Flaw::TooLong(self.longest));
            }
        }
        self.lines += 1;
        // Joining files leaves their byte-order marks at the starts of lines.
        let marked = self.bytes.strip_prefix("\u{FEFF}".as_bytes()).filter(|_| self.raw.is_empty());
        match std::str::from_utf8(marked.unwrap_or(&self.bytes)) {
            Ok(text) => self.raw.push_str(text),
            Err(_) => {
                self.raw.push_str(&String::from_utf8_lossy(&self.bytes));
                self.flaw = Some(Flaw::NotUtf8);
            }
        }
        Ok(!self.bytes.is_empty())
    }

    /// Whether the file has a quoting other than the standard one.
    fn has_quoting(&mut self, quoting: Quoting) -> bool {
        let is_possible = [quoting, Quoting::None].contains(&self.dialect.quoting);
        if let Some(find) = self.find_quoting.take_if(|_| is_possible) {
            self.dialect.quoting = find();
        }
        self.dialect.quoting == quoting
    }

    /// The position of the next character that is not a space round a cell.
    #[inline]
    fn skip_spaces(&self, at: usize) -> usize {
        let Dialect { delimiter, is_trimmed, .. } = self.dialect;
        if !is_trimmed || self.raw.as_bytes().get(at).is_some_and(u8::is_ascii_graphic) {
            return at;
        }
        let is_space = |c: char| c.is_whitespace() && (c != delimiter.into() || c == ' ');
        self.raw.len() - self.raw[at..].trim_start_matches(is_space).len()
    }

    /// Finds the cells of the record whose first line has been read.
    #[inline]
    pub fn split(&mut self) -> Result<(), Flaw> {
        let Dialect { delimiter, quote, is_trimmed, has_dicts, .. } = self.dialect;
        let has_runs = delimiter == BLANKS && is_trimmed;
        let ends_cell = |byte: &u8| *byte == delimiter || (has_runs && *byte == b'\t');
        let mut at = 0;
        loop {
            at = self.skip_spaces(at);
            let first = self.raw.as_bytes().get(at).copied();
            if first == Some(quote) && !self.has_quoting(Quoting::None) {
                let (start, closed) = (self.unquoted.len(), self.quoted(at + 1)?);
                self.cells.push((start..self.unquoted.len(), true));
                at = if has_runs { closed } else { self.skip_spaces(closed) };
                let next = self.raw.as_bytes().get(at);
                if next.is_some_and(|byte| !ends_cell(byte) && !b"\r\n".contains(byte)) {
                    self.flaw = Some(Flaw::AfterQuote);
                }
            } else {
                let rest = &self.raw[at..];
                let end = rest.as_bytes().iter().position(ends_cell);
                let end = end.filter(|_| !has_dicts || first != Some(b'{')).unwrap_or(rest.len());
                let text = match &rest[..end] {
                    text if text.as_bytes().last().is_some_and(u8::is_ascii_graphic) => text,
                    text if is_trimmed => text.trim_end(),
                    text => text.trim_end_matches(['\r', '\n']),
                };
                self.cells.push((at..at + text.len(), false));
                at += end;
            }
            if !self.raw.as_bytes().get(at).is_some_and(ends_cell) {
                return Ok(());
            }
            if self.cells.len() == MOST_CELLS {
                return Err(Flaw::TooWide);
            }
            at += 1;
        }
    }

    /// Takes in a quoted cell, over as many lines as it has, and gives the position after it.
    fn quoted(&mut self, mut at: usize) -> Result<usize, Flaw> {
        let quote = self.dialect.quote;
        loop {
            let Some(length) = memchr::memchr2(quote, b'\\', &self.raw.as_bytes()[at..]) else {
                let line_end = self.line_end.as_deref().filter(|_| self.dialect.is_trimmed);
                let rest = &self.raw[at..];
                let text = line_end.and_then(|end| rest.strip_suffix(end));
                self.unquoted.extend(text.map_or([rest, ""], |text| [text, "\n"]));
                at = self.raw.len();
                if !self.append_line()? {
                    return Err(Flaw::OpenQuote);
                }
                continue;
            };
            self.unquoted.push_str(&self.raw[at..at + length]);
            at += length + 1;
            let (mark, next) = (self.raw.as_bytes()[at - 1], self.raw.as_bytes().get(at).copied());
            let is_escape = match next {
                _ if mark == quote => next == Some(quote),
                Some(next) if next == quote || next == mark => self.has_quoting(Quoting::Backslash),
                _ => false,
            };
            if mark == quote && !is_escape {
                return Ok(at);
            }
            at += usize::from(is_escape);
            self.unquoted.push(self.raw.as_bytes()[at - 1].into());
        }
    }
}

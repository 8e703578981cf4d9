//! Line-based formats: cutting a text into parts, and a part into lines.
//!
//! A line ends with LF, CRLF or CR. No cut falls between a CR and its LF, so the parts' line counts
//! add up to the file's.

use std::io::{self, Read};

use memchr::{memchr2, memrchr2};
use triskel_ir::SinkError;

use super::Reader;
use crate::import::report::error::Fault;
use crate::import::report::reporter::Reporter;
use crate::import::{MAX_STATEMENT, too_long};

/// The parser of one part of a line-based format.
pub(crate) trait LineParser<'a> {
    /// Adds what a line says, or none of it if the line is bad.
    fn parse(&mut self, line: &'a str, number: u32) -> Result<(), Fault>;

    /// Is told of a line that is left out.
    fn skip(&mut self, _line: &[u8]) {}

    /// Is told that the part has ended.
    fn finish(&mut self) -> Result<(), SinkError> {
        Ok(())
    }
}

/// The length of the first line with its line end, if it has one.
pub(crate) fn line_length(text: &[u8]) -> Option<usize> {
    let end = memchr2(b'\n', b'\r', text)?;
    Some(end + if text[end..].starts_with(b"\r\n") { 2 } else { 1 })
}

/// The lines of a text, without their line ends.
pub(crate) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let line;
        (line, text) = text.split_at(line_length(text).unwrap_or(text.len()));
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Some(line.strip_suffix(b"\r").unwrap_or(line))
    })
}

/// Parses a part up to its end or its first fault. Its lines count on from the reporter's.
pub(crate) fn parse<'a>(part: &'a [u8], parser: &mut impl LineParser<'a>, reporter: &mut Reporter) {
    // One pass over all of it is several times as fast as one for each line.
    let whole = simdutf8::basic::from_utf8(part).ok();
    for line in lines(part) {
        reporter.outcome.lines += 1;
        let number = reporter.outcome.lines;
        // Joining files leaves their byte-order marks at the starts of lines.
        let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
        let start = line.as_ptr().addr() - part.as_ptr().addr();
        let text = match whole.and_then(|whole| whole.get(start..start + line.len())) {
            Some(text) => Ok(text),
            None => simdutf8::basic::from_utf8(line).map_err(|_| Fault::not_utf8()),
        };
        let Err(fault) = text.and_then(|text| parser.parse(text, number as u32)) else { continue };
        if !reporter.admit(Err(fault), number, line) {
            return;
        }
        parser.skip(line);
    }
    reporter.outcome.fault = parser.finish().err().map(|error| (None, error.into()));
}

/// Cuts a text into parts that can be parsed apart.
pub(crate) struct Splitter<'a> {
    reader: Reader<'a>,
    /// Whether a part may start with a line that starts like this.
    may_start: fn(&[u8]) -> bool,
    /// What was read past the last cut.
    rest: Vec<u8>,
    ended: bool,
}

impl<'a> Splitter<'a> {
    pub fn new(reader: Reader<'a>, may_start: fn(&[u8]) -> bool) -> Self {
        Self { reader, may_start, rest: Vec::new(), ended: false }
    }

    /// Reads about `size` bytes into the start of `buffer` and gives their count, or none at the
    /// end. The buffer never shrinks, so a caller that keeps it has it cleared only once.
    pub fn next(&mut self, buffer: &mut Vec<u8>, size: usize) -> Result<Option<usize>, Fault> {
        let mut filled = self.rest.len();
        let mut wanted = filled + size.max(1);
        buffer.resize(buffer.len().max(wanted), 0);
        buffer[..filled].copy_from_slice(&self.rest);
        self.rest.clear();
        loop {
            while filled < wanted && !self.ended {
                match self.reader.read(&mut buffer[filled..wanted]) {
                    Ok(0) => self.ended = true,
                    Ok(count) => filled += count,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(error.into()),
                }
            }
            if self.ended {
                return Ok((filled > 0).then_some(filled));
            }
            if let Some(cut) = self.last_cut(&buffer[..filled]) {
                self.rest.extend_from_slice(&buffer[cut..filled]);
                return Ok(Some(cut));
            }
            if filled >= MAX_STATEMENT {
                return Err(Fault::Invalid(too_long("a statement")));
            }
            wanted = MAX_STATEMENT.min(wanted * 2);
            buffer.resize(buffer.len().max(wanted), 0);
        }
    }

    /// The start of the last line, other than the first, with which a part may start.
    fn last_cut(&self, text: &[u8]) -> Option<usize> {
        let mut end = text.len();
        loop {
            let line_end = memrchr2(b'\n', b'\r', &text[..end])?;
            let line = &text[line_end + 1..end];
            let splits_crlf =
                text[line_end] == b'\r' && matches!(text.get(line_end + 1), None | Some(b'\n'));
            if !splits_crlf && (self.may_start)(line) {
                return Some(line_end + 1);
            }
            end = line_end;
        }
    }
}

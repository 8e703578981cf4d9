//! Cutting a large JSON text into the objects that it lists, without parsing them.
//!
//! The objects may follow each other, stand in an array, or stand under `"entities"`, `"nodes"` or
//! `"rels"` in one outer object. A text that stops early is noted, and is not a fault here.

use std::io::{self, BufRead, BufReader};

use super::MAX_STATEMENT;
use super::error::Fault;
use super::input::Reader;

/// The keys under which an outer object lists items.
const CONTAINERS: [&[u8]; 3] = [b"\"entities\"", b"\"nodes\"", b"\"rels\""];

pub(super) struct Items<'a> {
    text: BufReader<Reader<'a>>,
    /// The line that the reading has reached.
    pub line: u64,
    /// How many brackets are open around the items.
    depth: usize,
    /// Whether the text has ended inside a bracket, or inside its compressed stream.
    pub is_cut_short: bool,
}

/// How far the scan of one object has come.
#[derive(Default)]
struct Scan {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The last two bytes outside strings.
    last: [u8; 2],
}

enum End {
    /// The object ends after so many bytes.
    After(usize),
    /// After so many bytes, a container of items has been opened.
    Container(usize),
}

impl Scan {
    /// Goes through more of an object, of which `earlier` has been seen.
    fn feed(&mut self, earlier: &[u8], bytes: &[u8], is_outermost: bool) -> Option<End> {
        let mut at = 0;
        while at < bytes.len() {
            if self.in_string {
                at += usize::from(std::mem::take(&mut self.is_escaped));
                at += memchr::memchr3(b'"', b'\\', b'\n', &bytes[at..])?;
                match bytes[at] {
                    b'\\' => self.is_escaped = true,
                    b'"' => self.in_string = false,
                    // No string holds a line end, so the object is broken, and the next line may not be.
                    _ => return Some(End::After(at)),
                }
            } else {
                match bytes[at] {
                    b'"' => self.in_string = true,
                    b'{' if self.last == *b",\n"
                        && bytes.get(at + 1) == Some(&b'"')
                        && !is_outermost =>
                    {
                        return Some(End::After(at));
                    }
                    b'{' | b'['
                        if is_outermost
                            && self.depth == 1
                            && opens_container(earlier, &bytes[..at]) =>
                    {
                        return Some(End::Container(at + 1));
                    }
                    b'{' | b'[' => self.depth += 1,
                    b'}' | b']' if self.depth == 1 => return Some(End::After(at + 1)),
                    b'}' | b']' => self.depth -= 1,
                    _ => {}
                }
                self.last = [self.last[1], bytes[at]];
            }
            at += 1;
        }
        None
    }
}

/// Whether an object's text so far is only its brace and a container's key.
fn opens_container(earlier: &[u8], bytes: &[u8]) -> bool {
    let text = earlier.iter().chain(bytes).copied().filter(|byte| !byte.is_ascii_whitespace());
    let text: Vec<u8> = text.take(16).collect();
    CONTAINERS.iter().any(|key| text == [b"{", *key, b":"].concat())
}

impl<'a> Items<'a> {
    pub fn new(text: Reader<'a>) -> Self {
        Self {
            text: BufReader::with_capacity(1 << 18, text),
            line: 1,
            depth: 0,
            is_cut_short: false,
        }
    }

    fn fill(&mut self) -> io::Result<()> {
        match self.text.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.is_cut_short = true;
                self.text = BufReader::new(Box::new(io::empty()));
                Ok(())
            }
            other => other.map(drop),
        }
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.text.buffer()[..count]).count() as u64;
        self.text.consume(count);
    }

    /// Moves to the next object's brace, past keys, commas and the brackets around the items. Gives
    /// false at the end, and takes the rest of a line that holds anything else for an item.
    fn seek(&mut self) -> io::Result<bool> {
        let mut in_key = false;
        loop {
            self.fill()?;
            match self.text.buffer().first() {
                None => {
                    self.is_cut_short |= self.depth > 0;
                    return Ok(false);
                }
                Some(b'"') => in_key = !in_key,
                Some(_) if in_key => {}
                Some(b'[') => self.depth += 1,
                Some(b']' | b'}') => self.depth = self.depth.saturating_sub(1),
                Some(b',' | b':' | b' ' | b'\t' | b'\r' | b'\n') => {}
                // What stands beside a container, such as `"success": 1`.
                Some(b'0'..=b'9') if self.depth == 1 => {}
                Some(_) => return Ok(true),
            }
            self.consume(1);
        }
    }

    /// Appends the next item to a buffer, and gives the line on which it starts. An item that the end
    /// of the text cuts off is left out.
    pub fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<u64>, Fault> {
        let start = buffer.len();
        'items: while self.seek()? {
            let (line, mut scan) = (self.line, Scan::default());
            let is_object = self.text.buffer().starts_with(b"{");
            loop {
                let bytes = self.text.buffer();
                let end = match is_object {
                    true => scan.feed(&buffer[start..], bytes, self.depth == 0),
                    false => memchr::memchr(b'\n', bytes).map(End::After),
                };
                let count = match end {
                    Some(End::After(count) | End::Container(count)) => count,
                    None => bytes.len(),
                };
                buffer.extend_from_slice(&bytes[..count]);
                self.consume(count);
                match end {
                    Some(End::After(_)) => {
                        buffer.truncate(start + buffer[start..].trim_ascii_end().len());
                        return Ok(Some(line));
                    }
                    Some(End::Container(_)) => {
                        buffer.truncate(start);
                        self.depth += 2;
                        continue 'items;
                    }
                    None if buffer.len() - start > MAX_STATEMENT => {
                        let limit = MAX_STATEMENT >> 20;
                        return Err(Fault::Invalid(format!(
                            "an object is longer than {limit} MiB"
                        )));
                    }
                    None => self.fill()?,
                }
                if self.text.buffer().is_empty() {
                    buffer.truncate(start);
                    (self.line, self.is_cut_short) = (line, true);
                    return Ok(None);
                }
            }
        }
        Ok(None)
    }
}

/// What is wrong with an item that does not parse, and the line of that within the item.
pub(super) fn fault(error: &serde_json::Error) -> (u64, Fault) {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    (
        (error.line() as u64).saturating_sub(1),
        Fault::Invalid(format!("{cause} (column {})", error.column())),
    )
}

//! Cutting a large JSON text into the objects that it lists, without parsing them.
//!
//! The objects may follow each other, stand in an array, or stand under `"entities"`, `"nodes"` or
//! `"rels"` in one outer object. A text that stops early is noted, and is not a fault here.
//!
//! An object that is not closed would take in all that follow. So once one is known to be broken, it
//! ends before the first of its lines that starts as it does, with a brace at the same indentation.

use std::io::{self, Read};

use educe::Educe;

use crate::import::input::{self, Reader};
use crate::import::report::error::Fault;
use crate::import::{MAX_STATEMENT, check_values, too_long};

/// The keys under which an outer object lists items.
const CONTAINERS: [&str; 3] = ["entities", "nodes", "rels"];
/// What Wikidata's API puts beside its entities.
const ASIDES: [&str; 5] = ["warnings", "success", "servedby", "curtimestamp", "requestid"];
const READ_SIZE: u64 = 1 << 18;

#[derive(Educe)]
#[educe(Default)]
pub(crate) struct Items<'a> {
    #[educe(Default = Box::new(io::empty()))]
    text: Reader<'a>,
    /// What has been read from the text, and how much of that has been gone through.
    bytes: Vec<u8>,
    at: usize,
    /// The line that the reading has reached.
    pub line: u64,
    /// How many blanks that line has had, unless it has had more than blanks.
    indent: Option<usize>,
    /// How many brackets are open around the items.
    depth: usize,
    /// In an outer object, the opening quote and the key of the member that is being read.
    under: Vec<u8>,
    /// Whether a broken item has shown that no item spans a line that starts as one.
    is_by_lines: bool,
    /// How many items there have been.
    pub count: u64,
    /// Whether the text has ended inside a bracket, or inside its compressed stream.
    pub is_cut_short: bool,
}

/// How far the scan of one object has come.
#[derive(Default)]
struct Scan {
    is_outermost: bool,
    is_by_lines: bool,
    /// The object's indentation, and that of the line so far.
    own_indent: usize,
    indent: Option<usize>,
    depth: usize,
    /// A bit for each open bracket, the innermost last, which is set for an object.
    objects: u128,
    in_string: bool,
    is_escaped: bool,
    /// The last byte that is no blank, outside strings.
    last: u8,
    commas: usize,
}

#[derive(Clone, Copy)]
enum End {
    /// The object ends.
    Closed,
    /// It cannot be JSON.
    Broken,
    /// It has opened a container of items, with this key.
    Container(&'static str),
}

impl Scan {
    /// Whether a bracket at the start of a line cannot be a part of the object.
    fn is_stray(&self, bracket: u8, indent: usize) -> bool {
        let in_object = self.objects & 1 == 1;
        let awaits_value = if in_object { self.last == b':' } else { b"[,".contains(&self.last) };
        match bracket {
            b'{' => indent == self.own_indent && (self.is_by_lines || !awaits_value),
            _ => indent <= self.own_indent && in_object,
        }
    }

    /// Goes through more of an object, of which `earlier` has been seen. Gives the bytes up to its end.
    fn feed(&mut self, earlier: &[u8], bytes: &[u8]) -> Option<(usize, End)> {
        let mut at = 0;
        while at < bytes.len() {
            if self.in_string {
                // A backslash does not hide a line end.
                at += usize::from(std::mem::take(&mut self.is_escaped) && bytes[at] != b'\n');
                at += memchr::memchr3(b'"', b'\\', b'\n', &bytes[at..])?;
                match bytes[at] {
                    b'\\' => self.is_escaped = true,
                    b'"' => self.in_string = false,
                    _ => return Some((at, End::Broken)),
                }
                at += 1;
                continue;
            }
            let byte = bytes[at];
            at += 1;
            match (byte, self.indent.take()) {
                (b'\n', _) => self.indent = Some(0),
                (b' ' | b'\t' | b'\r', indent) => self.indent = indent.map(|blanks| blanks + 1),
                (b'"', _) => self.in_string = true,
                (b'{' | b']', Some(indent)) if self.is_stray(byte, indent) => {
                    return Some((at - 1, End::Broken));
                }
                (b'{' | b'[', _)
                    if self.is_outermost
                        && self.depth == 1
                        && let Some(key) = container(earlier, &bytes[..at - 1]) =>
                {
                    return Some((at, End::Container(key)));
                }
                (b'{' | b'[', _) => {
                    self.depth += 1;
                    self.objects = self.objects << 1 | u128::from(byte == b'{');
                }
                (b'}' | b']', _) if self.depth == 1 => return Some((at, End::Closed)),
                (b'}' | b']', _) => {
                    (self.depth, self.objects) = (self.depth - 1, self.objects >> 1)
                }
                _ => self.commas += usize::from(byte == b','),
            }
            self.last = if byte > b' ' { byte } else { self.last };
        }
        None
    }
}

/// The container's key that ends an object's text so far, if nothing of worth is before it.
fn container(earlier: &[u8], bytes: &[u8]) -> Option<&'static str> {
    let text = || earlier.iter().chain(bytes).copied().filter(|byte| !byte.is_ascii_whitespace());
    let start: Vec<u8> = text().take(20).collect();
    let rest =
        |key: &str| start.strip_prefix(b"{\"")?.strip_prefix(key.as_bytes())?.strip_prefix(b"\":");
    let follows_aside = ASIDES.iter().any(|key| rest(key).is_some())
        && text().rev().take(11).eq("\"entities\":".bytes().rev());
    let first = CONTAINERS.into_iter().find(|key| rest(key).is_some_and(<[u8]>::is_empty));
    first.or(follows_aside.then_some("entities"))
}

impl<'a> Items<'a> {
    pub fn new(text: Reader<'a>) -> Self {
        Self { text, line: 1, indent: Some(0), ..Self::default() }
    }

    /// Reads more if all has been gone through, and tells whether there is any.
    fn fill(&mut self) -> io::Result<bool> {
        if self.at == self.bytes.len() {
            self.bytes.clear();
            self.at = 0;
            match self.text.by_ref().take(READ_SIZE).read_to_end(&mut self.bytes) {
                Err(error) if input::is_cut_short(&error) => {
                    (self.is_cut_short, self.text) = (true, Box::new(io::empty()));
                }
                other => _ = other?,
            }
        }
        Ok(self.at < self.bytes.len())
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.bytes[self.at..][..count]).count() as u64;
        self.at += count;
    }

    /// Moves to the next object's brace, past keys, commas and the brackets around the items. Gives
    /// false at the end, and takes the rest of a line that holds anything else for an item.
    fn seek(&mut self) -> io::Result<bool> {
        let (mut in_key, mut is_escaped) = (false, false);
        while self.fill()? {
            let byte = self.bytes[self.at];
            let is_outer = self.depth == 1 && !self.under.is_empty();
            match byte {
                b'\n' => in_key = false,
                b'"' if !is_escaped => {
                    in_key = !in_key;
                    if in_key && is_outer {
                        self.under.truncate(1);
                    }
                }
                _ if in_key && is_outer && self.under.len() < 20 => self.under.push(byte),
                _ if in_key => {}
                b'[' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                b',' | b':' | b' ' | b'\t' | b'\r' => {}
                // What stands beside a container, such as `"success": 1`.
                b'0'..=b'9' if is_outer => {}
                _ => return Ok(true),
            }
            is_escaped = in_key && byte == b'\\' && !is_escaped;
            self.indent = match byte {
                b'\n' => Some(0),
                _ => self.indent.filter(|_| byte.is_ascii_whitespace()).map(|blanks| blanks + 1),
            };
            if self.depth == 0 {
                self.under.clear();
            }
            self.consume(1);
        }
        self.is_cut_short |= self.depth > 0;
        Ok(false)
    }

    /// In an outer object, the key of the member that the last item is in.
    fn under(&self) -> &[u8] {
        self.under.get(1..).unwrap_or_default()
    }

    /// Gives back what a broken item at the end of a buffer has taken in from later lines that start
    /// as it does. Tells whether there was any.
    fn give_back(&mut self, buffer: &mut Vec<u8>, start: usize, indent: usize) -> bool {
        let item = &buffer[start..];
        let starts_item = |end: &usize| {
            let line = &item[end + 1..];
            line.get(indent) == Some(&b'{') && line[..indent].iter().all(|b| b" \t".contains(b))
        };
        let Some(end) = memchr::memchr_iter(b'\n', item).find(starts_item) else { return false };
        self.line -= memchr::memchr_iter(b'\n', &item[end..]).count() as u64;
        self.bytes.splice(..self.at, buffer.drain(start + end..));
        (self.at, self.is_by_lines) = (0, true);
        true
    }

    /// Appends the next item to a buffer, and gives the line on which it starts. An item that the end
    /// of the text cuts off is left out.
    pub fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<u64>, Fault> {
        let start = buffer.len();
        while self.seek()? {
            let (line, own_indent) = (self.line, self.indent.take().unwrap_or(0));
            let (is_outermost, is_by_lines) = (self.depth == 0, self.is_by_lines);
            let mut scan = Scan { is_outermost, is_by_lines, own_indent, ..Scan::default() };
            let is_object = self.bytes[self.at] == b'{';
            let end = loop {
                let bytes = &self.bytes[self.at..];
                let end = match is_object {
                    true => scan.feed(&buffer[start..], bytes),
                    false => memchr::memchr(b'\n', bytes).map(|count| (count, End::Closed)),
                };
                let count = end.map_or(bytes.len(), |(count, _)| count);
                buffer.extend_from_slice(&bytes[..count]);
                self.consume(count);
                if end.is_some() || buffer.len() - start > MAX_STATEMENT || !self.fill()? {
                    break end.map(|(_, end)| end);
                }
            };
            let is_aside =
                self.depth == 1 && ASIDES.iter().any(|key| key.as_bytes() == self.under());
            match end {
                Some(End::Container(key)) => {
                    (self.depth, self.under) = (2, [b"\"", key.as_bytes()].concat());
                    buffer.truncate(start);
                    continue;
                }
                Some(End::Closed) if is_aside => {
                    buffer.truncate(start);
                    continue;
                }
                Some(End::Closed) => check_values(scan.commas)?,
                _ if self.give_back(buffer, start, own_indent) => {}
                Some(End::Broken) => self.indent = Some(own_indent),
                None if buffer.len() - start > MAX_STATEMENT => {
                    return Err(Fault::Invalid(too_long("an object")));
                }
                None => {
                    buffer.truncate(start);
                    (self.line, self.is_cut_short) = (line, true);
                    return Ok(None);
                }
            }
            buffer.truncate(start + buffer[start..].trim_ascii_end().len());
            self.count += 1;
            return Ok(Some(line));
        }
        Ok(None)
    }
}

/// What is wrong with an item that does not parse, and the line of that within the item.
pub(crate) fn fault(error: &serde_json::Error, item: &[u8]) -> (u64, Fault) {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    let fault = match std::str::from_utf8(item) {
        Err(_) => Fault::not_utf8(),
        Ok(_) if error.is_eof() => Fault::invalid("the object is not closed"),
        Ok(_) => Fault::Invalid(format!("{cause} (column {})", error.column())),
    };
    ((error.line() as u64).saturating_sub(1), fault)
}

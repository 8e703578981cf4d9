//! Limits on JSON-LD, checked before oxjsonld sees the text.
//!
//! oxjsonld recurses once for each level of nesting, and once for each term of a context whose
//! definition uses the next.

use std::io::{self, Read};

use crate::import::input::{Reader, watched};

const DEEPEST: usize = 128;
const MOST_CONTEXT_MEMBERS: usize = 20_000;
/// The stack that is enough within those limits, even for a debug build. Little of it is ever touched.
pub(crate) const STACK: usize = 512 << 20;

/// `@context` is no longer than this, even if all of it is escapes.
const LONGEST_KEY: usize = 48;

/// About what oxjsonld holds for each byte of a string, and for each key or value.
const HELD_FOR_BYTE: usize = 4;
const HELD_FOR_TOKEN: usize = 512;

/// A reader that fails once the text is past a limit. A top-level object may take so much memory.
pub(crate) fn limited<'a>(text: impl Read + Send + 'a, memory: usize) -> Reader<'a> {
    let mut scan = Scan { memory, ..Scan::default() };
    watched(text, move |read| {
        let scanned = read?.iter().try_for_each(|byte| scan.step(*byte));
        scanned.map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
    })
}

#[derive(Default)]
struct Scan {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The start of the last string.
    string: Vec<u8>,
    /// Within a context, the depth of the object that has it, and its members so far.
    context: Option<(usize, usize)>,
    /// The depth outside the top-level objects, which is one if they are in an array.
    top: usize,
    /// The memory of the current one, and the most that it may take.
    held: usize,
    memory: usize,
}

impl Scan {
    fn step(&mut self, byte: u8) -> Result<(), String> {
        if self.held > self.memory {
            return Err(format!(
                "a top-level object needs more than the memory limit of {} MB (--query-memory); \
                 send an array of smaller ones, or another syntax",
                self.memory as f64 / 1e6
            ));
        }
        if self.in_string {
            self.held += HELD_FOR_BYTE;
            self.in_string = self.is_escaped || byte != b'"';
            self.is_escaped = !self.is_escaped && byte == b'\\';
            if self.in_string && self.string.len() <= LONGEST_KEY {
                self.string.push(byte);
            }
            return Ok(());
        }
        match byte {
            b'[' if self.depth == 0 => self.top = 1,
            b',' if self.depth <= self.top => self.held = 0,
            b',' | b':' | b'[' | b'{' => self.held += HELD_FOR_TOKEN,
            _ => {}
        }
        match (byte, &mut self.context) {
            (b'"', _) => {
                self.in_string = true;
                self.string.clear();
            }
            (b'{' | b'[', _) if self.depth == DEEPEST => {
                return Err(format!("the JSON nests more than {DEEPEST} deep"));
            }
            (b'{' | b'[', _) => self.depth += 1,
            (b'}' | b']' | b',', _) => {
                self.context.take_if(|(depth, _)| *depth == self.depth);
                self.depth = self.depth.saturating_sub(usize::from(byte != b','));
            }
            (b':', Some((_, MOST_CONTEXT_MEMBERS))) => {
                return Err(format!("a context has more than {MOST_CONTEXT_MEMBERS} members"));
            }
            (b':', Some((_, members))) => *members += 1,
            (b':', None) => self.context = is_context(&self.string).then_some((self.depth, 0)),
            _ => {}
        }
        Ok(())
    }
}

fn is_context(mut key: &[u8]) -> bool {
    let spells = |letter: &u8| {
        let escape = || format!("\\u{letter:04x}");
        let length = match key {
            [first, ..] if first == letter => 1,
            [b'\\', ..]
                if key.get(..6).is_some_and(|k| k.eq_ignore_ascii_case(escape().as_bytes())) =>
            {
                6
            }
            _ => return false,
        };
        key = &key[length..];
        true
    };
    b"@context".iter().all(spells) && key.is_empty()
}

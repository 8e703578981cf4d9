//! The terms of some ids, read at one go.
//!
//! The waits for memory overlap, the text is checked in one pass, and nobody reads a key straight
//! after it was written, which would stall the processor.

use std::ops::Range;

use triskel_ir::TermRef;

use super::key::term_of;
use super::part::PartReader;
use crate::ids::{Class, Id};

/// A longer key is left out. The gain is small for it, and the batch's memory stays bounded.
const LONGEST: usize = 512;

/// What [`TermReader::read_batch`](super::TermReader::read_batch) has read.
#[derive(Default)]
pub struct TermBatch {
    /// Each id, and where its key is in the text. It is null in the place of one that was left out.
    entries: Vec<(Id, Range<u32>)>,
    text: String,
    bytes: Vec<u8>,
}

impl TermBatch {
    /// The term of an id that stood at some place, unless it was left out. Those that are not flat
    /// terms in the dictionary's files are, as are long ones and any that cannot be read.
    #[inline]
    pub fn get(&self, at: usize, id: Id) -> Option<TermRef<'_>> {
        term_of(id.class(), self.text.get(self.span(at, id)?)?)
    }

    /// The keys that were read, in the order of their ids' places. A string's key starts with its text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where in that text the key of such an id is.
    #[inline]
    pub fn span(&self, at: usize, id: Id) -> Option<Range<usize>> {
        let (_, key) = self.entries.get(at).filter(|entry| entry.0 == id && !id.is_null())?;
        Some(key.start as usize..key.end as usize)
    }

    pub(super) fn fill(&mut self, ids: &[Id], sections: &mut [Vec<PartReader>]) {
        self.entries.clear();
        self.bytes.clear();
        for &id in ids {
            if let Some(same) = self.entries.last().filter(|last| last.0 == id) {
                self.entries.push(same.clone());
                continue;
            }
            let is_flat = !matches!(id.class(), Class::List | Class::Triple);
            let parts = id.class().section().filter(|_| is_flat).map(|at| &mut sections[at]);
            let part = parts.and_then(|parts| parts.iter_mut().find(|part| id < part.ids.end));
            let start = self.bytes.len() as u32;
            match part.and_then(|part| part.pieces(id).ok()) {
                Some([shared, rest]) if shared.len() + rest.len() <= LONGEST => {
                    self.bytes.extend_from_slice(shared);
                    self.bytes.extend_from_slice(rest);
                    self.entries.push((id, start..self.bytes.len() as u32));
                }
                _ => self.entries.push((Id::NULL, 0..0)),
            }
        }
        self.text.clear();
        match simdutf8::basic::from_utf8(&self.bytes) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self.entries.clear(),
        }
    }
}

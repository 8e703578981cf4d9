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
const LEFT_OUT: (Id, Range<u32>) = (Id::NULL, 0..0);

/// What [`TermReader::read_batch`](super::TermReader::read_batch) has read.
#[derive(Default)]
pub struct TermBatch {
    /// Each id, and where its key is in the text. It is null in the place of one that was left out.
    entries: Vec<(Id, Range<u32>)>,
    text: String,
    bytes: Vec<u8>,
    /// The id after its last, if the memory of the ids from that on has been asked for.
    pub(super) approached: Option<Id>,
}

impl TermBatch {
    /// The term of an id that stood at some place, unless it was left out. Those that are not flat
    /// terms in the dictionary's files are, as are long ones and any that cannot be read.
    #[inline(always)]
    pub fn get(&self, at: usize, id: Id) -> Option<TermRef<'_>> {
        term_of(id.class(), self.text.get(self.span(at, id)?)?)
    }

    /// The keys that were read, in the order of their ids' places. A string's key starts with its text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where in that text the key of such an id is.
    #[inline(always)]
    pub fn span(&self, at: usize, id: Id) -> Option<Range<usize>> {
        let (_, key) = self.entries.get(at).filter(|entry| entry.0 == id && !id.is_null())?;
        Some(key.start as usize..key.end as usize)
    }

    /// Reads some ids. `coming` has those and any that follow, if their memory is to be asked for.
    pub(super) fn fill(&mut self, mut ids: &[Id], coming: &[Id], sections: &mut [Vec<PartReader>]) {
        self.approached = coming.get(ids.len()).copied();
        self.entries.clear();
        self.bytes.clear();
        while let Some(&first) = ids.first() {
            let is_flat = !matches!(first.class(), Class::List | Class::Triple);
            let parts = first.class().section().filter(|_| is_flat).map(|at| &mut sections[at]);
            let part = parts.and_then(|all| all.iter_mut().find(|part| part.ids.contains(&first)));
            let count = match part {
                Some(part) => self.read_from(part, ids, coming),
                None => {
                    self.entries.push(LEFT_OUT);
                    1
                }
            };
            ids = &ids[count..];
        }
        self.text.clear();
        match simdutf8::basic::from_utf8(&self.bytes) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self.entries.clear(),
        }
    }

    /// Reads ids for as long as they are one part's, and returns how many that were.
    #[inline]
    fn read_from(&mut self, part: &mut PartReader, ids: &[Id], coming: &[Id]) -> usize {
        let (own, before, mut last) = (part.ids.clone(), self.entries.len(), LEFT_OUT);
        for &id in ids.iter().take_while(|id| own.contains(id)) {
            coming.get(self.entries.len()..).inspect(|coming| part.approach(coming));
            if id != last.0 {
                let start = self.bytes.len() as u32;
                last = match part.pieces(id) {
                    Ok(Some([shared, rest])) if shared.len() + rest.len() <= LONGEST => {
                        self.bytes.extend_from_slice(shared);
                        self.bytes.extend_from_slice(rest);
                        (id, start..self.bytes.len() as u32)
                    }
                    _ => LEFT_OUT,
                };
            }
            self.entries.push(last.clone());
        }
        self.entries.len() - before
    }
}

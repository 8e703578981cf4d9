//! Reading many stored lists as vectors.
//!
//! Expanding a list from the dictionary takes ten times as long as comparing it. So once that has been done often, lists
//! are looked for in the vector indexes, which have them as floats. Others are remembered if the caller has room.

use foldhash::HashMap;
use triskel_ir::{RuleKind, Search};

use super::segment::VectorSegment;
use super::{Vector, VectorRef};
use crate::dictionary::TermReader;
use crate::error::Result;
use crate::ids::Id;
use crate::search::kind_of;
use crate::search::segment::{Doc, Segment};
use crate::snapshot::Snapshot;

/// After so many lists it opens the indexes.
const READ_WITHOUT_INDEXES: usize = 300;

/// A reader of lists of numbers.
#[derive(Default)]
pub struct StoredVectors {
    read: usize,
    segments: Vec<Segment>,
    last_doc: Doc,
    /// Where the floats of each remembered list are, and its length.
    places: HashMap<Id, (usize, usize, f32)>,
    floats: Vec<[u8; 4]>,
    last: Vector,
}

impl StoredVectors {
    /// The bytes of what it remembers.
    pub fn memory(&self) -> usize {
        4 * self.floats.capacity() + 40 * self.places.capacity()
    }

    fn open_indexes(&mut self, snapshot: &Snapshot) -> Result<()> {
        for (name, id, rule) in snapshot.unrecorded().search_rules()? {
            if matches!(rule.kind, RuleKind::Search(Search::Vector(_))) {
                let kind = kind_of(&rule)?;
                for segment in &snapshot.search_index(&name, id)?.segments {
                    self.segments.push_mut(segment.clone()).content(&*kind)?;
                }
            }
        }
        Ok(())
    }

    /// The vector of a term, if that is a list of numbers.
    #[inline]
    pub fn get(
        &mut self,
        id: Id,
        (snapshot, terms): (&Snapshot, &mut TermReader),
        remembers: bool,
    ) -> Result<Option<VectorRef<'_>>> {
        self.read += 1;
        if self.read == READ_WITHOUT_INDEXES {
            self.open_indexes(snapshot)?;
        }
        let mut segments = self.segments.iter().filter_map(Segment::opened::<VectorSegment>);
        if let Some(vector) = segments.find_map(|segment| segment.of_list(id, &mut self.last_doc)) {
            return Ok(Some(vector));
        }
        if let Some(&(start, end, length)) = self.places.get(&id) {
            return Ok(Some(VectorRef { floats: &self.floats[start..end], length }));
        }
        let is_vector = self.last.read(id, terms)?;
        if is_vector && remembers {
            let start = self.floats.len();
            self.floats.extend_from_slice(&self.last.floats);
            self.places.insert(id, (start, self.floats.len(), self.last.length));
        }
        Ok(is_vector.then(|| self.last.as_ref()))
    }
}

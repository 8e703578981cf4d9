//! The dictionary: the text of every term that is not inline.
//!
//! Each class has a section, whose ids never change. A section is a list of *parts* in files, and a
//! *tail* in memory for the terms that transactions have added since. An import's part is numbered in
//! sorted order, so a prefix of text is a range of ids. A part that was once a tail, or that has lost
//! terms, has two trees that map between ranks and ids.
//!
//! Transactions do not commit in the order in which they took their ids. So the ids of a part may have
//! gaps, and those of another may lie in them.

mod batch;
mod filter;
mod key;
mod order;
mod part;
mod points;
mod reader;
mod sorted;
mod symbols;
mod tags;
mod term_file;

use std::ops::Deref;
use std::sync::Arc;

pub use batch::TermBatch;
pub(crate) use key::{Encoded, encode_term, encode_value};
pub(crate) use order::placed;
pub use order::{Bounds, Scale};
pub(crate) use part::{Part, merge_parts};
pub use points::PointSearch;
pub use reader::TermReader;
pub use sorted::SortedTerms;
pub use tags::Tag;
pub(crate) use term_file::{TermFileWriter, open_term_file};
use triskel_ir::Value;

use crate::ids::{Class, Id, IdRange};
use crate::snapshot::delta::{SharedMap, Weighted};

/// The number of sections.
pub(crate) const SECTIONS: usize = Class::IN_DICTIONARY.len();

/// The terms of one section that are in no file yet.
#[derive(Clone, Default)]
pub(crate) struct Tail {
    by_key: SharedMap<TailKey, Id>,
    by_id: SharedMap<Id, Arc<[u8]>>,
    /// The length of the keys together.
    pub bytes: u64,
}

/// A key with its first bytes as a number, which decides most comparisons without a visit to the key's memory.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct TailKey(u64, Arc<[u8]>);

impl TailKey {
    fn head(key: &[u8]) -> u64 {
        u64::from_be_bytes(std::array::from_fn(|at| key.get(at).copied().unwrap_or(0)))
    }

    fn new(key: Arc<[u8]>) -> Self {
        Self(Self::head(&key), key)
    }
}

impl Deref for TailKey {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.1
    }
}

/// So the weight before a key is its rank.
impl Weighted for Id {
    fn weight(&self) -> i64 {
        1
    }
}

impl Weighted for Arc<[u8]> {}

impl Tail {
    pub fn len(&self) -> u64 {
        self.by_id.len() as u64
    }

    pub fn push(&mut self, id: Id, key: Arc<[u8]>) {
        self.bytes += key.len() as u64;
        self.by_key.insert(TailKey::new(key.clone()), id);
        self.by_id.insert(id, key);
    }

    pub fn remove(&mut self, id: Id) {
        if let Some(key) = self.by_id.remove(&id) {
            self.bytes -= key.len() as u64;
            self.by_key.remove(&TailKey::new(key));
        }
    }

    pub fn key(&self, id: Id) -> Option<&Arc<[u8]>> {
        self.by_id.get(&id)
    }

    /// From its least id to its greatest.
    pub fn span(&self) -> Option<IdRange> {
        Some(IdRange { first: self.by_id.first(|_| false)?.0, last: *self.by_id.last_key()? })
    }

    pub fn find(&self, key: &[u8]) -> Option<Id> {
        let head = TailKey::head(key);
        let (found, id) = self.by_key.first(|other| (other.0, &**other) < (head, key))?;
        ((found.0, &**found) == (head, key)).then_some(*id)
    }

    /// How many of its keys are before some bytes.
    fn rank(&self, key: &[u8]) -> u64 {
        self.by_key.weight_before(&TailKey::new(key.into())) as u64
    }

    pub fn value(&self, id: Id) -> Option<Value> {
        key::decode_value(id.class(), self.by_id.get(&id)?, 0)
    }

    /// The terms in the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = &(Id, Arc<[u8]>)> {
        self.by_id.iter()
    }
}

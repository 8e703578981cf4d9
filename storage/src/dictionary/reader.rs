//! From ids to terms and back, in one snapshot.

use triskel_ir::{TermRef, Value};

use super::key::{
    Encoded, decode_inline, decode_numbers, decode_term, decode_value, encode_term, encode_value,
};
use super::part::{AHEAD, PartReader};
use super::{SECTIONS, Tag, Tail, TermBatch};
use crate::error::{Error, Result};
use crate::ids::{Class, Id, inline};
use crate::index::Index;
use crate::snapshot::Snapshot;
use crate::snapshot::cursor::Cursor;

/// Reads a snapshot's dictionary. It owns the buffers that terms are borrowed from.
#[derive(Clone)]
pub struct TermReader {
    pub(super) snapshot: Snapshot,
    pub(super) parts: [Vec<PartReader>; SECTIONS],
    pub(super) key: Vec<u8>,
    /// On `key-place-value`, once that is needed.
    pub(super) places: Option<Box<Cursor>>,
    /// The same for counts that are not recorded.
    pub(super) sizes: Option<Box<Cursor>>,
    wanted: Vec<u8>,
    lexical: String,
    /// Cursors from an edge to the reifier that it has absorbed and back, if there are any.
    reifiers: Option<Box<[Cursor; 2]>>,
}

fn reifier_cursors(snapshot: &Snapshot) -> Option<Box<[Cursor; 2]>> {
    let indexes = [Index::EdgeReifier, Index::ReifierEdge];
    if snapshot.state().is_empty(indexes[0]) {
        snapshot.record(indexes[0], &[]);
        return None;
    }
    Some(Box::new(indexes.map(|index| snapshot.cursor(index))))
}

/// The least and the greatest of some ids, unless their terms lie so close that the processor fetches
/// them by itself.
fn bounds_if_far_apart(ids: &[Id]) -> Option<(Id, Id)> {
    let bounds = (Id::from_bits(u64::MAX), Id::NULL);
    let (least, most) = ids.iter().fold(bounds, |(a, b), id| (a.min(*id), b.max(*id)));
    (most.bits().checked_sub(least.bits())? >= 8 * ids.len() as u64).then_some((least, most))
}

impl TermReader {
    pub(crate) fn new(snapshot: &Snapshot) -> Self {
        let sections = snapshot.generation().dictionary.each_ref();
        Self {
            snapshot: snapshot.clone(),
            parts: sections.map(|parts| parts.iter().map(PartReader::new).collect()),
            key: Vec::new(),
            places: None,
            sizes: None,
            wanted: Vec::new(),
            lexical: String::new(),
            reifiers: reifier_cursors(snapshot),
        }
    }

    /// Moves on to another snapshot. That is cheap if it has the same data files.
    pub fn refresh(&mut self, snapshot: &Snapshot) {
        if self.snapshot.state().shares_files(snapshot.state()) {
            (self.snapshot, self.reifiers) = (snapshot.clone(), reifier_cursors(snapshot));
            (self.places, self.sizes) = (None, None);
        } else {
            *self = Self::new(snapshot);
        }
    }

    /// The id under which a term is spelled: an edge that has absorbed a reifier prints as that.
    #[inline]
    fn spelling(&mut self, id: Id) -> Result<Id> {
        match &mut self.reifiers {
            Some(cursors) if id.is_edge() => Ok(cursors[0].seek(&[id], Id::NULL)?.unwrap_or(id)),
            _ => Ok(id),
        }
    }

    /// The reverse of `spelling`.
    #[inline]
    pub(crate) fn standing_for(&mut self, id: Id) -> Result<Id> {
        match &mut self.reifiers {
            Some(cursors) if id.is_node() => Ok(cursors[1].seek(&[id], Id::NULL)?.unwrap_or(id)),
            _ => Ok(id),
        }
    }

    pub(super) fn tail(&self, section: usize) -> &Tail {
        &self.snapshot.state().tails[section]
    }

    #[cold]
    fn unknown(snapshot: &Snapshot, id: Id) -> Error {
        snapshot.generation().folder.corrupt("", format!("the dictionary has no term for {id:?}"))
    }

    #[inline]
    pub(super) fn load_key(&mut self, id: Id, section: usize) -> Result<()> {
        for part in &mut self.parts[section] {
            if part.read(id, &mut self.key)? {
                return Ok(());
            }
        }
        let key = self.snapshot.state().tails[section].by_id.get(&id);
        key.ok_or_else(|| Self::unknown(&self.snapshot, id))?[..].clone_into(&mut self.key);
        Ok(())
    }

    /// Whether an id needs no term, or the dictionary has its term.
    pub(crate) fn has(&mut self, id: Id) -> Result<bool> {
        let Some(section) = id.class().section() else { return Ok(true) };
        for part in &mut self.parts[section] {
            if part.has(id)? {
                return Ok(true);
            }
        }
        Ok(self.tail(section).key(id).is_some())
    }

    /// The key of an id that has one.
    pub(crate) fn key(&mut self, id: Id) -> Result<&[u8]> {
        let section = id.class().section().ok_or_else(|| Self::unknown(&self.snapshot, id))?;
        self.load_key(id, section).map(|()| &self.key[..])
    }

    /// How many ids [`TermReader::prefetch`] should be given at once.
    pub const PREFETCHED: usize = super::term_file::MOST_TOUCHED;

    /// Prepares to read the terms of some ids. Reading one is mostly a wait for memory, and here
    /// those waits overlap.
    pub fn prefetch(&self, ids: &[Id]) {
        let Some((least, most)) = bounds_if_far_apart(ids) else { return };
        let parts = self.parts.iter().filter_map(|parts| parts.first());
        let concerned = parts.filter(|part| least < part.ids.end && part.ids.start <= most);
        concerned.for_each(|part| part.touch(ids));
    }

    /// Replaces `batch` with the terms of the first [`TermReader::PREFETCHED`] of some ids. It expects to
    /// be given the others next.
    pub fn read_batch(&mut self, all: &[Id], batch: &mut TermBatch) {
        let ids = &all[..all.len().min(Self::PREFETCHED)];
        let coming = bounds_if_far_apart(ids).map_or(&[][..], |_| all);
        if batch.approached != coming.first().copied() {
            self.prefetch(&coming[..coming.len().min(AHEAD)]);
        }
        batch.fill(ids, coming, &mut self.parts);
    }

    /// The term of an id, or `None` for null, a list or a triple term.
    #[inline]
    pub fn term(&mut self, id: Id) -> Result<Option<TermRef<'_>>> {
        let id = self.spelling(id)?;
        let class = id.class();
        match class.section() {
            None => Ok(decode_inline(id, &mut self.lexical)),
            Some(_) if matches!(class, Class::List | Class::Triple) => Ok(None),
            Some(section) => {
                self.load_key(id, section)?;
                let term = decode_term(class, &self.key);
                term.map(Some).ok_or_else(|| Self::unknown(&self.snapshot, id))
            }
        }
    }

    /// The value of an id.
    pub fn value(&mut self, id: Id) -> Result<Value> {
        let id = self.spelling(id)?;
        if let Some(section) = id.class().section() {
            self.load_key(id, section)?;
            let value = decode_value(id.class(), &self.key, 0);
            return value.ok_or_else(|| Self::unknown(&self.snapshot, id));
        }
        Ok(if let Some(integer) = inline::as_integer(id) {
            Value::Integer(integer)
        } else if let Some(double) = inline::as_double(id) {
            Value::Float(double)
        } else {
            decode_inline(id, &mut self.lexical).map(Value::from).unwrap_or_default()
        })
    }

    /// Appends the members of a stored list, and tells whether it is one and all of them are numbers.
    pub fn numbers(&mut self, id: Id, out: &mut Vec<f32>) -> Result<bool> {
        Ok(id.class() == Class::List && decode_numbers(self.key(id)?, out))
    }

    /// The id of a value, if it is inline or in the dictionary.
    pub fn find(&mut self, value: &Value) -> Result<Option<Id>> {
        self.find_encoded(|key| encode_value(value, key).ok())
    }

    /// The id of a flat term, if it is inline or in the dictionary.
    pub fn find_term(&mut self, term: TermRef<'_>) -> Result<Option<Id>> {
        self.find_encoded(|key| Some(encode_term(term, key)))
    }

    fn find_encoded(
        &mut self,
        encode: impl FnOnce(&mut Vec<u8>) -> Option<Encoded>,
    ) -> Result<Option<Id>> {
        let mut key = std::mem::take(&mut self.wanted);
        key.clear();
        let found = match encode(&mut key) {
            None => Ok(None),
            Some(Encoded::Inline(id)) => Ok(Some(id)),
            Some(Encoded::Keyed(class)) => self.find_key(class, &key).inspect(|found| {
                self.snapshot.reads().inspect(|reads| reads.add_term(class, &key, *found));
            }),
        };
        self.wanted = key;
        found?.map(|id| self.standing_for(id)).transpose()
    }

    pub(crate) fn find_key(&mut self, class: Class, key: &[u8]) -> Result<Option<Id>> {
        let Some(section) = class.section() else { return Ok(None) };
        for part in &mut self.parts[section] {
            if let Some(id) = part.find(key)? {
                return Ok(Some(id));
            }
        }
        Ok(self.tail(section).find(key))
    }

    /// Checks that each part's keys ascend and decode, that its permutation is one, and its tags.
    pub(crate) fn check(&mut self) -> Result<()> {
        for (class, parts) in Class::IN_DICTIONARY.into_iter().zip(&mut self.parts) {
            parts
                .iter_mut()
                .try_for_each(|part| part.check(|key| decode_value(class, key, 0).is_some()))?;
        }
        let (snapshot, section) =
            (self.snapshot.clone(), Class::Tagged.section().unwrap_or_default());
        for part in &snapshot.generation().dictionary[section] {
            Cursor::over(&part.tags)?.for_each(|[id, tag, ..]| {
                self.load_key(id, section)?;
                let wrong =
                    || part.keys.corrupt(format!("the tag of {id:?} disagrees with its text"));
                if Tag::of(&self.key) == Tag(tag) { Ok(()) } else { Err(wrong()) }
            })?;
        }
        Ok(())
    }
}

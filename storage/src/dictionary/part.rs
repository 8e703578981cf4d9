//! One part of a dictionary section: a range of ids and the files that hold their keys.

use std::ops::Range;
use std::sync::Arc;

use super::Tail;
use super::filter::Filter;
use super::symbols::SymbolTables;
use super::term_file::{TermFileReader, TermFileWriter, join, key_blocks};
use crate::error::Result;
use crate::files::{BlockFile, Folder};
use crate::ids::{Id, IdRange};
use crate::index::padded;
use crate::snapshot::cursor::Cursor;
use crate::sort::{RowBuffer, Sort, Workspace};
use crate::tree::{Tree, TreeReader, TreeWriter};

/// How many ids ahead [`PartReader::approach`] looks.
pub(super) const AHEAD: usize = 32;

/// A part.
#[derive(Clone)]
pub(crate) struct Part {
    /// From its first id to after its last. Only a part with a permutation has gaps.
    pub ids: Range<Id>,
    pub keys: Arc<BlockFile>,
    /// The trees (rank, id) and (id, rank), unless a key's rank gives its id.
    pub permutation: Option<[Tree; 2]>,
    /// Whether the ids ascend with the keys.
    pub is_ordered: bool,
    /// For the tagged strings of an import, the tree (id, tag). Otherwise it is empty.
    pub tags: Tree,
    /// No tree or layer from before this epoch has any of its ids.
    pub epoch: u64,
    symbols: SymbolTables,
    filter: Option<Arc<Filter>>,
}

impl Part {
    pub fn new(ids: Range<Id>, keys: Arc<BlockFile>, permutation: Option<[Tree; 2]>) -> Self {
        let (symbols, is_ordered) =
            (SymbolTables::new(&keys, key_blocks(&keys)), permutation.is_none());
        Self {
            ids,
            keys,
            permutation,
            is_ordered,
            tags: Tree::default(),
            epoch: 0,
            symbols,
            filter: None,
        }
    }

    pub fn new_in(self, epoch: u64) -> Self {
        Self { epoch, ..self }
    }

    pub fn len(&self) -> u64 {
        self.keys.items()
    }

    pub fn span(&self) -> IdRange {
        IdRange { first: self.ids.start, last: Id::from_bits(self.ids.end.bits() - 1) }
    }
}

/// Reads a part.
#[derive(Clone)]
pub(super) struct PartReader {
    pub ids: Range<Id>,
    is_ordered: bool,
    file: Arc<BlockFile>,
    keys: TermFileReader,
    filter: Option<Arc<Filter>>,
    permutation: Option<[TreeReader; 2]>,
}

impl PartReader {
    pub fn new(part: &Part) -> Self {
        Self {
            ids: part.ids.clone(),
            is_ordered: part.is_ordered,
            file: part.keys.clone(),
            keys: TermFileReader::new(part.keys.clone(), part.symbols.clone()),
            filter: part.filter.clone(),
            permutation: part
                .permutation
                .as_ref()
                .map(|trees| trees.each_ref().map(TreeReader::new)),
        }
    }

    fn is_sorted(&self) -> bool {
        self.permutation.is_none()
    }

    fn second_column(tree: &mut TreeReader, position: u64, file: &BlockFile) -> Result<Id> {
        let row = tree.row_at(position as usize)?;
        row.map(|row| row[1]).ok_or_else(|| file.corrupt("its permutation is too short"))
    }

    pub fn id_of_rank(&mut self, rank: u64) -> Result<Id> {
        match &mut self.permutation {
            Some([by_rank, _]) => match Self::second_column(by_rank, rank, &self.file)? {
                id if self.ids.contains(&id) => Ok(id),
                _ => Err(self.file.corrupt("its permutation has an id of another part")),
            },
            None => Ok(Id::from_bits(self.ids.start.bits() + rank)),
        }
    }

    /// How many of its ids are before one that is within them, and the rank of that one if it is the part's.
    #[inline(always)]
    fn locate(&mut self, id: Id) -> Result<(u64, Option<u64>)> {
        let offset = id.bits() - self.ids.start.bits();
        let Some([_, by_id]) = &mut self.permutation else { return Ok((offset, Some(offset))) };
        let has_gaps = self.ids.end.bits() - self.ids.start.bits() != self.file.items();
        let at = if has_gaps { by_id.position_of(&padded(&[id]))? } else { offset as usize };
        Ok((at as u64, by_id.row_at(at)?.filter(|row| row[0] == id).map(|row| row[1].bits())))
    }

    pub fn has(&mut self, id: Id) -> Result<bool> {
        Ok(self.ids.contains(&id) && self.locate(id)?.1.is_some())
    }

    /// In an ordered part, the first id from one within it on.
    pub fn next_id(&mut self, id: Id) -> Result<Id> {
        let rank = self.locate(id)?.0;
        self.id_of_rank(rank)
    }

    /// The key of an id within the part's, in two pieces, unless it is in a gap.
    #[inline(always)]
    pub fn pieces(&mut self, id: Id) -> Result<Option<[&[u8]; 2]>> {
        match self.locate(id)?.1 {
            Some(rank) => self.keys.pieces(rank).map(Some),
            None => Ok(None),
        }
    }

    /// Replaces `key` with the key of an id, and tells whether that is the part's.
    #[inline]
    pub fn read(&mut self, id: Id, key: &mut Vec<u8>) -> Result<bool> {
        Ok(self.ids.contains(&id) && self.pieces(id)?.map(|pieces| join(pieces, key)).is_some())
    }

    /// Touches the memory that reading some ids will need, as far as they are the part's and are
    /// cheap to find.
    #[inline]
    pub fn touch(&self, ids: &[Id]) {
        let own = ids.iter().filter(|id| self.is_sorted() && self.ids.contains(id));
        self.keys.touch(own.map(|id| id.bits() - self.ids.start.bits()));
    }

    /// Asks for the memory that two of the coming ids will need: the block of a far one, and the entry
    /// of a nearer one. Called before each is read, it lets the waits overlap with the reading.
    #[inline(always)]
    pub fn approach(&self, coming: &[Id]) {
        let rank = |at: usize| {
            let id = coming.get(at).filter(|id| self.is_sorted() && self.ids.contains(id))?;
            Some(id.bits() - self.ids.start.bits())
        };
        rank(AHEAD).inspect(|rank| self.keys.approach_block(*rank));
        rank(AHEAD / 2).inspect(|rank| self.keys.approach_entry(*rank));
    }

    pub fn find(&mut self, key: &[u8]) -> Result<Option<Id>> {
        if self.filter.as_ref().is_some_and(|filter| !filter.may_have(key)) {
            return Ok(None);
        }
        let (rank, is_found) = self.keys.search(key)?;
        is_found.then(|| self.id_of_rank(rank)).transpose()
    }

    pub fn check(&mut self, decodes: impl Fn(&[u8]) -> bool) -> Result<()> {
        let (mut previous, mut key, mut last) = (Vec::new(), Vec::new(), Id::NULL);
        for rank in 0..self.file.items() {
            self.keys.read(rank, &mut key)?;
            let mut sound = decodes(&key) && (rank == 0 || previous < key);
            let id = self.id_of_rank(rank)?;
            if sound {
                sound = self.read(id, &mut previous)? && previous == key;
            }
            sound &= !self.is_ordered || std::mem::replace(&mut last, id) < id;
            if !sound {
                return Err(self.file.corrupt(format!("term {rank} is malformed or out of place")));
            }
        }
        Ok(())
    }

    /// How many of its keys are before some bytes.
    pub fn rank(&mut self, key: &[u8]) -> Result<u64> {
        Ok(self.keys.search(key)?.0)
    }
}

impl Part {
    /// How many of its ids pass a test.
    pub fn count(&self, test: impl Fn(Id) -> bool) -> Result<u64> {
        let mut reader = PartReader::new(&self.for_scans()?);
        (0..self.len()).map(|rank| Ok(u64::from(test(reader.id_of_rank(rank)?)))).sum()
    }

    fn for_scans(&self) -> Result<Self> {
        let permutation = match &self.permutation {
            Some([by_rank, by_id]) => Some([by_rank.for_scans()?, by_id.clone()]),
            None => None,
        };
        Ok(Self { keys: self.keys.for_scans()?, permutation, ..self.clone() })
    }
}

/// Writes one part with those terms of some parts and of a tail that are kept. The tail's are new in an epoch.
/// `is_kept` is given a term's epoch and id.
pub(crate) fn merge_parts(
    (folder, memory): (&Folder, usize),
    parts: &[Part],
    (tail, epoch): (&Tail, u64),
    is_kept: &dyn Fn(u64, Id) -> bool,
) -> Result<Option<Part>> {
    /// Gives the id of the next term that is kept, and replaces a key with its own.
    type Input<'a> = Box<dyn FnMut(&mut Vec<u8>) -> Result<Option<Id>> + 'a>;
    let mut inputs: Vec<Input<'_>> = Vec::new();
    for part in parts {
        let (mut reader, mut ranks) = (PartReader::new(&part.for_scans()?), 0..part.len());
        inputs.push(Box::new(move |key| {
            for rank in &mut ranks {
                let id = reader.id_of_rank(rank)?;
                if is_kept(part.epoch, id) {
                    return reader.keys.read(rank, key).map(|()| Some(id));
                }
            }
            Ok(None)
        }));
    }
    let mut recent = tail.by_key.iter().filter(|(_, id)| is_kept(epoch, *id));
    inputs.push(Box::new(move |key| {
        Ok(recent.next().inspect(|term| term.0[..].clone_into(key)).map(|term| term.1))
    }));
    let mut heads = vec![(Vec::new(), None); inputs.len()];
    for ((key, id), input) in heads.iter_mut().zip(&mut inputs) {
        *id = input(key)?;
    }

    let mut filter = Filter::new(parts.iter().map(Part::len).sum::<u64>() + tail.len());
    let mut keys = TermFileWriter::new(folder);
    let mut by_rank = TreeWriter::new(folder, "dictionary-ids", 2);
    let workspace = Workspace::new(folder, memory);
    let ranks = RowBuffer::new(&workspace);
    let mut by_id = ranks.appender();
    let (mut ids, mut is_ordered, mut oldest) = (Id::from_bits(u64::MAX)..Id::NULL, true, epoch);
    while let Some((key, id, at)) =
        heads.iter().zip(0..).filter_map(|((key, id), at)| Some((key, id.as_ref()?, at))).min()
    {
        let rank = Id::from_bits(keys.count());
        keys.push(id.class(), key)?;
        filter.iter_mut().for_each(|filter| filter.insert(key));
        by_rank.push(&[rank, *id])?;
        by_id.push([*id, rank])?;
        is_ordered &= ids.end <= *id;
        ids = ids.start.min(*id)..ids.end.max(id.successor());
        oldest = parts.get(at).map_or(oldest, |part: &Part| part.epoch.min(oldest));
        heads[at].1 = inputs[at](&mut heads[at].0)?;
    }
    by_id.flush()?;
    let Some(keys) = keys.finish()? else { return Ok(None) };
    let permutation = match is_ordered && ids.end.bits() - ids.start.bits() == keys.items() {
        true => None,
        false => {
            Some([by_rank.finish()?, Sort::of_buffer(ranks).into_tree("dictionary-ranks", 2)?])
        }
    };
    let mut tags = TreeWriter::new(folder, "dictionary-tags", 2);
    if let [only] = parts {
        let mut tagged = Cursor::over(&only.tags.for_scans()?)?;
        tagged
            .for_each(|row| if is_kept(only.epoch, row[0]) { tags.push(&row) } else { Ok(()) })?;
    }
    Ok(Some(Part {
        is_ordered,
        tags: tags.finish()?,
        epoch: oldest,
        filter: filter.map(Arc::new),
        ..Part::new(ids, keys, permutation)
    }))
}

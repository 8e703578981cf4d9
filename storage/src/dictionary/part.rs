//! One part of a dictionary section: a range of ids and the files that hold their keys.

use std::ops::Range;
use std::sync::Arc;

use super::Tail;
use super::symbols::SymbolTables;
use super::term_file::{TermFileReader, TermFileWriter, join, key_blocks};
use crate::error::Result;
use crate::files::{BlockFile, Folder};
use crate::ids::{Id, IdRange};
use crate::sort::{RowBuffer, Sort, Workspace};
use crate::tree::{Tree, TreeReader, TreeWriter};

/// How many ids ahead [`PartReader::approach`] looks.
pub(super) const AHEAD: usize = 32;

/// A part.
#[derive(Clone)]
pub(crate) struct Part {
    pub first: Id,
    pub keys: Arc<BlockFile>,
    /// The trees (rank, id) and (id, rank), unless the ids follow the order of the keys.
    pub permutation: Option<[Tree; 2]>,
    /// For the tagged strings of an import, the tree (id, tag). Otherwise it is empty.
    pub tags: Tree,
    symbols: SymbolTables,
}

impl Part {
    pub fn new(first: Id, keys: Arc<BlockFile>, permutation: Option<[Tree; 2]>) -> Self {
        let symbols = SymbolTables::new(&keys, key_blocks(&keys));
        Self { first, keys, permutation, tags: Tree::default(), symbols }
    }

    pub fn len(&self) -> u64 {
        self.keys.items()
    }

    /// The id after its last.
    pub fn end(&self) -> Id {
        Id::from_bits(self.first.bits() + self.len())
    }
}

/// Reads a part.
#[derive(Clone)]
pub(super) struct PartReader {
    pub ids: Range<Id>,
    file: Arc<BlockFile>,
    keys: TermFileReader,
    permutation: Option<[TreeReader; 2]>,
}

impl PartReader {
    pub fn new(part: &Part) -> Self {
        Self {
            ids: part.first..part.end(),
            file: part.keys.clone(),
            keys: TermFileReader::new(part.keys.clone(), part.symbols.clone()),
            permutation: part
                .permutation
                .as_ref()
                .map(|trees| trees.each_ref().map(TreeReader::new)),
        }
    }

    /// Its ids, and whether they follow the order of its keys.
    pub fn span(&self) -> (IdRange, bool) {
        (
            IdRange { first: self.ids.start, last: Id::from_bits(self.ids.end.bits() - 1) },
            self.is_sorted(),
        )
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

    /// The key of one of the part's ids, in two pieces.
    #[inline(always)]
    pub fn pieces(&mut self, id: Id) -> Result<[&[u8]; 2]> {
        let mut rank = id.bits() - self.ids.start.bits();
        if let Some([_, by_id]) = &mut self.permutation {
            rank = Self::second_column(by_id, rank, &self.file)?.bits();
        }
        self.keys.pieces(rank)
    }

    /// Replaces `key` with the key of one of the part's ids.
    #[inline]
    pub fn read(&mut self, id: Id, key: &mut Vec<u8>) -> Result<()> {
        self.pieces(id).map(|pieces| join(pieces, key))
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

    pub fn find(&mut self, key: &[u8], scratch: &mut Vec<u8>) -> Result<Option<Id>> {
        let rank = self.rank(key, scratch)?;
        (rank < self.file.items() && scratch == key).then(|| self.id_of_rank(rank)).transpose()
    }

    pub fn check(&mut self, decodes: impl Fn(&[u8]) -> bool) -> Result<()> {
        let (mut previous, mut key) = (Vec::new(), Vec::new());
        for rank in 0..self.file.items() {
            self.keys.read(rank, &mut key)?;
            let mut sound = decodes(&key) && (rank == 0 || previous < key);
            let id = self.id_of_rank(rank)?;
            if sound {
                self.read(id, &mut previous)?;
                sound = previous == key;
            }
            if !sound {
                return Err(self.file.corrupt(format!("term {rank} is malformed or out of place")));
            }
        }
        Ok(())
    }

    /// How many of its keys are before some bytes.
    pub fn rank(&mut self, key: &[u8], scratch: &mut Vec<u8>) -> Result<u64> {
        self.keys.search(|other| other < key, scratch)
    }
}

/// Writes one part that holds the terms of some neighbouring parts and of the tail after them.
pub(crate) fn merge_parts(
    folder: &Folder,
    parts: &[Part],
    tail: &Tail,
    memory: usize,
) -> Result<Option<Part>> {
    type Entries<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Id)>> + 'a>;
    let entries_of = |part: &Part| -> Entries<'_> {
        let mut reader = PartReader::new(part);
        Box::new((0..part.len()).map(move |rank| {
            let mut key = Vec::new();
            reader.keys.read(rank, &mut key)?;
            Ok((key, reader.id_of_rank(rank)?))
        }))
    };
    let mut inputs: Vec<Entries<'_>> = parts.iter().map(entries_of).collect();
    inputs.push(Box::new(tail.by_key.iter().map(|(key, id)| Ok((key.to_vec(), *id)))));
    let heads = inputs.iter_mut().map(|input| input.next().transpose());
    let mut heads = heads.collect::<Result<Vec<_>>>()?;

    let mut keys = TermFileWriter::new(folder);
    let mut by_rank = TreeWriter::new(folder, "dictionary-ids", 2);
    let workspace = Workspace::new(folder, memory);
    let ranks = RowBuffer::new(&workspace);
    let mut by_id = ranks.appender();
    let mut first = Id::from_bits(u64::MAX);
    while let Some(((key, id), at)) =
        heads.iter().zip(0..).filter_map(|(head, at)| Some((head.as_ref()?, at))).min()
    {
        let rank = Id::from_bits(keys.count());
        keys.push(key)?;
        by_rank.push(&[rank, *id])?;
        by_id.push([*id, rank])?;
        first = first.min(*id);
        heads[at] = inputs[at].next().transpose()?;
    }
    by_id.flush()?;
    let by_id = Sort::of_buffer(ranks).into_tree("dictionary-ranks", 2)?;
    let permutation = Some([by_rank.finish()?, by_id]);
    Ok(keys.finish()?.map(|keys| Part::new(first, keys, permutation)))
}

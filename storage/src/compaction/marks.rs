//! Finding which of the dictionary's terms some row still has.
//!
//! A term that came in some epoch is in no older tree or layer. So the newer the terms, the less is read.
//! A row counts even if a layer has removed it. A transaction may add it again, which only cancels the removal.

use foldhash::HashMap;

use crate::error::Result;
use crate::generation::Generation;
use crate::ids::Id;
use crate::index::Index;
use crate::snapshot::cursor::Cursor;
use crate::tree::Tree;

/// A set of ids, as a bitmap for each 512 that has any.
#[derive(Default)]
pub(super) struct Marks(HashMap<u64, [u64; 8]>);

/// The trees with added rows that the primary indexes have got from an epoch on, each with its arity.
fn written_since(generation: &Generation, epoch: u64) -> impl Iterator<Item = (&Tree, usize)> {
    Index::PRIMARY.into_iter().flat_map(move |index| {
        let at = index as usize;
        let layers = generation.layers[at].iter().map(|layer| (&layer.added, layer.epoch));
        let all = layers.chain([(&generation.trees[at], generation.epochs[at])]);
        all.filter(move |(_, written)| *written >= epoch)
            .map(move |(tree, _)| (tree, index.arity()))
    })
}

impl Marks {
    /// How many rows it takes to mark the terms from an epoch on.
    pub fn cost(generation: &Generation, epoch: u64) -> u64 {
        written_since(generation, epoch).map(|(tree, _)| tree.rows()).sum()
    }

    /// Those of the terms from an epoch on that are in use, and perhaps older ones.
    pub fn since(generation: &Generation, epoch: u64) -> Result<Self> {
        let mut marks = Self::default();
        for (tree, arity) in written_since(generation, epoch) {
            // The fifth column is an edge.
            let (mut rows, wanted) =
                (Cursor::over(&tree.for_scans()?)?, &[0, 1, 2, 3][..arity.min(4)]);
            let mut columns = vec![Vec::new(); wanted.len()];
            while rows.read(wanted, &mut columns, 4096)? > 0 {
                for ids in &mut columns {
                    ids.dedup();
                    ids.drain(..)
                        .filter(|id| id.class().section().is_some())
                        .for_each(|id| marks.insert(id));
                }
            }
        }
        Ok(marks)
    }

    fn insert(&mut self, id: Id) {
        self.0.entry(id.bits() / 512).or_default()[id.bits() as usize / 64 % 8] |=
            1 << (id.bits() % 64);
    }

    pub fn contains(&self, id: Id) -> bool {
        let word = |words: &[u64; 8]| words[id.bits() as usize / 64 % 8];
        self.0.get(&(id.bits() / 512)).is_some_and(|words| word(words) >> (id.bits() % 64) & 1 == 1)
    }
}

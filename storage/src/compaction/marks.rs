//! Finding which of the dictionary's terms some row still has.
//!
//! A term that came in some epoch is in no older tree or layer. So the newer the terms, the less is read.

use foldhash::HashMap;

use crate::error::Result;
use crate::generation::{Generation, Layer};
use crate::ids::Id;
use crate::index::Index;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Delta;
use crate::tree::Tree;

/// A set of ids, as a bitmap for each 512 that has any.
#[derive(Default)]
pub(super) struct Marks(HashMap<u64, [u64; 8]>);

/// An index's tree and layers, as far as they were written from an epoch on.
fn written_since(generation: &Generation, index: Index, epoch: u64) -> (Tree, &[Layer]) {
    let (at, layers) = (index as usize, &generation.layers[index as usize]);
    let tree =
        if generation.epochs[at] < epoch { Tree::default() } else { generation.trees[at].clone() };
    (tree, &layers[layers.partition_point(|layer| layer.epoch < epoch)..])
}

impl Marks {
    /// How many rows it takes to mark the terms from an epoch on.
    pub fn cost(generation: &Generation, epoch: u64) -> u64 {
        let rows = |(tree, layers): (Tree, &[Layer])| {
            tree.rows() + layers.iter().map(Layer::rows).sum::<u64>()
        };
        Index::PRIMARY.iter().map(|index| rows(written_since(generation, *index, epoch))).sum()
    }

    /// Those of the terms from an epoch on that are in use, and perhaps older ones.
    pub fn since(generation: &Generation, epoch: u64) -> Result<Self> {
        let mut marks = Self::default();
        for index in Index::PRIMARY {
            let (tree, layers) = written_since(generation, index, epoch);
            let layers = layers.iter().map(Layer::for_scans).collect::<Result<Vec<_>>>()?;
            let mut rows =
                Cursor::new(&tree.for_scans()?, &layers, &Delta::default()).selecting_all()?;
            // The fifth column is an edge.
            let wanted = &[0, 1, 2, 3][..index.arity().min(4)];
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

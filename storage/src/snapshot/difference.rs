//! The rows in which two states of an index differ.
//!
//! What they share cancels out: the tree and the older layers, as far as those are the same files. So the cost
//! follows what has changed since the last compaction that they have in common.

use super::State;
use super::overlay::Overlay;
use crate::error::Result;
use crate::generation::Layer;
use crate::index::{Index, Row};
use crate::tree::{KeyRange, Tree};

pub(crate) struct Difference {
    /// What the earlier state has beyond what is shared, and what the later has.
    sides: [Overlay; 2],
    range: KeyRange,
}

/// The tree of an index as its oldest layer, and the others.
fn levels(state: &State, index: Index) -> Vec<Layer> {
    let (generation, at) = (&state.generation, index as usize);
    let tree = Layer { added: generation.trees[at].clone(), removed: Tree::default(), epoch: 0 };
    [tree].into_iter().chain(generation.layers[at].iter().cloned()).collect()
}

impl Difference {
    /// One with nothing selected, unless the states are sure to be the same.
    pub fn of(earlier: &State, later: &State, index: Index) -> Option<Self> {
        let deltas = [earlier, later].map(|state| &state.deltas[index as usize]);
        let [old, new] = match earlier.shares_files(later) {
            true => Default::default(),
            false => [earlier, later].map(|state| levels(state, index)),
        };
        let is_shared =
            |(a, b): &(&Layer, &Layer)| a.added.is_same(&b.added) && a.removed.is_same(&b.removed);
        let shared = old.iter().zip(&new).take_while(is_shared).count();
        (shared < old.len().max(new.len()) || !deltas[0].is_same(deltas[1])).then(|| Self {
            sides: [
                Overlay::new(&old[shared..], deltas[0]),
                Overlay::new(&new[shared..], deltas[1]),
            ],
            range: KeyRange::with_prefix(&[]),
        })
    }

    pub fn select(&mut self, range: KeyRange) -> Result<()> {
        self.range = range;
        self.sides.iter_mut().try_for_each(|side| side.seek(range.start()))
    }

    /// The next selected row that may differ: with +1 if only the later state has it, -1 if only the earlier
    /// has, and otherwise 0.
    pub fn next_row(&mut self) -> Result<Option<(Row, i64)>> {
        let least = self.sides.iter().filter_map(Overlay::current).map(|entry| entry.0).min();
        let Some(row) = least.filter(|row| self.range.reaches(row)) else { return Ok(None) };
        let mut change = 0;
        for (side, sign) in self.sides.iter_mut().zip([-1, 1]) {
            if let Some((_, weight)) = side.current().filter(|entry| entry.0 == row) {
                change += sign * weight;
                side.advance()?;
            }
        }
        Ok(Some((row, change)))
    }
}

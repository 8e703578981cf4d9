//! Merging a snapshot, its delta and an import's trees into one new generation.
//!
//! Ids never change, so this is a merge of sorted rows. A tree that nothing touches keeps its file.

use std::sync::Arc;

use super::indexes::place_literals;
use crate::compaction::{Effort, compacted_rows, lost_rows};
use crate::error::Result;
use crate::generation::{Generation, as_edge_table};
use crate::ids::Id;
use crate::index::{Index, MAX_ARITY};
use crate::parallel;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Delta;
use crate::snapshot::{Snapshot, State, statistics};
use crate::sort::Workspace;
use crate::tree::{Tree, TreeWriter};

/// The first `N` columns of a cursor's rows, buffered.
struct Rows<const N: usize> {
    cursor: Cursor,
    /// The rows that have been read and not taken, the next one last.
    buffered: Vec<[Id; N]>,
    columns: [Vec<Id>; N],
}

impl<const N: usize> Rows<N> {
    /// Reads on, and tells whether there was anything left.
    fn refill(&mut self) -> Result<bool> {
        self.columns.iter_mut().for_each(Vec::clear);
        let count = self.cursor.read(&[0, 1, 2, 3, 4][..N], &mut self.columns, 2048)?;
        self.buffered
            .extend((0..count).rev().map(|row| self.columns.each_ref().map(|ids| ids[row])));
        self.buffered.dedup();
        Ok(count > 0)
    }
}

/// Calls `visit` with each distinct start of `N` ids among the cursors' rows, in order.
pub(crate) fn union<const N: usize>(
    cursors: Vec<Cursor>,
    mut visit: impl FnMut(&[Id; N]) -> Result<()>,
) -> Result<()> {
    let mut inputs = Vec::new();
    for cursor in cursors {
        let mut rows = Rows { cursor, buffered: Vec::new(), columns: [const { Vec::new() }; N] };
        if rows.refill()? {
            inputs.push(rows);
        }
    }
    let mut previous = None;
    while let Some((at, _)) = inputs.iter().enumerate().min_by_key(|(_, rows)| rows.buffered.last())
    {
        let others = inputs.iter().enumerate().filter(|(other, _)| *other != at);
        let bound = others.filter_map(|(_, rows)| rows.buffered.last().copied()).min();
        let rows = &mut inputs[at];
        while let Some(row) = rows.buffered.pop_if(|row| bound.is_none_or(|bound| *row <= bound)) {
            if previous != Some(row) {
                visit(previous.insert(row))?;
            }
        }
        if rows.buffered.is_empty() && !rows.refill()? {
            inputs.swap_remove(at);
        }
    }
    Ok(())
}

/// The state of `base`, whose dictionary holds the terms of `fresh` too.
pub(super) fn with_terms(base: &Snapshot, fresh: &Generation) -> State {
    let mut state = base.state().clone();
    let generation = Arc::make_mut(&mut state.generation);
    let epoch = generation.epoch + 1;
    for (parts, added) in generation.dictionary.iter_mut().zip(&fresh.dictionary) {
        parts.extend(added.iter().map(|part| part.clone().new_in(epoch)));
    }
    state
}

/// One generation that holds all of `base` and `fresh`, with the names and counters of `fresh`. Its
/// secondary indexes are still those of `base`.
pub(super) fn merge(base: &Snapshot, mut fresh: Generation, memory: usize) -> Result<Generation> {
    let mut state = with_terms(base, &fresh);
    let (workspace, terms) = (Workspace::new(&fresh.folder, memory), state.clone().into());
    fresh.trees[Index::KeyPlaceValue as usize] =
        place_literals(&workspace, &State::new(fresh.clone()), &terms)?;
    let indexes =
        Index::ALL.into_iter().filter(|index| *index != Index::EdgeTable && fresh.rows(*index) > 0);
    let mut merged = parallel::map(indexes, rayon::current_num_threads(), |index| {
        Ok((index, merge_index(base, &fresh, index)?))
    })?;
    let table = match merged.iter().find(|(index, _)| *index == Index::TypeSourceTarget) {
        Some((_, (edges, true))) => Some((as_edge_table(edges), true)),
        Some(_) => Some(merge_index(base, &fresh, Index::EdgeTable)?),
        None => None,
    };
    merged.extend(table.map(|table| (Index::EdgeTable, table)));

    let generation = Arc::make_mut(&mut state.generation);
    for (index, (tree, _)) in merged {
        generation.set_tree(index, tree);
        // It has terms of the tails, which become parts in the next epoch.
        generation.epochs[index as usize] += 1;
        let changes = std::mem::take(&mut state.deltas[index as usize]);
        generation.lost_rows += lost_rows(index, &changes);
    }
    (generation.names, generation.imports) = (fresh.names, generation.imports + 1);
    (state.counters, state.measures) = (fresh.counters, Delta::default());
    let mut generation = compacted_rows(&state, Effort::Spill, memory)?;
    generation.statistics = statistics::build(&generation)?;
    Ok(generation)
}

/// The tree of one index and, if it was written anew, whether its last column ascends.
fn merge_index(base: &Snapshot, fresh: &Generation, index: Index) -> Result<(Tree, bool)> {
    let added = &fresh.trees[index as usize];
    if base.rows(index) == 0 {
        return Ok((added.clone(), false));
    }
    let cursors = vec![base.state().scan(index)?, Cursor::over(&added.for_scans()?)?];
    let mut writer = TreeWriter::new(&fresh.folder, index.name(), index.arity());
    let (mut last, mut ascends) = (Id::NULL, true);
    let mut push = |row: &[Id]| {
        ascends &= std::mem::replace(&mut last, row[row.len() - 1]) < last;
        writer.push(row)
    };
    match index.arity() {
        1 => union::<1>(cursors, |row| push(row)),
        2 => union::<2>(cursors, |row| push(row)),
        3 => union::<3>(cursors, |row| push(row)),
        4 => union::<4>(cursors, |row| push(row)),
        _ => union::<MAX_ARITY>(cursors, |row| push(row)),
    }?;
    Ok((writer.finish()?, ascends))
}

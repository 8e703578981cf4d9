//! Writing the changes to each index as a layer, or into its tree.

use super::{Effort, RATIO};
use crate::error::Result;
use crate::generation::{Generation, Layer, as_edge_table};
use crate::ids::Id;
use crate::index::{Index, Row};
use crate::parallel;
use crate::snapshot::State;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Overlay;
use crate::tree::{Tree, TreeWriter};

/// A tree is rewritten once it has no more than this many rows for each that lies over it. An edit that
/// spills is likely to do so again, and puts it off.
const ROWS_PER_PENDING: u64 = 16;
const ROWS_PER_PENDING_IN_SPILL: u64 = 2;
const COPIED_ROWS: usize = 8192;

/// What is written of an index.
#[derive(Clone, Copy)]
enum Task {
    Tree,
    /// One layer in the place of those from this one on.
    Layer(usize),
}

pub(super) fn compact(state: &State, effort: Effort, generation: &mut Generation) -> Result<()> {
    let indexes = Index::ALL.into_iter().filter(|index| *index != Index::EdgeTable);
    let written = parallel::map(indexes, rayon::current_num_threads(), |index| {
        let Some(task) = plan(state, index, effort)? else { return Ok(Vec::new()) };
        let (layer, in_id_order) = write(state, index, task)?;
        let mut written = vec![(index, task, layer.clone())];
        if index == Index::TypeSourceTarget {
            // The two may share a tree, so they go together.
            let table = match task {
                Task::Tree if in_id_order => Layer { added: as_edge_table(&layer.added), ..layer },
                _ => write(state, Index::EdgeTable, task)?.0,
            };
            written.push((Index::EdgeTable, task, table));
        }
        Ok(written)
    })?;
    for (index, task, layer) in written.into_iter().flatten() {
        match task {
            Task::Tree => generation.set_tree(index, layer.added),
            Task::Layer(from) => {
                let layers = &mut generation.layers[index as usize];
                layers.truncate(from);
                layers.extend(Some(layer).filter(|layer| layer.rows() > 0));
            }
        }
    }
    Ok(())
}

fn has_removals(state: &State, index: Index, from: usize) -> bool {
    state.generation.layers[index as usize][from..].iter().any(|layer| layer.removed.rows() > 0)
        || state.deltas[index as usize].iter().any(|(_, weight)| *weight < 0)
}

/// The layers from one on and the delta, at their first row.
fn overlay(state: &State, index: Index, from: usize) -> Result<Overlay> {
    let mut overlay =
        Overlay::new(&state.layers_for_scans(index, from)?, &state.deltas[index as usize]);
    overlay.seek(&Row::default()).map(|()| overlay)
}

/// An index's tree, and all that lies over it.
pub(super) fn whole(state: &State, index: Index) -> Result<(Tree, Overlay)> {
    Ok((state.generation.trees[index as usize].for_scans()?, overlay(state, index, 0)?))
}

fn plan(state: &State, index: Index, effort: Effort) -> Result<Option<Task>> {
    let (layers, changes) =
        (&state.generation.layers[index as usize], state.deltas[index as usize].len() as u64);
    let pending = changes + layers.iter().map(Layer::rows).sum::<u64>();
    let share = if effort == Effort::Spill { ROWS_PER_PENDING_IN_SPILL } else { ROWS_PER_PENDING };
    if pending == 0 {
        return Ok(None);
    }
    if effort == Effort::Full || pending * share >= state.generation.trees[index as usize].rows() {
        return Ok(Some(Task::Tree));
    }
    if effort == Effort::Purge && has_removals(state, index, 0) {
        let mut rows = overlay(state, index, 0)?;
        while rows.current().is_some_and(|(_, weight)| *weight >= 0) {
            rows.advance()?;
        }
        return Ok(Some(if rows.current().is_some() { Task::Tree } else { Task::Layer(0) }));
    }
    let (mut from, mut size) = (layers.len(), changes);
    while from > 0 && layers[from - 1].rows() < size * RATIO {
        from -= 1;
        size += layers[from].rows();
    }
    Ok((changes > 0).then_some(Task::Layer(from)))
}

/// The new layer, or the new tree as one, and whether its last column is known to ascend.
fn write(state: &State, index: Index, task: Task) -> Result<(Layer, bool)> {
    let (folder, epoch) = (&state.generation.folder, state.generation.epoch + 1);
    let writer = || TreeWriter::new(folder, index.name(), index.arity());
    let rows = match task {
        Task::Tree => whole(state, index)?,
        Task::Layer(from) if !has_removals(state, index, from) => {
            // The oldest is the largest, and is read far faster as a tree.
            match state.generation.layers[index as usize].get(from) {
                Some(oldest) => (oldest.added.for_scans()?, overlay(state, index, from + 1)?),
                None => (Tree::default(), overlay(state, index, from)?),
            }
        }
        Task::Layer(from) => {
            let (mut rows, mut added, mut removed) =
                (overlay(state, index, from)?, writer(), writer());
            while let Some((row, weight)) = rows.current() {
                match weight {
                    1.. => added.push(row)?,
                    ..0 => removed.push(row)?,
                    0 => {}
                }
                rows.advance()?;
            }
            return Ok((
                Layer { added: added.finish()?, removed: removed.finish()?, epoch },
                false,
            ));
        }
    };
    let (added, ascends) = copy(rows, index, writer(), |_| ())?;
    Ok((Layer { added, removed: Tree::default(), epoch }, ascends))
}

/// The first place in some columns, from one on, whose row is not before a given one. It is mostly near.
#[inline]
fn place_of(row: &Row, columns: &[Vec<Id>], from: usize) -> usize {
    let is_before = |at: usize| {
        let differing = columns.iter().zip(row).find(|(ids, id)| ids[at] != **id);
        differing.is_some_and(|(ids, id)| ids[at] < *id)
    };
    let (mut start, mut end, mut step) = (from, columns[0].len(), 1);
    while start < end {
        let at = start + (step - 1).min((end - start) / 2);
        if is_before(at) {
            start = at + 1
        } else {
            end = at
        }
        step = step.saturating_mul(2);
    }
    start
}

/// Writes what `refine` leaves of the rows of a tree and its overlay, which it gets as columns. Tells whether the
/// last ascends.
///
/// The tree is unpacked in bulk and merged afterwards, since a cursor would unpack a few rows between each two changes.
pub(super) fn copy(
    (tree, mut changes): (Tree, Overlay),
    index: Index,
    mut writer: TreeWriter,
    mut refine: impl FnMut(&mut [Vec<Id>]),
) -> Result<(Tree, bool)> {
    let (mut last, mut ascends) = (Id::NULL, true);
    let mut write = |columns: &mut [Vec<Id>]| {
        refine(columns);
        ascends = ascends
            && columns[index.arity() - 1].iter().all(|id| std::mem::replace(&mut last, *id) < *id);
        writer.extend(columns).map(|()| columns.iter_mut().for_each(Vec::clear))
    };
    let [mut stored, mut merged] = [(); 2].map(|()| vec![Vec::new(); index.arity()]);
    let (mut rows, mut has_more) = (Cursor::over(&tree)?, true);
    while has_more {
        let count = rows.read(&[0, 1, 2, 3, 4][..index.arity()], &mut stored, COPIED_ROWS)?;
        let mut from = 0;
        has_more = count == COPIED_ROWS;
        while let Some((row, weight)) = changes.current()
            && let at = place_of(row, &stored, from)
            && (at < count || !has_more)
        {
            for ((out, ids), id) in merged.iter_mut().zip(&stored).zip(row) {
                if from < at {
                    out.extend_from_slice(&ids[from..at]);
                }
                if *weight > 0 {
                    out.push(*id);
                }
            }
            from = count.min(at + usize::from(*weight < 0));
            changes.advance()?;
            if merged[0].len() >= COPIED_ROWS {
                write(&mut merged)?;
            }
        }
        for (out, ids) in merged.iter_mut().zip(&mut stored) {
            out.extend_from_slice(&ids[from..]);
            ids.clear();
        }
        write(&mut merged)?;
    }
    Ok((writer.finish()?, ascends))
}

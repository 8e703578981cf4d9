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
        Task::Tree => state.scan(index)?,
        Task::Layer(from) if !has_removals(state, index, from) => {
            // The oldest is the largest, and is read far faster as a tree.
            let mut layers = state.layers_for_scans(index, from)?;
            let oldest = if layers.is_empty() { Tree::default() } else { layers.remove(0).added };
            Cursor::new(&oldest, &layers, &state.deltas[index as usize]).selecting_all()?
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

/// Writes what `refine` leaves of a cursor's rows, which it gets as columns. Tells whether the last ascends.
pub(super) fn copy(
    mut rows: Cursor,
    index: Index,
    mut writer: TreeWriter,
    mut refine: impl FnMut(&mut [Vec<Id>]),
) -> Result<(Tree, bool)> {
    let (mut columns, mut last, mut ascends) = (vec![Vec::new(); index.arity()], Id::NULL, true);
    while rows.read(&[0, 1, 2, 3, 4][..index.arity()], &mut columns, COPIED_ROWS)? > 0 {
        refine(&mut columns);
        ascends = ascends
            && columns[index.arity() - 1].iter().all(|id| std::mem::replace(&mut last, *id) < *id);
        writer.extend(&columns)?;
        columns.iter_mut().for_each(Vec::clear);
    }
    Ok((writer.finish()?, ascends))
}

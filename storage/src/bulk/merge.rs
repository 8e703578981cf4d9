//! Merging a snapshot, its delta and an import's trees into one new generation.
//!
//! Ids never change, so this is a merge of sorted rows. A tree that nothing touches keeps its file.

use super::indexes::place_literals;
use crate::dictionary::{Part, Tail, merge_parts};
use crate::error::Result;
use crate::generation::{Generation, as_edge_table};
use crate::ids::Id;
use crate::index::{Index, MAX_ARITY};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::statistics;
use crate::sort::Workspace;
use crate::tree::{Tree, TreeWriter};

/// Each part of a section but the first is at least this many times as large as the next, which
/// keeps the parts few and rewrites each term only a few times.
const PART_RATIO: u64 = 4;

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

/// A generation without trees whose dictionary holds the terms of `base` and then those of `fresh`.
pub(super) fn with_terms(base: &Snapshot, fresh: &Generation, memory: usize) -> Result<Generation> {
    let mut generation = Generation::empty(&fresh.folder);
    for (section, parts) in generation.dictionary.iter_mut().enumerate() {
        parts.clone_from(&base.generation().dictionary[section]);
        let mut append = |newest: &[Part], tail: &Tail| -> Result<()> {
            let (mut from, mut size) =
                (parts.len(), tail.len() + newest.first().map_or(0, Part::len));
            while from > 1 && size > 0 && parts[from - 1].len() < size * PART_RATIO {
                from -= 1;
                size += parts[from].len();
            }
            let mut merged = [&parts.split_off(from), newest].concat();
            if merged.len() > 1 || tail.len() > 0 {
                merged = Vec::from_iter(merge_parts(&fresh.folder, &merged, tail, memory)?);
            }
            parts.append(&mut merged);
            Ok(())
        };
        append(&[], &base.state().tails[section])?;
        append(&fresh.dictionary[section], &Tail::default())?;
    }
    Ok(generation)
}

/// One generation that holds all of a snapshot.
pub(crate) fn compacted(snapshot: &Snapshot, memory: usize) -> Result<Generation> {
    let generation = snapshot.generation();
    if snapshot.logged_rows() == 0 {
        return Ok(generation.clone());
    }
    let (names, counters) = (generation.names.clone(), snapshot.state().counters);
    merge(snapshot, Generation { names, counters, ..Generation::empty(&generation.folder) }, memory)
}

/// One generation that holds all of `base` and `fresh`, with the names and counters of `fresh`.
/// Every new generation comes from here, and its files are durable.
pub(super) fn merge(base: &Snapshot, mut fresh: Generation, memory: usize) -> Result<Generation> {
    let mut generation = with_terms(base, &fresh, memory)?;
    let (workspace, terms) =
        (Workspace::new(&fresh.folder, memory), Snapshot::new(generation.clone()));
    fresh.trees[Index::KeyPlaceValue as usize] = place_literals(&workspace, &fresh.trees, &terms)?;
    let indexes = Index::ALL.into_iter().filter(|index| *index != Index::EdgeTable);
    let merged = parallel::map(indexes, rayon::current_num_threads(), |index| {
        Ok((index, merge_index(base, &fresh, index)?))
    })?;
    let mut in_id_order = false;
    for (index, (tree, last_column_ascends)) in merged {
        in_id_order |= index == Index::TypeSourceTarget && last_column_ascends;
        generation.trees[index as usize] = tree;
    }
    generation.trees[Index::EdgeTable as usize] = if in_id_order {
        as_edge_table(&generation.trees[Index::TypeSourceTarget as usize])
    } else {
        merge_index(base, &fresh, Index::EdgeTable)?.0
    };
    generation.statistics = statistics::build(&fresh.folder, &generation.trees)?;
    generation.files().iter().try_for_each(|file| file.sync())?;
    Ok(Generation { names: fresh.names, counters: fresh.counters, ..generation })
}

/// The tree of one index and, if it was written anew, whether its last column ascends.
fn merge_index(base: &Snapshot, fresh: &Generation, index: Index) -> Result<(Tree, bool)> {
    let added = &fresh.trees[index as usize];
    if base.rows(index) == 0 {
        return Ok((added.clone(), false));
    }
    if added.rows() == 0 && base.state().deltas[index as usize].is_empty() {
        return Ok((base.generation().trees[index as usize].clone(), false));
    }
    let mut cursors = vec![base.cursor(index), Cursor::over(&added.for_scans()?)?];
    cursors[0].select(&[])?;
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

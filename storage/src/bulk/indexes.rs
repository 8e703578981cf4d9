//! Sorting an import's relations into a tree for each index.
//!
//! Each relation is first sorted in its main order, and its other orders are derived from that tree.
//! Edges that were given as edges keep the order of the input, since other statements refer to
//! them. Triples are numbered after those, in type-source-target order.

use std::collections::BTreeMap;

use triskel_ir::{Named, Names, Origin, Variables};

use super::merge::union;
use super::relations::{Relations, UNNUMBERED};
use super::terms::Numbered;
use crate::error::{Error, Result};
use crate::files::Scratch;
use crate::generation::{Generation, Trees, as_edge_table};
use crate::ids::{Class, Id};
use crate::index::{Index, MAX_ARITY, Row, padded};
use crate::parallel;
use crate::snapshot::{Snapshot, State};
use crate::sort::{RowBuffer, Sort, Workspace};
use crate::tree::{Tree, TreeWriter};

/// Builds a generation that holds what the import adds to `base`, but for the triples with triple
/// terms, which it sets aside.
pub(super) fn build(
    base: &Snapshot,
    numbered: Numbered,
    parts: &BTreeMap<u32, u64>,
    memory: usize,
    names: &Names,
) -> Result<(Generation, Option<Scratch>)> {
    let workspace = &Workspace::new(&base.generation().folder, memory);
    let is_wide = numbered.segments.iter().any(|(segment, _)| segment.has_wide_edges);
    let build = if is_wide { main_orders::<MAX_ARITY> } else { main_orders::<3> };
    let (mut fresh, nested) = build(base, numbered, parts, workspace, names)?;

    use Index::*;
    let has_graphs = fresh.trees[Graphs as usize].rows() > 0;
    let derive = |fresh: &Generation, index, from| derive(workspace, &fresh.trees, index, from);
    // Each comes from the order that leaves only its first column to be sorted, if there is one.
    let mut orders = vec![
        (TargetTypeSource, TypeSourceTarget),
        (SourceTargetType, TargetTypeSource),
        (LabelObject, ObjectLabel),
        (KeyValueObject, KeyObjectValue),
        (ObjectKey, KeyObjectValue),
    ];
    if fresh.trees[EdgeTable as usize].rows() == 0 {
        orders.push((EdgeTable, TypeSourceTarget));
    }
    orders.extend(has_graphs.then_some((GraphTypeSource, TypeSourceTarget)));
    for (index, from) in orders {
        fresh.trees[index as usize] = derive(&fresh, index, from)?;
    }
    let (objects, last) = rayon::join(
        || write_objects(&State::new(fresh.clone())),
        || derive(&fresh, TypeTargetSource, TargetTypeSource),
    );
    (fresh.trees[Objects as usize], fresh.trees[TypeTargetSource as usize]) = (objects?, last?);
    Ok((fresh, nested))
}

/// Builds the first index of each relation, and the edge table if that is the same tree. Only the
/// first `N` columns of an edge can be other than null.
fn main_orders<const N: usize>(
    base: &Snapshot,
    Numbered { segments, table_memory, mut fresh }: Numbered,
    parts: &BTreeMap<u32, u64>,
    workspace: &Workspace,
    names: &Names,
) -> Result<(Generation, Option<Scratch>)> {
    let mut first_edges = BTreeMap::new();
    for (part, edges) in parts {
        first_edges.insert(u64::from(*part), fresh.counters.edge);
        fresh.counters.edge += edges;
    }
    let (Relations { edges, nodes, labels, properties, graphs }, nested) = workspace
        .setting_aside(table_memory, || {
            Relations::<N>::gather(workspace, segments, base, &first_edges)
        })?;
    let plain = [(Index::Graphs, graphs), (Index::DeclaredNodes, nodes)];
    for (index, buffer) in plain {
        fresh.trees[index as usize] = Sort::of_buffer(buffer).into_tree(index.name(), 1)?;
    }
    fresh.trees[Index::ObjectLabel as usize] =
        Sort::of_buffer(labels).into_tree(Index::ObjectLabel.name(), 2)?;
    fresh.trees[Index::KeyObjectValue as usize] =
        write_properties(base, &fresh, properties, names)?;
    let (edges, in_id_order) = write_edges(base, edges, &mut fresh.counters.edge)?;
    if in_id_order {
        fresh.trees[Index::EdgeTable as usize] = as_edge_table(&edges);
    }
    fresh.trees[Index::TypeSourceTarget as usize] = edges;
    Ok((fresh, nested))
}

/// Builds an index from another of its relation that has all its columns.
pub(crate) fn derive(
    workspace: &Workspace,
    trees: &Trees,
    index: Index,
    from: Index,
) -> Result<Tree> {
    let place = |column| from.columns().iter().position(|other| other == column);
    let columns = Vec::from_iter(index.columns().iter().filter_map(place));
    let (tree, name, arity) = (&trees[from as usize], index.name(), index.arity());
    match arity {
        2 => Sort::<2>::of_tree(workspace, tree, &columns)?.into_tree(name, arity),
        MAX_ARITY => Sort::<MAX_ARITY>::of_tree(workspace, tree, &columns)?.into_tree(name, arity),
        4 if trees[Index::Graphs as usize].rows() > 0 => {
            Sort::<4>::of_tree(workspace, tree, &columns)?.into_tree(name, arity)
        }
        // A fourth column is the graph, which is null.
        _ => Sort::<3>::of_tree(workspace, tree, &columns)?.into_tree(name, arity),
    }
}

/// Builds the index of the places of the typed literals that a state has, given their terms.
pub(crate) fn place_literals(
    workspace: &Workspace,
    state: &State,
    terms: &Snapshot,
) -> Result<Tree> {
    let rows = RowBuffer::<4>::new(workspace);
    parallel::map(Index::BY_VALUE, workspace.threads().min(2), |index| {
        let (mut out, mut terms) = (rows.appender(), terms.terms());
        let cursor = state.scan(index)?;
        terms
            .each_placed(cursor, |[key, scale, place, id, _]| out.push([key, scale, place, id]))?;
        out.flush()
    })?;
    Sort::of_buffer(rows).into_tree(Index::KeyPlaceValue.name(), 4)
}

/// Keeps the rows that pass a test, at the start of their slice.
#[inline]
fn retain<T: Copy>(rows: &mut [T], mut test: impl FnMut(&mut T) -> Result<bool>) -> Result<&[T]> {
    let mut kept = 0;
    for at in 0..rows.len() {
        if test(&mut rows[at])? {
            rows[kept] = rows[at];
            kept += 1;
        }
    }
    Ok(&rows[..kept])
}

/// Writes the type-source-target tree, and tells whether its ids ascend. A triple becomes an edge
/// only if its graph has no such edge, in this import or before it.
fn write_edges<const N: usize>(
    base: &Snapshot,
    edges: RowBuffer<N>,
    next_edge: &mut u64,
) -> Result<(Tree, bool)> {
    let index = Index::TypeSourceTarget;
    let mut existing = (base.rows(index) > 0).then(|| base.cursor(index));
    let given_id = |row: &[Id; N]| row.get(4).copied().filter(|id| *id != UNNUMBERED);
    let (mut previous, mut last_id, mut in_id_order) = (Row::default(), Id::NULL, true);
    let tree = Sort::of_buffer(edges).refined(index.name(), index.arity(), |rows, leaves| {
        let rows = match (N, &mut existing) {
            (3, None) => rows,
            (_, existing) => retain(rows, |row| {
                let is_repeat = std::mem::replace(&mut previous, padded(row))[..4] == previous[..4];
                Ok(match existing {
                    _ if given_id(row).is_some() => true,
                    Some(cursor) if !is_repeat => !cursor.contains(&previous[..4])?,
                    _ => !is_repeat,
                })
            })?,
        };
        for column in 0..4 {
            let id = |row: &[Id; N]| row.get(column).copied().unwrap_or_default();
            leaves.extend_column(column, rows.iter().map(id));
        }
        let id = |row| {
            let id = given_id(row).unwrap_or_else(|| {
                *next_edge += 1;
                Id::new(Class::Edge, *next_edge - 1)
            });
            in_id_order &= std::mem::replace(&mut last_id, id) < id;
            id
        };
        leaves.extend_column(4, rows.iter().map(id));
        Ok(())
    })?;
    Ok((tree, in_id_order))
}

fn write_properties(
    base: &Snapshot,
    fresh: &Generation,
    properties: RowBuffer<4>,
    names: &Names,
) -> Result<Tree> {
    let index = Index::KeyObjectValue;
    let mut existing = (base.rows(index) > 0).then(|| base.cursor(index));
    let mut previous = Row::default();
    let mut is_new = |row: &mut [Id; 4]| {
        let [key, object, origin, value] = *row;
        let held = match &mut existing {
            _ if previous[..2] == [key, object] => Some(previous),
            Some(cursor) => cursor.first(&[key, object])?,
            None => None,
        };
        (previous, row[2]) = (padded(&[key, object, value]), value);
        let Some(other) = held.filter(|held| *held != previous) else { return Ok(held.is_none()) };
        let origin = Origin { part: (origin.bits() >> 32) as u32, line: origin.bits() as u32 };
        let mut terms = Snapshot::from(super::merge::with_terms(base, fresh)).terms();
        let mut name = |id| -> Result<String> {
            Ok(Named::new(&terms.value(id)?, &Variables::default(), names).to_string())
        };
        let values = Box::new([name(other[2])?, name(value)?]);
        Err(Error::PropertyConflict { object: name(object)?, key: name(key)?, values, origin })
    };
    Sort::of_buffer(properties).refined(index.name(), index.arity(), |rows, leaves| {
        retain(rows, &mut is_new).map(|rows| leaves.extend(rows))
    })
}

/// The indexes whose first columns together hold every object.
pub(crate) const OBJECT_SOURCES: [Index; 6] = [
    Index::DeclaredNodes,
    Index::SourceTargetType,
    Index::TargetTypeSource,
    Index::EdgeTable,
    Index::ObjectLabel,
    Index::ObjectKey,
];

pub(crate) fn write_objects(state: &State) -> Result<Tree> {
    let cursors = OBJECT_SOURCES.into_iter().map(|index| state.scan(index));
    let mut writer = TreeWriter::new(&state.generation.folder, Index::Objects.name(), 1);
    union::<1>(cursors.collect::<Result<_>>()?, |row| writer.push(row))?;
    writer.finish()
}

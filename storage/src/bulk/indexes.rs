//! Sorting an import's statements into a tree for each index.
//!
//! Each relation is first sorted in its main order, and its other orders are derived from that tree.
//! Edges that were given as edges keep the order of the input, since other statements refer to
//! them. Triples are numbered after those, in type-source-target order.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use triskel_ir::{Named, Names, Origin, Variables};

use super::derive::derive;
use super::fold::union;
use super::nested::NestedWriter;
use super::sink::{Segment, Statement};
use super::sorter::{Sorted, Sorter};
use super::terms::Numbered;
use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::files::Scratch;
use crate::generation::{Generation, as_edge_table};
use crate::ids::{Class, Id};
use crate::index::{Index, Row, padded};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::tree::{Tree, TreeWriter};

/// The most segments that are translated, or indexes that are sorted, at once. They share the memory.
const MOST_WORKERS: usize = 4;

/// The statements by kind, with final ids.
struct Relations<'a> {
    /// type, source, target
    triples: Sorter<'a, 3>,
    /// type, source, target, graph, and the id if there is one yet
    edges: Sorter<'a, 5>,
    nodes: Sorter<'a, 1>,
    labels: Sorter<'a, 2>,
    /// object, key, origin, value
    properties: Sorter<'a, 4>,
    graphs: Sorter<'a, 1>,
    /// The last graph that was added to `graphs`, or null.
    last_graph: Id,
    /// The graph of the next edge that has an id.
    next_graph: Id,
    nested: NestedWriter<'a>,
}

impl Relations<'_> {
    #[inline]
    fn add(&mut self, kind: Statement, [a, b, c, d]: [Id; 4]) -> Result<()> {
        match kind {
            Statement::Triple => self.triples.push([b, a, c]),
            Statement::Quad => {
                self.add_graph(d)?;
                self.edges.push([b, a, c, d, Id::NULL])
            }
            Statement::Edge => self.edges.push([b, a, c, std::mem::take(&mut self.next_graph), d]),
            Statement::InGraph => {
                self.next_graph = a;
                self.add_graph(a)
            }
            Statement::Node => self.nodes.push([a]),
            Statement::Label => self.labels.push([a, b]),
            Statement::Property => self.properties.push([a, b, d, c]),
            Statement::Graph => self.add_graph(a),
            Statement::Part => {
                self.nested.parts.push(a);
                Ok(())
            }
            Statement::Nested => self.nested.end(a),
        }
    }

    fn add_graph(&mut self, graph: Id) -> Result<()> {
        if std::mem::replace(&mut self.last_graph, graph) == graph {
            Ok(())
        } else {
            self.graphs.push([graph])
        }
    }

    /// Spills if the sorters together hold too much.
    fn keep_within(&mut self, memory: usize) -> Result<()> {
        let Self { triples, edges, nodes, labels, properties, .. } = self;
        let held = [
            triples.memory(),
            edges.memory(),
            nodes.memory(),
            labels.memory(),
            properties.memory(),
        ];
        if held.iter().sum::<usize>() > memory {
            triples.vacate()?;
            edges.vacate()?;
            nodes.vacate()?;
            labels.vacate()?;
            properties.vacate()?;
        }
        Ok(())
    }
}

/// Builds a generation that holds what the import adds to `base`, but for the triples with triple
/// terms, which it sets aside.
pub(super) fn build(
    base: &Snapshot,
    Numbered { segments, mut fresh }: Numbered,
    parts: &BTreeMap<u32, u64>,
    memory: usize,
    names: &Names,
) -> Result<(Generation, Option<Scratch>)> {
    let folder = &base.generation().folder;
    let mut first_edges = BTreeMap::new();
    for (part, edges) in parts {
        first_edges.insert(u64::from(*part), fresh.counters.edge);
        fresh.counters.edge += edges;
    }
    let mut relations = Relations {
        triples: Sorter::new(folder, memory),
        edges: Sorter::new(folder, memory),
        nodes: Sorter::new(folder, memory),
        labels: Sorter::new(folder, memory),
        properties: Sorter::new(folder, memory),
        graphs: Sorter::new(folder, memory / 8),
        last_graph: Id::NULL,
        next_graph: Id::NULL,
        nested: NestedWriter::new(folder),
    };
    let statements = segments.iter().map(|(segment, _)| segment.count).sum();
    relations.triples.expect(statements);
    relations.edges.expect(fresh.counters.edge - base.state().counters.edge);
    let relations = Mutex::new(relations);
    // A worker to spare goes on while another waits for the lock or for the disk.
    let most_workers = (parallel::threads() + 1).min(MOST_WORKERS);
    // Two runs take turns, and the next two may start before those end.
    let tables = 4 * segments.iter().map(|(_, ids)| ids.memory()).max().unwrap_or(0);
    let for_rows = memory - tables.clamp(memory / 8, memory / 2);
    parallel::map(segments, most_workers, |(segment, translation)| {
        translate(segment, &translation.ids()?, base, &first_edges, |statements| {
            let mut relations = relations.lock().unwrap_or_else(PoisonError::into_inner);
            statements.iter().try_for_each(|(kind, row)| relations.add(*kind, *row))?;
            relations.keep_within(for_rows)
        })
    })?;
    let relations = relations.into_inner().unwrap_or_else(PoisonError::into_inner);

    let Relations {
        mut triples,
        mut edges,
        nodes,
        labels,
        mut properties,
        graphs,
        last_graph,
        nested,
        ..
    } = relations;
    let has_named_graphs = !last_graph.is_null();
    fresh.trees[Index::Graphs as usize] = graphs.into_tree(Index::Graphs.name())?;
    let mut next_edge = fresh.counters.edge;
    let (edges, others) = parallel::both(
        || write_edges(base, triples.finish()?, edges.finish()?, &mut next_edge),
        || {
            let labels = labels.into_tree(Index::ObjectLabel.name())?;
            let properties = write_properties(base, &fresh, properties.finish()?, names)?;
            Ok::<_, Error>((labels, properties, nodes.into_tree(Index::DeclaredNodes.name())?))
        },
    );
    let ((edges, in_id_order), (labels, properties, nodes)) = (edges?, others?);
    (fresh.trees[Index::DeclaredNodes as usize], fresh.counters.edge) = (nodes, next_edge);

    let derive_all = |indexes: Vec<(Index, &Tree)>| {
        let workers = indexes.iter().filter(|job| job.1.rows() > 0).count().clamp(1, most_workers);
        parallel::map(indexes, workers, |(index, from)| {
            let derive = match index {
                Index::EdgeTable => derive::<5>,
                Index::LabelObject => derive::<2>,
                _ if has_named_graphs => derive::<4>,
                _ => derive::<3>,
            };
            Ok((index, derive(folder, index, from, memory / workers)?))
        })
    };
    // The objects need the first of these, and are listed while the others are built.
    let mut first = vec![(Index::SourceTargetType, &edges), (Index::TargetTypeSource, &edges)];
    first.extend((!in_id_order).then_some((Index::EdgeTable, &edges)));
    let mut second = vec![
        (Index::TypeTargetSource, &edges),
        (Index::KeyValueObject, &properties),
        (Index::LabelObject, &labels),
    ];
    second.extend(has_named_graphs.then_some((Index::GraphTypeSource, &edges)));
    let main = [
        (Index::TypeSourceTarget, edges.clone()),
        (Index::EdgeTable, as_edge_table(&edges)),
        (Index::ObjectLabel, labels.clone()),
        (Index::ObjectKeyValue, properties.clone()),
    ];
    for (index, tree) in main.into_iter().chain(derive_all(first)?) {
        fresh.trees[index as usize] = tree;
    }
    let (second, objects) = parallel::both(|| derive_all(second), || write_objects(&fresh));
    for (index, tree) in second?.into_iter().chain([(Index::Objects, objects?)]) {
        fresh.trees[index as usize] = tree;
    }
    Ok((fresh, nested.finish()?))
}

/// Gives a segment's statements their final ids, and hands them on some at a time. Statements that
/// belong together stay together.
fn translate(
    segment: Segment,
    ids: &[Id],
    base: &Snapshot,
    first_edges: &BTreeMap<u64, u64>,
    mut take: impl FnMut(&[(Statement, [Id; 4])]) -> Result<()>,
) -> Result<()> {
    let mut known = (!base.state().is_empty(Index::ReifierEdge)).then(|| base.terms());
    let (mut left, mut batch) = (segment.count, Vec::new());
    let mut statements = segment.statements.read()?;
    while left > 0 {
        let goes_on = |batch: &[(Statement, _)]| {
            batch.len() < 4096
                || matches!(batch.last(), Some((Statement::Part | Statement::InGraph, _)))
        };
        batch.clear();
        while left > 0 && goes_on(&batch) {
            batch.push(Statement::read(&mut statements)?);
            left -= 1;
        }
        // The look-ups have a loop to themselves, so that their waits for memory overlap.
        let first_local = Class::Local.range().first.bits();
        for id in batch.iter_mut().flat_map(|statement| &mut statement.1) {
            let number = id.bits().wrapping_sub(first_local) as usize;
            *id = *std::hint::select_unpredictable(
                number < ids.len(),
                &ids[number.min(ids.len() - 1)],
                &*id,
            );
        }
        for id in batch.iter_mut().flat_map(|statement| &mut statement.1) {
            if id.is_edge() {
                let first =
                    first_edges.get(&(id.payload() >> 32)).ok_or_else(|| statements.malformed())?;
                *id = Id::new(Class::Edge, first + (id.payload() & 0xFFFF_FFFF));
            } else if id.bits() >= first_local {
                return Err(statements.malformed());
            } else if let Some(known) = &mut known {
                *id = known.standing_for(*id)?;
            }
        }
        take(&batch)?;
    }
    Ok(())
}

/// Writes the type-source-target tree, and tells whether its ids ascend. A triple becomes an edge
/// only if its graph has no such edge, in this import or before it.
fn write_edges(
    base: &Snapshot,
    mut triples: Sorted<3>,
    mut edges: Sorted<5>,
    next_edge: &mut u64,
) -> Result<(Tree, bool)> {
    let index = Index::TypeSourceTarget;
    let mut writer =
        TreeWriter::new(&base.generation().folder, index.name(), index.arity()).with_helper();
    let mut existing = (base.rows(index) > 0).then(|| base.cursor(index));
    let (mut triple, mut edge) = (triples.next()?, edges.next()?);
    let (mut last_id, mut in_id_order) = (Id::NULL, true);
    loop {
        let mut row: Row = match (triple.map(|triple| padded(&triple)), edge) {
            (Some(row), other) if other.is_none_or(|other| row < other) => {
                triple = triples.next()?;
                row
            }
            (_, Some(row)) => {
                edge = edges.next()?;
                row
            }
            _ => return Ok((writer.finish()?, in_id_order)),
        };
        if row[4].is_null() {
            let held = match &mut existing {
                Some(cursor) => cursor.contains(&row[..4])?,
                None => false,
            };
            if held || edge.is_some_and(|next| next[..4] == row[..4]) {
                continue;
            }
            row[4] = Id::new(Class::Edge, *next_edge);
            *next_edge += 1;
        }
        in_id_order &= std::mem::replace(&mut last_id, row[4]) < row[4];
        writer.push(&row)?;
    }
}

fn write_properties(
    base: &Snapshot,
    fresh: &Generation,
    mut properties: Sorted<4>,
    names: &Names,
) -> Result<Tree> {
    let index = Index::ObjectKeyValue;
    let mut writer = TreeWriter::new(&fresh.folder, index.name(), index.arity()).with_helper();
    let (mut existing, mut previous) = (base.cursor(index), Row::default());
    while let Some([object, key, origin, value]) = properties.next()? {
        let held = if previous[..2] == [object, key] {
            Some(previous)
        } else {
            existing.first(&[object, key])?
        };
        previous = padded(&[object, key, value]);
        match held {
            None => writer.push(&previous)?,
            Some(held) if held == previous => {}
            Some(_) => {
                let origin =
                    Origin { part: (origin.bits() >> 32) as u32, line: origin.bits() as u32 };
                let mut terms = Snapshot::new(super::fold::with_terms(base, fresh, 0)?).terms();
                let mut name = |id| -> Result<String> {
                    Ok(Named::new(&terms.value(id)?, &Variables::default(), names).to_string())
                };
                return Err(Error::PropertyConflict {
                    object: name(object)?,
                    key: name(key)?,
                    origin,
                });
            }
        }
    }
    writer.finish()
}

/// The indexes whose first columns together hold every object.
pub(crate) const OBJECT_SOURCES: [Index; 6] = [
    Index::DeclaredNodes,
    Index::SourceTargetType,
    Index::TargetTypeSource,
    Index::EdgeTable,
    Index::ObjectLabel,
    Index::ObjectKeyValue,
];

fn write_objects(fresh: &Generation) -> Result<Tree> {
    let cursors = OBJECT_SOURCES
        .into_iter()
        .map(|index| Cursor::over(&fresh.trees[index as usize].for_scans()?));
    let mut writer = TreeWriter::new(&fresh.folder, Index::Objects.name(), 1);
    union::<1>(cursors.collect::<Result<_>>()?, |row| writer.push(row))?;
    writer.finish()
}

//! Giving statements their final ids, and buffering them by relation.

use std::collections::BTreeMap;
use std::hint::{black_box, select_unpredictable};
use std::sync::{Arc, Mutex, PoisonError};

use super::nested::NestedWriter;
use super::run_terms::Translation;
use super::statements::{Local, Segment, Statement};
use crate::error::Result;
use crate::files::Scratch;
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row};
use crate::parallel;
use crate::snapshot::Snapshot;
use crate::sort::{Appender, RowBuffer, Workspace};

/// The id of a triple that is yet to become an edge. It sorts after the edges that say the same.
pub(super) const UNNUMBERED: Id = IdRange::ALL.last;

/// How many statements are translated at once.
const BATCH: u64 = 512;

/// The statements by kind.
pub(super) struct Relations<'a, const N: usize> {
    /// The first `N` of type, source, target, graph and id
    pub edges: RowBuffer<'a, N>,
    pub nodes: RowBuffer<'a, 1>,
    pub labels: RowBuffer<'a, 2>,
    /// key, object, origin, value
    pub properties: RowBuffer<'a, 4>,
    pub graphs: RowBuffer<'a, 1>,
}

/// Adds one segment to the relations.
struct Adder<'r, 'a, const N: usize> {
    edges: Appender<'r, 'a, N>,
    nodes: Appender<'r, 'a, 1>,
    labels: Appender<'r, 'a, 2>,
    properties: Appender<'r, 'a, 4>,
    graphs: Appender<'r, 'a, 1>,
    /// The last graph that was added to `graphs`, or null.
    last_graph: Id,
    /// The graph of the next edge that has an id.
    next_graph: Id,
    /// The parts so far of a triple that has a triple term.
    parts: Vec<Id>,
    nested: &'r Mutex<NestedWriter<'a>>,
}

impl<'a, const N: usize> Relations<'a, N> {
    /// The relations of some segments, and the triples with triple terms that are set aside.
    /// `first_edges` has the number of each part's first edge.
    pub fn gather(
        workspace: &'a Workspace,
        segments: Vec<(Segment, [Arc<Translation>; 2])>,
        base: &Snapshot,
        first_edges: &BTreeMap<u64, u64>,
    ) -> Result<(Self, Option<Scratch>)> {
        let relations = Self {
            edges: RowBuffer::new(workspace),
            nodes: RowBuffer::new(workspace),
            labels: RowBuffer::new(workspace),
            properties: RowBuffer::new(workspace),
            graphs: RowBuffer::new(workspace),
        };
        let nested = Mutex::new(NestedWriter::new(workspace.folder()));
        let workers = workspace.threads().min(segments.len());
        parallel::map(segments, workers, |(segment, [names, values])| {
            let mut adder = Adder {
                edges: relations.edges.appender(),
                nodes: relations.nodes.appender(),
                labels: relations.labels.appender(),
                properties: relations.properties.appender(),
                graphs: relations.graphs.appender(),
                last_graph: Id::NULL,
                next_graph: Id::NULL,
                parts: Vec::new(),
                nested: &nested,
            };
            let (names, values) = (names.ids()?, values.ids()?);
            translate(segment, [&names, &values], base, first_edges, |statements| {
                statements.iter().try_for_each(|(kind, row)| adder.add(*kind, *row))
            })?;
            adder.finish()
        })?;
        Ok((relations, nested.into_inner().unwrap_or_else(PoisonError::into_inner).finish()?))
    }
}

impl<const N: usize> Adder<'_, '_, N> {
    #[inline]
    fn add(&mut self, kind: Statement, [a, b, c, d]: [Id; 4]) -> Result<()> {
        match kind {
            Statement::Triple => self.add_edge([b, a, c, Id::NULL, UNNUMBERED]),
            Statement::Quad => {
                self.add_graph(d)?;
                self.add_edge([b, a, c, d, UNNUMBERED])
            }
            Statement::Edge => {
                let graph = std::mem::take(&mut self.next_graph);
                self.add_edge([b, a, c, graph, d])
            }
            Statement::InGraph => {
                self.next_graph = a;
                self.add_graph(a)
            }
            Statement::Node => self.nodes.push([a]),
            Statement::Label => self.labels.push([a, b]),
            Statement::Property => self.properties.push([b, a, d, c]),
            Statement::Graph => self.add_graph(a),
            Statement::Part => {
                self.parts.push(a);
                Ok(())
            }
            Statement::Nested => {
                let mut nested = self.nested.lock().unwrap_or_else(PoisonError::into_inner);
                nested.push(a, &self.parts).map(|()| self.parts.clear())
            }
        }
    }

    #[inline]
    fn add_edge(&mut self, row: Row) -> Result<()> {
        self.edges.push(std::array::from_fn(|at| row[at]))
    }

    fn add_graph(&mut self, graph: Id) -> Result<()> {
        if std::mem::replace(&mut self.last_graph, graph) == graph {
            Ok(())
        } else {
            self.graphs.push([graph])
        }
    }

    fn finish(mut self) -> Result<()> {
        self.edges.flush()?;
        self.nodes.flush()?;
        self.labels.flush()?;
        self.properties.flush()?;
        self.graphs.flush()
    }
}

/// Gives a segment's statements their final ids, and hands them on some at a time.
fn translate(
    segment: Segment,
    tables: [&[Id]; 2],
    base: &Snapshot,
    first_edges: &BTreeMap<u64, u64>,
    mut take: impl FnMut(&[(Statement, [Id; 4])]) -> Result<()>,
) -> Result<()> {
    let mut known = (!base.state().is_empty(Index::ReifierEdge)).then(|| base.terms());
    let (mut left, mut batch, mut entries) = (segment.count, Vec::new(), Vec::new());
    let mut statements = segment.statements.read();
    // The part of the last edge, and the number of its first.
    let mut part: Option<(&u64, &u64)> = None;
    while left > 0 {
        Statement::read(&mut statements, left.min(BATCH) as usize, &mut batch)?;
        left -= batch.len() as u64;
        let needs_more = look_up(&mut batch, tables, &mut entries) || known.is_some();
        let unfinished = if needs_more { &mut batch[..] } else { &mut [] };
        for id in unfinished.iter_mut().flat_map(|statement| &mut statement.1) {
            if id.is_edge() {
                let number = id.payload() >> 32;
                let found = part.filter(|(last, _)| **last == number);
                part = found.or_else(|| first_edges.get_key_value(&number));
                let (_, first) = part.ok_or_else(|| statements.malformed())?;
                *id = Id::new(Class::Edge, first + (id.payload() & 0xFFFF_FFFF));
            } else if *id >= Class::Local.range().first {
                return Err(statements.malformed());
            } else if let Some(known) = &mut known {
                *id = known.standing_for(*id)?;
            }
        }
        take(&batch)?;
    }
    Ok(())
}

/// Puts ids in the place of local numbers, and tells whether any id is still provisional.
fn look_up<'t>(
    batch: &mut [(Statement, [Id; 4])],
    tables: [&'t [Id]; 2],
    entries: &mut Vec<[&'t Id; 4]>,
) -> bool {
    let entry = |id: Id| {
        let Local { table, number } = Local::of(id);
        &tables[table][number.min(tables[table].len() - 1)]
    };
    entries.clear();
    entries.extend(batch.iter().map(|(_, row)| row.map(entry)));
    // The tables are read in a loop that does nothing else, so that the waits for memory overlap.
    black_box(entries.as_flattened().iter().fold(0, |all, id| all ^ id.bits()));
    let mut is_provisional = false;
    for ((_, row), entries) in batch.iter_mut().zip(entries) {
        for (id, entry) in row.iter_mut().zip(entries) {
            let Local { table, number } = Local::of(*id);
            *id = select_unpredictable(number < tables[table].len(), **entry, *id);
            is_provisional |= id.is_edge() | (*id >= Class::Local.range().first);
        }
    }
    is_provisional
}

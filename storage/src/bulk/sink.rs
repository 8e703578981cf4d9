//! What one thread has read, and the runs that it spills.
//!
//! A handle is a provisional id. An inline value is already final. A term with a key, or an
//! anonymous node's label, is a [`Local`] with its place in the current batch. An edge has its part
//! and its number within the part.
//!
//! Names come up again all through a graph, and values seldom do. So each have a table of their own,
//! and the values are spilled early and often, while the names keep their numbers.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use triskel_ir::{Detail, Handle, Sink, SinkError, TermRef, Value};

use super::interner::{CAPACITY, Interner};
use super::nested::Deferred;
use super::run_terms::RunTerms;
use super::statements::{Local, Segment, Statement};
use crate::dictionary::{Encoded, encode_term, encode_value};
use crate::error::{Error, Result};
use crate::files::{Folder, StreamWriter};
use crate::ids::{Class, Id};

/// The two tables of terms. The first also has the labels of anonymous nodes.
const NAMES: usize = 0;
const VALUES: usize = 1;
/// A batch is numbered once it has this many keys or statements, or this many bytes of keys.
const BATCH: (usize, usize) = (384, 1 << 20);
/// Values are spilled at this size, since a larger table would mostly wait for memory and find little.
/// It grows by the second figure with each spill, so that a vast import has few enough to merge.
const VALUES_BYTES: (usize, usize) = (16 << 20, 256 << 10);
/// A run's statements are cut after about so many, so that several threads can translate one run.
const SEGMENT: u64 = 1 << 19;

/// What a sink took in between two spills of its names.
pub(super) struct Run {
    pub names: RunTerms,
    /// Each spill of its values, with the statements that have those.
    pub values: Vec<(RunTerms, Vec<Segment>)>,
}

/// What all sinks have finished.
#[derive(Default)]
pub(super) struct Staged {
    pub runs: Vec<Run>,
    /// How many edges each part made.
    pub parts: BTreeMap<u32, u64>,
}

/// Takes in a graph on one thread. Call [`ImportSink::finish`] at the end.
pub struct ImportSink {
    folder: Folder,
    staged: Arc<Mutex<Staged>>,
    memory: usize,
    terms: [Interner; 2],
    key: Vec<u8>,
    /// The statements that have not been written yet, and the numbers of their keys.
    batch: Vec<(Statement, [Id; 4])>,
    numbers: [Vec<u32>; 2],
    /// The names of the last record with their handles in this batch, and how many the present one has had.
    names: Vec<(String, Option<Handle>)>,
    named: usize,
    /// The segment that is being written.
    statements: Option<StreamWriter>,
    statement_count: u64,
    has_wide_edges: bool,
    segments: Vec<Segment>,
    values: Vec<(RunTerms, Vec<Segment>)>,
    /// The memory at which the values are next spilled.
    values_bytes: usize,
    part: u32,
    edges: u32,
    /// How many triple terms have had a node to stand in for them.
    stand_ins: u64,
}

impl ImportSink {
    pub(super) fn new(folder: &Folder, staged: Arc<Mutex<Staged>>, memory: usize) -> Self {
        Self {
            folder: folder.clone(),
            staged,
            memory: memory.min(CAPACITY.1),
            terms: Default::default(),
            key: Vec::new(),
            batch: Vec::new(),
            numbers: Default::default(),
            names: Vec::new(),
            named: 0,
            statements: None,
            statement_count: 0,
            has_wide_edges: false,
            segments: Vec::new(),
            values: Vec::new(),
            values_bytes: VALUES_BYTES.0,
            part: 0,
            edges: 0,
            stand_ins: 0,
        }
    }

    /// Hands what the sink took in to its import.
    pub fn finish(mut self) -> Result<()> {
        self.start_part(0);
        self.write_batch()?;
        self.spill_values()?;
        self.spill_names()
    }

    fn staged(&self) -> std::sync::MutexGuard<'_, Staged> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The handle of a term. If it has a key, that is in `self.key`.
    #[inline]
    fn handle(&mut self, encoded: Encoded) -> Handle {
        match encoded {
            Encoded::Inline(id) => Handle(id.bits()),
            Encoded::Keyed(class) => keyed(&mut self.terms, class, &self.key),
        }
    }

    #[inline]
    fn push(&mut self, kind: Statement, handles: &[Handle]) {
        let id = |at: usize| handles.get(at).map_or(Id::NULL, |handle| Id::from_bits(handle.0));
        self.batch.push((kind, std::array::from_fn(id)));
    }

    fn write_batch(&mut self) -> Result<()> {
        self.names.iter_mut().for_each(|name| name.1 = None);
        let limits = [self.memory, self.memory.min(self.values_bytes)];
        for ((terms, numbers), limit) in self.terms.iter_mut().zip(&mut self.numbers).zip(limits) {
            if u32::try_from(terms.waiting().1).is_err() {
                return Err(Error::Unstorable("a record of 4 GB"));
            }
            terms.reserve_bytes(limit);
            terms.intern(numbers);
        }
        let statements = match &mut self.statements {
            Some(statements) => statements,
            None if self.batch.is_empty() => return Ok(()),
            none => none.insert(StreamWriter::scratch(&self.folder, "statements")?),
        };
        self.statement_count += self.batch.len() as u64;
        for (kind, ids) in self.batch.drain(..) {
            self.has_wide_edges |= matches!(kind, Statement::Quad | Statement::Edge);
            kind.write(&ids, &self.numbers, statements.buffer());
        }
        statements.drain()?;
        if self.statement_count >= SEGMENT { self.end_segment() } else { Ok(()) }
    }

    fn end_segment(&mut self) -> Result<()> {
        if let Some(statements) = self.statements.take() {
            self.segments.push(Segment {
                statements: statements.into_scratch()?,
                count: std::mem::take(&mut self.statement_count),
                has_wide_edges: std::mem::take(&mut self.has_wide_edges),
            });
        }
        Ok(())
    }

    fn spill_values(&mut self) -> Result<()> {
        self.end_segment()?;
        let terms = std::mem::take(&mut self.terms[VALUES]);
        if !self.segments.is_empty() {
            let terms = RunTerms::write(terms, &self.folder)?;
            self.values.push((terms, std::mem::take(&mut self.segments)));
        }
        Ok(())
    }

    /// Ends the run, whose values must have been spilled.
    fn spill_names(&mut self) -> Result<()> {
        let terms = std::mem::take(&mut self.terms[NAMES]);
        if !self.values.is_empty() {
            let names = RunTerms::write(terms, &self.folder)?;
            let values = std::mem::take(&mut self.values);
            self.staged().runs.push(Run { names, values });
        }
        Ok(())
    }

    fn keep_within_memory(&mut self) -> Result<()> {
        let [names, values] = &self.terms;
        if names.memory() + values.memory() <= self.memory
            && values.memory() <= self.values_bytes
            && names.len().max(values.len()) <= CAPACITY.0
        {
            return Ok(());
        }
        let names_go = names.memory() > self.memory / 4 * 3 || names.len() > CAPACITY.0;
        self.values_bytes += VALUES_BYTES.1;
        self.spill_values()?;
        if names_go { self.spill_names() } else { Ok(()) }
    }
}

#[inline]
fn keyed(terms: &mut [Interner; 2], class: Class, key: &[u8]) -> Handle {
    let table = if matches!(class, Class::Iri | Class::Anonymous) { NAMES } else { VALUES };
    Handle(Local { table, number: terms[table].push(class, key) }.id().bits())
}

/// Whether a value holds an anonymous node or an edge, whose number an import cannot know.
fn holds_numbered_object(value: &Value) -> bool {
    match value {
        Value::Anonymous(_) | Value::Edge(_) => true,
        Value::List(members) => members.iter().any(holds_numbered_object),
        Value::Triple(members) => members.iter().any(holds_numbered_object),
        _ => false,
    }
}

impl Sink for ImportSink {
    fn start_part(&mut self, part: u32) {
        if self.edges > 0 {
            self.staged().parts.insert(self.part, self.edges.into());
        }
        (self.part, self.edges) = (part, 0);
    }

    #[inline]
    fn term(&mut self, term: TermRef<'_>) -> Handle {
        if let TermRef::Iri(iri) = term {
            return keyed(&mut self.terms, Class::Iri, iri.as_bytes());
        }
        self.key.clear();
        let encoded = encode_term(term, &mut self.key);
        self.handle(encoded)
    }

    #[inline]
    fn name(&mut self, iri: &str) -> Handle {
        self.named = (self.named + 1).min(BATCH.0);
        if self.names.len() < self.named {
            self.names.push(Default::default());
        }
        let (last, handle) = &mut self.names[self.named - 1];
        if last != iri {
            iri.clone_into(last);
            *handle = None;
        }
        *handle.get_or_insert_with(|| keyed(&mut self.terms, Class::Iri, iri.as_bytes()))
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        self.key.clear();
        let encoded = encode_value(value, &mut self.key)?;
        if holds_numbered_object(value) {
            return Err(
                Error::Unstorable("an imported value that holds an anonymous object").into()
            );
        }
        Ok(self.handle(encoded))
    }

    fn anonymous(&mut self, scope: u32, label: &str) -> Handle {
        // The length comes before the label, so that `b2` is numbered before `b10`.
        self.key.clear();
        self.key.extend(scope.to_be_bytes());
        self.key.push(label.len().min(255) as u8);
        self.key.extend_from_slice(label.as_bytes());
        self.handle(Encoded::Keyed(Class::Anonymous))
    }

    #[inline]
    fn triple(&mut self, triple: [Handle; 3], graph: Option<Handle>) {
        match graph {
            None => self.push(Statement::Triple, &triple),
            Some(graph) => self.push(Statement::Quad, &[triple[0], triple[1], triple[2], graph]),
        }
    }

    fn nested_triple(&mut self, parts: &[Handle], graph: Option<Handle>) {
        parts.iter().for_each(|part| self.push(Statement::Part, &[*part]));
        self.push(Statement::Nested, &[graph.unwrap_or(Handle(Id::NULL.bits()))]);
    }

    fn graph(&mut self, graph: Handle) {
        self.push(Statement::Graph, &[graph]);
    }

    fn node(&mut self, node: Handle) {
        self.push(Statement::Node, &[node]);
    }

    fn edge(&mut self, source: Handle, edge_type: Handle, target: Handle) -> Handle {
        let id = Id::new(Class::Edge, u64::from(self.part) << 32 | u64::from(self.edges));
        self.edges = self.edges.saturating_add(1);
        self.push(Statement::Edge, &[source, edge_type, target, Handle(id.bits())]);
        Handle(id.bits())
    }

    fn label(&mut self, object: Handle, label: Handle) {
        self.push(Statement::Label, &[object, label]);
    }

    fn property(&mut self, object: Handle, key: Handle, value: Handle, line: u32) {
        let origin = Id::new(Class::Null, u64::from(self.part) << 32 | u64::from(line));
        self.push(Statement::Property, &[object, key, value, Handle(origin.bits())]);
    }

    fn restore(&mut self, detail: Detail<'_>) -> Result<Handle, SinkError> {
        let (task, parts) = match detail {
            Detail::Edge(position) => {
                return Ok(Handle(
                    Id::new(Class::Edge, u64::from(self.part) << 32 | u64::from(position)).bits(),
                ));
            }
            Detail::EdgeInGraph([source, edge_type, target, graph]) => {
                self.push(Statement::InGraph, &[graph]);
                return Ok(self.edge(source, edge_type, target));
            }
            Detail::TripleTerm(parts) => {
                self.stand_ins += 1;
                let stand_in =
                    self.anonymous(u32::MAX - 1, &format!("{}-{}", self.part, self.stand_ins));
                (Deferred::TripleTerm, [&[stand_in], parts].concat())
            }
            Detail::Reifier { edge, node } => (Deferred::Reifier, vec![edge, node]),
            Detail::Entry { name, entry } => (Deferred::Entry, vec![name, entry]),
        };
        self.nested_triple(&parts, Some(Handle(task.mark().bits())));
        Ok(parts[0])
    }

    #[inline]
    fn end_record(&mut self) -> Result<(), SinkError> {
        if self.edges == u32::MAX {
            return Err(Error::Unstorable("one part of an import with 2^32 edges").into());
        }
        self.named = 0;
        let [names, values] = self.terms.each_ref().map(Interner::waiting);
        if (names.0 + values.0).max(self.batch.len()) < BATCH.0 && names.1 + values.1 < BATCH.1 {
            return Ok(());
        }
        self.write_batch()?;
        Ok(self.keep_within_memory()?)
    }
}

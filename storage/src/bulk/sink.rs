//! One thread's intake, and the runs that it spills.
//!
//! A handle is a provisional id. An inline value is already final. A term with a key, or an
//! anonymous node's label, has the class `Local` and its place in the current batch. An edge has its part
//! and its number within the part.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};

use triskel_ir::{Detail, Handle, Sink, SinkError, TermRef, Value};

use super::interner::{CAPACITY, Interner, KeyBatch};
use super::nested::Deferred;
use super::run_terms::RunTerms;
use crate::dictionary::{Encoded, encode_term, encode_value};
use crate::error::{Error, Result};
use crate::files::{Folder, Scratch, StreamReader, StreamWriter};
use crate::ids::{Class, Id};

/// In a run's statements, four bytes are a local number, or this and then a whole id.
const WHOLE_ID: u32 = u32::MAX;
/// A batch is numbered once it has this many keys or statements, or this many bytes of keys.
const BATCH: (usize, usize) = (384, 1 << 20);
/// With this many terms, an import is large enough to get room for all that its memory holds.
const LEAST_RESERVED: usize = 1 << 14;

/// A run's statements are cut after about so many, so that several threads can translate one run.
const SEGMENT: u64 = 1 << 20;

/// The kinds of statement, and the ids that follow each in a run.
#[derive(Clone, Copy)]
pub(super) enum Statement {
    /// source, type, target
    Triple,
    /// source, type, target, graph
    Quad,
    /// source, type, target, id
    Edge,
    /// node
    Node,
    /// object, label
    Label,
    /// object, key, value, origin
    Property,
    /// graph
    Graph,
    /// One part of a triple that has a triple term.
    Part,
    /// graph: the parts before it are a whole triple
    Nested,
    /// graph: that of the next edge
    InGraph,
}

impl Statement {
    const ALL: [Self; 10] = [
        Self::Triple,
        Self::Quad,
        Self::Edge,
        Self::Node,
        Self::Label,
        Self::Property,
        Self::Graph,
        Self::Part,
        Self::Nested,
        Self::InGraph,
    ];

    fn arity(self) -> usize {
        [3, 4, 4, 1, 2, 4, 1, 1, 1, 1][self as usize]
    }

    /// Reads one statement. A local number comes as an id of the class `Local`.
    #[inline]
    pub fn read(run: &mut StreamReader) -> Result<(Self, [Id; 4])> {
        let [kind] = run.array()?;
        let kind = *Self::ALL.get(usize::from(kind)).ok_or_else(|| run.malformed())?;
        let mut row = [Id::NULL; 4];
        for id in &mut row[..kind.arity()] {
            *id = match u32::from_le_bytes(run.array()?) {
                WHOLE_ID => Id::from_bits(run.word()?),
                number => Id::new(Class::Local, number.into()),
            };
        }
        Ok((kind, row))
    }
}

/// Some whole records of a run.
pub(super) struct Segment {
    pub statements: Scratch,
    pub count: u64,
}

/// What a sink took in between two spills.
pub(super) struct Run {
    pub terms: RunTerms,
    pub segments: Vec<Segment>,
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
    terms: Interner,
    /// The keys and the statements that have not been written yet, and the keys' numbers.
    keys: KeyBatch,
    batch: Vec<(Statement, [Handle; 4])>,
    numbers: Vec<u32>,
    statements: Option<StreamWriter>,
    statement_count: u64,
    segments: Vec<Segment>,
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
            memory,
            terms: Interner::default(),
            keys: KeyBatch::default(),
            batch: Vec::new(),
            numbers: Vec::new(),
            statements: None,
            statement_count: 0,
            segments: Vec::new(),
            part: 0,
            edges: 0,
            stand_ins: 0,
        }
    }

    /// Hands what the sink took in to its import.
    pub fn finish(mut self) -> Result<()> {
        self.start_part(0);
        self.write_batch()?;
        self.spill()
    }

    fn staged(&self) -> std::sync::MutexGuard<'_, Staged> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The handle of a term, given how to append its key. The key goes after a byte for its class.
    #[inline]
    fn handle<E>(
        &mut self,
        encode: impl FnOnce(&mut Vec<u8>) -> Result<Encoded, E>,
    ) -> Result<Handle, E> {
        let (bytes, start) = (&mut self.keys.bytes, self.keys.ends.last().copied().unwrap_or(0));
        bytes.truncate(start);
        bytes.push(0);
        Ok(Handle(Id::bits(match encode(bytes)? {
            Encoded::Inline(id) => id,
            Encoded::Keyed(class) => {
                bytes[start] = class as u8;
                self.keys.ends.push(bytes.len());
                Id::new(Class::Local, self.keys.ends.len() as u64 - 1)
            }
        })))
    }

    #[inline]
    fn push(&mut self, kind: Statement, handles: &[Handle]) {
        self.batch
            .push((kind, std::array::from_fn(|at| handles.get(at).copied().unwrap_or(Handle(0)))));
    }

    fn write_batch(&mut self) -> Result<()> {
        if u32::try_from(self.keys.bytes.len()).is_err() {
            return Err(Error::Unstorable("a record of 4 GB"));
        }
        if self.terms.len() > LEAST_RESERVED {
            self.terms.reserve_bytes(self.memory.min(CAPACITY.1));
        }
        self.terms.intern(&mut self.keys, &mut self.numbers);
        let statements = match &mut self.statements {
            Some(statements) => statements,
            None if self.batch.is_empty() => return Ok(()),
            none => none.insert(StreamWriter::scratch(&self.folder, "statements")?),
        };
        self.statement_count += self.batch.len() as u64;
        let out = statements.buffer();
        for (kind, handles) in self.batch.drain(..) {
            out.push(kind as u8);
            for Handle(bits) in &handles[..kind.arity()] {
                match self
                    .numbers
                    .get(bits.wrapping_sub(Class::Local.range().first.bits()) as usize)
                {
                    Some(number) => out.extend_from_slice(&number.to_le_bytes()),
                    None => {
                        out.extend_from_slice(&WHOLE_ID.to_le_bytes());
                        out.extend_from_slice(&bits.to_le_bytes());
                    }
                }
            }
        }
        statements.drain()?;
        if self.statement_count >= SEGMENT { self.end_segment() } else { Ok(()) }
    }

    fn end_segment(&mut self) -> Result<()> {
        if let Some(statements) = self.statements.take() {
            let count = std::mem::take(&mut self.statement_count);
            self.segments.push(Segment { statements: statements.into_scratch()?, count });
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.end_segment()?;
        if self.segments.is_empty() {
            return Ok(());
        }
        let terms = RunTerms::write(&self.terms, &self.folder)?;
        let run = Run { terms, segments: std::mem::take(&mut self.segments) };
        self.staged().runs.push(run);
        Ok(())
    }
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
        let Ok(handle) = self.handle(|key| Ok::<_, Infallible>(encode_term(term, key)));
        handle
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        let handle = self.handle(|key| encode_value(value, key))?;
        if holds_numbered_object(value) {
            return Err(
                Error::Unstorable("an imported value that holds an anonymous object").into()
            );
        }
        Ok(handle)
    }

    fn anonymous(&mut self, scope: u32, label: &str) -> Handle {
        // The length comes before the label, so that `b2` is numbered before `b10`.
        let Ok(handle) = self.handle(|key| {
            key.extend(scope.to_be_bytes());
            key.push(label.len().min(255) as u8);
            key.extend_from_slice(label.as_bytes());
            Ok::<_, Infallible>(Encoded::Keyed(Class::Anonymous))
        });
        handle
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
        if self.keys.ends.len().max(self.batch.len()) < BATCH.0 && self.keys.bytes.len() < BATCH.1 {
            return Ok(());
        }
        self.write_batch()?;
        if self.terms.memory() > self.memory.min(CAPACITY.1) || self.terms.len() > CAPACITY.0 {
            self.spill()?;
            self.terms.clear(self.memory / 2);
        }
        Ok(())
    }
}

//! One thread's intake, and the runs that it spills.
//!
//! A handle is a provisional id. An inline value is already final. A term with a key, or an
//! anonymous node's label, has the class `Local` and its number in the run. An edge has its part
//! and its number within the part.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use triskel_ir::{Handle, Sink, SinkError, TermRef, Value};

use super::interner::Interner;
use crate::dictionary::{Encoded, encode_term, encode_value};
use crate::error::{Error, Result};
use crate::files::{Folder, Scratch, StreamReader, StreamWriter};
use crate::ids::{Class, Id};

/// In a run's statements, four bytes are a local number, or this and then a whole id.
const WHOLE_ID: u32 = u32::MAX;
/// The most terms in a run, which keeps their numbers well within 32 bits.
const MOST_TERMS: usize = 1 << 30;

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
}

impl Statement {
    const ALL: [Self; 9] = [
        Self::Triple,
        Self::Quad,
        Self::Edge,
        Self::Node,
        Self::Label,
        Self::Property,
        Self::Graph,
        Self::Part,
        Self::Nested,
    ];

    /// Reads one statement. `ids` has the final id of each local number.
    #[inline]
    pub fn read(run: &mut StreamReader, ids: &[Id]) -> Result<(Self, [Id; 4])> {
        let [kind] = run.array()?;
        let kind = *Self::ALL.get(usize::from(kind)).ok_or_else(|| run.malformed())?;
        let mut row = [Id::NULL; 4];
        for id in &mut row[..[3, 4, 4, 1, 2, 4, 1, 1, 1][kind as usize]] {
            *id = match u32::from_le_bytes(run.array()?) {
                WHOLE_ID => Id::from_bits(run.word()?),
                number => *ids.get(number as usize).ok_or_else(|| run.malformed())?,
            };
        }
        Ok((kind, row))
    }
}

/// What a sink took in between two spills.
pub(super) struct Run {
    /// For each term in ascending order: its number, its length, and its class byte and key.
    pub terms: Scratch,
    pub term_count: usize,
    pub statements: Scratch,
    pub statement_count: u64,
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
    key: Vec<u8>,
    /// The statements of the current record.
    record: Vec<u8>,
    statements: Option<StreamWriter>,
    statement_count: u64,
    part: u32,
    edges: u32,
}

impl ImportSink {
    pub(super) fn new(folder: &Folder, staged: Arc<Mutex<Staged>>, memory: usize) -> Self {
        Self {
            folder: folder.clone(),
            staged,
            memory,
            terms: Interner::default(),
            key: Vec::new(),
            record: Vec::new(),
            statements: None,
            statement_count: 0,
            part: 0,
            edges: 0,
        }
    }

    /// Hands what the sink took in to its import.
    pub fn finish(mut self) -> Result<()> {
        self.start_part(0);
        self.write_record()?;
        self.spill()
    }

    fn staged(&self) -> std::sync::MutexGuard<'_, Staged> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The key's first byte is left for the class.
    #[inline]
    fn start_key(&mut self) -> &mut Vec<u8> {
        self.key.clear();
        self.key.push(0);
        &mut self.key
    }

    #[inline]
    fn handle(&mut self, encoded: Encoded) -> Handle {
        Handle(Id::bits(match encoded {
            Encoded::Inline(id) => id,
            Encoded::Keyed(class) => {
                self.key[0] = class as u8;
                Id::new(Class::Local, self.terms.intern(&self.key).into())
            }
        }))
    }

    #[inline]
    fn push(&mut self, kind: Statement, handles: &[Handle]) {
        self.statement_count += 1;
        self.record.push(kind as u8);
        for Handle(bits) in handles {
            if Class::Local.range().contains(Id::from_bits(*bits)) {
                self.record.extend_from_slice(&(*bits as u32).to_le_bytes());
            } else {
                self.record.extend_from_slice(&WHOLE_ID.to_le_bytes());
                self.record.extend_from_slice(&bits.to_le_bytes());
            }
        }
    }

    #[inline]
    fn write_record(&mut self) -> Result<()> {
        let statements = match &mut self.statements {
            Some(statements) => statements,
            None if self.record.is_empty() => return Ok(()),
            none => none.insert(StreamWriter::scratch(&self.folder, "statements")?),
        };
        statements.buffer().append(&mut self.record);
        statements.drain()
    }

    fn spill(&mut self) -> Result<()> {
        let interner = std::mem::take(&mut self.terms);
        let Some(statements) = self.statements.take() else { return Ok(()) };
        let mut terms = StreamWriter::scratch(&self.folder, "terms")?;
        for number in interner.sorted() {
            let key = interner.key(number);
            let length =
                u32::try_from(key.len()).map_err(|_| Error::Unstorable("a term of 4 GB"))?;
            terms.write([number.to_le_bytes(), length.to_le_bytes()].as_flattened())?;
            terms.write(key)?;
        }
        let run = Run {
            terms: terms.into_scratch()?,
            term_count: interner.len(),
            statements: statements.into_scratch()?,
            statement_count: std::mem::take(&mut self.statement_count),
        };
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
        let encoded = encode_term(term, self.start_key());
        self.handle(encoded)
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        let encoded = encode_value(value, self.start_key())?;
        if holds_numbered_object(value) {
            return Err(
                Error::Unstorable("an imported value that holds an anonymous object").into()
            );
        }
        Ok(self.handle(encoded))
    }

    fn anonymous(&mut self, scope: u32, label: &str) -> Handle {
        // The length comes before the label, so that `b2` is numbered before `b10`.
        let key = self.start_key();
        key.extend(scope.to_be_bytes());
        key.push(label.len().min(255) as u8);
        key.extend_from_slice(label.as_bytes());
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

    #[inline]
    fn end_record(&mut self) -> Result<(), SinkError> {
        if self.edges == u32::MAX {
            return Err(Error::Unstorable("one part of an import with 2^32 edges").into());
        }
        self.write_record()?;
        if self.terms.memory() > self.memory || self.terms.len() > MOST_TERMS {
            self.spill()?;
        }
        Ok(())
    }
}

//! The part of an import that is done as edits: triple terms, and absorbing reifiers.
//!
//! A triple term's key holds its parts, and an anonymous part has no number until the dictionary is
//! built. So these triples wait until the rest is in a generation, and are then added one by one.

use triskel_ir::Value;

use crate::compaction::{Effort, compacted_while};
use crate::edit::Edit;
use crate::error::Result;
use crate::files::{Folder, Scratch, StreamWriter};
use crate::generation::Generation;
use crate::ids::{Class, Id};
use crate::index::Index;
use crate::search::KeepGoing;
use crate::snapshot::Snapshot;

/// What else waits, in the restoring of a dump. Its mark stands in the place of a triple's graph.
#[derive(Clone, Copy)]
pub(super) enum Deferred {
    /// A node, and the parts of the triple term that takes its place.
    TripleTerm = 1,
    /// An edge and its reifier.
    Reifier,
    /// A name and its entry in the catalogue.
    Entry,
}

impl Deferred {
    pub fn mark(self) -> Id {
        Id::new(Class::Null, self as u64)
    }
}

fn apply(edit: &mut Edit, graph: Id, parts: &[Id]) -> Result<()> {
    match *parts {
        [stand_in, ref parts @ ..] if graph == Deferred::TripleTerm.mark() => {
            let term = edit.triple_term_of(parts)?;
            let term = edit.intern(&term)?;
            edit.rename(stand_in, term)
        }
        [edge, node] if graph == Deferred::Reifier.mark() => edit.adopt(edge, node),
        [name, entry] if graph == Deferred::Entry.mark() => {
            let (Value::String(name), entry) = (edit.value(name)?, edit.value(entry)?) else {
                return Ok(());
            };
            edit.set_entry(&name, Some(&entry)).map(drop)
        }
        _ => edit.add_triple(parts, graph),
    }
}

/// Sets triples aside, each as its graph, its number of parts, and the parts.
pub(super) struct NestedWriter<'a> {
    folder: &'a Folder,
    out: Option<StreamWriter>,
}

impl<'a> NestedWriter<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        Self { folder, out: None }
    }

    pub fn push(&mut self, graph: Id, parts: &[Id]) -> Result<()> {
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(StreamWriter::scratch(self.folder, "nested")?),
        };
        let head = [graph.bits(), parts.len() as u64];
        let mut words = head.into_iter().chain(parts.iter().map(|part| part.bits()));
        words.try_for_each(|word| out.write(&word.to_le_bytes()))
    }

    pub fn finish(self) -> Result<Option<Scratch>> {
        self.out.map(StreamWriter::into_scratch).transpose()
    }
}

/// Finishes the generation that an import has built on `base`.
pub(super) fn complete(
    base: &Snapshot,
    generation: Generation,
    nested: Option<Scratch>,
    memory: usize,
    keep_going: KeepGoing<'_>,
) -> Result<Generation> {
    let mut edit = Edit::new(Snapshot::new(generation), memory);
    if let Some(mut triples) = nested.map(Scratch::read) {
        while !triples.at_end()? {
            let graph = Id::from_bits(triples.word()?);
            let parts = (0..triples.word()?).map(|_| triples.word().map(Id::from_bits));
            apply(&mut edit, graph, &parts.collect::<Result<Vec<_>>>()?)?;
        }
    }
    for reification in edit.reifications_since(base.state().counters.edge)? {
        edit.absorb(reification)?;
    }
    if !edit.has_changes() {
        return Ok(edit.snapshot().generation().clone());
    }
    let effort = if base.rows(Index::Objects) == 0 { Effort::Full } else { Effort::Due };
    compacted_while(edit.finish().0.state(), effort, memory, keep_going)
}

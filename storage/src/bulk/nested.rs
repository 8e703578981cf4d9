//! The part of an import that is done as edits: triple terms, and absorbing reifiers.
//!
//! A triple term's key holds its parts, and an anonymous part has no number until the dictionary is
//! built. So these triples wait until the rest is in a generation, and are then added one by one.
//! Whenever those edits fill the import's memory, they are folded into another generation.

use super::fold::compacted;
use crate::edit::Edit;
use crate::error::Result;
use crate::files::{Folder, Scratch, StreamWriter};
use crate::generation::Generation;
use crate::ids::Id;
use crate::snapshot::Snapshot;

/// Sets triples aside, each as its graph, its number of parts, and the parts.
pub(super) struct NestedWriter<'a> {
    folder: &'a Folder,
    out: Option<StreamWriter>,
    pub parts: Vec<Id>,
}

impl<'a> NestedWriter<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        Self { folder, out: None, parts: Vec::new() }
    }

    pub fn end(&mut self, graph: Id) -> Result<()> {
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(StreamWriter::scratch(self.folder, "nested")?),
        };
        let mut words = [graph.bits(), self.parts.len() as u64]
            .into_iter()
            .chain(self.parts.drain(..).map(Id::bits));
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
) -> Result<Generation> {
    let mut edit = Edit::new(Snapshot::new(generation), usize::MAX);
    let make_room = |edit: &mut Edit| -> Result<()> {
        if edit.size() > memory {
            let before = edit.snapshot();
            let next = compacted(&before, memory)?;
            let needed = [next.files(), base.generation().files()].concat();
            for file in before.generation().files() {
                if needed.iter().all(|other| other.name() != file.name()) {
                    next.folder.discard(file.name());
                }
            }
            *edit = Edit::new(Snapshot::new(next), usize::MAX);
        }
        Ok(())
    };
    if let Some(mut triples) = nested.map(Scratch::read).transpose()? {
        while !triples.at_end()? {
            let graph = Id::from_bits(triples.word()?);
            let parts = (0..triples.word()?).map(|_| triples.word().map(Id::from_bits));
            edit.add_triple(&parts.collect::<Result<Vec<_>>>()?, graph)?;
            make_room(&mut edit)?;
        }
    }
    for reification in edit.reifications_since(base.state().counters.edge)? {
        edit.absorb(reification)?;
        make_room(&mut edit)?;
    }
    compacted(&edit.finish().0, memory)
}

//! RDF that is sent to the server: it joins or replaces a graph, all or nothing.
//!
//! An import rewrites the indexes, so its cost grows with the database. A transaction costs more for
//! each triple, and nothing for what is already there. The sizes of the two decide.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use triskel_formats::import::{self as formats, Format, Graphs, Source};
use triskel_ir::Value;
use triskel_storage::{Edit, Id, Index};

use super::expansion::bounded;
use crate::export::Part;
use crate::lock::LockWait;
use crate::remote::Outside;
use crate::{Database, Error, ErrorKind, QueryOptions, Result, Transaction};

/// How many bytes of a document are held in memory.
pub(super) const BUFFER: usize = 1 << 20;
/// An upload is a transaction up to this share of the database's size, within these bounds.
const SHARE: u64 = 8;
const TRANSACTION_BYTES: std::ops::RangeInclusive<u64> = 1 << 20..=16 << 20;
/// About how much larger text is than what it is compressed to.
pub(super) const EXPANSION: u64 = 20;
/// The memory of an import that only adds.
const MEMORY: usize = 256_000_000;

/// A document as it arrives. It waits in a nameless file until it is whole, so a slow client holds
/// up no other writer.
#[derive(Default)]
pub(crate) struct Document {
    name: String,
    format: Option<Format>,
    file: Option<File>,
    /// What follows the file's bytes.
    buffer: Vec<u8>,
    size: u64,
    is_compressed: bool,
}

impl Document {
    pub fn new(name: &str, format: Option<Format>) -> Self {
        Self { name: name.to_owned(), format, ..Self::default() }
    }

    /// Adds bytes, and tells whether it is time to [spill](Document::spill).
    pub fn push(&mut self, bytes: &[u8]) -> bool {
        self.buffer.extend_from_slice(bytes);
        self.size += bytes.len() as u64;
        if self.file.is_none() {
            self.is_compressed = Source::is_compressed(&self.buffer);
        }
        self.buffer.len() >= BUFFER
    }

    /// Moves the bytes to the disk of a folder. The usual temporary folder may be in memory.
    pub fn spill(&mut self, folder: &Path) -> Result<()> {
        let mut spill = || -> io::Result<()> {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(folder)?),
            };
            file.write_all(&self.buffer)
        };
        spill().map_err(|error| Error::io("cannot keep the upload", error))?;
        self.buffer.clear();
        Ok(())
    }

    fn into_source(
        self,
        go_on: impl Fn(u64) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Source> {
        let rest = Cursor::new(self.buffer);
        let source = match self.file {
            Some(mut file) => {
                file.rewind().map_err(|error| Error::io("cannot read the upload", error))?;
                bounded(&self.name, file.chain(rest), go_on)
            }
            None => bounded(&self.name, rest, go_on),
        };
        Ok(source.in_format(self.format))
    }
}

/// Fails for an upload of so many bytes, before or after decompression, if that is past a limit.
pub(crate) fn check_size(bytes: u64, most: u64) -> Result<()> {
    if bytes <= most {
        return Ok(());
    }
    let message =
        format!("the upload is over the limit of {} MB (--max-upload)", most as f64 / 1e6);
    Err(Error::new(ErrorKind::Limit, message))
}

/// What becomes of the statements that a part already has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Old {
    Kept,
    Replaced,
}

impl Database {
    /// Adds documents to a part, and tells whether that is a new named graph.
    pub(crate) fn upload(
        &self,
        documents: Vec<Document>,
        part: &Part,
        old: Old,
        (options, most_bytes): (&QueryOptions, u64),
    ) -> Result<bool> {
        let size = |d: &Document| d.size * if d.is_compressed { EXPANSION } else { 1 };
        let usage = self.store.snapshot().disk_usage();
        let limit = (usage.indexes + usage.dictionary) / SHARE;
        let is_small = documents.iter().map(size).sum::<u64>()
            <= limit.clamp(*TRANSACTION_BYTES.start(), *TRANSACTION_BYTES.end());
        let (read, cancel) = (Arc::new(AtomicU64::new(0)), options.cancel.clone());
        let go_on = move |more| {
            super::stop_if(&cancel)
                .and(check_size(read.fetch_add(more, Relaxed) + more, most_bytes))
        };
        let sources = documents.into_iter().map(|document| document.into_source(go_on.clone()));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let reading = formats::Options {
            base: options.base.clone(),
            graph: if let Part::Named(iri) = part { Some(iri.clone()) } else { None },
            graphs: if *part == Part::Dataset { Graphs::Allowed } else { Graphs::Refused },
            fetch: Some(Outside::urls(&options.allowed_urls, &options.cancel).contexts()),
            names: self.store.snapshot().names().clone(),
            only_rdf: true,
            json_ld_memory: options.memory,
            ..formats::Options::default()
        };
        if is_small {
            let mut transaction = self.begin_with(options)?;
            let is_new = prepare(&mut transaction.inner, part, old).map_err(Error::storage)?;
            for source in sources {
                super::read_into(&mut transaction.inner, source, &reading)?;
            }
            return commit(transaction).map(|()| is_new);
        }

        let memory = if old == Old::Kept { options.memory.min(MEMORY) } else { options.memory };
        let ((mut target, _holding), mut is_new) =
            (self.start_import(memory, &LockWait::of(options))?, false);
        let prepared = target.edit(|edit| prepare(edit, part, old).map(|new| is_new = new));
        prepared.map_err(Error::storage)?;
        formats::read(&sources, &reading, || target.sink(), |sink| Ok(sink.finish()?), &|_| Ok(()))
            .map_err(Error::import)?;
        let names = target.names().clone();
        super::guard(&mut target, &options.cancel);
        target.commit(&names, &|_| ()).map_err(Error::storage)?;
        self.count_commit();
        Ok(is_new)
    }

    /// Removes a part, and tells whether there was one.
    pub(crate) fn remove(&self, part: &Part, options: &QueryOptions) -> Result<bool> {
        let mut transaction = self.begin_with(options)?;
        let edit = &mut transaction.inner;
        let removed = match part {
            Part::Named(iri) => edit.find(&Value::Iri(iri.clone())).and_then(|graph| match graph {
                Some(graph) if edit.contains(Index::Graphs, &[graph])? => {
                    edit.drop_graph(graph).map(|_| true)
                }
                _ => Ok(false),
            }),
            _ => prepare(edit, part, Old::Replaced).map(|_| true),
        };
        let existed = removed.map_err(Error::storage)?;
        commit(transaction).map(|()| existed)
    }
}

/// The engine has not seen these changes, so it has not checked them either.
fn commit(transaction: Transaction) -> Result<()> {
    triskel_engine::check_constraints(&transaction.inner.snapshot()).map_err(Error::engine)?;
    transaction.commit()
}

/// Makes a part ready for new statements, and tells whether it is a new named graph.
fn prepare(edit: &mut Edit, part: &Part, old: Old) -> triskel_storage::Result<bool> {
    let graph = match part {
        Part::Named(iri) => edit.intern(&Value::Iri(iri.clone()))?,
        Part::Default | Part::Dataset => Id::NULL,
    };
    if old == Old::Replaced {
        if *part == Part::Dataset {
            for [named, ..] in edit.rows(Index::Graphs, &[])? {
                edit.drop_graph(named)?;
            }
        }
        edit.clear_graph(graph)?;
    }
    Ok(!graph.is_null() && edit.create_graph(graph)?)
}

//! An import of the files that a client has sent.
//!
//! They lie one after another in a nameless file in the database's folder. So a client's name for a file
//! is never a path, and the system frees the space however the process ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use triskel_engine::Reservation;
use triskel_formats::import::{self as formats, Held, Preview, Source};

use super::flags::ImportFlags;
use super::upload::{BUFFER, EXPANSION, check_size};
use super::{ImportOptions, ImportSummary, expansion};
use crate::lock::locked;
use crate::{Database, Error, QueryOptions, Result};

/// The most memory that an import is expected to take for each byte of text.
const MEMORY_PER_BYTE: u64 = 4;

fn scratch(folder: &Path) -> Result<File> {
    tempfile::tempfile_in(folder).map_err(not_kept)
}

fn not_kept(error: io::Error) -> Error {
    Error::io("cannot keep the upload", error)
}

/// Some of a file's bytes. Any number of these can read the same file at once.
#[derive(Clone)]
struct Slice(Arc<File>, Range<u64>);

impl Read for Slice {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, Range { start, end }) = self;
        let most = (*end - *start).min(buffer.len() as u64) as usize;
        file.read_at(&mut buffer[..most], *start).inspect(|count| *start += *count as u64)
    }
}

/// The files of an upload, as they arrive.
pub(crate) struct Received {
    scratch: Arc<File>,
    /// What follows the scratch file's bytes.
    buffer: Vec<u8>,
    files: Vec<(String, Range<u64>)>,
}

/// One of them, as the importer reads it.
struct Member {
    name: String,
    bytes: Slice,
    /// How much text it has shown itself to have, and how much all files together have.
    text: AtomicU64,
    all_text: Arc<AtomicU64>,
    most_text: u64,
}

impl Held for Member {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.bytes.1.end - self.bytes.1.start
    }

    fn open(&self) -> Box<dyn Read + Send> {
        Box::new(self.bytes.clone())
    }

    /// A table is read several times, and counts once.
    fn check(&self, bytes: u64) -> io::Result<()> {
        let more = bytes.saturating_sub(self.text.fetch_max(bytes, Relaxed));
        let all = self.all_text.fetch_add(more, Relaxed) + more;
        let checked = expansion::check(self.size(), bytes).and(check_size(all, self.most_text));
        checked.map_err(io::Error::other)
    }
}

impl Received {
    pub fn new(folder: &Path) -> Result<Self> {
        let scratch = Arc::new(scratch(folder)?);
        Ok(Self { scratch, buffer: Vec::new(), files: Vec::new() })
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.files.iter().map(|(name, _)| name.as_str())
    }

    /// Starts the next file.
    pub fn start(&mut self, name: &str) {
        let end = self.files.last().map_or(0, |(_, bytes)| bytes.end);
        self.files.push((name.to_owned(), end..end));
    }

    /// Adds bytes to the last file, and tells whether it is time to [spill](Self::spill).
    pub fn push(&mut self, bytes: &[u8]) -> bool {
        if let Some((_, own)) = self.files.last_mut() {
            own.end += bytes.len() as u64;
            self.buffer.extend_from_slice(bytes);
        }
        self.buffer.len() >= BUFFER
    }

    /// Moves the bytes to the disk.
    pub fn spill(&mut self) -> Result<()> {
        self.scratch.write_all(&self.buffer).map(|()| self.buffer.clear()).map_err(not_kept)
    }

    /// The import of these files, within the limits of a server's queries and uploads.
    pub fn into_job(
        mut self,
        flags: ImportFlags,
        (limits, most_text): (&QueryOptions, u64),
    ) -> Result<Job> {
        self.spill()?;
        let mut options = flags.into_options(&|name| self.names().any(|own| own == name));
        options.memory = options.memory.min(limits.memory);
        options.allowed_urls.clone_from(&limits.allowed_urls);
        options.import_dirs.clone_from(&limits.import_dirs);
        options.cancel = limits.cancel.clone();
        options.statements = QueryOptions {
            database_names: limits.database_names.clone(),
            pool: limits.pool.clone(),
            spill_dir: limits.spill_dir.clone(),
            lock: limits.lock.clone(),
            ..QueryOptions::default()
        };

        let tables = options.csv.files().map(|(name, _)| self.find(&name.to_string_lossy()));
        let tables = tables.collect::<Result<Vec<_>>>()?;
        let others = (0..self.files.len()).filter(|at| !tables.contains(at));
        let all_text = Arc::<AtomicU64>::default();
        let member = |at: usize| {
            let (name, range) = self.files[at].clone();
            let (bytes, all_text) = (Slice(self.scratch.clone(), range), all_text.clone());
            Arc::new(Member { name, bytes, text: AtomicU64::new(0), all_text, most_text })
        };
        let members = others.chain(tables.iter().copied()).map(member).collect();
        Ok(Job { members, options, memory: limits.pool.as_ref().map(Reservation::new) })
    }

    /// The place of the file that an option names.
    fn find(&self, name: &str) -> Result<usize> {
        let mut found = self.names().enumerate().filter(|(_, own)| *own == name);
        match (found.next(), found.next()) {
            (Some((at, _)), None) => Ok(at),
            (Some(_), _) => Err(Error::option(format!("two files have the name {name:?}"))),
            (None, _) => {
                let meant = triskel_ir::closest(name, self.names());
                let advice = meant.map(|it| format!("; did you mean {it:?}?")).unwrap_or_default();
                Err(Error::option(format!("the upload has no file {name:?}{advice}")))
            }
        }
    }
}

/// An import that is ready to run.
pub(crate) struct Job {
    /// The tables that options name come last, as [`ImportOptions::csv`] lists them.
    members: Vec<Arc<Member>>,
    pub options: ImportOptions,
    memory: Option<Reservation>,
}

impl Job {
    fn sources(&self) -> Vec<Source> {
        self.members.iter().map(|member| Source::Held(member.clone())).collect()
    }

    pub fn preview(&self, database: &Database) -> Result<Vec<Preview>> {
        let (names, sources) = (database.store.snapshot().names().clone(), self.sources());
        let reading = super::reading_options(names, &sources, &self.options, &mut Vec::new());
        formats::preview(&sources, &reading.map_err(Error::option)?).map_err(Error::import)
    }

    /// Gives the records that it has skipped too, a line of JSON each.
    pub fn run(
        mut self,
        database: &Database,
    ) -> Result<(ImportSummary, impl Iterator<Item = io::Result<String>> + use<>)> {
        let text = |member: &Arc<Member>| {
            let mut head = Vec::new();
            let is_read = member.open().take(8).read_to_end(&mut head).is_ok();
            member.size() * if is_read && Source::is_compressed(&head) { EXPANSION } else { 1 }
        };
        let expected = self.members.iter().map(text).sum::<u64>() * MEMORY_PER_BYTE;
        let expected = expected.min(self.options.memory as u64) as usize;
        self.memory.iter_mut().try_for_each(|own| own.set(expected)).map_err(Error::engine)?;

        let rejects = Arc::new(scratch(&database.path)?);
        let writer = Mutex::new(rejects.clone());
        self.options.reject = Some(Arc::new(move |entry| {
            let written = locked(&writer).write_all(format!("{entry}\n").as_bytes());
            written.map_err(|error| format!("cannot keep the skipped records: {error}").into())
        }));
        let summary = super::extend(database, self.sources(), &self.options)?;
        Ok((summary, BufReader::new(Slice(rejects, 0..u64::MAX)).lines()))
    }
}

//! Bulk load: from a stream of statements to a new generation, within a memory limit.
//!
//! 1. Each [`ImportSink`] numbers the terms that it sees, and spills *runs*: its terms in sorted
//!    order, and its statements in its own numbers.
//! 2. `terms` merges the runs' terms into the dictionary, which gives each run a table of ids.
//! 3. `relations` translates the statements, and buffers them by relation.
//! 4. `indexes` sorts each relation into a tree, and that tree into the relation's other orders.
//! 5. `merge` merges those trees with what the database already holds.
//! 6. `nested` adds the triples that have triple terms, and lets edges absorb their reifiers.
//!
//! Nothing is visible until the manifest is replaced at the very end.

mod indexes;
mod interner;
mod loser_tree;
mod merge;
mod nested;
mod relations;
mod run_terms;
mod sink;
mod statements;
mod terms;
mod word;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use indexes::{OBJECT_SOURCES, derive, place_literals, write_objects};
pub(crate) use merge::union;
pub use sink::ImportSink;
use triskel_ir::Names;

use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::files::NewFolder;
use crate::generation::Generation;
use crate::log::LogWriter;
use crate::search;
use crate::snapshot::statistics::Summary;
use crate::snapshot::{Snapshot, State};
use crate::store::{KeepWaiting, Ticket, Writer};

/// The least memory that an import works with.
const LEAST_MEMORY: usize = 64 << 10;

/// Where an import's result goes.
enum Target {
    New(NewFolder),
    /// An open store, with the right to build a generation and the turn to write.
    Existing(Arc<Writer>, [Ticket; 2]),
}

/// Says why a state may not become the database.
type Test = Box<dyn Fn(&Snapshot) -> Result<(), String> + Send + Sync>;

/// An import in progress. Dropping it without a commit leaves the folder as it was.
pub struct Import {
    base: Snapshot,
    memory: usize,
    staged: Arc<Mutex<sink::Staged>>,
    target: Target,
    stop: Box<dyn Fn() -> bool + Send + Sync>,
    test: Test,
}

impl Import {
    /// Starts to build a new database in a folder that is missing or empty. The import will use
    /// about so many bytes of memory.
    pub fn create(path: &Path, memory: usize) -> Result<Self> {
        Ok(Self::create_in(NewFolder::create(path)?, memory))
    }

    pub(crate) fn create_in(new: NewFolder, memory: usize) -> Self {
        Self::new(Snapshot::new(Generation::empty(&new.folder)), Target::New(new), memory)
    }

    pub(crate) fn extend(
        writer: &Arc<Writer>,
        memory: usize,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<Self> {
        let (tickets, base) = writer.exclusive(keep_waiting)?;
        let mut base = base.state().clone();
        base.counters = base.counters.max(writer.issued.counters());
        Ok(Self::new(base.into(), Target::Existing(writer.clone(), tickets), memory))
    }

    fn new(base: Snapshot, target: Target, memory: usize) -> Self {
        // The rest is for buffers, and for tables as they grow.
        let (memory, staged) = ((memory - memory / 8).max(LEAST_MEMORY), Arc::default());
        Self { base, memory, staged, target, stop: Box::new(|| false), test: Box::new(|_| Ok(())) }
    }

    /// Makes the commit fail with [`Error::Interrupted`] if `stop` holds between two of its phases.
    pub fn stop_when(&mut self, stop: impl Fn() -> bool + Send + Sync + 'static) {
        self.stop = Box::new(stop);
    }

    /// Makes the commit fail with [`Error::Rejected`] unless its result passes a test.
    pub fn accept_if(
        &mut self,
        test: impl Fn(&Snapshot) -> Result<(), String> + Send + Sync + 'static,
    ) {
        self.test = Box::new(test);
    }

    /// Whether it builds a new database.
    pub fn is_new(&self) -> bool {
        matches!(self.target, Target::New(_))
    }

    /// The database before the import.
    pub fn base(&self) -> &Snapshot {
        &self.base
    }

    /// The names of the database before the import.
    pub fn names(&self) -> &Names {
        self.base.names()
    }

    /// Changes the database that the import adds to, as part of the same commit. Call it before
    /// [`Import::commit`]; it uses the import's memory.
    pub fn edit(&mut self, change: impl FnOnce(&mut Edit) -> Result<()>) -> Result<()> {
        let mut edit = Edit::new(self.base.clone(), self.memory);
        change(&mut edit)?;
        self.base = edit.finish().0;
        Ok(())
    }

    /// A sink for one thread.
    pub fn sink(&self) -> ImportSink {
        ImportSink::new(
            &self.base.generation().folder,
            self.staged.clone(),
            self.memory / rayon::current_num_threads(),
        )
    }

    /// Builds the indexes from what the finished sinks took in, and makes the result the database.
    /// `progress` gets the name of each phase as it starts.
    pub fn commit(self, names: &Names, progress: &(dyn Fn(&str) + Sync)) -> Result<Summary> {
        let staged =
            std::mem::take(&mut *self.staged.lock().unwrap_or_else(PoisonError::into_inner));
        let go_on = || if (self.stop)() { Err(Error::Interrupted) } else { Ok(()) };
        go_on().map(|()| progress("sorting terms"))?;
        let numbered = terms::number(&self.base, staged.runs, self.memory)?;
        go_on().map(|()| progress("building indexes"))?;
        let (mut fresh, nested) =
            indexes::build(&self.base, numbered, &staged.parts, self.memory, names)?;
        fresh.names = names.clone();
        go_on().map(|()| progress("finishing"))?;
        let mut generation = merge::merge(&self.base, fresh, self.memory)?;
        if !generation.searches.is_empty() {
            progress("updating search indexes");
        }
        let (merged, keep_going) = (State::new(generation.clone()), || !(self.stop)());
        generation.searches = search::updated(self.base.state(), &merged, false, &keep_going)?;
        drop(merged);
        let generation =
            nested::complete(&self.base, generation, nested, self.memory, &keep_going)?;
        let result = Snapshot::new(generation.clone());
        (self.test)(&result).map_err(Error::Rejected)?;
        // Nothing may fail once the import is committed.
        let summary = result.summary()?;
        go_on()?;
        match &self.target {
            Target::Existing(writer, [_, turn]) => writer.install(turn, generation, &[])?,
            Target::New(new) => {
                generation.publish()?;
                new.finish(&generation.manifest(&LogWriter::create(&new.folder, &[])?))?;
            }
        }
        Ok(summary)
    }
}

impl Drop for Import {
    /// A sink may still hold its work files, on a thread that waits for input.
    fn drop(&mut self) {
        if let Target::Existing(writer, [_, turn]) = &self.target {
            writer.sweep_but(turn, |_| false);
        }
    }
}

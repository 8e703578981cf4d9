//! Bulk load: from a stream of statements to a new generation, within a memory limit.
//!
//! 1. Each [`ImportSink`] numbers the terms that it sees, and spills *runs*: its terms in sorted
//!    order, and its statements in its own numbers.
//! 2. `terms` merges the runs' terms into the dictionary, which gives each run a table of ids.
//! 3. `indexes` translates the statements and sorts them into a tree for each index.
//! 4. `fold` merges those trees with what the database already holds.
//!
//! Nothing is visible until the manifest is replaced at the very end.

mod fold;
mod indexes;
mod interner;
mod parallel;
mod sink;
mod sorter;
mod terms;

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

pub use sink::ImportSink;
pub(crate) use sorter::Sorter;
use triskel_ir::Names;

use crate::error::{Error, Result};
use crate::files::{FileKind, Folder};
use crate::generation::Generation;
use crate::manifest::Manifest;
use crate::snapshot::Snapshot;
use crate::statistics::Summary;

/// The least memory that an import works with.
const LEAST_MEMORY: usize = 64 << 10;

/// An import in progress. Dropping it without a commit leaves the folder as it was.
pub struct Import {
    folder: Folder,
    base: Snapshot,
    memory: usize,
    staged: Arc<Mutex<sink::Staged>>,
    /// Where to publish the result, if the database is open.
    current: Option<Arc<RwLock<Snapshot>>>,
    /// Whether the import made the folder, and so should remove it if it fails.
    made_folder: bool,
    _lock: Box<dyn Send + Sync>,
}

impl Import {
    /// Starts to build a new database in a folder that is missing or empty. The import will use
    /// about so many bytes of memory.
    pub fn create(path: &Path, memory: usize) -> Result<Self> {
        let io = |source| Error::Io { path: path.to_owned(), source };
        let made_folder = !path.exists();
        std::fs::create_dir_all(path).map_err(io)?;
        if made_folder {
            Folder::new(&path.join("..")).sync()?;
        }
        let folder = Folder::new(path);
        let lock = folder.lock()?;
        if let Some(file) = folder.list()?.into_iter().find(|name| FileKind::of(name).is_none()) {
            return Err(Error::FolderInUse { path: path.to_owned(), file });
        }
        let mut import = Self::new(Snapshot::new(Generation::empty(&folder)), lock, memory);
        import.made_folder = made_folder;
        Ok(import)
    }

    pub(crate) fn extend(
        folder: &Folder,
        current: Arc<RwLock<Snapshot>>,
        memory: usize,
    ) -> Result<Self> {
        let lock = folder.lock()?;
        let mut import = Self::new(crate::store::load(folder)?, lock, memory);
        import.current = Some(current);
        Ok(import)
    }

    fn new(base: Snapshot, lock: Box<dyn Send + Sync>, memory: usize) -> Self {
        Self {
            folder: base.generation().folder.clone(),
            base,
            memory: memory.max(LEAST_MEMORY),
            staged: Arc::default(),
            current: None,
            made_folder: false,
            _lock: lock,
        }
    }

    /// A sink for one thread.
    pub fn sink(&self) -> ImportSink {
        ImportSink::new(&self.folder, self.staged.clone(), self.memory / parallel::threads())
    }

    /// Builds the indexes from what the finished sinks took in, and makes the result the database.
    /// `progress` gets the name of each phase as it starts.
    pub fn commit(self, names: &Names, progress: &(dyn Fn(&str) + Sync)) -> Result<Summary> {
        let staged =
            std::mem::take(&mut *self.staged.lock().unwrap_or_else(PoisonError::into_inner));
        progress("sorting terms");
        let numbered = terms::number(&self.base, staged.runs)?;
        progress("building indexes");
        let mut fresh = indexes::build(&self.base, numbered, &staged.parts, self.memory, names)?;
        fresh.names = names.clone();
        progress("finishing");
        let generation = fold::fold(&self.base, fresh, self.memory)?;
        generation.manifest().write(&self.folder)?;
        let snapshot = Snapshot::new(generation);
        if let Some(current) = &self.current {
            *current.write().unwrap_or_else(PoisonError::into_inner) = snapshot.clone();
        }
        snapshot.summary()
    }
}

impl Drop for Import {
    /// Removes every file that the manifest on disk does not list, whichever manifest that is.
    fn drop(&mut self) {
        match Manifest::read(&self.folder) {
            Ok(manifest) => self.folder.sweep(|name| manifest.files().any(|kept| kept == name)),
            Err(Error::NotADatabase { .. }) => {
                self.folder.sweep(|_| false);
                if self.made_folder {
                    // This fails only if somebody else has put files there.
                    let _ = std::fs::remove_dir(self.folder.path());
                }
            }
            Err(_) => {}
        }
    }
}

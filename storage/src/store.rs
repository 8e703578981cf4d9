//! An open database.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use crate::bulk::Import;
use crate::error::Result;
use crate::files::Folder;
use crate::generation::Generation;
use crate::manifest::{self, Manifest};
use crate::snapshot::Snapshot;

/// An open database.
pub struct Store {
    folder: Folder,
    current: Arc<RwLock<Snapshot>>,
}

/// Opens the generation that the manifest lists. Another process may replace it meanwhile and
/// remove its files, so a failure counts only if the manifest is still the same.
pub(crate) fn load(folder: &Folder) -> Result<Snapshot> {
    let mut manifest = Manifest::read(folder)?;
    loop {
        let error = match Generation::open(folder, &manifest) {
            Ok(generation) => return Ok(Snapshot::new(generation)),
            Err(error) => error,
        };
        let earlier = std::mem::replace(&mut manifest, Manifest::read(folder)?);
        if earlier == manifest {
            return Err(error);
        }
    }
}

impl Store {
    /// Whether there is a database at a path.
    pub fn exists(path: &Path) -> bool {
        path.join(manifest::FILE_NAME).is_file()
    }

    /// Opens a database. That reads the manifest and the footer of each file, and nothing else.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder::new(path);
        Ok(Self { current: Arc::new(RwLock::new(load(&folder)?)), folder })
    }

    /// The database as it is now.
    pub fn snapshot(&self) -> Snapshot {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Starts an import into this database, which will use about so many bytes of memory.
    pub fn import(&self, memory: usize) -> Result<Import> {
        Import::extend(&self.folder, self.current.clone(), memory)
    }
}

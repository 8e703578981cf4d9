//! An open database: where imports and queries start.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use triskel_ir::{Names, Procedure, Procedures};
use triskel_storage::{Import, Store};

use crate::clock::{Clock, Tick};
use crate::import::scripts::Scripts;
use crate::statement::Statement;
use crate::{
    Answer, Error, ErrorKind, ImportOptions, ImportSummary, Language, QueryOptions, Result,
    Snapshot, Transaction, import,
};

/// A database in a folder. Clones share it, and any number of threads can query it at once.
///
/// Unless it is opened read-only, it holds the folder's lock until the last clone is dropped.
#[derive(Clone)]
pub struct Database {
    pub(crate) store: Arc<Store>,
    pub(crate) path: PathBuf,
    pub(crate) clock: Arc<Clock>,
    procedures: Arc<RwLock<Procedures>>,
}

impl Database {
    /// Whether there is a database at a path.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        Store::exists(path.as_ref())
    }

    /// Opens a database, or creates an empty one if the folder is missing or empty.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        if Self::exists(&path) {
            return Self::open_existing(path);
        }
        Ok(Self::create(path, &[] as &[&Path], &ImportOptions::default())?.0)
    }

    /// Opens a database, and fails if there is none.
    pub fn open_existing(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), Store::open(path.as_ref()))
    }

    /// Opens a database as it is now, even if another process holds it. Later changes do not show.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), Store::open_read_only(path.as_ref()))
    }

    fn new(path: &Path, store: triskel_storage::Result<Store>) -> Result<Self> {
        let store = Arc::new(store.map_err(Error::storage)?);
        Ok(Self { store, path: path.to_owned(), clock: Arc::default(), procedures: Arc::default() })
    }

    /// Builds a new database from files. If that fails, nothing is left of it.
    pub fn create(
        path: impl AsRef<Path>,
        files: &[impl AsRef<Path>],
        options: &ImportOptions,
    ) -> Result<(Self, ImportSummary)> {
        let path = path.as_ref();
        if path.is_file() {
            let message = format!("{} is a file, and a database is a folder", path.display());
            return Err(Error::new(ErrorKind::NotADatabase, message));
        }
        let mut sources = import::sources(files, options)?;
        if let Some(scripts) = Scripts::read(&mut sources, options)? {
            return scripts.create(path, options);
        }
        let names = options.namespace.as_deref().map_or_else(Names::default, Names::new);
        let target = Import::create(path, options.memory).map_err(Error::storage)?;
        let summary = import::run(target, names, &sources, options)?;
        Ok((Self::open_existing(path)?, summary))
    }

    /// Adds a file to the database: all of it, or nothing.
    pub fn import(&self, file: impl AsRef<Path>) -> Result<ImportSummary> {
        self.import_with(&[file], &ImportOptions::default())
    }

    /// Adds files to the database: all of them, or nothing. The path `-` is standard input.
    pub fn import_with(
        &self,
        files: &[impl AsRef<Path>],
        options: &ImportOptions,
    ) -> Result<ImportSummary> {
        let mut sources = import::sources(files, options)?;
        if let Some(scripts) = Scripts::read(&mut sources, options)? {
            return scripts.extend(self, options);
        }
        let (target, _tick) = self.start_import(options.memory)?;
        let names = target.names().clone();
        import::run(target, names, &sources, options)
    }

    pub(crate) fn start_import(&self, memory: usize) -> Result<(Import, Tick)> {
        Ok((self.store.import(memory).map_err(Error::storage)?, self.clock.tick()))
    }

    /// Starts a DGQL query.
    pub fn dgql(&self, text: &str) -> Result<Answer> {
        self.query(Language::Dgql, text, &QueryOptions::default())
    }

    /// Starts a SPARQL query, or runs an update.
    pub fn sparql(&self, text: &str) -> Result<Answer> {
        self.query(Language::Sparql, text, &QueryOptions::default())
    }

    /// Starts a Cypher query.
    pub fn cypher(&self, text: &str) -> Result<Answer> {
        self.query(Language::Cypher, text, &QueryOptions::default())
    }

    /// Runs a query on the database as it is now. One that only reads runs as its answer is read.
    ///
    /// One that writes is a transaction of its own, which is on the disk when this returns. It waits
    /// for any open [`Transaction`] to end, at most for [`QueryOptions::timeout`].
    pub fn query(&self, language: Language, text: &str, options: &QueryOptions) -> Result<Answer> {
        let snapshot = self.snapshot();
        let statement = Statement::parse(&snapshot, language, text, options)?;
        if !statement.writes() {
            return statement.read(&snapshot);
        }
        let mut transaction = self.begin_with(options)?;
        let answer = statement.write(&mut transaction)?;
        transaction.commit().map(|()| answer)
    }

    /// The database as it is now, for several queries that must see the same.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { inner: self.store.snapshot(), procedures: self.procedures() }
    }

    /// Adds a procedure for Cypher's CALL, in the place of any that has its name. It lasts until the
    /// database is closed.
    pub fn register_procedure(&self, procedure: impl Procedure + 'static) {
        self.procedures
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .register(Arc::new(procedure));
    }

    pub(crate) fn procedures(&self) -> Procedures {
        self.procedures.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Starts a transaction, once the one before it has ended.
    pub fn begin(&self) -> Result<Transaction> {
        self.begin_with(&QueryOptions::default())
    }

    /// Starts a transaction whose changes may take [`QueryOptions::memory`]. It fails with
    /// [`ErrorKind::Busy`] if the one before it does not end within [`QueryOptions::timeout`].
    pub fn begin_with(&self, options: &QueryOptions) -> Result<Transaction> {
        let inner = self.store.begin(options.memory, options.timeout).map_err(Error::storage)?;
        Ok(Transaction { inner, database: self.clone() })
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.path).finish_non_exhaustive()
    }
}

//! An open database: where imports and queries start.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use triskel_engine::Catalogue;
use triskel_ir::Names;
use triskel_storage::{Import, Store};

use crate::import::scripts::Scripts;
use crate::lock::{Guard, LockWait};
use crate::query::batches;
use crate::query::statement::Statement;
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
    /// How many commits there have been since it was opened.
    commits: Arc<AtomicU64>,
    /// The last number that a transaction or a query was given.
    numbers: Arc<AtomicU64>,
    catalogue: Arc<RwLock<Catalogue>>,
}

/// How to open a database. Start from [`OpenOptions::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Whether to open it as [`Database::open_read_only`] does.
    pub read_only: bool,
    /// Whether to open it only for reading, and to keep up with the commits of the process that writes it.
    pub follow: bool,
    /// The bytes of a page buffer through which to read it. Without one its files are mapped into
    /// memory, which is faster, and leaves it to the system how much of them stays there.
    pub buffer_size: Option<usize>,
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
        Self::open_with(path, &OpenOptions::default())
    }

    /// Opens a database as it is now, even if another process holds it. Later changes do not show.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions { read_only: true, ..OpenOptions::default() })
    }

    /// Opens a database in some way, and fails if there is none.
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let open = match options {
            OpenOptions { follow: true, .. } => Store::follow,
            OpenOptions { read_only: true, .. } => Store::open_read_only,
            _ => Store::open,
        };
        let path = path.as_ref();
        let store = Arc::new(open(path, options.buffer_size).map_err(Error::storage)?);
        Ok(Self {
            store,
            path: path.to_owned(),
            commits: Arc::default(),
            numbers: Arc::default(),
            catalogue: Arc::new(RwLock::new(triskel_library::catalogue().fresh())),
        })
    }

    /// Builds a new database from files. If that fails, nothing is left of it.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, people) = (folder.path().join("graph.db"), folder.path().join("people.csv"));
    /// # std::fs::write(&people, "id,name\nada,Ada\nmary,Mary\n")?;
    /// let mut options = triskel::ImportOptions::default();
    /// options.namespace = Some("http://example.com/".to_owned());
    /// let (db, summary) = triskel::Database::create(path, &[people], &options)?;
    /// assert_eq!(summary.nodes, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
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
        let opened = Self::open_existing(path);
        let committed = |error: Error| error.within("the database is built, but cannot be opened");
        Ok((opened.map_err(committed)?, summary))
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
        import::extend(self, import::sources(files, options)?, options)
    }

    pub(crate) fn start_import(&self, memory: usize, wait: &LockWait) -> Result<(Import, Guard)> {
        wait.run(|keep_waiting| self.store.import(memory, keep_waiting))
    }

    pub(crate) fn count_commit(&self) {
        self.commits.fetch_add(1, Relaxed);
    }

    #[cfg(feature = "server")]
    pub(crate) fn commits(&self) -> u64 {
        self.commits.load(Relaxed)
    }

    /// A number that no other transaction or query has.
    pub(crate) fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Relaxed) + 1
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
    /// for any exclusive [`Transaction`] to end, at most for [`QueryOptions::timeout`]. An error from this
    /// call means that nothing was written. Neither the time-out nor a cancellation stops its rows.
    ///
    /// Cypher's `CALL { … } IN TRANSACTIONS` is the exception. It commits each batch, and an error
    /// leaves those that were committed before it.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// use triskel::{Language, QueryOptions};
    ///
    /// let mut options = QueryOptions::default();
    /// options.parameters.insert("name".to_owned(), "Ada".into());
    /// options.timeout = Some(std::time::Duration::from_secs(5));
    /// let answer = db.query(Language::Cypher, "CREATE (:Person {name: $name})", &options)?;
    /// assert_eq!(answer.changes().nodes_created, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn query(&self, language: Language, text: &str, options: &QueryOptions) -> Result<Answer> {
        match self.start(language, text, options)? {
            (answer, Some(transaction)) => transaction.commit().map(|()| answer.committed()),
            (answer, None) => Ok(answer),
        }
    }

    /// The same, but the transaction of a query that writes is left to the caller to commit. With
    /// [`QueryOptions::attempts`] that may be a concurrent one.
    pub(crate) fn start(
        &self,
        language: Language,
        text: &str,
        options: &QueryOptions,
    ) -> Result<(Answer, Option<Transaction>)> {
        let snapshot = self.snapshot();
        let mut statement = Statement::parse(&snapshot, language, text, options)?;
        if !statement.writes() {
            return Ok((statement.read(&snapshot)?, None));
        }
        if let Some(parts) = statement.batches.take() {
            // Old files can go while the batches run.
            drop(snapshot);
            return Ok((batches::commit_each(statement, &parts, self, options)?, None));
        }
        let mut transaction = statement.begin(self, options)?;
        let answer = statement.write(&mut transaction)?;
        transaction.wait = transaction.wait.after(answer.timing.total());
        Ok((answer, Some(transaction)))
    }

    /// The database as it is now, for several queries that must see the same.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// use triskel::{Language, QueryOptions};
    ///
    /// let before = db.snapshot();
    /// db.cypher("CREATE (:Person)")?;
    /// let seen = before.query(Language::Cypher, "MATCH (n) RETURN n", &QueryOptions::default())?;
    /// assert_eq!(seen.count(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { inner: self.store.snapshot(), catalogue: self.catalogue() }
    }

    pub(crate) fn catalogue_mut(&self) -> RwLockWriteGuard<'_, Catalogue> {
        self.catalogue.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn catalogue(&self) -> Catalogue {
        self.catalogue.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Starts an exclusive transaction, once the one before it has ended. It never conflicts.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// let mut transaction = db.begin()?;
    /// transaction.cypher("CREATE (:Person {name: 'Ada'})")?;
    /// transaction.sparql("INSERT { ?p :checked true } WHERE { ?p a :Person }")?;
    /// assert_eq!(db.statistics()?.nodes, 0);
    /// transaction.commit()?;
    /// assert_eq!(db.cypher("MATCH (p {checked: true}) RETURN p")?.count(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn begin(&self) -> Result<Transaction> {
        self.begin_with(&QueryOptions::default())
    }

    /// The same for one whose changes go to disk past [`QueryOptions::memory`]. It fails with
    /// [`ErrorKind::Busy`] if the one before it does not end within [`QueryOptions::timeout`].
    pub fn begin_with(&self, options: &QueryOptions) -> Result<Transaction> {
        Transaction::exclusive(self, options.memory, LockWait::of(options))
    }

    /// Starts a transaction that runs beside others, on the database as it is now. Its commit fails with
    /// [`ErrorKind::Conflict`] if another has since changed what it has read. Then run it again.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// db.cypher("CREATE (:Counter {n: 0})")?;
    /// let (mut first, mut second) = (db.begin_concurrent()?, db.begin_concurrent()?);
    /// first.cypher("MATCH (c:Counter) SET c.n = c.n + 1")?;
    /// second.cypher("MATCH (c:Counter) SET c.n = c.n + 1")?;
    /// first.commit()?;
    /// assert_eq!(second.commit().unwrap_err().kind(), triskel::ErrorKind::Conflict);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn begin_concurrent(&self) -> Result<Transaction> {
        self.begin_concurrent_with(&QueryOptions::default())
    }

    /// The same for one whose commit waits for an exclusive transaction for at most
    /// [`QueryOptions::timeout`], and that keeps to [`QueryOptions::memory`].
    pub fn begin_concurrent_with(&self, options: &QueryOptions) -> Result<Transaction> {
        Transaction::concurrent(self, options.memory, LockWait::of(options))
    }
}

/// What a server needs for its other databases.
#[cfg(feature = "server")]
impl Database {
    /// Opens another in the same way. The two share their memory, functions and numbers of transactions.
    pub(crate) fn open_beside(&self, path: &Path) -> Result<Self> {
        Ok(self.beside(self.store.open_beside(path).map_err(Error::storage)?, path))
    }

    /// One without data, which cannot be written.
    pub(crate) fn empty_beside(&self) -> Self {
        self.beside(Store::empty(&self.path), &self.path)
    }

    fn beside(&self, store: Store, path: &Path) -> Self {
        Self { store: store.into(), path: path.to_owned(), commits: Arc::default(), ..self.clone() }
    }

    /// Whether it has a clone, as each of its transactions does.
    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.store) > 1
    }

    /// Frees the memory that its log takes, if that has at least so many rows.
    pub(crate) fn compact_log(&self, least: u64) -> Result<()> {
        match self.store.snapshot().logged_rows() {
            rows if rows < least => Ok(()),
            _ => self.store.compact_log().map_err(Error::storage),
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.path).finish_non_exhaustive()
    }
}

//! A transaction: several queries whose writes are kept or dropped together.

use std::fmt;
use std::time::{Instant, SystemTime};

use triskel_engine::{Error as Engine, Execution};
use triskel_ir::Query;

use crate::lock::{Guard, LockWait};
use crate::query::batches;
use crate::query::statement::{Statement, changes_schema};
use crate::{Answer, Changes, Database, Error, Language, QueryOptions, Result, Snapshot};

/// Queries that see each other's writes. Nobody else sees them before [`Transaction::commit`], and
/// dropping the transaction rolls them back.
///
/// Transactions are serialisable, and readers do not wait for them. A query that fails changes nothing,
/// and the transaction can go on, unless the error is a [conflict](crate::ErrorKind::Conflict).
///
/// One from [`Database::begin`] is *exclusive*: nothing else commits while it lives, so it never conflicts.
/// One from [`Database::begin_concurrent`] keeps nobody waiting. It becomes exclusive if it changes the
/// schema, or when its changes outgrow its memory.
pub struct Transaction {
    pub(crate) inner: triskel_storage::Transaction,
    pub(crate) database: Database,
    pub(crate) start: SystemTime,
    /// How its commit waits for the write lock.
    pub(crate) wait: LockWait,
    holding: Option<Guard>,
}

impl Transaction {
    pub(crate) fn exclusive(database: &Database, memory: usize, wait: LockWait) -> Result<Self> {
        let (inner, holding) =
            wait.run(|keep_waiting| database.store.begin(memory, keep_waiting))?;
        let (database, start) = (database.clone(), SystemTime::now());
        Ok(Self { inner, database, start, wait, holding: Some(holding) })
    }

    pub(crate) fn concurrent(database: &Database, memory: usize, wait: LockWait) -> Result<Self> {
        let inner = database.store.begin_concurrent(memory).map_err(Error::storage)?;
        let (database, start) = (database.clone(), SystemTime::now());
        Ok(Self { inner, database, start, wait, holding: None })
    }

    /// Runs a DGQL query.
    pub fn dgql(&mut self, text: &str) -> Result<Answer> {
        self.query(Language::Dgql, text, &QueryOptions::default())
    }

    /// Runs a SPARQL query or update.
    pub fn sparql(&mut self, text: &str) -> Result<Answer> {
        self.query(Language::Sparql, text, &QueryOptions::default())
    }

    /// Runs a Cypher query.
    pub fn cypher(&mut self, text: &str) -> Result<Answer> {
        self.query(Language::Cypher, text, &QueryOptions::default())
    }

    /// Runs a query. Its writes are made when this returns, and later ones do not show in its answer.
    pub fn query(
        &mut self,
        language: Language,
        text: &str,
        options: &QueryOptions,
    ) -> Result<Answer> {
        let statement = Statement::parse(&self.snapshot(), language, text, options)?;
        if statement.commits_batches() {
            return Err(batches::refusal_in_transaction());
        }
        self.run(statement)
    }

    pub(crate) fn run(&mut self, mut statement: Statement) -> Result<Answer> {
        statement.for_engine.transaction_start.get_or_insert(self.start);
        if !statement.writes() {
            triskel_engine::reserve(&mut self.inner, &statement.query).map_err(Error::engine)?;
            return statement.read(&self.snapshot());
        }
        match statement.batches.take().filter(|parts| parts.recovers()) {
            Some(parts) => batches::run_within(statement, &parts, self),
            None => statement.write(self),
        }
    }

    /// Makes a query's writes and computes its whole answer, or changes nothing.
    pub(crate) fn write(
        &mut self,
        query: &Query,
        options: &triskel_engine::Options,
        wait: &LockWait,
    ) -> Result<(Execution, Changes)> {
        let started = Instant::now();
        if self.inner.is_exclusive() || !changes_schema(query) {
            match triskel_engine::write(&mut self.inner, query, options) {
                Err(Engine::Storage(triskel_storage::Error::NeedsTurn)) => {}
                written => return written.map_err(Error::engine),
            }
        }
        self.lock(&wait.after(options.spent + started.elapsed()))?;
        let spent = options.spent + started.elapsed();
        let options = triskel_engine::Options { spent, ..options.clone() };
        triskel_engine::write(&mut self.inner, query, &options).map_err(Error::engine)
    }

    /// Makes it exclusive, unless it conflicts.
    fn lock(&mut self, wait: &LockWait) -> Result<()> {
        if !self.inner.is_exclusive() {
            self.holding = Some(wait.run(|keep_waiting| self.inner.take_turn(keep_waiting))?.1);
        }
        Ok(())
    }

    /// Does the part of the commit that may wait or conflict.
    pub(crate) fn prepare(&mut self) -> Result<()> {
        if self.inner.is_exclusive() || !self.inner.has_changes() {
            return Ok(());
        }
        self.lock(&self.wait.clone())?;
        // The lock may have come before the wait noticed.
        if self.wait.cancel.is_cancelled() { Err(Error::engine(Engine::Cancelled)) } else { Ok(()) }
    }

    /// Lets it commit whatever has changed since it read, so that a checker can be shown to notice.
    #[cfg(feature = "unvalidated")]
    #[doc(hidden)]
    pub fn skip_validation(&mut self) {
        self.inner.skip_validation();
    }

    /// The database with the writes so far.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { inner: self.inner.snapshot(), catalogue: self.database.catalogue() }
    }

    /// Makes the writes visible to all. When this returns, they have been synced to the disk.
    ///
    /// A concurrent transaction that has written waits for any exclusive one to end, and may then
    /// [conflict](crate::ErrorKind::Conflict). One that has only read does neither.
    pub fn commit(mut self) -> Result<()> {
        self.prepare()?;
        let has_changes = self.inner.has_changes();
        self.inner.commit().map_err(Error::storage)?;
        if has_changes {
            self.database.count_commit();
        }
        Ok(())
    }

    /// Drops the writes, as dropping the transaction does.
    pub fn roll_back(self) {}
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("database", &self.database).finish_non_exhaustive()
    }
}

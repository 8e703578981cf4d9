//! A transaction: several queries whose writes are kept or dropped together.

use std::fmt;
use std::time::SystemTime;

use crate::query::statement::Statement;
use crate::{Answer, Database, Error, Language, QueryOptions, Result, Snapshot};

/// Queries that see each other's writes. Nobody else sees them before [`Transaction::commit`], and
/// dropping the transaction rolls them back.
///
/// It is the database's only writer while it lives, so transactions are serialisable and never
/// conflict. Readers do not wait for it. A query that fails changes nothing, and the transaction
/// can go on.
pub struct Transaction {
    pub(crate) inner: triskel_storage::Transaction,
    pub(crate) database: Database,
    pub(crate) start: SystemTime,
}

impl Transaction {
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
        self.run(statement)
    }

    pub(crate) fn run(&mut self, mut statement: Statement) -> Result<Answer> {
        statement.for_engine.transaction_start.get_or_insert(self.start);
        if statement.writes() { statement.write(self) } else { statement.read(&self.snapshot()) }
    }

    /// The database with the writes so far.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { inner: self.inner.snapshot(), catalogue: self.database.catalogue() }
    }

    /// Makes the writes visible to all. When this returns, they have been synced to the disk.
    pub fn commit(self) -> Result<()> {
        let _tick = self.database.clock.tick();
        self.inner.commit().map_err(Error::storage)
    }

    /// Drops the writes, as dropping the transaction does.
    pub fn roll_back(self) {}
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("database", &self.database).finish_non_exhaustive()
    }
}

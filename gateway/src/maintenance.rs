//! Looking after a database: its size, its health, compaction and backups.

use std::path::Path;

use triskel_storage::Index;

use crate::{BufferUsage, Database, Error, Result, SearchSize};

/// The size of a database. All counts are exact.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The nodes, named or anonymous.
    pub nodes: u64,
    /// The edges. Each RDF triple is one.
    pub edges: u64,
    /// The labels on nodes and edges.
    pub labels: u64,
    /// The properties of nodes and edges.
    pub properties: u64,
    /// The named graphs, empty ones included.
    pub graphs: u64,
    /// The bytes of the index files.
    pub index_bytes: u64,
    /// The bytes of the dictionary files.
    pub dictionary_bytes: u64,
    /// The bytes of the files of full-text and vector indexes.
    pub search_bytes: u64,
    /// The changes to index rows that are in the log and wait for compaction.
    pub logged_rows: u64,
}

impl Database {
    /// What opening the database has found amiss short of an error, such as the torn end of a log.
    pub fn warnings(&self) -> &[String] {
        self.store.warnings()
    }

    /// The size of the database as it is now.
    pub fn statistics(&self) -> Result<Statistics> {
        let snapshot = self.store.snapshot();
        let (summary, usage) = (snapshot.summary().map_err(Error::storage)?, snapshot.disk_usage());
        Ok(Statistics {
            nodes: summary.nodes,
            edges: summary.edges,
            labels: summary.labels,
            properties: summary.properties,
            graphs: snapshot.rows(Index::Graphs),
            index_bytes: usage.indexes,
            dictionary_bytes: usage.dictionary,
            search_bytes: usage.search,
            logged_rows: snapshot.logged_rows(),
        })
    }

    /// The size of each full-text or vector index.
    pub fn search_indexes(&self) -> Result<Vec<SearchSize>> {
        self.store.snapshot().search_sizes().map_err(Error::storage)
    }

    /// How the page buffer fares, if the database was opened with one.
    pub fn buffer_usage(&self) -> Option<BufferUsage> {
        self.store.snapshot().buffer_usage()
    }

    /// Verifies every checksum, and that the indexes agree. A fault is an error of the kind
    /// [`Corrupt`](crate::ErrorKind::Corrupt) that names the file.
    pub fn check(&self) -> Result<()> {
        self.store.snapshot().check().map_err(Error::storage)
    }

    /// Merges the log into the data files, as also happens in the background when the log has grown.
    /// Afterwards no file holds a deleted value or key. Queries go on meanwhile. It waits for an exclusive
    /// transaction to end.
    pub fn compact(&self) -> Result<()> {
        self.store.compact().map_err(Error::storage)
    }

    /// The same, and it also rewrites all data into one layer, which is the smallest and the quickest to read.
    pub fn compact_fully(&self) -> Result<()> {
        self.store.compact_fully().map_err(Error::storage)
    }

    /// Why the last compaction in the background failed, if it did. Nothing is lost by that, and it is
    /// tried again as the log grows.
    pub fn compaction_failure(&self) -> Option<String> {
        self.store.compaction_failure()
    }

    /// Why a database that [follows](crate::OpenOptions::follow) a writer cannot read its latest commits,
    /// if it cannot. Queries then see an earlier state.
    pub fn following_failure(&self) -> Option<String> {
        self.store.following_failure()
    }

    /// Copies the database as it is now into a folder that is missing or empty. Writes go on
    /// meanwhile, in this process or another. The copy is a database.
    pub fn backup(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.store.snapshot().back_up(folder.as_ref()).map_err(Error::storage)
    }
}

//! What can go wrong in storage.

use std::path::PathBuf;

use triskel_ir::Origin;

/// The result of a storage operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A storage fault.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The refusal.
        source: std::io::Error,
    },
    /// A file does not hold what was written to it.
    #[error("{} is corrupt: {detail}", path.display())]
    Corrupt {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        detail: String,
    },
    /// There is no manifest at this path.
    #[error("{} is not a Triskel database", path.display())]
    NotADatabase {
        /// The folder.
        path: PathBuf,
    },
    /// A folder has a database's files, but not the manifest that lists them.
    #[error(
        "{} has the files of a database but no manifest, and is left as it is; \
         put the file `manifest` back, or restore a backup",
        path.display()
    )]
    ManifestMissing {
        /// The folder.
        path: PathBuf,
    },
    /// A new database was asked for in a folder that holds other files.
    #[error("cannot create a database in {}: it already holds {file}", path.display())]
    FolderInUse {
        /// The folder.
        path: PathBuf,
        /// One of the files.
        file: String,
    },
    /// A later release wrote the database.
    #[error(
        "{} has format version {found}, and this Triskel reads up to version {supported}; \
         open it with a newer Triskel",
        path.display()
    )]
    NewerFormat {
        /// The folder.
        path: PathBuf,
        /// The database's version.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// A reader of an older format has nowhere to build the indexes that this lacks.
    #[error(
        "{} has an older format, and reading that needs a temporary folder: {source}; \
         set TMPDIR, or migrate it with `triskel compact`",
        path.display()
    )]
    NotMigrated {
        /// The database's folder.
        path: PathBuf,
        /// Why there is no temporary one.
        source: std::io::Error,
    },
    /// Somebody else is writing.
    #[error(
        "{} is open for writing elsewhere; send the write to that server, or stop it first",
        path.display()
    )]
    Locked {
        /// The folder.
        path: PathBuf,
    },
    /// A write to a store that was opened for reading.
    #[error("the database is open for reading only")]
    ReadOnly,
    /// Another transaction or an import did not end in time.
    #[error("another transaction is writing, and did not end in time")]
    Busy,
    /// What a concurrent transaction has read is no longer so. It may succeed if it is run again.
    #[error("this transaction conflicts with another, which has committed {0}; run it again")]
    Conflict(String),
    /// The changes of a concurrent transaction have outgrown their memory, and only the holder of the
    /// turn can go on.
    #[error("the transaction is too large to run beside others")]
    NeedsTurn,
    /// A commit could not be made durable.
    #[error("the transaction was not committed: {0}")]
    NotCommitted(std::sync::Arc<Error>),
    /// A write to the log failed, and so did taking it back.
    #[error(
        "{0}; undoing it failed too, so it may still be in the database after a crash that comes \
         before the next commit"
    )]
    NotUndone(Box<Error>),
    /// An import gives an object a second value for a key.
    #[error("{object} already has another value for the property {key}: {:.80}, and not {:.80}", values[0], values[1])]
    PropertyConflict {
        /// The object's name.
        object: String,
        /// The key's name.
        key: String,
        /// The value that it has and the second one, as a query would write them.
        values: Box<[String; 2]>,
        /// Where the second value was read.
        origin: Origin,
    },
    /// The library behind a full-text or vector index has failed.
    #[error("a search index failed: {0}")]
    Search(String),
    /// An import, or the building of an index, was told to stop.
    #[error("the import was interrupted, and has changed nothing")]
    Interrupted,
    /// An import's result did not pass its caller's test.
    #[error("{0}")]
    Rejected(String),
    /// A value of a kind that the store does not hold.
    #[error("{0} cannot be stored")]
    Unstorable(&'static str),
}

//! Why a query can fail.

use std::time::Duration;

use triskel_ir::ErrorCode;

/// The result of planning or running a query.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a query failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The store failed.
    #[error(transparent)]
    Storage(#[from] triskel_storage::Error),
    /// Its [`Cancel`](crate::Cancel) was used.
    #[error("the query was cancelled")]
    Cancelled,
    /// It ran for longer than this.
    #[error("the query ran past its time-out of {} s", .0.as_secs_f64())]
    Timeout(Duration),
    /// It outgrew its budget.
    #[error(
        "the query needs more than its memory limit of {} MB (--query-memory, and at most \
         --server-memory) for what cannot go to disk: its text, path searches, lists, and the \
         computed values that it sorts, groups or joins",
        *limit as f64 / 1e6
    )]
    Memory {
        /// The budget in bytes.
        limit: usize,
    },
    /// The queries that share its [`Pool`](crate::runtime::Pool) have filled that.
    #[error(
        "the running queries together need more than the server's memory limit of {} MB \
         (--server-memory)",
        *limit as f64 / 1e6
    )]
    PoolFull {
        /// The pool's memory in bytes.
        limit: usize,
    },
    /// Their temporary files have grown too large.
    #[error(
        "the running queries need more than the limit of {} MB of temporary files (--spill-limit)",
        *limit as f64 / 1e6
    )]
    SpillFull {
        /// The pool's disk space in bytes.
        limit: u64,
    },
    /// Writing or reading a temporary file failed.
    #[error("cannot keep a query's rows in a temporary file: {0}")]
    Spill(std::io::Error),
    /// An operation was given operands that it cannot take.
    #[error("{0}")]
    Type(String),
    /// It failed in a way that has a class and a detail of its own.
    #[error("{1}")]
    Classified(ErrorCode, String),
    /// A write would leave the graph in a state that is not allowed.
    #[error("{0}")]
    Constraint(String),
    /// A request to another server was refused, or failed.
    #[error("{0}")]
    Remote(String),
    /// It uses the named feature, which the engine lacks.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// It is past a stated limit.
    #[error("{0}")]
    Limit(String),
}

impl Error {
    /// Its class and its detail, if it is due to the query and the data.
    pub fn code(&self) -> Option<ErrorCode> {
        match self {
            Self::Type(_) => Some(ErrorCode::OPERAND),
            Self::Classified(code, _) => Some(*code),
            _ => None,
        }
    }
}

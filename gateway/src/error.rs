//! The one error type of the API.
//!
//! The inner crates' errors are converted by crate-private functions and not by `From`, so that
//! their types stay out of the public interface.

use std::{fmt, io};

use triskel_ir::{Diagnostic, DiagnosticKind, ErrorCode, Parameters, Span};
use triskel_storage::Error as Storage;

/// The result of any operation on a database.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A query is not in its language's grammar.
    Syntax,
    /// A query parses but has no meaning, as with an unknown variable.
    Semantic,
    /// A query uses a `$parameter` that was not given.
    MissingParameter,
    /// An operation met a value that it cannot take.
    Type,
    /// A write would leave the graph in a state that is not allowed.
    Constraint,
    /// A query or a file is valid, and uses something that Triskel does not support.
    Unsupported,
    /// A query is past a stated limit.
    Limit,
    /// A query or a transaction needs more memory than it may use.
    Memory,
    /// A server is at one of its limits. Nothing was written, and it is safe to try again.
    Overloaded,
    /// A query ran out of time.
    Timeout,
    /// A query was cancelled.
    Cancelled,
    /// Another server or a file that a query names may not be read, or reading it failed.
    Remote,
    /// A file to import is not valid.
    InvalidData,
    /// An option is not valid.
    InvalidOption,
    /// The format that was asked for cannot hold the answer.
    Unwritable,
    /// The path is not a database that this release can open.
    NotADatabase,
    /// A query or a client asks for a database by a name that this one does not have.
    DatabaseNotFound,
    /// Another process, or another [`Database`](crate::Database), has the folder open for writing.
    Locked,
    /// Another transaction did not end in time. Nothing was written, and it is safe to try again.
    Busy,
    /// Another transaction has changed what a concurrent one has read. Nothing was written, and the whole
    /// transaction should be run again.
    Conflict,
    /// A query writes where only reading is allowed.
    ReadOnly,
    /// A server's client lacks the right to do what it has asked for.
    Forbidden,
    /// A file of the database does not hold what was written to it.
    Corrupt,
    /// Reading or writing failed. The error's source is the [`io::Error`], if there is one.
    Io,
}

/// A failure, whose message says where, what, and if possible what to do.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let db = triskel::Database::open(folder.path())?;
/// let error = db.cypher("MATCH (a) RETURN b").unwrap_err();
/// assert_eq!((error.kind(), error.position()), (triskel::ErrorKind::Semantic, Some((1, 18))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    position: Option<(usize, usize)>,
    /// The bytes of the query that the console marks.
    pub(crate) span: Option<Span>,
    pub(crate) code: Option<ErrorCode>,
    /// Whether some batches of its statement have been committed.
    pub(crate) is_partial: bool,
    source: Option<io::Error>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line and column of a fault in a query, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    /// The class of a fault in a Cypher query, in the openCypher TCK's words, such as `TypeError`.
    pub fn class(&self) -> Option<&str> {
        self.code.map(|code| code.class)
    }

    /// Its detail, such as `UndefinedVariable`.
    pub fn detail(&self) -> Option<&str> {
        self.code.map(|code| code.detail)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (position, span, code, source) = Default::default();
        Self { kind, message: message.into(), position, span, code, is_partial: false, source }
    }

    /// The refusal of an option.
    pub(crate) fn option(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidOption, message)
    }

    /// The same error, with where it happened before its message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// The same error, of a statement that has committed so many batches.
    pub(crate) fn after_commits(self, count: u64) -> Self {
        let kind = match self.kind {
            // These two promise that nothing was written.
            ErrorKind::Overloaded if count > 0 => ErrorKind::Memory,
            ErrorKind::Busy if count > 0 => ErrorKind::Timeout,
            kind => kind,
        };
        let message = format!("{} (Transactions committed: {count})", self.message);
        Self { kind, message, is_partial: count > 0, ..self }
    }

    /// One of Triskel's own that has passed through a reader or a writer stays as it is.
    pub(crate) fn io(context: impl fmt::Display, source: io::Error) -> Self {
        let source = match source.downcast() {
            Ok(own) => return own,
            Err(source) => source,
        };
        let error = Self::new(ErrorKind::Io, format!("{context}: {source}"));
        Self { source: Some(source), ..error }
    }

    pub(crate) fn query(fault: &Diagnostic, text: &str, parameters: &Parameters) -> Self {
        let marked = fault.span.clone().and_then(|span| text.get(span)?.strip_prefix('$'));
        let is_missing =
            marked.is_some_and(|name| !parameters.contains_key(name.trim_matches('`')));
        let kind = match fault.kind {
            DiagnosticKind::Syntax => ErrorKind::Syntax,
            DiagnosticKind::Unsupported => ErrorKind::Unsupported,
            DiagnosticKind::Limit => ErrorKind::Limit,
            _ if is_missing => ErrorKind::MissingParameter,
            _ => ErrorKind::Semantic,
        };
        Self {
            position: fault.position(text),
            span: fault.span.clone(),
            code: fault.code,
            ..Self::new(kind, crate::query::secrets::render(fault, text))
        }
    }

    pub(crate) fn storage(error: Storage) -> Self {
        match error {
            Storage::Io { path, source } => Self::io(path.display(), source),
            _ => Self::new(storage_kind(&error), error.to_string()),
        }
    }

    pub(crate) fn engine(error: triskel_engine::Error) -> Self {
        use triskel_engine::Error as Engine;
        let kind = match error {
            Engine::Storage(error) => return Self::storage(error),
            Engine::Cancelled => ErrorKind::Cancelled,
            Engine::Timeout(_) => ErrorKind::Timeout,
            Engine::Memory { .. } => ErrorKind::Memory,
            Engine::PoolFull { .. } => ErrorKind::Overloaded,
            Engine::SpillFull { .. } => ErrorKind::Limit,
            Engine::Spill(_) => ErrorKind::Io,
            Engine::Type(_) => ErrorKind::Type,
            Engine::Classified(code, _) => match code.class {
                "ConstraintVerificationFailed" | "ConstraintValidationFailed" | "SchemaError" => {
                    ErrorKind::Constraint
                }
                "ExternalResourceFailed" => ErrorKind::Remote,
                "SecurityError" => ErrorKind::Forbidden,
                _ => ErrorKind::Type,
            },
            Engine::Constraint(_) => ErrorKind::Constraint,
            Engine::Unsupported(_) => ErrorKind::Unsupported,
            Engine::Remote(_) => ErrorKind::Remote,
            Engine::Limit(_) => ErrorKind::Limit,
        };
        Self { code: error.code(), ..Self::new(kind, error.to_string()) }
    }

    pub(crate) fn import(error: triskel_formats::import::Error) -> Self {
        use triskel_formats::import::Error as Import;
        match error {
            Import::Io { file, source } => Self::io(format_args!("cannot read {file}"), source),
            Import::Invalid { .. } => Self::new(ErrorKind::InvalidData, error.to_string()),
            Import::Unsupported { .. } => Self::new(ErrorKind::Unsupported, error.to_string()),
            Import::Sink(error) => match error.downcast() {
                Ok(error) => Self::storage(*error),
                Err(error) => Self::new(ErrorKind::InvalidData, error.to_string()),
            },
        }
    }
}

fn storage_kind(error: &Storage) -> ErrorKind {
    match error {
        Storage::Corrupt { .. } => ErrorKind::Corrupt,
        Storage::Locked { .. } => ErrorKind::Locked,
        Storage::Busy => ErrorKind::Busy,
        Storage::ReadOnly => ErrorKind::ReadOnly,
        Storage::NotADatabase { .. }
        | Storage::ManifestMissing { .. }
        | Storage::NewerFormat { .. }
        | Storage::FolderInUse { .. } => ErrorKind::NotADatabase,
        Storage::Conflict(_) => ErrorKind::Conflict,
        Storage::NeedsTurn => ErrorKind::Memory,
        Storage::NotCommitted(cause) => storage_kind(cause),
        Storage::PropertyConflict { .. } => ErrorKind::InvalidData,
        Storage::Interrupted => ErrorKind::Cancelled,
        Storage::Rejected(_) => ErrorKind::Constraint,
        Storage::Unstorable(_) => ErrorKind::Type,
        _ => ErrorKind::Io,
    }
}

//! Why an import stops.

use std::fmt;
use std::io;

use triskel_ir::SinkError;

/// A file, and a line in it where one is to blame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's path as it was given, or `standard input`.
    pub file: String,
    /// The line, counted from 1.
    pub line: Option<u64>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}", self.file),
            None => f.write_str(&self.file),
        }
    }
}

/// A failed import.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Error {
    /// A file could not be opened, read or decompressed.
    #[error("cannot read {file}: {source}")]
    Io { file: String, source: io::Error },
    /// A file is not in its format.
    #[error("{place}: {cause}")]
    Invalid { place: Place, cause: String },
    /// A file is valid, and uses something that Triskel cannot store.
    #[error("{place}: {cause}")]
    Unsupported { place: Place, cause: String },
    /// A sink could take no more.
    #[error(transparent)]
    Sink(SinkError),
}

/// What a parser finds wrong, before file and line are known.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) enum Fault {
    Io(io::Error),
    Invalid(String),
    Unsupported(String),
    /// A record that a flag says to leave out.
    Skipped(String),
    Sink(#[from] SinkError),
}

impl Fault {
    pub fn invalid(cause: impl Into<String>) -> Self {
        Self::Invalid(cause.into())
    }

    pub fn skipped_if(is_skipped: bool, cause: String) -> Self {
        if is_skipped { Self::Skipped(cause) } else { Self::Invalid(cause) }
    }

    /// The refusal of a feature, by name.
    pub fn unsupported(feature: &str) -> Self {
        Self::Unsupported(format!("{feature} is not supported"))
    }

    pub fn not_utf8() -> Self {
        Self::invalid("the text is not UTF-8; convert the file, for example with iconv")
    }

    /// A parser's message, unless it is about the encoding.
    pub fn syntax(message: String) -> Self {
        let is_encoding = message.to_ascii_lowercase().contains("invalid utf-8");
        if is_encoding { Self::not_utf8() } else { Self::Invalid(message) }
    }

    /// The cause, if the record is left out and the rest of the file is read.
    pub fn skip_cause(&self, is_lenient: bool) -> Option<&str> {
        match self {
            Self::Invalid(cause) | Self::Unsupported(cause) if is_lenient => Some(cause),
            Self::Skipped(cause) => Some(cause),
            _ => None,
        }
    }

    pub fn at(self, place: Place) -> Error {
        match self {
            Self::Io(source) => Error::Io { file: place.file, source },
            Self::Invalid(cause) | Self::Skipped(cause) => {
                Error::Invalid { place, cause: printable(&cause) }
            }
            Self::Unsupported(cause) => Error::Unsupported { place, cause: printable(&cause) },
            Self::Sink(error) => Error::Sink(error),
        }
    }
}

impl From<io::Error> for Fault {
    /// The readers between a file and its parser say what is wrong with the text in this way.
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::InvalidData => Self::Invalid(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

/// A cause quotes the input, which may be long or hold control characters.
fn printable(cause: &str) -> String {
    const MAX_CHARS: usize = 400;
    let mut text = String::new();
    for (count, c) in cause.chars().enumerate() {
        match c {
            _ if count == MAX_CHARS => return text + "…",
            _ if c.is_control() => text.extend(c.escape_default()),
            _ => text.push(c),
        }
    }
    text
}

//! Messages on standard error, and the exit status of a command that fails.

use std::error::Error as _;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use triskel::ErrorKind;

pub enum Failure {
    Failed(String),
    Usage(String),
    /// A write met a database that was opened to be read.
    ReadOnly(String),
    /// Whoever read the results has had enough, as `head` does.
    ClosedPipe,
}

impl Failure {
    pub fn io(context: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("{context}: {error}")),
        }
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Failed(message) | Self::ReadOnly(message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        say(format_args!("error: {message}"));
        ExitCode::from(status)
    }
}

impl From<triskel::Error> for Failure {
    fn from(error: triskel::Error) -> Self {
        let cause = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        match (error.kind(), cause.map(io::Error::kind)) {
            (_, Some(io::ErrorKind::BrokenPipe)) => Self::ClosedPipe,
            (ErrorKind::InvalidOption, _) => Self::Usage(error.to_string()),
            (ErrorKind::ReadOnly, _) => Self::ReadOnly(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

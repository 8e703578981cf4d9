//! Messages on standard error, and the exit status of a command that fails.

use std::error::Error as _;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use triskel::ErrorKind;

use crate::terminal;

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

    /// The same failure over a missing file, with a file beside it that has nearly its name.
    pub fn with_near_miss(self, missing: &Path) -> Self {
        match (self, near_miss(missing)) {
            (Self::Failed(message), Some(advice)) => Self::Failed(format!("{message}; {advice}")),
            (failure, _) => failure,
        }
    }

    /// The later statements of a script must run, although nobody reads what it prints.
    pub fn unless_closed_pipe(self) -> Result<(), Self> {
        if matches!(self, Self::ClosedPipe) { Ok(()) } else { Err(self) }
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Failed(message) | Self::ReadOnly(message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        say_as("error:", AnsiColor::Red, message);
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

/// The question whether a missing file's neighbour was meant.
pub fn near_miss(missing: &Path) -> Option<String> {
    let name = missing.file_name().filter(|_| !missing.exists())?.to_str()?;
    let entries = std::fs::read_dir(missing.with_file_name(".")).ok()?.flatten();
    let mut names = Vec::from_iter(entries.filter_map(|e| e.file_name().into_string().ok()));
    names.sort();
    let meant = missing.with_file_name(triskel_ir::closest(name, names)?);
    Some(format!("did you mean {}?", meant.display()))
}

/// The question whether one of some words was meant, after a semicolon, or else nothing.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let meant = triskel_ir::closest(given, known);
    meant.map(|word| format!("; did you mean `{word}`?")).unwrap_or_default()
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", terminal::tamed(&line.to_string()));
}

fn say_as(label: &str, colour: AnsiColor, line: impl Display) {
    let has_colour = terminal::has_colour(&io::stderr());
    let style = if has_colour { colour.on_default().bold() } else { Style::new() };
    let _ = write!(io::stderr(), "{style}{label}{style:#} ");
    say(line);
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say_as("warning:", AnsiColor::Yellow, warning));
}

pub fn note(line: impl Display) {
    say_as("note:", AnsiColor::Cyan, line);
}

//! `triskel shell`: queries one after another, from a terminal or from standard input.

mod commands;
mod completion;
mod editor;
mod entries;
mod keywords;
mod local;
mod remote;
mod session;

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use rustyline::error::ReadlineError;

use crate::failure::{Failure, say, warn};
use crate::flags::running;
use editor::Editor;
use entries::Entry;
use session::Session;

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, a server's URL, or a data file to load into a temporary database
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: running::Flags,
}

const UNCOMMITTED: &str = "the open transaction is rolled back, since no :commit ended it";

pub fn run(Arguments { database, flags }: Arguments) -> Result<(), Failure> {
    if database == Path::new("-") {
        return Err(Failure::Usage("the shell reads queries from standard input, not data".into()));
    }
    flags.memory.economise();
    let mut session = Session::open(database, &flags)?;
    if io::stdin().is_terminal() { converse(&mut session) } else { follow_script(&mut session) }
}

/// Runs what is typed. A failure ends only the text that it is in.
fn converse(session: &mut Session) -> Result<(), Failure> {
    let failed = |error| Failure::Failed(format!("cannot use the terminal: {error}"));
    let mut editor = Editor::new().map_err(failed)?;
    say(format_args!(
        "Triskel {}. End a query in DGQL, SPARQL or Cypher with `;`. `:help` lists the commands.",
        env!("CARGO_PKG_VERSION")
    ));
    loop {
        let text = match editor.read(session) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                warn(&["that was not UTF-8, and is dropped".to_owned()]);
                continue;
            }
            Err(error) => return Err(failed(error)),
        };
        match run_all(session, &text) {
            Ok(ControlFlow::Continue(())) => {}
            Ok(ControlFlow::Break(())) => break,
            Err(failure) => drop(failure.report()),
        }
    }
    if session.is_in_transaction() {
        warn(&[UNCOMMITTED.to_owned()]);
    }
    Ok(())
}

/// Runs standard input, up to its first failure.
fn follow_script(session: &mut Session) -> Result<(), Failure> {
    let text = io::read_to_string(io::stdin());
    let text = text.map_err(|error| Failure::io("cannot read standard input", &error))?;
    let _ = run_all(session, &text)?;
    if session.is_in_transaction() { Err(Failure::Failed(UNCOMMITTED.to_owned())) } else { Ok(()) }
}

fn run_all(session: &mut Session, text: &str) -> Result<ControlFlow<()>, Failure> {
    crate::interrupt::new_cancellation();
    for entry in entries::split(text) {
        match entry {
            Entry::Command(line) if commands::run(session, line)?.is_break() => {
                return Ok(ControlFlow::Break(()));
            }
            Entry::Command(_) => {}
            Entry::Query { text, plan, .. } => session.run(text, plan)?,
        }
    }
    Ok(ControlFlow::Continue(()))
}

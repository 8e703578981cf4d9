//! The `triskel` command: one module for each subcommand, each a user of the public API.
//!
//! Results go to standard output and all else to standard error. The exit status is 0 when done, 1
//! on failure and 2 on wrong usage.

mod bus_error;
mod client;
mod commands;
mod download;
mod examples;
mod failure;
mod flags;
mod index_bar;
mod interrupt;
mod location;
mod logging;
mod script;
mod shell;
mod temporary;
mod terminal;
mod usage;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::{export, import, maintenance, query, serve};
use failure::Failure;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The stack of the thread that does the work, since the main thread's varies by platform.
const STACK: usize = 16 << 20;

/// A graph database that answers DGQL, SPARQL and Cypher over one store.
#[derive(Parser)]
#[command(name = "triskel", version, after_help = examples::MAIN, max_term_width = 120)]
enum Command {
    /// Create a database from files, or add them to one; all or nothing
    #[command(after_help = examples::IMPORT)]
    Import(Box<import::Arguments>),
    /// Read or write in DGQL, SPARQL or Cypher
    #[command(after_help = examples::QUERY)]
    Query(query::Arguments),
    /// Type queries, with editing, history and completion
    #[command(after_help = examples::SHELL)]
    Shell(shell::Arguments),
    /// Serve the web console, and answer queries over HTTP and Bolt
    #[command(after_help = examples::SERVE)]
    Serve(Box<serve::Arguments>),
    /// Write a database as RDF, CSV, GraphML or a dump that loses nothing
    #[command(after_help = examples::EXPORT)]
    Export(export::Arguments),
    /// Print a database's size
    #[command(after_help = examples::STATS)]
    Stats(maintenance::Arguments),
    /// Verify every checksum, and that the indexes agree
    #[command(after_help = examples::CHECK)]
    Check(maintenance::Arguments),
    /// Merge the log into the data files
    #[command(after_help = examples::COMPACT)]
    Compact(maintenance::CompactArguments),
    /// Copy a database, even while a server is writing to it
    #[command(after_help = examples::BACKUP)]
    Backup(maintenance::BackupArguments),
    /// Print a script that completes these commands in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self) -> Result<(), Failure> {
        match self {
            Self::Import(arguments) => import::run(*arguments),
            Self::Query(arguments) => query::run(arguments),
            Self::Shell(arguments) => shell::run(arguments),
            Self::Serve(arguments) => serve::run(*arguments),
            Self::Export(arguments) => export::run(arguments),
            Self::Stats(arguments) => maintenance::stats(arguments),
            Self::Check(arguments) => maintenance::check(arguments),
            Self::Compact(arguments) => maintenance::compact(arguments),
            Self::Backup(arguments) => maintenance::backup(arguments),
            Self::Completions { shell } => {
                // The generator panics if it cannot write.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "triskel", &mut script);
                let written = io::stdout().write_all(&script);
                written.map_err(|error| Failure::io("cannot write the script", &error))
            }
        }
    }
}

fn main() -> ExitCode {
    let command = Command::try_parse().unwrap_or_else(|error| usage::with_tip(error).exit());
    bus_error::report(matches!(&command, Command::Serve(serve) if serve.log.is_json()));
    let worker = std::thread::Builder::new().stack_size(STACK).spawn(|| command.run());
    match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(()))) => ExitCode::SUCCESS,
        Ok(Ok(Err(failure))) => failure.report(),
        // The panic has printed its own message.
        Ok(Err(_)) => ExitCode::FAILURE,
        Err(error) => Failure::io("cannot start a thread", &error).report(),
    }
}

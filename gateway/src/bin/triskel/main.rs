//! The `triskel` command: one module for each subcommand, each a user of the public API.
//!
//! Results go to standard output and all else to standard error. The exit status is 0 when done, 1
//! on failure and 2 on wrong usage.

mod csv;
mod export;
mod failure;
mod format;
mod import;
mod interrupt;
mod location;
mod maintenance;
mod query;
mod serve;
mod units;

use std::process::ExitCode;

use clap::Parser;

use failure::Failure;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The stack of the thread that does the work, since the main thread's varies by platform.
const STACK: usize = 16 << 20;

/// A graph database that answers DGQL, SPARQL and Cypher over one store.
#[derive(Parser)]
#[command(name = "triskel", version)]
enum Command {
    /// Create a database from files, or add them to one; all or nothing
    Import(Box<import::Arguments>),
    /// Read or write in DGQL, SPARQL or Cypher
    Query(query::Arguments),
    /// Answer queries over HTTP and Bolt
    Serve(serve::Arguments),
    /// Write a database as RDF, CSV, GraphML or a dump that loses nothing
    Export(export::Arguments),
    /// Print a database's size
    Stats(maintenance::Arguments),
    /// Verify every checksum, and that the indexes agree
    Check(maintenance::Arguments),
    /// Fold the log into the data files
    Compact(maintenance::Arguments),
    /// Copy a database, even while a server is writing to it
    Backup(maintenance::BackupArguments),
}

impl Command {
    fn run(self) -> Result<(), Failure> {
        match self {
            Self::Import(arguments) => import::run(*arguments),
            Self::Query(arguments) => query::run(arguments),
            Self::Serve(arguments) => serve::run(arguments),
            Self::Export(arguments) => export::run(arguments),
            Self::Stats(arguments) => maintenance::stats(arguments),
            Self::Check(arguments) => maintenance::check(arguments),
            Self::Compact(arguments) => maintenance::compact(arguments),
            Self::Backup(arguments) => maintenance::backup(arguments),
        }
    }
}

fn main() -> ExitCode {
    let command = Command::parse();
    let worker = std::thread::Builder::new().stack_size(STACK).spawn(|| command.run());
    match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(()))) => ExitCode::SUCCESS,
        Ok(Ok(Err(failure))) => failure.report(),
        // The panic has printed its own message.
        Ok(Err(_)) => ExitCode::FAILURE,
        Err(error) => Failure::io("cannot start a thread", &error).report(),
    }
}

//! The `triskel` command: one module for each subcommand, each a user of the public API.
//!
//! Results go to standard output and all else to standard error. The exit status is 0 when done, 1
//! on failure and 2 on wrong usage.

mod failure;
mod import;
mod location;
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
    Import(import::Arguments),
    /// Run a query in DGQL, SPARQL or Cypher
    Query(query::Arguments),
    /// Answer queries over HTTP
    Serve(serve::Arguments),
}

impl Command {
    fn run(self) -> Result<(), Failure> {
        match self {
            Self::Import(arguments) => import::run(arguments),
            Self::Query(arguments) => query::run(arguments),
            Self::Serve(arguments) => serve::run(arguments),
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

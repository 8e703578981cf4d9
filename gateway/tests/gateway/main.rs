//! Triskel as its users meet it: the Rust API, the command line and HTTP.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod access;
mod api;
mod batches;
mod bolt;
mod client;
mod command_line;
mod conflicts;
mod console;
mod crashes;
mod databases;
mod fixtures;
mod folders;
mod histories;
mod http;
mod layers;
mod limits;
mod manual;
mod monitoring;
mod names;
mod neo4j;
mod outcomes;
mod plans;
mod rdf;
mod remote;
mod rights;
mod server_import;
mod shell;
mod sophia;
mod team;
mod transactions;
mod urls;
mod users;
mod writes;

use std::fmt::Write;
use std::path::PathBuf;

use tempfile::TempDir;

const BACHELET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/bachelet.qm");

/// On [`Folder::numbers`], this finds no row and does not end.
const ENDLESS: &str =
    "SELECT ?a { ?a :n ?b . ?c :n ?d . ?e :n ?f . ?g :n ?h FILTER(?b + ?d + ?f + ?h < 0) }";
/// This needs no data for that.
const ENDLESS_CYPHER: &str =
    "UNWIND range(1, 999999) AS a UNWIND range(1, 999999) AS b RETURN sum(a % b)";
/// On [`Folder::numbers`], this has more rows than anyone can read.
const HUGE: &str = "SELECT ?a ?c ?e ?g { ?a :n ?b . ?c :n ?d . ?e :n ?f . ?g :n ?h }";

/// A temporary folder for a test's files and databases.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, name: &str, content: &str) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The names of the files in a folder within this one.
    fn list(&self, name: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `numbers.qm`: 20,000 nodes, each with its number as `n`.
    fn numbers(&self) -> PathBuf {
        let mut text = String::new();
        (0..20_000).for_each(|n| writeln!(text, "number{n} :number n:{n}").unwrap());
        self.file("numbers.qm", &text)
    }
}

//! Reads files into sinks, on every core and in bounded memory.
//!
//! A file passes through `input` (decompression and decoding) and `plan` (which parser), and is
//! then either cut into parts at line ends or streamed whole. Lines are counted within a part, and
//! only the [`Report`] turns them into lines of a file, so no part waits for an earlier one.

mod documents;
mod elements;
mod escapes;
mod input;
mod iri;
mod json;
mod quad_model;
mod rdf;
mod report;
mod schedule;
mod tables;

/// A panic ends the import, so what a poisoned lock guards is never used for a result.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
mod values;
mod wikidata;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use documents::xml;
use educe::Educe;
pub(crate) use report::error::Fault;
use triskel_ir::{Names, SinkError};

pub use elements::ID_SPACES;
pub use input::format::{COMPRESSED_EXTENSIONS, Format};
pub use input::text::{SCRIPTS_APART, script, text};
pub use input::{Held, Source, watched};
pub use iri::check_iri;
pub use report::Report;
pub use report::error::{Error, Place};
pub use schedule::preview::{PREVIEWED_BYTES, Preview, preview};
pub use schedule::{read, read_into};
pub use tables::preview::{ColumnPreview, TablePreview};
pub use tables::{CsvOptions, Role};

/// Gets the document at a URL, with the URL at which it was found, or says why not.
pub type Fetch = Arc<dyn Fn(&str) -> Result<(String, Vec<u8>), String> + Send + Sync>;

/// Takes a record that a lenient import has skipped, as a line of JSON.
pub type Rejects = Arc<dyn Fn(&str) -> Result<(), SinkError> + Send + Sync>;

/// Says whether the database has the node with an IRI.
pub type Lookup = Arc<dyn Fn(&str) -> Result<Known, SinkError> + Send + Sync>;

/// How a database has a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    /// It does not.
    No,
    /// Some statement mentions it.
    Mentioned,
    /// It was created or imported as a node.
    Declared,
}

/// Whether the files may name graphs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Graphs {
    /// A statement in a named graph goes to that graph.
    Allowed,
    /// A statement in a named graph is an error.
    Refused,
}

/// How to read a set of files.
#[derive(Clone, Educe)]
#[educe(Default)]
pub struct Options {
    /// The format of every file, in place of what its name and content say.
    pub format: Option<Format>,
    /// The IRI against which relative IRIs are resolved.
    pub base: Option<String>,
    /// Whether bad records are skipped and counted, in the formats that have records.
    pub lenient: bool,
    /// Whether a node with the id of an earlier one is skipped in that way, and not merged with it.
    pub skip_duplicate_nodes: bool,
    /// Whether an edge with a missing end is skipped in that way.
    pub skip_bad_relationships: bool,
    /// Whether the missing ends of edges are made.
    pub create_missing_nodes: bool,
    /// What gets the records that are skipped.
    pub rejects: Option<Rejects>,
    /// Whether the formats that are not RDF are refused.
    pub only_rdf: bool,
    /// About how many bytes a top-level object of JSON-LD may take, which is held whole.
    #[educe(Default = usize::MAX)]
    pub json_ld_memory: usize,
    /// For each source in turn, what it is said to hold. One that has a role is a table.
    pub roles: Vec<Option<Role>>,
    /// How tables are written.
    pub csv: CsvOptions,
    /// The nodes of the database, if it has any.
    pub known: Option<Lookup>,
    /// Whether a file that has a namespace of its own sets the database's.
    pub is_namespace_open: bool,
    /// The named graph for the triples that the files put in none.
    pub graph: Option<String>,
    /// Whether the files may name graphs.
    #[educe(Default = Graphs::Allowed)]
    pub graphs: Graphs,
    /// What gets JSON-LD's remote contexts. Without it they are refused.
    pub fetch: Option<Fetch>,
    /// The namespace, and the prefixes that win over those that the files declare.
    pub names: Names,
    /// How many of the pool's threads parse, each with its own sink. It is at least one.
    #[educe(Default = rayon::current_num_threads())]
    pub threads: usize,
    /// About how many bytes of a line-based file a thread takes at a time.
    #[educe(Default = 2 << 20)]
    pub part_size: usize,
}

/// The most text that one statement may take, since it is held in memory whole. It is less in
/// this crate's tests, which reach it.
const MAX_STATEMENT: usize = if cfg!(test) { 17 << 20 } else { 256 << 20 };

/// The refusal of something that is longer than that.
fn too_long(what: &str) -> String {
    format!("{what} is longer than {} MiB", MAX_STATEMENT >> 20)
}

/// The most values in one record. Each takes some dozens of bytes, however short its text is.
const MOST_VALUES: usize = if cfg!(test) { 100_000 } else { 10_000_000 };

fn check_values(count: usize) -> Result<(), Fault> {
    let refusal = || Fault::Invalid(format!("a record has more than {MOST_VALUES} values"));
    if count > MOST_VALUES { Err(refusal()) } else { Ok(()) }
}

//! Triskel is a graph database that answers DGQL, SPARQL and Cypher over one store.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let (path, people) = (folder.path().join("graph.db"), folder.path().join("people.ttl"));
//! # std::fs::write(&people, "PREFIX foaf: <http://xmlns.com/foaf/0.1/> [] a foaf:Person ; foaf:name 'Ada' .")?;
//! let db = triskel::Database::open(path)?;
//! db.import(people)?;
//! for row in db.cypher("MATCH (p:foaf::Person) RETURN p.foaf::name")? {
//!     assert_eq!(row?[0], "Ada".into());
//! }
//! # Ok(())
//! # }
//! ```
//!
//! | to | start at |
//! |---|---|
//! | open, create or import | [`Database`], [`ImportOptions`] |
//! | ask in DGQL, SPARQL or Cypher | [`Database::query`], [`QueryOptions`] |
//! | read rows, or write them as text | [`Answer`], [`Value`], [`ResultFormat`] |
//! | keep several writes together | [`Database::begin`] |
//! | write from several threads at once | [`Database::begin_concurrent`] |
//! | have several queries see the same | [`Database::snapshot`] |
//! | walk the graph without a query | [`Snapshot::reader`] |
//! | add functions and procedures | [`Database::register_function`], [`Database::register_table_function`] |
//! | tell failures apart | [`Error::kind`] |
//!
//! The default features add the command line (`cli`), the server (`server`) and the HTTP client
//! (`remote`). The feature `sophia` makes a [`Snapshot`] a sophia dataset.

mod background;
mod database;
mod error;
mod export;
mod extension;
mod import;
mod lock;
mod maintenance;
mod naming;
mod query;
mod reader;
mod remote;
#[cfg(feature = "server")]
mod server;
mod snapshot;
#[cfg(feature = "sophia")]
mod sophia;
mod transaction;
#[cfg(feature = "server")]
#[doc(hidden)]
pub mod wire;

pub use database::{Database, OpenOptions};
pub use error::{Error, ErrorKind, Result};
pub use extension::{Aggregate, CallError, Graph, Procedure, Rows};
#[cfg(feature = "server")]
#[doc(hidden)]
pub use import::flags;
pub use import::{CsvOptions, ImportOptions, ImportProgress, ImportSummary};
pub use maintenance::Statistics;
pub use query::answer::{Answer, PlanRequest, Row};
pub use query::language::Language;
pub use query::options::{Cancel, Join, QueryOptions};
pub use query::output::ResultFormat;
pub use query::secrets::without_password;
pub use reader::{GraphReader, TermId, Terms};
#[cfg(feature = "server")]
pub use server::{ServerOptions, serve};
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use triskel_engine::{Changes, NameKind, PlanLine, Pool, Vector};
pub use triskel_ir::{
    Duration, Literal, Node, Path, Point, Relationship, Signature, Step, Temporal, TemporalKind,
    Value, ValueType,
};
pub use triskel_storage::BufferUsage;
pub use triskel_storage::search::SearchSize;

/// The manual's page on this API, so that its code is tested.
#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;

//! Tables of nodes and of edges: neo4j-admin's CSV, Gremlin's and Neptune's, plain CSV, and edge lists.
//!
//! `layout` and `header` read the start of a file, and `inference` scans it for the types that the
//! header does not give. `rows` then turns its records into nodes and edges.

mod column;
mod evidence;
mod header;
mod headless;
mod inference;
mod layout;
mod market;
mod options;
mod plain;
pub(super) mod preview;
mod repeats;
mod rows;
mod table;

pub(super) use inference::infer_types;
pub(super) use layout::Layout;
pub use options::{CsvOptions, Role};
pub(super) use repeats::Repeats;
pub(super) use rows::{Nodes, read};
pub(super) use table::Table;

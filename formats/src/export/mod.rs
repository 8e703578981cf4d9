//! Writes a graph as files that are not RDF: a quad-model dump, neo4j-admin's CSV, and GraphML.

mod csv;
mod dump;
mod elements;
mod graphml;

pub use csv::{Tables, TablesWriter};
pub use dump::{DUMP_MARK, DumpWriter};
pub use elements::{Element, Losses, Place};
pub use graphml::{GraphMlKeys, GraphMlWriter};

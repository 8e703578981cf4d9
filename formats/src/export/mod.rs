//! Writes a graph as files that are not RDF: a quad-model dump, neo4j-admin's CSV, and GraphML.
//!
//! CSV and GraphML lack many kinds of value. Such a value is written as the nearest that they have,
//! and again in the quad model's syntax, in a place that only Triskel's importer reads.

mod csv;
mod dump;
mod elements;
mod graphml;

pub use csv::Tables;
pub(crate) use csv::{ARRAY_DELIMITER, EXACT, csv_text};
pub use dump::{DUMP_MARK, DumpWriter};
pub use elements::{Element, Losses, Place};
pub(crate) use elements::{is_anonymous, is_numbered};
pub use graphml::GraphMlWriter;
pub(crate) use graphml::{EXACT_ATTRIBUTE, graphml_text};

//! The store: a property domain graph as sorted, packed, immutable files under one manifest.
//!
//! Storage knows no queries. It is read through a [`Snapshot`], which gives sorted [`Cursor`]s over
//! its indexes and a [`TermReader`] for the text behind ids. `docs/storage-format.md` has the bytes.

mod bulk;
mod compaction;
mod dictionary;
mod edit;
mod error;
mod files;
mod generation;
mod ids;
mod index;
mod log;
mod parallel;
mod prefetch;
pub mod search;
mod simd;
mod snapshot;
mod sort;
mod store;
mod tree;

pub use bulk::{Import, ImportSink};
pub use dictionary::{Bounds, PointSearch, Scale, SortedTerms, Tag, TermBatch, TermReader};
pub use edit::{Edit, EditSink, Savepoint};
pub use error::{Error, Result};
pub use files::{BufferUsage, create_folders, sync_parent};
pub use ids::{Class, Id, IdRange, inline};
pub use index::{Index, MAX_ARITY, Row};
pub use prefetch::prefetch_any;
pub use simd::vectorized;
pub use snapshot::Snapshot;
pub use snapshot::coverage::Objects;
pub use snapshot::cursor::Cursor;
pub use snapshot::statistics::{DiskUsage, Measure, Summary};
pub use store::{KeepWaiting, Store, Transaction};
pub use tree::Place;

#[cfg(test)]
mod tests;

//! What one write, with the values of its operands, means for the store.

mod clauses;
mod editor;
mod names;
mod properties;
mod triples;

pub use clauses::make;
pub(crate) use clauses::make_properties;

//! What makes a query that parses meaningful: scopes, types, and the operators' signatures.
//!
//! A type is known only where the text shows it. Everything else is checked when the query runs.

pub(crate) mod scope;
pub(crate) mod signatures;
pub(crate) mod types;

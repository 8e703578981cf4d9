//! What makes a query that parses meaningful: scopes, types, and the functions' signatures.
//!
//! A type is known only where the text shows it. Everything else is checked when the query runs.

pub(crate) mod functions;
pub(crate) mod procedures;
pub(crate) mod scope;
pub(crate) mod signatures;
pub(crate) mod types;

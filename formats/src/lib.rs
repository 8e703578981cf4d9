//! Files in, answers out.
//!
//! Nothing here knows the store. Importers write to a [`triskel_ir::Sink`], and result writers take
//! terms and values.

pub mod export;
pub mod graphs;
pub mod import;
pub mod results;
pub mod solutions;

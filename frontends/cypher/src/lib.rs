//! The Cypher front end: text to IR.

use triskel_ir::{Diagnostic, Names, Parameters, Query};

/// Lowers a query, with its parameters as constants.
pub fn parse(_text: &str, _names: &Names, _parameters: &Parameters) -> Result<Query, Diagnostic> {
    Err(Diagnostic::unsupported("Cypher", None))
}

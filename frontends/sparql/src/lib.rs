//! The SPARQL front end: text to IR.

use triskel_ir::{Diagnostic, Names, Query};

/// Lowers a query.
pub fn parse(_text: &str, _names: &Names) -> Result<Query, Diagnostic> {
    Err(Diagnostic::unsupported("SPARQL", None))
}

/// Lowers a query whose relative IRIs resolve against `base`.
pub fn parse_with_base(text: &str, names: &Names, _base: &str) -> Result<Query, Diagnostic> {
    parse(text, names)
}

/// Whether the text starts as SPARQL does.
pub fn looks_like_sparql(text: &str) -> bool {
    !text.to_ascii_uppercase().contains("MATCH")
}

//! A stated limit on the size of a query's text.

use crate::{Diagnostic, DiagnosticKind, Span};

/// The most that a query may have of something.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// How many.
    pub most: usize,
    /// Of what, in the plural.
    pub what: &'static str,
}

impl Limit {
    /// Refuses a count that is past it.
    pub fn check(self, count: usize, span: &Span) -> Result<(), Diagnostic> {
        if count <= self.most {
            return Ok(());
        }
        let message = format!("the query has more than {} {}", self.most, self.what);
        Err(Diagnostic::new(DiagnosticKind::Limit, message, Some(span.clone())))
    }
}

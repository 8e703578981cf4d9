//! What a front end knows besides a query's text.

use crate::{
    Allowance, Declarations, Diagnostic, ErrorCode, Names, Parameters, SharedLists, Span, Value,
    meant,
};

/// What the words of a query refer to, and how much its lowering may use.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "the types say it all")]
pub struct Environment<'a> {
    pub names: &'a Names,
    pub parameters: &'a Parameters,
    pub lists: &'a SharedLists,
    pub functions: &'a Declarations,
    pub allowance: &'a Allowance,
}

impl<'a> Environment<'a> {
    /// The value of a parameter, for a copy of which there is room.
    pub fn parameter(&self, name: &str, span: &Span) -> Result<&'a Value, Diagnostic> {
        let shared = self.lists.get(name).map(|list| &**list);
        let value = shared.or(self.parameters.get(name)).ok_or_else(|| {
            let known = meant(name, self.parameters.keys());
            Diagnostic::semantic(format!("the parameter ${name} has no value"), span.clone())
                .with_code(ErrorCode::new("ParameterMissing", "MissingParameter"))
                .with_suggestion(known.map(|known| format!("${known}")))
        })?;
        self.allowance.value(value).map(|()| value)
    }
}

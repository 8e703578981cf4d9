//! SERVICE. The other endpoint gets the pattern as it was written.
//!
//! `spargebra` does not say where a pattern came from, so `SERVICE e { … }` is respelled as
//! `SERVICE <marker> { GRAPH e { … } }`, with the positions of its braces in the marker.

use spargebra::algebra::GraphPattern;
use spargebra::term::NamedNodePattern;
use triskel_ir::{Diagnostic, Expr, Operator, Pattern, Value};

use super::{Result, Unit};
use crate::limits::{MAX_DEPTH, exceeded};
use crate::prologue::{declarations, spell};

const MARKER: &str = "service:";

/// The IRI that stands for the tokens from one brace to the other.
pub(crate) fn marker(open: usize, close: usize) -> String {
    format!("<{MARKER}{open}-{close}>")
}

/// The endpoint and the pattern of a SERVICE.
fn parts(service: &GraphPattern) -> Option<(&NamedNodePattern, &GraphPattern)> {
    let GraphPattern::Service { inner, .. } = service else { return None };
    let GraphPattern::Graph { name, inner } = &**inner else { return None };
    Some((name, inner))
}

/// Whether a pattern is a SERVICE whose endpoint other rows must supply.
pub(super) fn needs_endpoint(pattern: &GraphPattern) -> bool {
    matches!(parts(pattern), Some((NamedNodePattern::Variable(_), _)))
}

/// The same query for an endpoint that decodes `\u` before it parses, as SPARQL 1.1 says to. There
/// `\u0022` would end a string, and what follows it would be read as part of the query.
fn without_early_escapes(query: &str) -> String {
    let (mut out, mut rest) = (String::with_capacity(query.len()), query);
    while let Some((before, after)) = rest.split_once('\\') {
        let digits = if after.starts_with('u') { 4 } else { 8 };
        let code = after.strip_prefix(['u', 'U']).and_then(|code| code.get(..digits));
        let (escape, length) = match code.and_then(|code| u8::from_str_radix(code, 16).ok()) {
            Some(b'"') => (r#"\""#, 1 + digits),
            Some(b'\'') => (r"\'", 1 + digits),
            Some(b'\n') => (r"\n", 1 + digits),
            Some(b'\r') => (r"\r", 1 + digits),
            Some(b'\\') => (r"\\", 1 + digits),
            _ if after.starts_with('\\') => (r"\\", 1),
            _ => (r"\", 0),
        };
        out.extend([before, escape]);
        rest = &after[length..];
        // A letter after an escaped backslash must not pass for the start of an escape.
        if escape == r"\\"
            && let Some(letter @ (b'u' | b'U')) = rest.bytes().next()
        {
            out.push_str(if letter == b'u' { r"\u0075" } else { r"\u0055" });
            rest = &rest[1..];
        }
    }
    out + rest
}

impl<'a> Unit<'a> {
    pub(super) fn service(
        &mut self,
        service: &'a GraphPattern,
        marker: &NamedNodePattern,
        silent: bool,
    ) -> Result<Pattern> {
        let written = || {
            let NamedNodePattern::NamedNode(marker) = marker else { return None };
            let (open, close) = marker.as_str().strip_prefix(MARKER)?.split_once('-')?;
            self.tokens.get(open.parse().ok()?..=close.parse().ok()?)
        };
        let Some(((endpoint, inner), written)) = parts(service).zip(written()) else {
            return Err(Diagnostic::unsupported("this form of SERVICE", None));
        };
        let own = spell(declarations(self.tokens));
        let query = format!("{}{own}\nSELECT * WHERE {}", self.prologue.text(), spell(written));
        let query = without_early_escapes(&query);
        self.env.allowance.token(&query)?;
        let mut variables = Vec::new();
        inner.on_in_scope_variable(|variable| variables.push(variable));
        variables.sort();
        variables.dedup();

        let names =
            Value::List(variables.iter().map(|variable| variable.as_str().into()).collect());
        let mut args = vec![self.name(endpoint).into()];
        args.extend([query.into(), names, silent.into()].map(Expr::Const));
        let row = self.variables.hidden();
        let mut rows = Pattern::unit().call(self.built_in("#sparql.service"), args, vec![(0, row)]);
        let vars: Vec<_> = variables.into_iter().map(|variable| self.var(variable)).collect();
        if vars.len() + self.depth > MAX_DEPTH {
            let message = format!(
                "the pattern of a SERVICE has too many variables: with its depth, more than {MAX_DEPTH}"
            );
            return Err(exceeded(message, written.first().map(|token| token.span())));
        }
        for (at, var) in (0..).zip(&vars) {
            let cell = Expr::op(Operator::Subscript, [row.into(), Expr::Const(Value::Integer(at))]);
            rows = rows.extend(*var, cell);
        }
        // A slice needs all of its own rows, so they are hashed and not listed again for each row.
        Ok(Pattern::Slice { input: Box::new(rows.project(vars)), offset: 0, limit: None })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_string_stays_a_string_at_the_other_endpoint() {
        let sent = super::without_early_escapes(r#""\u0022 } \U0000005C\u000a \\u0022 \u00e9\t""#);
        assert_eq!(sent, r#""\" } \\\n \\\u00750022 \u00e9\t""#);
    }
}

//! Writes that are valid in both DGQL and Cypher. A bare word in a node's place is a name in the one
//! and a variable in the other, so a wrong guess at the language would lose data.

use std::collections::HashSet;

use triskel_ir::{Expr, Pattern, Shape, Value, Write};

use super::language::tokens;
use super::statement::Statement;
use crate::{Answer, Language, QueryOptions, Result, Snapshot};

impl Snapshot {
    /// Whether a text is a write in both DGQL and Cypher that, as DGQL, is about a node of the database.
    ///
    /// `MATCH (Chile) DETACH DELETE Chile` deletes one node in DGQL, and all in Cypher.
    /// `INSERT (p {name: "Bob"})` renames the node `p` in DGQL, and makes another node in Cypher.
    pub fn is_ambiguous_write(&self, text: &str, options: &QueryOptions) -> bool {
        let starts_with = |word| tokens(text).take(1).any(|t| t.eq_ignore_ascii_case(word));
        let write = |language| {
            Statement::parse(self, language, text, options).ok().filter(Statement::writes)
        };
        match Language::detect(text) {
            Language::Cypher
                if starts_with("MATCH")
                    && let Some(mut dgql) = write(Language::Dgql) =>
            {
                dgql.query.pattern = before_writes(&dgql.query.pattern);
                (dgql.query.columns, dgql.query.shape) = (Vec::new(), Shape::Boolean);
                may_have_rows(dgql.read(self))
            }
            Language::Dgql if starts_with("INSERT") && write(Language::Cypher).is_some() => {
                let Some(dgql) = write(Language::Dgql) else { return false };
                described_nodes(&dgql.query.pattern).into_iter().any(|iri| {
                    may_have_rows(self.query(
                        Language::Dgql,
                        &format!("DESCRIBE <{iri}>"),
                        &QueryOptions::default(),
                    ))
                })
            }
            _ => false,
        }
    }
}

/// A query that fails may yet have rows.
fn may_have_rows(answer: Result<Answer>) -> bool {
    !answer.is_ok_and(|mut answer| matches!(answer.execution.next_rows(), Ok(None)))
}

/// The pattern whose rows a statement's first write gets.
fn before_writes(pattern: &Pattern) -> Pattern {
    let mut inputs = std::iter::successors(Some(pattern), |outer| outer.inputs().first().copied());
    inputs.find(|input| !input.writes()).cloned().unwrap_or_else(Pattern::unit)
}

/// The named nodes that an INSERT gives labels or properties.
fn described_nodes(pattern: &Pattern) -> Vec<&str> {
    let Pattern::Write { clauses, .. } = pattern else {
        return pattern.inputs().into_iter().flat_map(described_nodes).collect();
    };
    let writes = || clauses.iter().flatten();
    let described: HashSet<_> = HashSet::from_iter(writes().filter_map(|write| match write {
        Write::SetLabel { object: Expr::Var(var), .. }
        | Write::SetProperty { object: Expr::Var(var), .. } => Some(var),
        _ => None,
    }));
    let named = writes().filter_map(|write| match write {
        Write::CreateNode { var, name: Some(Expr::Const(Value::Iri(iri))) } => Some((var, &**iri)),
        _ => None,
    });
    named.filter(|(var, _)| described.contains(var)).map(|(_, iri)| iri).collect()
}

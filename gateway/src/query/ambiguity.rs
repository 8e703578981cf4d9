//! Writes that are valid in both DGQL and Cypher. A bare word in a node's place is a name in the one
//! and a variable in the other, so a wrong guess at the language would lose data.

use std::collections::HashSet;

use triskel_ir::{Expr, Pattern, Value, Write};

use super::language::tokens;
use super::statement::Statement;
use crate::{Language, QueryOptions, Snapshot};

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
            Language::Cypher if starts_with("MATCH") && write(Language::Dgql).is_some() => {
                // What is planned of a write is the pattern before it.
                self.may_have_rows(text, &QueryOptions { explain: true, ..options.clone() })
            }
            Language::Dgql if starts_with("INSERT") && write(Language::Cypher).is_some() => {
                let Some(dgql) = write(Language::Dgql) else { return false };
                described_nodes(&dgql.query.pattern).into_iter().any(|iri| {
                    self.may_have_rows(&format!("DESCRIBE <{iri}>"), &QueryOptions::default())
                })
            }
            _ => false,
        }
    }

    /// A DGQL query that fails may yet have rows.
    fn may_have_rows(&self, text: &str, options: &QueryOptions) -> bool {
        let answer = self.query(Language::Dgql, text, options);
        !answer.is_ok_and(|mut answer| matches!(answer.execution.next_rows(), Ok(None)))
    }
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

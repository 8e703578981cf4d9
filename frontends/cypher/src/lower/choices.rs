//! CASE.

use triskel_ir::{Expr, Operator, Value, one_or};

use super::expressions::{Typed, equal};
use super::{Lowerer, element};
use crate::Result;
use crate::ast::{Case, Predicate, Test};
use crate::semantics::types::Type;

/// A CASE with more branches than this is lowered flat.
const NESTED_BRANCHES: usize = 8;

impl<'a> Lowerer<'a> {
    pub(super) fn case(&mut self, case: &'a Case) -> Result<Typed> {
        let subject = case.subject.as_ref().map(|subject| self.value(subject)).transpose()?;
        // A subject that may change from one branch to the next is computed once.
        let once = subject.filter(Expr::is_volatile).map(|value| (self.variables.hidden(), value));
        let mut branches = Vec::new();
        for (tests, result) in &case.branches {
            let mut conditions = Vec::new();
            for test in tests {
                let subject = match (&once, &case.subject) {
                    (Some((var, _)), _) => Some(Expr::Var(*var)),
                    (None, subject) => subject.as_ref().map(|s| self.again(s)).transpose()?,
                };
                conditions.push(self.test(subject, test)?);
            }
            branches.push((one_or(conditions, Expr::Or), self.value(result)?));
        }
        let otherwise = case.otherwise.as_ref().map(|otherwise| self.value(otherwise));
        let chosen = choice(branches, otherwise.transpose()?.unwrap_or(Expr::Const(Value::Null)));
        Ok(match once {
            Some((var, value)) => (self.with_value(var, value, chosen), Type::Any),
            None => (chosen, Type::Any),
        })
    }

    fn test(&mut self, subject: Option<Expr>, test: &'a Test) -> Result<Expr> {
        if let (None, Test::Value(condition)) = (&subject, test) {
            return self.condition(condition);
        }
        let subject = subject.unwrap_or(Expr::Const(Value::Null));
        Ok(match test {
            Test::Value(value) => equal(subject, self.compared(value)?),
            Test::Operator(Predicate::Operator(op), value) => {
                Expr::op(*op, [subject, self.value(value)?])
            }
            Test::Operator(Predicate::Matches, value) => {
                self.built_in("=~").call([subject, self.value(value)?])
            }
            Test::Is(quality, false) => self.quality(subject, quality),
            Test::Is(quality, true) => Expr::Not(Box::new(self.quality(subject, quality))),
        })
    }
}

/// The result of the first branch whose test is true.
pub(super) fn choice(branches: Vec<(Expr, Expr)>, otherwise: Expr) -> Expr {
    if branches.len() <= NESTED_BRANCHES {
        return branches.into_iter().rfold(otherwise, |rest, (test, result)| {
            let is_true = Expr::Coalesce(vec![test, Expr::Const(false.into())]);
            Expr::If(Box::new([is_true, result, rest]))
        });
    }
    // Each result is put in a list, so that one which is null still ends the search.
    let boxed = |result| Expr::op(Operator::List, [result]);
    let attempt =
        |(test, result)| Expr::If(Box::new([test, boxed(result), Expr::Const(Value::Null)]));
    element(
        Expr::Coalesce(branches.into_iter().map(attempt).chain([boxed(otherwise)]).collect()),
        0,
    )
}

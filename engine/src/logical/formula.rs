//! Taking the patterns out of an expression, to run them before it for a whole batch.
//!
//! In `CASE WHEN x = 0 THEN 0 ELSE COUNT { … 1 / x … } END`, the pattern must not fail the query on a
//! row that takes the other branch. So the condition is computed first, into a variable, and the
//! pattern gets a *guard* that keeps such rows out. AND, OR and `coalesce` are treated alike, and
//! a pattern in the body of a comprehension is kept from the rows whose list is empty.

use triskel_ir::{Comprehension, Expr, Operator, Value, Var, one_or};

use super::bind::{Binder, Repeats};
use super::fallible::may_fail;
use super::{Formula, Subquery};
use crate::error::Result;

/// What has been taken out of an expression so far.
#[derive(Default)]
struct Lifted {
    subqueries: Vec<Subquery>,
    /// What is to be computed before the next of those.
    pending: Vec<(Var, Expr)>,
}

/// Where a part of an expression stands.
#[derive(Clone, Copy)]
struct Place {
    guard: Option<Var>,
    /// In the body of a comprehension, nothing can be computed beforehand.
    is_in_body: bool,
}

fn has_fallible_pattern(expr: &Expr) -> bool {
    match expr.pattern() {
        Some(_) => may_fail(expr),
        None => expr.operands().iter().any(has_fallible_pattern),
    }
}

fn not(operand: Expr) -> Expr {
    Expr::Not(Box::new(operand))
}

fn or_else(var: Var, truth: bool) -> Expr {
    Expr::Coalesce(vec![var.into(), Expr::Const(truth.into())])
}

impl Binder<'_> {
    pub fn formula(&mut self, mut expr: Expr) -> Result<Formula> {
        self.fold_constants(&mut expr);
        let (may_fail, is_volatile) = (may_fail(&expr), expr.is_volatile());
        let (mut vars, mut lifted) = (expr.vars(), Lifted::default());
        self.lift(&mut expr, Place { guard: None, is_in_body: false }, &mut lifted)?;
        // A pattern may also read the variable of the active graph.
        vars.extend(lifted.subqueries.iter().flat_map(|subquery| subquery.node.mentioned.iter()));
        Ok(Formula { expr, subqueries: lifted.subqueries, is_volatile, vars, may_fail })
    }

    /// Replaces each pattern by a variable.
    fn lift(&mut self, expr: &mut Expr, place: Place, lifted: &mut Lifted) -> Result<()> {
        let (var, node, is_scalar) = match expr {
            Expr::Exists(pattern) => {
                (self.variables.hidden(), self.node(pattern, Repeats::Ignored)?, false)
            }
            Expr::Scalar(pattern, var) => (*var, self.node(pattern, Repeats::Count)?, true),
            _ => return self.lift_operands(expr, place, lifted),
        };
        let before = std::mem::take(&mut lifted.pending);
        lifted.subqueries.push(Subquery { var, node, is_scalar, guard: place.guard, before });
        *expr = Expr::Var(var);
        Ok(())
    }

    fn lift_operands(&mut self, expr: &mut Expr, place: Place, lifted: &mut Lifted) -> Result<()> {
        // A reduction's start is no part of its body.
        let certain = if matches!(expr, Expr::Comprehension { kind: Comprehension::Reduce(_), .. })
        {
            2
        } else {
            1
        };
        let needs_guards =
            !place.is_in_body && expr.operands().iter().skip(certain).any(has_fallible_pattern);
        match expr {
            Expr::If(operands) if needs_guards => {
                let [condition, branches @ ..] = &mut **operands;
                self.lift(condition, place, lifted)?;
                let value = std::mem::replace(condition, Expr::Const(Value::Null));
                let truth = self.computed_first(value, place, lifted);
                *condition = truth.into();
                for (branch, is_taken) in branches.iter_mut().zip([truth.into(), not(truth.into())])
                {
                    let guard = has_fallible_pattern(branch)
                        .then(|| self.computed_first(is_taken, place, lifted));
                    self.lift(branch, Place { guard: guard.or(place.guard), ..place }, lifted)?;
                }
                Ok(())
            }
            Expr::And(all) if needs_guards => {
                self.lift_in_turn(all, Expr::And, |before| or_else(before, true), place, lifted)
            }
            Expr::Or(all) if needs_guards => self.lift_in_turn(
                all,
                Expr::Or,
                |before| not(or_else(before, false)),
                place,
                lifted,
            ),
            Expr::Coalesce(all) if needs_guards => {
                let is_null = |before: Var| not(Expr::op(Operator::IsBound, [before.into()]));
                self.lift_in_turn(all, Expr::Coalesce, is_null, place, lifted)
            }
            Expr::Comprehension { operands, .. } if needs_guards => {
                let (inputs, body) = operands.split_at_mut(certain);
                inputs.iter_mut().try_for_each(|input| self.lift(input, place, lifted))?;
                let value = std::mem::replace(&mut inputs[0], Expr::Const(Value::Null));
                inputs[0] = self.computed_first(value, place, lifted).into();
                let guard = Some(self.computed_first(inputs[0].clone().has_items(), place, lifted));
                let place = Place { guard, is_in_body: true };
                body.iter_mut().try_for_each(|part| self.lift(part, place, lifted))
            }
            _ => {
                let has_body = matches!(expr, Expr::Comprehension { .. });
                expr.operands_mut().iter_mut().enumerate().try_for_each(|(at, operand)| {
                    let is_in_body = place.is_in_body || (has_body && at >= certain);
                    self.lift(operand, Place { is_in_body, ..place }, lifted)
                })
            }
        }
    }

    /// The same for operands that are evaluated until one decides. `goes_on` tells from the result
    /// of the first few whether the next is needed.
    fn lift_in_turn(
        &mut self,
        operands: &mut Vec<Expr>,
        combine: fn(Vec<Expr>) -> Expr,
        goes_on: fn(Var) -> Expr,
        outer: Place,
        lifted: &mut Lifted,
    ) -> Result<()> {
        let mut place = outer;
        for mut operand in std::mem::take(operands) {
            if !operands.is_empty() && has_fallible_pattern(&operand) {
                let first_few = one_or(std::mem::take(operands), combine);
                let before = self.computed_first(first_few, outer, lifted);
                operands.push(before.into());
                place.guard = Some(self.computed_first(goes_on(before), outer, lifted));
            }
            self.lift(&mut operand, place, lifted)?;
            operands.push(operand);
        }
        Ok(())
    }

    /// A variable with a value in the rows that get as far as a place, and null in the others.
    fn computed_first(&mut self, value: Expr, place: Place, lifted: &mut Lifted) -> Var {
        let value = match place.guard {
            Some(guard) => Expr::If(Box::new([guard.into(), value, Expr::Const(Value::Null)])),
            None => value,
        };
        lifted.pending.push_mut((self.variables.hidden(), value)).0
    }
}

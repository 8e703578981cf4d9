//! List comprehensions, quantifiers and `reduce`.
//!
//! A comprehension evaluates its body for each element without making rows, and a subquery needs rows. One
//! that every element reaches, and that is the same for all, runs once before the comprehension. With any other,
//! the body becomes a subquery itself, which unwinds the list.

use triskel_ir::{
    AggregateFunction, Comprehension, Diagnostic, Expr, Operator, Pattern, Value, Var, VarSet,
};

use super::expressions::Typed;
use super::grouping::Place;
use super::{Lowerer, element};
use crate::Result;
use crate::ast::Iteration;
use crate::semantics::types::Type;

/// Whether a subquery in an expression mentions a variable.
fn is_in_subquery(var: Var, expr: &Expr) -> bool {
    match expr.pattern() {
        Some(pattern) => pattern.mentioned().contains(var),
        None => expr.operands().iter().any(|operand| is_in_subquery(var, operand)),
    }
}

/// Whether an expression has a subquery that is volatile, or that its evaluation may pass by.
fn has_unsteady_subquery(expr: &Expr) -> bool {
    match (expr, expr.operands()) {
        (Expr::Exists(pattern) | Expr::Scalar(pattern, _), _) => pattern.is_volatile(),
        (
            Expr::If(_)
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::Coalesce(_)
            | Expr::Comprehension { .. },
            [first, rest @ ..],
        ) => has_unsteady_subquery(first) || rest.iter().any(Expr::has_pattern),
        (_, operands) => operands.iter().any(has_unsteady_subquery),
    }
}

fn not(operand: Expr) -> Expr {
    Expr::Not(Box::new(operand))
}

/// The conditions under which an expression goes on from its first operands: to its second, and to the
/// later ones. There are none unless `is_known` holds for all that they read.
fn gates(expr: &Expr, is_known: impl Fn(&Expr) -> bool) -> Option<[Expr; 2]> {
    let start: Vec<Expr> = match expr {
        Expr::If(_) | Expr::And(_) | Expr::Or(_) | Expr::Coalesce(_) => {
            expr.operands().iter().take_while(|operand| is_known(operand)).cloned().collect()
        }
        _ => return None,
    };
    let first = start.first()?.clone();
    let or_else = |value, truth: bool| Expr::Coalesce(vec![value, Expr::Const(truth.into())]);
    let gate = match expr {
        Expr::If(_) => return Some([first.clone(), not(first)]),
        Expr::And(_) => or_else(Expr::And(start), true),
        Expr::Or(_) => not(or_else(Expr::Or(start), false)),
        _ => not(Expr::op(Operator::IsBound, [Expr::Coalesce(start)])),
    };
    Some([gate.clone(), gate])
}

/// Moves the subqueries of a step of `reduce` to the list `hoisted`, and reads each from its place in
/// `row`. Those of a branch go to a list of their own, which is null unless the branch is taken, if
/// that can be told without the variables that are `unknown`.
fn hoist(expr: &mut Expr, row: &Expr, unknown: &VarSet, hoisted: &mut Vec<Expr>) {
    if expr.pattern().is_some() {
        let read = element(row.clone(), hoisted.len() as i64);
        return hoisted.push(std::mem::replace(expr, read));
    }
    if !expr.has_pattern() {
        return;
    }
    let is_known = |e: &Expr| !e.has_pattern() && !e.is_volatile() && e.vars().is_disjoint(unknown);
    let Some(gates) = gates(expr, is_known) else {
        let mut unknown = unknown.clone();
        if let Expr::Comprehension { item, .. } = expr {
            unknown.insert(*item);
        }
        return expr.operands_mut().iter_mut().for_each(|e| hoist(e, row, &unknown, hoisted));
    };
    let Some((second, later)) = expr.operands_mut()[1..].split_at_mut_checked(1) else { return };
    for (gate, operands) in gates.into_iter().zip([second, later]) {
        let (place, mut own) = (element(row.clone(), hoisted.len() as i64), Vec::new());
        operands.iter_mut().for_each(|operand| hoist(operand, &place, unknown, &mut own));
        if !own.is_empty() {
            let own = Expr::Op(Operator::List, own);
            hoisted.push(Expr::If(Box::new([gate, own, Expr::Const(Value::Null)])));
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn iteration(&mut self, written: &'a Iteration) -> Result<Typed> {
        let list = self.checked(&written.list, &[Type::List])?;
        let ty = match &list {
            Expr::Const(list)
                if !matches!(written.list.kind, crate::ast::ExprKind::Parameter(_)) =>
            {
                Type::of_elements(list)
            }
            _ => Type::Any,
        };
        let start = written.accumulator.as_ref().map(|(_, start)| self.value(start)).transpose()?;
        let (scope, place) = (self.scope.clone(), std::mem::replace(&mut self.place, Place::Plain));
        let mut bind = |name: &'a crate::ast::Name, ty| {
            let binding = self.fresh(&name.text, ty);
            self.scope.set(&name.text, binding);
            binding.var
        };
        let total = written.accumulator.as_ref().map(|(name, _)| bind(name, Type::Any));
        let item = bind(&written.item, ty);
        self.totals.extend(total);
        let condition = written.condition.as_ref().map(|c| self.condition(c)).transpose()?;
        let condition = condition.unwrap_or(Expr::Const(true.into()));
        let value = written.value.as_ref().map_or(Ok(item.into()), |value| self.value(value))?;
        (self.scope, self.place) = (scope, place);
        Ok(match (written.kind, total.zip(start)) {
            (_, Some((total, _))) if is_in_subquery(total, &value) => {
                let feature = "a subquery that mentions the accumulator of reduce()";
                return Err(Diagnostic::unsupported(feature, Some(written.item.span.clone())));
            }
            (_, Some((total, start))) => {
                (self.reduction(total, item, [list, start, value]), Type::Any)
            }
            (Comprehension::Map, None) => {
                (self.comprehension(item, [list, condition, value]), Type::List)
            }
            (kind, None) => (self.quantifier(kind, item, list, condition), Type::Boolean),
        })
    }

    /// Whether a comprehension must make a row for each element. `inputs` are its operands outside the body. A
    /// subquery cannot read the total of a `reduce` around it, so a comprehension that does makes none by choice.
    fn needs_rows(&self, item: Var, total: Option<Var>, inputs: &[Expr], body: &[Expr]) -> bool {
        let is_filtered = matches!(body, [condition, value] if value.has_pattern() && *condition != Expr::Const(true.into()));
        let reads_total = |operand: &Expr| {
            operand.vars().intersection(&self.totals).iter().any(|var| Some(var) != total)
        };
        body.iter().any(|part| is_in_subquery(item, part))
            || (is_filtered || body.iter().any(has_unsteady_subquery))
                && !inputs.iter().chain(body).any(reads_total)
    }

    /// Takes the list, the condition and the value.
    pub(super) fn comprehension(&mut self, item: Var, operands: [Expr; 3]) -> Expr {
        if self.needs_rows(item, None, &operands[..1], &operands[1..]) {
            return self.unwound(item, operands);
        }
        Expr::Comprehension { kind: Comprehension::Map, item, operands: operands.into() }
    }

    /// A comprehension as a subquery.
    fn unwound(&mut self, item: Var, operands: [Expr; 3]) -> Expr {
        let ([list, condition, value], whole, result) =
            (operands, self.variables.hidden(), self.variables.hidden());
        let items =
            Pattern::Unwind { input: Box::new(Pattern::unit()), var: item, list: whole.into() };
        let (right, values) = self.summed_up(
            items.filter(condition),
            AggregateFunction::Declared(self.built_in("#collect")),
            vec![value],
        );
        let left = Box::new(Pattern::unit().extend(whole, list));
        let is_list = Expr::op(Operator::IsBound, [whole.into()]);
        let pattern = Pattern::Apply { left, right: Box::new(right), optional: false }
            .extend(result, Expr::If(Box::new([is_list, values.into(), Expr::Const(Value::Null)])));
        Expr::Scalar(Box::new(pattern), result)
    }

    pub(super) fn quantifier(
        &mut self,
        kind: Comprehension,
        item: Var,
        list: Expr,
        condition: Expr,
    ) -> Expr {
        let operands = [list, condition];
        if !self.needs_rows(item, None, &operands[..1], &operands[1..]) {
            return Expr::Comprehension { kind, item, operands: operands.into() };
        }
        let [list, condition] = operands;
        let truths = self.unwound(item, [list, Expr::Const(true.into()), condition]);
        let item = self.variables.hidden();
        Expr::Comprehension { kind, item, operands: vec![truths, item.into()] }
    }

    fn reduction(&mut self, total: Var, item: Var, operands: [Expr; 3]) -> Expr {
        let kind = Comprehension::Reduce(total);
        if !self.needs_rows(item, Some(total), &operands[..2], &operands[2..]) {
            return Expr::Comprehension { kind, item, operands: operands.into() };
        }
        let [list, start, mut step] = operands;
        let (row, mut hoisted) = (self.variables.hidden(), vec![item.into()]);
        hoist(&mut step, &row.into(), &self.totals, &mut hoisted);
        let hoisted = Expr::Op(Operator::List, hoisted);
        let rows = self.unwound(item, [list, Expr::Const(true.into()), hoisted]);
        let step = self.with_value(item, element(row.into(), 0), step);
        Expr::Comprehension { kind, item: row, operands: vec![rows, start, step] }
    }

    /// An expression in which a variable has a value, which is computed once.
    pub(super) fn with_value(&mut self, var: Var, value: Expr, body: Expr) -> Expr {
        let only = Expr::op(Operator::List, [value]);
        element(self.comprehension(var, [only, Expr::Const(true.into()), body]), 0)
    }
}

//! List comprehensions, quantifiers and `reduce`.
//!
//! A fold evaluates its body for each element without making rows. A subquery needs rows, so a body
//! with a subquery that mentions the element becomes a subquery itself, which unwinds the list.

use triskel_ir::{AggregateFunction, Diagnostic, Expr, Fold, Function, Pattern, Value, Var};

use super::expressions::Typed;
use super::grouping::Place;
use super::{Lowerer, element};
use crate::Result;
use crate::ast::Iteration;
use crate::semantics::types::Type;

/// Whether a subquery in an expression mentions a variable.
fn needs_rows(expr: &Expr, var: Var) -> bool {
    match expr.pattern() {
        Some(pattern) => pattern.mentioned().contains(var),
        None => expr.operands().iter().any(|operand| needs_rows(operand, var)),
    }
}

/// Moves the subqueries that mention `item` to a list, and reads each from its place in `row`.
fn hoist(expr: &mut Expr, item: Var, row: Var, hoisted: &mut Vec<Expr>) {
    if expr.pattern().is_some() && needs_rows(expr, item) {
        let read = element(row.into(), hoisted.len() as i64);
        hoisted.push(std::mem::replace(expr, read));
    } else {
        expr.operands_mut().iter_mut().for_each(|operand| hoist(operand, item, row, hoisted));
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
        let condition = written.condition.as_ref().map(|c| self.condition(c)).transpose()?;
        let condition = condition.unwrap_or(Expr::Const(true.into()));
        let value = written.value.as_ref().map_or(Ok(item.into()), |value| self.value(value))?;
        (self.scope, self.place) = (scope, place);
        Ok(match (written.fold, total.zip(start)) {
            (_, Some((total, _))) if needs_rows(&value, total) => {
                let feature = "a subquery that mentions the accumulator of reduce()";
                return Err(Diagnostic::unsupported(feature, Some(written.item.span.clone())));
            }
            (_, Some((total, start))) => {
                (self.reduction(total, item, [list, start, value]), Type::Any)
            }
            (Fold::Map, None) => (self.comprehension(item, [list, condition, value]), Type::List),
            (fold, None) => (self.quantifier(fold, item, list, condition), Type::Boolean),
        })
    }

    /// Takes the list, the condition and the value.
    pub(super) fn comprehension(&mut self, item: Var, operands: [Expr; 3]) -> Expr {
        if !operands[1..].iter().any(|operand| needs_rows(operand, item)) {
            return Expr::Fold { fold: Fold::Map, item, operands: operands.into() };
        }
        let ([list, condition, value], whole, result) =
            (operands, self.variables.hidden(), self.variables.hidden());
        let items =
            Pattern::Unwind { input: Box::new(Pattern::unit()), var: item, list: whole.into() };
        let (right, values) =
            self.summed_up(items.filter(condition), AggregateFunction::CollectAll, vec![value]);
        let left = Box::new(Pattern::unit().extend(whole, list));
        let is_list = Expr::call(Function::IsBound, [whole.into()]);
        let pattern = Pattern::Apply { left, right: Box::new(right), optional: false }
            .extend(result, Expr::If(Box::new([is_list, values.into(), Expr::Const(Value::Null)])));
        Expr::Scalar(Box::new(pattern), result)
    }

    pub(super) fn quantifier(
        &mut self,
        fold: Fold,
        item: Var,
        list: Expr,
        condition: Expr,
    ) -> Expr {
        if !needs_rows(&condition, item) {
            return Expr::Fold { fold, item, operands: vec![list, condition] };
        }
        let truths = self.comprehension(item, [list, Expr::Const(true.into()), condition]);
        let item = self.variables.hidden();
        Expr::Fold { fold, item, operands: vec![truths, item.into()] }
    }

    fn reduction(&mut self, total: Var, item: Var, [list, start, mut step]: [Expr; 3]) -> Expr {
        let fold = Fold::Reduce(total);
        if !needs_rows(&step, item) {
            return Expr::Fold { fold, item, operands: vec![list, start, step] };
        }
        let (row, mut hoisted) = (self.variables.hidden(), vec![item.into()]);
        hoist(&mut step, item, row, &mut hoisted);
        let hoisted = Expr::Call(Function::List, hoisted);
        let rows = self.comprehension(item, [list, Expr::Const(true.into()), hoisted]);
        let step = self.with_value(item, element(row.into(), 0), step);
        Expr::Fold { fold, item: row, operands: vec![rows, start, step] }
    }

    /// An expression in which a variable has a value, which is computed once.
    pub(super) fn with_value(&mut self, var: Var, value: Expr, body: Expr) -> Expr {
        let only = Expr::call(Function::List, [value]);
        element(self.comprehension(var, [only, Expr::Const(true.into()), body]), 0)
    }
}

//! Expressions.
//!
//! The IR's logic takes only booleans and null, so a condition that could be anything else is
//! wrapped in its effective boolean value.

use spargebra::algebra::Expression;
use triskel_ir::Rules::Rdf;
use triskel_ir::{Arithmetic, Comparison, Comprehension, Expr, Operator, Value, ValueType};

use super::{Result, Unit, chain, terms};
use crate::limits::{MAX_COPIED, exceeded};

impl<'a> Unit<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) -> Result<Expr> {
        self.deeper(|this| this.operation(expression))
    }

    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Expr> {
        let expr = self.expression(expression)?;
        Ok(if is_boolean(&expr) { expr } else { Expr::op(Operator::Truth(Rdf), [expr]) })
    }

    fn conditions(&mut self, operands: Vec<&'a Expression>) -> Result<Vec<Expr>> {
        operands.into_iter().map(|operand| self.condition(operand)).collect()
    }

    fn binary(&mut self, function: Operator, a: &'a Expression, b: &'a Expression) -> Result<Expr> {
        Ok(Expr::Op(function, self.expressions([a, b])?))
    }

    fn operation(&mut self, expression: &'a Expression) -> Result<Expr> {
        use Expression as E;
        let compare = |op| Operator::Compare(op, Rdf);
        let arithmetic = |op| Operator::Arithmetic(op, Rdf);
        Ok(match expression {
            E::NamedNode(node) => Expr::Const(terms::iri(node)),
            E::Literal(literal) => Expr::Const(terms::literal(literal)),
            E::Variable(variable) => self.var(variable).into(),
            E::Bound(variable) => Expr::op(Operator::IsBound, [self.var(variable).into()]),
            E::Or(..) => Expr::Or(self.conditions(chain(expression, |e| match e {
                E::Or(a, b) => Some((a, b)),
                _ => None,
            }))?),
            E::And(..) => Expr::And(self.conditions(chain(expression, |e| match e {
                E::And(a, b) => Some((a, b)),
                _ => None,
            }))?),
            E::Not(operand) => match self.condition(operand)? {
                Expr::Op(Operator::Compare(Comparison::Equal, _), args) => {
                    Expr::Op(Operator::Compare(Comparison::NotEqual, Rdf), args)
                }
                other => Expr::Not(Box::new(other)),
            },
            E::In(item, list) => self.membership(item, list)?,
            E::UnaryMinus(a) => Expr::op(Operator::Negate(Rdf), [self.expression(a)?]),
            E::UnaryPlus(a) => {
                let args = [self.expression(a)?, Expr::Const(Value::Integer(1))];
                Expr::op(Operator::Arithmetic(Arithmetic::Multiply, Rdf), args)
            }
            E::Exists(pattern) => Expr::Exists(Box::new(self.with_wants(pattern)?.0)),
            E::If(test, then, otherwise) => Expr::If(Box::new([
                self.condition(test)?,
                self.expression(then)?,
                self.expression(otherwise)?,
            ])),
            E::Coalesce(operands) => match operands.as_slice() {
                [] => Expr::Const(Value::Null),
                [only] => self.expression(only)?,
                _ => Expr::Coalesce(self.expressions(operands)?),
            },
            E::FunctionCall(name, args) => self.call(name, args)?,
            E::SameTerm(a, b) => self.binary(Operator::SameTerm, a, b)?,
            E::Equal(a, b) => self.binary(compare(Comparison::Equal), a, b)?,
            E::Less(a, b) => self.binary(compare(Comparison::Less), a, b)?,
            E::LessOrEqual(a, b) => self.binary(compare(Comparison::LessOrEqual), a, b)?,
            E::Greater(a, b) => self.binary(compare(Comparison::Greater), a, b)?,
            E::GreaterOrEqual(a, b) => self.binary(compare(Comparison::GreaterOrEqual), a, b)?,
            E::Add(a, b) => self.binary(arithmetic(Arithmetic::Add), a, b)?,
            E::Subtract(a, b) => self.binary(arithmetic(Arithmetic::Subtract), a, b)?,
            E::Multiply(a, b) => self.binary(arithmetic(Arithmetic::Multiply), a, b)?,
            E::Divide(a, b) => self.binary(arithmetic(Arithmetic::Divide), a, b)?,
        })
    }

    /// `item IN (a, b)` is `item = a || item = b`, with the item computed once if it is volatile.
    fn membership(&mut self, item: &'a Expression, list: &'a [Expression]) -> Result<Expr> {
        if list.is_empty() {
            return Ok(Expr::Const(Value::Boolean(false)));
        }
        let value = self.deeper(|this| this.expression(item))?;
        let once = value.is_volatile().then(|| self.variables.hidden());
        if once.is_none() && !matches!(item, Expression::Variable(_)) {
            self.copied += item.to_string().len().saturating_mul(list.len() - 1);
        }
        if self.copied > MAX_COPIED {
            let message = format!(
                "the left side of IN is too large for so long a list: its copies take more than {} MiB",
                MAX_COPIED >> 20
            );
            return Err(exceeded(message, None).with_help("give it a name with BIND"));
        }
        let mut first = once.is_none().then(|| value.clone());
        let equals = |element| {
            self.deeper(|this| {
                let left = first
                    .take()
                    .or(once.map(Expr::Var))
                    .map_or_else(|| this.expression(item), Ok)?;
                Ok(Expr::op(
                    Operator::Compare(Comparison::Equal, Rdf),
                    [left, this.expression(element)?],
                ))
            })
        };
        let any = Expr::Or(list.iter().map(equals).collect::<Result<_>>()?);
        let Some(item) = once else { return Ok(any) };
        Ok(Expr::Comprehension {
            kind: Comprehension::Any,
            item,
            operands: vec![Expr::op(Operator::List, [value]), any],
        })
    }
}

/// Whether an expression is sure to give a boolean or null.
fn is_boolean(expr: &Expr) -> bool {
    use Operator::*;
    match expr {
        Expr::And(_) | Expr::Or(_) | Expr::Not(_) | Expr::Exists(_) => true,
        Expr::Const(value) => matches!(value, Value::Boolean(_)),
        Expr::Op(op, _) => matches!(
            op,
            Compare(..) | SameTerm | IsBound | StartsWith(_) | EndsWith(_) | Contains(_)
        ),
        Expr::Call(callee, _) => callee.signature.result() == ValueType::Boolean,
        _ => false,
    }
}

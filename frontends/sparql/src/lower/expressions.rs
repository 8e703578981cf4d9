//! Expressions.
//!
//! The IR's logic takes only booleans and null, so a condition that could be anything else is
//! wrapped in its effective boolean value.

use spargebra::algebra::{self, Expression};
use triskel_ir::Rules::Rdf;
use triskel_ir::{Arithmetic, Comparison, Diagnostic, Expr, Function, Value};

use super::{Lowerer, Result, chain, terms};
use crate::limits::{MAX_COPIED, exceeded};

impl<'a> Lowerer<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) -> Result<Expr> {
        self.deeper(|this| this.operation(expression))
    }

    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Expr> {
        let expr = self.expression(expression)?;
        Ok(if is_boolean(&expr) { expr } else { Expr::call(Function::Truth(Rdf), [expr]) })
    }

    fn conditions(&mut self, operands: Vec<&'a Expression>) -> Result<Vec<Expr>> {
        operands.into_iter().map(|operand| self.condition(operand)).collect()
    }

    fn expressions(&mut self, all: impl IntoIterator<Item = &'a Expression>) -> Result<Vec<Expr>> {
        all.into_iter().map(|expression| self.expression(expression)).collect()
    }

    fn binary(&mut self, function: Function, a: &'a Expression, b: &'a Expression) -> Result<Expr> {
        Ok(Expr::Call(function, self.expressions([a, b])?))
    }

    fn operation(&mut self, expression: &'a Expression) -> Result<Expr> {
        use Expression as E;
        let compare = |op| Function::Compare(op, Rdf);
        let arithmetic = |op| Function::Arithmetic(op, Rdf);
        Ok(match expression {
            E::NamedNode(node) => Expr::Const(terms::iri(node)),
            E::Literal(literal) => Expr::Const(terms::literal(literal)),
            E::Variable(variable) => self.var(variable).into(),
            E::Bound(variable) => Expr::call(Function::IsBound, [self.var(variable).into()]),
            E::Or(..) => Expr::Or(self.conditions(chain(expression, |e| match e {
                E::Or(a, b) => Some((a, b)),
                _ => None,
            }))?),
            E::And(..) => Expr::And(self.conditions(chain(expression, |e| match e {
                E::And(a, b) => Some((a, b)),
                _ => None,
            }))?),
            E::Not(operand) => match self.condition(operand)? {
                Expr::Call(Function::Compare(Comparison::Equal, _), args) => {
                    Expr::Call(Function::Compare(Comparison::NotEqual, Rdf), args)
                }
                other => Expr::Not(Box::new(other)),
            },
            E::In(item, list) => self.membership(item, list)?,
            E::UnaryMinus(a) => Expr::call(Function::Negate(Rdf), [self.expression(a)?]),
            E::UnaryPlus(a) => {
                let args = [self.expression(a)?, Expr::Const(Value::Integer(1))];
                Expr::call(Function::Arithmetic(Arithmetic::Multiply, Rdf), args)
            }
            E::Exists(pattern) => Expr::Exists(Box::new(self.pattern(pattern)?)),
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
            E::FunctionCall(algebra::Function::Triple, args) => self.triple_term(args)?,
            E::FunctionCall(name, args) => {
                Expr::Call(self.function(name)?, self.expressions(args)?)
            }
            E::SameTerm(a, b) => self.binary(Function::SameTerm, a, b)?,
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

    /// Counts some more copies of an expression against the limit.
    fn copy(&mut self, expression: &Expression, times: usize, fault: &str) -> Result<()> {
        if !matches!(expression, Expression::Variable(_)) {
            self.copied += expression.to_string().len().saturating_mul(times);
        }
        if self.copied > MAX_COPIED {
            return Err(exceeded(fault.to_owned(), None).with_help("give it a name with BIND"));
        }
        Ok(())
    }

    /// The IR's triple terms can have any subject, as edges can. SPARQL's cannot.
    fn triple_term(&mut self, args: &'a [Expression]) -> Result<Expr> {
        let mut tests = Vec::new();
        for subject in args.iter().take(1) {
            self.copy(subject, 2, "the subject of a triple term is too large")?;
            for test in [Function::IsIri, Function::IsBlank] {
                tests.push(Expr::call(test, [self.expression(subject)?]));
            }
        }
        let term = Expr::Call(Function::Triple, self.expressions(args)?);
        Ok(Expr::If(Box::new([Expr::Or(tests), term, Expr::Const(Value::Null)])))
    }

    /// `item IN (a, b)` is `item = a || item = b`.
    fn membership(&mut self, item: &'a Expression, list: &'a [Expression]) -> Result<Expr> {
        if list.is_empty() {
            return Ok(Expr::Const(Value::Boolean(false)));
        }
        self.copy(item, list.len() - 1, "the left side of IN is too large for so long a list")?;
        let equals = |element| {
            self.deeper(|this| {
                this.binary(Function::Compare(Comparison::Equal, Rdf), item, element)
            })
        };
        list.iter().map(equals).collect::<Result<_>>().map(Expr::Or)
    }

    fn function(&self, name: &algebra::Function) -> Result<Function> {
        use algebra::Function as F;
        Ok(match name {
            F::Str => Function::Str,
            F::Lang => Function::Lang,
            F::LangMatches => Function::LangMatches,
            F::Datatype => Function::Datatype,
            F::IsIri => Function::IsIri,
            F::IsBlank => Function::IsBlank,
            F::IsLiteral => Function::IsLiteral,
            F::IsNumeric => Function::IsNumeric,
            F::StrLen => Function::Size(Rdf),
            F::UCase => Function::Upper(Rdf),
            F::LCase => Function::Lower(Rdf),
            F::StrStarts => Function::StartsWith(Rdf),
            F::StrEnds => Function::EndsWith(Rdf),
            F::Contains => Function::Contains(Rdf),
            F::Regex => Function::Regex(Rdf),
            F::Abs => Function::Abs(Rdf),
            F::Year => Function::Year,
            F::Month => Function::Month,
            F::Day => Function::Day,
            F::Custom(iri) => {
                let is_it = |text: &str| {
                    let local = text.split_once(':').map_or(text, |(_, local)| local);
                    iri.as_str().ends_with(local.trim_end_matches('>'))
                };
                let mut calls = self.tokens.array_windows().filter(|[_, next]| next.is("("));
                let call = calls.find(|[name, _]| name.is_name() && is_it(name.text));
                let span = call.map(|[name, _]| name.span());
                return Err(Diagnostic::unsupported(&format!("the function {iri}"), span));
            }
            other => return Err(self.refuse(&other.to_string())),
        })
    }
}

/// Whether an expression is sure to give a boolean or null.
fn is_boolean(expr: &Expr) -> bool {
    use Function::*;
    match expr {
        Expr::And(_) | Expr::Or(_) | Expr::Not(_) | Expr::Exists(_) => true,
        Expr::Const(value) => matches!(value, Value::Boolean(_)),
        Expr::Call(Compare(..) | SameTerm | IsBound | LangMatches, _)
        | Expr::Call(IsIri | IsBlank | IsLiteral | IsNumeric, _)
        | Expr::Call(StartsWith(_) | EndsWith(_) | Contains(_) | Regex(_), _) => true,
        _ => false,
    }
}

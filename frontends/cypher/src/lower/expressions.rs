//! Expressions, with the types that can be told from the text.
//!
//! The IR's logic takes only booleans and null, so a condition of unknown type passes through
//! `Truth`, which fails the query on anything else.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{AggregateFunction, Comparison, Diagnostic, Expr, Function, PropertyView, Value};

use super::Lowerer;
use crate::ast::{self, Case, Connective, ExprKind, Name};
use crate::semantics::types::{ELEMENTS, KEYED, Type};
use crate::{Result, limits, one_or};

/// The key that stands for a node's name.
const ID_KEY: &str = "~id";

/// A CASE with more branches than this is lowered flat.
const NESTED_BRANCHES: usize = 8;

pub(super) type Typed = (Expr, Type);

pub(super) fn equal(a: Expr, b: Expr) -> Expr {
    Expr::call(Function::Compare(Comparison::Equal, PropertyGraph), [a, b])
}

fn constant(value: Value) -> Typed {
    let ty = Type::of(&value);
    (Expr::Const(value), ty)
}

impl<'a> Lowerer<'a> {
    pub(super) fn value(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        self.checked(expr, &[])
    }

    /// An expression that may be of one of the types.
    pub(super) fn checked(&mut self, expr: &'a ast::Expr, allowed: &[Type]) -> Result<Expr> {
        let (lowered, ty) = self.typed(expr)?;
        ty.expect(allowed, &expr.span).map(|()| lowered)
    }

    pub(super) fn condition(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        if let ExprKind::Pattern(chain) = &expr.kind {
            return self.pattern_predicate(chain);
        }
        let (lowered, ty) = self.typed(expr)?;
        ty.expect(&[Type::Boolean], &expr.span)?;
        Ok(if ty == Type::Any {
            Expr::call(Function::Truth(PropertyGraph), [lowered])
        } else {
            lowered
        })
    }

    pub(super) fn typed(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        let boolean = |expr| (expr, Type::Boolean);
        match &expr.kind {
            ExprKind::Literal(value) => Ok(constant(value.clone())),
            ExprKind::Parameter(name) => self.parameter(name),
            ExprKind::Variable(name) => self.scope.lookup(name).map(|b| (b.var.into(), b.ty)),
            ExprKind::List(items) => self.list(items),
            ExprKind::Map(entries) => self.map(entries),
            ExprKind::Property(object, key) => self.access(object, key),
            ExprKind::HasLabels(object, labels) => self.has_labels(object, labels).map(boolean),
            ExprKind::Logic(connective, operands) => self.logic(*connective, operands).map(boolean),
            ExprKind::Comparison(first, rest) => self.comparison(first, rest).map(boolean),
            ExprKind::Operator(function, operands) => self.function(*function, operands),
            ExprKind::Case(case) => self.case(case).map(|case| (case, Type::Any)),
            ExprKind::Call(call) => self.call(call),
            ExprKind::CountRows => {
                self.aggregate(AggregateFunction::CountRows, false, &[], &expr.span)
            }
            ExprKind::Exists(query) => self.subquery(|this| Ok(this.query(query)?.0)).map(boolean),
            ExprKind::Pattern(_) => {
                let message = "a pattern can only stand as a condition";
                Err(Diagnostic::semantic(message, expr.span.clone()).with_help("use EXISTS { … }"))
            }
        }
    }

    /// Lowers an expression once more, within the limit on repeats.
    fn again(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        self.copied += expr.span.len();
        limits::COPIED.check(self.copied, &expr.span)?;
        self.value(expr)
    }

    fn parameter(&self, name: &Name) -> Result<Typed> {
        self.parameters.get(&*name.text).cloned().map(constant).ok_or_else(|| {
            let message = format!("the parameter ${} has no value", name.text);
            Diagnostic::semantic(message, name.span.clone())
        })
    }

    fn list(&mut self, items: &'a [ast::Expr]) -> Result<Typed> {
        let items = items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>>>()?;
        Ok(match items.iter().map(as_constant).collect() {
            Some(values) => constant(Value::List(values)),
            None => (Expr::Call(Function::List, items), Type::List),
        })
    }

    fn map(&mut self, entries: &'a [(Name, ast::Expr)]) -> Result<Typed> {
        let keys = entries.iter().map(|(key, _)| key.text.to_string());
        let values =
            entries.iter().map(|(_, value)| self.value(value)).collect::<Result<Vec<_>>>()?;
        Ok(match values.iter().map(as_constant).collect::<Option<Vec<_>>>() {
            Some(values) => constant(Value::Map(keys.zip(values).collect())),
            None => {
                let args =
                    keys.zip(values).flat_map(|(key, value)| [Expr::Const(key.into()), value]);
                (Expr::Call(Function::Map, args.collect()), Type::Map)
            }
        })
    }

    fn access(&mut self, object: &'a ast::Expr, key: &Name) -> Result<Typed> {
        let (lowered, ty) = self.typed(object)?;
        ty.expect(KEYED, &object.span)?;
        Ok((self.property(lowered, ty, key)?, Type::Any))
    }

    pub(super) fn property(&self, object: Expr, ty: Type, key: &Name) -> Result<Expr> {
        if key.text == ID_KEY && ty != Type::Map {
            return Ok(Expr::call(Function::Name, [object]));
        }
        let (object, written) = (Box::new(object), key.text.to_string());
        Ok(Expr::Property { object, key: self.iri(key)?, written, view: PropertyView::Merged })
    }

    fn has_labels(&mut self, object: &'a ast::Expr, labels: &[Name]) -> Result<Expr> {
        let mut first = Some(self.checked(object, ELEMENTS)?);
        let mut tests = Vec::new();
        for label in labels {
            let object = first.take().map_or_else(|| self.again(object), Ok)?;
            let label = Expr::Const(Value::Iri(self.iri(label)?));
            tests.push(Expr::call(Function::HasLabel, [object, label]));
        }
        Ok(one_or(tests, Expr::And))
    }

    fn logic(&mut self, connective: Connective, operands: &'a [ast::Expr]) -> Result<Expr> {
        let mut conditions = Vec::with_capacity(operands.len());
        for operand in operands {
            conditions.push(self.condition(operand)?);
        }
        Ok(match connective {
            Connective::And => Expr::And(conditions),
            Connective::Or => Expr::Or(conditions),
            Connective::Xor => Expr::Call(Function::Xor, conditions),
            Connective::Not => Expr::Not(Box::new(one_or(conditions, Expr::And))),
        })
    }

    /// `a < b < c` is `a < b AND b < c`.
    fn comparison(
        &mut self,
        first: &'a ast::Expr,
        rest: &'a [(Comparison, ast::Expr)],
    ) -> Result<Expr> {
        let (mut left, mut tests) = (first, Vec::new());
        for (op, right) in rest {
            let a = if tests.is_empty() { self.value(left)? } else { self.again(left)? };
            tests.push(Expr::call(Function::Compare(*op, PropertyGraph), [a, self.value(right)?]));
            left = right;
        }
        Ok(one_or(tests, Expr::And))
    }

    fn case(&mut self, case: &'a Case) -> Result<Expr> {
        let mut branches = Vec::new();
        for [test, result] in &case.branches {
            let test = match &case.subject {
                Some(subject) => equal(self.again(subject)?, self.value(test)?),
                None => self.condition(test)?,
            };
            branches.push((test, self.value(result)?));
        }
        let otherwise = case.otherwise.as_ref().map(|otherwise| self.value(otherwise));
        Ok(choice(branches, otherwise.transpose()?.unwrap_or(Expr::Const(Value::Null))))
    }
}

fn as_constant(expr: &Expr) -> Option<Value> {
    if let Expr::Const(value) = expr { Some(value.clone()) } else { None }
}

/// The result of the first branch whose test is true.
fn choice(branches: Vec<(Expr, Expr)>, otherwise: Expr) -> Expr {
    if branches.len() <= NESTED_BRANCHES {
        return branches.into_iter().rfold(otherwise, |rest, (test, result)| {
            let is_true = Expr::Coalesce(vec![test, Expr::Const(false.into())]);
            Expr::If(Box::new([is_true, result, rest]))
        });
    }
    // Each result is put in a list, so that one which is null still ends the search.
    let boxed = |result| Expr::call(Function::List, [result]);
    let attempt =
        |(test, result)| Expr::If(Box::new([test, boxed(result), Expr::Const(Value::Null)]));
    let first =
        Expr::Coalesce(branches.into_iter().map(attempt).chain([boxed(otherwise)]).collect());
    Expr::call(Function::Subscript, [first, Expr::Const(0.into())])
}

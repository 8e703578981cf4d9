//! Expressions, with the types that can be told from the text.
//!
//! The IR's logic takes only booleans and null, so a condition of unknown type passes through
//! `Truth`, which fails the query on anything else.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{
    AggregateFunction, Comparison, Comprehension, Diagnostic, ErrorCode, Expr, Operator,
    PropertyView, Span, Value, ValueType, Var, one_or,
};

use super::Lowerer;
use crate::ast::{
    self, Connective, ExprKind, Labels, MapProjection, Name, Quality, Selector, TypeName,
};
use crate::semantics::types::{ELEMENTS, KEYED, Type};
use crate::{Result, limits};

/// The key that stands for a node's name.
pub(super) const ID_KEY: &str = "~id";

pub(super) type Typed = (Expr, Type);

pub(super) fn equal(a: Expr, b: Expr) -> Expr {
    Expr::op(Operator::Compare(Comparison::Equal, PropertyGraph), [a, b])
}

/// Marks a variable that holds the value of `~id`, so that it is compared as `~id` itself is.
pub(super) fn as_compared(typed: Typed) -> Expr {
    match typed {
        (var @ Expr::Var(_), Type::Name) => Expr::op(Operator::AsName, [var]),
        (other, _) => other,
    }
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

    /// An operand of a comparison.
    pub(super) fn compared(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        self.typed(expr).map(as_compared)
    }

    pub(super) fn condition(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        if let ExprKind::Pattern(chain) = &expr.kind {
            return self.pattern_predicate(chain);
        }
        let (lowered, ty) = self.typed(expr)?;
        ty.expect(&[Type::Boolean], &expr.span)?;
        Ok(if ty != Type::Boolean {
            Expr::op(Operator::Truth(PropertyGraph), [lowered])
        } else {
            lowered
        })
    }

    pub(super) fn typed(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        self.env.allowance.spend(0)?;
        limits::with_stack(|| self.by_kind(expr))
    }

    fn by_kind(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        let boolean = |expr| (expr, Type::Boolean);
        match &expr.kind {
            ExprKind::Literal(value) => Ok(constant(value.clone())),
            // The type of a parameter is no fault of the text, so it is checked when the query runs.
            ExprKind::Parameter(name) => {
                Ok((Expr::Const(self.env.parameter(&name.text, &name.span)?.clone()), Type::Any))
            }
            ExprKind::Variable(name) => match (self.scope.get(&name.text), named_float(&name.text))
            {
                (None, Some(float)) => Ok((Expr::Const(Value::Float(float)), Type::Number)),
                _ => self.scope.lookup(name).map(|b| (b.var.into(), b.ty)),
            },
            ExprKind::List(items) => self.list(items),
            ExprKind::Map(entries) => self.map(entries),
            ExprKind::MapProjection(projection) => self.map_projection(projection),
            ExprKind::Is(value, quality) => {
                let value = self.value(value)?;
                Ok(boolean(self.quality(value, quality)))
            }
            ExprKind::Iteration(iteration) => self.iteration(iteration),
            ExprKind::PatternList(parts) => {
                Ok((self.pattern_list(&parts.0, &parts.1)?, Type::List))
            }
            ExprKind::Property(object, key) => self.access(object, key),
            ExprKind::HasLabels(object, labels) => self.has_labels(object, labels).map(boolean),
            ExprKind::Logic(connective, operands) => self.logic(*connective, operands).map(boolean),
            ExprKind::Comparison(first, rest) => self.comparison(first, rest).map(boolean),
            ExprKind::Operator(function, operands) => self.function(*function, operands),
            ExprKind::Case(case) => self.case(case),
            ExprKind::Call(call) => self.call(call),
            ExprKind::CountRows => Ok((
                self.aggregate(AggregateFunction::CountRows, false, &[], &expr.span)?,
                Type::Number,
            )),
            ExprKind::Subquery(summary, query) => self.summary(*summary, query),
            ExprKind::Pattern(chain) => match chain.selector {
                Some(Selector { groups, .. }) => self.path_function(chain, groups),
                None => Err(Diagnostic::syntax(
                    "a pattern can only stand as a condition",
                    expr.span.clone(),
                )
                .with_help("use EXISTS { … }, COUNT { … } or [pattern | value]")),
            },
        }
    }

    /// Counts a part of the text that is lowered once more against the limit on repeats.
    pub(super) fn copy(&mut self, span: &Span) -> Result<()> {
        self.copied += span.len();
        limits::COPIED.check(self.copied, span)
    }

    /// Lowers an operand of a comparison once more.
    pub(super) fn again(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        self.copy(&expr.span)?;
        self.compared(expr)
    }

    fn list(&mut self, items: &'a [ast::Expr]) -> Result<Typed> {
        let items = items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>>>()?;
        Ok(match constants(items) {
            Ok(values) => constant(Value::List(values)),
            Err(items) => (Expr::Op(Operator::List, items), Type::List),
        })
    }

    fn map(&mut self, entries: &'a [(Name, ast::Expr)]) -> Result<Typed> {
        let keys = entries.iter().map(|(key, _)| key.text.to_string());
        let values =
            entries.iter().map(|(_, value)| self.value(value)).collect::<Result<Vec<_>>>()?;
        Ok(match constants(values) {
            Ok(values) => constant(Value::Map(keys.zip(values).collect())),
            Err(values) => {
                let args =
                    keys.zip(values).flat_map(|(key, value)| [Expr::Const(key.into()), value]);
                (Expr::Op(Operator::Map, args.collect()), Type::Map)
            }
        })
    }

    fn access(&mut self, object: &'a ast::Expr, key: &Name) -> Result<Typed> {
        let (lowered, ty) = self.typed(object)?;
        // The TCK has a path's property as a fault of syntax, and a plain value's as one of type.
        let code = if ty == Type::Path {
            ErrorCode::syntax("InvalidArgumentType")
        } else {
            ErrorCode::OPERAND
        };
        ty.expect(KEYED, &object.span).map_err(|fault| fault.with_code(code))?;
        Ok((self.property(lowered, key)?, if key.text == ID_KEY { Type::Name } else { Type::Any }))
    }

    pub(super) fn property(&self, object: Expr, key: &Name) -> Result<Expr> {
        if key.text == ID_KEY {
            return Ok(Expr::op(Operator::Name, [object]));
        }
        let (object, written) = (Box::new(object), key.text.to_string());
        Ok(Expr::Property { object, key: self.iri(key)?, written, view: PropertyView::Merged })
    }

    fn map_projection(&mut self, projection: &'a MapProjection) -> Result<Typed> {
        let binding = self.scope.lookup(&projection.variable)?;
        binding.ty.expect(KEYED, &projection.variable.span)?;
        let (object, mut args) = (Expr::Var(binding.var), Vec::new());
        for (key, value) in &projection.entries {
            args.push(Expr::Const(key.text.as_ref().into()));
            args.push(match value {
                Some(value) => self.value(value)?,
                None => self.property(object.clone(), key)?,
            });
        }
        let mut map = Expr::Op(Operator::Map, args);
        if projection.has_star {
            map = Expr::op(
                Operator::Overlay,
                [self.built_in("properties").call([object.clone()]), map],
            );
        }
        let is_bound = Expr::op(Operator::IsBound, [object]);
        Ok((Expr::If(Box::new([is_bound, map, Expr::Const(Value::Null)])), Type::Map))
    }

    fn has_labels(&mut self, object: &'a ast::Expr, labels: &Labels) -> Result<Expr> {
        match self.checked(object, ELEMENTS)? {
            Expr::Var(var) => self.label_test(var, labels),
            object => {
                let var = self.variables.hidden();
                let test = self.label_test(var, labels)?;
                Ok(self.with_value(var, object, test))
            }
        }
    }

    /// Whether a node's labels, or a relationship's type, meet a label expression.
    pub(super) fn label_test(&self, object: Var, labels: &Labels) -> Result<Expr> {
        let each = |all: &[Labels]| {
            all.iter().map(|one| self.label_test(object, one)).collect::<Result<_>>()
        };
        Ok(match labels {
            Labels::Name(name) => Expr::op(
                Operator::HasLabel,
                [object.into(), Expr::Const(Value::Iri(self.iri(name)?))],
            ),
            Labels::Any => {
                let has_none =
                    self.built_in("isEmpty").call([self.built_in("labels").call([object.into()])]);
                let is_edge = Expr::op(Operator::HasType(ValueType::Relationship), [object.into()]);
                Expr::Or(vec![is_edge, Expr::Not(Box::new(has_none))])
            }
            Labels::Not(inner) => Expr::Not(Box::new(self.label_test(object, inner)?)),
            Labels::And(all) => Expr::And(each(all)?),
            Labels::Or(all) => Expr::Or(each(all)?),
        })
    }

    pub(super) fn quality(&mut self, value: Expr, quality: &Quality) -> Expr {
        match quality {
            Quality::Null => Expr::Not(Box::new(Expr::op(Operator::IsBound, [value]))),
            Quality::Typed(types) => {
                let var = self.variables.hidden();
                let test = self.type_test(var, types);
                self.with_value(var, value, test)
            }
            Quality::Normalized(form) => {
                self.built_in("#isNormalized").call([value, Expr::Const((*form).into())])
            }
        }
    }

    /// Whether a value is of one of some types. It is never null.
    fn type_test(&mut self, value: Var, types: &[TypeName]) -> Expr {
        let mut choices = Vec::new();
        for TypeName { base, elements, is_nullable } in types {
            let has = |base| Expr::op(Operator::HasType(base), [value.into()]);
            let mut tests = vec![base.map_or_else(|| Expr::Not(has(ValueType::Any).into()), has)];
            if let Some(elements) = elements {
                let item = self.variables.hidden();
                let test = self.type_test(item, elements);
                tests.push(self.quantifier(Comprehension::All, item, value.into(), test));
            }
            choices
                .push(Expr::Coalesce(vec![Expr::And(tests), Expr::Const((*is_nullable).into())]));
        }
        one_or(choices, Expr::Or)
    }

    fn logic(&mut self, connective: Connective, operands: &'a [ast::Expr]) -> Result<Expr> {
        let mut conditions = Vec::with_capacity(operands.len());
        for operand in operands {
            conditions.push(self.condition(operand)?);
        }
        Ok(match connective {
            Connective::And => Expr::And(conditions),
            Connective::Or => Expr::Or(conditions),
            Connective::Xor => Expr::Op(Operator::Xor, conditions),
            Connective::Not => Expr::Not(Box::new(one_or(conditions, Expr::And))),
        })
    }

    /// `a < b < c` is `a < b AND b < c`, with `b` computed once if it may change.
    fn comparison(
        &mut self,
        first: &'a ast::Expr,
        rest: &'a [(Comparison, ast::Expr)],
    ) -> Result<Expr> {
        let (mut left, mut tests, mut once) = (self.compared(first)?, Vec::new(), Vec::new());
        for (op, written) in rest {
            let (mut right, mut next) = (self.compared(written)?, Expr::Const(Value::Null));
            let is_shared = tests.len() + 1 < rest.len();
            if is_shared && right.is_volatile() {
                let var = self.variables.hidden();
                once.push((var, std::mem::replace(&mut right, var.into())));
                limits::DEPTH.check(once.len(), &written.span)?;
                next = var.into();
            } else if is_shared {
                next = self.again(written)?;
            }
            let operands = [std::mem::replace(&mut left, next), right];
            tests.push(Expr::op(Operator::Compare(*op, PropertyGraph), operands));
        }
        let all = one_or(tests, Expr::And);
        Ok(once.into_iter().rfold(all, |body, (var, value)| self.with_value(var, value, body)))
    }
}

/// The values of some expressions if all are constants, and otherwise the expressions.
fn constants(all: Vec<Expr>) -> Result<Vec<Value>, Vec<Expr>> {
    if !all.iter().all(|expr| matches!(expr, Expr::Const(_))) {
        return Err(all);
    }
    let value = |expr| if let Expr::Const(value) = expr { Some(value) } else { None };
    Ok(all.into_iter().filter_map(value).collect())
}

/// The number that a word stands for where no variable has that name.
fn named_float(word: &str) -> Option<f64> {
    let all = [("NaN", f64::NAN), ("Inf", f64::INFINITY), ("Infinity", f64::INFINITY)];
    all.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, float)| float)
}

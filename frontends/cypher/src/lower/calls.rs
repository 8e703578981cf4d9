//! Calls of functions.

use triskel_ir::{AggregateFunction, Arithmetic, Diagnostic, Expr, Function, PlainFunction, Value};

use super::choices::choice;
use super::expressions::{Typed, as_compared, equal};
use super::{Lowerer, element, plain};
use crate::ast::{self, Call, ExprKind};
use crate::semantics::functions::{self, Callee};
use crate::semantics::signatures::{Signature, signature};
use crate::semantics::types::Type;
use crate::{Result, fault};

/// The fewest and the most arguments that a callee takes.
fn arity(callee: Callee) -> (usize, usize) {
    use AggregateFunction::{InterpolatedPercentile, NearestPercentile};
    match callee {
        Callee::Function(function) => {
            let Signature { parameters, optional, .. } = signature(function);
            (parameters.len() - optional, parameters.len())
        }
        Callee::Aggregate(InterpolatedPercentile | NearestPercentile) | Callee::NullIf => (2, 2),
        Callee::Coalesce => (1, usize::MAX),
        Callee::Constant(_) => (0, 0),
        Callee::Refused => (0, usize::MAX),
        _ => (1, 1),
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn call(&mut self, Call { name, distinct, args }: &'a Call) -> Result<Typed> {
        let wrong =
            |detail, what: &str| fault(detail, format!("{}() {what}", name.text), &name.span);
        let callee = functions::callee(&name.text).ok_or_else(|| {
            fault("UnknownFunction", format!("unknown function {}()", name.text), &name.span)
                .with_suggestion(functions::name_like(&name.text))
        })?;
        let (least, most) = arity(callee);
        if !(least..=most).contains(&args.len()) {
            let count = match most {
                1 if least == 1 => "one argument".to_owned(),
                usize::MAX => "at least one argument".to_owned(),
                _ if least == most => format!("{most} arguments"),
                _ => format!("from {least} to {most} arguments"),
            };
            return Err(wrong("InvalidNumberOfArguments", &format!("takes {count}")));
        }
        Ok(match callee {
            Callee::Aggregate(function) => self.aggregate(function, *distinct, args, &name.span)?,
            _ if *distinct => {
                return Err(wrong(
                    "InvalidAggregation",
                    "is not an aggregate, so it takes no DISTINCT",
                ));
            }
            Callee::Refused => {
                let feature = format!("the function {}()", name.text);
                return Err(Diagnostic::unsupported(&feature, Some(name.span.clone())));
            }
            Callee::Function(function) => self.function(function, args)?,
            Callee::Constant(number) => (Expr::Const(number.into()), Type::Number),
            Callee::Coalesce => {
                let args = args.iter().map(|arg| self.value(arg)).collect::<Result<_>>()?;
                (Expr::Coalesce(args), Type::Any)
            }
            Callee::Element(position) => {
                (element(self.checked(&args[0], &[Type::List])?, position), Type::Any)
            }
            Callee::Tail => {
                let [from, to] = [1, i64::MAX].map(|position| Expr::Const(position.into()));
                (
                    plain(PlainFunction::Slice, [self.checked(&args[0], &[Type::List])?, from, to]),
                    Type::List,
                )
            }
            Callee::ConvertEach(to) => {
                let (list, item) =
                    (self.checked(&args[0], &[Type::List])?, self.variables.hidden());
                let converted = plain(PlainFunction::ConvertOrNull(to), [item.into()]);
                (self.comprehension(item, [list, Expr::Const(true.into()), converted]), Type::List)
            }
            Callee::NullIf => {
                let (var, value) = (self.variables.hidden(), self.value(&args[0])?);
                let is_equal = equal(var.into(), self.value(&args[1])?);
                let result = choice(vec![(is_equal, Expr::Const(Value::Null))], var.into());
                (self.with_value(var, value, result), Type::Any)
            }
            Callee::Exists => match &args[0].kind {
                ExprKind::Pattern(chain) => (self.pattern_predicate(chain)?, Type::Boolean),
                ExprKind::Property(..) | ExprKind::Operator(Function::Subscript, _) => {
                    self.function(Function::IsBound, args)?
                }
                _ => return Err(wrong("InvalidArgumentType", "takes a pattern or a property")),
            },
        })
    }

    /// A function or an operator with the right number of arguments.
    pub(super) fn function(&mut self, function: Function, args: &'a [ast::Expr]) -> Result<Typed> {
        let Signature { parameters, mut result, .. } = signature(function);
        let (mut lowered, mut common) = (Vec::with_capacity(args.len()), None);
        for (arg, allowed) in args.iter().zip(parameters) {
            let (value, ty) = self.typed(arg)?;
            ty.expect(allowed, &arg.span)?;
            common = Some(common.map_or(ty, |common| ty.or(common)));
            lowered.push(if function == Function::InList {
                as_compared((value, ty))
            } else {
                value
            });
        }
        match (function, common) {
            (Function::Arithmetic(..) | Function::Negate(_), Some(ty @ Type::Number))
            | (Function::Arithmetic(Arithmetic::Add, _), Some(ty @ (Type::String | Type::List))) => {
                result = ty
            }
            _ => {}
        }
        Ok((Expr::Call(function, lowered), result))
    }
}

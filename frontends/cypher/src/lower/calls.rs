//! Calls of functions.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{Arithmetic, Callee, Expr, Operator};

use super::Lowerer;
use super::expressions::{Typed, as_compared};
use crate::ast::{self, Call, ExprKind};
use crate::semantics::signatures::signature;
use crate::semantics::types::Type;
use crate::{Result, fault};

impl<'a> Lowerer<'a> {
    /// A function of the library's.
    pub(super) fn built_in(&self, name: &str) -> Callee {
        self.env.functions.built_in(name, PropertyGraph)
    }

    pub(super) fn call(&mut self, Call { name, distinct, args }: &'a Call) -> Result<Typed> {
        let wrong =
            |detail, what: &str| fault(detail, format!("{}() {what}", name.text), &name.span);
        if name.text.eq_ignore_ascii_case("exists") {
            return match args.iter().map(|arg| &arg.kind).collect::<Vec<_>>()[..] {
                [ExprKind::Pattern(chain)] => Ok((self.pattern_predicate(chain)?, Type::Boolean)),
                [ExprKind::Property(..) | ExprKind::Operator(Operator::Subscript, _)] => {
                    self.function(Operator::IsBound, args)
                }
                _ => Err(wrong("InvalidArgumentType", "takes a pattern or a property")),
            };
        }
        let callee = self.env.functions.function(("", &name.text), PropertyGraph, &name.span)?;
        callee.check_arity(args.len(), &name.span)?;
        let result = Type::declared(callee.signature.result());
        let value = match callee.aggregate() {
            Some(function) => self.aggregate(function, *distinct, args, &name.span)?,
            None if *distinct => {
                return Err(wrong(
                    "InvalidAggregation",
                    "is not an aggregate, so it takes no DISTINCT",
                ));
            }
            None => callee.clone().call(self.arguments(&callee, args)?),
        };
        Ok((value, result))
    }

    /// The arguments of a call, checked against its signature as far as the text tells their types.
    pub(super) fn arguments(
        &mut self,
        callee: &Callee,
        args: &'a [ast::Expr],
    ) -> Result<Vec<Expr>> {
        let checked = |(at, arg)| {
            let accepted = callee.signature.accepted(at).iter().copied().map(Type::declared);
            self.checked(arg, &Vec::from_iter(accepted))
        };
        args.iter().enumerate().map(checked).collect()
    }

    /// An operator with its operands.
    pub(super) fn function(&mut self, function: Operator, args: &'a [ast::Expr]) -> Result<Typed> {
        let (parameters, mut result) = signature(function);
        let (mut lowered, mut common) = (Vec::with_capacity(args.len()), None);
        for (arg, allowed) in args.iter().zip(parameters) {
            let (value, ty) = self.typed(arg)?;
            ty.expect(allowed, &arg.span)?;
            common = Some(common.map_or(ty, |common| ty.or(common)));
            lowered.push(if function == Operator::InList {
                as_compared((value, ty))
            } else {
                value
            });
        }
        match (function, common) {
            (Operator::Arithmetic(..) | Operator::Negate(_), Some(ty @ Type::Number))
            | (Operator::Arithmetic(Arithmetic::Add, _), Some(ty @ (Type::String | Type::List))) => {
                result = ty
            }
            _ => {}
        }
        Ok((Expr::Op(function, lowered), result))
    }
}

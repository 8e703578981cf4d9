//! Calls of functions and of aggregates.

use triskel_ir::{Aggregate, AggregateFunction, Diagnostic, Expr, Function, Rules, Span};

use super::Lowerer;
use super::expressions::Typed;
use crate::ast::{self, Call, ExprKind};
use crate::semantics::functions::{self, Callee};
use crate::semantics::types::Type;
use crate::{Result, limits};

impl<'a> Lowerer<'a> {
    pub(super) fn call(&mut self, Call { name, distinct, args }: &'a Call) -> Result<Typed> {
        let Some(callee) = functions::callee(&name.text) else {
            let feature = format!("the function {}()", name.text);
            return Err(Diagnostic::unsupported(&feature, Some(name.span.clone())));
        };
        let fault =
            |what: &str| Diagnostic::semantic(format!("{}() {what}", name.text), name.span.clone());
        match (callee, args.as_slice()) {
            (Callee::Aggregate(function), [_]) => {
                self.aggregate(function, *distinct, args, &name.span)
            }
            (Callee::Aggregate(_), _) => Err(fault("takes one argument")),
            _ if *distinct => Err(fault("is not an aggregate, so it takes no DISTINCT")),
            (Callee::Function(function), _) => match functions::signature(function).0.len() {
                count if count == args.len() => self.function(function, args),
                1 => Err(fault("takes one argument")),
                count => Err(fault(&format!("takes {count} arguments"))),
            },
            (Callee::Coalesce, []) => Err(fault("takes at least one argument")),
            (Callee::Coalesce, _) => {
                let args = args.iter().map(|arg| self.value(arg)).collect::<Result<_>>()?;
                Ok((Expr::Coalesce(args), Type::Any))
            }
            (Callee::Element(position), [list]) => {
                let args = [self.checked(list, &[Type::List])?, Expr::Const(position.into())];
                Ok((Expr::call(Function::Subscript, args), Type::Any))
            }
            (Callee::Exists, [argument]) => match &argument.kind {
                ExprKind::Pattern(chain) => Ok((self.pattern_predicate(chain)?, Type::Boolean)),
                ExprKind::Property(..) => self.function(Function::IsBound, args),
                _ => Err(fault("takes a pattern or a property")),
            },
            (Callee::Element(_) | Callee::Exists, _) => Err(fault("takes one argument")),
        }
    }

    /// A function or an operator with the right number of arguments.
    pub(super) fn function(&mut self, function: Function, args: &'a [ast::Expr]) -> Result<Typed> {
        let (parameters, result) = functions::signature(function);
        let mut lowered = Vec::with_capacity(args.len());
        for (arg, allowed) in args.iter().zip(parameters) {
            lowered.push(self.checked(arg, allowed)?);
        }
        Ok((Expr::Call(function, lowered), result))
    }

    /// Records an aggregate, and gives the variable for its result.
    pub(super) fn aggregate(
        &mut self,
        function: AggregateFunction,
        distinct: bool,
        args: &'a [ast::Expr],
        span: &Span,
    ) -> Result<Typed> {
        let Some(mut aggregation) = self.aggregation.take() else {
            return Err(Diagnostic::semantic("an aggregate cannot stand here", span.clone())
                .with_help("use it in WITH or RETURN, outside other aggregates"));
        };
        aggregation.closed.iter_mut().for_each(|scope| std::mem::swap(scope, &mut self.scope));
        let args = args.iter().map(|arg| self.value(arg)).collect::<Result<Vec<_>>>()?;
        aggregation.closed.iter_mut().for_each(|scope| std::mem::swap(scope, &mut self.scope));
        let is_same =
            |a: &&Aggregate| (a.function, &a.args, a.distinct) == (function, &args, distinct);
        let var = match aggregation.aggregates.iter().find(is_same) {
            Some(known) => known.var,
            None if aggregation.closed.is_some() => {
                let message = "this aggregate is not among those that the clause computes";
                return Err(
                    Diagnostic::semantic(message, span.clone()).with_help("give it a column")
                );
            }
            None => {
                limits::AGGREGATES.check(aggregation.aggregates.len() + 1, span)?;
                let (var, rules) = (self.variables.hidden(), Rules::PropertyGraph);
                aggregation.aggregates.push(Aggregate { var, function, args, distinct, rules });
                var
            }
        };
        self.aggregation = Some(aggregation);
        Ok((var.into(), functions::aggregate_type(function)))
    }
}

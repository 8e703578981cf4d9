//! Aggregates, and what is left of the variables after grouping.

use triskel_ir::{Aggregate, AggregateFunction, Expr, Operator, Rules, Span, Var, VarSet};

use super::Lowerer;
use super::expressions::ID_KEY;
use crate::ast;
use crate::semantics::scope::Scope;
use crate::{Result, fault, limits};

/// Where an expression stands, as far as aggregates go.
pub(super) enum Place<'a> {
    /// None may stand here.
    Plain,
    /// In the argument of one.
    Argument,
    /// In a column. Each aggregate is recorded, and stands in its expression as its variable.
    Column(Vec<Aggregate>),
    /// In the ORDER BY of columns with these aggregates, whose arguments see this scope.
    Order(Vec<Aggregate>, Scope<'a>),
}

fn is_random(expr: &Expr) -> bool {
    expr.arguments_of("rand").is_some() || expr.operands().iter().any(is_random)
}

impl<'a> Lowerer<'a> {
    /// Records an aggregate, and gives the variable for its result.
    pub(super) fn aggregate(
        &mut self,
        function: AggregateFunction,
        distinct: bool,
        args: &'a [ast::Expr],
        span: &Span,
    ) -> Result<Expr> {
        let mut place = std::mem::replace(&mut self.place, Place::Argument);
        let (aggregates, mut scope) = match &mut place {
            Place::Plain => {
                return Err(fault("InvalidAggregation", "an aggregate cannot stand here", span)
                    .with_help("use it in WITH or RETURN"));
            }
            Place::Argument => {
                return Err(fault(
                    "NestedAggregation",
                    "an aggregate cannot stand in another",
                    span,
                ));
            }
            Place::Column(aggregates) => (aggregates, None),
            Place::Order(aggregates, scope) => (aggregates, Some(scope)),
        };
        scope.iter_mut().for_each(|scope| std::mem::swap(*scope, &mut self.scope));
        let args = args.iter().map(|arg| self.value(arg)).collect::<Result<Vec<_>>>()?;
        scope.iter_mut().for_each(|scope| std::mem::swap(*scope, &mut self.scope));
        if args.iter().any(is_random) {
            return Err(fault(
                "NonConstantExpression",
                "rand() cannot stand in an aggregate",
                span,
            )
            .with_help("give it a name in a WITH before"));
        }
        let is_same =
            |a: &&Aggregate| (&a.function, &a.args, a.distinct) == (&function, &args, distinct);
        // ORDER BY can only mean a column's aggregate, but each column computes its own.
        let may_share = scope.is_some() || !args.iter().any(Expr::is_volatile);
        let var = match aggregates.iter().find(is_same).filter(|_| may_share) {
            Some(known) => known.var,
            None if scope.is_some() => {
                let message = "this aggregate is not among those that the clause computes";
                return Err(fault("UndefinedVariable", message, span).with_help("give it a column"));
            }
            None => {
                limits::AGGREGATES.check(aggregates.len() + 1, span)?;
                let (var, rules) = (self.variables.hidden(), Rules::PropertyGraph);
                aggregates.push(Aggregate { var, function, args, distinct, rules });
                var
            }
        };
        self.place = place;
        Ok(var.into())
    }
}

/// What is left of the earlier variables after grouping or DISTINCT.
pub(super) struct Remains<'c> {
    /// The value and the variable of each column.
    pub(super) columns: Vec<(&'c Expr, Var)>,
    /// The variables of the aggregates.
    pub(super) aggregates: VarSet,
    /// The variables that no longer exist.
    pub(super) lost: VarSet,
}

/// Whether an expression is a variable, or a property of one.
fn is_simple(expr: &Expr) -> bool {
    match expr {
        Expr::Property { object, .. } => is_simple(object),
        Expr::Op(Operator::Name, args) => args.iter().all(is_simple),
        other => matches!(other, Expr::Var(_)),
    }
}

impl Remains<'_> {
    /// The expression in terms of what remains. Beside an aggregate, only a simple key may stand.
    /// `detail` is the TCK's word for the fault of using something that no column has.
    pub(super) fn rewrite(
        &self,
        expr: Expr,
        detail: &'static str,
        span: &Span,
        scope: &Scope,
    ) -> Result<Expr> {
        if self.lost.is_empty() {
            return Ok(expr);
        }
        let is_aggregated = |expr: &Expr| !expr.vars().is_disjoint(&self.aggregates);
        let (has_aggregate, mut rewritten) = (is_aggregated(&expr), expr.clone());
        self.substitute(&mut rewritten, &|value| {
            !has_aggregate || is_simple(value) || is_aggregated(value)
        });
        let Some(lost) = rewritten.vars().intersection(&self.lost).iter().next() else {
            return Ok(rewritten);
        };
        let mut lenient = expr;
        self.substitute(&mut lenient, &|_| true);
        if lenient.vars().is_disjoint(&self.lost) {
            let message =
                "beside an aggregate, only a key that is a variable or a property can stand";
            return Err(fault("AmbiguousAggregationExpression", message, span)
                .with_help("compute the key in a WITH before"));
        }
        let name = scope.iter().find(|(_, binding)| binding.var == lost);
        let name = name.map_or("an aggregate", |(name, _)| name);
        let message = format!("{name} is not available after DISTINCT or an aggregate");
        Err(fault(detail, message, span).with_help("give it a column of its own"))
    }

    fn substitute(&self, expr: &mut Expr, may_use: &dyn Fn(&Expr) -> bool) {
        let column = self.columns.iter().find(|(value, _)| **value == *expr && may_use(value));
        match column {
            _ if matches!(expr, Expr::Const(_)) => {}
            // It must still compare as a name, which a bare variable does not.
            Some((Expr::Op(Operator::Name, _), var)) => {
                let holder = Expr::op(Operator::Map, [Expr::Const(ID_KEY.into()), (*var).into()]);
                *expr = Expr::op(Operator::Name, [holder]);
            }
            Some((_, var)) => *expr = Expr::Var(*var),
            None => {
                expr.operands_mut().iter_mut().for_each(|operand| self.substitute(operand, may_use))
            }
        }
    }
}

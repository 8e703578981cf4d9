//! Subqueries: `CALL { … }`, and those that stand in an expression.

use triskel_ir::{
    Aggregate, AggregateFunction, Diagnostic, Expr, Pattern, Rules, Span, Value, Write,
};

use super::Lowerer;
use super::expressions::Typed;
use super::grouping::Place;
use super::rows::Rows;
use crate::ast::{self, Batching, Chain, Imports, Match, Subquery, Summary};
use crate::semantics::scope::{Binding, Scope};
use crate::semantics::types::Type;
use crate::{OnError, Result, Settings, fault};

impl<'a> Lowerer<'a> {
    /// Lowers something in a scope of its own, which starts as `outer` and always includes it.
    fn within<T>(
        &mut self,
        outer: Scope<'a>,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let scope = std::mem::replace(&mut self.scope, outer.clone());
        let outer = std::mem::replace(&mut self.outer, outer);
        let place = std::mem::replace(&mut self.place, Place::Plain);
        let was_outermost = std::mem::take(&mut self.is_outermost);
        let lowered = lower(self)?;
        (self.scope, self.outer, self.place) = (scope, outer, place);
        self.is_outermost = was_outermost;
        Ok(lowered)
    }

    /// Lowers a part of an expression that has the present row as its outer row.
    fn correlated<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let was_in_expression = std::mem::replace(&mut self.is_in_expression, true);
        let lowered = self.within(self.scope.clone(), lower);
        self.is_in_expression = was_in_expression;
        lowered
    }

    pub(super) fn subquery_clause(&mut self, call: &'a Subquery, rows: &mut Rows) -> Result<()> {
        if call.batching.is_some() {
            // A node or a relationship that is gone when its batch starts is null there.
            for (name, binding) in Vec::from_iter(self.scope.iter()) {
                self.scope.set(name, Binding { may_be_null: true, ..binding });
            }
        }
        let (mut outer, mut importable) = (Scope::default(), Scope::default());
        match &call.imports {
            Imports::ByWith => importable = self.scope.clone(),
            Imports::All => outer = self.scope.clone(),
            Imports::Only(names) => {
                names.iter().try_for_each(|name| outer.declare(name, self.scope.lookup(name)?))?
            }
        }
        let (mut pattern, columns) =
            self.within(outer, |this| this.query(&call.query, &importable))?;
        let (span, mut results) = (&call.query.span, Vec::new());
        for (name, inner) in columns {
            if self.scope.get(name).is_some() {
                let message = format!("the subquery returns {name}, which is already in use");
                return Err(fault("VariableAlreadyBound", message, span));
            }
            let result = self.fresh(name, inner.ty);
            self.scope.set(name, result);
            pattern = pattern.extend(result.var, inner.var.into());
            results.push(result.var);
        }
        let batching = call.batching.as_ref();
        let recovers = batching.is_some_and(|batching| batching.on_error != OnError::Fail);
        if !(results.is_empty() || pattern.writes() || recovers) {
            return rows.for_each(pattern.project(results), call.optional, span);
        }
        // No commit can come in the middle of another write. There, the batches are all one.
        let may_commit = self.is_outermost && rows.writes() == self.batched.len();
        let (pattern, optional) = (Box::new(pattern), call.optional);
        rows.write(vec![Write::Run { pattern, results, optional }], span)?;
        match batching {
            Some(batching) if may_commit => self.batched_call(batching, rows),
            Some(batching) if recovers => Err(Diagnostic::unsupported(
                "ON ERROR in a subquery, in a UNION or after another write",
                Some(batching.span.clone()),
            )),
            _ => Ok(()),
        }
    }

    /// Marks the latest write as one in batches, by binding its status. The real one is known only when
    /// the batches are run.
    fn batched_call(&mut self, batching: &'a Batching, rows: &mut Rows) -> Result<()> {
        let settings = Settings {
            size: self.setting(&batching.size)?,
            is_concurrent: batching.is_concurrent,
            concurrency: self.setting(&batching.concurrency)?,
            on_error: batching.on_error,
        };
        let status = match &batching.status {
            Some(name) => self.declare(name, Type::Map)?,
            None => self.variables.hidden(),
        };
        self.batched.push((status, settings));
        let unknown = Expr::Const(Value::Map(Default::default()));
        rows.apply(&batching.span, |input| input.extend(status, unknown))
    }

    /// A number that says how batches are run, and that no row has a say in.
    fn setting(&mut self, number: &'a Option<ast::Expr>) -> Result<Option<Expr>> {
        let lower =
            |number| self.within(Scope::default(), |this| this.checked(number, &[Type::Number]));
        number.as_ref().map(lower).transpose()
    }

    /// Fails if a write cannot stand here.
    pub(super) fn check_may_write(&self, span: &Span) -> Result<()> {
        if !self.is_in_expression {
            return Ok(());
        }
        Err(fault("InvalidClauseComposition", "a subquery in an expression cannot write", span))
    }

    /// The aggregate of all of a pattern's rows.
    pub(super) fn summed_up(
        &mut self,
        input: Pattern,
        function: AggregateFunction,
        args: Vec<Expr>,
    ) -> (Pattern, triskel_ir::Var) {
        let (var, rules) = (self.variables.hidden(), Rules::PropertyGraph);
        let aggregates = vec![Aggregate { var, function, args, distinct: false, rules }];
        (
            Pattern::Group { input: Box::new(input), keys: Vec::new(), aggregates, by_value: true },
            var,
        )
    }

    fn scalar(&mut self, input: Pattern, function: AggregateFunction, args: Vec<Expr>) -> Expr {
        let (pattern, var) = self.summed_up(input, function, args);
        Expr::Scalar(Box::new(pattern), var)
    }

    pub(super) fn summary(&mut self, summary: Summary, query: &'a ast::Query) -> Result<Typed> {
        let (pattern, columns) = self.correlated(|this| this.query(query, &Scope::default()))?;
        Ok(match (summary, &columns[..]) {
            (Summary::Exists, _) => (Expr::Exists(Box::new(pattern)), Type::Boolean),
            (Summary::Count, _) => {
                (self.scalar(pattern, AggregateFunction::CountRows, Vec::new()), Type::Number)
            }
            (Summary::Collect, [(_, only)]) => (
                self.scalar(
                    pattern,
                    AggregateFunction::Declared(self.built_in("#collect")),
                    vec![only.var.into()],
                ),
                Type::List,
            ),
            (Summary::Collect, _) => {
                let message = "COLLECT { } must return exactly one column";
                return Err(fault("InvalidClauseComposition", message, &query.span));
            }
        })
    }

    pub(super) fn pattern_list(&mut self, body: &'a Match, value: &'a ast::Expr) -> Result<Expr> {
        self.correlated(|this| {
            let mut rows = Rows::default();
            this.match_clause(body, &mut rows)?;
            let value = this.value(value)?;
            Ok(this.scalar(
                rows.finish(),
                AggregateFunction::Declared(this.built_in("#collect")),
                vec![value],
            ))
        })
    }

    /// The rows of a pattern that can only use the variables that there are, and its last path.
    fn closed_pattern(&mut self, chain: &'a Chain) -> Result<(Pattern, Option<triskel_ir::Var>)> {
        let steps =
            chain.steps.iter().flat_map(|(relationship, node)| [&relationship.element, node]);
        for name in [&chain.start].into_iter().chain(steps).flat_map(|element| &element.variable) {
            let help = "a pattern in an expression cannot bind one: use EXISTS { … }";
            self.scope.lookup(name).map_err(|unknown| {
                unknown.with_help(help).with_suggestion(self.scope.name_like(name))
            })?;
        }
        self.correlated(|this| {
            let mut rows = Rows::default();
            let path = this.pattern(std::slice::from_ref(chain), None, &mut rows)?;
            Ok((rows.finish(), path))
        })
    }

    pub(super) fn pattern_predicate(&mut self, chain: &'a Chain) -> Result<Expr> {
        Ok(Expr::Exists(Box::new(self.closed_pattern(chain)?.0)))
    }

    /// `shortestPath` or `allShortestPaths` as a function.
    pub(super) fn path_function(&mut self, chain: &'a Chain, gives_all: bool) -> Result<Typed> {
        let (pattern, path) = self.closed_pattern(chain)?;
        let (function, ty) = match gives_all {
            true => (AggregateFunction::Declared(self.built_in("collect")), Type::List),
            false => (AggregateFunction::Declared(self.built_in("sample")), Type::Path),
        };
        Ok((self.scalar(pattern, function, path.into_iter().map(Expr::Var).collect()), ty))
    }
}

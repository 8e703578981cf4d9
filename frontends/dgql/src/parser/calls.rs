//! Calls of functions, aggregates and procedures.

use triskel_ir::Rules::{DomainGraph, PropertyGraph};
use triskel_ir::{Aggregate, AggregateFunction, Callee, Diagnostic, Expr, Span, TableCall, VarSet};

use super::Parser;
use crate::lexer::Kind;
use crate::statement::Call;
use crate::{Result, limits};

/// The aggregates that have a meaning of DGQL's own, and the functions of a path of the pattern.
const OWN_AGGREGATES: [&str; 5] = ["COUNT", "SUM", "AVG", "MIN", "MAX"];
const OF_PATHS: [&str; 3] = ["LENGTH", "NODES", "EDGES"];

impl Parser<'_> {
    /// How many tokens the name that is next has, with its dots.
    fn name_length(&self) -> usize {
        let is_part = |dots: &usize| {
            self.ahead(2 * dots).kind == Kind::Word
                && (*dots == 0 || self.ahead(2 * dots - 1).is("."))
        };
        (2 * (0..).take_while(is_part).count()).saturating_sub(1)
    }

    pub(super) fn is_at_call(&self) -> bool {
        self.peek().kind == Kind::Word && self.ahead(self.name_length()).is("(")
    }

    /// Reads a name and its opening bracket.
    fn callee_name(&mut self) -> Result<(String, Span)> {
        if !self.is_at_call() {
            return Err(self.unexpected("a name and its arguments in brackets"));
        }
        let start = self.peek().start;
        let name = (0..self.name_length()).map(|_| self.advance().text).collect();
        let span = self.since(start);
        self.expect("(").map(|()| (name, span))
    }

    /// Reads the arguments and the closing bracket.
    fn arguments(&mut self, callee: &Callee, span: &Span) -> Result<Vec<Expr>> {
        let args =
            if self.peek().is(")") { Vec::new() } else { self.separated(",", Self::expression)? };
        self.expect(")")?;
        callee.check_arity(args.len(), span).map(|()| args)
    }

    pub(super) fn call(&mut self) -> Result<Expr> {
        let first = self.peek();
        let (name, span) = self.callee_name()?;
        let callee = self.env.functions.function(("", &name), DomainGraph, &span)?;
        if let Some(function) = callee.aggregate() {
            return self.aggregate(&callee, function, first.is_any(&OWN_AGGREGATES), span);
        }
        let args = self.arguments(&callee, &span)?;
        if first.is_any(&OF_PATHS) && matches!(args[..], [Expr::Var(_)]) {
            let mention = self.symbols.within(self.since(span.start))[0].clone();
            self.symbols.used_as_paths.push(mention);
        }
        Ok(callee.call(args))
    }

    /// Records an aggregate, and gives the variable for its result.
    fn aggregate(
        &mut self,
        callee: &Callee,
        function: AggregateFunction,
        is_own: bool,
        span: Span,
    ) -> Result<Expr> {
        if !std::mem::take(&mut self.takes_aggregates) {
            return Err(Diagnostic::semantic("an aggregate cannot stand here", span)
                .with_help("use it in SELECT, RETURN or ORDER BY, outside other aggregates"));
        }
        let distinct = self.eat("DISTINCT");
        let (function, args) = if function == AggregateFunction::Count && self.eat("*") {
            (AggregateFunction::CountRows, self.expect(")").map(|()| Vec::new())?)
        } else {
            (function, self.arguments(callee, &span)?)
        };
        self.takes_aggregates = true;
        let is_same =
            |a: &&Aggregate| (&a.function, &a.args, a.distinct) == (&function, &args, distinct);
        if let Some(known) =
            self.aggregates.iter().find(is_same).filter(|_| !args.iter().any(Expr::is_volatile))
        {
            return Ok(known.var.into());
        }
        limits::OPERATORS.check(self.aggregates.len() + 1, &span)?;
        let (var, rules) =
            (self.symbols.variables.hidden(), if is_own { DomainGraph } else { PropertyGraph });
        self.aggregates.push(Aggregate { var, function, args, distinct, rules });
        Ok(var.into())
    }

    /// Any number of `CALL name(…) YIELD ?output, other AS ?variable`.
    pub(super) fn procedure_calls(&mut self) -> Result<Vec<Call>> {
        let mut calls = Vec::new();
        while self.eat("CALL") {
            let (name, span) = self.callee_name()?;
            limits::OPERATORS.check(calls.len() + 1, &span)?;
            let callee = self.env.functions.procedure(("", &name), &span)?.clone();
            self.takes_aggregates = false;
            let args = self.arguments(&callee, &span)?;
            let (arguments, mut seen) = (self.since(span.start), VarSet::new());
            let output = |this: &mut Self| {
                let token = this.peek();
                let at = callee.output(token.text.trim_start_matches('?'), &token.span())?;
                this.at += if this.ahead(1).is("AS") { 2 } else { 0 };
                let mention = this.variable()?;
                match seen.insert(mention.var) {
                    true => Ok((at, mention.var)),
                    false => {
                        Err(Diagnostic::semantic("this variable is yielded twice", mention.span))
                    }
                }
            };
            let outputs = match callee.signature.outputs() {
                [] => Vec::new(),
                _ => self.expect("YIELD").and_then(|()| self.separated(",", output))?,
            };
            calls.push(Call { call: TableCall { callee, args, outputs }, arguments });
        }
        Ok(calls)
    }
}

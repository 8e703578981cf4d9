//! Choosing the steps for a bound query.
//!
//! The planner walks the nodes and appends steps to a [`Stream`], so the rows so far flow into each
//! node. Where that would change a node's meaning (see [`Node::barrier`]), the node gets a stream
//! of its own, and the two are hash-joined.

mod access;
mod atoms;
mod by_value;
mod elimination;
mod join;
mod leapfrog;
mod order;
mod overlap;
mod stream;
mod writes;

use stream::Stream;
use triskel_ir::{Expr, Function, Query, Shape, Var, VarSet, Variables};
pub(crate) use writes::{SharedVariables, plan_ahead, plan_statement};

use crate::error::Result;
use crate::logical::{
    Condition, Estimate, Formula, Given, Group, Kind, Node, Repeats, Subquery, bind, demand,
};
use crate::options::JoinStrategy;
use crate::plan::{Action, HashJoin, Meter, Outcome, PerRow, Spreader, Step, Test, annotate};
use crate::runtime::{Context, Tally, with_stack};

/// From so many branches of a union on, what is known of their rows counts toward the memory limit.
const MANY_BRANCHES: usize = 64;

struct Planner<'a> {
    cx: &'a mut Context,
    variables: &'a mut Variables,
    strategy: JoinStrategy,
}

/// Plans a rewritten query that only reads. That may add variables to it.
fn plan(query: &mut Query, given: &Given, cx: &mut Context) -> Result<Vec<Step>> {
    let mut node = bind(query, given, cx)?;
    let live: VarSet = query.columns.iter().map(|column| column.var).collect();
    if cx.rewrites {
        demand(&mut node, &live);
    }
    let (mut stream, variables) = (Stream::under(&given.outer), &mut query.variables);
    let strategy = match cx.join {
        // A hash table would be built anew after each write, however large its input has grown.
        JoinStrategy::Auto if given.is_lasting => JoinStrategy::NestedLoop,
        other => other,
    };
    let wanted = (query.shape == Shape::Boolean).then_some(1.0);
    Planner { cx, variables, strategy }.node(&node, &mut stream, wanted)?;
    let (mut steps, mut count) = (stream.steps, cx.profile.as_ref().map_or(0, Vec::len));
    annotate(&mut steps, live, Repeats::of(query.shape), &mut count, &mut Meter::new(cx))?;
    if cx.threads > 1 && given.outer.is_empty() && !given.is_lasting {
        Spreader { variables, numbered: &mut count, is_eager: cx.is_eager }.spread(&mut steps);
    }
    cx.profile.iter_mut().for_each(|profile| profile.resize(count, Tally::default()));
    Ok(steps)
}

impl Planner<'_> {
    /// Joins a stream with a node. `wanted` is about how many rows of that will be read.
    fn node(&mut self, node: &Node, stream: &mut Stream, wanted: Option<f64>) -> Result<()> {
        self.cx.watch.check()?;
        if stream.accepts(node) {
            with_stack(|| self.operator(node, stream, wanted))?;
            stream.bind(&node.scope, &node.certain);
            Ok(())
        } else {
            self.hash_join(node, stream, None)
        }
    }

    fn operator(&mut self, node: &Node, stream: &mut Stream, wanted: Option<f64>) -> Result<()> {
        match &node.kind {
            Kind::Join(group) => {
                // A fold reads all of its part, which a limit would not.
                let is_whole = wanted.is_none() && self.strategy == JoinStrategy::Auto;
                let cheaper = if is_whole { self.summed_out(group, stream)? } else { None };
                self.join(cheaper.as_ref().unwrap_or(group), stream, wanted)?
            }
            Kind::Merge(input) => {
                self.node(input, stream, None)?;
                stream.estimate = node.estimate.clone();
                stream.push(Action::Merge { may_give_up: false });
            }
            Kind::Values { vars, rows } => {
                let single = stream.single && rows.len() <= 1;
                stream.estimate.join(&node.estimate);
                stream.push(Action::Values { vars: vars.clone(), rows: rows.clone() });
                stream.single = single;
            }
            Kind::Given { rows, .. } => {
                (stream.pristine, stream.single) = (false, false);
                stream.estimate = Estimate { rows: rows.max(1.0), ..node.estimate.clone() };
            }
            Kind::LeftJoin { left, right, conditions } => {
                self.node(left, stream, wanted)?;
                let mut body = stream.body();
                let own = (&right.scope, &right.scope);
                if right.scope.is_disjoint(&body.maybe)
                    && !by_value::equalities(conditions, own, &body).is_empty()
                {
                    let (members, conditions) =
                        (vec![(**right).clone().into()], conditions.clone());
                    self.join(&Group { members, conditions, needed: None }, &mut body, wanted)?;
                } else {
                    self.node(right, &mut body, wanted)?;
                    conditions.iter().try_for_each(|one| self.condition(one, &mut body))?;
                }
                self.per_row(Outcome::Optional, body, stream);
            }
            Kind::Union(parts) => {
                let mut branches = Vec::new();
                for part in parts {
                    let mut branch = stream.branch();
                    self.node(part, &mut branch, wanted)?;
                    if branches.len() >= MANY_BRANCHES {
                        self.cx.budget.admit(branches.len() * branch.size())?;
                    }
                    branches.push(branch);
                }
                stream.unite(branches);
            }
            Kind::Minus { left, right } => self.minus(left, right, stream, wanted)?,
            Kind::Apply { left, right, optional, is_volatile } => {
                self.node(left, stream, wanted)?;
                let run = is_volatile.then(|| self.spell_out(stream));
                let mut body = self.correlated(right, stream, run);
                self.node(right, &mut body, wanted)?;
                body.singly |= left.is_sorted();
                self.per_row(
                    if *optional { Outcome::Optional } else { Outcome::Join },
                    body,
                    stream,
                );
            }
            Kind::Extend { input, var, value } => {
                self.node(input, stream, wanted)?;
                let value = self.formula(value, stream)?;
                stream.push(Action::Extend {
                    var: *var,
                    value,
                    merges: stream.maybe.contains(*var),
                });
            }
            Kind::Unwind { input, var, list } => {
                self.node(input, stream, wanted)?;
                let list = self.formula(list, stream)?;
                stream.estimate.rows *= 4.0;
                stream.push(Action::Unwind { var: *var, list });
            }
            Kind::Call { input, call } => {
                self.node(input, stream, wanted)?;
                if call.callee.signature.is_volatile() {
                    self.spell_out(stream);
                }
                stream.estimate.rows *= call.callee.rows;
                stream.push(Action::Call(call.clone()));
            }
            Kind::Number { input, var } => {
                self.node(input, stream, wanted)?;
                stream.push(Action::Number(*var));
            }
            Kind::Aggregate { input, keys, aggregates, by_value } => {
                let start = stream.branch();
                self.node(input, stream, None)?;
                let outer = start.maybe.as_slice().to_vec();
                *stream = Stream {
                    steps: std::mem::take(&mut stream.steps),
                    estimate: node.estimate.clone(),
                    ..start
                };
                stream.push(Action::Aggregate {
                    keys: keys.clone(),
                    aggregates: aggregates.clone(),
                    by_value: *by_value,
                    outer,
                });
                stream.single = keys.is_empty();
            }
            Kind::Sort { input, keys } => {
                self.node(input, stream, None)?;
                stream.sorted = None;
                stream.push(Action::Sort { keys: keys.clone(), limit: None, is_partial: false });
            }
            Kind::Project { input, .. } => self.node(input, stream, wanted)?,
            Kind::Distinct { input, by_value } => {
                let (mut vars, by_value) = (input.scope.as_slice().to_vec(), *by_value);
                if stream.pristine {
                    self.node(input, stream, wanted)?;
                    stream.push(Action::Distinct { vars, by_value });
                } else {
                    let (mut body, tag) = (stream.body(), self.variables.hidden());
                    self.node(input, &mut body, wanted)?;
                    vars.push(tag);
                    body.push(Action::Distinct { vars, by_value });
                    self.tagged(Outcome::Join, body, tag, stream);
                }
            }
            Kind::SliceBy { input, offset, limit } => {
                self.node(input, stream, wanted)?;
                stream.push(Action::SliceBy { offset: offset.clone(), limit: limit.clone() });
            }
            Kind::Slice { input, offset, limit } => {
                let end = limit.map(|limit| limit.saturating_add(*offset));
                self.node(input, stream, end.map(|end| end as f64).or(wanted))?;
                let mut before = stream.steps.iter_mut().rev().map(|step| &mut step.action);
                let keeps_rows =
                    |action: &&mut Action| matches!(action, Action::Extend { merges: false, .. });
                if let Some(Action::Sort { limit, .. }) = before.find(|action| !keeps_rows(action))
                {
                    *limit = end;
                }
                stream.estimate.rows =
                    stream.estimate.rows.min(limit.map_or(f64::MAX, |limit| limit as f64));
                stream.push(Action::Slice { offset: *offset, limit: *limit });
            }
        }
        Ok(())
    }

    fn minus(
        &mut self,
        left: &Node,
        right: &Node,
        stream: &mut Stream,
        wanted: Option<f64>,
    ) -> Result<()> {
        self.node(left, stream, wanted)?;
        let shared = left.scope.intersection(&right.scope);
        let shared = shared.iter().map(|var| (var, stream.outer_source(var)));
        let shared: Vec<_> = shared.filter(|(var, source)| *source != Some(*var)).collect();
        let always = |(var, source): &(Var, Option<Var>)| {
            source.is_none() && left.certain.contains(*var) && right.certain.contains(*var)
        };
        let mut body = stream.body();
        if shared.iter().any(always) {
            self.node(right, &mut body, None)?;
        } else if shared.is_empty() {
            return Ok(());
        } else {
            self.hash_join(right, &mut body, Some(shared))?;
        }
        self.per_row(Outcome::Anti, body, stream);
        Ok(())
    }

    /// The start of the body in which a node runs with each row of a stream as its outer row. One that
    /// is volatile runs anew for each number in `run`.
    fn correlated(&mut self, node: &Node, stream: &mut Stream, run: Option<Var>) -> Stream {
        let mut body = stream.body();
        (body.own, body.outer, body.run) = (VarSet::new(), Vec::new(), run);
        body.maybe.extend(run);
        for var in stream.maybe.intersection(&node.mentioned).iter() {
            // A later step may bind what the outer row leaves unbound, so that needs a copy.
            let source = if stream.certain.contains(var) { var } else { self.variables.hidden() };
            body.outer.push((var, source));
            let copy = Action::Extend { var: source, value: Expr::Var(var), merges: false };
            match run {
                _ if source == var => {}
                // An aggregate in the body keeps only what the body started with.
                Some(_) => {
                    stream.push(copy);
                    body.maybe.insert(source);
                }
                None => body.push(copy),
            }
        }
        // With just one row, an operator that needs all of its rows has them.
        (body.pristine, body.singly) = (run.is_some(), run.is_some());
        body
    }

    fn per_row(&mut self, outcome: Outcome, body: Stream, stream: &mut Stream) {
        let tag = self.variables.hidden();
        self.tagged(outcome, body, tag, stream);
    }

    fn tagged(&mut self, outcome: Outcome, body: Stream, tag: Var, stream: &mut Stream) {
        let (binds, rows) = (body.maybe.difference(&stream.certain), stream.estimate.rows);
        match outcome {
            Outcome::Join | Outcome::Optional => {
                stream.estimate = body.estimate;
                if outcome == Outcome::Optional {
                    stream.estimate.rows = stream.estimate.rows.max(rows);
                }
            }
            Outcome::Semi | Outcome::Anti => stream.estimate.rows /= 2.0,
            Outcome::Mark(_) => {}
        }
        stream.push(Action::PerRow(PerRow {
            outcome,
            body: body.steps,
            tag,
            binds,
            reads: Vec::new(),
            singly: body.singly,
        }));
    }

    /// Joins a stream with a node that runs by itself.
    fn hash_join(
        &mut self,
        node: &Node,
        stream: &mut Stream,
        must_share: Option<Vec<(Var, Option<Var>)>>,
    ) -> Result<()> {
        let (mut build, parameters) = stream.independent(&node.mentioned);
        self.node(node, &mut build, None)?;
        stream.join_hashed(build, parameters, &node.scope, &node.certain);
        if let Some(Step { action: Action::HashJoin(HashJoin { must_share: slot, .. }), .. }) =
            stream.steps.last_mut()
        {
            *slot = must_share;
        }
        Ok(())
    }

    /// Turns each row with a weight into that many rows, and gives the variable that numbers them.
    fn spell_out(&mut self, stream: &mut Stream) -> Var {
        let number = self.variables.hidden();
        stream.push(Action::Number(number));
        number
    }

    /// Adds the steps that an expression's patterns need, and returns the expression.
    fn formula(&mut self, formula: &Formula, stream: &mut Stream) -> Result<Expr> {
        let run = formula.is_volatile.then(|| self.spell_out(stream));
        for Subquery { var, node, is_scalar, guard, before } in &formula.subqueries {
            for (var, value) in before.iter().cloned() {
                stream.push(Action::Extend { var, value, merges: false });
            }
            let mut body = self.correlated(node, stream, run);
            if let Some(guard) = guard {
                body.push(Action::Filter(Test::Holds(Expr::Var(*guard))));
                body.pristine = run.is_some();
            }
            self.node(node, &mut body, None)?;
            body.estimate = stream.estimate.clone();
            let outcome = match (is_scalar, guard) {
                (false, _) => Outcome::Mark(*var),
                (true, None) => Outcome::Join,
                (true, Some(_)) => Outcome::Optional,
            };
            self.per_row(outcome, body, stream);
        }
        Ok(formula.expr.clone())
    }

    fn condition(&mut self, condition: &Condition, stream: &mut Stream) -> Result<()> {
        let test = match condition {
            Condition::Exists { pattern, expected, .. } => {
                let mut body = self.correlated(pattern, stream, None);
                self.node(pattern, &mut body, None)?;
                self.per_row(if *expected { Outcome::Semi } else { Outcome::Anti }, body, stream);
                return Ok(());
            }
            Condition::Within(var, ranges) => Test::Within(*var, ranges.clone()),
            Condition::Annotated(var) => Test::Annotated(*var),
            Condition::Holds(formula) => {
                match &formula.expr {
                    Expr::Call(Function::IsBound, args) if let [Expr::Var(var)] = args[..] => {
                        stream.certain.extend(Some(var).filter(|var| stream.maybe.contains(*var)));
                    }
                    _ => stream.estimate.rows /= 2.0,
                }
                Test::Holds(self.formula(formula, stream)?)
            }
        };
        stream.push(Action::Filter(test));
        Ok(())
    }
}

//! Choosing the steps for a bound query.
//!
//! The planner walks the nodes and appends steps to a [`PartialPlan`], so the rows so far flow into each
//! node. Where that would change a node's meaning (see [`Node::barrier`]), the node gets a partial plan
//! of its own, and the two are hash-joined.

mod access;
mod atoms;
mod by_value;
mod counts;
mod elimination;
mod extremes;
mod join;
mod leapfrog;
mod narrow;
mod nearest;
mod order;
mod overlap;
mod partial_plan;
mod writes;

use extremes::Wanted;
pub(crate) use narrow::reserve_terms;
use partial_plan::PartialPlan;
use triskel_ir::{Expr, Operator, PropertyView, Query, Shape, Value, Var, VarSet, Variables};
pub(crate) use writes::{SharedVariables, plan_ahead, plan_statement};

use crate::error::Result;
use crate::logical::{
    Condition, Estimate, Formula, Given, Group, Kind, Member, MemberKind, Node, Relation, Repeats,
    Subquery, bind, demand,
};
use crate::plan::{
    Action, HashJoin, Meter, Outcome, Parallelizer, PerRow, Phase, Step, Test, annotate,
    keeps_order,
};
use crate::runtime::{Context, JoinStrategy, Slot, Tally, with_stack};

/// From so many branches of a union on, what is known of their rows counts toward the memory limit.
const MANY_BRANCHES: usize = 64;

struct Planner<'a> {
    cx: &'a mut Context,
    variables: &'a mut Variables,
    strategy: JoinStrategy,
    /// Whether a top-k may start from an index, and an aggregate come from one.
    may_read_extremes: bool,
    /// Whether a top-k by distance may. That relies on no count, so a lasting plan can.
    may_read_nearest: bool,
}

/// Plans a rewritten query that only reads. That may add variables to it.
fn plan(query: &mut Query, given: &Given, cx: &mut Context) -> Result<Vec<Step>> {
    let mut node = bind(query, given, cx)?;
    let live: VarSet = query.columns.iter().map(|column| column.var).collect();
    if cx.rewrites {
        demand(&mut node, &live);
    }
    let (mut partial, variables) = (PartialPlan::under(&given.outer), &mut query.variables);
    let strategy = match cx.join {
        // A hash table would be built anew after each write, however large its input has grown.
        JoinStrategy::Auto if given.is_lasting => JoinStrategy::NestedLoop,
        other => other,
    };
    let wanted = (query.shape == Shape::Boolean).then_some(1.0);
    let may_read_extremes = cx.rewrites && !given.is_lasting;
    let may_read_nearest = cx.rewrites;
    Planner { cx, variables, strategy, may_read_extremes, may_read_nearest }.node(
        &node,
        &mut partial,
        wanted,
    )?;
    let (mut steps, mut count) = (partial.steps, cx.profile.as_ref().map_or(0, Vec::len));
    annotate(&mut steps, live, Repeats::of(query.shape), &mut count, &mut Meter::new(cx))?;
    // The tasks do not depend on the number of threads, so neither does a sum of their sums.
    if given.outer.is_empty() && !given.is_lasting {
        Parallelizer { variables, numbered: &mut count, is_eager: cx.is_eager }
            .parallelize(&mut steps);
    }
    cx.profile.iter_mut().for_each(|profile| profile.resize(count, Tally::default()));
    Ok(steps)
}

impl Planner<'_> {
    /// Joins a partial plan with a node. `wanted` is about how many rows of that will be read.
    fn node(&mut self, node: &Node, partial: &mut PartialPlan, wanted: Option<f64>) -> Result<()> {
        self.cx.deadline.check()?;
        if partial.accepts(node) {
            with_stack(|| self.operator(node, partial, wanted))?;
            partial.bind(&node.scope, &node.certain);
            Ok(())
        } else {
            self.hash_join(node, partial, None)
        }
    }

    fn operator(
        &mut self,
        node: &Node,
        partial: &mut PartialPlan,
        wanted: Option<f64>,
    ) -> Result<()> {
        match &node.kind {
            Kind::Join(group) => {
                // A pushdown reads all of its part, which a limit would not.
                let is_whole = wanted.is_none() && self.strategy == JoinStrategy::Auto;
                let cheaper = if is_whole { self.summed_out(group, partial)? } else { None };
                self.join(cheaper.as_ref().unwrap_or(group), partial, wanted)?
            }
            Kind::Merge(input) => {
                self.node(input, partial, None)?;
                partial.estimate = node.estimate.clone();
                partial.push(Action::Merge { may_give_up: false });
            }
            Kind::Values { vars, rows } => {
                let single = partial.single && rows.len() <= 1;
                partial.estimate.join(&node.estimate);
                partial.push(Action::Values { vars: vars.clone(), rows: rows.clone() });
                partial.single = single;
            }
            Kind::Given { rows, .. } => {
                (partial.pristine, partial.single) =
                    (false, *rows <= 1.0 && self.strategy == JoinStrategy::Auto);
                partial.estimate = Estimate { rows: rows.max(1.0), ..node.estimate.clone() };
            }
            Kind::LeftJoin { left, right, conditions } => {
                self.node(left, partial, wanted)?;
                let mut body = partial.body();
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
                self.per_row(Outcome::Optional, body, partial);
            }
            Kind::Union(parts) => {
                let mut branches = Vec::new();
                for part in parts {
                    let mut branch = partial.branch();
                    self.node(part, &mut branch, wanted)?;
                    if branches.len() >= MANY_BRANCHES {
                        self.cx.budget.admit(branches.len() * branch.size())?;
                    }
                    branches.push(branch);
                }
                partial.unite(branches);
            }
            Kind::Minus { left, right } => self.minus(left, right, partial, wanted)?,
            Kind::Apply { left, right, optional, is_volatile } => {
                self.node(left, partial, wanted)?;
                let run = is_volatile.then(|| self.spell_out(partial));
                let mut body = self.correlated(right, partial, run);
                self.node(right, &mut body, wanted)?;
                // A batch's rows without a match would come after its others.
                body.singly |= left.is_sorted() && (*optional || !keeps_order(&body.steps));
                self.per_row(
                    if *optional { Outcome::Optional } else { Outcome::Join },
                    body,
                    partial,
                );
            }
            Kind::Extend { input, var, value } => {
                self.node(input, partial, wanted)?;
                let value = self.formula(value, partial)?;
                partial.push(Action::Extend {
                    var: *var,
                    value,
                    merges: partial.maybe.contains(*var),
                });
            }
            Kind::Unwind { input, var, list } => {
                self.node(input, partial, wanted)?;
                let list = self.formula(list, partial)?;
                partial.estimate.rows *= 4.0;
                partial.push(Action::Unwind { var: *var, list });
            }
            Kind::Call { input, call } => {
                self.node(input, partial, wanted)?;
                if call.callee.signature.is_volatile() {
                    self.spell_out(partial);
                }
                partial.estimate.rows *= call.callee.rows;
                partial.push(Action::Call(call.clone()));
            }
            Kind::Number { input, var } => {
                self.node(input, partial, wanted)?;
                partial.push(Action::Number(*var));
            }
            Kind::Aggregate { input, keys, aggregates, .. }
                if self.may_read_extremes
                    && partial.is_blank()
                    && keys.is_empty()
                    && let Some(row) = self.measured(input, aggregates)? =>
            {
                let vars = aggregates.iter().map(|aggregate| aggregate.var).collect();
                self.operator(&Node::values(vars, vec![row]), partial, wanted)?
            }
            Kind::Aggregate { input, keys, aggregates, by_value } => {
                let (start, is_blank) = (partial.branch(), partial.is_blank());
                self.node(input, partial, None)?;
                if is_blank
                    && keys.is_empty()
                    && let Some(wanted) = Wanted::by_aggregates(input, aggregates)
                {
                    self.read_extremes(input, wanted, &mut partial.steps)?;
                }
                let outer = start.maybe.as_slice().to_vec();
                let groups = self.groups(input, keys, &partial.estimate)?;
                *partial = PartialPlan {
                    steps: std::mem::take(&mut partial.steps),
                    estimate: node.estimate.clone(),
                    ..start
                };
                partial.push(Action::Aggregate {
                    keys: keys.clone(),
                    aggregates: aggregates.clone(),
                    by_value: *by_value,
                    outer,
                    phase: Phase::Whole,
                });
                partial.steps.last_mut().into_iter().for_each(|step| step.rows = groups);
                partial.single = keys.is_empty();
            }
            Kind::Sort { input, keys } => {
                self.node(input, partial, None)?;
                partial.sorted = None;
                partial.push(Action::Sort { keys: keys.clone(), limit: None, is_partial: false });
            }
            Kind::Project { input, .. } => self.node(input, partial, wanted)?,
            Kind::Distinct { input, by_value } => {
                let (mut vars, by_value) = (input.scope.as_slice().to_vec(), *by_value);
                if partial.pristine {
                    self.node(input, partial, wanted)?;
                    partial.push(Action::Distinct { vars, by_value });
                } else {
                    let (mut body, tag) = (partial.body(), self.variables.hidden());
                    self.node(input, &mut body, wanted)?;
                    vars.push(tag);
                    body.push(Action::Distinct { vars, by_value });
                    self.tagged(Outcome::Join, body, tag, partial);
                }
            }
            Kind::SliceBy { input, offset, limit } => {
                self.node(input, partial, wanted)?;
                partial.push(Action::SliceBy { offset: offset.clone(), limit: limit.clone() });
            }
            Kind::Slice { input, offset, limit } => {
                let end = limit.map(|limit| limit.saturating_add(*offset));
                let is_blank = partial.is_blank();
                let is_start =
                    partial.pristine && partial.steps.is_empty() && partial.run.is_none();
                let start = is_start.then(|| partial.branch());
                self.node(input, partial, end.map(|end| end as f64).or(wanted))?;
                let keeps_rows =
                    |step: &Step| matches!(step.action, Action::Extend { merges: false, .. });
                if let Some(at) = partial.steps.iter().rposition(|step| !keeps_rows(step))
                    && let Action::Sort { limit, .. } = &mut partial.steps[at].action
                {
                    *limit = end;
                    if let Some(start) = start
                        && let Some((sorted, wanted)) =
                            end.and_then(|end| Wanted::by_sort(input, end))
                    {
                        let mut after = partial.steps.split_off(at);
                        if self.read_nearest((sorted, &start), &wanted, &mut partial.steps)? {
                            let most = wanted.limit as f64;
                            after.iter_mut().for_each(|step| step.rows = step.rows.min(most));
                        } else if is_blank {
                            self.read_extremes(sorted, wanted, &mut partial.steps)?;
                        }
                        partial.steps.extend(after);
                    }
                }
                partial.estimate.rows =
                    partial.estimate.rows.min(limit.map_or(f64::MAX, |limit| limit as f64));
                partial.push(Action::Slice { offset: *offset, limit: *limit });
            }
        }
        Ok(())
    }

    fn minus(
        &mut self,
        left: &Node,
        right: &Node,
        partial: &mut PartialPlan,
        wanted: Option<f64>,
    ) -> Result<()> {
        self.node(left, partial, wanted)?;
        let shared = left.scope.intersection(&right.scope);
        let shared = shared.iter().map(|var| (var, partial.outer_source(var)));
        let shared: Vec<_> = shared.filter(|(var, source)| *source != Some(*var)).collect();
        let always = |(var, source): &(Var, Option<Var>)| {
            source.is_none() && left.certain.contains(*var) && right.certain.contains(*var)
        };
        let mut body = partial.body();
        if shared.iter().any(always) {
            self.node(right, &mut body, None)?;
        } else if shared.is_empty() {
            return Ok(());
        } else {
            self.hash_join(right, &mut body, Some(shared))?;
        }
        self.per_row(Outcome::Anti, body, partial);
        Ok(())
    }

    /// The start of the body in which a node runs with each row of a partial plan as its outer row. One that
    /// is volatile runs anew for each number in `run`.
    fn correlated(
        &mut self,
        node: &Node,
        partial: &mut PartialPlan,
        run: Option<Var>,
    ) -> PartialPlan {
        let mut body = partial.body();
        (body.own, body.outer, body.run) = (VarSet::new(), Vec::new(), run);
        body.maybe.extend(run);
        for var in partial.maybe.intersection(&node.mentioned).iter() {
            // A later step may bind what the outer row leaves unbound, so that needs a copy.
            let source = if partial.certain.contains(var) { var } else { self.variables.hidden() };
            body.outer.push((var, source));
            let copy = Action::Extend { var: source, value: Expr::Var(var), merges: false };
            match run {
                _ if source == var => {}
                // An aggregate in the body keeps only what the body started with.
                Some(_) => {
                    partial.push(copy);
                    body.maybe.insert(source);
                }
                None => body.push(copy),
            }
        }
        // With just one row, an operator that needs all of its rows has them.
        (body.pristine, body.singly) = (run.is_some(), run.is_some());
        body
    }

    fn per_row(&mut self, outcome: Outcome, body: PartialPlan, partial: &mut PartialPlan) {
        let tag = self.variables.hidden();
        self.tagged(outcome, body, tag, partial);
    }

    fn tagged(&mut self, outcome: Outcome, body: PartialPlan, tag: Var, partial: &mut PartialPlan) {
        let (binds, rows) = (body.maybe.difference(&partial.certain), partial.estimate.rows);
        match outcome {
            Outcome::Join | Outcome::Optional => {
                partial.estimate = body.estimate;
                if outcome == Outcome::Optional {
                    partial.estimate.rows = partial.estimate.rows.max(rows);
                }
            }
            Outcome::Semi | Outcome::Anti => partial.estimate.rows /= 2.0,
            Outcome::Mark(_) => {}
        }
        partial.push(Action::PerRow(PerRow {
            outcome,
            body: body.steps,
            tag,
            binds,
            reads: Vec::new(),
            singly: body.singly,
        }));
    }

    /// Joins a partial plan with a node that runs by itself.
    fn hash_join(
        &mut self,
        node: &Node,
        partial: &mut PartialPlan,
        must_share: Option<Vec<(Var, Option<Var>)>>,
    ) -> Result<()> {
        let (mut build, parameters) = partial.independent(&node.mentioned);
        self.node(node, &mut build, None)?;
        partial.join_hashed(build, parameters, &node.scope, &node.certain);
        if let Some(Step { action: Action::HashJoin(HashJoin { must_share: slot, .. }), .. }) =
            partial.steps.last_mut()
        {
            *slot = must_share;
        }
        Ok(())
    }

    /// Turns each row with a weight into that many rows, and gives the variable that numbers them.
    fn spell_out(&mut self, partial: &mut PartialPlan) -> Var {
        let number = self.variables.hidden();
        partial.push(Action::Number(number));
        number
    }

    /// Adds the steps that an expression's patterns need, and returns the expression.
    fn formula(&mut self, formula: &Formula, partial: &mut PartialPlan) -> Result<Expr> {
        let run = formula.is_volatile.then(|| self.spell_out(partial));
        for Subquery { var, node, is_scalar, guard, before } in &formula.subqueries {
            for (var, value) in before.iter().cloned() {
                partial.push(Action::Extend { var, value, merges: false });
            }
            let mut body = self.correlated(node, partial, run);
            if let Some(guard) = guard {
                body.push(Action::Filter(Test::Holds(Expr::Var(*guard))));
                body.pristine = run.is_some();
            }
            self.node(node, &mut body, None)?;
            body.estimate = partial.estimate.clone();
            let outcome = match (is_scalar, guard) {
                (false, _) => Outcome::Mark(*var),
                (true, None) => Outcome::Join,
                (true, Some(_)) => Outcome::Optional,
            };
            self.per_row(outcome, body, partial);
        }
        Ok(formula.expr.clone())
    }

    /// The property that a pattern asks a row's object to have, if that is all. It is read as a column.
    fn sole_property(&mut self, pattern: &Node, partial: &PartialPlan) -> Result<Option<Expr>> {
        if let Kind::Join(Group { members, conditions, .. }) = &pattern.kind
            && let ([Member { kind: MemberKind::Scan(scan), .. }], []) =
                (&members[..], &conditions[..])
            && let (Relation::Properties, &[Slot::Var(object), Slot::Const(key), Slot::Var(value)]) =
                (scan.relation, &scan.slots[..])
            && self.cx.rewrites
            && partial.certain.contains(object)
            && !partial.maybe.contains(value)
            && let Value::Iri(key) = self.cx.terms.value(key)?
        {
            let (object, written) =
                (Box::new(object.into()), self.cx.snapshot.names().shortest(&key));
            return Ok(Some(Expr::Property { object, key, written, view: PropertyView::Stored }));
        }
        Ok(None)
    }

    fn condition(&mut self, condition: &Condition, partial: &mut PartialPlan) -> Result<()> {
        let test = match condition {
            Condition::Exists { pattern, expected, .. }
                if let Some(value) = self.sole_property(pattern, partial)? =>
            {
                let has_it = Expr::op(Operator::IsBound, [value]);
                partial.estimate.rows /= 2.0;
                Test::Holds(if *expected { has_it } else { Expr::Not(Box::new(has_it)) })
            }
            Condition::Exists { pattern, expected, .. } => {
                let mut body = self.correlated(pattern, partial, None);
                self.node(pattern, &mut body, None)?;
                self.per_row(if *expected { Outcome::Semi } else { Outcome::Anti }, body, partial);
                return Ok(());
            }
            Condition::Within(var, ranges) => Test::Within(*var, ranges.clone()),
            Condition::Annotated(var) => Test::Annotated(*var),
            Condition::Holds(formula) => {
                match &formula.expr {
                    Expr::Op(Operator::IsBound, args) if let [Expr::Var(var)] = args[..] => {
                        partial
                            .certain
                            .extend(Some(var).filter(|var| partial.maybe.contains(*var)));
                    }
                    _ => partial.estimate.rows /= 2.0,
                }
                Test::Holds(self.formula(formula, partial)?)
            }
        };
        partial.push(Action::Filter(test));
        Ok(())
    }
}

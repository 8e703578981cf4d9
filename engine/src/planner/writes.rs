//! Planning a statement, which may write.
//!
//! Its writes are steps of the plan. What it reads before, between and inside them is in
//! [`Deferred`] steps, each of which is planned when its input is there:
//!
//! ```text
//! MATCH (a:A) SET a.n = 1 WITH a MATCH (a)-->(b) RETURN b
//!
//! Deferred   (a:A)
//! Write      SET a.n = 1
//! Deferred   the given rows, joined with (a)-->(b)
//! ```

use std::sync::{Arc, Mutex, PoisonError};

use triskel_ir::{Column, Form, Pattern, Query, Shape, Var, VarSet, Variables, Write};

use super::narrow::plan;
use crate::error::{Error, Result};
use crate::logical::{Given, Repeats};
use crate::plan::{Action, Deferred, Step, Writes};
use crate::rewrite::{check_width, rewrite};
use crate::runtime::{Context, Tally, with_stack};

/// The variables of a statement, to which planning adds.
pub(crate) type SharedVariables = Arc<Mutex<Variables>>;

/// The steps of a statement, and its variables.
pub(crate) fn plan_statement(
    mut query: Query,
    cx: &mut Context,
) -> Result<(Vec<Step>, SharedVariables)> {
    if !query.pattern.writes() {
        tidy(&mut query, cx)?;
        return Ok((plan(&mut query, &Given::default(), cx)?, Arc::new(query.variables.into())));
    }
    let (pattern, scratch) = (take(&mut query.pattern), query.variables.hidden());
    check_width(&query)?;
    let needed = query.columns.iter().map(|column| column.var).collect();
    let variables = Arc::new(Mutex::new(query.variables));
    let steps = Statement { cx, variables: &variables, scratch }.steps(pattern, &[], &needed)?;
    Ok((steps, variables))
}

/// Plans all deferred steps on the present snapshot, for a statement that is only explained. Gives
/// the rows that are expected of the steps.
pub(crate) fn plan_ahead(steps: &[Step], mut rows: f64, cx: &mut Context) -> Result<f64> {
    for step in steps {
        if let Action::Deferred(deferred) = &step.action {
            let certain = deferred.given.iter().flatten().copied().collect();
            let given = Given { outer: deferred.outer.clone(), rows, certain, ..Given::default() };
            rows = deferred.plan(given, 0, cx)?.steps.last().map_or(rows, |last| last.rows);
            continue;
        }
        for plan in step.action.plans() {
            with_stack(|| plan_ahead(plan, rows, cx))?;
        }
    }
    Ok(rows)
}

fn tidy(query: &mut Query, cx: &Context) -> Result<()> {
    check_width(query)?;
    if cx.rewrites {
        rewrite(query, cx.snapshot.names(), &cx.deadline);
    }
    Ok(())
}

fn take(pattern: &mut Pattern) -> Pattern {
    std::mem::replace(pattern, Pattern::unit())
}

/// What stands for the rows that a deferred step is given.
fn given_rows(vars: &VarSet) -> Pattern {
    let values = Pattern::Values { vars: vars.as_slice().to_vec(), rows: Vec::new() };
    Pattern::Write { input: Box::new(values), clauses: Vec::new() }
}

/// Takes the part that writes out of a pattern, with those of its variables that are still read.
fn cut(pattern: &mut Pattern, needed: &VarSet) -> Result<(Pattern, VarSet)> {
    if matches!(pattern, Pattern::Write { .. } | Pattern::Union(_)) {
        let kept = pattern.in_scope().intersection(needed);
        return Ok((std::mem::replace(pattern, given_rows(&kept)), kept));
    }
    if pattern.inputs().into_iter().skip(1).any(Pattern::writes) {
        return Err(Error::Unsupported("a write inside a subquery".to_owned()));
    }
    let mut input = take(pattern.inputs_mut()[0]);
    let mut read = needed.union(&pattern.mentioned());
    if matches!(pattern, Pattern::Distinct { .. }) {
        read.extend(input.in_scope().iter());
    }
    let part = with_stack(|| cut(&mut input, &read));
    *pattern.inputs_mut()[0] = input;
    part
}

struct Statement<'a> {
    cx: &'a mut Context,
    variables: &'a SharedVariables,
    /// See [`Writes::scratch`].
    scratch: Var,
}

impl Statement<'_> {
    fn step(&mut self, action: Action, live: &VarSet) -> Step {
        let number = self.cx.profile.as_ref().map_or(0, Vec::len);
        self.cx.profile.iter_mut().for_each(|profile| profile.push(Tally::default()));
        Step {
            action,
            rows: f64::NAN,
            live: live.as_slice().to_vec(),
            repeats: Repeats::Count,
            number,
        }
    }

    /// The steps whose rows have the `needed` variables of a pattern.
    fn steps(&mut self, mut pattern: Pattern, outer: &[Var], needed: &VarSet) -> Result<Vec<Step>> {
        self.cx.deadline.tick()?;
        with_stack(|| match pattern {
            Pattern::Write { input, clauses } => self.write(*input, clauses, outer, needed),
            Pattern::Union(parts) if parts.iter().any(Pattern::writes) => {
                let branches = parts.into_iter().map(|part| self.steps(part, outer, needed));
                let union = Action::Union(branches.collect::<Result<_>>()?);
                Ok(vec![self.step(union, needed)])
            }
            _ if pattern == Pattern::unit() => Ok(Vec::new()),
            _ if !pattern.writes() => Ok(vec![self.deferred(pattern, None, outer, needed)?]),
            _ => {
                let (part, kept) = cut(&mut pattern, needed)?;
                let mut steps = self.steps(part, outer, &kept)?;
                steps.push(self.deferred(pattern, Some(&kept), outer, needed)?);
                Ok(steps)
            }
        })
    }

    fn write(
        &mut self,
        input: Pattern,
        clauses: Vec<Vec<Write>>,
        outer: &[Var],
        needed: &VarSet,
    ) -> Result<Vec<Step>> {
        let mentioned = VarSet::union_of(clauses.iter().flatten().map(Write::mentioned));
        let read = input.in_scope().intersection(&mentioned.union(needed));
        let mut steps = self.steps(input, outer, &read)?;
        let (mut bound, scratch) =
            (read.iter().chain(outer.iter().copied()).collect::<VarSet>(), self.scratch);
        let (reads, mut plans) = (bound.as_slice().to_vec(), Vec::new());
        for clause in &clauses {
            let mut own = Vec::new();
            for write in clause {
                let given = || write.mentioned().intersection(&bound);
                let results = || write.vars().iter().copied().collect::<VarSet>();
                match write {
                    Write::Run { pattern, .. } => {
                        own.push(self.steps((**pattern).clone(), given().as_slice(), &results())?)
                    }
                    // There is just the outer row.
                    Write::Merge(merge) if steps.is_empty() && plans.is_empty() => {
                        let (pattern, outer) = (merge.pattern.clone(), given());
                        own.push(vec![self.deferred(
                            pattern,
                            None,
                            outer.as_slice(),
                            &results(),
                        )?]);
                    }
                    Write::Merge(merge) => {
                        let tag = VarSet::from_iter([scratch]);
                        let (given, live) = (given().union(&tag), results().union(&tag));
                        let [left, right] =
                            [given_rows(&given), merge.pattern.clone()].map(Box::new);
                        let look_up = Pattern::Apply { left, right, optional: false };
                        own.push(vec![self.deferred(look_up, Some(&given), &[], &live)?]);
                    }
                    _ => {}
                }
                if let Write::Merge(merge) = write {
                    bound.extend(merge.absent.iter().flat_map(Write::vars).copied());
                }
                for expr in write.expressions().into_iter().filter(|expr| expr.has_pattern()) {
                    let value = Pattern::unit().extend(scratch, expr.clone());
                    let (outer, live) = (expr.vars().intersection(&bound), [scratch].into_iter());
                    own.push(self.steps(value, outer.as_slice(), &live.collect())?);
                }
                bound.extend(write.vars().iter().copied());
            }
            plans.push(own);
        }
        let writes = Writes { clauses: Arc::new(clauses), plans, reads, scratch };
        let live = needed.iter().chain(outer.iter().copied()).collect();
        steps.push(self.step(Action::Write(writes), &live));
        Ok(steps)
    }

    fn deferred(
        &mut self,
        pattern: Pattern,
        given: Option<&VarSet>,
        outer: &[Var],
        needed: &VarSet,
    ) -> Result<Step> {
        let live = needed.iter().chain(outer.iter().copied()).collect::<VarSet>();
        let column = |var| Column { name: String::new(), var, form: Form::Term };
        let (columns, shared) = (live.iter().map(column).collect(), self.variables.clone());
        let query = Query { variables: Variables::default(), pattern, columns, shape: Shape::Rows };
        let query = Mutex::new(query);
        with_variables(&query, &shared, true, |query| tidy(query, self.cx))?;
        let planner = move |given: &Given, cx: &mut Context| {
            // Only a plan that is shown needs variables of its own, and each makes all batches wider.
            let is_shown = cx.profile.is_some() || cx.editor.is_none();
            with_variables(&query, &shared, is_shown, |query| plan(query, given, cx))
        };
        let given = given.map(|vars| vars.as_slice().to_vec());
        let deferred = Deferred::new(given, outer.to_vec(), Box::new(planner));
        Ok(self.step(Action::Deferred(Arc::new(deferred)), &live))
    }
}

/// Lends a statement's variables to a part of it, and with `keeps` takes back those that are added.
fn with_variables<T>(
    query: &Mutex<Query>,
    shared: &SharedVariables,
    keeps: bool,
    act: impl FnOnce(&mut Query) -> T,
) -> T {
    let mut query = query.lock().unwrap_or_else(PoisonError::into_inner);
    let mut variables = shared.lock().unwrap_or_else(PoisonError::into_inner);
    let count = if keeps { usize::MAX } else { variables.count() };
    query.variables = std::mem::take(&mut variables);
    let result = act(&mut query);
    *variables = std::mem::take(&mut query.variables);
    variables.truncate(count);
    result
}

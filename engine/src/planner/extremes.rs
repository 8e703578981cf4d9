//! Starting a plan from one end of a key's index, when only the first rows by its value count.
//!
//! For `MATCH (p:Post) WHERE p.score > 0 RETURN p ORDER BY p.score DESC LIMIT 10`, the highest scores flow
//! into the same join, as if from a VALUES. [`Extremes`] keeps the plain plan too, in case few of them
//! are of posts.

use std::cmp::Reverse;

use triskel_ir::{Aggregate, AggregateFunction, Expr, PropertyView, Rules, Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Objects};

use super::Planner;
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{Kind, MemberKind, Node, Relation, Repeats, Scan};
use crate::plan::{Access, Action, Extremes, Intersect, Probe, Reading, Step, Window, has_action};
use crate::runtime::{Ranges, Slot, index_of_values};
use crate::values::sorts_nulls_first;

/// The windows may hold one row of the index for so many rows of the plain plan's work.
const ALLOWED_SHARE: f64 = 32.0;
const LEAST_WINDOW: u64 = 16;
/// The most scans of an object that are tried for a proof that it has a key.
const MOST_SETS: usize = 2;

/// Which rows of a node count.
pub(super) struct Wanted {
    pub var: Var,
    /// For each end of the order that they are at, whether it is the high one.
    pub ends: Vec<bool>,
    pub limit: u64,
    /// Whether a row without a value comes before those with one.
    pub nulls_count: bool,
}

impl Wanted {
    /// The input of the sort that a node's rows come from one for one, and which rows a limit leaves of it.
    pub fn by_sort(node: &Node, limit: u64) -> Option<(&Node, Self)> {
        match &node.kind {
            Kind::Sort { input, keys } => {
                let &(var, descending, rules): &(Var, bool, Rules) = keys.first()?;
                let nulls_count = sorts_nulls_first(rules) != descending;
                Some((input, Self { var, ends: vec![descending], limit, nulls_count }))
            }
            Kind::Project { input, .. } | Kind::Extend { input, .. } => Self::by_sort(input, limit),
            _ => None,
        }
    }

    /// The rows that decide some aggregates, if all of those are extremes of one value.
    pub fn by_aggregates(input: &Node, aggregates: &[Aggregate]) -> Option<Self> {
        let var = aggregates.first()?.args.first()?.var()?;
        let mut ends = Vec::new();
        for aggregate in aggregates {
            let AggregateFunction::Declared(callee) = &aggregate.function else { return None };
            let own = aggregate.args.first()?.var()?;
            ends.push(
                callee.extreme.filter(|_| value_of(input, own) == value_of(input, var))?.is_gt(),
            );
        }
        ends.sort_unstable();
        ends.dedup();
        Some(Self { var, ends, limit: 1, nulls_count: false })
    }
}

/// What a variable of a node is a copy of: another variable, or a property.
pub(super) fn value_of(node: &Node, var: Var) -> Expr {
    match &node.kind {
        Kind::Extend { input, var: own, value } if *own == var && !input.scope.contains(var) => {
            match &value.expr {
                Expr::Var(other) => value_of(input, *other),
                Expr::Property { object, key, written, view } if let Expr::Var(of) = **object => {
                    let (object, key, written) =
                        (Box::new(value_of(input, of)), key.clone(), written.clone());
                    Expr::Property { object, key, written, view: *view }
                }
                _ => Expr::Var(var),
            }
        }
        _ => below(node).map_or(Expr::Var(var), |input| value_of(input, var)),
    }
}

/// The input of an operator that treats each of its rows by itself.
fn below(node: &Node) -> Option<&Node> {
    match &node.kind {
        Kind::Project { input, .. }
        | Kind::Extend { input, .. }
        | Kind::Unwind { input, .. }
        | Kind::LeftJoin { left: input, .. }
        | Kind::Apply { left: input, .. }
        | Kind::Minus { left: input, .. } => Some(input),
        _ => None,
    }
}

/// The scans of the join at the bottom of a node, and a variable's ranges there, if ids for that
/// variable can flow in.
fn scans_under(node: &Node, var: Var) -> Option<(Vec<&Scan>, Option<&Ranges>)> {
    node.barrier.as_ref().filter(|barrier| !barrier.contains(var))?;
    let Kind::Join(group) = &node.kind else { return scans_under(below(node)?, var) };
    let scans = group.members.iter().filter_map(|member| match &member.kind {
        MemberKind::Scan(scan) if member.vars.contains(var) => Some(scan),
        _ => None,
    });
    Some((scans.collect(), group.ranges(var)))
}

/// Whether some steps give the same rows if they run twice, and do nothing else.
pub(super) fn is_repeatable(steps: &[Step]) -> bool {
    !has_action(steps, |action| {
        matches!(action, Action::Number(_) | Action::Call(_) | Action::SliceBy { .. })
    })
}

pub(super) fn work(steps: &[Step]) -> f64 {
    steps.iter().map(|step| step.rows + step.action.plans().map(work).sum::<f64>()).sum()
}

/// The index that has a value, and the variable of a join that its rows bind.
struct Origin {
    index: Index,
    key: Id,
    ranges: Ranges,
    var: Var,
    /// Whether that is the object, which may lack the key, and not the value.
    is_object: bool,
}

impl Planner<'_> {
    fn origin(&mut self, input: &Node, var: Var) -> Result<Option<Origin>> {
        let all = Ranges::new([IdRange::ALL]);
        Ok(match value_of(input, var) {
            Expr::Var(var) if let Some((scans, ranges)) = scans_under(input, var) => {
                let values = scans.into_iter().find_map(|scan| scan.values_in(var));
                let ranges = ranges.unwrap_or(&all).clone();
                values.map(|(index, key, _)| Origin { index, key, ranges, var, is_object: false })
            }
            Expr::Property { object, key, view, .. }
                if let Expr::Var(var) = *object
                    && scans_under(input, var).is_some_and(|(scans, _)| !scans.is_empty()) =>
            {
                let key = self.cx.terms.iri(&key)?;
                index_of_values(&self.cx.snapshot, key, view == PropertyView::Merged)?
                    .map(|index| Origin { index, key, ranges: all, var, is_object: true })
            }
            _ => None,
        })
    }

    /// Whether every object that a node binds a variable to has a key. Finding that out may cost about
    /// as much as some work.
    pub(super) fn all_have(
        &self,
        input: &Node,
        var: Var,
        key: (Index, Id),
        work: f64,
    ) -> Result<bool> {
        let (snapshot, mut sets) = (&self.cx.snapshot, Vec::new());
        let Some((scans, ranges)) = scans_under(input, var) else { return Ok(false) };
        let within = ranges.and_then(Ranges::span).unwrap_or(IdRange::ALL);
        for scan in scans.into_iter().filter(|scan| scan.relation != Relation::Links) {
            let set = |index: &Index| {
                let column = scan.slots_in(*index).position(|slot| slot == Slot::Var(var))?;
                Some(Objects { index: *index, prefix: scan.constants_in(*index), column, within })
            };
            let narrowest = scan
                .indexes()
                .iter()
                .filter_map(set)
                .min_by_key(|set| (Reverse(set.prefix.len()), set.column));
            if let Some(set) = narrowest {
                let next = if set.column == set.prefix.len() { within } else { IdRange::ALL };
                sets.push((snapshot.count(set.index, &set.prefix, next)?, set));
            }
        }
        sets.sort_by_key(|set| set.0);
        for (_, set) in
            sets.iter().take(MOST_SETS).filter(|set| set.0 as f64 <= work || self.cx.is_eager)
        {
            self.cx.deadline.check()?;
            if snapshot.all_have(
                set,
                key,
                (work / ALLOWED_SHARE) as usize + LEAST_WINDOW as usize,
            )? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Wraps the steps that give a node's rows from nothing, if the wanted ones are likely to be found
    /// sooner from an index.
    pub(super) fn read_extremes(
        &mut self,
        input: &Node,
        wanted: Wanted,
        whole: &mut Vec<Step>,
    ) -> Result<()> {
        let (is_eager, whole_work) = (self.cx.is_eager, work(whole));
        let first_window = wanted.limit.max(if is_eager { 1 } else { LEAST_WINDOW });
        if !self.may_read_extremes
            || !(is_eager || whole_work / ALLOWED_SHARE > first_window as f64)
            || !(input.follows_bindings() && is_repeatable(whole))
            || has_action(whole, |action| matches!(action, Action::Slice { .. }))
        {
            return Ok(());
        }
        let Some(Origin { index, key, ranges, var, is_object }) = self.origin(input, wanted.var)?
        else {
            return Ok(());
        };
        let values = ranges.count(&self.cx.snapshot, index, &[key])? as f64;
        let rows = whole.last().map_or(1.0, |step| step.rows);
        let needed = (wanted.limit as f64 * values / rows.max(1.0)).max(first_window as f64);
        let allowance = if is_eager { values * 0.75 } else { whole_work / ALLOWED_SHARE };
        if needed > allowance && !is_eager {
            return Ok(());
        }

        let has_gaps = is_object && !wanted.nulls_count;
        if is_object
            && wanted.nulls_count
            && !self.all_have(input, var, (index, key), whole_work)?
        {
            return Ok(());
        }

        let window = Window::new(self.variables);
        let access = Access { index, prefix: vec![Slot::Const(key)], both_ways: false };
        let mut partial = PartialPlan::start();
        (partial.estimate.rows, partial.estimate.distinct) = (needed, vec![(var, needed)]);
        partial.push(if is_object {
            let binds = vec![(1, self.variables.hidden()), (2, var)];
            let (window, checks) = (Some(window), Vec::new());
            Action::Probe(Probe {
                access,
                ranges: None,
                window,
                binds,
                checks,
                has_repeats: false,
                detour: None,
            })
        } else {
            let (inputs, window, (excluded, unequal)) =
                (vec![access], Some(window), Default::default());
            Action::Intersect(Intersect { var, inputs, excluded, unequal, ranges: None, window })
        });
        let bound = VarSet::from_iter([var]);
        partial.bind(&bound, &bound);
        // Subqueries are planned twice here, and must not double that again.
        self.may_read_extremes = false;
        let planned = self.node(input, &mut partial, Some(wanted.limit as f64));
        self.may_read_extremes = true;
        planned?;
        if work(&partial.steps) > whole_work / 2.0 && !is_eager {
            return Ok(());
        }
        let Wanted { var, ends, limit, .. } = wanted;
        let reading = Reading {
            var,
            index,
            key,
            ranges,
            ends,
            limit,
            has_gaps,
            window,
            first_window,
            allowance: allowance as u64,
        };
        let action = Action::Extremes(Box::new(Extremes {
            reading,
            plans: [partial.steps, std::mem::take(whole)],
        }));
        let rows = rows.min(first_window as f64);
        whole.push(Step { action, rows, live: Vec::new(), repeats: Repeats::Count, number: 0 });
        Ok(())
    }
}

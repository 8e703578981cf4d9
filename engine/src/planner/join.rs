//! Planning one join: its unconnected parts, the members of each in their order, and where each
//! condition goes.

use std::borrow::Cow;

use triskel_ir::{Var, VarSet};

use super::by_value::equalities;
use super::leapfrog::Level;
use super::order::{Costs, Method};
use super::partial_plan::PartialPlan;
use super::{Planner, overlap};
use crate::error::{Error, Result};
use crate::logical::{Condition, Estimate, Group, Kind, Member, MemberKind};
use crate::plan::{Action, Intersect, Step, Test};
use crate::runtime::Deadline;

/// The most unconnected parts among which equalities are looked for, which takes cubic time.
const MOST_TIED: usize = 32;

/// What is left to plan of a join.
struct Remaining<'a> {
    group: &'a Group,
    members: Vec<&'a Member>,
    conditions: Vec<&'a Condition>,
    /// The variables in which tentative filters have left their failures.
    failures: Vec<Var>,
}

impl<'a> Remaining<'a> {
    fn new(group: &'a Group, members: Vec<&'a Member>, conditions: Vec<&'a Condition>) -> Self {
        Self { group, members, conditions, failures: Vec::new() }
    }

    /// Ends the join. A row that has come this far is one of its rows, so its failures count.
    fn finish(self, partial: &mut PartialPlan) {
        if !self.failures.is_empty() {
            partial.push(Action::Filter(Test::Confirm(self.failures)));
        }
    }

    fn place(&mut self, member: &Member) {
        self.members.retain(|other| !std::ptr::eq(*other, member));
    }
}

/// Members that share variables with each other, and their variables.
pub(super) fn components<'a>(
    members: &[&'a Member],
    deadline: &mut Deadline,
) -> Result<Vec<(VarSet, Vec<&'a Member>)>> {
    let mut components: Vec<(VarSet, Vec<&Member>)> = Vec::new();
    for member in members {
        deadline.tick()?;
        let (mut vars, mut joined) = (member.vars.clone(), Vec::new());
        for (more, others) in components.extract_if(.., |other| !other.0.is_disjoint(&member.vars))
        {
            vars = vars.union(&more);
            joined.extend(others);
        }
        joined.push(member);
        components.push((vars, joined));
    }
    Ok(components)
}

pub(super) fn estimate_of(members: &[&Member], mut estimate: Estimate) -> Estimate {
    let relations = members.iter().filter(|member| !matches!(member.kind, MemberKind::Seek(_)));
    relations.for_each(|member| estimate.join(&member.estimate));
    estimate
}

/// Whether a member is one row of constants at most, or only a condition on the outer row.
fn is_trivial(member: &Member) -> bool {
    let MemberKind::Nested(node) = &member.kind else { return false };
    match &node.kind {
        Kind::Values { rows, .. } => rows.len() <= 1,
        Kind::Join(group) => group.members.is_empty(),
        _ => false,
    }
}

impl Planner<'_> {
    pub(super) fn join(
        &mut self,
        group: &Group,
        partial: &mut PartialPlan,
        wanted: Option<f64>,
    ) -> Result<()> {
        if let Some(MemberKind::Nested(given)) =
            group.members.iter().find(|member| member.has_given_rows()).map(|member| &member.kind)
        {
            self.node(given, partial, None)?;
        }
        // A seek is of no use for a bound object, and cannot tell what is yet to be bound from null.
        let unsure = partial.maybe.difference(&partial.certain);
        let is_of_use = |member: &&Member| match &member.kind {
            MemberKind::Seek(seek) => {
                !partial.maybe.contains(seek.object) && seek.waits.is_disjoint(&unsure)
            }
            _ => !member.has_given_rows(),
        };
        let mut members = group.members.iter().filter(is_of_use).collect();
        // A hash join reads all of one side, which a limit would not.
        if wanted.is_none() {
            self.drop_costly_seeks(&mut members, partial)?;
        }
        let mut rest = Remaining::new(group, members, group.conditions.iter().collect());
        let needs_start =
            |m: &Member| matches!(&m.kind, MemberKind::Nested(node) if !node.follows_bindings());
        if !(partial.pristine && group.members.iter().any(needs_start)) {
            for member in group.members.iter().filter(|member| is_trivial(member)) {
                self.member(member, Method::Direct, &VarSet::new(), &mut rest, partial)?;
            }
            self.ready_conditions(&mut rest, partial)?;
        }

        let (linked, mut apart): (Vec<_>, Vec<_>) =
            components(&rest.members, &mut self.cx.deadline)?
                .into_iter()
                .partition(|(vars, _)| !vars.is_disjoint(&partial.maybe));
        let rows = |members: &[&Member]| estimate_of(members, Estimate::unit()).rows;
        apart.sort_by(|a, b| rows(&b.1).total_cmp(&rows(&a.1)));
        let linked: Vec<&Member> = linked.into_iter().flat_map(|component| component.1).collect();
        if !linked.is_empty() {
            self.component(&linked, &mut rest, partial, wanted)?;
        }
        // The largest part streams, and the others are computed once. Those that an equality ties to the
        // rows so far come first and are hashed, and any others are multiplied in.
        while !apart.is_empty() {
            self.cx.deadline.check()?;
            // A subquery runs again for each outer row, and its table stays.
            let may_hash =
                apart.len() <= MOST_TIED && !(partial.single && partial.outer.is_empty());
            let later =
                VarSet::union_of(apart.iter().filter(|_| may_hash).map(|part| part.0.clone()));
            let ties = |part: &(VarSet, _)| {
                equalities(rest.conditions.iter().copied(), (&part.0, &later), partial)
            };
            let tied = apart
                .iter()
                .filter(|_| may_hash)
                .map(ties)
                .enumerate()
                .find(|tied| !tied.1.is_empty());
            let (at, equalities) = tied.unwrap_or_default();
            let (vars, members) = apart.remove(at);
            if (partial.single && equalities.is_empty())
                || members.iter().all(|member| is_trivial(member))
            {
                self.component(&members, &mut rest, partial, wanted)?;
                continue;
            }
            let conditions = rest.conditions.extract_if(.., |condition| {
                condition.vars().is_subset(&vars) && !condition.is_volatile()
            });
            let mut part = Remaining::new(group, members.clone(), conditions.collect());
            let mut mentioned = vars.clone();
            for member in &members {
                if let MemberKind::Nested(node) = &member.kind {
                    mentioned.extend(node.mentioned.iter());
                }
            }
            let (mut build, parameters) = partial.independent(&mentioned);
            self.component(
                &members,
                &mut part,
                &mut build,
                wanted.filter(|_| equalities.is_empty()),
            )?;
            part.finish(&mut build);
            members.iter().for_each(|member| rest.place(member));
            let certain = build.certain.intersection(&vars);
            if !equalities.is_empty() {
                // If only their values are read, the rows that share one are compared once.
                build.push(Action::Merge { may_give_up: true });
            }
            let larger = partial.estimate.rows.max(build.estimate.rows);
            partial.join_hashed(build, parameters, &vars, &certain);
            if let (Some(Step { action: Action::HashJoin(join), rows, .. }), false) =
                (partial.steps.last_mut(), equalities.is_empty())
            {
                (join.equalities, *rows, partial.estimate.rows) =
                    (equalities, larger, 2.0 * larger);
            }
            self.ready_conditions(&mut rest, partial)?;
        }
        self.ready_conditions(&mut rest, partial)?;
        rest.finish(partial);
        Ok(())
    }

    fn costs<'a>(
        &self,
        members: &'a [&Member],
        partial: &'a PartialPlan,
        wanted: Option<f64>,
    ) -> Costs<'a> {
        let total = estimate_of(members, partial.estimate.clone()).rows;
        let share = wanted.map_or(1.0, |wanted| (wanted.max(1.0) / total.max(1.0)).min(1.0));
        Costs { members, partial, strategy: self.strategy, share }
    }

    /// Joins connected members in the cheapest way that is found.
    fn component(
        &mut self,
        members: &[&Member],
        rest: &mut Remaining<'_>,
        partial: &mut PartialPlan,
        wanted: Option<f64>,
    ) -> Result<()> {
        partial.is_limited = wanted.is_some();
        let costs = self.costs(members, partial, wanted);
        let Some(pairwise) = costs.best(&mut self.cx.deadline)? else {
            return Err(Error::Unsupported(
                "a triple term that no triple pattern binds".to_owned(),
            ));
        };
        let (order, split, levels) = match self.leapfrog(&costs, &pairwise, rest.group)? {
            Some(plan) => plan,
            None if overlap::is_worth_sampling(&costs, &pairwise, self.cx.is_eager) => {
                let sampled = overlap::sampled(members, rest.group, &self.cx.snapshot)?;
                let sampled = Vec::from_iter(sampled.iter().map(Cow::as_ref));
                let order = self.costs(&sampled, partial, wanted).best(&mut self.cx.deadline)?;
                (order.unwrap_or(pairwise), 0, Vec::new())
            }
            None => (pairwise, 0, Vec::new()),
        };

        let (before, after) = order.sequence.split_at(split);
        self.sequence((before, &[]), members, rest, partial)?;
        for Level { var, inputs, completes, rows } in levels {
            partial.sorted = if partial.single { Some(var) } else { partial.sorted };
            partial.estimate.rows = rows;
            partial
                .estimate
                .distinct
                .extend(order.estimate.distinct(var).map(|count| (var, count)));
            let ranges = rest.group.ranges(var).cloned();
            rest.conditions.retain(|c| !matches!(c, Condition::Within(other, of) if *other == var && Some(of) == ranges.as_ref()));
            let (excluded, unequal) = Default::default();
            partial.push(Action::Intersect(Intersect {
                var,
                inputs,
                excluded,
                unequal,
                ranges,
                window: None,
            }));
            let var = VarSet::from_iter([var]);
            partial.bind(&var, &var);
            completes.into_iter().for_each(|at| rest.place(members[at]));
            self.ready_conditions(rest, partial)?;
        }
        self.sequence((after, &order.matched), members, rest, partial)
    }

    fn sequence(
        &mut self,
        (sequence, matched): (&[(usize, Method)], &[usize]),
        members: &[&Member],
        rest: &mut Remaining<'_>,
        partial: &mut PartialPlan,
    ) -> Result<()> {
        let none = VarSet::new();
        for (place, (at, method)) in sequence.iter().enumerate() {
            let next = sequence.get(place + 1).map_or(&none, |(next, _)| &members[*next].vars);
            let (before, steps) = (partial.estimate.rows, partial.steps.len());
            self.member(members[*at], *method, next, rest, partial)?;
            if matched.contains(at) && partial.estimate.rows < before {
                partial.estimate.rows = before;
                partial.steps[steps..].iter_mut().for_each(|step| step.rows = before);
            }
            self.ready_conditions(rest, partial)?;
        }
        Ok(())
    }

    /// Applies the conditions whose variables no later member can change, the cheap ones first.
    ///
    /// One that may fail is tentative while something else could still drop the row. A pattern
    /// cannot be tentative, so one that may fail waits for the last member.
    fn ready_conditions(
        &mut self,
        rest: &mut Remaining<'_>,
        partial: &mut PartialPlan,
    ) -> Result<()> {
        if rest.conditions.is_empty() {
            return Ok(());
        }
        let later: VarSet = rest.members.iter().flat_map(|member| member.vars.iter()).collect();
        let unsettled = later.difference(&partial.certain);
        let is_ready = |condition: &mut &Condition| {
            condition.vars().is_disjoint(&unsettled)
                && (rest.members.is_empty()
                    || !(condition.has_fallible_pattern() || condition.is_volatile()))
        };
        let mut ready: Vec<_> = rest.conditions.extract_if(.., is_ready).collect();
        ready.sort_by_key(|condition| match condition {
            Condition::Within(..) => 0,
            _ if condition.is_volatile() => 3,
            Condition::Holds(formula) if formula.subqueries.is_empty() => 1,
            _ => 2,
        });
        for (place, condition) in (1..).zip(&ready) {
            self.cx.deadline.tick()?;
            let is_last = place == ready.len() && rest.members.is_empty();
            match condition {
                Condition::Holds(formula)
                    if formula.may_fail
                        && formula.subqueries.is_empty()
                        && !formula.is_volatile
                        && !is_last =>
                {
                    let failure = self.variables.hidden();
                    rest.failures.push(failure);
                    partial.estimate.rows /= 2.0;
                    partial.push(Action::Filter(Test::Tentative(formula.expr.clone(), failure)));
                }
                _ => self.condition(condition, partial)?,
            }
        }
        Ok(())
    }

    /// Joins one member. `next` has the variables of the one after it.
    fn member(
        &mut self,
        member: &Member,
        method: Method,
        next: &VarSet,
        rest: &mut Remaining<'_>,
        partial: &mut PartialPlan,
    ) -> Result<()> {
        self.cx.deadline.check()?;
        rest.place(member);
        match (&member.kind, method) {
            (MemberKind::Seek(seek), _) if partial.maybe.contains(seek.object) => {}
            (MemberKind::Seek(seek), _) => {
                partial.estimate.join(&member.estimate);
                partial.push(Action::Seek(seek.clone()));
                let object = VarSet::from_iter([seek.object]);
                partial.bind(&object, &object);
            }
            (MemberKind::Nested(node), Method::Hash) => return self.hash_join(node, partial, None),
            (MemberKind::Nested(node), _) => return self.node(node, partial, None),
            (_, Method::Hash) => {
                let mut build = PartialPlan::start();
                self.atom(member, &VarSet::new(), rest.group, &mut build)?;
                partial.join_hashed(build, Vec::new(), &member.vars, &member.vars);
            }
            _ => {
                let ranged = self.atom(member, next, rest.group, partial)?;
                rest.conditions
                    .retain(|c| !matches!(c, Condition::Within(var, _) if ranged.contains(*var)));
            }
        }
        Ok(())
    }
}

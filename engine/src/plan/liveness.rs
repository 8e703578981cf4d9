//! Working out, from the last step to the first, what each step's output is needed for.
//!
//! This is what pushes counting through joins: a probe whose variables nothing reads multiplies a
//! row's weight by the size of a range, and where repeats do not count it only tests for one match.

use triskel_ir::{Var, VarSet};

use super::{Action, Intersect, Outcome, Step, Test};
use crate::error::Result;
use crate::logical::Repeats;
use crate::runtime::{Budget, Context, Deadline, Slot};

/// Holds a plan to the query's limits. Each step lists variables, so that a long and wide one is large.
pub(crate) struct Meter<'a> {
    deadline: &'a Deadline,
    budget: &'a Budget,
    bytes: usize,
}

impl<'a> Meter<'a> {
    /// An ordinary plan is not worth counting.
    const FREE: usize = 1 << 20;

    pub fn new(cx: &'a Context) -> Self {
        Self { deadline: &cx.deadline, budget: &cx.budget, bytes: 0 }
    }

    /// The step and its operator each list the variables.
    fn step(&mut self, live: &VarSet) -> Result<()> {
        self.bytes += size_of::<Step>() + 2 * size_of_val(live.as_slice());
        if self.bytes > Self::FREE {
            self.budget.admit(self.bytes)?;
            self.deadline.check()?;
        }
        Ok(())
    }
}

fn vars_of<'a>(slots: impl IntoIterator<Item = &'a Slot>) -> impl Iterator<Item = Var> {
    slots.into_iter().filter_map(|slot| slot.var())
}

/// Fills in `live`, `repeats` and `number`, and drops steps whose result is not read. Returns the
/// variables that the plan reads from its input.
pub(crate) fn annotate(
    steps: &mut Vec<Step>,
    mut live: VarSet,
    mut repeats: Repeats,
    numbered: &mut usize,
    meter: &mut Meter<'_>,
) -> Result<VarSet> {
    let mut kept = Vec::with_capacity(steps.len());
    while let Some(mut step) = steps.pop() {
        if matches!(step.action, Action::Extend { var, merges: false, .. } if !live.contains(var)) {
            continue;
        }
        (step.live, step.repeats, step.number) = (live.as_slice().to_vec(), repeats, *numbered);
        *numbered += 1;
        meter.step(&live)?;
        match &mut step.action {
            Action::Probe(probe) => {
                probe.binds.iter().for_each(|(_, var)| live.remove(*var));
                live.extend(vars_of(
                    probe.access.prefix.iter().chain(probe.checks.iter().map(|check| &check.1)),
                ));
            }
            Action::Intersect(Intersect { var, inputs, excluded, unequal, .. }) => {
                live.remove(*var);
                let prefixes = inputs.iter().chain(&*excluded).flat_map(|input| &input.prefix);
                live.extend(vars_of(prefixes).chain(unequal.iter().copied()));
            }
            // Steps are spread only after this, and the planner of writes fills in its own steps.
            Action::Merge { .. } | Action::Exchange(_) | Action::Write(_) | Action::Deferred(_) => {
            }
            Action::Path(step) => live.extend(
                vars_of([&step.path.source, &step.path.target])
                    .chain(step.path.graph)
                    .chain(step.path.reads().iter()),
            ),
            Action::Seek(seek) => {
                live.remove(seek.object);
                live.extend(seek.value.vars().iter());
            }
            Action::Unpack(slots) => live.extend(vars_of(&*slots)),
            Action::Values { vars, .. } | Action::Distinct { vars, .. } => {
                live.extend(vars.iter().copied());
                if matches!(step.action, Action::Distinct { .. }) {
                    repeats = Repeats::Ignored;
                }
            }
            Action::Filter(Test::Holds(expr)) => live.extend(expr.vars().iter()),
            Action::Filter(Test::Tentative(expr, failure)) => {
                live.remove(*failure);
                live.extend(expr.vars().iter());
            }
            Action::Filter(Test::Confirm(failures)) => live.extend(failures.iter().copied()),
            Action::Filter(Test::Within(var, _) | Test::Annotated(var)) => live.extend([*var]),
            Action::Extend { var, value, merges: false } => {
                live.remove(*var);
                live.extend(value.vars().iter());
            }
            Action::Extend { var, value: expr, .. } | Action::Unwind { var, list: expr } => {
                live.extend(expr.vars().iter().chain([*var]));
            }
            Action::Call(call) => live.extend(call.reads().iter().chain(call.vars())),
            Action::HashJoin(join) => {
                join.equalities.iter().for_each(|equality| live.extend(equality.vars().iter()));
                join.payload.retain(|var| live.contains(*var));
                let shared = join.keys.iter().chain(&join.loose).copied();
                let stored = shared.clone().chain(join.payload.iter().copied()).collect();
                let read = annotate(&mut join.build, stored, repeats, numbered, meter)?;
                join.parameters.retain(|(var, _)| read.contains(*var) || join.run == Some(*var));
                live.extend(shared.chain(join.parameters.iter().map(|parameter| parameter.1)));
                live.extend(join.must_share.iter().flatten().filter_map(|shared| shared.1));
            }
            Action::PerRow(each) => {
                let joins = matches!(each.outcome, Outcome::Join | Outcome::Optional);
                each.binds = if joins { each.binds.intersection(&live) } else { VarSet::new() };
                let needed = each.binds.iter().chain([each.tag]).collect();
                let mut read = annotate(
                    &mut each.body,
                    needed,
                    if joins { repeats } else { Repeats::Ignored },
                    numbered,
                    meter,
                )?;
                read.remove(each.tag);
                live.extend(read.iter());
                each.reads = read.as_slice().to_vec();
            }
            Action::Union(branches) => {
                let reads: Vec<VarSet> = branches
                    .iter_mut()
                    .map(|b| annotate(b, live.clone(), repeats, numbered, meter))
                    .collect::<Result<_>>()?;
                live = reads.iter().flat_map(VarSet::iter).collect();
            }
            Action::Extremes(extremes) => {
                live.insert(extremes.reading.var);
                for plan in &mut extremes.plans {
                    annotate(plan, live.clone(), repeats, numbered, meter)?;
                }
                live = VarSet::new();
            }
            Action::Nearest(nearest) => {
                live.insert(nearest.distance);
                let [near, whole] = &mut nearest.plans;
                let read = annotate(near, live.clone(), repeats, numbered, meter)?;
                live = read.union(&annotate(whole, live, repeats, numbered, meter)?);
                live.remove(nearest.reach);
            }
            Action::Aggregate { keys, aggregates, outer, .. } => {
                outer.retain(|var| live.contains(*var));
                live = keys.iter().chain(&*outer).copied().collect();
                aggregates
                    .iter()
                    .flat_map(|a| &a.args)
                    .for_each(|arg| live.extend(arg.vars().iter()));
                repeats = Repeats::under(aggregates);
            }
            Action::Sort { keys, .. } => live.extend(keys.iter().map(|key| key.0)),
            Action::Number(var) => {
                live.remove(*var);
                repeats = Repeats::Count;
            }
            Action::Slice { .. } => repeats = Repeats::Count,
            Action::SliceBy { offset, limit } => {
                limit.iter().chain([&*offset]).for_each(|bound| live.extend(bound.vars().iter()));
                repeats = Repeats::Count;
            }
        }
        kept.push(step);
    }
    steps.extend(kept.into_iter().rev());
    Ok(live)
}

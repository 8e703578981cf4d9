//! A plan for people to read: its steps in the order that rows pass through them.

use triskel_ir::{Column, Named, Spelling, Var, Variables, Write};
use triskel_storage::{Id, Index, TermReader};

use super::naming::Naming;
use super::profile::{PlanLine, own_times};
use super::{
    Access, Action, HashJoin, Intersect, Nearest, Outcome, PathStep, Phase, Probe, Reading, Step,
    Test,
};
use crate::logical::By;
use crate::paths::Walks;
use crate::runtime::{Context, Notation, Ranges, Slot, Tally, Terms};

/// The most writes of one clause that a plan spells out.
const MOST_WRITES: usize = 8;

struct Printer<'a> {
    naming: Naming<'a>,
    terms: &'a Terms,
    reader: TermReader,
    tallies: Option<Vec<Tally>>,
    lines: Vec<PlanLine>,
}

/// The plan with its estimates and, if it was profiled, what each step has done.
pub(crate) fn explain(
    steps: &[Step],
    (variables, columns): (&Variables, &[Column]),
    notation: Notation,
    cx: &Context,
) -> Vec<PlanLine> {
    let mut printer = Printer {
        naming: Naming::new(variables, columns, cx.snapshot.names(), notation),
        terms: &cx.terms,
        reader: cx.snapshot.terms(),
        tallies: cx.profile.as_ref().map(|tallies| own_times(steps, tallies)),
        lines: Vec::new(),
    };
    printer.define_all(steps);
    printer.steps(steps, 0);
    printer.lines
}

/// What the columns of an index hold, in the order of [`Index::restore`].
fn roles(index: Index) -> &'static [&'static str] {
    match index {
        Index::ObjectLabel | Index::LabelObject => &["node", "label"],
        Index::KeyObjectValue | Index::KeyValueObject | Index::ObjectKey => &["node", "key"],
        Index::EdgeReifier | Index::ReifierEdge => &["edge", "node"],
        Index::Objects | Index::DeclaredNodes => &["node"],
        Index::Graphs => &["graph"],
        _ => &["type", "node", "node", "graph", "edge"],
    }
}

fn ranges(ranges: &Ranges) -> String {
    let mut classes: Vec<String> =
        ranges.as_slice().iter().map(|r| format!("{:?}", r.first.class())).collect();
    classes.dedup();
    format!("in id ranges from {}", classes.join(", "))
}

impl Printer<'_> {
    fn named<'b, T: ?Sized>(&'b self, item: &'b T) -> Named<'b, T> {
        self.naming.named(item)
    }

    /// Finds what to call the variables that the query does not name.
    fn define_all(&mut self, steps: &[Step]) {
        for step in steps {
            step.action.plans().for_each(|plan| self.define_all(plan));
            let naming = &self.naming;
            match &step.action {
                Action::Probe(Probe { access, binds, checks, .. }) => {
                    let binds = binds.iter().map(|(column, var)| (*column, Slot::Var(*var)));
                    self.define_row(access, binds.chain(checks.iter().copied()));
                }
                Action::Intersect(Intersect { var, inputs, .. }) => {
                    for input in inputs {
                        self.define_row(input, [(input.prefix.len(), Slot::Var(*var))]);
                    }
                }
                Action::Path(step) => {
                    let ends = [step.path.source, step.path.target];
                    ends.iter()
                        .flat_map(|end| end.var())
                        .for_each(|v| naming.define_role(v, "node"));
                    step.path.witness.iter().for_each(|var| naming.define_role(*var, "path"));
                }
                Action::Nearest(nearest) => naming.define_role(nearest.reach, "reach"),
                Action::Seek(seek) if seek.by.finds_objects() => {
                    naming.define_role(seek.object, "node")
                }
                Action::Extend { var, value, .. } => naming.define_value(*var, naming.named(value)),
                Action::Aggregate { aggregates, .. } => naming.define_aggregates(aggregates),
                Action::Unwind { var, .. } => naming.define_role(*var, "item"),
                Action::Number(var) => naming.define_role(*var, "row number"),
                Action::Write(writes) => {
                    naming.define_role(writes.scratch, "item");
                    writes.clauses.iter().for_each(|clause| naming.define_writes(clause));
                }
                Action::PerRow(each) => {
                    naming.define_role(each.tag, "row number");
                    if let Outcome::Mark(var) = each.outcome {
                        naming.define_role(var, "test");
                    }
                }
                _ => {}
            }
        }
    }

    /// The same for a row of an index: its prefix, and some of the columns after that.
    fn define_row(&mut self, access: &Access, rest: impl IntoIterator<Item = (usize, Slot)>) {
        let mut row = [None; 5];
        for (column, slot) in access.prefix.iter().copied().enumerate().chain(rest) {
            access.index.columns().get(column).into_iter().for_each(|at| row[*at] = Some(slot));
        }
        for (slot, role) in row.iter().zip(roles(access.index)) {
            slot.and_then(Slot::var).into_iter().for_each(|var| self.naming.define_role(var, role));
        }
        if let [Some(object), Some(key), Some(Slot::Var(value)), ..] = row
            && matches!(access.index, Index::KeyObjectValue | Index::KeyValueObject)
        {
            let (object, key) = (self.slot(object), self.slot(key));
            self.naming.define_value(value, self.naming.property(&object, &key));
        }
    }

    fn id(&mut self, id: Id) -> String {
        let value = self.terms.local_value(id).cloned().or_else(|| self.reader.value(id).ok());
        self.named(&value.unwrap_or_default()).to_string()
    }

    fn slot(&mut self, slot: Slot) -> String {
        match slot {
            Slot::Var(var) => self.named(&var).to_string(),
            Slot::Const(id) => self.id(id),
        }
    }

    fn slots(&mut self, slots: &[Slot]) -> String {
        slots.iter().map(|slot| self.slot(*slot)).collect::<Vec<_>>().join(", ")
    }

    fn access(&mut self, access: &Access) -> String {
        let name = if access.both_ways { "both-ways" } else { access.index.name() };
        format!("{name}[{}]", self.slots(&access.prefix))
    }

    fn probe(&mut self, probe: &Probe, live: &[Var]) -> String {
        let scans = probe.access.prefix.iter().all(|slot| slot.var().is_none());
        let mut line =
            format!("{} {}", if scans { "Scan" } else { "Probe" }, self.access(&probe.access));
        let vars: Vec<Var> = probe.binds.iter().map(|bind| bind.1).collect();
        if !vars.is_empty() {
            let unread = if vars.iter().any(|var| live.contains(var)) { "" } else { " (not read)" };
            line += &format!(" -> {}{unread}", self.named(&vars[..]));
        }
        if let Some(within) = &probe.ranges {
            line += &format!(" {}", ranges(within));
        }
        for (column, slot) in &probe.checks {
            line += &format!(" where column {} = {}", column + 1, self.slot(*slot));
        }
        if let Some(detour) = &probe.detour {
            line += &format!(", or {} if that is shorter", self.access(detour));
        }
        line
    }

    fn intersect(&mut self, plan: &Intersect, live: &[Var]) -> String {
        let inputs: Vec<String> = plan.inputs.iter().map(|input| self.access(input)).collect();
        let unread = if live.contains(&plan.var) { "" } else { " (not read)" };
        let mut line =
            format!("Leapfrog {}{unread} in {}", self.named(&plan.var), inputs.join(" & "));
        for input in &plan.excluded {
            line += &format!(", not in {}", self.access(input));
        }
        for var in &plan.unequal {
            line += &format!(", not {}", self.named(var));
        }
        line + &plan
            .ranges
            .as_ref()
            .map(|within| format!(", {}", ranges(within)))
            .unwrap_or_default()
    }

    fn path(&mut self, PathStep { path, heading, .. }: &PathStep) -> String {
        let kind = if matches!(path.walks, Walks::Trails { .. }) { "Trails" } else { "Reach" };
        let kind = path.selection.map_or(kind.to_owned(), |(selector, restrictor)| {
            format!("{selector:?} {restrictor:?}s")
        });
        let [source, target, start] =
            [path.source, path.target, path.ends(*heading).0].map(|s| self.slot(s));
        let witness =
            path.witness.map(|var| format!(" as {}", self.named(&var))).unwrap_or_default();
        format!("{kind} {source} =[{}]=> {target}{witness}, from {start}", self.named(&path.expr))
    }

    fn hash_join(&self, join: &HashJoin) -> String {
        match [&join.keys[..], &join.loose].concat() {
            _ if !join.equalities.is_empty() => {
                format!("HashJoin on {} with", self.named(&join.equalities[..]))
            }
            shared if shared.is_empty() => "Product with".to_owned(),
            shared => format!("HashJoin on {} with", self.named(&shared[..])),
        }
    }

    fn clause(&self, writes: &[Write]) -> String {
        let describe = |write: &Write| match write {
            Write::Merge(merge) => {
                let [present, absent] = [&merge.present, &merge.absent].map(|all| self.clause(all));
                format!("merge: on match {{{present}}}, or else {{{absent}}}")
            }
            Write::Run { .. } => "for each row".to_owned(),
            _ => self.named(write).to_string(),
        };
        let more =
            (writes.len() > MOST_WRITES).then(|| format!("{} more", writes.len() - MOST_WRITES));
        Vec::from_iter(writes.iter().take(MOST_WRITES).map(describe).chain(more)).join("; ")
    }

    fn describe(&mut self, step: &Step) -> String {
        match &step.action {
            Action::Probe(probe) => self.probe(probe, &step.live),
            Action::Intersect(intersect) => self.intersect(intersect, &step.live),
            Action::Merge { .. } => format!("Merge rows by ({})", self.named(&step.live[..])),
            Action::Exchange(_) => "On all cores".to_owned(),
            Action::Extremes(extremes) => {
                let Reading { var, ends, limit, .. } = &extremes.reading;
                let ends = ends.iter().map(|is_high| if *is_high { "highest" } else { "lowest" });
                let ends = Vec::from_iter(ends).join(" and ");
                format!("The {limit} {ends} by {}, from its index", self.named(var))
            }
            Action::Nearest(nearest) => {
                let Nearest { distance, limit, .. } = &**nearest;
                format!("The {limit} nearest by {}, from the index of points", self.named(distance))
            }
            Action::Path(path) => self.path(path),
            Action::Seek(seek) => {
                let by = match seek.by {
                    By::Property(key) | By::Value(key, _) | By::Between(key, _) => self.id(key),
                    By::Points(test) => self.id(test.key),
                    By::Term | By::ElementId => "its name".to_owned(),
                    By::Number => "its id".to_owned(),
                };
                let sign = match seek.by {
                    By::Between(..) => "between",
                    By::Points(_) => "in the region of",
                    _ if seek.among => "in",
                    _ => "=",
                };
                format!(
                    "Seek {} by {by} {sign} {}",
                    self.named(&seek.object),
                    self.named(&seek.value)
                )
            }
            Action::Unpack(slots) => {
                format!("Unpack {} -> {}", self.slot(slots[0]), self.slots(&slots[1..]))
            }
            Action::Values { vars, rows } => match &rows[..] {
                [row] => {
                    let row: Vec<String> = row.iter().map(|id| self.id(*id)).collect();
                    format!("Values ({}) = ({})", self.named(&vars[..]), row.join(", "))
                }
                _ => format!("Values ({}) from {} rows", self.named(&vars[..]), rows.len()),
            },
            Action::Filter(Test::Holds(expr) | Test::Tentative(expr, _)) => {
                format!("Filter {}", self.named(expr))
            }
            Action::Filter(Test::Confirm(_)) => "Raise any error of those filters".to_owned(),
            Action::Filter(Test::Within(var, within)) => {
                format!("Filter {} {}", self.named(var), ranges(within))
            }
            Action::Filter(Test::Annotated(var)) => {
                format!("Filter {} is annotated", self.named(var))
            }
            Action::Extend { var, value, .. } => {
                format!("Extend {}", self.named(var).assigned(self.named(value)))
            }
            Action::Call(call) => self.named(call).to_string(),
            Action::Unwind { var, list } => {
                format!("Unwind {} in {}", self.named(var), self.named(list))
            }
            Action::Number(var) => format!("Number as {}", self.named(var)),
            Action::HashJoin(join) => self.hash_join(join),
            Action::PerRow(each) => match &each.outcome {
                Outcome::Join => "ForEachRow".to_owned(),
                Outcome::Optional => "Optional".to_owned(),
                Outcome::Semi => "Exists".to_owned(),
                Outcome::Anti => "NotExists".to_owned(),
                Outcome::Mark(var) => format!("Extend {} := exists", self.named(var)),
            },
            Action::Union(_) => "Union".to_owned(),
            Action::Write(_) => "Write".to_owned(),
            Action::Deferred(deferred) => format!("The last of {} plans", deferred.plans().count()),
            Action::Aggregate { keys, aggregates, phase, .. } => {
                let part = if matches!(phase, Phase::Partial(_)) { " for each task" } else { "" };
                format!(
                    "Group{part} by ({}) {}",
                    self.named(&keys[..]),
                    self.named(&aggregates[..])
                )
            }
            Action::Sort { keys, limit, .. } => {
                let key = |(var, descending, _): &(Var, bool, _)| {
                    format!("{}{}", self.named(var), if *descending { " descending" } else { "" })
                };
                let top = limit.map(|limit| format!(", top {limit}")).unwrap_or_default();
                format!("Sort {}{top}", keys.iter().map(key).collect::<Vec<_>>().join(", "))
            }
            Action::Distinct { vars, .. } => format!("Distinct {}", self.named(&vars[..])),
            Action::SliceBy { .. } => "Slice by bounds that are computed for each run".to_owned(),
            Action::Slice { offset, limit: None } => format!("Slice offset {offset}"),
            Action::Slice { offset, limit: Some(limit) } => {
                format!("Slice offset {offset} limit {limit}")
            }
        }
    }

    fn steps(&mut self, steps: &[Step], depth: usize) {
        let heading = |depth, text| PlanLine { depth, text, ..PlanLine::default() };
        if steps.is_empty() {
            self.lines.push(heading(depth, "Unit".to_owned()));
        }
        for step in steps {
            if let Action::Deferred(deferred) = &step.action {
                if deferred.plans().count() > 1 {
                    let text = self.describe(step);
                    self.lines.push(heading(depth, text));
                }
                let plans = step.action.plans().filter(|plan| !plan.is_empty());
                plans.for_each(|plan| self.steps(plan, depth));
                continue;
            }
            let text = self.describe(step);
            let estimated = (!step.rows.is_nan()).then_some(step.rows);
            let tallies = self.tallies.as_ref();
            let tally = tallies.map(|all| all.get(step.number).copied().unwrap_or_default());
            let (rows, time) = tally.map(|tally| (tally.rows, tally.time)).unzip();
            self.lines.push(PlanLine { depth, text, estimated, rows, time });
            match &step.action {
                Action::Union(branches) => {
                    for (number, branch) in (1..).zip(branches) {
                        self.lines.push(heading(depth + 1, format!("branch {number}")));
                        self.steps(branch, depth + 2);
                    }
                }
                action @ (Action::Extremes(_) | Action::Nearest(_)) => {
                    let cases = ["for each part of the index", "or else, if that is too slow"];
                    for (case, plan) in cases.into_iter().zip(action.plans()) {
                        self.lines.push(heading(depth + 1, case.to_owned()));
                        self.steps(plan, depth + 2);
                    }
                }
                Action::Write(writes) => {
                    for (clause, plans) in writes.clauses.iter().zip(&writes.plans) {
                        self.lines.push(heading(depth + 1, self.clause(clause)));
                        plans.iter().for_each(|plan| self.steps(plan, depth + 2));
                    }
                }
                action => action.plans().for_each(|plan| self.steps(plan, depth + 1)),
            }
        }
    }
}

//! A plan as text: its steps in the order that rows pass through them.

use std::fmt::Write;

use triskel_ir::{Named, Names, Var, Variables};
use triskel_storage::{Id, TermReader};

use super::{Access, Action, HashJoin, Intersect, Outcome, PathStep, Probe, Step, Test};
use crate::logical::{By, Ranges, Slot};
use crate::paths::Walks;
use crate::runtime::{Context, Tally, Terms};

struct Printer<'a> {
    variables: &'a Variables,
    names: &'a Names,
    terms: &'a Terms,
    reader: TermReader,
    /// Each line, and the step that it describes.
    lines: Vec<(String, Option<&'a Step>)>,
}

/// The plan with its estimates and, if it was profiled, what each step has done.
pub(crate) fn explain(steps: &[Step], variables: &Variables, cx: &Context) -> String {
    let (names, reader) = (cx.snapshot.names(), cx.snapshot.terms());
    let mut printer = Printer { variables, names, terms: &cx.terms, reader, lines: Vec::new() };
    printer.steps(steps, 0);
    let width = printer.lines.iter().map(|line| line.0.chars().count()).max().unwrap_or(0).min(88);
    let mut text = String::new();
    for (line, step) in printer.lines {
        // Writing to a string cannot fail.
        let _ = match (step, &cx.profile) {
            (None, _) => writeln!(text, "{line}"),
            (Some(step), None) => writeln!(text, "{line:width$}  estimated {}", count(step.rows)),
            (Some(step), Some(profile)) => {
                let Tally { rows, time } = profile.get(step.number).copied().unwrap_or_default();
                let (estimate, ms) = (count(step.rows), time.as_secs_f64() * 1e3);
                writeln!(text, "{line:width$}  estimated {estimate}, actual {rows}, {ms:.3} ms")
            }
        };
    }
    text
}

fn count(rows: f64) -> String {
    if rows < 1e12 { format!("{:.0}", rows.ceil()) } else { format!("{rows:.1e}") }
}

fn ranges(ranges: &Ranges) -> String {
    let mut classes: Vec<String> =
        ranges.as_slice().iter().map(|r| format!("{:?}", r.first.class())).collect();
    classes.dedup();
    format!("in id ranges from {}", classes.join(", "))
}

impl<'a> Printer<'a> {
    fn named<'b, T: ?Sized>(&'b self, item: &'b T) -> Named<'b, T> {
        Named::new(item, self.variables, self.names)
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
            shared if shared.is_empty() => "Product with".to_owned(),
            shared => format!("HashJoin on {} with", self.named(&shared[..])),
        }
    }

    fn describe(&mut self, step: &Step) -> String {
        match &step.action {
            Action::Probe(probe) => self.probe(probe, &step.live),
            Action::Intersect(intersect) => self.intersect(intersect, &step.live),
            Action::Merge { .. } => format!("Merge rows by ({})", self.named(&step.live[..])),
            Action::Spread(_) => "On all cores".to_owned(),
            Action::Path(path) => self.path(path),
            Action::Seek(seek) => {
                let by = match seek.by {
                    By::Property(key) => self.id(key),
                    By::Term | By::ElementId => "its name".to_owned(),
                    By::Number => "its id".to_owned(),
                };
                let sign = if seek.among { "in" } else { "=" };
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
                format!("Extend {} := {}", self.named(var), self.named(value))
            }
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
            Action::Aggregate { keys, aggregates, .. } => {
                format!("Group by ({}) {}", self.named(&keys[..]), self.named(&aggregates[..]))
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

    fn steps(&mut self, steps: &'a [Step], indent: usize) {
        if steps.is_empty() {
            self.lines.push((format!("{:indent$}Unit", ""), None));
        }
        for step in steps {
            let line = format!("{:indent$}{}", "", self.describe(step));
            self.lines.push((line, Some(step)));
            match &step.action {
                Action::Union(branches) => {
                    for (number, branch) in (1..).zip(branches) {
                        self.lines.push((format!("{:indent$}  branch {number}", ""), None));
                        self.steps(branch, indent + 4);
                    }
                }
                action => action.plans().for_each(|plan| self.steps(plan, indent + 2)),
            }
        }
    }
}

//! The lines of a plan as data, and the share of the query's time that each of them has.

use std::fmt;
use std::time::Duration;

use super::{Action, Step};
use crate::runtime::Tally;

/// The figures of longer lines are not aligned.
const WIDEST: usize = 88;

/// One line of a plan.
#[derive(Clone, Debug, Default)]
pub struct PlanLine {
    /// How many steps it is part of.
    pub depth: usize,
    /// What it does.
    pub text: String,
    /// How many rows the planner expects of it.
    pub estimated: Option<f64>,
    /// How many rows it has given, if the query is profiled.
    pub rows: Option<u64>,
    /// Its own time, without that of its parts. So the times of a plan add up.
    pub time: Option<Duration>,
}

impl PlanLine {
    /// Work that passes on no rows.
    pub fn timed(text: impl Into<String>, time: Duration) -> Self {
        Self { text: text.into(), time: Some(time), ..Self::default() }
    }

    /// The time of some lines together.
    pub fn total(lines: &[Self]) -> Duration {
        lines.iter().filter_map(|line| line.time).sum()
    }

    /// Some lines as text, with their figures in a column.
    pub fn print(lines: &[Self]) -> String {
        let width = lines.iter().map(|line| 2 * line.depth + line.text.chars().count()).max();
        let width = width.unwrap_or(0).min(WIDEST);
        let print = |line: &Self| {
            let indent = 2 * line.depth;
            format!("{:indent$}{line:width$}\n", "", width = width.saturating_sub(indent))
        };
        lines.iter().map(print).collect()
    }
}

/// The formatter's width is that of the text before the figures.
impl fmt::Display for PlanLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let estimated = self.estimated.map(|rows| match rows < 1e12 {
            true => format!("estimated {:.0}", rows.ceil()),
            false => format!("estimated {rows:.1e}"),
        });
        let actual = self.rows.map(|rows| format!("actual {rows}"));
        let time = self.time.map(|time| format!("{:.3} ms", time.as_secs_f64() * 1e3));
        let figures = Vec::from_iter([estimated, actual, time].into_iter().flatten());
        let width = f.width().unwrap_or(0);
        match figures.is_empty() {
            true => f.write_str(&self.text),
            false => write!(f, "{:width$}  {}", self.text, figures.join(", ")),
        }
    }
}

/// What each step has done, with its own time in place of one that includes its parts.
///
/// The parts of a step that runs on several cores can take longer together than the query has waited
/// for it. They then share that wait: parts of 30 and 10 ms in a step of 20 ms get 15 and 5 ms.
pub(super) fn own_times(steps: &[Step], tallies: &[Tally]) -> Vec<Tally> {
    let mut own = tallies.to_vec();
    subtract_parts(steps, &mut own);
    own
}

/// Returns the time of the steps with all of their parts.
fn subtract_parts(steps: &[Step], tallies: &mut [Tally]) -> Duration {
    let mut total = Duration::ZERO;
    for step in steps {
        let parts: Duration = step.action.plans().map(|plan| subtract_parts(plan, tallies)).sum();
        let Some(tally) = tallies.get_mut(step.number) else { continue };
        let whole = std::mem::take(&mut tally.time);
        tally.time = whole.saturating_sub(parts);
        if parts > whole && matches!(step.action, Action::Exchange(_)) {
            step.action
                .plans()
                .for_each(|plan| scale(plan, whole.div_duration_f64(parts), tallies));
            total += whole;
        } else {
            // A hash table that cores share is built outside the step that holds it.
            total += whole.max(parts);
        }
    }
    total
}

fn scale(steps: &[Step], factor: f64, tallies: &mut [Tally]) {
    for step in steps {
        if let Some(tally) = tallies.get_mut(step.number) {
            tally.time = tally.time.mul_f64(factor);
        }
        step.action.plans().for_each(|plan| scale(plan, factor, tallies));
    }
}

//! Where a statement's time has gone: the steps of its plan, and the work before and after them.

use std::time::{Duration, Instant};

use triskel_engine::PlanLine;

/// The times of a statement that its plan does not know.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    parsing: Duration,
    /// The wait for the turn to write.
    pub waiting: Option<Duration>,
    /// Planning and, for a statement that writes, all of its steps too.
    preparing: Duration,
    committing: Option<Duration>,
    /// When the answer was ready to be read.
    ready: Instant,
}

impl Timing {
    pub fn parsed(parsing: Duration) -> Self {
        let (preparing, ready) = (Duration::ZERO, Instant::now());
        Self { parsing, waiting: None, preparing, committing: None, ready }
    }

    pub fn prepare<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (started, result) = (Instant::now(), work());
        (self.preparing, self.ready) = (started.elapsed(), Instant::now());
        result
    }

    pub fn note_commit(&mut self) {
        (self.committing, self.ready) = (Some(self.ready.elapsed()), Instant::now());
    }

    /// The time from the start of parsing until now.
    pub fn total(&self) -> Duration {
        PlanLine::total(&self.around(Vec::new(), false))
    }

    /// Some steps with the lines that make their times add up to the total. Those of a write ran before
    /// its answer was ready, and those of a read have run since.
    pub fn around(&self, steps: Vec<PlanLine>, is_write: bool) -> Vec<PlanLine> {
        let (mut planning, mut answering) = (self.parsing + self.preparing, self.ready.elapsed());
        let shared = if is_write { &mut planning } else { &mut answering };
        *shared = shared.saturating_sub(PlanLine::total(&steps));

        let mut lines = vec![PlanLine::timed("Planning", planning)];
        lines.extend(self.waiting.map(|time| PlanLine::timed("Waiting for other writes", time)));
        lines.extend(steps);
        lines.extend(self.committing.map(|time| PlanLine::timed("Committing", time)));
        lines.push(PlanLine::timed("Writing the answer", answering));
        lines
    }
}

/// A plan as text. One with times ends with their total.
pub(crate) fn print(lines: &[PlanLine]) -> String {
    let is_timed = lines.iter().any(|line| line.time.is_some());
    let total = is_timed.then(|| PlanLine::timed("Total", PlanLine::total(lines)));
    PlanLine::print(&Vec::from_iter(lines.iter().cloned().chain(total)))
}

//! A statement that writes in batches, cut into the parts that run as statements of their own.
//!
//! ```text
//! LOAD CSV FROM $url AS row CALL (row) { CREATE (n {k: row[0]}) RETURN n } IN TRANSACTIONS RETURN n.k
//! └──────── input ────────┘ └──────────── body, once for each batch ─────────────────────┘ └─ rest ─┘
//! ```
//!
//! Each clause has the rows so far as its first input. So the parts are cut from that chain of first
//! inputs, which is called the *spine* here.

use triskel_ir::{Expr, Pattern, Query, Var, VarSet};

/// The parts of a statement with `IN TRANSACTIONS`.
#[derive(Clone, Debug, PartialEq)]
pub struct Batches {
    /// Its writes in batches, in order. Each one's input starts from the rows of the one before.
    pub stages: Vec<Stage>,
    /// What follows the last of them, and gives the statement's columns.
    pub rest: Part,
}

/// One write in batches.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    /// The rows that are cut into batches. It does not write.
    pub input: Part,
    /// What is done with a batch.
    pub body: Part,
    /// The variables of the input that later parts read.
    pub carried: Vec<Var>,
    /// The variables that the body adds and later parts read. Those are given `carried`, then these,
    /// and then the status.
    pub results: Vec<Var>,
    /// Whether later parts read the status of a row's batch.
    pub reports: bool,
    /// How the batches are run.
    pub settings: Settings,
}

/// What follows `IN`. The expressions have no variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// How many rows a batch has, if the statement says.
    pub size: Option<Expr>,
    /// Whether batches may run side by side.
    pub is_concurrent: bool,
    /// How many at a time, if the statement says.
    pub concurrency: Option<Expr>,
    /// What a batch that fails means for the statement.
    pub on_error: OnError,
}

/// What follows `ON ERROR`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnError {
    /// The statement fails.
    #[default]
    Fail,
    /// The later batches run.
    Continue,
    /// The later batches are skipped.
    Break,
}

/// Some clauses, without the rows that they start from.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// The variables that it takes from those rows.
    pub given: Vec<Var>,
    pattern: Pattern,
}

impl Part {
    /// The clauses on some rows.
    pub fn on(&self, rows: Pattern) -> Pattern {
        let mut pattern = self.pattern.clone();
        let start = spine(&pattern).count() - 1;
        *down(&mut pattern, start) = rows;
        pattern
    }

    /// The clauses as the start of a statement.
    pub fn alone(&self) -> Pattern {
        self.pattern.clone()
    }

    /// Whether there are no clauses.
    pub fn is_empty(&self) -> bool {
        self.pattern == Pattern::unit()
    }
}

impl Batches {
    /// Whether the statement goes on after an error, which no single query can stand for.
    pub fn recovers(&self) -> bool {
        self.stages.iter().any(|stage| stage.settings.on_error != OnError::Fail)
    }

    /// Cuts a query at its calls, from the last to the first. Each is a write, right below the `Extend`
    /// that binds its status.
    pub(crate) fn of(query: &Query, calls: Vec<(Var, Settings)>) -> Option<Self> {
        calls.first()?;
        let mut needed = VarSet::from_iter(query.columns.iter().map(|column| column.var));
        let (mut pattern, mut stages) = (query.pattern.clone(), Vec::new());
        for (status, settings) in calls.into_iter().rev() {
            let binds =
                |one: &Pattern| matches!(one, Pattern::Extend { var, .. } if *var == status);
            let place = spine(&pattern).position(binds)?;
            let mut body = take(&mut take(&mut pattern, place), 1);
            let input = take(&mut body, 1);

            needed = needed.union(&pattern.mentioned());
            let among = |vars: VarSet, of: &Pattern| {
                Vec::from_iter(of.in_scope().intersection(&vars).iter())
            };
            let (carried, results) = (among(needed.clone(), &input), among(needed.clone(), &body));
            let reports = needed.contains(status);
            let given = [&carried[..], &results, reports.then_some(status).as_slice()].concat();
            let body = Part { given: among(body.mentioned(), &input), pattern: body };
            needed = body.given.iter().chain(&carried).copied().collect();

            // For now the stage holds what follows it in the place of its input.
            let after = Part { given, pattern: std::mem::replace(&mut pattern, input) };
            stages.push(Stage { input: after, body, carried, results, reports, settings });
        }
        stages.reverse();
        let mut rest = Part { given: Vec::new(), pattern };
        stages.iter_mut().for_each(|stage| std::mem::swap(&mut stage.input, &mut rest));
        Some(Self { stages, rest })
    }
}

/// A pattern, its first input, the first input of that, and so on.
pub(crate) fn spine(pattern: &Pattern) -> impl Iterator<Item = &Pattern> {
    std::iter::successors(Some(pattern), |one| one.inputs().first().copied())
}

pub(crate) fn is_write(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Write { .. })
}

fn down(pattern: &mut Pattern, steps: usize) -> &mut Pattern {
    (0..steps).fold(pattern, |one, _| one.inputs_mut().swap_remove(0))
}

/// Takes out all that is so many steps down the spine.
fn take(pattern: &mut Pattern, steps: usize) -> Pattern {
    std::mem::replace(down(pattern, steps), Pattern::unit())
}

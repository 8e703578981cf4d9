//! Running the batches of one call: their transactions, their threads and their errors.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use triskel_cypher::{OnError, Stage};
use triskel_engine::kernel::{Budget, Charge};
use triskel_engine::{Catalogue, Execution};
use triskel_ir::{Pattern, Query};
use triskel_storage::Snapshot;

use super::kept::Kept;
use super::rows::{self, Reader, Row, forget_deleted, size_of_row};
use crate::lock::{Attempts, locked};
use crate::query::statement::{Statement, add_changes};
use crate::{
    Changes, Database, Error, ErrorKind, QueryOptions, Result, Transaction, Value, naming,
};

/// The stack of a thread that runs batches. Planning and execution recurse over the query.
const STACK: usize = 16 << 20;

/// Where the batches write.
pub(super) enum Destination<'a> {
    /// Each in a transaction of its own.
    Own { database: &'a Database, options: &'a QueryOptions },
    /// All in that of their script.
    Shared(Mutex<&'a mut Transaction>),
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    /// The rows of a batch.
    pub size: usize,
    pub threads: usize,
}

/// What the batches of a stage have done.
pub(super) struct Outcome {
    pub changes: Changes,
    pub rows: Kept,
}

/// Runs the parts of one statement, within its limits on time and memory.
pub(super) struct Runner<'a, 'd> {
    pub statement: &'a Statement,
    destination: Destination<'d>,
    started: Instant,
    /// The memory of the rows that are between two parts.
    budget: Budget,
    /// The statement's, with what reads the rows that have gone to disk.
    catalogue: Mutex<Catalogue>,
    commits: AtomicU64,
}

/// Whether an error is due to a batch's rows, so that other batches may fare better.
fn is_recoverable(error: &Error) -> bool {
    use ErrorKind::{Constraint, Limit, Remote, Type};
    matches!(error.kind(), Constraint | Limit | Remote | Type)
}

impl<'a, 'd> Runner<'a, 'd> {
    pub fn new(statement: &'a Statement, destination: Destination<'d>) -> Self {
        let options = &statement.for_engine;
        let budget = Budget::in_memory(options.memory, options.pool.clone());
        let (started, catalogue) = (Instant::now(), options.catalogue.clone().into());
        Self { statement, destination, started, budget, catalogue, commits: 0.into() }
    }

    pub fn catalogue(&self) -> MutexGuard<'_, Catalogue> {
        locked(&self.catalogue)
    }

    /// How many transactions of its own the statement has committed.
    pub fn commits(&self) -> Option<u64> {
        matches!(self.destination, Destination::Own { .. }).then(|| self.commits.load(Relaxed))
    }

    fn options(&self) -> triskel_engine::Options {
        let options = &self.statement.for_engine;
        let (spent, catalogue) = (options.spent + self.started.elapsed(), self.catalogue().clone());
        triskel_engine::Options { spent, catalogue, ..options.clone() }
    }

    /// Plans a part that only reads, on the state after the batches so far.
    pub fn read(&self, query: &Query) -> Result<(Execution, Snapshot)> {
        let snapshot = match &self.destination {
            Destination::Own { database, .. } => database.store.snapshot(),
            Destination::Shared(transaction) => locked(transaction).inner.snapshot(),
        };
        let execution = Execution::new(snapshot.clone(), query, &self.options());
        Ok((execution.map_err(Error::engine)?, snapshot))
    }

    /// Runs a part that writes, and again if it conflicts. `answer` reads its rows before the commit.
    pub fn write<T>(
        &self,
        query: &Query,
        has_siblings: bool,
        answer: impl Fn(Execution, Snapshot) -> Result<T>,
    ) -> Result<(T, Changes)> {
        let attempt = |transaction: &mut Transaction| {
            let mut query = query.clone();
            for value in given_rows(&mut query.pattern).iter_mut().flatten() {
                forget_deleted(value, &mut transaction.inner).map_err(Error::storage)?;
            }
            let (execution, changes) =
                transaction.write(&query, &self.options(), &self.statement.wait)?;
            Ok((answer(execution, transaction.inner.snapshot())?, changes))
        };
        let (database, options) = match &self.destination {
            Destination::Own { database, options } => (database, options),
            Destination::Shared(transaction) => return attempt(&mut locked(transaction)),
        };
        let (mut attempts, may_conflict) =
            (Attempts::start(), has_siblings || options.attempts.is_some());
        loop {
            let begin = match may_conflict && attempts.is_concurrent() {
                true => Transaction::concurrent,
                false => Transaction::exclusive,
            };
            let wait = self.statement.wait.after(self.options().spent);
            let mut transaction = begin(database, options.memory, wait)?;
            match attempt(&mut transaction).and_then(|done| transaction.commit().map(|()| done)) {
                Err(error) if error.kind() == ErrorKind::Conflict => attempts.note_conflict(),
                done => return done.inspect(|_| _ = self.commits.fetch_add(1, Relaxed)),
            }
        }
    }

    /// Runs a stage's body on all rows of its input. Unless they are `read` later, it keeps none.
    pub fn run_stage(
        &self,
        stage: &Stage,
        settings: Settings,
        input: &mut Execution,
        (is_read, spill_budget): (bool, Option<Budget>),
    ) -> Result<Outcome> {
        let threads = if self.commits().is_some() { settings.threads } else { 1 };
        let run = StageRun {
            runner: self,
            stage,
            settings: Settings { threads, ..settings },
            is_read,
            input: Mutex::new(Reader::new(input, stage.body.given.len() + stage.carried.len())),
            outcome: Mutex::new(Outcome {
                changes: Changes::default(),
                rows: Kept::new(&self.budget, spill_budget),
            }),
            is_broken: false.into(),
            has_failed: false.into(),
        };
        std::thread::scope(|scope| {
            let builder =
                || std::thread::Builder::new().name("batches".to_owned()).stack_size(STACK);
            // If no more threads can be started, fewer do the work.
            let others = (1..threads).flat_map(|_| builder().spawn_scoped(scope, || run.work()));
            let (others, own) = (Vec::from_iter(others), run.work());
            let joined = others.into_iter().map(|other| other.join());
            joined
                .map(|ended| ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .fold(own, Result::and)
        })?;
        Ok(run.outcome.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn next_transaction_id(&self) -> String {
        match &self.destination {
            Destination::Own { database, options } => {
                naming::transaction_id(&options.database_names[0], database.next_number())
            }
            Destination::Shared(transaction) => {
                naming::transaction_id(naming::DEFAULT, locked(transaction).database.next_number())
            }
        }
    }
}

/// The rows from which a part starts.
fn given_rows(pattern: &mut Pattern) -> &mut [Row] {
    match pattern {
        Pattern::Values { rows, .. } => rows,
        other => other.inputs_mut().into_iter().next().map_or(&mut [], given_rows),
    }
}

/// What the threads of one stage share.
struct StageRun<'a, 'd> {
    runner: &'a Runner<'a, 'd>,
    stage: &'a Stage,
    settings: Settings,
    is_read: bool,
    input: Mutex<Reader<'a>>,
    outcome: Mutex<Outcome>,
    /// Whether ON ERROR BREAK has met an error.
    is_broken: AtomicBool,
    has_failed: AtomicBool,
}

impl StageRun<'_, '_> {
    /// Takes batches until there are no more.
    fn work(&self) -> Result<()> {
        let work = || {
            while let Some((batch, _memory)) = self.next_batch()? {
                self.run(batch)?;
            }
            Ok(())
        };
        work().inspect_err(|_| self.has_failed.store(true, Relaxed))
    }

    fn next_batch(&self) -> Result<Option<(Vec<Row>, Charge)>> {
        let mut input = locked(&self.input);
        if self.has_failed.load(Relaxed) || (self.is_broken.load(Relaxed) && !self.is_read) {
            return Ok(None);
        }
        let (mut batch, mut memory) = (Vec::new(), self.runner.budget.charge());
        while batch.len() < self.settings.size
            && let Some(row) = input.next()?
        {
            memory.add(size_of_row(batch.push_mut(row))).map_err(Error::engine)?;
        }
        Ok((!batch.is_empty()).then_some((batch, memory)))
    }

    fn run(&self, mut batch: Vec<Row>) -> Result<()> {
        let Stage { body, results, settings, .. } = self.stage;
        let carried = Vec::from_iter(batch.iter_mut().map(|row| row.split_off(body.given.len())));
        let id = (!self.is_broken.load(Relaxed)).then(|| self.runner.next_transaction_id());
        let (written, error) = match id.as_ref().map(|_| self.write(batch)).transpose() {
            Ok(written) => (written, None),
            Err(error) if settings.on_error != OnError::Fail && is_recoverable(&error) => {
                self.is_broken.fetch_or(settings.on_error == OnError::Break, Relaxed);
                (None, Some(error.to_string()))
            }
            Err(error) => return Err(error),
        };
        let status = self.stage.reports.then(|| status(id, written.is_some(), error));
        let (found, changes) = written.unwrap_or_else(|| {
            let nulls = (0..carried.len()).map(|at| (at, vec![Value::Null; results.len()]));
            (nulls.collect(), Changes::default())
        });
        let mut outcome = locked(&self.outcome);
        add_changes(&mut outcome.changes, changes);
        for (at, results) in found.into_iter().filter(|_| self.is_read) {
            let row = carried[at].iter().cloned().chain(results).chain(status.clone());
            outcome.rows.push(row.collect()).map_err(Error::engine)?;
        }
        Ok(())
    }

    /// Runs the body. Each row that it gives comes with the position of the one that it is for.
    fn write(&self, mut rows: Vec<Row>) -> Result<(Vec<(usize, Row)>, Changes)> {
        let Stage { body, results, .. } = self.stage;
        let mut variables = self.runner.statement.query.variables.clone();
        let position = variables.hidden();
        rows.iter_mut().zip(0..).for_each(|(row, at)| row.push(Value::Integer(at)));
        let pattern =
            body.on(Pattern::Values { vars: [&body.given[..], &[position]].concat(), rows });
        let query = rows::query(variables, pattern, results.iter().copied().chain([position]));
        self.runner.write(&query, self.settings.threads > 1, |mut execution, _| {
            let (mut reader, mut found) =
                (Reader::new(&mut execution, results.len() + 1), Vec::new());
            let mut memory = self.runner.budget.charge();
            while self.is_read
                && let Some(mut row) = reader.next()?
            {
                memory.add(size_of_row(&row)).map_err(Error::engine)?;
                found.push((row.pop().and_then(|at| at.as_i64()).unwrap_or(0) as usize, row));
            }
            Ok(found)
        })
    }
}

/// What REPORT STATUS gives. A batch that was not started has no id.
fn status(id: Option<String>, is_committed: bool, error: Option<String>) -> Value {
    let text = |text: Option<String>| text.map_or(Value::Null, Value::String);
    let entries = [
        ("started", id.is_some().into()),
        ("committed", is_committed.into()),
        ("transactionId", text(id)),
        ("errorMessage", text(error)),
    ];
    Value::Map(BTreeMap::from(entries.map(|(key, value)| (key.to_owned(), value))))
}

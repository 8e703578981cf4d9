//! `CALL { … } IN TRANSACTIONS`: a statement that runs as many.
//!
//! ```text
//! MATCH (p:Person) CALL (p) { CREATE (p)-[:has]->(c:Card) RETURN c } IN TRANSACTIONS RETURN p.name, c
//!
//! input   MATCH (p:Person) RETURN p                a read on one snapshot, pulled a batch at a time
//! body    VALUES (row, p) … CREATE … RETURN row, c  a write for each batch, with its own commit
//! rest    VALUES (p, c) … RETURN p.name, c          a read on the state after the last commit
//! ```
//!
//! Rows pass between the parts as values. Only those that a later part reads are kept.

mod kept;
mod rows;
mod settings;
mod stage;

use std::sync::Mutex;
use std::time::Instant;

use triskel_cypher::{Batches, Part};
use triskel_engine::kernel::Budget;
use triskel_engine::{Execution, PlanLine};
use triskel_ir::{ErrorCode, Query};
use triskel_storage::Snapshot;

use self::kept::Kept;
use self::stage::{Destination, Runner};
use super::answer::Earlier;
use super::statement::{Statement, add_changes};
use crate::{Answer, Changes, Database, Error, ErrorKind, QueryOptions, Result, Transaction};

/// Clients look for Neo4j's words and its code.
pub(crate) fn refusal_in_transaction() -> Error {
    let message = "A query with 'CALL { ... } IN TRANSACTIONS' can only be executed in an implicit \
                   transaction, but tried to execute in an explicit transaction.";
    let mut error = Error::new(ErrorKind::Semantic, message);
    error.code = Some(ErrorCode::new("TransactionError", "TransactionStartFailed"));
    error
}

/// Runs a statement with a transaction for each batch.
pub(crate) fn commit_each(
    statement: Statement,
    parts: &Batches,
    database: &Database,
    options: &QueryOptions,
) -> Result<Answer> {
    run(statement, parts, Destination::Own { database, options })
}

/// Runs a script's statement. A batch that fails is rolled back, and the others stay in the transaction.
pub(crate) fn run_within(
    statement: Statement,
    parts: &Batches,
    transaction: &mut Transaction,
) -> Result<Answer> {
    run(statement, parts, Destination::Shared(Mutex::new(transaction)))
}

fn run(mut statement: Statement, parts: &Batches, destination: Destination) -> Result<Answer> {
    let (mut timing, mut earlier, mut changes) =
        (statement.timing, Earlier::default(), Changes::default());
    let runner = Runner::new(&statement, destination);
    let ran = timing.prepare(|| run_parts(&runner, parts, &mut earlier, &mut changes));
    earlier.commits = runner.commits();
    let (execution, snapshot) = ran.map_err(|error| earlier.qualify(error))?;
    statement.timing = timing;
    let mut answer = Answer::new(statement, snapshot, execution, Some(changes));
    answer.earlier = earlier;
    Ok(answer)
}

/// Gives the execution of the last part, and what that reads.
fn run_parts(
    runner: &Runner,
    Batches { stages, rest }: &Batches,
    earlier: &mut Earlier,
    changes: &mut Changes,
) -> Result<(Execution, Snapshot)> {
    let settings = stages.iter().map(|stage| settings::evaluate(&stage.settings, runner));
    let (settings, mut kept) = (settings.collect::<Result<Vec<_>>>()?, None::<Kept>);
    let whole = &runner.statement.query;
    for (at, (stage, settings)) in stages.iter().zip(settings).enumerate() {
        let columns = stage.body.given.iter().chain(&stage.carried).copied();
        let mut query = rows::query(whole.variables.clone(), stage.input.alone(), columns);
        if let Some(kept) = kept.take() {
            start_from(&mut query, &stage.input, kept, runner)?;
        }
        let ((mut input, snapshot), started) = (runner.read(&query)?, Instant::now());
        let is_read = at + 1 < stages.len() || !rest.is_empty() || !whole.columns.is_empty();
        // A part that writes must look at its rows first, for what has been deleted since.
        let may_spill = at + 1 < stages.len() || !rest.alone().writes();
        let spill_budget = may_spill.then(|| Budget::of(&runner.statement.for_engine, &snapshot));
        let outcome = runner.run_stage(stage, settings, &mut input, (is_read, spill_budget))?;

        let steps = input.plan();
        let time = started.elapsed().saturating_sub(PlanLine::total(&steps));
        earlier.steps.extend(steps);
        if runner.statement.for_engine.profile {
            earlier.steps.push(PlanLine::timed("Writing in batches", time));
        }
        earlier.unknown_names.extend(input.unknown_names().unwrap_or_default());
        add_changes(changes, outcome.changes);
        kept = Some(outcome.rows);
    }

    let (variables, pattern) = (whole.variables.clone(), rest.alone());
    let mut query =
        Query { variables, pattern, columns: whole.columns.clone(), shape: whole.shape };
    kept.into_iter().try_for_each(|kept| start_from(&mut query, rest, kept, runner))?;
    if !query.pattern.writes() {
        return runner.read(&query);
    }
    let (last, more) =
        runner.write(&query, false, |execution, snapshot| Ok((execution, snapshot)))?;
    add_changes(changes, more);
    Ok(last)
}

/// Makes a query's pattern that of a part on the rows of the stage before it.
fn start_from(query: &mut Query, part: &Part, kept: Kept, runner: &Runner) -> Result<()> {
    let rows = kept.into_pattern(&part.given, &mut query.variables, &mut runner.catalogue());
    rows.map(|rows| query.pattern = part.on(rows)).map_err(Error::engine)
}

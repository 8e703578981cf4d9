//! How large a stage's batches are, and how many run at a time.

use std::num::NonZero;

use triskel_ir::{ErrorCode, Expr, Pattern};

use super::rows::{self, Reader};
use super::stage::{Runner, Settings};
use crate::{Error, Result, Value};

const USUAL_SIZE: usize = 1000;
/// Each batch that runs has a thread.
const MOST_CONCURRENT: usize = 64;

pub(super) fn evaluate(given: &triskel_cypher::Settings, runner: &Runner) -> Result<Settings> {
    let size = match value_of(&given.size, runner)? {
        None => USUAL_SIZE,
        Some(Value::Integer(size @ 1..)) => size.try_into().unwrap_or(usize::MAX),
        Some(_) => return Err(invalid("OF … ROWS takes an integer from 1 up")),
    };
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get) as i64;
    let threads = match value_of(&given.concurrency, runner)? {
        None if !given.is_concurrent => 1,
        None => cores(),
        Some(Value::Integer(count @ 1..)) => count,
        Some(Value::Integer(fewer @ ..=-1)) => cores() + fewer,
        Some(_) => {
            return Err(invalid("IN … CONCURRENT TRANSACTIONS takes an integer other than 0"));
        }
    };
    Ok(Settings { size, threads: threads.clamp(1, MOST_CONCURRENT as i64) as usize })
}

fn invalid(message: &str) -> Error {
    Error::engine(triskel_engine::Error::Classified(ErrorCode::MEANINGLESS, message.to_owned()))
}

fn value_of(expression: &Option<Expr>, runner: &Runner) -> Result<Option<Value>> {
    let Some(expression) = expression else { return Ok(None) };
    let mut variables = runner.statement.query.variables.clone();
    let var = variables.hidden();
    let pattern = Pattern::unit().extend(var, expression.clone());
    let row =
        Reader::new(&mut runner.read(&rows::query(variables, pattern, [var]))?.0, 1).next()?;
    Ok(Some(row.and_then(|mut row| row.pop()).unwrap_or_default()))
}

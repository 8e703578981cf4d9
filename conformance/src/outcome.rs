//! Using a database in a check, where every failure is a sentence for the report.

use tempfile::TempDir;
use triskel::{Database, Language, QueryOptions, Value};

/// A test's result, or why it failed.
pub(crate) type Outcome<T = ()> = Result<T, String>;

pub(crate) fn why(error: impl ToString) -> String {
    error.to_string()
}

/// An empty database, which lasts as long as its folder.
pub(crate) fn scratch() -> Outcome<(Database, TempDir)> {
    let folder = tempfile::tempdir().map_err(why)?;
    Ok((Database::open(folder.path().join("db")).map_err(why)?, folder))
}

/// The one integer that a query gives.
pub(crate) fn number(database: &Database, language: Language, text: &str) -> Outcome<i64> {
    let answer = database.query(language, text, &QueryOptions::default());
    let rows: Vec<_> = answer.and_then(Iterator::collect).map_err(why)?;
    match &rows[..] {
        [row] if let [Value::Integer(number)] = row.values() => Ok(*number),
        _ => Err("the answer is not one integer".to_owned()),
    }
}

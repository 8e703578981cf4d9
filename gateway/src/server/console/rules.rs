//! The database's indexes and constraints, as the rows of SHOW INDEXES and SHOW CONSTRAINTS.

use serde_json::Value as Json;

use crate::{Language, QueryOptions, Result, Snapshot, Value};

const SHARED: &str = "name, type, entityType, labelsOrTypes, properties";

fn json(value: Value) -> Json {
    match value {
        Value::String(text) => text.into(),
        Value::Float(number) => number.into(),
        Value::List(items) => items.into_iter().map(json).collect(),
        _ => Json::Null,
    }
}

fn rows(statement: &str, snapshot: &Snapshot, options: &QueryOptions) -> Result<Vec<Json>> {
    let answer = snapshot.query(Language::Cypher, statement, options)?;
    let columns = answer.columns().to_vec();
    let object =
        |values: Vec<_>| columns.iter().cloned().zip(values.into_iter().map(json)).collect();
    answer.map(|row| Ok(object(row?.into_values()))).collect()
}

pub(super) fn indexes(snapshot: &Snapshot, options: &QueryOptions) -> Result<Vec<Json>> {
    rows(&format!("SHOW INDEXES YIELD {SHARED}, state, populationPercent"), snapshot, options)
}

pub(super) fn constraints(snapshot: &Snapshot, options: &QueryOptions) -> Result<Vec<Json>> {
    rows(&format!("SHOW CONSTRAINTS YIELD {SHARED}"), snapshot, options)
}

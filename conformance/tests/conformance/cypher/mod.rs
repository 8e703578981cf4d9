//! What the openCypher TCK does not cover: Neo4j's additions, the other views, and plans.

mod csv;
mod expressions;
mod languages;
mod merges;
mod multi_values;
mod neo4j_manual;
mod patterns;
mod plans;
mod regexes;
mod schema;
mod subqueries;
mod write_back;
mod writes;

use triskel::{Changes, QueryOptions};

use crate::check::{EMPTY, Loaded, load, table};

/// The graph that a statement makes.
fn created(statement: &str) -> Loaded {
    let graph = load(&[EMPTY]);
    graph.write(statement);
    graph
}

/// Runs a statement once, and gives its rows as one text, and what it changed.
#[track_caller]
fn once(graph: &Loaded, statement: &str) -> (String, Changes) {
    let mut answer = graph.start(statement, &QueryOptions::default()).unwrap();
    (table(&mut answer).unwrap().join("; "), answer.changes())
}

/// Checks that a statement fails with a message or a detail that has some text in it.
#[track_caller]
fn fails(graph: &Loaded, statement: &str, expected: &str) {
    let error = graph.run(statement, &QueryOptions::default()).expect_err(statement);
    let actual = format!("{}: {error}", error.detail().unwrap_or_default());
    assert!(actual.contains(expected), "{statement}\n{actual}");
}

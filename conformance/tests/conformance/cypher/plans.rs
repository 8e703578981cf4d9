//! Look-ups and joins by value. Each test bounds the rows that the plan's steps pass on.

use triskel::QueryOptions;

use super::once;
use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{Loaded, check, lines, load, table};

const MANY: usize = 3_000;

fn two_labels() -> Loaded {
    load(&[QuadModel(&lines(MANY, |n| format!("a{n} :A k:{n} s:\"s{n}\"\nb{n} :B k:{n}.0")))])
}

#[test]
fn an_equality_of_properties_is_a_join() {
    let typed = lines(MANY, |n| {
        format!(":a{n} a :A ; :k '{n}'^^xsd:int . :b{n} a :B ; :k {n}, 'x{n}'@en .")
    });
    for graph in [two_labels(), load(&[Turtle(&typed)])] {
        graph.check_work("MATCH (a:A), (b:B) WHERE a.k = b.k RETURN a, b", MANY, 15 * MANY);
        graph.check_work("MATCH (a:A) MATCH (b:B {k: a.k + 1}) RETURN a, b", MANY - 1, 15 * MANY);
        graph.check_work("MATCH (a:A) WHERE EXISTS { (:B {k: a.k}) } RETURN a", MANY, 15 * MANY);
    }
}

#[test]
fn a_computed_value_is_looked_up() {
    let graph = two_labels();
    for query in [
        "UNWIND [{k: 7}, {k: 8}] AS row MATCH (n:A {k: row.k}) RETURN n",
        "UNWIND ['s7', 's8'] AS s OPTIONAL MATCH (n:A {s: s}) RETURN n",
        "MATCH (n:A) WHERE n.k IN [7, 8, 8.0] RETURN n",
        "MATCH (n {k: toInteger('7')}) RETURN n",
        "MATCH (n:A) WHERE n.k < 1 + 1 RETURN n",
        "UNWIND [7, 8] AS k MATCH (n:A) MATCH (m:B {k: n.k}) WITH * WHERE n.k = k RETURN n",
        "UNWIND ['a7', '<urn:triskel:a8>'] AS id MATCH (n {`~id`: id}) RETURN n",
        "MATCH (n) WHERE elementId(n) IN ['a7', 'b7'] RETURN n",
    ] {
        graph.check_work(query, 2, 40);
    }
}

#[test]
fn merge_on_a_property_is_a_look_up() {
    let graph = two_labels();
    graph.check_work("MERGE (n:A {k: 7}) RETURN n", 1, 20);
    graph.check_work("MERGE (n:A {s: 'new'}) RETURN n", 1, 20);
    graph.check_work("UNWIND [-1, 7] AS k MERGE (n:A {k: k}) RETURN n", 2, 20);
}

#[test]
fn a_look_up_finds_every_spelling_and_fails_only_on_a_real_row() {
    let data = Turtle(
        ":a a :A ; :k 1, 'x' . :b :k 1.0 . :c :k 'x'@en . :d :k '1e0'^^xsd:float . :e :k 2 .",
    );
    check(data, "MATCH (a:A), (b) WHERE b.k = a.k RETURN b", "a \n b \n c \n d");
    check(data, "UNWIND [0] AS x MATCH (n:Absent {k: 1 / x}) RETURN n", "");
    check(data, "UNWIND [0] AS x MATCH (n:A {k: 1 / x}) RETURN n", "error: division by zero");
}

#[test]
fn explain_runs_nothing_and_profile_counts_rows() {
    let graph = two_labels();
    let mut answer =
        graph.start("EXPLAIN MATCH (n:A) DELETE n RETURN 1", &QueryOptions::default()).unwrap();
    assert!(table(&mut answer).unwrap().is_empty() && answer.plan().contains("estimated 3000"));
    let mut answer = graph.start("PROFILE MATCH (n:A) RETURN n", &QueryOptions::default()).unwrap();
    assert!(table(&mut answer).unwrap().len() == MANY && answer.plan().contains("actual 3000"));
    assert_eq!(once(&graph, "CYPHER 5 runtime=slotted USE neo4j MATCH (n:A) USING INDEX n:A(k) WHERE n.k = 1 RETURN n").0, "a1");
}

#[test]
fn a_count_of_trails_joins_nothing_by_an_edge_s_id() {
    // Each two of ten nodes have two edges each way, and each node has two loops.
    let graph = load(&[QuadModel(&lines(200, |n| format!("n{}->n{} :p", n % 10, n / 20)))]);
    let mut trails = 0;
    for first in 0..200 {
        for second in (0..200).filter(|edge| edge % 10 == first / 20 && *edge != first) {
            let is_next = |edge: &i32| edge % 10 == second / 20 && ![first, second].contains(edge);
            trails += (0..200).filter(is_next).count();
        }
    }
    let query = "MATCH (a)-[:p]->(b)-[:p]->(c)-[:p]->(d) RETURN count(*)";
    graph.check(query, &trails.to_string());
    let plan = graph.start(query, &QueryOptions::default()).unwrap().plan();
    assert!(plan.contains("Union") && !plan.contains("edge-table"), "{plan}");
}

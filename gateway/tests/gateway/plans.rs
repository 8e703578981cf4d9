//! Plans as users read them: their times add up, and their names are the query's.

use std::time::Instant;

use serde_json::{Value as Json, json};
use triskel::{Database, Language, QueryOptions, ResultFormat};

use crate::client::{JSON, Server};
use crate::command_line::run;
use crate::{BACHELET, Folder};

/// The times of a profile's steps, and the total on its last line, in milliseconds.
fn times(plan: &str) -> (Vec<f64>, f64) {
    let time = |line: &str| line.strip_suffix(" ms")?.rsplit(' ').next()?.parse().ok();
    let mut times: Vec<f64> = plan.lines().filter_map(time).collect();
    assert!(plan.lines().last().unwrap().starts_with("Total"), "{plan}");
    let total = times.pop().unwrap();
    (times, total)
}

#[test]
fn the_steps_add_up_to_the_time_of_the_query() {
    let folder = Folder::new();
    let database = Database::open(folder.numbers().with_file_name("db")).unwrap();
    let mut options = QueryOptions::default();
    options.profile = true;
    for query in [
        "UNWIND range(1, 9000) AS n CREATE (:A {n: n})-[:to]->(:B)",
        "MATCH (a:A)-[:to]->(b) WHERE a.n % 2 = 0 RETURN a, b",
        "MATCH (a:A) OPTIONAL MATCH (a)-->(b) WHERE NOT EXISTS { (b)-->() } RETURN count(b)",
        "MATCH (a:A) WHERE a.n < 50 MERGE (c:C {n: a.n % 7}) RETURN c",
    ] {
        let started = Instant::now();
        let mut answer = database.query(Language::Cypher, query, &options).unwrap();
        let ready = Instant::now();
        answer.write(ResultFormat::Json, std::io::sink()).unwrap();
        let (writing, plan) = (ready.elapsed(), answer.plan());
        let ((steps, total), whole) = (times(&plan), started.elapsed());
        assert!((steps.iter().sum::<f64>() - total).abs() < 0.001 * steps.len() as f64, "{plan}");
        // These hold however slow the machine is.
        let bounds = [writing, whole].map(|time| time.as_secs_f64() * 1e3);
        assert!(bounds[0] - 0.001 <= total && total <= bounds[1], "{bounds:?}\n{plan}");
        assert!(plan.starts_with("Planning") && plan.contains("\nWriting the answer"), "{plan}");
    }
}

#[test]
fn names_are_those_of_the_query() {
    let folder = Folder::new();
    for (query, names) in [
        (
            "MATCH (a)-->()-->(c) WHERE a.name < c.name RETURN max(c.born)",
            ["a.name", "max(c.born)"],
        ),
        (
            "MATCH p = (a)-[*2]->() RETURN [n IN nodes(p) | n.rdfs::label]",
            ["node 1", ".rdfs::label"],
        ),
        ("MATCH (a)-->() WITH a, count(*) AS many RETURN many + 1", ["many :=", "node 1"]),
        ("MATCH (?x)-[held]->() WHERE ?x.children > 1 RETURN ?x.name", ["?x.children", "?x.name"]),
        ("SELECT (SUM(?n) AS ?all) { [] a :human ; :children ?n }", [":children", "?all"]),
    ] {
        for flag in ["--explain", "--profile"] {
            let (_, output, messages) = run(&folder, &["query", BACHELET, query, flag], "");
            let plan = if flag == "--explain" { output } else { messages };
            assert!(names.iter().all(|name| plan.contains(name)) && !plan.contains('#'), "{plan}");
            assert_eq!(plan.contains('?'), query.contains('?'), "{plan}");
        }
    }
}

#[test]
fn the_tree_of_neo4j_s_protocols_has_the_same_times() {
    fn nanoseconds(step: &Json) -> u64 {
        let parts = step["children"].as_array().unwrap().iter().map(nanoseconds);
        step["time"].as_u64().unwrap_or(0) + parts.sum::<u64>()
    }
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let body = json!({ "statement": "PROFILE MATCH (a:human) OPTIONAL MATCH (a)-->() RETURN a" });
    let reply = server.connect().ask("POST /db/neo4j/query/v2", [JSON, ""], body.to_string());
    let plan = &reply.json()["profiledQueryPlan"];
    let (_, total) = times(plan["arguments"]["string-representation"].as_str().unwrap());
    assert!((nanoseconds(plan) as f64 / 1e6 - total).abs() < 0.001, "{plan}");
    assert_eq!(plan["children"][0]["operatorType"], "Planning");
    assert_eq!(plan["children"][1]["records"], 5, "{plan}");
    assert!(!plan.to_string().contains(['?', '#']), "{plan}");
}

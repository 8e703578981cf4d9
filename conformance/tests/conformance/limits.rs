//! Cancellation, time-outs, the memory budget, and queries as large as the front ends allow.

use std::time::Duration;

use triskel::{ErrorKind, QueryOptions};

use crate::check::Graph::QuadModel;
use crate::check::{Loaded, lines, load, table};

/// Every pair of 24 nodes has an edge each way.
fn clique() -> Loaded {
    load(&[QuadModel(&lines(24 * 24, |n| format!("n{}->n{} :p w:{n}", n / 24, n % 24)))])
}

/// Queries that would run for years on the clique before their first row.
const ENDLESS: &[&str] = &[
    "MATCH (a)-[*]->(b) RETURN count(*)",
    "MATCH (a)-[*600]->(b) RETURN a",
    "SELECT * { ?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h . ?i :p ?j . ?k :p ?l
                FILTER(isBlank(COALESCE(?a, ?c, ?e, ?g, ?i, ?k))) }",
    "SELECT ?a MATCH (?a)->(?b)->(?c)->(?d)->(?e)->(?f)->(?g)->(?h)->(?i)->(?j)->(?k)->(?l)->(?a)
     ORDER BY ?a, ?b, ?c, ?d, ?e, ?f, ?g, ?h, ?i, ?j, ?k, ?l LIMIT 1",
];

#[test]
fn a_time_out_stops_a_query() {
    let (graph, mut options) = (clique(), QueryOptions::default());
    options.timeout = Some(Duration::from_millis(50));
    for query in ENDLESS {
        assert_eq!(graph.run(query, &options).unwrap_err().kind(), ErrorKind::Timeout, "{query}");
    }
}

#[test]
fn another_thread_can_cancel_a_query() {
    let graph = clique();
    for query in ENDLESS {
        let options = QueryOptions::default();
        let mut answer = graph.start(query, &options).unwrap();
        let running = std::thread::spawn(move || table(&mut answer));
        std::thread::sleep(Duration::from_millis(20));
        options.cancel.cancel();
        assert_eq!(running.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled, "{query}");
    }
}

#[test]
fn whatever_grows_and_cannot_spill_is_charged_to_the_budget() {
    let chain = lines(3_000, |n| format!("n{n}->n{} :p", n + 1));
    let (graph, mut options) = (load(&[QuadModel(&chain)]), QueryOptions::default());
    options.memory = 20_000;
    assert_eq!(
        graph.run("SELECT * { ?a :p ?b . ?b :p ?c }", &options).map(|r| r.len()).ok(),
        Some(2_999)
    );
    for query in [
        "SELECT * { :n0 :p* ?b }",
        "SELECT (STR(?a) AS ?text) { ?a :p ?b } ORDER BY ?text",
        "MATCH (a) RETURN collect(a)",
        "MATCH ({`~id`: 'n0'})-[*]->(b) RETURN count(*)",
    ] {
        let outcome = graph.run(query, &options).map(|rows| rows.len());
        assert_eq!(outcome.map_err(|error| error.kind()), Err(ErrorKind::Memory), "{query}");
    }
}

/// Queries as a start, what opens a level, the middle, what closes a level, and an end. A `#`
/// becomes the number of the level.
const NESTINGS: &[[&str; 5]] = &[
    ["SELECT ?x MATCH ", "(?x)-[p]->(?x) OPTIONAL { ", "(?x)", " }", ""],
    ["SELECT ?x MATCH (?x)-[p]->(?x)", "", "", " OPTIONAL { (?x)->(?y#) }", ""],
    ["SELECT ", "NOT ", "true", "", " MATCH (a)"],
    ["SELECT ", "", "1", " + 1", " MATCH (a)"],
    ["SELECT ?x", "", "", ", ?x.k", " MATCH (?x :L)"],
    ["SELECT ?x MATCH (a)=[", "(p/", "p", ")*", "]=>(?x)"],
    ["SELECT ?x { ", "?x :p ?x OPTIONAL { ", "", " }", " }"],
    ["SELECT ?x { ?x :p ?x ", "", "", " OPTIONAL { ?x :p ?y# }", " }"],
    ["SELECT ?x { ?x :p ?x ", "", "", " MINUS { ?x :q ?y# }", " }"],
    ["SELECT ?x { ?x :p ?x ", "", "", " BIND(?x AS ?y#) ?y# :p ?x .", " }"],
    ["SELECT ?x { ", "?x :p ?x FILTER EXISTS { ", "", " }", " }"],
    ["SELECT ?x { ", "?x :p ?x { ?x :q 1 } UNION { ", "", " }", " }"],
    ["SELECT ?x { ", "?x :p ?x . { SELECT DISTINCT ?x { ", "", " } ORDER BY ?x LIMIT 1 }", " }"],
    ["SELECT ?x { BIND(1", "", "", " + 1", " AS ?x) }"],
    ["SELECT ?x { :a ", "(:p/", ":p", ")*", " ?x }"],
    ["MATCH (x)", "", "", " OPTIONAL MATCH (x)--(y#)", " RETURN x"],
    ["MATCH (x)", "", "", " WITH x MATCH (x)--()", " RETURN x"],
    ["MATCH (x)", "", "", " WITH x, count(*) AS n# ORDER BY x LIMIT 1", " RETURN x"],
    ["MATCH (x)", "", "", " UNWIND [x] AS y#", " RETURN x"],
    ["MATCH (x)", " WHERE EXISTS { MATCH (x)--()", "", " }", " RETURN x"],
    ["MATCH (x) RETURN ", "COUNT { MATCH (x)--() RETURN ", "1", " }", ""],
    ["MATCH (x) RETURN ", "[y IN [x] WHERE (y)--() | ", "1", "]", ""],
    ["MATCH (x) RETURN ", "any(y IN [x] WHERE ", "true", ")", ""],
    ["", "CALL { ", "MATCH (x) RETURN x", " } RETURN x", ""],
    ["MATCH (x) ", "FOREACH (y IN [1] | ", "SET x.k = 1", ")", " RETURN x"],
    ["MATCH (x) ", "CALL (x) { ", "MERGE (x)-[:p]->(x)", " }", " RETURN x"],
    ["MATCH (x)", "", "", " SET x.k = 1 WITH x MATCH (x)--()", " RETURN x"],
    ["MATCH (x) RETURN ", "[", "x", "]", ""],
    ["MATCH (x) RETURN x.k", "", "", " + 1", ""],
    ["MATCH (x) WITH x AS y", "", "", " WITH [[[[[[[[y]]]]]]]] AS y", " RETURN y"],
];

#[test]
fn the_deepest_queries_run_on_a_small_stack() {
    let run = || {
        let graph = load(&[QuadModel("a :L k:1 \n a->a :p")]);
        for [start, open, middle, close, end] in NESTINGS {
            let text = |depth: usize| {
                let close = lines(depth, |level| close.replace('#', &level.to_string()));
                format!("{start}{}{middle}{close}{end}", open.repeat(depth))
            };
            let depths = Vec::from_iter(1..300);
            let deepest = depths.partition_point(|depth| {
                match graph.run(&text(*depth), &QueryOptions::default()) {
                    Ok(_) => true,
                    Err(error) if error.kind() == ErrorKind::Limit => false,
                    Err(error) => panic!("{error}"),
                }
            });
            assert!((16..299).contains(&deepest), "{deepest} levels of {open}{close}");
            let mut answer = graph.start(&text(deepest), &QueryOptions::default()).unwrap();
            assert_eq!(table(&mut answer).unwrap().len(), 1, "{open}{close}");
            assert!(!answer.plan().is_empty() && !answer.algebra().is_empty());
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_pattern_may_have_a_thousand_atoms() {
    let graph = load(&[QuadModel(&lines(1_000, |n| format!("n{n}->n{} :p", n + 1)))]);
    let hops = |hop: &dyn Fn(usize) -> String| lines(999, |n| hop(n + 1));
    for query in [
        format!(
            "SELECT ?x1000 {{ :n0 :p ?x1 . {} }}",
            hops(&|n| format!("?x{n} :p ?x{} .", n + 1))
        ),
        format!("SELECT ?x {{ :n999 :p ?x . {} }}", hops(&|n| format!("?y{n} :p ?x ."))),
        format!("MATCH ({{`~id`: 'n0'}}) {} -[:p]->(x) RETURN x", hops(&|_| "-[:p]->()".into())),
        format!("SELECT ?x MATCH (n1) {} -[p]->(?x)", "-[p]->()".repeat(998)),
    ] {
        assert_eq!(graph.run(&query, &QueryOptions::default()).unwrap(), ["n1000"]);
    }
}

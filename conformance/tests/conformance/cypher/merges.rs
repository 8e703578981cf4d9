//! Patterns inside writes. They are planned for the statement, and each row sees the rows before it.

use triskel::QueryOptions;

use super::{created, once};
use crate::check::Graph::Turtle;
use crate::check::{EMPTY, Loaded, lines, load, table};

/// Each has a map `r`, and the nodes `a` and `b`.
const CLAUSES: &[&str] = &[
    "MERGE (n:L {k: r.k})",
    "MERGE (n {k: r.k, j: r.j}) ON CREATE SET n.first = r.at ON MATCH SET n.last = r.at",
    "MERGE (n:L {k: r.k}) ON CREATE SET n.c = 1 ON MATCH SET n.c = n.c + 1",
    "MERGE (n:L {k: r.k}) ON MATCH SET n.k = r.j",
    "MERGE (n:L {k: r.k}) ON CREATE SET n += r ON MATCH SET n = {k: r.j}",
    "MERGE (n:L {k: r.k}) ON CREATE SET a:L, a.k = r.j",
    "MERGE (n:L {k: a.v}) ON MATCH SET b.v = r.j ON CREATE SET b.v = r.k",
    "MERGE (n:L {k: a['v']}) ON MATCH SET b.v = r.j",
    "MERGE (n:L {k: coalesce(a.w, 0)}) ON MATCH SET b.w = r.j",
    "MERGE (n:L {k: COUNT { (:L) } % 3})",
    "MERGE (n:L {k: [r.k, r.j]})",
    "MERGE (n:L {`~id`: 'x' + r.j, k: r.k})",
    "MERGE (n:L) ON MATCH SET n.last = r.at",
    "MERGE (a)-[n:T]->(b) ON MATCH SET n.last = r.at",
    "MERGE (a)-[n:T {k: r.k}]-(b) ON CREATE SET n.first = r.at",
    "MERGE p = (a)-[:T]-(b) ON MATCH SET a.last = startNode(relationships(p)[0]).p",
    "MERGE (a)<-[:T]-(n:L {k: r.k})",
    "MERGE (a)-[:T]-(n {k: r.k}) ON MATCH SET n.last = r.at",
    "MERGE (m:L {k: r.k})-[:T]-(n:L {k: r.j}) ON MATCH SET n.last = r.at",
    "MERGE (m:L {k: r.k})-[:T]->(n:L {k: r.j})",
    "MERGE (a)-[:T]->(n {k: r.k})-[:T]->(b)",
    "FOREACH (k IN [r.k, r.j] | MERGE (n:L {k: k}) SET n.last = r.at MERGE (a)-[:T]->(n))",
    "CALL (a, b) { MATCH (a)-[:T]-(x) WITH count(x) AS c CREATE (a)-[:T {c: c}]->(b) }",
    "CALL (r) { OPTIONAL MATCH (x:L) WHERE x.k > 1 WITH count(x) AS c CREATE (:L {k: r.k, c: c}) }",
    "CALL (r) { MATCH (x:L {k: 'a'}), (y:P) WITH count(*) AS c CREATE (:L {k: r.k, c: c}) }",
    "CALL (a, b) { OPTIONAL MATCH (x:b) WITH count(x) AS c CREATE (a)-[:`rdf::type` {c: c}]->(b) }",
];

fn contents(graph: &Loaded) -> Vec<String> {
    let queries = [
        "MATCH (n) RETURN labels(n), properties(n)",
        "MATCH (a)-[e]->(b) RETURN properties(a), type(e), properties(e), properties(b)",
    ];
    let mut all = queries.map(|query| graph.run(query, &QueryOptions::default()).unwrap()).concat();
    all.sort();
    all
}

#[test]
fn many_rows_in_one_statement_do_what_a_statement_for_each_does() {
    let start = ":a a :P; :p 0; :v 1, 2 . :b a :P; :p 1; :v 2.0 . :c a :P; :p 2; :v 'a'@en .";
    let values = ["1", "1.0", "2", "2.5", "3", "'a'", "'b'", "date('2020-01-01')"];
    for (seed, clause) in (0..).zip(CLAUSES.iter().cycle().take(2 * CLAUSES.len())) {
        let mut random = fastrand::Rng::with_seed(seed);
        let rows = Vec::from_iter((0..14).map(|at| {
            let (k, [j, a, b]) = (random.choice(values).unwrap(), [(); 3].map(|()| random.u8(..3)));
            format!("{{at: {at}, k: {k}, j: {j}, a: {a}, b: {b}}}")
        }));
        let run = |graph: &Loaded, rows: &[String]| {
            let (rows, ends) = (rows.join(", "), "MATCH (a:P {p: r.a}), (b:P {p: r.b})");
            once(graph, &format!("UNWIND [{rows}] AS r {ends} {clause} RETURN r.at")).0
        };
        let [together, apart] = [(); 2].map(|()| load(&[Turtle(start)]));
        if clause.contains("a:L") || seed % 2 == 1 {
            [&together, &apart]
                .iter()
                .for_each(|graph| graph.write("CREATE (:L {k: 2}), (:L {k: 2.0})"));
        }
        let answers = Vec::from_iter(rows.chunks(1).map(|row| run(&apart, row)));
        assert_eq!(run(&together, &rows), answers.join("; "), "{clause} {rows:?}");
        assert_eq!(contents(&together), contents(&apart), "{clause} {rows:?}");
    }
}

fn profile(graph: &Loaded, statement: &str) -> String {
    let mut answer =
        graph.start(&format!("PROFILE {statement}"), &QueryOptions::default()).unwrap();
    table(&mut answer).unwrap();
    answer.plan()
}

#[test]
fn a_merge_is_planned_once_and_matched_once_for_each_row() {
    let graph = load(&[EMPTY]);
    let statement = "UNWIND range(0, 2999) AS i MERGE (n:L {id: i % 1000}) ON MATCH SET n.last = i";
    for _ in 0..2 {
        assert!(!profile(&graph, statement).contains("plans"));
    }
    graph.check_work(statement, 0, 8 * 3000);
    graph.check("MATCH (n:L) RETURN count(*), min(n.last)", "1000 | 2000");
}

#[test]
fn a_plan_that_runs_after_each_write_follows_the_growth_of_the_data() {
    let statement = "UNWIND range(1, 2000) AS i CALL (i) { MERGE (:L {kind: 'a', id: i}) }";
    let plan = profile(&load(&[EMPTY]), statement);
    assert!(plan.contains("Seek node 1 by id") && plan.contains("The last of 4 plans"), "{plan}");
}

#[test]
fn rows_that_are_merged_one_by_one_seek_in_what_was_empty() {
    for pattern in ["(:L {`~id`: 'n' + i})", "(:L {id: i})-[:T]->(:M)-[:T]->(:N)"] {
        let statement = format!("UNWIND range(1, 600) AS i MERGE {pattern}");
        load(&[EMPTY]).check_work(&statement, 0, 8 * 600);
    }
}

#[test]
fn a_window_is_given_up_if_its_first_row_takes_the_matches_of_the_others() {
    let graph = load(&[Turtle(&lines(2000, |n| format!(":n{n} a :L; :s 'new' .")))]);
    let statement = "UNWIND range(1, 2000) AS i MERGE (n:L {s: 'new'}) ON MATCH SET n.s = 'old'";
    graph.check_work(statement, 0, 1_000_000);
}

#[test]
fn one_plan_shows_the_whole_statement() {
    let graph = created("CREATE (:A {k: 1})-[:T]->(:B)");
    let statement = "MATCH (a:A) MERGE (c:C {k: a.k}) WITH a MATCH (a)-[:T]->(b) SET b.seen = true";
    let explained = graph.start(&format!("EXPLAIN {statement}"), &QueryOptions::default());
    for plan in [explained.unwrap().plan(), profile(&graph, statement)] {
        let mut rest = &plan[..];
        for part in ["label-object[A]", "Write", "merge", "[T, a]", "Write", "set(b, seen, true)"] {
            rest = rest.split_once(part).unwrap_or_else(|| panic!("{part} in\n{plan}")).1;
        }
    }
}

#[test]
fn a_batch_of_look_ups_finds_what_comparing_every_node_does_and_in_order() {
    let graph = load(&[EMPTY]);
    let odd = "[null, 7.0, 7.5, '7', 't7', 7, [7], 9007199254740993123, 'absent']";
    let compare = || {
        for (key, value) in [("k", "i * 37 % 700"), ("t", "'t' + (i * 37 % 700)")] {
            let values = format!("[i IN range(1, 150) | {value}]");
            let rows = |condition: &str| {
                let query = format!(
                    "UNWIND {values} + {odd} + {values} AS v MATCH (n:N) WHERE {condition} RETURN v, n.{key}"
                );
                graph.run(&query, &Default::default()).unwrap()
            };
            let all = format!("UNWIND {values} + {odd} + {values} AS v
                UNWIND COLLECT {{ MATCH (n:N) RETURN n.{key} }} AS x WITH v, x WHERE x = v RETURN v, x");
            let (found, mut all) =
                (rows(&format!("n.{key} = v")), graph.run(&all, &Default::default()).unwrap());
            let sought = |rows: &[String]| {
                Vec::from_iter(rows.iter().map(|row| row.split(" | ").next().map(str::to_owned)))
            };
            assert_eq!(sought(&found), sought(&all));
            let mut found = found;
            [&mut found, &mut all].into_iter().for_each(|rows| rows.sort());
            assert!(found.len() > 100 && found == all);
        }
    };
    graph.write("UNWIND range(1, 600) AS i CREATE (:N {k: i % 400, t: 't' + (i % 400)})");
    graph.database.compact().unwrap();
    graph.write("MATCH (n:N) WHERE n.k % 5 = 0 SET n.k = n.k + 301, n.t = 't' + (n.k + 301)");
    compare();
    graph.write("INSERT DATA { :other a :N ; :k 74.0 ; :t 't74'@en }");
    compare();
}

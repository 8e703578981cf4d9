//! Writes in Cypher, and what each language then sees.

use super::{created, fails, once};
use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{EMPTY, lines, load};

const ALL_TRIPLES: &str = "SELECT ?s ?p ?o { ?s ?p ?o }";

#[test]
fn a_created_graph_reads_back_in_the_other_languages() {
    let graph = created(
        "CREATE (:Person {name: 'Ada', tags: ['a', 'b']})-[:KNOWS {since: 1833}]->(:Person {`~id`: 'Charles'})",
    );
    graph.check(
        "SELECT ?n ?y ?b { ?a a :Person ; :name ?n ; :KNOWS ?b {| :since ?y |} }",
        r#""Ada" | 1833 | Charles"#,
    );
    graph.check("SELECT ?t { ?a :tags ?t }", "\"a\" \n \"b\"");
    graph.check(
        "SELECT ?a.name, ?e.since, ?b MATCH (?a :Person)-[?e KNOWS]->(?b)",
        r#""Ada" | 1833 | Charles"#,
    );
}

#[test]
fn what_the_other_languages_write_reads_back_in_cypher() {
    let graph = load(&[EMPTY]);
    graph.write("INSERT DATA { :a a :Person ; :name 'Ada' ; :KNOWS :b {| :since 1833 |} }");
    graph.write("MATCH (?a)-[KNOWS]->(?b) INSERT (?b)-[KNOWS {since: 1834}]->(?a)");
    graph.check(
        "MATCH (x)-[r:KNOWS]->(y) RETURN x, labels(x), x.name, r.since, y",
        "a | [\"Person\"] | \"Ada\" | 1833 | b \n b | [] | null | 1834 | a",
    );
}

#[test]
fn temporal_values_and_points_are_literals_that_sparql_reads() {
    let graph = created(
        "CREATE ({d: date('2020-02-29'), t: datetime('2020-06-01T12:00[Europe/Paris]'),
            p: duration({days: 1, minutes: 90}), at: point({longitude: 2.35, latitude: 48.85})})",
    );
    graph.check(
        "SELECT ?d ?p (STR(?at) AS ?w) (HOURS(?t) AS ?h) { ?n :d ?d ; :t ?t ; :p ?p ; :at ?at
            FILTER(?t = '2020-06-01T10:00:00Z'^^xsd:dateTime) }",
        r#""2020-02-29"^^xsd::date | "P1DT1H30M"^^xsd::duration | "POINT(2.35 48.85)" | 12"#,
    );
    let graph = load(&[Turtle(
        ":a :born '-13798000000-01-01T00:00:00Z'^^xsd:dateTime ; :on '2020-01-31Z'^^xsd:date .",
    )]);
    graph.check(
        "MATCH (n {on: date('2020-01-31')}) RETURN n.born.year, toString(n.on + duration('P1M'))",
        r#"-13798000000 | "2020-02-29""#,
    );
}

#[test]
fn set_and_remove_replace_whatever_the_view_showed() {
    let graph = load(&[Turtle(":a a :L, :M ; :k 1, 2, :b ; :j 'x'@en . GRAPH :g { :a :k 3 }")]);
    graph.write("MATCH (n:L) SET n.k = 9, n:M REMOVE n:L, n.j");
    graph.check(ALL_TRIPLES, "a | rdf::type | M \n a | k | b \n a | k | 9");
    graph.check("ASK { GRAPH ?g { ?s ?p ?o } }", "false");
    graph.write("MATCH (n:M) SET n = {z: 1} SET n += {y: 2}, n['x'] = n.y + n.z");
    graph.check("MATCH (n:M) RETURN properties(n)", "{x: 3, y: 2, z: 1}");
}

#[test]
fn only_relationships_need_detach() {
    let graph = load(&[Turtle(":a a :L ; :k 1 . :b :p :c {| :source :d |} ; :k 2 .")]);
    assert_eq!(once(&graph, "MATCH (n:L) DELETE n").1.nodes_deleted, 1);
    fails(&graph, "MATCH (n {k: 2}) DELETE n", "DeleteConnectedNode");
    graph.check("MATCH (n {k: 2})-[r]->() RETURN r.source", "d");
    graph.write("MATCH (n {k: 2}) DETACH DELETE n");
    graph.check(ALL_TRIPLES, "");
    graph.check("MATCH (n) RETURN n", "");
}

#[test]
fn deleting_an_edge_takes_the_edges_on_it_along() {
    let graph = load(&[QuadModel("a->b :p \n @->c :source \n @@->1 :rank \n a->c :q")]);
    graph.write("MATCH ()-[r:p]->() DELETE r");
    graph.check("SELECT ?t MATCH (?s)-[TYPE(?t)]->(?o)", "q");
}

#[test]
fn a_created_node_outlives_what_is_said_of_it() {
    let graph = created("CREATE (:A {k: 1})-[:R]->()");
    graph.write("MATCH (a:A)-[r]->() REMOVE a:A, a.k DELETE r");
    graph.check("MATCH (n) RETURN count(n)", "2");
}

#[test]
fn a_statement_that_fails_changes_nothing() {
    let graph = load(&[EMPTY]);
    fails(&graph, "UNWIND [1, 0] AS x CREATE (n {k: x}) RETURN 1 / n.k", "DivisionByZero");
    fails(&graph, "CREATE (n) SET n.k = [1, null]", "InvalidPropertyType");
    fails(&graph, "CREATE (:`<no iri>`)", "not a valid IRI");
    graph.check("MATCH (n) RETURN n", "");
}

#[test]
fn each_row_sees_the_writes_for_the_rows_before() {
    let graph = created("CREATE (:C)");
    graph.write("MATCH (c:C) UNWIND range(1, 4) AS i SET c.sum = coalesce(c.sum, 0) + i");
    graph.check("MATCH (c:C) RETURN c.sum", "10");
    let (rows, changes) = once(
        &graph,
        "UNWIND ['a', 'b', 'a', 1, 1.0, 4611686018427387904, [1], 4611686018427387904, [1.0]] AS k
        MERGE (n:W {k: k}) ON CREATE SET n.times = 1 ON MATCH SET n.times = n.times + 1
        RETURN collect(n.times)",
    );
    assert_eq!((rows.as_str(), changes.nodes_created), ("[2, 1, 2, 2, 2, 2, 2, 2, 2]", 5));
}

#[test]
fn merge_finds_imported_nodes_by_any_value_and_by_name() {
    let graph =
        load(&[Turtle(":cl a :Country ; :name 'Chile'@es, 'Chili'@fr ; :code '+56'^^xsd:int .")]);
    for pattern in
        ["(n:Country {name: 'Chili'})", "(n {code: 56.0})", "(n {`~id`: '<urn:triskel:cl>'})"]
    {
        let (rows, changes) = once(&graph, &format!("MERGE {pattern} RETURN n"));
        assert_eq!((rows.as_str(), changes.nodes_created), ("cl", 0));
    }
    let (rows, changes) =
        once(&graph, "UNWIND ['pe', 'cl', 'pe'] AS id MERGE (n {`~id`: id}) RETURN n");
    assert_eq!((rows.as_str(), changes.nodes_created), ("pe; cl; pe", 1));
}

#[test]
fn foreach_writes_for_each_element() {
    let graph = created("UNWIND range(1, 4) AS i CREATE (:N {i: i})");
    graph.write(
        "MATCH (n:N) WITH n ORDER BY n.i WITH collect(n) AS ns
        FOREACH (i IN range(0, size(ns) - 2) |
            FOREACH (a IN [ns[i]] | FOREACH (b IN [ns[i + 1]] | MERGE (a)-[:NEXT]->(b) SET b.from = a.i)))
        FOREACH (x IN null | CREATE (:Never))",
    );
    graph.check(
        "MATCH (a)-[:NEXT]->(b) RETURN a.i, b.i, b.from",
        "1 | 2 | 1 \n 2 | 3 | 2 \n 3 | 4 | 3",
    );
    graph.check("MATCH (n) RETURN count(n)", "4");
}

#[test]
fn a_written_value_may_hold_a_subquery() {
    let graph = created("CREATE (a:A)-[:R]->(), (a)-[:R]->()");
    graph.write("MERGE (a:A) ON MATCH SET a.degree = COUNT { (a)--() } CREATE (:B {k: size([(a)-->(b) | b])})");
    graph.check("MATCH (a:A), (b:B) RETURN a.degree, b.k", "2 | 2");
}

#[test]
fn a_long_run_of_writing_clauses_is_flat() {
    let script =
        lines(600, |n| format!("MERGE (n{n}:N {{k: {}}}) CREATE (n{n})-[:R]->(n0)", n % 200));
    let changes = once(&load(&[EMPTY]), &script).1;
    assert_eq!((changes.nodes_created, changes.edges_created), (200, 600));
}

#[test]
fn a_write_warns_of_a_name_that_was_never_there() {
    let graph = created("CREATE (:Person)");
    let warnings = |statement| graph.start(statement, &Default::default()).unwrap().warnings();
    assert_eq!(
        warnings("MATCH (n:Persn) SET n.k = 1"),
        ["the database has no label `Persn`; did you mean `Person`?"]
    );
    assert!(
        warnings("MATCH (n:Person) DELETE n MERGE (:New) WITH 1 AS x MATCH (m:New) SET m.k = 1")
            .is_empty()
    );
}

#[test]
fn a_byte_array_is_no_string() {
    let graph = load(&[Turtle(":a :k 'AQI='^^xsd:base64Binary . :b :k 'AQI=' .")]);
    graph.write("MATCH (a {`~id`: 'a'}) CREATE ({`~id`: 'c', k: a.k})");
    graph.check(
        "MATCH (a {`~id`: 'a'}), (b {k: a.k}) WHERE a <> b RETURN b, b.k",
        r#"c | "AQI="^^xsd::base64Binary"#,
    );
}

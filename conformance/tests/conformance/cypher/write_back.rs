//! What Cypher's writes do to RDF: only the difference is written.

use std::collections::BTreeSet;

use triskel::{QueryOptions, Value};

use super::once;
use crate::check::{Graph, Loaded, load};

const TERMS: &str = r#"
    :a :name "Cat"@en, "Chat"@fr ; :city "Paris"@en, "Paris"@fr ; :price 1.50 ; :count "+07"^^xsd:int ;
       :year "2020"^^xsd:gYear ; :day "2020-01-01+02:00"^^xsd:date ; :odd "x"^^:unit ;
       :at "2020-01-01T00:00:00.000+00:00"^^xsd:dateTime ; :huge 100000000000000000000000 .
    :a :size 3.0 {| :source :census |} .
    :g { :a :label "A"@en ; :tag "x", "y" }"#;

/// Every statement, with the edges' ids.
fn everything(graph: &Loaded) -> BTreeSet<String> {
    ["MATCH (?s)-[?e TYPE(?t)]->(?o) RETURN ?s, ?t, ?o, ?e, GRAPH(?e)", "SELECT * { ?s ?p ?o }"]
        .iter()
        .flat_map(|query| graph.run(query, &QueryOptions::default()).unwrap())
        .collect()
}

#[test]
fn writing_back_what_was_read_changes_nothing() {
    let graph = load(&[
        Graph::Turtle(TERMS),
        Graph::QuadModel("b cost:\"2.50\"^^xsd::decimal text:\"Hi\"@en"),
    ]);
    let before = everything(&graph);
    for write in [
        "SET n += properties(n)",
        "SET n = properties(n)",
        "SET n = n",
        "SET n += n {.*}",
        "FOREACH (key IN keys(n) | SET n[key] = n[key])",
        "SET n.name = [x IN n.name | x + ''], n.price = n.price * 1, n.year = toString(n.year)",
    ] {
        graph.write(&format!("MATCH (n) {write}"));
        assert_eq!(everything(&graph), before, "{write}");
    }
    // A client has only the plain values.
    for row in graph.database.cypher("MATCH (n) RETURN elementId(n), properties(n)").unwrap() {
        let mut options = QueryOptions::default();
        let values: Vec<Value> = row.unwrap().into_values();
        options.parameters.extend(["id", "read"].map(String::from).into_iter().zip(values));
        graph.run("MATCH (n) WHERE elementId(n) = $id SET n = $read", &options).unwrap();
    }
    assert_eq!(everything(&graph), before);
}

/// Checks a key's values as SPARQL sees them after a write, each with its graph.
#[track_caller]
fn check_after(write: &str, key: &str, expected: &str) -> Loaded {
    let graph = load(&[Graph::Turtle(TERMS)]);
    let (_, changes) = once(&graph, &format!("MATCH (n {{`~id`: 'a'}}) {write}"));
    assert_eq!((changes.edges_created, changes.edges_deleted), (0, 0), "{write}");
    graph.database.check().unwrap();
    let query =
        format!("SELECT ?v ?g {{ {{ ?s :{key} ?v }} UNION {{ GRAPH ?g {{ ?s :{key} ?v }} }} }}");
    graph.check(&query, &expected.replace("; ", "\n"));
    graph
}

#[test]
fn only_the_difference_is_written() {
    let added = r#""Cat"@en | null; "Chat"@fr | null; "Gato" | null"#;
    let graph = check_after("SET n.name = n.name + 'Gato'", "name", added);
    graph.check("MATCH (n {name: 'Gato'}) RETURN n.name", r#"["Cat", "Chat", "Gato"]"#);
    check_after("SET n.name = ['Gato', 'Chat', 'Cat']", "name", added);
    check_after("SET n.name = 'Chat'", "name", r#""Chat"@fr | null"#);
    check_after("SET n.name = [x IN n.name WHERE x <> 'Cat']", "name", r#""Chat"@fr | null"#);
    check_after("SET n.city = 'Paris'", "city", r#""Paris"@en | null"#);
    check_after("SET n.count = 7.0", "count", "7.0 | null");
    let graph = check_after("SET n.count = [8, 7]", "count", r#"8 | null; "+07"^^xsd::int | null"#);
    graph.check("MATCH (n {count: [8, 7]}) RETURN n.count", "[8, 7]");
}

#[test]
fn a_copy_has_the_same_terms() {
    check_after(
        "SET n.title = n.name REMOVE n.name",
        "title",
        r#""Cat"@en | null; "Chat"@fr | null"#,
    );
    let years = r#""2020"^^xsd::gYear | null; "2020"^^xsd::gYear | null"#;
    check_after("CREATE (m) SET m = properties(n)", "year", years);
    check_after("UNWIND [1, 2] AS twice MERGE (:Copy {year: n.year})", "year", years);
    check_after(
        "UNWIND [1, 2] AS twice MERGE (:Copy {title: n.name})",
        "title",
        r#""Cat"@en | null; "Chat"@fr | null"#,
    );
}

#[test]
fn an_imported_list_of_nodes_can_be_written_back() {
    let graph = load(&[Graph::Wikidata(
        r#"{"type": "item", "id": "Q1", "claims": {},
            "sitelinks": {"lawiki": {"site": "lawiki", "title": "Liber", "badges": ["Q2"]}}}"#,
    )]);
    graph.check("MATCH (n) UNWIND n.sitelink::lawiki_badges AS badge RETURN count(badge)", "1");
    let before = everything(&graph);
    graph.write("MATCH (n) SET n = properties(n)");
    assert_eq!(everything(&graph), before);
    let another = "MATCH (n {`~id`: 'Q1'}) SET n.sitelink::lawiki_badges = [n]";
    let error = graph.run(another, &QueryOptions::default()).unwrap_err();
    assert!(error.to_string().contains("a property's value must be"), "{error}");
}

#[test]
fn a_new_value_goes_to_the_graph_of_the_old_ones() {
    check_after("SET n.label = 'B'", "label", r#""B" | g"#);
    check_after("SET n += {label: ['B', 'C']}", "label", r#""B" | g; "C" | g"#);
    check_after("SET n.tag = n.tag + 'z'", "tag", r#""x" | g; "y" | g; "z" | g"#);
    check_after("REMOVE n.tag", "tag", "");
    let graph = load(&[Graph::Turtle(":g { :a :k 1 } :h { :a :k 2 }")]);
    graph.write("MATCH (n {k: 1}) SET n.k = [2, 3]");
    graph.check("SELECT ?v ?g { { :a :k ?v } UNION { GRAPH ?g { :a :k ?v } } }", "2 | h\n3 | null");
}

#[test]
fn a_relationship_keeps_the_nodes_that_are_its_properties() {
    let graph = load(&[Graph::Turtle(":a :held :b {| :replaces :c ; :note 'x'@en |} .")]);
    let before = everything(&graph);
    graph.write("MATCH ()-[t:held]->() SET t = properties(t)");
    assert_eq!(everything(&graph), before);
}

#[test]
fn a_name_may_be_an_iri_without_brackets() {
    let graph = load(&[Graph::Turtle(
        "<http://ex.org/a> :k 1 . <urn:isbn:1> :k 2 . <urn:triskel:http://ex.org/p> :k 3 .",
    )]);
    for (name, k) in [("http://ex.org/a", "1"), ("urn:isbn:1", "2"), ("http://ex.org/p", "3")] {
        graph.check(&format!("MERGE (n {{`~id`: '{name}'}}) RETURN n.k"), k);
        graph.check(&format!("UNWIND ['{name}'] AS id MATCH (n {{`~id`: id}}) RETURN n.k"), k);
        graph.check(&format!("MATCH (n) WHERE n.`~id` IN ['{name}'] RETURN n.k"), k);
        graph.check(&format!("MATCH (n) WITH n, n.`~id` AS id WHERE id = '{name}' RETURN n.k"), k);
    }
    graph.write("UNWIND ['http://ex.org/new', 'http://ex.org/new', 'user:1'] AS id MERGE (n {`~id`: id}) SET n.k = 4");
    graph.check("SELECT ?n { ?n :k 4 }", "<http://ex.org/new>\nuser:1");
    graph.check("MATCH (n) RETURN count(*)", "5");
}

#[test]
fn so_may_a_label_a_type_or_a_key() {
    let graph = load(&[Graph::Turtle("PREFIX x: <http://ex.org/> x:a a x:C ; x:k 1 ; x:p x:b .")]);
    graph.check(
        "MATCH (n:`http://ex.org/C` {`http://ex.org/k`: 1})-[:`http://ex.org/p`]->() RETURN n['http://ex.org/k']",
        "1",
    );
    graph.check(
        "MATCH (`http://ex.org/a`)-[`http://ex.org/p`]->(?x) RETURN ?x",
        "<http://ex.org/b>",
    );
    graph.write("MATCH (n:x::C) SET n['http://ex.org/k'] = 2");
    graph.check("SELECT ?k { x:a x:k ?k }", "2");
}

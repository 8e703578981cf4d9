//! Inputs that other graph databases got wrong, by their public bug reports.
//!
//! Where the fault was slowness, the test bounds the rows that the plan's steps pass on.

use triskel::QueryOptions;

use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{EMPTY, check, lines, load};

/// The size of the graphs on which work is counted.
const MANY: usize = 5_000;

/// Each node has edges to two others, and reaches them all.
fn tangle() -> String {
    lines(MANY, |n| {
        format!("n{n} id:{n}\nn{n}->n{} :p\nn{n}->n{} :p", (n + 1) % MANY, n * 7 % MANY)
    })
}

#[test]
fn literals_come_back_as_they_went_in() {
    let triples =
        ":a :p '+1'^^xsd:int, '960000.06'^^xsd:float, '9999999999999999999'^^xsd:decimal .";
    let graph = load(&[Turtle(triples)]);
    graph.check(
        "SELECT ?o { :a :p ?o FILTER(?o > 0) } ORDER BY ?o",
        r#""+1"^^xsd::int
           "960000.06"^^xsd::float
           "9999999999999999999"^^xsd::decimal"#,
    );
    graph.write(&format!("DELETE DATA {{ {triples} }}"));
    graph.check("ASK { ?s ?p ?o }", "false");
}

#[test]
fn a_path_stays_within_its_graph() {
    let graph = load(&[Turtle(":g { :a :p :b . :b :p :c } :h { :c :p :d } :d :p :e .")]);
    graph.check(
        "SELECT ?g ?s ?o { GRAPH ?g { ?s :p+ ?o } }",
        "g | a | b \n g | a | c \n g | b | c \n h | c | d",
    );
    graph.check("SELECT ?o MATCH (a)=[p+]=>(?o)", "b \n c \n d \n e");
}

#[test]
fn only_a_constant_outside_the_graph_matches_at_length_zero() {
    check(EMPTY, "SELECT * { VALUES ?v { 1 } ?v :p? ?v }", "");
    check(EMPTY, "SELECT * { ?v :p* ?o FILTER(?v = :s) }", "");
    check(EMPTY, "SELECT * { :s :p* ?o }", "s");
}

#[test]
fn a_sequence_inside_exists_keeps_its_middle_apart() {
    let graph = load(&[Turtle(":m :a :x, :y ; :b :n . :x :c :k . :k :d :e . :y :c :m .")]);
    for pattern in [
        "?x ^:a/:b ?n BIND(EXISTS { ?x :c/:d :e } AS ?f)",
        "?i :a ?x . ?i :b ?n BIND(EXISTS { ?x :c ?j . ?j :d :e } AS ?f)",
    ] {
        graph.check(&format!("SELECT ?x ?n ?f {{ {pattern} }}"), "x | n | true \n y | n | false");
    }
}

#[test]
fn an_optional_takes_linear_time() {
    let graph = load(&[Turtle(&lines(MANY, |n| format!(":x{n} a :X . :y{n} a :Y ; :in :x{n} .")))]);
    graph.check_work("SELECT * { ?x a :X OPTIONAL { ?y a :Y ; :in ?x } }", MANY, 6 * MANY);
}

/// By their sizes, each of the larger types could hold all subjects of the smallest.
#[test]
fn a_join_goes_first_to_the_type_that_its_keys_hardly_meet() {
    const KEYS: usize = 6000;
    let start = lines(KEYS, |n| format!(":x{n} :start {n} ; :all {n} . :y{n} :all {n} ."));
    let rare = lines(2 * KEYS, |n| format!(":z{n} :rare {n}, -1 ."));
    let graph = load(&[Turtle(&start), Turtle(&rare), Turtle(":x7 :rare 7 .")]);
    graph.check_work("SELECT * { ?x :start ?a ; :all ?b ; :rare ?c }", 1, KEYS + 9);
}

#[test]
fn a_path_in_a_union_starts_from_the_bound_variable() {
    let tree = lines(MANY, |n| format!(":n{} :parent :n{} ; :k {n} .", n + 1, n / 2));
    let graph = load(&[Turtle(&tree), Turtle(":n3 a :T . :n4 a :T .")]);
    graph.check_work("SELECT * { ?t a :T { ?t :k ?v } UNION { ?t :parent* ?v } }", 8, 30);
}

#[test]
fn two_joined_stars_stream_in_little_memory() {
    let graph = load(&[QuadModel(&tangle())]);
    let query = "SELECT * { ?a :p* ?b . ?b :p* ?c } LIMIT 25";
    graph.check_work(query, 25, 500);
    let mut options = QueryOptions::default();
    options.memory = 1 << 20;
    assert_eq!(graph.run(query, &options).unwrap().len(), 25);
}

#[test]
fn distinct_ends_of_an_undirected_path_need_no_trails() {
    let query = "MATCH ({id: 1})-[*]-(v) RETURN DISTINCT v.id";
    let nodes = lines(10, |n| format!("n{n} id:{n}"));
    let edges = "n1->n2 :p\nn2->n3 :p\nn4->n2 :p\nn4->n5 :p\nn6->n1 :p\nn8->n9 :p";
    check(QuadModel(&(nodes + edges)), query, "2 \n 3 \n 4 \n 5 \n 6");
    load(&[QuadModel(&tangle())]).check_work(query, MANY, 4 * MANY);
}

#[test]
fn a_redundant_test_of_a_type_changes_no_count() {
    let graph =
        load(&[QuadModel("a->b :T \n b->a :T \n a->b :U \n a->a :T \n a->a :U \n c->a :T")]);
    for condition in ["", "WHERE type(r) = 'T'"] {
        let pattern = "OPTIONAL MATCH (a)-[r:T]-()<-[:U]-(a)";
        graph.check(&format!("{pattern} {condition} RETURN count(*), count(r)"), "3 | 3");
    }
}

#[test]
fn thirty_hops_on_an_empty_graph_take_no_work() {
    for hop in ["-->()", "--()", "-[:T]->()"] {
        load(&[EMPTY]).check_work(&format!("MATCH (a){} RETURN a", hop.repeat(30)), 0, 0);
    }
}

#[test]
fn a_limited_path_starts_at_its_one_node() {
    let hub = lines(MANY, |n| format!("n7->n{n} :q"));
    let graph = load(&[QuadModel(&(tangle() + &hub))]);
    graph.check_work("MATCH p = ({id: 7})-[*2]-() RETURN p LIMIT 20", 20, 200);
}

#[test]
fn awkward_turtle_files_load() {
    let joined = "# A comment.\n@prefix a: <urn:a:> . a:x :p 1 .\n@prefix a: <urn:b:> . a:x :p 2 .";
    let graph = load(&[Turtle(joined), Turtle(""), EMPTY]);
    graph.check("SELECT ?s ?o { ?s :p ?o }", "<urn:a:x> | 1 \n <urn:b:x> | 2");
}

#[test]
fn cypher_reads_values_of_different_datatypes_for_one_key() {
    check(
        Turtle(":a :time '2271.0'^^:second, '45.75'^^xsd:double ."),
        "MATCH (n) UNWIND n.time AS time RETURN time",
        "\"2271.0\" \n 45.75",
    );
}

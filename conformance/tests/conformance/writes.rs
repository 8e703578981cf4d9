//! Writes in SPARQL and DGQL, and what each language then sees.

use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{EMPTY, load};

const ALL_TRIPLES: &str = "SELECT ?s ?p ?o { ?s ?p ?o }";
const ALL_QUADS: &str = "SELECT ?g ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

#[test]
fn sparql_deletes_whatever_stands_behind_a_triple() {
    let graph = load(&[QuadModel("a :L k:1 j:2 \n a->b :p \n a->b :p \n a->c :p")]);
    graph.write("DELETE DATA { :a a :L ; :k 1 ; :j 3 ; :p :b }");
    graph.check(ALL_TRIPLES, "a | j | 2 \n a | p | c");
    graph.check("SELECT ?y MATCH (a)-[p]->(?y)", "c");
}

#[test]
fn inserting_a_visible_triple_does_nothing() {
    let graph = load(&[QuadModel("a :L k:1 \n a->b :p")]);
    graph.write("INSERT DATA { :a a :L ; :k 1, 2 ; :p :b }");
    graph.check("SELECT ?t, ?y MATCH (a)-[TYPE(?t)]->(?y)", "p | b \n k | 2");
}

#[test]
fn what_was_said_of_a_deleted_triple_stays_with_a_reifier() {
    let graph = load(&[QuadModel("a->b :p since:2020 \n @->c :source")]);
    graph.write("DELETE DATA { :a :p :b }");
    graph.check("ASK { :a :p :b }", "false");
    graph.check("SELECT ?y ?z { << :a :p :b >> :since ?y ; :source ?z }", "2020 | c");
    graph.write("INSERT DATA { :a :p :b }");
    graph.check("SELECT ?e.since, ?z MATCH (a)-[?e p]->(b), (?e)-[source]->(?z)", "2020 | c");
}

#[test]
fn an_asserted_triple_with_two_reifiers_is_two_edges() {
    let terms = ":m :held :president {| :start 2006 ; :replaces :r |} {| :start 2014 |} .";
    let inserted = load(&[EMPTY]);
    inserted.write(&format!("INSERT DATA {{ {terms} }}"));
    for graph in [load(&[Turtle(terms)]), inserted] {
        graph.check(
            "SELECT ?y MATCH (m)-[?e held]->(president), (?e)-[start]->(?y)",
            "2006 \n 2014",
        );
        graph.check(
            "MATCH ()-[e:held]->() RETURN e.start, e.replaces IS NULL",
            "2006 | false \n 2014 | true",
        );
        graph.check("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "6");
        graph.write("DELETE WHERE { ?r rdf:reifies ?t ; :start 2014 }");
        graph.check("MATCH ()-[e:held]->() RETURN e.start", "2006");
    }
}

#[test]
fn a_named_reifier_keeps_its_name() {
    let graph = load(&[Turtle(":a :p :b ~ :r {| :k 1 |} . :c :cites :r .")]);
    graph.check("SELECT ?r { ?r rdf:reifies <<( :a :p :b )>> FILTER isIRI(?r) }", "r");
    graph.check("SELECT ?x MATCH (a)-[?e p]->(b), (?x)-[cites]->(?e)", "c");
    graph.write("MATCH (a)-[?e p]->(b) DELETE ?e");
    graph.check(ALL_TRIPLES, "");
}

#[test]
fn a_request_is_atomic_and_its_operations_see_each_other() {
    let graph = load(&[EMPTY]);
    let failing = "INSERT DATA { :a :p 1 } ; DROP GRAPH :g";
    graph.check(failing, "error: the graph <urn:triskel:g> does not exist");
    graph.check(ALL_TRIPLES, "");
    graph.write("INSERT DATA { :a :p 1 } ; DELETE { ?s :p ?o } INSERT { ?s :p ?n } WHERE { ?s :p ?o BIND(?o + 1 AS ?n) }");
    graph.check(ALL_TRIPLES, "a | p | 2");
}

#[test]
fn a_template_makes_new_blank_nodes_for_each_row() {
    let graph = load(&[Turtle(":a :p 1, 2, 3 .")]);
    graph.write("INSERT { ?s :has _:b . _:b :of [] } WHERE { ?s :p [] }");
    graph.check(
        "SELECT (COUNT(DISTINCT ?b) AS ?m) (COUNT(DISTINCT ?c) AS ?n) { :a :has ?b . ?b :of ?c }",
        "3 | 3",
    );
}

#[test]
fn copying_a_missing_graph_leaves_the_destination_alone() {
    let graph = load(&[Turtle(":a :p 1 .")]);
    graph
        .check("MOVE :missing TO DEFAULT", "error: the graph <urn:triskel:missing> does not exist");
    graph.write("COPY SILENT :missing TO DEFAULT ; MOVE SILENT :missing TO :h");
    graph.check(ALL_QUADS, "null | 1");
    graph.check("SELECT ?g { GRAPH ?g { } }", "");
}

#[test]
fn an_empty_named_graph_lasts_until_it_is_dropped() {
    let graph = load(&[QuadModel("a :L k:1")]);
    graph.write("CREATE GRAPH :g ; INSERT DATA { GRAPH :h { :a :p 2 } } ; CLEAR GRAPH :h");
    graph.check("SELECT ?g { GRAPH ?g { } }", "g \n h");
    graph.check("CREATE GRAPH :g", "error: the graph <urn:triskel:g> exists already");
    graph.write("DROP ALL");
    graph.check("SELECT ?g { GRAPH ?g { } }", "");
    graph.check("SELECT ?x MATCH (?x)", "");
}

#[test]
fn dgql_inserts_edges_on_edges() {
    let graph = load(&[EMPTY]);
    let answer = graph.run(
        "INSERT (Michelle Bachelet :human {children: 1 + 2})-[?e position held {rank: normal}]->(President),
                (?e)-[replaces]->(Lagos), (?e)<-[about]-(?note {text: 'first'})
         RETURN ?e.rank, ?note.text",
        &Default::default(),
    );
    assert_eq!(answer.unwrap(), [r#""normal" | "first""#]);
    graph.check(
        "SELECT ?x.children, ?y MATCH (?x :human)-[?e]->(), (?e)-[replaces]->(?y)",
        "3 | Lagos",
    );
    graph.check("SELECT ?r { ?x ?p :President {| :replaces ?r |} }", "Lagos");
    graph.write("MATCH (:human)-[?e]->() DELETE ?e");
    graph.check("SELECT COUNT(*) MATCH ()-[?e]->()", "0");
    graph.check("MATCH (n) RETURN count(n)", "4");
}

#[test]
fn dgql_sets_and_deletes_for_each_match() {
    let graph = load(&[QuadModel("a :L k:1 \n b :L k:2 \n a->b :p")]);
    graph.write("MATCH (?x :L) WHERE ?x.k > 1 SET ?x.k = ?x.k * 10, ?x:M DELETE ?x:L, a.k");
    graph.check(ALL_TRIPLES, "a | rdf::type | L \n b | rdf::type | M \n b | k | 20 \n a | p | b");
    assert!(graph.refusal("MATCH (?x :M) DELETE ?x").contains("while it has relationships"));
    graph.write("MATCH (?x :M) DETACH DELETE ?x");
    graph.check(ALL_TRIPLES, "a | rdf::type | L");
}

#[test]
fn a_node_from_rdf_lasts_while_it_is_mentioned() {
    let graph = load(&[Turtle(":a :p :b ."), QuadModel("b k:1")]);
    graph.write("DELETE WHERE { ?s ?p ?o }");
    graph.check("SELECT ?x MATCH (?x)", "b");
}

#[test]
fn a_triple_that_is_deleted_and_inserted_at_once_is_left_as_it_is() {
    let graph = load(&[EMPTY]);
    graph.write("CREATE (a:A {list: [5, 1, 5], k: 1})-[:p {w: 1}]->(b), (a)-[:p]->(b)");
    graph.write("DELETE { ?s ?p ?o } INSERT { ?s ?p ?new } WHERE { ?s ?p ?o BIND(IF(?p = :k, 2, ?o) AS ?new) }");
    graph.check(
        "MATCH (a:A)-[r]->() RETURN a.list, a.k, r.w",
        "[5, 1, 5] | 2 | 1\n[5, 1, 5] | 2 | null",
    );
}

#[test]
fn a_triple_term_names_the_same_blank_node_once_its_edge_has_gone() {
    for write in [
        "MOVE DEFAULT TO :g ; MOVE :g TO DEFAULT",
        "DELETE WHERE { ?e :q :c } ; DELETE DATA { :a :p :b }",
    ] {
        let graph = load(&[QuadModel("a->b :p k:1 \n @->c :q k:2")]);
        graph.write(write);
        graph.check("SELECT ?k ?j { ?r rdf:reifies <<( ?e :q :c )>> ; :k ?k . ?e :k ?j }", "2 | 1");
    }
}

#[test]
fn a_write_is_ambiguous_only_if_dgql_would_find_its_node() {
    let graph = load(&[QuadModel("Chile :A k:1")]);
    let is_ambiguous =
        |text: String| graph.database.snapshot().is_ambiguous_write(&text, &Default::default());
    for rest in ["SET @.j = @.k", "SET @.j = @.k RETURN count(*)", "DETACH DELETE @"] {
        for (name, expected) in [("Chile", true), ("a", false)] {
            assert_eq!(
                is_ambiguous(format!("MATCH (@:A) {rest}").replace('@', name)),
                expected,
                "{name}: {rest}"
            );
        }
    }
}

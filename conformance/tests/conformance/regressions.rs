//! Faults that the engine once had, each with the right answer.

use crate::check::Graph::QuadModel;
use crate::check::{EMPTY, check, lines, load};

#[test]
fn an_annotated_edge_from_a_value_has_a_triple_term() {
    let graph = load(&[QuadModel("1->b :p k:2")]);
    graph.check("SELECT ?t { ?e rdf:reifies ?t }", "<<( 1 p b )>>");
    graph.check("SELECT ?p { ?e ?p :absent }", "");
}

#[test]
fn sparql_makes_no_triple_term_of_a_literal_subject() {
    check(
        EMPTY,
        "SELECT (TRIPLE(?s, :p, 2) AS ?t) { VALUES ?s { :a 1 UNDEF <<( :a :p 1 )>> } }",
        "<<( a p 2 )>> \n null \n null \n null",
    );
}

#[test]
fn a_loop_is_the_same_path_whichever_way_it_is_read() {
    let graph = load(&[QuadModel("a->a :p")]);
    for arrow in ["-[*]->", "<-[*]-", "-[*]-", "<--"] {
        for pattern in [format!("({{`~id`: 'a'}}){arrow}()"), format!("(){arrow}({{`~id`: 'a'}})")]
        {
            graph.check(&format!("MATCH p = {pattern} RETURN p"), "(a)-[:p]->(a)");
        }
    }
}

#[test]
fn a_condition_does_not_fail_on_a_row_that_the_pattern_does_not_match() {
    let others = lines(50, |n| format!("x{n}->y{n} :p\nx{n} :Person"));
    let graph =
        load(&[QuadModel(&(others + "a k:2 name:1 \n b :Person name:\"b\" \n b->a :p k:2"))]);
    // The index of `k` also holds the node `a`, which has no type and is no `Person`.
    graph.check("MATCH ()-[r {k: 2}]-(:Person) WHERE type(r) = 'p' RETURN count(*)", "1");
    graph.check(
        "MATCH ()-[r {k: 2}]-(:Person) WHERE EXISTS { WITH r WHERE type(r) = 'p' RETURN 1 } RETURN count(*)",
        "1",
    );
    graph.check("MATCH ()-[{k: 2}]-(n:Person) WHERE toUpper(n.name) = 'B' RETURN n", "b");
    graph.check("MATCH (n) WHERE toUpper(n.name) = 'B' AND n.k IS NULL RETURN n", "b");
}

#[test]
fn a_condition_fails_on_a_row_that_the_pattern_matches() {
    let graph = load(&[QuadModel("a :L name:1 on:date(\"2014-03-11\") \n a->b :p \n a->c :p")]);
    graph.check(
        "MATCH (n:L)-->(m) WHERE toUpper(n.name) = 'A' RETURN count(*)",
        "error: toUpper() cannot take an integer",
    );
    graph.check(
        "MATCH (n:L)-->(m), (o) WHERE n.on.hour = 12 RETURN m",
        "error: a date has no property `hour`",
    );
}

#[test]
fn a_filter_keeps_the_order_of_a_sort() {
    let graph = load(&[QuadModel(&lines(40, |n| format!("n{n} rank:{n} k:{}", n % 10)))]);
    for limit in ["", "LIMIT 35"] {
        let sorted = format!("MATCH (n) WITH n ORDER BY n.rank DESC {limit}");
        graph.check(&format!("{sorted} WHERE n.k = 7 RETURN collect(n.rank)"), "[37, 27, 17, 7]");
    }
    graph.check(
        "SELECT ?n { { SELECT ?n { ?n :rank ?r } ORDER BY DESC(?r) LIMIT 35 } FILTER(?n IN (:n10, :n20)) }",
        "n20 \n n10",
    );
}

#[test]
fn unbounded_trails_wait_for_a_bound_end() {
    let clique = lines(64, |n| format!("c{}->c{} :p", n / 8, n % 8));
    let graph = load(&[QuadModel(&(clique + "a :L \n a->b :p \n b->z :p"))]);
    graph.check("MATCH (:L)-->()-[*]-(end) RETURN end", "z");
}

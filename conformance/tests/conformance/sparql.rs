//! What the W3C's suites leave out or leave open.

use crate::check::Graph::Turtle;
use crate::check::{EMPTY, check, lines, load};

#[test]
fn functions_at_their_edges() {
    let graph = load(&[EMPTY]);
    for (expression, expected) in [
        ("SUBSTR('12345', 1.5, 2.6)", r#""234""#),
        ("SUBSTR('añb'@es, 0, 3)", r#""añ"@es"#),
        ("SUBSTR('abc', 0e0 / 0)", r#""""#),
        ("CONCAT('a'@en--rtl, 'b'@en--rtl)", r#""ab"@en--rtl"#),
        ("CONCAT('a'@en--rtl, 'b'@en)", r#""ab""#),
        (r"REPLACE('ab', '(a)', '$12\\$')", r#""a2$b""#),
        ("REPLACE('a.b', '.', '$', 'q')", r#""a$b""#),
        ("REPLACE('ab', 'x*', 'y')", "null"),
        ("REPLACE('ab', 'a', '$')", "null"),
        ("ROUND(-2.5)", r#""-2"^^xsd::decimal"#),
        ("ROUND(0.49999999999999994e0)", "0.0"),
        ("CEIL(-0.2)", r#""0"^^xsd::decimal"#),
        ("FLOOR(-123456789012345678901234.5)", r#""-123456789012345678901235"^^xsd::decimal"#),
        ("xsd:integer(' +07 ')", "7"),
        ("xsd:integer(-0.9e0)", "0"),
        ("xsd:integer('1.0')", "null"),
        ("xsd:byte(128)", "null"),
        ("xsd:decimal(1e0 / 0)", "null"),
        ("xsd:string(1e7)", r#""1.0E7""#),
        ("xsd:date('2020-02-29T23:00:00Z'^^xsd:dateTime)", r#""2020-02-29Z"^^xsd::date"#),
        ("xsd:date('2021-02-29')", "null"),
        ("'2020-01-31'^^xsd:date + 'P1M'^^xsd:yearMonthDuration", r#""2020-02-29"^^xsd::date"#),
        ("'2020-03-01'^^xsd:date - '2020-02-01'^^xsd:date", r#""P29D"^^xsd::dayTimeDuration"#),
        (
            "ADJUST('10:00:00Z'^^xsd:time, 'PT2H'^^xsd:dayTimeDuration)",
            r#""12:00:00+02:00"^^xsd::time"#,
        ),
        ("IRI('not absolute')", "null"),
        ("STRLANG('a', '')", "null"),
        ("STRDT('a', rdf:langString)", "null"),
        ("NOW() = NOW() && RAND() != RAND() && UUID() != UUID()", "true"),
    ] {
        graph.check(&format!("SELECT ({expression} AS ?x) {{ }}"), expected);
    }
}

#[test]
fn new_values_are_made_once_for_each_row_whatever_the_plan() {
    let graph = load(&[Turtle(&lines(50, |n| format!(":a :p {n} ; :q {} .", n % 2)))]);
    for function in ["RAND()", "UUID()", "STRUUID()", "BNODE()", "BNODE('x')"] {
        let count = |pattern: String| format!("SELECT (COUNT(DISTINCT ?v) AS ?n) {{ {pattern} }}");
        graph.check(&count(format!("?s :p [] BIND({function} AS ?v)")), "50");
        graph.check(&count(format!("?s :p [] {{ ?s :q [] BIND({function} AS ?v) }}")), "2");
        graph.check(&count(format!("?s :p [] OPTIONAL {{ BIND({function} AS ?v) }}")), "1");
    }
    // All 2,500 rows or none would pass if the condition were tested once.
    graph.check("ASK { { SELECT (COUNT(*) AS ?n) { ?s :p [], [] FILTER(RAND() < 0.5) } } FILTER(?n > 1000 && ?n < 1500) }", "true");
}

#[test]
fn an_unbound_value_spoils_a_sum_a_minimum_and_a_concatenation() {
    check(
        EMPTY,
        "SELECT (SUM(?x) AS ?a) (MIN(?x) AS ?b) (GROUP_CONCAT(?x) AS ?c) (MAX(?x) AS ?d) (COUNT(?x) AS ?e)
         { VALUES ?x { 1 UNDEF } }",
        "null | null | null | 1 | 1",
    );
}

#[test]
fn group_concat_keeps_the_order_of_a_subquery() {
    check(
        EMPTY,
        "SELECT (GROUP_CONCAT(?x; SEPARATOR = '<') AS ?all) { SELECT ?x { VALUES ?x { 2 3 1 2 } } ORDER BY ?x }",
        r#""1<2<2<3""#,
    );
}

#[test]
fn construct_gives_each_valid_triple_once() {
    check(
        Turtle(":a :p 1, :b ."),
        "CONSTRUCT { ?o :of ?s . ?s a :T . ?s ?o 1 . ?s :q ?unbound } WHERE { ?s :p ?o }",
        "b | of | a \n a | rdf::type | T \n a | b | 1",
    );
}

#[test]
fn describe_follows_blank_nodes_and_no_others() {
    let graph = load(&[Turtle(
        ":a :p :b ; :q _:x . _:x :r _:y . _:y :r _:x ; :s :b . :b :t 1 . :c :p :a .",
    )]);
    let triples = graph.run("DESCRIBE :a", &Default::default()).unwrap();
    let mut predicates: Vec<_> =
        triples.iter().map(|row| row.split(" | ").nth(1).unwrap()).collect();
    predicates.sort_unstable();
    assert_eq!(predicates, ["p", "q", "r", "r", "s"]);
    graph.check("DESCRIBE ?y :absent { :a :p ?y }", "b | t | 1");
}

#[test]
fn service_and_load_are_refused_unless_allowed() {
    let graph = load(&[EMPTY]);
    for request in ["ASK { SERVICE <urn:s> { ?s ?p ?o } }", "LOAD <urn:s>"] {
        assert!(graph.refusal(request).contains("--allow-url"), "{request}");
    }
    graph.check("SELECT ?s { SERVICE SILENT <urn:s> { ?s ?p ?o } }", "null");
}

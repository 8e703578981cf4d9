//! Tests of stored text have a quick way of their own. A term that is not stored never takes it, so
//! the same question about an empty graph tells the right answer.

use triskel::QueryOptions;

use crate::check::Graph::Turtle;
use crate::check::{EMPTY, Loaded, lines, load};

const TERMS: [&str; 20] = [
    r#""""#,
    r#""en""#,
    r#""Ab""#,
    r#""cabAB""#,
    r#""a text of more than thirty-two bytes, which ends in ab""#,
    r#""ΟΔΟΣ straße İab""#,
    r#""ab"@en"#,
    r#""AB"@en-gb"#,
    r#""Ñab"@es"#,
    r#""ab"@en--rtl"#,
    r#""a\u0000b"@eng"#,
    r#""ab"^^<urn:type>"#,
    r#""+1"^^<http://www.w3.org/2001/XMLSchema#int>"#,
    "12",
    "true",
    "<urn:ab>",
    "<http://example.com/AB>",
    "<<( <urn:a> <urn:b> <urn:c> )>>",
    r#""ab""#,
    r#""aab""#,
];

/// Each term so many times, in the files or else still in the log.
fn graphs(copies: usize) -> [Loaded; 2] {
    let triple = |n: usize| format!("<urn:triskel:s{n}> <urn:triskel:v> {} .", TERMS[n % 20]);
    let (triples, written) = (lines(copies * TERMS.len(), triple), load(&[EMPTY]));
    written.write(&format!("INSERT DATA {{ {triples} }}"));
    [load(&[Turtle(&triples)]), written]
}

fn rows(graph: &Loaded, query: &str) -> Vec<String> {
    let rows = graph.run(query, &QueryOptions::default());
    let mut rows = rows.unwrap_or_else(|error| panic!("{query}: {error}"));
    rows.sort_unstable();
    rows.dedup();
    rows
}

#[test]
fn a_stored_term_passes_the_tests_that_the_same_computed_one_does() {
    let views = "?o STR(?o) LANG(?o) LCASE(?o) UCASE(?o) LCASE(STR(?o)) STR(UCASE(?o)) \
                 UCASE(LANG(?o)) LANG(LCASE(?o)) LANG(STR(?o)) LCASE(UCASE(?o)) LANG(LANG(?o)) \
                 LCASE(COALESCE(?none,?o)) STRBEFORE(?o,'b') LANG(STRAFTER(?o,'ab')) \
                 STRAFTER(UCASE(?o),'') LANG(STRBEFORE(?o,''))";
    let tests = [
        r#"CONTAINS($, "ab")"#,
        r#"CONTAINS($, "")"#,
        r#"CONTAINS($, "ς")"#,
        r#"STRSTARTS($, "A")"#,
        r#"STRENDS($, "AB")"#,
        r#"REGEX($, "^.?ab", "i")"#,
        r#"LANGMATCHES($, "EN")"#,
        r#"LANGMATCHES($, "*")"#,
        r#"$ = "en""#,
        r#"$ != "ab""#,
        r#"$ <= "ab""#,
        "STRLEN($) = 2",
        "STRLEN($) > 15",
        r#"!CONTAINS($, "SS")"#,
    ];
    let (empty, graphs, mut passed) = (load(&[EMPTY]), [graphs(1), graphs(8)], 0);
    for view in views.split_whitespace() {
        let results = tests.iter().zip(0..).map(|(test, n)| format!("({test} AS ?r{n})"));
        let head = format!("SELECT ?o {}", Vec::from_iter(results).join(" ").replace('$', view));
        let expected = rows(&empty, &format!("{head} {{ VALUES ?o {{ {} }} }}", TERMS.join(" ")));
        for graph in graphs.as_flattened() {
            assert_eq!(rows(graph, &format!("{head} {{ ?s :v ?o }}")), expected, "{view}");
        }
        passed += expected.concat().matches("true").count();
    }
    assert!(passed > 500, "{passed}");
}

#[test]
fn filters_on_text_keep_the_right_rows() {
    for graph in graphs(8) {
        let check = |test: &str, terms: usize| {
            let query = format!("SELECT (COUNT(*) AS ?n) {{ ?s :v ?o FILTER({test}) }}");
            graph.check(&query, &(8 * terms).to_string());
        };
        check(r#"LANG(?o) = "en""#, 2);
        check(r#"LANGMATCHES(LANG(?o), "en")"#, 3);
        check(r#"CONTAINS(LCASE(?o), "ab")"#, 10);
        check(r#"CONTAINS(LCASE(STR(?o)), "ab")"#, 13);
        check(r#"STRSTARTS(LCASE(?o), "οδος ")"#, 1);
        check("STRLEN(?o) = 3", 3);
        check("?s != ?o", 20);
        check("?s = ?o", 0);
    }
}

#[test]
fn cypher_sees_a_tagged_text_as_its_string() {
    let graph = load(&[Turtle(r#":a :v "Ab"@en . :b :v "AB" . :c :v "abc" . :d :w 1, 2 ."#)]);
    let check = |test: &str, count| {
        graph.check(&format!("MATCH (n) WHERE {test} RETURN count(*)"), count);
    };
    check("toLower(n.v) = 'ab'", "2");
    check("toUpper(n.v) CONTAINS 'BC'", "1");
    check("size(n.v) < 3", "2");
    check("size(n.w) = 2", "1");
    let refusal = graph.refusal("MATCH (n) WHERE toLower(n.w) = 'a' RETURN n");
    assert!(refusal.contains("toLower() cannot take"), "{refusal}");
}

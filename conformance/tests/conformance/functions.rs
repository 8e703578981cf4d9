//! The library's functions and procedures, from all three languages.

use std::fmt::Write;

use triskel::QueryOptions;

use crate::check::{EMPTY, Graph, check, functions, load};

const PEOPLE: Graph = Graph::QuadModel(
    "ann :Person name:\"Ann\" age:30\nbob :Person name:\"Bob\" age:40\nrex :Dog name:\"Rex\"\nann->bob :knows\n",
);

#[test]
fn sparqls_string_functions_respect_tags() {
    let graph = load(&[EMPTY]);
    for (call, expected) in [
        ("UCASE('ñu'@es)", "\"ÑU\"@es"),
        ("STRLEN('ñu')", "2"),
        ("STRLEN(1)", "null"),
        ("TRIPLE(:a, :b, call:split('a b', ' '))", "null"),
        ("LANG('a'@ar--rtl)", "\"ar\""),
        ("LANGMATCHES('en-GB', 'EN')", "true"),
        ("LANGMATCHES('eng', 'en')", "false"),
        ("STR('+1'^^xsd:int)", "\"+1\""),
        ("YEAR('1999-12-31T23:00:00-05:00'^^xsd:dateTime)", "1999"),
        ("REGEX('Kami'@en, '^ka.*i$', 'i')", "true"),
        ("REGEX('abc', 'a.c', 'q')", "false"),
        ("REGEX('e', '[a-z-[aeiou]]')", "false"),
        ("REGEX('a', '(')", "null"),
        ("REGEX('a', 'a', 'z')", "null"),
        ("REGEX('a#b', 'a # b', 'x')", "true"),
        ("STR(ABS(-1.50))", "\"1.5\""),
    ] {
        let prefix = "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";
        graph.check(&format!("{prefix} SELECT ({call} AS ?x) {{}}"), expected);
    }
    assert!(graph.refusal(r"ASK { FILTER(REGEX('aa', '(a)\\1')) }").contains("backreferences"));
    graph.check(
        "RETURN 'abc' =~ 'a|b', 'abc' =~ '(?i)A.*', CASE 'a' WHEN =~ '.' THEN 1 END",
        "false | true | 1",
    );
}

#[test]
fn a_function_refuses_arguments_that_do_not_fit() {
    let graph = load(&[EMPTY]);
    for name in ["size", "labels", "toUpper", "nodes", "keys"] {
        let refusal = graph.refusal(&format!("UNWIND [1] AS x RETURN {name}(x)"));
        assert_eq!(refusal, format!("{name}() cannot take an integer"));
        graph.check(&format!("RETURN {name}(null)"), "null");
    }
    assert_eq!(graph.refusal("UNWIND [1, 'a'] AS x RETURN sqrt(x)"), "sqrt() cannot take a string");
}

#[test]
fn aggregates_count_a_row_as_often_as_it_occurs() {
    // Each value is in two rows, which the planner makes one of twice the weight.
    let graph = load(&[Graph::QuadModel("a->b :t\na->c :t\n")]);
    for (call, values, expected) in [
        ("COUNT(*)", "UNDEF 1", "4"),
        ("COUNT(?x)", "UNDEF 1", "2"),
        ("STR(SUM(?x))", "1 0.25", "\"2.5\""),
        ("SUM(?x)", "'a' 1", "null"),
        ("STR(AVG(?x))", "1 2", "\"1.5\""),
        ("AVG(?x)", "", "0"),
        ("STR(MIN(?x))", "2 +1", "\"+1\""),
        ("SAMPLE(?x)", "UNDEF 1", "1"),
        ("GROUP_CONCAT(?x)", "1", "\"1 1\""),
        ("call:sum(?x)", "9223372036854775807 -9223372036854775807", "0"),
        ("call:avg(?x)", "1 2 UNDEF", "1.5"),
        ("call:max(?x)", "'a' 1 UNDEF", "1"),
        ("call:collect(?x)", "1 UNDEF", "[1, 1]"),
        ("call:collect(DISTINCT ?x)", "1", "[1]"),
        ("call:percentileDisc(?x, 0.5)", "3 1 2", "2"),
        ("call:stDevP(?x)", "1 3", "1.0"),
    ] {
        graph.check(
            &format!("SELECT ({call} AS ?r) {{ VALUES ?x {{ {values} }} :a :t [] }}"),
            expected,
        );
    }
}

#[test]
fn each_language_calls_the_functions_of_the_others() {
    let graph = load(&[PEOPLE]);
    let expected = "\"nnA\" | 2.0 | \"n\" | [\"Person\"]";
    graph.check(
        "MATCH (x {name: 'Ann'}) RETURN reverse(x.name), sqrt(4), strAfter(x.name, 'n'), labels(x)",
        expected,
    );
    graph.check("MATCH (?x {name: \"Ann\"}) RETURN reverse(?x.name), sqrt(4), STRAFTER(?x.name, \"n\"), labels(?x)", expected);
    graph.check(
        "SELECT (call:reverse(?n) AS ?a) (call:sqrt(4) AS ?b) (STRAFTER(?n, 'n') AS ?c) (call:labels(?x) AS ?d)
         { ?x :name ?n FILTER(?n = 'Ann') }",
        expected,
    );
    graph.check(
        "MATCH (?x :Person) RETURN stDevP(?x.age), point.distance(null, null)",
        "5.0 | null",
    );
}

#[test]
fn a_name_that_two_languages_share_keeps_the_meaning_of_each() {
    let graph = load(&[PEOPLE]);
    graph.check(
        "SELECT (REPLACE('a.b', '.', '-') AS ?x) (call:replace('a.b', '.', '-') AS ?y) {}",
        "\"---\" | \"a-b\"",
    );
    graph.check(
        "RETURN replace('a.b', '.', '-'), sparql.replace('a.b', '.', '-')",
        "\"a-b\" | \"---\"",
    );
    graph.check("MATCH (?x :Dog) RETURN replace(\"a.b\", \".\", \"-\")", "\"a-b\"");
}

#[test]
fn an_argument_that_does_not_fit_is_an_error_of_the_calling_language() {
    let graph = load(&[PEOPLE]);
    graph.check("SELECT ?o { :ann ?p ?o FILTER(call:toUpper(?o) = 'ANN') }", "\"Ann\"");
    graph.check("MATCH (?x :Dog) RETURN sqrt(?x.name)", "null");
}

#[test]
fn each_language_calls_procedures() {
    let graph = load(&[PEOPLE]);
    for query in [
        "CALL db.labels() YIELD label",
        "CALL db.labels() YIELD ?label",
        "SELECT ?l CALL db.labels() YIELD label AS ?l",
        "SELECT * { (?label) call:db.labels () }",
        "SELECT * { ?label <urn:triskel:call:db.labels> () }",
    ] {
        graph.check(query, "\"Dog\"\n\"Person\"");
    }
    graph.check("ASK { ('Dog') call:db.labels () }", "true");
    graph.check("ASK { ('Cat') call:db.labels () }", "false");
    graph.check("SELECT ?x { ?x :name ?n . (?n) call:db.labels () }", "");
    graph.check("MATCH (?x :Dog) CALL db.propertyKeys() YIELD ?propertyKey WHERE ?propertyKey != \"age\" RETURN ?x, ?propertyKey", "rex | \"name\"");
    graph.check("CALL db.ping() YIELD ?success MATCH (?x :Dog) RETURN ?x, ?success", "rex | true");
    graph.check("SELECT ?x { ?x a :Dog . () call:db.awaitIndexes (1) }", "rex");
}

#[test]
fn a_wrong_call_is_refused_with_what_was_probably_meant() {
    let graph = load(&[PEOPLE]);
    for (query, expected) in [
        ("SELECT (call:revers('a') AS ?x) {}", "did you mean `call:reverse`?"),
        ("MATCH (?x) RETURN revers(?x)", "did you mean `reverse`?"),
        ("SELECT * { (?l) call:db.label () }", "did you mean `call:db.labels`?"),
        ("CALL db.label() YIELD ?label", "did you mean `db.labels`?"),
        ("CALL db.labels() YIELD ?lable", "did you mean `label`?"),
        ("SELECT * { (?a ?b) call:db.labels () }", "db.labels() has fewer outputs"),
        ("SELECT (call:left('a') AS ?x) {}", "left(text :: STRING, length :: INTEGER) :: STRING"),
        ("SELECT * { FILTER(call:stDev(1) > 0) }", "an aggregate cannot stand here"),
        ("CALL db.awaitIndexes(?x) MATCH (?x) RETURN ?x", "unknown variable ?x"),
        ("CALL load.csv('file:///a.csv', true, '::')", "must be one ASCII character"),
        ("RETURN db.labels()", "that is a procedure"),
    ] {
        let refusal = graph.refusal(query);
        assert!(refusal.contains(expected), "{query}: {refusal}");
    }
}

#[test]
fn a_volatile_item_before_in_is_computed_once() {
    let rows = "VALUES ?a { 1 2 3 4 5 6 7 8 } VALUES ?b { 1 2 3 4 5 6 7 8 }";
    check(
        EMPTY,
        &format!("SELECT (COUNT(*) AS ?n) {{ {rows} FILTER(FLOOR(RAND() * 2) IN (0, 1)) }}"),
        "64",
    );
}

/// No kernel may panic, whatever it is given, and no function may be out of any language's reach.
#[test]
fn every_function_takes_any_arguments_in_every_language() {
    let (graph, options) = (load(&[PEOPLE]), QueryOptions::default());
    let values =
        "UNWIND [null, true, -1, 0.5, '', 'a', [], [1, 'a'], {}, {x: 1}, date(), n, r, p] AS";
    for (name, callee) in functions().functions() {
        let name = if functions().find(name, triskel_ir::Rules::PropertyGraph).as_ref()
            == Some(callee)
            || callee.rules != triskel_ir::Rules::Rdf
        {
            name.to_owned()
        } else {
            format!("sparql.{name}")
        };
        let (least, most) = callee.signature.arity();
        for count in least..=most.min(4) {
            let args = |all: [&str; 4]| all[..count].join(", ");
            let sparql = format!(
                "SELECT (call:{name}({}) AS ?r) {{ ?s ?p ?o }}",
                args(["?o", "?s", "?o", "?o"])
            );
            let dgql = format!(
                "MATCH (?s)-[?e]->(?o) RETURN {name}({})",
                args(["?s.name", "?e", "?s.age", "?o"])
            );
            for query in [sparql, dgql] {
                // Only a fault of the text has a position.
                let fault =
                    graph.run(&query, &options).err().filter(|error| error.position().is_some());
                assert!(fault.is_none(), "{query}: {fault:?}");
            }
            for at in 0..14 {
                let call = format!("{name}({})", args([&format!("all[{at}]"), "b", "b", "b"]));
                let all = &values[7..values.len() - 3];
                let cypher = format!(
                    "MATCH p = (n)-[r]->() WITH {all} AS all, n, r, p {values} b RETURN {call}"
                );
                let fault =
                    graph.run(&cypher, &options).err().filter(|error| error.position().is_some());
                assert!(fault.is_none(), "{cypher}: {fault:?}");
            }
        }
    }
}

#[test]
fn show_lists_the_catalogue() {
    let graph = load(&[EMPTY]);
    graph.check(
        "SHOW FUNCTIONS YIELD name, signature, language WHERE toLower(name) = 'ceil' RETURN signature, language",
        "\"ceil(x :: FLOAT) :: FLOAT\" | \"Cypher\"\n\"CEIL(x :: ANY) :: NUMBER\" | \"SPARQL\"",
    );
    graph.check(
        "SHOW PROCEDURES YIELD name, signature WHERE name = 'db.labels' RETURN signature",
        "\"db.labels() :: (label :: STRING)\"",
    );
}

/// With `UPDATE_DOCS` set, this writes the list and does not compare it.
#[test]
fn the_manual_lists_the_catalogue() {
    const START: &str = "<!-- The rest is written from the catalogue: UPDATE_DOCS=1 cargo test --workspace the_manual_lists -->\n";
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/functions.md");
    let written = std::fs::read_to_string(path).unwrap();
    let mut page = written.split_inclusive(START).next().unwrap().to_owned();
    let firsts = functions().functions().filter(|(name, callee)| *name == callee.name());
    let mut all = Vec::from_iter(firsts.map(|entry| entry.1).chain(functions().procedures()));
    all.sort_by_key(|callee| (callee.is_table(), callee.topic));
    for topic in all.chunk_by(|a, b| a.topic == b.topic) {
        let kind = if topic[0].is_table() { "Procedures" } else { "Functions" };
        writeln!(
            page,
            "\n## {kind}: {}\n\n| signature | what it gives |\n|---|---|",
            topic[0].topic
        )
        .unwrap();
        for callee in topic {
            let aliases: String =
                callee.signature.names().skip(1).map(|name| format!(" Also `{name}`.")).collect();
            let signature = callee.signature.to_string().replace('|', "\\|");
            writeln!(page, "| `{signature}` | {}{aliases} |", callee.signature.description())
                .unwrap();
        }
    }
    match std::env::var_os("UPDATE_DOCS") {
        Some(_) => std::fs::write(path, page).unwrap(),
        None => assert!(written == page, "docs/functions.md is out of date; see the comment in it"),
    }
}

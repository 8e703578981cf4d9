//! Deep, huge and endless queries. Each is refused or stopped, and the database answers the next.

use std::time::Duration;

use triskel::{ErrorKind, QueryOptions, Value};

use crate::check::Graph::QuadModel;
use crate::check::{Loaded, lines, load};

fn graph() -> Loaded {
    load(&[QuadModel("a :L k:1 \n a->b :p \n b->a :p")])
}

/// So many copies of an item, in which `#` becomes the copy's number.
fn many(count: usize, item: &str, separator: &str) -> String {
    Vec::from_iter((0..count).map(|at| item.replace('#', &at.to_string()))).join(separator)
}

/// A Cypher expression for a string of 2 to some power `a`s.
fn doubled(times: usize) -> String {
    format!("reduce(s = 'a', i IN range(1, {times}) | s + s)")
}

/// SPARQL that binds `?s0` to one `a`, and each later `?sN` to twice as many.
fn doublings(times: usize) -> String {
    let double = |at| format!("BIND(CONCAT(?s{at}, ?s{at}) AS ?s{})", at + 1);
    format!("BIND('a' AS ?s0) {}", lines(times, double))
}

/// Checks that a query fails in some way and with some words, and that the next one runs.
#[track_caller]
fn check(graph: &Loaded, query: &str, options: &QueryOptions, kind: ErrorKind, words: &str) {
    let Err(error) = graph.run(query, options) else { panic!("no error from {query:.200}") };
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "{query:.200}\n{error:.300}"
    );
    graph.check("MATCH (n) RETURN count(*)", "2");
}

#[track_caller]
fn check_limits(cases: &[(String, &str)]) {
    let graph = graph();
    for (query, words) in cases {
        check(&graph, query, &QueryOptions::default(), ErrorKind::Limit, words);
    }
}

#[test]
fn a_deep_query_is_refused() {
    let nest = |open: &str, middle, close: &str| open.repeat(9_000) + middle + &close.repeat(9_000);
    check_limits(&[
        (format!("RETURN {}", nest("[", "1", "]")), "64 levels of nesting"),
        (format!("RETURN 1{}", " + 1".repeat(9_000)), "128 operators on top of each other"),
        (format!("SELECT {} MATCH (a)", nest("(", "1", ")")), "64 levels of nesting"),
        (format!("ASK {}", nest("{", "", "}")), "nested more than 64 deep"),
        (format!("ASK {{ FILTER({}1{}) }}", "!(".repeat(40), ")".repeat(40)), "nested too deeply"),
        (format!("ASK {{ {} }}", many(500, "BIND(1 AS ?v#)", " ")), "128 operators deep"),
        (format!("DESCRIBE {}", many(10_001, ":a#", " ")), "10000 operators and groups"),
        ("RETURN reduce(s = [], i IN range(1, 999) | [s])".into(), "128 levels of nesting"),
        ("SELECT * MATCH (a)=[((p{99}){99}){99}]=>(?b)".into(), "steps in a path"),
        ("SELECT * MATCH (a)=[(p?){4000}]=>(?b)".into(), "the path is too large"),
    ]);
}

#[test]
fn a_wide_query_is_refused() {
    check_limits(&[
        (format!("MATCH (a){} RETURN a", "-->()".repeat(5_001)), "10000 variables"),
        (format!("SELECT {} {{}}", many(10_001, "?v#", " ")), "10000 variables"),
        (format!("SELECT ?a MATCH (?a {{{}}})", many(10_001, "k#: 1", ",")), "10000 variables"),
        (format!("MATCH (a{}) SET a.k = 2", many(20_001, ":L#", "")), "20000 triples, nodes"),
        (format!("MATCH (a) RETURN {}", many(10_001, "a AS c#", ",")), "10000 columns"),
        (format!("MATCH (a) RETURN a ORDER BY {}", many(1_001, "a.k#", ",")), "1000 keys"),
        (format!("ASK {{}} HAVING {}", many(1_001, "(SUM(#))", " ")), "1000 aggregates"),
    ]);
}

#[test]
fn a_huge_value_or_regular_expression_is_refused() {
    let matches = |pattern: String| format!("RETURN 'a' =~ '{pattern}'");
    check_limits(&[
        (format!("RETURN size({})", doubled(60)), "string is longer than 64 MiB"),
        (format!("WITH {} AS s RETURN replace(s, 'a', s)", doubled(14)), "longer than 64 MiB"),
        ("RETURN size(range(1, 20000000))".into(), "list or map takes more than 640 MiB"),
        (matches("a".repeat(40_000)), "32768 bytes"),
        (matches("(a)".repeat(300)), "200 capturing groups"),
        (matches("(?:".repeat(300) + &")".repeat(300)), "250 levels of nesting"),
        (matches("(?iu)".to_owned() + &r"[\pL]".repeat(99)), "50 classes beyond ASCII"),
        ("ASK { FILTER REGEX('a', '((a{999}){999}){999}') }".into(), "10 MiB once it is compiled"),
        (
            format!("SELECT (REPLACE(?s18, '.{{999}}', '') AS ?x) {{ {} }}", doublings(18)),
            "the length of a text times",
        ),
    ]);
}

#[test]
fn a_large_search_gives_the_same_answers() {
    let graph = graph();
    for (pattern, expected) in [("a*", "true"), ("a*b", "false"), ("b.*", "false")] {
        graph.check(&format!("RETURN {} =~ '{pattern}|c{{999}}'", doubled(16)), expected);
    }
}

#[test]
fn what_a_text_stands_for_is_held_to_the_memory_limit() {
    let (graph, long) = (graph(), "x".repeat(20_000));
    let mut options = QueryOptions::default();
    options.memory = 4_000_000;
    let sparql = options.clone();
    options.parameters.insert("long".into(), Value::String(long.clone()));
    let (numbers, groups) = (many(999, "#", ","), many(999, "GRAPH ?g {}", " "));
    for query in [
        format!("PREFIX a: <urn:{long}> ASK {{ VALUES ?a {{ {} }} }}", many(999, "a:", " ")),
        format!("BASE <urn:a/{long}> ASK {{ VALUES ?a {{ {} }} }}", many(999, "<>", " ")),
        format!("INSERT DATA {{ <urn:{long}> :p {numbers} }}"),
        format!("INSERT DATA {{ <urn:{long}> {} }}", many(999, ":p #", ";")),
        format!("INSERT DATA {{ :a <urn:{long}> {numbers} }}"),
        format!("INSERT DATA {{ GRAPH <urn:{long}> {{ {} }} }}", many(999, ":a :p #", " . ")),
        format!("ASK {{ ?a {} {numbers} }}", many(999, ":p", "/")),
        format!("ASK {{ '{long}' {} ?b }}", many(999, ":p", "|")),
        format!("ASK FROM NAMED <urn:{long}> {{ {groups} }}"),
        format!("PREFIX a: <urn:{long}> ASK {{ {} }}", many(999, "SERVICE ?s {}", " ")),
        format!("ASK {{ VALUES ?a {{ {} }} }}", many(99_999, "#", " ")),
        format!("ASK {{ {} FILTER(?s40) }}", doublings(40)),
    ] {
        check(&graph, &query, &sparql, ErrorKind::Memory, "limit of 4 MB");
    }
    for query in [
        format!("RETURN size([{}])", many(99_999, "#", ",")),
        format!("RETURN size([{}])", many(999, "$long", ",")),
        format!("SELECT ?a MATCH (?a) WHERE {}", many(999, "?a == $long", " OR ")),
        format!("SELECT * MATCH ({long} {})", many(999, ":L#", " ")),
        format!("INSERT ($long {})", many(999, ":L#", " ")),
        format!("WITH $long AS s RETURN size([{}])", many(999, "s", ",")),
        format!("WITH $long AS s RETURN size([{}])", many(999, "s + s", ",")),
        "RETURN size(reduce(s = [1], i IN range(1, 60) | [s, s]))".into(),
        format!("MATCH (a){} RETURN count(*)", many(1_500, "-[r#:q]->()", "")),
    ] {
        check(&graph, &query, &options, ErrorKind::Memory, "limit of 4 MB");
    }
}

#[test]
fn a_large_write_fits() {
    let graph = graph();
    graph.write(&format!("INSERT DATA {{ :s {} }}", many(12_000, ":q _:b#", " ; ")));
    graph.write(&format!("CREATE {}", many(12_000, "(n#:M)", ",")));
    graph.check(
        "MATCH (n:M) WITH count(*) AS m MATCH ()-[:q]->() RETURN m, count(*)",
        "12000 | 12000",
    );
}

/// Texts that are refused for a fault at their very end, unless they are stopped before.
fn long_texts() -> [String; 4] {
    [
        format!("RETURN [{}] )", "1,".repeat(2_000_000) + "1"),
        format!("SELECT {} )", "?a,".repeat(2_000_000)),
        format!("INSERT DATA {{ {} ) }}", ":a :p 1 . ".repeat(8_000)),
        format!(
            "PREFIX a: <a:{}> ASK {{ VALUES ?a {{ {} ) }} }}",
            "a".repeat(9_000),
            "a: ".repeat(999)
        ),
    ]
}

#[test]
fn a_time_out_stops_the_parsing() {
    let (graph, mut options) = (graph(), QueryOptions::default());
    options.timeout = Some(Duration::from_millis(1));
    for query in long_texts() {
        check(&graph, &query, &options, ErrorKind::Timeout, "time-out of 0.001 s");
    }
}

#[test]
fn a_cancelled_query_is_not_parsed() {
    let (graph, options) = (graph(), QueryOptions::default());
    options.cancel.cancel();
    for query in ["RETURN )", "SELECT ?a )", "ASK { )"] {
        check(&graph, query, &options, ErrorKind::Cancelled, "cancelled");
    }
}

/// Each of these would take minutes, nearly all of that within one row.
#[test]
fn a_time_out_stops_an_endless_expression_or_plan() {
    let (graph, mut options) = (graph(), QueryOptions::default());
    options.timeout = Some(Duration::from_millis(200));
    let noise = "reduce(s = '', i IN range(1, 999) | s + toString(rand()))";
    let long = doubled(20);
    for query in [
        "WITH range(1, 99999) AS l RETURN size([i IN l WHERE [i] IN l])".into(),
        "WITH range(1, 99999) AS l UNWIND l AS i RETURN count(l = l + i)".into(),
        "WITH range(1, 9999) AS l RETURN any(a IN l WHERE any(b IN l WHERE b IN [c IN l | -c]))"
            .into(),
        format!("WITH {long} AS s RETURN split(s, [i IN range(1, 99999) | 'ab'])"),
        format!(
            "WITH {noise} AS t RETURN reduce(s = t, i IN range(1, 8) | s + s) =~ '.*[0-4][0-9.]{{5000}}x'"
        ),
        format!("SELECT (REPLACE(?s20, 'a*b|a', 'c') AS ?x) {{ {} }}", doublings(20)),
        format!("MATCH (a){} RETURN count(*)", "-[:p]-()".repeat(2_000)),
        format!("ASK {{ {} }}", many(4_000, "?a ?p ?b# . ?b# ?q ?c#", " . ")),
    ] {
        check(&graph, &query, &options, ErrorKind::Timeout, "time-out");
    }
}

//! A key with several values: a test holds if it holds for one of them.

use super::created;
use crate::check::{Graph, Loaded, lines, load};

fn graph() -> Loaded {
    load(&[Graph::Turtle(
        r#":a :n 1, 5 ; :name "Cat"@en, "Chat noir"@fr ; :on true, false ; :ref "a", "c" ;
              :day "2019-01-01"^^xsd:date, "2021-01-01"^^xsd:date .
           :b :n 5 ; :name "Dog"@en ; :on false .
           :c :n 2 ; :name "Catfish" ."#,
    )])
}

/// Checks the nodes that meet a condition: in a pattern, after a WITH and as a projected value.
#[track_caller]
fn check(graph: &Loaded, condition: &str, expected: &str) {
    let expected: Vec<_> = expected.split_whitespace().collect();
    for middle in [
        format!("WHERE {condition}"),
        format!("WITH n LIMIT 10 WHERE {condition}"),
        format!("WITH n, {condition} AS holds WHERE holds"),
    ] {
        let query = format!("MATCH (n) {middle} RETURN n");
        graph.check(&query, &expected.join("\n"));
    }
}

#[test]
fn a_test_holds_if_it_holds_for_one_value() {
    let graph = graph();
    for (condition, expected) in [
        ("n.n = 5", "a b"),
        ("n.n >= 5", "a b"),
        ("2 > n.n", "a"),
        ("n.n <> 5", "c"),
        ("NOT n.n < 2", "b c"),
        ("n.n > 2 AND n.n < 4", "a"),
        ("2 < n.n < 4", "a"),
        ("n.n IN [5]", "a b"),
        ("n.n IN range(3, 99)", "a b"),
        ("5 IN n.n", "a b"),
        ("NOT 1 IN n.n", "b c"),
        ("5 IN [n.n, 0]", "a b"),
        ("n['n'] = 1", "a"),
        ("n.name CONTAINS 'noir'", "a"),
        ("n.name STARTS WITH 'Cat'", "a c"),
        ("n.name ENDS WITH 'at'", "a"),
        ("n.name =~ 'Ch.*'", "a"),
        ("'a Cat' CONTAINS n.name", "a"),
        ("n.on", "a"),
        ("n.day > date('2020-01-01')", "a"),
        ("CASE n.n WHEN 1 THEN true ELSE false END", "a"),
        ("any(key IN keys(n) WHERE n[key] CONTAINS 'noir')", "a"),
    ] {
        check(&graph, condition, expected);
    }
}

#[test]
fn that_holds_through_functions_and_maps() {
    let graph = graph();
    for (condition, expected) in [
        ("toLower(n.name) = 'cat'", "a"),
        ("toUpper(trim(n.name)) CONTAINS 'CAT'", "a c"),
        ("toLower(n.name) <> 'cat'", "b c"),
        ("toString(n.n) = '5'", "a b"),
        ("coalesce(n.name, '') STARTS WITH 'Ch'", "a"),
        ("left(n.name, 2) IN ['Ch', 'Do']", "a b"),
        ("'noir' IN split(n.name, ' ')", "a"),
        ("split(n.name, ' ')[0] = 'Chat'", "a"),
        ("last(split(n.name, ' ')) STARTS WITH 'Cat'", "a c"),
        ("size(split(n.name, ' ')) = 2", "a"),
        ("'Chat' IN split(n.name, ' ')[..1]", "a"),
        ("NOT 'x' IN split(n.name, ' ')[5..]", "a b c"),
        ("char_length(n.name) = 3", "a b"),
        ("n.n * 2 + 1 = 11", "a b"),
        ("n.n + 1 > 5", "a b"),
        ("n.n + n.n = 6", "a"),
        ("-n.n = -1", "a"),
        ("'<' + n.name + '>' = '<Cat>'", "a"),
        ("n.name || '!' = 'Cat!'", "a"),
        ("n.day.year = 2021", "a"),
        ("properties(n).n = 1", "a"),
        ("n {.*}.n = 1", "a"),
    ] {
        check(&graph, condition, expected);
    }
    graph.check(
        "MATCH (n {n: 1}) RETURN toLower(n.name), n.n * 2 + 1",
        r#"["cat", "chat noir"] | [3, 11]"#,
    );
}

#[test]
fn that_holds_wherever_the_values_are_carried() {
    let graph = graph();
    for middle in [
        "WITH n, n.n AS v",
        "WITH DISTINCT n, n.n AS v",
        "WITH n, n.n AS v, count(*) AS rows",
        "CALL (n) { RETURN n.n AS v UNION RETURN 0 AS v } WITH n, v",
        "WITH n, collect(n.n) AS all UNWIND all AS v WITH n, v",
        "SET n.seen = true WITH n, n.n AS v",
    ] {
        for condition in ["v = 5", "v >= 5", "5 IN v", "abs(v) IN [5]"] {
            graph.check(&format!("MATCH (n) {middle} WHERE {condition} RETURN n"), "a\nb");
        }
    }
    graph.check("MATCH (n {n: 1}), (m) WHERE m.n = n.n RETURN m", "a\nb");
    graph.check("MATCH (n {n: 2}), (m) WHERE m.n < n.n RETURN m", "a");
    graph.check("MATCH (n {n: 1}), (m) WHERE m.`~id` = n.ref RETURN m", "a\nc");
    graph.check("MATCH (n {n: 1}), (m) WHERE elementId(m) IN n.ref RETURN m", "a\nc");
}

#[test]
fn where_a_list_is_expected_they_are_one() {
    let graph = graph();
    graph.check(
        "MATCH (n {n: 1}) RETURN n.n, size(n.name), n.n[1], tail(n.n), n.n + 7, [x IN n.n | -x]",
        "[1, 5] | 2 | 5 | [5] | [1, 5, 7] | [-1, -5]",
    );
    graph.check("MATCH (n {n: 1}) UNWIND n.n AS x RETURN x", "1\n5");
    check(&graph, "n.n = [1, 5]", "a");
    check(&graph, "n.n IN [[1, 5]]", "a");
    check(&graph, "n.n = [5]", "");
    graph.check(
        "MATCH (n) RETURN n, rdf.values(n, 'n'), rdf.values(n, 'urn:triskel:ref')",
        r#"a | [1, 5] | ["a", "c"]
           b | [5] | []
           c | [2] | []"#,
    );
}

#[test]
fn a_stored_list_keeps_the_rules_of_cypher() {
    let graph = created("CREATE ({`~id`: 'a', n: [1, 5]})");
    for (condition, expected) in
        [("n.n = 5", ""), ("n.n >= 5", ""), ("n.n IN [5]", ""), ("5 IN n.n", "a")]
    {
        check(&graph, condition, expected);
    }
    // Beside another value, its elements are values of the key.
    graph.write("INSERT DATA { :a :n 0 }");
    check(&graph, "n.n >= 5", "a");
}

#[test]
fn a_long_list_is_searched_for_each_value() {
    let graph =
        load(&[Graph::Turtle(&lines(300, |at| format!(":n{at} :k {at}, {} .", at + 1000)))]);
    graph.check(
        "MATCH (n) WITH collect(n.k) AS all MATCH (m) WHERE m.k[1] IN all RETURN count(*)",
        "300",
    );
    graph.check("WITH range(1100, 1199) AS all MATCH (n) WHERE n.k IN all RETURN count(*)", "100");
}

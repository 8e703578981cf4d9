//! Results that Neo4j's manual or its source settles, and that the TCK does not test.

use triskel::Value;

use super::fails;
use crate::check::{EMPTY, check, load};

#[test]
fn round_works_on_decimal_digits() {
    for (arguments, expected) in [
        ("1.1 + 0.3, 2", "1.4"),
        ("1.005, 2", "1.01"),
        ("-1.55, 1", "-1.6"),
        ("-1.5", "-1.0"),
        ("0.49999999999999994", "0.0"),
        ("-0.001, 2", "0.0"),
        ("9.995, 2", "10.0"),
        ("1.1 + 0.3, 2, 'UP'", "1.41"),
        ("1.1 + 0.3, 2, 'FLOOR'", "1.4"),
        ("-1.21, 1, 'CEILING'", "-1.2"),
        ("0.25, 1, 'HALF_EVEN'", "0.2"),
        ("0.35, 1, 'HALF_EVEN'", "0.4"),
        ("0.25, 1, 'HALF_DOWN'", "0.2"),
        ("1e300, 2", "1e300"),
        ("1.5e-300, 300", "2e-300"),
    ] {
        check(EMPTY, &format!("RETURN round({arguments})"), expected);
    }
    let sums = "UNWIND range(0, 300) AS a UNWIND range(0, 30) AS b \
                WITH a, b WHERE round(a / 100.0 + b / 10.0, 2) <> (a + 10 * b) / 100.0 RETURN count(*)";
    check(EMPTY, sums, "0");
}

#[test]
fn the_text_of_a_time_has_its_seconds() {
    for (value, expected) in [
        ("datetime('2024-05-01T00:00:00Z')", "2024-05-01T00:00:00Z"),
        ("datetime('2024-05-01T12:30[Europe/Paris]')", "2024-05-01T12:30:00+02:00[Europe/Paris]"),
        ("localdatetime('2024-05-01T12:30:00.500')", "2024-05-01T12:30:00.5"),
        ("time('12:30+01:00')", "12:30:00+01:00"),
        ("localtime('12:30')", "12:30:00"),
    ] {
        let query = format!("WITH {value} AS t RETURN toString(t), toStringList([t])[0], '' + t");
        check(EMPTY, &query, &format!("{expected:?} | {expected:?} | {expected:?}"));
    }
}

#[test]
fn a_transaction_has_one_time() {
    let graph = load(&[EMPTY]);
    let mut transaction = graph.database.begin().unwrap();
    let mut clocks = |statement| -> Vec<Value> {
        std::thread::sleep(std::time::Duration::from_millis(2));
        let text = format!("{statement} RETURN datetime.transaction(), datetime.statement()");
        transaction.cypher(&text).unwrap().next().unwrap().unwrap().into_values()
    };
    let (first, second) = (clocks(""), clocks("CREATE ()"));
    assert_eq!(first[0], second[0]);
    assert_ne!(first[1], second[1]);
}

#[test]
fn skip_and_limit_are_drawn_for_each_run_of_a_subquery() {
    for (slice, result) in [
        ("SKIP toInteger(rand() * 100) LIMIT 1", "min(x)"),
        ("LIMIT 1 + toInteger(rand() * 100)", "max(x)"),
    ] {
        let query = format!(
            "UNWIND range(1, 100) AS row CALL () {{ UNWIND range(0, 99) AS x WITH x {slice} RETURN {result} AS x }} \
             RETURN count(x), count(DISTINCT x) > 20"
        );
        check(EMPTY, &query, "100 | true");
    }
}

#[test]
fn a_position_or_a_length_cannot_be_null() {
    let graph = load(&[EMPTY]);
    for call in [
        "left('abc', null)",
        "right('abc', null)",
        "substring('abc', null)",
        "substring('abc', 1, null)",
    ] {
        fails(&graph, &format!("RETURN {call}"), "cannot take a string and");
    }
    graph.check("RETURN left(null, null), substring(null, 1)", "null | null");
}

#[test]
fn a_subquery_cannot_shadow_an_outer_variable() {
    let graph = load(&[EMPTY]);
    for subquery in [
        "RETURN EXISTS { WITH 2 AS x RETURN 1 }",
        "RETURN COUNT { UNWIND [1] AS y WITH y AS x RETURN 1 }",
        "RETURN COLLECT { RETURN 2 AS x }",
        "CALL (x) { WITH 2 AS x RETURN x AS y } RETURN y",
    ] {
        fails(&graph, &format!("WITH 1 AS x {subquery}"), "x is shadowing");
    }
    graph.check("WITH 1 AS x RETURN COLLECT { WITH x AS x RETURN x }", "[1]");
    graph.check("WITH 1 AS x CALL { WITH x WITH x + 1 AS x RETURN x AS y } RETURN y", "2");
}

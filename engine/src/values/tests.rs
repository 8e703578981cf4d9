//! Operands are written as `null`, `true`, `1`, `1e0`, `'text'`, `text@tag`, `<iri>`,
//! `lexical^local` for an XSD datatype, and `[a;b]`.

use std::cmp::Ordering;

use triskel_ir::Rules::{DomainGraph, PropertyGraph, Rdf};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Arithmetic, Comparison, Operator, Path, Rules, Step, Value};

use super::*;

fn value(text: &str) -> Value {
    let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    if let Some(items) = between('[', ']') {
        Value::List(items.split_terminator(';').map(value).collect())
    } else if let Some(string) = between('\'', '\'') {
        string.into()
    } else if let Some(iri) = between('<', '>') {
        Value::Iri(iri.into())
    } else if let Some((lexical, local)) = text.split_once('^') {
        Value::typed(lexical, &format!("{}{local}", xsd::NAMESPACE))
    } else if let Some((text, tag)) = text.split_once('@') {
        Value::tagged(text, tag)
    } else if text == "null" {
        Value::Null
    } else {
        let boolean = text.parse().map(Value::Boolean).ok();
        let integer = text.parse().map(Value::Integer).ok();
        boolean.or(integer).unwrap_or_else(|| Value::Float(text.parse().unwrap()))
    }
}

fn values(text: &str) -> Vec<Value> {
    text.split_whitespace().map(value).collect()
}

/// `expected` is a value, or `error: ` and the message.
#[track_caller]
fn check_result(result: Result<Value, TypeError>, input: &str, expected: &str) {
    match expected.strip_prefix("error: ") {
        Some(message) => assert_eq!(result, Err(TypeError(message.into())), "{input}"),
        None => assert_eq!(result, Ok(value(expected)), "{input}"),
    }
}

#[track_caller]
fn check(function: Operator, args: &str, expected: &str) {
    check_result(apply(function, &values(args)), args, expected);
}

#[test]
fn comparisons_follow_each_language() {
    use Comparison::{Equal, Less, LessOrEqual, NotEqual};
    let noon = "2020-01-01T12:00:00Z^dateTime";
    // The results are SPARQL's, Cypher's and DGQL's.
    for (op, args, expected) in [
        (Equal, "1 1e0", "true true true"),
        (Equal, "+1^int 1.0^decimal", "true true true"),
        (Equal, "0.1^float 0.1^decimal", "true true true"),
        (Equal, "0.1^float 0.1e0", "false true false"),
        (Equal, "9007199254740993 9007199254740992e0", "true false true"),
        (Equal, "300^byte 300", "null false false"),
        (Equal, "NaN NaN", "false false false"),
        (LessOrEqual, "NaN 1", "false false false"),
        (NotEqual, "1 null", "null null false"),
        (NotEqual, "1 'a'", "true true true"),
        (Less, "1 'a'", "null null false"),
        (Equal, "Chile@es 'Chile'", "false true false"),
        (Equal, "a^other b^other", "null false false"),
        (Equal, "a^other a^other", "true true true"),
        (NotEqual, "a^other a@en", "true false true"),
        (Less, "<a> <b>", "null null true"),
        (Less, "false true", "true true true"),
        (
            Less,
            "0.1000000000000000000001^decimal 0.1000000000000000000002^decimal",
            "true false true",
        ),
        (Less, &format!("-2{0}^integer -1{0}^integer", "0".repeat(50)), "true true true"),
        (Equal, &format!("{noon} 2020-01-01T13:00:00+01:00^dateTimeStamp"), "true false true"),
        (Equal, &format!("{noon} 2020-01-01T12:00:00^dateTime"), "true false true"),
        (Less, &format!("{noon} 2020-01-03T12:00:00^dateTime"), "true null true"),
        (NotEqual, &format!("{noon} 2020-01-01^date"), "true true true"),
        (Equal, "PT60M^duration PT1H^dayTimeDuration", "true true true"),
    ] {
        for (rules, expected) in [Rdf, PropertyGraph, DomainGraph].iter().zip(expected.split(' ')) {
            check(Operator::Compare(op, *rules), args, expected);
        }
    }
}

#[test]
fn lists_compare_element_by_element() {
    let compare = |op| Operator::Compare(op, PropertyGraph);
    check(compare(Comparison::Equal), "[1;null] [1e0;null]", "null");
    check(compare(Comparison::Equal), "[1;null] [2;null]", "false");
    check(compare(Comparison::Equal), "[null] [null;null]", "false");
    check(compare(Comparison::GreaterOrEqual), "[1;null] [1]", "true");
    check(compare(Comparison::GreaterOrEqual), "[1;2] [1;null]", "null");
    check(compare(Comparison::GreaterOrEqual), "[1;2] [3;null]", "false");
    check(Operator::InList, "null []", "false");
    check(Operator::InList, "1 [null;1e0]", "true");
    check(Operator::InList, "1 [null;2]", "null");
    check(Operator::InList, "1 2", "false");
}

#[test]
fn conditions() {
    for (operand, expected) in [("''", "false"), ("0.0^decimal", "false"), ("NaN", "false")] {
        check(Operator::Truth(Rdf), operand, expected);
    }
    check(Operator::Truth(Rdf), "1^boolean", "true");
    check(Operator::Truth(Rdf), "<a>", "null");
    check(Operator::Truth(DomainGraph), "null", "false");
    check(Operator::Truth(PropertyGraph), "null", "null");
    check(Operator::Truth(PropertyGraph), "1", "error: a condition cannot take an integer");
}

#[test]
fn xpath_arithmetic_promotes_and_truncates() {
    use Arithmetic::{Add, Divide, Multiply};
    for (op, args, expected) in [
        (Add, "1^short 2^byte", "3"),
        (Add, "1 0.5^decimal", "1.5^decimal"),
        (Add, "1 0.5^float", "1.5^float"),
        (Add, "1^float 0.5e0", "1.5e0"),
        (Add, "9223372036854775807 1", "9223372036854775808^integer"),
        (Add, "1 'a'", "null"),
        (Divide, "1 2", "0.5^decimal"),
        (Divide, "1 0", "null"),
        (Divide, "-1^float 0", "-INF^float"),
        (Divide, "0 1.5^decimal", "0^decimal"),
        (Divide, "-20000 30000", "-0.666666666666666666^decimal"),
        (Multiply, "0.333333333333333333^decimal 0.5^decimal", "0.166666666666666666^decimal"),
        (Multiply, "-1234.5^decimal 1000.25^decimal", "-1234808.625^decimal"),
        (Multiply, "100000000000^decimal 100000000000", "null"),
    ] {
        check(Operator::Arithmetic(op, Rdf), args, expected);
    }
    check(Operator::Negate(Rdf), "0e0", "-0e0");
}

#[test]
fn cypher_arithmetic_fails_loudly() {
    use Arithmetic::{Add, Divide, Power, Remainder, Subtract};
    let overflow = "error: integer overflow: the result does not fit in 64 bits";
    for (op, args, expected) in [
        (Divide, "-7 2", "-3"),
        (Remainder, "-7 2", "-1"),
        (Power, "2 3", "8e0"),
        (Divide, "1 0", "error: division by zero"),
        (Divide, "1e0 0", "inf"),
        (Add, "9223372036854775807 1", overflow),
        (Add, "a@en 1", "'a1'"),
        (Add, "[1] [2]", "[1;2]"),
        (Add, "0 [1]", "[0;1]"),
        (Add, "[1] null", "null"),
        (Subtract, "'a' true", "error: the operator - cannot take a string and a boolean"),
    ] {
        check(Operator::Arithmetic(op, PropertyGraph), args, expected);
    }
    check(Operator::Negate(PropertyGraph), "-9223372036854775808", overflow);
}

#[test]
fn string_tests_respect_tags() {
    check(Operator::Contains(Rdf), "abc@en 'b'", "true");
    check(Operator::Contains(Rdf), "'abc' b@en", "null");
    check(Operator::StartsWith(Rdf), "abc@en a@fr", "null");
    check(Operator::StartsWith(PropertyGraph), "abc@en a@fr", "true");
    check(Operator::EndsWith(PropertyGraph), "1 'a'", "null");
}

#[test]
fn subscripts() {
    check(Operator::Subscript, "[1;2] -1", "2");
    check(Operator::Subscript, "[1;2] -3", "null");
    check(Operator::Subscript, "[] 'a'", "error: a subscript cannot take a list and a string");
}

#[test]
fn paths() {
    let path = |start, steps: [(u64, bool, &str); 2]| {
        let steps = steps.map(|(edge, forward, end)| {
            Step::new(Value::Edge(edge), value("<t>"), forward, value(end))
        });
        Value::Path(Box::new(Path::new(value(start), steps.into())))
    };
    let back = path("<c>", [(2, false, "<b>"), (1, false, "<a>")]);
    let call = |function, args: &[Value]| apply(function, args).unwrap();
    assert_eq!(call(Operator::DistinctEdges, &[back.clone(), Value::Edge(3)]), true.into());
    assert_eq!(call(Operator::DistinctEdges, &[back, Value::Edge(2)]), false.into());
}

#[test]
fn nearest_plain_values() {
    let literals = "[a@en;+1^int;1.50^decimal;0^boolean;x^integer;1999^gYear;2020-01-01^date]";
    let plain = "['a';1;1.5e0;false;'x';'1999';2020-01-01^date]";
    assert_eq!(property_value(value(literals)), value(plain));
    assert_eq!(as_f64(&value("-INF^float")), Some(f64::NEG_INFINITY));
    assert_eq!(as_f64(&value("inf^double")), None);
}

/// `order` lists values from least to greatest, with `=` between those that tie.
fn check_order(rules: Rules, order: &str) {
    let groups = order.split_whitespace().enumerate();
    let all: Vec<_> = groups.flat_map(|(at, tied)| tied.split('=').map(move |v| (at, v))).collect();
    for (i, a) in &all {
        for (j, b) in &all {
            let ordering = Ranked::new(&value(a), rules).cmp(&Ranked::new(&value(b), rules));
            assert_eq!(ordering, i.cmp(j), "{a} against {b}");
            if rules == PropertyGraph {
                let same_key = value_key(value(a)) == value_key(value(b));
                assert_eq!(same_key, ordering == Ordering::Equal, "keys of {a} and {b}");
            }
        }
    }
}

#[test]
fn the_sort_order_is_total() {
    let huge = format!("1{}^integer", "0".repeat(400));
    check_order(
        Rdf,
        &format!(
            "null <a> <b> false true -inf -{huge} -1 0=-0e0 0.1^decimal=0.1e0
             0.10000000000000000000001^decimal 1=1e0=+1^int 9007199254740992=9007199254740992e0
             9007199254740993 {huge} inf NaN -0044-03-15T00:00:00Z^dateTime
             2020-01-01T00:00:00Z^dateTime=2020-01-01T01:00:00+01:00^dateTime
             2020-01-01T00:30:00^dateTime P1D^duration P1M^duration P32D^duration 'a' a@en 'b'"
        ),
    );
    check_order(
        PropertyGraph,
        "<a> [] ['a'] [1]=[1e0] [1;null] [null]
         2020-01-01T00:00:00Z^dateTime=2020-01-01T00:00:00+00:00^dateTime 2020-01-01T01:00:00+01:00^dateTime
         2020-01-01T00:00:00^dateTime 2020-01-01^date 'a'=a@en false true 0=-0e0 1=1.0^decimal
         9223372036854775807 9223372036854775808e0 inf NaN null",
    );
}

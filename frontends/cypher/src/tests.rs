use triskel_ir::{DiagnosticKind, Names, Parameters};

use crate::limits;

fn parse(text: &str, names: &Names, parameters: &Parameters) -> crate::Result<triskel_ir::Query> {
    crate::parse(text, names, parameters, triskel_library::catalogue().declarations())
}

/// Compares the printed IR, or a fault as `Kind at "text": message (help)`, ignoring layout.
#[track_caller]
fn check(text: &str, expected: &str) {
    let actual = match parse(text, &Names::default(), &Parameters::from([("n".into(), 3.into())])) {
        Ok(query) => query.to_string(),
        Err(fault) => {
            let place = fault.span.map_or("", |span| &text[span]);
            let help = fault.help.map(|help| format!("({help})")).unwrap_or_default();
            format!("{:?} at {place:?}: {} {help}", fault.kind, fault.message)
        }
    };
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(words(&actual), words(expected), "{text}");
}

#[track_caller]
fn check_reading(clauses: &str, expected: &str) {
    check(&format!("{clauses} RETURN a"), &format!("Return ?a Project ?a {expected}"));
}

#[track_caller]
fn check_expression(expression: &str, expected: &str) {
    check(
        &format!("UNWIND $n AS a RETURN {expression} AS x"),
        &format!("Return ?x Project ?x Extend ?x := {expected} Unwind ?a in 3 Unit"),
    );
}

#[test]
fn each_match_keeps_its_own_relationships_distinct() {
    check_reading(
        "MATCH (a:P {k: 1})-[r:A|:B]-(b)<--(), (c) MATCH (b)-[:C]->(c) WHERE a.k = c.rdfs::label AND r.ok",
        "Filter ((SameTerm(?#3, A) or SameTerm(?#3, B)) and DistinctEdges(?r, ?#5)
                 and (?a..k = 1) and (?a..k = ?c..rdfs::label) and Truth(?r..ok))
           Join
             Match
               node-label(?a, P)
               undirected-relationship(?a, ?#3, ?b, ?r)
               relationship(?#4, ?#6, ?b, ?#5)
               node(?c)
             Match relationship(?b, C, ?c, ?#8)",
    );
}

#[test]
fn variable_lengths_and_named_paths() {
    check_reading(
        "MATCH p = (a)<-[r:T*..3 {k: $n}]-(b)-[*2]-(c)",
        "Filter DistinctEdges(?#2, ?#5)
           Extend ?r := relationships(?#2)
           Extend ?p := Path(?a, ?#2, ?#5)
               Match
                 path(?a, ^T{1,3}, ?b) Trails over Relationships as ?#2 where each ?#7: (?#7..k = 3)
                 path(?b, (!()|^!()){2,2}, ?c) Trails over Relationships as ?#5",
    );
}

#[test]
fn null_matches_nothing() {
    check_reading(
        "OPTIONAL MATCH (a) OPTIONAL MATCH (a:A) MATCH (a:B) MATCH (a:C)",
        "Join
           Filter IsBound(?a)
             OptionalApply
               OptionalApply Unit Match node(?a)
               Join
                 Filter IsBound(?a) Unit
                 Match node-label(?a, A)
           Match node-label(?a, B)
           Match node-label(?a, C)",
    );
}

#[test]
fn a_name_is_looked_up_by_identity() {
    check_reading(
        "MATCH (a {`~id`: 'rdf::nil'}), (b) WHERE '<urn:x>' = b.`~id` AND (a.`~id` = 'y' OR false)",
        r#"Filter (SameTerm(?a, rdf::nil) and SameTerm(?b, <urn:x>) and ((Name(?a) = "y") or false))
             Match node(?a) node(?b)"#,
    );
}

#[test]
fn patterns_as_conditions() {
    check_reading(
        "MATCH (a) WHERE NOT (a)<-[:T]-() AND EXISTS { (a)-[:U]->(b) WHERE b:L }",
        "Filter (not exists { Match; relationship(?#1, T, ?a, ?#2) }
                 and exists { Filter HasLabel(?b, L); Match; relationship(?a, U, ?b, ?#4) })
           Match node(?a)",
    );
}

#[test]
fn with_renames_apart() {
    check_reading(
        "MATCH (a), (b) WITH a ORDER BY b SKIP 1 LIMIT $n WHERE b.k > 0 MATCH (b)",
        "Apply
           Project ?a Filter (?b..k > 0) Slice offset 1 limit 3 Sort ?b Match node(?a) node(?b)
           Match node(?b#2)",
    );
}

#[test]
fn columns_without_aggregates_are_the_keys() {
    check(
        "MATCH (a) RETURN a.k AS k, a.k + count(DISTINCT a) AS n ORDER BY count(DISTINCT a) DESC, a.k",
        "Return ?k, ?n
           Project ?k, ?n
             Sort ?#2 descending, ?k
               Extend ?n := (?k + ?#2)
                 Group by (?k) ?#2 := Count(distinct ?a)
                   Extend ?k := ?a..k
                     Match node(?a)",
    );
    check(
        "MATCH (a) RETURN DISTINCT a.k ORDER BY -a.k",
        "Return ?#1 Sort Negate(?#1) Distinct by value Project ?#1 Extend ?#1 := ?a..k Match node(?a)",
    );
}

#[test]
fn a_union_shares_its_columns() {
    check(
        "RETURN 1 AS x UNION MATCH (x) RETURN *",
        "Return ?x#1
           Distinct by value
             Union
               Project ?x#1 Extend ?x#1 := ?x Project ?x Extend ?x := 1 Unit
               Project ?x#1 Extend ?x#1 := ?x#2 Project ?x#2 Match node(?x#2)",
    );
}

#[test]
fn headings_are_as_written() {
    let text = "MATCH (b), (`a 1`) RETURN *, (b . k), COUNT( * ), 1 AS one;";
    let query = parse(text, &Names::default(), &Parameters::new()).unwrap();
    let headings: Vec<_> = query.columns.iter().map(|column| &column.name).collect();
    assert_eq!(headings, ["a 1", "b", "(b . k)", "COUNT( * )", "one"]);
}

#[test]
fn precedence() {
    check_expression("1 - 2 - 3 * -a ^ 2 ^ 3", "((1 - 2) - (3 * ((Negate(?a) ^ 2) ^ 3)))");
    check_expression(
        "a OR a XOR NOT 1 = 2 AND true",
        "(Truth(?a) or Xor(Truth(?a), (not (1 = 2) and true)))",
    );
    check_expression("1 < a <= 3", "((1 < ?a) and (?a <= 3))");
    check_expression("true = 1 + 1 IN a IS NULL", "(true = not IsBound(InList((1 + 1), ?a)))");
    check_expression("a[0].k STARTS WITH 'x'", r#"StartsWith(Subscript(?a, 0)..k, "x")"#);
    check_expression("(a)<-1", "(?a < -1)");
    check_expression("(a)--1", "(?a - -1)");
}

#[test]
fn literals() {
    check_expression(
        "[-9223372036854775808, 0x1F, -0o17, 1_000, .5, 1E-2, /* * */ NULL, {`k`: TRUE}] // end\n",
        "[-9223372036854775808, 31, -15, 1000, 0.5, 0.01, null, {k: true}]",
    );
    check_expression(r"'\'\u00F1\uD83D\uDE00\d'", r#""'ñ😀\\d""#);
    check_expression("[a IN [], {k: a}]", r#"List(InList(?a, []), Map("k", ?a))"#);
}

#[test]
fn a_null_test_takes_the_next_branch() {
    check_expression("CASE a WHEN 1 THEN 2 END", "If(Coalesce((?a = 1), false), 2, null)");
    check_expression(
        &format!("CASE {} ELSE 2 END", "WHEN false THEN 1 ".repeat(9)),
        &format!("Subscript(Coalesce({}List(2)), 0)", "If(false, List(1), null), ".repeat(9)),
    );
}

#[test]
fn faults_say_where_and_why() {
    for (text, expected) in [
        ("MATCH (a RETURN a", r#"Syntax at "RETURN": unexpected `RETURN` (expected `)`)"#),
        (
            "MATCH (a)",
            r#"Syntax at "": the query ends too soon (expected RETURN, FINISH or a clause that writes)"#,
        ),
        (
            "RETURN 9223372036854775808",
            r#"Syntax at "9223372036854775808": this integer does not fit in 64 bits"#,
        ),
        ("MATCH (a) RETURN b", r#"Semantic at "b": unknown variable b (in scope: a)"#),
        (
            "MATCH (a)-[a]-() RETURN a",
            r#"Semantic at "a": type mismatch: this is a node (expected a relationship)"#,
        ),
        (
            "MATCH ()-[r]-()-[r]-() RETURN r",
            r#"Semantic at "r": r cannot stand for two relationships of one pattern"#,
        ),
        (
            "MATCH (a) RETURN a.k + count(*)",
            r#"Semantic at "a.k + count(*)": a is not available after DISTINCT or an aggregate
               (give it a column of its own)"#,
        ),
        (
            "MATCH (a) WHERE count(a) > 1 RETURN a",
            r#"Semantic at "count": an aggregate cannot stand here (use it in WITH or RETURN)"#,
        ),
        ("RETURN 1 LIMIT -1", r#"Semantic at "-1": LIMIT cannot be negative"#),
        ("RETURN $m", r#"Semantic at "$m": the parameter $m has no value"#),
        (
            "MATCH (a:no::L) RETURN a",
            r#"Semantic at "no::L": unknown prefix no (write the IRI in full, as `<…>` in backticks)"#,
        ),
    ] {
        check(text, expected);
    }
}

#[test]
fn what_cannot_run_is_refused_by_name() {
    for (text, place, feature) in [
        ("RETURN apoc.text.join([], '')", "apoc.text.join", "the function apoc.text.join()"),
        ("CREATE (:$('A'))", "$", "a label or a type from an expression"),
        ("SHOW ALIASES", "ALIASES", "SHOW ALIASES"),
        (
            "CREATE () CALL { CREATE () } IN TRANSACTIONS ON ERROR BREAK",
            "IN TRANSACTIONS ON ERROR BREAK",
            "ON ERROR in a subquery, in a UNION or after another write",
        ),
        (
            "MATCH SHORTEST 1 ()--+()--() RETURN 1",
            "()--+()--()",
            "a shortest path over anything but one relationship pattern",
        ),
        (
            "RETURN reduce(n = null, x IN [] | [(n)--(m) | m][0])",
            "x",
            "a subquery that mentions the accumulator of reduce()",
        ),
    ] {
        check(text, &format!("Unsupported at {place:?}: {feature} is not supported"));
    }
}

#[test]
fn large_queries_parse_or_meet_a_limit() {
    let outcome = |text: String| {
        parse(&text, &Names::default(), &Parameters::new()).map(drop).map_err(|fault| fault.kind)
    };
    let (nesting, depth) = (limits::NESTING.most - 2, limits::DEPTH.most - 8);
    for (open, middle, close, fits) in [
        ("(", "a", ")", nesting),
        ("[", "a", "]", nesting),
        ("head([", "a", "])", nesting / 2),
        ("NOT ", "true", "", nesting),
        ("- ", "a.k", "", nesting),
        ("CASE WHEN true THEN ", "a", " END", nesting),
        ("EXISTS { MATCH (a) WHERE ", "true", "}", nesting / 2),
        ("exists((a {k: ", "a", "})--())", nesting / 3),
        ("(1 < ", "1", " < 2)", 10),
        ("", "1", " + 1", depth),
        ("", "a", ".k", depth),
        ("a WITH ", "a", "", depth),
        ("a OPTIONAL MATCH (a) WITH ", "a", "", depth / 2),
    ] {
        let text = |n| {
            format!("MATCH (a) WITH {}{middle}{} AS x RETURN x", open.repeat(n), close.repeat(n))
        };
        assert_eq!(outcome(text(fits)), Ok(()), "{open}{close}");
        assert_eq!(outcome(text(5_000)), Err(DiagnosticKind::Limit), "{open}{close}");
    }
    let doubling = format!("RETURN {}1{}", "(1 < ".repeat(30), " < 2)".repeat(30));
    assert_eq!(outcome(doubling), Err(DiagnosticKind::Limit));
    for (link, end) in [("RETURN 1 UNION ", "RETURN 1"), ("MATCH (a)-->() WHERE true ", "RETURN a")]
    {
        assert_eq!(outcome(format!("{}{end}", link.repeat(5_000))), Ok(()), "{link}");
    }
    assert_eq!(outcome(format!("RETURN true{}", " OR true".repeat(20_000))), Ok(()));
}

#[test]
fn a_long_token_takes_no_stack() {
    let long = r"ñ\n".repeat(100_000);
    let query = parse(&format!("RETURN '{long}'"), &Names::default(), &Parameters::new()).unwrap();
    assert!(query.to_string().contains(&long));
}

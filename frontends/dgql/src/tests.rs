use triskel_ir::{DiagnosticKind, Names, Parameters, Value};

use crate::limits;

fn parse(text: &str, names: &Names, parameters: &Parameters) -> crate::Result<triskel_ir::Query> {
    crate::parse(text, names, parameters, triskel_library::catalogue().declarations())
}

/// Compares the printed IR, or a fault as `Kind at "text": message (help)`, ignoring layout.
#[track_caller]
fn check(text: &str, expected: &str) {
    let parameters = Parameters::from([("n".into(), 3.into()), ("none".into(), Value::Null)]);
    let actual = match parse(text, &Names::default(), &parameters) {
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
fn check_pattern(pattern: &str, expected: &str) {
    check(&format!("MATCH {pattern} RETURN ?x"), &format!("Return ?x Project ?x {expected}"));
}

#[track_caller]
fn check_condition(condition: &str, expected: &str) {
    check_pattern(
        &format!("(?x) WHERE {condition}"),
        &format!("Filter {expected} Match object(?x)"),
    );
}

#[test]
fn the_query_of_appendix_a() {
    check(
        r#"SELECT ?x.age, ?y.age, ?z
           MATCH (?x :Person)-[?e knows]->(?y :Person {country:"Chile"})
                 OPTIONAL {(?x)-[studiedAt]->(?z)}
           WHERE ?x.age >= 35 AND ?e.since == "1/1/2020"
           ORDER BY ?x.age ASC, ?y.age DESC
           LIMIT 1000"#,
        r#"Return ?#6, ?#7, ?z
             Slice offset 0 limit 1000
               Project ?#6, ?#7, ?z
                 Sort ?x.age, ?y.age descending
                   Extend ?#7 := ?y.age
                     Extend ?#6 := ?x.age
                       Filter ((?x.age >= 35) and (?e.since = "1/1/2020"))
                         LeftJoin
                           Filter (?#4 = "Chile")
                             Match
                               label(?x, Person) label(?y, Person)
                               property(?y, country, ?#4) edge(?x, knows, ?y, ?e)
                           Match edge(?x, studiedAt, ?z, ?#5)"#,
    );
}

#[test]
fn limit_may_stand_before_order() {
    check(
        "SELECT * MATCH (?x)-[?e TYPE(?t)]->(?y) LIMIT $n ORDER BY DESC (?y)",
        "Return ?x, ?e, ?t, ?y Slice offset 0 limit 3 Project ?x, ?e, ?t, ?y Sort ?y descending
           Match edge(?x, ?t, ?y, ?e)",
    );
}

#[test]
fn adjacent_words_are_one_name() {
    check_pattern(
        "(Sebastián  Piñera)-[?e position held]->\n(?x) (?e)<-[:order by]-(Apollo 11)",
        "Match edge(Sebastián Piñera, position held, ?x, ?e) edge(Apollo 11, order by, ?e, ?#2)",
    );
    check_pattern(
        "(?x { first name : Alberto, alive: true })",
        r#"Filter ((?#1 = "Alberto") and (?#2 = true))
           Match property(?x, first name, ?#1) property(?x, alive, ?#2)"#,
    );
}

#[test]
fn a_node_that_nothing_covers_is_an_object() {
    check_pattern(
        r#"(?x), (?x), (_a12), ("a\d"@EN), (-1.5), (rdf::nil), (<urn:x>), (`a``b`), (date("2014-03-11"))"#,
        r#"Match object(?x) object(_a12) object("a\\d"@en) object(-1.5) object(rdf::nil)
           object(<urn:x>) object(a`b) object("2014-03-11"^^xsd::date)"#,
    );
    check_pattern("(?x)<-(?y)->(?x), (?y)", "Match edge(?y, ?#2, ?x, ?#1) edge(?y, ?#5, ?x, ?#4)");
}

#[test]
fn paths() {
    check_pattern(
        "(?x)<=[ANY SHORTEST ?p (:a|^b c)*/d{2,3}/!e?|all+]=(?y)",
        "Match path(?y, (((a|^b c)*/d{2,3}/!(e)?)|all+), ?x) Reachable over Edges as ?p",
    );
    check_pattern(
        "(?x)=[a*]=>(?y)=[b*]=>(?t), (?u)-[?e :?t]->(?v)=[c]=>(?u)",
        "Match
           path(?x, a*, ?y) Reachable over EdgesAndTypes
           path(?y, b*, ?t) Reachable over EdgesAndTypes
           edge(?u, ?t, ?v, ?e)
           path(?v, c, ?u) Reachable over Edges",
    );
}

#[test]
fn a_property_in_an_optional_is_matched_inside_it() {
    check_pattern(
        "(?x), OPTIONAL { (?x {k: 1}) OPTIONAL { (?x :L) } }",
        "LeftJoin Match object(?x)
           LeftJoin Filter (?#1 = 1) Match property(?x, k, ?#1) Match label(?x, L)",
    );
}

#[test]
fn conditions_have_two_values() {
    check_condition("NOT ?x.order OR ?x != Q1", "(not Truth(?x.order) or (?x != Q1))");
    check_condition("?x.a - 1 - 2 * -?x.b<3", "(((?x.a - 1) - (2 * Negate(?x.b))) < 3)");
    check_condition(
        "?x.name == Alberto AND ?x.a IS NULL",
        r#"((?x.name = "Alberto") and not IsBound(?x.a))"#,
    );
    check_condition("?x IS NOT BOOL", "not Truth(InList(DATATYPE(?x), [xsd::boolean]))");
    check_condition(r#"REGEX(?x, "^a", "i")"#, r#"Truth(REGEX(?x, "^a", "i"))"#);
}

#[test]
fn grouping() {
    check(
        "MATCH (?x) GROUP BY ?x.k ORDER BY COUNT(*) DESC, ?n RETURN DISTINCT ?x.k, COUNT(*) + 1 AS ?n OFFSET 2",
        "Return ?#3, ?n
           Slice offset 2 Distinct Project ?#3, ?n
             Sort ?#1 descending, ?n
               Extend ?n := (?#1 + 1)
                 Group by (?#3) ?#1 := CountRows()
                   Extend ?#3 := ?x.k
                     Match object(?x)",
    );
    check(
        "SELECT COUNT(DISTINCT *) MATCH (?x), ()",
        "Return ?#0 Project ?#0 Group by () ?#0 := CountRows(distinct ?x) Match object(?x) object(?#2)",
    );
}

#[test]
fn headings_are_as_written() {
    let text = "SELECT ?x, ?x.age, count(*), 1 AS ?one MATCH (?x) GROUP BY ?x";
    let query = parse(text, &Names::default(), &Parameters::new()).unwrap();
    let headings: Vec<_> = query.columns.iter().map(|column| &column.name).collect();
    assert_eq!(headings, ["?x", "?x.age", "count(*)", "?one"]);
}

#[test]
fn a_pattern_must_be_well_designed() {
    for pattern in [
        "(?x) OPTIONAL { (?x)->(?y) } OPTIONAL { (?y) }",
        "(?x) OPTIONAL { (?x)->(?y) } (?y)",
        "(?x)->(?y) OPTIONAL { (?x) OPTIONAL { (?y) } }",
    ] {
        check(
            &format!("SELECT * MATCH {pattern}"),
            r#"Semantic at "?y": the pattern is not well designed because of ?y
               (?y also occurs in an OPTIONAL, and not in the pattern that it extends)"#,
        );
    }
}

#[test]
fn faults_say_where_and_why() {
    for (text, expected) in [
        (
            "SELECT ?z MATCH (?x)->(?y)",
            r#"Semantic at "?z": unknown variable ?z (the pattern binds ?x and ?y)"#,
        ),
        ("SELECT ?x MATCH (?x)-[a]-(?y)", r#"Syntax at "(": unexpected `(` (expected `>`)"#),
        ("SELECT MATCH (?x)", r#"Syntax at "MATCH": unexpected `MATCH` (expected an expression)"#),
        ("MATCH (?x)", r#"Syntax at "": the query ends too soon (expected RETURN)"#),
        (
            "SELECT ?x, COUNT(*) MATCH (?x)",
            r#"Semantic at "?x": ?x is neither grouped nor aggregated (list it after GROUP BY)"#,
        ),
        ("SELECT 1 AS ?x MATCH (?x)", r#"Semantic at "?x": ?x is already in use"#),
        ("SELECT LENGTH(?x) MATCH (?x)", r#"Semantic at "?x": ?x is not a path of the pattern"#),
        ("SELECT * MATCH ($m)", r#"Semantic at "$m": the parameter $m has no value"#),
        (
            "SELECT * MATCH ($none)",
            r#"Semantic at "$none": a node must be a name or a single value"#,
        ),
        (
            "SELECT * MATCH (date('2014-02-30'))",
            r#"Semantic at "'2014-02-30'": this is not a valid date (write it like "2014-03-11")"#,
        ),
        (
            "MATCH (?x) DELETE ?y",
            r#"Semantic at "?y": unknown variable ?y (neither MATCH nor an earlier part of INSERT binds it)"#,
        ),
        ("INSERT (a)-[?e]->(b)", r#"Syntax at "]": unexpected `]` (expected the new edge's type)"#),
        (
            "MATCH (?x) INSERT (a)-[?x t]->(b)",
            r#"Semantic at "?x": ?x is bound already (a new edge needs a new variable)"#,
        ),
        (
            "MATCH (a)=[all ?p b/c*]=>(c) RETURN ?p",
            r#"Semantic at "all ?p b/c*": on a cycle, all walks of this path would go on without end
               (use ALL TRAILS, ALL SHORTEST or a bound such as {1,5})"#,
        ),
    ] {
        check(text, expected);
    }
}

#[test]
fn large_queries_parse_or_meet_a_limit() {
    let outcome = |text: String| {
        parse(&text, &Names::default(), &Parameters::new()).map(drop).map_err(|fault| fault.kind)
    };
    for (start, open, middle, close, end) in [
        ("SELECT ", "(", "1", ")", " MATCH ()"),
        ("SELECT ", "NOT ", "1", "", " MATCH ()"),
        ("SELECT ", "", "1", " + 1", " MATCH ()"),
        ("SELECT * MATCH ()=[", "(", "a", ")", "]=>()"),
        ("SELECT * MATCH ()=[", "", "a", "*", "]=>()"),
        ("SELECT * MATCH ", "() OPTIONAL {", "()", "}", ""),
        ("SELECT * MATCH ", "", "()", " OPTIONAL { () }", ""),
        ("SELECT ", "", "1", ", 1", " MATCH ()"),
    ] {
        let text = |n| format!("{start}{}{middle}{}{end}", open.repeat(n), close.repeat(n));
        assert_eq!(outcome(text(limits::NESTING.most - 2)), Ok(()), "{open}{close}");
        assert_eq!(outcome(text(20_000)), Err(DiagnosticKind::Limit), "{open}{close}");
    }
    assert_eq!(outcome(format!("SELECT * MATCH () WHERE 1{}", " OR 1".repeat(20_000))), Ok(()));
    let repeated = "SELECT * MATCH ()=[a{1,999}{999}]=>()".to_owned();
    assert_eq!(outcome(repeated), Err(DiagnosticKind::Limit));
}

#[test]
fn a_long_token_takes_no_stack() {
    let long = r"ñ\n".repeat(100_000);
    let query = parse(&format!("SELECT * MATCH ('{long}')"), &Names::default(), &Parameters::new())
        .unwrap();
    assert!(query.to_string().contains(&long));
}

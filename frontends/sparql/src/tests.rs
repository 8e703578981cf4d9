use triskel_ir::{Allowance, Diagnostic, DiagnosticKind, Names, Query};

use crate::limits::{MAX_DEPTH, MAX_LINKS, MAX_NESTING};
use crate::{Options, looks_like_sparql};

fn parse(text: &str, names: &Names) -> Result<Query, Diagnostic> {
    parse_with(text, names, &Options::default(), &Allowance::default())
}

fn parse_with(
    text: &str,
    names: &Names,
    options: &Options,
    allowance: &Allowance,
) -> Result<Query, Diagnostic> {
    let (parameters, functions) =
        (&Default::default(), triskel_library::catalogue().declarations());
    crate::parse_in(
        text,
        triskel_ir::Environment {
            names,
            parameters,
            lists: &Default::default(),
            functions,
            allowance,
        },
        options,
    )
}

/// Compares the printed IR, or a fault as `Kind at "text": message (help)`, ignoring layout.
#[track_caller]
fn check(text: &str, expected: &str) {
    let actual = match parse(text, &Names::default()) {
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
fn check_filter(condition: &str, expected: &str) {
    check(&format!("ASK {{ FILTER({condition}) }}"), &format!("Ask Filter {expected} Unit"));
}

#[test]
fn triples_and_paths_share_one_set_of_atoms() {
    check(
        "SELECT * { ?z a :T ; :p/(:q|^:r)* ?a . { ?a !:s [] } }",
        "Return ?z, ?a
           Project ?a, ?z
             Filter not SameTerm(?#4, s)
               Match
                 triple(?z, rdf::type, T)
                 triple(?z, p, ?#2)
                 path(?#2, (q|^r)*, ?a) Reachable over Triples
                 triple(?a, ?#4, ?#3)",
    );
}

#[test]
fn an_alternative_is_a_union() {
    check(
        "ASK { ?x :a|^:b|:c/:d ?y }",
        "Ask Union
           Match triple(?x, a, ?y)
           Match triple(?y, b, ?x)
           Match triple(?x, c, ?#2) triple(?#2, d, ?y)",
    );
}

#[test]
fn only_an_optional_s_own_filter_is_its_condition() {
    check(
        "ASK { ?x :p ?y OPTIONAL { ?x :q ?z FILTER(?y) } }",
        "Ask LeftJoin on Truth(?y) Match triple(?x, p, ?y) Match triple(?x, q, ?z)",
    );
    check(
        "ASK { ?x :p ?y OPTIONAL { { ?x :q ?z FILTER(?y) } } }",
        "Ask LeftJoin Match triple(?x, p, ?y) Filter Truth(?y) Match triple(?x, q, ?z)",
    );
}

#[test]
fn hidden_variables_are_renamed_apart() {
    check(
        "SELECT ?x { ?x :p ?y LATERAL { SELECT ?x { ?x :q ?y } LIMIT 1 } MINUS { VALUES ?y { 1 UNDEF } } }",
        "Return ?x
           Project ?x
             Minus
               Apply
                 Match triple(?x, p, ?y)
                 Slice offset 0 limit 1 Project ?x Match triple(?x, q, ?y#2)
               Values (?y) (1) (null)",
    );
    check(
        "SELECT (SUM(?x) AS ?x) { ?s :p ?x }",
        "Return ?x Project ?x Extend ?x := ?#1 Group by () ?#1 := sum(?x#3) Match triple(?s, p, ?x#3)",
    );
}

#[test]
fn aliases_in_grouped_queries() {
    check(
        "SELECT ?k (COUNT(DISTINCT *) AS ?n) (?n + 1 AS ?m) { ?s :p [] } GROUP BY (?s AS ?k)",
        "Return ?k, ?n, ?m
           Project ?k, ?n, ?m
             Extend ?m := (?n + 1)
               Extend ?n := ?#3
                 Group by (?k) ?#3 := CountRows(distinct ?k, ?s)
                   Extend ?k := ?s
                     Match triple(?s, p, ?#5)",
    );
}

#[test]
fn triple_terms() {
    check(
        "ASK { ?a :knows ?b {| :since 2020 |} . ?r :about <<( :s :p 'x'@EN--rtl )>> }",
        r#"Ask Match
             triple(?#0, since, 2020)
             triple-term(?#1, ?a, knows, ?b)
             triple(?#0, rdf::reifies, ?#1)
             triple(?a, knows, ?b)
             triple(?r, about, <<( s p "x"@en--rtl )>>)"#,
    );
}

#[test]
fn expressions() {
    check_filter("?a - ?b -1 = ?a / ?b * 2", "(((?a - ?b) - 1) = ((?a / ?b) * 2))");
    check_filter(
        "?a != 1 || !?b || ?c NOT IN (1, 2)",
        "((?a != 1) or not Truth(?b) or not ((?c = 1) or (?c = 2)))",
    );
    check_filter("?a<-9223372036854775808", "(?a < -9223372036854775808)");
    check_filter("sameTerm(?a, -1.50)", r#"SameTerm(?a, "-1.50"^^xsd::decimal)"#);
    check_filter("COALESCE (?a, TRUE)", "Truth(Coalesce(?a, true))");
    check_filter("NOT EXISTS { ?a :p ?b }", "not exists { Match; triple(?a, p, ?b) }");
}

#[test]
fn tokens_that_spargebra_misreads() {
    check(
        "\u{FEFF}ASK { :x.y.z :p true.:a :p <urn:a(b>}",
        "Ask Match triple(x.y.z, p, true) triple(a, p, <urn:a(b>)",
    );
    check("ASK { ?s :p +1 }", r#"Ask Match triple(?s, p, "+1"^^xsd::integer)"#);
    check("ASK { ?s :p+ 1 }", "Ask Match path(?s, p+, 1) Reachable over Triples");
}

#[test]
fn a_query_s_own_prefixes_and_base_win() {
    check("PREFIX rdf: <urn:x:> ASK { ?s rdf:p 1 }", "Ask Match triple(?s, <urn:x:p>, 1)");
    let options = Options { base: Some("http://e/b".to_owned()), ..Options::default() };
    let query =
        parse_with("ASK { ?s <p> <> }", &Names::default(), &options, &Default::default()).unwrap();
    assert!(query.to_string().contains("triple(?s, <http://e/p>, <http://e/b>)"), "{query}");
}

#[test]
fn faults_say_where_and_why() {
    for (text, expected) in [
        (
            "ASK { ?x :p }",
            r#"Syntax at "}": unexpected `}` (expected a variable, an IRI or a literal)"#,
        ),
        (
            "ASK { _:a :p 1 FILTER(1 + ) }",
            r#"Syntax at ")": unexpected `)` (expected an expression)"#,
        ),
        (
            "ASK { FILTER(nope(1)) }",
            r#"Syntax at "nope": unknown function nope (expected an expression)"#,
        ),
        ("ASK { } }", r#"Syntax at "}": unexpected `}` (expected the end of the query)"#),
        (
            "ASK { _:a :p 1 { _:a :q 2 } }",
            r#"Syntax at "_:a": _:a is already used in another group"#,
        ),
        (
            "ASK { ?x no:p 1 }",
            r#"Semantic at "no:p": unknown prefix no: (declare it with PREFIX no: <…>)"#,
        ),
        ("ASK { ?x <p> 1 }", r#"Syntax at "<p>": this is not a valid absolute IRI"#),
        (
            "ASK { ?x :p ?y BIND(1 AS ?y) }",
            r#"Semantic at "}": a BIND in this group sets a variable that is already in use"#,
        ),
        (
            "SELECT (SUM(COUNT(*)) AS ?n) {}",
            r#"Syntax at "COUNT": an aggregate cannot hold another (use a subquery)"#,
        ),
    ] {
        check(text, expected);
    }
}

#[test]
fn an_unknown_function_is_refused_by_name() {
    let expected = r#"Unsupported at ":f": the function <urn:triskel:f> is not supported"#;
    check("ASK { FILTER(:f(1)) }", expected);
}

#[test]
fn faults_in_updates_say_where_and_why() {
    for (text, expected) in [
        ("INSERT DATA { ?s :p 1 }", r#"Semantic at "}": INSERT DATA cannot hold a variable"#),
        ("CLEAR ALL ; ; CLEAR ALL", r#"Syntax at ";": unexpected `;` (expected an operation)"#),
        (
            "INSERT DATA { _:a :p 1 } ; INSERT DATA { _:a :p 2 }",
            r#"Syntax at "_:a": _:a is already used in another operation"#,
        ),
    ] {
        check(text, expected);
    }
}

#[test]
fn each_operation_sees_the_declarations_before_it() {
    check(
        "BASE <http://e/> PREFIX a: <a/> CREATE SILENT GRAPH a:1 ;
         PREFIX b: <b/> CREATE SILENT GRAPH a:2 ;
         PREFIX a: <c/> LOAD b:3 ; CREATE SILENT GRAPH a:4 ;",
        "Union
           Write | create-graph(<http://e/a/1>) Unit
           Write | create-graph(<http://e/a/2>) Unit
           Write | load(<http://e/b/3>) Unit
           Write | create-graph(<http://e/c/4>) Unit",
    );
}

#[test]
fn large_queries_parse_or_meet_a_limit() {
    let outcome = |text: String| parse(&text, &Names::default()).map(drop).map_err(|e| e.kind);
    let nested = |open: &str, close: &str, n| {
        format!("ASK {{ FILTER({}1{}) }}", open.repeat(n), close.repeat(n))
    };
    let chain = |start: &str, link: &str, end: &str, n| format!("{start}{}{end}", link.repeat(n));
    let limit = Err(DiagnosticKind::Limit);
    for (open, close) in [("(", ")"), ("STR(", ")"), ("1 IN (", ")")] {
        assert_eq!(outcome(nested(open, close, MAX_NESTING - 2)), Ok(()));
        assert_eq!(outcome(nested(open, close, MAX_NESTING)), limit);
    }
    assert_eq!(outcome(nested("EXISTS { FILTER(", ")}", MAX_NESTING / 2 - 1)), Ok(()));
    assert_eq!(outcome(nested("REGEX(", ", 'a')", 8)), Ok(()));
    assert_eq!(outcome(nested("REGEX(", ", 'a')", 30)), limit);
    assert_eq!(outcome(nested("!(", "", 30)), limit);
    assert_eq!(outcome(nested("(", " IN (1, 2))", 40)), limit);
    for (start, link, end) in [
        ("ASK { {}", " UNION {}", "}"),
        ("ASK { FILTER(?a", " || ?a", ")}"),
        ("ASK { ?s :p", "/:p", " ?o }"),
        ("ASK { ", "?s :p* ?o . ", "}"),
        ("SELECT (1 AS ?x) {} HAVING", " (1)", ""),
    ] {
        assert_eq!(outcome(chain(start, link, end, MAX_LINKS - 5)), Ok(()), "{link}");
        assert_eq!(outcome(chain(start, link, end, MAX_LINKS + 1)), limit, "{link}");
    }
    assert_eq!(outcome(chain("ASK {", " OPTIONAL {}", "}", MAX_DEPTH - 1)), Ok(()));
    assert_eq!(outcome(chain("ASK {", " OPTIONAL {}", "}", MAX_LINKS - 5)), limit);
    assert_eq!(outcome(chain("ASK { FILTER(1", " -1", ")}", MAX_LINKS - 5)), limit);
    assert_eq!(outcome(chain("ASK { FILTER(", "!", "1)}", MAX_LINKS - 5)), limit);
    let hidden = chain("ASK { FILTER(?a<", "(", ">1) }", 100_000);
    assert_eq!(outcome(hidden), Err(DiagnosticKind::Syntax));
}

#[test]
fn sparql_is_told_from_the_other_languages() {
    for text in
        ["# a\nselect ?x { oops", "PREFIX :", "ASK{}", "INSERT DATA {", "DROP ALL", "DESCRIBE :a"]
    {
        assert!(looks_like_sparql(text), "{text}");
    }
    for text in [
        "SELECT ?x.`a b` MATCH (?x {k: 1})",
        "MATCH (n) RETURN n",
        "WITH 1 AS x RETURN x",
        "CREATE (n)",
        "INSERT (a)",
        "LOAD CSV FROM 'x' AS r",
        "DESCRIBE wd::Q1",
        "",
    ] {
        assert!(!looks_like_sparql(text), "{text}");
    }
}

#[test]
fn a_long_token_takes_no_stack() {
    let long = r"ñ\n".repeat(100_000);
    let query = parse(&format!("ASK {{ ?s ?p '{long}' }}"), &Names::default()).unwrap();
    assert!(query.to_string().contains(&long));
}

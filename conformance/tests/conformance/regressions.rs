//! Faults that the engine once had, each with the right answer.

use crate::check::Graph::QuadModel;
use crate::check::{EMPTY, check, lines, load};

#[test]
fn an_annotated_edge_from_a_value_has_a_triple_term() {
    let graph = load(&[QuadModel("1->b :p k:2")]);
    graph.check("SELECT ?t { ?e rdf:reifies ?t }", "<<( 1 p b )>>");
    graph.check("SELECT ?p { ?e ?p :absent }", "");
}

#[test]
fn sparql_makes_no_triple_term_of_a_literal_subject() {
    check(
        EMPTY,
        "SELECT (TRIPLE(?s, :p, 2) AS ?t) { VALUES ?s { :a 1 UNDEF <<( :a :p 1 )>> } }",
        "<<( a p 2 )>> \n null \n null \n null",
    );
}

#[test]
fn a_loop_is_the_same_path_whichever_way_it_is_read() {
    let graph = load(&[QuadModel("a->a :p")]);
    for arrow in ["-[*]->", "<-[*]-", "-[*]-", "<--"] {
        for pattern in [format!("({{`~id`: 'a'}}){arrow}()"), format!("(){arrow}({{`~id`: 'a'}})")]
        {
            graph.check(&format!("MATCH p = {pattern} RETURN p"), "(a)-[:p]->(a)");
        }
    }
}

#[test]
fn a_condition_does_not_fail_on_a_row_that_the_pattern_does_not_match() {
    let others = lines(50, |n| format!("x{n}->y{n} :p\nx{n} :Person"));
    let graph =
        load(&[QuadModel(&(others + "a k:2 name:1 \n b :Person name:\"b\" \n b->a :p k:2"))]);
    // The index of `k` also holds the node `a`, which has no type and is no `Person`.
    graph.check("MATCH ()-[r {k: 2}]-(:Person) WHERE type(r) = 'p' RETURN count(*)", "1");
    graph.check(
        "MATCH ()-[r {k: 2}]-(:Person) WHERE EXISTS { WITH r WHERE type(r) = 'p' RETURN 1 } RETURN count(*)",
        "1",
    );
    graph.check("MATCH ()-[{k: 2}]-(n:Person) WHERE toUpper(n.name) = 'B' RETURN n", "b");
    graph.check("MATCH (n) WHERE toUpper(n.name) = 'B' AND n.k IS NULL RETURN n", "b");
}

#[test]
fn a_condition_fails_on_a_row_that_the_pattern_matches() {
    let graph = load(&[QuadModel("a :L name:1 on:date(\"2014-03-11\") \n a->b :p \n a->c :p")]);
    graph.check(
        "MATCH (n:L)-->(m) WHERE toUpper(n.name) = 'A' RETURN count(*)",
        "error: toUpper() cannot take an integer",
    );
    graph.check(
        "MATCH (n:L)-->(m), (o) WHERE n.on.hour = 12 RETURN m",
        "error: a date has no property `hour`",
    );
}

#[test]
fn a_filter_keeps_the_order_of_a_sort() {
    let graph = load(&[QuadModel(&lines(40, |n| format!("n{n} rank:{n} k:{}", n % 10)))]);
    for limit in ["", "LIMIT 35"] {
        let sorted = format!("MATCH (n) WITH n ORDER BY n.rank DESC {limit}");
        graph.check(&format!("{sorted} WHERE n.k = 7 RETURN collect(n.rank)"), "[37, 27, 17, 7]");
    }
    graph.check(
        "SELECT ?n { { SELECT ?n { ?n :rank ?r } ORDER BY DESC(?r) LIMIT 35 } FILTER(?n IN (:n10, :n20)) }",
        "n20 \n n10",
    );
}

#[test]
fn unbounded_trails_wait_for_a_bound_end() {
    let clique = lines(64, |n| format!("c{}->c{} :p", n / 8, n % 8));
    let graph = load(&[QuadModel(&(clique + "a :L \n a->b :p \n b->z :p"))]);
    graph.check("MATCH (:L)-->()-[*]-(end) RETURN end", "z");
}

#[test]
fn a_look_up_finds_an_element_of_a_stored_list_beside_other_values() {
    let graph = load(&[EMPTY]);
    graph.write("CREATE ({`~id`: 's', k: [1, 'a']}), ({`~id`: 't', k: [1, 'a']})");
    graph.write("INSERT DATA { :s :k 3 }");
    for value in ["1", "'a'", "3"] {
        graph.check(&format!("MATCH (n {{k: {value}}}) RETURN n"), "s");
        graph.check(&format!("UNWIND [{value}] AS v MATCH (n) WHERE n.k = v RETURN n"), "s");
    }
    graph.check("MATCH (n) WHERE n.k = 2 RETURN n", "");
}

#[test]
fn a_random_value_is_drawn_once_for_each_row_of_its_clause() {
    let graph = load(&[QuadModel(&(lines(100, |n| format!("n{n} :N")) + "a :L \n b :L"))]);
    graph.check(
        "MATCH (n:N) WHERE rand() < 0.5 MATCH (l:L) WITH n, count(l) AS ls RETURN DISTINCT ls",
        "2",
    );
    graph.check("MATCH (:N) WHERE 0.5 < rand() < 0.5 RETURN count(*)", "0");
    graph.check("MATCH (:N) WHERE -1 < rand() <= 1 < 2 + rand() < 3.5 RETURN count(*)", "100");
    graph.check("MATCH (:L) RETURN collect(randomUUID()) = collect(randomUUID())", "false");
}

#[test]
fn a_subquery_makes_new_values_for_each_outer_row() {
    let graph = load(&[QuadModel(&(lines(100, |n| format!("n{n} :N")) + "a :L \n b :M \n c :M"))]);
    let body = "MATCH (:L) WITH randomUUID() AS u MATCH (:M) RETURN u";
    for subquery in [
        format!("CALL {{ {body} }}"),
        format!("CALL {{ MATCH (:L) WITH count(*) AS c {body} }}"),
        format!("UNWIND COLLECT {{ {body} }} AS u"),
    ] {
        graph.check(
            &format!("MATCH (:N) {subquery} RETURN count(DISTINCT u), count(*)"),
            "100 | 200",
        );
    }
    for (pattern, expected) in [
        ("?n a :N LATERAL { BIND(UUID() AS ?u) }", "100"),
        ("?n a :N LATERAL { ?m a :M { BIND(BNODE() AS ?u) } }", "100"),
        ("?n a :N LATERAL { ?m a :M OPTIONAL { BIND(BNODE() AS ?u) } }", "100"),
        ("?n a :N { BIND(UUID() AS ?u) }", "1"),
    ] {
        graph.check(&format!("SELECT (COUNT(DISTINCT ?u) AS ?c) {{ {pattern} }}"), expected);
    }
    graph.check(
        "SELECT (COUNT(DISTINCT ?e) AS ?c) { ?n a :N BIND(EXISTS { FILTER(RAND() < 0.5) } AS ?e) }",
        "2",
    );
    graph.write("INSERT DATA { GRAPH :g { :a :p 1 } GRAPH :h { :a :p 1 } }");
    graph.check(
        "SELECT (COUNT(DISTINCT ?u) AS ?c) { GRAPH ?g { ?s :p 1 BIND(UUID() AS ?u) } }",
        "2",
    );
}

#[test]
fn a_volatile_subquery_keeps_an_outer_value_that_may_be_null() {
    check(
        QuadModel("b :M \n c :M"),
        "SELECT ?x ?one { VALUES ?x { :b UNDEF } LATERAL {
           { SELECT (COUNT(*) AS ?c) (RAND() AS ?r) {} }
           OPTIONAL { SELECT ?x (1 AS ?one) { ?x a :M } ORDER BY DESC(?x) LIMIT 1 }
           FILTER(?r < 1)
         } } ORDER BY ?x",
        "b | 1 \n c | 1",
    );
}

#[test]
fn a_subquery_does_not_fail_on_a_row_that_never_gets_to_it() {
    let graph = load(&[QuadModel("a k:2")]);
    let (count, exists) = ("COUNT { UNWIND range(1, 2 / x) AS y }", "EXISTS { ({k: 2 / x}) }");
    let many = "WHEN x = 9 THEN 9 ".repeat(9);
    for (expression, expected) in [
        (format!("CASE WHEN x = 0 THEN -1 ELSE {count} END"), "[-1, 2, 1, 0]"),
        (format!("CASE WHEN x > 0 THEN {count} END"), "[null, 2, 1, null]"),
        (
            format!("CASE {many} WHEN x = 0 THEN -1 WHEN {exists} THEN {count} END"),
            "[-1, 2, null, null]",
        ),
        (
            format!("CASE WHEN x + rand() < 1 THEN -1 WHEN x > 0 THEN {count} END"),
            "[-1, 2, 1, null]",
        ),
        (format!("coalesce([7][x], {count})"), "[7, 2, 1, 0]"),
        (format!("x = 0 OR {exists}"), "[true, true, false, null]"),
        (format!("x <> 0 AND {exists} AND {count} = 2"), "[false, true, false, false]"),
        (format!("x <> 0 AND CASE WHEN 2 / x = 2 THEN {exists} END"), "[false, true, null, null]"),
    ] {
        let query = format!("RETURN COLLECT {{ UNWIND [0, 1, 2, null] AS x RETURN {expression} }}");
        graph.check(&query, expected);
    }
    graph.check(&format!("UNWIND [0] AS x RETURN x = 1 OR {exists}"), "error: division by zero");
}

#[test]
fn a_number_is_not_rounded_on_its_way() {
    let large = "UNWIND [9007199254740993, 9007199254740992] AS x";
    for (query, expected) in [
        (&*format!("{large} RETURN percentileDisc(x, 0.0)"), "9007199254740992"),
        ("RETURN toInteger('9007199254740993.9')", "9007199254740993"),
        ("RETURN [x IN ['-1.9', '.9', '1.5e1', '1.2.3'] | toInteger(x)]", "[-1, 0, 15, null]"),
        ("RETURN duration({days: -9223372036854775808}).days", "-9223372036854775808"),
        ("SELECT (SUBSTR('abc', 0.49999999999999994e0, 2) AS ?s) {}", "\"a\""),
    ] {
        check(EMPTY, query, expected);
    }
}

#[test]
fn a_regular_expression_may_end_in_a_comment() {
    check(
        EMPTY,
        r"RETURN 'a' =~ '(?x) a # b', 'a ' =~ 'a ', 'a\n' =~ 'a|b'",
        "true | true | false",
    );
}

#[test]
fn arithmetic_cuts_a_long_fraction_and_comparison_does_not() {
    let graph = load(&[EMPTY]);
    for (expression, expected) in [
        ("STR(?x + 1)", "\"1.123456789012345678\""),
        ("STR(ABS(?x))", "\"0.123456789012345678\""),
        ("STR(-?x)", "\"-0.123456789012345678\""),
        ("?x > 0.123456789012345678 && ?x < 0.123456789012345679", "true"),
        ("STR(SUM(?x * 2))", "\"0.246913578024691356\""),
    ] {
        let query =
            format!("SELECT ({expression} AS ?y) {{ BIND(0.1234567890123456789012 AS ?x) }}");
        graph.check(&query, expected);
    }
}

#[test]
fn a_name_compares_alike_in_every_spelling_and_place() {
    let graph = load(&[QuadModel("a :N \n b :N \n _a1 :N")]);
    let (full, id) = ("'<urn:triskel:a>'", "n.`~id`");
    for name in [full, "'a'", "given", "row.`~id`"] {
        let start = format!(
            "UNWIND [{full}] AS given WITH given, [given] AS list, {{`~id`: given}} AS row MATCH (n:N)"
        );
        for condition in [
            format!("{id} = {name}"),
            format!("NOT {name} <> {id}"),
            format!("{id} IN [1, {name}]"),
            format!("{id} IN list"),
            format!("{name} IN [{id}]"),
            format!("n['~id'] = {name}"),
            format!("any(m IN [n] WHERE m.`~id` = {name})"),
        ] {
            graph.check(&format!("{start} WHERE {condition} RETURN n"), "a");
            graph.check(&format!("{start} WHERE ({condition}) OR false RETURN n"), "a");
            graph.check(&format!("{start} WHERE NOT ({condition}) RETURN n"), "b");
            graph.check(&format!("{start} RETURN {condition}"), "true \n false \n null");
        }
    }
    graph.check(&format!("MATCH (n) RETURN sum(CASE {id} WHEN {full} THEN 1 END)"), "1");
    graph
        .check(&format!("MATCH (n) WITH DISTINCT {id} AS i WHERE {id} = {full} RETURN i"), "\"a\"");
    graph.check(&format!("MATCH (n) WHERE {id} <> 1 RETURN n"), "a \n b");
    graph.check(&format!("RETURN 'a' = {full}"), "false");
}

#[test]
fn sparql_s_regular_expressions_are_xpath_s() {
    let graph = load(&[EMPTY]);
    let quoted = |text: &str| format!("\"\"\"{}\"\"\"", text.replace('\\', r"\\"));
    let select = |call: String| format!("SELECT ({call} AS ?x) {{}}");
    let regex = |text, pattern, flags| {
        select(format!("REGEX({}, {}, '{flags}')", quoted(text), quoted(pattern)))
    };
    for (pattern, flags, matching, others) in [
        (r"^\w$", "", &["a", "é", "7", "$", "+", "½"][..], &["_", "-", " "][..]),
        (r"^[\W]$", "i", &["_", "\u{A0}"], &["+", "a"]),
        (r"^\s$", "", &[" ", "\t"], &["\u{A0}", "\u{C}", "\u{2003}"]),
        (r"^[^\S]$", "", &["\n"], &["\u{A0}"]),
        (r"^\i\c*$", "", &["a-1", ":‿", "€"], &["1a", "µ", "a b"]),
        (r"^\I\C$", "", &["1 "], &["11", "a "]),
        ("^[a-z-[aeiou]]$", "", &["b"], &["a", "-"]),
        ("^[^a-z-[0-9]]$", "", &["A"], &["a", "1"]),
        ("^[a-z-[a-e-[b]]]$", "i", &["B", "f"], &["A"]),
        (r"^[\w-[\d]]$", "", &["a"], &["1"]),
        ("^[a&&b~~+--]$", "", &["&", "~", ",", "-"], &["c"]),
        (r"^[\w.-]+$", "", &["a.b-c"], &["a/b"]),
        (r"^\p{IsBasicLatin}\P{IsBasicLatin}$", "", &["aé"], &["ab", "éé"]),
        (r"^\p{IsGreek}$", "", &["α", "Ϣ"], &["ἀ"]),
        (r"^\p{Lu}$", "i", &["A"], &["a"]),
        (r"^[\p{Lu}x]$", "i", &["A", "x"], &["a"]),
        (r"^[^\dq]$", "i", &["a"], &["Q", "q", "1"]),
        ("^a.b$", "", &["a\u{2028}b"], &["a\nb", "a\rb", "a-b\n"]),
        ("^a.b$", "s", &["a\nb", "a\rb"], &["ab"]),
        ("(?s)a.b", "", &["a\nb"], &["ab"]),
        ("^$", "m", &["", "\n", "a\n\nb"], &["a\n", "a\r\rb"]),
        (r"\s$", "m", &["a \n", "a\n\n"], &["a\n"]),
        (r"a\ s b[ ]", "x", &["a b "], &["a sb ", "a b"]),
        (r"\w .", "qx", &[r"\w ."], &["a b"]),
    ] {
        matching.iter().for_each(|text| graph.check(&regex(text, pattern, flags), "true"));
        others.iter().for_each(|text| graph.check(&regex(text, pattern, flags), "false"));
    }
    for pattern in ["[a", "[z-a]", "[a-[b]c]", r"\p{L", "\\"] {
        graph.check(&regex("a", pattern, ""), "null");
    }
    for (pattern, cause) in [(r"\p{IsTamil}", "the block IsTamil"), ("[[:alpha:]]", "a class in a")]
    {
        assert!(graph.refusal(&regex("a", pattern, "")).contains(cause), "{pattern}");
    }
    graph.check(&regex("a", &r"\w?".repeat(60), "i"), "true");
    graph.check(&select(r"REPLACE('a_b+c', '\\W', '')".to_owned()), "\"ab+c\"");
    graph.check(r"RETURN '_' =~ '\\w'", "true");
}

#[test]
fn a_subquery_does_not_fail_for_an_element_that_never_gets_to_it() {
    let graph = load(&[EMPTY]);
    let count = |of: &str| format!("COUNT {{ UNWIND range(1, 2 / {of}) AS z }}");
    let (outer, own) = (count("x"), count("y"));
    for (expression, expected) in [
        (format!("[y IN [1] | CASE WHEN x = 0 THEN -1 ELSE {outer} END]"), "[-1] \n [2]"),
        (format!("[y IN [x] WHERE y > 0 | {outer}]"), "[] \n [2]"),
        (format!("[y IN range(1, x) | y + {outer}]"), "[] \n [3]"),
        (format!("[y IN [null, [1]][x] | {outer}]"), "null \n [2]"),
        (format!("[y IN [x] | [w IN range(1, y) | {outer}]]"), "[[]] \n [[2]]"),
        (format!("all(y IN [x] WHERE y = 0 OR {outer} = 1)"), "true \n false"),
        (format!("reduce(s = 5, y IN range(1, x) | s + {outer})"), "5 \n 7"),
        (
            format!("reduce(s = 5, y IN [x] | CASE WHEN y = 0 THEN s ELSE s + {outer} END)"),
            "5 \n 7",
        ),
        (
            format!("reduce(s = 5, y IN [0, x] | CASE WHEN y > 0 THEN s + {own} ELSE s END)"),
            "5 \n 7",
        ),
        (format!("reduce(s = true, y IN [x] | y > 0 AND s AND {own} = 2)"), "false \n true"),
        (
            format!(
                "reduce(s = 0, y IN [1] | size([w IN [1] WHERE w > s AND {} = 2]))",
                count("1")
            ),
            "1 \n 1",
        ),
        (format!("[y IN [1] | {outer}]"), "error: division by zero"),
    ] {
        graph.check(&format!("UNWIND [0, 1] AS x RETURN {expression}"), expected);
    }
    graph.check(
        "UNWIND [y IN range(1, 9) | COLLECT { RETURN randomUUID() }] AS u RETURN count(DISTINCT u)",
        "9",
    );
}

#[test]
fn a_duration_takes_all_of_a_float() {
    let graph = load(&[EMPTY]);
    for (expression, expected) in [
        ("duration({days: 3}) * (1.0 / 3)", "P1D"),
        ("duration({days: 365}) * (-1.0 / 3)", "P-121DT-16H"),
        ("duration({days: 365}) * 1e-13", "PT0.000003153S"),
        ("duration({days: 1}) / (2.0 / 3)", "P1DT12H"),
        ("duration({nanoseconds: 1}) / 1e-13", "PT2H46M40S"),
        ("duration({seconds: 1}) * 0.3", "PT0.3S"),
        ("duration({years: 1}) * 5e-324", "PT0S"),
        ("duration({seconds: 0.123456789})", "PT0.123456789S"),
        ("duration({days: 1.0 / 3})", "PT8H"),
        ("duration({years: 1.0 / 3})", "P4M"),
    ] {
        graph.check(&format!("RETURN toString({expression})"), &format!("\"{expected}\""));
    }
}

#[test]
fn a_column_that_is_null_in_every_row_is_read() {
    let people = lines(5, |at| format!("p{at} :human name:\"P\""));
    let query = "MATCH (n:human) OPTIONAL MATCH (n)-[:child]->(c {name: 'Zed'}) RETURN n.name, c";
    check(QuadModel(&people), query, &"\"P\" | null\n".repeat(5));
    let unbound: String = (2..=17).map(|at| format!(" ?c{at}")).collect();
    let rows = lines(4, |at| format!("{}{}", at + 1, " | null".repeat(16)));
    check(EMPTY, &format!("SELECT ?x{unbound} {{ VALUES ?x {{ 1 2 3 4 }} }}"), &rows);
}

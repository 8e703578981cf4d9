//! Counts and aggregates that are not computed row by row: from statistics and ranges of ids, by
//! inclusion and exclusion, in parts, or by a kernel on ids.

use triskel::{Language, QueryOptions};
use triskel_engine::{Execution, Options};
use triskel_ir::Parameters;

use super::dice::Dice;
use super::graphs::{Sample, Size};
use super::{Case, check, lowered, rows, seeds};
use crate::check::Graph::Turtle;
use crate::check::{Loaded, engine_options, functions, lines, load};

/// `{t}` is a type, `{k}` a key, `{<}` a comparison, `{5}` a number, `{!}` a negation and `{>}` an arrow's head.
const QUERIES: &[&str] = &[
    "SELECT (COUNT(DISTINCT ?s) AS ?a) (COUNT(DISTINCT ?o) AS ?b) { ?s :{t} ?o }",
    "SELECT (COUNT(DISTINCT ?s) AS ?a) (COUNT(DISTINCT ?o) AS ?b) { ?s ?p ?o }",
    "SELECT (COUNT(DISTINCT ?o) AS ?a) { ?s :{k} ?o }",
    "SELECT (COUNT(DISTINCT ?s) AS ?a) { ?s :{t} ?s }",
    "MATCH (a)-[:{t}]->(b) RETURN count(DISTINCT a), count(DISTINCT b)",
    "MATCH (a)-[r]->(b:A) RETURN count(DISTINCT b)",
    "MATCH (?a)-[?e]->(?b) RETURN COUNT(DISTINCT ?a), COUNT(DISTINCT ?b)",
    "MATCH (a) RETURN a, COUNT { MATCH (a)-[:{t}]->(b) RETURN count(DISTINCT b) }",
    "SELECT ?s ?o { ?s :{k} ?o FILTER({!}(?o {<} {5})) }",
    "SELECT ?s ?o { ?s ?p ?o FILTER({!}isLiteral(?o) && {!}isIRI(?s)) }",
    "SELECT ?s ?o { ?s :{k} ?o FILTER({!}STRSTARTS(?o, 'a')) }",
    "SELECT ?s ?o { ?s :{t} ?o FILTER({!}(?s {<} ?o)) }",
    "MATCH (a) WHERE a.{k} {<} {5} AND a.j {<} {5} RETURN a",
    "MATCH (a)-[:{t}]-{>}(b) WHERE a <> b RETURN a, b",
    "MATCH (?a) WHERE ?a.{k} {<} {5} RETURN ?a",
    "SELECT (COUNT(*) AS ?n) { ?s (:{t}|^:q)+ ?o }",
    "SELECT ?s (COUNT(?o) AS ?n) { ?s :{t}*/:q? ?o } GROUP BY ?s",
    "SELECT ?x (COUNT(*) AS ?n) { ?x :q ?s . ?o (!:r)* ?s } GROUP BY ?x",
    "MATCH (?a)=[{t}+]=>(?b) RETURN COUNT(*)",
    "MATCH (a)-[:{t}]-{>}(b)-[:{t}]-{>}(c)-[:p]-{>}(d) RETURN count(*)",
    "MATCH (a)-[]-{>}(b)<-[]-(c)-[:p]-{>}(d) WHERE a <> d RETURN b, count(c)",
    "MATCH (a:A)-[:p]-{>}()-[:p|q]-{>}(c) WHERE c.j IS NULL RETURN a.{k} IS NULL, count(*)",
    "MATCH (a) RETURN a, COUNT { (a)-[:p]-{>}()-[:p]-{>}()-[:p]->() }",
    "MATCH (a)-[:{t}]-{>}(b)-[:p]-{>}(c)-[]->(a) RETURN c, count(*)",
    "MATCH (a)-->(b)<--(c)-[:{t}]->(d) MATCH (e)-->(d) RETURN count(*)",
    "MATCH (a)-[:p]->(b)-[:p]->(c) WHERE a.{k} {<} {5} RETURN count(*)",
    "SELECT * { GRAPH ?g { ?s :{t} ?o . ?x :{t} ?o } }",
    "SELECT * { GRAPH ?g { ?s :{t} ?o . ?o ?p ?x . ?y ?q ?s } }",
    "SELECT * { GRAPH :g0 { ?s :{t} ?o . ?o ?p ?s } }",
    "SELECT ?p (SUM(?o) AS ?a) (AVG(?o) AS ?b) (COUNT(?x) AS ?c) { ?s ?p ?o OPTIONAL { ?s :j ?x } } GROUP BY ?p",
    "SELECT (MIN(?x) AS ?a) (MAX(?x) AS ?b) (COUNT(*) AS ?c) { ?s :{t} ?o OPTIONAL { ?o :{t} ?x } }",
    "MATCH (?a)-[{t}]->(?b) GROUP BY ?a RETURN ?a, SUM(?b.{k}), COUNT(?b.j)",
];

fn case(dice: &mut Dice, _: &Sample) -> Case {
    let choices: [(&str, &[&str]); 6] = [
        ("{t}", &["p", "p", "q", "r"]),
        ("{k}", &["k", "j", "p"]),
        ("{<}", &["<", "<=", "=", ">", ">="]),
        ("{5}", &["0", "1", "2", "2.5", "2e0"]),
        ("{!}", &["", "!"]),
        ("{>}", &["", ">", ">"]),
    ];
    let mut text = dice.pick(QUERIES).to_owned();
    for (hole, words) in choices {
        while text.contains(hole) {
            text = text.replacen(hole, dice.pick(words), 1);
        }
    }
    lower(text)
}

fn lower(text: String) -> Case {
    lowered(text, |text, names| match Language::detect(text) {
        Language::Sparql => triskel_sparql::parse(text, names, functions()),
        Language::Dgql => triskel_dgql::parse(text, names, &Parameters::new(), functions()),
        _ => triskel_cypher::parse(text, names, &Parameters::new(), functions()),
    })
}

#[test]
fn summaries_are_those_of_the_reference() {
    let counts = check(Size::Small, 24, case);
    assert!(!counts.methods[6..].contains(&0), "{counts:?}");
    check(Size::Plain, 8, case);
}

#[test]
fn a_sum_of_floats_does_not_depend_on_the_number_of_threads() {
    let sample = Sample::new(0, Size::Large);
    let text = "MATCH (a)-->(b) MATCH (b)--(c) RETURN sum(1.0 / (id(a) + id(c) + 3))";
    let query = lower(text.to_owned()).0;
    let sums = [1, 2, 8].map(|threads| {
        let options = Options { threads, ..engine_options() };
        let mut execution = Execution::new(sample.snapshot.clone(), &query, &options).unwrap();
        assert!(execution.explain().contains("Group for each task"));
        rows(&mut execution, 1).unwrap()
    });
    assert!(sums[0] == sums[1] && sums[1] == sums[2], "{sums:?}");
}

/// Sums of these are exact in any order, so that they can be compared.
const KINDS: [&[&str]; 12] = [
    &["0", "1", "-3", "7", "8"],
    &["36028797018963967", "-36028797018963968", "7"],
    &["0.5", "-2.50", "7.0", "7.00"],
    &["'0.5'^^xsd:double", "'-0.0'^^xsd:double", "'0.0'^^xsd:double", "'7.0'^^xsd:double"],
    &["'a'", "'ab'", "'b'", "''", "'\\u212A'", "'Ks'"],
    &["'a'@en", "'a'@de", "'ab'@en", "'a\\u0000b'@en", "'Ab'@en"],
    &["'2020-01-01'^^xsd:date", "'1969-12-31'^^xsd:date"],
    &["'P1D'^^xsd:duration", "'PT0.5S'^^xsd:duration"],
    &["'NaN'^^xsd:double", "'INF'^^xsd:double", "'1.5'^^xsd:float"],
    &["9223372036854775807", "'+7'^^xsd:int"],
    &["true", "false"],
    &[":a", "_:b"],
];
const NODES: usize = 6000;

/// Values of one kind for `:v`, and seldom of another. Nodes may have none or two, and some are newer
/// than the import.
fn typed_graph(dice: &mut Dice, usual: usize) -> Loaded {
    // Beside the largest integers a sum of floats is rounded.
    let others = if usual == 1 { &[0, 4, 9][..] } else { &[0, 2, 3, 4, 5, 6, 7, 8, 10, 11] };
    let (rare, chance) = (dice.pick(others), dice.pick(&[0, 1]));
    let (values, dice) = (dice.pick(&[[1, 1], [0, 1], [1, 2]]), std::cell::RefCell::new(dice));
    let node = |n: usize| {
        let dice = &mut *dice.borrow_mut();
        let count = if dice.below(900) == 0 { values[n % 2] } else { 1 };
        let mut value = |_| {
            let kind = if dice.below(900) < chance { rare } else { usual };
            format!("; :v {}", dice.pick(KINDS[kind]))
        };
        format!(":n{n} :g {} {} .", n % 40, String::from_iter((0..count).map(&mut value)))
    };
    let graph = load(&[Turtle(&lines(NODES, node))]);
    if dice.borrow_mut().percent(30) {
        graph.write("INSERT DATA { :new :g 1; :v 'aa'@en, 'aa', 7 }");
    }
    graph
}

/// The sorted rows without the cells past so many, and with each number by its value. Errors are all alike.
fn outcome(graph: &Loaded, query: &str, cells: usize) -> Option<Vec<Vec<String>>> {
    let number = |cell: &str| cell.trim_start_matches('"').split('"').next()?.parse::<f64>().ok();
    let cell = |cell: &str| number(cell).map_or(cell.to_owned(), |n| (n + 0.0).to_string());
    let rows = graph.start(query, &QueryOptions::default());
    let rows = crate::check::table(&mut rows.unwrap_or_else(|error| panic!("{query}: {error}")));
    let mut rows = Vec::from_iter(
        rows.ok()?.iter().map(|row| Vec::from_iter(row.split(" | ").take(cells).map(cell))),
    );
    rows.sort_unstable();
    Some(rows)
}

#[test]
fn shortcuts_give_what_the_long_way_does() {
    const TESTS: &[&str] = &[
        "?v > 0",
        "?v <= 7",
        "?v != 7",
        "?v = 0",
        "?v >= 0.5",
        "?v < 7e0",
        "?v > '1970-01-01'^^<http://www.w3.org/2001/XMLSchema#date>",
        "REGEX(?v, '^a')",
        "REGEX(?v, '^ab?')",
        "REGEX(?v, '^AB', 'i')",
        "REGEX(?v, '^k.?$', 'i')",
        "STRSTARTS(?v, 'ab')",
        "isLiteral(?v)",
        "isBlank(?v)",
    ];
    const FUNCTIONS: &[&str] = &[
        "ABS($)",
        "CEIL($)",
        "FLOOR($)",
        "ROUND($)",
        "YEAR($)",
        "isLiteral($)",
        "call:sqrt($)",
        "call:abs($)",
        "<http://www.w3.org/2001/XMLSchema#integer>(STRENDS($, 'b'))",
        "STRLEN(STRAFTER($, 'a')) + ?g",
        "IF(CONTAINS($, 'b') || ?g > 30, ?g, STRLEN($))",
    ];
    // A distinct count keeps the others from being computed in parts.
    const AGGREGATES: &[(&str, &str)] = &[
        (
            "SELECT ?g (SUM(?v) AS ?a) (AVG(?v) AS ?b) {+} { ?n :g ?g OPTIONAL { ?n :v ?v } } GROUP BY ?g",
            "(COUNT(DISTINCT ?n) AS ?c)",
        ),
        (
            "SELECT (SUM(?v) AS ?a) (MIN(?v) AS ?b) (MAX(?v) AS ?c) {+} { ?n :g ?g; :v ?v FILTER(?g + 1 > 0) }",
            "(COUNT(DISTINCT ?n) AS ?d)",
        ),
        ("MATCH (n) WHERE n.g >= 0 RETURN n.g, sum(n.v), avg(n.v) {+}", ", count(DISTINCT n)"),
        ("MATCH (n) WHERE n.g >= 0 RETURN n.g, min(n.v), count(n.v) {+}", ", count(DISTINCT n)"),
    ];
    let mut divided = 0;
    for seed in seeds(KINDS.len() as u64) {
        let dice = &mut Dice::new(seed);
        let graph = typed_graph(dice, seed as usize % KINDS.len());
        let same = |quick: &str, long: &str, cells| {
            assert_eq!(
                outcome(&graph, quick, cells),
                outcome(&graph, long, cells),
                "TRISKEL_SEED={seed}: {quick}"
            );
        };
        for test in TESTS.iter().flat_map(|test| [format!("({test})"), format!("!({test})")]) {
            let count =
                |test: &str| format!("SELECT (COUNT(*) AS ?c) {{ ?n :v ?v FILTER({test}) }}");
            same(&count(&test), &count(&format!("COALESCE({test}, false)")), 1);
        }
        for test in
            ["n.v =~ '(?i)ab.*'", "n.v =~ 'a'", "n.v STARTS WITH 'a'", "n.v <> 7", "NOT n.v > 0.5"]
        {
            let count = |test: &str| format!("MATCH (n) WHERE {test} RETURN count(*)");
            same(
                &count(test),
                &count(&format!("CASE WHEN {test} THEN true ELSE n.g + 1 < 0 END")),
                1,
            );
        }
        for function in dice.some(FUNCTIONS, 50) {
            let of = |term| {
                format!(
                    "SELECT DISTINCT ?v ({} AS ?r) (STR(DATATYPE(?r)) AS ?t) {{ ?n :v ?v; :g ?g FILTER(isLiteral(?v) && ?g < 4) }}",
                    function.replace('$', term)
                )
            };
            same(
                &of("?v"),
                &of("COALESCE(STRLANG(STR(?v), LANG(?v)), STRDT(STR(?v), DATATYPE(?v)))"),
                3,
            );
        }
        for (query, more) in AGGREGATES {
            let quick = query.replace("{+}", "");
            same(&quick, &query.replace("{+}", more), 3);
            divided += usize::from(
                graph
                    .start(&quick, &QueryOptions::default())
                    .unwrap()
                    .plan()
                    .contains("for each task"),
            );
        }
        let sorted = "SELECT ?v { ?n :v ?v } ORDER BY DESC(?v) ?n";
        let last = |query: &str| {
            graph.run(&format!("{query} LIMIT 1 OFFSET 1500"), &QueryOptions::default()).unwrap()
        };
        // A sort of triple terms compares values.
        assert_eq!(
            last(sorted),
            last(&sorted.replace("DESC(?v)", "DESC(TRIPLE(:a, :a, ?v))")),
            "TRISKEL_SEED={seed}"
        );
    }
    assert!(divided >= 3 * KINDS.len(), "{divided}");
}

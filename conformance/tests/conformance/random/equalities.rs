//! Joins by value in each language.
//!
//! The reference evaluator knows only easy values. For the hard ones, a query must give what it does
//! with its equalities hidden from the optimiser, when every pair of rows is compared.

use triskel::{Join, Language, QueryOptions};

use super::dice::Dice;
use super::seeds;
use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{Loaded, lines, load};

/// In each, `{k}` and `{j}` are keys, `{=}` is a condition on `{x}` and `{y}`, and `{and}` is another.
const SPARQL: &[&str] = &[
    "SELECT ?a ?b { ?a :{k} ?x . ?b :{j} ?y FILTER({=}) }",
    "SELECT (COUNT(*) AS ?n) { ?a :{k} ?x . ?b :{j} ?y FILTER({=}) }",
    "SELECT ?a ?b { ?a a :A; :{k} ?x . ?b :{j} ?y; :{k} ?z FILTER({=}) FILTER({and}) }",
    "SELECT ?a ?b { ?a :{k} ?x OPTIONAL { ?b :{j} ?y FILTER({=}) } }",
    "SELECT ?a ?b { ?a :{k} ?x OPTIONAL { { ?b :{j} ?y } UNION { ?b :{k} ?y } FILTER({=}) } }",
    "SELECT ?a { ?a :{k} ?x OPTIONAL { ?b :{j} ?y FILTER({=}) } FILTER(!BOUND(?b)) }",
    "SELECT ?a { ?a :{k} ?x FILTER EXISTS { ?b :{j} ?y FILTER({=}) } }",
    "SELECT ?a { ?a a :A OPTIONAL { ?a :{k} ?x } FILTER NOT EXISTS { ?b :{j} ?y FILTER({=}) } }",
    "SELECT ?a ?n { ?a :{k} ?x { SELECT ?y (COUNT(*) AS ?n) { ?b :{j} ?y } GROUP BY ?y } FILTER({=}) }",
    "SELECT ?a ?b { ?a :{k} ?v . ?b :{j} ?w BIND(?v AS ?x) BIND(COALESCE(?w, 1) AS ?y) FILTER({=}) }",
];
const CYPHER: &[&str] = &[
    "MATCH (a), (b) WHERE {=} RETURN a.{k}, b.{j}",
    "MATCH (a:A), (b) WHERE {=} AND {and} RETURN count(*)",
    "MATCH (a:A) OPTIONAL MATCH (b) WHERE {=} RETURN a.{k}, b.{j}",
    "MATCH (a) OPTIONAL MATCH (b) WHERE {=} WITH a, b WHERE b IS NULL RETURN a.{k}",
    "MATCH (a) WHERE EXISTS { MATCH (b) WHERE {=} } RETURN a.{k}",
    "MATCH (a) WHERE NOT EXISTS { MATCH (b:A) WHERE {=} } RETURN a.{k}",
    "MATCH (a) RETURN a.{k}, COUNT { MATCH (b) WHERE {=} }",
    "MATCH (a) CALL (a) { MATCH (b) WHERE {=} RETURN count(*) AS n } RETURN a.{k}, n",
];
const DGQL: &[&str] = &[
    "MATCH (?a), (?b) WHERE {=} RETURN ?a, ?b",
    "MATCH (?a :A), (?b) WHERE {=} AND {and} RETURN COUNT(*)",
    "MATCH (?a), (?b) OPTIONAL { (?b)-[p]->(?c) } WHERE {=} AND ?c IS NULL RETURN ?a, ?b",
];

/// A query, as a function of whether its equalities are hidden.
pub fn query(
    dice: &mut Dice,
    keys: &[&'static str],
) -> (Language, impl Fn(bool) -> String + use<>) {
    let (language, shapes, [x, y, z], views, hide): (_, _, _, &[&str], _) = match dice.below(5) {
        0 | 1 => {
            let views = &["@", "@", "@", "COALESCE(@, 1)", "(@ + 1)"];
            (Language::Sparql, SPARQL, ["?x", "?y", "?z"], views, "COALESCE(@, false)")
        }
        2 | 3 => {
            let views = &["@", "@", "@", "coalesce(@, 1)", "[@]"];
            (Language::Cypher, CYPHER, ["a.{k}", "b.{j}", "b.{k}"], views, "coalesce(@, false)")
        }
        _ => (
            Language::Dgql,
            DGQL,
            ["?a.{k}", "?b.{j}", "?b.{k}"],
            &["@", "@", "(@ + 1)"],
            "NOT (NOT (@))",
        ),
    };
    let (shape, [k, j]) = (dice.pick(shapes), [(); 2].map(|()| dice.pick(keys)));
    let [first, second] = [y, z].map(|other| {
        let view = dice.pick(views);
        let mut sides =
            [x, other].map(|side| if dice.percent(70) { view } else { "@" }.replace('@', side));
        sides.swap(0, dice.below(2));
        sides.join(" = ")
    });
    let text = move |is_hidden: bool| {
        let wrap = |condition: &str| if is_hidden { hide } else { "@" }.replace('@', condition);
        let text = shape.replace("{=}", &wrap(&first)).replace("{and}", &wrap(&second));
        text.replace("{k}", k).replace("{j}", j)
    };
    (language, text)
}

/// Sets of literals among which some are equal in some language.
const FAMILIES: &[&str] = &[
    "1^integer 01^integer 1^int 1.0^decimal 1.00^decimal 1.0^double 1e0^double 1^float 1^string 2^integer",
    "0^integer -0.0^double 0.0^double -0^float 0.0^decimal NaN^double NaN^float INF^double INF^float",
    "0.1^decimal 0.10^decimal 0.1^double 0.1^float 0.10000000149011612^double 0.100000001^decimal",
    "16777216^integer 16777217^integer 16777217^long 16777216^float 16777217^float 16777217.0^double",
    "9007199254740992^integer 9007199254740993^integer 9007199254740992.0^double 9007199254740993.0^decimal",
    "1152921504606846977^integer 1152921504606846976^integer 1152921504606846976^float 1.152921504606847e18^double",
    "2020-01-01^date 2020-01-01Z^date 2020-01-01+01:00^date 2020^gYear 2020-01^gYearMonth 2020-01-01T00:00:00^dateTime",
    "2020-01-01T00:00:00Z^dateTime 2020-01-01T01:00:00+01:00^dateTime 2020-01-01T00:00:00.000Z^dateTime 2020-01-01^date",
    "2020-01-01T00:00:00.5Z^dateTime 2020-01-01T00:00:00.500Z^dateTime 2019-12-31T23:00:00.5-01:00^dateTime 2020-01-01T00:00:00.5^dateTime",
    "P1D^duration PT24H^duration P1D^dayTimeDuration P1Y^duration P12M^yearMonthDuration 12:00:00Z^time 13:00:00+01:00^time",
    // Each of these has values of one kind, which are equal only if they are the same term.
    "1^integer 2^integer 3^integer -1^integer",
    "a^string b^string 1^string",
    "true^boolean 1^boolean false^boolean 0^boolean true^string a^string a@en a@es A^string a^token",
];

fn literal(dice: &mut Dice, families: &[&str]) -> String {
    let all = Vec::from_iter(dice.pick(families).split(' '));
    match dice.pick(&all) {
        word if let Some((text, tag)) = word.split_once('@') => format!("\"{text}\"@{tag}"),
        word => format!("\"{}>", word.replace('^', "\"^^<http://www.w3.org/2001/XMLSchema#")),
    }
}

/// The keys are properties (`k`, `j`), one edge each (`e`), and a mix with several values (`m`).
fn graph(dice: &mut Dice, families: &[&str]) -> Loaded {
    let (mut properties, mut triples) = (String::new(), String::new());
    for node in 0..24 {
        properties += &format!("n{node} :{}", dice.pick(&["A", "B"]));
        for key in dice.some(&["k", "j", "m"], 80) {
            properties += &format!(" {key}:{}", literal(dice, families));
        }
        properties += "\n";
        for key in dice.some(&["e", "m", "m"], 60) {
            triples += &format!(":n{node} :{key} {} .\n", literal(dice, families));
        }
    }
    let graph = load(&[QuadModel(&properties), Turtle(&triples)]);
    if dice.percent(40) {
        graph
            .write("MATCH (n:A) WHERE n.k IS NOT NULL WITH n LIMIT 4 SET n.j = [n.k], n.k = [n.k]");
        graph.write("CREATE (:A {m: [1, 2.0]}), (:B {k: [1.0, 2]}), (:A {k: [1, 2]})");
    }
    graph
}

fn answer(
    graph: &Loaded,
    (language, text): (Language, &str),
    join: Join,
) -> Result<Vec<String>, String> {
    let mut options = QueryOptions::default();
    options.join = join;
    let rows = graph
        .database
        .query(language, text, &options)
        .and_then(|mut all| crate::check::table(&mut all));
    let mut rows = rows.map_err(|error| error.to_string())?;
    rows.sort();
    Ok(rows)
}

#[test]
fn an_equality_gives_what_comparing_every_pair_does() {
    for seed in seeds(2 * FAMILIES.len() as u64) {
        let dice = &mut Dice::new(seed);
        let first = FAMILIES[seed as usize % FAMILIES.len()];
        let families = [
            first,
            if (seed as usize / FAMILIES.len()).is_multiple_of(2) {
                first
            } else {
                dice.pick(FAMILIES)
            },
        ];
        let graph = graph(dice, &families);
        for number in 0..30 {
            let (language, text) = query(dice, &["k", "j", "k", "j", "e", "m"]);
            let mut texts = [false, true].map(text);
            if number % 4 == 0 && language != Language::Cypher {
                let (op, key) = (dice.pick(&["=", "=", "<", ">="]), dice.pick(&["k", "e"]));
                let [one, other] = [(); 2].map(|()| literal(dice, &families));
                let or = if dice.percent(50) { format!("|| ?x = {other}") } else { String::new() };
                texts = [("", ""), ("NOT", "!")].map(|(not, bang)| match language {
                    Language::Dgql => {
                        format!("MATCH (?a) WHERE {not} ({not} (?a.k {op} {one})) RETURN ?a")
                    }
                    _ => format!(
                        "SELECT ?a {{ ?a :{key} ?x FILTER({bang}({bang}(?x {op} {one} {or}))) }}"
                    ),
                });
            }
            let expected = answer(&graph, (language, &texts[1]), Join::Auto).unwrap();
            for join in [Join::Auto, Join::NestedLoop, Join::Hash] {
                let actual = answer(&graph, (language, &texts[0]), join);
                assert_eq!(
                    actual.as_ref(),
                    Ok(&expected),
                    "TRISKEL_SEED={seed} {join:?}: {}",
                    texts[0]
                );
            }
        }
    }
}

#[test]
fn bounds_and_alternatives_give_what_testing_every_row_does() {
    // Each `{c}` is a literal, and `[…]` a condition that can be hidden.
    const QUERIES: &[&str] = &[
        "SELECT ?a ?b { ?a :{k} ?x; :{j} ?z . ?b :{k} ?y FILTER([?y >= ?x]) FILTER([?z > ?y]) }",
        "SELECT ?b { VALUES ?x { {c} {c} UNDEF } ?b :{k} ?y FILTER([?y >= ?x]) FILTER([?y <= {c}]) }",
        "SELECT ?a { ?a :{k} ?x; :{j} ?y FILTER([?x = {c} || ?y = {c}]) }",
        "MATCH (a), (b) WHERE [b.{k} >= a.{k}] AND [b.{k} <= a.{j}] RETURN a.{j}, b.{k}",
        "MATCH (a) WHERE EXISTS { MATCH (b) WHERE [a.{j} < b.{k}] AND [b.{k} <= a.{k}] } RETURN a.{k}",
        "MATCH (a) WHERE [a.{k} = 1 OR a.{j} = 'a'] RETURN a.{k}, a.{j} AS j",
        "MATCH (a) WHERE [a.{k} > 'A' OR (a.{j} = 0.1 AND a:A) OR a.{j} STARTS WITH 't'] RETURN a.{k}",
        "MATCH (a) WHERE [a.{k} <= 'a'] RETURN a.{k}",
        "MATCH (a) WHERE [a.{k} > 'a'] RETURN a.{k}",
        "MATCH (?a), (?b) WHERE [?b.{k} >= ?a.{k}] AND [?b.{k} <= ?a.{j}] RETURN ?a, ?b",
        "MATCH (?a) WHERE [?a.{k} = {c} OR ?a.{j} = {c}] RETURN ?a",
    ];
    for seed in seeds(FAMILIES.len() as u64) {
        let dice = &mut Dice::new(seed);
        let families = [FAMILIES[seed as usize % FAMILIES.len()], FAMILIES[FAMILIES.len() - 1]];
        let graph = graph(dice, &families);
        // Among many other values, an index is worth using.
        graph.import(QuadModel(&lines(100, |n| format!("f{n} k:\"0{n}\" j:\"-{n}\""))));
        for query in QUERIES {
            let [k, j] = [(); 2].map(|()| dice.pick(&["k", "j", "k", "j", "e", "m"]));
            let mut text = query.replace("{k}", k).replace("{j}", j);
            while text.contains("{c}") {
                text = text.replacen("{c}", &literal(dice, &families), 1);
            }
            let language = Language::detect(&text);
            let hide = if language == Language::Dgql {
                ["NOT (NOT (", "))"]
            } else {
                ["coalesce(", ", false)"]
            };
            let [shown, hidden] =
                [["(", ")"], hide].map(|[open, close]| text.replace('[', open).replace(']', close));
            let expected = answer(&graph, (language, &hidden), Join::Auto).unwrap();
            assert_eq!(
                answer(&graph, (language, &shown), Join::Auto),
                Ok(expected),
                "TRISKEL_SEED={seed}: {shown}"
            );
        }
    }
}

#[test]
fn no_join_by_value_is_a_product() {
    const MANY: usize = 400;
    // Such numbers are the same in single precision.
    let line = |n| format!("n{n} :A k:{} j:{}.0", 1_000_000_000_000 + n, 1_000_000_000_000 + n);
    let graph = load(&[QuadModel(&lines(MANY, line))]);
    for seed in 0..150 {
        let (language, text) = query(&mut Dice::new(seed), &["k", "j"]);
        for join in [Join::Auto, Join::Hash] {
            let mut options = QueryOptions::default();
            (options.join, options.profile) = (join, true);
            let mut answer = graph.database.query(language, &text(false), &options).unwrap();
            crate::check::table(&mut answer).unwrap();
            let work = crate::check::work(&answer.plan());
            assert!(work < 40 * MANY, "{}\n{}", text(false), answer.plan());
        }
    }
}

#[test]
fn texts_are_joined_by_what_functions_make_of_them() {
    let graph =
        load(&[Turtle(&lines(400, |n| format!(":a{n} :k 'Ab{n}'@en . :b{n} :j 'aB{n}'@en .")))]);
    for query in [
        "SELECT * { ?a :k ?x . ?b :j ?y FILTER(LCASE(?x) = LCASE(?y)) }",
        "SELECT * { ?a :k ?x . ?b :j ?y FILTER sameTerm(UCASE(?x), UCASE(?y)) }",
        "MATCH (a), (b) WHERE floor(toFloat(substring(a.k, 2))) = toInteger(substring(b.j, 2)) RETURN a, b",
        "MATCH (a), (b) WITH a, b, toLower(a.k) AS x WHERE x = toLower(b.j) RETURN a, b",
    ] {
        graph.check_work(query, 400, 40 * 400);
    }
}

#[test]
fn the_languages_get_the_same_plan_for_properties() {
    let graph = load(&[QuadModel(&lines(300, |n| format!("n{n} k:{n} j:{}", n % 7)))]);
    let steps = |query: &str| {
        let plan = graph.start(query, &QueryOptions::default()).unwrap().plan();
        let step = |line: &str| {
            line.split(['[', '(', '?']).next()?.split_whitespace().next().map(str::to_owned)
        };
        Vec::from_iter(plan.lines().filter_map(step).filter(|step| step != "Extend"))
    };
    for [cypher, dgql, sparql] in [
        [
            "MATCH (a) WHERE a.k > 5 AND a.k < 9 RETURN a.k",
            "MATCH (?a) WHERE ?a.k > 5 AND ?a.k < 9 RETURN ?a.k",
            "SELECT ?x { ?a :k ?x FILTER(?x > 5 && ?x < 9) }",
        ],
        [
            "MATCH (a), (b) WHERE a.k = b.j RETURN a, b",
            "MATCH (?a), (?b) WHERE ?a.k == ?b.j RETURN ?a, ?b",
            "SELECT ?a ?b { ?a :k ?x . ?b :j ?x }",
        ],
    ] {
        assert_eq!([steps(cypher), steps(dgql)], [steps(sparql), steps(sparql)], "{cypher}");
    }
}

#[test]
fn a_hash_key_that_fails_does_so_only_on_a_row_of_the_join() {
    let graph = load(&[QuadModel("a :A k:0\nb :A k:1\nc :B k:1\nd :B k:2")]);
    for condition in ["1 / a.k = b.k * 1", "b.k * 1 = 1 / a.k"] {
        let query = |more| format!("MATCH (a:A), (b:B) WHERE {condition} {more} RETURN a, b");
        graph.check(&query("AND a.k + b.k * 0 > 0"), "b | c");
        graph.check(&query(""), "error: division by zero");
    }
}

//! ORDER BY with LIMIT, `min`, `max` and comparisons, where they read a part of an index.
//!
//! Each must give what it does when all rows are read: without its limit, beside a count, or with its operand
//! wrapped in a function.

use triskel::QueryOptions;

use super::dice::Dice;
use super::seeds;
use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{Loaded, load};

const NODES: usize = 3000;

/// In each, `{k}` is a key and `{<}` a direction. The order is total.
const SORTS: &[&str] = &[
    "SELECT ?a ?x { ?a :{k} ?x } ORDER BY {<}(?x) DESC(?a) STR(?x) DATATYPE(?x) LANG(?x)",
    "SELECT ?a { ?a a :A; :{k} ?x FILTER(?x > 3) } ORDER BY {<}(?x) ?a",
    "SELECT ?a ?y { ?a :{k} ?x OPTIONAL { ?a :j ?y } FILTER(?x < 70) } ORDER BY {<}(?x) ?a",
    "SELECT ?a { ?a :{k} ?x; :j ?y FILTER(?y + 0 = 7) } ORDER BY {<}(?x) ?a",
    "MATCH (a:A) RETURN a.n ORDER BY a.{k} {<}, a.n DESC",
    "MATCH (a) WHERE a.{k} IS NOT NULL RETURN a.n ORDER BY a.{k} {<}, a.n",
    "MATCH (a) WHERE a.{k} >= 5 AND a.j + 0 < 2 RETURN a.n ORDER BY a.{k} {<}, a.n",
    "MATCH (a)-[:r]->(b) WITH a, b, b.{k} AS x RETURN a.n ORDER BY x {<}, a.n",
    "MATCH (a) WHERE a.n % 700 = 0 RETURN a.n ORDER BY a.{k} {<}, a.n",
    "MATCH (?a :A) RETURN ?a ORDER BY ?a.{k} {<}, ?a",
    "MATCH (?a) WHERE ?a.{k} > 2 RETURN ?a ORDER BY ?a.{k} {<}, ?a",
];
/// `{+}` is where a count goes.
const AGGREGATES: &[&str] = &[
    "SELECT (MIN(?x) AS ?low) (MAX(?x) AS ?high) {+} { ?a :{k} ?x }",
    "SELECT (MAX(?x) AS ?high) {+} { ?a a :A; :{k} ?x FILTER(?x < 50) }",
    "SELECT (MIN(?y) AS ?low) {+} { ?a :{k} ?x OPTIONAL { ?a :j ?y } }",
    "MATCH (a:A) RETURN min(a.{k}), max(a.{k}) {+}",
    "MATCH (a) RETURN min(a.{k}), max(a.j) {+}",
    "MATCH (a) WHERE a.n % 900 = 0 RETURN max(a.{k}) {+}",
    "MATCH (?a :A) RETURN MIN(?a.{k}) {+}",
];

/// `{x}` is the operand, `{a}` and `{b}` are comparisons with constants, and `{c}` is a constant.
const CONDITIONS: &[&str] = &[
    "SELECT ?a ?x { ?a :{k} ?x FILTER({x} {a}) }",
    "SELECT ?a ?x { ?a :{k} ?x FILTER({x} {a} && {x} {b}) }",
    "SELECT ?a ?x { ?a ?k ?x FILTER({x} {a} && {x} {b}) }",
    "SELECT ?a { ?a a :A; :{k} ?x FILTER({x} {a}) } ORDER BY DESC(?x) ?a LIMIT 9",
    "SELECT ?a ?x { VALUES ?c { {c} } ?a :{k} ?x FILTER({x} = ?c) }",
    "SELECT ?a ?x { :n7 :k ?c . :n9 :k ?d . ?a :{k} ?x FILTER({x} >= ?c && {x} <= ?d) }",
    "MATCH (a) WHERE {x} {a} AND {x} {b} RETURN a.n, a.j",
    "MATCH (a) WHERE {x} {a} RETURN a.n ORDER BY a.{k}, a.n LIMIT 9",
    "MATCH (a) WHERE {x} {a} OR a.n = 5 RETURN a.n",
    "MATCH (a)-[:r]->(b) WHERE ({x} {a} AND b.j < 9) OR ({x} {b} AND b.j = 20 AND a.j > 3) RETURN a.n",
    "SELECT ?a { ?a :{k} ?x; :j ?y FILTER({x} {a} && ?y < 9 || {x} {b} && {x} {a} && ?y > 30) }",
    "MATCH (a) WHERE {x} STARTS WITH 's1' RETURN a.n",
    "MATCH (b) WHERE b.n < 5 MATCH (a) WHERE {x} = b.k RETURN a.n, b.n",
    "MATCH (b {n: 3}), (c {n: 4}), (a) WHERE {x} >= b.k AND {x} < c.k RETURN a.n",
];
const KINDS: usize = 16;

/// A literal of one of some kinds, or seldom of any. From the sixth kind on, its id tells nothing of its value.
fn literal(dice: &mut Dice, kinds: &[usize]) -> String {
    let number = dice.below(400) as i64 - 20 * dice.below(2) as i64;
    let kind = if dice.below(400) == 0 { dice.below(KINDS) } else { dice.pick(kinds) };
    let (text, datatype) = match kind {
        0 => (number.to_string(), "integer"),
        1 => (format!("{}.{}", number / 8, dice.pick(&["0", "00", "5", "50"])), "decimal"),
        2 if dice.percent(2) => (dice.pick(&["0.0", "-0.0"]).to_owned(), "double"),
        2 => (format!("{:?}", number.abs() as f64 / 4.0), "double"),
        3 => (format!("{}-01-01", 1900 + number), "date"),
        4 => (format!("{}-01-01T00:00:00Z", 1900 + number), "dateTime"),
        5 => (format!("s{number}"), "string"),
        6 => (format!("{number}000000000000000000"), "integer"),
        7 => (dice.pick(&["NaN", "INF", "-INF", "1e300"]).to_owned(), "double"),
        8 => (format!("{}-01-01T00:00:00+01:00", 1900 + number), "dateTime"),
        9 => return format!("\"s{}\"@{}", number / 3, dice.pick(&["en", "fr", "it"])),
        10 => ((i64::MAX - 400 + number).to_string(), dice.pick(&["integer", "long"])),
        11 => (format!("{number:+}"), dice.pick(&["int", "byte", "decimal", "double"])),
        12 => (format!("{}e-1", number / 2), dice.pick(&["float", "float", "double"])),
        13 => {
            let zone = dice.pick(&["Z", "Z", "+00:00", "-05:00", ""]);
            (
                format!("2020-01-01T0{}:00:00.{:07}{zone}", dice.pick(&[0, 5]), number.abs() * 7),
                "dateTime",
            )
        }
        14 => (
            format!("2020-01-0{}{}", 1 + dice.below(3), dice.pick(&["", "Z", "+14:00", "-14:00"])),
            "date",
        ),
        _ => (format!("{}", 1900 + number), dice.pick(&["gYear", "token"])),
    };
    format!("\"{text}\"^^<http://www.w3.org/2001/XMLSchema#{datatype}>")
}

/// The keys are a property (`k`), one edge each (`e`), and several edges (`m`).
fn graph(dice: &mut Dice, kinds: [usize; 2]) -> Loaded {
    let (share, imported) = (dice.pick(&[90, 100]), dice.pick(&[0, 1500, NODES]));
    let mut written = [String::new(), String::new()];
    let (mut properties, mut triples) = (String::new(), String::new());
    for node in 0..NODES {
        let (label, j, to) = (dice.pick(&["A", "A", "B"]), dice.below(40), dice.below(NODES));
        properties += &format!("n{node}->n{to} :r\nn{node} :{label} n:{node} j:{j}");
        if dice.percent(share) {
            properties += &format!(" k:{}", literal(dice, &kinds));
        }
        properties += "\n";
        for key in dice.some(&["e", "m", "m"], 70) {
            let text = if node < imported { &mut triples } else { &mut written[node % 2] };
            *text += &format!(":n{node} :{key} {} .\n", literal(dice, &kinds));
        }
    }
    let graph = load(&[QuadModel(&properties), Turtle(&triples)]);
    graph.write(&format!("INSERT DATA {{ {} }}", written[0]));
    graph.database.compact().unwrap();
    graph.write(&format!("INSERT DATA {{ {} }}", written[1]));
    if dice.percent(50) {
        graph.write("MATCH (a) WHERE a.n % 97 = 0 SET a.k = a.n - 1500");
        graph.write("MATCH (a) WHERE a.n % 499 = 1 SET a.k = 's' + a.n");
    }
    if dice.percent(30) {
        graph.write("MATCH (a) WHERE a.k < 2 AND a.n % 3 = 0 REMOVE a.k");
    }
    graph
}

/// The rows of a query, and how many rows came from the index's end and how many from the plain plan.
fn run(graph: &Loaded, query: &str) -> (Vec<String>, [usize; 2]) {
    let mut options = QueryOptions::default();
    options.profile = true;
    let mut answer =
        graph.start(query, &options).unwrap_or_else(|error| panic!("{query}: {error}"));
    let (rows, plan) = (crate::check::table(&mut answer).unwrap(), answer.plan());
    let first_step = |heading| {
        plan.split(heading)
            .nth(1)
            .map_or(0, |rest| crate::check::work(rest.lines().nth(1).unwrap()))
    };
    (rows, ["for each part", "or else"].map(first_step))
}

/// Equal numbers are the same, however they are spelled.
fn by_value(row: &str, columns: usize) -> Vec<String> {
    let number = |cell: &str| cell.trim_start_matches('"').split('"').next()?.parse::<f64>().ok();
    let cell = |cell: &str| number(cell).map_or(cell.to_owned(), |n| (n + 0.0).to_string());
    row.split(" | ").take(columns).map(cell).collect()
}

#[test]
fn the_end_of_an_index_gives_what_reading_all_rows_does() {
    let mut uses = [0; 2];
    for seed in seeds(KINDS as u64) {
        let dice = &mut Dice::new(seed);
        let kinds = [seed as usize % KINDS, dice.below(KINDS)];
        let graph = graph(dice, kinds);
        for _ in 0..20 {
            let key = dice.pick(&["k", "k", "e", "m"]);
            let read = if dice.percent(70) {
                let all = dice
                    .pick(SORTS)
                    .replace("{k}", key)
                    .replace("{<}", dice.pick(&["ASC", "DESC"]));
                let limit = dice.pick(&[0, 1, 3, 10, 17, 40]);
                let (rows, read) = run(&graph, &format!("{all} LIMIT {limit}"));
                let mut expected = run(&graph, &all).0;
                expected.truncate(limit);
                assert_eq!(rows, expected, "TRISKEL_SEED={seed}: {all} LIMIT {limit}");
                read
            } else {
                let query = dice.pick(AGGREGATES).replace("{k}", key);
                let count =
                    if query.starts_with("SELECT") { "(COUNT(*) AS ?n)" } else { ", COUNT(*)" };
                let (rows, read) = run(&graph, &query.replace("{+}", ""));
                let (actual, expected) =
                    (by_value(&rows[0], 2), run(&graph, &query.replace("{+}", count)).0);
                assert_eq!(
                    actual,
                    by_value(&expected[0], actual.len()),
                    "TRISKEL_SEED={seed}: {query}"
                );
                read
            };
            uses[0] += usize::from(read[0] > 0 && read[1] == 0);
            uses[1] += usize::from(read[0] > 0 && read[1] > 0);
        }
    }
    assert!(uses[0] > 40 && uses[1] > 5, "{uses:?}");
}

#[test]
fn a_range_of_an_index_gives_what_reading_all_rows_does() {
    let mut rows = 0;
    for seed in seeds(KINDS as u64) {
        let dice = &mut Dice::new(seed);
        let kinds = [seed as usize % KINDS, dice.below(KINDS)];
        let graph = graph(dice, kinds);
        for _ in 0..20 {
            let (template, key) = (dice.pick(CONDITIONS), dice.pick(&["k", "e", "m"]));
            let is_sparql = template.starts_with("SELECT");
            let mut constant = || {
                let (literal, op) =
                    (literal(dice, &kinds), dice.pick(&["=", "<", "<=", ">", ">="]));
                let text = literal.split('"').nth(1).unwrap().to_owned();
                let value = match literal.trim_end_matches('>').rsplit('#').next().unwrap() {
                    _ if is_sparql => literal,
                    "date" => format!("date('{}')", &text[..10]),
                    "dateTime" if text.len() == 27 => format!("localdatetime('{text}')"),
                    "dateTime" => format!("datetime('{text}')"),
                    _ if text.parse::<i64>().is_ok() => text,
                    _ if text.parse::<f64>().is_ok() => format!("toFloat('{text}')"),
                    _ => format!("'{text}'"),
                };
                [format!("{op} {value}"), value]
            };
            let ([a, c], [b, _]) = (constant(), constant());
            let query = template.replace("{a}", &a).replace("{b}", &b).replace("{c}", &c);
            let operand = if is_sparql { "?x" } else { "a.{k}" };
            let [found, expected] = [operand, &format!("coalesce({operand})")].map(|operand| {
                let mut rows = run(&graph, &query.replace("{x}", operand).replace("{k}", key)).0;
                rows.sort();
                rows
            });
            assert_eq!(found, expected, "TRISKEL_SEED={seed}: {query} with {key}");
            rows += found.len();
        }
    }
    assert!(rows > 10_000, "{rows}");
}

//! Cypher's answers, compared with those of the `cypher-parser` crate on the subset that it runs.
//!
//! The reference evaluator starts from the IR, so this is what checks the Cypher front end's
//! lowering on random input. That crate lets a relationship repeat in a pattern and counts each end
//! of a path once. So the types in a pattern differ, and paths are asked only for distinct ends.
//! It also moves a WHERE in front of an earlier LIMIT, so there is no LIMIT.

use cypher_parser::{CypherValue, GraphProvider};
use triskel::QueryOptions;

use crate::check::Graph::QuadModel;
use crate::check::{lines, load};
use crate::random::dice::Dice;
use crate::random::seeds;

const NODES: usize = 7;
const TYPES: [&str; 3] = ["p", "q", "r"];

/// Nodes with a label and perhaps a `k`. At most one edge of a type joins two of them.
struct Graph {
    nodes: Vec<(&'static str, Option<i64>)>,
    edges: Vec<(usize, &'static str, usize)>,
}

impl Graph {
    fn new(dice: &mut Dice) -> Self {
        let node = |_| (dice.pick(&["A", "B"]), dice.pick(&[None, Some(0), Some(1), Some(2)]));
        let (nodes, mut edges) = ((0..NODES).map(node).collect(), Vec::new());
        for (a, b) in (0..NODES).flat_map(|a| (0..a).map(move |b| (a, b))) {
            for name in dice.some(&TYPES, 30) {
                edges.push(dice.pick(&[(a, name, b), (b, name, a)]));
            }
        }
        Self { nodes, edges }
    }

    fn text(&self) -> String {
        let node = |n: usize| {
            let (label, k) = self.nodes[n];
            format!("n{n} :{label} id:{n} {}", k.map(|k| format!("k:{k}")).unwrap_or_default())
        };
        let edges = self
            .edges
            .iter()
            .map(|(source, name, target)| format!("n{source}->n{target} :{name}\n"));
        lines(NODES, node) + &edges.collect::<String>()
    }
}

impl GraphProvider for Graph {
    type NodeId = usize;

    fn scan(&self, labels: &[String]) -> Vec<usize> {
        let fits =
            |n: &usize| labels.is_empty() || labels.iter().any(|l| self.matches_label(*n, l));
        (0..NODES).filter(fits).collect()
    }

    fn matches_label(&self, node: usize, label: &str) -> bool {
        self.nodes[node].0 == label
    }

    fn relationship_types(&self) -> Vec<String> {
        TYPES.map(String::from).into()
    }

    fn expand(&self, node: usize, name: &str) -> Vec<usize> {
        self.edges
            .iter()
            .filter(|edge| (edge.0, edge.1) == (node, name))
            .map(|edge| edge.2)
            .collect()
    }

    fn rel_sources(&self, _: &str) -> Vec<usize> {
        (0..NODES).collect()
    }

    fn property(&self, node: usize, key: &str) -> CypherValue {
        let value = if key == "id" { Some(node as i64) } else { self.nodes[node].1 };
        value.map_or(CypherValue::Null, CypherValue::Int)
    }

    fn node_id(&self, node: usize) -> String {
        node.to_string()
    }

    fn label(&self, node: usize) -> String {
        self.nodes[node].0.to_owned()
    }

    fn name(&self, node: usize) -> String {
        node.to_string()
    }
}

fn node(dice: &mut Dice, var: &str) -> String {
    format!("({var}{})", dice.pick(&["", "", "", "", ":A", ":B", " {k: 1}"]))
}

fn hop(dice: &mut Dice, name: &str, var: &str) -> String {
    let (open, close) = dice.pick(&[("-", "->"), ("<-", "-"), ("-", "-")]);
    format!("{open}[:{name}]{close}{}", node(dice, var))
}

fn condition(dice: &mut Dice, vars: &[&str]) -> String {
    let (a, b, op) = (dice.pick(vars), dice.pick(vars), dice.pick(&["=", "<>", "<", ">="]));
    match dice.below(7) {
        0 => format!("{a}.id {op} {b}.id"),
        1 => format!("{a}.k IS {}NULL", dice.pick(&["", "NOT "])),
        2 => format!("{a}.k IN [0, 2]"),
        3 => format!("{}EXISTS {{ MATCH ({a}){} }}", dice.pick(&["", "NOT "]), hop(dice, "r", "")),
        4 => format!(
            "({} {} {})",
            condition(dice, vars),
            dice.pick(&["AND", "OR"]),
            condition(dice, vars)
        ),
        _ => format!("{a}.k {} 1", dice.pick(&["=", "<", ">="])),
    }
}

fn query(dice: &mut Dice) -> String {
    let mut text = format!("MATCH {}", node(dice, "a"));
    if dice.percent(20) {
        let length = dice.pick(&["*", "*0..", "*1..2", "*0..1"]);
        return format!("{text}-[:p{length}]->(b) WHERE a.id <> b.id RETURN DISTINCT a.id, b.id");
    }
    text += &hop(dice, "p", "b");
    if dice.percent(50) {
        let var = dice.pick(&["", "", "a"]);
        text += &hop(dice, "q", var);
    }
    if dice.percent(50) {
        text += &format!(" WHERE {}", condition(dice, &["a", "b"]));
    }
    text += dice.pick(&["", "", " WITH DISTINCT a, b"]);
    text += &format!(" {}MATCH (b){}", dice.pick(&["", "OPTIONAL "]), hop(dice, "r", "c"));
    if dice.percent(30) {
        text += &format!(" WHERE {}", condition(dice, &["a", "b", "c"]));
    }
    text + dice.pick(&[
        " RETURN a.id, b.k, c.id",
        " RETURN DISTINCT a.k, c.k",
        " RETURN count(*), count(c), count(DISTINCT c.k)",
        " RETURN a.k, count(*), min(c.id), max(b.id), sum(b.id)",
        " WITH b, count(c) AS n WHERE n > 1 RETURN b.id, n",
        " UNWIND [a.id, c.id] AS x RETURN x, coalesce(c.k, 9)",
        " RETURN CASE WHEN c.k = 1 THEN a.id ELSE b.id END",
    ])
}

#[test]
fn another_implementation_gives_the_same_answers() {
    let (mut queries, mut with_rows) = (0, 0);
    for seed in seeds(6) {
        let dice = &mut Dice::new(seed);
        let graph = Graph::new(dice);
        let loaded = load(&[QuadModel(&graph.text())]);
        for text in (0..25).map(|_| query(dice)) {
            let theirs =
                cypher_parser::execute(&graph, &cypher_parser::parse(&text).unwrap()).unwrap();
            let cell =
                |value: &CypherValue| value.as_int().map_or("null".into(), |n| n.to_string());
            let row = |row: &Vec<_>| row.iter().map(cell).collect::<Vec<String>>().join(" | ");
            let mut theirs: Vec<String> = theirs.rows.iter().map(row).collect();
            let mut ours = loaded.run(&text, &QueryOptions::default()).unwrap();
            theirs.sort_unstable();
            ours.sort_unstable();
            assert_eq!(ours, theirs, "TRISKEL_SEED={seed}\n{text}\n{}", graph.text());
            (queries, with_rows) = (queries + 1, with_rows + usize::from(!ours.is_empty()));
        }
    }
    assert!(2 * with_rows > queries, "{with_rows} of {queries} have rows");
}

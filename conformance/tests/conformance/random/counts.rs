//! Random counts of trees and cycles, of which few variables are read: what the planner sums out.

use super::dice::{Dice, LABELS, TYPES};

/// A pattern over the nodes `v0`, `v1` and so on.
struct Shape {
    edges: Vec<(usize, &'static str, usize)>,
    labels: Vec<(usize, &'static str)>,
    unequal: Vec<(usize, usize)>,
    absent: Vec<(usize, &'static str, usize)>,
    optional: Option<(usize, &'static str)>,
    /// The nodes to group by, and what is counted.
    keys: Vec<usize>,
    counted: Option<(bool, usize)>,
}

fn shape(dice: &mut Dice) -> Shape {
    let nodes = dice.between(2, 6);
    let pair = |dice: &mut Dice| {
        let first = dice.below(nodes);
        (first, (first + 1 + dice.below(nodes - 1)) % nodes)
    };
    let edge = |dice: &mut Dice, (a, b)| {
        let (a, b) = if dice.percent(50) { (a, b) } else { (b, a) };
        (a, dice.pick(&TYPES[1..4]), b)
    };
    let mut pairs: Vec<_> =
        (1..nodes).map(|node| (dice.below(node).max(dice.below(node)), node)).collect();
    pairs.extend(dice.percent(30).then(|| pair(dice)));
    let absent: Vec<_> = (0..dice.pick(&[0, 0, 0, 1, 1, 2])).map(|_| pair(dice)).collect();
    Shape {
        edges: pairs.into_iter().map(|pair| edge(dice, pair)).collect(),
        labels: (0..dice.pick(&[0, 0, 1, 2]))
            .map(|_| (dice.below(nodes), dice.pick(LABELS)))
            .collect(),
        unequal: (0..dice.pick(&[0, 1, 1, 2])).map(|_| pair(dice)).collect(),
        absent: absent.into_iter().map(|pair| edge(dice, pair)).collect(),
        optional: dice.percent(15).then(|| (dice.below(nodes), dice.pick(TYPES))),
        keys: (0..dice.pick(&[0, 0, 1, 1, 2]).min(nodes)).collect(),
        counted: dice.percent(25).then(|| (dice.percent(60), dice.below(nodes))),
    }
}

fn counted(shape: &Shape, sigil: &str) -> String {
    let of_node =
        |(distinct, node)| format!("{}{sigil}v{node}", if distinct { "DISTINCT " } else { "" });
    shape.counted.map_or("*".to_owned(), of_node)
}

pub fn cypher(dice: &mut Dice) -> String {
    let (shape, chance) = (shape(dice), dice.pick(&[0, 30, 100]));
    let separator = dice.pick(&[", ", ", ", " MATCH "]);
    let mut edge = |(a, edge_type, b): &(usize, &str, usize)| {
        format!("(v{a})-[:{edge_type}]-{}(v{b})", if dice.percent(chance) { "" } else { ">" })
    };
    let mut parts: Vec<String> = shape.edges.iter().map(&mut edge).collect();
    parts.extend(shape.labels.iter().map(|(node, label)| format!("(v{node}:{label})")));
    let mut conditions = vec!["true".to_owned()];
    conditions.extend(shape.unequal.iter().map(|(a, b)| format!("v{a} <> v{b}")));
    conditions.extend(shape.absent.iter().map(|absent| format!("NOT {}", edge(absent))));
    let optional =
        shape.optional.map(|(node, of)| format!("OPTIONAL MATCH {}", edge(&(node, of, 9))));
    format!(
        "MATCH {} WHERE {} {} RETURN {}count({})",
        parts.join(separator),
        conditions[usize::from(conditions.len() > 1)..].join(" AND "),
        optional.unwrap_or_default(),
        String::from_iter(shape.keys.iter().map(|key| format!("v{key}, "))),
        counted(&shape, ""),
    )
}

pub fn sparql(dice: &mut Dice) -> String {
    let shape = shape(dice);
    let edge = |(a, edge_type, b): &(usize, &str, usize)| format!("?v{a} :{edge_type} ?v{b} . ");
    let mut body: String = shape.edges.iter().map(edge).collect();
    body.extend(shape.labels.iter().map(|(node, label)| format!("?v{node} a :{label} . ")));
    body.extend(
        shape.optional.map(|(node, of)| format!("OPTIONAL {{ {}}} ", edge(&(node, of, 9)))),
    );
    body.extend(shape.unequal.iter().map(|(a, b)| match dice.percent(70) {
        true => format!("FILTER(?v{a} != ?v{b}) "),
        false => format!("FILTER(!sameTerm(?v{a}, ?v{b})) "),
    }));
    body.extend(
        shape.absent.iter().map(|absent| format!("FILTER NOT EXISTS {{ {}}} ", edge(absent))),
    );
    let keys: String = shape.keys.iter().map(|key| format!("?v{key} ")).collect();
    let grouping = if keys.is_empty() { String::new() } else { format!("GROUP BY {keys}") };
    format!("SELECT {keys}(COUNT({}) AS ?n) {{ {body}}} {grouping}", counted(&shape, "?"))
}

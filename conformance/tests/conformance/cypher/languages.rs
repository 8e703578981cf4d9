//! A seeded property test: one pattern, written in all three languages, has the same answer.
//!
//! The graphs have no parallel edges, which SPARQL would count once. In Cypher each edge of the
//! pattern has a MATCH of its own, so that two may be the same relationship, as in the others.

use std::collections::BTreeSet;

use triskel::QueryOptions;

use super::created;
use crate::check::{Loaded, lines};
use crate::random::dice::Dice;
use crate::random::seeds;

const NODES: usize = 7;
const TYPES: &[&str] = &["p", "q"];

/// Half of the graphs are written in Cypher, and half in SPARQL, as RDF.
fn graph(dice: &mut Dice) -> (Loaded, bool) {
    let edges: BTreeSet<_> = (0..dice.between(8, 18))
        .map(|_| (dice.below(NODES), dice.pick(TYPES), dice.below(NODES)))
        .collect();
    let edges: Vec<_> = edges.into_iter().map(|edge| (edge, dice.below(2))).collect();
    let nodes: Vec<_> = (0..NODES).map(|_| (dice.pick(&["A", "B"]), dice.below(3))).collect();
    let is_rdf = dice.percent(50);
    let of_nodes = lines(NODES, |n| match (nodes[n], is_rdf) {
        ((label, k), true) => format!(":n{n} a :{label} ; :k {k} ."),
        ((label, k), false) => format!("CREATE (n{n}:{label} {{`~id`: 'n{n}', k: {k}}})"),
    });
    let of_edges = lines(edges.len(), |at| match (edges[at], is_rdf) {
        (((a, t, b), w), true) => format!(":n{a} :{t} :n{b} {{| :w {w} |}} ."),
        (((a, t, b), w), false) => format!("CREATE (n{a})-[:{t} {{w: {w}}}]->(n{b})"),
    });
    let all = of_nodes + &of_edges;
    (created(&if is_rdf { format!("INSERT DATA {{ {all} }}") } else { all }), is_rdf)
}

/// The query in DGQL, in SPARQL and in Cypher. DGQL sees imported RDF as the edges that it is.
fn queries(dice: &mut Dice, is_rdf: bool) -> [String; 3] {
    let (mut parts, mut count, mut distinct) = (Vec::new(), 1, "");
    for at in 0..dice.between(1, 4) {
        let (known, t, w) = (dice.below(count), dice.pick(TYPES), dice.below(2));
        let other = if dice.percent(70) { count } else { dice.below(count) };
        count = count.max(other + 1);
        let (a, b) = if dice.percent(50) { (known, other) } else { (other, known) };
        parts.push(match dice.below(10) {
            0 | 1 => {
                distinct = "DISTINCT ";
                [
                    format!("(?v{a})=[{t}+]=>(?v{b})"),
                    format!("?v{a} :{t}+ ?v{b} ."),
                    format!("MATCH (v{a})-[:{t}]->+(v{b})"),
                ]
            }
            2 | 3 => [
                if is_rdf {
                    format!("(?v{a})-[?e{at} {t}]->(?v{b}), (?e{at})-[w]->({w})")
                } else {
                    format!("(?v{a})-[{t} {{w: {w}}}]->(?v{b})")
                },
                format!("?v{a} :{t} ?v{b} {{| :w {w} |}} ."),
                format!("MATCH (v{a})-[:{t} {{w: {w}}}]->(v{b})"),
            ],
            _ => [
                format!("(?v{a})-[{t}]->(?v{b})"),
                format!("?v{a} :{t} ?v{b} ."),
                format!("MATCH (v{a})-[:{t}]->(v{b})"),
            ],
        });
    }
    let (v, label, k) = (dice.below(count), dice.pick(&["A", "B"]), dice.below(3));
    match dice.below(4) {
        0 => parts.push([
            if is_rdf {
                format!("(?v{v})-[rdf::type]->({label})")
            } else {
                format!("(?v{v} :{label})")
            },
            format!("?v{v} a :{label} ."),
            format!("MATCH (v{v}:{label})"),
        ]),
        1 => parts.push([
            if is_rdf { format!("(?v{v})-[k]->({k})") } else { format!("(?v{v} {{k: {k}}})") },
            format!("?v{v} :k {k} ."),
            format!("MATCH (v{v} {{k: {k}}})"),
        ]),
        2 => {
            parts.push([
                format!("OPTIONAL {{ (?v{v})-[q]->(?v{count}) }}"),
                format!("OPTIONAL {{ ?v{v} :q ?v{count} }}"),
                format!("OPTIONAL MATCH (v{v})-[:q]->(v{count})"),
            ]);
            count += 1;
        }
        _ => {}
    }
    let text = |language: usize, between| {
        parts.iter().map(|part| &*part[language]).collect::<Vec<_>>().join(between)
    };
    let columns =
        |sign, between| (0..count).map(|v| format!("{sign}v{v}")).collect::<Vec<_>>().join(between);
    [
        format!("SELECT {distinct}{} MATCH {}", columns("?", ", "), text(0, ", ")),
        format!("SELECT {distinct}{} {{ {} }}", columns("?", " "), text(1, " ")),
        format!("{} RETURN {distinct}{}", text(2, " "), columns("", ", ")),
    ]
}

#[test]
fn one_pattern_has_one_answer_in_all_three_languages() {
    let (mut asked, mut answered) = (0, 0);
    for seed in seeds(12) {
        let dice = &mut Dice::new(seed);
        let (graph, is_rdf) = graph(dice);
        for _ in 0..25 {
            let queries = queries(dice, is_rdf);
            let [dgql, sparql, cypher] = queries.each_ref().map(|query| {
                let mut rows = graph.run(query, &QueryOptions::default()).expect(query);
                rows.sort_unstable();
                rows
            });
            assert_eq!([&dgql, &sparql], [&cypher; 2], "TRISKEL_SEED={seed}\n{queries:#?}");
            (asked, answered) = (asked + 1, answered + usize::from(!cypher.is_empty()));
        }
    }
    assert!(2 * answered > asked, "only {answered} of {asked} queries had rows");
}

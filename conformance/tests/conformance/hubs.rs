//! Nodes with more edges than a batch has rows, so that a search is interrupted within one of them.

use triskel::QueryOptions;

use crate::check::Graph::QuadModel;
use crate::check::{Loaded, lines, load};

const SPOKES: usize = 5000;

/// A hub with spokes that each lead on to a tip, and one edge into the hub.
fn wheel() -> Loaded {
    let spokes = lines(SPOKES, |n| format!("hub->s{n} :p\ns{n}->t{n} :p"));
    load(&[QuadModel(&(spokes + "a->hub :p"))])
}

#[test]
fn every_end_is_found_whether_or_not_its_path_is_wanted() {
    let graph = wheel();
    let expected = format!("{} | {}", 2 * SPOKES + 1, 1 + 5 * SPOKES);
    for mode in ["", "ANY", "ALL SHORTEST", "SHORTEST 2", "ALL TRAILS", "ANY SHORTEST ACYCLIC"] {
        for expression in ["p+", "(!q)+", "(p|q)+"] {
            let pattern = format!("MATCH (a)=[{mode} ?w {expression}]=>(?y)");
            graph
                .check(&format!("{pattern} RETURN COUNT(DISTINCT ?y), SUM(LENGTH(?w))"), &expected);
        }
    }
    for path in ["shortestPath((a)-[:p*]->(y))", "(a)-[:p*]->(y)", "SHORTEST 1 (a)-[*]->(y)"] {
        let start = "MATCH (a {`~id`: 'a'})";
        graph
            .check(&format!("{start} MATCH w = {path} RETURN count(y), sum(length(w))"), &expected);
    }
    graph.check("SELECT (COUNT(*) AS ?n) { :a :p+ ?y }", &(2 * SPOKES + 1).to_string());
}

#[test]
fn shortest_paths_come_back_through_a_hub() {
    let graph = wheel();
    // From a tip: its spoke, the hub, `a`, the tip again, and the other spokes and tips.
    let expected = format!("{} | {}", 2 * SPOKES + 2, 1 + 2 + 3 + 2 + (3 + 4) * (SPOKES - 1));
    for mode in ["ANY SHORTEST", "ALL SHORTEST"] {
        let pattern = format!("MATCH (t7)=[{mode} ?w (p|^p)+]=>(?y)");
        graph.check(&format!("{pattern} RETURN COUNT(*), SUM(LENGTH(?w))"), &expected);
    }
}

#[test]
fn a_search_through_a_hub_needs_little_more_memory_than_its_visits() {
    let (graph, mut options) = (wheel(), QueryOptions::default());
    options.memory = 80 * SPOKES;
    let count = graph.run("SELECT (COUNT(*) AS ?n) { :a :p+ ?y }", &options).unwrap();
    assert_eq!(count, [(2 * SPOKES + 1).to_string()]);
}

/// Few of the names have a `rare` edge, so a page of those spans many, and one of them is a hub.
#[test]
fn a_rare_type_is_followed_from_many_nodes() {
    let rare = (0..SPOKES).step_by(37).map(|n| format!("s{n}->t{} :rare\n", (n + 37) % SPOKES));
    let hub = lines(300, |n| format!("s74->t{} :rare", 1000 + 2 * n));
    let spokes = lines(SPOKES, |n| format!("hub->s{n} :p\nt{n}->s{n} :back"));
    let graph = load(&[QuadModel(&(spokes + &rare.collect::<String>() + &hub))]);
    // Eight of the hub's ends are also those of other spokes.
    let (edges, ends) = (SPOKES.div_ceil(37) + 300, SPOKES.div_ceil(37) + 300 - 8);
    let counts = "SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT ?t) AS ?m)";
    let expected = format!("{edges} | {ends}");
    graph.check(
        &format!("{counts} {{ :hub :p ?s OPTIONAL {{ ?s :rare ?t }} FILTER BOUND(?t) }}"),
        &expected,
    );
    graph.check(
        &format!("{counts} {{ :hub :p ?s . ?s :rare ?t . ?t :back ?u . :hub :p ?u }}"),
        &expected,
    );
    graph.check(&format!("{counts} {{ :hub :p+/:rare+ ?t }}"), &format!("{edges} | {ends}"));
    graph.check("MATCH (hub)=[p/rare+]=>(?t) RETURN COUNT(*)", &ends.to_string());
}

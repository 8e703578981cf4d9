//! Label expressions, quantified relationships and shortest paths.

use triskel::QueryOptions;

use super::{created, fails};
use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{Loaded, check, lines, load};
use crate::random::dice::Dice;
use crate::random::seeds;

/// From `a` to `d` there are two trails of two edges, and one of three.
fn diamond() -> Loaded {
    load(&[QuadModel(
        "a :S \n b :M \n c :M :X \n d \n z \n a->b :R w:1 \n b->d :R w:1 \n a->c :R w:5 \n c->d :R w:1 \n b->c :T w:1",
    )])
}

const ENDS: &str = "MATCH (a {`~id`: 'a'}), (d {`~id`: 'd'})";

#[test]
fn label_expressions() {
    let graph = diamond();
    for (labels, nodes) in [
        (":S|X", "a \n c"),
        (":M|X", "b \n c"),
        (":M&!X", "b"),
        (":!%", "d \n z"),
        (" IS (S|M)&!(X|S)", "b"),
    ] {
        graph.check(&format!("MATCH (n{labels}) RETURN n"), nodes);
        graph.check(&format!("MATCH (n) WHERE n{labels} RETURN n"), nodes);
    }
    graph.check("MATCH (x)-[:!R]->(y) RETURN x, y", "b | c");
    graph.check(
        "MATCH (n:S) RETURN [x IN [n] WHERE x:M|S | 1], [x IN [n] WHERE x:S | 2]",
        "[1] | [2]",
    );
    check(Turtle(":a a :A . :b a :B, :A . :c a :C ."), "MATCH (n:A|B) RETURN n", "a \n b");
}

#[test]
fn quantified_relationships() {
    let graph = diamond();
    for (pattern, ends) in [
        ("-[:R]->{2}", "d \n d"),
        ("-[:R]->{,1}", "a \n b \n c"),
        ("-[r WHERE r.w < 5]->+", "b \n c \n d \n d"),
        ("-[:!T]->{2,}", "d \n d"),
        ("-[r WHERE r.w = size(labels(s))]->{1,2}", "b \n c \n d"),
        (" ((x)-[r]->(y:M) WHERE r.w < 5 AND EXISTS { (x)-[:R]->() })+ ", "b \n c"),
    ] {
        graph.check(&format!("MATCH (s:S){pattern}(e) RETURN e"), ends);
    }
    graph.check("MATCH ((x:M)<-[r]-(y)){2} RETURN x, y, size(r)", "[c, b] | [b, a] | 2");
    graph.check("MATCH (n:M WHERE n:X)<-[r WHERE r.w > 1]-(m) RETURN m", "a");
    fails(&graph, "MATCH ((a)-->()-->(b))+ RETURN a", "other than one quantified relationship");
}

#[test]
fn shortest_paths() {
    let graph = diamond();
    for (pattern, lengths) in [
        ("shortestPath((a)-[*]->(d))", "2"),
        ("allShortestPaths((a)-[*]-(d))", "2 \n 2"),
        ("shortestPath((a)<-[*]-(d))", ""),
        ("shortestPath((a)-[*..1]-(d))", ""),
        ("shortestPath((a)-[*]-(a))", ""),
        ("shortestPath((a)-[*0..]-(a))", "0"),
        ("SHORTEST 3 (a)-->+(d)", "2 \n 2 \n 3"),
        ("SHORTEST 9 (a)-->+(d)", "2 \n 2 \n 3"),
        ("SHORTEST 2 GROUPS (a)--+(d)", "2 \n 2 \n 3 \n 3"),
        ("ANY SHORTEST (a)-->{3,}(d)", "3"),
        ("ALL SHORTEST (a)--+(a)", "3 \n 3"),
        ("ALL SHORTEST (a)-[r WHERE r.w <= size(labels(a))]->+(d)", "2"),
    ] {
        graph.check(&format!("{ENDS} MATCH p = {pattern} RETURN length(p)"), lengths);
    }
    graph.check(
        &format!("{ENDS} RETURN length(shortestPath((d)-[*]-(a))), shortestPath((d)-[*]->(a))"),
        "2 | null",
    );
    graph.check(
        "MATCH p = shortestPath((x)-[:T|R*]->(y:X)) RETURN p",
        "(a)-[:R]->(c) \n (b)-[:T]->(c)",
    );
}

#[test]
fn where_chooses_for_shortest_path_and_filters_for_shortest() {
    let graph = diamond();
    for (condition, nodes) in [
        ("length(p) > 2", "[a, b, c, d]"),
        ("all(x IN r WHERE x.w = 1)", "[a, b, d]"),
        ("none(n IN nodes(p) WHERE n.`~id` = 'b')", "[a, c, d]"),
        ("any(x IN r WHERE type(x) = 'T')", "[a, b, c, d]"),
        ("length(p) < 2", ""),
    ] {
        graph.check(
            &format!(
                "{ENDS} MATCH p = shortestPath((a)-[r*]->(d)) WHERE {condition} RETURN nodes(p)"
            ),
            nodes,
        );
    }
    graph.check(
        &format!("{ENDS} MATCH p = ALL SHORTEST (a)-->+(d) WHERE length(p) > 2 RETURN p"),
        "",
    );
}

#[test]
fn a_search_for_more_trails_than_there_are_ends() {
    // A tail that hangs from a clique, in which there are more trails than could ever be listed.
    let clique = lines(144, |n| format!("n{}->n{} :R", n / 12, n % 12));
    let graph = load(&[QuadModel(&(clique + "a->d :R \n d->n0 :R"))]);
    graph.check(&format!("{ENDS} MATCH p = SHORTEST 5 (a)--+(d) RETURN length(p)"), "1");
    graph.check(&format!("{ENDS} MATCH p = SHORTEST 1 (a)--+(a) RETURN p"), "");
    graph.check(&format!("{ENDS} MATCH p = (a)-[*]-() WHERE length(p) <= 2 RETURN count(*)"), "2");
}

#[test]
fn a_match_keeps_the_order_of_a_sort_or_a_list() {
    let graph = created(
        "UNWIND range(1, 6) AS i CREATE (n:N {i: i}) FOREACH (x IN range(1, i % 3) | CREATE (n)<-[:R]-())",
    );
    let sorted = "MATCH (n:N) WITH n ORDER BY n.i DESC";
    graph.check(&format!("{sorted} MATCH (n)--() RETURN collect(n.i)"), "[5, 5, 4, 2, 2, 1]");
    graph.check(
        &format!("{sorted} OPTIONAL MATCH (n)--(m) RETURN collect(n.i)"),
        "[6, 5, 5, 4, 3, 2, 2, 1]",
    );
    let listed = "UNWIND [4, 9, 2, 3, 1] AS i";
    graph.check(&format!("{listed} MATCH (n {{i: i}})--() RETURN collect(i)"), "[4, 2, 2, 1]");
    graph.check(
        &format!("{listed} OPTIONAL MATCH (n {{i: i}})--() RETURN collect(i)"),
        "[4, 9, 2, 2, 3, 1]",
    );
}

/// Sparse graphs have long shortest paths, so that the searches from both ends take turns.
#[test]
fn the_shortest_trails_are_the_shortest_of_all_trails() {
    for seed in seeds(8) {
        let dice = &mut Dice::new(seed);
        let edges: Vec<_> = (0..14).map(|_| [dice.below(12), dice.below(12)]).collect();
        let graph = load(&[QuadModel(&lines(edges.len(), |at| {
            format!("n{}->n{} :R", edges[at][0], edges[at][1])
        }))]);
        let pattern = format!(
            "(a){}{}(b)",
            dice.pick(&["--", "--", "-->", "<--"]),
            dice.pick(&["+", "*", "{2,6}", "{,3}"])
        );
        let lengths = |selector: &str, cut: &str| {
            let query = format!(
                "MATCH (a), (b) WITH a, b ORDER BY rand()
WITH a, b, COLLECT {{ MATCH p = {selector} {pattern} RETURN length(p) AS n ORDER BY n }} AS all
WITH a, b, all, COLLECT {{ UNWIND all AS n RETURN DISTINCT n }} AS distinct_ones
RETURN a, b, {cut} ORDER BY a, b"
            );
            graph.run(&query, &QueryOptions::default()).unwrap()
        };
        assert_eq!(lengths("SHORTEST 3", "all"), lengths("", "all[..3]"), "{seed}: {pattern}");
        assert_eq!(
            lengths("SHORTEST 2 GROUPS", "all"),
            lengths("", "[n IN all WHERE n IN distinct_ones[..2]]"),
            "{seed}: {pattern}"
        );
    }
}

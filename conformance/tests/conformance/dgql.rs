//! DGQL beyond the paper: the path modes, held to a plain enumeration, DESCRIBE and GRAPH.

use std::collections::{BTreeMap, BTreeSet};

use triskel::QueryOptions;

use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{check, lines, load};
use crate::random::dice::Dice;
use crate::random::seeds;

const NODES: usize = 4;
const TYPES: &[&str] = &["p", "p", "q"];
/// The enumeration lists every walk up to this length. No graph has more edges.
const LONGEST: usize = 6;

/// A source, a type and a target.
type Edge = (usize, &'static str, usize);

enum Regex {
    Type(&'static str),
    Not(&'static str),
    Inverse(Box<Regex>),
    Sequence(Box<[Regex; 2]>),
    Choice(Box<[Regex; 2]>),
    Repeat(Box<Regex>, usize, Option<usize>),
}

/// Each node of a walk, and each edge between them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Walk(Vec<usize>, Vec<usize>);

impl Regex {
    fn random(dice: &mut Dice, depth: usize) -> Self {
        let kind = dice.below(if depth == 0 { 3 } else { 10 });
        let (word, (min, max)) = (
            dice.pick(TYPES),
            dice.pick(&[(0, None), (1, None), (1, None), (2, None), (0, Some(1)), (2, Some(3))]),
        );
        let mut part = || Self::random(dice, depth.saturating_sub(1));
        match kind {
            0 | 1 => Self::Type(word),
            2 => Self::Not(word),
            3 => Self::Inverse(Box::new(part())),
            4 | 5 => Self::Sequence(Box::new([part(), part()])),
            6 => Self::Choice(Box::new([part(), Self::Inverse(Box::new(part()))])),
            _ => Self::Repeat(Box::new(part()), min, max),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Type(name) => (*name).to_owned(),
            Self::Not(name) => format!("!{name}"),
            Self::Inverse(inner) => format!("^({})", inner.text()),
            Self::Sequence(parts) => format!("({})/({})", parts[0].text(), parts[1].text()),
            Self::Choice(parts) => format!("({})|({})", parts[0].text(), parts[1].text()),
            Self::Repeat(inner, min, max) => format!(
                "({}){{{min},{}}}",
                inner.text(),
                max.map_or(String::new(), |max| max.to_string())
            ),
        }
    }

    /// Every way to go on from some walks with a word of this expression, or of its inverse.
    fn after(&self, walks: &BTreeSet<Walk>, forward: bool, edges: &[Edge]) -> BTreeSet<Walk> {
        match self {
            Self::Type(name) | Self::Not(name) => {
                let mut longer = BTreeSet::new();
                for walk in walks.iter().filter(|walk| walk.1.len() < LONGEST) {
                    for (id, (source, edge_type, target)) in edges.iter().enumerate() {
                        let (from, to) = if forward { (source, target) } else { (target, source) };
                        if walk.0.last() == Some(from)
                            && (edge_type == name) == matches!(self, Self::Type(_))
                        {
                            longer.insert(Walk(
                                [&walk.0[..], &[*to]].concat(),
                                [&walk.1[..], &[id]].concat(),
                            ));
                        }
                    }
                }
                longer
            }
            Self::Inverse(inner) => inner.after(walks, !forward, edges),
            Self::Sequence(parts) => {
                let first = parts[usize::from(!forward)].after(walks, forward, edges);
                parts[usize::from(forward)].after(&first, forward, edges)
            }
            Self::Choice(parts) => {
                parts.iter().flat_map(|part| part.after(walks, forward, edges)).collect()
            }
            Self::Repeat(inner, min, max) => {
                let (mut all, mut last) = (BTreeSet::new(), walks.clone());
                for count in 0..=max.unwrap_or(min + LONGEST) {
                    if count >= *min {
                        last.retain(|walk| all.insert(walk.clone()));
                    }
                    last = inner.after(&last, forward, edges);
                }
                all
            }
        }
    }
}

impl Walk {
    fn is(&self, restrictor: &str) -> bool {
        let differ = |all: &[usize]| BTreeSet::from_iter(all).len() == all.len();
        match restrictor {
            "TRAILS" => differ(&self.1),
            "SIMPLE" => differ(&self.0[1..]) && differ(&self.0[..self.1.len()]),
            "ACYCLIC" => differ(&self.0),
            _ => true,
        }
    }

    /// Reads a row of the nodes and the edges.
    fn parse(row: &str) -> Self {
        let numbers = |text: &str| {
            text.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok()).collect()
        };
        let (nodes, edges) = row.split_once(" | ").unwrap();
        Self(numbers(nodes), numbers(edges))
    }
}

/// The lengths that a selector keeps of the paths between each pair of ends.
fn lengths<'a>(
    walks: impl Iterator<Item = &'a Walk>,
    selector: &str,
) -> BTreeMap<[usize; 2], Vec<usize>> {
    let mut pairs = BTreeMap::<_, Vec<usize>>::new();
    walks.for_each(|walk| {
        pairs.entry([walk.0[0], walk.0[walk.1.len()]]).or_default().push(walk.1.len())
    });
    for all in pairs.values_mut() {
        all.sort_unstable();
        let groups = |count| all.chunk_by(|a, b| a == b).take(count).map(<[_]>::len).sum();
        all.truncate(match selector {
            "ANY" | "ANY SHORTEST" => 1,
            "SHORTEST 3" => 3,
            "ALL SHORTEST" => groups(1),
            "SHORTEST 2 GROUPS" => groups(2),
            _ => usize::MAX,
        });
    }
    pairs
}

#[test]
fn each_path_mode_agrees_with_a_plain_enumeration() {
    let (mut asked, mut answered) = (0, 0);
    for seed in seeds(40) {
        let dice = &mut Dice::new(seed);
        let edges: Vec<Edge> = (0..dice.between(4, LONGEST))
            .map(|_| (dice.below(NODES), dice.pick(TYPES), dice.below(NODES)))
            .collect();
        let graph = load(&[]);
        let inserted = lines(edges.len(), |at| {
            format!("(n{})-[{}]->(n{})", edges[at].0, edges[at].1, edges[at].2)
        });
        graph.write(&format!(
            "INSERT (?any) {}{inserted} DELETE ?any",
            lines(NODES, |n| format!("(n{n})"))
        ));
        let regex = Regex::Repeat(
            Box::new(Regex::random(dice, 2)),
            1,
            dice.pick(&[None, Some(1), Some(2)]),
        );
        let walks = regex.after(
            &(0..NODES).map(|node| Walk(vec![node], Vec::new())).collect(),
            true,
            &edges,
        );
        for selector in
            ["ANY", "ALL", "ANY SHORTEST", "ALL SHORTEST", "SHORTEST 3", "SHORTEST 2 GROUPS"]
        {
            for restrictor in ["WALKS", "TRAILS", "SIMPLE", "ACYCLIC"] {
                let ends = [(); 2].map(|()| dice.percent(35).then(|| dice.below(NODES)));
                let [source, target] =
                    [0, 1].map(|at| ends[at].map_or(format!("?v{at}"), |node| format!("n{node}")));
                let text = regex.text();
                let query = format!(
                    "MATCH ({source})=[{selector} {restrictor} ?p {text}]=>({target}) WHERE LENGTH(?p) <= {LONGEST} RETURN NODES(?p), EDGES(?p)"
                );
                if (selector, restrictor) == ("ALL", "WALKS") && text.contains(",}") {
                    assert!(graph.refusal(&query).contains("without end"), "{query}");
                    continue;
                }
                let fits = |walk: &&Walk| {
                    walk.is(restrictor)
                        && ends[0].is_none_or(|n| walk.0[0] == n)
                        && ends[1].is_none_or(|n| walk.0.last() == Some(&n))
                };
                let mut rows = graph.run(&query, &QueryOptions::default()).expect(&query);
                // An edge is an object too, and so matches itself at length zero.
                rows.retain(|row| !row.starts_with("[_e"));
                let found: BTreeSet<Walk> = rows.iter().map(|row| Walk::parse(row)).collect();
                let context = format!("TRISKEL_SEED={seed}\n{query}\n{edges:?}\n{rows:#?}");
                assert!(
                    found.len() == rows.len()
                        && found.iter().all(|walk| walks.contains(walk) && fits(&walk)),
                    "{context}"
                );
                assert_eq!(
                    lengths(found.iter(), "ALL"),
                    lengths(walks.iter().filter(fits), selector),
                    "{context}"
                );
                (asked, answered) = (asked + 1, answered + usize::from(!rows.is_empty()));
            }
        }
    }
    assert!(2 * answered > asked, "only {answered} of {asked} queries had rows");
}

#[test]
fn listed_paths_follow_edges_on_edges_and_end_in_values() {
    let graph = load(&[QuadModel("a->b :p \n @->c :q \n c->1 :q \n @->c :q")]);
    graph.check(
        "MATCH (?x)=[ALL ACYCLIC ?p q+]=>(1) RETURN ?p",
        "(c)-[:q]->(1) \n (_e0)-[:q]->(c)-[:q]->(1) \n (_e2)-[:q]->(c)-[:q]->(1)",
    );
    graph.check("MATCH (p)=[ALL SHORTEST q*]=>(?y) RETURN ?y", "p");
    graph.check("MATCH (absent)=[ALL TRAILS q*]=>(?y) RETURN ?y", "");
}

#[test]
fn describe_lists_all_that_is_said_of_an_object() {
    let graph = load(&[QuadModel(
        "`Ada L` :Person born:1815 \n `Ada L`->b :knows since:1833 \n @->c :source \n c->`Ada L` :cites",
    )]);
    graph.check(
        "DESCRIBE Ada L",
        r#""label" | Person | null | null
        "property" | born | 1815 | null
        "outgoing" | knows | b | _e0
        "incoming" | cites | c | _e2"#,
    );
    graph.check(
        "DESCRIBE _e0",
        r#""source" | knows | Ada L | null
        "target" | knows | b | null
        "property" | since | 1833 | null
        "outgoing" | source | c | _e1"#,
    );
    graph.check("DESCRIBE nobody", "");
}

#[test]
fn an_edge_tells_its_graph() {
    let graph = Turtle(":a :p :b . GRAPH :g { :a :p :c }");
    check(
        graph,
        "MATCH (?x)-[?e p]->(?y) RETURN ?y, GRAPH(?e), GRAPH(?x), GRAPH(1)",
        "b | null | null | null \n c | g | null | null",
    );
}

#[test]
fn dates_compare_with_times_and_a_malformed_regular_expression_fails() {
    let graph = load(&[QuadModel(
        r#"a at:dateTime("2006-03-11T00:00:00Z") name:"x"
           b at:dateTime("1999-12-31T23:30:00-01:00")
           c at:date("1999-12-31")"#,
    )]);
    let matching = |condition: &str| format!("MATCH (?x) WHERE {condition} RETURN ?x");
    graph.check(&matching(r#"?x.at > date("2000-01-01")"#), "a\nb");
    graph.check(&matching(r#"?x.at == date("2006-03-11")"#), "a");
    graph.check(&matching(r#"?x.at < dateTime("1999-12-31T00:00:01")"#), "c");
    assert!(graph.refusal(&matching(r#"REGEX(?x.name, "(")"#)).contains("unclosed group"));
    assert!(graph.refusal(&matching(r#"REGEX(?x.name, "x", "z")"#)).contains("flags"));
}

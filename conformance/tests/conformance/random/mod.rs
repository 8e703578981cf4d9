//! Seeded property tests: on random graphs and queries, the engine must give an answer that the
//! reference evaluator admits, under each join strategy, with rewrites on and off, and with the
//! methods that are meant for large inputs, spilling included.
//!
//! `TRISKEL_SCALE=100` runs a hundred times as many graphs. `TRISKEL_SEED=N` starts at graph N.

mod algebra;
mod conditions;
mod conflicts;
mod counts;
mod cypher;
mod dgql;
pub mod dice;
mod equalities;
mod extremes;
mod graphs;
mod metamorphic;
mod round_trips;
mod routes;
mod sparql;
mod summaries;
mod updates;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use dice::Dice;
use graphs::{Sample, Size};
use triskel::Language;
use triskel_conformance::reference::{Gap, evaluate};
use triskel_engine::{Cell, Execution, JoinStrategy, Options};
use triskel_ir::{Diagnostic, Form, Names, Parameters, Query, Value};
use triskel_storage::Transaction;

const QUERIES_FOR_A_GRAPH: u64 = 25;
/// How many steps the reference evaluator may take on a graph that is not large.
const SMALL_STEPS: usize = 300_000;
/// How a plan shows what is done for large inputs. The last three are those of [`summaries`].
const METHODS: [&str; 9] = [
    "On all cores",
    "    Merge rows",
    "both-ways",
    "(not read) in",
    ", not in ",
    ", not ?",
    "if that is shorter",
    "for each task",
    "* -1)",
];

/// A query, and the text that it came from.
type Case = (Query, String);

#[derive(Debug, Default)]
struct Counts {
    compared: u64,
    with_rows: u64,
    undetermined: u64,
    too_large: u64,
    /// How many plans had each of [`METHODS`].
    methods: [u64; METHODS.len()],
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

/// The graphs that a test runs on, given how many it has by default.
pub fn seeds(graphs: u64) -> std::ops::Range<u64> {
    let first = setting("TRISKEL_SEED", 0);
    first..first + graphs * setting("TRISKEL_SCALE", 1)
}

/// An answer has the several values of a key as a list.
fn as_lists(value: Value) -> Value {
    match value {
        Value::List(_) | Value::Multi(_) => {
            Value::List(value.into_elements().into_iter().map(as_lists).collect())
        }
        other => other,
    }
}

fn rows(execution: &mut Execution, width: usize) -> triskel_engine::Result<Vec<Vec<Value>>> {
    let mut all = Vec::new();
    while let Some(rows) = execution.next_rows()? {
        for row in 0..rows.len() {
            let cell = |column| {
                Ok(match execution.cell(&rows, row, column)? {
                    Cell::Null => Value::Null,
                    Cell::Term(term) => term.into(),
                    Cell::Value(value) => as_lists(value.clone()),
                })
            };
            all.push((0..width).map(cell).collect::<triskel_engine::Result<_>>()?);
        }
    }
    Ok(all)
}

/// The answer and the plan in a concurrent transaction.
fn read_narrowly(
    transaction: &mut Transaction,
    query: &Query,
) -> triskel_engine::Result<(Vec<Vec<Value>>, String)> {
    triskel_engine::reserve(transaction, query)?;
    let mut execution =
        Execution::new(transaction.snapshot(), query, &crate::check::engine_options())?;
    Ok((rows(&mut execution, query.columns.len())?, execution.explain()))
}

/// Runs a query in every way, and describes the first whose answer is wrong.
fn compare(
    sample: &Sample,
    query: &Query,
    steps: usize,
    counts: &mut Counts,
) -> Result<(), String> {
    use JoinStrategy::{Auto, Hash, Leapfrog, NestedLoop};
    let expected = match evaluate(&sample.views, query, steps) {
        Ok(expected) => expected,
        Err(Gap::Unsupported(what)) => return Err(format!("the reference evaluator lacks {what}")),
        Err(gap) => {
            *if gap == Gap::TooLarge { &mut counts.too_large } else { &mut counts.undetermined } +=
                1;
            return Ok(());
        }
    };
    counts.compared += 1;
    counts.with_rows += u64::from(expected.row_count() > 0);
    for (rewrites, eager) in [(false, false), (true, false), (true, true)] {
        for join in [NestedLoop, Hash, Leapfrog, Auto] {
            let timeout = Some(Duration::from_secs(600));
            // Some runs have so little room that they spill, on a graph of any size.
            let spill_past = match join {
                Hash if !eager => usize::MAX,
                NestedLoop | Hash if steps > SMALL_STEPS => 60_000,
                NestedLoop | Hash => 600,
                _ => usize::MAX,
            };
            let options = Options {
                join,
                rewrites,
                eager,
                timeout,
                spill_past,
                ..crate::check::engine_options()
            };
            let mut plan = String::new();
            let run = AssertUnwindSafe(|| {
                let mut execution = Execution::new(sample.snapshot.clone(), query, &options)?;
                plan = execution.explain();
                rows(&mut execution, query.columns.len())
            });
            let outcome = catch_unwind(run);
            for (count, method) in counts.methods.iter_mut().zip(METHODS) {
                *count += u64::from(plan.contains(method));
            }
            let outcome = match outcome {
                Ok(Ok(answer)) => expected.admits(&answer),
                Ok(Err(error)) => Err(error.to_string()),
                Err(_) => Err("the engine panicked".to_owned()),
            };
            outcome.map_err(|fault| {
                format!("{join:?}, rewrites {rewrites}, eager {eager}: {fault}\n\n{plan}")
            })?;
        }
    }
    let mut transaction = sample.store.begin_concurrent(usize::MAX).unwrap();
    let (answer, plan) =
        read_narrowly(&mut transaction, query).map_err(|error| error.to_string())?;
    expected.admits(&answer).map_err(|fault| format!("in a transaction: {fault}\n\n{plan}"))
}

fn check(size: Size, graphs: u64, generate: impl Fn(&mut Dice, &Sample) -> Case) -> Counts {
    let steps = if size != Size::Large { SMALL_STEPS } else { 10 * SMALL_STEPS };
    let (mut counts, mut failures) = (Counts::default(), Vec::new());
    for seed in seeds(graphs) {
        let sample = Sample::new(seed, size);
        for number in 0..QUERIES_FOR_A_GRAPH {
            let (mut query, text) = generate(&mut Dice::new(seed << 8 | number), &sample);
            query.columns.iter_mut().for_each(|column| column.form = Form::Term);
            if let Err(fault) = compare(&sample, &query, steps, &mut counts) {
                let (graph, algebra) = (sample.describe(), query.print(&Names::default()));
                failures
                    .push(format!("TRISKEL_SEED={seed}\n\n{text}\n{algebra}\n{fault}\n{graph}"));
            }
        }
    }
    println!("{counts:?}");
    failures.sort_by_key(|failure| failure.lines().take_while(|l| !l.starts_with("nodes")).count());
    let shortest = &failures[..failures.len().min(3)];
    assert!(failures.is_empty(), "{} failures, such as:\n{}", failures.len(), shortest.join("\n"));
    let skipped = counts.undetermined + counts.too_large;
    assert!(counts.compared > skipped && 3 * counts.with_rows > counts.compared, "{counts:?}");
    counts
}

fn lowered(text: String, lower: impl Fn(&str, &Names) -> Result<Query, Diagnostic>) -> Case {
    let query = lower(&text, &Names::default());
    (query.unwrap_or_else(|fault| panic!("{}", fault.render(&text))), text)
}

fn dgql_case(dice: &mut Dice, _: &Sample) -> Case {
    lowered(dgql::query(dice), |text, names| {
        triskel_dgql::parse(text, names, &Parameters::new(), crate::check::functions())
    })
}

fn sparql_case(dice: &mut Dice, _: &Sample) -> Case {
    lowered(sparql::query(dice), |text, names| {
        triskel_sparql::parse(text, names, crate::check::functions())
    })
}

fn cypher_case(dice: &mut Dice, _: &Sample) -> Case {
    lowered(cypher::query(dice), |text, names| {
        triskel_cypher::parse(text, names, &Parameters::new(), crate::check::functions())
    })
}

#[test]
fn nested_operators() {
    check(Size::Small, 24, |dice, _| (algebra::nested(dice), String::new()));
}

#[test]
fn large_and_cyclic_joins() {
    check(Size::Small, 6, |dice, sample| {
        (algebra::planted(dice, &sample.graph, 14), String::new())
    });
}

#[test]
fn dgql_text() {
    check(Size::Small, 12, dgql_case);
}

#[test]
fn sparql_text() {
    check(Size::Small, 24, sparql_case);
}

#[test]
fn cypher_text() {
    check(Size::Small, 12, cypher_case);
}

#[test]
fn joins_by_value() {
    check(Size::Small, 16, |dice, _| match equalities::query(dice, &["k", "k", "j", "p"]) {
        (Language::Sparql, text) => lowered(text(false), |text, names| {
            triskel_sparql::parse(text, names, crate::check::functions())
        }),
        (Language::Dgql, text) => lowered(text(false), |text, names| {
            triskel_dgql::parse(text, names, &Parameters::new(), crate::check::functions())
        }),
        (_, text) => lowered(text(false), |text, names| {
            triskel_cypher::parse(text, names, &Parameters::new(), crate::check::functions())
        }),
    });
}

#[test]
fn ends_and_lengths_of_paths_and_types_of_edges() {
    const CYPHER: &[&str] = &[
        "MATCH (a)-[{t}*{n}]{>}(b) RETURN DISTINCT a, b",
        "MATCH (a)-[{t}*{n}]{>}(a) RETURN DISTINCT a",
        "MATCH (a), (b) WHERE EXISTS { (a)-[{t}*{n}]{>}(b) } RETURN a, b",
        "MATCH p = (a)-[{t}*..3]{>}(b) RETURN a, b, length(p)",
        "MATCH p = (a)-[:q]->()-[{t}*0..2]{>}(b)<-[*..1]-() WITH p, b WHERE length(p) > 2 RETURN b, length(p)",
        "MATCH (a) OPTIONAL MATCH p = (a)-[{t}*2]{>}() RETURN a, max(length(p))",
        "MATCH p = (a)-[{t}*..2]{>}() WITH DISTINCT p RETURN length(p)",
        "MATCH p = shortestPath((a)-[{t}*]{>}(b)) WHERE a <> b RETURN a, b, length(p)",
        "MATCH p = shortestPath((a)-[{t}*..3]{>}(b)) RETURN a, b, length(p)",
        "MATCH p = allShortestPaths((a)-[{t}*0..2]{>}(b)) RETURN a, b, p",
        "MATCH p = allShortestPaths((a)-[{t}*0..]{>}(b)) RETURN a, b, length(p)",
        "MATCH (a)-[r]{>}(b) WHERE type(r) = 'p' RETURN a, r, b",
        "MATCH (a)-[r]{>}(b) WHERE type(r) IN ['q', 'p', 'none', '<urn:triskel:r>'] RETURN a, b",
        "MATCH (a)-[r{t}]{>}(b) WHERE NOT (r:q OR 'r' = type(r)) RETURN a, b",
        "MATCH (a)-[r{t}]{>}(b) RETURN type(r), count(*)",
    ];
    const SPARQL: &[&str] =
        &[":p", "(:p|:q)", "(:p/:q)", "(:p|^:q)", "(:p/:q*)", "(:p?/:q)", "(!:p)", "(:p*)"];
    check(Size::Small, 12, |dice, _| match dice.percent(70) {
        true => {
            let text = dice.pick(CYPHER).replace("{t}", dice.pick(&["", ":p", ":p|q"]));
            let text = text.replace("{n}", dice.pick(&["1..", "2..", "2..4", "3..", "2..3"]));
            lowered(text.replace("{>}", dice.pick(&["-", "->"])), |text, names| {
                triskel_cypher::parse(text, names, &Parameters::new(), crate::check::functions())
            })
        }
        false if dice.percent(30) => {
            let path = dice.pick(&["p*", "p+", "(p|^q)+", "p/q*", "p{1,2}"]);
            lowered(
                format!("MATCH (?a)=[ANY SHORTEST ?w {path}]=>(?b) RETURN ?a, ?b, LENGTH(?w)"),
                |text, names| {
                    triskel_dgql::parse(text, names, &Parameters::new(), crate::check::functions())
                },
            )
        }
        false => lowered(format!("SELECT ?x {{ ?x {}+ ?x }}", dice.pick(SPARQL)), |text, names| {
            triskel_sparql::parse(text, names, crate::check::functions())
        }),
    });
}

#[test]
fn counts_of_trees_and_cycles() {
    let counts = check(Size::Plain, 10, |dice, _| match dice.percent(60) {
        true => lowered(counts::cypher(dice), |text, names| {
            triskel_cypher::parse(text, names, &Parameters::new(), crate::check::functions())
        }),
        false => lowered(counts::sparql(dice), |text, names| {
            triskel_sparql::parse(text, names, crate::check::functions())
        }),
    });
    assert!(!counts.methods[..6].contains(&0), "{counts:?}");
}

#[test]
fn large_graphs() {
    check(Size::Large, 2, |dice, sample| match dice.below(8) {
        0 => dgql_case(dice, sample),
        1 => sparql_case(dice, sample),
        2 => cypher_case(dice, sample),
        3 | 4 => (algebra::planted(dice, &sample.graph, 3), String::new()),
        _ => (algebra::bulky(dice), String::new()),
    });
}

//! A concurrent transaction must conflict with any commit that would have changed one of its answers.

use triskel_conformance::reference::evaluate;
use triskel_ir::{Form, Names, Query, Value};
use triskel_storage::{Class, Edit, Error, Id, Index, Result, Transaction};

use super::dice::{Dice, KEYS, LABELS, TYPES, name, rdf_type};
use super::graphs::{Sample, Size};
use super::{Case, cypher_case, dgql_case, read_narrowly, seeds, sparql_case};

const ROUNDS: usize = 15;
const QUERIES: usize = 20;
/// A query that takes the reference evaluator more steps is left out.
const STEPS: usize = 20_000;

/// Makes one change, often of a kind that the graph has nothing of.
fn change(dice: &mut Dice, edit: &mut Edit) -> Result<()> {
    let edges = edit.rows(Index::EdgeTable, &[])?;
    let mut object = |dice: &mut Dice| match dice.below(12) {
        0 if !edges.is_empty() => Ok(edges[dice.below(edges.len())][0]),
        1 => Ok(edit.new_anonymous()),
        _ => edit.intern(&name(&format!("n{}", dice.below(7)))),
    };
    let (object, other) = (object(dice)?, object(dice)?);
    let value = if dice.percent(15) { Value::List(vec![dice.value()]) } else { dice.value() };
    let key = if dice.percent(80) { dice.pick(KEYS) } else { dice.pick(TYPES) };
    let terms =
        [name(key), name(dice.pick(TYPES)), name(dice.pick(LABELS)), rdf_type(), name("g0"), value];
    let ids = terms.iter().map(|term| edit.intern(term)).collect::<Result<Vec<_>>>()?;
    let [key, edge_type, label, rdf_type, graph, value] = ids[..] else { unreachable!() };
    let graph = if dice.percent(15) { graph } else { Id::NULL };
    match dice.below(11) {
        0..3 => edit.add_edge(object, edge_type, other, graph).map(drop),
        3 => edit
            .add_edge(object, key, if value.class() == Class::List { other } else { value }, graph)
            .map(drop),
        4 => edit.add_edge(object, rdf_type, label, graph).map(drop),
        5 | 6 => edit.set_label(object, label, dice.percent(60)).map(drop),
        7 | 8 => edit.set_property(object, key, dice.percent(75).then_some(value)).map(drop),
        _ => edit
            .remove_edges(edges.get(dice.below(edges.len() + 1)).map_or(&[], |row| &row[..1]))
            .map(drop),
    }
}

fn answer(transaction: &mut Transaction, query: &Query) -> (Option<Vec<String>>, String) {
    let Ok((rows, plan)) = read_narrowly(transaction, query) else { return (None, String::new()) };
    let mut rows = Vec::from_iter(rows.iter().map(|row| format!("{row:?}")));
    rows.sort();
    (Some(rows), plan)
}

/// Whether the answer may depend on the order of rows, and so on the plan.
fn is_arbitrary(text: &str) -> bool {
    let words = [
        "LIMIT", "OFFSET", "SKIP", "COLLECT", "SAMPLE", "CONCAT", "SHORTEST", "MIN(", "MAX(",
        "REDUCED", " | ",
    ];
    words.iter().any(|word| text.to_uppercase().contains(word))
}

/// Whether it lists trails of any length, which a few more edges can make countless.
fn may_explode(query: &Query) -> bool {
    let is_unbounded = |line: &str| ["*, ", "+, ", ",}, "].iter().any(|end| line.contains(end));
    query.print(&Names::default()).lines().any(|line| line.contains("Trails") && is_unbounded(line))
}

fn check(generate: fn(&mut Dice, &Sample) -> Case) {
    let (mut changed, mut spared) = (0, 0);
    for seed in seeds(6) {
        let (sample, dice) = (
            Sample::new(seed, if seed % 2 == 0 { Size::Small } else { Size::Plain }),
            &mut Dice::new(!seed),
        );
        let cases = std::iter::repeat_with(|| generate(dice, &sample)).filter(|case| {
            !is_arbitrary(&case.1)
                && !may_explode(&case.0)
                && evaluate(&sample.views, &case.0, STEPS).is_ok()
        });
        let mut cases = Vec::from_iter(cases.take(QUERIES));
        cases
            .iter_mut()
            .flat_map(|case| &mut case.0.columns)
            .for_each(|column| column.form = Form::Term);
        let read_all = || {
            Vec::from_iter(cases.iter().map(|(query, _)| {
                let mut transaction = sample.store.begin_concurrent(usize::MAX).unwrap();
                (answer(&mut transaction, query), transaction)
            }))
        };
        let mut open = read_all();
        for round in 0..ROUNDS {
            let mut writer = sample.store.begin(usize::MAX, &|| true).unwrap();
            change(dice, &mut writer).and_then(|()| writer.commit()).unwrap();
            let before = std::mem::replace(&mut open, read_all());
            for ((((earlier, plan), mut transaction), ((later, _), _)), (query, text)) in
                before.into_iter().zip(&open).zip(&cases)
            {
                match transaction.take_turn(&|| true) {
                    Err(Error::Conflict(_)) => changed += usize::from(earlier != *later),
                    other => {
                        spared += usize::from(other.is_ok());
                        let algebra = query.print(&Names::default());
                        assert_eq!(
                            earlier, *later,
                            "TRISKEL_SEED={seed}, round {round}\n{text}\n{algebra}\n{plan}"
                        );
                    }
                }
            }
        }
    }
    assert!(changed > 50 && spared > changed, "{changed} answers changed, {spared} were spared");
}

#[test]
fn dgql() {
    check(dgql_case);
}

#[test]
fn sparql() {
    check(sparql_case);
}

#[test]
fn cypher() {
    check(cypher_case);
}

//! Full-text and vector indexes, held to a scan of the graph through random histories and faults.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use triskel_ir::vocabulary::rdf;
use triskel_ir::{Entity, Names, Rule, RuleKind, Search, Sink, Value};

use super::faulty_disk::{Fault, FaultyDisk};
use crate::compaction::Effort;
use crate::search::{Analyzer, Breadth, Searcher, TextQuery, Vector};
use crate::{Edit, Error, Id, Index, Result, Snapshot, Store};

const WORDS: [&str; 6] = ["ash", "birch", "cedar", "dogwood", "elm", "fir"];
const NODES: u32 = 40;
/// Each index's name, kind, entity and label or type.
const INDEXES: [(&str, &str, Entity, Option<&str>); 5] = [
    ("labelled", "FULLTEXT", Entity::Node, Some("L")),
    ("any", "FULLTEXT", Entity::Node, None),
    ("edges", "FULLTEXT", Entity::Relationship, Some("T")),
    ("vectors", "VECTOR", Entity::Node, Some("L")),
    ("edge vectors", "VECTOR", Entity::Relationship, Some("T")),
];

fn name(text: impl ToString) -> Value {
    Value::Iri(Names::default().plain(&text.to_string()))
}

fn key_of(kind: &str) -> &str {
    if kind == "VECTOR" { "vector" } else { "text" }
}

fn set_index(edit: &mut Edit, at: usize, is_there: bool, options: &[(&str, Value)]) -> Result<()> {
    let (title, kind, entity, label) = INDEXES[at];
    let (mut search, iri) = (Search::named(kind).unwrap(), |name| Names::default().plain(name));
    options.iter().for_each(|(option, value)| search.set(option, value).unwrap());
    let (names, keys) = (label.into_iter().map(iri).collect(), vec![iri(key_of(kind))]);
    let entry = Rule { kind: RuleKind::Search(search), entity, names, keys }.entry();
    edit.set_entry(&format!("rule:{title}"), is_there.then_some(&entry))?;
    edit.build_searches(&|| true)
}

fn list(numbers: &[f32]) -> Value {
    Value::List(numbers.iter().map(|number| Value::Float((*number).into())).collect())
}

fn vector(numbers: &[f32]) -> Vector {
    let mut vector = Vector::default();
    assert!(vector.set(&list(numbers).into_elements()));
    vector
}

fn text(random: &mut Rng) -> Value {
    let mut words = || [0; 2].map(|_| WORDS[random.usize(..WORDS.len())]).join(" ");
    match (words(), words(), random.u8(..6)) {
        (a, b, 0) => Value::List(vec![a.into(), 7.into(), b.into()]),
        (a, _, 1) => Value::tagged(&a, "xx"),
        (_, _, 2) => 7.into(),
        (a, ..) => a.into(),
    }
}

fn change(random: &mut Rng, edit: &mut Edit) -> Result<()> {
    for _ in 0..random.usize(1..12) {
        let [node, other] = [0; 2].map(|_| name(random.u32(..NODES)));
        let [node, other, label, of_type, rdf_type, text_key, vector_key] = [
            node,
            other,
            name("L"),
            name("T"),
            Value::Iri(rdf::TYPE.into()),
            name("text"),
            name("vector"),
        ]
        .map(|value| edit.intern(&value));
        let (node, text_key) = (node?, text_key?);
        let edges = edit.rows(Index::EdgeTable, &[])?;
        let edge = random.choice(&edges).map(|row| row[0]);
        let links = Vec::from_iter(edges.iter().filter(|row| row[3].is_node()).map(|row| row[0]));
        let object = random.choice(links).filter(|_| random.u8(..3) == 0).unwrap_or(node);
        match random.u8(..13) {
            0..=1 => drop(edit.set_label(node, label?, random.u8(..4) > 0)?),
            2 => drop(edit.add_edge(node, rdf_type?, label?, Id::NULL)?),
            3 => drop(edit.add_edge(node, of_type?, other?, Id::NULL)?),
            4 => drop(edit.remove_edges(edge.as_slice())?),
            5 => {
                let value = edit.intern(&WORDS[random.usize(..WORDS.len())].into())?;
                edit.add_edge(object, text_key, value, Id::NULL)?;
            }
            6..=8 => {
                let value = edit.intern(&text(random))?;
                edit.set_property(object, text_key, Some(value))?;
            }
            9..=11 => {
                // Some have another size, or no length.
                let numbers = [0; 3].map(|_| f32::from(random.i8(-2..=2)));
                let value = edit.intern(&list(&numbers[usize::from(random.u8(..8) == 0)..]))?;
                edit.set_property(object, vector_key?, Some(value))?;
            }
            _ => drop(edit.set_property(
                object,
                if random.bool() { text_key } else { vector_key? },
                None,
            )?),
        }
    }
    Ok(())
}

/// The values of each object that an index is about, from a scan.
fn scan(snapshot: &Snapshot, at: usize) -> BTreeMap<Id, Vec<Value>> {
    let (_, kind, entity, label) = INDEXES[at];
    let rows = |index| {
        let mut rows = snapshot.cursor(index).selecting_all().unwrap();
        Vec::from_iter(std::iter::from_fn(|| rows.next_row().unwrap()))
    };
    let mut terms = snapshot.terms();
    let [key, label, rdf_type] =
        [name(key_of(kind)), name(label.unwrap_or("")), Value::Iri(rdf::TYPE.into())]
            .map(|value| terms.find(&value).unwrap().unwrap_or_default());
    let (edges, labels) = (rows(Index::TypeSourceTarget), rows(Index::ObjectLabel));
    let is_member = |object: Id| match entity {
        Entity::Node if INDEXES[at].3.is_none() => object.is_node(),
        Entity::Node => {
            labels.iter().any(|row| row[..2] == [object, label])
                || edges.iter().any(|row| row[..3] == [rdf_type, object, label])
        }
        Entity::Relationship => edges.iter().any(|row| (row[0], row[4]) == (label, object)),
    };
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for row in rows(Index::KeyObjectValue).iter().chain(&edges) {
        if row[0] == key && is_member(row[1]) {
            all.entry(row[1]).or_default().push(terms.value(row[2]).unwrap());
        }
    }
    all
}

fn cosine(a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    (1.0 + dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()) / 2.0
}

fn numbers(value: &Value) -> Vec<f32> {
    value.clone().into_elements().iter().map(|number| number.as_f64().unwrap() as f32).collect()
}

/// Holds each index that is there to the scan, and returns the number of hits.
fn verify(snapshot: &Snapshot) -> usize {
    let mut count = 0;
    for (at, (title, kind, ..)) in INDEXES.into_iter().enumerate() {
        let Some(searcher) = snapshot.searcher(title, &|| true).unwrap() else { continue };
        let values = scan(snapshot, at);
        if kind == "VECTOR" {
            let query = [1.0, -2.0, 0.5];
            let hits = searcher.nearest(&vector(&query), (999, Breadth::Usual), &|| true).unwrap();
            let fitting = values.iter().map(|(object, values)| (*object, numbers(&values[0])));
            let fitting =
                BTreeMap::from_iter(fitting.filter(|(_, own)| own.len() == 3 && *own != [0.0; 3]));
            assert!(
                BTreeSet::from_iter(hits.iter().map(|hit| &hit.object))
                    .into_iter()
                    .eq(fitting.keys())
            );
            assert!(hits.len() == fitting.len() && hits.is_sorted_by(|a, b| a.score >= b.score));
            for hit in &hits {
                assert!(
                    (f64::from(hit.score) - cosine(&query, &fitting[&hit.object])).abs() < 1e-6
                );
            }
            count += hits.len();
            continue;
        }
        for phrase in WORDS.into_iter().chain(["ash birch"]) {
            let query =
                TextQuery::parse(&format!("\"{phrase}\""), Analyzer::default(), &mut |_| Ok(None));
            let hits = searcher.find(&query.unwrap(), usize::MAX, &|| true).unwrap();
            let mut found = Vec::from_iter(hits.iter().map(|hit| hit.object));
            found.sort();
            let has = |value: &Value| {
                let texts = if let Value::List(items) = value {
                    items
                } else {
                    std::slice::from_ref(value)
                };
                texts.iter().any(|text| text.as_str().is_some_and(|text| text.contains(phrase)))
            };
            let expected = values.iter().filter(|(_, values)| values.iter().any(has));
            assert_eq!(found, Vec::from_iter(expected.map(|entry| *entry.0)), "{title}: {phrase}");
            count += found.len();
        }
    }
    count
}

fn step(store: &Store, kind: u8, random: &mut Rng) -> Result<()> {
    let begin = |memory| store.begin(memory, &|| true);
    match kind {
        0 => {
            let mut edit = begin(usize::MAX)?;
            set_index(&mut edit, random.usize(..INDEXES.len()), random.u8(..4) > 0, &[])?;
            verify(&edit.snapshot());
            edit.commit()
        }
        1 => store.compact(),
        2 => store.compact_with(Effort::Due),
        3 => {
            let import = store.import(0, &|| true)?;
            let mut sink = import.sink();
            for _ in 0..3 {
                let (node, word) = (name(random.u32(..NODES)), WORDS[random.usize(..WORDS.len())]);
                let typed = [node.clone(), Value::Iri(rdf::TYPE.into()), name("L")];
                for triple in [[node, name("text"), word.into()], typed] {
                    let handles = triple.each_ref().map(|value| sink.value(value).unwrap());
                    sink.triple(handles, None);
                }
            }
            sink.finish()?;
            import.commit(&Names::default(), &|_| ()).map(drop)
        }
        // It spills, and then goes back to before that, or commits.
        4 => {
            let mut large = begin(0)?;
            let start = large.savepoint();
            while !large.has_spilled() {
                change(random, &mut large)?;
            }
            verify(&large.snapshot());
            if random.bool() {
                large.roll_back_to(start);
            }
            large.commit()
        }
        5 => {
            let mut dropped = begin(usize::MAX)?;
            change(random, &mut dropped).map(|()| _ = verify(&dropped.snapshot()))
        }
        6 if random.u8(..8) == 0 => {
            let mut edit = begin(0)?;
            edit.clear_graph(Id::NULL).and_then(|_| edit.commit())
        }
        _ => {
            let mut edit = store.begin_concurrent(usize::MAX)?;
            change(random, &mut edit)?;
            verify(&edit.snapshot());
            edit.commit()
        }
    }
}

/// Runs some steps with perhaps a fault, and returns their operations on the disk and the number of hits.
fn run(seed: u64, steps: &[u8], fault: Option<(usize, Fault)>) -> (usize, usize) {
    let (disk, mut random) = (FaultyDisk::new(seed), Rng::with_seed(seed));
    let mut store = Some(disk.empty_store());
    for (at, _) in INDEXES.iter().enumerate() {
        let mut edit = store.as_ref().unwrap().begin(usize::MAX, &|| true).unwrap();
        (0..4).for_each(|_| change(&mut random, &mut edit).unwrap());
        set_index(&mut edit, at, true, &[]).and_then(|()| edit.commit()).unwrap();
    }
    let (start, mut hits, mut earlier) = (disk.operations(), 0, None);
    fault.into_iter().for_each(|(operation, fault)| disk.fail_at(start + operation, fault));
    for kind in steps {
        match store.as_ref().map(|store| step(store, *kind, &mut random)) {
            None | Some(Ok(()) | Err(Error::Io { .. } | Error::NotCommitted(_))) => {}
            Some(Err(error)) => panic!("{error}"),
        }
        if disk.has_crashed() || store.is_none() || *kind == 7 {
            (_, _) = (store.take(), earlier.take());
            if disk.has_crashed() {
                disk.revive();
                disk.lose_power();
            }
            store = match Store::open_in(&disk.folder()) {
                Err(Error::Io { .. }) => continue,
                opened => Some(opened.unwrap()),
            };
        }
        let snapshot = store.as_ref().unwrap().snapshot();
        let found = verify(&snapshot);
        snapshot.check().unwrap();
        if let Some((snapshot, found)) = earlier.replace((snapshot, found)) {
            assert_eq!(verify(&snapshot), found);
        }
        hits += found;
    }
    (disk.operations() - start, hits)
}

#[test]
fn every_index_agrees_with_a_scan() {
    for seed in 0..3 {
        let mut random = Rng::with_seed(seed);
        let steps = Vec::from_iter((0..80).map(|_| random.u8(..16)));
        assert!(run(seed, &steps, None).1 > 2000);
    }
}

#[test]
fn a_fault_at_any_operation_leaves_the_indexes_right() {
    let faults = [Fault::Crash, Fault::IoError, Fault::FullDisk];
    for steps in [[8, 2], [8, 1], [8, 3], [8, 0]] {
        for operation in 1..=run(1, &steps, None).0 {
            let fault = Some((operation, faults[operation % faults.len()]));
            let outcome = std::panic::catch_unwind(|| run(1, &steps, fault));
            assert!(outcome.is_ok(), "{steps:?}, {fault:?}");
        }
    }
}

#[test]
fn a_purge_leaves_no_deleted_word_or_vector_in_a_file() {
    let disk = FaultyDisk::new(0);
    let (store, secret) = (disk.empty_store(), [1234.5, 6789.5, 4321.5]);
    let set = |node: u32, text: &str, numbers: &[f32]| {
        let mut edit = store.begin(usize::MAX, &|| true).unwrap();
        let [node, label, text_key, vector_key, text, numbers] =
            [name(node), name("L"), name("text"), name("vector"), text.into(), list(numbers)]
                .map(|value| edit.intern(&value).unwrap());
        edit.set_label(node, label, true).unwrap();
        edit.set_property(node, text_key, Some(text)).unwrap();
        edit.set_property(node, vector_key, Some(numbers)).unwrap();
        edit
    };
    (1..20).for_each(|node| set(node, "plain", &[1.0, 2.0, 3.0]).commit().unwrap());
    let mut edit = set(0, "Zyx", &secret);
    [0, 3].into_iter().for_each(|at| set_index(&mut edit, at, true, &[]).unwrap());
    edit.commit().unwrap();
    let holds = |bytes: &[u8]| {
        let mut segments = disk.files().into_iter().filter(|file| file.0.ends_with(".segment"));
        segments.any(|file| memchr::memmem::find(&file.1, bytes).is_some())
    };
    // tantivy's dictionary has a word backwards.
    let traces = [b"xyz".to_vec(), secret.map(f32::to_le_bytes).concat()];
    let count = || traces.iter().filter(|trace| holds(trace)).count();
    set(0, "plain", &[1.0, 2.0, 3.0])
        .commit()
        .and_then(|()| store.compact_with(Effort::Due))
        .unwrap();
    assert!(count() > 0);
    store.compact().unwrap();
    assert_eq!(count(), 0);
    let live =
        Vec::from_iter(store.snapshot().search_sizes().unwrap().iter().map(|size| size.documents));
    assert_eq!(live, [20, 20]);
}

/// The share of the ten nearest that an index finds, among every so many objects.
fn recall(
    searcher: &Searcher,
    all: &BTreeMap<Id, Vec<f32>>,
    every: usize,
    queries: &[Vec<f32>],
) -> f64 {
    let among = Vec::from_iter(all.keys().copied().step_by(every));
    let (searcher, mut found) = (searcher.among(&among), 0);
    let is_cosine = matches!(&searcher.rule().kind, RuleKind::Search(it) if it.config().values().any(|it| *it == "COSINE".into()));
    for query in queries {
        let remoteness = |object: &Id| match is_cosine {
            true => -cosine(query, &all[object]),
            false => query.iter().zip(&all[object]).map(|(a, b)| f64::from(a - b).powi(2)).sum(),
        };
        let mut nearest = Vec::from_iter(among.iter().map(|object| (remoteness(object), *object)));
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let hits = searcher.nearest(&vector(query), (10, Breadth::Usual), &|| true).unwrap();
        assert!(
            hits.len() == 10 && hits.iter().all(|hit| among.binary_search(&hit.object).is_ok())
        );
        found +=
            hits.iter().filter(|hit| nearest[..10].iter().any(|near| near.1 == hit.object)).count();
    }
    found as f64 / (10 * queries.len()) as f64
}

#[test]
fn a_graph_finds_the_nearest_as_it_is_extended_and_thinned() {
    for (similarity, is_quantized) in [("cosine", true), ("euclidean", true), ("euclidean", false)]
    {
        let (disk, mut random) = (FaultyDisk::new(0), Rng::with_seed(2));
        // Points of a space of six dimensions that lies far from the origin.
        let axes = [0; 6].map(|_| [0; 64].map(|_| random.f32() - 0.5));
        let mut point = || {
            let shares = [0; 6].map(|_| random.f32());
            Vec::from_iter(
                (0..64)
                    .map(|at| 9.0 + (0..6).map(|axis| shares[axis] * axes[axis][at]).sum::<f32>()),
            )
        };
        let (mut store, mut all) = (disk.empty_store(), BTreeMap::new());
        let queries = Vec::from_iter((0..20).map(|_| point()));
        for (round, nodes) in [0..3000, 2800..3600, 0..30].into_iter().enumerate() {
            let mut edit = store.begin(usize::MAX, &|| true).unwrap();
            for node in nodes {
                let numbers = point();
                let [node, label, key, value] =
                    [name(node), name("L"), name("vector"), list(&numbers)]
                        .map(|it| edit.intern(&it).unwrap());
                edit.set_label(node, label, true)
                    .and_then(|_| edit.set_property(node, key, Some(value)))
                    .unwrap();
                all.insert(node, numbers);
            }
            if round == 0 {
                let options = [
                    ("vector.similarity_function", similarity.into()),
                    ("vector.quantization.enabled", is_quantized.into()),
                ];
                set_index(&mut edit, 3, true, &options).unwrap();
            }
            edit.commit().unwrap();
            if round == 1 {
                store.compact_with(Effort::Due).unwrap();
                drop(store);
                store = Store::open_in(&disk.folder()).unwrap();
                assert_eq!(
                    disk.files().iter().filter(|file| file.0.ends_with("vectors.segment")).count(),
                    1
                );
            }
            store.snapshot().check().unwrap();
            let searcher = store.snapshot().searcher("vectors", &|| true).unwrap().unwrap();
            for every in [1, 2, 100] {
                let recall = recall(&searcher, &all, every, &queries);
                assert!(recall >= 0.95, "{similarity}, round {round}, one in {every}: {recall}");
            }
        }
    }
}

#[test]
fn a_build_shows_its_progress_and_can_be_stopped() {
    let (disk, mut random) = (FaultyDisk::new(0), Rng::with_seed(0));
    let store = disk.empty_store();
    let mut edit = store.begin(usize::MAX, &|| true).unwrap();
    for node in 0..2000 {
        let [node, key, value] =
            [name(node), name("text"), text(&mut random)].map(|it| edit.intern(&it).unwrap());
        edit.set_property(node, key, Some(value)).unwrap();
    }
    edit.commit().unwrap();
    let (files, mut edit) = (disk.files().len(), store.begin(usize::MAX, &|| true).unwrap());
    let (kind, keys) = (
        RuleKind::Search(Search::named("FULLTEXT").unwrap()),
        vec![Names::default().plain("text")],
    );
    let rule = Rule { kind, entity: Entity::Node, names: Vec::new(), keys };
    edit.set_entry("rule:any", Some(&rule.entry())).unwrap();
    let is_early =
        || store.snapshot().populating().iter().any(|(name, _, done)| name == "any" && *done < 0.5);
    assert!(matches!(edit.build_searches(&is_early), Err(Error::Interrupted)));
    drop(edit);
    assert!(store.snapshot().populating().is_empty() && disk.files().len() == files);
    assert!(store.snapshot().searcher("any", &|| true).unwrap().is_none());

    // Others see it as being built until its transaction ends.
    for commits in [false, true] {
        let mut edit = store.begin(usize::MAX, &|| true).unwrap();
        [1, 2].into_iter().for_each(|at| set_index(&mut edit, at, true, &[]).unwrap());
        let before = store.snapshot();
        assert_eq!([&before, &edit.snapshot()].map(|it| it.populating().len()), [2, 0]);
        if commits {
            edit.commit().unwrap()
        } else {
            drop(edit)
        }
        assert!(before.populating().is_empty());
        assert_eq!(before.has_begun_to_build("any"), commits);
    }
}

//! Bulk load, from a sink to the indexes of a reopened database.

use std::collections::BTreeSet;
use std::path::Path;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Origin, Sink, TermRef, Value};

use crate::{
    Class, Error, Import, ImportSink, Index, Measure, Snapshot, Store, Summary, TermBatch,
};

fn import(path: &Path, fill: impl FnOnce(&mut ImportSink)) -> Result<Summary, Error> {
    let import = match Store::exists(path) {
        true => Store::open(path, None)?.import(0, &|| true)?,
        false => Import::create(path, 0)?,
    };
    let mut sink = import.sink();
    fill(&mut sink);
    sink.finish()?;
    import.commit(&Names::default(), &|_| ())
}

fn add_triple(sink: &mut ImportSink, triple: &[Value; 3]) {
    let handles = triple.each_ref().map(|value| sink.value(value).unwrap());
    sink.triple(handles, None);
    sink.end_record().unwrap();
}

fn name(text: impl ToString) -> Value {
    Value::Iri(Names::default().plain(&text.to_string()))
}

/// The triples in one of the edge indexes, as text.
fn triples(snapshot: &Snapshot, index: Index) -> Vec<String> {
    let (mut cursor, mut terms, mut found) = (snapshot.cursor(index), snapshot.terms(), Vec::new());
    cursor.select(&[]).unwrap();
    while let Some(row) = cursor.next_row().unwrap() {
        let at = |column| index.columns().iter().position(|other| *other == column).unwrap();
        found.push(format!("{:?}", [1, 0, 2].map(|column| terms.value(row[at(column)]).unwrap())));
    }
    found.sort();
    found
}

#[test]
fn several_imports_that_spill_give_each_triple_once_in_every_order() {
    let (directory, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(3));
    let mut expected = BTreeSet::new();
    for count in [9000, 5000, 2000, 900, 5] {
        import(directory.path(), |sink| {
            for _ in 0..count {
                let target = match random.u8(..4) {
                    0 => Value::Integer(random.i64(-50..50)),
                    1 => Value::tagged(&format!("text {}", random.u32(..3000)), "en"),
                    _ => name(random.u32(..30)),
                };
                let triple = [name(random.u32(..count)), name(random.u32(..3)), target];
                add_triple(sink, &triple);
                expected.insert(format!("{triple:?}"));
            }
        })
        .unwrap();
        let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
        for index in &Index::ALL[2..7] {
            assert!(triples(&snapshot, *index).iter().eq(&expected), "{index:?}");
        }
    }
}

/// Enough triples for many buckets, with types that are large and that are small.
fn large_graph() -> BTreeSet<[i64; 3]> {
    let mut random = fastrand::Rng::with_seed(4);
    let mut triple = |_| [random.i64(0..9000), random.i64(0..40).pow(4) >> 17, random.i64(0..5000)];
    (0..60_000).map(&mut triple).collect()
}

fn import_numbers(import: Import, triples: &BTreeSet<[i64; 3]>) -> Result<Summary, Error> {
    let mut sink = import.sink();
    for triple in triples {
        let handles = triple.map(|number| sink.term(TermRef::Iri(&format!("a:{number:04}"))));
        sink.triple(handles, None);
        sink.end_record().unwrap();
    }
    sink.finish()?;
    import.commit(&Names::default(), &|_| ())
}

#[test]
fn a_large_import_has_each_triple_in_every_order() {
    let (directory, expected) = (tempfile::tempdir().unwrap(), large_graph());
    import_numbers(Import::create(directory.path(), 1 << 20).unwrap(), &expected).unwrap();
    let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
    let mut terms = snapshot.terms();
    for index in &Index::ALL[2..6] {
        let mut sorted = Vec::from_iter(expected.iter().map(|[source, edge_type, target]| {
            [0, 1, 2].map(|at| *[edge_type, source, target][index.columns()[at]])
        }));
        sorted.sort_unstable();
        let mut cursor = snapshot.cursor(*index);
        cursor.select(&[]).unwrap();
        let found = std::iter::from_fn(|| cursor.next_row().unwrap()).map(|row| {
            [0, 1, 2].map(|at| match terms.term(row[at]).unwrap() {
                Some(TermRef::Iri(iri)) => iri[2..].parse::<i64>().unwrap(),
                other => panic!("{other:?}"),
            })
        });
        assert!(found.eq(sorted), "{index:?}");
    }
}

/// Many values around a few names spill only the values, and then many names spill both.
#[test]
fn a_statement_keeps_its_terms_whichever_of_them_spill() {
    let (directory, mut expected) = (tempfile::tempdir().unwrap(), BTreeSet::new());
    let import = Import::create(directory.path(), 0).unwrap();
    let mut sinks = [import.sink(), import.sink()];
    for at in 0..24_000 {
        let names = if (at / 6000) % 2 == 0 { 40 } else { 5000 };
        let target = match at % 3 {
            0 => Value::typed(&format!("{}", at % 2000), &format!("http://a.b/type{}", at % 7)),
            1 => Value::from(format!("text {}", at * 7 % 9000)),
            _ => Value::Iri(format!("http://a.b/{}/{}", at % names, at % 2)),
        };
        let triple = [Value::Iri(format!("http://a.b/{}", at % names)), name(at % 5), target];
        add_triple(&mut sinks[at / 100 % 2], &triple);
        expected.insert(format!("{triple:?}"));
    }
    sinks.into_iter().for_each(|sink| sink.finish().unwrap());
    import.commit(&Names::default(), &|_| ()).unwrap();
    let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
    snapshot.check().unwrap();
    assert!(triples(&snapshot, Index::TypeSourceTarget).iter().eq(&expected));
}

/// The repeats of a triple, and the edges that make it needless, lie in several buckets.
#[test]
fn a_triple_is_dropped_for_an_edge_in_another_bucket() {
    let directory = tempfile::tempdir().unwrap();
    let summary = import(directory.path(), |sink| {
        for at in 0..12_000 {
            let [a, b, c] = ["a", "b", "c"].map(|text| sink.value(&name(text)).unwrap());
            match at % 4 {
                0 => _ = sink.edge(a, b, c),
                1 => sink.triple([a, b, c], None),
                2 => sink.triple([a, b, c], Some(c)),
                _ => sink.triple([a, b, a], None),
            }
            sink.end_record().unwrap();
        }
    });
    assert_eq!(summary.unwrap().edges, 3000 + 2);
    Store::open(directory.path(), None).unwrap().snapshot().check().unwrap();
}

#[test]
fn a_term_comes_back_as_it_went_in() {
    let values = [
        Value::typed("+1", "http://www.w3.org/2001/XMLSchema#int"),
        Value::typed("960000.06", xsd::FLOAT),
        Value::typed("9999999999999999999", xsd::DECIMAL),
        Value::typed("1.50", xsd::DECIMAL),
        Value::typed("2014-03-11", xsd::DATE),
        Value::Integer(i64::MIN),
        Value::Float(1e300),
        Value::Float(0.1),
        Value::from(""),
        Value::from("x".repeat(70_000)),
        Value::tagged("a\0b", "es"),
        Value::List(vec![1.into(), "two".into(), Value::List(Vec::new())]),
        Value::Triple(Box::new([name("s"), name("p"), true.into()])),
    ];
    let directory = tempfile::tempdir().unwrap();
    let add_all = |sink: &mut ImportSink| {
        values.iter().for_each(|value| add_triple(sink, &[name("s"), name("p"), value.clone()]));
    };
    assert_eq!(import(directory.path(), add_all).unwrap().edges, values.len() as u64);
    let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
    let mut terms = snapshot.terms();
    for value in values.clone() {
        let id = terms.find(&value).unwrap().unwrap();
        assert!(snapshot.cursor(Index::Objects).contains(&[id]).unwrap());
        assert_eq!(terms.value(id).unwrap(), value);
    }
    let (ids, mut batch) =
        (values.each_ref().map(|v| terms.find(v).unwrap().unwrap()), TermBatch::default());
    terms.read_batch(&ids, &mut batch);
    let read = ids.iter().enumerate().filter_map(|(at, id)| Some((at, batch.get(at, *id)?.into())));
    assert!(read.eq([0, 1, 2, 5, 6, 8, 10].map(|at| (at, values[at].clone()))));
    assert_eq!(batch.get(0, ids[1]), None);
    assert_eq!(terms.find(&"absent".into()).unwrap(), None);
    let tagged =
        terms.sorted(Class::Tagged, crate::Id::NULL, &crate::Bounds::starting_with("a\0")).unwrap();
    assert_eq!(Vec::from_iter(tagged.iter().map(|terms| terms.ids().is_some())), [true]);
}

#[test]
fn edges_on_edges_and_annotations_are_counted() {
    let directory = tempfile::tempdir().unwrap();
    let summary = import(directory.path(), |sink| {
        let [a, knows, since] = ["a", "knows", "since"].map(|n| sink.value(&name(n)).unwrap());
        let (b, year) = (sink.anonymous(0, "b"), sink.term(TermRef::typed("2006", xsd::INTEGER)));
        let edges = [b, b, a].map(|target| sink.edge(a, knows, target));
        sink.edge(edges[0], since, year);
        sink.triple([a, knows, b], None);
        sink.property(edges[1], since, year, 1);
        sink.label(b, knows);
    });
    assert_eq!(summary.unwrap(), Summary { nodes: 2, edges: 4, labels: 1, properties: 1 });
    let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
    let knows = snapshot.terms().find(&name("knows")).unwrap().unwrap();
    let measures = [Measure::Sources, Measure::Targets, Measure::Loops, Measure::Values];
    assert_eq!(measures.map(|measure| snapshot.measure(knows, measure).unwrap()), [1, 2, 1, 0]);
    assert_eq!(snapshot.rows(Index::TypeTargetSource), 3);
    assert_eq!(snapshot.distinct_ends(Measure::Targets).unwrap(), Some(3));
    assert_eq!(snapshot.rows(Index::Objects), 2 + 4 + 1);
}

#[test]
fn a_failed_import_leaves_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("db");
    let result = import(&path, |sink| {
        sink.start_part(7);
        let [object, key] = ["Q1", "age"].map(|text| sink.value(&name(text)).unwrap());
        for (line, age) in [(1, 40), (2, 40), (3, 30)] {
            let age = sink.value(&Value::Integer(age)).unwrap();
            sink.property(object, key, age, line);
        }
    });
    let error = result.unwrap_err();
    let expected = "Q1 already has another value for the property age: 40, and not 30";
    assert_eq!(error.to_string(), expected);
    assert!(matches!(error, Error::PropertyConflict { origin: Origin { part: 7, line: 3 }, .. }));
    assert!(!path.exists());
}

#[test]
fn a_folder_with_other_files_is_left_alone() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("notes.txt"), "mine").unwrap();
    assert!(matches!(import(directory.path(), |_| ()), Err(Error::FolderInUse { .. })));
    assert_eq!(std::fs::read_dir(directory.path()).unwrap().count(), 1);
}

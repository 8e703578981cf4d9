//! Transactions, the lock, compaction and backups, on a real disk and with real threads.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use triskel_ir::{Names, Value};

use super::model::Model;
use crate::{Error, Id, Import, Index, Snapshot, Store, Transaction, inline};

pub fn create(path: &Path) -> Store {
    Import::create(path, 0).unwrap().commit(&Names::default(), &|_| ()).unwrap();
    Store::open(path, None).unwrap()
}

/// Adds one to a counter, and an edge with it.
fn increment(transaction: &mut Transaction) -> Result<(), Error> {
    let counter = transaction.intern(&Value::Iri("urn:counter".to_owned()))?;
    let count = transaction.property(counter, counter)?.and_then(inline::as_integer).unwrap_or(0);
    transaction.set_property(counter, counter, inline::integer(count + 1))?;
    let text = transaction.intern(&format!("step {count}").into())?;
    transaction.add_edge(counter, counter, text, Id::NULL).map(drop)
}

/// The counter, which must agree with the edges.
fn count(snapshot: &Snapshot) -> u64 {
    let row = snapshot.cursor(Index::KeyObjectValue).first(&[]).unwrap();
    let count = row.and_then(|row| inline::as_integer(row[2])).unwrap_or(0) as u64;
    assert_eq!(count, snapshot.rows(Index::EdgeTable));
    count
}

#[test]
fn writers_take_turns_while_others_compact_read_and_back_up() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("db");
    let store = create(&path);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..60 {
                    let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
                    increment(&mut transaction).unwrap();
                    let own = count(&transaction.snapshot());
                    transaction.commit().unwrap();
                    assert!(count(&store.snapshot()) >= own);
                }
            });
        }
        scope.spawn(|| (0..6).for_each(|_| store.compact().unwrap()));
        for round in 0..6 {
            let acknowledged = count(&store.snapshot());
            let (snapshot, copy) = (
                Store::open_read_only(&path, None).unwrap().snapshot(),
                directory.path().join(round.to_string()),
            );
            assert!(count(&snapshot) >= acknowledged);
            snapshot.back_up(&copy).unwrap();
            let restored = Store::open(&copy, None).unwrap().snapshot();
            restored.check().unwrap();
            assert_eq!(Model::of(&restored).unwrap(), Model::of(&snapshot).unwrap());
        }
    });
    drop(store);
    let snapshot = Store::open(&path, None).unwrap().snapshot();
    assert_eq!(count(&snapshot), 240);
    snapshot.check().unwrap();
}

#[test]
fn there_is_one_writer() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    assert!(matches!(Store::open(directory.path(), None), Err(Error::Locked { .. })));
    let reader = Store::open_read_only(directory.path(), None).unwrap();
    assert!(matches!(reader.begin(0, &|| true), Err(Error::ReadOnly)));
    let first = store.begin(0, &|| true).unwrap();
    assert!(matches!(store.begin(0, &|| false), Err(Error::Busy)));
    drop(first);
    assert!(store.begin(0, &|| false).is_ok());
}

#[test]
fn staged_properties_leave_every_index_and_measure_right() {
    let directory = tempfile::tempdir().unwrap();
    let (store, mut random) = (create(directory.path()), Rng::with_seed(2));
    let mut expected = BTreeMap::new();
    for round in 0..40 {
        // The least memory makes it spill with changes staged.
        let mut edit = store.begin(if round % 4 == 0 { 0 } else { usize::MAX }, &|| true).unwrap();
        for _ in 0..random.usize(1..200) {
            let [object, key] = [30, 3].map(|among| format!("urn:{}", random.u8(..among)));
            let [object, key] = [object, key].map(|iri| edit.intern(&Value::Iri(iri)).unwrap());
            let number = random.i64(0..12);
            let value = if random.bool() { number } else { i64::MAX - number };
            let value = edit.intern(&Value::Integer(value)).unwrap();
            if random.u8(..20) == 0 {
                edit.add_edge(object, key, value, Id::NULL).unwrap();
            }
            let value = (random.u8(..4) > 0).then_some(value);
            let old = expected.insert([object, key], value).flatten();
            assert_eq!(edit.stage_property(object, key, value).unwrap(), old);
            if random.u8(..60) == 0 {
                let (index, column) =
                    [(Index::ObjectKey, 0), (Index::KeyObjectValue, 1)][round % 2];
                let pairs = edit
                    .rows(index, &[])
                    .unwrap()
                    .into_iter()
                    .map(|row| [row[column], row[1 - column]]);
                let mut pairs = Vec::from_iter(pairs);
                pairs.sort();
                assert!(
                    pairs
                        .iter()
                        .eq(expected.iter().filter_map(|(pair, value)| value.and(Some(pair))))
                );
            }
        }
        edit.commit().unwrap();
        store.snapshot().check().unwrap();
    }
}

#[test]
fn a_follower_has_every_acknowledged_commit() {
    let directory = tempfile::tempdir().unwrap();
    let mut store = create(directory.path());
    let follower = Store::follow(directory.path(), None).unwrap();
    let (mut random, mut model) = (Rng::with_seed(4), Model::default());
    for _ in 0..120 {
        match random.u8(..12) {
            0 => store.compact().unwrap(),
            1 => {
                drop(store);
                store = Store::open(directory.path(), None).unwrap();
            }
            _ => model.commit(&mut random, &store).unwrap(),
        }
        if random.u8(..3) > 0 {
            assert_eq!(Model::of(&follower.snapshot()).unwrap(), model);
        }
    }
    follower.snapshot().check().unwrap();
    // One that starts in the middle of a log goes on from there.
    model.commit(&mut random, &store).unwrap();
    let follower = Store::follow(directory.path(), None).unwrap();
    model.commit(&mut random, &store).unwrap();
    assert_eq!(Model::of(&follower.snapshot()).unwrap(), model);
    assert!(matches!(follower.begin_concurrent(0), Err(Error::ReadOnly)));

    assert_eq!(follower.following_failure(), None);
    std::fs::write(directory.path().join("manifest"), "damaged").unwrap();
    assert_eq!(Model::of(&follower.snapshot()).unwrap(), model);
    assert!(follower.following_failure().unwrap().contains("manifest is corrupt"));
}

#[test]
fn a_long_log_is_compacted_in_the_background() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
    while transaction.snapshot().logged_rows() < 200_000 {
        (0..1000).for_each(|_| increment(&mut transaction).unwrap());
    }
    let expected = count(&transaction.snapshot());
    transaction.commit().unwrap();
    drop(store);
    let snapshot = Store::open(directory.path(), None).unwrap().snapshot();
    assert_eq!((count(&snapshot), snapshot.logged_rows()), (expected, 0));
}

//! What compaction writes, and what it drops.

use fastrand::Rng;
use triskel_ir::Value;

use super::faulty_disk::FaultyDisk;
use super::model::Model;
use crate::compaction::Effort;
use crate::{Class, Edit, Store, inline};

fn commit(store: &Store, change: impl FnOnce(&mut Edit)) {
    let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
    change(&mut transaction);
    transaction.commit().unwrap();
}

fn set(edit: &mut Edit, object: usize, key: &str, value: Option<Value>) {
    let [object, key] = [&object.to_string(), key]
        .map(|name| edit.intern(&Value::Iri(format!("urn:{name}"))).unwrap());
    let value = value.map(|value| edit.intern(&value).unwrap());
    edit.set_property(object, key, value).unwrap();
}

/// A store with a text for each of so many objects, in trees.
fn filled(disk: &FaultyDisk, objects: usize) -> Store {
    let store = disk.empty_store();
    commit(&store, |edit| {
        (0..objects).for_each(|n| set(edit, n, "text", Some(format!("first {n}").into())))
    });
    store.compact_fully().map(|()| store).unwrap()
}

fn strings(store: &Store) -> u64 {
    let section = Class::String.section().unwrap();
    store.snapshot().generation().dictionary[section].iter().map(|part| part.len()).sum()
}

#[test]
fn what_is_written_follows_the_changes() {
    let [small, large] = [4000, 40_000].map(|objects| {
        let disk = FaultyDisk::new(0);
        let (store, mut random) = (filled(&disk, objects), Rng::with_seed(0));
        commit(&store, |edit| {
            (0..100).for_each(|n| {
                set(edit, random.usize(..objects), "text", Some(format!("second {n}").into()))
            })
        });
        let before = disk.files();
        store.compact_with(Effort::Due).unwrap();
        assert_eq!(store.snapshot().logged_rows(), 0);
        disk.files()
            .iter()
            .filter(|file| !before.contains(file))
            .map(|file| file.1.len())
            .sum::<usize>()
    });
    assert!(large < small * 3 / 2, "{small} and {large} bytes");
}

#[test]
fn layers_and_parts_stay_few_and_right() {
    let disk = FaultyDisk::new(0);
    let (store, mut random) = (filled(&disk, 3000), Rng::with_seed(1));
    let (mut most_layers, mut most_parts) = (0, 0);
    for round in 0..150 {
        commit(&store, |edit| {
            for step in 0..random.u8(1..6) {
                let value = (random.u8(..4) > 0).then(|| format!("round {round} {step}").into());
                set(edit, random.usize(..40), "text", value);
            }
        });
        let expected = Model::of(&store.snapshot()).unwrap();
        store.compact_with(Effort::Due).unwrap();
        let snapshot = Store::open_read_only_in(&disk.folder()).unwrap().snapshot();
        assert_eq!(Model::of(&snapshot).unwrap(), expected);
        snapshot.check().unwrap();
        most_layers =
            snapshot.generation().layers.iter().map(Vec::len).fold(most_layers, usize::max);
        most_parts =
            snapshot.generation().dictionary.iter().map(Vec::len).fold(most_parts, usize::max);
    }
    assert!(
        (2..=4).contains(&most_layers) && (3..=5).contains(&most_parts),
        "{most_layers} {most_parts}"
    );
    assert!(strings(&store) < 3100, "{}", strings(&store));
}

#[test]
fn a_purge_leaves_no_deleted_term_or_row() {
    let disk = FaultyDisk::new(0);
    let store = filled(&disk, 3000);
    commit(&store, |edit| {
        set(edit, 0, "secret-key", Some("secret value".into()));
        set(edit, 1, "pin", Some(Value::Integer(1234)));
    });
    store.compact_fully().unwrap();
    let has_secret =
        || disk.files().iter().any(|file| file.1.windows(6).any(|bytes| bytes == b"secret"));
    assert!(has_secret());
    commit(&store, |edit| {
        [(0, "secret-key"), (1, "pin"), (2, "text")]
            .into_iter()
            .for_each(|(n, key)| set(edit, n, key, None))
    });
    store.compact_with(Effort::Due).unwrap();
    store.compact().unwrap();
    assert!(!has_secret());
    assert_eq!(strings(&store), 2999);
    let snapshot = store.snapshot();
    for tree in snapshot.generation().all_trees() {
        let mut rows = crate::Cursor::over(tree).unwrap();
        assert!(
            std::iter::from_fn(|| rows.next_row().unwrap())
                .all(|row| !row.contains(&inline::integer(1234).unwrap()))
        );
    }
    snapshot.check().unwrap();
}

#[test]
fn the_terms_of_what_is_mostly_deleted_go_by_themselves() {
    let store = filled(&FaultyDisk::new(0), 3000);
    commit(&store, |edit| (0..1500).for_each(|n| set(edit, n, "text", None)));
    store.compact_with(Effort::Due).unwrap();
    assert_eq!(strings(&store), 1500);
}

#[test]
fn a_few_large_values_start_a_compaction() {
    let disk = FaultyDisk::new(0);
    let store = disk.empty_store();
    for round in 0..9 {
        commit(&store, |edit| set(edit, 0, "body", Some(round.to_string().repeat(4 << 20).into())));
    }
    drop(store);
    assert!(disk.files().iter().map(|file| file.1.len()).sum::<usize>() < 10 << 20);
}

#[test]
fn a_term_that_is_used_again_while_it_is_dropped_stays() {
    let disk = FaultyDisk::new(0);
    let store = filled(&disk, 10);
    commit(&store, |edit| set(edit, 3, "text", None));
    let (files, mut transaction) = (disk.files().len(), store.begin(usize::MAX, &|| true).unwrap());
    set(&mut transaction, 3, "text", Some("first 3".into()));
    let expected = Model::of(&transaction.snapshot()).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| store.compact().unwrap());
        // It has its snapshot once it has made a file, and then waits for the turn.
        while disk.files().len() == files {
            std::thread::yield_now();
        }
        transaction.commit().unwrap();
    });
    assert_eq!(strings(&store), 9);
    drop(store);
    let snapshot = Store::open_in(&disk.folder()).unwrap().snapshot();
    snapshot.check().unwrap();
    assert_eq!(Model::of(&snapshot).unwrap(), expected);
}

#[test]
fn a_term_stays_whose_removal_a_later_commit_cancels() {
    let store = filled(&FaultyDisk::new(0), 3000);
    commit(&store, |edit| {
        (3000..3100).for_each(|n| set(edit, n, "text", Some(format!("second {n}").into())))
    });
    store.compact_with(Effort::Due).unwrap();
    // The next compaction merges the term's part with these, and leaves its row under a removal.
    commit(&store, |edit| {
        set(edit, 3000, "text", None);
        for n in 0..50 {
            let (node, text) =
                (edit.new_anonymous(), edit.intern(&format!("third {n}").into()).unwrap());
            edit.set_label(node, text, true).unwrap();
        }
    });
    let mut again = store.begin_concurrent(usize::MAX).unwrap();
    set(&mut again, 3000, "text", Some("second 3000".into()));
    let expected = Model::of(&again.snapshot()).unwrap();
    store.compact_with(Effort::Due).and_then(|()| again.commit()).unwrap();
    store.compact_with(Effort::Due).unwrap();
    assert_eq!(Model::of(&store.snapshot()).unwrap(), expected);
}

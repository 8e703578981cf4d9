//! Concurrent transactions against the same programs, run one by one in the order of their commits.

use std::collections::BTreeSet;

use fastrand::Rng;
use triskel_ir::Value;

use super::faulty_disk::FaultyDisk;
use super::model::Model;
use super::transactions::create;
use crate::compaction::Effort;
use crate::{Bounds, Class, Edit, Error, Id, IdRange, Index, Result, Store, Transaction};

/// The seed of each step, and what it has read.
type Program = Vec<(u64, Vec<String>)>;

fn name(text: impl std::fmt::Display) -> Value {
    Value::Iri(format!("urn:{text}"))
}

/// Does the step that a seed stands for, and tells what it has read. No id shows in that.
fn step(seed: u64, edit: &mut Edit) -> Result<Vec<String>> {
    let mut random = Rng::with_seed(seed);
    let (object, other, key) =
        (name(random.u8(..6)), name(random.u8(..6)), name(random.char('a'..='b')));
    let value = match random.u8(..3) {
        0 => Value::Integer(random.i64(..3)),
        1 => Value::Integer(i64::MAX - random.i64(0..3)),
        _ => format!("text {}", random.u8(..12)).into(),
    };
    let (kind, is_added) = (random.u8(..14), random.bool());
    let mut ids = Vec::new();
    for term in [&object, &other, &key, &value] {
        // A term is either interned or looked for, which are recorded in different ways.
        match if kind < 8 || is_added { Some(edit.intern(term)?) } else { edit.find(term)? } {
            Some(id) => ids.push(id),
            None => ids.push(Id::new(Class::Local, 0)),
        }
    }
    let [object, other, key, value] = ids[..] else { unreachable!() };
    let (snapshot, mut read) = (edit.snapshot(), [Vec::new()]);
    let mut scan = |index, prefix: &[Id], ids| {
        let mut cursor = snapshot.cursor(index);
        cursor.select_range(prefix, ids)?;
        cursor.read(&[index.arity().min(3) - 1], &mut read, usize::MAX).map(drop)
    };
    match kind {
        0..3 => read[0].extend(edit.set_property(object, key, is_added.then_some(value))?),
        3 => read[0].extend(edit.set_label(object, key, is_added)?.then_some(key)),
        4 | 5 => {
            edit.add_edge(object, key, if is_added { other } else { value }, Id::NULL)?;
        }
        6 | 7 => {
            let edges = edit.edges(
                Index::TypeSourceTarget,
                &[key, object, if is_added { other } else { value }],
            )?;
            edit.remove_edges(&Vec::from_iter(edges.iter().map(|row| row[4])))?;
        }
        8 => scan(Index::KeyValueObject, &[key, value], IdRange::ALL)?,
        9 => {
            scan(Index::Objects, &[], IdRange::single(if random.bool() { object } else { value }))?
        }
        10 => scan(Index::SourceTargetType, &[object, other], IdRange::ALL)?,
        11 => scan(Index::LabelObject, &[key], IdRange::single(object))?,
        _ => {
            let (class, bounds) = match kind {
                12 => (Class::String, Bounds::starting_with("text 1")),
                _ => (Class::Typed, Bounds::all()),
            };
            let mut ranges = Vec::new();
            snapshot.terms().within(class, key, &bounds, &mut ranges)?;
            ranges.into_iter().try_for_each(|ids| scan(Index::KeyValueObject, &[key], ids))?;
        }
    }
    let texts = read[0].iter().map(|id| Ok(format!("{:?}", edit.value(*id)?)));
    Ok(texts.collect::<Result<BTreeSet<_>>>()?.into_iter().collect())
}

/// Runs a history. Gives the number of commits and of conflicts, unless it could not have run one by one.
fn run(seed: u64, validates: bool) -> Option<[usize; 2]> {
    let disks = [0, 1].map(FaultyDisk::new);
    let [store, serial] = disks.each_ref().map(FaultyDisk::empty_store);
    let (mut random, mut counts) = (Rng::with_seed(seed), [0, 0]);
    let mut open: Vec<(Transaction, Program)> = Vec::new();
    for _ in 0..1500 {
        let at = random.usize(..3);
        match random.u8(..40) {
            _ if at >= open.len() => {
                open.push((store.begin_concurrent(usize::MAX).unwrap(), Vec::new()))
            }
            0 => store
                .compact_with(random.choice([Effort::Spill, Effort::Due, Effort::Purge]).unwrap())
                .unwrap(),
            1 => {
                let (savepoint, transaction) = (open[at].0.savepoint(), &mut open[at].0);
                step(random.u64(..), transaction).unwrap();
                transaction.roll_back_to(savepoint);
            }
            2..14 => {
                let (mut transaction, program) = open.swap_remove(at);
                if !transaction.has_changes() {
                    continue;
                }
                if !validates {
                    transaction.skip_validation();
                }
                match transaction.commit() {
                    Err(Error::Conflict(_)) => counts[1] += 1,
                    other => {
                        other.unwrap();
                        counts[0] += 1;
                        let mut alone = serial.begin(usize::MAX, &|| true).unwrap();
                        program
                            .into_iter()
                            .all(|(seed, read)| step(seed, &mut alone).unwrap() == read)
                            .then_some(())?;
                        alone.commit().unwrap();
                        let [found, expected] =
                            [&store, &serial].map(|store| Model::of(&store.snapshot()).unwrap());
                        (found.unnumbered(0) == expected.unnumbered(0)).then_some(())?;
                        store.snapshot().check().unwrap();
                    }
                }
            }
            _ => {
                let (seed, (transaction, program)) = (random.u64(..), &mut open[at]);
                program.push((seed, step(seed, transaction).unwrap()));
            }
        }
    }
    let expected = Model::of(&store.snapshot()).unwrap();
    drop((open, store));
    assert_eq!(
        Model::of(&Store::open_in(&disks[0].folder()).unwrap().snapshot()).unwrap(),
        expected
    );
    Some(counts)
}

#[test]
fn commits_are_in_a_serial_order() {
    let seeds = std::env::var("TRISKEL_CRASH_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let [commits, conflicts] = run(seed, true).unwrap_or_else(|| panic!("seed {seed}"));
        assert!(
            conflicts > 0 && commits > 2 * conflicts,
            "{commits} commits, {conflicts} conflicts"
        );
    }
}

#[test]
fn without_validation_they_are_not() {
    assert!((0..4).all(|seed| run(seed, false).is_none()));
}

fn set(transaction: &mut Transaction, object: &str, value: &str) -> Result<()> {
    let [object, key, value] =
        [name(object), name("key"), value.into()].map(|term| transaction.intern(&term));
    transaction.set_property(object?, key?, Some(value?)).map(drop)
}

#[test]
fn those_that_share_only_new_terms_do_not_conflict() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let all = ["a", "b", "c", "a"].map(|object| {
        let mut transaction = store.begin_concurrent(usize::MAX).unwrap();
        set(&mut transaction, object, "shared").map(|()| transaction).unwrap()
    });
    let outcomes = all.map(|transaction| transaction.commit().map_err(|error| error.to_string()));
    assert_eq!(outcomes[..3], [Ok(()), Ok(()), Ok(())]);
    assert!(
        outcomes[3].as_ref().unwrap_err().contains("a change to the property <urn:key>"),
        "{outcomes:?}"
    );
    store.snapshot().check().unwrap();
    assert_eq!(store.snapshot().rows(Index::KeyObjectValue), 3);
}

#[test]
fn one_that_only_reads_neither_waits_nor_conflicts() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let mut writer = store.begin(0, &|| true).unwrap();
    let mut reader = store.begin_concurrent(0).unwrap();
    assert_eq!(reader.find(&name("a")).unwrap(), None);
    set(&mut writer, "a", "b").and_then(|()| writer.commit()).unwrap();
    let _turn = store.begin(0, &|| false).unwrap();
    reader.commit().unwrap();
}

#[test]
fn one_that_outgrows_its_memory_goes_on_with_the_turn() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let fill = |transaction: &mut Transaction| {
        (0..500).try_for_each(|n| set(transaction, &n.to_string(), "many"))
    };
    let (mut large, mut other) =
        (store.begin_concurrent(0).unwrap(), store.begin_concurrent(0).unwrap());
    set(&mut large, "first", "many").unwrap();
    set(&mut other, "other", "many").and_then(|()| other.commit()).unwrap();
    let savepoint = large.savepoint();
    assert!(matches!(fill(&mut large), Err(Error::NeedsTurn)));
    large.roll_back_to(savepoint);
    large
        .take_turn(&|| false)
        .and_then(|()| fill(&mut large))
        .and_then(|()| large.commit())
        .unwrap();
    store.snapshot().check().unwrap();
    assert_eq!(store.snapshot().rows(Index::KeyObjectValue), 502);
}

#[test]
fn what_is_read_after_the_turn_was_taken_counts_too() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let (mut late, mut other) =
        (store.begin_concurrent(0).unwrap(), store.begin_concurrent(0).unwrap());
    set(&mut late, "a", "b").unwrap();
    let before = late.snapshot();
    set(&mut other, "c", "d").and_then(|()| other.commit()).unwrap();
    late.take_turn(&|| false).unwrap();
    assert_eq!(before.rows(Index::KeyObjectValue), 1);
    assert!(matches!(late.commit(), Err(Error::Conflict(_))));
}

#[test]
fn an_import_ends_those_that_are_open() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let mut open = store.begin_concurrent(0).unwrap();
    set(&mut open, "x", "y").unwrap();
    Model::default().import(&mut Rng::with_seed(0), store.import(0, &|| true).unwrap(), 0).unwrap();
    assert!(matches!(open.commit(), Err(Error::Conflict(_))));
}

#[test]
fn a_read_set_that_has_been_widened_misses_nothing() {
    let store = FaultyDisk::new(0).empty_store();
    let (mut wide, mut other) =
        (store.begin_concurrent(0).unwrap(), store.begin_concurrent(0).unwrap());
    let [key, object] = ["key", "a"].map(|text| wide.intern(&name(text)).unwrap());
    let mut cursor = wide.snapshot().cursor(Index::KeyObjectValue);
    let others = (0..300_000).map(|number| [Id::new(Class::Anonymous, number); 2]);
    [[key, object]].into_iter().chain(others).for_each(|prefix| cursor.select(&prefix).unwrap());
    set(&mut other, "a", "b").and_then(|()| other.commit()).unwrap();
    assert!(matches!(wide.take_turn(&|| true), Err(Error::Conflict(_))));
}

#[test]
fn naming_another_transaction_s_new_node_is_a_conflict() {
    let directory = tempfile::tempdir().unwrap();
    let store = create(directory.path());
    let [mut first, mut second] = [(); 2].map(|()| store.begin_concurrent(usize::MAX).unwrap());
    let node = first.new_anonymous();
    second.new_anonymous();
    for edit in [&mut first, &mut second] {
        let [key, value] = [name("key"), 1.into()].map(|term| edit.intern(&term).unwrap());
        assert_eq!(edit.set_property(node, key, Some(value)).unwrap(), None);
    }
    second.commit().unwrap();
    assert!(matches!(first.commit(), Err(Error::Conflict(_))));
}

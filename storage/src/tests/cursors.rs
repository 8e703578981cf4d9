//! Cursors against a plain sorted set.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::faulty_disk::{Fault, FaultyDisk};
use crate::files::Folder;
use crate::generation::Layer;
use crate::index::padded;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Delta;
use crate::tree::TreeWriter;
use crate::{Class, Error, Id, IdRange, Place, Row};

/// A row whose columns have few, some and many values, of mixed classes.
fn random_row(random: &mut Rng) -> Row {
    padded(&[3, 150, 2000].map(|values| match random.u64(..values) {
        value if value % 5 == 4 => Id::new(Class::DateTime, value * 86_400_000),
        value => Id::new(Class::Iri, value),
    }))
}

/// Each key gives one of the ids that follow it, if there are any.
fn check_look_ups(cursor: &mut Cursor, rows: &BTreeSet<Row>, prefix: &[Id], keys: &[Id]) {
    let mut values = vec![Id::NULL];
    cursor.look_up(prefix, keys, prefix.len() + 1, &mut values).unwrap();
    assert_eq!(values.len(), 1 + keys.len());
    for (key, value) in keys.iter().zip(&values[1..]) {
        let has =
            |ids: &[Id]| rows.range(padded(ids)..).next().is_some_and(|row| row.starts_with(ids));
        assert_eq!(has(&[prefix, &[*key]].concat()), !value.is_null());
        assert_eq!(has(&[prefix, &[*key, *value]].concat()), !value.is_null());
    }
}

/// Locates the ids of some probes in each column, and selects at their places in each way.
fn check_places(cursor: &mut Cursor, rows: &BTreeSet<Row>, probes: &[Row]) {
    let mut places = Vec::new();
    for (column, probes) in [(0, &probes[195..205]), (1, probes), (2, probes)] {
        let prefix = &probes[0][..column];
        let keys: Vec<Id> = probes.iter().map(|probe| probe[column]).collect();
        cursor.locate(prefix, &keys, &mut places).unwrap();
        assert_eq!(places.len(), keys.len());
        if column < 2 {
            check_look_ups(cursor, rows, prefix, &keys);
        }
        for (probe, place) in probes.iter().zip(&places) {
            let key = [prefix, &probe[column..3]].concat();
            let upward = key.get(column + 1).map(|id| IdRange { first: *id, ..IdRange::ALL });
            for (length, ids) in [(column + 1, None), (column + 1, upward), (3, None)] {
                let onward = rows.range(padded(&key[..length])..);
                let expected: Vec<Row> = onward
                    .take_while(|row| row.starts_with(&key[..length]))
                    .filter(|row| ids.is_none_or(|ids| ids.contains(row[length])))
                    .copied()
                    .collect();
                assert!(expected.is_empty() || !place.is_empty());
                if let Some(ids) = ids {
                    let least = cursor.seek_at(*place, &key[..length], ids.first).unwrap();
                    assert_eq!(least, expected.first().map(|row| row[length]));
                }
                cursor.select_at(*place, &key[..length], ids).unwrap();
                assert_eq!(cursor.clone().count().unwrap(), expected.len() as u64);
                assert!(std::iter::from_fn(|| cursor.next_row().unwrap()).eq(expected));
            }
        }
    }
}

/// Seeks as a leapfrog does, mostly a little onward under one prefix.
fn check_leaps(cursor: &mut Cursor, rows: &BTreeSet<Row>, random: &mut Rng) {
    let (mut row, mut column) = (random_row(random), 1);
    for _ in 0..3000 {
        match random.u8(..40) {
            0 => row = random_row(random),
            1 => column = random.usize(..3),
            2 => cursor.select(&random_row(random)[..2]).unwrap(),
            3 | 4 => row[column] = Id::from_bits(row[column].bits() - random.u64(..4)),
            _ => row[column] = Id::from_bits(row[column].bits() + random.u64(..3)),
        }
        let next = rows.range(padded(&row[..=column])..).next();
        let least = next.filter(|next| next[..column] == row[..column]).map(|next| next[column]);
        assert_eq!(cursor.seek(&row[..column], row[column]).unwrap(), least);
        row[column] = least.unwrap_or_else(|| random_row(random)[column]);
    }
}

fn check(seed: u64, stored: usize, changes: usize) {
    let (mut random, directory) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
    let mut rows: BTreeSet<Row> = (0..stored).map(|_| random_row(&mut random)).collect();
    let folder = Folder::new(directory.path());
    let mut writer = TreeWriter::new(&folder, "test", 3);
    rows.iter().for_each(|row| writer.push(row).unwrap());
    let (mut delta, mut layers) = (Delta::default(), Vec::new());
    for step in 0..changes {
        // Every other seed has up to three layers.
        if seed % 2 == 1 && step > 0 && step % changes.div_ceil(4) == 0 {
            let [added, removed] = [1, -1].map(|sign| {
                let mut writer = TreeWriter::new(&folder, "test", 3);
                delta
                    .iter()
                    .filter(|entry| entry.1 == sign)
                    .for_each(|entry| writer.push(&entry.0).unwrap());
                writer.finish().unwrap()
            });
            layers.push(Layer { added, removed, epoch: 0 });
            delta = Delta::default();
        }
        let near = random_row(&mut random);
        let row = rows.range(near..).next().filter(|_| random.bool()).copied().unwrap_or(near);
        let weight = if rows.remove(&row) { -1 } else { i64::from(rows.insert(row)) };
        delta.add(row, weight);
    }

    let mut cursor = Cursor::new(&writer.finish().unwrap(), &layers, &delta);
    let mut probes: Vec<Row> = (0..400).map(|_| random_row(&mut random)).collect();
    probes[200..].sort();
    check_places(&mut cursor, &rows, &probes);
    check_leaps(&mut cursor, &rows, &mut random);
    for probe in probes {
        let prefix = &probe[..[0, 1, 1, 2, 2, 2, 2, 2][random.usize(..8)]];
        let first = probe[prefix.len()];
        let last = if random.bool() { first } else { random_row(&mut random)[prefix.len()] };
        let onward = rows.range(padded(&probe[..=prefix.len()])..);
        let onward = onward.take_while(|row| row.starts_with(prefix));
        let least = onward.clone().next().map(|row| row[prefix.len()]);
        assert_eq!(cursor.seek(prefix, first).unwrap(), least);

        let selected = onward.take_while(|row| row[prefix.len()] <= last);
        cursor.select_range(prefix, IdRange { first, last }).unwrap();
        let (mut ids, mut lengths) = (Vec::new(), Vec::new());
        while cursor.read_runs(prefix.len(), (&mut ids, &mut lengths), random.usize(1..9)).unwrap()
        {
        }
        let runs =
            ids.into_iter().zip(lengths).flat_map(|(id, length)| (0..length).map(move |_| id));
        assert!(runs.eq(selected.clone().map(|row| row[prefix.len()])));

        let ids = selected.clone().map(|row| row[prefix.len()]);
        let span = ids.clone().min().zip(ids.max()).map(|(first, last)| IdRange { first, last });
        assert_eq!(cursor.span(prefix, IdRange { first, last }).unwrap(), span);

        let expected: Vec<Id> = selected.map(|row| row[2]).collect();
        cursor.select_range(prefix, IdRange { first, last }).unwrap();
        assert_eq!(cursor.count().unwrap(), expected.len() as u64);
        cursor.select_range(prefix, IdRange { first, last }).unwrap();
        let mut read = [Vec::new()];
        while cursor.read(&[2], &mut read, random.usize(1..700)).unwrap() > 0 {}
        assert_eq!(read[0], expected);
    }
}

#[test]
fn trees_of_every_height() {
    for (seed, stored) in (0..).zip([0, 1, 256, 257, 3000, 80_000]) {
        check(seed, stored, 0);
    }
}

#[test]
fn every_key_of_a_tall_tree_is_located_and_few_are_left_to_a_seek() {
    let directory = tempfile::tempdir().unwrap();
    let name = |number| Id::new(Class::Iri, number);
    let mut writer = TreeWriter::new(&Folder::new(directory.path()), "test", 2);
    for key in 0..100_000 {
        (0..key % 4).for_each(|value| writer.push(&[name(key), name(value)]).unwrap());
    }
    let mut cursor = Cursor::new(&writer.finish().unwrap(), &[], &Delta::default());
    let (keys, mut places) = (Vec::from_iter((0..100_000).map(name)), Vec::new());
    cursor.locate(&[], &keys, &mut places).unwrap();
    for (key, place) in keys.iter().zip(&places) {
        cursor.select_at(*place, &[*key], None).unwrap();
        assert_eq!(cursor.count().unwrap(), key.payload() % 4);
    }
    assert!(places.iter().filter(|place| **place == Place::UNKNOWN).count() < 2000);
}

#[test]
fn a_failure_to_write_a_large_tree_is_told_whenever_it_comes() {
    let write = |disk: &FaultyDisk| {
        let mut writer = TreeWriter::new(&disk.folder(), "test", 1);
        (0..200_000).try_for_each(|row| writer.push(&[Id::from_bits(row * row)]))?;
        writer.finish().inspect(|tree| tree.file().unwrap().publish()).map(|tree| tree.rows())
    };
    let sound = FaultyDisk::new(0);
    assert_eq!(write(&sound).unwrap(), 200_000);
    for operation in 1..=sound.operations() {
        let disk = FaultyDisk::new(0);
        disk.fail_at(operation, Fault::IoError);
        assert!(matches!(write(&disk), Err(Error::Io { .. })), "operation {operation}");
    }
}

#[test]
fn trees_with_a_delta() {
    let sizes = [(0, 300), (300, 3000), (3000, 40), (9000, 2000), (80_000, 500)];
    for (seed, (stored, changes)) in (0..).zip(sizes) {
        check(seed, stored, changes);
    }
}

#[test]
fn a_column_is_read_by_its_objects_in_any_order() {
    let (mut random, directory) = (Rng::with_seed(5), tempfile::tempdir().unwrap());
    let name = |number| Id::new(Class::Iri, number);
    let mut rows = BTreeSet::new();
    // Every object has the first key, most have the second, and few the third.
    for (key, share) in [(0, 100), (1, 90), (2, 3)] {
        for object in (100..3000).filter(|object| object * 37 % 100 < share) {
            rows.insert(padded(&[name(key), name(object), name(random.u64(..9).pow(5))]));
        }
    }
    let mut writer = TreeWriter::new(&Folder::new(directory.path()), "test", 3);
    rows.iter().for_each(|row| writer.push(row).unwrap());
    let (tree, mut delta) = (writer.finish().unwrap(), Delta::default());
    for _ in 0..3 {
        let mut cursor = Cursor::new(&tree, &[], &delta);
        for (key, step) in (0..4).flat_map(|key| [1, 7, 300].map(|step| (name(key), step))) {
            let mut objects = Vec::from_iter((0..3200).step_by(step).flat_map(|at| [name(at); 2]));
            check_look_ups(&mut cursor, &rows, &[key], &objects);
            check_look_ups(
                &mut cursor,
                &rows,
                &[key],
                &Vec::from_iter((step as u64..3200).map(name)),
            );
            random.shuffle(&mut objects);
            check_look_ups(&mut cursor, &rows, &[key], &objects);
        }
        for _ in 0..300 {
            let new =
                padded(&[name(random.u64(..3)), name(random.u64(..3100)), name(random.u64(..999))]);
            let old =
                rows.range(padded(&new[..2])..).next().filter(|old| old[..2] == new[..2]).copied();
            old.into_iter().for_each(|old| delta.add(old, -i64::from(rows.remove(&old))));
            if random.bool() {
                delta.add(new, i64::from(rows.insert(new)));
            }
        }
    }
}

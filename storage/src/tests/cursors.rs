//! Cursors against a plain sorted set.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::cursor::{Cursor, Delta};
use crate::files::Folder;
use crate::index::padded;
use crate::tree::TreeWriter;
use crate::{Class, Id, IdRange, Row};

/// A row whose columns have few, some and many values, of mixed classes.
fn random_row(random: &mut Rng) -> Row {
    padded(&[3, 150, 2000].map(|values| match random.u64(..values) {
        value if value % 5 == 4 => Id::new(Class::DateTime, value * 86_400_000),
        value => Id::new(Class::Iri, value),
    }))
}

fn check(seed: u64, stored: usize, changes: usize) {
    let (mut random, directory) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
    let mut rows: BTreeSet<Row> = (0..stored).map(|_| random_row(&mut random)).collect();
    let folder = Folder::new(directory.path());
    let mut writer = TreeWriter::new(&folder, "test", 3);
    rows.iter().for_each(|row| writer.push(row).unwrap());
    let mut delta = Delta::default();
    for _ in 0..changes {
        let near = random_row(&mut random);
        let row = rows.range(near..).next().filter(|_| random.bool()).copied().unwrap_or(near);
        let weight = if rows.remove(&row) { -1 } else { i64::from(rows.insert(row)) };
        delta.add(row, weight);
    }

    let mut cursor = Cursor::new(&writer.finish().unwrap(), &delta);
    let mut probes: Vec<Row> = (0..400).map(|_| random_row(&mut random)).collect();
    probes[200..].sort();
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
fn trees_with_a_delta() {
    for (seed, (stored, changes)) in (0..).zip([(0, 300), (300, 3000), (3000, 40), (9000, 2000)]) {
        check(seed, stored, changes);
    }
}

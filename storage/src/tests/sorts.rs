//! The external sort, against a sorted set.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::faulty_disk::{Fault, FaultyDisk};
use crate::files::Folder;
use crate::snapshot::cursor::Cursor;
use crate::sort::{RowBuffer, Sort, Workspace};
use crate::tree::Tree;
use crate::{Error, Id, Result};

fn sort<const N: usize>(workspace: &Workspace, rows: &[[Id; N]]) -> Result<Tree> {
    let buffer = RowBuffer::new(workspace);
    for rows in rows.chunks(7000) {
        let mut appender = buffer.appender();
        rows.iter().try_for_each(|row| appender.push(*row))?;
        appender.flush()?;
    }
    Sort::of_buffer(buffer).into_tree("sorted", N)
}

fn rows_of<const N: usize>(tree: &Tree) -> Vec<[Id; N]> {
    let mut cursor = Cursor::over(tree).unwrap();
    let rows = std::iter::from_fn(|| cursor.next_row().unwrap());
    rows.map(|row| std::array::from_fn(|at| row[at])).collect()
}

/// Rows whose columns are each constant, dense, skewed, of several classes, in order, or wide.
fn random_rows<const N: usize>(random: &mut Rng, count: usize) -> Vec<[Id; N]> {
    let kinds = [(); N].map(|()| (random.u8(..8), random.u64(1..1 << 62)));
    let mut id = |at: u64, (kind, base): (u8, u64)| match kind {
        0 => base,
        1 => base + random.u64(..3),
        2 => base + random.u64(..5000),
        3 => base + u64::from(random.u8(..) == 0) * random.u64(..1000),
        4 => random.u64(1..5) << 56 | random.u64(..1 << 40) >> random.u32(..40),
        5 => base + at / 3,
        6 => base + (1 << 20) - at,
        _ => random.u64(1..u64::MAX - 1),
    };
    (0..count as u64).map(|at| kinds.map(|kind| Id::from_bits(id(at, kind)))).collect()
}

/// Sorts some rows from a buffer, and then from that tree with the columns the other way round.
fn check<const N: usize>(seed: u64) {
    let (mut random, disk) = (Rng::with_seed(seed), FaultyDisk::new(0));
    let count = [0, 1, 256, 257, 3000, 30_000, 80_000][seed as usize % 7];
    let memory = [0, 400_000, 100 << 20][seed as usize % 3];
    let workspace = Workspace::with_threads(&disk.folder(), memory, random.usize(1..4));
    let mut rows = random_rows::<N>(&mut random, count);
    let tree = sort(&workspace, &rows).unwrap();
    assert!(rows_of(&tree).iter().eq(BTreeSet::from_iter(&rows)), "seed {seed}, {N} columns");

    let sort = Sort::<N>::of_tree(&workspace, &tree, &Vec::from_iter((0..N).rev())).unwrap();
    let turned = sort.into_tree("turned", N).unwrap();
    rows.iter_mut().for_each(|row| row.reverse());
    assert!(rows_of(&turned).iter().eq(BTreeSet::from_iter(&rows)), "seed {seed}, {N} columns");
    assert!(disk.files().iter().all(|file| !file.0.ends_with(".scratch")), "work files stay");
}

#[test]
fn rows_come_out_in_order_and_once_whatever_their_shape_and_the_memory() {
    for seed in 0..42 {
        [check::<1>, check::<2>, check::<3>, check::<5>].iter().for_each(|check| check(seed));
    }
}

#[test]
fn the_repeats_of_a_few_rows_need_not_fit_in_memory() {
    let directory = tempfile::tempdir().unwrap();
    let workspace = Workspace::with_threads(&Folder::new(directory.path()), 0, 2);
    for distinct in [1, 2, 3, 129] {
        let row = |at: u64| [Id::from_bits(7), Id::from_bits(7), Id::from_bits(at % distinct)];
        let tree = sort(&workspace, &Vec::from_iter((0..200_000).map(row))).unwrap();
        assert_eq!(rows_of(&tree), Vec::from_iter((0..distinct).map(row)));
    }
}

/// No worker may be left waiting for the turn of one that has failed.
#[test]
fn a_fault_at_any_write_ends_the_sort_with_its_error() {
    let row = |at: u64| [at * 7919 % 40_000 + 1, at.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1];
    let rows = Vec::from_iter((0..40_000).map(|at| row(at).map(Id::from_bits)));
    let run = |disk: &FaultyDisk| sort(&Workspace::with_threads(&disk.folder(), 0, 3), &rows);
    let disk = FaultyDisk::new(0);
    run(&disk).unwrap();
    let mut failures = 0;
    for operation in (1..=disk.operations()).rev().step_by(3) {
        let disk = FaultyDisk::new(0);
        disk.fail_at(operation, Fault::IoError);
        match run(&disk) {
            Err(Error::Io { .. }) => failures += 1,
            // A work file that cannot be removed is left for the next sweep.
            result => assert_eq!(rows_of::<2>(&result.unwrap()).len(), rows.len()),
        }
    }
    assert!(failures > 50, "only {failures} faults were met");
}

#[test]
fn an_error_in_refining_ends_the_sort() {
    let workspace = Workspace::with_threads(&FaultyDisk::new(0).folder(), 0, 3);
    let (buffer, mut calls) = (RowBuffer::new(&workspace), 0);
    let mut appender = buffer.appender();
    (1..20_000).try_for_each(|at| appender.push([Id::from_bits(at)])).unwrap();
    appender.flush().unwrap();
    let result = Sort::of_buffer(buffer).refined("refused", 1, |_, _| {
        calls += 1;
        if calls == 5 { Err(Error::Interrupted) } else { Ok(()) }
    });
    assert!(matches!(result, Err(Error::Interrupted)));
    assert_eq!(calls, 5);
}

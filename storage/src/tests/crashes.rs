//! Random histories against the model, with a fault at each write, sync and rename in turn.
//!
//! `TRISKEL_CRASH_SEEDS` sets the number of histories.

use fastrand::Rng;

use super::faulty_disk::{Fault, FaultyDisk};
use super::model::Model;
use crate::compaction::Effort;
use crate::files::NewFolder;
use crate::{Class, Error, Import, Snapshot, Store};

const STEPS: usize = 14;
/// Each history has a spill and a rebase at these steps.
const PLANNED: [(usize, u8); 2] = [(5, 7), (9, 8)];

/// One run of a history.
struct Run {
    disk: FaultyDisk,
    random: Rng,
    store: Option<Store>,
    /// What has been acknowledged.
    model: Model,
    /// The outcomes of the writes that have failed since, each with the first edge that it numbered.
    /// After a crash the database may hold one of them, whole.
    doubtful: Vec<(Model, u64)>,
    /// A reader's snapshot, and what it held when it was taken.
    reader: Option<(Snapshot, Model)>,
}

impl Run {
    /// Opens the database after whatever happened, and checks that it is one that is allowed.
    fn reopen(&mut self, power_is_lost: bool) {
        self.store = None;
        if self.disk.has_crashed() {
            self.disk.revive();
        }
        if power_is_lost {
            self.disk.lose_power();
        }
        let store = match Store::open_in(&self.disk.folder()) {
            Ok(store) => store,
            Err(Error::Io { .. }) => return,
            Err(Error::NotADatabase { .. }) if self.model == Model::default() => return,
            Err(error) => panic!("{error}"),
        };
        let found = Model::of(&store.snapshot()).unwrap();
        let is_found =
            |(model, stable): &(Model, u64)| model.unnumbered(*stable) == found.unnumbered(*stable);
        if !self.doubtful.iter().any(is_found) {
            assert_eq!(found, self.model);
        }
        store.snapshot().check().unwrap();
        (self.model, self.store) = (found, Some(store));
        self.doubtful.clear();
    }

    fn step(&mut self, number: usize) {
        let planned = PLANNED.iter().find(|step| step.0 == number);
        let (mut after, kind) =
            (self.model.clone(), planned.map_or(self.random.u8(..17), |step| step.1));
        let Some(store) = &self.store else {
            let new = NewFolder::within(self.disk.folder());
            assert!(!matches!(new, Err(Error::ManifestMissing { .. })), "leftovers are unmarked");
            if let Ok(new) = new {
                let created = after.import(&mut self.random, Import::create_in(new, 0), 0).is_ok();
                self.doubtful.push((after.clone(), 0));
                self.model = if created { after } else { Model::default() };
            }
            return self.reopen(false);
        };
        let before = store.snapshot();
        let next_edge = before.population(Class::Edge).unwrap();
        let result = match kind {
            0 => store.compact(),
            1 => store.compact_with(Effort::Due),
            2 => store
                .import(0, &|| true)
                .and_then(|import| after.import(&mut self.random, import, next_edge)),
            3 | 4 => return self.reopen(kind == 4),
            5 => store
                .begin(usize::MAX, &|| true)
                .and_then(|mut dropped| after.clone().change(&mut self.random, &mut dropped)),
            // It spills, and its commit is a generation.
            7 => store.begin(0, &|| true).and_then(|mut large| {
                while !large.has_spilled() {
                    after.change(&mut self.random, &mut large)?;
                }
                large.commit()
            }),
            // It is rebased on a generation that may have dropped its terms.
            8 => store.begin_concurrent(usize::MAX).and_then(|mut concurrent| {
                after.change(&mut self.random, &mut concurrent)?;
                store.compact().and_then(|()| concurrent.commit())
            }),
            _ => after.commit(&mut self.random, store),
        };
        let found = Model::of(&store.snapshot()).unwrap();
        match result {
            Ok(()) => {
                assert_eq!(found.unnumbered(next_edge), after.unnumbered(next_edge));
                if found != self.model {
                    self.doubtful.clear();
                }
                self.model = found;
            }
            Err(Error::Io { .. } | Error::NotCommitted(_)) => {
                assert_eq!(found, self.model, "a write that failed is visible");
                self.doubtful.push((after, next_edge));
            }
            Err(error) => panic!("{error}"),
        }
        if let Some((snapshot, held)) = &self.reader {
            assert_eq!(Model::of(snapshot).unwrap(), *held);
        }
        if self.reader.is_none() || kind == 6 {
            self.reader = Some((store.snapshot(), self.model.clone()));
        }
        if self.disk.has_crashed() {
            let power_is_lost = self.random.bool();
            self.reopen(power_is_lost);
        }
    }
}

/// Runs a history, and returns the number of its operations on the disk.
fn run(seed: u64, steps: usize, fault: Option<(usize, Fault)>) -> usize {
    let disk = FaultyDisk::new(seed ^ fault.map_or(0, |fault| fault.0 as u64) << 20);
    fault.into_iter().for_each(|(operation, fault)| disk.fail_at(operation, fault));
    let (random, model) = (Rng::with_seed(seed), Model::default());
    let mut run = Run { disk, random, store: None, model, doubtful: Vec::new(), reader: None };
    (0..steps).for_each(|number| run.step(number));
    let operations = run.disk.operations();

    // The end is a power cut, with no chance to close the store.
    run.disk.fail_at(0, Fault::Crash);
    run.reopen(true);
    if let Some(store) = &run.store {
        run.model.commit(&mut run.random, store).unwrap();
        let files = run.disk.files();
        assert!(files.iter().all(|file| !file.0.ends_with(".scratch")), "leftovers stay");
    }
    operations
}

fn every_operation_fails(fault: Fault) {
    let seeds = std::env::var("TRISKEL_CRASH_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        for operation in 1..=run(seed, STEPS, None) {
            let outcome = std::panic::catch_unwind(|| run(seed, STEPS, Some((operation, fault))));
            assert!(outcome.is_ok(), "seed {seed}, {fault:?} at operation {operation}");
        }
    }
}

#[test]
fn long_histories_match_the_model() {
    for seed in 0..4 {
        assert!(run(seed, 250, None) > 250);
    }
}

#[test]
fn a_full_disk_loses_nothing() {
    every_operation_fails(Fault::FullDisk);
}

#[test]
fn an_io_error_loses_nothing() {
    every_operation_fails(Fault::IoError);
}

#[test]
fn a_crash_loses_nothing() {
    every_operation_fails(Fault::Crash);
}

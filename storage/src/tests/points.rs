//! The index of points, held to a list of all points through faults on the disk.

use std::collections::BTreeMap;

use fastrand::Rng;
use triskel_ir::{Names, Point, Region, Sink, Value};

use super::faulty_disk::{Fault, FaultyDisk};
use crate::compaction::Effort;
use crate::dictionary::PointSearch;
use crate::{Edit, Error, Index, Result, Snapshot, Store};

/// Enough for a search to split its cells.
const NODES: u32 = 150;

/// The point of each node. Those from [`NODES`] on have theirs from an import, as a triple.
type Model = BTreeMap<u32, Point>;

fn name(text: impl ToString) -> Value {
    Value::Iri(Names::default().plain(&text.to_string()))
}

/// One on a small grid, so that some nodes share theirs.
fn point(random: &mut Rng) -> Point {
    let srid = if random.u8(..4) == 0 { 7203 } else { 4326 };
    Point::new(srid, &[0; 2].map(|_| f64::from(random.i8(-8..8)))).unwrap()
}

fn change(count: usize, edit: &mut Edit, model: &mut Model, random: &mut Rng) -> Result<()> {
    for _ in 0..count {
        let (node, new) = (random.u32(..NODES), Some(point(random)).filter(|_| random.u8(..5) > 0));
        let (object, key) = (edit.intern(&name(node))?, edit.intern(&name("at"))?);
        let value = new.map(|point| edit.intern(&point.into())).transpose()?;
        edit.stage_property(object, key, value)?;
        match new {
            Some(point) => model.insert(node, point),
            None => model.remove(&node),
        };
    }
    edit.settle()
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Commit,
    RollBack,
    Spill,
    Import,
    Compact(Effort),
}

/// Makes a step, and changes the model to what the database has if that succeeds.
fn make(step: Step, store: &Store, model: &mut Model, random: &mut Rng) -> Result<()> {
    match step {
        Step::Commit => {
            let mut edit = store.begin_concurrent(usize::MAX)?;
            change(4, &mut edit, model, random).and_then(|()| edit.commit())
        }
        Step::RollBack => {
            change(20, &mut *store.begin(usize::MAX, &|| true)?, &mut model.clone(), random)
        }
        Step::Spill => {
            let mut edit = store.begin(0, &|| true)?;
            while !edit.has_spilled() {
                change(20, &mut edit, model, random)?;
            }
            edit.commit()
        }
        Step::Import => {
            let import = store.import(0, &|| true)?;
            let mut sink = import.sink();
            for _ in 0..10 {
                let (node, point) = (random.u32(NODES..), point(random));
                let triple = [name(node), name("at"), point.into()];
                let handles = triple.each_ref().map(|value| sink.value(value).unwrap());
                sink.triple(handles, None);
                model.insert(node, point);
            }
            sink.finish()?;
            import.commit(&Names::default(), &|_| ()).map(drop)
        }
        Step::Compact(effort) => store.compact_with(effort),
    }
}

/// Whether searches find the model's nodes, the nearest first, and no point that has been removed.
fn agrees(snapshot: &Snapshot, model: &Model) -> bool {
    let mut terms = snapshot.terms();
    let key = terms.find(&name("at")).unwrap().unwrap();
    [(4326, 4.5e5), (4326, 1e8), (7203, 5.5), (7203, 1e8)].into_iter().all(|(srid, radius)| {
        let centre = Point::new(srid, &[1.25, -2.5]).unwrap();
        let mut search = PointSearch::new(key, Region::Ball(centre, radius));
        let (mut found, mut farthest) = (Vec::new(), 0.0);
        while let Some(id) = search.next(&mut terms).unwrap() {
            let point = Point::of(&terms.value(id).unwrap()).unwrap();
            let mut holders = [Vec::new()];
            for index in Index::BY_VALUE {
                let mut rows = snapshot.cursor(index);
                rows.select(&[key, id])
                    .and_then(|()| rows.read(&[2], &mut holders, usize::MAX))
                    .unwrap();
            }
            let [holders] = holders;
            let distance = centre.distance(&point);
            assert!(!holders.is_empty() && distance > farthest * 0.999, "{point}");
            farthest = distance;
            for node in holders.into_iter().filter(|_| distance <= radius) {
                found.push(format!("{:?} {point}", terms.value(node).unwrap()));
            }
        }
        let near =
            model.iter().filter(|(_, at)| at.srid() == srid && centre.distance(at) <= radius);
        let mut near = Vec::from_iter(near.map(|(node, at)| format!("{:?} {at}", name(node))));
        [&mut found, &mut near].into_iter().for_each(|all| all.sort());
        !near.is_empty() && found == near
    })
}

/// Runs some steps with perhaps a fault, and returns the number of their operations on the disk.
fn run(seed: u64, steps: &[Step], fault: Option<(usize, Fault)>) -> usize {
    let (disk, mut random, mut model) = (FaultyDisk::new(seed), Rng::with_seed(seed), Model::new());
    let mut store = disk.empty_store();
    let mut edit = store.begin(usize::MAX, &|| true).unwrap();
    change(300, &mut edit, &mut model, &mut random).and_then(|()| edit.commit()).unwrap();
    store.compact().unwrap();
    let start = disk.operations();
    fault.into_iter().for_each(|(operation, fault)| disk.fail_at(start + operation, fault));
    for step in steps {
        let mut changed = model.clone();
        let outcome = make(*step, &store, &mut changed, &mut random);
        assert!(matches!(outcome, Ok(()) | Err(Error::Io { .. } | Error::NotCommitted(_))));
        let has_crashed = disk.has_crashed();
        if has_crashed {
            drop(store);
            disk.revive();
            disk.lose_power();
            store = Store::open_in(&disk.folder()).unwrap();
        }
        // A step that a crash has cut short is there either whole or not at all.
        let snapshot = store.snapshot();
        if outcome.is_ok() || (has_crashed && agrees(&snapshot, &changed)) {
            model = changed;
        }
        assert!(agrees(&snapshot, &model), "after {step:?} of {steps:?}, with {fault:?}");
        snapshot.check().unwrap();
    }
    disk.operations() - start
}

#[test]
fn a_fault_at_any_operation_leaves_the_points_that_were_committed() {
    use Step::*;
    for step in [RollBack, Spill, Import, Compact(Effort::Due), Compact(Effort::Full)] {
        let steps = [Commit, step, Commit];
        for operation in 1..=run(1, &steps, None) {
            let other = if operation % 2 == 0 { Fault::IoError } else { Fault::FullDisk };
            for fault in [Fault::Crash, other] {
                run(1, &steps, Some((operation, fault)));
            }
        }
    }
}

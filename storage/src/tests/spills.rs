//! Transactions that outgrow their memory.

use std::collections::BTreeSet;

use fastrand::Rng;
use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;

use super::faulty_disk::FaultyDisk;
use super::model::Model;
use crate::{Edit, Error, Id, Index, Row, Snapshot, Store};

fn rows(snapshot: &Snapshot, index: Index) -> BTreeSet<Row> {
    let mut cursor = snapshot.cursor(index).selecting_all().unwrap();
    std::iter::from_fn(|| cursor.next_row().unwrap()).collect()
}

#[test]
fn savepoints_and_changes_hold_across_spills() {
    for seed in 0..6 {
        let (disk, mut random, mut model) =
            (FaultyDisk::new(seed), Rng::with_seed(seed), Model::default());
        let store = disk.empty_store();
        for _ in 0..4 {
            let (mut transaction, mut marks) = (store.begin(0, &|| true).unwrap(), Vec::new());
            for _ in 0..30 {
                if random.u8(..3) > 0 {
                    marks.push((transaction.savepoint(), transaction.snapshot(), model.clone()));
                    (0..random.u8(..90))
                        .for_each(|_| model.change(&mut random, &mut transaction).unwrap());
                } else if let Some((savepoint, before, earlier)) = marks.pop() {
                    let (index, mut changed) = (Index::TypeSourceTarget, BTreeSet::new());
                    let (old, new) = (rows(&before, index), rows(&transaction.snapshot(), index));
                    let visit = |row, is_added| {
                        assert!(changed.insert(row) && is_added == new.contains(&row));
                        Ok::<_, Error>(())
                    };
                    transaction.for_each_change(&savepoint, index, visit).unwrap();
                    assert_eq!(changed, &old ^ &new);
                    transaction.roll_back_to(savepoint);
                    model = earlier;
                }
                assert_eq!(Model::of(&transaction.snapshot()).unwrap(), model);
            }
            transaction.commit().unwrap();
            store.snapshot().check().unwrap();
        }
        assert!(store.snapshot().generation().epoch > 4);
        drop(store);
        disk.lose_power();
        assert_eq!(Model::of(&Store::open_in(&disk.folder()).unwrap().snapshot()).unwrap(), model);
    }
}

#[test]
fn a_rollback_leaves_no_file() {
    let (disk, mut random) = (FaultyDisk::new(0), Rng::with_seed(0));
    let store = disk.empty_store();
    let (before, mut transaction, mut model) =
        (disk.files().len(), store.begin(0, &|| true).unwrap(), Model::default());
    (0..500).for_each(|_| model.change(&mut random, &mut transaction).unwrap());
    assert!(disk.files().len() > before);
    drop(transaction);
    assert_eq!(disk.files().len(), before);
}

/// Adds triples to three graphs, with reifiers that are mentioned in all of them.
fn fill(edit: &mut Edit, seed: u64) -> [Id; 3] {
    let (mut random, name) =
        (Rng::with_seed(seed), |text: String| Value::Iri(format!("urn:{text}")));
    let [a, b] = ["a", "b"].map(|graph| edit.intern(&name(graph.into())).unwrap());
    let (graphs, start) = ([Id::NULL, a, b], edit.savepoint());
    for step in 0..400 {
        let [subject, predicate, object] =
            [30, 3, 30].map(|among| name(random.u8(..among).to_string()));
        let object = if step % 7 == 0 { Value::Integer(i64::MAX - step) } else { object };
        let triple = [subject, predicate, object];
        edit.insert_triple(&triple, graphs[random.usize(..3)]).unwrap();
        if step % 10 == 0 {
            let reifier = name(format!("r{step}"));
            edit.insert_triple(
                &[reifier.clone(), triple[1].clone(), triple[0].clone()],
                graphs[random.usize(..3)],
            )
            .unwrap();
            let reifies = [reifier, Value::Iri(rdf::REIFIES.into()), Value::Triple(triple.into())];
            edit.insert_triple(&reifies, Id::NULL).unwrap();
        }
    }
    edit.absorb_reifiers(&start).unwrap();
    let edge =
        edit.rows(Index::EdgeTable, &[]).unwrap().into_iter().find(|row| row[4] == a).unwrap()[0];
    edit.set_label(edge, b, true).unwrap();
    edit.set_property(b, a, Some(b)).unwrap();
    graphs
}

#[test]
fn a_graph_is_cleared_alike_row_by_row_and_by_a_rewrite() {
    for (seed, graph) in (0..9).zip([0, 1, 2].repeat(3)) {
        let [by_rows, by_rewrite] = [usize::MAX, 0].map(|memory| {
            let store = FaultyDisk::new(0).empty_store();
            let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
            let graph = fill(&mut transaction, seed)[graph];
            transaction.commit().unwrap();
            let mut transaction = store.begin(memory, &|| true).unwrap();
            let edges = transaction.drop_graph(graph).unwrap();
            assert_eq!(transaction.has_spilled(), memory == 0);
            transaction.commit().unwrap();
            let snapshot = store.snapshot();
            snapshot.check().unwrap();
            assert!(
                edges > 50
                    && rows(&snapshot, Index::TypeSourceTarget).iter().all(|row| row[3] != graph)
            );
            (
                edges,
                Model::of(&snapshot).unwrap().unnumbered(0),
                Index::ALL.map(|index| snapshot.rows(index)),
            )
        });
        assert_eq!(by_rows, by_rewrite, "seed {seed}");
    }
}

//! A plain model of a database, and random changes that are made to it and to a store alike.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use triskel_ir::{Names, Sink, Value};

use crate::{Class, Id, Import, Index, Result, Snapshot, Store, Transaction};

/// Terms are kept as their debug text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// By number: type, source, target.
    edges: BTreeMap<u64, [String; 3]>,
    labels: BTreeSet<[String; 2]>,
    properties: BTreeMap<[String; 2], String>,
    declared: BTreeSet<String>,
}

fn text(value: &Value) -> String {
    format!("{value:?}")
}

fn name(random: &mut Rng, among: u32) -> Value {
    Value::Iri(format!("urn:{}", random.u32(..among)))
}

fn value(random: &mut Rng) -> Value {
    match random.u8(..4) {
        3 => Value::Integer(i64::MAX - random.i64(0..4)),
        0 => Value::Integer(random.i64(..4)),
        1 => Value::List(vec![random.bool().into()]),
        _ => format!("text {}", random.u32(..50)).into(),
    }
}

impl Model {
    pub fn of(snapshot: &Snapshot) -> Result<Self> {
        let (mut model, mut terms) = (Self::default(), snapshot.terms());
        for index in
            [Index::EdgeTable, Index::ObjectLabel, Index::KeyObjectValue, Index::DeclaredNodes]
        {
            let mut cursor = snapshot.cursor(index);
            cursor.select(&[])?;
            while let Some(row) = cursor.next_row()? {
                let [a, b, c, d, _] = row.map(|id| terms.value(id).map(|value| text(&value)));
                let fresh = match index {
                    Index::EdgeTable => {
                        model.edges.insert(row[0].payload(), [b?, c?, d?]).is_none()
                    }
                    Index::ObjectLabel => model.labels.insert([a?, b?]),
                    Index::KeyObjectValue => model.properties.insert([b?, a?], c?).is_none(),
                    _ => model.declared.insert(a?),
                };
                assert!(fresh, "{index:?} repeats {row:?}");
            }
        }
        Ok(model)
    }

    /// The model with its edges' numbers left out, apart from those below `stable`.
    pub fn unnumbered(&self, stable: u64) -> impl PartialEq + std::fmt::Debug + use<> {
        let mut model = self.clone();
        let mut newer: Vec<_> = model.edges.split_off(&stable).into_values().collect();
        newer.sort();
        (model, newer)
    }

    fn object(&self, random: &mut Rng) -> Value {
        let edge = random.choice(self.edges.keys()).filter(|_| random.u8(..4) == 0);
        edge.map_or_else(|| name(random, 8), |number| Value::Edge(*number))
    }

    fn is_in_use(&self, object: &String) -> bool {
        self.edges.values().any(|edge| edge[1..].contains(object))
            || self.labels.iter().chain(self.properties.keys()).any(|row| row[0] == *object)
    }

    /// Makes one random change.
    pub fn change(&mut self, random: &mut Rng, transaction: &mut Transaction) -> Result<()> {
        let (object, key, present) = (self.object(random), name(random, 2), random.u8(..3) > 0);
        let (object_id, key_id) = (transaction.intern(&object)?, transaction.intern(&key)?);
        let pair = [text(&object), text(&key)];
        match random.u8(..8) {
            0..3 => {
                let (target, target_id) = match random.u8(..5) {
                    0 => {
                        let id = transaction.new_anonymous();
                        (Value::Anonymous(id.payload()), id)
                    }
                    kind => {
                        let target = if kind == 1 { value(random) } else { self.object(random) };
                        (target.clone(), transaction.intern(&target)?)
                    }
                };
                let id = transaction.add_edge(object_id, key_id, target_id, Id::NULL)?;
                assert_eq!(
                    self.edges.insert(id.payload(), [&key, &object, &target].map(text)),
                    None
                );
            }
            3 | 4 => {
                let number = random.choice(self.edges.keys()).copied().unwrap_or(1 << 40);
                if !self.is_in_use(&text(&Value::Edge(number))) {
                    let removed =
                        !transaction.remove_edges(&[Id::new(Class::Edge, number)])?.is_empty();
                    assert_eq!(removed, self.edges.remove(&number).is_some());
                }
            }
            5 => {
                let changed =
                    if present { self.labels.insert(pair) } else { self.labels.remove(&pair) };
                assert_eq!(transaction.set_label(object_id, key_id, present)?, changed);
            }
            6 if object_id.is_node() => {
                let changed = if present {
                    self.declared.insert(text(&object))
                } else {
                    self.declared.remove(&pair[0])
                };
                assert_eq!(transaction.set_declared(object_id, present)?, changed);
            }
            _ => {
                let value = present.then(|| value(random));
                let id = value.as_ref().map(|value| transaction.intern(value)).transpose()?;
                let old = match value {
                    Some(value) => self.properties.insert(pair, text(&value)),
                    None => self.properties.remove(&pair),
                };
                assert_eq!(
                    transaction.set_property(object_id, key_id, id)?.is_some(),
                    old.is_some()
                );
            }
        }
        Ok(())
    }

    /// Imports a few random triples. Their edges get numbers from `next_edge` on, in some order.
    pub fn import(&mut self, random: &mut Rng, import: Import, mut next_edge: u64) -> Result<()> {
        let mut sink = import.sink();
        for _ in 0..6 {
            let triple = [
                name(random, 12),
                name(random, 2),
                if random.bool() { value(random) } else { name(random, 12) },
            ];
            let handles = triple.each_ref().map(|value| sink.value(value).unwrap());
            sink.triple(handles, None);
            let edge = [1, 0, 2].map(|at| text(&triple[at]));
            if !self.edges.values().any(|other| *other == edge) {
                self.edges.insert(next_edge, edge);
                next_edge += 1;
            }
        }
        sink.finish()?;
        import.commit(&Names::default(), &|_| ()).map(drop)
    }

    /// Commits a few random changes.
    pub fn commit(&mut self, random: &mut Rng, store: &Store) -> Result<()> {
        let mut transaction = store.begin(usize::MAX, &|| true)?;
        (0..random.u8(1..8)).try_for_each(|_| self.change(random, &mut transaction))?;
        transaction.commit()
    }
}

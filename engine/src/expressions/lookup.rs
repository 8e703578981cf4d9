//! Finding the objects whose value for a key may equal a given value, in the property graph view.
//!
//! Equal values can have different ids. Most lie in a few ranges that the value itself tells. The
//! rest are typed literals and lists in the dictionary, in no useful order, so those of a key are
//! read once in a statement and hashed by value.

use triskel_ir::{Temporal, Value};
use triskel_storage::{Class, Id, IdRange, Index, inline};

use crate::error::Result;
use crate::runtime::{Budget, Charge, Context, Map, Set, size_of_value};
use crate::values::{as_f64, nearest_plain, value_key};

/// The indexes whose rows start with a key, a value and an object.
const BY_VALUE: [Index; 2] = [Index::KeyValueObject, Index::TypeTargetSource];

/// For each key that has been looked up, the ids of its typed literals and lists, by their values.
/// It may hold ids that the key no longer has.
pub(crate) struct Spellings {
    keys: Map<Id, Map<Value, Vec<Id>>>,
    /// Those of the keys that are also types. Beside an edge, a stored list counts as its elements.
    with_edges: Set<Id>,
    charge: Charge,
}

impl Spellings {
    pub fn new(budget: &Budget) -> Self {
        Self { keys: Map::default(), with_edges: Set::default(), charge: budget.charge() }
    }

    pub fn forget(&mut self) {
        self.keys.clear();
        self.with_edges.clear();
        self.charge.release();
    }

    /// Learns that a key has a value now.
    pub fn note(&mut self, key: Id, id: Id, value: &Value) -> Result<()> {
        if let Value::List(items) = value
            && self.with_edges.contains(&key)
        {
            items.iter().try_for_each(|item| self.add(key, id, item))?;
        }
        self.add(key, id, value)
    }

    fn add(&mut self, key: Id, id: Id, value: &Value) -> Result<()> {
        let Some(known) =
            self.keys.get_mut(&key).filter(|_| matches!(id.class(), Class::Typed | Class::List))
        else {
            return Ok(());
        };
        let ids = known.entry(value_key(value.clone())).or_default();
        if ids.last() == Some(&id) {
            return Ok(());
        }
        ids.push(id);
        self.charge.add(size_of_value(value) + 64)
    }
}

fn has_edges(key: Id, cx: &mut Context) -> Result<bool> {
    Ok(cx.graph.cursor(Index::TypeTargetSource).contains(&[key])?)
}

fn read_spellings(key: Id, cx: &mut Context) -> Result<()> {
    cx.spellings.keys.insert(key, Map::default());
    if has_edges(key, cx)? {
        cx.spellings.with_edges.insert(key);
    }
    for index in BY_VALUE {
        let mut floor = Class::Typed.range().first;
        while let Some(id) =
            cx.graph.cursor(index).seek(&[key], floor)?.filter(|id| *id <= Class::List.range().last)
        {
            cx.watch.tick()?;
            let value = cx.terms.value(id)?;
            cx.spellings.note(key, id, &value)?;
            floor = id.successor();
        }
    }
    Ok(())
}

/// Appends every object for which `object.key = value` may hold, and perhaps others and repeats.
pub(crate) fn holders(key: Id, value: Value, cx: &mut Context, out: &mut Vec<Id>) -> Result<()> {
    cx.watch.tick()?;
    if !cx.spellings.keys.contains_key(&key) {
        read_spellings(key, cx)?;
    }
    let (value, mut ranges) = (nearest_plain(value), Vec::new());
    match &value {
        Value::Null => return Ok(()),
        // Several values make a list, and then the object has each of its elements.
        Value::List(items) => {
            if let Some(first) = items.first().filter(|item| !matches!(item, Value::List(_)))
                && has_edges(key, cx)?
            {
                holders(key, first.clone(), cx, out)?;
            }
        }
        _ if let Some(number) = as_f64(&value) => ranges.extend(
            number
                .is_finite()
                .then(|| inline::numbers_between(number, number))
                .into_iter()
                .flatten(),
        ),
        other => {
            let usual = Temporal::of(other).map(Value::from);
            ranges.extend(
                cx.terms.stored.find(usual.as_ref().unwrap_or(other))?.map(IdRange::single),
            );
            if let Value::String(text) = other
                && cx.snapshot.population(Class::Tagged) > Some(0)
            {
                ranges.extend(cx.terms.stored.with_prefix(Class::Tagged, &format!("{text}\0"))?);
            }
        }
    }
    if let Some(known) = cx.spellings.keys.get(&key).filter(|known| !known.is_empty()) {
        ranges.extend(
            known.get(&value_key(value)).into_iter().flatten().copied().map(IdRange::single),
        );
    }
    for index in BY_VALUE {
        let cursor = cx.graph.cursor(index);
        for range in &ranges {
            cursor.select_range(&[key], *range)?;
            cursor.read(&[2], std::slice::from_mut(out), usize::MAX)?;
        }
    }
    cx.budget.admit(size_of_val(&out[..]))
}

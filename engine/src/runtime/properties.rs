//! Reading one key's value for each object of a batch.
//!
//! That is a seek for each, until the seeks have cost about as much as reading all values of the key.
//! Then those are unpacked into an array by object, which the query's steps and threads share.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use triskel_storage::{Class, Cursor, Id, IdRange, Index, Measure, Snapshot};

use super::{BatchSize, Charge, Context, Locator, Map};
use crate::error::Result;

/// The classes that are numbered densely and can have properties.
const CLASSES: [Class; 3] = [Class::Iri, Class::Anonymous, Class::Edge];
/// A seek takes about as long as unpacking so many values, or clearing eight times as many places.
const SEEK: u64 = 32;

/// The index of (key, value, object) that has all values of a key, if no object has several. With
/// `merged`, an edge to a value counts as a property.
pub(crate) fn index_of_values(snapshot: &Snapshot, key: Id, merged: bool) -> Result<Option<Index>> {
    let count = |index, range| snapshot.count(index, &[key], range);
    let edges = if merged { count(Index::TypeTargetSource, IdRange::ALL)? } else { 0 };
    if edges == 0 {
        return Ok(Some(Index::KeyValueObject));
    }
    let is_single = count(Index::KeyValueObject, IdRange::ALL)? == 0
        && count(Index::TypeTargetSource, IdRange::VALUES)? == edges
        && snapshot.measure(key, Measure::Sources)? == edges;
    Ok(is_single.then_some(Index::TypeTargetSource))
}

/// The values of the objects of one class, by their numbers.
#[derive(Default)]
struct Column {
    seeks: AtomicU64,
    /// Nothing if the budget has no room for it.
    values: OnceLock<Option<(Vec<Id>, Charge)>>,
}

/// The columns of one key: one for each class of object.
type KeyColumns = Arc<[Column; 3]>;

/// The columns of one query on one snapshot, by key and index.
#[derive(Clone, Default)]
pub(super) struct Columns(Arc<Mutex<Map<(Id, Index), KeyColumns>>>);

pub(crate) struct PropertyReader {
    key: Id,
    index: Index,
    rows: u64,
    columns: KeyColumns,
    /// On the index that has an object before its value.
    cursor: Cursor,
    locator: Locator,
}

impl PropertyReader {
    /// A smaller batch is not worth setting one up.
    pub const LEAST_ROWS: usize = 16;

    /// One for a key whose values are in the index that [`index_of_values`] gives.
    pub fn new(key: Id, index: Index, cx: &Context) -> Result<Self> {
        let (by_object, constants) = match index {
            Index::KeyValueObject => (Index::ObjectKeyValue, Vec::new()),
            _ => (Index::TypeSourceTarget, vec![key]),
        };
        let mut all = cx.columns.0.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Self {
            key,
            index,
            rows: cx.snapshot.count(index, &[key], IdRange::ALL)?,
            columns: all.entry((key, index)).or_default().clone(),
            cursor: cx.snapshot.cursor(by_object),
            locator: Locator::new(constants),
        })
    }

    fn unpack(&self, class: Class, size: usize, cx: &mut Context) -> Result<(Vec<Id>, Charge)> {
        let (mut charge, mut cursor) = (cx.budget.charge(), cx.snapshot.cursor(self.index));
        charge.set(size * size_of::<Id>())?;
        let (mut values, mut read) = (vec![Id::NULL; size], [Vec::new(), Vec::new()]);
        cursor.select(&[self.key])?;
        while cursor.read(&[1, 2], &mut read, BatchSize::LARGEST)? > 0 {
            cx.deadline.check()?;
            for (value, object) in read[0].iter().zip(&read[1]) {
                let at = object.bits().wrapping_sub(class.range().first.bits());
                values.get_mut(at as usize).into_iter().for_each(|place| *place = *value);
            }
            read.iter_mut().for_each(Vec::clear);
        }
        Ok((values, charge))
    }

    /// The value of each object, or null.
    pub fn read(&mut self, objects: &[Id], cx: &mut Context) -> Result<Vec<Id>> {
        // The objects of a batch are mostly of one class. Any others are sought.
        let class =
            objects.first().and_then(|id| CLASSES.iter().position(|class| *class == id.class()));
        let (mut first, mut unpacked, columns) = (0, &[][..], self.columns.clone());
        if let Some(at) = class {
            let (column, size) = (&columns[at], cx.snapshot.population(CLASSES[at]).unwrap_or(0));
            let seeks = objects.len() as u64
                + column.seeks.fetch_add(objects.len() as u64, Ordering::Relaxed);
            if SEEK * seeks > self.rows + size / 8 || cx.is_eager {
                let fits = |cx: &Context| cx.budget.can_spare(size as usize * size_of::<Id>());
                // A failure to unpack shows again in the seeks.
                let values = column.values.get_or_init(|| {
                    fits(cx).then(|| self.unpack(CLASSES[at], size as usize, cx).ok())?
                });
                (first, unpacked) = (
                    CLASSES[at].range().first.bits(),
                    values.as_ref().map_or(&[][..], |values| &values.0),
                );
            }
        }
        let known = |object: Id| unpacked.get(object.bits().wrapping_sub(first) as usize).copied();
        let furthest = objects.iter().map(|id| id.bits().wrapping_sub(first)).max();
        if furthest.is_some_and(|at| at < unpacked.len() as u64) {
            return Ok(objects.iter().map(|id| known(*id).unwrap_or_default()).collect());
        }
        let mut values = Vec::with_capacity(objects.len());
        self.locator.restart();
        for (row, object) in objects.iter().copied().enumerate() {
            values.push(match known(object) {
                Some(value) => value,
                None if object.is_null() => Id::NULL,
                None => {
                    self.locator
                        .reach((objects, row), &mut self.cursor, |_, id| known(id).is_none())?;
                    let prefix = if self.index == Index::KeyValueObject {
                        [object, self.key]
                    } else {
                        [self.key, object]
                    };
                    self.cursor
                        .seek_at(self.locator.place(row), &prefix, Id::NULL)?
                        .unwrap_or_default()
                }
            });
        }
        Ok(values)
    }
}

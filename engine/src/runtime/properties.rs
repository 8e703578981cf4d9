//! Reading one key's value for each object of a batch.
//!
//! Objects that lie close together are read from the key's packed column, a leaf at a time. Scattered ones take
//! a leaf each. Once that has cost about as much as reading the whole column, it is unpacked into an array by
//! object, which the query's steps and threads share.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use triskel_storage::{Class, Cursor, Id, IdRange, Index, Measure, Snapshot};

use super::{BatchSize, Charge, Context, Map};
use crate::error::Result;

/// The classes that are numbered densely and can have properties.
const CLASSES: [Class; 3] = [Class::Iri, Class::Anonymous, Class::Edge];
/// Going to another leaf takes about as long as unpacking so many values.
const LEAF: u64 = 24;

/// The index of (key, value, object) that has all values of a key, if no object has several. With
/// `merged`, an edge to a value counts as a property.
pub(crate) fn index_of_values(snapshot: &Snapshot, key: Id, merged: bool) -> Result<Option<Index>> {
    let count = |index, range| snapshot.count(index, &[key], range);
    if !merged || !snapshot.may_have(Index::TypeTargetSource, &[key], IdRange::ALL)? {
        return Ok(Some(Index::KeyValueObject));
    }
    // To show that no object has several edges would read all of them.
    if snapshot.is_recorded() {
        return Ok(None);
    }
    let edges = count(Index::TypeTargetSource, IdRange::ALL)?;
    let is_single = count(Index::KeyValueObject, IdRange::ALL)? == 0
        && count(Index::TypeTargetSource, IdRange::VALUES)? == edges
        && snapshot.measure(key, Measure::Sources)? == edges;
    Ok(is_single.then_some(Index::TypeTargetSource))
}

/// The values of the objects of one class, by their numbers.
#[derive(Default)]
struct Column {
    /// How many leaves have been visited.
    leaves: AtomicU64,
    /// The first object, and the values from that one on. Nothing if the budget has no room for them.
    values: OnceLock<Option<(Id, Vec<Id>, Charge)>>,
}

/// The columns of one key: one for each class of object.
type KeyColumns = Arc<[Column; 3]>;

/// The columns of one query on one snapshot, by key and index.
#[derive(Clone, Default)]
pub(super) struct Columns(Arc<Mutex<Map<(Id, Index), KeyColumns>>>);

pub(crate) struct PropertyReader {
    key: Id,
    columns: KeyColumns,
    /// On the index that has the key, an object and its value.
    cursor: Cursor,
    /// For each class, from the first object that has the key to the last, once that is needed.
    spans: [Option<IdRange>; CLASSES.len()],
}

impl PropertyReader {
    /// A smaller batch is not worth setting one up.
    pub const LEAST_ROWS: usize = 16;

    /// One for a key whose values are in the index that [`index_of_values`] gives.
    pub fn new(key: Id, index: Index, cx: &Context) -> Self {
        let by_object = if index == Index::KeyValueObject {
            Index::KeyObjectValue
        } else {
            Index::TypeSourceTarget
        };
        let mut all = cx.columns.0.lock().unwrap_or_else(PoisonError::into_inner);
        let columns = all.entry((key, index)).or_default().clone();
        Self { key, columns, cursor: cx.snapshot.cursor(by_object), spans: Default::default() }
    }

    fn span(&mut self, class: usize) -> Result<IdRange> {
        if let Some(span) = self.spans[class] {
            return Ok(span);
        }
        let span = self.cursor.span(&[self.key], CLASSES[class].range())?;
        Ok(*self.spans[class].insert(span.unwrap_or(IdRange::single(CLASSES[class].range().first))))
    }

    fn unpack(
        &mut self,
        span: IdRange,
        size: usize,
        cx: &mut Context,
    ) -> Result<(Id, Vec<Id>, Charge)> {
        let mut charge = cx.budget.charge();
        charge.set(size * size_of::<Id>())?;
        let (mut values, mut read) = (vec![Id::NULL; size], [Vec::new(), Vec::new()]);
        self.cursor.select_range(&[self.key], span)?;
        while self.cursor.read(&[1, 2], &mut read, BatchSize::LARGEST)? > 0 {
            cx.deadline.check()?;
            for (object, value) in read[0].iter().zip(&read[1]) {
                let at = object.bits().wrapping_sub(span.first.bits());
                values.get_mut(at as usize).into_iter().for_each(|place| *place = *value);
            }
            read.iter_mut().for_each(Vec::clear);
        }
        Ok((span.first, values, charge))
    }

    /// The value of each object, or null.
    pub fn read(&mut self, objects: &[Id], cx: &mut Context) -> Result<Vec<Id>> {
        // The objects of a batch are mostly of one class. Otherwise none is read from an array.
        let class = objects.iter().find(|id| !id.is_null()).map_or(Class::Null, |id| id.class());
        let (ids, columns) = (class.range(), self.columns.clone());
        let class = CLASSES.iter().position(|other| *other == class);
        if let Some(Some((first, values, _))) = class.and_then(|at| columns[at].values.get())
            && objects.iter().fold(true, |all, id| all & (ids.contains(*id) | id.is_null()))
        {
            let value = |id: &Id| values.get(id.bits().wrapping_sub(first.bits()) as usize);
            return Ok(objects.iter().map(|id| value(id).copied().unwrap_or_default()).collect());
        }
        let mut values = Vec::with_capacity(objects.len());
        let leaves = self.cursor.look_up(&[self.key], objects, 2, &mut values)? as u64;
        if let Some(at) = class.filter(|_| leaves * LEAF > objects.len() as u64 || cx.is_eager) {
            let spent = LEAF * (leaves + columns[at].leaves.fetch_add(leaves, Ordering::Relaxed));
            if spent > LEAF * cx.seeks_before_unpacking(BatchSize::LARGEST as u64 / LEAF)
                || cx.is_eager
            {
                let span = self.span(at)?;
                let size = (span.last.bits() - span.first.bits() + 1) as usize;
                if 2 * spent > size as u64 || cx.is_eager {
                    let fits = cx.budget.can_spare(size * size_of::<Id>());
                    // A failure to unpack shows again in the next look-up.
                    columns[at]
                        .values
                        .get_or_init(|| fits.then(|| self.unpack(span, size, cx).ok())?);
                }
            }
        }
        Ok(values)
    }
}

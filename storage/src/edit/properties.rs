//! Reading and setting properties.
//!
//! Changes are *staged* in a column for each key, and later reach each index as one sorted run. A value that one
//! object loses and another gains needs no look-up for the count of distinct values, and any other needs only one.

use std::ops::Range;

use foldhash::HashMap;

use super::Edit;
use crate::error::Result;
use crate::ids::{Id, IdRange};
use crate::index::{Index, padded};
use crate::snapshot::cursor::Cursor;
use crate::snapshot::statistics::Measure;

/// Sorting more changes at once would leave the processor's cache.
const MOST_STAGED: usize = 8192;
/// About how many rows of the indexes a change comes to.
const ROWS_PER_CHANGE: u64 = 4;

/// The changes that have yet to be [settled](Edit::settle).
#[derive(Default)]
pub(super) struct Staged {
    columns: HashMap<Id, Column>,
    len: usize,
    /// Whether `object-key` may lack a row. Its removals are made at once, since they may end an object.
    has_unlisted: bool,
}

#[derive(Default)]
struct Column {
    /// At most one for each object.
    changes: Vec<Change>,
    greatest: Id,
    /// The places of the first changes. Objects mostly ascend, and then none is needed.
    places: HashMap<Id, usize>,
    /// Some objects for which the delta is known to have no row of this key.
    unchanged: Range<Id>,
}

/// Null stands for no value.
struct Change {
    object: Id,
    old: Id,
    new: Id,
    /// Whether `object-key` has its row.
    is_listed: bool,
}

impl Change {
    /// The values that it removes and adds, in order, with their weights.
    fn values(&self) -> impl Iterator<Item = (Id, i64)> + use<> {
        let (old, new) = ((self.old, -1), (self.new, 1));
        let both = if self.old < self.new { [old, new] } else { [new, old] };
        both.into_iter().filter(|(value, _)| !value.is_null())
    }
}

impl Column {
    /// Where an object's change is.
    #[inline]
    fn place(&mut self, object: Id) -> Option<usize> {
        if object > self.greatest {
            return None;
        }
        let later = self.changes.iter().enumerate().skip(self.places.len());
        later.for_each(|(at, change)| _ = self.places.insert(change.object, at));
        self.places.get(&object).copied()
    }
}

impl Staged {
    pub fn rows(&self) -> u64 {
        ROWS_PER_CHANGE * self.len as u64
    }

    /// Whether an index must be settled before the edit reads it.
    #[inline]
    pub fn is_missing_from(&self, index: Index) -> bool {
        match index {
            Index::ObjectKey => self.has_unlisted,
            Index::KeyObjectValue => self.len > 0,
            _ => false,
        }
    }
}

impl Edit {
    /// An object's value for a key.
    pub fn property(&mut self, object: Id, key: Id) -> Result<Option<Id>> {
        let (index, prefix) = (Index::KeyObjectValue, [key, object]);
        if let Some((_, value)) = self.last_property.filter(|last| last.0 == prefix) {
            return Ok(value);
        }
        self.record(index, &prefix);
        let column = self.staged.columns.entry(key).or_default();
        if let Some(at) = column.place(object) {
            return Ok(Some(column.changes[at].new).filter(|value| !value.is_null()));
        }
        let mut first = None;
        if !column.unchanged.contains(&object) {
            let least = padded(&prefix);
            first = self.state.deltas[index as usize].first(|row| *row < least);
            first.take_if(|(row, _)| row[0] != key);
            column.unchanged = object..first.map_or(IdRange::ALL.last, |(row, _)| row[1]);
        }
        let seek = |cursor: &mut Cursor| cursor.seek(&prefix, Id::NULL);
        let value = match first.filter(|(row, _)| row[1] == object) {
            Some((row, 1..)) => Some(row[2]),
            Some(_) => self.read_settled(index, seek)?,
            None => self.files(index, &prefix).map_or(Ok(None), seek)?,
        };
        Ok(self.last_property.insert((prefix, value)).1)
    }

    /// Replaces or removes an object's value for a key, and returns the one that it had.
    pub fn set_property(&mut self, object: Id, key: Id, value: Option<Id>) -> Result<Option<Id>> {
        let old = self.stage_property(object, key, value)?;
        self.settle().map(|()| old)
    }

    /// The same, and quicker for many. Until the edit is [settled](Edit::settle), the indexes by value may
    /// lack the change, and no snapshot or savepoint may be taken.
    pub fn stage_property(&mut self, object: Id, key: Id, value: Option<Id>) -> Result<Option<Id>> {
        if self.staged.len.max(self.staged.columns.len()) >= MOST_STAGED {
            self.settle()?;
        }
        let old = self.property(object, key)?;
        if old == value {
            return Ok(old);
        }
        self.make_room()?;
        if old.is_none() {
            self.mention(object)?;
            self.staged.has_unlisted = true;
        }
        self.last_property = None;
        let column = self.staged.columns.entry(key).or_default();
        let change = match column.place(object) {
            Some(at) => &mut column.changes[at],
            None => {
                let (is_listed, old) = (old.is_some(), old.unwrap_or_default());
                self.staged.len += 1;
                column.greatest = column.greatest.max(object);
                column.changes.push_mut(Change { object, old, new: old, is_listed })
            }
        };
        change.new = value.unwrap_or_default();
        if value.is_none() {
            if std::mem::take(&mut change.is_listed) {
                self.change(&[Index::ObjectKey], &padded(&[object, key]), -1);
            }
            self.release(object)?;
        }
        Ok(old)
    }

    /// Completes the changes that have been staged.
    pub fn settle(&mut self) -> Result<()> {
        let mut columns = Vec::from_iter(std::mem::take(&mut self.staged).columns);
        columns.sort_unstable_by_key(|(key, _)| *key);
        let mut unlisted = Vec::new();
        for (key, Column { mut changes, .. }) in columns {
            changes.sort_unstable_by_key(|change| change.object);
            let gained = changes.iter().filter(|change| !change.is_listed && !change.new.is_null());
            unlisted.extend(gained.map(|change| (change.object, key)));
            changes.retain(|change| change.old != change.new);
            self.settle_column(key, &changes)?;
        }
        unlisted.sort_by_key(|(object, _)| *object);
        let rows = unlisted.into_iter().map(|(object, key)| (padded(&[object, key]), 1));
        self.change_sorted(Index::ObjectKey, &Vec::from_iter(rows));
        Ok(())
    }

    /// Makes the changes to one key, which are in the order of their objects.
    fn settle_column(&mut self, key: Id, changes: &[Change]) -> Result<()> {
        let mut values = Vec::with_capacity(2 * changes.len());
        for change in changes {
            change.values().for_each(|(value, weight)| values.push((value, change.object, weight)));
        }
        let rows =
            values.iter().map(|&(value, object, weight)| (padded(&[key, object, value]), weight));
        let mut rows = Vec::from_iter(rows);
        self.change_sorted(Index::KeyObjectValue, &rows);

        values.sort_by_key(|(value, ..)| *value);
        for (row, &(value, object, weight)) in rows.iter_mut().zip(&values) {
            *row = (padded(&[key, value, object]), weight);
        }
        let count_distinct = |edit: &mut Self, weight: i64| -> Result<i64> {
            let mut count = 0;
            for same in values.chunk_by(|a, b| a.0 == b.0) {
                if same.iter().all(|value| value.2 == weight) {
                    let pair = [key, same[0].0];
                    count += i64::from(edit.is_distinct(Index::KeyValueObject, pair, weight)?);
                }
            }
            Ok(count)
        };
        let gained = count_distinct(self, 1)?;
        self.change_sorted(Index::KeyValueObject, &rows);
        let lost = count_distinct(self, -1)?;
        if gained != lost {
            self.count(key, Measure::Values, gained - lost);
        }
        Ok(())
    }
}

//! Reading and setting properties.
//!
//! Objects mostly come in order, and their values do not. So the changes to the index by value can be *staged*,
//! and then made together in its own order. A value that one object loses and another gains needs no look-up
//! for the count of distinct values, and any other needs only one.

use super::Edit;
use crate::error::Result;
use crate::ids::Id;
use crate::index::{Index, padded};
use crate::log::net;
use crate::snapshot::cursor::Cursor;
use crate::snapshot::statistics::Measure;

/// Sorting more changes at once would leave the processor's cache.
const MOST_STAGED: usize = 8192;

impl Edit {
    /// An object's value for a key.
    pub fn property(&mut self, object: Id, key: Id) -> Result<Option<Id>> {
        let (index, prefix) = (Index::KeyObjectValue, [key, object]);
        if let Some((_, value)) = self.last_property.filter(|last| last.0 == prefix) {
            return Ok(value);
        }
        self.record(index, &prefix);
        let seek = |cursor: &mut Cursor| cursor.seek(&prefix, Id::NULL);
        let value = match self.first_change(index, &prefix) {
            Some((row, 1..)) => Some(row[2]),
            Some(_) => self.read(index, seek)?,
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
        let old = self.property(object, key)?;
        if old == value {
            return Ok(old);
        }
        if self.staged.len() >= MOST_STAGED {
            self.settle()?;
        }
        self.make_room()?;
        if old.is_none() {
            self.mention(object)?;
            self.change(&[Index::ObjectKey], &padded(&[object, key]), 1);
        }
        for (value, weight) in [(value, 1), (old, -1)] {
            if let Some(value) = value {
                self.change(&[Index::KeyObjectValue], &padded(&[object, key, value]), weight);
                self.staged.push((padded(&[key, value, object]), weight));
            }
        }
        if value.is_none() {
            self.change(&[Index::ObjectKey], &padded(&[object, key]), -1);
            self.release(object)?;
        }
        Ok(old)
    }

    /// Completes the changes that have been staged.
    pub fn settle(&mut self) -> Result<()> {
        let (index, mut staged) = (Index::KeyValueObject, net(std::mem::take(&mut self.staged)));
        for of_key in staged.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let mut gained = 0;
            for rows in of_key.chunk_by(|a, b| a.0[1] == b.0[1]) {
                let ([key, value, ..], weight) = rows[0];
                let is_one_way = rows.iter().all(|row| row.1 == weight);
                if is_one_way && weight > 0 && self.is_distinct(index, [key, value], weight)? {
                    gained += 1;
                }
                rows.iter().for_each(|(row, weight)| self.change_index(index, *row, *weight));
                if is_one_way && weight < 0 && self.is_distinct(index, [key, value], weight)? {
                    gained -= 1;
                }
            }
            if gained != 0 {
                self.count(of_key[0].0[0], Measure::Values, gained);
            }
        }
        staged.clear();
        self.staged = staged;
        Ok(())
    }
}

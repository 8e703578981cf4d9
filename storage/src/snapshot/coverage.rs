//! Whether all objects of a kind have a key, so that a plan need not look for those that lack it.
//!
//! It is a statistic of the data files, found when it is first asked for and kept as long as they are.
//! The changes since then are checked one by one.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::Snapshot;
use super::cursor::{Cursor, Delta};
use crate::error::Result;
use crate::ids::{Id, IdRange};
use crate::index::{Index, Row};

const MOST_KEPT: usize = 4096;

/// The ids within a range in one column of the rows of an index that start with some ids.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Objects {
    /// The index.
    pub index: Index,
    /// What its rows start with.
    pub prefix: Vec<Id>,
    /// The column, which comes after those.
    pub column: usize,
    /// The range.
    pub within: IdRange,
}

/// What is known of one generation.
#[derive(Default)]
pub(crate) struct Coverage(Mutex<HashMap<(Objects, Index, Id), bool>>);

impl Snapshot {
    /// Whether each of some objects is sure to have a row under a key of [`Index::KeyValueObject`] or
    /// [`Index::TypeTargetSource`]. It gives up past a number of changes to check.
    pub fn all_have(
        &self,
        objects: &Objects,
        (index, key): (Index, Id),
        most_checked: usize,
    ) -> Result<bool> {
        let by_object = match index {
            Index::KeyValueObject => Index::KeyObjectValue,
            _ => Index::TypeSourceTarget,
        };
        let stored =
            |index: Index| Cursor::new(&self.generation().trees[index as usize], &Delta::default());
        let known = || self.0.coverage.0.lock().unwrap_or_else(PoisonError::into_inner);
        let question = (objects.clone(), index, key);
        let answer = known().get(&question).copied();
        let holds = match answer {
            Some(holds) => holds,
            None => {
                let holds = covers(stored(objects.index), objects, stored(by_object), key)?;
                let mut known = known();
                if known.len() == MOST_KEPT {
                    known.clear();
                }
                *known.entry(question).or_insert(holds)
            }
        };
        if !holds {
            return Ok(false);
        }
        let added = self.changes(objects.index, &objects.prefix).filter(|change| change.1 > 0);
        let removed = self.changes(index, std::slice::from_ref(&key)).filter(|change| change.1 < 0);
        let suspects =
            added.map(|(row, _)| row[objects.column]).chain(removed.map(|(row, _)| row[2]));
        let mut holders = self.cursor(by_object);
        for (count, object) in suspects.filter(|id| objects.within.contains(*id)).enumerate() {
            if count == most_checked
                || (!holders.contains(&[key, object])? && self.may_be_among(object, objects)?)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn changes<'a>(
        &'a self,
        index: Index,
        prefix: &'a [Id],
    ) -> impl Iterator<Item = &'a (Row, i64)> {
        let from =
            self.0.deltas[index as usize].iter_from(move |row| row[..prefix.len()] < *prefix);
        from.take_while(move |(row, _)| row.starts_with(prefix))
    }

    fn may_be_among(
        &self,
        object: Id,
        Objects { index, prefix, column, .. }: &Objects,
    ) -> Result<bool> {
        match *column == prefix.len() {
            true => self.cursor(*index).contains(&[prefix, &[object][..]].concat()),
            false => self.cursor(Index::Objects).contains(&[object]),
        }
    }
}

fn covers(mut rows: Cursor, objects: &Objects, mut holders: Cursor, key: Id) -> Result<bool> {
    let mut ids = [Vec::new()];
    let next = if objects.column == objects.prefix.len() { objects.within } else { IdRange::ALL };
    rows.select_range(&objects.prefix, next)?;
    while rows.read(&[objects.column], &mut ids, 4096)? > 0 {
        let mut values = Vec::new();
        ids[0].retain(|id| objects.within.contains(*id));
        holders.look_up(&[key], &ids[0], 2, &mut values)?;
        if values.contains(&Id::NULL) {
            return Ok(false);
        }
        ids[0].clear();
    }
    Ok(true)
}

//! Whether all objects of a kind have a key, so that a plan need not look for those that lack it.
//!
//! Two counts show that, if every object from the first of them to the last has the key. Otherwise it is a
//! statistic of the data files, found when it is first asked for and kept as long as they are.
//! The changes since then are checked one by one.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::Snapshot;
use super::cursor::Cursor;
use super::overlay::Delta;
use crate::error::Result;
use crate::generation::Generation;
use crate::ids::{Id, IdRange};
use crate::index::{Index, Row};

const MOST_KEPT: usize = 4096;
/// Checking a change takes as long as passing over so many.
const STEPS_OF_CHECK: usize = 16;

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
        let is_property = index == Index::KeyValueObject;
        if is_property
            && objects.column == objects.prefix.len()
            && let Some(span) = self.cursor(objects.index).span(&objects.prefix, objects.within)?
            && self.count(Index::KeyObjectValue, &[key], span)?
                == self.count(Index::Objects, &[], span)?
        {
            return Ok(true);
        }
        let by_object = if is_property { Index::KeyObjectValue } else { Index::TypeSourceTarget };
        self.record(objects.index, &objects.prefix);
        self.record(by_object, &[key]);
        let Generation { trees, layers, .. } = self.generation();
        let stored = |index: Index| {
            Cursor::new(&trees[index as usize], &layers[index as usize], &Delta::default())
        };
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
        let added = self
            .changes(objects.index, &objects.prefix)
            .map(|(row, weight)| (row[objects.column], *weight > 0));
        // A value that was replaced by another leaves no change in `object-key`.
        let (holding, prefix, column) =
            if is_property { (Index::ObjectKey, &[][..], 0) } else { (index, &[key][..], 2) };
        let removed = self
            .changes(holding, prefix)
            .map(|(row, weight)| (row[column], *weight < 0 && row[..2].contains(&key)));
        let mut holders = self.cursor(by_object);
        let mut steps = 0;
        for (object, is_suspect) in added.chain(removed) {
            let is_suspect = is_suspect && objects.within.contains(object);
            steps += if is_suspect { STEPS_OF_CHECK } else { 1 };
            if steps / STEPS_OF_CHECK > most_checked
                || (is_suspect
                    && !holders.contains(&[key, object])?
                    && self.may_be_among(object, objects)?)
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

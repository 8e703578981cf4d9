//! Whether a concurrent edit would have read the same if it had started from a later state.
//!
//! The two states are compared within each range that was read. So a compaction between them is no
//! conflict, and neither is a change that was undone.
//!
//! Two transactions may give one new term two ids. The later one then takes the id of the earlier, and
//! what it has read with its own id is checked under the other.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use triskel_ir::{Named, Variables};

use super::{Edit, USES};
use crate::dictionary::TermReader;
use crate::error::{Error, Result};
use crate::ids::{Id, IdRange};
use crate::index::{Index, Row};
use crate::parallel::locked;
use crate::snapshot::Snapshot;
use crate::snapshot::difference::Difference;
use crate::snapshot::reads::{ReadSet, TermReads};
use crate::tree::KeyRange;

/// Other commits wait meanwhile, so it gives up after comparing so many rows.
const MOST_COMPARED: u64 = 4_000_000;

/// For each id of the edit whose term has another in the later state, that one.
pub(super) type Renumbering = BTreeMap<Id, Id>;

struct Validation<'a> {
    start: &'a Snapshot,
    head: &'a Snapshot,
    /// The terms of the head.
    terms: TermReader,
    renumbering: Renumbering,
    compared: u64,
}

fn conflict<T>(what: &str) -> Result<T> {
    Err(Error::Conflict(what.to_owned()))
}

impl Edit {
    /// A number that rises when it reads.
    pub(crate) fn reads_version(&self) -> u64 {
        self.reads.as_ref().map_or(0, |reads| reads.version())
    }

    /// Fails with [`Error::Conflict`] unless all that it has read holds in a later state.
    pub(crate) fn validate(&self, head: &Snapshot) -> Result<Renumbering> {
        if self.start.generation().imports != head.generation().imports {
            return conflict("an import");
        }
        let mut validation = Validation {
            start: &self.start,
            head,
            terms: head.terms(),
            renumbering: Renumbering::new(),
            compared: 0,
        };
        for (id, key) in &self.history.terms {
            validation.renumber(*id, key)?;
        }
        let Some(reads) = &self.reads else { return Ok(validation.renumbering) };
        validation.check_terms(reads)?;
        self.record_reasons(reads);
        Index::ALL
            .into_iter()
            .try_for_each(|index| validation.check_index(index, reads.ranges(index)))?;
        let created = self.created.iter().map(|ids| KeyRange::new(&[], *ids));
        validation.check_index(Index::Objects, created.collect())?;
        Ok(validation.renumbering)
    }

    /// Where it has read a derived row that it had released, records the rows that decide whether that stays.
    fn record_reasons(&self, reads: &ReadSet) {
        let mut released = self.released.clone();
        released.sort_unstable();
        released.dedup();
        for index in
            [Index::Objects, Index::KeyPlaceValue].into_iter().filter(|_| !released.is_empty())
        {
            for range in reads.ranges(index) {
                let rows =
                    &released[released.partition_point(|entry| *entry < (index, *range.start()))..];
                for (_, row) in
                    rows.iter().take_while(|(of, row)| *of == index && range.reaches(row))
                {
                    match index {
                        Index::Objects => {
                            USES.iter().for_each(|index| reads.add_prefix(*index, &row[..1]))
                        }
                        _ => Index::BY_VALUE
                            .iter()
                            .for_each(|index| reads.add_prefix(*index, &[row[0], row[3]])),
                    }
                }
            }
        }
    }
}

impl Validation<'_> {
    fn renumber(&mut self, id: Id, key: &[u8]) -> Result<()> {
        let other = self.terms.find_key(id.class(), key)?.filter(|other| *other != id);
        self.renumbering.extend(other.map(|other| (id, other)));
        Ok(())
    }

    fn renumbered(&self, id: Id) -> Id {
        self.renumbering.get(&id).copied().unwrap_or(id)
    }

    fn count_comparison(&mut self) -> Result<()> {
        self.compared += 1;
        if self.compared > MOST_COMPARED { conflict("too many changes to compare") } else { Ok(()) }
    }

    fn check_terms(&mut self, reads: &ReadSet) -> Result<()> {
        let (start, head) = (self.start.state(), self.head.state());
        let has_new_terms = !start.shares_files(head)
            || start.tails.iter().zip(&head.tails).any(|(a, b)| a.len() != b.len());
        if has_new_terms && reads.has_lost_terms.load(Relaxed) {
            return conflict("new names or values");
        }
        let TermReads { absent, found, texts, .. } = &*locked(&reads.terms);
        for (class, key) in absent.iter().filter(|_| has_new_terms) {
            if let Some(id) = self.terms.find_key(*class, key)? {
                return conflict(&format!("the first use of {:.80}", self.describe(id)?));
            }
        }
        // Compaction may have dropped a term that nothing used, and another transaction added it again.
        let mut earlier = self.start.terms();
        for id in found.iter().filter(|_| !start.shares_files(head)) {
            if !self.terms.has(*id)? && earlier.has(*id)? {
                self.renumber(*id, earlier.key(*id)?)?;
            }
        }
        // The terms that it has listed are in ranges that it has read, so only new ones can be missing there.
        for (class, name, keys) in texts.iter().filter(|_| has_new_terms) {
            for id in
                self.terms.newer_than(&mut earlier, *class, keys, MOST_COMPARED - self.compared)?
            {
                self.count_comparison()?;
                let rows =
                    |index| self.head.count(index, &[self.renumbered(*name)], IdRange::single(id));
                if name.is_null() || Index::BY_VALUE.map(rows).into_iter().sum::<Result<u64>>()? > 0
                {
                    return conflict(&format!("the first use of {:.80}", self.describe(id)?));
                }
            }
        }
        Ok(())
    }

    fn check_index(&mut self, index: Index, ranges: Vec<KeyRange>) -> Result<()> {
        let difference = (!ranges.is_empty())
            .then(|| Difference::of(self.start.state(), self.head.state(), index));
        let Some(mut difference) = difference.flatten() else { return Ok(()) };
        let mut checked = Vec::new();
        for range in ranges {
            let (prefix, ids) =
                (Vec::from_iter(range.prefix().iter().map(|id| self.renumbered(*id))), range.ids());
            let moved = self.renumbering.range(ids.first..).take_while(|(id, _)| **id <= ids.last);
            let moved = moved
                .filter(|(_, other)| !ids.contains(**other))
                .map(|(_, other)| IdRange::single(*other));
            checked.extend(moved.chain([ids]).map(|ids| KeyRange::new(&prefix, ids)));
            if prefix != range.prefix() {
                checked.push(range);
            }
        }
        checked.sort_unstable_by_key(|range| *range.start());
        checked.into_iter().try_for_each(|range| self.compare(index, &mut difference, range))
    }

    /// Fails if a row within a range has come or gone.
    fn compare(
        &mut self,
        index: Index,
        difference: &mut Difference,
        range: KeyRange,
    ) -> Result<()> {
        difference.select(range)?;
        while let Some((row, change)) = difference.next_row()? {
            self.count_comparison()?;
            if change != 0 {
                return conflict(&self.describe_change(index, &row)?);
            }
        }
        Ok(())
    }

    fn describe(&mut self, id: Id) -> Result<String> {
        let value = if self.terms.has(id)? {
            self.terms.value(id)?
        } else {
            self.start.terms().value(id)?
        };
        Ok(Named::new(&value, &Variables::default(), self.head.names()).to_string())
    }

    fn describe_change(&mut self, index: Index, row: &Row) -> Result<String> {
        use Index::*;
        let [first, second, ..] = index.restore(row);
        let (kind, name) = match index {
            Catalogue => return Ok("a change to the schema".to_owned()),
            Objects | DeclaredNodes => {
                return Ok("the creation or deletion of a node or an edge".to_owned());
            }
            EdgeReifier | ReifierEdge => return Ok("a change to the reifiers".to_owned()),
            Graphs => ("graph", first),
            ObjectLabel | LabelObject => ("label", second),
            KeyObjectValue | KeyValueObject | ObjectKey => ("property", second),
            KeyPlaceValue => ("values of", first),
            _ => ("type or predicate", first),
        };
        Ok(format!("a change to the {kind} {:.80}", self.describe(name)?))
    }
}

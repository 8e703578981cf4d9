//! Sets of ids as ranges.

use triskel_storage::{Class, Id, IdRange, Index, Snapshot};

use crate::error::Result;

/// Ascending ranges that do not overlap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ranges(Vec<IdRange>);

impl Ranges {
    pub fn new(ranges: impl IntoIterator<Item = IdRange>) -> Self {
        let mut ranges: Vec<IdRange> = ranges.into_iter().filter(|r| r.first <= r.last).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.first <= kept.last.successor();
            kept.last = if touches { kept.last.max(next.last) } else { kept.last };
            touches
        });
        Self(ranges)
    }

    /// Every id outside a class.
    pub fn except(class: Class) -> Self {
        let (all, range) = (IdRange::ALL, class.range());
        let before = Id::from_bits(range.first.bits().saturating_sub(1));
        Self::new([
            IdRange { last: before, ..all },
            IdRange { first: range.last.successor(), ..all },
        ])
    }

    pub fn as_slice(&self) -> &[IdRange] {
        &self.0
    }

    #[inline]
    pub fn contains(&self, id: Id) -> bool {
        match self.0[..] {
            [only] => (only.first <= id) & (id <= only.last),
            _ => self.next_from(id) == Some(id),
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self::new(self.0.iter().flat_map(|a| other.0.iter().map(|b| a.intersection(*b))))
    }

    /// The least of its ids from one on.
    #[inline]
    pub fn next_from(&self, id: Id) -> Option<Id> {
        self.0.get(self.0.partition_point(|range| range.last < id)).map(|range| range.first.max(id))
    }

    /// The range from its first id to its last.
    pub fn span(&self) -> Option<IdRange> {
        Some(IdRange { first: self.0.first()?.first, last: self.0.last()?.last })
    }

    /// How many ids it holds.
    pub fn size(&self) -> f64 {
        self.0.iter().map(|range| (range.last.bits() - range.first.bits()) as f64 + 1.0).sum()
    }

    /// The rows of an index that start with a prefix and go on with one of these ids.
    pub fn count(&self, snapshot: &Snapshot, index: Index, prefix: &[Id]) -> Result<u64> {
        let (mut cursor, mut total) = (snapshot.cursor(index), 0);
        for range in &self.0 {
            cursor.select_range(prefix, *range)?;
            total += cursor.count()?;
        }
        Ok(total)
    }
}

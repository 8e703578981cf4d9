//! Sets of ids as ranges.

use std::sync::Arc;

use triskel_storage::{Bounds, Class, Id, IdRange, Index, Snapshot, TermReader};

use crate::error::Result;

/// Ascending ranges that do not overlap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ranges {
    ids: Vec<IdRange>,
    /// Where they stand for a condition: the values of the dictionary's terms that may meet it.
    bounds: Option<Arc<Bounds>>,
}

/// The classes whose terms [`Bounds`] tell apart.
const BOUNDED: [Class; 3] = [Class::String, Class::Tagged, Class::Typed];

impl Ranges {
    /// So many ranges are worth a seek each.
    pub const FEW: usize = 8;

    pub fn new(ranges: impl IntoIterator<Item = IdRange>) -> Self {
        let mut ranges: Vec<IdRange> = ranges.into_iter().filter(|r| r.first <= r.last).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.first <= kept.last.successor();
            kept.last = if touches { kept.last.max(next.last) } else { kept.last };
            touches
        });
        Self { ids: ranges, bounds: None }
    }

    /// The same ids, of which only those within some bounds matter.
    pub fn bounded(self, bounds: Bounds) -> Self {
        Self { bounds: Some(bounds.into()), ..self }
    }

    pub fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_deref()
    }

    /// Leaves out the terms that are beyond its bounds. The rest need only serve for the values of a key,
    /// unless that is null.
    pub fn tightened(self, key: Id, terms: &mut TermReader) -> Result<Self> {
        let Some(bounds) = &self.bounds else { return Ok(self) };
        let [first, .., last] = BOUNDED.map(Class::range);
        let mut kept = vec![
            IdRange { last: Id::from_bits(first.first.bits() - 1), ..IdRange::ALL },
            IdRange { first: last.last.successor(), ..IdRange::ALL },
        ];
        for class in BOUNDED {
            let is_wide = |range: &IdRange| {
                let IdRange { first, last } = range.intersection(class.range());
                first < last
            };
            match self.ids.iter().any(is_wide) && (class != Class::Typed || !key.is_null()) {
                true => terms.within(class, key, bounds, &mut kept)?,
                false => kept.push(class.range()),
            }
        }
        Ok(self.intersection(&Self::new(kept)))
    }

    /// The ranges in which an index has rows after a key. Of many ranges, all stay.
    pub fn occupied(mut self, snapshot: &Snapshot, index: Index, key: Id) -> Result<Self> {
        let mut cursor = snapshot.cursor(index);
        let tried = if self.ids.len() > Self::FEW { 0 } else { self.ids.len() };
        for at in (0..tried).rev() {
            if cursor.seek(&[key], self.ids[at].first)?.is_none_or(|id| id > self.ids[at].last) {
                self.ids.remove(at);
            }
        }
        Ok(self)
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
        &self.ids
    }

    #[inline]
    pub fn contains(&self, id: Id) -> bool {
        match self.ids[..] {
            [only] => (only.first <= id) & (id <= only.last),
            _ => self.next_from(id) == Some(id),
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let shared = self.ids.iter().flat_map(|a| {
            let later = &other.ids[other.ids.partition_point(|b| b.last < a.first)..];
            later.iter().take_while(|b| b.first <= a.last).map(|b| a.intersection(*b))
        });
        let bounds = match (&self.bounds, &other.bounds) {
            (Some(a), Some(b)) => Some(a.intersection(b).into()),
            (a, b) => a.as_ref().or(b.as_ref()).cloned(),
        };
        Self { ids: shared.collect(), bounds }
    }

    /// The least of its ids from one on.
    #[inline]
    pub fn next_from(&self, id: Id) -> Option<Id> {
        self.ids
            .get(self.ids.partition_point(|range| range.last < id))
            .map(|range| range.first.max(id))
    }

    /// The range from its first id to its last.
    pub fn span(&self) -> Option<IdRange> {
        Some(IdRange { first: self.ids.first()?.first, last: self.ids.last()?.last })
    }

    /// How many ids it holds.
    pub fn size(&self) -> f64 {
        self.ids.iter().map(|range| (range.last.bits() - range.first.bits()) as f64 + 1.0).sum()
    }

    /// The rows of an index that start with a prefix and go on with one of these ids.
    pub fn count(&self, snapshot: &Snapshot, index: Index, prefix: &[Id]) -> Result<u64> {
        let (mut cursor, mut total) = (snapshot.cursor(index), 0);
        for range in &self.ids {
            cursor.select_range(prefix, *range)?;
            total += cursor.count()?;
        }
        Ok(total)
    }
}

//! Finding the dictionary's terms by their values, and listing them in that order.
//!
//! Names and strings are in order within each part, and within the tail. Typed literals are in order on
//! each [`Scale`] of a key. So the terms of a class within some [`Bounds`] are a few [`SortedTerms`], each of
//! which is counted by two searches, and listed from any place on.

use super::order::placed;
use super::{Bounds, Scale, TermReader};
use crate::error::Result;
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row};
use crate::snapshot::cursor::Cursor;

/// So many ids are always worth listing, and more if each spares a query so many rows.
const FREELY_LISTED: u64 = 1024;
const ROWS_PER_LISTED: u64 = 8;

#[derive(Clone, Copy, Debug)]
enum Source {
    /// The places are ranks in one of the section's parts, or in its tail.
    Part(usize),
    Tail,
    /// The places are those of a key's literals.
    Placed(Id, Scale),
}

/// Some terms of one class, whose values ascend with their places.
#[derive(Clone, Copy, Debug)]
pub struct SortedTerms {
    class: Class,
    source: Source,
    /// The places. Any part of them gives fewer terms.
    pub places: IdRange,
    /// A range that holds all of the ids, and whether they follow the places from its start on.
    pub span: IdRange,
    is_numbered: bool,
}

impl SortedTerms {
    /// False if languages do not agree on the order of the terms.
    pub fn is_ordered(&self) -> bool {
        !matches!(self.source, Source::Placed(_, scale) if !scale.is_ordered())
    }

    /// Whether they are all values of the key, and their span is shared with its other scales.
    pub fn is_of_key(&self) -> bool {
        matches!(self.source, Source::Placed(..))
    }

    /// The terms at some of the places.
    pub fn at(self, places: IdRange) -> Self {
        Self { places, ..self }
    }

    /// The ids, if they make one range.
    pub fn ids(&self) -> Option<IdRange> {
        let id = |place: Id| Id::from_bits(self.span.first.bits() + place.bits());
        self.is_numbered
            .then(|| IdRange { first: id(self.places.first), last: id(self.places.last) })
    }
}

/// Appends an id, or extends the last range by it.
fn push(ranges: &mut Vec<IdRange>, id: Id) {
    match ranges.last_mut() {
        Some(range) if range.last.successor() == id => range.last = id,
        _ => ranges.push(IdRange::single(id)),
    }
}

impl TermReader {
    fn select(&mut self, key: Id, scale: Scale, places: IdRange) -> Result<&mut Cursor> {
        let cursor =
            self.places.get_or_insert_with(|| self.snapshot.cursor(Index::KeyPlaceValue).into());
        cursor.select_range(&[key, scale.id()], places)?;
        Ok(cursor)
    }

    /// How many keys of a part or a tail are before some bytes.
    fn rank(&mut self, section: usize, source: Source, key: &[u8]) -> Result<u64> {
        match source {
            Source::Part(at) => self.parts[section][at].rank(key, &mut self.key),
            _ => Ok(self.tail(section).by_key.weight_before(&key.into()) as u64),
        }
    }

    /// The names, strings or typed literals within some bounds. Of typed literals, it has only those that a
    /// key or a type has as values.
    pub fn sorted(&mut self, class: Class, key: Id, bounds: &Bounds) -> Result<Vec<SortedTerms>> {
        let mut all = Vec::new();
        let Some(section) = class.section() else { return Ok(all) };
        if class == Class::Typed {
            let scales = Scale::ALL.into_iter().zip(bounds.places);
            for (scale, places) in scales.filter(|(_, places)| places.first <= places.last) {
                if self.select(key, scale, places)?.next_row()?.is_some() {
                    let source = Source::Placed(key, scale);
                    all.push(SortedTerms {
                        class,
                        source,
                        places,
                        span: class.range(),
                        is_numbered: false,
                    });
                }
            }
            return Ok(all);
        }
        let parts = (0..self.parts[section].len()).map(Source::Part);
        let tail = (self.tail(section).len() > 0).then_some(Source::Tail);
        for source in parts.chain(tail).filter(|_| !bounds.text.is_empty()) {
            let first = self.rank(section, source, &bounds.text.start)?;
            let end = self.rank(section, source, &bounds.text.end)?;
            let (span, is_numbered) = match source {
                Source::Part(at) => self.parts[section][at].span(),
                _ => (
                    IdRange { first: self.snapshot.generation().end_of(class), ..class.range() },
                    false,
                ),
            };
            if first < end {
                let places = IdRange { first: Id::from_bits(first), last: Id::from_bits(end - 1) };
                all.push(SortedTerms { class, source, places, span, is_numbered });
            }
        }
        Ok(all)
    }

    /// How many terms there are.
    pub fn count(&mut self, terms: &SortedTerms) -> Result<u64> {
        match terms.source {
            Source::Placed(key, scale) => self.select(key, scale, terms.places)?.count(),
            _ => Ok((terms.places.last.bits() + 1).saturating_sub(terms.places.first.bits())),
        }
    }

    /// Appends ranges that hold just their ids.
    pub fn list(&mut self, terms: &SortedTerms, out: &mut Vec<IdRange>) -> Result<()> {
        let section = terms.class.section().unwrap_or_default();
        let ranks = terms.places.first.bits()..terms.places.last.bits() + 1;
        match terms.source {
            _ if let Some(ids) = terms.ids() => out.push(ids),
            Source::Part(at) => {
                for rank in ranks {
                    push(out, self.parts[section][at].id_of_rank(rank)?);
                }
            }
            Source::Tail => {
                let by_key = &self.tail(section).by_key;
                let Some(first) = by_key.key_past(ranks.start as i64) else { return Ok(()) };
                ranks
                    .zip(by_key.iter_from(|key| key < first))
                    .for_each(|(_, (_, id))| push(out, *id));
            }
            Source::Placed(key, scale) => {
                let mut ids = [Vec::new()];
                self.select(key, scale, terms.places)?.read(&[3], &mut ids, usize::MAX)?;
                ids[0].iter().for_each(|id| push(out, *id));
            }
        }
        Ok(())
    }

    /// The places of the terms whose values may tie with that at one place. Tagged strings tie if they have
    /// the same text.
    pub fn ties(&mut self, terms: &SortedTerms, place: Id) -> Result<IdRange> {
        let (mut ids, places) = (Vec::new(), IdRange::single(place));
        let (Class::Tagged, Some(section)) = (terms.class, terms.class.section()) else {
            return Ok(places);
        };
        self.list(&terms.at(places), &mut ids)?;
        self.load_key(ids.first().map_or(Id::NULL, |ids| ids.first), section)?;
        let mut text = self.key.split(|byte| *byte == 0).next().unwrap_or_default().to_vec();
        let first = self.rank(section, terms.source, &text)?;
        text.push(1);
        let last = self.rank(section, terms.source, &text)?.saturating_sub(1);
        Ok(IdRange { first: Id::from_bits(first).min(place), last: Id::from_bits(last).max(place) })
    }

    /// Appends ranges that hold all of [`TermReader::sorted`]. Where a list of the ids would cost more than it
    /// saves in reading the key's values, they hold others too.
    pub fn within(
        &mut self,
        class: Class,
        key: Id,
        bounds: &Bounds,
        out: &mut Vec<IdRange>,
    ) -> Result<()> {
        for terms in self.sorted(class, key, bounds)? {
            let count = if terms.is_numbered { 1 } else { self.count(&terms)? };
            let rows = |index| self.snapshot.count(index, &[key], terms.span);
            if count <= FREELY_LISTED
                || count
                    <= Index::BY_VALUE.map(rows).into_iter().sum::<Result<u64>>()? / ROWS_PER_LISTED
            {
                self.list(&terms, out)?;
            } else {
                out.push(terms.span);
            }
        }
        Ok(())
    }

    /// Calls `visit` with the row of `key-place-value` for each typed literal of each key, given a cursor on
    /// one of [`Index::BY_VALUE`].
    pub(crate) fn each_placed(
        &mut self,
        mut cursor: Cursor,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let (mut floor, mut ids) = (Id::NULL, [Vec::new()]);
        while let Some(key) = cursor.seek(&[], floor)? {
            let mut last = Id::NULL;
            cursor.select_range(&[key], Class::Typed.range())?;
            while cursor.read(&[1], &mut ids, 4096)? > 0 {
                for id in ids[0].drain(..).filter(|id| std::mem::replace(&mut last, *id) != *id) {
                    visit(placed([key, id], self.term(id)?))?;
                }
            }
            floor = key.successor();
        }
        Ok(())
    }
}

//! Finding the dictionary's terms by their values, and listing them in that order.
//!
//! Names and strings are in order within each part, and within the tail. Typed literals are in order on
//! each [`Scale`] of a key. So the terms of a class within some [`Bounds`] are a few [`SortedTerms`], each of
//! which is counted by two searches, and listed from any place on.

use std::ops::Range;
use std::sync::Arc;

use super::order::placed;
use super::{Bounds, Part, Scale, TermReader};
use crate::error::Result;
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row};
use crate::snapshot::cursor::Cursor;

/// So many ids are always worth listing, and more if each spares a query so many rows.
const FREELY_LISTED: u64 = 1024;
const ROWS_PER_LISTED: u64 = 8;

#[derive(Clone, Copy, Debug)]
enum Source {
    /// The places are those of ids in the span of one of the section's parts, which is ordered.
    Numbered(usize),
    /// The places are ranks in a part, or in the tail.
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
    /// A range that holds all of the ids.
    pub span: IdRange,
    /// Whether that holds none of another list.
    pub owns_span: bool,
}

impl SortedTerms {
    /// False if languages do not agree on the order of the terms.
    pub fn is_ordered(&self) -> bool {
        !matches!(self.source, Source::Placed(_, scale) if !scale.is_ordered())
    }

    /// The terms at some of the places.
    pub fn at(self, places: IdRange) -> Self {
        Self { places, ..self }
    }

    /// The ids, if they make one range.
    pub fn ids(&self) -> Option<IdRange> {
        let id = |place: Id| Id::from_bits(self.span.first.bits() + place.bits());
        matches!(self.source, Source::Numbered(_))
            .then(|| IdRange { first: id(self.places.first), last: id(self.places.last) })
    }
}

impl TermReader {
    pub(super) fn select(&mut self, key: Id, scale: Scale, places: IdRange) -> Result<&mut Cursor> {
        let cursor =
            self.places.get_or_insert_with(|| self.snapshot.cursor(Index::KeyPlaceValue).into());
        cursor.select_range(&[key, scale.id()], places)?;
        Ok(cursor)
    }

    /// The place of the first key of a part or a tail that is not before some bytes.
    fn place(&mut self, section: usize, source: Source, key: &[u8]) -> Result<u64> {
        match source {
            Source::Numbered(at) => {
                let (part, len) = (
                    &mut self.parts[section][at],
                    self.snapshot.generation().dictionary[section][at].len(),
                );
                let rank = part.rank(key)?;
                let id = if rank < len { part.id_of_rank(rank)? } else { part.ids.end };
                Ok(id.bits() - part.ids.start.bits())
            }
            Source::Part(at) => self.parts[section][at].rank(key),
            _ => Ok(self.tail(section).rank(key)),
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
                        owns_span: false,
                    });
                }
            }
            return Ok(all);
        }
        if bounds.text.is_empty() {
            return Ok(all);
        }
        self.snapshot.reads().inspect(|reads| reads.add_texts(class, key, &bounds.text));
        let generation = self.snapshot.state().generation.clone();
        let (parts, tail) = (&generation.dictionary[section], self.tail(section).span());
        let spans = || parts.iter().map(Part::span).chain(tail);
        for (at, span) in spans().enumerate() {
            let owns_span = spans()
                .filter(|other| other.first <= span.last && span.first <= other.last)
                .count()
                == 1;
            let source = match parts.get(at) {
                Some(part) if part.is_ordered && owns_span => Source::Numbered(at),
                Some(_) => Source::Part(at),
                None => Source::Tail,
            };
            let first = self.place(section, source, &bounds.text.start)?;
            let end = self.place(section, source, &bounds.text.end)?;
            if first < end {
                let places = IdRange { first: Id::from_bits(first), last: Id::from_bits(end - 1) };
                all.push(SortedTerms { class, source, places, span, owns_span });
            }
        }
        Ok(all)
    }

    /// The terms with keys in a range that an earlier reader lacks. It stops once it has more than so many.
    pub(crate) fn newer_than(
        &mut self,
        earlier: &mut Self,
        class: Class,
        keys: &Range<Vec<u8>>,
        most: u64,
    ) -> Result<Vec<Id>> {
        let (section, mut ids) = (class.section().unwrap_or_default(), Vec::new());
        let (generation, known) =
            (self.snapshot.state().generation.clone(), earlier.snapshot.state().generation.clone());
        let is_new = |part: &Part| {
            known.dictionary[section].iter().all(|old| !Arc::ptr_eq(&old.keys, &part.keys))
        };
        let mut add = |id| -> Result<bool> {
            ids.extend((!earlier.has(id)?).then_some(id));
            Ok(ids.len() as u64 <= most)
        };
        for (at, _) in
            generation.dictionary[section].iter().enumerate().filter(|(_, part)| is_new(part))
        {
            let part = &mut self.parts[section][at];
            for rank in part.rank(&keys.start)?..part.rank(&keys.end)? {
                if !add(part.id_of_rank(rank)?)? {
                    break;
                }
            }
        }
        for (key, id) in self.tail(section).by_key.iter_from(|key| **key < *keys.start) {
            if **key >= *keys.end || !add(*id)? {
                break;
            }
        }
        Ok(ids)
    }

    /// How many terms there are, or at most if their ids make one range.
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
            Source::Numbered(_) => out.extend(terms.ids()),
            Source::Part(at) => {
                for rank in ranks {
                    IdRange::push(out, self.parts[section][at].id_of_rank(rank)?);
                }
            }
            Source::Tail => {
                let by_key = &self.tail(section).by_key;
                let Some(first) = by_key.key_past(ranks.start as i64) else { return Ok(()) };
                ranks
                    .zip(by_key.iter_from(|key| key < first))
                    .for_each(|(_, (_, id))| IdRange::push(out, *id));
            }
            Source::Placed(key, scale) => {
                let mut ids = [Vec::new()];
                self.select(key, scale, terms.places)?.read(&[3], &mut ids, usize::MAX)?;
                ids[0].iter().for_each(|id| IdRange::push(out, *id));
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
        let mut id = ids.first().map_or(Id::NULL, |ids| ids.first);
        if let Source::Numbered(at) = terms.source {
            id = self.parts[section][at].next_id(id)?;
        }
        self.load_key(id, section)?;
        let mut text = self.key.split(|byte| *byte == 0).next().unwrap_or_default().to_vec();
        let first = self.place(section, terms.source, &text)?;
        text.push(1);
        let last = self.place(section, terms.source, &text)?.saturating_sub(1);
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
            let count = if terms.ids().is_some() { 1 } else { self.count(&terms)? };
            let rows = |index| self.snapshot.unrecorded().count(index, &[key], terms.span);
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

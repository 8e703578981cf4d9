//! A set of id rows that numbers them in order of arrival.
//!
//! It takes a batch at a time, so that the waits for memory overlap. Rows of one id that lie close
//! together, as the store's dense numbers do, are found in an array and not by hashing. For as long as
//! they ascend, as those of a scan do, they need neither.

use std::hash::BuildHasher;

use triskel_storage::Id;

use super::{BatchSize, Budget, Charge, simd};
use crate::error::{Error, Result};

/// The array may have this many entries for each row.
const SPARSEST: u64 = 16;
const FEWEST_SLOTS: usize = 16;
/// A hash table with more slots than this is unlikely to be in the processor's cache.
const MOST_CACHED: usize = 1 << 15;

/// Distinct rows of one width.
pub(crate) struct RowSet {
    width: usize,
    len: usize,
    /// The rows, one after another.
    ids: Vec<Id>,
    /// Whether those are single ids that ascend, with no array or hash table yet.
    is_ascending: bool,
    /// For each id from `base` on, one more than its number, or zero.
    direct: Vec<u32>,
    base: u64,
    /// The least and the greatest id of the first id's class, in a set of width one.
    span: Option<(Id, Id)>,
    /// Linear probing. A slot has a row's hash in its top half, and below that is as in `direct`.
    slots: Vec<u64>,
    hashed: usize,
    seed: u64,
    charge: Charge,
}

#[inline]
fn mix(state: u64, id: Id) -> u64 {
    let product = u128::from(state ^ id.bits()) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}

/// By what factor a table of so many slots grows.
fn growth(slots: usize) -> usize {
    if slots < 1 << 20 { 4 } else { 2 }
}

impl RowSet {
    /// The number of a row that is not in the set.
    pub const ABSENT: u32 = u32::MAX;

    pub fn new(width: usize, budget: &Budget) -> Self {
        Self {
            width,
            len: 0,
            ids: Vec::new(),
            is_ascending: width == 1,
            direct: Vec::new(),
            base: 0,
            span: None,
            slots: Vec::new(),
            hashed: 0,
            seed: foldhash::fast::RandomState::default().hash_one(0),
            charge: budget.charge(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The id at a place of the row with a number.
    pub fn get(&self, number: u32, place: usize) -> Id {
        self.ids[number as usize * self.width + place]
    }

    pub fn memory(&self) -> usize {
        self.charge.bytes()
    }

    /// About the most bytes that it would take with so many more rows. Each of its parts may grow.
    pub fn most_memory_with(&self, rows: usize) -> usize {
        let ids = (self.len + rows) * self.width;
        let ids = if ids > self.ids.capacity() { 2 * ids } else { self.ids.capacity() };
        let hashed = if self.is_ascending { self.len } else { self.hashed } + rows;
        let slots = match 2 * hashed >= self.slots.len() {
            true => 2 * hashed * growth(self.slots.len()),
            false => self.slots.len(),
        };
        let is_full = self.len + rows > i32::MAX as usize;
        if is_full { usize::MAX / 2 } else { 8 * (ids + slots) + 4 * self.direct.len() }
    }

    pub fn clear(&mut self) {
        (self.ids, self.direct, self.slots) = Default::default();
        (self.len, self.hashed, self.span) = (0, 0, None);
        self.is_ascending = self.width == 1;
        self.charge.release();
    }

    /// The number of each of some rows, which are given as columns, or [`RowSet::ABSENT`].
    pub fn find_all(&self, columns: &[impl AsRef<[Id]>], rows: usize) -> Vec<u32> {
        if let ([ids], true) = (columns, self.is_ascending) {
            let number = |id| self.ids.binary_search(id).map_or(Self::ABSENT, |at| at as u32);
            return ids.as_ref().iter().map(number).collect();
        }
        if let ([ids], 0) = (columns, self.hashed) {
            let number = |id: &Id| self.direct.get(self.place(*id)).map_or(0, |entry| *entry);
            return ids.as_ref().iter().map(|id| number(id).wrapping_sub(1)).collect();
        }
        let find = |(row, hash)| match columns.first().map(|ids| self.place(ids.as_ref()[row])) {
            Some(place) if place < self.direct.len() => self.direct[place].wrapping_sub(1),
            _ if self.slots.is_empty() => Self::ABSENT,
            _ => (self.slots[self.slot(hash, columns, row)] as u32).wrapping_sub(1),
        };
        self.hashes(columns, rows).into_iter().enumerate().map(find).collect()
    }

    /// Adds some rows. Returns the number of each, and which of them were new.
    pub fn insert_all(
        &mut self,
        columns: &[impl AsRef<[Id]>],
        rows: usize,
    ) -> Result<(Vec<u32>, Vec<u32>)> {
        if self.len + rows > i32::MAX as usize {
            return Err(Error::Limit("a hash table holds at most 2^31 rows".to_owned()));
        }
        if let ([ids], true) = (columns, self.is_ascending) {
            let ids = ids.as_ref();
            if self.ids.last() <= ids.first() && ids.is_sorted() {
                return self.append(ids);
            }
            self.index()?;
        }
        self.ids.reserve(rows * self.width);
        if let [ids] = columns
            && self.cover(ids.as_ref())?
        {
            return self.insert_covered(ids.as_ref());
        }
        let (mut numbers, mut new) = (Vec::with_capacity(rows), Vec::new());
        for (row, hash) in self.hashes(columns, rows).into_iter().enumerate() {
            let next = self.len as u32 + 1;
            let place = columns.first().map_or(0, |ids| self.place(ids.as_ref()[row]));
            let entry = if let Some(entry) = self.direct.get_mut(place) {
                *entry = if *entry == 0 { next } else { *entry };
                *entry
            } else {
                if 2 * self.hashed >= self.slots.len() {
                    self.grow()?;
                }
                let slot = self.slot(hash, columns, row);
                if self.slots[slot] == 0 {
                    self.slots[slot] = u64::from(hash) << 32 | u64::from(next);
                    self.hashed += 1;
                }
                self.slots[slot] as u32
            };
            if entry == next {
                self.ids.extend(columns.iter().map(|ids| ids.as_ref()[row]));
                new.push(row as u32);
                self.len += 1;
            }
            numbers.push(entry - 1);
        }
        self.charge_for(self.direct.len(), self.slots.len())?;
        Ok((numbers, new))
    }

    /// The same for ids that go on ascending.
    fn append(&mut self, ids: &[Id]) -> Result<(Vec<u32>, Vec<u32>)> {
        let (mut new, mut count, first) = (vec![0; ids.len() + 1], 0, self.len as u32);
        let mut last = self.ids.last().map_or(u64::MAX, |id| id.bits());
        let number = |(id, row): (&Id, u32)| {
            new[count] = row;
            count += usize::from(std::mem::replace(&mut last, id.bits()) != id.bits());
            first + count as u32 - 1
        };
        let numbers = ids.iter().zip(0..ids.len() as u32).map(number).collect();
        new.truncate(count);
        self.ids.extend(new.iter().map(|row| ids[*row as usize]));
        self.len += count;
        self.charge_for(0, 0).map(|()| (numbers, new))
    }

    /// Makes sure that any row is found quickly.
    pub fn index(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_ascending) {
            let ids = std::mem::take(&mut self.ids);
            self.len = 0;
            for ids in ids.chunks(BatchSize::LARGEST) {
                self.insert_all(&[ids], ids.len())?;
            }
        }
        Ok(())
    }

    /// The same as [`RowSet::insert_all`] for ids that all have a place in the array.
    fn insert_covered(&mut self, ids: &[Id]) -> Result<(Vec<u32>, Vec<u32>)> {
        let (mut new, mut count, first) = (vec![0; ids.len() + 1], 0, self.len as u32 + 1);
        let (direct, base) = (&mut self.direct[..], self.base);
        let number = |(row, id): (usize, &Id)| {
            let entry = &mut direct[(id.bits() - base) as usize];
            let is_new = *entry == 0;
            *entry = std::hint::select_unpredictable(is_new, first + count as u32, *entry);
            new[count] = row as u32;
            count += usize::from(is_new);
            *entry - 1
        };
        let numbers = ids.iter().enumerate().map(number).collect();
        new.truncate(count);
        self.ids.extend(new.iter().map(|row| ids[*row as usize]));
        self.len += count;
        self.charge_for(self.direct.len(), self.slots.len())?;
        Ok((numbers, new))
    }

    #[inline]
    fn place(&self, id: Id) -> usize {
        usize::try_from(id.bits().wrapping_sub(self.base)).unwrap_or(usize::MAX)
    }

    fn charge_for(&mut self, direct: usize, slots: usize) -> Result<()> {
        self.charge.set(8 * self.ids.capacity() + 4 * direct + 8 * slots)
    }

    /// Makes the array reach the ids of its class among some, unless it would be too sparse or too
    /// large. Tells whether it has a place for all of them.
    fn cover(&mut self, ids: &[Id]) -> Result<bool> {
        if simd::all(ids, |id| self.place(id) < self.direct.len()) {
            return Ok(true);
        }
        let first = ids.iter().find(|id| !id.is_null()).map(|id| (*id, *id));
        let Some(span) = self.span.or(first) else { return Ok(false) };
        let class = span.0.class().range();
        let of_class = ids.iter().filter(|id| class.contains(**id));
        let (least, most) = of_class.fold(span, |(low, high), id| (low.min(*id), high.max(*id)));
        self.span = Some((least, most));
        let length = most.bits() - least.bits() + 1;
        if length > SPARSEST * (self.len + ids.len()) as u64 {
            return Ok(false);
        }
        if self.place(least).max(self.place(most)) >= self.direct.len() {
            if 32 * (length as usize + self.direct.len()) > self.charge.room() {
                return Ok(false);
            }
            // It at least doubles, toward the side on which it has grown.
            let (old, old_base) = (std::mem::take(&mut self.direct), self.base);
            let old_end = old_base + old.len() as u64;
            let (mut from, mut to) = (least.bits(), most.bits() + 1);
            if !old.is_empty() {
                let slack = old.len() as u64;
                from = if from < old_base { from.saturating_sub(slack) } else { old_base };
                to = if to > old_end { to + slack } else { old_end };
            }
            self.charge_for((to - from) as usize, self.slots.len())?;
            (self.direct, self.base) = (vec![0; (to - from) as usize], from);
            if !old.is_empty() {
                self.direct[(old_base - from) as usize..][..old.len()].copy_from_slice(&old);
            }
            let mut outside = std::mem::take(&mut self.slots);
            outside.retain(|slot| {
                let Some(number) = (*slot as u32).checked_sub(1) else { return false };
                let place = self.place(self.ids[number as usize]);
                self.direct.get_mut(place).map(|entry| *entry = number + 1).is_none()
            });
            self.hashed = outside.len();
            self.rehash(&outside, (4 * outside.len()).next_power_of_two().max(FEWEST_SLOTS));
        }
        Ok(ids.iter().all(|id| self.place(*id) < self.direct.len()))
    }

    /// The hash of each row. It also starts to fetch their slots.
    fn hashes(&self, columns: &[impl AsRef<[Id]>], rows: usize) -> Vec<u32> {
        let mut states = vec![self.seed; rows];
        for ids in columns {
            states.iter_mut().zip(ids.as_ref()).for_each(|(state, id)| *state = mix(*state, *id));
        }
        let hashes: Vec<u32> = states.into_iter().map(|state| (state >> 32) as u32).collect();
        if self.slots.len() > MOST_CACHED {
            let mask = self.slots.len() - 1;
            let slots = hashes.iter().map(|hash| self.slots[*hash as usize & mask]);
            std::hint::black_box(slots.fold(0, |all, slot| all ^ slot));
        }
        hashes
    }

    /// The slot that holds a row, or else the empty one where it belongs.
    #[inline]
    fn slot(&self, hash: u32, columns: &[impl AsRef<[Id]>], row: usize) -> usize {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = self.slots[at];
            let is_row = || {
                let held = &self.ids[(slot as u32 - 1) as usize * self.width..];
                columns.iter().zip(held).all(|(ids, id)| ids.as_ref()[row] == *id)
            };
            if slot == 0 || ((slot >> 32) as u32 == hash && is_row()) {
                return at;
            }
            at = (at + 1) & mask;
        }
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let old = std::mem::take(&mut self.slots);
        let size = (old.len() * growth(old.len())).max(FEWEST_SLOTS);
        self.charge_for(self.direct.len(), size)?;
        self.rehash(&old, size);
        Ok(())
    }

    /// Makes a table of some size from the slots of another.
    fn rehash(&mut self, old: &[u64], size: usize) {
        self.slots = vec![0; size];
        for slot in old.iter().filter(|slot| **slot != 0) {
            let mut at = (slot >> 32) as usize & (size - 1);
            while self.slots[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            self.slots[at] = *slot;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use triskel_storage::Class;

    use super::*;

    #[test]
    fn rows_are_numbered_in_order_of_arrival() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (width, spread) =
                (random.usize(..4).min(random.usize(1..3)), 1 << random.u64(..20));
            let (mut set, mut model) =
                (RowSet::new(width, &Budget::in_memory(1 << 30, None)), HashMap::new());
            let mut centre = 1 << 20;
            for batch in 0..20 {
                let rows = random.usize(1..300);
                centre = (centre + random.u64(..400)) - 200;
                let mut id = || match random.u32(..40 + seed as u32 % 2 * 4000) {
                    0 => Id::NULL,
                    1 => Id::new(Class::Anonymous, random.u64(..9)),
                    _ => Id::new(Class::Iri, centre + random.u64(..spread)),
                };
                let mut columns: Vec<Vec<Id>> =
                    (0..width).map(|_| (0..rows).map(|_| id()).collect()).collect();
                if batch < seed % 5 {
                    let ascending = |row| Id::new(Class::Iri, 99 * batch + row * 100 / rows as u64);
                    columns.fill((0..rows as u64).map(ascending).collect());
                }
                let key = |row: usize| Vec::from_iter(columns.iter().map(|ids| ids[row]));
                let known = |row| model.get(&key(row)).copied().unwrap_or(RowSet::ABSENT);
                assert_eq!(set.find_all(&columns, rows), Vec::from_iter((0..rows).map(known)));

                let (mut numbers, mut new) = (Vec::new(), Vec::new());
                for row in 0..rows {
                    let next = model.len() as u32;
                    numbers.push(*model.entry(key(row)).or_insert(next));
                    new.extend((numbers[row] == next).then_some(row as u32));
                }
                assert_eq!(set.insert_all(&columns, rows).ok(), Some((numbers, new)));
            }
        }
    }
}

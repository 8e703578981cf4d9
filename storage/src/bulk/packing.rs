//! Rows in memory, packed into one number each where they fit, which sorts three times as fast.
//!
//! Most bits of a column are the same in every row. A packing keeps the low bits of each class byte
//! and of each payload, as many as differ, so the numbers are in the order of their rows.

use super::room::Room;
use crate::ids::Id;
use crate::parallel;

const PAYLOAD_BITS: u32 = 56;

fn ones(bits: u32) -> u64 {
    (1 << bits) - 1
}

#[derive(Clone, Copy)]
struct Field {
    class_bits: u32,
    payload_bits: u32,
    /// The bits that are kept, and what all the others are.
    kept: u64,
    fixed: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Packing<const N: usize>([Field; N]);

impl<const N: usize> Packing<N> {
    /// One for the rows that differ from a first in some bits at most. What room is left goes to the
    /// bits that are likely to differ next.
    fn covering(first: [Id; N], varying: [u64; N]) -> Option<Self> {
        let needed = |bits: u64| u64::BITS - bits.leading_zeros();
        let mut widths =
            varying.map(|bits| [needed(bits >> PAYLOAD_BITS), needed(bits & ones(PAYLOAD_BITS))]);
        let mut spare = u128::BITS.checked_sub(widths.as_flattened().iter().sum())?;
        for (part, most) in [(0, 2), (1, PAYLOAD_BITS), (0, 8)] {
            for width in 0..most {
                for widths in widths.iter_mut().filter(|widths| widths[part] == width) {
                    widths[part] += spare.min(1);
                    spare = spare.saturating_sub(1);
                }
            }
        }
        Some(Self(std::array::from_fn(|at| {
            let [class_bits, payload_bits] = widths[at];
            let kept = ones(class_bits) << PAYLOAD_BITS | ones(payload_bits);
            Field { class_bits, payload_bits, kept, fixed: first[at].bits() & !kept }
        })))
    }

    #[inline]
    fn pack(&self, row: [Id; N]) -> u128 {
        self.0.iter().zip(row).fold(0, |key, (field, id)| {
            let bits = id.bits() & field.kept;
            let code = bits >> PAYLOAD_BITS << field.payload_bits | bits & ones(PAYLOAD_BITS);
            key << (field.class_bits + field.payload_bits) | u128::from(code)
        })
    }

    #[inline]
    fn unpack(&self, mut key: u128) -> [Id; N] {
        let mut row = [Id::NULL; N];
        for (field, id) in self.0.iter().zip(&mut row).rev() {
            let code = key as u64;
            let bits = code >> field.payload_bits << PAYLOAD_BITS | code & ones(field.payload_bits);
            *id = Id::from_bits(bits & field.kept | field.fixed);
            key >>= field.class_bits + field.payload_bits;
        }
        row
    }
}

/// Rows, in no order until they are sorted.
pub(super) struct Held<const N: usize> {
    /// The first row, and the bits in which any other differs from it.
    first: [Id; N],
    varying: [u64; N],
    /// The rows are in `packed` if there is a packing, and otherwise in `wide`.
    packing: Option<Packing<N>>,
    packed: Room<u128>,
    wide: Room<[Id; N]>,
}

impl<const N: usize> Held<N> {
    pub fn new() -> Self {
        Self {
            first: [Id::NULL; N],
            varying: [0; N],
            packing: None,
            packed: Room::default(),
            wide: Room::default(),
        }
    }

    /// Makes room for so many packed rows.
    pub fn reserve(&mut self, rows: usize) {
        self.packed.reserve_exact(rows);
    }

    /// Drops the rows and their memory. As much room is made again, which costs nothing until it is used.
    pub fn renew(&mut self) {
        let room = std::mem::replace(self, Self::new()).packed.capacity();
        self.reserve(room);
    }

    /// The bytes that the rows take.
    #[inline]
    pub fn memory(&self) -> usize {
        size_of_val(&self.packed[..]) + size_of_val(&self.wide[..])
    }

    /// Adds a row, unless it cannot be packed with more than `most_unpacked` others.
    #[inline(always)]
    pub fn push(&mut self, row: [Id; N], most_unpacked: usize) -> bool {
        if !self.wide.is_empty() {
            self.wide.push(row);
            return true;
        }
        if self.packed.is_empty() {
            (self.first, self.varying, self.packing) = (row, [0; N], None);
        }
        self.varying =
            std::array::from_fn(|at| self.varying[at] | row[at].bits() ^ self.first[at].bits());
        match &self.packing {
            Some(packing) if (0..N).all(|at| self.varying[at] & !packing.0[at].kept == 0) => {
                self.packed.push(packing.pack(row));
                true
            }
            _ => self.widen(row, most_unpacked),
        }
    }

    #[cold]
    fn widen(&mut self, row: [Id; N], most_unpacked: usize) -> bool {
        match (self.packing, Packing::covering(self.first, self.varying)) {
            (old, Some(new)) => {
                old.iter().for_each(|old| {
                    self.packed.iter_mut().for_each(|key| *key = new.pack(old.unpack(*key)))
                });
                self.packed.push(new.pack(row));
                self.packing = Some(new);
            }
            _ if self.packed.len() > most_unpacked => return false,
            (old, None) => {
                let packed = std::mem::take(&mut self.packed);
                self.wide.extend(packed.iter().filter_map(|key| Some(old?.unpack(*key))));
                self.wide.push(row);
                self.packing = None;
            }
        }
        true
    }

    /// Puts the rows in ascending order, and drops repeats.
    pub fn sort(&mut self) {
        parallel::sort(&mut self.packed, parallel::threads());
        parallel::sort(&mut self.wide, parallel::threads());
        self.packed.dedup();
        self.wide.dedup();
    }

    #[inline]
    pub fn get(&self, at: usize) -> Option<[Id; N]> {
        match &self.packing {
            Some(packing) => self.packed.get(at).map(|key| packing.unpack(*key)),
            None => self.wide.get(at).copied(),
        }
    }

    /// Drops the rows, and keeps the room of packed ones, which is dearer to get than to fill.
    pub fn cleared(mut self) -> Self {
        self.packed.clear();
        Self { packed: self.packed, ..Self::new() }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn check<const N: usize>(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let columns =
            [(); N].map(|()| (random.u64(..), random.u32(..=8), random.u32(..=PAYLOAD_BITS)));
        let (mut held, mut model) = (Held::new(), BTreeSet::new());
        for _ in 0..200 {
            let row = columns.map(|(base, class_bits, payload_bits)| {
                let [class, payload] =
                    [class_bits, payload_bits].map(|bits| ones(random.u32(..=bits)));
                Id::from_bits(base ^ random.u64(..) & (class << PAYLOAD_BITS | payload))
            });
            assert!(held.push(row, usize::MAX));
            model.insert(row);
        }
        held.sort();
        assert!((0..).map_while(|at| held.get(at)).eq(model), "seed {seed}");
    }

    #[test]
    fn rows_come_back_in_order_however_wide_they_are() {
        for seed in 0..100 {
            [check::<1>, check::<2>, check::<3>, check::<5>].iter().for_each(|check| check(seed));
        }
    }
}

//! Keys that fit in their table's slots, as most names do once their namespace has a code.
//!
//! A look-up is one wait for memory, a key takes no room beside its slot, and the slots sort as numbers.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;

use super::prefixes::CODE;
use crate::prefetch::prefetch;

/// The most bytes after the code.
const LONGEST: usize = size_of::<Slot>() - CODE - size_of::<u32>();
/// A table that is this many keys from growing counts the memory for that.
const NEARLY_FULL: usize = 1 << 10;
/// A key's buckets are asked for this many keys before they are needed.
const AHEAD: usize = 48;

/// From its top: a code, the rest of a key, zeros, and in the last four bytes the key's number.
/// A free slot is zero, which no code is.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u128);

/// A cache line of slots, which fills from its start.
type Bucket = [Slot; 4];

impl Slot {
    /// The slot for what follows so many bytes of a key, if that is short enough. It must not end with
    /// a zero, which would be taken for padding.
    #[inline]
    pub fn new(code: u16, key: &[u8], skipped: usize) -> Option<Self> {
        let rest = &key[skipped..];
        if rest.len() > LONGEST || rest.last() == Some(&0) {
            return None;
        }
        let end = match key.last_chunk() {
            Some(end) => u128::from_be_bytes(*end),
            None => rest.iter().fold(0, |end, byte| end << 8 | u128::from(*byte)),
        };
        let rest = end.unbounded_shl(u128::BITS - 8 * rest.len() as u32);
        Some(Self(u128::from(code) << (u128::BITS - u16::BITS) | rest >> u16::BITS))
    }

    pub fn code(self) -> u16 {
        (self.0 >> (u128::BITS - u16::BITS)) as u16
    }

    #[inline]
    pub fn number(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    fn key(self) -> u128 {
        self.0 >> u32::BITS
    }

    /// Appends the bytes after the code.
    #[inline]
    pub fn write_rest(self, out: &mut Vec<u8>) {
        let length = LONGEST.saturating_sub(self.key().trailing_zeros() as usize / 8);
        let end = out.len() + length;
        out.extend((self.0 << u16::BITS).to_be_bytes());
        out.truncate(end);
    }
}

/// A hash table with linear probing by buckets. It grows in place, since fresh memory is dear.
#[derive(Default)]
pub(super) struct ShortKeys {
    /// So many are homes. Any further ones hold what has run over the end.
    buckets: Vec<Bucket>,
    homes: usize,
    len: usize,
    hasher: foldhash::fast::RandomState,
    /// The keys that wait to be numbered, each with its place in the batch for a number, and its home.
    waiting: Vec<Slot>,
    starts: Vec<usize>,
}

impl ShortKeys {
    /// The bytes in use, or those that it will soon have grown to.
    pub fn memory(&self) -> usize {
        self.homes_for(NEARLY_FULL).max(self.buckets.len()) * size_of::<Bucket>()
    }

    /// How many homes it needs for so many more keys. Three slots in four may be taken.
    fn homes_for(&self, more: usize) -> usize {
        let least = (self.len + more).div_ceil(3);
        if least <= self.homes { self.homes } else { least.max(2 * self.homes) }
    }

    /// Makes room for buckets, so that they need not be moved.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        super::reserve_bytes(&mut self.buckets, bytes);
    }

    #[inline]
    pub fn push(&mut self, key: Slot, place: usize) {
        self.waiting.push(Slot(key.0 | u128::from(place as u32)));
    }

    /// It goes by the top of the hash, so that growing keeps the order of the homes.
    #[inline]
    fn home(&self, slot: Slot) -> usize {
        ((u128::from(self.hasher.hash_one(slot.key())) * self.homes as u128) >> 64) as usize
    }

    /// The number of a slot's key. If that is missing, the slot is added.
    #[inline]
    fn find_or_add(&mut self, mut at: usize, slot: Slot) -> u32 {
        loop {
            let Some(bucket) = self.buckets.get_mut(at) else {
                self.buckets.push(Bucket::default());
                continue;
            };
            // Which of them has the key cannot be foreseen.
            let found = bucket.iter().fold(u32::MAX, |found, held| {
                select_unpredictable(held.key() == slot.key(), held.number(), found)
            });
            if found != u32::MAX {
                return found;
            }
            let taken = bucket.iter().filter(|held| held.code() != 0).count();
            if let Some(free) = bucket.get_mut(taken) {
                *free = slot;
                return slot.number();
            }
            at += 1;
        }
    }

    /// Keys move up, so they are taken from the top down. The few whose homes are still among the old
    /// buckets come last.
    fn grow(&mut self, homes: usize) {
        let (old, mut late) = (self.buckets.len(), Vec::new());
        self.homes = homes;
        self.buckets.resize(homes.max(old), Bucket::default());
        for at in (0..old).rev() {
            let bucket = std::mem::take(&mut self.buckets[at]);
            for slot in bucket.into_iter().take_while(|slot| slot.code() != 0) {
                match self.home(slot) {
                    home if home >= at => _ = self.find_or_add(home, slot),
                    _ => late.push(slot),
                }
            }
        }
        late.into_iter().for_each(|slot| _ = self.find_or_add(self.home(slot), slot));
    }

    /// Starts to fetch a home, and the bucket that it runs over into.
    #[inline]
    fn approach(&self, home: usize) {
        self.buckets[home..].iter().take(2).for_each(prefetch);
    }

    /// Puts the number of each waiting key in its place. New keys get those from `next` on.
    pub fn intern(&mut self, numbers: &mut [u32], next: &mut u32) {
        if let homes = self.homes_for(self.waiting.len())
            && homes > self.homes
        {
            self.grow(homes);
        }
        let (mut waiting, mut starts) =
            (std::mem::take(&mut self.waiting), std::mem::take(&mut self.starts));
        starts.extend(waiting.iter().map(|slot| self.home(*slot)));
        let (first, mut coming) = (*next, starts.iter());
        coming.by_ref().take(AHEAD).for_each(|home| self.approach(*home));
        for (slot, &home) in waiting.drain(..).zip(&starts) {
            coming.next().inspect(|home| self.approach(**home));
            let number = self.find_or_add(home, Slot(slot.key() << u32::BITS | u128::from(*next)));
            numbers[slot.number() as usize] = number;
            *next += u32::from(number == *next);
        }
        starts.clear();
        self.len += (*next - first) as usize;
        (self.waiting, self.starts) = (waiting, starts);
    }

    /// The keys in the order of their codes and their rests. It is no table after that.
    pub fn sort(&mut self) -> &[Slot] {
        let (slots, mut kept) = (self.buckets.as_flattened_mut(), 0);
        for at in 0..slots.len() {
            slots[kept] = slots[at];
            kept += usize::from(slots[at].code() != 0);
        }
        slots[..kept].sort_unstable();
        &slots[..kept]
    }
}

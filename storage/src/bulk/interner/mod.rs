//! Numbers keys, and lists them in sorted order.
//!
//! The tables are far larger than the processor's caches. Keys are therefore looked up in batches, so
//! that their waits for memory overlap.

mod long;
mod prefixes;
mod short;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) use long::CAPACITY;
use long::{Item, LongKeys};
use prefixes::Prefixes;
use short::{ShortKeys, Slot};

use crate::error::Result;
use crate::ids::Class;

/// A set of keys, numbered from zero without gaps.
#[derive(Default)]
pub(super) struct Interner {
    prefixes: Prefixes,
    short: ShortKeys,
    long: LongKeys,
    len: u32,
    /// How many keys the batch has.
    waiting: usize,
}

/// Some sorted keys with one prefix.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum List<'a> {
    Short(&'a [Slot]),
    Long(&'a [Item]),
}

impl List<'_> {
    /// Takes the first key off, if there is one. It writes the rest of that key and gives its number.
    #[inline]
    fn take(&mut self, long: &LongKeys, key: &mut Vec<u8>) -> Option<u32> {
        match self {
            Self::Short(slots) => {
                let slot = slots.split_off_first()?;
                slot.write_rest(key);
                Some(slot.number())
            }
            Self::Long(items) => {
                long.approach(items);
                let (number, _, rest) = long.get(items.split_off_first()?);
                key.extend_from_slice(rest);
                Some(number)
            }
        }
    }
}

/// Cuts some sorted keys where their code changes.
fn by_code<T>(mut keys: &[T], code: impl Fn(&T) -> u16) -> impl Iterator<Item = (u16, &[T])> {
    std::iter::from_fn(move || {
        let first = code(keys.first()?);
        Some((first, keys.split_off(..keys.partition_point(|key| code(key) == first))?))
    })
}

/// Once a vector is costly to move, lets it grow to so many bytes in place. Unused capacity takes no memory.
fn reserve_bytes<T>(items: &mut Vec<T>, bytes: usize) {
    if size_of_val(&items[..]) >= 2 << 20 {
        // If this fails, it only grows more slowly.
        _ = items.try_reserve_exact((bytes / size_of::<T>()).saturating_sub(items.len()));
    }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// The number of the keys in the batch, and the bytes of the long ones.
    #[inline]
    pub fn waiting(&self) -> (usize, usize) {
        (self.waiting, self.long.waiting_bytes())
    }

    /// The bytes in use, and those that growing or sorting will need.
    pub fn memory(&self) -> usize {
        self.short.memory() + self.long.memory() + self.prefixes.memory()
    }

    /// Makes room for so many bytes of keys, so that they need not be moved.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        self.short.reserve_bytes(bytes);
        self.long.reserve_bytes(bytes);
    }

    /// Adds a key to the batch, and gives its place there.
    #[inline]
    pub fn push(&mut self, class: Class, key: &[u8]) -> usize {
        let (code, skipped) = self.prefixes.of(class, key);
        match Slot::new(code, key, skipped) {
            Some(slot) => self.short.push(slot, self.waiting),
            None => self.long.push(code, &key[skipped..], self.waiting),
        }
        self.waiting += 1;
        self.waiting - 1
    }

    /// Empties the batch, and replaces `numbers` with its keys' numbers. No key may reach 4 GB.
    pub fn intern(&mut self, numbers: &mut Vec<u32>) {
        numbers.resize(std::mem::take(&mut self.waiting), 0);
        self.short.intern(numbers, &mut self.len);
        self.long.intern(numbers, &mut self.len);
    }

    /// Calls `visit` with each number and its key, which has its class byte before it, in the order
    /// of those.
    ///
    /// Each table sorts the keys of each prefix. But `a/b/c` lies between `a/a` and `a/c`, so all those
    /// lists are merged.
    pub fn into_sorted(mut self, mut visit: impl FnMut(u32, &[u8]) -> Result<()>) -> Result<()> {
        let (items, long) = (self.long.sort(), &self.long);
        let short = by_code(self.short.sort(), |slot| slot.code());
        let lists = short.map(|(code, slots)| (code, List::Short(slots))).chain(
            by_code(&items, |item| long.get(item).1).map(|(code, items)| (code, List::Long(items))),
        );
        let mut heads = BinaryHeap::from_iter(lists.filter_map(|(code, mut list)| {
            let mut key = self.prefixes.get(code).to_vec();
            let (prefix, number) = (key.len(), list.take(long, &mut key)?);
            Some(Reverse((key, number, prefix, list)))
        }));
        // The list with the least key stays out of the heap, since it mostly has the next one too.
        while let Some(mut least) = heads.pop() {
            loop {
                let Reverse((key, number, prefix, list)) = &mut least;
                visit(*number, key)?;
                key.truncate(*prefix);
                let Some(next) = list.take(long, key) else { break };
                *number = next;
                if let Some(mut other) = heads.peek_mut().filter(|other| other.0.0 < *key) {
                    std::mem::swap(&mut *other, &mut least);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;

    /// Interns some random keys of these bytes.
    fn check(alphabet: &[u8], longest: usize, batches: usize) {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut interner, mut expected) = (Interner::default(), BTreeMap::new());
        for _ in 0..batches {
            let (mut numbers, mut keys) = (Vec::new(), Vec::new());
            for place in 0..random.usize(..100) {
                let classes = [Class::Iri, Class::Anonymous, Class::String, Class::Typed];
                let class = random.choice(classes).unwrap();
                let mut key = vec![class as u8];
                key.extend((0..random.usize(..longest)).map(|_| random.choice(alphabet).unwrap()));
                assert_eq!(interner.push(class, &key[1..]), place);
                keys.push(key);
            }
            interner.intern(&mut numbers);
            assert_eq!(numbers.len(), keys.len());
            for (key, number) in keys.into_iter().zip(numbers) {
                assert_eq!(*expected.entry(key).or_insert(number), number);
            }
        }
        let numbers = BTreeSet::from_iter(expected.values().map(|number| *number as usize));
        assert!(numbers.into_iter().eq(0..expected.len()) && interner.len() == expected.len());
        let mut listed = Vec::new();
        let list = |number, key: &[u8]| {
            listed.push((key.to_vec(), number));
            Ok(())
        };
        interner.into_sorted(list).unwrap();
        assert!(listed.into_iter().eq(expected));
    }

    #[test]
    fn keys_keep_their_numbers_and_come_out_in_order() {
        check(b"\0\0\0\0\0\0\0\0\x01", 24, 100);
        // Keys on both sides of the longest that fits a slot, with the least and the greatest bytes.
        check(b"\0\xFF\xFF\xFF\x80/", 19, 300);
        // Namespaces within namespaces, with keys on both sides of each.
        check(b"aaaaaa/.#", 12, 300);
        // More prefixes than there are codes, and some that are too long for one.
        check(b"ab/\0", 24, 2000);
        check(b"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa/", 300, 50);
    }
}

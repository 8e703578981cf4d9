//! Merging sorted lists of keys: a tree of losers with offset-value codes.
//!
//! Each list's next key is coded against the last key that came out: how much it shares with that one,
//! and the letter that follows. For example, after `carp`:
//!
//! ```text
//! key     shares   next
//! cart    3        t      the least: it shares most, and `t` is before `v`
//! carve   3        v
//! cow     1        o
//! ```
//!
//! So most matches compare two numbers and look at no key. Here a letter is a *word* of seven bytes.

use std::cmp::Ordering;

use super::word::{WORD, word};
use crate::files::shared_length;

/// A list's next key, told against the key that beat it. The overall winner was beaten by the one before.
///
/// From its top: the complement of how many words they share, its next word, and the number of its list.
/// The first two are zero if the keys are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(u128);

impl Entry {
    /// A list that has no more keys.
    const ENDED: Self = Self(u128::MAX);

    /// The entry of a key that shares so many bytes with a lesser one.
    #[inline]
    fn new(list: usize, key: &[u8], shared: usize) -> Self {
        let words = shared / WORD;
        let next = word(&key[words * WORD..]);
        Self(u128::from(!(words as u32)) << 96 | u128::from(next) << 32 | list as u128)
    }

    #[inline]
    fn list(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    fn code(self) -> u128 {
        self.0 >> 32
    }
}

pub(super) struct LoserTree {
    keys: Vec<Vec<u8>>,
    /// The winner, and then the loser of each match. Match `n` is fed by `2n` and `2n + 1`, and the
    /// lists are numbered on from the last match.
    entries: Vec<Entry>,
}

impl LoserTree {
    /// Takes the first key of each list, if it has one. No key may reach 4 GB.
    pub fn new(first: Vec<Option<Vec<u8>>>) -> Self {
        let count = first.len();
        let mut winners = vec![Entry::ENDED; count];
        for (list, key) in first.iter().enumerate() {
            winners.push(key.as_ref().map_or(Entry::ENDED, |key| Entry::new(list, key, 0)));
        }
        let keys = first.into_iter().map(Option::unwrap_or_default).collect();
        let mut all = Self { keys, entries: vec![Entry::ENDED; count.max(1)] };
        for at in (1..count).rev() {
            (winners[at], all.entries[at]) = all.play(winners[2 * at], winners[2 * at + 1]);
        }
        all.entries[0] = winners.get(1).copied().unwrap_or(Entry::ENDED);
        all
    }

    /// The winner and the loser of two that have lost to the same key.
    #[inline(always)]
    fn play(&self, a: Entry, b: Entry) -> (Entry, Entry) {
        if a.code() == b.code() && a.code() != 0 && a != Entry::ENDED {
            return self.break_tie(a, b);
        }
        std::hint::select_unpredictable(a < b, (a, b), (b, a))
    }

    #[inline(never)]
    fn break_tie(&self, a: Entry, b: Entry) -> (Entry, Entry) {
        let known = !((a.0 >> 96) as u32) as usize * WORD;
        let [x, y] = [a, b].map(|entry| &self.keys[entry.list()][..]);
        let shared = known + shared_length(&x[known..], &y[known..]);
        match x.get(shared).cmp(&y.get(shared)) {
            Ordering::Less => (a, Entry::new(b.list(), y, shared)),
            Ordering::Equal => (a, Entry(b.list() as u128)),
            Ordering::Greater => (b, Entry::new(a.list(), x, shared)),
        }
    }

    /// The list with the least key, that key, and whether it differs from the one before it.
    #[inline]
    pub fn least(&mut self) -> Option<(usize, &mut Vec<u8>, bool)> {
        let winner = self.entries[0];
        Some((winner.list(), self.keys.get_mut(winner.list())?, winner.code() != 0))
    }

    /// Goes on after the least key has been turned into its list's next, which is greater and shares so
    /// many bytes with it. With none, that list has ended.
    #[inline]
    pub fn replay(&mut self, shared: Option<usize>) {
        let list = self.entries[0].list();
        let mut winner =
            shared.map_or(Entry::ENDED, |shared| Entry::new(list, &self.keys[list], shared));
        let mut at = (self.keys.len() + list) / 2;
        while at > 0 {
            (winner, self.entries[at]) = self.play(winner, self.entries[at]);
            at /= 2;
        }
        self.entries[0] = winner;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn any_number_of_lists_come_out_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..40 {
            let mut list = |_| {
                let length = random.usize(..30);
                let key = |_| Vec::from_iter((0..random.usize(..24)).map(|_| random.u8(..9) / 8));
                BTreeSet::from_iter((0..length).map(key))
            };
            let mut lists = Vec::from_iter((0..count).map(&mut list));
            let mut expected = Vec::from_iter(lists.iter().flatten().cloned());
            expected.sort();
            let mut heads = LoserTree::new(lists.iter_mut().map(BTreeSet::pop_first).collect());
            let mut merged = Vec::<Vec<u8>>::new();
            while let Some((list, key, is_new)) = heads.least() {
                assert_eq!(is_new, merged.last() != Some(key));
                merged.push(key.clone());
                let next = lists[list].pop_first();
                let shared = next.as_ref().map(|next| shared_length(key, next));
                *key = next.unwrap_or_default();
                heads.replay(shared);
            }
            assert_eq!(merged, expected, "{count} lists");
        }
    }
}

//! Finding keys in the pages that have been unpacked.

use std::hint::black_box;
use std::sync::OnceLock;

use triskel_storage::{Id, IdRange};

use super::page::{Grain, PADDING, Page};
use super::{Directory, class_of};

/// Prefetching gains nothing for keys that follow each other this closely.
const NEAR: u64 = 256;

/// Looks keys up.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pages<'a>(pub(super) &'a [OnceLock<Directory>]);

impl<'a> Pages<'a> {
    #[inline(always)]
    fn page(&self, key: Id) -> Option<(&'a Page, Grain)> {
        let Directory { grain, entries } = self.0.get(class_of(key))?.get()?;
        Some((entries.get(grain.page(key))?.page.get()?.as_ref()?, *grain))
    }

    /// Whether a key's page is unpacked.
    #[inline(always)]
    pub fn has(&self, key: Id) -> bool {
        self.page(key).is_some()
    }

    /// Whether a key's list may hold an id twice.
    #[inline]
    pub fn may_repeat(&self, key: Id) -> bool {
        self.page(key).is_none_or(|(page, _)| page.has_repeats)
    }

    /// The length of a key's list, and the ids from its start on, if its page is unpacked.
    #[inline(always)]
    pub fn padded(&self, key: Id) -> Option<(usize, &'a [Id])> {
        let (page, grain) = self.page(key)?;
        Some(page.padded(grain, key))
    }

    /// What gives the length of each key's list, if its page is unpacked. It keeps the last page at hand.
    #[inline(always)]
    pub fn lengths(self) -> impl FnMut(Id) -> Option<usize> {
        let mut last: Option<(IdRange, &Page, Grain)> = None;
        move |key| {
            if !last.is_some_and(|last| last.0.contains(key)) {
                last = self.page(key).map(|(page, grain)| (grain.around(key), page, grain));
            }
            last.map(|(_, page, grain)| page.padded(grain, key).0)
        }
    }

    #[inline(always)]
    pub fn list(&self, key: Id) -> Option<&'a [Id]> {
        self.padded(key).and_then(|(length, ids)| ids.get(..length))
    }

    /// How many keys [`Pages::prefetch`] takes. The processor would forget more.
    pub const PREFETCHED: usize = 256;

    /// Prepares to look up the first of some keys. Far apart, each is two waits for memory, which
    /// overlap here.
    pub fn prefetch(&self, keys: &[Id]) {
        let keys = &keys[..keys.len().min(Self::PREFETCHED)];
        let far = |pair: &[Id]| pair[0].bits().abs_diff(pair[1].bits()) > NEAR && self.has(pair[1]);
        if keys.windows(2).take(8).filter(|pair| far(pair)).count() > 2 {
            let pages = keys.iter().filter_map(|key| Some((self.page(*key)?, *key)));
            let starts = pages.map(|((page, grain), key)| (page, page.start(grain, key)));
            black_box(starts.clone().fold(0, |all, (_, start)| all ^ start));
            black_box(starts.fold(0, |all, (page, start)| all ^ page.glance(start)));
        }
    }

    /// Has keys from one on looked up, a prefetched run at a time, until `look_up` stops short of the
    /// end of the keys that it is given. Returns where that was.
    #[inline(always)]
    pub fn in_runs(
        &self,
        all: &[Id],
        mut at: usize,
        mut look_up: impl FnMut(&[Id], usize) -> usize,
    ) -> usize {
        while all.get(at).is_some_and(|key| self.has(*key)) {
            if at.is_multiple_of(Self::PREFETCHED) {
                self.prefetch(&all[at..]);
            }
            let keys = &all[..all.len().min((at + 1).next_multiple_of(Self::PREFETCHED))];
            at = look_up(keys, at);
            if at < keys.len() {
                break;
            }
        }
        at
    }

    /// Appends the lists of keys from one on, and beside each id the number of its key, for as long
    /// as they are unpacked and that makes at most so many ids in all. Returns where it has stopped.
    ///
    /// Lists are short and of irregular length, so it writes first and then cuts back, which leaves
    /// no branch to mispredict.
    pub fn read(
        &self,
        keys: &[Id],
        from: usize,
        most: usize,
        (origins, column): (&mut Vec<u32>, &mut Vec<Id>),
    ) -> usize {
        self.in_runs(keys, from, |keys, from| {
            for (at, key) in keys.iter().enumerate().skip(from) {
                let Some((length, ids)) = self.padded(*key) else { return at };
                let after = origins.len() + length;
                match ids.first_chunk::<PADDING>() {
                    _ if after > most => return at,
                    Some(few) if length <= PADDING => {
                        column.extend_from_slice(few);
                        origins.extend_from_slice(&[at as u32; PADDING]);
                        column.truncate(after);
                        origins.truncate(after);
                    }
                    _ => {
                        column.extend_from_slice(&ids[..length]);
                        origins.resize(after, at as u32);
                    }
                }
            }
            keys.len()
        })
    }
}

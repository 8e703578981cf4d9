//! Finding the rows of many keys at once.
//!
//! A seek is a chain of waits for memory and of branches that cannot be foreseen. Here the leaves of
//! several keys are found first and fetched together. Keys that ascend within a leaf then share all
//! but a bisection of one column, and those bisections overlap.
//!
//! For example, the keys 5, 7, 9 and 900 fall in two leaves, which are both prefetched. If the first has
//! `5 5 6 9 9 9` in that column, the places are rows 0 to 1 for 5, none for 7, and rows 3 to 5 for 9. A key
//! whose rows may span two leaves gets [`Place::UNKNOWN`], and is found by an ordinary seek.

use std::hint::select_unpredictable;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::FANOUT;
use super::node::{KeyRange, Node};
use super::reader::TreeReader;
use crate::error::Result;
use crate::ids::{Id, IdRange};
use crate::index::padded;
use crate::prefetch::prefetch;

/// How many leaves are fetched at once, and how many of the cache lines at the start of each.
const LEAVES: usize = 16;
const LINES: usize = 10;
/// With fewer rows than this for each key, a leaf's column is unpacked before it is searched.
const ROWS_PER_KEY: usize = 40;
/// The same for the column of the values that are looked up.
const ROWS_PER_VALUE: usize = 12;
/// How many bisections advance in step.
const ABREAST: usize = 8;

/// Where the rows of a key are, as [`Cursor::locate`](crate::Cursor::locate) has found. It means
/// something only to that cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    start: usize,
    /// How many rows there are, all in one leaf, if that is known.
    rows: Option<u16>,
    /// The length of the prefix that ends with the key.
    depth: u8,
}

impl Place {
    /// The rows have to be sought.
    pub const UNKNOWN: Self = Self { start: 0, rows: None, depth: 0 };

    /// Whether the key is sure to have no rows.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.rows == Some(0)
    }

    /// The positions of the rows in the tree, if they are known.
    #[inline]
    pub(crate) fn run(self) -> Option<Range<usize>> {
        self.rows.map(|rows| self.start..self.start + usize::from(rows))
    }

    #[inline]
    pub(crate) fn depth(self) -> usize {
        self.depth.into()
    }
}

/// Some keys that follow each other, and the leaf that has all their rows.
struct Visit<'a> {
    keys: &'a [Id],
    node: &'a Node,
    /// The position of the leaf's first row, and those of its rows that have the keys' prefix.
    offset: usize,
    rows: Range<usize>,
}

impl Visit<'_> {
    /// Calls `found` with each key's rows in the leaf. The keys are in a column, and `ids` is scratch.
    #[inline(always)]
    fn find(&self, column: usize, ids: &mut Vec<Id>, mut found: impl FnMut(Range<usize>)) {
        let Self { keys, node, rows, .. } = self;
        if let Some(first) = node.consecutive_from(column) {
            for key in *keys {
                let row = key.bits().wrapping_sub(first.bits()) as usize;
                found(if rows.contains(&row) { row..row + 1 } else { 0..0 });
            }
        } else if keys.len() * ROWS_PER_KEY <= rows.len() {
            keys.iter().for_each(|key| found(node.rows_with(column, *key, rows.clone())));
        } else {
            ids.clear();
            node.read(rows.clone(), column, ids);
            each_run(ids, keys, |run| found(rows.start + run.start..rows.start + run.end));
        }
    }
}

impl TreeReader {
    /// Visits the leaves of some keys that follow a prefix, in a tree that has rows. For a key whose rows may
    /// span leaves, `visit` gets nothing.
    #[inline(always)]
    fn visit_leaves(
        &mut self,
        prefix: &[Id],
        mut keys: &[Id],
        mut visit: impl FnMut(Option<Visit<'_>>),
    ) -> Result<()> {
        let all = KeyRange::new(prefix, IdRange::ALL);
        while !keys.is_empty() {
            let mut visits = ArrayVec::<(&[Id], Option<usize>), LEAVES>::new();
            while let (false, Some(&first)) = (visits.is_full(), keys.first()) {
                let (leaf, end) = self.leaf_of(prefix, first)?;
                let run = keys
                    .len()
                    .min(end.bits().saturating_sub(first.bits()).min(FANOUT as u64) as usize);
                let run = if are_consecutive(&keys[..run]) { run } else { 0 };
                let count =
                    run + keys[run..].iter().take_while(|key| (first..end).contains(key)).count();
                let some;
                (some, keys) = keys.split_at(count.max(1));
                visits.push((some, (count > 0).then_some(leaf)));
            }
            let leaves = visits.iter().filter_map(|visit| Some(self.glance(visit.1?)));
            for leaf in ArrayVec::<_, LEAVES>::from_iter(leaves) {
                (0..LINES).filter_map(|line| leaf.get(64 * line)).for_each(prefetch);
            }
            for (keys, leaf) in visits {
                let leaf = leaf.map(|leaf| self.leaf(leaf)).transpose()?;
                visit(leaf.map(|(node, offset)| Visit {
                    keys,
                    node,
                    offset,
                    rows: node.narrow(&all, 0, false),
                }));
            }
        }
        Ok(())
    }

    /// Appends a place for each key that may follow a prefix.
    pub fn locate(&mut self, prefix: &[Id], keys: &[Id], out: &mut Vec<Place>) -> Result<()> {
        let (depth, mut ids) = (prefix.len() as u8 + 1, Vec::new());
        if self.is_empty() {
            out.resize(out.len() + keys.len(), Place { start: 0, rows: Some(0), depth });
            return Ok(());
        }
        self.visit_leaves(prefix, keys, |visit| match visit {
            Some(visit) => visit.find(prefix.len(), &mut ids, |found| {
                let rows = Some(found.len() as u16);
                out.push(Place { start: visit.offset + found.start, rows, depth });
            }),
            None => out.push(Place::UNKNOWN),
        })
    }

    /// Appends, for each key that may follow a prefix, one column of its first row, or null. Returns how
    /// many leaves that has taken.
    pub fn look_up(
        &mut self,
        prefix: &[Id],
        keys: &[Id],
        wanted: usize,
        out: &mut Vec<Id>,
    ) -> Result<usize> {
        let (column, start, mut leaves) = (prefix.len(), out.len(), 0);
        if self.is_empty() {
            out.resize(start + keys.len(), Id::NULL);
            return Ok(0);
        }
        let (mut ids, mut values, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        self.visit_leaves(prefix, keys, |visit| {
            let Some(visit @ Visit { keys, node, .. }) = visit else {
                unknown.push(out.len());
                return out.push(Id::NULL);
            };
            leaves += 1;
            if let Some(first) = node.consecutive_from(column)
                && let row = keys[0].bits().wrapping_sub(first.bits()) as usize
                && visit.rows.contains(&row)
                && row + keys.len() <= visit.rows.end
                && are_consecutive(keys)
            {
                return node.read(row..row + keys.len(), wanted, out);
            }
            if keys.len() * ROWS_PER_VALUE <= visit.rows.len() {
                return visit.find(column, &mut ids, |mut rows| {
                    out.push(rows.next().map_or(Id::NULL, |row| node.get(row, wanted)))
                });
            }
            values.clear();
            node.read(visit.rows.clone(), wanted, &mut values);
            let value = |row: usize| {
                values.get(row.wrapping_sub(visit.rows.start)).copied().unwrap_or_default()
            };
            match node.consecutive_from(column) {
                Some(first) => out.extend(
                    keys.iter().map(|key| value(key.bits().wrapping_sub(first.bits()) as usize)),
                ),
                None => visit.find(column, &mut ids, |mut rows| {
                    out.push(rows.next().map_or(Id::NULL, value))
                }),
            }
        })?;
        let mut key = padded(prefix);
        for at in unknown {
            key[column] = keys[at - start];
            let position = self.position(&KeyRange::with_prefix(&key[..=column]))?;
            let row = self.row_at(position)?.filter(|row| row[..=column] == key[..=column]);
            out[at] = row.map_or(Id::NULL, |row| row[wanted]);
        }
        Ok(leaves)
    }
}

/// Whether each id is one more than the one before.
#[inline]
fn are_consecutive(ids: &[Id]) -> bool {
    let Some((first, last)) = ids.first().zip(ids.last()) else { return true };
    let off = |(id, at): (&Id, u64)| id.bits().wrapping_sub(at) ^ first.bits();
    off((last, ids.len() as u64 - 1)) == 0
        && ids.iter().zip(0..).map(off).fold(0, |all, off| all | off) == 0
}

/// Calls `visit` with the places at which some sorted ids have each key.
#[inline]
fn each_run(ids: &[Id], keys: &[Id], mut visit: impl FnMut(Range<usize>)) {
    for keys in keys.chunks(ABREAST) {
        let sought: [Id; ABREAST] = std::array::from_fn(|at| keys[at.min(keys.len() - 1)]);
        let (mut starts, mut size) = ([0; ABREAST], ids.len());
        while size > 1 {
            let half = size / 2;
            for (start, key) in starts.iter_mut().zip(sought) {
                *start = select_unpredictable(ids[*start + half - 1] < key, *start + half, *start);
            }
            size -= half;
        }
        for (start, key) in starts.into_iter().zip(keys) {
            visit(start..start + ids[start..].iter().take_while(|id| *id == key).count());
        }
    }
}

//! The rows at which buckets start, and finding a row's bucket.

use super::in_memory::lead;
use crate::ids::Id;

/// How many rows are sampled for each bucket. Then few buckets are twice as large as they should be.
pub(super) const SAMPLED: usize = 16;
/// How many searches go on side by side, so that each one's waits overlap with the others'.
const LANES: usize = 8;

/// One position in each of so many equal parts of a list, in ascending order. Where in its part
/// varies, since input often repeats a pattern.
pub(super) fn sampled(length: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(length);
    (0..count).map(move |part| {
        let [start, end] = [part, part + 1].map(|part| length * part / count);
        start + ((part as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 24) as usize % (end - start)
    })
}

/// The first row of each bucket but the first.
pub(super) struct Splitters<const N: usize> {
    rows: Vec<[Id; N]>,
    /// Their leads, and then at least one that is greater than any. There are a power of two in all.
    leads: Vec<u128>,
    /// All but the last of those as a search tree: place 1 is its root, and `n` has `2n` and `2n + 1`.
    tree: Vec<u128>,
    /// For each lead, how many splitters have that one or a lesser.
    ties_end: Vec<usize>,
}

impl<const N: usize> Splitters<N> {
    /// Splitters for about so many buckets. Given a sample of some rows that are not all the same,
    /// they leave no bucket with all of those.
    pub fn new(mut sample: Vec<[Id; N]>, buckets: usize) -> Self {
        sample.sort_unstable();
        let chosen = (1..buckets).filter_map(|at| sample.get(sample.len() * at / buckets));
        let mut rows = Vec::from_iter(chosen.copied());
        if let Some(mut after) = rows.first().copied() {
            after[N - 1] = after[N - 1].successor();
            rows.push(after);
        }
        rows.sort_unstable();
        rows.dedup();
        let mut leads = Vec::from_iter(rows.iter().map(lead));
        leads.resize((rows.len() + 1).next_power_of_two(), u128::MAX);
        let node = |place: usize| {
            let Some(depth) = place.checked_ilog2() else { return 0 };
            leads[(2 * place + 1 - (2 << depth)) * (leads.len() >> (depth + 1)) - 1]
        };
        let ties_end = leads
            .iter()
            .map(|own| leads.partition_point(|other| other <= own).min(rows.len()))
            .collect();
        Self { tree: (0..leads.len()).map(node).collect(), ties_end, rows, leads }
    }

    pub fn buckets(&self) -> usize {
        self.rows.len() + 1
    }

    /// Calls `put` with each row and its bucket.
    #[inline]
    pub fn route(&self, rows: &[[Id; N]], mut put: impl FnMut(usize, [Id; N])) {
        // Rows that are nearly in order mostly all go the same way.
        if let [first, .., last] = rows
            && let bucket = self.bucket(first)
            && bucket == self.bucket(last)
            && let after = bucket.checked_sub(1).map_or(0, |before| self.leads[before])
            && rows.iter().all(|row| after < lead(row) && lead(row) < self.leads[bucket])
        {
            return rows.iter().for_each(|row| put(bucket, *row));
        }
        let (groups, rest) = rows.as_chunks::<LANES>();
        let (tree, mask) = (&self.tree[..], self.tree.len() - 1);
        for group in groups {
            let mut places = [1; LANES];
            for _ in 0..tree.len().trailing_zeros() {
                for (place, row) in places.iter_mut().zip(group) {
                    *place = 2 * *place + usize::from(tree[*place & mask] < lead(row));
                }
            }
            for (place, row) in places.into_iter().zip(group) {
                let before = place & mask;
                let is_tied = self.leads[before] == lead(row);
                let tied = || &self.rows[before..self.ties_end[before]];
                put(
                    before
                        + if is_tied {
                            tied().partition_point(|splitter| splitter <= row)
                        } else {
                            0
                        },
                    *row,
                );
            }
        }
        rest.iter().for_each(|row| put(self.bucket(row), *row));
    }

    fn bucket(&self, row: &[Id; N]) -> usize {
        self.rows.partition_point(|splitter| splitter <= row)
    }
}

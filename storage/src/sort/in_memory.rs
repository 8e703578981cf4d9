//! Sorting one bucket: a radix sort from the most significant end.
//!
//! A round takes the first column in which the rows differ, cuts the span of its ids into about as
//! many bins as there are rows, and moves each row to its bin. Ids are dense, so after one round
//! most bins need at most a few swaps.
//!
//! For example, 1,000 rows whose ids lie between 50,000 and 58,000 get bins of four ids each. The id 50,013
//! goes to bin (50,013 − 50,000) / 4 = 3. A bin that still has many rows is sorted by another round.

use crate::ids::Id;

/// A bin with up to this many rows is sorted by insertion.
const FEW: usize = 24;
/// The counts of two to the power of this many bins stay in the processor's cache.
const MOST_BITS: u32 = 16;

/// What a sort needs beside its rows.
#[derive(Default)]
pub(super) struct Scratch<const N: usize> {
    spare: Vec<[Id; N]>,
    counts: Vec<u32>,
}

/// A row's first two ids as one number. These decide nearly every comparison, and without a branch.
#[inline(always)]
pub(super) fn lead<const N: usize>(row: &[Id; N]) -> u128 {
    u128::from(row[0].bits()) << 64 | u128::from(row.get(1).map_or(0, |id| id.bits()))
}

#[inline(always)]
fn is_less<const N: usize>(a: &[Id; N], b: &[Id; N]) -> bool {
    if lead(a) == lead(b) { a < b } else { lead(a) < lead(b) }
}

/// Puts fewer than 2^32 rows in ascending order, and drops repeats.
pub(super) fn sort<const N: usize>(rows: &mut Vec<[Id; N]>, scratch: &mut Scratch<N>) {
    scratch.spare.reserve_exact(rows.len().saturating_sub(scratch.spare.len()));
    sort_from(0, rows, scratch);
    rows.dedup_by(|a, b| lead(a) == lead(b) && a == b);
}

/// Sorts rows that agree in the columns before one.
fn sort_from<const N: usize>(column: usize, rows: &mut [[Id; N]], scratch: &mut Scratch<N>) {
    if rows.len() <= FEW {
        return insert_each(rows);
    }
    if rows.is_sorted_by(|a, b| !is_less(b, a)) {
        return;
    }
    let ids = rows.iter().map(|row| row[column].bits());
    let (least, most) = ids.fold((u64::MAX, 0), |(least, most), id| (least.min(id), most.max(id)));
    if least == most {
        return sort_from(column + 1, rows, scratch);
    }
    let bits = (rows.len().ilog2() + 2).min(MOST_BITS);
    let shift = ((most - least).ilog2() + 1).saturating_sub(bits);
    let bin = |row: &[Id; N]| ((row[column].bits() - least) >> shift) as usize;

    let Scratch { spare, counts } = scratch;
    counts.clear();
    counts.resize(((most - least) >> shift) as usize + 1, 0);
    rows.iter().for_each(|row| counts[bin(row)] += 1);
    let (mut start, mut crowded) = (0, Vec::new());
    for count in counts.iter_mut() {
        let end = start + std::mem::replace(count, start as u32) as usize;
        if end - start > FEW {
            crowded.push(start..end);
        }
        start = end;
    }
    spare.clear();
    spare.extend_from_slice(rows);
    for row in spare.iter() {
        let place = &mut counts[bin(row)];
        rows[*place as usize] = *row;
        *place += 1;
    }

    let mut done = 0;
    for bin in crowded {
        insert_each(&mut rows[std::mem::replace(&mut done, bin.end)..bin.start]);
        sort_from(column + usize::from(shift == 0), &mut rows[bin], scratch);
    }
    insert_each(&mut rows[done..]);
}

/// Sorts rows of which none is far from its place.
#[inline]
fn insert_each<const N: usize>(rows: &mut [[Id; N]]) {
    for next in 1..rows.len() {
        if is_less(&rows[next], &rows[next - 1]) {
            let (row, mut at) = (rows[next], next);
            while at > 0 && is_less(&row, &rows[at - 1]) {
                rows[at] = rows[at - 1];
                at -= 1;
            }
            rows[at] = row;
        }
    }
}

//! A few rows that wait to be sorted, in about a third of their size.
//!
//! A chunk is its number of rows, and then for each column its least id, a width, and how far each id
//! is from the least in that many bytes. Whole bytes make it several times as quick as a tree's node.
//!
//! For example, the ids 70,001, 70,300 and 70,020 are the least id 70,001, the width 2, and 0, 299 and 19.

use crate::ids::Id;
use crate::index::MAX_ARITY;

/// The most rows of a chunk.
pub(super) const ROWS: usize = 128;
/// Ids are written and read eight bytes at a time, so a chunk ends with that many to spare.
const PADDING: usize = 8;
const COLUMN_HEADER: usize = 8 + 1;
pub(super) const MOST_BYTES: usize = 1 + MAX_ARITY * (COLUMN_HEADER + 8 * ROWS) + PADDING;

/// Appends a chunk of up to [`ROWS`] rows.
pub(super) fn encode<const N: usize>(rows: &[[Id; N]], out: &mut Vec<u8>) {
    let (mut least, mut most) = ([u64::MAX; N], [0; N]);
    for row in rows {
        for (column, id) in row.iter().enumerate() {
            least[column] = least[column].min(id.bits());
            most[column] = most[column].max(id.bits());
        }
    }
    out.push(rows.len() as u8);
    for column in 0..N {
        let least = least[column];
        let width = 8 - most[column].saturating_sub(least).leading_zeros() as usize / 8;
        out.extend(least.to_le_bytes());
        out.push(width as u8);
        if width > 0 {
            let start = out.len();
            out.resize(start + rows.len() * width + PADDING, 0);
            let bytes = &mut out[start..];
            for (at, row) in rows.iter().enumerate() {
                let offset = row[column].bits() - least;
                bytes[at * width..at * width + 8].copy_from_slice(&offset.to_le_bytes());
            }
            out.truncate(start + rows.len() * width);
        }
    }
    out.extend([0; PADDING]);
}

/// Appends the rows of some chunks, unless they are malformed.
pub(super) fn decode<const N: usize>(mut bytes: &[u8], out: &mut Vec<[Id; N]>) -> Option<()> {
    while let Some(&count) = bytes.split_off_first() {
        let start = out.len();
        out.resize(start + usize::from(count), [Id::NULL; N]);
        let rows = &mut out[start..];
        for column in 0..N {
            let header = bytes.split_off(..COLUMN_HEADER)?;
            let (least, width) =
                (u64::from_le_bytes(*header.first_chunk()?), usize::from(header[8]));
            let mask = u64::MAX.checked_shr(8 * 8_usize.checked_sub(width)? as u32).unwrap_or(0);
            for (at, row) in rows.iter_mut().enumerate() {
                let word = bytes.get(at * width..at * width + 8)?.first_chunk()?;
                row[column] = Id::from_bits(least.wrapping_add(u64::from_le_bytes(*word) & mask));
            }
            bytes.split_off(..rows.len() * width)?;
        }
        bytes.split_off(..PADDING)?;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_every_width_come_back_and_a_cut_chunk_is_refused() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in 0..=64 {
            let (base, mask) = (random.u64(..), u64::MAX.checked_shr(64 - bits).unwrap_or(0));
            let count = [1, ROWS, random.usize(1..ROWS)][bits as usize % 3];
            let row = |_| [(); MAX_ARITY].map(|()| Id::from_bits(base ^ random.u64(..) & mask));
            let (rows, mut bytes) = (Vec::from_iter((0..count).map(row)), Vec::new());
            encode(&rows, &mut bytes);
            assert!(bytes.len() <= MOST_BYTES);
            let mut read = Vec::<[Id; MAX_ARITY]>::new();
            assert_eq!(decode(&bytes.repeat(2), &mut read), Some(()));
            assert_eq!(read, rows.repeat(2), "{bits} bits");
            assert_eq!(decode(&bytes[..random.usize(1..bytes.len())], &mut read), None);
        }
    }
}

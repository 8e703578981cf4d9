//! Building an index from its relation's main tree.
//!
//! That tree is compact and quick to read. So rows that outgrow the memory a few times are not
//! spilled: the tree is read once for each *slice* of the new order, and each slice is sorted by itself.
//! If both orders start with the same column, each slice is a range of the tree, so it is read once
//! in all and the slices can be small enough for the processor's cache.

use super::sorter::Sorter;
use crate::cursor::Cursor;
use crate::error::Result;
use crate::files::Folder;
use crate::ids::{Id, IdRange};
use crate::index::Index;
use crate::tree::{Tree, TreeReader, TreeWriter};

/// Past so many readings, spilling is cheaper.
const MOST_SLICES: usize = 4;
/// How many rows tell where to cut.
const SAMPLES: usize = 2048;
/// About how many rows a slice has that is a range of the tree.
const RANGE_ROWS: usize = 1 << 14;
const BATCH: usize = 4096;

/// Only the index's first `N` columns can be other than null.
pub(super) fn derive<const N: usize>(
    folder: &Folder,
    index: Index,
    from: &Tree,
    memory: usize,
) -> Result<Tree> {
    let (from, mut sorter) = (from.for_scans()?, Sorter::<N>::new(folder, memory));
    sorter.expect(from.rows());
    let mut writer = TreeWriter::new(folder, index.name(), index.arity()).with_helper();
    let (mut columns, mut chosen) = ([const { Vec::new() }; N], [0; BATCH]);
    let (mut cursor, first_column) = (Cursor::over(&from)?, index.columns()[0]);
    for slice in slices(&from, first_column, memory)? {
        cursor.select_range(&[], if first_column == 0 { slice } else { IdRange::ALL })?;
        while cursor.read(index.columns(), &mut columns, BATCH)? > 0 {
            // Whether a row is in the slice cannot be foreseen, so this has no branch.
            let mut count = 0;
            for (row, id) in columns[0].iter().enumerate() {
                chosen[count] = row;
                count += usize::from((slice.first <= *id) & (*id <= slice.last));
            }
            for row in &chosen[..count] {
                sorter.push(
                    columns.each_ref().map(|ids| ids.get(*row).copied().unwrap_or_default()),
                )?;
            }
            columns.iter_mut().for_each(Vec::clear);
        }
        sorter.drain_into(&mut writer)?;
    }
    writer.finish()
}

/// Ranges of a column whose rows are likely to fit in memory. One that does not fit is spilled. They
/// leave out null, which only the default graph's rows have, and the graph index has none of those.
fn slices(tree: &Tree, column: usize, memory: usize) -> Result<Vec<IdRange>> {
    let rows = tree.rows() as usize;
    let count = (rows * size_of::<u128>()).div_ceil(memory - memory / 8);
    let (mut reader, mut ends) = (TreeReader::new(tree), Vec::new());
    if column == 0 {
        for at in (0..rows).step_by(RANGE_ROWS).skip(1) {
            ends.extend(reader.row_at(at)?.map(|row| row[0]));
        }
    } else if (2..=MOST_SLICES).contains(&count) {
        let mut sample = Vec::new();
        for at in 0..SAMPLES {
            sample.extend(reader.row_at(rows * at / SAMPLES)?.map(|row| row[column]));
        }
        sample.sort_unstable();
        ends.extend((1..count).filter_map(|slice| sample.get(SAMPLES * slice / count)));
    }
    ends.dedup();
    let starts = [Id::NULL].into_iter().chain(ends.clone()).map(Id::successor);
    let ends = ends.into_iter().chain([IdRange::ALL.last]);
    Ok(starts.zip(ends).map(|(first, last)| IdRange { first, last }).collect())
}

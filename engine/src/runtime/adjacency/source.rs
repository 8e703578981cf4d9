//! The rows of an adjacency, read from its indexes.

use std::sync::Arc;

use triskel_storage::{Class, Cursor, Id, IdRange, Index, Snapshot};

use super::page::{Grain, Page};
use crate::error::Result;
use crate::runtime::Ranges;

/// What a key has in a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Only the number of its rows.
    Count,
    /// The ids that follow it in the index, in order, once for each index that has them.
    List,
}

/// The rows that are unpacked: those that start with some constants. The next column is the key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub indexes: Vec<Index>,
    pub constants: Vec<Id>,
    pub content: Content,
    /// What the column after the key is held to. A count knows nothing of it.
    pub ranges: Option<Ranges>,
}

/// Room for more rows than this is not kept from one page to the next.
const MOST_KEPT: usize = 1 << 14;

/// Keys, and for a list the id of each.
type Rows = [Vec<Id>; 2];

/// Reads the rows of one shape.
pub(super) struct Source {
    shape: Arc<Shape>,
    cursors: Vec<Cursor>,
    buffers: [Rows; 3],
}

impl Source {
    pub fn new(shape: &Arc<Shape>, snapshot: &Snapshot) -> Self {
        let cursors = shape.indexes.iter().map(|index| snapshot.cursor(*index)).collect();
        Self { shape: shape.clone(), cursors, buffers: Default::default() }
    }

    /// How many rows some keys have at most.
    pub fn count(&mut self, keys: IdRange) -> Result<u64> {
        let mut rows = 0;
        for cursor in &mut self.cursors {
            cursor.select_range(&self.shape.constants, keys)?;
            rows += cursor.count()?;
        }
        Ok(rows)
    }

    /// The grain for a class of so many ids. It goes by the middle half of the rows, since keys of
    /// one kind often lie together, and a few strays must not hide that.
    pub fn grain(&mut self, class: Class, population: u64) -> Result<Grain> {
        let (rows, constants) = (self.count(class.range())?, &self.shape.constants);
        let mut quartile = |part| self.cursors[0].quantile(constants, class.range(), part, 4);
        let middle = quartile(1)?.zip(quartile(3)?).map(|(a, b)| a.bits().abs_diff(b.bits()));
        Ok(Grain::new(rows, middle.map_or(population, |ids| population.min(2 * ids))))
    }

    /// The memory that unpacking so many rows takes for a moment, besides their page.
    pub fn scratch(&self, rows: usize) -> usize {
        2 * size_of::<[Id; 2]>() * rows * self.cursors.len()
    }

    /// The page of some keys.
    pub fn unpack(&mut self, grain: Grain, keys: IdRange) -> Result<Page> {
        let ([rows, more, spare], mut has_repeats) = (&mut self.buffers, false);
        for (at, cursor) in self.cursors.iter_mut().enumerate() {
            read(cursor, &self.shape, keys, if at == 0 { rows } else { more })?;
            if at > 0 {
                has_repeats |= merge(rows, more, spare);
                std::mem::swap(rows, spare);
            }
        }
        let page = Page::new(grain, &rows[0], &rows[1], has_repeats);
        if self.buffers.iter().any(|rows| rows[0].capacity() > MOST_KEPT) {
            self.buffers = Default::default();
        }
        Ok(page)
    }
}

/// Replaces `rows` with those that one index has for some keys.
fn read(cursor: &mut Cursor, shape: &Shape, keys: IdRange, rows: &mut Rows) -> Result<()> {
    let column = shape.constants.len();
    rows.iter_mut().for_each(Vec::clear);
    cursor.select_range(&shape.constants, keys)?;
    if shape.content == Content::Count {
        return Ok(cursor.read(&[column], rows, usize::MAX).map(drop)?);
    }
    let count = cursor.read(&[column, column + 1], rows, usize::MAX)?;
    let [keys, ids] = rows.each_mut().map(|column| &mut column[..count]);
    let pairs = keys.iter().zip(ids.iter());
    let is_twice = |(a, b): ((&Id, &Id), (&Id, &Id))| (a.0 == b.0) & (a.1 == b.1);
    if shape.ranges.is_none() && !pairs.clone().zip(pairs.skip(1)).any(is_twice) {
        return Ok(());
    }
    let (mut kept, mut last) = (0, (Id::NULL, Id::NULL));
    for row in 0..count {
        let pair = (keys[row], ids[row]);
        let stays = (pair != last) & shape.ranges.as_ref().is_none_or(|all| all.contains(pair.1));
        ((keys[kept], ids[kept]), last) = (pair, pair);
        kept += usize::from(stays);
    }
    rows.iter_mut().for_each(|column| column.truncate(kept));
    Ok(())
}

/// Replaces `out` with the rows of two indexes in order, and tells whether any is in both.
fn merge(a: &Rows, b: &Rows, out: &mut Rows) -> bool {
    let row = |[keys, ids]: &Rows, at: usize| {
        u128::from(keys[at].bits()) << 64 | u128::from(ids.get(at).map_or(0, |id| id.bits()))
    };
    out.iter_mut().for_each(Vec::clear);
    let (mut next, mut is_shared) = ([0, 0], false);
    while next[0] < a[0].len() && next[1] < b[0].len() {
        let (x, y) = (row(a, next[0]), row(b, next[1]));
        out[0].push(Id::from_bits((x.min(y) >> 64) as u64));
        out[1].push(Id::from_bits(x.min(y) as u64));
        is_shared |= x == y;
        next = [next[0] + usize::from(x <= y), next[1] + usize::from(y < x)];
    }
    for (rows, from) in [a, b].into_iter().zip(next) {
        for (out, column) in out.iter_mut().zip(rows) {
            out.extend_from_slice(column.get(from..).unwrap_or_default());
        }
    }
    out[1].truncate(a[1].len() + b[1].len());
    is_shared
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_graph::context;

    #[test]
    fn unpacking_takes_no_more_than_its_scratch_and_keeps_little_of_that() {
        for (spokes, is_kept) in [(MOST_KEPT / 4, true), (MOST_KEPT + 1, false)] {
            let edges = (1..=spokes).flat_map(|spoke| [[0, spoke], [spoke, 0]]);
            let (mut cx, _folder) = context(edges);
            let (hub, grain) = (cx.terms.iri("a:0").unwrap(), Grain(0));
            let shape = Shape {
                indexes: vec![Index::TypeSourceTarget, Index::TypeTargetSource],
                constants: vec![cx.terms.iri("a:p").unwrap()],
                content: Content::List,
                ranges: None,
            };
            let (mut source, keys) =
                (Source::new(&Arc::new(shape), &cx.snapshot), grain.around(hub));
            let rows = source.count(keys).unwrap() as usize;
            assert_eq!(source.unpack(grain, keys).unwrap().padded(grain, hub).0, 2 * spokes);
            let held = source.buffers.as_flattened().iter().map(Vec::capacity).sum::<usize>();
            assert_eq!(held > 0, is_kept);
            assert!(held * size_of::<Id>() <= source.scratch(rows));
        }
    }
}

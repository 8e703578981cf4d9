//! Finding rows in a tree.
//!
//! A reader keeps its path from the root. A seek gallops on from the last one within the leaf, and
//! climbs only as far as it must, so seeks in ascending order cost about as much as a merge.
//!
//! For example, after a seek has ended at row 40 of a leaf, the next one tries rows ever further on from 40,
//! and bisects the last gap. Only if its key is past the leaf's last row does it go to the parent.

use std::ops::Range;

use super::node::{KeyRange, Node};
use super::{FANOUT, Tree, level_sizes};
use crate::error::Result;
use crate::files::Pin;
use crate::ids::{Id, IdRange};
use crate::index::Row;

#[derive(Clone)]
struct Level {
    node: Node,
    /// The position on this level of the node's first row.
    offset: usize,
    /// The row of the node at which the last search ended.
    hint: usize,
    first_block: usize,
    rows: usize,
}

impl Level {
    #[inline]
    fn load(&mut self, node: usize, columns: &[usize]) -> Result<()> {
        let offset = node * FANOUT;
        self.node.load(
            self.first_block + node,
            self.rows.saturating_sub(offset).min(FANOUT),
            columns,
        )?;
        (self.offset, self.hint) = (offset, 0);
        Ok(())
    }

    /// A row from which to search the node for a key, if the answer is sure to be in the node.
    #[inline]
    fn foothold(&self, key: &[Id]) -> Option<usize> {
        let node = &self.node;
        if node.rows == 0 || node.is_before(node.rows - 1, key) {
            None
        } else if self.hint > 0 && node.is_before(self.hint - 1, key) {
            Some(self.hint)
        } else {
            (self.offset == 0 || node.is_before(0, key)).then_some(0)
        }
    }
}

/// The rows of one leaf that have the fixed ids of the last seek and are not before it.
#[derive(Clone)]
struct Stretch {
    /// From that seek's floor to the last of the rows.
    keys: KeyRange,
    offset: usize,
    rows: Range<usize>,
}

/// Reads one tree. Rows are addressed by their position in it.
#[derive(Clone)]
pub(crate) struct TreeReader {
    /// Leaves first. Empty for an empty tree.
    levels: Vec<Level>,
    columns: &'static [usize],
    rows: usize,
    stretch: Option<Stretch>,
}

impl TreeReader {
    pub fn new(tree: &Tree) -> Self {
        let (mut levels, mut first_block) = (Vec::new(), 0);
        if let Some(file) = &tree.file {
            for rows in level_sizes(tree.rows() as usize) {
                let node = Node::new(Pin::new(file.clone()));
                levels.push(Level { node, offset: 0, hint: 0, first_block, rows });
                first_block += rows.div_ceil(FANOUT);
            }
        }
        Self { levels, columns: tree.columns, rows: tree.rows() as usize, stretch: None }
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Finds where a range starts among the nodes of some height, and returns the rows of that node
    /// as [`Node::narrow`] does. Leaves the hint at the start.
    #[inline]
    fn descend<const HEIGHT: usize>(&mut self, range: &KeyRange) -> Result<Range<usize>> {
        let root = self.levels.len() - 1;
        let found = self
            .levels
            .iter()
            .enumerate()
            .skip(HEIGHT)
            .find_map(|(height, level)| level.foothold(range.key()).map(|from| (height, from)));
        let (mut height, mut from) = match found {
            Some(found) => found,
            None => {
                self.levels[root].load(0, self.columns)?;
                (root, 0)
            }
        };
        loop {
            let level = &mut self.levels[height];
            let rows = level.node.narrow(range, from, from > 0);
            level.hint = rows.start;
            if height == HEIGHT {
                return Ok(rows);
            }
            let child = level.offset + rows.start.saturating_sub(1);
            (height, from) = (height - 1, 0);
            self.levels[height].load(child, self.columns)?;
        }
    }

    /// In a tree that has rows: the leaf in which those with a prefix and then a key would start,
    /// and the first key from that one on whose rows may reach past the leaf.
    #[inline]
    pub(super) fn leaf_of(&mut self, prefix: &[Id], key: Id) -> Result<(usize, Id)> {
        if self.levels.len() == 1 {
            return Ok((0, IdRange::ALL.last));
        }
        let next = self.descend::<1>(&KeyRange::new(prefix, IdRange::single(key)))?.start.max(1);
        let Level { node, offset, rows, .. } = &self.levels[1];
        let end = if next == node.rows {
            if offset + next == *rows { IdRange::ALL.last } else { key }
        } else if (0..).zip(prefix).all(|(column, id)| node.get(next, column) == *id) {
            node.get(next, prefix.len())
        } else {
            IdRange::ALL.last
        };
        Ok((offset + next - 1, end))
    }

    /// The bytes of a leaf, to fetch and not to read.
    #[inline]
    pub(super) fn glance(&self, leaf: usize) -> &[u8] {
        self.levels[0].node.glance(leaf)
    }

    /// Makes a leaf the current one, and gives it with the position of its first row.
    #[inline]
    pub(super) fn leaf(&mut self, leaf: usize) -> Result<(&Node, usize)> {
        let level = &mut self.levels[0];
        level.load(leaf, self.columns)?;
        Ok((&level.node, level.offset))
    }

    /// Moves to a run within one leaf, and cuts it down to a range of longer keys if there is one.
    #[inline]
    pub fn enter(&mut self, run: Range<usize>, range: Option<&KeyRange>) -> Result<Range<usize>> {
        if run.is_empty() || !self.move_to(run.start)? {
            return Ok(0..0);
        }
        let (Level { node, offset, .. }, Some(range)) = (&self.levels[0], range) else {
            return Ok(run);
        };
        let rows = node.trim(range, node.narrow(range, run.start - offset, true));
        Ok(offset + rows.start..offset + rows.end)
    }

    /// The position of the first row that is not before a range.
    #[inline]
    pub fn position(&mut self, range: &KeyRange) -> Result<usize> {
        if self.rows == 0 {
            return Ok(0);
        }
        let start = self.descend::<0>(range)?.start;
        Ok(self.levels[0].offset + start)
    }

    /// The position of the first row that is not before one.
    #[inline]
    pub fn position_of(&mut self, row: &Row) -> Result<usize> {
        self.position(&KeyRange::with_prefix(&row[..self.columns.len()]))
    }

    /// The first id in the ranged column of a range that has no upper bound.
    #[inline]
    pub fn first_key(&mut self, range: &KeyRange) -> Result<Option<Id>> {
        if self.rows == 0 {
            return Ok(None);
        }
        // A leapfrog's next seek mostly ends in the same stretch, and has only one column to search.
        let leaf = &self.levels[0];
        if let Some(Stretch { keys, offset, rows }) = &mut self.stretch
            && (*offset == leaf.offset && rows.end <= leaf.node.rows)
            && keys.holds_start_of(range)
        {
            rows.start = leaf.node.advance(range, rows.clone());
            *keys = range.up_to(keys.ids().last);
            let position = *offset + rows.start;
            return self.key_at(position, range).map(Some);
        }
        let rows = self.descend::<0>(range)?;
        let leaf = &self.levels[0];
        let position = leaf.offset + rows.start;
        if !rows.is_empty() {
            let keys = range.up_to(leaf.node.get(rows.end - 1, range.key().len() - 1));
            self.stretch = Some(Stretch { keys, offset: leaf.offset, rows });
            return self.key_at(position, range).map(Some);
        }
        if rows.start < leaf.node.rows {
            return Ok(None);
        }
        let next = self.row_at(position)?;
        next.filter(|row| range.reaches(row)).map(|_| self.key_at(position, range)).transpose()
    }

    /// The ranged column of a row of the current leaf that a search for the range has found. In a
    /// leaf that is out of order it may be outside the range, and seeking on from it would never end.
    #[inline]
    pub fn key_at(&mut self, position: usize, range: &KeyRange) -> Result<Id> {
        let id = self.get(position, range.key().len() - 1);
        if range.ids().contains(id) { Ok(id) } else { Err(self.levels[0].node.malformed()) }
    }

    /// The positions of a range's rows within the first leaf that may hold any.
    #[inline]
    pub fn first_run(&mut self, range: &KeyRange) -> Result<Range<usize>> {
        if self.rows == 0 {
            return Ok(0..0);
        }
        let rows = self.descend::<0>(range)?;
        let leaf = &self.levels[0];
        let rows = leaf.node.trim(range, rows);
        Ok(leaf.offset + rows.start..leaf.offset + rows.end)
    }

    /// Whether a range whose rows so far end at a position may go on in the next leaf.
    #[inline]
    pub fn may_continue(&self, end: usize) -> bool {
        end < self.rows && self.levels[0].offset + FANOUT == end
    }

    /// The positions of a range's rows within the leaf that starts at a position.
    #[inline]
    pub fn next_run(&mut self, range: &KeyRange, position: usize) -> Result<Range<usize>> {
        let leaf = &mut self.levels[0];
        leaf.load(position / FANOUT, self.columns)?;
        if leaf.node.is_before(leaf.node.rows - 1, range.following().key()) {
            return Ok(position..position + leaf.node.rows);
        }
        let rows = leaf.node.trim(range, leaf.node.narrow(range, 0, true));
        Ok(position..position + if rows.start == 0 { rows.end } else { 0 })
    }

    /// The first position in a run of the current leaf whose row is not before `row`.
    #[inline]
    pub fn position_in_run(&self, run: &Range<usize>, row: &Row) -> usize {
        let leaf = &self.levels[0];
        let key = &row[..self.columns.len()];
        if leaf.node.is_before(run.end - 1 - leaf.offset, key) {
            return run.end;
        }
        let range = KeyRange::with_prefix(key);
        leaf.offset + leaf.node.narrow(&range, run.start - leaf.offset, true).start
    }

    /// Appends one column of a run of the current leaf.
    #[inline]
    pub fn read(&self, run: Range<usize>, column: usize, out: &mut Vec<Id>) {
        let leaf = &self.levels[0];
        leaf.node.read(run.start - leaf.offset..run.end - leaf.offset, column, out);
    }

    /// Replaces `out` with one column of any leaf.
    pub fn read_leaf(&mut self, leaf: usize, column: usize, out: &mut Vec<Id>) -> Result<()> {
        let (node, _) = self.leaf(leaf)?;
        out.clear();
        node.read(0..node.rows, column, out);
        Ok(())
    }

    /// The first row of a leaf, which is read from the level above if there is one.
    pub fn first_row_of(&mut self, leaf: usize) -> Result<Row> {
        let height = usize::from(self.levels.len() > 1);
        let (level, mut row) = (&mut self.levels[height], Row::default());
        level.load(leaf / FANOUT, self.columns)?;
        for (column, id) in row.iter_mut().enumerate().take(self.columns.len()) {
            *id = level.node.get(leaf % FANOUT, column);
        }
        Ok(row)
    }

    /// One column of a row of the current leaf.
    #[inline]
    pub fn get(&self, position: usize, column: usize) -> Id {
        let leaf = &self.levels[0];
        leaf.node.get(position - leaf.offset, column)
    }

    /// The row at any position.
    #[inline]
    pub fn row_at(&mut self, position: usize) -> Result<Option<Row>> {
        if !self.move_to(position)? {
            return Ok(None);
        }
        let mut row = Row::default();
        for (column, id) in row.iter_mut().enumerate().take(self.columns.len()) {
            *id = self.get(position, column);
        }
        Ok(Some(row))
    }

    /// Makes the leaf of a position the current one, and tells whether there is such a row.
    #[inline]
    fn move_to(&mut self, position: usize) -> Result<bool> {
        if position >= self.rows {
            return Ok(false);
        }
        let leaf = &mut self.levels[0];
        if position.wrapping_sub(leaf.offset) >= leaf.node.rows {
            leaf.load(position / FANOUT, self.columns)?;
        }
        Ok(true)
    }
}

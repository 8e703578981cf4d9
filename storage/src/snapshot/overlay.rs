//! What lies over an index's tree: its layers and its delta, read as one list of weighted rows.
//!
//! A row's weight is the sum of what each says of it: +1 if it is added and -1 if it is removed.
//!
//! ```text
//! older layer   added 4 6    removed 2
//! newer layer   added 2      removed 6
//! delta         9: +1
//! overlay       2: 0   4: +1   6: 0   9: +1
//! ```
//!
//! Rows of weight 0 are listed too. Passing over them in advance could take long, and be in vain.

use super::delta::{MapCursor, SharedMap};
use crate::error::Result;
use crate::generation::Layer;
use crate::index::Row;
use crate::tree::{Tree, TreeReader};

/// The changes to one index that are in no file yet.
pub(crate) type Delta = SharedMap<Row, i64>;

/// A place among the rows that a layer adds, or among those that it removes.
#[derive(Clone)]
struct Side {
    reader: TreeReader,
    weight: i64,
    position: usize,
    row: Option<Row>,
}

impl Side {
    fn move_to(&mut self, position: usize) -> Result<()> {
        (self.row, self.position) = (self.reader.row_at(position)?, position);
        Ok(())
    }
}

/// A place in an overlay.
#[derive(Clone)]
pub(crate) struct Overlay {
    sides: Vec<Side>,
    delta: MapCursor<Row, i64>,
    /// Where there are sides: the least of their rows and the delta's.
    current: Option<(Row, i64)>,
    /// No side has a row from this one on before its place.
    floor: Option<Row>,
}

impl Overlay {
    pub fn new(layers: &[Layer], delta: &Delta) -> Self {
        let trees = layers.iter().flat_map(|layer| [(&layer.added, 1), (&layer.removed, -1)]);
        let side = |(tree, weight): (&Tree, i64)| {
            (tree.rows() > 0).then(|| Side {
                reader: TreeReader::new(tree),
                weight,
                position: 0,
                row: None,
            })
        };
        let (sides, delta) = (trees.filter_map(side).collect(), MapCursor::new(delta.clone()));
        Self { sides, delta, current: None, floor: None }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.sides.is_empty() && self.delta.map().is_empty()
    }

    /// Reads another delta from the next seek on.
    pub fn set_delta(&mut self, delta: &Delta) {
        self.delta = MapCursor::new(delta.clone());
    }

    #[inline]
    pub fn current(&self) -> Option<&(Row, i64)> {
        if self.sides.is_empty() { self.delta.current() } else { self.current.as_ref() }
    }

    /// Moves to the first row that is not before one. That is cheap if it is the current one.
    #[inline]
    pub fn seek(&mut self, key: &Row) -> Result<()> {
        self.delta.seek(key);
        if self.sides.is_empty() { Ok(()) } else { self.seek_sides(key) }
    }

    fn seek_sides(&mut self, key: &Row) -> Result<()> {
        let goes_on = self.floor.take().is_some_and(|floor| floor <= *key);
        for side in &mut self.sides {
            if !goes_on || side.row.is_some_and(|row| row < *key) {
                let position = side.reader.position_of(key)?;
                side.move_to(position)?;
            }
        }
        self.floor = Some(*key);
        self.settle();
        Ok(())
    }

    fn settle(&mut self) {
        self.current = self.delta.current().copied();
        for Side { row, weight, .. } in &self.sides {
            let Some(row) = row else { continue };
            match &mut self.current {
                Some((least, _)) if *least < *row => {}
                Some((least, sum)) if least == row => *sum += weight,
                other => *other = Some((*row, *weight)),
            }
        }
    }

    /// Moves to the next row.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if !self.sides.is_empty() {
            return self.advance_sides();
        }
        self.delta.advance();
        Ok(())
    }

    fn advance_sides(&mut self) -> Result<()> {
        let Some((passed, _)) = self.current else { return Ok(()) };
        self.floor = None;
        if self.delta.current().is_some_and(|entry| entry.0 == passed) {
            self.delta.advance();
        }
        for side in self.sides.iter_mut().filter(|side| side.row == Some(passed)) {
            side.move_to(side.position + 1)?;
        }
        self.settle();
        self.floor = self.current.map(|(row, _)| row);
        Ok(())
    }

    /// The sum of the weights from the current row up to a later one, to which it moves.
    pub fn weight_up_to(&mut self, end: &Row) -> Result<i64> {
        let Some(&(first, _)) = self.current().filter(|entry| entry.0 < *end) else { return Ok(0) };
        let before = |overlay: &Self, row| {
            let sides = overlay.sides.iter().map(|side| side.weight * side.position as i64);
            overlay.delta.map().weight_before(row) + sides.sum::<i64>()
        };
        let start = before(self, &first);
        self.seek(end)?;
        Ok(before(self, end) - start)
    }
}

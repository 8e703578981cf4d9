//! Finding a key's points in a region, the nearest first.
//!
//! A point's place in `key-place-value` is its Z-order key: the bits of its x and its y in turn. So the places
//! that start with the same bits are one cell of a quadtree, and two seeks count the points in it.
//!
//! ```text
//! ┌────┬────┐
//! │ 01 │ 11 │    A search splits each cell that touches the region and has many points,
//! ├────┼────┤    and reads those that have few. It always goes on with whatever is nearest
//! │ 00 │ 10 │    to the region's centre.
//! └────┴────┘
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use triskel_ir::{Point, Rectangle, Region};

use super::{Scale, TermReader};
use crate::error::Result;
use crate::ids::{Id, IdRange};
use crate::index::Index;

/// The bits of each coordinate, and so the depth of the quadtree.
const BITS: u32 = 32;
/// A cell with at most so many points is read.
const FEW: u64 = 32;
/// A concurrent transaction conflicts with a write to any cell that it has read. So it splits the region
/// so many times, however few points there are.
const RECORDED_SPLITS: u32 = 4;
/// The side of the smallest geographic cell, in degrees: about a centimetre.
const STEP: f64 = 360.0 / (1_u64 << BITS) as f64;
const SIGN: u32 = 1 << 31;

/// A number that never falls as a coordinate rises. Cartesian coordinates have no bounds, so theirs
/// is the nearest float, with its bits in numeric order.
fn grid_line(coordinate: f64, is_geographic: bool) -> u32 {
    let bits = (coordinate as f32).to_bits();
    match is_geographic {
        true => ((coordinate + 180.0) / STEP) as u32,
        false if bits & SIGN == 0 => bits | SIGN,
        false => !bits,
    }
}

/// Bounds on the coordinates that have the grid lines from one to another.
fn coordinates([first, last]: [u32; 2], is_geographic: bool) -> [f64; 2] {
    if is_geographic {
        return [f64::from(first) - 0.5, f64::from(last) + 1.5].map(|line| line * STEP - 180.0);
    }
    let ends = [f64::NEG_INFINITY, f64::INFINITY].map(|end| grid_line(end, false));
    let [low, high] = [first, last].map(|line| {
        let line = line.clamp(ends[0], ends[1]);
        f32::from_bits(if line & SIGN == 0 { !line } else { line ^ SIGN })
    });
    [low.next_down(), high.next_up()].map(f64::from)
}

/// With a 1 in each group of so many bits from the lowest on: every other bit, every other pair, and so on.
const MASKS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0F0F_0F0F_0F0F_0F0F,
    0x00FF_00FF_00FF_00FF,
    0x0000_FFFF_0000_FFFF,
    0x0000_0000_FFFF_FFFF,
];

/// A number with a zero before each of its bits.
fn spread(line: u32) -> u64 {
    (0..5).rev().fold(line.into(), |bits, step| (bits | bits << (1 << step)) & MASKS[step])
}

fn gathered(bits: u64) -> u32 {
    (0..5).fold(bits & MASKS[0], |bits, step| (bits | bits >> (1 << step)) & MASKS[step + 1]) as u32
}

pub(super) fn place_of_point(point: &Point) -> Id {
    let line = |axis: usize| spread(grid_line(point.coordinates()[axis], point.is_geographic()));
    Id::from_bits(line(0) << 1 | line(1))
}

/// The places that share their first two bits for each level of depth.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    depth: u32,
    first: u64,
    /// How many of the cells around it have had several quarters in the region.
    splits: u32,
}

impl Cell {
    const WHOLE: Self = Self { depth: 0, first: 0, splits: 0 };

    fn last(self) -> u64 {
        self.first | u64::MAX.checked_shr(2 * self.depth).unwrap_or(0)
    }

    fn places(self) -> IdRange {
        let last = Id::from_bits(self.last()).min(IdRange::ALL.last);
        IdRange { first: Id::from_bits(self.first).min(last), last }
    }

    fn rectangle(self, is_geographic: bool) -> Rectangle {
        let lines = |shift: u32| [self.first, self.last()].map(|place| gathered(place >> shift));
        [1, 0].map(|shift| coordinates(lines(shift), is_geographic))
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Entry {
    Cell(Cell),
    Point(Id),
}

/// What is left of a search for the points that a key or a type has in a region.
pub struct PointSearch {
    key: Id,
    scale: Scale,
    region: Region,
    /// By the bits of their distance from the region's centre.
    queue: BinaryHeap<(Reverse<u64>, Entry)>,
}

impl PointSearch {
    /// One that has found nothing yet.
    pub fn new(key: Id, region: Region) -> Self {
        let queue = BinaryHeap::from([(Reverse(0), Entry::Cell(Cell::WHOLE))]);
        Self { key, scale: Scale::of_point(region.anchor()), region, queue }
    }

    fn gap(&self, cell: Cell) -> Option<Reverse<u64>> {
        let gap = self.region.gap(cell.rectangle(self.region.anchor().is_geographic()))?;
        Some(Reverse(gap.to_bits()))
    }

    /// Queues the quarters of a cell that touch the region. If there is no point in that, because the cell
    /// has at most `few` points, it gives their number.
    fn split(&mut self, cell: Cell, few: u64, terms: &mut TermReader) -> Result<Option<u64>> {
        if cell.depth == BITS {
            return terms.size(self, cell).map(Some);
        }
        let quarters = [0, 1, 2, 3].map(|quarter| {
            let first = cell.first | quarter << (2 * (BITS - 1 - cell.depth));
            let quarter = Cell { depth: cell.depth + 1, first, ..cell };
            Some((self.gap(quarter)?, quarter))
        });
        let is_split = quarters.iter().flatten().count() > 1;
        if is_split && (cell.splits >= RECORDED_SPLITS || !terms.snapshot.is_recorded()) {
            let size = terms.size(self, cell)?;
            if size <= few {
                return Ok(Some(size));
            }
        }
        let splits = cell.splits + u32::from(is_split);
        let queued = |(gap, quarter)| (gap, Entry::Cell(Cell { splits, ..quarter }));
        self.queue.extend(quarters.into_iter().flatten().map(queued));
        Ok(None)
    }

    /// The next literal. All that are in the region come, and some that are near it or at another height.
    /// They come in the order of their distance from its centre, but for their heights and for rounding.
    pub fn next(&mut self, terms: &mut TermReader) -> Result<Option<Id>> {
        while let Some((_, entry)) = self.queue.pop() {
            let cell = match entry {
                Entry::Point(id) => return Ok(Some(id)),
                Entry::Cell(cell) => cell,
            };
            if self.split(cell, FEW, terms)?.is_some() {
                let rows = terms.select(self.key, self.scale, cell.places())?;
                while let Some([_, _, place, id, _]) = rows.next_row()? {
                    let gap = self.gap(Cell { depth: BITS, first: place.bits(), splits: 0 });
                    self.queue.extend(gap.map(|gap| (gap, Entry::Point(id))));
                }
            }
        }
        Ok(None)
    }

    /// About how many literals it would give. The more there are, the larger the cells that it counts whole.
    pub fn estimate(mut self, terms: &mut TermReader) -> Result<u64> {
        let mut total = 0;
        while let Some((_, Entry::Cell(cell))) = self.queue.pop() {
            total += self.split(cell, (FEW / 4).max(total / 8), terms)?.unwrap_or(0);
        }
        Ok(total)
    }
}

impl TermReader {
    /// How many points a cell has. That only guides a search, so it is not recorded as a read.
    fn size(&mut self, search: &PointSearch, cell: Cell) -> Result<u64> {
        let cursor = self
            .sizes
            .get_or_insert_with(|| self.snapshot.unrecorded().cursor(Index::KeyPlaceValue).into());
        cursor.select_range(&[search.key, search.scale.id()], cell.places())?;
        cursor.count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_of_a_place_holds_its_point() {
        let geographic = [-180.0, -90.0, -1e-300, 0.0, 33.3, 90.0, 179.999_999_999, 180.0];
        let cartesian = [f64::MIN, -1e39, -7.25, -1e-50, 0.0, 5e-324, 0.1, 16_777_217.0, f64::MAX];
        for (srid, all) in [(4326, &geographic[..]), (7203, &cartesian)] {
            let pairs = all.iter().flat_map(|x| all.iter().map(|y| [*x, *y]));
            for point in pairs.filter_map(|pair| Point::new(srid, &pair).ok()) {
                for depth in 0..=BITS {
                    let low = u64::MAX.checked_shr(2 * depth).unwrap_or(0);
                    let place = place_of_point(&point);
                    let cell = Cell { depth, first: place.bits() & !low, splits: 0 };
                    assert!(cell.places().contains(place));
                    let sides = cell.rectangle(point.is_geographic());
                    for ([low, high], at) in sides.iter().zip(point.coordinates()) {
                        assert!(low <= at && at <= high, "{point} at {depth}: {sides:?}");
                    }
                }
            }
        }
    }
}

//! Reading a key's index from one end, for ORDER BY with LIMIT, `min` and `max`.
//!
//! The ids of one scale are in the order of their values. The first ten rows of all are among the first
//! ten of each scale, and the rows whose value is on none. So each scale is read in growing windows, until
//! it has given ten rows. The sort or the aggregate that follows does the rest.
//!
//! ```text
//! integers   [1 2 2 5] [7 8 8 9 …] 40 41 …      the first window gave 3 rows, the second 9
//! doubles    [0.5 2.5]                          no more than that
//! typed      [1e400 "x"^^:t]                    no order, so all of them
//! ```
//!
//! If few values lead to rows, that costs more than the plain plan. Then the plain plan takes over, and
//! leaves out what has been read.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, IdRange};

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::{Extremes, Reading, Step};
use crate::runtime::{Batch, Context, Ranges};
use crate::values::IdOrder;

/// Each window has so many times the rows of the one before.
const GROWTH: u64 = 4;

enum Phase {
    Idle,
    Windows,
    /// The plain plan, without the rows whose value is in some ranges.
    Whole(Ranges),
}

/// What is left of a scale, as it is read from one end.
struct Sweep {
    ids: IdRange,
    /// The number of the end, among those to be read from.
    end: usize,
    window_rows: u64,
    found: u64,
}

pub(super) struct ExtremeRows {
    reading: Reading,
    windowed: Pipeline,
    whole: Pipeline,
    cursor: Cursor,
    order: IdOrder,
    live: Vec<Var>,
    input: Batch,
    phase: Phase,
    /// The first id of the scales that are yet to come.
    floor: Option<Id>,
    sweep: Option<Sweep>,
    /// The windows so far, the index's rows in them, and the rows that they gave.
    read: Vec<IdRange>,
    spent: u64,
    found: u64,
}

impl ExtremeRows {
    pub fn new(plan: &Extremes, step: &Step, cx: &mut Context) -> Result<Self> {
        Ok(Self {
            reading: plan.reading.clone(),
            windowed: Pipeline::new(&plan.plans[0], cx)?,
            whole: Pipeline::new(&plan.plans[1], cx)?,
            cursor: cx.snapshot.cursor(plan.reading.index),
            order: IdOrder::new(&cx.snapshot),
            live: step.live.clone(),
            input: Batch::default(),
            phase: Phase::Idle,
            floor: None,
            sweep: None,
            read: Vec::new(),
            spent: 0,
            found: 0,
        })
    }

    fn count(&mut self, ids: IdRange) -> Result<u64> {
        self.cursor.select_range(&[self.reading.key], ids)?;
        Ok(self.cursor.count()?)
    }

    /// Starts on the next scale that the key has values on.
    fn next_sweep(&mut self) -> Result<Option<Sweep>> {
        for range in self.reading.ranges.as_slice() {
            let Some(floor) = self.floor.filter(|floor| *floor <= range.last) else { continue };
            let first = self.cursor.seek(&[self.reading.key], floor.max(range.first))?;
            let Some(first) = first.filter(|first| *first <= range.last) else { continue };
            let (scale, is_ordered) = self.order.scale(first);
            let ids = IdRange { first, last: scale.last.min(range.last) };
            self.floor = Some(ids.last.successor());
            let window_rows = if is_ordered { self.reading.first_window } else { u64::MAX };
            return Ok(Some(Sweep { ids, end: 0, window_rows, found: 0 }));
        }
        Ok(None)
    }

    /// The ids at one end of a range that have at least some rows and, unless values repeat, not twice as
    /// many. Equal values are not parted.
    fn cut(&mut self, ids: IdRange, descending: bool, rows: u64) -> Result<IdRange> {
        let part = |width: u64| match descending {
            true => IdRange { first: Id::from_bits(ids.last.bits() - width), ..ids },
            false => IdRange { last: Id::from_bits(ids.first.bits() + width), ..ids },
        };
        let (mut narrow, mut wide) = (0, ids.last.bits() - ids.first.bits());
        let mut held = self.count(ids)?;
        while narrow < wide && held / 2 > rows {
            let middle = narrow.midpoint(wide);
            match self.count(part(middle))? {
                count if count < rows => narrow = middle + 1,
                count => (wide, held) = (middle, count),
            }
        }
        let IdRange { first, last } = part(wide);
        let (first, last) = (IdOrder::ties(first).first, IdOrder::ties(last).last);
        Ok(IdRange { first, last }.intersection(ids))
    }

    fn next_window(&mut self) -> Result<Option<IdRange>> {
        loop {
            let mut sweep = match self.sweep.take() {
                Some(sweep) => sweep,
                None if let Some(sweep) = self.next_sweep()? => sweep,
                None => return Ok(None),
            };
            if sweep.found >= self.reading.limit {
                (sweep.end, sweep.found) = (sweep.end + 1, 0);
                sweep.window_rows = self.reading.first_window;
            }
            let Some(&descending) = self.reading.ends.get(sweep.end) else { continue };
            let window = self.cut(sweep.ids, descending, sweep.window_rows)?;
            if window != sweep.ids {
                match descending {
                    true => sweep.ids.last = Id::from_bits(window.first.bits() - 1),
                    false => sweep.ids.first = window.last.successor(),
                }
                sweep.window_rows = sweep.window_rows.saturating_mul(GROWTH);
                self.sweep = Some(sweep);
            }
            return Ok(Some(window));
        }
    }

    /// Opens a plan for the next rows, unless there are enough.
    fn advance(&mut self) -> Result<()> {
        let mut input = self.input.clone();
        if let Some(window) = self.next_window()? {
            self.spent += self.count(window)?;
            if self.spent <= self.reading.allowance {
                self.read.push(window);
                self.reading.window.set(&mut input, window);
                self.windowed.open(input);
                self.phase = Phase::Windows;
                return Ok(());
            }
        } else if !self.reading.has_gaps || self.found >= self.reading.limit {
            self.phase = Phase::Idle;
            return Ok(());
        }
        self.whole.open(input);
        self.phase = Phase::Whole(Ranges::new(self.read.drain(..)));
        Ok(())
    }
}

impl Operator for ExtremeRows {
    fn reset(&mut self, _: &Batch) {
        self.phase = Phase::Idle;
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        self.read.clear();
        (self.input, self.floor, self.sweep) = (batch, Some(Id::NULL), None);
        (self.spent, self.found) = (0, 0);
        self.advance()
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        loop {
            match &self.phase {
                Phase::Idle => return Ok(None),
                Phase::Windows => {
                    let Some(batch) = self.windowed.next(cx)? else {
                        self.advance()?;
                        continue;
                    };
                    let weights = (0..batch.len()).map(|row| batch.weight(row));
                    let rows = weights.fold(0, u64::saturating_add);
                    for found in
                        self.sweep.iter_mut().map(|s| &mut s.found).chain([&mut self.found])
                    {
                        *found = found.saturating_add(rows);
                    }
                    return Ok(Some(batch));
                }
                Phase::Whole(read) => {
                    let Some(batch) = self.whole.next(cx)? else { return Ok(None) };
                    let mut new = Vec::new();
                    batch.select(&mut new, |row| !read.contains(batch.get(self.reading.var, row)));
                    return Ok(Some(batch.keep(&new, &self.live)));
                }
            }
        }
    }
}

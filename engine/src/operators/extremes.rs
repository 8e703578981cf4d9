//! Reading a key's index from one end, for ORDER BY with LIMIT, `min` and `max`.
//!
//! The ids of one scale are in the order of their values. The first ten rows of all are among the first
//! ten of each scale, and the rows whose value is on none. So each scale is read in growing windows, until
//! it has given ten rows. The sort or the aggregate that follows does the rest.
//!
//! ```text
//! integers   [1 2 2 5] [7 8 8 9 …] 40 41 …      the first window gave 3 rows, the second 9
//! doubles    [0.5 2.5]                          no more than that
//! others     ["x"^^:t "y"^^:u]                  no order, so all of them
//! ```
//!
//! The dictionary's terms are on scales too, though their ids may be in any order. There a window is a list of
//! ids, which storage gives by their places on the scale.
//!
//! If few values lead to rows, that costs more than the plain plan. Then the plain plan takes over, and
//! leaves out what has been read.

use triskel_ir::Var;
use triskel_storage::{Bounds, Class, Cursor, Id, IdRange, SortedTerms, TermReader};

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
    /// Ids, or the places of some terms.
    places: IdRange,
    terms: Option<SortedTerms>,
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
    /// The scales that are yet to come, and the one that the present window is of if it goes on.
    sweeps: Vec<Sweep>,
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
            sweeps: Vec::new(),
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

    /// The scales that the key has values on.
    fn scales(&mut self, reader: &mut TermReader) -> Result<Vec<Sweep>> {
        let Reading { key, first_window, limit, .. } = self.reading;
        let sweep = |places, terms, is_ordered| {
            let window_rows = if is_ordered { first_window } else { u64::MAX };
            Sweep { places, terms, end: 0, window_rows, found: 0 }
        };
        let (ranges, mut floor, mut sweeps) = (self.reading.ranges.clone(), Id::NULL, Vec::new());
        for range in ranges.as_slice() {
            while floor <= range.last
                && let Some(first) =
                    self.cursor.seek(&[key], floor.max(range.first))?.filter(|id| *id <= range.last)
            {
                let (class, mut last) = (first.class(), first.class().range().last);
                if matches!(class, Class::Iri | Class::String | Class::Tagged | Class::Typed) {
                    let bounds = ranges.bounds().filter(|_| class != Class::Iri).cloned();
                    for terms in reader.sorted(class, key, &bounds.unwrap_or_else(Bounds::all))? {
                        // A list has other keys' terms too. If few are this key's, all of those are quicker.
                        let is_listed = terms.ids().is_none() && terms.owns_span;
                        let listed = reader.count(&terms)?;
                        sweeps.push(
                            match is_listed
                                && self.count(terms.span)? <= listed.saturating_mul(limit).isqrt()
                            {
                                true => sweep(terms.span, None, false),
                                false => sweep(terms.places, Some(terms), terms.is_ordered()),
                            },
                        );
                    }
                } else {
                    last = last.min(range.last);
                    sweeps.push(sweep(
                        IdRange { first, last },
                        None,
                        self.order.place(first).is_some(),
                    ));
                }
                floor = last.successor();
            }
        }
        Ok(sweeps)
    }

    /// About how many rows some places of a scale have.
    fn rows(&mut self, sweep: &Sweep, places: IdRange, reader: &mut TermReader) -> Result<u64> {
        match sweep.terms.map(|terms| terms.at(places)) {
            None => self.count(places),
            Some(terms) => {
                terms.ids().map_or_else(|| Ok(reader.count(&terms)?), |ids| self.count(ids))
            }
        }
    }

    /// The places at one end of a scale that have at least a window's rows and, unless values repeat, not twice
    /// as many. Equal values are not parted.
    fn cut(&mut self, sweep: &Sweep, descending: bool, reader: &mut TermReader) -> Result<IdRange> {
        let (all, rows) = (sweep.places, sweep.window_rows);
        let part = |width: u64| match descending {
            true => IdRange { first: Id::from_bits(all.last.bits() - width), ..all },
            false => IdRange { last: Id::from_bits(all.first.bits() + width), ..all },
        };
        let (mut narrow, mut wide) = (0, all.last.bits() - all.first.bits());
        let mut held = self.rows(sweep, all, reader)?;
        while narrow < wide && held / 2 > rows {
            let middle = narrow.midpoint(wide);
            match self.rows(sweep, part(middle), reader)? {
                count if count < rows => narrow = middle + 1,
                count => (wide, held) = (middle, count),
            }
        }
        let mut ties = |place| {
            sweep.terms.map_or(Ok(IdOrder::ties(place)), |terms| reader.ties(&terms, place))
        };
        let IdRange { first, last } = part(wide);
        Ok(IdRange { first: ties(first)?.first, last: ties(last)?.last }.intersection(all))
    }

    /// The ids of the next window, which may have none. Nothing once there are enough rows, or the allowance
    /// is spent.
    fn next_window(&mut self, reader: &mut TermReader) -> Result<Option<Vec<IdRange>>> {
        while let Some(mut sweep) = self.sweep.take().or_else(|| self.sweeps.pop()) {
            if sweep.found >= self.reading.limit {
                (sweep.end, sweep.found) = (sweep.end + 1, 0);
                sweep.window_rows = self.reading.first_window;
            }
            let Some(&descending) = self.reading.ends.get(sweep.end) else { continue };
            let (window, mut ids) = (self.cut(&sweep, descending, reader)?, Vec::new());
            let expected = self.rows(&sweep, window, reader)?;
            if self.spent + expected <= self.reading.allowance {
                match sweep.terms {
                    Some(terms) => reader.list(&terms.at(window), &mut ids)?,
                    None => ids.push(window),
                }
            }
            let (mut rows, mut kept) = (0, Vec::new());
            for range in Ranges::new(ids).as_slice() {
                let count = self.count(*range)?;
                kept.extend((count > 0).then_some(*range));
                rows += count;
            }
            self.spent += expected.max(rows);
            if window != sweep.places {
                match descending {
                    true => sweep.places.last = Id::from_bits(window.first.bits() - 1),
                    false => sweep.places.first = window.last.successor(),
                }
                sweep.window_rows = sweep.window_rows.saturating_mul(GROWTH);
                self.sweep = Some(sweep);
            }
            return Ok((self.spent <= self.reading.allowance).then_some(kept));
        }
        Ok(None)
    }

    /// Opens a plan for the next rows, unless there are enough.
    fn advance(&mut self, cx: &mut Context) -> Result<()> {
        while let Some(window) = self.next_window(&mut cx.terms.stored)? {
            cx.deadline.check()?;
            if !window.is_empty() {
                self.windowed.open(self.reading.window.each(&self.input, &window));
                self.read.extend(window);
                self.phase = Phase::Windows;
                return Ok(());
            }
        }
        let is_short = self.reading.has_gaps && self.found < self.reading.limit;
        self.phase = Phase::Idle;
        if is_short || self.spent > self.reading.allowance {
            self.whole.open(self.input.clone());
            self.phase = Phase::Whole(Ranges::new(self.read.drain(..)));
        }
        Ok(())
    }
}

impl Operator for ExtremeRows {
    fn reset(&mut self, _: &Batch) {
        self.phase = Phase::Idle;
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        self.read.clear();
        (self.input, self.sweeps, self.sweep) = (batch, self.scales(&mut cx.terms.stored)?, None);
        (self.spent, self.found) = (0, 0);
        self.advance(cx)
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        loop {
            match &self.phase {
                Phase::Idle => return Ok(None),
                Phase::Windows => {
                    let Some(batch) = self.windowed.next(cx)? else {
                        self.advance(cx)?;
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

//! Index nested loops: each row seeks its prefix and reads the range that follows.
//!
//! Where many rows come, [`Follow`] finds their ranges in arrays, and they seek nothing. The
//! others are found together by a [`Locator`].

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, IdRange, MAX_ARITY, Place, Row};

use super::expand::{Expander, Output};
use super::follow::Follow;
use crate::error::Result;
use crate::logical::Repeats;
use crate::plan::{Access, Probe, Step, Window};
use crate::runtime::{Batch, Context, Locator, Ranges, Slot, simd};

/// What is done with the range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Read,
    /// Only its first column is read, so the rows that agree in that become one, with their number
    /// as its weight if repeats count.
    Runs(Repeats),
    /// Nothing reads its columns, so its size becomes the row's weight.
    Count,
    /// Not even its size matters.
    Test,
}

/// What a column that was read must equal.
enum Expected {
    Input(Slot),
    Column(usize),
}

/// The ids of some slots in a row.
#[inline]
pub(super) fn key(slots: &[Slot], input: &Batch, row: usize) -> Row {
    let mut key = [Id::NULL; MAX_ARITY];
    key.iter_mut().zip(slots).for_each(|(id, slot)| *id = slot.get(input, row));
    key
}

/// A range with no more rows than this is read without a look at the detour.
const SHORT: u64 = 32;

/// Another index, with the places that the probe's columns have in it.
struct Detour {
    cursor: Cursor,
    prefix: Vec<Slot>,
    columns: Vec<usize>,
    /// Whether the current row reads it.
    is_taken: bool,
}

pub(super) struct ProbeRows {
    /// One for each index, and which of them is being read.
    cursors: Vec<Cursor>,
    current: usize,
    prefix: Vec<Slot>,
    ranges: Option<Ranges>,
    window: Option<(Window, IdRange)>,
    follow: Option<Follow>,
    detour: Option<Detour>,
    locator: Option<(Var, Locator)>,
    mode: Mode,
    /// The columns to read: those of `vars`, and then those that are only checked.
    columns: Vec<usize>,
    vars: Vec<Var>,
    checks: Vec<(usize, Expected)>,
    /// Whether to drop a row that equals the one before it, and the last row that was kept.
    drops_repeats: bool,
    last: Option<(u32, Row)>,
    key: Row,
    place: Place,
    /// How many of the current cursor's ranges have been selected.
    next_range: usize,
}

impl ProbeRows {
    pub fn new(plan: &Probe, step: &Step, cx: &Context) -> Self {
        let is_checked = |var: Var| plan.checks.iter().any(|check| check.1 == Slot::Var(var));
        let is_read = |var: Var| step.live.contains(&var) || is_checked(var);
        let ignored = step.repeats == Repeats::Ignored;
        let binds =
            plan.binds.iter().filter(|bind| is_read(bind.1) || (plan.has_repeats && !ignored));
        let (mut columns, vars): (Vec<usize>, Vec<Var>) = binds.copied().unzip();
        let mut checks = Vec::new();
        for (column, slot) in &plan.checks {
            let own = vars.iter().position(|var| Slot::Var(*var) == *slot);
            checks.push((columns.len(), own.map_or(Expected::Input(*slot), Expected::Column)));
            columns.push(*column);
        }
        let mode = match columns[..] {
            [] if ignored || (plan.binds.is_empty() && !plan.access.both_ways) => Mode::Test,
            [] => Mode::Count,
            [first]
                if first == plan.access.prefix.len()
                    && checks.is_empty()
                    && plan.binds.len() > 1 =>
            {
                Mode::Runs(step.repeats)
            }
            _ => Mode::Read,
        };
        let whole = plan.window.map(|_| Ranges::new([IdRange::ALL]));
        Self {
            cursors: plan.access.indexes().map(|index| cx.snapshot.cursor(index)).collect(),
            current: 0,
            prefix: plan.access.prefix.clone(),
            ranges: plan.ranges.clone().or(whole),
            window: plan.window.map(|window| (window, IdRange::ALL)),
            follow: Follow::new(plan, mode),
            detour: plan.detour.as_ref().map(|Access { index, prefix, .. }| {
                let place = |column: &usize| {
                    index
                        .columns()
                        .iter()
                        .position(|own| *own == plan.access.index.columns()[*column])
                };
                let (cursor, columns) =
                    (cx.snapshot.cursor(*index), columns.iter().filter_map(place).collect());
                Detour { cursor, prefix: prefix.clone(), columns, is_taken: false }
            }),
            locator: locator(&plan.access),
            drops_repeats: mode == Mode::Read
                && (plan.has_repeats || (ignored && vars.len() < plan.binds.len())),
            mode,
            columns,
            vars,
            checks,
            last: None,
            key: Row::default(),
            place: Place::UNKNOWN,
            next_range: 0,
        }
    }

    /// Selects the row's next range, and tells whether there was one.
    #[inline]
    fn select(&mut self) -> Result<bool> {
        let ranges = self.ranges.as_ref().map(Ranges::as_slice);
        if self.next_range == ranges.map_or(1, <[_]>::len) {
            if self.next_range == 0 || self.current + 1 == self.cursors.len() {
                return Ok(false);
            }
            (self.current, self.next_range) = (self.current + 1, 0);
        }
        let (cursor, prefix) = (&mut self.cursors[self.current], &self.key[..self.prefix.len()]);
        let confined =
            |range: IdRange| self.window.map_or(range, |(_, ids)| range.intersection(ids));
        // Among many ranges, it skips those that have no rows.
        if let Some(ranges) = ranges.filter(|ranges| ranges.len() > Ranges::FEW) {
            let rest = confined(IdRange { first: ranges[self.next_range].first, ..IdRange::ALL });
            let next =
                cursor.seek_at(self.place, prefix, rest.first)?.filter(|id| *id <= rest.last);
            let skipped =
                next.map_or(ranges.len(), |id| ranges.partition_point(|range| range.last < id));
            self.next_range = skipped.min(ranges.len() - 1);
        }
        cursor.select_at(
            self.place,
            prefix,
            ranges.map(|ranges| confined(ranges[self.next_range])),
        )?;
        self.next_range += 1;
        Ok(true)
    }

    /// The number of rows in what is left of the row's ranges, or for a test at least one if any.
    fn count(&mut self) -> Result<u64> {
        let mut count = 0;
        loop {
            let cursor = &mut self.cursors[self.current];
            count += if self.mode == Mode::Test {
                cursor.read(&[], &mut [], 1)? as u64
            } else {
                cursor.count()?
            };
            if (self.mode == Mode::Test && count > 0) || !self.select()? {
                return Ok(count);
            }
        }
    }
}

/// For an access to one index that has a variable after its constants, that and what finds its ids.
pub(super) fn locator(access: &Access) -> Option<(Var, Locator)> {
    let constants = access.constants();
    let key = access.prefix.get(constants.len())?.var()?;
    (!access.both_ways).then(|| (key, Locator::new(constants)))
}

impl Expander for ProbeRows {
    fn vars(&self) -> Vec<Var> {
        self.vars.clone()
    }

    fn restart(&mut self) {
        self.last = None;
        self.follow.iter_mut().for_each(Follow::restart);
        self.locator.iter_mut().for_each(|(_, locator)| locator.restart());
    }

    #[inline]
    fn run(
        &mut self,
        input: &Batch,
        mut row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<usize> {
        let end = out.origins.len() + room;
        loop {
            if let Some(follow) = &mut self.follow {
                row = follow.run(input, row, end - out.origins.len(), out, cx)?;
            }
            let Some((key, locator)) = self.locator.as_mut().filter(|_| out.origins.len() < end)
            else {
                return Ok(row);
            };
            let unpacked = self.follow.as_ref().map(Follow::pages);
            let is_wanted = |_, key| unpacked.is_none_or(|pages| !pages.has(key));
            locator.reach((input.column(*key), row), &mut self.cursors[0], is_wanted)?;
            let next = locator.skip(row);
            if next == row || locator.place(next) != Place::UNKNOWN {
                return Ok(next);
            }
            row = next;
        }
    }

    #[inline]
    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        (self.key, self.current, self.next_range) = (key(&self.prefix, input, row), 0, 0);
        self.place =
            self.locator.as_ref().map_or(Place::UNKNOWN, |(_, locator)| locator.place(row));
        if let Some((window, ids)) = &mut self.window {
            *ids = window.get(input, row);
        }
        if let Some(Detour { cursor, prefix, is_taken, .. }) = &mut self.detour {
            let (own, prefix) = (&mut self.cursors[0], &key(prefix, input, row)[..prefix.len()]);
            own.select_at(self.place, &self.key[..self.prefix.len()], None)?;
            let rows = own.count()?;
            *is_taken = (rows > SHORT || cx.is_eager)
                && cursor.select(prefix).and_then(|()| cursor.count())? < rows;
            if *is_taken {
                cursor.select(prefix)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn fill(
        &mut self,
        _: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        _: &mut Context,
    ) -> Result<bool> {
        if let Some(Detour { cursor, columns, is_taken: true, .. }) = &mut self.detour {
            out.columns.resize_with(columns.len(), Vec::new);
            let count = cursor.read(columns, &mut out.columns, room)?;
            out.origins.resize(out.origins.len() + count, row as u32);
            return Ok(count == room);
        }
        if self.next_range == 0 && !self.select()? {
            return Ok(false);
        }
        let cursor = &mut self.cursors[self.current];
        match self.mode {
            Mode::Read => {
                out.columns.resize_with(self.columns.len(), Vec::new);
                let count = cursor.read(&self.columns, &mut out.columns, room)?;
                out.origins.resize(out.origins.len() + count, row as u32);
                Ok(count == room || self.select()?)
            }
            Mode::Runs(repeats) => {
                let runs = (&mut out.columns[0], &mut out.factors);
                let has_more = cursor.read_runs(self.columns[0], runs, room)?;
                out.origins.resize(out.columns[0].len(), row as u32);
                if repeats == Repeats::Ignored {
                    out.factors.clear();
                }
                Ok(has_more || self.select()?)
            }
            Mode::Count | Mode::Test => {
                let count = self.count()?;
                if count > 0 {
                    out.origins.push(row as u32);
                    out.factors.extend((self.mode == Mode::Count).then_some(count));
                }
                Ok(false)
            }
        }
    }

    fn complete(&mut self, input: &Batch, out: &mut Output) {
        let holds_for_all =
            |(column, expected): &(usize, Expected)| match (expected, out.columns.get(*column)) {
                (Expected::Input(Slot::Const(wanted)), Some(ids)) => {
                    simd::all(ids, |id| id == *wanted)
                }
                _ => false,
            };
        if !self.drops_repeats && self.checks.iter().all(holds_for_all) {
            return;
        }
        out.retain(|out, row| {
            let origin = out.origins[row];
            let ids: Row = std::array::from_fn(|at| {
                out.columns.get(at).map_or(Id::NULL, |column| column[row])
            });
            let passes = self.checks.iter().all(|(column, expected)| match expected {
                Expected::Input(slot) => ids[*column] == slot.get(input, origin as usize),
                Expected::Column(other) => ids[*column] == ids[*other],
            });
            passes
                && !(self.drops_repeats && self.last.replace((origin, ids)) == Some((origin, ids)))
        });
    }
}

//! Index nested loops: each row seeks its prefix and reads the range that follows.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, IdRange, MAX_ARITY, Row};

use super::expand::{Expander, Output};
use crate::error::Result;
use crate::logical::{Repeats, Slot};
use crate::plan::{Probe, Step};
use crate::runtime::{Batch, Context};

/// What is done with the range.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Read,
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

pub(super) struct ProbeRows {
    cursor: Cursor,
    prefix: Vec<Slot>,
    ranges: Option<Vec<IdRange>>,
    mode: Mode,
    /// The columns to read: those of `vars`, and then those that are only checked.
    columns: Vec<usize>,
    vars: Vec<Var>,
    checks: Vec<(usize, Expected)>,
    /// Whether to drop a row that equals the one before it, and the last row that was kept.
    drops_repeats: bool,
    last: Option<(u32, Row)>,
    key: Row,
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
            [] if ignored || plan.binds.is_empty() => Mode::Test,
            [] => Mode::Count,
            _ => Mode::Read,
        };
        Self {
            cursor: cx.snapshot.cursor(plan.access.index),
            prefix: plan.access.prefix.clone(),
            ranges: plan.ranges.as_ref().map(|ranges| ranges.as_slice().to_vec()),
            drops_repeats: mode == Mode::Read
                && (plan.has_repeats || (ignored && vars.len() < plan.binds.len())),
            mode,
            columns,
            vars,
            checks,
            last: None,
            key: Row::default(),
            next_range: 0,
        }
    }

    /// Selects the row's next range, and tells whether there was one.
    #[inline]
    fn select(&mut self) -> Result<bool> {
        let prefix = &self.key[..self.prefix.len()];
        match &self.ranges {
            None if self.next_range == 0 => self.cursor.select(prefix)?,
            Some(ranges) if self.next_range < ranges.len() => {
                self.cursor.select_range(prefix, ranges[self.next_range])?
            }
            _ => return Ok(false),
        }
        self.next_range += 1;
        Ok(true)
    }
}

impl Expander for ProbeRows {
    fn vars(&self) -> Vec<Var> {
        self.vars.clone()
    }

    fn restart(&mut self) {
        self.last = None;
    }

    #[inline]
    fn start(&mut self, input: &Batch, row: usize, _: &mut Context) -> Result<()> {
        (self.key, self.next_range) = (key(&self.prefix, input, row), 0);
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
        if self.next_range == 0 && !self.select()? {
            return Ok(false);
        }
        if self.mode == Mode::Read {
            out.columns.resize_with(self.columns.len(), Vec::new);
            let count = self.cursor.read(&self.columns, &mut out.columns, room)?;
            out.origins.resize(out.origins.len() + count, row as u32);
            return Ok(count == room || self.select()?);
        }
        let mut count = 0;
        loop {
            count += if self.mode == Mode::Test {
                self.cursor.read(&[], &mut [], 1)? as u64
            } else {
                self.cursor.count()?
            };
            if (self.mode == Mode::Test && count > 0) || !self.select()? {
                break;
            }
        }
        if count > 0 {
            out.origins.push(row as u32);
            out.factors.extend((self.mode == Mode::Count).then_some(count));
        }
        Ok(false)
    }

    fn complete(&mut self, input: &Batch, out: &mut Output) {
        if self.checks.is_empty() && !self.drops_repeats {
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

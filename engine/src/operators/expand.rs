//! The frame of every operator that turns each row into any number of longer rows.

use triskel_ir::{Value, Var};
use triskel_storage::Id;

use super::Operator;
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, BatchSize, Context, PADDING, Slot};

/// A batch in the making.
#[derive(Default)]
pub(super) struct Output {
    /// For each row, the input row that it extends.
    pub origins: Vec<u32>,
    /// A column for each of the expander's variables.
    pub columns: Vec<Vec<Id>>,
    /// What to multiply each row's weight by. Empty if that is always one.
    pub factors: Vec<u64>,
}

impl Output {
    /// Drops the rows for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(&Self, usize) -> bool) {
        let kept: Vec<bool> = (0..self.origins.len()).map(|row| keep(self, row)).collect();
        fn apply<T>(items: &mut Vec<T>, kept: &[bool]) {
            let mut kept = kept.iter();
            items.retain(|_| kept.next() == Some(&true));
        }
        apply(&mut self.origins, &kept);
        apply(&mut self.factors, &kept);
        self.columns.iter_mut().for_each(|column| apply(column, &kept));
    }
}

/// Lists the extensions of rows.
pub(super) trait Expander: Send {
    /// The variable of each of its columns.
    fn vars(&self) -> Vec<Var>;

    /// Extends as many whole rows from one on as it can do quickly, within about `room` extensions.
    /// Returns the row at which it has stopped.
    #[inline]
    fn run(
        &mut self,
        _: &Batch,
        row: usize,
        _room: usize,
        _: &mut Output,
        _: &mut Context,
    ) -> Result<usize> {
        Ok(row)
    }

    /// Starts on a row.
    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()>;

    /// Adds up to `room` extensions of the row, and tells whether there may be more.
    fn fill(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<bool>;

    /// Has the last word on a batch.
    fn complete(&mut self, _input: &Batch, _out: &mut Output) {}

    /// Learns that a new input batch has come.
    fn restart(&mut self) {}

    /// See [`Operator::holds_terms`].
    fn holds_terms(&self) -> bool {
        false
    }
}

/// The operator around an [`Expander`].
pub(super) struct Expand<E> {
    expander: E,
    vars: Vec<Var>,
    /// The live variables that come from the input.
    carried: Vec<Var>,
    input: Batch,
    row: usize,
    started: bool,
    size: BatchSize,
}

impl<E: Expander + 'static> Expand<E> {
    pub fn boxed(expander: E, step: &Step) -> Box<dyn Operator> {
        let vars = expander.vars();
        let carried = step.live.iter().copied().filter(|var| !vars.contains(var)).collect();
        Box::new(Self {
            expander,
            vars,
            carried,
            input: Batch::default(),
            row: 0,
            started: false,
            size: BatchSize::default(),
        })
    }
}

impl<E: Expander> Operator for Expand<E> {
    fn reset(&mut self, _: &Batch) {
        self.input = Batch::default();
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        (self.input, self.row, self.started) = (batch, 0, false);
        self.expander.restart();
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        self.expander.holds_terms()
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if self.row >= self.input.len() {
            return Ok(None);
        }
        let size = self.size.next();
        // The first batches may be all that there is, and later ones mostly fill up.
        let expected = if size < BatchSize::LARGEST {
            size.min(self.input.len().max(64))
        } else {
            size + PADDING
        };
        let columns = self.vars.iter().map(|_| Vec::with_capacity(expected)).collect();
        let mut out =
            Output { origins: Vec::with_capacity(expected), columns, factors: Vec::new() };
        while self.row < self.input.len() && out.origins.len() < size {
            if !self.started {
                let room = size - out.origins.len();
                self.row = self.expander.run(&self.input, self.row, room, &mut out, cx)?;
                if self.row == self.input.len() || out.origins.len() >= size {
                    break;
                }
                self.expander.start(&self.input, self.row, cx)?;
            }
            self.started = self.expander.fill(
                &self.input,
                self.row,
                size - out.origins.len(),
                &mut out,
                cx,
            )?;
            self.row += usize::from(!self.started);
            cx.deadline.tick()?;
        }
        self.expander.complete(&self.input, &mut out);
        let is_one_for_one = self.row == self.input.len()
            && out.origins.len() == self.row
            && (0..).zip(&out.origins).fold(true, |all, (row, origin)| all & (row == *origin));
        let mut batch = if is_one_for_one {
            self.input.narrow(&self.carried);
            std::mem::take(&mut self.input)
        } else {
            self.input.gather(&out.origins, &self.carried)
        };
        self.vars.iter().zip(out.columns).for_each(|(var, column)| batch.set(*var, column));
        batch.scale(&out.factors)?;
        if self.row >= self.input.len() {
            // A long plan would otherwise hold a batch for each of its steps.
            self.input = Batch::default();
        }
        Ok(Some(batch))
    }
}

/// The id that a variable gets from two rows, unless they disagree.
#[inline]
pub(super) fn merge(a: Id, b: Id) -> Option<Id> {
    if a.is_null() { Some(b) } else { (b.is_null() || a == b).then_some(a) }
}

/// Where a [`Listed`] gets its rows.
enum Listing {
    Constant,
    PartsOf(Slot),
}

/// Joins each row with a short list of rows: VALUES, and the parts of a triple term.
pub(super) struct Listed {
    listing: Listing,
    slots: Vec<Slot>,
    /// The rows of the list, one after another, and how many there are.
    ids: Vec<Id>,
    count: usize,
    at: usize,
}

impl Listed {
    pub fn values(vars: &[Var], rows: &[Vec<Id>]) -> Self {
        let slots = vars.iter().copied().map(Slot::Var).collect();
        Self { listing: Listing::Constant, slots, ids: rows.concat(), count: rows.len(), at: 0 }
    }

    pub fn unpack([term, parts @ ..]: [Slot; 4]) -> Self {
        Self { listing: Listing::PartsOf(term), slots: parts.into(), ..Self::values(&[], &[]) }
    }
}

impl Expander for Listed {
    fn vars(&self) -> Vec<Var> {
        self.slots.iter().filter_map(|slot| slot.var()).collect()
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        self.at = 0;
        let values = match &self.listing {
            Listing::Constant => return Ok(()),
            Listing::PartsOf(term) => match cx.terms.value(term.get(input, row))? {
                Value::Triple(parts) => Vec::from(*parts),
                _ => Vec::new(),
            },
        };
        self.ids = values.into_iter().map(|value| cx.terms.intern(value)).collect::<Result<_>>()?;
        self.count = self.ids.len() / self.slots.len();
        Ok(())
    }

    fn fill(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        _: &mut Context,
    ) -> Result<bool> {
        let (end, width) = (self.count.min(self.at + room), self.slots.len());
        for at in std::mem::replace(&mut self.at, end)..end {
            let cells = self.slots.iter().zip(&self.ids[at * width..][..width]);
            let agrees = cells.clone().enumerate().all(|(place, (slot, id))| {
                merge(slot.get(input, row), *id).is_some()
                    && cells.clone().take(place).all(|c| c.0 != slot || c.1 == id)
            });
            if agrees {
                out.origins.push(row as u32);
                for (column, (slot, id)) in
                    out.columns.iter_mut().zip(cells.filter(|cell| cell.0.var().is_some()))
                {
                    column.push(merge(slot.get(input, row), *id).unwrap_or_default());
                }
            }
        }
        Ok(end < self.count)
    }
}

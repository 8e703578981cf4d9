//! The kernels of aggregates. The grouping operator finds each row's group, and sees to DISTINCT.

use std::borrow::Cow;

use triskel_storage::Id;

use crate::error::Result;
use crate::runtime::{Charge, Context, Datum};

/// An aggregate's arguments in one row.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    columns: &'a [Cow<'a, [Id]>],
    row: usize,
    /// How many rows this one stands for.
    pub times: u64,
}

impl Arguments<'_> {
    /// How many the call has.
    pub fn count(self) -> usize {
        self.columns.len()
    }

    /// The argument at a position, or null if the call has none there.
    #[inline]
    pub fn get(self, position: usize) -> Id {
        self.columns.get(position).map_or(Id::NULL, |column| column[self.row])
    }
}

/// What an aggregate keeps for one group.
pub trait State: Clone + Send + 'static {
    /// Takes in a row. What it keeps of that must be added to the charge.
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()>;

    /// The result, once all rows are in.
    fn finish(self, cx: &mut Context) -> Result<Datum<'static>>;
}

/// An aggregate in all groups, a batch at a time.
pub(crate) trait Accumulator: Send {
    /// About the bytes that it holds for one group.
    fn group_bytes(&self) -> usize;

    fn resize(&mut self, groups: usize);

    /// Takes in some columns of rows, with any weights. They are of one group unless theirs are given.
    fn add(
        &mut self,
        rows: (&[Cow<'_, [Id]>], usize, &[u64]),
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()>;

    /// Each group's result. It leaves no group.
    fn finish(&mut self, cx: &mut Context) -> Result<Vec<Id>>;
}

/// The state of a new group, and that of each group so far.
pub(super) struct States<S>(pub S, pub Vec<S>);

impl<S: State> Accumulator for States<S> {
    fn group_bytes(&self) -> usize {
        2 * size_of::<S>()
    }

    fn resize(&mut self, groups: usize) {
        self.1.resize(groups, self.0.clone());
        if groups == 0 {
            self.1.shrink_to_fit();
        }
    }

    fn add(
        &mut self,
        (columns, len, weights): (&[Cow<'_, [Id]>], usize, &[u64]),
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        for row in 0..len {
            let arguments =
                Arguments { columns, row, times: weights.get(row).copied().unwrap_or(1) };
            self.1[groups.map_or(0, |groups| groups[row] as usize)].add(arguments, charge, cx)?;
        }
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context) -> Result<Vec<Id>> {
        let result = |state: S| cx.deadline.tick().and_then(|()| state.finish(cx)?.into_id(cx));
        self.1.drain(..).map(result).collect()
    }
}

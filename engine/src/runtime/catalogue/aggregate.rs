//! The kernels of aggregates. The grouping operator finds each row's group, and sees to DISTINCT.

use std::borrow::Cow;

use triskel_storage::{Id, TermReader, prefetch_any};

use crate::error::Result;
use crate::runtime::{Charge, Context, Datum};

/// States that take more bytes than this are fetched into the cache so many rows ahead.
const CACHED_BYTES: usize = 256 << 10;
const AHEAD: usize = 24;

/// An aggregate's arguments in one row.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    columns: &'a [Cow<'a, [Id]>],
    row: usize,
    first: Id,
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
        match position {
            0 => self.first,
            _ => self.columns.get(position).map_or(Id::NULL, |column| column[self.row]),
        }
    }
}

/// What an aggregate keeps for one group.
pub trait State: Clone + Send + 'static {
    /// Whether it reads the term of each row's first argument, which is then fetched ahead.
    const READS_TERMS: bool = false;

    /// Takes in a row. What it keeps of that must be added to the charge, and an id that it keeps
    /// must be given to `cx.terms.keep`.
    fn add(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()>;

    /// Takes in the first argument of many rows at once if it can, and tells whether it has. Without
    /// weights each row counts once.
    fn add_column(&mut self, _ids: &[Id], _weights: &[u64]) -> bool {
        false
    }

    /// The result, once all rows are in.
    fn finish(self, cx: &mut Context) -> Result<Datum<'static>>;

    /// For a divisible aggregate: a value and a count that stand for the rows so far.
    fn partial(self, cx: &mut Context) -> Result<(Datum<'static>, u64)> {
        Ok((self.finish(cx)?, 1))
    }

    /// Takes in those, as a row's argument and its times.
    fn merge(&mut self, row: Arguments<'_>, charge: &mut Charge, cx: &mut Context) -> Result<()> {
        self.add(row, charge, cx)
    }
}

/// Some columns, the number of their rows, and the weights of those unless all are one.
type Rows<'a> = (&'a [Cow<'a, [Id]>], usize, &'a [u64]);

/// An aggregate in all groups, a batch at a time.
pub(crate) trait Accumulator: Send {
    /// About the bytes that it holds for one group.
    fn group_bytes(&self) -> usize;

    fn resize(&mut self, groups: usize);

    /// Takes in some rows. They are of one group unless theirs are given.
    fn add(
        &mut self,
        rows: Rows<'_>,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()>;

    /// The same for partial results, whose counts are the weights.
    fn merge(
        &mut self,
        rows: Rows<'_>,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()>;

    /// Each group's result, which is a partial one if there is a place for the counts. It leaves no group.
    fn finish(&mut self, counts: Option<&mut Vec<u64>>, cx: &mut Context) -> Result<Vec<Id>>;
}

/// The state of a new group, and that of each group so far.
pub(super) struct States<S>(pub S, pub Vec<S>);

impl<S> States<S> {
    #[inline(always)]
    fn each(
        &mut self,
        (columns, len, weights): Rows<'_>,
        groups: Option<&[u32]>,
        mut take: impl FnMut(&mut S, Arguments<'_>) -> Result<()>,
    ) -> Result<()> {
        let (states, first) = (&mut self.1[..], columns.first().map_or(&[][..], |ids| ids));
        let coming = groups.filter(|_| size_of_val(states) > CACHED_BYTES).unwrap_or_default();
        for row in 0..len {
            if let Some(state) = coming.get(row + AHEAD).and_then(|at| states.get(*at as usize)) {
                prefetch_any(state);
            }
            let (first, times) = (
                first.get(row).copied().unwrap_or_default(),
                weights.get(row).copied().unwrap_or(1),
            );
            let state = &mut states[groups.map_or(0, |groups| groups[row] as usize)];
            take(state, Arguments { columns, row, first, times })?;
        }
        Ok(())
    }
}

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
        rows: Rows<'_>,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        let first = rows.0.first().map_or(&[][..], |ids| ids);
        if groups.is_none() && self.1[0].add_column(first, rows.2) {
            return Ok(());
        }
        self.each(rows, groups, |state, row| {
            if S::READS_TERMS && row.row % TermReader::PREFETCHED == 0 {
                cx.terms
                    .stored
                    .prefetch(&first[row.row..first.len().min(row.row + TermReader::PREFETCHED)]);
            }
            state.add(row, charge, cx)
        })
    }

    fn merge(
        &mut self,
        rows: Rows<'_>,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        self.each(rows, groups, |state, row| state.merge(row, charge, cx))
    }

    fn finish(&mut self, mut counts: Option<&mut Vec<u64>>, cx: &mut Context) -> Result<Vec<Id>> {
        let mut ids = Vec::with_capacity(self.1.len());
        for state in self.1.drain(..) {
            cx.deadline.tick()?;
            let result = match &mut counts {
                Some(counts) => state.partial(cx).inspect(|partial| counts.push(partial.1))?.0,
                None => state.finish(cx)?,
            };
            ids.push(result.into_id(cx)?);
        }
        Ok(ids)
    }
}

//! A probe's rows answered from an [`Adjacency`], many at a time.

use triskel_ir::Var;

use super::expand::Output;
use super::intersector::occurrences;
use super::probe::Mode;
use crate::error::Result;
use crate::plan::Probe;
use crate::runtime::{Adjacency, Batch, Content, Context, Pages, Shape, Slot};

pub(super) struct Follow {
    adjacency: Adjacency,
    key: Var,
    /// What is looked for in the key's list, if the probe binds nothing.
    sought: Option<Var>,
    mode: Mode,
    /// Whether the adjacency has been told of the current batch.
    is_announced: bool,
}

impl Follow {
    /// One for a probe that has constants, then a key, and then one more column at most.
    pub fn new(plan: &Probe, mode: Mode) -> Option<Self> {
        let constants = plan.access.constants();
        let (key, sought) = match (&plan.access.prefix[constants.len()..], plan.binds.len()) {
            _ if !plan.checks.is_empty() => return None,
            ([Slot::Var(key)], 0 | 1) => (*key, None),
            ([Slot::Var(key), Slot::Var(sought)], 0) => (*key, Some(*sought)),
            _ => return None,
        };
        if plan.binds.first().is_some_and(|bind| bind.0 != plan.access.prefix.len()) {
            return None;
        }
        let needs_ids = mode == Mode::Read || sought.is_some() || plan.ranges.is_some();
        let shape = Shape {
            indexes: plan.access.indexes().collect(),
            constants,
            content: if needs_ids { Content::List } else { Content::Count },
            ranges: plan.ranges.clone(),
        };
        Some(Self { adjacency: Adjacency::new(shape), key, sought, mode, is_announced: false })
    }

    pub fn restart(&mut self) {
        self.is_announced = false;
    }

    #[inline]
    pub fn pages(&self) -> Pages<'_> {
        self.adjacency.pages()
    }

    /// Extends rows from one on for as long as their pages are unpacked and their lists fit the
    /// room. Returns the row at which it has stopped.
    #[inline]
    pub fn run(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<usize> {
        let (keys, end) = (input.column(self.key), out.origins.len() + room);
        let mut row = self.extend(input, row, end, out);
        if !self.is_announced && keys.get(row).is_some_and(|key| !self.adjacency.pages().has(*key))
        {
            self.is_announced = true;
            self.adjacency.expect(&keys[row..], 1, cx)?;
            row = self.extend(input, row, end, out);
        }
        Ok(row)
    }

    #[inline]
    fn extend(&self, input: &Batch, row: usize, end: usize, out: &mut Output) -> usize {
        let (keys, pages) = (input.column(self.key), self.adjacency.pages());
        let weighs = self.mode == Mode::Count;
        match self.sought.map(|var| input.column(var)) {
            None if self.mode == Mode::Read => {
                pages.read(keys, row, end, (&mut out.origins, &mut out.columns[0]))
            }
            None => pages.in_runs(keys, row, |keys, from| {
                let mut length = pages.lengths();
                count(keys.len(), from, weighs, out, |row| length(keys[row]))
            }),
            Some(sought) => pages.in_runs(keys, row, |keys, from| {
                count(keys.len(), from, weighs, out, |row| {
                    Some(occurrences(pages.list(keys[row])?, sought[row]))
                })
            }),
        }
    }
}

/// It writes first and then cuts back, which leaves no branch to mispredict.
#[inline(always)]
fn count(
    rows: usize,
    from: usize,
    weighs: bool,
    out: &mut Output,
    mut matches: impl FnMut(usize) -> Option<usize>,
) -> usize {
    let before = out.origins.len();
    out.origins.resize(before + rows - from, 0);
    let weighed = out.factors.len();
    out.factors.resize(weighed + rows - from, 0);
    let (origins, factors) = (&mut out.origins[before..], &mut out.factors[weighed..]);
    let (mut row, mut kept) = (from, 0);
    while row < rows
        && let Some(count) = matches(row)
    {
        (origins[kept], factors[kept]) = (row as u32, count as u64);
        (row, kept) = (row + 1, kept + usize::from(count > 0));
    }
    out.origins.truncate(before + kept);
    out.factors.truncate(if weighs { weighed + kept } else { 0 });
    row
}

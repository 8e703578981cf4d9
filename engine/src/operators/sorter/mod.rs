//! A stable sort of any number of rows, which ORDER BY, DISTINCT and grouping share.
//!
//! Rows that fit are sorted in memory: each key's ids are ranked, and the rows are then sorted by
//! integers. Otherwise they go to the disk in sorted runs, which are merged.

mod cutoff;
mod merger;
mod ranks;

use std::cmp::Ordering;
use std::ops::Range;

use triskel_ir::{Rules, Var};

use crate::error::Result;
use crate::runtime::{Batch, BatchSize, Charge, Context, Deadline, Spool};
use crate::values::IdOrder;
pub(super) use cutoff::Cutoff;
use merger::Merger;

/// How many runs are merged at once.
const FAN_IN: usize = 16;
/// So many items are sorted without a look at the clock.
const MOST_UNWATCHED: usize = 1 << 19;

/// A variable, whether it descends, and the rules that order its values. Without rules its ids are
/// taken as numbers, which only brings equal ones together.
pub(super) type Key = (Var, bool, Option<Rules>);

/// What is sorted, and by what.
#[derive(Clone)]
struct Layout {
    keys: Vec<Key>,
    vars: Vec<Var>,
    id_order: IdOrder,
}

enum Output {
    /// The held rows in order, and how many have been handed out.
    Held(Vec<u32>, usize),
    Merged(Box<Merger>),
}

pub(super) struct Sorter {
    layout: Layout,
    /// Rows past this many will not be asked for.
    limit: usize,
    /// The most bytes that it holds, however much room the query has.
    most_bytes: usize,
    rows: Batch,
    /// The runs in order of arrival, each with how often its rows have been merged.
    runs: Vec<(u32, Spool)>,
    /// The most rows of one run. It falls if the values of their keys turn out not to fit.
    run_rows: usize,
    /// The most rows of a batch on the disk, so that a merge can hold one of each run.
    batch_rows: usize,
    output: Output,
    charge: Charge,
}

/// Sorts in pieces, between which the query can be stopped.
fn sort_watched<T>(
    items: &mut [T],
    order: &impl Fn(&T, &T) -> Ordering,
    deadline: &mut Deadline,
) -> Result<()> {
    if items.len() <= MOST_UNWATCHED {
        items.sort_unstable_by(order);
        return deadline.tick();
    }
    if !items.is_sorted_by(|a, b| order(a, b).is_le()) {
        let (lower, _, upper) = items.select_nth_unstable_by(items.len() / 2, order);
        for half in [lower, upper] {
            deadline.check()?;
            sort_watched(half, order, deadline)?;
        }
    }
    Ok(())
}

impl Sorter {
    /// A sorter that keeps the keys and some more variables.
    pub fn new(keys: Vec<Key>, vars: &[Var], limit: Option<usize>, cx: &Context) -> Self {
        let mut vars = Vec::from_iter(vars.iter().copied().chain(keys.iter().map(|key| key.0)));
        vars.sort_unstable();
        vars.dedup();
        let id_order = match keys.first().and_then(|key| key.2) {
            Some(rules) if keys.iter().all(|key| key.2 == Some(rules)) => {
                IdOrder::under(rules, &cx.snapshot)
            }
            _ => IdOrder::new(&cx.snapshot),
        };
        Self {
            layout: Layout { keys, vars, id_order },
            limit: limit.unwrap_or(usize::MAX),
            most_bytes: usize::MAX,
            rows: Batch::default(),
            runs: Vec::new(),
            run_rows: i32::MAX as usize,
            batch_rows: BatchSize::LARGEST,
            output: Output::Held(Vec::new(), 0),
            charge: cx.budget.charge(),
        }
    }

    /// A sorter by the ids of some variables.
    pub fn by_ids(keys: &[Var], vars: &[Var], cx: &Context) -> Self {
        Self::new(keys.iter().map(|var| (*var, false, None)).collect(), vars, None, cx)
    }

    /// The same sorter, which holds at most so many bytes.
    pub fn within(self, most_bytes: usize) -> Self {
        Self { most_bytes, ..self }
    }

    pub fn vars(&self) -> &[Var] {
        &self.layout.vars
    }

    /// Whether it holds so many more rows than its limit that cutting them back pays.
    pub fn is_piling_up(&self) -> bool {
        self.rows.len() > self.limit.saturating_mul(2).max(1024)
    }

    pub fn clear(&mut self) {
        (self.rows, self.output) = (Batch::default(), Output::Held(Vec::new(), 0));
        self.runs.clear();
        self.charge.release();
    }

    pub fn push(&mut self, batch: &Batch, cx: &mut Context) -> Result<()> {
        self.layout.vars.iter().for_each(|var| cx.terms.locals.keep_all(batch.column(*var)));
        self.rows.append(batch, &self.layout.vars);
        let needed = self.rows.memory() + self.rows.len() * self.working_bytes();
        let room = cx.budget.share(self.charge.bytes()).min(self.most_bytes);
        if needed > room || self.rows.len() > i32::MAX as usize {
            self.spill(cx)?;
        }
        self.charge.set(self.rows.memory())
    }

    /// What ordering takes for each row, apart from the values of its keys.
    fn working_bytes(&self) -> usize {
        20 + 8 * self.layout.keys.len()
    }

    /// The places of some held rows in order, up to the limit, unless ranking them takes too much.
    fn order(&self, rows: Range<usize>, cx: &mut Context) -> Result<Option<Vec<u32>>> {
        let (mut charge, start) = (cx.budget.charge(), rows.start as u32);
        if rows.len() <= 1 {
            return Ok(Some(rows.map(|row| row as u32).collect()));
        }
        if rows.len() * self.working_bytes() > cx.budget.share(0) {
            return Ok(None);
        }
        charge.set(rows.len() * self.working_bytes())?;
        let mut columns = Vec::new();
        for (var, descending, rules) in &self.layout.keys {
            let ids = &self.rows.column(*var)[rows.clone()];
            let column = match rules {
                Some(rules) => ranks::ranks(ids, *rules, self.layout.id_order, cx)?,
                None => Some(ids.iter().map(|id| id.bits()).collect()),
            };
            let Some(mut column) = column else { return Ok(None) };
            column.iter_mut().filter(|_| *descending).for_each(|rank| *rank = !*rank);
            columns.push(column);
            cx.deadline.check()?;
        }
        let first = |row: u32| columns.first().map_or(0, |column| column[row as usize]);
        let mut order = Vec::from_iter((0..rows.len() as u32).map(|row| (first(row), row)));
        if self.limit < order.len() / 2 {
            let last = order.select_nth_unstable(self.limit).1.0;
            order.retain(|entry| entry.0 <= last);
        }
        sort_watched(&mut order, &Ord::cmp, &mut cx.deadline)?;
        let later = |row: u32| columns.iter().skip(1).map(move |column| column[row as usize]);
        let by_later = |a: &(u64, u32), b: &(u64, u32)| later(a.1).cmp(later(b.1)).then(a.cmp(b));
        for ties in order.chunk_by_mut(|a, b| a.0 == b.0).filter(|_| columns.len() > 1) {
            sort_watched(ties, &by_later, &mut cx.deadline)?;
        }
        Ok(Some(order.into_iter().map(|entry| start + entry.1).take(self.limit).collect()))
    }

    /// Keeps only those of the held rows that are within the limit, in order, or else spills them.
    /// If there are enough, the last is the cutoff.
    pub fn cut_back(&mut self, cx: &mut Context) -> Result<Option<Cutoff>> {
        let Some(order) = self.order(0..self.rows.len(), cx)? else {
            return self.spill(cx).map(|()| None);
        };
        let cutoff = self.cutoff_of(&order, cx)?;
        self.rows = self.rows.gather(&order, &self.layout.vars);
        self.charge.set(self.rows.memory()).map(|()| cutoff)
    }

    /// The cutoff of all the input, just after it has ended, unless rows have gone to the disk.
    pub fn final_cutoff(&self, cx: &mut Context) -> Result<Option<Cutoff>> {
        let Output::Held(order, _) = &self.output else { return Ok(None) };
        self.cutoff_of(order, cx)
    }

    fn cutoff_of(&self, order: &[u32], cx: &mut Context) -> Result<Option<Cutoff>> {
        let last = order.last().filter(|_| order.len() == self.limit);
        last.map_or(Ok(None), |last| Cutoff::at(&self.rows, *last as usize, &self.layout, cx))
    }

    /// Moves the held rows to the disk.
    fn spill(&mut self, cx: &mut Context) -> Result<()> {
        if self.runs.is_empty() {
            let row = 8 * (self.layout.vars.len() + 1);
            let rows = cx.budget.share(self.charge.bytes()) / (4 * FAN_IN * row);
            self.batch_rows = rows.clamp(2, BatchSize::LARGEST);
        }
        let mut from = 0;
        while from < self.rows.len() {
            let to = self.rows.len().min(from + self.run_rows);
            let Some(order) = self.order(from..to, cx)? else {
                self.run_rows = (to - from) / 2;
                continue;
            };
            let mut run = Spool::new(&self.layout.vars, &cx.budget)?;
            for rows in order.chunks(self.batch_rows) {
                cx.deadline.check()?;
                run.write(&self.rows.gather(rows, &self.layout.vars))?;
            }
            self.runs.push((0, run));
            while self.runs.last_chunk::<FAN_IN>().is_some_and(|l| l[0].0 == l[FAN_IN - 1].0) {
                self.merge_last(cx)?;
            }
            from = to;
        }
        // A few long values must not keep the later runs short.
        self.run_rows = (self.run_rows + self.run_rows.div_ceil(8)).min(i32::MAX as usize);
        self.rows = Batch::default();
        self.charge.release();
        Ok(())
    }

    fn merger(&mut self, cx: &mut Context) -> Result<Merger> {
        let runs = self.runs.drain(self.runs.len().saturating_sub(FAN_IN)..);
        Merger::new(self.layout.clone(), runs.map(|run| run.1).collect(), self.batch_rows, cx)
    }

    /// Makes one run of the last ones.
    fn merge_last(&mut self, cx: &mut Context) -> Result<()> {
        let merges = self.runs[self.runs.len() - FAN_IN].0 + 1;
        let (mut merger, mut written) = (self.merger(cx)?, 0);
        let mut run = Spool::new(&self.layout.vars, &cx.budget)?;
        while written < self.limit
            && let Some(batch) = merger.next(cx)?
        {
            written += batch.len();
            run.write(&batch)?;
        }
        self.runs.push((merges, run));
        Ok(())
    }

    /// Ends the input.
    pub fn finish(&mut self, cx: &mut Context) -> Result<()> {
        if self.runs.is_empty()
            && let Some(order) = self.order(0..self.rows.len(), cx)?
        {
            self.output = Output::Held(order, 0);
            return Ok(());
        }
        self.spill(cx)?;
        while self.runs.len() > FAN_IN {
            self.merge_last(cx)?;
        }
        self.output = Output::Merged(Box::new(self.merger(cx)?));
        Ok(())
    }

    /// The next rows in order, once the input has ended. After the last it holds nothing.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let batch = match &mut self.output {
            Output::Held(order, _) if order.is_empty() => return Ok(None),
            Output::Held(order, emitted) => {
                cx.deadline.check()?;
                let rows = order[*emitted..].chunks(BatchSize::LARGEST).next();
                *emitted += rows.map_or(0, <[u32]>::len);
                rows.map(|rows| self.rows.gather(rows, &self.layout.vars))
            }
            Output::Merged(merger) => merger.next(cx)?,
        };
        if batch.is_none() {
            self.clear();
        }
        Ok(batch)
    }
}

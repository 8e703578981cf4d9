//! Grouping by hashing.
//!
//! Once the table is full it takes no more groups. The rows of the others go to an [`Overflow`],
//! which gives them back group by group, so that the table need only hold a few at a time.

use triskel_ir::{Aggregate, Var};
use triskel_storage::Id;

use super::Operator;
use super::accumulators::Accumulators;
use super::keys::Keys;
use super::overflow::Overflow;
use super::sorter::Sorter;
use crate::error::Result;
use crate::plan::Phase;
use crate::runtime::{Batch, BatchSize, Charge, Context, RowSet};

/// Some groups, with their aggregates so far.
struct Table {
    keys: Keys,
    totals: Vec<Accumulators>,
    /// A row for each group, with what its first row had in the `kept` variables.
    groups: Batch,
    kept: Vec<Var>,
    charge: Charge,
}

impl Table {
    fn clear(&mut self) {
        self.groups = Batch::blank(usize::from(self.keys.vars.is_empty()));
        self.keys.seen.clear();
        self.charge.release();
        self.totals.iter_mut().for_each(|totals| totals.reset(self.groups.len()));
    }

    /// The variables of a finished group.
    fn outputs(&self) -> Vec<Var> {
        let totals = self.totals.iter().flat_map(Accumulators::outputs);
        self.keys.vars.iter().copied().chain(totals).collect()
    }

    fn group_bytes(&self) -> usize {
        16 * self.kept.len() + self.totals.iter().map(Accumulators::group_bytes).sum::<usize>()
    }

    /// Takes in rows, and makes groups for those that have none.
    fn insert(&mut self, batch: &Batch, cx: &mut Context) -> Result<()> {
        if self.keys.vars.is_empty() {
            return self.add(batch, None, cx);
        }
        let keys = self.keys.of(batch, None, cx)?;
        let (numbers, firsts) = self.keys.seen.insert_all(&keys, batch.len())?;
        let before = self.groups.len();
        self.groups.append_rows(batch, &firsts, &self.kept);
        self.kept
            .iter()
            .for_each(|var| cx.terms.locals.keep_all(&self.groups.column(*var)[before..]));
        self.charge.add(firsts.len() * self.group_bytes())?;
        self.add(batch, Some(&numbers), cx)
    }

    fn add(&mut self, batch: &Batch, groups: Option<&[u32]>, cx: &mut Context) -> Result<()> {
        for totals in &mut self.totals {
            totals.resize(self.groups.len());
            totals.add(batch, groups, &mut self.charge, cx)?;
        }
        Ok(())
    }

    /// A row for each group, with its aggregates. It leaves the table empty.
    fn take(&mut self, cx: &mut Context) -> Result<Batch> {
        self.keys.seen.clear();
        let mut groups = std::mem::take(&mut self.groups);
        for totals in &mut self.totals {
            totals.finish(&mut groups, &mut self.charge, cx)?;
        }
        self.clear();
        Ok(groups)
    }
}

pub(super) struct Aggregation {
    table: Table,
    /// The variables of the keys and of the arguments.
    reads: Vec<Var>,
    overflow: Option<Box<Overflow>>,
    /// Whether it gives partial results, which a task without rows has none of, and whether rows have come.
    is_partial: bool,
    has_rows: bool,
    /// The outer row's variables and ids.
    outer: Vec<(Var, Id)>,
    /// The groups that the table had at the end, and how many of them have been handed out.
    done: (Batch, usize),
    /// The groups of the overflow, in the order of their first rows, and the variable of that order.
    later: Option<(Box<Sorter>, Var)>,
    charge: Charge,
}

impl Aggregation {
    pub fn new(
        keys: &[Var],
        aggregates: &[Aggregate],
        by_value: bool,
        outer: &[Var],
        phase: &Phase,
        cx: &Context,
    ) -> Result<Self> {
        let table = Table {
            keys: Keys::new(keys, by_value, false, cx),
            totals: aggregates
                .iter()
                .enumerate()
                .map(|(at, plan)| Accumulators::new(plan, (phase, at), !keys.is_empty(), cx))
                .collect::<Result<_>>()?,
            groups: Batch::default(),
            kept: keys.to_vec(),
            charge: cx.budget.charge(),
        };
        let outer = outer.iter().filter(|var| !keys.contains(var)).map(|var| (*var, Id::NULL));
        let (outer, charge) = (outer.collect(), cx.budget.charge());
        let reads =
            table.totals.iter().flat_map(Accumulators::arguments).chain(keys).copied().collect();
        Ok(Self {
            table,
            reads,
            overflow: None,
            is_partial: matches!(phase, Phase::Partial(_)),
            has_rows: false,
            outer,
            done: Default::default(),
            later: None,
            charge,
        })
    }

    /// Aggregates the overflow, as many of its groups at a time as one batch of it has.
    fn drain(&mut self, overflow: &mut Overflow, cx: &mut Context) -> Result<Sorter> {
        let mut results = Sorter::by_ids(&[overflow.number], &self.table.outputs(), cx);
        let (table, mut last) = (&mut self.table, None);
        table.kept.push(overflow.number);
        overflow.sorter.finish(cx)?;
        while let Some(batch) = overflow.sorter.next(cx)? {
            let (starts, mut from) = (overflow.starts(&batch, &mut last), 0);
            let most = (cx.budget.share(0) / (table.group_bytes() + 128)).max(1);
            // The last group may go on in the next batch.
            for start in starts.chunks(most).filter_map(<[u32]>::last) {
                let to = *start as usize;
                table.insert(&batch.slice(std::mem::replace(&mut from, to)..to), cx)?;
                results.push(&table.take(cx)?, cx)?;
            }
            table.insert(&batch.slice(from..batch.len()), cx)?;
        }
        results.push(&table.take(cx)?, cx)?;
        results.finish(cx).map(|()| results)
    }
}

impl Operator for Aggregation {
    fn reset(&mut self, argument: &Batch) {
        self.outer.iter_mut().for_each(|(var, id)| *id = argument.get(*var, 0));
        (self.overflow, self.done, self.later, self.has_rows) = Default::default();
        self.table.kept.clone_from(&self.table.keys.vars);
        self.table.clear();
        self.charge.release();
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        self.has_rows = true;
        let bytes = (self.table.charge.bytes(), self.table.group_bytes());
        if self.overflow.is_none() && self.table.keys.has_room(batch.len(), bytes, cx) {
            return self.table.insert(&batch, cx);
        }
        let keys = self.table.keys.of(&batch, None, cx)?;
        let start = || Box::new(Overflow::new(keys.len(), &self.reads, &self.table.outputs(), cx));
        let overflow = self.overflow.get_or_insert_with(start);
        let mut numbers = self.table.keys.seen.find_all(&keys, batch.len());
        let (absent, known): (Vec<u32>, Vec<u32>) =
            (0..batch.len() as u32).partition(|row| numbers[*row as usize] == RowSet::ABSENT);
        overflow.push(batch.gather(&absent, &self.reads), &keys, &absent, cx)?;
        numbers.retain(|number| *number != RowSet::ABSENT);
        self.table.add(&batch.gather(&known, &self.reads), Some(&numbers), cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        if self.is_partial && !self.has_rows {
            return Ok(());
        }
        self.done = (self.table.take(cx)?, 0);
        self.charge.set(self.done.0.memory())?;
        if let Some(mut overflow) = self.overflow.take() {
            self.later = Some((Box::new(self.drain(&mut overflow, cx)?), overflow.number));
        }
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let (groups, from) = &mut self.done;
        let to = groups.len().min(*from + BatchSize::LARGEST);
        let mut batch = if *from < to {
            groups.slice(std::mem::replace(from, to)..to)
        } else {
            self.done = Default::default();
            self.charge.release();
            let Some((later, number)) = &mut self.later else { return Ok(None) };
            let Some(mut batch) = later.next(cx)? else { return Ok(None) };
            batch.take(*number);
            batch
        };
        for (var, id) in self.outer.iter().filter(|(_, id)| !id.is_null()) {
            batch.set(*var, vec![*id; batch.len()]);
        }
        Ok(Some(batch))
    }
}

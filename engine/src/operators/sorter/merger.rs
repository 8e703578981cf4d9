//! Merging sorted runs. Of two rows that tie, the one of the earlier run comes first.

use std::cmp::Ordering;

use triskel_ir::Rules;
use triskel_storage::Id;

use super::Layout;
use crate::error::Result;
use crate::runtime::{Batch, Charge, Context, Spool};
use crate::values::Ranked;

/// A run, and its least row that has not been handed on.
struct Head {
    run: Spool,
    rows: Batch,
    at: usize,
    /// For each key, the last id whose value was needed, with that.
    decoded: Vec<Option<(Id, Ranked)>>,
}

impl Head {
    fn decode(&mut self, key: usize, id: Id, rules: Rules, cx: &mut Context) -> Result<&Ranked> {
        let known = match self.decoded[key].take().filter(|known| known.0 == id) {
            Some(known) => known,
            None => (id, Ranked::new(&cx.terms.value(id)?, rules)),
        };
        Ok(&self.decoded[key].insert(known).1)
    }
}

pub(super) struct Merger {
    layout: Layout,
    heads: Vec<Head>,
    /// The runs that have rows left, the one with the least row last.
    queue: Vec<usize>,
    batch_rows: usize,
    _charge: Charge,
}

impl Merger {
    pub fn new(
        layout: Layout,
        runs: Vec<Spool>,
        batch_rows: usize,
        cx: &mut Context,
    ) -> Result<Self> {
        let mut charge = cx.budget.charge();
        charge.set(runs.len() * batch_rows * 8 * (layout.vars.len() + 1))?;
        let decoded = vec![None; layout.keys.len()];
        let head = |run| Head { run, rows: Batch::default(), at: 0, decoded: decoded.clone() };
        let heads = runs.into_iter().map(head).collect();
        let mut merger = Self { layout, heads, queue: Vec::new(), batch_rows, _charge: charge };
        (0..merger.heads.len()).try_for_each(|run| merger.enqueue(run, cx))?;
        Ok(merger)
    }

    fn is_before(&mut self, a: usize, b: usize, cx: &mut Context) -> Result<bool> {
        let Ok([first, second]) = self.heads.get_disjoint_mut([a, b]) else { return Ok(false) };
        for (key, (var, descending, rules)) in self.layout.keys.iter().enumerate() {
            let (x, y) = (first.rows.get(*var, first.at), second.rows.get(*var, second.at));
            let order = match rules.map(|rules| (rules, self.layout.id_order.compare(x, y))) {
                None => x.cmp(&y),
                Some((_, Some(order))) => order,
                Some((rules, None)) => {
                    first.decode(key, x, rules, cx)?.cmp(second.decode(key, y, rules, cx)?)
                }
            };
            if order != Ordering::Equal {
                return Ok(order.is_gt() == *descending);
            }
        }
        Ok(a < b)
    }

    /// Puts a run in its place in the queue, unless it is at its end.
    fn enqueue(&mut self, run: usize, cx: &mut Context) -> Result<()> {
        let head = &mut self.heads[run];
        if head.at == head.rows.len() {
            let Some(rows) = head.run.read()? else { return Ok(()) };
            (head.rows, head.at) = (rows, 0);
        }
        let (mut low, mut high) = (0, self.queue.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.is_before(run, self.queue[middle], cx)? {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        self.queue.insert(low, run);
        Ok(())
    }

    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        cx.deadline.check()?;
        let (mut columns, mut weights) = (vec![Vec::new(); self.layout.vars.len()], Vec::new());
        while weights.len() < self.batch_rows
            && let Some(run) = self.queue.pop()
        {
            let head = &mut self.heads[run];
            for (column, var) in columns.iter_mut().zip(&self.layout.vars) {
                column.push(head.rows.get(*var, head.at));
            }
            weights.push(head.rows.weight(head.at));
            head.at += 1;
            self.enqueue(run, cx)?;
        }
        let mut batch = Batch::blank(weights.len());
        self.layout.vars.iter().zip(columns).for_each(|(var, column)| batch.set(*var, column));
        batch.scale(&weights)?;
        Ok(Some(batch).filter(|batch| !batch.is_empty()))
    }
}

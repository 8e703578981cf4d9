//! The last row that a top-k has kept. A row that does not sort before it is not needed.

use std::cmp::Ordering;

use triskel_ir::{Rules, Var};
use triskel_storage::{Id, IdRange, TermReader};

use super::Layout;
use crate::error::Result;
use crate::runtime::{Batch, Context};
use crate::values::{IdOrder, Ranked};

/// One key of the row.
struct Bound {
    var: Var,
    descending: bool,
    rules: Rules,
    id: Id,
    value: Ranked,
}

pub(in crate::operators) struct Cutoff {
    bounds: Vec<Bound>,
    id_order: IdOrder,
}

impl Cutoff {
    /// The cutoff at one of some rows. Only a sort by values has one.
    pub(super) fn at(
        rows: &Batch,
        row: usize,
        layout: &Layout,
        cx: &mut Context,
    ) -> Result<Option<Self>> {
        let mut bounds = Vec::new();
        for &(var, descending, rules) in &layout.keys {
            let Some(rules) = rules else { return Ok(None) };
            let id = rows.get(var, row);
            let value = Ranked::new(&cx.terms.value(id)?, rules);
            bounds.push(Bound { var, descending, rules, id, value });
        }
        Ok((!bounds.is_empty()).then_some(Self { bounds, id_order: layout.id_order }))
    }

    /// The rows of a batch that sort before it.
    pub fn rows_before(&self, batch: &Batch, cx: &mut Context) -> Result<Vec<u32>> {
        let (mut kept, mut promising, late) = (Vec::new(), Vec::new(), self.late());
        let ids = batch.columns(&[self.bounds[0].var]).remove(0);
        batch.select(&mut promising, |row| (ids[row] < late.first) | (late.last < ids[row]));
        for row in promising.into_iter().map(|row| row as usize) {
            if row % TermReader::PREFETCHED == 0
                && let Some(ids) = self.undecided(batch, row)
            {
                cx.terms.stored.prefetch(ids);
            }
            for bound in &self.bounds {
                let id = batch.get(bound.var, row);
                let order = match self.id_order.compare(id, bound.id) {
                    Some(order) => order,
                    None => Ranked::new(&cx.terms.value(id)?, bound.rules).cmp(&bound.value),
                };
                if order != Ordering::Equal {
                    kept.extend((order.is_gt() == bound.descending).then_some(row as u32));
                    break;
                }
            }
        }
        Ok(kept)
    }

    /// Some ids that a row which sorts before it cannot have in its first key.
    fn late(&self) -> IdRange {
        let Bound { id, descending, .. } = self.bounds[0];
        let scale = self.id_order.around(id).unwrap_or(IdRange::single(id));
        // If there are later keys, those decide a tie.
        let (ties, gap) = (IdOrder::ties(id), u64::from(self.bounds.len() > 1));
        match descending {
            _ if id.is_null() => IdRange { first: id.successor(), last: id },
            true => IdRange { last: Id::from_bits(ties.first.bits() - gap), ..scale },
            false => IdRange { first: Id::from_bits(ties.last.bits() + gap), ..scale },
        }
    }

    /// The first key of some rows from one on, if their terms are likely to be needed.
    #[inline]
    fn undecided<'a>(&self, batch: &'a Batch, row: usize) -> Option<&'a [Id]> {
        let first = &self.bounds[0];
        let ids =
            batch.column(first.var).get(row..batch.len().min(row + TermReader::PREFETCHED))?;
        self.id_order.compare(ids[0], first.id).is_none().then_some(ids)
    }
}

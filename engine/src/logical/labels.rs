//! Labels as ranges of ids.
//!
//! The dictionary is sorted, and the nodes of one kind mostly have names that start alike. So the
//! nodes with a label are often a few runs of consecutive ids. Then the label is a range for the
//! scans of edges, and where no edge ends outside that range it needs no test at all.
//!
//! If the people are the ids 100 to 199, `(a:Person)-[:knows]->(b)` scans `knows` for those sources alone.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, IdRange, Index};

use super::bind::Binder;
use super::group::Draft;
use super::scan::count;
use super::{Condition, Relation, Scan};
use crate::error::Result;
use crate::runtime::{Ranges, Slot};

const MOST_RUNS: usize = 4;

/// The nodes with a label, if they are some few runs.
fn runs(cursor: &mut Cursor, label: Id) -> Result<Option<Ranges>> {
    let count = |cursor: &mut Cursor, first: Id, length: u64| {
        let last =
            Id::from_bits(first.bits().saturating_add(length - 1).min(IdRange::ALL.last.bits()));
        cursor.select_range(&[label], IdRange { first, last })?;
        cursor.count()
    };
    let (mut left, mut found) = (count(cursor, Id::NULL, u64::MAX)?, Vec::<IdRange>::new());
    while let Some(first) =
        cursor.seek(&[label], found.last().map_or(Id::NULL, |run| run.last.successor()))?
    {
        if found.len() == MOST_RUNS {
            return Ok(None);
        }
        // So many ids from the first on all have the label, and so many do not.
        let (mut full, mut broken, mut length) = (1, left + 1, left);
        while full + 1 < broken {
            *if count(cursor, first, length)? == length { &mut full } else { &mut broken } = length;
            length = (2 * full).min(full.midpoint(broken));
        }
        found.push(IdRange { first, last: Id::from_bits(first.bits() + full - 1) });
        left -= full;
    }
    Ok((!found.is_empty()).then(|| Ranges::new(found)))
}

/// The type of a scan of edges, and the indexes that have a variable of it right after the type.
fn ends(scan: &Scan, var: Var) -> Option<(Id, Vec<Index>)> {
    const ORDERS: [Index; 2] = [Index::TypeSourceTarget, Index::TypeTargetSource];
    let at = scan.slots.iter().skip(1).take(2).position(|slot| *slot == Slot::Var(var))?;
    let indexes = match scan.relation {
        Relation::Links => ORDERS.to_vec(),
        Relation::Triples | Relation::Quads | Relation::Edges => vec![ORDERS[at]],
        _ => return None,
    };
    Some((scan.slots[0].constant()?, indexes))
}

impl Binder<'_> {
    pub(super) fn labels_to_ranges(&mut self, draft: &mut Draft) -> Result<()> {
        let mut ranged = Vec::new();
        for at in (0..draft.scans.len()).rev() {
            if let Scan { relation: Relation::Labels, slots } = &draft.scans[at]
                && let [Slot::Var(var), Slot::Const(label)] = slots[..]
                && draft.scans.iter().any(|scan| ends(scan, var).is_some())
                && let Some(ranges) = runs(self.cx.graph.cursor(Index::LabelObject), label)?
            {
                draft.scans.remove(at);
                draft.restrict(Slot::Var(var), ranges);
                ranged.push(var);
            }
            self.cx.deadline.tick()?;
        }
        for at in (0..draft.conditions.len()).rev() {
            self.cx.deadline.tick()?;
            if let Condition::Within(var, ranges) = &draft.conditions[at]
                && ranged.contains(var)
                && self.is_implied(*var, ranges, &draft.scans)?
            {
                draft.conditions.remove(at);
            }
        }
        Ok(())
    }

    /// Whether every scan of edges with a variable has only ids in some ranges for it.
    fn is_implied(&self, var: Var, ranges: &Ranges, scans: &[Scan]) -> Result<bool> {
        let snapshot = &self.cx.snapshot;
        for (edge_type, indexes) in scans.iter().filter_map(|scan| ends(scan, var)) {
            for index in indexes {
                if ranges.count(snapshot, index, &[edge_type])?
                    != count(snapshot, index, &[edge_type])?
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

//! Probes that find at most one row each, made for a whole batch and a column at a time: an object's value for
//! a key, and the type and the ends of an edge.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, Index};

use super::row_wise::Transform;
use crate::error::Result;
use crate::plan::{Probe, Step};
use crate::runtime::{Batch, Context, PropertyReader, Ranges, Slot, simd};

enum Source {
    Property(PropertyReader),
    Edges(Cursor),
}

/// What is done with one column of the rows that are found.
enum Use {
    Bind(Var),
    Check(Slot),
    Within(Ranges),
    /// It is null only if there is no row.
    Exists,
}

pub(super) struct LookUp {
    source: Source,
    key: Var,
    /// In the order in which they are made.
    uses: Vec<(usize, Use)>,
}

impl LookUp {
    /// One for a probe, if it is of that kind.
    pub fn new(plan: &Probe, step: &Step, cx: &Context) -> Option<Self> {
        let (source, key, column) = match (plan.access.index, &plan.access.prefix[..]) {
            (Index::KeyObjectValue, &[Slot::Const(key), Slot::Var(object), ..]) => {
                (Source::Property(PropertyReader::new(key, Index::KeyValueObject, cx)), object, 2)
            }
            (Index::EdgeTable, &[Slot::Var(edge), ..]) => {
                (Source::Edges(cx.snapshot.cursor(Index::EdgeTable)), edge, 1)
            }
            _ => return None,
        };
        let is_read = |var: Var| {
            step.live.contains(&var) || plan.checks.iter().any(|check| check.1 == Slot::Var(var))
        };
        let binds = plan
            .binds
            .iter()
            .filter(|bind| is_read(bind.1))
            .map(|(at, var)| (*at, Use::Bind(*var)));
        let checks = plan
            .access
            .prefix
            .iter()
            .copied()
            .enumerate()
            .skip(column)
            .chain(plan.checks.iter().copied());
        let ranges =
            plan.ranges.clone().map(|ranges| (plan.access.prefix.len(), Use::Within(ranges)));
        let mut uses = Vec::from_iter(
            binds.chain(checks.map(|(at, slot)| (at, Use::Check(slot)))).chain(ranges),
        );
        uses.extend(uses.is_empty().then_some((column, Use::Exists)));
        uses.sort_by_key(|(at, how)| (*at, matches!(how, Use::Bind(_))));
        // The graph is null in most rows, so it does not tell that there is one.
        (plan.window.is_none() && uses[0].0 < 4).then_some(Self { source, key, uses })
    }
}

impl Transform for LookUp {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let mut passes = Vec::<bool>::new();
        for uses in self.uses.chunk_by(|a, b| a.0 == b.0) {
            let (keys, mut ids) =
                (batch.columns(&[self.key]).remove(0), Vec::with_capacity(batch.len()));
            match &mut self.source {
                Source::Property(reader) => ids = reader.read(&keys, cx)?,
                Source::Edges(cursor) => _ = cursor.look_up(&[], &keys, uses[0].0, &mut ids)?,
            }
            if passes.is_empty() {
                passes.extend(ids.iter().map(|id| !id.is_null()));
            }
            for (_, how) in uses {
                match how {
                    Use::Bind(var) => batch.set(*var, std::mem::take(&mut ids)),
                    Use::Check(Slot::Const(wanted)) => {
                        narrow(&mut passes, &ids, |_, id| id == *wanted)
                    }
                    Use::Check(slot) => {
                        narrow(&mut passes, &ids, |row, id| id == slot.get(batch, row))
                    }
                    Use::Within(ranges) if let [only] = *ranges.as_slice() => {
                        narrow(&mut passes, &ids, |_, id| (only.first <= id) & (id <= only.last))
                    }
                    Use::Within(ranges) => narrow(&mut passes, &ids, |_, id| ranges.contains(id)),
                    Use::Exists => {}
                }
            }
        }
        simd::select(&passes, kept, |passes| passes);
        Ok(())
    }
}

#[inline(always)]
fn narrow(passes: &mut [bool], ids: &[Id], test: impl Fn(usize, Id) -> bool) {
    let pairs = passes.iter_mut().zip(ids).enumerate();
    simd::vectorized(
        #[inline(always)]
        || pairs.for_each(|(row, (passes, id))| *passes &= test(row, *id)),
    );
}

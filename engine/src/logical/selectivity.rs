//! Sampling the share of a scan's rows that a condition keeps, where no range tells.
//!
//! If 3 of 64 names contain "green", the scan of a million names leaves 47,000 rows for the next step.
//! So a join can start from it.

use triskel_ir::{Expr, Var};
use triskel_storage::IdRange;

use super::bind::Binder;
use super::{Condition, Estimate, Formula, Group, Member, MemberKind};
use crate::error::Result;
use crate::expressions::Code;
use crate::runtime::{Batch, Slot};

const SAMPLED: usize = 64;
/// A join with fewer rows, or with fewer in its largest member, is over too soon to gain from a sample.
const LEAST_JOINED: f64 = 10_000.0;
const LEAST_ROWS: f64 = 50_000.0;
const MOST_CONDITIONS: usize = 8;

impl Binder<'_> {
    /// The share of a member's rows that meet a condition on one variable, if an index lists that.
    fn share(
        &mut self,
        member: &Member,
        (var, within): (Var, IdRange),
        test: &Expr,
    ) -> Result<Option<f64>> {
        let MemberKind::Scan(scan) = &member.kind else { return Ok(None) };
        let constants = scan.slots.iter().take(3).filter(|slot| slot.var().is_none()).count();
        let listing = scan.indexes().iter().find(|index| {
            scan.constants_in(**index).len() == constants
                && scan.slots_in(**index).nth(constants) == Some(Slot::Var(var))
        });
        let (Some(index), Ok(code)) = (listing, Code::compile(test, self.cx)) else {
            return Ok(None);
        };
        let (mut cursor, prefix, mut ids) =
            (self.cx.snapshot.cursor(*index), scan.constants_in(*index), Vec::new());
        for part in 0..SAMPLED {
            ids.extend(cursor.quantile(&prefix, within, 2 * part + 1, 2 * SAMPLED)?);
        }
        let mut batch = Batch::blank(ids.len());
        batch.set(var, ids);
        // A failure is for the query to meet, if the row gets so far.
        let passes =
            |row: &usize| matches!(code.truth(&batch, *row, self.cx), Ok(Some(true)) | Err(_));
        let kept = (0..batch.len()).filter(passes).count();
        self.cx.deadline.check()?;
        // No match in a sample does not mean that there is none.
        Ok((!batch.is_empty()).then(|| (kept as f64).max(0.5) / batch.len() as f64))
    }

    /// Finds what the conditions on single variables keep of a join's scans.
    pub(super) fn sample_conditions(&mut self, group: &mut Group) -> Result<()> {
        let (mut joined, mut largest) = (Estimate::unit(), 0.0_f64);
        for member in group.relations() {
            joined.join(&member.estimate);
            largest = largest.max(member.estimate.rows);
        }
        if group.relations().count() < 2
            || ((joined.rows < LEAST_JOINED || largest < LEAST_ROWS) && !self.cx.is_eager)
        {
            return Ok(());
        }
        for condition in group.conditions.iter().take(MOST_CONDITIONS) {
            let Condition::Holds(Formula { expr, vars, subqueries, is_volatile: false, .. }) =
                condition
            else {
                continue;
            };
            let (&[var], []) = (vars.as_slice(), &subqueries[..]) else { continue };
            let ranges = group.ranges(var);
            // The scan's estimate has counted what the condition's own ranges rule out.
            let is_counted = ranges.is_some_and(|ranges| ranges.bounds().is_some());
            let within = ranges.and_then(|ranges| ranges.span()).unwrap_or(IdRange::ALL);
            let holders =
                group.members.iter_mut().filter(|member| member.vars.contains(var) && !is_counted);
            if let Some(member) = holders.min_by(|a, b| a.estimate.rows.total_cmp(&b.estimate.rows))
                && let Some(share) = self.share(member, (var, within), expr)?
            {
                member.kept *= share;
            }
        }
        Ok(())
    }
}

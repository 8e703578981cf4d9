//! Guessing the size of a node from the exact sizes of its scans.
//!
//! Joins assume independence, and that of two sets of values the smaller is within the larger.

use triskel_ir::Var;

use super::{Condition, Kind};

/// The share of rows that a condition is taken to keep.
const KEPT: f64 = 0.3;
/// No estimate goes past this, so that products stay finite.
const MOST_ROWS: f64 = 1e30;

/// The likely size of a node.
#[derive(Clone, Debug, Default)]
pub(crate) struct Estimate {
    pub rows: f64,
    /// The work of producing all rows with nothing bound, in rows read from an index.
    pub cost: f64,
    /// The number of distinct ids of some variables.
    pub distinct: Vec<(Var, f64)>,
}

impl Estimate {
    /// One row that binds nothing.
    pub fn unit() -> Self {
        Self { rows: 1.0, ..Self::default() }
    }

    pub fn distinct(&self, var: Var) -> Option<f64> {
        self.distinct.iter().find(|entry| entry.0 == var).map(|entry| entry.1.max(1.0))
    }

    /// The rows that one row finds here, given how many ids each variable that it binds has.
    pub fn matches(&self, bound: impl Fn(Var) -> Option<f64>) -> f64 {
        let shared =
            self.distinct.iter().filter_map(|(var, own)| Some(bound(*var)?.max(*own).max(1.0)));
        self.rows / shared.product::<f64>()
    }

    /// Becomes the estimate of a join with another node.
    pub fn join(&mut self, other: &Self) {
        self.rows = (self.rows * other.matches(|var| self.distinct(var))).min(MOST_ROWS);
        self.cost += other.cost;
        self.merge_distinct(other, f64::min);
    }

    pub fn merge_distinct(&mut self, other: &Self, merge: fn(f64, f64) -> f64) {
        for (var, count) in &other.distinct {
            match self.distinct.iter_mut().find(|entry| entry.0 == *var) {
                Some(entry) => entry.1 = merge(entry.1, *count),
                None => self.distinct.push((*var, *count)),
            }
        }
    }

    pub(super) fn of(kind: &Kind) -> Self {
        let mut estimate =
            kind.first_input().map_or_else(Self::unit, |input| input.estimate.clone());
        match kind {
            Kind::Join(group) => {
                group.relations().for_each(|member| estimate.join(&member.estimate));
                let unknown = group.conditions.iter().any(|c| !matches!(c, Condition::Within(..)));
                estimate.cost += estimate.rows;
                estimate.rows *= if unknown { KEPT } else { 1.0 };
            }
            Kind::Values { vars, rows } => {
                let rows = rows.len() as f64;
                estimate = Self {
                    rows,
                    cost: rows,
                    distinct: vars.iter().map(|var| (*var, rows)).collect(),
                };
            }
            &Kind::Given { ref vars, rows, .. } => {
                (estimate.rows, estimate.distinct) =
                    (rows, vars.iter().map(|v| (v, rows)).collect())
            }
            Kind::Union(parts) => {
                estimate.rows = parts.iter().map(|part| part.estimate.rows).sum();
                estimate.cost = parts.iter().map(|part| part.estimate.cost).sum();
                parts.iter().for_each(|part| estimate.merge_distinct(&part.estimate, |a, b| a + b));
            }
            Kind::LeftJoin { left, right, .. } | Kind::Apply { left, right, .. } => {
                estimate.join(&right.estimate);
                estimate.rows = estimate.rows.max(left.estimate.rows);
            }
            Kind::Extend { var, .. } | Kind::Unwind { var, .. } => {
                estimate.distinct.push((*var, estimate.rows));
            }
            Kind::Call { call, .. } => {
                estimate.rows = (estimate.rows * call.callee.rows).min(MOST_ROWS);
                estimate.distinct.extend(call.vars().map(|var| (var, estimate.rows)));
            }
            Kind::Aggregate { keys, .. } => {
                let groups =
                    keys.iter().map(|key| estimate.distinct(*key).unwrap_or(estimate.rows));
                estimate.rows = groups.product::<f64>().min(estimate.rows.max(1.0));
            }
            Kind::Slice { limit: Some(limit), .. } => {
                estimate.rows = estimate.rows.min(*limit as f64)
            }
            Kind::Project { vars, .. } => estimate.distinct.retain(|entry| vars.contains(entry.0)),
            _ => {}
        }
        estimate.distinct.iter_mut().for_each(|entry| entry.1 = entry.1.min(estimate.rows));
        estimate
    }
}

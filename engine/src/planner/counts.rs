//! Counts of distinct values from the store's statistics: exact ones, such as that of `?o` in
//! `?s :p ?o`, and guesses at the number of groups.

use triskel_ir::{Aggregate, AggregateFunction, Expr, Value, Var};
use triskel_storage::{Id, Measure};

use super::Planner;
use super::extremes::value_of;
use crate::error::{Error, Result};
use crate::logical::{Condition, Estimate, Kind, Member, MemberKind, Node, Relation};
use crate::runtime::Slot;
use crate::values::equality::IDENTICAL_IF_EQUAL;
use crate::values::is_distinct_by_value;

/// How many values a computed key is taken to have. Most sort rows into a few kinds.
const COMPUTED_VALUES: f64 = 32.0;

impl Planner<'_> {
    /// About how many groups some keys make of a node's rows.
    pub(super) fn groups(&mut self, input: &Node, keys: &[Var], rows: &Estimate) -> Result<f64> {
        let mut groups = 1.0;
        for var in keys {
            groups *= match value_of(input, *var) {
                Expr::Var(var) => rows.distinct(var).unwrap_or(COMPUTED_VALUES),
                Expr::Property { key, .. } => {
                    let (key, snapshot) = (self.cx.terms.iri(&key)?, &self.cx.snapshot);
                    let values = snapshot.measure(key, Measure::Values)?
                        + snapshot.measure(key, Measure::Targets)?;
                    if values == 0 { COMPUTED_VALUES } else { values as f64 }
                }
                _ => COMPUTED_VALUES,
            };
        }
        Ok(groups.min(rows.rows.max(1.0)))
    }

    /// The result of each aggregate over all of a node's rows, if the statistics have them all.
    pub(super) fn measured(
        &mut self,
        input: &Node,
        aggregates: &[Aggregate],
    ) -> Result<Option<Vec<Id>>> {
        let mut results = Vec::new();
        for Aggregate { function, args, distinct, rules, .. } in aggregates {
            let var = args.first().and_then(|arg| arg.var());
            let count = match var.filter(|_| *distinct && *function == AggregateFunction::Count) {
                Some(var) => self.distinct(input, var, is_distinct_by_value(*rules))?,
                None => None,
            };
            let Some(count) = count else { return Ok(None) };
            results.push(self.cx.terms.intern(Value::Integer(count as i64))?);
        }
        Ok(Some(results))
    }

    fn distinct(&self, node: &Node, var: Var, by_value: bool) -> Result<Option<u64>> {
        let (scan, conditions) = match &node.kind {
            Kind::Project { input, vars } if vars.contains(var) => {
                return self.distinct(input, var, by_value);
            }
            Kind::Join(group)
                if let [Member { kind: MemberKind::Scan(scan), .. }] = &group.members[..] =>
            {
                (scan, &group.conditions)
            }
            _ => return Ok(None),
        };
        let column = scan.slots.iter().position(|slot| *slot == Slot::Var(var));
        let (name, measure) = match (scan.relation, column) {
            (Relation::Triples | Relation::Edges, Some(1)) => (0, Measure::Sources),
            (Relation::Triples | Relation::Edges, Some(2)) => (0, Measure::Targets),
            (Relation::Properties, Some(2)) if scan.slots[1].var().is_none() => {
                (1, Measure::Values)
            }
            _ => return Ok(None),
        };
        // The graph of edges is a constant only if there is no other.
        let is_fixed = |at: &usize| [name, 3].contains(at) && scan.slots[*at].var().is_none();
        let (fixed, snapshot) = ((0..scan.slots.len()).filter(is_fixed).count(), &self.cx.snapshot);
        let keeps_within = |var, all: &[_]| {
            all.iter().try_fold(false, |is, ids| {
                Ok::<_, Error>(is || scan.keeps_within(var, *ids, snapshot)?)
            })
        };
        let mut is_whole = fixed + scan.vars().as_slice().len() == scan.slots.len()
            && (!by_value || keeps_within(var, &IDENTICAL_IF_EQUAL)?);
        for condition in conditions {
            is_whole &= matches!(condition, Condition::Within(var, ids) if keeps_within(*var, ids.as_slice())?);
        }
        Ok(match scan.slots[name] {
            _ if !is_whole => None,
            Slot::Const(name) if name.is_null() => None,
            Slot::Const(name) => Some(snapshot.measure(name, measure)?),
            Slot::Var(_) => snapshot.distinct_ends(measure)?,
        })
    }
}

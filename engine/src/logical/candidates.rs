//! Joining in the objects that may meet a condition, where no one scan can be narrowed for it.
//!
//! For `n.id = 5 OR n.name = 'Ada'`, they are those that the index of `id` has under 5, and those that the
//! index of `name` has under 'Ada'. The same serves a key with several values. The condition still runs.

use triskel_ir::{Comparison, Expr, Operator, Value, Var, VarSet};
use triskel_storage::{Class, Id, IdRange, Index};

use super::bind::Binder;
use super::group::{Draft, against_constant};
use super::scan::count_values;
use super::{Kind, Node, Scan};
use crate::error::Result;
use crate::runtime::{Ranges, Slot};

/// The most operands of an OR that each get scans of their own.
const MOST_CHOICES: usize = 32;
/// A condition that leaves more than one in so many of its keys' values is quicker as a filter.
const LEAST_SAVING: u64 = 16;

/// Where the values are that can meet a condition on one key of an object.
struct Choice {
    object: Var,
    key: Id,
    ranges: Ranges,
}

/// A test without the conversion of its result to a truth value, which changes no boolean.
pub(super) fn bare(condition: &Expr) -> &Expr {
    match (condition, condition.operands()) {
        (
            Expr::Op(Operator::Truth(_), _),
            [test @ (Expr::Call(..) | Expr::Op(Operator::StartsWith(_), _))],
        ) => test,
        _ => condition,
    }
}

impl Binder<'_> {
    /// The operand that a condition compares with a constant, and ranges that hold all stored values
    /// which meet it.
    pub(super) fn ranges_meeting<'a>(
        &mut self,
        condition: &'a Expr,
    ) -> Result<Option<(&'a Expr, Ranges)>> {
        let (terms, condition) = (&mut self.cx.terms.stored, bare(condition));
        Ok(match (against_constant(condition), condition) {
            (Some((operand @ (Expr::Var(_) | Expr::Property { .. }), op, rules, value)), _) => {
                // A list is compared with all of a key's values together.
                let is_whole = matches!((operand, value), (Expr::Property { .. }, Value::List(_)));
                Ranges::comparing(op, rules, value, terms)?
                    .filter(|_| !is_whole)
                    .map(|ranges| (operand, ranges))
            }
            (_, Expr::Op(Operator::StartsWith(_), args))
                if let [operand, Expr::Const(Value::String(prefix))] = &args[..] =>
            {
                Some((operand, Ranges::starting_with(prefix)))
            }
            (_, Expr::Call(callee, args))
                if let (Some(prefix), [operand, Expr::Const(Value::String(pattern))]) =
                    (callee.prefix, &args[..])
                    && let Some(prefix) = prefix(pattern) =>
            {
                Some((operand, Ranges::starting_with(prefix)))
            }
            _ => None,
        })
    }

    fn choice(&mut self, condition: &Expr, draft: &Draft) -> Result<Option<Choice>> {
        self.cx.deadline.tick()?;
        if let Expr::And(all) = condition {
            return all.iter().find_map(|one| self.choice(one, draft).transpose()).transpose();
        }
        let Some((operand, ranges)) = self.ranges_meeting(condition)? else { return Ok(None) };
        let holder = match operand {
            Expr::Property { object, key, .. } => object.var().zip(Some(self.cx.terms.iri(key)?)),
            Expr::Var(var) => draft.scans.iter().find_map(|scan| {
                let (_, key, object) = scan.values_in(*var)?;
                Some((object.var()?, key))
            }),
            _ => None,
        };
        let Some((object, key)) = holder else { return Ok(None) };
        let ranges = ranges.tightened(key, &mut self.cx.terms.stored)?;
        // Beside other values, a stored list counts as its elements.
        let ranges = Ranges::new(ranges.as_slice().iter().copied().chain([Class::List.range()]));
        Ok(Some(Choice { object, key, ranges }))
    }

    fn join_choices(&mut self, choices: Vec<Choice>, draft: &mut Draft) -> Result<()> {
        let (object, mut parts) = (choices[0].object, Vec::new());
        for Choice { key, ranges, .. } in choices {
            let (holder, key, value) =
                (Slot::Var(object), Slot::Const(key), Slot::Var(self.variables.hidden()));
            let scans = [
                (Index::KeyValueObject, Scan::properties(holder, key, value)),
                (Index::TypeTargetSource, Scan::triples(key, holder, value)),
            ];
            for (index, scan) in scans {
                if self.count(index, &key)? > 0 {
                    let mut part = Draft::of(scan);
                    part.restrict(value, ranges.clone());
                    parts.push(self.finish(part)?);
                }
            }
        }
        if parts.is_empty() {
            draft.fail();
            return Ok(());
        }
        let union = Node::from(Kind::Union(parts));
        draft.nested.push(union.project(VarSet::from_iter([object])).distinct());
        Ok(())
    }

    /// For a comparison of a key that has several values with a constant.
    pub(super) fn join_candidates(&mut self, condition: &Expr, draft: &mut Draft) -> Result<()> {
        let choices = Vec::from_iter(
            self.choice(condition, draft)?.filter(|one| draft.holds_stored(one.object)),
        );
        // A range of strings takes in all that have a language tag or are new, so it may rule out little.
        let is_tight = against_constant(condition)
            .is_some_and(|(_, op, _, value)| op == Comparison::Equal || value.as_str().is_none());
        match !choices.is_empty() && (is_tight || self.are_few(&choices)?) {
            true => self.join_choices(choices, draft),
            false => Ok(()),
        }
    }

    /// For an OR of conditions on several keys of one object.
    pub(super) fn join_alternatives(&mut self, condition: &Expr, draft: &mut Draft) -> Result<()> {
        let Expr::Or(all) = condition else { return Ok(()) };
        let choices =
            all.iter().take(MOST_CHOICES).map_while(|one| self.choice(one, draft).transpose());
        let choices = choices.collect::<Result<Vec<_>>>()?;
        let Some(first) = choices.first().filter(|_| choices.len() == all.len()) else {
            return Ok(());
        };
        if choices.iter().any(|choice| choice.object != first.object)
            || choices.iter().all(|choice| choice.key == first.key)
            || !draft.holds_stored(first.object)
        {
            return Ok(());
        }
        if self.are_few(&choices)? { self.join_choices(choices, draft) } else { Ok(()) }
    }

    fn are_few(&self, choices: &[Choice]) -> Result<bool> {
        let (snapshot, mut within, mut most) = (&self.cx.snapshot, 0, 0);
        for Choice { key, ranges, .. } in choices {
            within += count_values(snapshot, *key, ranges)?;
            most = most.max(count_values(snapshot, *key, &Ranges::new([IdRange::ALL]))?);
        }
        Ok(within * LEAST_SAVING < most || self.cx.is_eager)
    }
}

//! Conditions that the indexes settle, so that no row need be tested.
//!
//! The id of an integer tells whether `?x > 5` holds, and that of any other value may not. If a scan
//! has only integers for `?x`, which a few counts show, the condition is just a range of ids. A count
//! of such rows then reads none of them.

use std::cmp::Ordering;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Comparison, Expr, Operator, Value, Var};
use triskel_storage::{Bounds, Class, Id, IdRange, Measure, SortedTerms, inline};

use super::bind::Binder;
use super::group::{Draft, against_constant};
use super::{Condition, Relation, Scan};
use crate::error::Result;
use crate::runtime::catalogue::{Decider, Prefixes};
use crate::runtime::{Ranges, Slot};
use crate::values::{IdOrder, holds};

/// Some ids for which a condition is sure to be true or to be false, and which.
type Verdicts = Vec<(IdRange, bool)>;

/// A condition without its negations and its conversions to a truth value, and whether it is negated.
fn unwrapped(condition: &Expr) -> (&Expr, bool) {
    match (condition, condition.operands()) {
        (Expr::Not(_) | Expr::Op(Operator::Truth(_), _), [inner]) => {
            let (test, is_negated) = unwrapped(inner);
            (test, is_negated != matches!(condition, Expr::Not(_)))
        }
        _ => (condition, false),
    }
}

fn text(expr: &Expr) -> Option<&str> {
    if let Expr::Const(Value::String(text)) = expr { Some(text) } else { None }
}

/// The verdicts on the inline classes in which a constant has an equal.
fn comparing(op: Comparison, constant: Id) -> Verdicts {
    use Class::{Date, DateTime, Decimal, Double, Integer, LocalDateTime};
    let small = inline::as_integer(constant).filter(|integer| integer.abs() < 1 << 53);
    let equals = [
        matches!(constant.class(), Integer | Decimal | Double | Date | DateTime | LocalDateTime)
            .then_some(constant),
        small.and_then(|integer| inline::double(integer as f64)),
        small.and_then(|integer| inline::encode(&integer.to_string(), xsd::DECIMAL)),
    ];
    let parts = equals.into_iter().flatten().flat_map(|id| {
        let (all, equal) = (id.class().range(), IdOrder::ties(id));
        [
            (IdRange { last: Id::from_bits(equal.first.bits() - 1), ..all }, Ordering::Less),
            (equal, Ordering::Equal),
            (IdRange { first: equal.last.successor(), ..all }, Ordering::Greater),
        ]
    });
    parts.map(|(ids, ordering)| (ids, holds(op, ordering))).collect()
}

impl Binder<'_> {
    /// The verdicts on the strings that an import has numbered in order.
    fn starting_with(&mut self, Prefixes { texts, are_enough }: Prefixes) -> Result<Verdicts> {
        let mut verdicts = Vec::new();
        // In the dictionary a zero ends a text that has a tag.
        for class in
            [Class::String, Class::Tagged].into_iter().filter(|_| !texts.concat().contains('\0'))
        {
            let last = Id::from_bits(self.cx.snapshot.first_unsorted(class).bits() - 1);
            let (sorted, mut parts) = (IdRange { last, ..class.range() }, Vec::new());
            for text in &texts {
                parts.extend(self.cx.terms.stored.sorted(
                    class,
                    Id::NULL,
                    &Bounds::starting_with(text),
                )?);
            }
            let found = Ranges::new(parts.iter().filter_map(SortedTerms::ids));
            for (ranges, truth) in
                [(complement(&found), false)].into_iter().chain(are_enough.then_some((found, true)))
            {
                verdicts
                    .extend(ranges.as_slice().iter().map(|ids| (ids.intersection(sorted), truth)));
            }
        }
        Ok(verdicts)
    }

    fn verdicts(&mut self, test: &Expr) -> Result<Option<(Var, Verdicts)>> {
        let decider = match test {
            Expr::Call(callee, _) => self.cx.catalogue.definition(callee)?.decider,
            Expr::Op(Operator::StartsWith(_), _) => Some(Decider::Prefixes(|args| {
                Some(Prefixes { texts: vec![args[0].to_owned()], are_enough: true })
            })),
            _ => None,
        };
        Ok(Some(match (decider, test.operands()) {
            (Some(Decider::Class(holds)), [Expr::Var(var)]) => {
                (*var, Decider::CLASSES.map(|class| (class.range(), holds(class))).into())
            }
            (Some(Decider::Prefixes(prefixes)), [Expr::Var(var), rest @ ..])
                if let Some(args) = rest.iter().map(text).collect::<Option<Vec<_>>>()
                    && let Some(prefixes) = prefixes(&args) =>
            {
                (*var, self.starting_with(prefixes)?)
            }
            _ if let Some((Expr::Var(var), op, _, constant)) = against_constant(test) => {
                (*var, comparing(op, self.cx.terms.intern(constant.clone())?))
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the indexes show that a scan has none of some ids for a variable.
    fn lacks(&self, scan: &Scan, var: Var, ids: &Ranges) -> Result<bool> {
        let leads = |index: &&_| {
            scan.slots_in(**index).find(|slot| slot.var().is_some()) == Some(Slot::Var(var))
        };
        let indexes =
            scan.indexes().iter().filter(leads).map(|index| (*index, scan.constants_in(*index)));
        Ok(match indexes.max_by_key(|(_, prefix)| prefix.len()) {
            Some((index, prefix)) if scan.relation != Relation::Links => {
                ids.count(&self.cx.snapshot, index, &prefix)? == 0
            }
            _ => false,
        })
    }

    /// The truth of a test whether the two ends of an edge are equal, if its type has no loops.
    fn of_ends(&self, test: &Expr, draft: &Draft) -> Result<Option<bool>> {
        let (Expr::Op(operator, _), &[Expr::Var(a), Expr::Var(b)]) = (test, test.operands()) else {
            return Ok(None);
        };
        let truth = match operator {
            Operator::SameTerm | Operator::Compare(Comparison::Equal, _) => false,
            Operator::Compare(Comparison::NotEqual, _) => true,
            _ => return Ok(None),
        };
        let snapshot = &self.cx.snapshot;
        for Scan { relation, slots } in &draft.scans {
            use Relation::{Edges, Links, Quads, Triples};
            if let (Triples | Links | Quads | Edges, &[Slot::Const(of), Slot::Var(from), Slot::Var(to), ..]) = (relation, &slots[..])
                && ([from, to] == [a, b] || [from, to] == [b, a])
                && snapshot.measure(of, Measure::Loops)? == 0
                // A node equals nothing but itself.
                && Scan::triples(slots[0], slots[1], slots[2]).keeps_within(from, IdRange::NODES, snapshot)?
            {
                return Ok(Some(truth));
            }
        }
        Ok(None)
    }

    /// Keeps a variable from the ids for which a condition is false, and tells whether nothing is left of that.
    pub(super) fn settle(&mut self, condition: &Expr, draft: &mut Draft) -> Result<bool> {
        let (test, is_negated) = unwrapped(condition);
        if let Some(truth) = self.of_ends(test, draft)? {
            if truth == is_negated {
                draft.fail();
            }
            return Ok(true);
        }
        let Some((var, verdicts)) = self.verdicts(test)? else { return Ok(false) };
        let within = draft.conditions.iter().find_map(|condition| match condition {
            Condition::Within(own, ranges) if *own == var => Some(ranges.clone()),
            _ => None,
        });
        let within = within.unwrap_or_else(|| Ranges::new([IdRange::ALL]));
        let where_it_is =
            |truth| Ranges::new(verdicts.iter().filter(|one| one.1 == truth).map(|one| one.0));
        let open = complement(&Ranges::new(verdicts.iter().map(|one| one.0))).intersection(&within);
        let (failing, mut is_settled) = (where_it_is(is_negated), false);
        let mut may_fail = draft.scans.iter().any(|scan| scan.slots.contains(&Slot::Var(var)));
        for scan in &draft.scans {
            is_settled = is_settled || self.lacks(scan, var, &open)?;
            may_fail = may_fail && !self.lacks(scan, var, &failing.intersection(&within))?;
        }
        if may_fail {
            let kept = if is_settled { where_it_is(!is_negated) } else { complement(&failing) };
            draft.restrict(Slot::Var(var), kept);
        }
        Ok(is_settled)
    }
}

fn complement(ranges: &Ranges) -> Ranges {
    let ranges = ranges.as_slice();
    let firsts = [Id::NULL].into_iter().chain(ranges.iter().map(|ids| ids.last.successor()));
    let lasts =
        ranges.iter().map(|ids| Id::from_bits(ids.first.bits() - 1)).chain([IdRange::ALL.last]);
    Ranges::new(firsts.zip(lasts).map(|(first, last)| IdRange { first, last }))
}

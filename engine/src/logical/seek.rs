//! Conditions that let a join find an object or a stored value from a value which is known only when it runs.
//!
//! With `?a :k ?x . ?b :k ?y FILTER(?x = ?y)`, each `?x` leads to its few `?y` through the index of `k`,
//! so the two need no product. A seek gives every id that could meet its condition, and the condition
//! still runs. So the planner is free to bind the variable in another way, and then it leaves the seek out.

use triskel_ir::{Comparison, Expr, Identifier, Operator, PropertyView, Rules, Value, Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Measure};

use super::bind::Binder;
use super::group::against_constant;
use super::scan::count_values;
use super::{Condition, Estimate, Formula, Member, MemberKind};
use crate::error::Result;
use crate::expressions::PointTest;
use crate::rewrite::equality;
use crate::runtime::Ranges;
use crate::values::equality::{MEMBERSHIP, is_membership};

/// The length that a list is taken to have if that is not known.
const LIKELY_LENGTH: f64 = 10.0;

/// The most variables that a value which is sought may have.
const MOST_AWAITED: usize = 64;

/// The most comparisons of a join among which pairs of bounds are looked for.
const MOST_BOUNDS: usize = 32;

/// What the value is of the object.
#[derive(Clone, Copy)]
pub(crate) enum By {
    /// Its value for a key, in the property graph view.
    Property(Id),
    /// It is itself a value of a key, and equal by some rules.
    Value(Id, Rules),
    /// It is a value of a key, and lies between the two elements of a list.
    Between(Id, Rules),
    /// It is a value of a key or has one, which is a point in the region that a list of operands gives.
    Points(PointTest),
    Term,
    ElementId,
    /// Its [`Identifier::Number`].
    Number,
}

impl By {
    /// Whether it finds nodes or edges, and not a key's values.
    pub fn finds_objects(self) -> bool {
        match self {
            Self::Value(..) | Self::Between(..) => false,
            Self::Points(test) => test.finds_holders,
            Self::Property(_) | Self::Term | Self::ElementId | Self::Number => true,
        }
    }
}

/// A way to bind a variable.
#[derive(Clone)]
pub(crate) struct Seek {
    pub object: Var,
    pub by: By,
    pub value: Expr,
    /// Whether the value is a list, any element of which will do.
    pub among: bool,
    /// The value's variables that other members of the join bind.
    pub waits: VarSet,
}

impl Binder<'_> {
    /// The seeks that a condition allows in a join of some members, which bind the `stored`
    /// variables to stored objects.
    pub(super) fn seeks(
        &mut self,
        condition: &Expr,
        members: &[Member],
        stored: &VarSet,
    ) -> Result<Vec<Member>> {
        let choices = equal_to_any(condition);
        let (rules, among, sides) = match (condition, &choices) {
            (_, Some((rules, side, list))) => (Some(*rules), true, vec![(*side, list)]),
            (Expr::Op(Operator::InList, args), _) if let [a, b] = &args[..] => {
                (Some(MEMBERSHIP), true, vec![(a, b)])
            }
            _ if let Some((rules, [a, b])) = equality(condition) => {
                (rules, false, vec![(a, b), (b, a)])
            }
            _ => return Ok(Vec::new()),
        };
        let mut seeks = Vec::new();
        for (side, value) in sides {
            let (object, by) = match (side, rules.is_none()) {
                // One constant has become ranges for the scan.
                (Expr::Var(var), false)
                    if (among || self.given.is_lasting || value.constant().is_none())
                        && let Some((key, rules)) = key_of(*var, members).zip(rules) =>
                {
                    (Some(side), By::Value(key, rules))
                }
                (_, false) if rules.is_some_and(|rules| !is_membership(rules)) => continue,
                (Expr::Var(_), true) if matches!(value, Expr::Op(Operator::Named, _)) => {
                    (Some(side), By::Term)
                }
                (Expr::Property { object, key, view: PropertyView::Merged, .. }, false) => {
                    (Some(&**object), By::Property(self.cx.terms.iri(key)?))
                }
                (Expr::Op(Operator::Name, args), false) => (args.first(), By::ElementId),
                (Expr::Call(callee, args), false) => match callee.identifier {
                    Some(Identifier::Name) => (args.first(), By::ElementId),
                    Some(Identifier::Number) => (args.first(), By::Number),
                    Some(Identifier::Type) | None => continue,
                },
                _ => continue,
            };
            let (Some(&Expr::Var(object)), mut vars) = (object, value.vars()) else { continue };
            let Some(waits) = awaited(&vars, members) else { continue };
            if !vars.insert(object)
                || !stored.contains(object)
                || value.has_pattern()
                || value.is_volatile()
            {
                continue;
            }
            let seek = Seek { object, by, value: value.clone(), among, waits };
            let estimate = self.seek_estimate(&seek)?;
            seeks.push(Member::new(MemberKind::Seek(Box::new(seek)), vars, estimate));
        }
        Ok(seeks)
    }

    /// The seeks for the values of keys that some conditions give a lower and an upper bound from a row.
    pub(super) fn range_seeks(
        &mut self,
        conditions: &[Condition],
        members: &[Member],
    ) -> Result<Vec<Member>> {
        let bounds = Vec::from_iter(conditions.iter().flat_map(bounds).take(MOST_BOUNDS));
        let mut seeks = Vec::new();
        for &(object, rules, _, low) in bounds.iter().filter(|bound| bound.2) {
            let is_upper = |bound: &&Bound| (bound.0, bound.1, bound.2) == (object, rules, false);
            let Some((high, key)) = bounds.iter().find(is_upper).zip(key_of(object, members))
            else {
                continue;
            };
            let value = Expr::op(Operator::List, [low.clone(), high.3.clone()]);
            let mut vars = value.vars();
            // A constant has become ranges for the scan, and one bound from the row leaves much of those.
            if let Some(waits) = awaited(&vars, members)
                && value.operands().iter().all(|bound| !bound.vars().is_empty())
                && vars.insert(object)
            {
                let seek = Seek { object, by: By::Between(key, rules), value, among: false, waits };
                let estimate = self.seek_estimate(&seek)?;
                seeks.push(Member::new(MemberKind::Seek(Box::new(seek)), vars, estimate));
            }
        }
        Ok(seeks)
    }

    /// What one row finds.
    fn seek_estimate(&mut self, seek: &Seek) -> Result<Estimate> {
        let snapshot = &self.cx.query.snapshot;
        let (objects, values) = match seek.by {
            By::Property(key) | By::Value(key, _) | By::Between(key, _) => (
                count_values(snapshot, key, &Ranges::new([IdRange::ALL]))?,
                snapshot.measure(key, Measure::Values)?
                    + snapshot.measure(key, Measure::Targets)?,
            ),
            _ => (snapshot.rows(Index::Objects), snapshot.rows(Index::Objects)),
        };
        if let By::Between(..) = seek.by {
            let rows = (values as f64).sqrt();
            return Ok(Estimate { rows, cost: 2.0, distinct: vec![(seek.object, values as f64)] });
        }
        let sought = match &seek.value {
            _ if !seek.among => 1.0,
            Expr::Const(Value::List(items)) => items.len() as f64,
            _ => LIKELY_LENGTH,
        };
        let objects = if matches!(seek.by, By::Value(..)) { values } else { objects };
        let mut rows = sought * objects as f64 / values.max(1) as f64;
        if let (By::Property(key), Expr::Const(value), false) = (seek.by, &seek.value, seek.among)
            && let Some(ranges) =
                Ranges::comparing(Comparison::Equal, MEMBERSHIP, value, &mut self.cx.terms.stored)?
        {
            let ranges = ranges.tightened(key, &mut self.cx.terms.stored)?;
            // Of two values that are both new, others are less likely to add that of the key with more values.
            let likely = if self.is_narrow() { rows } else { 0.0 };
            rows = likely.max(count_values(snapshot, key, &ranges)? as f64);
        }
        Ok(Estimate { rows, cost: sought + rows, distinct: vec![(seek.object, objects as f64)] })
    }
}

/// A variable, the rules by which it is compared, whether it must be the greater, and the other side.
type Bound<'a> = (Var, Rules, bool, &'a Expr);

fn bounds(condition: &Condition) -> Vec<Bound<'_>> {
    use Comparison::{Equal, Greater, GreaterOrEqual, NotEqual};
    match condition {
        Condition::Holds(Formula {
            expr: Expr::Op(Operator::Compare(op, rules), sides),
            subqueries,
            is_volatile: false,
            ..
        }) if let ([a, b], [], false) =
            (&sides[..], &subqueries[..], matches!(op, Equal | NotEqual)) =>
        {
            let is_greater = matches!(op, Greater | GreaterOrEqual);
            let both = [(a, is_greater, b), (b, !is_greater, a)].into_iter();
            both.filter_map(|(own, is_greater, other)| {
                Some((own.var()?, *rules, is_greater, other))
            })
            .collect()
        }
        _ => Vec::new(),
    }
}

/// The rules, the operand and the list of the constants, in `x = 1 OR x = 2`.
fn equal_to_any(condition: &Expr) -> Option<(Rules, &Expr, Expr)> {
    let Expr::Or(all) = condition else { return None };
    let (operand, _, rules, _) = against_constant(all.first()?)?;
    let constant = |one| {
        let (other, op, other_rules, value) = against_constant(one)?;
        ((other, op, other_rules) == (operand, Comparison::Equal, rules)).then(|| value.clone())
    };
    Some((
        rules,
        operand,
        Expr::Const(Value::List(all.iter().map(constant).collect::<Option<_>>()?)),
    ))
}

/// The key or the type, if a scan binds a variable to its values.
fn key_of(var: Var, members: &[Member]) -> Option<Id> {
    members.iter().find_map(|member| {
        let MemberKind::Scan(scan) = &member.kind else { return None };
        Some(scan.values_in(var)?.1)
    })
}

/// The variables that some member binds, unless one member may leave one for another to bind.
pub(super) fn awaited(vars: &VarSet, members: &[Member]) -> Option<VarSet> {
    if vars.as_slice().len() > MOST_AWAITED {
        return None;
    }
    let mut awaited = VarSet::new();
    for var in vars.iter() {
        let binders: Vec<_> = members.iter().filter(|member| member.vars.contains(var)).collect();
        let is_unsure = |member: &&Member| matches!(&member.kind, MemberKind::Nested(node) if !node.certain.contains(var));
        if binders.len() > 1 && binders.iter().any(is_unsure) {
            return None;
        }
        awaited.extend(binders.first().map(|_| var));
    }
    Some(awaited)
}

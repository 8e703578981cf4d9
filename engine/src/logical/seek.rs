//! Conditions that let a join find an object from a value which is known only when it runs.
//!
//! With `a.k = b.k`, each `a` leads to its few `b` through the index of `k`, so the two need no
//! product. A seek gives every object that could meet its condition, and the condition still runs.
//! So the planner is free to bind the object in another way, and then it leaves the seek out.

use triskel_ir::{
    Comparison, Expr, Function, PlainFunction, PropertyView, Rules, Value, Var, VarSet,
};
use triskel_storage::{Id, Index, Measure};

use super::bind::Binder;
use super::scan::count;
use super::{Estimate, Member, MemberKind, Ranges};
use crate::error::Result;

/// The length that a list is taken to have if that is not known.
const LIKELY_LENGTH: f64 = 10.0;

/// The most variables that a value which is sought may have.
const MOST_AWAITED: usize = 64;

/// What the value is of the object.
#[derive(Clone, Copy)]
pub(crate) enum By {
    /// Its value for a key, in the property graph view.
    Property(Id),
    Term,
    ElementId,
    /// Its [`PlainFunction::Id`].
    Number,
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
        let (function, sides) = match condition {
            Expr::Call(function @ Function::InList, args) if let [a, b] = &args[..] => {
                (*function, vec![(a, b)])
            }
            Expr::Call(
                function @ (Function::Compare(Comparison::Equal, Rules::PropertyGraph)
                | Function::SameTerm),
                args,
            ) if let [a, b] = &args[..] => (*function, vec![(a, b), (b, a)]),
            _ => return Ok(Vec::new()),
        };
        let mut seeks = Vec::new();
        for (side, value) in sides {
            let (object, by) = match (side, function == Function::SameTerm) {
                (Expr::Var(_), true)
                    if matches!(value, Expr::Call(Function::Plain(PlainFunction::Named), _)) =>
                {
                    (Some(side), By::Term)
                }
                (Expr::Property { object, key, view: PropertyView::Merged, .. }, false) => {
                    (Some(&**object), By::Property(self.cx.terms.iri(key)?))
                }
                (Expr::Call(Function::ElementId | Function::Name, args), false) => {
                    (args.first(), By::ElementId)
                }
                (Expr::Call(Function::Plain(PlainFunction::Id), args), false) => {
                    (args.first(), By::Number)
                }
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
            let seek = Seek {
                object,
                by,
                value: value.clone(),
                among: function == Function::InList,
                waits,
            };
            let estimate = self.seek_estimate(&seek)?;
            seeks.push(Member::new(MemberKind::Seek(Box::new(seek)), vars, estimate));
        }
        Ok(seeks)
    }

    /// What one row finds.
    fn seek_estimate(&mut self, seek: &Seek) -> Result<Estimate> {
        let snapshot = &self.cx.snapshot;
        let (objects, values) = match seek.by {
            By::Property(key) => (
                count(snapshot, Index::KeyValueObject, &[key])?
                    + count(snapshot, Index::TypeTargetSource, &[key])?,
                snapshot.measure(key, Measure::Values)?
                    + snapshot.measure(key, Measure::Targets)?,
            ),
            _ => (snapshot.rows(Index::Objects), snapshot.rows(Index::Objects)),
        };
        let sought = match &seek.value {
            _ if !seek.among => 1.0,
            Expr::Const(Value::List(items)) => items.len() as f64,
            _ => LIKELY_LENGTH,
        };
        let mut rows = sought * objects as f64 / values.max(1) as f64;
        if let (By::Property(key), Expr::Const(value), false) = (seek.by, &seek.value, seek.among)
            && let Some(ranges) = Ranges::comparing(
                Comparison::Equal,
                Rules::PropertyGraph,
                value,
                &mut self.cx.terms,
            )?
        {
            rows = (ranges.count(snapshot, Index::KeyValueObject, &[key])?
                + ranges.count(snapshot, Index::TypeTargetSource, &[key])?)
                as f64;
        }
        Ok(Estimate { rows, cost: sought + rows, distinct: vec![(seek.object, objects as f64)] })
    }
}

/// The variables that some member binds, unless one member may leave one for another to bind.
fn awaited(vars: &VarSet, members: &[Member]) -> Option<VarSet> {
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

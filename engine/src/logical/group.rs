//! Finishing a join: its conditions become constants, index look-ups and ranges where they can.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Comparison, Expr, Operator, Rules, Value, Var, VarSet};
use triskel_storage::{Id, IdRange};

use super::bind::Binder;
use super::candidates::bare;
use super::implications::implied;
use super::{Condition, Estimate, Group, Kind, Member, MemberKind, Node, Relation, Scan};
use crate::error::Result;
use crate::paths::PathSearch;
use crate::runtime::{Ranges, Set, Slot};
use crate::values::equality::equals_only_itself;

/// The rows that a lasting plan expects each scan to gain, so that it seeks even in an empty one.
const YET_TO_COME: f64 = 1000.0;

/// A join that is being put together.
#[derive(Default)]
pub(super) struct Draft {
    pub scans: Vec<Scan>,
    pub paths: Vec<PathSearch>,
    pub unpacks: Vec<[Slot; 4]>,
    pub nested: Vec<Node>,
    pub conditions: Vec<Condition>,
    pub filters: Vec<Expr>,
}

impl Draft {
    pub fn of(scan: Scan) -> Self {
        Self { scans: vec![scan], ..Self::default() }
    }

    pub fn absorb(&mut self, mut other: Self) {
        self.scans.append(&mut other.scans);
        self.nested.append(&mut other.nested);
        self.filters.append(&mut other.filters);
        for condition in other.conditions {
            match condition {
                Condition::Within(var, ranges) => self.restrict(Slot::Var(var), ranges),
                other => self.conditions.push(other),
            }
        }
    }

    /// Makes the join empty.
    pub fn fail(&mut self) {
        self.nested.push(Node::values(Vec::new(), Vec::new()));
    }

    /// Holds a slot to some ranges.
    pub fn restrict(&mut self, slot: Slot, ranges: Ranges) {
        let var = match slot {
            Slot::Var(var) => var,
            Slot::Const(id) if ranges.contains(id) => return,
            Slot::Const(_) => return self.fail(),
        };
        for condition in &mut self.conditions {
            if let Condition::Within(other, earlier) = condition
                && *other == var
            {
                return *earlier = earlier.intersection(&ranges);
            }
        }
        self.conditions.push(Condition::Within(var, ranges));
    }

    /// Holds a slot to one id. A variable is bound to it, and scans and paths see a constant.
    pub fn fix(&mut self, slot: Slot, id: Id) {
        let Slot::Var(var) = slot else {
            return self.restrict(slot, Ranges::new([IdRange::single(id)]));
        };
        let ends = self.paths.iter_mut().flat_map(|path| [&mut path.source, &mut path.target]);
        for other in self.scans.iter_mut().flat_map(|scan| &mut scan.slots).chain(ends) {
            if *other == slot {
                *other = Slot::Const(id);
            }
        }
        self.nested.push(Node::values(vec![var], vec![vec![id]]));
    }

    /// The variables that every row of the join binds.
    pub fn certain(&self) -> VarSet {
        let ends = self.paths.iter().flat_map(|path| [&path.source, &path.target]);
        let slots = self.scans.iter().flat_map(|scan| &scan.slots).chain(ends);
        slots
            .filter_map(|slot| slot.var())
            .chain(self.nested.iter().flat_map(|n| n.certain.iter()))
            .collect()
    }
}

/// `x op constant`, whichever way round it was written.
pub(super) fn against_constant(filter: &Expr) -> Option<(&Expr, Comparison, Rules, &Value)> {
    use Comparison::*;
    let Expr::Op(Operator::Compare(op, rules), args) = filter else { return None };
    match &args[..] {
        [operand, Expr::Const(value)] => Some((operand, *op, *rules, value)),
        [Expr::Const(value), operand] => {
            let mirrored = match op {
                Less => Greater,
                LessOrEqual => GreaterOrEqual,
                Greater => Less,
                GreaterOrEqual => LessOrEqual,
                Equal | NotEqual => *op,
            };
            Some((operand, mirrored, *rules, value))
        }
        _ => None,
    }
}

/// Whether a condition holds a value to one side of a constant, or to a prefix.
fn is_bound(filter: &Expr) -> bool {
    let is_order = |op| !matches!(op, Comparison::Equal | Comparison::NotEqual);
    matches!(bare(filter), Expr::Op(Operator::StartsWith(_), _))
        || against_constant(filter).is_some_and(|test| is_order(test.1))
}

/// The variable and the terms, if a condition says just that the one is among the others.
fn choice_of_terms(filter: &Expr) -> Option<(Var, Vec<&Value>)> {
    match filter {
        Expr::Or(all) => {
            let choices = all.iter().map(choice_of_terms).collect::<Option<Vec<_>>>()?;
            let var = choices
                .first()
                .map(|choice| choice.0)
                .filter(|var| choices.iter().all(|c| c.0 == *var))?;
            Some((var, choices.into_iter().flat_map(|choice| choice.1).collect()))
        }
        Expr::Op(Operator::SameTerm, args) => match &args[..] {
            [Expr::Var(var), Expr::Const(value)] | [Expr::Const(value), Expr::Var(var)] => {
                (!value.is_null()).then(|| (*var, vec![value]))
            }
            _ => None,
        },
        _ => match against_constant(filter)? {
            (Expr::Var(var), Comparison::Equal, rules, value)
                if equals_only_itself(rules, value) =>
            {
                Some((*var, vec![value]))
            }
            _ => None,
        },
    }
}

impl Binder<'_> {
    pub fn finish(&mut self, mut draft: Draft) -> Result<Node> {
        let keeps_order =
            draft.scans.is_empty() && matches!(&draft.nested[..], [only] if only.is_sorted());
        let mut copies = Vec::new();
        if self.rewrites && !draft.filters.is_empty() && !keeps_order {
            let mut filters = std::mem::take(&mut draft.filters);
            filters.iter_mut().for_each(|filter| self.fold_constants(filter));
            if self.uses_data() {
                let implied =
                    Vec::from_iter(filters.iter().flat_map(|filter| implied(filter, &draft)));
                filters.splice(..0, implied);
                self.scan_properties(&mut filters, &mut draft)?;
                copies = self.unify(&mut filters, &mut draft)?;
                filters.iter().try_for_each(|filter| self.join_alternatives(filter, &mut draft))?;
            } else if self.is_narrow() {
                let mut bounds = Vec::from_iter(filters.extract_if(.., |filter| is_bound(filter)));
                self.scan_properties(&mut bounds, &mut draft)?;
                filters.append(&mut bounds);
            }
            let certain = draft.certain();
            for filter in filters {
                self.cx.deadline.tick()?;
                if !self.narrow(&filter, &mut draft, &certain)? {
                    draft.filters.push(filter);
                }
            }
            self.tighten(&mut draft)?;
        }
        if self.uses_data() {
            let mut seen = Set::default();
            draft.scans.retain(|scan| {
                scan.relation != Relation::Labels || seen.insert(scan.slots.clone())
            });
            self.labels_to_ranges(&mut draft)?;
        }
        let mentioned =
            VarSet::union_of(draft.filters.iter().filter(|_| self.rewrites).map(Expr::vars));
        let mut stored = VarSet::new();
        for var in mentioned.iter() {
            self.cx.deadline.tick()?;
            stored.extend(draft.binds_stored_object(var).then_some(var));
        }
        let mut group = Group { conditions: draft.conditions, ..Group::default() };
        let mut members: Vec<Member> = draft.nested.into_iter().map(Member::from).collect();
        for scan in draft.scans {
            self.cx.deadline.tick()?;
            let mut estimate = scan.estimate(&self.cx.snapshot, &|var| group.ranges(var))?;
            if self.given.is_lasting && !self.is_pinned(&scan)? {
                (estimate.rows, estimate.cost) =
                    (estimate.rows + YET_TO_COME, estimate.cost + YET_TO_COME);
                estimate.distinct.iter_mut().for_each(|entry| entry.1 += YET_TO_COME);
            }
            let vars = scan.vars();
            members.push(Member::new(MemberKind::Scan(scan), vars, estimate));
        }
        for mut path in draft.paths {
            self.cx.deadline.check()?;
            let (estimate, vars) = (path.estimate(self.cx)?, path.vars());
            members.push(Member::new(MemberKind::Path(Box::new(path)), vars, estimate));
        }
        for slots in draft.unpacks {
            let vars = slots.iter().filter_map(|slot| slot.var()).collect();
            members.push(Member::new(MemberKind::Unpack(slots), vars, Estimate::unit()));
        }
        let mut seeks = Vec::new();
        for filter in draft.filters {
            self.cx.deadline.tick()?;
            if !stored.is_empty() && !keeps_order {
                seeks.extend(self.seeks(&filter, &members, &stored)?);
                seeks.extend(self.region_seeks(&filter, &members)?);
            }
            group.conditions.push(self.condition(filter)?);
        }
        if self.rewrites && !keeps_order {
            seeks.extend(self.range_seeks(&group.conditions, &members)?);
        }
        members.extend(seeks);
        group.members = members;
        if self.uses_data() {
            self.sample_conditions(&mut group)?;
        }
        copies.into_iter().rev().try_fold(Kind::Join(group).into(), |input: Node, (var, kept)| {
            Ok(Kind::Extend { input: Box::new(input), var, value: self.formula(kept.into())? }
                .into())
        })
    }

    /// Whether a narrow plan's scan is a seek by constants, which reads little however the data grows.
    fn is_pinned(&mut self, scan: &Scan) -> Result<bool> {
        if !self.is_narrow() || scan.slots.len() < 3 {
            return Ok(false);
        }
        let is_class = scan.slots[0] == Slot::Const(self.cx.terms.iri(rdf::TYPE)?)
            && scan.slots[1].var().is_some();
        Ok(!is_class && scan.slots[..3].iter().filter(|slot| slot.var().is_some()).count() < 2)
    }

    /// Cuts the ranges of conditions down to the terms that meet all of them, and that the scans have.
    fn tighten(&mut self, draft: &mut Draft) -> Result<()> {
        for condition in &mut draft.conditions {
            self.cx.deadline.tick()?;
            if let Condition::Within(var, ranges) = condition
                && ranges.bounds().is_some()
            {
                let values = draft.scans.iter().find_map(|scan| scan.values_in(*var));
                let key = values.map_or(Id::NULL, |values| values.1);
                *ranges = ranges.clone().tightened(key, &mut self.cx.terms.stored)?;
                if let Some((index, ..)) = values.filter(|_| !self.given.is_lasting) {
                    *ranges = ranges.clone().occupied(&self.cx.snapshot, index, key)?;
                }
            }
        }
        Ok(())
    }

    /// Turns a condition into constants or ranges, and tells whether nothing is left of it.
    fn narrow(&mut self, filter: &Expr, draft: &mut Draft, certain: &VarSet) -> Result<bool> {
        let terms = &mut self.cx.terms;
        if let Some((var, values)) =
            choice_of_terms(filter).filter(|(var, _)| certain.contains(*var))
        {
            let intern =
                |value: &Value| self.cx.deadline.tick().and_then(|()| terms.intern(value.clone()));
            let mut ids = values.into_iter().map(intern).collect::<Result<Vec<_>>>()?;
            ids.sort_unstable();
            ids.dedup();
            match ids[..] {
                [id] => draft.fix(Slot::Var(var), id),
                _ => draft
                    .nested
                    .push(Node::values(vec![var], ids.into_iter().map(|id| vec![id]).collect())),
            }
            return Ok(true);
        }
        // Ranges cover stored terms only, so the variable must come from a scan.
        let is_scanned = |operand: &Expr| {
            operand.var().is_some_and(|var| {
                draft.scans.iter().any(|scan| scan.slots.contains(&Slot::Var(var)))
            })
        };
        if (!self.given.is_lasting || self.is_narrow())
            && bare(filter).operands().iter().any(is_scanned)
            && let Some((Expr::Var(var), ranges)) = self.ranges_meeting(filter)?
        {
            draft.restrict(Slot::Var(*var), ranges);
        }
        Ok(self.uses_data() && self.settle(filter, draft)?)
    }
}

impl Draft {
    /// Whether every row binds a variable to something stored.
    pub fn holds_stored(&self, var: Var) -> bool {
        self.certain().contains(var) && self.binds_stored_object(var)
    }

    /// Whether a variable is sure to hold something stored, and not a map that the query made.
    pub fn binds_stored_object(&self, var: Var) -> bool {
        fn stored(node: &Node, var: Var) -> bool {
            match &node.kind {
                Kind::Join(group) => group.members.iter().any(|member| match &member.kind {
                    MemberKind::Nested(node) => stored(node, var),
                    MemberKind::Scan(_) => member.vars.contains(var),
                    _ => false,
                }),
                Kind::Union(parts) => parts.iter().all(|part| stored(part, var)),
                kind => {
                    node.certain.contains(var)
                        && kind.first_input().is_some_and(|input| stored(input, var))
                }
            }
        }
        let slot = Slot::Var(var);
        self.scans.iter().any(|scan| scan.slots.contains(&slot))
            || self.paths.iter().any(|path| path.source == slot || path.target == slot)
            || self.nested.iter().any(|node| stored(node, var))
    }
}

//! Properties as scans, so that `a.k` gets the plans that `?a :k ?v` does.
//!
//! In `MATCH (a:A) WHERE a.k > 5`, a node without `k` cannot meet the condition. If no object has several
//! values for `k`, that is the join `(a:A), (a, k, v)` under `v > 5`. It can start from the index of `k`.

use triskel_ir::{Expr, Operator, PropertyView, Value, Var};
use triskel_storage::{IdRange, Index};

use super::bind::Binder;
use super::group::Draft;
use super::{Condition, Formula, Kind, Node, Relation, Scan};
use crate::error::Result;
use crate::expressions::Code;
use crate::runtime::{Batch, Map, Ranges, Slot, index_of_values};

/// An object's variable, a key, and whether edges count.
pub(super) type Property = (Var, String, bool);

fn property(expr: &Expr) -> Option<Property> {
    let Expr::Property { object, key, view, .. } = expr else { return None };
    Some((object.var()?, key.clone(), *view == PropertyView::Merged))
}

fn add_properties(expr: &Expr, all: &mut Vec<Property>) {
    all.extend(property(expr));
    expr.operands().iter().for_each(|operand| add_properties(operand, all));
}

fn replace(expr: &mut Expr, by: &impl Fn(&Property) -> Option<Expr>) {
    match property(expr).as_ref().and_then(by) {
        Some(other) => *expr = other,
        None => expr.operands_mut().iter_mut().for_each(|operand| replace(operand, by)),
    }
}

/// The most properties of one condition that are tried, each on a copy of it.
const MOST_TRIED: usize = 8;

impl Binder<'_> {
    /// The value of an expression that needs no row, unless it fails.
    fn value_alone(&mut self, expr: &Expr) -> Option<Value> {
        let is_closed = expr.vars().is_empty() && !expr.has_pattern() && !expr.is_volatile();
        let code = is_closed.then(|| Code::compile(expr, self.cx))?.ok()?;
        code.value(&Batch::blank(1), 0, self.cx).ok()
    }

    fn is_null(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Const(value) => value.is_null(),
            Expr::Var(_) => false,
            _ => self.value_alone(expr) == Some(Value::Null),
        }
    }

    /// Whether a condition is sure not to be true.
    fn is_never_true(&mut self, condition: &Expr) -> bool {
        match condition {
            Expr::Or(all) => all.iter().all(|one| self.is_never_true(one)),
            Expr::And(all) => all.iter().any(|one| self.is_never_true(one)),
            Expr::Op(Operator::Compare(..), sides)
                if sides.iter().any(|side| self.is_null(side)) =>
            {
                true
            }
            Expr::Op(Operator::InList, sides)
                if sides.first().is_some_and(|item| self.is_null(item)) =>
            {
                true
            }
            _ => matches!(self.value_alone(condition), Some(Value::Null | Value::Boolean(false))),
        }
    }

    /// Joins in the properties without which some condition cannot hold, and puts variables in their place.
    pub(super) fn scan_properties(
        &mut self,
        filters: &mut [Expr],
        draft: &mut Draft,
    ) -> Result<()> {
        let (certain, mut scanned) = (draft.certain(), Map::<Property, Var>::default());
        for filter in filters.iter() {
            let mut all = Vec::new();
            add_properties(filter, &mut all);
            all.dedup();
            let mut has_candidates = self.is_narrow() || matches!(filter, Expr::Or(_));
            for read in all.into_iter().take(MOST_TRIED) {
                self.cx.deadline.tick()?;
                if scanned.contains_key(&read)
                    || !certain.contains(read.0)
                    || !draft.binds_stored_object(read.0)
                {
                    continue;
                }
                let mut without = filter.clone();
                replace(&mut without, &|other| {
                    (*other == read).then_some(Expr::Const(Value::Null))
                });
                if !self.is_never_true(&without) {
                    continue;
                }
                let (key, var) = (self.cx.terms.iri(&read.1)?, self.variables.hidden());
                let (object, value) = (Slot::Var(read.0), Slot::Var(var));
                let stored = Scan::properties(object, Slot::Const(key), value);
                let edges = Scan::triples(Slot::Const(key), object, value);
                let snapshot = self.given.recorded.as_ref().unwrap_or(&self.cx.snapshot);
                match index_of_values(snapshot, key, read.2)? {
                    Some(index) => {
                        draft.scans.push(if index == Index::KeyValueObject {
                            stored
                        } else {
                            edges
                        });
                        self.drop_object_scan(read.0, draft)?;
                        scanned.insert(read, var);
                    }
                    None if !std::mem::replace(&mut has_candidates, true) => {
                        self.join_candidates(filter, draft)?
                    }
                    None => {}
                }
            }
        }
        for filter in filters.iter_mut().filter(|_| !scanned.is_empty()) {
            replace(filter, &|read| scanned.get(read).copied().map(Expr::Var));
        }
        scanned.into_iter().for_each(|(read, var)| self.scanned.entry(read).or_default().push(var));
        Ok(())
    }

    /// The last scan gives a property of a variable. So that is an object, and perhaps a node.
    fn drop_object_scan(&self, var: Var, draft: &mut Draft) -> Result<()> {
        let (snapshot, nodes) = (&self.cx.snapshot, Ranges::new([IdRange::NODES]));
        let is_node_test = |condition: &Condition| matches!(condition, Condition::Within(own, ranges) if (*own, ranges) == (var, &nodes));
        if let Some((at, scan)) =
            draft.conditions.iter().position(is_node_test).zip(draft.scans.last())
            && !self.is_narrow()
            && scan.keeps_within(var, IdRange::NODES, snapshot)?
        {
            draft.conditions.remove(at);
        }
        draft
            .scans
            .retain(|scan| scan.relation != Relation::Objects || scan.slots != [Slot::Var(var)]);
        Ok(())
    }

    /// An expression over a node's rows, with the variables that those have for it or for its properties.
    pub(super) fn reusing(&self, expr: &Expr, input: &Node) -> Expr {
        let below = std::iter::successors(Some(input), |node| node.kind.first_input());
        let extensions = below.take(MOST_TRIED).map_while(|node| match &node.kind {
            Kind::Extend { var, value, .. } => Some((*var, value)),
            _ => None,
        });
        let is_same = |(var, value): &(Var, &Formula)| {
            // An outer row could give the variable a value where the expression has none.
            value.expr == *expr && self.usage.is_bound_once(*var)
        };
        if let Some((var, _)) =
            extensions.filter(|_| self.rewrites && property(expr).is_some()).find(is_same)
        {
            return var.into();
        }
        let mut expr = expr.clone();
        if !self.scanned.is_empty() {
            let held =
                |all: &Vec<Var>| all.iter().copied().find(|var| input.certain.contains(*var));
            replace(&mut expr, &|read| self.scanned.get(read).and_then(held).map(Expr::Var));
        }
        expr
    }
}

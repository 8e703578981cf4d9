//! Moving each condition to the join that binds its variables, and merging neighbouring joins.
//!
//! A condition may move between a pattern and one of its parts if each variable that it reads is
//! either bound in every row of the part or bound nowhere else in the pattern.
//! A volatile condition stays where it is.

use triskel_ir::{Atom, Comparison, Expr, Operator, Pattern, Var, VarSet, one_or};

use super::optionals::{correlate, to_anti_join};
use super::{Usage, conjuncts, each_child, is_join_condition, is_spatial, take};
use crate::runtime::Deadline;

/// What the query as a whole tells, and when to give up.
type Around<'a> = (&'a Usage, &'a Deadline);

/// The most operators and operands in a condition that has taken in the values of its variables.
const MOST_INLINED: usize = 64;

/// The variables that every row of a pattern binds.
pub(super) fn certain(pattern: &Pattern) -> VarSet {
    match pattern {
        Pattern::Atoms(atoms) => atoms.iter().flat_map(Atom::vars).collect(),
        Pattern::Join(parts) => VarSet::union_of(parts.iter().map(certain)),
        Pattern::Union(parts) => {
            parts.iter().map(certain).reduce(|a, b| a.intersection(&b)).unwrap_or_default()
        }
        Pattern::Values { .. } | Pattern::Group { .. } => VarSet::new(),
        Pattern::Project { input, vars } => {
            certain(input).intersection(&vars.iter().copied().collect())
        }
        _ => pattern.inputs().first().map(|first| certain(first)).unwrap_or_default(),
    }
}

/// Removes and returns the conditions that can move into `part` from around it and `others`.
fn movable(conditions: &mut Vec<Expr>, part: &Pattern, others: &VarSet) -> Vec<Expr> {
    if conditions.is_empty() {
        return Vec::new();
    }
    let certain = certain(part);
    let is_settled = |var| certain.contains(var) || !others.contains(var);
    conditions
        .extract_if(.., |condition| {
            condition.vars().iter().all(is_settled) && !condition.is_volatile()
        })
        .collect()
}

pub(crate) fn size(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(size).sum::<usize>()
}

/// Puts a value in a variable's place, outside any subquery.
pub(crate) fn inline(expr: &mut Expr, var: Var, value: &Expr) {
    match expr {
        Expr::Var(own) if *own == var => *expr = value.clone(),
        _ => expr.operands_mut().iter_mut().for_each(|operand| inline(operand, var, value)),
    }
}

fn is_join(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Filter { input, .. } => is_join(input),
        other => matches!(other, Pattern::Atoms(_)),
    }
}

fn filtered(pattern: Pattern, conditions: Vec<Expr>) -> Pattern {
    if conditions.is_empty() { pattern } else { pattern.filter(Expr::And(conditions)) }
}

pub(super) fn place(pattern: &mut Pattern, query: Around) {
    each_child(pattern, &mut |child| place(child, query));
    *pattern = match take(pattern) {
        Pattern::Filter { input, condition } => push(*input, conjuncts(condition), query),
        Pattern::Join(parts) => merge(parts),
        Pattern::LeftJoin { left, right, condition: Some(condition) } => {
            let mut conditions = conjuncts(condition);
            let moved = movable(&mut conditions, &right, &left.in_scope());
            let conditions_join = conditions.iter().any(is_join_condition);
            let condition = (!conditions.is_empty()).then_some(Expr::And(conditions));
            let mut optional =
                Pattern::LeftJoin { left, right: Box::new(push(*right, moved, query)), condition };
            if conditions_join {
                correlate(&mut optional);
            }
            optional
        }
        other => other,
    };
}

/// The pattern under the conditions, with each as far down as it can go.
fn push(mut pattern: Pattern, mut conditions: Vec<Expr>, query: Around) -> Pattern {
    if conditions.is_empty() || query.1.check().is_err() {
        return filtered(pattern, conditions);
    }
    to_anti_join(&mut pattern, &conditions);
    if let Pattern::Extend { var, value, .. } = &pattern
        && query.0.is_bound_once(*var)
        && !(value.has_pattern() || value.is_volatile())
    {
        // With the value in the variable's place, an equality or a bound on a distance can reach the join below.
        let is_bound = |one: &Expr| {
            use Comparison::{Equal, NotEqual};
            matches!(one, Expr::Op(Operator::Compare(op, _), _) if !matches!(op, Equal | NotEqual))
                && is_spatial(value)
                && !(one.has_pattern() || one.is_volatile())
        };
        for condition in conditions.iter_mut().filter(|one| is_join_condition(one) || is_bound(one))
        {
            if size(condition) * size(value) <= MOST_INLINED {
                inline(condition, *var, value);
            }
        }
    }
    let mut descend = |part: &mut Pattern, others: &VarSet| {
        let moved = movable(&mut conditions, part, others);
        *part = push(take(part), moved, query);
    };
    match &mut pattern {
        Pattern::Filter { input, condition } if !condition.is_volatile() => {
            let mut all = conjuncts(std::mem::replace(condition, Expr::And(Vec::new())));
            all.append(&mut conditions);
            return push(take(input), all, query);
        }
        // The rows on the right have the left's variables too, and there a join can use a condition.
        Pattern::Apply { left, right, optional: false } if is_join(right) => {
            descend(left, &right.in_scope());
            descend(right, &VarSet::new());
        }
        Pattern::LeftJoin { left, right, .. } | Pattern::Apply { left, right, .. } => {
            descend(left, &right.in_scope());
        }
        Pattern::Minus { left: input, .. }
        | Pattern::Project { input, .. }
        | Pattern::Sort { input, .. }
        | Pattern::Distinct { input, by_value: false } => {
            descend(input, &VarSet::new());
        }
        Pattern::Extend { input, var, .. }
        | Pattern::Unwind { input, var, .. }
        | Pattern::Number { input, var } => {
            descend(input, &VarSet::from_iter([*var]));
        }
        Pattern::Call { input, call } if !call.callee.signature.is_volatile() => {
            descend(input, &call.vars().collect());
        }
        Pattern::Union(parts) if parts.len() * conditions.len() <= 64 => {
            parts.iter_mut().for_each(|part| *part = push(take(part), conditions.clone(), query));
            conditions.clear();
        }
        Pattern::Join(parts) => {
            // What reads a variable of the atoms stays here, where the planner can use it.
            let scopes: Vec<VarSet> = parts.iter().map(Pattern::in_scope).collect();
            let all = scopes.iter().flat_map(VarSet::iter).collect();
            let atoms = parts.iter().filter(|part| matches!(part, Pattern::Atoms(_)));
            let of_atoms = VarSet::union_of(atoms.map(certain));
            for (part, scope) in
                parts.iter_mut().zip(&scopes).take_while(|_| query.1.check().is_ok())
            {
                let is_for_part = |condition: &mut Expr| {
                    let vars = condition.vars();
                    vars.is_disjoint(&of_atoms) && !vars.is_disjoint(scope)
                };
                let mut offered = conditions.extract_if(.., is_for_part).collect();
                let moved = movable(&mut offered, part, &all);
                *part = push(take(part), moved, query);
                conditions.append(&mut offered);
            }
        }
        _ => {}
    }
    filtered(pattern, conditions)
}

/// One join of all the atoms and the other parts, under the conditions that can be lifted over it.
fn merge(parts: Vec<Pattern>) -> Pattern {
    let scope = VarSet::union_of(parts.iter().map(Pattern::in_scope));
    let (mut atoms, mut others, mut lifted) = (Vec::new(), Vec::new(), Vec::new());
    let mut pending: Vec<Pattern> = parts.into_iter().rev().collect();
    while let Some(part) = pending.pop() {
        match part {
            Pattern::Atoms(mut more) => atoms.append(&mut more),
            Pattern::Join(parts) => pending.extend(parts.into_iter().rev()),
            Pattern::Filter { input, condition }
                if matches!(*input, Pattern::Atoms(_) | Pattern::Join(_)) =>
            {
                let mut conditions = conjuncts(condition);
                lifted.append(&mut movable(&mut conditions, &input, &scope));
                if conditions.is_empty() {
                    pending.push(*input);
                } else {
                    others.push(filtered(*input, conditions));
                }
            }
            other => others.push(other),
        }
    }
    if !atoms.is_empty() || others.is_empty() {
        others.push(Pattern::Atoms(atoms));
    }
    filtered(one_or(others, Pattern::Join), lifted)
}

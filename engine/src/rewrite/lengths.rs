//! Paths of which only the length is read. Their variables hold that length, and no path is built.
//!
//! In `MATCH p = (a)-[:x]->()-[:y*]->(b) RETURN max(length(p))`, `p` becomes 1 plus the length of the
//! search's path. Then that is read for nothing else either, and the search gives just its length.

use triskel_ir::{Atom, Callee, Expr, Operator, Pattern, Query, Value, Var};

use super::{Usage, each_child};
use crate::runtime::{Map, Set};
use crate::values::ADD_COUNTS;

/// The sum of so many lengths is still a shallow expression.
const MOST_ADDED: usize = 16;

/// Calls `visit` with a pattern and all below it.
fn each_pattern(pattern: &mut Pattern, visit: &mut impl FnMut(&mut Pattern)) {
    visit(pattern);
    each_child(pattern, &mut |child| each_pattern(child, visit));
}

/// Calls `visit` with each call that measures a variable, as far as an operator of its own has it.
fn each_measure(pattern: &mut Pattern, visit: &mut impl FnMut(&mut Expr, Var)) {
    fn inside(expr: &mut Expr, visit: &mut impl FnMut(&mut Expr, Var)) {
        match &*expr {
            Expr::Call(callee, args)
                if let (true, [Expr::Var(var)]) = (callee.measures_path, &args[..]) =>
            {
                let var = *var;
                visit(expr, var)
            }
            _ => expr.operands_mut().iter_mut().for_each(|operand| inside(operand, visit)),
        }
    }
    match pattern {
        Pattern::Filter { condition: expr, .. } | Pattern::Extend { value: expr, .. } => {
            inside(expr, visit)
        }
        Pattern::Group { aggregates, .. } => {
            aggregates.iter_mut().flat_map(|a| &mut a.args).for_each(|expr| inside(expr, visit))
        }
        Pattern::Sort { keys, .. } => keys.iter_mut().for_each(|key| inside(&mut key.value, visit)),
        _ => {}
    }
}

pub(super) fn simplify(query: &mut Query) {
    // First the paths that are put together, and then the searches' own.
    if shorten(query) {
        shorten(query);
    }
}

/// Tells whether any variable has become a length.
fn shorten(query: &mut Query) -> bool {
    let (mut calls, mut passed) =
        (Map::<Var, (i32, Callee)>::default(), Map::<Var, i32>::default());
    let (mut witnesses, mut edges) = (Set::default(), Set::default());
    each_pattern(&mut query.pattern, &mut |pattern| {
        each_measure(pattern, &mut |call, var| {
            if let Expr::Call(callee, _) = call {
                calls.entry(var).or_insert_with(|| (0, callee.clone())).0 += 1;
            }
        })
    });
    if calls.is_empty() {
        return false;
    }
    each_pattern(&mut query.pattern, &mut |pattern| match pattern {
        Pattern::Project { vars, .. } => {
            vars.iter().for_each(|var| *passed.entry(*var).or_default() += 1)
        }
        Pattern::Atoms(atoms) => atoms.iter().for_each(|atom| match atom {
            Atom::Path(path) => witnesses.extend(path.witness),
            Atom::Relationship { id, .. } => edges.extend(id.var()),
            _ => {}
        }),
        _ => {}
    });
    let usage = Usage::of(query);
    calls.retain(|var, (count, _)| usage.occurs(*var, 1 + *count + passed.get(var).unwrap_or(&0)));

    let mut lengths = Set::default();
    each_pattern(&mut query.pattern, &mut |pattern| match pattern {
        Pattern::Extend { var, value, .. }
            if let (Some((_, length)), Expr::Op(Operator::Path, parts)) =
                (calls.get(var), &*value)
                && let Some(parts) =
                    parts.iter().skip(1).map(Expr::var).collect::<Option<Vec<_>>>()
                && parts.iter().all(|part| witnesses.contains(part) || edges.contains(part))
                && parts.iter().filter(|part| witnesses.contains(*part)).count() <= MOST_ADDED =>
        {
            let (searches, single): (Vec<_>, Vec<_>) =
                parts.into_iter().partition(|part| witnesses.contains(part));
            let add =
                |sum, part: Var| Expr::op(ADD_COUNTS, [sum, length.clone().call([part.into()])]);
            *value =
                searches.into_iter().fold(Expr::Const(Value::Integer(single.len() as i64)), add);
            lengths.insert(*var);
        }
        Pattern::Atoms(atoms) => {
            for atom in atoms {
                if let Atom::Path(path) = atom
                    && let Some(witness) = path.witness.filter(|var| calls.contains_key(var))
                {
                    path.is_measured = true;
                    lengths.insert(witness);
                }
            }
        }
        _ => {}
    });
    each_pattern(&mut query.pattern, &mut |pattern| {
        each_measure(pattern, &mut |call, var| {
            if lengths.contains(&var) {
                *call = var.into();
            }
        })
    });
    !lengths.is_empty()
}

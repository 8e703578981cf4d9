//! Cutting [`Operator::DistinctEdges`] down to the pairs that could be the same edge.
//!
//! Edges of different types never are. What is left is checked a pair at a time, so that each check
//! runs as soon as its two edges are bound, and an edge that no check mentions needs no id.

use triskel_ir::{Arg, Atom, Expr, Operator, PathExpr, Pattern, Value, Var};

use super::{certain_atoms, conjuncts, each_child};
use crate::runtime::Map;

/// Past this many parts, their pairs are more than a planner should weigh.
const MOST_PARTS: usize = 48;

/// The types that each edge or path can have, where the pattern tells.
type Types<'a> = Map<Var, Vec<&'a str>>;

pub(super) fn simplify(pattern: &mut Pattern) {
    each_child(pattern, &mut simplify);
    let Pattern::Filter { input, condition } = pattern else { return };
    let mut types = None;
    let split = |conjunct| match conjunct {
        Expr::Op(Operator::DistinctEdges, parts) if parts.len() <= MOST_PARTS => {
            overlapping_pairs(&parts, types.get_or_insert_with(|| types_in(input)))
        }
        other => vec![other],
    };
    let whole = std::mem::replace(condition, Expr::And(Vec::new()));
    *condition = Expr::And(conjuncts(whole).into_iter().flat_map(split).collect());
}

fn overlapping_pairs(parts: &[Expr], types: &Types<'_>) -> Vec<Expr> {
    let types_of = |part: &Expr| types.get(&part.var()?);
    let mut pairs = Vec::new();
    for (at, a) in parts.iter().enumerate() {
        for b in &parts[..at] {
            if types_of(a).zip(types_of(b)).is_none_or(|(a, b)| a.iter().any(|t| b.contains(t))) {
                pairs.push(Expr::op(Operator::DistinctEdges, [b.clone(), a.clone()]));
            }
        }
    }
    pairs
}

fn names_every_type(expr: &PathExpr) -> bool {
    match expr {
        PathExpr::Type(_) => true,
        PathExpr::AnyExcept(_) | PathExpr::ToBlank => false,
        PathExpr::Inverse(inner) | PathExpr::Repeat { inner, .. } => names_every_type(inner),
        PathExpr::Sequence(parts) | PathExpr::Alternative(parts) => {
            parts.iter().all(names_every_type)
        }
    }
}

fn types_in(pattern: &Pattern) -> Types<'_> {
    let types = certain_atoms(pattern).into_iter().filter_map(|atom| match atom {
        Atom::Relationship { id, edge_type: Arg::Const(Value::Iri(name)), .. } => {
            Some((id.var()?, vec![name.as_str()]))
        }
        Atom::Path(path) if names_every_type(&path.expr) => {
            let mut names = Vec::new();
            path.expr.each_type(&mut |name| names.push(name));
            Some((path.witness?, names))
        }
        _ => None,
    });
    types.collect()
}

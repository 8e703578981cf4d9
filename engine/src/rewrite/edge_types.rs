//! Reading an edge's type from the pattern that matches the edge.
//!
//! In `(a)-[r]->(b) WHERE type(r) = 'X'`, the atom has a variable for the type. The condition becomes one
//! that fixes that variable, as `[r:X]` would, and then the join needs no edge ids either.

use triskel_ir::{Arg, Atom, Comparison, Expr, Identifier, Names, Operator, Pattern, Value, Var};

use super::{certain_atoms, each_child};
use crate::runtime::Map;

/// The type of each edge that every row of a pattern has. It is worked out when first needed.
struct Types<'a>(&'a Pattern, Option<Map<Var, &'a Arg>>);

impl Types<'_> {
    fn of(&mut self, edge: &Expr) -> Option<Expr> {
        let (edge, pattern) = (edge.var()?, self.0);
        let types = self.1.get_or_insert_with(|| {
            let edges = certain_atoms(pattern).into_iter().filter_map(|atom| match atom {
                Atom::Relationship { id, edge_type, .. } | Atom::Edge { id, edge_type, .. } => {
                    Some((id.var()?, edge_type))
                }
                _ => None,
            });
            edges.collect()
        });
        Some(match types.get(&edge)? {
            Arg::Var(var) => Expr::Var(*var),
            Arg::Const(value) => Expr::Const(value.clone()),
        })
    }
}

pub(super) fn simplify(pattern: &mut Pattern, names: &Names) {
    each_child(pattern, &mut |child| simplify(child, names));
    if let Pattern::Filter { input, condition: expr } | Pattern::Extend { input, value: expr, .. } =
        pattern
    {
        replace(expr, &mut Types(input, None), names);
    }
}

fn replace(expr: &mut Expr, types: &mut Types<'_>, names: &Names) {
    expr.operands_mut().iter_mut().for_each(|operand| replace(operand, types, names));
    let simpler = match (&*expr, expr.operands()) {
        (Expr::Call(callee, _), [edge]) if callee.identifier == Some(Identifier::Type) => {
            types.of(edge).map(|edge_type| Expr::op(Operator::TypeName, [edge_type]))
        }
        (Expr::Op(Operator::HasLabel, _), [edge, label @ Expr::Const(Value::Iri(_))]) => {
            types.of(edge).map(|edge_type| Expr::op(Operator::SameTerm, [edge_type, label.clone()]))
        }
        (Expr::Op(Operator::Compare(Comparison::Equal, _), _), [a, b]) => {
            is_named(a, std::slice::from_ref(b), names)
                .or_else(|| is_named(b, std::slice::from_ref(a), names))
        }
        (Expr::Op(Operator::InList, _), [name, Expr::Op(Operator::List, items)]) => {
            is_named(name, items, names)
        }
        (
            Expr::Op(Operator::InList, _),
            [name @ Expr::Op(Operator::TypeName, _), Expr::Const(Value::List(items))],
        ) => is_named(name, &Vec::from_iter(items.iter().cloned().map(Expr::Const)), names),
        _ => None,
    };
    if let Some(simpler) = simpler {
        *expr = simpler;
    }
}

/// Whether a type's name is one of some constant strings, as a choice among types.
fn is_named(name: &Expr, texts: &[Expr], names: &Names) -> Option<Expr> {
    let Expr::Op(Operator::TypeName, edge_type) = name else { return None };
    let mut choices = Vec::new();
    for text in texts {
        let Expr::Const(Value::String(text)) = text else { return None };
        let iri = names.resolve(text);
        // No type has a name that is not in its shortest form.
        if names.shortest(&iri) == *text {
            choices.push(Expr::op(
                Operator::SameTerm,
                [edge_type[0].clone(), Expr::Const(Value::Iri(iri))],
            ));
        }
    }
    Some(if choices.is_empty() {
        Expr::Const(false.into())
    } else {
        triskel_ir::one_or(choices, Expr::Or)
    })
}

//! DESCRIBE: everything that the store says of one object, as a table.

use triskel_ir::{Arg, Atom, Column, Expr, Form, Pattern, Query, Shape, Value, Variables};

/// The query for a row for each label, property and edge of an object, and for an edge its ends.
pub(crate) fn lower(object: Value) -> Query {
    let mut variables = Variables::default();
    let names = ["kind", "name", "value", "edge"];
    let vars @ [kind, name, value, edge] = names.map(|name| variables.named(name));
    let (it, [one, other]) = (Arg::Const(object), [(); 2].map(|()| Arg::Var(variables.hidden())));
    let link = |source: &Arg, target: &Arg, id: &Arg| Atom::Edge {
        source: source.clone(),
        edge_type: name.into(),
        target: target.clone(),
        id: id.clone(),
    };
    let parts = [
        ("source", link(&value.into(), &one, &it)),
        ("target", link(&other, &value.into(), &it)),
        ("label", Atom::Label { object: it.clone(), label: name.into() }),
        ("property", Atom::Property { object: it.clone(), key: name.into(), value: value.into() }),
        ("outgoing", link(&it, &value.into(), &edge.into())),
        ("incoming", link(&value.into(), &it, &edge.into())),
    ];
    let part = |(word, atom): (&str, Atom)| {
        Pattern::Atoms(vec![atom]).extend(kind, Expr::Const(word.into()))
    };
    let column = |(name, var)| Column { name: format!("?{name}"), var, form: Form::Term };
    Query {
        variables,
        pattern: Pattern::Union(parts.map(part).into()).project(vars.into()),
        columns: names.into_iter().zip(vars).map(column).collect(),
        shape: Shape::Rows,
    }
}

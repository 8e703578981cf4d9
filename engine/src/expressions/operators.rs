//! Applying an operator: on ids or on the graph where it needs them, and otherwise on values.

use triskel_ir::{ErrorCode, Operator, Rules, Value};
use triskel_storage::{Class, Id, inline};

use super::{Memberships, compare_data, naming, property_graph};
use crate::error::{Error, Result};
use crate::runtime::{Context, Datum, IdPath, IdStep, Operands, copied, sizes};
use crate::values::{self, property_value};

/// The id of a node or an edge, or else the value.
pub(super) fn as_object(datum: Datum<'_>, cx: &mut Context) -> Result<Result<Id, Value>> {
    if let Some(id) = datum.known_id().filter(|id| id.is_node() || id.is_edge()) {
        return Ok(Ok(id));
    }
    Ok(match datum.into_value(cx)?.into_owned() {
        object @ (Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_)) => {
            Ok(cx.terms.intern(object)?)
        }
        other => Err(other),
    })
}

/// The result for operands of which none has several values.
pub(super) fn apply(
    function: Operator,
    mut args: Vec<Datum<'_>>,
    cx: &mut Context,
) -> Result<Datum<'static>> {
    if let Some(result) = on_ids(function, &args, cx) {
        return Ok(Datum::Id(result));
    }
    if let Some(result) = on_collection(function, &args, cx)? {
        return Ok(result);
    }
    if function == Operator::MergeKey && args.first().is_some_and(|value| !value.is_null(cx)) {
        return args.swap_remove(0).detached(cx);
    }
    let (mut values, mut object) = (Vec::with_capacity(args.len()), None);
    match function {
        Operator::Path => {
            let parts = args.into_iter().map(|arg| arg.into_id(cx)).collect::<Result<Vec<_>>>()?;
            return concatenate(&parts, cx).map(Datum::Id);
        }
        Operator::Compare(op, rules) if let (Some(b), Some(a)) = (args.pop(), args.pop()) => {
            return compare_data(op, rules, a, b, cx).map(Datum::truth);
        }
        _ if function.reads_graph() && !args.is_empty() => match as_object(args.remove(0), cx)? {
            Ok(id) => object = Some(id),
            Err(value) => values.push(value),
        },
        _ => {}
    }
    let mut held = Operands::default();
    for arg in args {
        held.add(values.push_mut(arg.into_value(cx)?.into_owned()), cx)?;
    }
    if let Some(object) = object {
        values = values.into_iter().map(property_value).collect();
        match on_object(function, object, &values, cx)? {
            Some(result) => return Ok(result),
            None => values.insert(0, cx.terms.value(object)?),
        }
    }
    let result = match (function, &mut values[..]) {
        (Operator::Named, [name]) => match property_value(std::mem::take(name)) {
            Value::String(name) => Value::Iri(naming::node_iri(&name, cx)?),
            _ => Value::Null,
        },
        (Operator::MergeKey, [Value::Null, Value::String(key)]) => {
            let code = ErrorCode::new("SemanticError", "MergeReadOwnWrites");
            return Err(Error::Classified(
                code,
                format!("cannot merge on `{key}`, whose value is null"),
            ));
        }
        (Operator::AsName, [value, ..]) => std::mem::take(value),
        _ => on_values(function, &values)?,
    };
    // A result that cannot be held is refused before anything is built from it.
    sizes::admit(&result, &cx.budget).map(|()| Datum::Value(result))
}

/// The result on values, with a class for its failure.
fn on_values(function: Operator, values: &[Value]) -> Result<Value> {
    use Operator::{Arithmetic, Negate, Subscript, Truth, Xor};
    let message = match values::apply(function, values) {
        Ok(result) => return Ok(result),
        Err(error) => error.0,
    };
    let plain: Vec<Value> = values.iter().cloned().map(property_value).collect();
    let of_times = match (function, &plain[..]) {
        (Arithmetic(op, Rules::PropertyGraph), [a, b]) => values::operate(op, a, b)?,
        (Negate(Rules::PropertyGraph), [a]) => values::negated(a)?,
        _ => None,
    };
    let code = match (function, &plain[..]) {
        (Arithmetic(..), [Value::Integer(_), Value::Integer(0)]) => {
            ErrorCode::new("ArithmeticError", "DivisionByZero")
        }
        (
            Arithmetic(..) | Negate(_),
            [Value::Integer(_)] | [Value::Integer(_), Value::Integer(_)],
        ) => ErrorCode::new("ArithmeticError", "IntegerOverflow"),
        (Subscript, [Value::Map(_) | Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_), _]) => {
            ErrorCode::new("TypeError", "MapElementAccessByNonString")
        }
        (Arithmetic(..) | Negate(_) | Subscript | Truth(_) | Xor, _) => ErrorCode::OPERAND,
        _ => ErrorCode::ARGUMENT,
    };
    of_times.ok_or(Error::Classified(code, message))
}

/// The result of a function that looks into a list or a map, which may be large, without a copy.
#[inline]
fn on_collection<'a>(
    function: Operator,
    args: &[Datum<'_>],
    cx: &mut Context,
) -> Result<Option<Datum<'a>>> {
    let (collection, other) = match (function, args) {
        (Operator::Subscript, [collection, other]) | (Operator::InList, [other, collection]) => {
            (collection, other)
        }
        _ => return Ok(None),
    };
    if function == Operator::Subscript {
        collection.open_list(cx)?;
    }
    let decoded = other.known_id().map(|id| cx.terms.value(id)).transpose()?;
    let [list, other] = [collection, other].map(|datum| datum.peek_in(&cx.terms, &cx.bound));
    Ok(match (function, list, decoded.as_ref().or(other)) {
        (Operator::InList, Some(Value::List(items)), Some(item)) => {
            Some(Datum::truth(Memberships::of(&mut cx.caches, &cx.terms).contains(
                collection.known_id(),
                items,
                item,
                &cx.deadline,
            )?))
        }
        (Operator::Subscript, Some(Value::List(items)), Some(&Value::Integer(at))) => {
            let at = usize::try_from(if at < 0 { at + items.len() as i64 } else { at });
            Some(copied(at.ok().and_then(|at| items.get(at)), cx)?)
        }
        (Operator::Subscript, Some(Value::Map(entries)), Some(Value::String(key))) => {
            Some(copied(entries.get(key), cx)?)
        }
        _ => None,
    })
}

/// The result of a function that ids alone decide.
#[inline]
pub(super) fn on_ids(function: Operator, args: &[Datum<'_>], cx: &Context) -> Option<Id> {
    let first = args.first()?.known_id()?;
    let second = args.get(1).and_then(Datum::known_id);
    Some(match (function, args.len()) {
        (Operator::IsBound, 1) => inline::boolean(!first.is_null()),
        (Operator::Truth(_), 1) if first.class() == Class::Boolean => first,
        (Operator::SameTerm, 2) if !first.is_null() && !second?.is_null() => {
            inline::boolean(first == second?)
        }
        (Operator::DistinctEdges, 2) => {
            let edges = |id: Id| {
                let steps = if id.is_edge() { &[][..] } else { &cx.terms.path(id)?.steps };
                Some(steps.iter().map(|step| step.edge).chain(id.is_edge().then_some(id)))
            };
            let others = edges(second?)?;
            inline::boolean(edges(first)?.all(|edge| others.clone().all(|other| other != edge)))
        }
        _ => return None,
    })
}

/// The result for a node or an edge, unless the other operands do not fit.
fn on_object(
    function: Operator,
    object: Id,
    rest: &[Value],
    cx: &mut Context,
) -> Result<Option<Datum<'static>>> {
    Ok(Some(match (function, rest) {
        (Operator::HasLabel, [Value::Iri(label)]) => {
            let label = cx.terms.iri(label)?;
            Datum::truth(Some(match cx.graph.edge(object)? {
                Some(edge) => edge.edge_type == label,
                None => property_graph::labels(object, cx)?.contains(&label),
            }))
        }
        (Operator::Subscript, [Value::String(key)]) if key != "~id" => {
            property_graph::property(object, naming::key(key, cx)?, cx)?
        }
        (Operator::TypeName, []) => Datum::Value(property_graph::name(object, cx)?.into()),
        (Operator::Name, []) | (Operator::Subscript, [Value::String(_)]) => {
            match cx.terms.value(object)? {
                Value::Iri(iri) => Datum::Value(cx.snapshot.names().shortest(&iri).into()),
                _ => Datum::NULL,
            }
        }
        _ => return Ok(None),
    }))
}

/// The path from a start through edges and other paths.
fn concatenate(parts: &[Id], cx: &mut Context) -> Result<Id> {
    let Some((start, rest)) = parts.split_first().filter(|_| !parts.contains(&Id::NULL)) else {
        return Ok(Id::NULL);
    };
    let mut path = IdPath { start: *start, steps: Vec::new() };
    for part in rest {
        cx.deadline.tick()?;
        let from = path.end();
        match (cx.terms.path(*part), cx.graph.edge(*part)?) {
            (Some(more), _) if more.start == from => path.steps.extend_from_slice(&more.steps),
            (_, Some(edge)) if edge.source == from || edge.target == from => {
                let forward = edge.source == from;
                let end = if forward { edge.target } else { edge.source };
                path.steps.push(IdStep { edge: *part, edge_type: edge.edge_type, forward, end });
            }
            _ => return Err(Error::Type("the parts of a path do not connect".to_owned())),
        }
    }
    cx.terms.intern_path(path)
}

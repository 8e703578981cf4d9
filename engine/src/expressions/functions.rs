//! Calling a function: on ids or on the store where it needs them, and otherwise on values.

use triskel_ir::{ErrorCode, Function, PlainFunction, RdfFunction, Rules, Value, size_of_value};
use triskel_storage::{Class, Id, Index, inline};

use super::{Datum, Operands, copied, multi_value, naming, procedures, property_graph};
use crate::error::{Error, Result};
use crate::plain::{self, temporal};
use crate::runtime::{Context, IdPath, IdStep};
use crate::values::{nearest_plain, sizes};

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

pub(super) fn call<'a>(
    function: Function,
    args: Vec<Datum<'a>>,
    cx: &mut Context,
) -> Result<Datum<'a>> {
    if let Some(position) = args.iter().position(|arg| arg.is_multi(cx))
        && !multi_value::passes_through(function)
    {
        return multi_value::call(function, args, position, cx);
    }
    if let Some(result) = on_ids(function, &args, cx) {
        return Ok(Datum::Id(result));
    }
    if let Some(result) = on_collection(function, &args, cx)? {
        return Ok(result);
    }
    if function == Function::Path {
        let parts = args.into_iter().map(|arg| arg.into_id(cx)).collect::<Result<Vec<_>>>()?;
        return concatenate(&parts, cx).map(Datum::Id);
    }
    let (mut args, mut values) = (args.into_iter(), Vec::new());
    let mut object = None;
    if reads_store(function)
        && let Some(first) = args.next()
    {
        match as_object(first, cx)? {
            Ok(id) => object = Some(id),
            Err(value) => values.push(value),
        }
    }
    let mut held = Operands::default();
    for arg in args {
        held.add(values.push_mut(arg.into_value(cx)?.into_owned()), cx)?;
    }
    if let Some(object) = object {
        values = values.into_iter().map(nearest_plain).collect();
        match on_object(function, object, &values, cx)? {
            Some(result) => return Ok(result),
            None => values.insert(0, cx.terms.value(object)?),
        }
    }
    let result = match function {
        Function::Rdf(function) => crate::rdf::call(function, &values, cx)?,
        Function::Plain(function) => on_plain(function, values, cx)?,
        Function::Regex(rules) => cx.caller.matches(rules, &values, &cx.watch)?,
        _ => on_values(function, &values, cx)?,
    };
    // A result that cannot be held is refused before anything is built from it.
    match function {
        // These are read from elsewhere, and only the budget limits them.
        Function::Rdf(RdfFunction::Service { .. }) | Function::Plain(PlainFunction::Procedure) => {
            cx.budget.admit(size_of_value(&result))?;
        }
        _ => sizes::admit(&result, &cx.budget)?,
    }
    Ok(Datum::Value(result))
}

fn on_plain(function: PlainFunction, mut values: Vec<Value>, cx: &mut Context) -> Result<Value> {
    // These only pass values on, so a term stays what it is.
    if !matches!(function, PlainFunction::AsName | PlainFunction::MergeKey | PlainFunction::Overlay)
    {
        values = values.into_iter().map(nearest_plain).collect();
    }
    match (function, &values[..]) {
        (PlainFunction::Named, [Value::String(name)]) => naming::node_iri(name, cx).map(Value::Iri),
        (PlainFunction::Named, _) => Ok(Value::Null),
        (PlainFunction::Listing(listing), _) => crate::schema::list(listing, cx),
        (PlainFunction::Procedure, [Value::String(name), ..]) => {
            procedures::call(&name.clone(), values.split_off(1), cx)
        }
        _ => plain::call(function, &values, cx.clocks, &cx.budget, &cx.watch),
    }
}

/// The result of a function that all views have, with a class for its failure.
fn on_values(function: Function, values: &[Value], cx: &mut Context) -> Result<Value> {
    use Function::{Arithmetic, Negate, Subscript, Truth, Xor};
    let message = match cx.caller.call(function, values) {
        Ok(result) => return Ok(result),
        Err(error) => error.0,
    };
    let plain: Vec<Value> = values.iter().cloned().map(nearest_plain).collect();
    let of_times = match (function, &plain[..]) {
        (Arithmetic(op, Rules::PropertyGraph), [a, b]) => temporal::operate(op, a, b)?,
        (Negate(Rules::PropertyGraph), [a]) => temporal::negated(a)?,
        _ => None,
    };
    let code = match (function, &plain[..]) {
        (Arithmetic(..), [Value::Integer(_), Value::Integer(0)]) => {
            ErrorCode::new("ArithmeticError", "DivisionByZero")
        }
        (
            Arithmetic(..) | Negate(_) | Function::Abs(_),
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
    function: Function,
    args: &[Datum<'_>],
    cx: &mut Context,
) -> Result<Option<Datum<'a>>> {
    let (collection, other) = match (function, args) {
        (Function::Size(Rules::PropertyGraph), [list]) => (list, &Datum::NULL),
        (Function::Subscript, [collection, other]) | (Function::InList, [other, collection]) => {
            (collection, other)
        }
        _ => return Ok(None),
    };
    let decoded = other.known_id().map(|id| cx.terms.value(id)).transpose()?;
    let [list, other] = [collection, other].map(|datum| datum.peek_in(&cx.terms, &cx.bound));
    Ok(match (function, list, decoded.as_ref().or(other)) {
        (Function::Size(_), Some(Value::List(items)), _) => {
            Some(Datum::Value(Value::Integer(items.len() as i64)))
        }
        (Function::InList, Some(Value::List(items)), Some(item)) => Some(Datum::truth(
            cx.memberships.contains(collection.known_id(), items, item, &cx.watch)?,
        )),
        (Function::Subscript, Some(Value::List(items)), Some(&Value::Integer(at))) => {
            let at = usize::try_from(if at < 0 { at + items.len() as i64 } else { at });
            Some(copied(at.ok().and_then(|at| items.get(at)), cx)?)
        }
        (Function::Subscript, Some(Value::Map(entries)), Some(Value::String(key))) => {
            Some(copied(entries.get(key), cx)?)
        }
        _ => None,
    })
}

/// The result of a function that ids alone decide.
#[inline]
pub(super) fn on_ids(function: Function, args: &[Datum<'_>], cx: &Context) -> Option<Id> {
    let first = args.first()?.known_id()?;
    let second = args.get(1).and_then(Datum::known_id);
    Some(match (function, args.len()) {
        (Function::IsBound, 1) => inline::boolean(!first.is_null()),
        (Function::IsIri | Function::IsBlank | Function::IsLiteral, 1) => {
            let holds = match first.class() {
                // An edge may stand for a reifier of either kind.
                Class::Null | Class::Local | Class::Edge | Class::List | Class::Triple => {
                    return None;
                }
                Class::Iri => Function::IsIri,
                Class::Anonymous => Function::IsBlank,
                _ => Function::IsLiteral,
            };
            inline::boolean(holds == function)
        }
        (Function::Year | Function::Month | Function::Day, 1) => {
            let [year, month, day] = inline::as_calendar_date(first)?;
            inline::integer(match function {
                Function::Year => year,
                Function::Month => month,
                _ => day,
            })?
        }
        (Function::Truth(_), 1) if first.class() == Class::Boolean => first,
        (Function::SameTerm, 2) if !first.is_null() && !second?.is_null() => {
            inline::boolean(first == second?)
        }
        (Function::PathLength, 1) => inline::integer(cx.terms.path(first)?.steps.len() as i64)?,
        (Function::DistinctEdges, 2) => {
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

/// Whether a function looks at the store when its first argument is a node or an edge.
pub(crate) fn reads_store(function: Function) -> bool {
    use Function::*;
    matches!(
        function,
        HasLabel
            | Labels
            | Type
            | Source
            | Target
            | Graph
            | Properties
            | Keys
            | Subscript
            | Name
            | ElementId
            | TextInLanguage
            | ValuesOf
            | Plain(PlainFunction::Id | PlainFunction::Point)
    )
}

/// The result of a function of a node or an edge, unless the arguments do not fit.
fn on_object<'a>(
    function: Function,
    object: Id,
    rest: &[Value],
    cx: &mut Context,
) -> Result<Option<Datum<'a>>> {
    let edge = cx.graph.edge(object)?;
    if matches!(function, Function::Labels | Function::Properties | Function::Keys) {
        cx.graph.check_exists(object)?;
    }
    let names = |ids: Vec<Id>, cx: &mut Context| -> Result<Value> {
        let names = ids.into_iter().map(|id| property_graph::name(id, cx).map(Value::String));
        Ok(Value::List(names.collect::<Result<_>>()?))
    };
    let value = match (function, rest, edge) {
        (Function::Source, [], Some(edge)) => return Ok(Some(Datum::Id(edge.source))),
        (Function::Target, [], Some(edge)) => return Ok(Some(Datum::Id(edge.target))),
        (Function::Graph, [], Some(_)) => {
            let row = cx.graph.cursor(Index::EdgeTable).first(&[object])?;
            return Ok(Some(Datum::Id(row.map_or(Id::NULL, |[.., graph]| graph))));
        }
        (Function::Type, [], Some(edge)) => property_graph::name(edge.edge_type, cx)?.into(),
        (Function::HasLabel, [Value::Iri(label)], _) => {
            let label = cx.terms.iri(label)?;
            match edge {
                Some(edge) => edge.edge_type == label,
                None => property_graph::labels(object, cx)?.contains(&label),
            }
            .into()
        }
        (Function::Labels, [], None) => names(property_graph::labels(object, cx)?, cx)?,
        (Function::Properties, [], _) => Value::Map(property_graph::properties(object, cx)?),
        (Function::Keys, [], _) => Value::List(
            property_graph::properties(object, cx)?.into_keys().map(Value::String).collect(),
        ),
        (Function::Subscript, [Value::String(key)], _) if key != "~id" => {
            let key = naming::key(key, cx)?;
            return property_graph::property(object, key, cx).map(Some);
        }
        (Function::Name, [], _) | (Function::Subscript, [Value::String(_)], _) => {
            match cx.terms.value(object)? {
                Value::Iri(iri) => cx.snapshot.names().shortest(&iri).into(),
                _ => Value::Null,
            }
        }
        (Function::Plain(PlainFunction::Id), [], _) => property_graph::number_of(object).into(),
        (Function::Plain(point @ PlainFunction::Point), [], _) => {
            on_plain(point, vec![Value::Map(property_graph::properties(object, cx)?)], cx)?
        }
        (Function::ElementId, [], _) => property_graph::name(object, cx)?.into(),
        (Function::TextInLanguage, [Value::String(key), Value::String(language)], _) => {
            property_graph::text_in_language(object, naming::key(key, cx)?, language, cx)?
        }
        (Function::ValuesOf, [Value::String(key)], _) => {
            let values = property_graph::property(object, naming::key(key, cx)?, cx)?;
            match values.into_value(cx)?.into_owned() {
                Value::Null => Value::List(Vec::new()),
                values => Value::List(values.into_elements()),
            }
        }
        _ => return Ok(None),
    };
    Ok(Some(Datum::Value(value)))
}

/// The path from a start through edges and other paths.
fn concatenate(parts: &[Id], cx: &mut Context) -> Result<Id> {
    let Some((start, rest)) = parts.split_first().filter(|_| !parts.contains(&Id::NULL)) else {
        return Ok(Id::NULL);
    };
    let mut path = IdPath { start: *start, steps: Vec::new() };
    for part in rest {
        cx.watch.tick()?;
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

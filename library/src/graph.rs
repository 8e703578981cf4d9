//! The functions of nodes, relationships and paths.

use triskel_engine::kernel::{
    Context, Datum, element_id, key, labels, name, number_of, properties, property,
};
use triskel_engine::{Definition, Result};
use triskel_ir::{Identifier, Path, Rules, Value};
use triskel_storage::{Id, Index};

use crate::{count, pure, scalar, under};

type Found = Result<Option<Datum<'static>>>;

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        of_object(
            "id(object: NODE | RELATIONSHIP) -> INTEGER",
            "A number that no other node, or no other relationship, has.",
            |object, _, _| value(number_of(object)),
        )
        .with(|declared| declared.identifier = Some(Identifier::Number)),
        of_object(
            "elementId(object: NODE | RELATIONSHIP) -> STRING",
            "Its name or its number, as a text.",
            |object, _, cx| value(element_id(object, cx)?),
        )
        .with(|declared| declared.identifier = Some(Identifier::Name)),
        of_object("labels(node: NODE) -> LIST", "Its labels.", label_names),
        of_object("type(relationship: RELATIONSHIP) -> STRING", "Its type.", |edge, _, cx| {
            cx.graph.edge(edge)?.map_or(Ok(None), |edge| value(name(edge.edge_type, cx)?))
        })
        .with(|declared| declared.identifier = Some(Identifier::Type)),
        of_object("startNode(relationship: RELATIONSHIP) -> NODE", "Its source.", |edge, _, cx| {
            Ok(cx.graph.edge(edge)?.map(|edge| Datum::Id(edge.source)))
        }),
        of_object("endNode(relationship: RELATIONSHIP) -> NODE", "Its target.", |edge, _, cx| {
            Ok(cx.graph.edge(edge)?.map(|edge| Datum::Id(edge.target)))
        }),
        under(
            Rules::DomainGraph,
            of_object(
                "graph(edge: ANY) -> ANY",
                "The named graph that an edge is in.",
                |edge, _, cx| {
                    Ok(cx
                        .graph
                        .cursor(Index::EdgeTable)
                        .first(&[edge])?
                        .map(|[.., graph]| Datum::Id(graph)))
                },
            ),
        ),
        of_entries(
            "properties(object: NODE | RELATIONSHIP | MAP) -> MAP",
            "Its properties.",
            Value::Map,
        ),
        of_entries(
            "keys(object: NODE | RELATIONSHIP | MAP) -> LIST",
            "The keys of its properties.",
            |all| Value::List(all.into_keys().map(Value::String).collect()),
        ),
        of_object(
            "rdf.values(object: NODE | RELATIONSHIP, key: STRING) -> LIST",
            "Its values for a key, however many there are.",
            |object, rest, cx| values(object, rest, cx)?.map_or(Ok(None), value),
        ),
        of_object(
            "rdf.text(object: NODE | RELATIONSHIP, key: STRING, language: STRING) -> ANY",
            "The text of its value that has a language tag.",
            text_in_language,
        ),
        of_path("length(path: PATH) -> INTEGER", "The number of its edges.", |path| {
            count(path.steps.len())
        })
        .with(|declared| declared.measures_path = true)
        .shortcut(|path, cx| {
            let path = path.known_id().and_then(|id| cx.terms.path(id));
            Ok(path.map(|path| Datum::Value(count(path.steps.len()))))
        }),
        of_path("nodes(path: PATH) -> LIST", "Its nodes, in order.", |path| {
            Value::List(
                [&path.start]
                    .into_iter()
                    .chain(path.steps.iter().map(|step| &step.end))
                    .cloned()
                    .collect(),
            )
        }),
        of_path("relationships, edges(path: PATH) -> LIST", "Its edges, in order.", |path| {
            Value::List(path.steps.iter().map(|step| step.edge.clone()).collect())
        }),
    ]
}

fn value(value: impl Into<Value>) -> Found {
    Ok(Some(Datum::Value(value.into())))
}

/// The id of a node or an edge.
fn object(value: &Value, cx: &mut Context) -> Result<Option<Id>> {
    let is_object = matches!(value, Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_));
    is_object.then(|| cx.terms.intern(value.clone())).transpose()
}

/// A function of a node or an edge, and of any further arguments.
fn of_object(
    text: &str,
    description: &str,
    kernel: fn(Id, &[Value], &mut Context) -> Found,
) -> Definition {
    let on_values = move |args: &[Value], cx: &mut Context| {
        let found = object(&args[0], cx)?.map_or(Ok(None), |id| kernel(id, &args[1..], cx))?;
        found.map(|found| Ok(found.into_value(cx)?.into_owned())).transpose()
    };
    scalar(text, description, on_values).with(|declared| declared.reads_graph = true).shortcut(
        move |arg, cx| {
            arg.known_id()
                .filter(|id| id.is_node() || id.is_edge())
                .map_or(Ok(None), |id| kernel(id, &[], cx))
        },
    )
}

/// A function of an object's properties or of a map. The terms in those stay what they are.
fn of_entries(
    text: &str,
    description: &str,
    result: fn(std::collections::BTreeMap<String, Value>) -> Value,
) -> Definition {
    let definition = pure(text, description, |_| None).with(|declared| declared.reads_graph = true);
    definition.shortcut(move |arg, cx| {
        let id = match arg.known_id().filter(|id| id.is_node() || id.is_edge()) {
            None => match arg.clone().into_value(cx)?.into_owned() {
                Value::Map(entries) => return value(result(entries)),
                other => object(&other, cx)?,
            },
            known => known,
        };
        id.map_or(Ok(None), |id| {
            cx.graph.check_exists(id).and_then(|()| value(result(properties(id, cx)?)))
        })
    })
}

fn of_path(text: &str, description: &str, kernel: fn(&Path) -> Value) -> Definition {
    pure(text, description, move |args| {
        if let Value::Path(path) = &args[0] { Some(kernel(path)) } else { None }
    })
}

fn label_names(node: Id, _: &[Value], cx: &mut Context) -> Found {
    cx.graph.check_exists(node)?;
    if node.is_edge() {
        return Ok(None);
    }
    let names = labels(node, cx)?.into_iter().map(|label| name(label, cx).map(Value::String));
    value(names.collect::<Result<Vec<_>>>()?)
}

/// An object's values for the key that the first of some arguments names.
fn values(object: Id, args: &[Value], cx: &mut Context) -> Result<Option<Vec<Value>>> {
    let [Value::String(text), ..] = args else { return Ok(None) };
    let values = property(object, key(text, cx)?, cx)?.into_value(cx)?.into_owned();
    Ok(Some(if values.is_null() { Vec::new() } else { values.into_elements() }))
}

fn text_in_language(object: Id, args: &[Value], cx: &mut Context) -> Found {
    let (Some(values), [_, Value::String(language)]) = (values(object, args, cx)?, args) else {
        return Ok(None);
    };
    let text = values.iter().find_map(|value| {
        let Value::Literal(literal) = value else { return None };
        literal.tag()?.split("--").next()?.eq_ignore_ascii_case(language).then(|| literal.lexical())
    });
    value(text.map_or(Value::Null, Value::from))
}

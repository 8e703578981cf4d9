//! An object's labels and properties, as values.
//!
//! In the property graph view, an `rdf:type` edge is a label too, and an edge to a value is a
//! property. Several values for a key come in the order in which they were added.
//!
//! A property is read as the term that it is, so that a copy of it loses nothing. It becomes its
//! property value when a function takes it, or when it is presented.

use std::collections::BTreeMap;

use triskel_ir::vocabulary::rdf;
use triskel_ir::{MultiValue, Node, Relationship, Source, TermRef, Value};
use triskel_storage::{Class, Id, IdRange, Index};

use crate::error::Result;
use crate::runtime::{Context, Datum, Map, property_targets};
use crate::values::property_value;

/// The numbers of named nodes start here, far above those of anonymous ones.
const FIRST_NAMED: u64 = 1 << 52;
const MOST_SHARED: usize = 4096;

/// A number that no other node, or no other edge, has.
pub fn number_of(object: Id) -> i64 {
    (object.payload() + if object.class() == Class::Iri { FIRST_NAMED } else { 0 }) as i64
}

/// The object of a class that has such a number, if there is one.
pub(crate) fn object_numbered(class: Class, number: i64, cx: &mut Context) -> Result<Option<Id>> {
    let payload = number
        .checked_sub(number_of(Id::new(class, 0)))
        .and_then(|payload| u64::try_from(payload).ok());
    let Some(object) =
        payload.map(|payload| Id::new(class, payload)).filter(|id| number_of(*id) == number)
    else {
        return Ok(None);
    };
    Ok(cx.graph.cursor(Index::Objects).contains(&[object])?.then_some(object))
}

/// A name in its shortest form, or an anonymous object's number.
pub fn name(id: Id, cx: &mut Context) -> Result<String> {
    if id.class() == Class::Iri
        && let Some(TermRef::Iri(iri)) = cx.terms.stored.term(id)?
    {
        return Ok(cx.query.snapshot.names().shortest(iri));
    }
    Ok(match cx.terms.value(id)? {
        Value::Iri(iri) => cx.snapshot.names().shortest(&iri),
        Value::Anonymous(number) => format!("_a{number}"),
        _ => format!("_e{}", id.payload()),
    })
}

/// The names of labels, types and keys, which many objects share.
#[derive(Default)]
struct SharedNames(Map<Id, String>);

fn shared_name(id: Id, cx: &mut Context) -> Result<String> {
    if let Some(known) = cx.caches.get(|_| SharedNames::default()).0.get(&id) {
        return Ok(known.clone());
    }
    let (name, SharedNames(known)) = (name(id, cx)?, cx.caches.get(|_| SharedNames::default()));
    // An edge that is used as a name is spelled as its reifier, which a write can change.
    if known.len() < MOST_SHARED && id.class() == Class::Iri {
        known.insert(id, name.clone());
    }
    Ok(name)
}

/// The same as [`name`] for a node or an edge, but a name that would pass for such a number is spelled in full.
pub fn element_id(object: Id, cx: &mut Context) -> Result<String> {
    let short = name(object, cx)?;
    let digits = short.strip_prefix("_a").or(short.strip_prefix("_e"));
    if digits.is_some_and(|digits| digits.parse::<u64>().is_ok())
        && let Value::Iri(iri) = cx.terms.value(object)?
    {
        return Ok(format!("<{iri}>"));
    }
    Ok(short)
}

/// A node's labels.
pub fn labels(node: Id, cx: &mut Context) -> Result<Vec<Id>> {
    let rdf_type = match cx.graph.rdf_type {
        Some(id) => id,
        None => *cx.graph.rdf_type.insert(cx.terms.iri(rdf::TYPE)?),
    };
    let mut ids = Vec::new();
    cx.graph.following(Index::ObjectLabel, &[node], IdRange::ALL, &mut ids)?;
    cx.graph.following(Index::TypeSourceTarget, &[rdf_type, node], Class::Iri.range(), &mut ids)?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

/// What some terms of one key make. Beside other values, a stored list adds its elements.
fn combined<'a>(ids: &[Id], cx: &mut Context) -> Result<Datum<'a>> {
    Ok(match ids {
        [] => Datum::NULL,
        [id] => Datum::Id(*id),
        several => {
            let mut list = Vec::new();
            for id in several {
                cx.deadline.tick()?;
                list.extend(cx.terms.value(*id)?.into_elements());
            }
            Datum::Value(MultiValue { list, source: Source::Read }.into())
        }
    })
}

/// An object's value for a key.
pub fn property<'a>(object: Id, key: Id, cx: &mut Context) -> Result<Datum<'a>> {
    cx.graph.check_exists(object)?;
    if cx.graph.is_type(key)? {
        return combined(&cx.graph.values(object, key)?, cx);
    }
    combined(&[cx.graph.stored_property(object, key)?], cx)
}

/// An object's properties, by their keys in the shortest form.
pub fn properties(object: Id, cx: &mut Context) -> Result<BTreeMap<String, Value>> {
    let (mut keys, mut pairs) = (Vec::new(), Vec::new());
    cx.graph.following(Index::ObjectKey, &[object], IdRange::ALL, &mut keys)?;
    for key in keys {
        pairs.push((key, cx.graph.stored_property(object, key)?));
    }
    let stored = pairs.len();
    for range in property_targets(object) {
        let edges = cx.graph.cursor(Index::SourceTargetType);
        edges.select_range(&[object], *range)?;
        while let Some([_, value, key, ..]) = edges.next_row()? {
            pairs.push((key, value));
        }
    }
    if pairs.len() > stored {
        pairs.sort_unstable();
        pairs.dedup();
    }
    let mut map = BTreeMap::new();
    for same_key in pairs.chunk_by(|a, b| a.0 == b.0) {
        let value = match same_key {
            [(_, only)] => cx.terms.value(*only)?,
            _ => {
                combined(&cx.graph.values(object, same_key[0].0)?, cx)?.into_value(cx)?.into_owned()
            }
        };
        map.insert(shared_name(same_key[0].0, cx)?, value);
    }
    Ok(map)
}

fn present_all(
    mut entries: BTreeMap<String, Value>,
    cx: &mut Context,
) -> Result<BTreeMap<String, Value>> {
    for value in entries.values_mut() {
        *value = present(std::mem::take(value), cx)?;
    }
    Ok(entries)
}

/// A node or an edge, filled in.
pub(crate) fn present_object(object: Id, cx: &mut Context) -> Result<Value> {
    cx.deadline.tick()?;
    let (id, properties) = (element_id(object, cx)?, present_all(properties(object, cx)?, cx)?);
    Ok(match cx.graph.edge(object)? {
        Some(edge) => {
            let (source, target) = (element_id(edge.source, cx)?, element_id(edge.target, cx)?);
            let edge_type = shared_name(edge.edge_type, cx)?;
            Value::Relationship(Box::new(Relationship::new(
                id, source, edge_type, target, properties,
            )))
        }
        None => {
            let labels = labels(object, cx)?.into_iter().map(|label| shared_name(label, cx));
            Value::Node(Box::new(Node::new(id, labels.collect::<Result<_>>()?, properties)))
        }
    })
}

/// A value as the property graph view returns it: with its nodes and edges filled in.
pub fn present(value: Value, cx: &mut Context) -> Result<Value> {
    cx.deadline.tick()?;
    Ok(match value {
        Value::List(_) | Value::Multi(_) => {
            let items = value.into_elements().into_iter().map(|item| present(item, cx));
            Value::List(items.collect::<Result<_>>()?)
        }
        Value::Map(entries) => Value::Map(present_all(entries, cx)?),
        Value::Path(mut path) => {
            path.start = present(path.start, cx)?;
            for step in &mut path.steps {
                step.edge = present(std::mem::take(&mut step.edge), cx)?;
                step.end = present(std::mem::take(&mut step.end), cx)?;
            }
            Value::Path(path)
        }
        Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) => {
            present_object(cx.terms.intern(value)?, cx)?
        }
        other => property_value(other),
    })
}

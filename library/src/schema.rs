//! The procedures that describe the property graph view. Names are in their shortest form.

use std::collections::{BTreeMap, BTreeSet};

use triskel_engine::kernel::{Context, labels, name, properties};
use triskel_engine::values::property_value;
use triskel_engine::{Definition, Error, Result};
use triskel_ir::vocabulary::rdf;
use triskel_ir::{Entity, Value, ValueType};
use triskel_storage::{Class, Id, IdRange, Index};

use crate::listing;

pub(crate) fn procedures() -> Vec<Definition> {
    let all = vec![
        listing("db.labels() -> (label: STRING)", "The labels in use.", |cx| {
            column(label_ids(cx)?, cx)
        }),
        listing(
            "db.relationshipTypes() -> (relationshipType: STRING)",
            "The types in use.",
            |cx| column(type_ids(cx)?, cx),
        ),
        listing("db.propertyKeys() -> (propertyKey: STRING)", "The keys in use.", |cx| {
            column(key_ids(cx)?, cx)
        }),
        listing(
            "db.schema.nodeTypeProperties() -> (nodeType: STRING, nodeLabels: LIST, \
             propertyName: STRING, propertyTypes: LIST, mandatory: BOOLEAN)",
            "The keys and types of the nodes with each set of labels. It reads the whole graph.",
            |cx| property_types(Entity::Node, cx),
        ),
        listing(
            "db.schema.relTypeProperties() -> (relType: STRING, propertyName: STRING, \
             propertyTypes: LIST, mandatory: BOOLEAN)",
            "The keys and types of the relationships of each type. It reads the whole graph.",
            |cx| property_types(Entity::Relationship, cx),
        ),
    ];
    all.into_iter().map(|one| one.with(|declared| declared.reads_graph = true)).collect()
}

fn column(ids: Vec<Id>, cx: &mut Context) -> Result<Vec<Vec<Value>>> {
    Ok(names(ids, cx)?.into_iter().map(|name| vec![name.into()]).collect())
}

fn names(ids: Vec<Id>, cx: &mut Context) -> Result<BTreeSet<String>> {
    ids.into_iter().map(|id| cx.deadline.tick().and_then(|()| name(id, cx))).collect()
}

/// The first ids of an index that go on with an id in a range.
fn leading(index: Index, next: IdRange, cx: &mut Context) -> Result<Vec<Id>> {
    let mut ids = Vec::new();
    for id in cx.snapshot.leading_ids(index)? {
        cx.deadline.tick()?;
        ids.extend((cx.snapshot.count(index, &[id], next)? > 0).then_some(id));
    }
    Ok(ids)
}

fn label_ids(cx: &mut Context) -> Result<Vec<Id>> {
    let (mut ids, rdf_type) =
        (leading(Index::LabelObject, IdRange::NODES, cx)?, cx.terms.iri(rdf::TYPE)?);
    let (mut cursor, mut floor) = (cx.snapshot.cursor(Index::TypeTargetSource), Id::NULL);
    while let Some(class) = cursor.seek(&[rdf_type], floor)?.filter(|id| id.class() == Class::Iri) {
        cx.deadline.tick()?;
        ids.extend(
            cursor.seek(&[rdf_type, class], Id::NULL)?.filter(|id| id.is_node()).map(|_| class),
        );
        floor = class.successor();
    }
    Ok(ids)
}

fn type_ids(cx: &mut Context) -> Result<Vec<Id>> {
    let (mut ids, mut cursor) = (Vec::new(), cx.snapshot.cursor(Index::TypeTargetSource));
    for edge_type in cx.snapshot.leading_ids(Index::TypeTargetSource)? {
        cursor.select_range(&[edge_type], IdRange::NODES)?;
        while let Some([_, _, source, ..]) = cursor.next_row()? {
            cx.deadline.tick()?;
            if source.is_node() {
                ids.push(edge_type);
                break;
            }
        }
    }
    Ok(ids)
}

fn key_ids(cx: &mut Context) -> Result<Vec<Id>> {
    let of_values = leading(Index::TypeTargetSource, IdRange::VALUES, cx)?;
    let of_edges = leading(Index::TypeSourceTarget, Class::Edge.range(), cx)?;
    Ok([cx.snapshot.leading_ids(Index::KeyValueObject)?, of_values, of_edges].concat())
}

/// What Neo4j's schema procedures call a value's type.
fn stored_type(value: &Value) -> String {
    match (value, ValueType::of(value)) {
        (Value::List(items), _) => {
            let types: BTreeSet<String> = items.iter().map(stored_type).collect();
            let only = types.first().filter(|_| types.len() == 1);
            format!("{}Array", only.map_or("Any", String::as_str))
        }
        (_, ValueType::Integer) => "Long".to_owned(),
        (_, ValueType::Float) => "Double".to_owned(),
        (_, other) => format!("{other:?}"),
    }
}

/// How many objects have some labels or a type, and for each key how many have it, with what types.
#[derive(Default)]
struct Tally {
    objects: u64,
    keys: BTreeMap<String, (u64, BTreeSet<String>)>,
}

fn property_types(entity: Entity, cx: &mut Context) -> Result<Vec<Vec<Value>>> {
    let (mut tallies, mut charge) = (BTreeMap::<Vec<Id>, Tally>::new(), cx.budget.charge());
    let is_node = entity == Entity::Node;
    let mut cursor = cx.snapshot.cursor(if is_node { Index::Objects } else { Index::EdgeTable });
    cursor.select_range(&[], if is_node { IdRange::NODES } else { IdRange::ALL })?;
    cursor.for_each(|[object, edge_type, source, target, _]| {
        cx.deadline.tick()?;
        if !(is_node || source.is_node() && target.is_node()) {
            return Ok(());
        }
        let tally =
            tallies.entry(if is_node { labels(object, cx)? } else { vec![edge_type] }).or_default();
        let known = tally.keys.len() + usize::from(tally.objects > 0);
        tally.objects += 1;
        for (key, value) in properties(object, cx)? {
            let (count, types) = tally.keys.entry(key).or_default();
            *count += 1;
            types.insert(stored_type(&property_value(value)));
        }
        charge.add(512 * (tally.keys.len() + 1 - known))?;
        Ok::<_, Error>(())
    })?;
    let mut rows = Vec::new();
    for (ids, Tally { objects, keys }) in tallies {
        let names = names(ids, cx)?;
        let mut start =
            vec![Value::String(names.iter().map(|name| format!(":`{name}`")).collect())];
        start.extend(is_node.then(|| texts(names)));
        let mut add = |rest: [Value; 3]| rows.push([&start[..], &rest].concat());
        if keys.is_empty() {
            add([Value::Null, Value::Null, false.into()]);
        }
        keys.into_iter().for_each(|(key, (count, types))| {
            add([key.into(), texts(types), (count == objects).into()])
        });
    }
    Ok(rows)
}

pub(crate) fn texts(texts: impl IntoIterator<Item = String>) -> Value {
    Value::List(texts.into_iter().map(Value::String).collect())
}

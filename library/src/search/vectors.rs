//! Neo4j's procedures and functions for vectors.

use triskel_engine::kernel::{Context, Datum, Stream, key_iri, make};
use triskel_engine::{Definition, Result};
use triskel_ir::{
    Entity, Expr, PropertyView, Rule, RuleKind, SchemaChange, Search, Similarity, Value, Write,
};
use triskel_storage::search::{Breadth, Vector};
use triskel_storage::{Class, Id};

use super::{Options, columns, index, refusal, searching, within_deadline};
use crate::{listed, meaningless, scalar, signature};

/// What stands in a write for an operand that is given as a value.
const GIVEN: Expr = Expr::Const(Value::Null);

pub(super) fn definitions() -> Vec<Definition> {
    let writing = |text,
                   description,
                   write: fn(&[Value], &mut Context) -> Result<Option<Stream>>| {
        Definition::table(signature(text, description).writing(), move |args, cx| write(&args, cx))
            .with(|declared| declared.rows = 1.0)
    };
    vec![
        searching(
            "db.index.vector.queryNodes(indexName: STRING, numberOfNearestNeighbours: INTEGER, \
             query: ANY, options?: ANY) -> (node: NODE, score: FLOAT)",
            "The nodes whose vectors are nearest to one, the nearest first.",
            |args, cx| search(Entity::Node, args, cx),
        ),
        searching(
            "db.index.vector.queryRelationships(indexName: STRING, numberOfNearestNeighbours: INTEGER, \
             query: ANY, options?: ANY) -> (relationship: RELATIONSHIP, score: FLOAT)",
            "The same for relationships.",
            |args, cx| search(Entity::Relationship, args, cx),
        ),
        writing(
            "db.index.vector.createNodeIndex(indexName: STRING, label: STRING, propertyKey: STRING, \
             vectorDimension: INTEGER, vectorSimilarityFunction: STRING) -> ()",
            "The older form of CREATE VECTOR INDEX.",
            create_index,
        ),
        writing(
            "db.create.setNodeVectorProperty(node: NODE, key: STRING, vector: ANY) -> ()",
            "Sets a property to a vector, rounded to floats of 32 bits.",
            |args, cx| set(args, Vec::new(), cx),
        ),
        writing(
            "db.create.setRelationshipVectorProperty(relationship: RELATIONSHIP, key: STRING, vector: ANY) -> ()",
            "The same for a relationship.",
            |args, cx| set(args, Vec::new(), cx),
        ),
        writing(
            "db.create.setVectorProperty(node: NODE, key: STRING, vector: ANY) -> (node: NODE)",
            "The older form for a node, which yields it.",
            |args, cx| set(args, vec![vec![args[0].clone()]], cx),
        ),
        similarity(
            "vector.similarity.cosine(a: ANY, b: ANY) -> FLOAT",
            "How alike two vectors are by their angle, from 0 to 1.",
            Similarity::Cosine,
        ),
        similarity(
            "vector.similarity.euclidean(a: ANY, b: ANY) -> FLOAT",
            "How alike two vectors are by their distance d: 1 / (1 + d²).",
            Similarity::Euclidean,
        ),
    ]
}

/// A list of numbers as a vector. Languages that have no lists write one as the text `[1, 2.5]`.
fn vector(value: &Value) -> Result<Vector, String> {
    let mut vector = Vector::default();
    let is_vector = match value {
        Value::List(items) => vector.set(items),
        Value::String(text)
            if let Some(inner) =
                text.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']')) =>
        {
            let number = |text: &str| text.trim().parse().map_or(Value::Null, Value::Float);
            vector.set(&Vec::from_iter(inner.split(',').map(number)))
        }
        _ => return Err("it is not a list of numbers".to_owned()),
    };
    let at = vector.numbers().len();
    if is_vector { Ok(vector) } else { Err(format!("its element {at} is not a number")) }
}

fn search(entity: Entity, mut args: Vec<Value>, cx: &mut Context) -> Result<Option<Stream>> {
    let mut options = Options::new(args.drain(3..).next(), &["among", "exact", "ef"])?;
    let [Value::String(name), Value::Integer(wanted), query] = &args[..] else { return Ok(None) };
    let wanted = usize::try_from(*wanted).ok().filter(|wanted| *wanted > 0);
    let wanted =
        wanted.ok_or_else(|| refusal("the number of nearest neighbours must be positive"))?;
    let index = options.restrict(index(name, "VECTOR", Some(entity), cx)?, cx)?;
    let breadth = match options.get("exact", "true or false", Value::as_bool)? {
        Some(true) => Breadth::Exact,
        _ => options.count("ef")?.map_or(Breadth::Usual, Breadth::Candidates),
    };
    let query = match query {
        Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) => {
            let (object, key) =
                (cx.terms.intern(query.clone())?, cx.terms.iri(&index.rule().keys[0])?);
            match cx.graph.values(object, key)?.first() {
                Some(own) => vector(&cx.terms.value(*own)?),
                None => Err("it is a node or a relationship that has none".to_owned()),
            }
        }
        list => vector(list),
    };
    let unfit =
        |why| refusal(format!("the index {name} cannot be searched for this vector: {why}"));
    let query = query.map_err(unfit)?;
    index.refusal_of(&query)?.map_or(Ok(()), |why| Err(unfit(why)))?;
    let hits =
        within_deadline(cx, |keep_going| index.nearest(&query, (wanted, breadth), keep_going))?;
    cx.budget.admit(size_of_val(&hits[..]))?;
    let mut hits = hits.into_iter();
    Ok(Some(Box::new(move |room, _| Ok(columns(&mut hits, room)))))
}

fn set(args: &[Value], rows: Vec<Vec<Value>>, cx: &mut Context) -> Result<Option<Stream>> {
    let [object @ (Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_)), Value::String(key), list] =
        args
    else {
        return Ok(None);
    };
    let unfit = |why| refusal(format!("`{key}` cannot be set to this vector: {why}"));
    let vector = vector(list).map_err(unfit)?;
    vector.fault(Similarity::Euclidean).map_or(Ok(()), |why| Err(unfit(why)))?;
    let list = vector.numbers().iter().map(|number| Value::Float((*number).into())).collect();
    let (key, view) = (key_iri(key, cx)?, PropertyView::Merged);
    let write = Write::SetProperty { object: GIVEN, key, value: GIVEN, view };
    make(&write, vec![object.clone(), Value::List(list)], cx).map(|_| Some(listed(rows)))
}

fn create_index(args: &[Value], cx: &mut Context) -> Result<Option<Stream>> {
    let (
        [Value::String(name), Value::String(label), Value::String(key), size, function],
        Some(mut search),
    ) = (args, Search::named("VECTOR"))
    else {
        return Ok(None);
    };
    search.set("vector.dimensions", size).map_err(refusal)?;
    search.set("vector.similarity_function", function).map_err(refusal)?;
    let (names, keys) = (vec![key_iri(label, cx)?], vec![key_iri(key, cx)?]);
    let rule = Rule { kind: RuleKind::Search(search), entity: Entity::Node, names, keys };
    let change =
        SchemaChange::Add { name: Some(name.clone()), rule, if_absent: false, options: None };
    make(&Write::Schema(change), Vec::new(), cx).map(|_| Some(listed(Vec::new())))
}

/// The last two arguments of a comparison, each with its id if that is sure to mean it again.
#[derive(Default)]
struct Operands([(Id, Vector); 2]);

fn similarity(text: &str, description: &str, similarity: Similarity) -> Definition {
    let compare = move |[a, b]: [&Vector; 2]| {
        let sizes = [a, b].map(|vector| vector.numbers().len());
        match [a, b].map(|vector| vector.fault(similarity)) {
            [Some(why), _] => Err(format!("the first vector cannot be compared: {why}")),
            [_, Some(why)] => Err(format!("the second vector cannot be compared: {why}")),
            _ if sizes[0] != sizes[1] => {
                Err(format!("one vector has {} dimensions, and the other {}", sizes[0], sizes[1]))
            }
            _ => Ok(Value::Float(a.similarity(b, similarity).into())),
        }
    };
    scalar(text, description, move |args, _| {
        let read = |at: usize, which| {
            vector(&args[at]).map_err(|why| format!("the {which} vector cannot be compared: {why}"))
        };
        let result = read(0, "first").and_then(|a| compare([&a, &read(1, "second")?]));
        result.map(Some).map_err(meaningless)
    })
    .pair_shortcut(move |args, cx| {
        let mut operands = std::mem::take(cx.caches.get(|_| Operands::default()));
        for (arg, (known, vector)) in args.into_iter().zip(&mut operands.0) {
            let is_lasting = |id: &Id| id.class() == Class::List || matches!(arg, Datum::Const(..));
            let id = arg.known_id().filter(is_lasting).unwrap_or_default();
            let is_vector = match arg.peek(cx) {
                _ if std::mem::replace(known, id) == id && !id.is_null() => true,
                Some(Value::List(items)) => vector.set(items),
                _ => vector.read(id, &mut cx.terms.stored)?,
            };
            if !is_vector {
                return Ok(None);
            }
        }
        let result = compare(operands.0.each_ref().map(|operand| &operand.1));
        *cx.caches.get(|_| Operands::default()) = operands;
        cx.deadline.tick_by(8).map(|()| result.ok().map(Datum::Value))
    })
}

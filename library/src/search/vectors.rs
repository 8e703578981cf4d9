//! Neo4j's procedures for vectors.

use triskel_engine::kernel::{Context, Stream, key_iri, make};
use triskel_engine::{Definition, Result};
use triskel_ir::{
    Entity, Expr, PropertyView, Rule, RuleKind, SchemaChange, Search, Similarity, Value, Write,
};
use triskel_storage::search::{Breadth, Vector};

use super::{Options, columns, index, refusal, searching};
use crate::{listed, signature};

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
    ]
}

/// A list of numbers as a vector. Languages that have no lists write one as the text `[1, 2.5]`.
pub(super) fn vector(value: &Value) -> Result<Vector, String> {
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
    let [Value::String(name), Value::Integer(wanted), query] = &args[..] else {
        return Err(refusal(
            "the index's name must be a string, and the number of nearest neighbours an integer",
        ));
    };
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
        cx.deadline.bound(|keep_going| index.nearest(&query, (wanted, breadth), keep_going))?;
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

//! Adds a function, an aggregate and a procedure, and calls each from all three languages.
//!
//!     cargo run --example extension

use std::collections::{BTreeSet, VecDeque};

use triskel::{
    Aggregate, CallError, Database, Graph, Language, QueryOptions, Rows, Signature, Terms, Value,
    ValueType,
};

/// `my.initial(name)`: the first letter of a name.
fn initial(args: &[Value]) -> Result<Value, CallError> {
    let first = args[0].as_str().and_then(|name| name.chars().next());
    Ok(first.ok_or("a name cannot be empty")?.to_string().into())
}

/// `my.product(number)`: the product of a group's numbers.
#[derive(Clone)]
struct Product(f64);

impl Aggregate for Product {
    fn add(&mut self, args: &[Value]) -> Result<(), CallError> {
        self.0 *= args[0].as_f64().unwrap_or(1.0);
        Ok(())
    }

    fn finish(self) -> Result<Value, CallError> {
        Ok(self.0.into())
    }
}

/// `my.reach(start)`: the nodes that a node leads to, the nearest first. The search goes only as far
/// as its rows are read.
fn reach(args: &[Value], graph: &mut Graph<'_>) -> Result<Rows, CallError> {
    let mut reader = graph.reader();
    let mut seen = BTreeSet::from_iter(reader.id(&args[0])?);
    let mut queue = VecDeque::from_iter(seen.iter().map(|start| (*start, 0)));
    Ok(Rows::from_fn(move |_| {
        let Some((node, hops)) = queue.pop_front() else { return Ok(None) };
        for [_, _, next] in
            reader.triples([node.into(), Terms::ANY, Terms::NODES], 0..usize::MAX)?
        {
            queue.extend(seen.insert(next).then_some((next, hops + 1)));
        }
        Ok(Some(vec![reader.value(node)?, Value::Integer(hops)]))
    }))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let db = Database::open(folder.path())?;
    db.cypher("CREATE ({name: 'Ada', age: 2})-[:knows]->({name: 'Bo', age: 3})-[:knows]->({name: 'Cy', age: 7})")?;

    let signature = Signature::new("my.initial").input("name", ValueType::String);
    db.register_function(signature.returns(ValueType::String), initial)?;
    let signature = Signature::new("my.product").input("number", ValueType::Float);
    db.register_aggregate(signature.returns(ValueType::Float), Product(1.0))?;
    let signature = Signature::new("my.reach").input("start", ValueType::Node);
    db.register_table_function(
        signature.output("node", ValueType::Node).output("hops", ValueType::Integer),
        reach,
    );

    // Each query gives Ada's initial, and the product of the ages of those whom she leads to.
    for (language, query) in [
        (
            Language::Cypher,
            "MATCH (a {name: 'Ada'}) CALL my.reach(a) YIELD node, hops WHERE hops > 0
             RETURN my.initial(a.name), my.product(node.age)",
        ),
        (
            Language::Dgql,
            r#"MATCH (?a {name: "Ada"}) CALL my.reach(?a) YIELD ?node, ?hops WHERE ?hops > 0
               GROUP BY ?a.name RETURN my.initial(?a.name), my.product(?node.age)"#,
        ),
        (
            Language::Sparql,
            "SELECT (call:my.initial(?name) AS ?initial) (call:my.product(?age) AS ?product) {
               ?a :name ?name FILTER(?name = 'Ada' && ?hops > 0)
               (?node ?hops) call:my.reach (?a) .
               ?node :age ?age
             } GROUP BY ?name",
        ),
    ] {
        let rows =
            db.query(language, query, &QueryOptions::default())?.collect::<Result<Vec<_>, _>>()?;
        println!("{language:?}: {:?} and {:?}", rows[0][0], rows[0][1]);
        assert_eq!((rows.len(), &rows[0][0], &rows[0][1]), (1, &"A".into(), &21.0.into()));
    }
    Ok(())
}

//! A tour of the API: `cargo run --example tour`.
//!
//! It imports RDF, adds to it in a transaction, and asks the result in all three languages.

use std::error::Error;
use std::io;

use triskel::{Database, ErrorKind, Language, QueryOptions, ResultFormat, Value};

const PEOPLE: &str = r#"
    PREFIX foaf: <http://xmlns.com/foaf/0.1/>
    PREFIX ex: <http://example.com/>

    ex:ada a foaf:Person ; foaf:name "Ada" ; foaf:knows ex:charles {| ex:since 1833 |} .
    ex:charles a foaf:Person ; foaf:name "Charles" .
"#;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("people.ttl");
    std::fs::write(&file, PEOPLE)?;
    let db = Database::open(folder.path().join("graph.db"))?;
    println!("imported {} edges", db.import(file)?.edges);

    // A transaction's queries may be in any language, and see each other's writes.
    let mut options = QueryOptions::default();
    options.parameters.insert("name".to_owned(), "Mary".into());
    let mut transaction = db.begin()?;
    let befriend = "MATCH (c {foaf::name: 'Charles'})
                    CREATE (c)-[:foaf::knows {ex::since: 1828}]->({foaf::name: $name})";
    transaction.query(Language::Cypher, befriend, &options)?;
    transaction.sparql("INSERT { ?p a foaf:Person } WHERE { ?p foaf:name ?name }")?;
    transaction.commit()?;

    // An answer is an iterator of rows, which are computed as they are read.
    let friends = "MATCH (a)-[k:foaf::knows]->(b:foaf::Person)
                   RETURN a.foaf::name, b.foaf::name, k.ex::since AS since ORDER BY since";
    for row in db.cypher(friends)? {
        if let [Value::String(a), Value::String(b), Value::Integer(year)] = row?.values() {
            println!("{a} has known {b} since {year}");
        }
    }

    // It can also write itself in a standard format.
    let mut names = db.sparql("SELECT ?name { ex:ada foaf:knows+/foaf:name ?name }")?;
    names.write(ResultFormat::Json, io::stdout())?;
    let mut paths = db.dgql("MATCH (ex::ada)=[?path foaf::knows+]=>(?other) RETURN ?path")?;
    paths.write(ResultFormat::Table, io::stdout())?;

    // An error has a kind for programs, and a message for people.
    match db.cypher("MATCH (p) RETURN q") {
        Err(error) if error.kind() == ErrorKind::Semantic => println!("{error}"),
        other => return Err(format!("expected a refusal, and got {other:?}").into()),
    }
    Ok(())
}

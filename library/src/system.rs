//! The procedures that describe the server and the catalogue.

use triskel_engine::Definition;
use triskel_ir::{Callee, Rules, Value};

use crate::listing;

/// The release of Neo4j whose Cypher this is closest to. Clients choose their queries by it.
const NEO4J_VERSION: &str = "5.26.0";

pub(crate) fn procedures() -> Vec<Definition> {
    vec![
        listing("db.ping() -> (success: BOOLEAN)", "Gives true.", |_| Ok(vec![vec![true.into()]])),
        listing(
            "dbms.components() -> (name: STRING, versions: LIST, edition: STRING)",
            "Answers as Neo4j 5.26, because clients choose their queries by it.",
            |_| {
                Ok(vec![vec![
                    "Neo4j Kernel".into(),
                    vec![NEO4J_VERSION.into()].into(),
                    "community".into(),
                ]])
            },
        ),
        listing(
            "dbms.functions() -> (name: STRING, category: STRING, description: STRING, \
             signature: STRING, isBuiltIn: BOOLEAN, aggregating: BOOLEAN, language: STRING)",
            "The rows of SHOW FUNCTIONS.",
            |cx| Ok(cx.catalogue.declarations().functions().map(function).collect()),
        ),
        listing(
            "dbms.procedures() -> (name: STRING, description: STRING, mode: STRING, signature: STRING)",
            "The rows of SHOW PROCEDURES.",
            |cx| Ok(cx.catalogue.declarations().procedures().map(procedure).collect()),
        ),
    ]
}

fn function((name, callee): (&str, &Callee)) -> Vec<Value> {
    let language = match callee.rules {
        Rules::PropertyGraph => "Cypher",
        Rules::Rdf => "SPARQL",
        Rules::DomainGraph => "DGQL",
    };
    let signature = callee.signature.to_string().replacen(callee.name(), name, 1);
    let texts = [name, callee.topic, callee.signature.description(), &signature].map(Value::from);
    let traits = [callee.is_built_in(), callee.aggregate().is_some()].map(Value::from);
    texts.into_iter().chain(traits).chain([language.into()]).collect()
}

fn procedure(callee: &Callee) -> Vec<Value> {
    let (signature, mode) =
        (&callee.signature, if callee.signature.writes() { "WRITE" } else { "READ" });
    [callee.name(), signature.description(), mode, &signature.to_string()].map(Value::from).into()
}

//! The procedures that every database has, and the tables of SHOW.

use std::collections::BTreeSet;

use triskel_ir::{Expr, Function, Listing, PlainFunction, Procedures, Signature, Value, ValueType};

/// The release of Neo4j whose Cypher this is closest to. Clients choose their queries by it.
const NEO4J_VERSION: &str = "5.26.0";

/// Each built-in procedure's name and outputs.
const BUILT_IN: &[(&str, &[&str])] = &[
    ("db.awaitIndex", &[]),
    ("db.awaitIndexes", &[]),
    ("db.labels", &["label"]),
    ("db.ping", &["success"]),
    ("db.propertyKeys", &["propertyKey"]),
    ("db.relationshipTypes", &["relationshipType"]),
    (
        "db.schema.nodeTypeProperties",
        &["nodeType", "nodeLabels", "propertyName", "propertyTypes", "mandatory"],
    ),
    ("db.schema.relTypeProperties", &["relType", "propertyName", "propertyTypes", "mandatory"]),
    ("dbms.components", &["name", "versions", "edition"]),
    (
        "SHOW CONSTRAINTS",
        &["id", "name", "type", "entityType", "labelsOrTypes", "properties", "ownedIndex"],
    ),
    (
        "SHOW INDEXES",
        &[
            "id",
            "name",
            "state",
            "populationPercent",
            "type",
            "entityType",
            "labelsOrTypes",
            "properties",
            "owningConstraint",
        ],
    ),
    ("SHOW PROCEDURES", &["name"]),
];

/// A procedure that needs no registering.
pub(crate) struct BuiltIn {
    pub(crate) signature: Signature,
    /// How many of its last inputs may be left out.
    pub(crate) optional: usize,
    /// Its rows, as a list of lists. Its arguments make no difference to them.
    pub(crate) rows: Expr,
}

/// The name of each procedure that CALL takes, in order.
pub(crate) fn names(registered: &Procedures) -> BTreeSet<&str> {
    let own = BUILT_IN.iter().map(|known| known.0).filter(|name| !name.starts_with("SHOW "));
    own.chain(registered.signatures().map(Signature::name)).collect()
}

pub(crate) fn built_in(name: &str, registered: &Procedures) -> Option<BuiltIn> {
    let (_, outputs) = BUILT_IN.iter().find(|known| known.0 == name)?;
    let with_output =
        |signature: Signature, output: &&str| signature.output(*output, ValueType::Any);
    let mut signature = outputs.iter().fold(Signature::new(name), with_output);
    let listing = |listing| Expr::call(Function::Plain(PlainFunction::Listing(listing)), []);
    let one_row = |row: Vec<Value>| Expr::Const(vec![row.into()].into());
    let rows = match name {
        "db.labels" => listing(Listing::Labels),
        "db.propertyKeys" => listing(Listing::PropertyKeys),
        "db.relationshipTypes" => listing(Listing::RelationshipTypes),
        "db.schema.nodeTypeProperties" => listing(Listing::NodeProperties),
        "db.schema.relTypeProperties" => listing(Listing::RelationshipProperties),
        "SHOW CONSTRAINTS" => listing(Listing::Constraints),
        "SHOW INDEXES" => listing(Listing::Indexes),
        "SHOW PROCEDURES" => Expr::Const(Value::List(
            names(registered).into_iter().map(|name| vec![name.into()].into()).collect(),
        )),
        "db.ping" => one_row(vec![true.into()]),
        "dbms.components" => one_row(vec![
            "Neo4j Kernel".into(),
            vec![NEO4J_VERSION.into()].into(),
            "community".into(),
        ]),
        // An index is ready as soon as it is created, so there is nothing to wait for.
        _ => {
            if name == "db.awaitIndex" {
                signature = signature.input("indexName", ValueType::String);
            }
            let signature = signature.input("timeOutSeconds", ValueType::Integer);
            return Some(BuiltIn { signature, optional: 1, rows: one_row(Vec::new()) });
        }
    };
    Some(BuiltIn { signature, optional: 0, rows })
}

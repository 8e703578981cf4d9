//! Indexes, constraints and the `db` procedures.

use super::{created, fails, once};
use crate::check::Graph::Turtle;
use crate::check::{EMPTY, load};

const VIOLATION: &str = "ConstraintViolation";

#[test]
fn indexes_and_constraints_are_created_shown_and_dropped() {
    let graph = load(&[EMPTY]);
    for command in [
        "CREATE INDEX FOR (n:P) ON (n.a, n.b)",
        "CREATE TEXT INDEX words IF NOT EXISTS FOR ()-[r:R]-() ON (r.t) OPTIONS {}",
        "CREATE INDEX ON :Old(k)",
        "CREATE CONSTRAINT one FOR (n:P) REQUIRE n.id IS UNIQUE",
        "CREATE CONSTRAINT ON (n:Old) ASSERT exists(n.k)",
    ] {
        let changes = once(&graph, command).1;
        assert_eq!(changes.indexes_added + changes.constraints_added, 1, "{command}");
    }
    graph.check(
        "SHOW INDEXES YIELD name, type, labelsOrTypes, properties, owningConstraint WHERE name <> 'index_Old_k'",
        r#""index_P_a_b" | "RANGE" | ["P"] | ["a", "b"] | null
        "one" | "RANGE" | ["P"] | ["id"] | "one"
        "words" | "TEXT" | ["R"] | ["t"] | null"#,
    );
    graph.check(
        "SHOW CONSTRAINTS YIELD type RETURN collect(type)",
        r#"["NODE_PROPERTY_EXISTENCE", "UNIQUENESS"]"#,
    );
    assert_eq!(
        once(&graph, "CREATE INDEX IF NOT EXISTS FOR (x:P) ON (x.a, x.b)").1.indexes_added,
        0
    );
    fails(
        &graph,
        "CREATE INDEX other FOR (x:P) ON (x.a, x.b)",
        "EquivalentSchemaRuleAlreadyExists",
    );
    fails(&graph, "CREATE INDEX one FOR (x:Q) ON (x.a)", "ConstraintWithNameAlreadyExists");
    fails(&graph, "DROP INDEX one", "IndexDropFailed");
    assert_eq!(once(&graph, "DROP CONSTRAINT one").1.constraints_removed, 1);
    assert_eq!(once(&graph, "DROP CONSTRAINT one IF EXISTS").1.constraints_removed, 0);
    graph.write("CREATE (:P {id: 1}), (:P {id: 1})");
    fails(&graph, "CREATE CONSTRAINT FOR (n:P) REQUIRE n.id IS UNIQUE", "ConstraintCreationFailed");
}

#[test]
fn uniqueness_holds_whichever_language_writes() {
    let graph =
        load(&[Turtle(":a a :P ; :id 1 . :b a :P ; :id 'x'@en, 'y'@en . :c :id 1 . :d a :P .")]);
    graph.write("CREATE CONSTRAINT FOR (n:P) REQUIRE n.id IS UNIQUE");
    for statement in [
        "CREATE (:P {id: 1.0})",
        "CREATE (:P {id: 'y'})",
        "CREATE (:P {id: [5]}), (:P {id: [5.0]})",
        "MATCH (n {`~id`: 'c'}) SET n:P",
        "INSERT DATA { :c a :P }",
        "INSERT DATA { :d :id '01'^^xsd:int }",
        "MATCH (?x) WHERE ?x == d SET ?x.id = 1",
    ] {
        fails(&graph, statement, VIOLATION);
    }
    graph.write("CREATE (:Q {id: 1}), (:P), (:P {id: 2})");
    // Only the end of a statement counts.
    graph.write("MATCH (n:P) WHERE n.id IN [1, 2] SET n.id = 3 - n.id");
    graph.check("SELECT ?id { :a :id ?id }", "2");
}

#[test]
fn keys_are_required_and_unique_together() {
    let graph = created("CREATE (a:P {x: 1, y: 1})-[:R {k: 1}]->(:P {x: 1, y: 2})");
    graph.write("CREATE CONSTRAINT FOR (n:P) REQUIRE (n.x, n.y) IS NODE KEY");
    graph.write("CREATE CONSTRAINT FOR ()-[r:R]-() REQUIRE r.k IS KEY");
    for statement in [
        "CREATE (:P {x: 1, y: 2})",
        "CREATE (:P {x: 5})",
        "MATCH (n:P) REMOVE n.y",
        "DELETE WHERE { ?n :y 2 }",
        "CREATE ()-[:R]->()",
        "CREATE ()-[:R {k: 1}]->()",
        "INSERT DATA { :a :R :b }",
    ] {
        fails(&graph, statement, VIOLATION);
    }
    graph.write("INSERT DATA { :a :R :b {| :k 2 |} }");
    graph.write("MATCH (n:P) DETACH DELETE n");
}

#[test]
fn the_procedures_describe_the_property_graph_view() {
    let graph = load(&[Turtle(
        ":a a :P ; :name 'a' ; :knows :b {| :since 1 |} . :b a :P ; :name 'b' ; :age 1.5 .",
    )]);
    graph.write("CREATE (:Q:P {tags: ['x']})");
    graph.check("CALL db.labels", "\"P\" \n \"Q\"");
    graph.check("CALL db.relationshipTypes()", "\"knows\" \n \"rdf::type\"");
    graph.check(
        "CALL db.propertyKeys() YIELD propertyKey AS k RETURN collect(k)",
        r#"["age", "name", "since", "tags"]"#,
    );
    graph.check(
        "CALL db.schema.nodeTypeProperties()",
        r#""" | [] | null | null | false
        ":`P`" | ["P"] | "age" | ["Double"] | false
        ":`P`" | ["P"] | "name" | ["String"] | true
        ":`P`:`Q`" | ["P", "Q"] | "tags" | ["StringArray"] | true"#,
    );
    graph.check(
        "CALL db.schema.relTypeProperties() YIELD * WHERE mandatory",
        r#"":`knows`" | "since" | ["Long"] | true"#,
    );
    graph
        .check("CALL dbms.components() YIELD versions RETURN versions[0] STARTS WITH '5.'", "true");
    graph.check("CALL db.awaitIndexes(300)", "");
}

#[test]
fn constraints_are_listed_by_kind() {
    let graph = crate::check::load(&[crate::check::EMPTY]);
    graph.write("CREATE CONSTRAINT a FOR (n:A) REQUIRE n.k IS UNIQUE");
    graph.write("CREATE CONSTRAINT b FOR ()-[r:B]-() REQUIRE r.k IS UNIQUE");
    graph.write("CREATE CONSTRAINT c FOR (n:C) REQUIRE n.k IS NODE KEY");
    graph.write("CREATE CONSTRAINT d FOR ()-[r:D]-() REQUIRE r.k IS NOT NULL");
    for (kind, names) in [
        ("UNIQUE", r#"["a", "b"]"#),
        ("NODE UNIQUENESS", r#"["a"]"#),
        ("KEY", r#"["c"]"#),
        ("REL PROPERTY EXIST", r#"["d"]"#),
        ("NODE EXISTENCE", "[]"),
        ("PROPERTY TYPE", "[]"),
    ] {
        graph.check(
            &format!("SHOW {kind} CONSTRAINTS YIELD name ORDER BY name RETURN collect(name)"),
            names,
        );
    }
    graph.check(
        "SHOW FUNCTIONS EXECUTABLE BY CURRENT USER YIELD name WHERE name = 'btrim' RETURN count(*)",
        "1",
    );
}

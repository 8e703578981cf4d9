//! What a client is told of a write is what has become of it.

use std::time::Duration;

use serde_json::json;
use triskel::{Database, Language, QueryOptions, ResultFormat, Value};

use crate::bolt::{Bolt, PULL_ALL, PULL_ONE, RECORD, SUCCESS, run};
use crate::client::{JSON, Server, check};
use crate::{Folder, command_line};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s a :New }";
const MANY: &str = "UNWIND range(1, 2000) AS i CREATE (n:New) RETURN n";

#[test]
fn a_write_whose_answer_does_not_fit_is_rolled_back_in_every_protocol() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--query-memory", "2MB", "--bolt", "127.0.0.1:0"]);
    let mut client = server.connect();
    // The rows are few and share one string, so only their encoding is large.
    let write = |rows: usize| {
        let text = "x".repeat(20_000);
        format!("CREATE (n:New {{text: '{text}'}}) WITH n UNWIND range(1, {rows}) AS i RETURN n")
    };
    for (target, key, accept) in [
        ("POST /db/neo4j/query/v2", "statement", JSON),
        ("POST /db/neo4j/query/v2", "statement", "application/jsonl"),
        ("POST /console/query", "query", JSON),
    ] {
        let response = client.ask(target, [JSON, accept], json!({ key: write(400) }).to_string());
        assert!(response.status >= 400 && response.body.contains("memory"), "{target}");
    }
    Bolt::logged_on(&server).check_failure(&write(400), "memory");
    assert_eq!(client.select(COUNT), "0");

    let body = json!({ "statement": write(40) }).to_string();
    let response = client.ask("POST /db/neo4j/query/v2", [JSON, JSON], body).json();
    assert_eq!(response["data"]["values"].as_array().unwrap().len(), 40);
    assert_eq!(client.select(COUNT), "1");
}

#[test]
fn the_rows_of_a_committed_write_outlast_time_outs_and_cancellation() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--idle-timeout", "0.2", "--bolt", "127.0.0.1:0"]);
    let mut bolt = Bolt::logged_on(&server);
    assert_eq!(bolt.ask(&[&run(MANY), PULL_ONE], 3), [SUCCESS, RECORD, SUCCESS]);
    check(server.connect().ask("DELETE /queries/1", ["", ""], ""), 404, "no such query");
    std::thread::sleep(Duration::from_millis(600));
    assert_eq!(bolt.ask(&[PULL_ALL], 2000), [&[RECORD; 1999][..], &[SUCCESS]].concat());

    let (db, options) = (Database::open(folder.path("other")).unwrap(), QueryOptions::default());
    let answer = db.query(Language::Cypher, MANY, &options).unwrap();
    options.cancel.cancel();
    assert_eq!(answer.map(Result::unwrap).count(), 2000);
    let error = db.cypher(MANY).unwrap().write(ResultFormat::Xml, Vec::new()).unwrap_err();
    assert!(error.to_string().starts_with("the write is committed"), "{error}");
}

#[test]
fn a_command_that_cannot_print_its_answer_writes_nothing() {
    let folder = Folder::new();
    command_line::run(&folder, &["import", "db"], "");
    let write = "CREATE (n:New) RETURN n;";
    command_line::check(&folder, &["query", "db", write, "--format", "xml"], 2, "", "XML");
    assert_ne!(command_line::run(&folder, &["shell", "db", "--format", "turtle"], write).0, 0);
    let db = Database::open(folder.path("db")).unwrap();
    let mut transaction = db.begin().unwrap();
    let print = |mut answer: triskel::Answer| answer.write(ResultFormat::Xml, Vec::new());
    assert!(transaction.script(Language::Cypher, write, &QueryOptions::default(), print).is_err());
    transaction.commit().unwrap();
    assert_eq!(db.statistics().unwrap().nodes, 0);
}

#[test]
fn an_id_that_was_rolled_back_is_never_given_out_again() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let create = "CREATE (a)-[r:t]->(b) RETURN elementId(a), elementId(r), elementId(b)";
    let ids = |answer: triskel::Result<triskel::Answer>| {
        answer.unwrap().next().unwrap().unwrap().into_values()
    };
    let mut seen = ids(db.begin().unwrap().cypher(create));
    let mut transaction = db.begin().unwrap();
    assert!(transaction.cypher("CREATE (a)-[:t]->(b) RETURN 1 / (id(a) - id(a))").is_err());
    seen.extend(ids(transaction.cypher(create)));
    drop(transaction);
    db.compact().unwrap();
    db.import(folder.file("a.ttl", "[] <a:p> [] .")).unwrap();
    seen.extend(ids(
        db.cypher("MATCH (a)-[r]->(b) RETURN elementId(a), elementId(r), elementId(b)")
    ));
    seen.extend(ids(db.cypher(create)));
    // An import numbers its blank nodes in any order.
    seen.sort_by(|a, b| a.as_str().cmp(&b.as_str()));
    let expected = "_a0 _a1 _a4 _a5 _a6 _a7 _a8 _a9 _e0 _e2 _e3 _e4";
    assert_eq!(seen, Vec::from_iter(expected.split(' ').map(Value::from)));
    db.check().unwrap();
}

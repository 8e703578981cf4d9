//! Writes and who may make them, through each interface.

use std::time::Duration;

use serde_json::json;
use triskel::{Database, ErrorKind, Language, QueryOptions};

use crate::client::{FORM, JSON, QUERY, Server, TURTLE, UPDATE, check};
use crate::{Folder, api, command_line};

const VALUES: &str = "SELECT ?v { :s :p ?v } ORDER BY ?v";

#[test]
fn a_transaction_sees_its_writes_and_others_do_not_until_it_commits() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let answer = db.sparql("INSERT DATA { :s :p 1 }").unwrap();
    assert!(answer.is_update() && answer.changes().edges_created == 1);

    let (before, mut transaction) = (db.snapshot(), db.begin().unwrap());
    transaction.sparql("INSERT DATA { :s :p 2 }").unwrap();
    let half_bad = transaction.sparql("INSERT DATA { :s :p 3 } ; DROP GRAPH :missing");
    assert!(half_bad.is_err());
    api::check(transaction.sparql(VALUES), &[1.into(), 2.into()]);
    api::check(db.sparql(VALUES), &[1.into()]);
    let mut options = QueryOptions::default();
    options.timeout = Some(Duration::from_millis(10));
    assert_eq!(api::failure(db.query(Language::Sparql, "CLEAR ALL", &options)), ErrorKind::Busy);
    transaction.commit().unwrap();
    api::check(before.query(Language::Sparql, VALUES, &QueryOptions::default()), &[1.into()]);

    db.begin().unwrap().sparql("CLEAR ALL").unwrap();
    assert_eq!(Database::open(folder.path("db")).unwrap_err().kind(), ErrorKind::Locked);
    drop(db);
    let db = Database::open_read_only(folder.path("db")).unwrap();
    api::check(db.sparql(VALUES), &[1.into(), 2.into()]);
    assert_eq!(api::failure(db.sparql("CLEAR ALL")), ErrorKind::ReadOnly);
}

#[test]
fn a_transaction_that_outgrows_its_memory_changes_nothing() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    db.import(folder.numbers()).unwrap();
    let mut options = QueryOptions::default();
    options.memory = 5_000_000;
    let copy = db.query(Language::Sparql, "INSERT { ?x :m ?n } WHERE { ?x :n ?n }", &options);
    assert_eq!(api::failure(copy), ErrorKind::Memory);
    assert_eq!(db.statistics().unwrap().edges, 0);
}

#[test]
fn the_command_line_writes_and_looks_after_a_database() {
    let folder = Folder::new();
    let check = |arguments: &[&str], status, output, message| {
        command_line::check(&folder, arguments, status, output, message);
    };
    let insert = "INSERT DATA { :s :p 1, 2 }";
    check(&["import", "db"], 0, "", "holds 0 nodes");
    check(&["query", "db", insert, "--read-only"], 1, "", "only reading is allowed");
    assert_eq!(command_line::run(&folder, &["query", "db", "CLEAR ALL", "--explain"], "").0, 0);
    check(&["query", "db", insert], 0, "", "committed: created 2 edges");
    let stats = || command_line::run(&folder, &["stats", "db"], "").1;
    assert!(stats().contains("edges            2\n") && !stats().contains("logged rows      0"));
    check(&["compact", "db"], 0, "", "folded");
    assert!(stats().contains("edges            2\n") && stats().contains("logged rows      0"));

    let server = Server::start(&folder, &["db"]);
    server.connect().ask("POST /update", [UPDATE, ""], "INSERT DATA { :s :p 3 }");
    check(&["query", "db", insert], 1, "", "open for writing elsewhere");
    check(&["compact", "db"], 1, "", "open for writing elsewhere");
    check(&["serve", "db", "--bind", "127.0.0.1:0"], 1, "", "open for writing elsewhere");
    check(&["check", "db"], 0, "", "db is ok");
    check(&["backup", "db", "copy"], 0, "", "copied");
    check(&["backup", "db", "copy"], 1, "", "already holds");
    check(&["query", "copy", VALUES, "--format", "tsv"], 0, "?v\n1\n2\n3\n", "");
    folder.file("a.nt", "<a:s> <a:p> <a:o> .");
    check(&["query", "a.nt", insert], 0, "", "the changes are not kept");
}

/// A request for each way to write over HTTP.
const WRITES: [(&str, &str, &str); 6] = [
    ("POST /sparql", UPDATE, "INSERT DATA { :s :p 1 }"),
    ("POST /update", FORM, "update=INSERT+DATA+%7B+:s+:p+2+%7D"),
    ("POST /store?default", TURTLE, "<urn:triskel:s> <urn:triskel:p> 3 ."),
    ("PUT /store?graph=a:g", TURTLE, ""),
    ("DELETE /store?graph=a:g", "", ""),
    ("POST /dgql", "text/plain", "INSERT (s)-[p]->(4)"),
];

#[test]
fn only_a_post_from_no_other_site_may_write() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--cors", "https://friend.test"]);
    for origin in ["https://stranger.test", "null", "http://localhost:1"] {
        let mut client = server.connect_with(&format!("Origin: {origin}"));
        let response = client.ask("POST /sparql", [QUERY, ""], "ASK {}");
        assert!(
            response.status == 200 && !response.headers.contains_key("access-control-allow-origin")
        );
        for (target, media_type, body) in WRITES {
            let mut client = server.connect_with(&format!("Origin: {origin}"));
            check(client.ask(target, [media_type, ""], body), 403, "--cors");
        }
    }
    let mut client = server.connect();
    check(client.ask("GET /sparql?update=INSERT+DATA+%7B+:s+:p+2+%7D", ["", ""], ""), 400, "POST");
    check(client.ask("GET /dgql?query=INSERT+(s)-[p]-%3E(4)", ["", ""], ""), 403, "use POST");
    assert_eq!(client.select(VALUES), "");

    for origin in ["", "Origin: http://localhost", "Origin: https://friend.test"] {
        let mut client = server.connect_with(origin);
        check(client.ask("POST /sparql", [UPDATE, ""], "CLEAR ALL"), 204, "");
        for (target, media_type, body) in WRITES {
            assert_eq!(client.ask(target, [media_type, ""], body).status / 100, 2, "{target}");
        }
        assert_eq!(client.select(VALUES), "1\n2\n3\n4");
    }
    let response =
        server.connect_with("Origin: https://friend.test").ask("OPTIONS /store", ["", ""], "");
    assert_eq!(response.headers["access-control-allow-origin"], "https://friend.test");
    let response = client.ask("POST /dgql", ["text/plain", ""], "INSERT (s)-[p]->(5)");
    assert_eq!(response.json()["counters"]["relationshipsCreated"], 1);

    let reader = Server::start(&folder, &["db", "--read-only"]);
    assert_eq!(reader.connect().select(VALUES), "1\n2\n3\n4\n5");
    for (target, media_type, body) in WRITES {
        check(reader.connect().ask(target, [media_type, ""], body), 403, "--read-only");
    }
}

#[test]
fn a_password_guards_all_but_health() {
    let folder = Folder::new();
    let server = Server::start_with(&folder, &["db"], &[("TRISKEL_PASSWORD", "secret")]);
    for (credentials, status) in [
        ("Basic bmVvNGo6c2VjcmV0", 200),
        ("Bearer secret", 200),
        ("bearer c2VjcmV0", 200),
        ("Basic b3RoZXI6c2VjcmV0", 401),
        ("Bearer secretsecret", 401),
        ("Bearer secre", 401),
        ("Bearer ", 401),
        ("", 401),
    ] {
        let mut client = server.connect_with(&format!("Authorization: {credentials}"));
        assert_eq!(client.ask("GET /store", ["", ""], "").status, status, "{credentials}");
    }
    check(server.connect().ask("GET /health", ["", ""], ""), 200, "ok");
    let body = json!({"statement": "RETURN 1"}).to_string();
    let response = server.connect().ask("POST /db/neo4j/query/v2", [JSON, JSON], body);
    check(response, 401, "Neo.ClientError.Security.Unauthorized");
}

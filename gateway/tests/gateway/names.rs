//! A database answers only to its own names.

use serde_json::json;
use triskel::{Database, ErrorKind};

use crate::bolt::{Bolt, FAILURE, PULL_ALL, RESET, SUCCESS, map, message, run_with};
use crate::client::{JSON, QUERY, Server, TURTLE, UPDATE, check};
use crate::{Folder, api, command_line};

const WIPE: &str = "MATCH (n) DETACH DELETE n";
const NOT_FOUND: &str = "Neo.ClientError.Database.DatabaseNotFound";

#[test]
fn a_server_refuses_a_name_that_it_does_not_serve() {
    let folder = Folder::new();
    let flags = ["db", "--name", "prod", "--name", "main", "--bolt", "127.0.0.1:0"];
    let server = Server::start(&folder, &flags);
    let mut client = server.connect();
    check(client.ask("POST /db/prod/sparql", [UPDATE, ""], "INSERT DATA { :s :p :o }"), 204, "");
    let statement = |text: &str| json!({ "statement": text }).to_string();
    for name in ["test", "neo4j"] {
        for route in ["query/v2", "query/v2/tx", "tx", "tx/commit"] {
            let target = format!("POST /db/{name}/{route}");
            check(client.ask(&target, [JSON, ""], statement(WIPE)), 404, NOT_FOUND);
        }
        for (method, route, media_type, body) in [
            ("POST", "sparql", UPDATE, "CLEAR ALL"),
            ("POST", "dgql", "text/plain", "MATCH (?x) DETACH DELETE ?x"),
            ("PUT", "store?default", TURTLE, ""),
            ("DELETE", "store", "", ""),
        ] {
            let target = format!("{method} /db/{name}/{route}");
            check(server.connect().ask(&target, [media_type, ""], body), 404, "no database called");
        }
    }
    let mut cypher = |name: &str, text: &str| {
        client.ask(&format!("POST /db/{name}/query/v2"), [JSON, ""], statement(text))
    };
    check(cypher("prod", &format!("USE test {WIPE}")), 404, NOT_FOUND);
    check(cypher("prod", &format!("USE system {WIPE}")), 400, "holds no graph");
    check(cypher("system", WIPE), 400, "holds no graph");
    check(cypher("system", "CALL dbms.components()"), 202, "5.26");
    check(cypher("system", "USE Main MATCH (n) RETURN count(n)"), 202, "[[2]]");
    check(client.ask("DELETE /db/system/store", ["", ""], ""), 400, "holds no graph");

    let mut bolt = Bolt::logged_on(&server);
    let route = |name| [&b"\xB3\x66\xA0\x90"[..], &map(&[["db", name]])].concat();
    for (request, text) in [
        (run_with(WIPE, &[["db", "test"]]), NOT_FOUND),
        (message(0x11, &[["db", "test"]]), NOT_FOUND),
        (route("test"), NOT_FOUND),
        (run_with(&format!("USE test {WIPE}"), &[]), NOT_FOUND),
        (run_with(WIPE, &[["db", "system"]]), "holds no graph"),
    ] {
        assert_eq!(bolt.ask(&[&request], 1), [FAILURE]);
        assert!(bolt.last.contains(text), "{}", bolt.last);
        bolt.ask(&[RESET], 1);
    }
    assert_eq!(bolt.ask(&[&route("system"), &route("MAIN")], 2), [SUCCESS; 2]);
    assert_eq!(bolt.ask(&[&run_with("FINISH", &[]), PULL_ALL], 2), [SUCCESS; 2]);
    assert!(bolt.last.contains("prod"), "{}", bolt.last);

    check(client.ask("POST /db/main/sparql", [QUERY, ""], "ASK { :s :p :o }"), 200, "true");
    check(client.ask("GET /db/main/store?default", ["", ""], ""), 200, ":s :p :o");
}

#[test]
fn use_is_checked_on_the_command_line_and_in_the_api() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    db.cypher("USE neo4j CREATE ()").unwrap();
    let wipe = format!("USE scratch {WIPE}");
    assert_eq!(api::failure(db.cypher(&wipe)), ErrorKind::DatabaseNotFound);
    drop(db);
    command_line::check(&folder, &["query", "db", &wipe], 1, "", "no database called \"scratch\"");
    command_line::check(&folder, &["query", "db", &wipe, "--name", "system"], 2, "", "cannot be");
    command_line::check(&folder, &["query", "db", &wipe, "--name", "scratch"], 0, "", "deleted 1");
}

//! The HTTP routes.

use serde_json::json;

use crate::client::{Connection, FORM, JSON, QUERY, Response, Server, TSV, check};
use crate::{BACHELET, ENDLESS, Folder, HUGE};

fn cypher(connection: &mut Connection, body: serde_json::Value) -> Response {
    connection.ask("POST /db/neo4j/query/v2", [JSON, JSON], body.to_string())
}

#[test]
fn the_sparql_protocol_on_one_connection() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let mut client = server.connect();
    let query = "SELECT ?x { ?x :spouse :Ángela }";
    let field = "query=SELECT+%3Fx+%7B+%3Fx+:spouse+:%C3%81ngela+%7D";
    let answer = "?x\n<urn:triskel:Alberto>\n";
    check(client.ask("POST /sparql", [QUERY, TSV], query), 200, answer);
    check(client.ask("POST /query", [&format!("{FORM}; charset=UTF-8"), TSV], field), 200, answer);
    let get = format!("GET /sparql?format=json&output=%FF&default-graph-uri=&{field}");
    check(client.ask(&get, ["", TSV], ""), 200, answer);

    let response = client.ask("POST /sparql", [QUERY, ""], query);
    assert_eq!(response.headers["content-type"], "application/sparql-results+json");
    assert_eq!(
        response.json()["results"]["bindings"],
        json!([{"x": {"type": "uri", "value": "urn:triskel:Alberto"}}])
    );
    let prefers_xml = "text/csv;q=0.5, application/sparql-results+xml";
    check(
        client.ask("POST /sparql", [QUERY, prefers_xml], "ASK {}"),
        200,
        "<boolean>true</boolean>",
    );

    for (target, headers, body, status, text) in [
        ("POST /sparql", [QUERY, ""], "SELECT ?x {", 400, "1 | SELECT ?x {"),
        ("POST /sparql", [QUERY, "image/png"], query, 406, "text/csv"),
        ("POST /sparql", ["text/plain", ""], query, 415, QUERY),
        ("POST /sparql?named-graph-uri=g", [QUERY, ""], query, 400, "not an absolute IRI"),
        ("POST /sparql", [QUERY, ""], "CLEAR ALL", 400, "this is an update"),
        ("POST /sparql", [FORM, ""], "update=ASK+%7B%7D", 400, "this is a query"),
        ("GET /sparql?query=ASK+%7B%7D&query=x", ["", ""], "", 400, "given twice"),
        ("GET /sparql?query=%FF", ["", ""], "", 400, "not UTF-8"),
        ("GET /sparql?query=", ["", ""], "", 400, "give the field"),
        ("DELETE /sparql", ["", ""], "", 405, ""),
        ("GET /nothing", ["", ""], "", 404, "/sparql"),
        ("GET /health", ["", ""], "", 200, "ok"),
    ] {
        check(client.ask(target, headers, body), status, text);
    }
    check(client.ask("POST /sparql", [QUERY, ""], " ".repeat((64 << 20) + 1)), 413, "64 MiB");
}

#[test]
fn dgql_in_every_form() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let mut client = server.connect();
    let field = "query=SELECT+%3Fx+MATCH+(%3Fx+:city)";
    check(client.ask(&format!("GET /dgql?{field}"), ["", "text/csv"], ""), 200, "?x\nSantiago\n");
    check(client.ask("POST /dgql", [FORM, TSV], field), 200, "?x\nSantiago\n");
    let body =
        json!({"query": "SELECT ?x MATCH (?x) WHERE ?x.children == $n", "parameters": {"n": 3}});
    let response = client.ask("POST /dgql", [JSON, ""], body.to_string());
    assert_eq!(response.json(), json!({"columns": ["?x"], "rows": [["Michelle"]]}));
    let response = client.ask("POST /dgql", ["text/plain", ""], "SELECT ?x MATCH (?x :citi)");
    assert!(response.json()["warnings"][0].as_str().unwrap().contains("city"), "{response:?}");
    check(client.ask("POST /dgql", [JSON, ""], "{\"query\": 1}"), 400, "needs a string");
}

#[test]
fn the_query_api() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let mut client = server.connect();
    let statement = "MATCH (c:city {name: $name}) RETURN c, $list AS list";
    let list = json!([1, 0.1, null, {"a": true}]);
    let parameters = json!({"name": "Santiago", "list": list});
    let response = cypher(&mut client, json!({"statement": statement, "parameters": parameters}));
    let city =
        json!({"elementId": "Santiago", "labels": ["city"], "properties": {"name": "Santiago"}});
    assert_eq!(response.status, 202);
    assert_eq!(response.json()["data"], json!({"fields": ["c", "list"], "values": [[city, list]]}));

    for (statement, status, code) in [
        ("MATCH (n:humn) RETURN n", 202, "Neo.ClientNotification.Statement.UnknownLabelWarning"),
        ("MATCH ()-[:label]->(n) RETURN n", 202, "UnknownRelationshipTypeWarning"),
        ("MATCH (n:city) RETURN n.type", 202, "UnknownPropertyKeyWarning"),
        ("MATCH (n RETURN n", 400, "Neo.ClientError.Statement.SyntaxError"),
        ("RETURN $missing", 400, "Neo.ClientError.Statement.ParameterMissing"),
        ("MATCH (n:city) RETURN n.name - 1", 400, "Neo.ClientError.Statement.TypeError"),
    ] {
        check(cypher(&mut client, json!({"statement": statement})), status, code);
    }
    check(cypher(&mut client, json!([])), 400, "Neo.ClientError.Request.Invalid");
}

#[test]
fn a_large_answer_comes_whole_in_chunks() {
    let folder = Folder::new();
    folder.numbers();
    let server = Server::start(&folder, &["numbers.qm"]);
    let query = "SELECT ?label ?x ?n { ?x a ?label ; :n ?n } ORDER BY ?n";
    let response = server.connect().ask("POST /sparql", [QUERY, TSV], query);
    let rows = (0..20_000).map(|n| format!("<urn:triskel:number>\t<urn:triskel:number{n}>\t{n}\n"));
    assert!(response.is_complete && response.headers["transfer-encoding"] == "chunked");
    assert!(response.body == format!("?label\t?x\t?n\n{}", rows.collect::<String>()));
}

#[test]
fn an_answer_that_fails_midway_cannot_pass_for_complete() {
    let folder = Folder::new();
    let numbers = std::fs::read_to_string(folder.numbers()).unwrap();
    folder.file("late.qm", &format!("{numbers}last :number n:\"\\u0001\""));
    let server = Server::start(&folder, &["late.qm"]);
    // Strings sort after numbers in SPARQL and before them in Cypher. XML cannot hold this one.
    let query = "SELECT * { ?x :n ?n } ORDER BY ?n";
    let response = server.connect().ask("POST /sparql", [QUERY, "application/xml"], query);
    assert!(
        response.status == 200 && !response.is_complete && !response.body.contains("</sparql>")
    );

    let statement = "MATCH (x:number) WITH x ORDER BY x.n DESC RETURN x, x.n - 1";
    let response = cypher(&mut server.connect(), json!({"statement": statement}));
    assert!(response.status == 202 && response.json()["data"]["values"][0][1] == 19_998);
    assert_eq!(response.json()["errors"][0]["code"], "Neo.ClientError.Statement.TypeError");
}

#[test]
fn a_limit_has_its_status_and_leaves_the_connection_open() {
    let folder = Folder::new();
    folder.numbers();
    let server = Server::start(&folder, &["numbers.qm", "--timeout", "0.2"]);
    let mut client = server.connect();
    check(client.ask("POST /sparql", [QUERY, TSV], ENDLESS), 504, "time-out of 0.2 s");
    check(client.ask("GET /health", ["", ""], ""), 200, "ok");

    let server = Server::start(&folder, &["numbers.qm", "--query-memory", "1MB"]);
    let mut client = server.connect();
    let joined = "SELECT (GROUP_CONCAT(STR(?a)) AS ?all) { ?a :n ?b . ?c :n ?d }";
    check(client.ask("POST /sparql", [QUERY, TSV], joined), 500, "limit of 1 MB");
    let statement = "MATCH (a), (b), (c), (d) WHERE a.n + b.n + c.n + d.n < 0 RETURN a";
    let body = json!({"statement": statement, "maxExecutionTime": 0.001});
    check(cypher(&mut client, body), 400, "TransactionTimedOut");
}

#[cfg(target_os = "linux")]
#[test]
fn a_client_that_leaves_or_stops_reading_costs_no_more_work() {
    use std::thread::sleep;
    use std::time::Duration;

    let folder = Folder::new();
    folder.numbers();
    let server = Server::start(&folder, &["numbers.qm", "--timeout", "0"]);
    let ticks = || {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.process.id())).unwrap();
        stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum::<u64>()
    };
    let becomes = |busy: bool| {
        (0..200).any(|_| {
            let before = ticks();
            sleep(Duration::from_millis(300));
            (ticks() > before) == busy
        })
    };
    let mut client = server.connect();
    client.send("POST /sparql", [QUERY, TSV], ENDLESS);
    assert!(becomes(true));
    drop(client);
    assert!(becomes(false), "the query went on without its client");

    let mut client = server.connect();
    client.send("POST /sparql", [QUERY, TSV], HUGE);
    sleep(Duration::from_millis(100));
    assert!(becomes(false), "the query ran ahead of its client");
}

#[cfg(unix)]
#[test]
fn serve_creates_a_missing_database_and_removes_a_temporary_one() {
    let folder = Folder::new();
    for (database, answer) in [(BACHELET, "true"), ("new", "false")] {
        let mut server = Server::start(&folder, &[database]);
        check(server.connect().ask("POST /sparql", [QUERY, TSV], "ASK { ?s ?p ?o }"), 200, answer);
        crate::client::signal(&server.process, "TERM");
        assert!(server.process.wait().unwrap().success());
    }
    assert_eq!(folder.list("."), ["new"]);
}

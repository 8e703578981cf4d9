//! Neo4j's protocols on the wire, Cypher scripts and LOAD CSV. `checks/` has the real drivers.

use serde_json::{Value as Json, json};

use crate::bolt::{
    BEGIN, Bolt, COMMIT, FAILURE, IGNORED, PULL_ALL, RECORD, RESET, SUCCESS, message, run, run_with,
};
use crate::client::{Connection, JSON, Server, check, eventually};
use crate::remote::Mock;
use crate::{Folder, command_line};

pub const API: &str = "POST /db/neo4j/query/v2";
/// A transaction that runs this holds the write lock until it ends.
pub const TAKES_LOCK: &str = "CREATE INDEX FOR (n:Held) ON (n.k)";
const TYPED: &str = "application/vnd.neo4j.query";

pub fn post(client: &mut Connection, target: &str, body: Json) -> Json {
    client.ask(target, [JSON, JSON], body.to_string()).json()
}

pub fn rows(client: &mut Connection, statement: &str) -> Json {
    let mut response = post(client, API, json!({ "statement": statement }));
    assert!(response["errors"].is_null(), "{response}");
    response["data"]["values"].take()
}

#[test]
fn the_query_api_has_transactions_and_counters() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let (mut client, count) = (server.connect(), "MATCH (n) RETURN count(n)");
    let begin = |client: &mut Connection| {
        let body = json!({"statement": "CREATE (:A {k: 1})", "includeCounters": true});
        let begun = post(client, &format!("{API}/tx"), body);
        let counters = &begun["counters"];
        assert!(counters["nodesCreated"] == 1 && counters["containsUpdates"] == true, "{begun}");
        format!("/db/NEO4J/query/v2/tx/{}", begun["transaction"]["id"].as_str().unwrap())
    };
    let path = begin(&mut client);
    assert_eq!(rows(&mut client, count), json!([[0]]));
    let within = post(&mut client, &format!("POST {path}"), json!({ "statement": count }));
    assert_eq!(within["data"]["values"], json!([[1]]));
    check(client.ask(&format!("DELETE {path}"), ["", ""], ""), 200, "");
    check(client.ask(&format!("POST {path}/commit"), ["", ""], ""), 404, "Request.Invalid");

    let path = begin(&mut client);
    let failed = post(&mut client, &format!("POST {path}"), json!({"statement": "RETURN 1 / 0"}));
    assert_eq!(failed["errors"][0]["code"], "Neo.ClientError.Statement.ArithmeticError");
    check(client.ask(&format!("POST {path}/commit"), ["", ""], ""), 404, "");

    let path = begin(&mut client);
    check(client.ask(&format!("POST {path}/commit"), ["", ""], ""), 202, "bookmarks");
    assert_eq!(rows(&mut client, count), json!([[1]]));
    let read = json!({"statement": "CREATE ()", "accessMode": "Read"});
    assert_eq!(
        post(&mut client, API, read)["errors"][0]["code"],
        "Neo.ClientError.Statement.AccessMode"
    );
}

#[test]
fn values_in_plain_and_typed_json_and_in_lines() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    for (name, value) in [
        ("Float", "-Infinity"),
        ("Base64", "AP8="),
        ("LocalTime", "12:30:00"),
        ("ZonedDateTime", "2020-07-01T12:00:00+02:00[Europe/Paris]"),
        ("Duration", "P1Y2DT3.5S"),
        ("Point", "SRID=4979;POINT Z (1.0 2.5 3.0)"),
    ] {
        let typed = json!({"$type": "List", "_value": [{"$type": name, "_value": value}]});
        let body = json!({"statement": "RETURN $v AS v", "parameters": {"v": typed}}).to_string();
        assert_eq!(client.ask(API, [TYPED, TYPED], &body).json()["data"]["values"][0][0], typed);
        assert_eq!(
            client.ask(API, [TYPED, JSON], &body).json()["data"]["values"][0][0],
            json!([value])
        );
    }
    let untyped = json!({"statement": "RETURN $v", "parameters": {"v": 1}}).to_string();
    check(client.ask(API, [TYPED, JSON], untyped), 400, "the parameter v");

    let body = json!({"statement": "UNWIND [1, 2] AS n RETURN n"}).to_string();
    let lines = client.ask(API, [JSON, "application/jsonl"], body).body;
    let events: Vec<Json> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(events[2], json!({"$event": "Record", "_body": [2]}));
    assert!(events[0]["_body"]["fields"][0] == "n" && events[3]["$event"] == "Summary");
}

#[test]
fn the_older_api_runs_several_statements_as_one() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    let discovery = client.ask("GET /", ["", JSON], "").json();
    assert_eq!(discovery["transaction"], "http://localhost/db/{databaseName}/tx");

    let create = json!({
        "statement": "CREATE (a:A {k: $k})-[r:T]->(a) RETURN a, r, id(a)",
        "parameters": {"k": 1},
        "includeStats": true,
        "resultDataContents": ["row", "graph"],
    });
    let failing = json!({"statements": [create, {"statement": "RETURN ("}]});
    let response = post(&mut client, "POST /db/neo4j/tx/commit", failing);
    assert_eq!(response["errors"][0]["code"], "Neo.ClientError.Statement.SyntaxError");

    let body = json!({ "statements": [create] }).to_string();
    let response = client.ask("POST /db/neo4j/tx", [JSON, JSON], body);
    let (result, location) = (&response.json()["results"][0], &response.headers["location"]);
    let datum = &result["data"][0];
    assert_eq!((response.status, &result["stats"]["nodes_created"]), (201, &json!(1)));
    assert_eq!((&datum["row"][0], &datum["meta"][0]["id"]), (&json!({"k": 1}), &datum["row"][2]));
    assert_eq!(datum["graph"]["relationships"][0]["endNode"], datum["graph"]["nodes"][0]["id"]);
    assert_eq!(response.json()["commit"], format!("{location}/commit"));
    let commit = format!("POST {}/commit", location.strip_prefix("http://localhost").unwrap());
    assert_eq!(post(&mut client, &commit, json!({"statements": []}))["errors"], json!([]));
    check(client.ask(&commit, ["", ""], ""), 404, "TransactionNotFound");
    assert_eq!(rows(&mut client, "MATCH (n) RETURN count(n)"), json!([[1]]));
}

#[test]
fn an_idle_transaction_expires() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--idle-timeout", "0.2"]);
    let mut client = server.connect();
    let begun = post(&mut client, &format!("{API}/tx"), json!({"statement": "CREATE (:Idle)"}));
    eventually(|| (server.metric("open_transactions") == 0.0).then_some(()));
    assert_eq!(rows(&mut client, "MATCH (n) RETURN count(n)"), json!([[0]]));
    let commit = format!("{API}/tx/{}/commit", begun["transaction"]["id"].as_str().unwrap());
    check(client.ask(&commit, ["", ""], ""), 404, "idle");
}

#[test]
fn bolt_writes_a_batch_of_rows_that_is_also_read_as_a_whole() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0"]);
    let text = "UNWIND $rows AS row MERGE (n:L {id: row.id}) SET n += row.set, n.of = size($rows)";
    // Twelve rows {id: at % 10, set: {v: at}}.
    let row = |at: u8| [&b"\xA2\x82id"[..], &[at % 10], b"\x83set\xA1\x81v", &[at]].concat();
    let list = Vec::from_iter((0..12).flat_map(row));
    let run = [b"\xB3\x10", &crate::bolt::string(text)[..], b"\xA1\x84rows\x9C", &list, b"\xA0"];
    assert_eq!(Bolt::logged_on(&server).ask(&[&run.concat(), PULL_ALL], 2), [SUCCESS; 2]);
    let sums = "MATCH (n:L {of: 12}) WHERE n.v > 1 RETURN count(*), sum(n.v)";
    assert_eq!(rows(&mut server.connect(), sums), json!([[10, 65]]));
}

#[test]
fn bolt_ignores_requests_after_a_failure_and_reset_interrupts() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0", "--timeout", "0"]);
    let mut bolt = Bolt::logged_on(&server);
    for bad in [&run("RETURN (")[..], b"\xB0\x12", b"\xB1\x10\xD2\xFF", b"\x01", PULL_ALL] {
        assert_eq!(bolt.ask(&[bad, &run("RETURN 1")], 2), [FAILURE, IGNORED]);
        assert_eq!(
            bolt.ask(&[RESET, &run("RETURN 1"), PULL_ALL], 4),
            [SUCCESS, SUCCESS, RECORD, SUCCESS]
        );
    }

    let endless = "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b WITH a, b WHERE a + b < 0 RETURN a";
    assert_eq!(bolt.ask(&[BEGIN, &run("CREATE ()"), &run(endless)], 3), [SUCCESS; 3]);
    bolt.ask(&[PULL_ALL], 0);
    server.connect().ask("GET /health", ["", ""], "");
    assert!(matches!(bolt.ask(&[RESET], 2)[..], [FAILURE | IGNORED, SUCCESS]));

    // A connection that closes rolls its transaction back.
    assert_eq!(bolt.ask(&[BEGIN, &run("CREATE ()")], 2), [SUCCESS; 2]);
    drop(bolt);
    let count = "CREATE () WITH 1 AS one MATCH (n) RETURN count(n)";
    assert_eq!(rows(&mut server.connect(), count), json!([[1]]));
}

#[cfg(unix)]
#[test]
fn a_server_stops_with_transactions_open_and_writers_waiting() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0", "--timeout", "0"]);
    post(&mut server.connect(), &format!("{API}/tx"), json!({ "statement": TAKES_LOCK }));
    let mut bolt = Bolt::logged_on(&server);
    bolt.ask(&[BEGIN, &run("CREATE (:Waiting)")], 2);
    bolt.ask(&[COMMIT], 0);
    crate::client::signal(&server.process, "TERM");
    assert!(server.process.wait().unwrap().success());
    let count = ["query", "db", "MATCH (n) RETURN count(n) AS n", "--format", "csv"];
    command_line::check(&folder, &count, 0, "n\n0\n", "");
}

#[test]
fn a_script_is_one_transaction_in_an_import_and_in_a_query() {
    let folder = Folder::new();
    let check = |arguments: &[&str], status, output, message| {
        command_line::check(&folder, arguments, status, output, message);
    };
    folder.file(
        "good",
        "// people\nCREATE CONSTRAINT FOR (p:P) REQUIRE p.k IS UNIQUE;\nCREATE (:P {k: ';'});",
    );
    folder.file("twice.cypher", "CREATE (:P {k: 2});\n\nCREATE (:P {k: 2});");
    folder.file("typo.cypher", "CREATE (:P {k: 3});\nRETURN nobody");
    folder.file("twice.ttl", "<a:s> a <urn:triskel:P> ; <urn:triskel:k> ';' .");
    check(
        &["import", "db", "good", "twice.cypher"],
        1,
        "",
        "twice.cypher: the statement on line 3: ",
    );
    assert!(!folder.path("db").exists());
    check(&["import", "db", "good"], 0, "", "holds 1 node");
    for files in [["good", "twice.ttl"], ["twice.ttl", "good"]] {
        check(&["import", "db", files[0], files[1]], 1, "", "imports of their own");
    }
    check(&["import", "db", "twice.ttl"], 1, "", "constraint");
    let server = Server::start(&folder, &["db"]);
    let data = std::fs::read(folder.path("twice.ttl")).unwrap();
    crate::client::check(
        server.connect().ask("POST /store?default", ["", ""], data),
        409,
        "constraint",
    );
    drop(server);

    check(&["query", "db", "--file", "typo.cypher"], 1, "", "2 | RETURN nobody");
    check(&["query", "db", "CREATE (:P); RETURN 1 / 0"], 1, "", "zero");
    let count = "MATCH (p:P) RETURN count(p) AS n;";
    let script = format!("{count} CREATE (:P); CREATE (:P); {count}");
    check(&["query", "db", &script, "--format", "csv"], 0, "n\n1\nn\n3\n", "created 2 nodes");
    let (status, plan, _) = command_line::run(&folder, &["query", "db", "EXPLAIN CREATE (:P)"], "");
    assert!(status == 0 && !plan.is_empty());
    check(&["query", "db", count, "--format", "csv"], 0, "n\n3\n", "");
}

#[cfg(unix)]
#[test]
fn load_csv_reads_only_from_the_import_folder_and_allowed_urls() {
    let (folder, mock) = (Folder::new(), Mock::start());
    std::fs::create_dir(folder.path("in")).unwrap();
    folder.file("in/my rows.csv", "\u{FEFF}a\r\n\"one\n\ntwo\"\r\n");
    let outside = folder.file("outside.csv", "a\nprivate\n");
    std::os::unix::fs::symlink(&outside, folder.path("in/link.csv")).unwrap();
    let load = |url: &str| format!("LOAD CSV WITH HEADERS FROM '{url}' AS row RETURN row.a AS a");
    let refusal = |server: &Server, url: &str| {
        let response = post(&mut server.connect(), API, json!({ "statement": load(url) }));
        response["errors"][0]["message"].as_str().unwrap().to_owned()
    };
    let (remote, absolute) =
        (format!("{}/open/rows.csv", mock.origin), format!("file://{}", outside.display()));

    let shut = Server::start(&folder, &["shut"]);
    assert!(refusal(&shut, "file:///outside.csv").contains("--import-dir"));
    assert!(refusal(&shut, "outside.csv").contains("--import-dir"));
    assert!(refusal(&shut, &remote).contains("--allow-url"));
    let server = Server::start(&folder, &["db", "--import-dir", "in", "--allow-url", &mock.origin]);
    assert_eq!(
        rows(&mut server.connect(), &load("file:///my%20rows.csv")),
        json!([["one\n\ntwo"]])
    );
    assert_eq!(rows(&mut server.connect(), &load(&remote)), json!([["remote"]]));
    for url in [
        "file:///../outside.csv",
        "file:///%2e%2e%2Foutside.csv",
        "file:///link.csv",
        &absolute,
        "../outside.csv",
        outside.to_str().unwrap(),
    ] {
        assert!(refusal(&server, url).contains("there is no file"), "{url}");
    }
    for url in ["file:///outside.csv", &absolute, "outside.csv", outside.to_str().unwrap()] {
        command_line::check(
            &folder,
            &["query", "db", &load(url), "--format", "csv"],
            0,
            "a\nprivate\n",
            "",
        );
    }
}

#[test]
fn explain_tells_what_a_statement_would_do_and_needs_no_parameters() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0"]);
    let (mut client, mut bolt) = (server.connect(), Bolt::logged_on(&server));
    rows(&mut client, "CREATE (:A {k: 1})");
    for (statement, kind) in [
        ("MATCH (n:A {k: $k}) WHERE n.k IN $all RETURN n SKIP $k LIMIT $limit", "r"),
        ("MATCH (n) RETURN n SKIP toInteger($page * $size) LIMIT toInteger($most)", "r"),
        ("MATCH (n) DETACH DELETE n", "w"),
        ("MATCH (n) WHERE false SET n += $map RETURN n", "rw"),
        ("CREATE (n:A $properties)-[:t $more]->()", "w"),
        ("UNWIND $rows AS row MERGE (n:A {k: row.k, j: $j}) RETURN count(*)", "rw"),
        ("MATCH (n) CALL (n) { DELETE n } RETURN 1", "rw"),
        ("MATCH (n) FOREACH (i IN range(1, $last) | CREATE ())", "w"),
        ("RETURN 1 AS a UNION CREATE () RETURN 2 AS a", "rw"),
        ("CREATE INDEX FOR (n:A) ON (n.k)", "s"),
        ("DROP CONSTRAINT none IF EXISTS", "s"),
    ] {
        let text = format!("EXPLAIN {statement}");
        let response = post(&mut client, API, json!({ "statement": text, "accessMode": "READ" }));
        assert_eq!(response["queryType"], kind, "{statement}: {response}");
        assert_eq!(response.to_string().contains("ParameterNotProvided"), text.contains('$'));
        assert_eq!(bolt.ask(&[&run(&text), PULL_ALL], 2), [SUCCESS; 2]);
        assert!(bolt.last.contains(&format!("type\u{FFFD}{kind}")), "{}", bolt.last);
    }
    assert_eq!(rows(&mut client, "MATCH (n) RETURN count(n)"), json!([[1]]));
    let idle = json!({ "statement": "DROP CONSTRAINT none IF EXISTS" });
    assert_eq!(post(&mut client, API, idle)["queryType"], "s");
    bolt.check_failure("PROFILE RETURN $x", "ParameterMissing");
}

#[test]
fn the_older_api_marks_what_is_deleted() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    rows(&mut client, "CREATE (:A)-[:t]->(:B)<-[:t]-({`~id`: 'named'})");
    let text = "MATCH p = (a:A)-[r]->(b)<--(c) DETACH DELETE a, c RETURN a, r, b, [c], p";
    let body = json!({ "statements": [{ "statement": text }] });
    let response = post(&mut client, "POST /db/neo4j/tx/commit", body);
    let meta = &response["results"][0]["data"][0]["meta"];
    let flags = [&meta[0], &meta[1], &meta[2], &meta[3][0], &meta[4][1]].map(|m| &m["deleted"]);
    assert_eq!(flags, [true, true, false, true, true], "{response}");
}

#[test]
fn notifications_can_be_turned_off() {
    const QUERY: &str = "MATCH (n:Unknown) RETURN n";
    const SEVERITY: &str = "notifications_minimum_severity";
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0"]);
    let is_notified = |bolt: &mut Bolt, extra: &[[&str; 2]]| {
        assert_eq!(bolt.ask(&[&run_with(QUERY, extra), PULL_ALL], 2), [SUCCESS; 2]);
        bolt.last.contains("UnknownLabelWarning")
    };
    let mut bolt = Bolt::logged_on(&server);
    assert!(!is_notified(&mut bolt, &[[SEVERITY, "OFF"]]) && is_notified(&mut bolt, &[]));
    bolt.ask(&[&message(0x11, &[[SEVERITY, "OFF"]])], 1);
    assert!(!is_notified(&mut bolt, &[]));
    let mut quiet = Bolt::connect(&server);
    quiet.ask(&[&message(0x01, &[[SEVERITY, "OFF"]])], 1);
    assert!(!is_notified(&mut quiet, &[]) && is_notified(&mut quiet, &[[SEVERITY, "WARNING"]]));

    for (filter, is_notified) in [
        (json!({ "minimumSeverityLevel": "OFF" }), false),
        (json!({ "disabledCategories": ["HINT", "UNRECOGNIZED"] }), false),
        (json!({ "minimumSeverityLevel": "WARNING", "disabledCategories": ["HINT"] }), true),
    ] {
        let body = json!({ "statement": QUERY, "notificationsFilter": filter });
        assert_eq!(post(&mut server.connect(), API, body)["notifications"].is_array(), is_notified);
    }
}

#[test]
fn a_broken_uniqueness_constraint_has_the_words_that_clients_look_for() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    rows(&mut client, "CREATE CONSTRAINT FOR (n:A) REQUIRE n.k IS UNIQUE");
    rows(&mut client, "CREATE CONSTRAINT FOR ()-[r:t]-() REQUIRE r.k IS UNIQUE");
    for (statement, words) in [
        ("CREATE (:A {k: 1}), (:A {k: 1})", "already exists with label `A`"),
        ("CREATE ()-[:t {k: 1}]->()-[:t {k: 1}]->()", "already exists with type `t`"),
    ] {
        check(
            client.ask(API, [JSON, ""], json!({ "statement": statement }).to_string()),
            400,
            words,
        );
    }
}

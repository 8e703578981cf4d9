//! `CALL { … } IN TRANSACTIONS`.

use std::fmt::Write;

use serde_json::json;
use triskel::{Answer, Database, ErrorKind, Language, QueryOptions, Result, ResultFormat};

use crate::bolt::{BEGIN, Bolt, PULL_ALL, SUCCESS, run};
use crate::client::Server;
use crate::neo4j::{API, post, rows};
use crate::{Folder, api, command_line};

const DIVIDE: &str = "UNWIND [1, 0, 2, 4] AS i CALL (i) { CREATE (n:P {num: 100 / i}) RETURN n }";
const NUMBERS: &str = "MATCH (n:P) RETURN n.num ORDER BY n.num";

/// The rows as CSV without the header, with a space between them.
#[track_caller]
fn text(answer: Result<Answer>) -> String {
    let mut csv = Vec::new();
    answer.unwrap().write(ResultFormat::Csv, &mut csv).unwrap();
    let csv = String::from_utf8(csv).unwrap().replace('"', "");
    Vec::from_iter(csv.lines().skip(1)).join(" ")
}

#[test]
fn an_error_keeps_the_batches_before_it() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let divide = "UNWIND [4, 2, 1, 0] AS i CALL (i) { CREATE (:P {num: 100 / i}) }";
    let error = db.cypher(&format!("{divide} IN TRANSACTIONS OF 2 ROWS RETURN i")).unwrap_err();
    assert!(error.to_string().ends_with("zero (Transactions committed: 1)"), "{error}");
    assert_eq!(text(db.cypher(NUMBERS)), "25 50");
    assert!(db.cypher(&format!("{divide} IN TRANSACTIONS")).is_err());
    assert_eq!(text(db.cypher(NUMBERS)), "25 50");
}

#[test]
fn on_error_goes_on_or_stops_and_the_status_tells() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let shown = "RETURN i, n.num, s.started, s.committed, s.errorMessage CONTAINS 'zero'";
    for (options, expected, created) in [
        (
            "OF 1 ROW ON ERROR CONTINUE",
            "1,100,true,true, 0,,true,false,true 2,50,true,true, 4,25,true,true,",
            3,
        ),
        (
            "ON ERROR CONTINUE OF 2 ROWS",
            "1,,true,false,true 0,,true,false,true 2,50,true,true, 4,25,true,true,",
            2,
        ),
        (
            "OF 1 ROW ON ERROR BREAK",
            "1,100,true,true, 0,,true,false,true 2,,false,false, 4,,false,false,",
            1,
        ),
    ] {
        let answer =
            db.cypher(&format!("{DIVIDE} IN TRANSACTIONS {options} REPORT STATUS AS s {shown}"));
        assert_eq!(answer.as_ref().unwrap().changes().nodes_created, created);
        assert_eq!(text(answer), expected);
    }
    assert_eq!(db.statistics().unwrap().nodes, 6);
    let ids =
        "OF 3 ROWS ON ERROR CONTINUE REPORT STATUS AS s RETURN count(DISTINCT s.transactionId)";
    assert_eq!(text(db.cypher(&format!("{DIVIDE} IN TRANSACTIONS {ids}"))), "2");
}

#[test]
fn rows_pass_through_the_batches_as_through_a_plain_call() {
    let folder = Folder::new();
    let graph = "UNWIND range(1, 7) AS i CREATE (:A {k: i})-[:t {w: i}]->(:B {`~id`: 'b' + i})";
    let all = "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN labels(n) AS l, n.k AS k, n.x AS x, count(r) ORDER BY l, k, x";
    for (at, statement) in [
        "MATCH (a:A) CALL (a) { SET a.x = a.k * 2 } # RETURN a.k, a.x ORDER BY a.k",
        "MATCH (n) CALL (n) { DETACH DELETE n } # RETURN count(n), count(*)",
        "MATCH ()-[r]-() CALL { WITH r DELETE r } #",
        "MATCH p = (a)-[r]->(b) WITH *, {ends: [a, b]} AS m CALL (*) { SET b.x = length(p) + r.w + m.ends[0].k } # RETURN sum(b.x)",
        "UNWIND [2, 0, 2, 2, 1] AS i CALL (i) { UNWIND range(1, i) AS j CREATE (:C) RETURN j } # RETURN i, j",
        "UNWIND [0, 1, null] AS i OPTIONAL CALL (i) { UNWIND range(1, coalesce(i, 0)) AS j CREATE (:C) RETURN j } # RETURN i, j",
        "UNWIND range(1, 9) AS i CALL (i) { MERGE (c:C {k: i % 2}) SET c.x = coalesce(c.x, 0) * 10 + i } #",
        "MATCH (a:A) CALL (a) { CREATE (a)-[:u]->(c:C) RETURN c } # MATCH (a)-[:t]->(b) CALL (b, c) { CREATE (c)-[:v]->(b) } # RETURN count(DISTINCT a)",
        "MATCH (a:A) CALL (a) { SET a.x = 1 } # WITH DISTINCT a.k % 2 AS odd CREATE (c:C {k: odd}) RETURN c.k ORDER BY c.k",
        "MATCH (a:None) CALL (a) { DELETE a } # RETURN count(*)",
        "CALL () { CREATE (:C) } #",
        "CREATE (:C) WITH 1 AS i CALL (i) { CREATE (:C {k: i}) } #",
    ]
    .into_iter()
    .enumerate()
    {
        let [plain, batched] = ["", "IN TRANSACTIONS OF 2 ROWS"].map(|suffix| {
            let db = Database::open(folder.path(&format!("{at}{suffix}"))).unwrap();
            db.cypher(graph).unwrap();
            let answer = db.cypher(&statement.replace('#', suffix));
            let changes = answer.as_ref().unwrap_or_else(|error| panic!("{statement}: {error}")).changes();
            (changes, text(answer), text(db.cypher(all)))
        });
        assert_eq!(batched, plain, "{statement}");
    }
}

#[test]
fn a_node_that_an_earlier_batch_has_deleted_is_null() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    db.cypher("CREATE (:A), (:B)-[:t]->(:B)").unwrap();
    let twice = "MATCH (a:A) UNWIND [1, 2] AS i
        CALL (a) { SET a.k = 1 WITH a CALL (a) { MATCH (a)-[r]->() DELETE r } DELETE a }
        IN TRANSACTIONS OF 1 ROW";
    assert_eq!(db.cypher(twice).unwrap().changes().properties_set, 1);
    let size = db.statistics().unwrap();
    assert_eq!((size.nodes, size.edges, size.properties), (2, 1, 0));
}

#[test]
fn concurrent_batches_that_conflict_are_run_again() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let merge = "UNWIND range(1, 300) AS i CALL (i) {
        MERGE (y:Year {k: i % 3}) SET y.n = coalesce(y.n, 0) + 1 CREATE (:Film {k: i})-[:in]->(y)
    } IN 4 CONCURRENT TRANSACTIONS OF 5 ROWS RETURN count(*), sum(i)";
    assert_eq!(text(db.cypher(merge)), "300,45150");
    assert_eq!(
        text(db.cypher("MATCH (y:Year) RETURN y.n, COUNT { (y)<--() }")),
        "100,100 100,100 100,100"
    );
    let failing = "UNWIND range(-50, 50) AS i CALL (i) { CREATE ({k: 1 / i}) } IN CONCURRENT TRANSACTIONS OF 3 ROWS";
    assert_eq!(api::failure(db.cypher(failing)), ErrorKind::Type);
    db.check().unwrap();
}

#[test]
fn bad_settings_are_refused_before_any_commit() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    for (suffix, words) in [
        ("TRANSACTIONS OF 0 ROWS", "from 1 up"),
        ("TRANSACTIONS OF 1.5 ROWS", "from 1 up"),
        ("TRANSACTIONS OF null ROWS", "from 1 up"),
        ("TRANSACTIONS OF i ROWS", "variable"),
        ("0 CONCURRENT TRANSACTIONS", "other than 0"),
        ("TRANSACTIONS REPORT STATUS AS s RETURN s", "needs ON ERROR"),
        ("TRANSACTIONS ON ERROR RETRY", "always run again"),
        ("TRANSACTIONS CALL () { CREATE () } IN TRANSACTIONS OF -1 ROWS", "from 1 up"),
    ] {
        let error =
            db.cypher(&format!("UNWIND [1] AS i CALL () {{ CREATE () }} IN {suffix}")).unwrap_err();
        assert!(error.to_string().contains(words), "{suffix}: {error}");
    }
    assert_eq!(db.statistics().unwrap().nodes, 0);
}

#[test]
fn a_file_larger_than_the_memory_limit_is_loaded() {
    let folder = Folder::new();
    let (db, mut csv) = (Database::open(folder.path("db")).unwrap(), String::new());
    (0..12_000).for_each(|n| writeln!(csv, "{n},{}", "x".repeat(1000)).unwrap());
    folder.file("rows.csv", &csv);
    let mut options = QueryOptions::default();
    (options.memory, options.import_dirs) = (8_000_000, vec![folder.path("")]);
    let load = "LOAD CSV FROM 'rows.csv' AS row CALL (row) { CREATE (:Row {k: toInteger(row[0])}) }
        IN TRANSACTIONS OF 500 ROWS RETURN count(*)";
    assert_eq!(text(db.query(Language::Cypher, load, &options)), "12000");
    assert_eq!(db.statistics().unwrap().nodes, 12_000);

    let report = "LOAD CSV FROM 'rows.csv' AS row
        CALL (row) { CREATE (n:Share {k: 1 / (toInteger(row[0]) - 7000)}) RETURN n }
        IN TRANSACTIONS OF 500 ROWS ON ERROR CONTINUE REPORT STATUS AS status
        WITH row, n, status WHERE NOT status.committed OR n.k = -1
        WITH collect(row[0]) AS ids RETURN ids[0] + '-' + ids[1] + '-' + ids[-1] + '-' + size(ids)";
    assert!(text(db.query(Language::Cypher, report, &options)).contains("6999-7000-7499-501"));
}

#[test]
fn a_script_and_an_import_stay_all_or_nothing() {
    let folder = Folder::new();
    let check = |arguments: &[&str], status, output, message| {
        command_line::check(&folder, arguments, status, output, message);
    };
    let failing = format!("{DIVIDE} IN TRANSACTIONS OF 1 ROW FINISH");
    let going_on = format!("{DIVIDE} IN TRANSACTIONS OF 1 ROW ON ERROR CONTINUE FINISH");
    let numbers = ["query", "db", NUMBERS, "--format", "csv"];
    folder.file("load.cypher", &failing);
    check(&["import", "db"], 0, "", "holds 0 nodes");
    check(&["import", "db", "load.cypher"], 1, "", "zero");
    check(&["query", "db", &format!("CREATE (:P {{num: 1}}); {failing}")], 1, "", "zero");
    check(&["query", "db", &format!("{going_on}; CREATE ({{k: 1 / 0}})")], 1, "", "line 1");
    let (_, _, message) =
        command_line::run(&folder, &["shell", "db"], &format!(":begin\n{failing};"));
    assert!(message.contains("implicit transaction"), "{message}");
    assert_eq!(Database::open_read_only(folder.path("db")).unwrap().statistics().unwrap().nodes, 0);

    check(&["query", "db", &failing], 1, "", "Transactions committed: 1");
    check(&numbers, 0, "n.num\n100\n", "");
    check(&["query", "db", &format!("MATCH (n) DELETE n; {going_on}")], 0, "", "created 3 nodes");
    check(&numbers, 0, "n.num\n25\n50\n100\n", "");
}

#[test]
fn a_server_commits_batches_only_outside_an_explicit_transaction() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--bolt", "127.0.0.1:0"]);
    let (mut client, mut bolt) = (server.connect(), Bolt::logged_on(&server));
    let create = "UNWIND range(1, 5) AS i CALL () { CREATE () } IN TRANSACTIONS OF 2 ROWS";
    let body = json!({ "statement": create, "includeCounters": true });
    assert_eq!(post(&mut client, API, body.clone())["counters"]["nodesCreated"], 5);
    let older = post(&mut client, "POST /db/neo4j/tx/commit", json!({ "statements": [body] }));
    assert_eq!(older["errors"], json!([]));
    assert_eq!(bolt.ask(&[&run(create), PULL_ALL], 2), [SUCCESS; 2]);
    assert_eq!(server.metric("commits_total"), 9.0);

    let refused = post(&mut client, &format!("{API}/tx"), body);
    assert_eq!(
        refused["errors"][0]["code"],
        "Neo.DatabaseError.Transaction.TransactionStartFailed"
    );
    bolt.ask(&[BEGIN], 1);
    bolt.check_failure(create, "can only be executed in an implicit transaction");
    assert_eq!(rows(&mut client, "MATCH (n) RETURN count(n)"), json!([[15]]));

    // The console must not be told that nothing was written.
    let query = format!("{DIVIDE} IN TRANSACTIONS OF 1 ROW RETURN n");
    let ticket = post(&mut client, "POST /console/ticket", json!({ "query": query }));
    let reply =
        post(&mut client, "POST /console/query", json!({ "query": query, "ticket": ticket }));
    assert!(reply["summary"]["fault"]["message"].as_str().unwrap().contains("committed: 1"));
    assert_eq!(post(&mut client, "POST /console/outcome", json!({ "ticket": ticket })), reply);
}

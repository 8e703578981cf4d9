//! A server's transactions: their conflicts, their limits, and how they are listed and ended.

use serde_json::{Value as Json, json};

use crate::bolt::{BEGIN, Bolt, COMMIT, FAILURE, PULL_ALL, RECORD, RESET, SUCCESS, run};
use crate::client::{Connection, JSON, Server, UPDATE, check, eventually};
use crate::neo4j::{API, TAKES_LOCK, post, rows};
use crate::{Folder, command_line};

const INCREMENT: &str = "MATCH (c:Counter) SET c.n = c.n + 1";
const COUNT: &str = "MATCH (n) RETURN count(n)";

fn start(folder: &Folder, flags: &[&str]) -> Server {
    Server::start(folder, &[&["db", "--bolt", "127.0.0.1:0"], flags].concat())
}

/// Begins a transaction with a statement, and gives the target that commits it.
fn begin(client: &mut Connection, statement: &str) -> String {
    let begun = post(client, &format!("{API}/tx"), json!({ "statement": statement }));
    format!("{API}/tx/{}/commit", begun["transaction"]["id"].as_str().expect(statement))
}

fn listed(server: &Server) -> Vec<Json> {
    serde_json::from_value(server.connect().ask("GET /queries", ["", ""], "").json()).unwrap()
}

fn ended(server: &Server, outcome: &str) -> f64 {
    server.metric(&format!("transactions_total{{outcome=\"{outcome}\"}}"))
}

#[test]
fn explicit_transactions_overlap_and_a_conflict_is_transient() {
    let folder = Folder::new();
    let server = start(&folder, &[]);
    let (mut client, mut bolt) = (server.connect(), Bolt::logged_on(&server));
    rows(&mut client, "CREATE (:Counter {n: 0})");
    let seeing = &format!("{INCREMENT} RETURN c.n");
    let [winner, loser, apart] =
        [INCREMENT, seeing, "CREATE (:Apart)"].map(|text| begin(&mut client, text));
    assert_eq!(bolt.ask(&[BEGIN, &run(seeing), PULL_ALL], 4), [SUCCESS, SUCCESS, RECORD, SUCCESS]);
    check(client.ask(&winner, ["", ""], ""), 202, "bookmarks");
    check(client.ask(&apart, ["", ""], ""), 202, "bookmarks");
    check(client.ask(&loser, ["", ""], ""), 409, "Neo.TransientError.Transaction.Outdated");
    assert!(bolt.ask(&[COMMIT], 1) == [FAILURE] && bolt.last.contains("TransientError"));
    assert_eq!(rows(&mut client, "MATCH (c:Counter) RETURN c.n"), json!([[1]]));
    assert_eq!([ended(&server, "commit"), ended(&server, "conflict")], [2.0, 2.0]);
}

#[test]
fn a_transaction_that_has_had_no_rows_is_replayed_if_its_counters_stay_the_same() {
    let folder = Folder::new();
    let server = start(&folder, &[]);
    let mut client = server.connect();
    rows(&mut client, "CREATE (:Counter {n: 1})");
    let double =
        json!({ "statement": "MATCH (c:Counter) SET c.n = c.n * $by", "parameters": {"by": 2} });
    let guarded = "MATCH (c:Counter {n: 1}) SET c.n = 0";
    let [replayed, outdated, reader] =
        [INCREMENT, guarded, COUNT].map(|text| begin(&mut client, text));
    rows(&mut client, "MATCH (c:Counter) SET c.n = 10");
    check(client.ask(&replayed, [JSON, ""], double.to_string()), 202, "bookmarks");
    check(client.ask(&outdated, ["", ""], ""), 409, "Outdated");
    check(client.ask(&reader, [JSON, ""], double.to_string()), 409, "Outdated");
    assert_eq!(rows(&mut client, "MATCH (c:Counter) RETURN c.n"), json!([[22]]));
}

#[test]
fn a_single_statement_never_fails_for_a_conflict_in_any_protocol() {
    const ROUNDS: usize = 25;
    let folder = Folder::new();
    let server = &start(&folder, &[]);
    rows(&mut server.connect(), "CREATE (:Counter {n: 0})");
    server.connect().ask("POST /update", [UPDATE, ""], "INSERT DATA { :s :count 0 }");
    let sparql =
        "DELETE { :s :count ?n } INSERT { :s :count ?m } WHERE { :s :count ?n BIND(?n + 1 AS ?m) }";
    let statement = json!({ "statement": INCREMENT });
    let requests = [
        (API, JSON, statement.to_string(), "bookmarks"),
        (
            "POST /db/neo4j/tx/commit",
            JSON,
            json!({ "statements": [statement] }).to_string(),
            "lastBookmarks",
        ),
        (
            "POST /db/neo4j/tx/commit",
            JSON,
            json!({ "statements": [{"statement": COUNT}, statement] }).to_string(),
            "lastBookmarks",
        ),
        ("POST /console/query", JSON, json!({ "query": INCREMENT }).to_string(), "properties_set"),
        (
            "POST /dgql",
            "text/plain",
            "MATCH (?c :Counter) SET ?c.n = ?c.n + 1".to_owned(),
            "counters",
        ),
        ("POST /update", UPDATE, sparql.to_owned(), ""),
        ("POST /update", UPDATE, sparql.to_owned(), ""),
    ];
    std::thread::scope(|scope| {
        for (target, media_type, body, words) in &requests {
            let mut client = server.connect();
            scope.spawn(move || {
                for _ in 0..ROUNDS {
                    let response = client.ask(target, [media_type, ""], body);
                    assert!(response.status < 300 && response.body.contains(words), "{response:?}");
                }
            });
        }
        let mut bolt = Bolt::logged_on(server);
        (0..ROUNDS)
            .for_each(|_| assert_eq!(bolt.ask(&[&run(INCREMENT), PULL_ALL], 2), [SUCCESS; 2]));
    });
    assert_eq!(rows(&mut server.connect(), "MATCH (c:Counter) RETURN c.n"), json!([[6 * ROUNDS]]));
    assert_eq!(server.connect().select("SELECT ?n { :s :count ?n }"), (2 * ROUNDS).to_string());
    assert_eq!(
        server.metric("queries_total{language=\"sparql\",outcome=\"ok\"}"),
        2.0 * ROUNDS as f64 + 2.0
    );
}

#[test]
fn a_slow_statement_is_not_starved_by_quick_ones() {
    let folder = Folder::new();
    let server = &start(&folder, &[]);
    rows(&mut server.connect(), "CREATE (:Counter {n: 0})");
    let slow = "MATCH (c:Counter) UNWIND range(1, 300000) AS i WITH c, sum((c.n + i) % 1) AS zero SET c.n = c.n + 1 + zero";
    let quick = std::thread::scope(|scope| {
        let (slow, mut client) =
            (scope.spawn(|| rows(&mut server.connect(), slow)), server.connect());
        (0..).take_while(|_| !slow.is_finished()).map(|_| rows(&mut client, INCREMENT)).count()
    });
    assert_eq!(rows(&mut server.connect(), "MATCH (c:Counter) RETURN c.n"), json!([[quick + 1]]));
}

#[test]
fn transactions_are_listed_and_terminated() {
    let folder = Folder::new();
    let server = start(&folder, &["--name", "films", "--name", "neo4j", "--max-transactions=1"]);
    let (mut client, mut bolt) = (server.connect(), Bolt::logged_on(&server));
    let holder = begin(&mut client, TAKES_LOCK);
    let with_metadata =
        [&b"\xB1\x11\xA1\x8Btx_metadata"[..], &crate::bolt::map(&[["app", "shop"]])].concat();
    assert_eq!(bolt.ask(&[&with_metadata, &run("CREATE ()"), PULL_ALL], 3), [SUCCESS; 3]);
    bolt.ask(&[COMMIT], 0);
    let all = eventually(|| Some(listed(&server)).filter(|all| all[1]["status"] == "blocked"));
    assert!(
        all[0]["status"] == "idle" && all[0]["has_write_lock"] == true && all[0]["query"] == ""
    );
    assert_eq!(server.metric("open_transactions"), 2.0);

    let shown =
        post(&mut client, "POST /db/system/query/v2", json!({ "statement": "SHOW TRANSACTIONS" }));
    let columns = "database transactionId currentQueryId connectionId clientAddress username \
                   currentQuery startTime status elapsedTime";
    assert_eq!(shown["data"]["fields"], json!(Vec::from_iter(columns.split(' '))));
    assert_eq!(shown["data"]["values"][2][6], "SHOW TRANSACTIONS");
    let others = "SHOW TRANSACTIONS YIELD * WHERE currentQuery = '' AND elapsedTime.seconds < 600
        RETURN transactionId, protocol, status, activeLockCount, metaData.app";
    assert_eq!(
        rows(&mut client, others),
        json!([
            ["films-transaction-1", "http", "Running", 1, null],
            [all[1]["transaction"], "bolt", "Blocked", 0, "shop"]
        ])
    );
    assert_eq!(
        rows(&mut client, "SHOW TRANSACTION 'films-transaction-1', ['none'] YIELD database"),
        json!([["films"]])
    );
    assert_eq!(rows(&mut client, "SHOW TRANSACTIONS []"), json!([]));

    // The lock and the place of an idle transaction are free at once.
    assert_eq!(
        rows(&mut client, "TERMINATE TRANSACTIONS 'films-transaction-1', 'other-transaction-1'"),
        json!([
            ["films-transaction-1", "", "Transaction terminated."],
            ["other-transaction-1", null, "Transaction not found."]
        ])
    );
    assert_eq!(bolt.ask(&[], 1), [SUCCESS]);
    check(client.ask(&holder, ["", ""], ""), 400, "Neo.ClientError.Transaction.Terminated");
    begin(&mut client, "CREATE ()");
    check(
        client.ask(&format!("DELETE /queries/{}", listed(&server)[0]["id"]), ["", ""], ""),
        204,
        "",
    );
    begin(&mut client, "CREATE ()");

    let endless = "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b RETURN sum(a % b)";
    assert_eq!(bolt.ask(&[BEGIN, &run("CREATE ()"), &run(endless)], 3), [SUCCESS; 3]);
    bolt.ask(&[PULL_ALL], 0);
    let others = "SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery WHERE NOT currentQuery STARTS WITH 'SHOW'
        TERMINATE TRANSACTIONS id YIELD message RETURN count(message)";
    assert_eq!(rows(&mut client, others), json!([[2]]));
    assert!(bolt.ask(&[], 1) == [FAILURE] && bolt.last.contains("Terminated"), "{}", bolt.last);
    assert_eq!(bolt.ask(&[RESET, &run(COUNT), PULL_ALL], 4), [SUCCESS, SUCCESS, RECORD, SUCCESS]);
    assert_eq!(rows(&mut client, COUNT), json!([[1]]));
    assert_eq!((ended(&server, "terminated"), server.metric("open_transactions")), (4.0, 0.0));
}

#[test]
fn the_public_of_a_read_only_server_sees_no_transaction() {
    let folder = Folder::new();
    command_line::run(&folder, &["import", "db"], "");
    let server = start(&folder, &["--read-only"]);
    let (mut own, mut public) =
        (server.connect(), server.connect_with("X-Forwarded-For: 192.0.2.1"));
    let open = begin(&mut own, COUNT);
    assert_eq!(rows(&mut own, "SHOW TRANSACTIONS").as_array().unwrap().len(), 2);
    assert_eq!(rows(&mut public, "SHOW TRANSACTIONS"), json!([]));
    assert_eq!(
        rows(&mut public, "TERMINATE TRANSACTION 'neo4j-transaction-1'")[0][2],
        "Transaction not found."
    );
    assert_eq!(
        Bolt::logged_on(&server).ask(&[&run("SHOW TRANSACTIONS"), PULL_ALL], 2),
        [SUCCESS; 2]
    );
    check(own.ask(&open, ["", ""], ""), 202, "bookmarks");
}

#[test]
fn a_transaction_that_is_never_idle_still_has_a_limit_on_its_life() {
    let folder = Folder::new();
    let server = start(&folder, &["--transaction-timeout", "1"]);
    let (mut client, mut bolt) = (server.connect(), Bolt::logged_on(&server));
    let silent = begin(&mut client, TAKES_LOCK);
    bolt.ask(&[BEGIN], 1);
    eventually(|| {
        (bolt.ask(&[&run("CREATE ()"), PULL_ALL], 1) == [FAILURE] || bolt.ask(&[], 1) == [FAILURE])
            .then_some(())
    });
    assert!(bolt.last.contains("TransactionTimedOut"), "{}", bolt.last);
    // This waits for the lock, which the silent transaction has lost.
    assert_eq!(
        rows(&mut client, "CREATE () WITH 1 AS one MATCH (n) RETURN count(n)"),
        json!([[1]])
    );
    check(client.ask(&silent, ["", ""], ""), 400, "--transaction-timeout");
}

#[test]
fn a_read_only_server_follows_the_writer() {
    let folder = Folder::new();
    let write =
        |text: &str| command_line::check(&folder, &["query", "db", text], 0, "", "committed");
    command_line::run(&folder, &["import", "db"], "");
    let server = start(&folder, &["--read-only"]);
    let sees = |count: u64| {
        eventually(|| (rows(&mut server.connect(), COUNT) == json!([[count]])).then_some(()))
    };
    write("CREATE (:A {text: 'first'})");
    sees(1);
    command_line::check(&folder, &["compact", "db", "--full"], 0, "", "folded");
    write("CREATE (:A {text: 'second'})");
    sees(2);
    folder.file("more.nt", "<a:s> <a:p> <a:o> .");
    command_line::check(&folder, &["import", "db", "more.nt"], 0, "", "holds");
    sees(4);
}

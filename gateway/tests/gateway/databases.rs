//! Several databases in one server.

use serde_json::json;
use triskel::Database;

use crate::bolt::{self, BEGIN, COMMIT, FAILURE, PULL_ALL, PULL_ONE, RECORD, RESET, SUCCESS};
use crate::client::{JSON, QUERY, Server, TURTLE, UPDATE, check, eventually};
use crate::command_line::run;
use crate::team::{OWNER, Team};
use crate::{ENDLESS_CYPHER, Folder};

const NOT_FOUND: &str = "Neo.ClientError.Database.DatabaseNotFound";
const NAMES: &str = "SHOW DATABASES YIELD name";

fn count(team: &Team, database: &str) -> u64 {
    team.rows(OWNER, &format!("USE {database} MATCH (n) RETURN count(n)"))[0][0].as_u64().unwrap()
}

#[test]
fn each_database_has_its_own_graph_over_every_protocol() {
    let team = Team::start(&["--name", "main", "--name", "neo4j"]);
    check(team.cypher(OWNER, "neo4j", "CREATE DATABASE Sales WAIT"), 202, "\"systemUpdates\":1");
    assert_eq!(team.rows(OWNER, "DROP DATABASE x IF EXISTS WAIT 5 SEC")[0][3], true);
    check(team.cypher(OWNER, "system", "CREATE DATABASE sales"), 400, "ExistingDatabaseFound");
    check(
        team.cypher(OWNER, "system", "CREATE DATABASE MAIN IF NOT EXISTS"),
        202,
        "\"systemUpdates\":0",
    );
    let mut client = team.http(OWNER);
    check(client.ask("POST /db/sales/sparql", [UPDATE, ""], "INSERT DATA { :a :k 1 }"), 204, "");
    check(client.ask("POST /db/SALES/store?default", [TURTLE, ""], "<a:b> <a:k> 1 ."), 204, "");
    check(client.ask("POST /db/sales/dgql", ["", ""], "INSERT (c {k: 1})"), 200, "");
    check(team.cypher(OWNER, "sales", "CREATE ()"), 202, "");
    check(team.cypher(OWNER, "main", "USE sales CREATE ()"), 202, "");
    let mut bolt = team.bolt(OWNER);
    let write = bolt::run_with("CREATE ()", &[["db", "sales"]]);
    assert_eq!(bolt.ask(&[&write, PULL_ALL], 2), [SUCCESS; 2]);
    assert!(bolt.last.contains("sales"), "{}", bolt.last);
    let write = bolt::run("USE sales CREATE ()");
    assert_eq!(bolt.ask(&[BEGIN, &write, PULL_ALL, COMMIT], 4), [SUCCESS; 4]);
    // A transaction stays in one database, and does not mix a graph with administration.
    for other in ["USE main CREATE ()", "MATCH (n) DETACH DELETE n", "CREATE ROLE r"] {
        assert_eq!(bolt.ask(&[BEGIN, &write, PULL_ALL], 3), [SUCCESS; 3]);
        bolt.check_failure(other, "cannot use");
    }
    // Each result knows its own database.
    let pull_first = b"\xB1\x3F\xA2\x81n\xFF\x83qid\x00";
    assert_eq!(bolt.ask(&[BEGIN, &write, &bolt::run(NAMES), pull_first], 4), [SUCCESS; 4]);
    assert!(bolt.last.contains("sales"), "{}", bolt.last);
    bolt.ask(&[RESET], 1);
    for more in
        ["MATCH (n) RETURN n", "RETURN COUNT { () }", "CALL db.labels() YIELD label RETURN 1"]
    {
        check(team.cypher(OWNER, "sales", &format!("{NAMES} {more}")), 400, "holds no graph");
    }
    check(client.ask("POST /sparql", [QUERY, ""], "ASK { ?s ?p ?o }"), 200, "false");
    check(client.ask("GET /metrics", ["", ""], ""), 200, "triskel_nodes{database=\"sales\"} 7\n");

    let team = team.restart(&["--name", "main", "--name", "neo4j"]);
    assert_eq!([count(&team, "sales"), count(&team, "neo4j")], [7, 0]);
    assert_eq!(
        team.rows(OWNER, "SHOW DATABASES YIELD name, aliases, default, currentStatus"),
        json!([
            ["main", ["neo4j"], true, "online"],
            ["sales", [], false, "online"],
            ["system", [], false, "online"]
        ])
    );
    team.administer("CREATE OR REPLACE DATABASE sales");
    assert_eq!(count(&team, "sales"), 0);
    team.administer("DROP DATABASE sales; DROP DATABASE sales IF EXISTS");
    check(team.cypher(OWNER, "system", "DROP DATABASE sales"), 404, NOT_FOUND);
    check(team.cypher(OWNER, "sales", "RETURN 1"), 404, NOT_FOUND);
    for name in ["neo4j", "system"] {
        check(
            team.cypher(OWNER, "system", &format!("DROP DATABASE {name}")),
            400,
            "cannot be without",
        );
    }
    assert_eq!(
        [team.folder.list("all"), team.folder.list("all/system")].concat(),
        ["system", "lock", "users.json"]
    );
}

#[test]
fn a_name_leads_nowhere_outside_the_folder() {
    let team = Team::start(&[]);
    drop(Database::open(team.folder.path("outside")).unwrap());
    std::fs::create_dir(team.folder.path("all/papers")).unwrap();
    let outside = team.folder.path("outside").display().to_string();
    for name in [
        "../outside",
        "..",
        ".",
        "",
        &outside,
        "a/../../outside",
        "system/x",
        "a\0",
        "é",
        &"a".repeat(64),
    ] {
        let ask = |text: &str| {
            let body = json!({ "statement": text, "parameters": { "name": name } }).to_string();
            team.http(OWNER).ask("POST /db/system/query/v2", [JSON, ""], body)
        };
        check(ask("CREATE OR REPLACE DATABASE $name"), 400, "cannot be called");
        check(ask("DROP DATABASE $name"), 404, NOT_FOUND);
    }
    for name in ["..%2Foutside", "%2E%2E", "papers"] {
        check(team.cypher(OWNER, name, "RETURN 1"), 404, NOT_FOUND);
    }
    check(team.cypher(OWNER, "neo4j", "USE `../outside` RETURN 1"), 404, NOT_FOUND);
    check(team.cypher(OWNER, "neo4j", "CREATE OR REPLACE DATABASE papers"), 400, "no database");
    assert_eq!(team.folder.list("."), ["all", "db", "outside"]);
    assert_eq!(team.folder.list("all"), ["papers", "system"]);
}

#[test]
fn a_database_is_dropped_while_it_is_in_use() {
    let team = Team::start(&[]);
    team.administer("CREATE DATABASE busy; USE busy CREATE (), ()");
    let in_busy = |text| bolt::run(&format!("USE busy {text}"));
    let [mut writer, mut reader, mut runner] = [(); 3].map(|()| team.bolt(OWNER));
    assert_eq!(writer.ask(&[BEGIN, &in_busy("CREATE ()"), PULL_ALL], 3), [SUCCESS; 3]);
    assert_eq!(
        reader.ask(&[&in_busy("MATCH (n) RETURN n"), PULL_ONE], 3),
        [SUCCESS, RECORD, SUCCESS]
    );
    runner.start(&format!("USE busy {ENDLESS_CYPHER}"));
    std::thread::scope(|scope| {
        let write = || {
            (0..10_000)
                .map(|_| team.cypher(OWNER, "busy", "CREATE (:Late)"))
                .find(|it| it.status != 202)
        };
        let writers = [scope.spawn(write), scope.spawn(write)];
        eventually(|| (count(&team, "busy") > 10).then_some(()));
        team.administer("DROP DATABASE busy");
        for refusal in writers.map(|writer| writer.join().unwrap().unwrap()) {
            assert!(
                refusal.body.contains(NOT_FOUND) || refusal.body.contains("Terminated"),
                "{refusal:?}"
            );
        }
    });
    assert_eq!(team.folder.list("all"), ["system"]);
    team.administer("CREATE DATABASE busy");
    assert_eq!(runner.ask(&[], 1), [FAILURE]);
    assert_eq!(writer.ask(&[COMMIT], 1), [FAILURE]);
    assert!(writer.last.contains("its database was dropped"), "{}", writer.last);
    writer.ask(&[RESET], 1);
    writer.check_alive();
    assert_eq!(count(&team, "busy"), 0);
    assert_eq!(run(&team.folder, &["check", "all/busy"], "").0, 0);
}

#[test]
fn the_folder_is_served_as_it_is() {
    let team = Team::start(&[]);
    team.folder.file("one.ttl", "<a:s> <a:p> 1 .");
    for name in ["all/Films.db", "all/held", "all/broken"] {
        assert_eq!(run(&team.folder, &["import", name, "one.ttl"], "").0, 0);
    }
    team.folder.file("all/broken/manifest", "damage");
    assert_eq!(count(&team, "films.db"), 1);
    check(team.cypher(OWNER, "broken", "RETURN 1"), 500, "manifest");
    assert_eq!(team.rows(OWNER, "SHOW DATABASE broken YIELD currentStatus"), json!([["offline"]]));
    let held = Database::open(team.folder.path("all/held")).unwrap();
    check(team.cypher(OWNER, "system", "DROP DATABASE held"), 400, "open for writing elsewhere");
    drop(held);
    assert_eq!(count(&team, "held"), 1);
    team.administer("DROP DATABASE broken; DROP DATABASE held; DROP DATABASE `films.db`");
    assert_eq!(team.folder.list("all"), ["system"]);

    let second = ["serve", "other", "--databases", "all", "--bind", "127.0.0.1:0"];
    let (status, _, message) = run(&team.folder, &second, "");
    assert!(status == 1 && message.contains("another server"), "{message}");
}

#[test]
fn the_default_database_may_lie_in_the_folder_and_no_other_may_have_its_name() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["all/main", "--databases", "all"]);
    let ask = |text: &str| {
        let body = json!({ "statement": text }).to_string();
        server.connect().ask("POST /db/main/query/v2", [JSON, ""], body)
    };
    check(ask("SHOW DEFAULT DATABASE YIELD name, aliases"), 202, r#"[["neo4j",["main"]]]"#);
    check(ask("DROP DATABASE main"), 400, "cannot be without");
    drop(server);
    let clash = ["serve", "db", "--name", "main", "--databases", "all", "--bind", "127.0.0.1:0"];
    let (status, _, message) = run(&folder, &clash, "");
    assert!(status == 2 && message.contains("name of another database"), "{message}");

    let body = json!({ "statement": "CREATE DATABASE more" }).to_string();
    let server = Server::start(&folder, &["db"]);
    check(server.connect().ask("POST /db/system/query/v2", [JSON, ""], body), 400, "--databases");
    for text in ["CREATE DATABASE more", "SHOW USERS"] {
        let (status, _, message) = run(&folder, &["query", "db", text], "");
        assert!(status == 1 && message.contains("only a server"), "{message}");
    }
}

#[test]
fn the_commands_of_a_transaction_are_carried_out_together_or_not_at_all() {
    let team = Team::start(&[]);
    let mut bolt = team.bolt(OWNER);
    let commands = ["CREATE DATABASE a", "CREATE ROLE r", "GRANT ACCESS ON DATABASE a TO r"];
    let mut begin = |end: &[u8]| {
        assert_eq!(bolt.ask(&[BEGIN], 1), [SUCCESS]);
        for text in commands {
            assert_eq!(bolt.ask(&[&bolt::run(text), PULL_ALL], 2), [SUCCESS; 2], "{}", bolt.last);
        }
        assert_eq!(team.rows(OWNER, NAMES), json!([["neo4j"], ["system"]]));
        assert_eq!(bolt.ask(&[end], 1), [SUCCESS]);
    };
    begin(b"\xB0\x13");
    team.administer("EXPLAIN CREATE DATABASE a");
    begin(COMMIT);
    assert_eq!(team.rows(OWNER, "SHOW ROLE r PRIVILEGES YIELD graph"), json!([["a"]]));
    team.administer("DROP DATABASE a");
    assert_eq!(team.rows(OWNER, "SHOW ROLE r PRIVILEGES"), json!([]));
}

#[test]
fn a_read_only_server_follows_the_databases_and_users_of_the_writer() {
    let team = Team::start(&[]);
    team.administer("CREATE DATABASE a; USE a CREATE ()");
    team.add_user("ada", &["reader"]);
    let follower = crate::team::serve(&team.folder, &["--read-only"]);
    let ask = |text: &str| {
        let header = crate::team::authorization("ada", crate::team::PASSWORD);
        let body = json!({ "statement": text }).to_string();
        follower.connect_with(&header).ask("POST /db/a/query/v2", [JSON, ""], body)
    };
    let total = "MATCH (n) RETURN count(n)";
    check(ask(total), 202, "[[1]]");
    check(ask("ALTER CURRENT USER SET PASSWORD FROM 'hunter2' TO 'b'"), 400, "--read-only");
    team.administer("CREATE OR REPLACE DATABASE a; USE a CREATE (), ()");
    eventually(|| ask(total).body.contains("[[2]]").then_some(()));
    team.administer("DROP USER ada");
    eventually(|| (ask(total).status == 401).then_some(()));
}

//! Users, their passwords, and changes of their rights.

use std::io::Read;
use std::net::TcpListener;

use serde_json::json;
use triskel::{Database, Language, Rows, ServerOptions, Signature};

use crate::bolt::{self, BEGIN, COMMIT, FAILURE, PULL_ALL, SUCCESS};
use crate::client::{Connection, JSON, QUERY, UPDATE, check, eventually};
use crate::command_line::run;
use crate::team::{OWNER, PASSWORD, Team, authorization};
use crate::{ENDLESS_CYPHER, Folder};

const FORBIDDEN: &str = "Neo.ClientError.Security.Forbidden";

#[test]
fn users_are_listed_as_in_neo4j_and_outlast_the_server() {
    let team = Team::start(&[]);
    team.add_user("ada", &["reader", "editor"]);
    team.administer(
        "CREATE USER `b@c.test` SET PASSWORD 'x' SET STATUS SUSPENDED SET HOME DATABASE b",
    );
    for (text, fault) in [
        ("CREATE USER ada SET PASSWORD 'x'", "already exists"),
        ("CREATE USER `a:b` SET PASSWORD 'x'", "colon"),
        ("CREATE USER c SET PASSWORD ''", "1 to 1024 bytes"),
        ("CREATE OR REPLACE USER neo4j SET PASSWORD 'x'", "TRISKEL_PASSWORD"),
        ("DROP USER neo4j", "TRISKEL_PASSWORD"),
        ("DROP USER c", "no user called"),
        ("GRANT ROLE admin, writer TO ada", "no role called"),
        ("GRANT ROLE admin TO ada, c", "no user called"),
        ("DROP ROLE reader", "built in"),
        ("DENY WRITE ON GRAPH * TO admin", "cannot be changed"),
        ("DENY NAME MANAGEMENT ON DATABASE * TO reader", "not supported"),
        ("DENY ACCESS ON DATABASE system TO reader", "every user"),
        ("DENY MATCH {*} ON GRAPH * NODES Secret TO reader", "not supported"),
    ] {
        check(team.cypher(OWNER, "system", text), 400, fault);
    }
    let team = team.restart(&[]);
    assert_eq!(
        team.rows(OWNER, "SHOW USERS"),
        json!([
            ["ada", ["editor", "reader"], false, false, null],
            ["b@c.test", [], true, true, "b"],
            ["neo4j", ["admin"], false, false, null]
        ])
    );
    assert_eq!(team.rows("ada", "SHOW CURRENT USER YIELD user"), json!([["ada"]]));
    assert!(team.try_bolt("b@c.test", "x").is_err());
    let file = team.folder.path("all/system/users.json");
    assert_eq!(std::fs::read_to_string(&file).unwrap().matches("$argon2id$").count(), 2);
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o77, 0);

    // Losing the variable must not open the server.
    let Team { server, folder } = team;
    drop(server);
    for flag in ["--bolt=127.0.0.1:0", "--read-only"] {
        let arguments = ["serve", "db", "--databases", "all", "--bind=127.0.0.1:0", flag];
        let (status, _, message) = run(&folder, &arguments, "");
        assert!(status == 2 && message.contains("has users"), "{message}");
    }
}

#[test]
fn a_new_user_first_changes_the_password() {
    let team = Team::start(&["--public-read"]);
    team.administer("CREATE USER ada SET PASSWORD 'first'; GRANT ROLE reader TO ada");
    let change = "ALTER CURRENT USER SET PASSWORD FROM 'hunter2' TO 'b'";
    check(team.cypher(OWNER, "system", change), 400, "TRISKEL_PASSWORD");
    check(team.cypher("", "system", change), 401, "may not");
    let mut bolt = team.try_bolt("ada", "first").unwrap();
    bolt.check_failure("RETURN 1", "CredentialsExpired");
    bolt.check_failure(
        "ALTER CURRENT USER SET PASSWORD FROM 'wrong' TO 'b'",
        "old password is wrong",
    );
    bolt.check_failure("ALTER CURRENT USER SET PASSWORD FROM 'first' TO 'first'", "must differ");
    let change = bolt::run("ALTER CURRENT USER SET PASSWORD FROM 'first' TO 'hunter2'");
    assert_eq!(bolt.ask(&[&change, PULL_ALL], 2), [SUCCESS; 2]);
    bolt.check_alive();
    assert!(team.try_bolt("ada", "first").is_err());
    team.bolt("ada").check_alive();
}

#[test]
fn roles_give_access_by_database() {
    let team = Team::start(&["--public-read=open"]);
    team.administer(
        "CREATE DATABASE sales; CREATE DATABASE open; CREATE ROLE seller; USE sales CREATE ();
         GRANT ACCESS ON DATABASE sales TO seller; GRANT MATCH {*} ON GRAPH sales TO seller",
    );
    team.add_user("ada", &["seller"]);
    let names = "SHOW DATABASES YIELD name";
    assert_eq!(team.rows("ada", names), json!([["open"], ["sales"], ["system"]]));
    assert_eq!(team.rows("", names), json!([["open"], ["system"]]));
    // Whether a database exists is not told either.
    for name in ["neo4j", "missing"] {
        check(team.cypher("ada", name, "RETURN 1"), 403, FORBIDDEN);
        check(team.cypher("ada", "sales", &format!("USE {name} RETURN 1")), 403, FORBIDDEN);
        check(team.cypher("", name, "RETURN 1"), 401, "Unauthorized");
    }
    check(team.cypher("ada", "sales", "CREATE ()"), 403, FORBIDDEN);
    team.administer("GRANT WRITE ON GRAPH * TO seller; ALTER USER ada SET HOME DATABASE sales");
    check(team.cypher("ada", "open", "CREATE ()"), 403, FORBIDDEN);
    check(team.http("ada").ask("POST /sparql", [UPDATE, ""], "INSERT DATA { :a :b 1 }"), 204, "");
    assert_eq!(team.rows(OWNER, "USE sales MATCH (n) RETURN count(n)"), json!([[2]]));
    let page = team.http("ada").ask("GET /metrics", ["", ""], "").body;
    assert!(
        page.contains("nodes{database=\"sales\"} 2") && !page.contains("\ntriskel_nodes "),
        "{page}"
    );
    team.administer("DENY WRITE ON GRAPH sales TO seller");
    check(team.cypher("ada", "sales", "CREATE ()"), 403, FORBIDDEN);

    // A site that points its own name at the server is not the public.
    let ask = |headers| {
        team.server.connect_with(headers).ask("POST /db/open/sparql", [QUERY, ""], "ASK {}")
    };
    check(ask("Host: stranger.test"), 401, "--allow-host");
    check(ask(&authorization("ada", "wrong")), 401, "password");
}

#[test]
fn a_database_that_takes_the_place_of_another_is_no_more_open() {
    let team = Team::start(&[]);
    team.administer(
        "CREATE DATABASE pay; DENY ACCESS ON DATABASE pay TO reader; CREATE ROLE clerk;
         GRANT ALL DATABASE PRIVILEGES ON DATABASE pay TO clerk; GRANT TRAVERSE ON GRAPH pay TO clerk;
         GRANT NAME MANAGEMENT ON DATABASE pay TO clerk",
    );
    ["reader", "clerk"].iter().for_each(|role| team.add_user(role, &[role]));
    let statuses = || ["reader", "clerk"].map(|name| team.cypher(name, "pay", "RETURN 1").status);
    assert_eq!(statuses(), [403, 403]);
    team.administer("GRANT READ {*} ON GRAPH pay TO clerk; CREATE OR REPLACE DATABASE pay");
    assert_eq!(statuses(), [403, 202]);
    team.administer("DROP DATABASE pay; CREATE DATABASE pay");
    assert_eq!(statuses(), [403, 403]);
}

#[test]
fn nobody_s_tickets_push_out_those_of_another() {
    let team = Team::start(&["--public-read"]);
    let ticket = |client: &mut Connection| {
        client.ask("POST /console/ticket", [JSON, ""], r#"{"query": "CREATE ROLE r"}"#).json()
    };
    let (own, mut public) = (ticket(&mut team.http(OWNER)), team.http(""));
    (0..300).for_each(|_| drop(ticket(&mut public)));
    let body = json!({ "query": "CREATE ROLE r", "ticket": own }).to_string();
    check(team.http(OWNER).ask("POST /console/query", [JSON, ""], body), 200, "system_updates");
}

#[test]
fn a_change_of_rights_holds_for_what_is_open() {
    let team = Team::start(&[]);
    team.add_user("ada", &["editor", "reader"]);
    let [mut writer, mut runner] = [(); 2].map(|()| team.bolt("ada"));
    assert_eq!(writer.ask(&[BEGIN, &bolt::run("CREATE ()"), PULL_ALL], 3), [SUCCESS; 3]);
    team.administer("REVOKE ROLE editor FROM ada");
    assert_eq!(writer.ask(&[COMMIT], 1), [FAILURE]);
    assert!(writer.last.contains("rights have changed"), "{}", writer.last);
    assert_eq!(team.rows("ada", "USE neo4j MATCH (n) RETURN n"), json!([]));
    runner.check_failure("CREATE ()", FORBIDDEN);

    runner.start(ENDLESS_CYPHER);
    team.administer("REVOKE ROLE reader FROM ada");
    assert_eq!(runner.ask(&[], 1), [FAILURE]);
    assert!(runner.last.contains("Terminated"), "{}", runner.last);
    team.administer("GRANT ROLE reader TO ada");

    for change in [
        "ALTER USER ada SET PASSWORD 'hunter2'",
        "ALTER USER ada SET STATUS SUSPENDED; ALTER USER ada SET STATUS ACTIVE",
        "CREATE OR REPLACE USER ada SET PASSWORD 'hunter2' CHANGE NOT REQUIRED; GRANT ROLE reader TO ada",
        "DROP USER ada",
    ] {
        let mut bolt = team.bolt("ada");
        bolt.check_alive();
        team.administer(change);
        assert_eq!(bolt.ask(&[&bolt::run("RETURN 1")], 2), [FAILURE], "{change}");
        assert!(bolt.last.contains("Unauthorized"), "{}", bolt.last);
    }
    check(team.cypher("ada", "neo4j", "RETURN 1"), 401, "password");
}

#[test]
fn queries_and_transactions_are_their_user_s_own() {
    let team = Team::start(&["--public-read", "--max-queries", "4"]);
    ["ada", "bo"].iter().for_each(|name| team.add_user(name, &["editor"]));
    let mut runners = ["ada", "", ""].map(|name| team.bolt(name));
    runners.iter_mut().for_each(|it| it.start(ENDLESS_CYPHER));
    check(team.cypher("", "neo4j", "RETURN 1"), 503, "--max-queries");

    let others = "SHOW TRANSACTIONS YIELD transactionId, username, currentQuery AS q WHERE q STARTS WITH 'UNWIND'";
    let all = team.rows(OWNER, others);
    assert_eq!([&all[0][1], &all[1][1], &all[2][1]], ["ada", "", ""]);
    assert_eq!(team.rows("ada", others), json!([all[0]]));
    let end = |at: usize| format!("TERMINATE TRANSACTION {} YIELD message", all[at][0]);
    assert_eq!(team.rows(OWNER, &end(2)), json!([["Transaction terminated."]]));
    assert_eq!(runners[2].ask(&[], 1), [FAILURE]);
    for (name, at) in [("bo", 0), ("bo", 1), ("", 0), ("", 1)] {
        assert_eq!(team.rows(name, others), json!([]));
        assert_eq!(team.rows(name, &end(at)), json!([["Transaction not found."]]));
    }
    let own = team.http("ada").ask("GET /queries", ["", ""], "").json();
    assert_eq!((own.as_array().unwrap().len(), &own[0]["user"]), (1, &json!("ada")));
    let cancel =
        |name| team.http(name).ask(&format!("DELETE /queries/{}", own[0]["id"]), ["", ""], "");
    assert_eq!(["", "bo", "ada"].map(|name| cancel(name).status), [401, 404, 204]);

    let begun = team.http("ada").ask("POST /db/neo4j/query/v2/tx", [JSON, ""], "{}").json();
    let path = format!("/db/neo4j/query/v2/tx/{}", begun["transaction"]["id"].as_str().unwrap());
    for target in [format!("POST {path}/commit"), format!("DELETE {path}")] {
        assert_eq!(
            ["", "bo"].map(|name| team.http(name).ask(&target, ["", ""], "").status),
            [404; 2]
        );
    }
    check(team.http("ada").ask(&format!("POST {path}/commit"), ["", ""], ""), 202, "bookmarks");
}

#[test]
fn no_password_shows_in_the_log_an_error_or_the_list_of_queries() {
    let mut team = Team::start(&["--log-level", "debug"]);
    let mut shown = String::new();
    for text in [
        "CREATE USER ada SET PASSWORD 'sesame'",
        "CREATE USER ada SET PASSWORD 'sesame'",
        "EXPLAIN ALTER USER ada SET PASSWORD 'sesame'",
        "PROFILE ALTER USER ada SET PASSWORD 'sesame'",
        "CREATE USER bo SET PASSWORD 'sesame' CHANGE REQIRED",
        "CREATE USER bo SET PASSWORD 'sesame",
        "CREATE USER bo SET PASSWORD 'it's sesame'",
        "CREATE USER bo SET PASSWORD sesame",
        "CREATE USER bo SET PASSWORD '\\qsesame'",
        "CREATE USER b-o SET PASSWORD 'sesame'",
        "CREATE USR bo SET PASSWORD 'sesame'",
        "ALTER CURRENT USER SET PASSWORD FROM 'sesame' TO 'sesame?x'",
        "RETURN 1; CREATE USER bo SET PASSWORD 'sesame'",
    ] {
        shown += &team.cypher(OWNER, "system", text).body;
        for language in ["sparql", "dgql", "cypher"] {
            let body = json!({ "query": text, "language": language }).to_string();
            shown += &team.http(OWNER).ask("POST /console/query", [JSON, ""], body).body;
        }
    }
    // A result that is not read stays in the list.
    let mut bolt = team.bolt(OWNER);
    assert_eq!(bolt.ask(&[&bolt::run("ALTER USER ada SET PASSWORD 'sesame'")], 1), [SUCCESS]);
    let listed = team.http(OWNER).ask("GET /queries", ["", ""], "").body;
    assert!(listed.contains("SET PASSWORD '******'"), "{listed}");
    assert!(team.try_bolt("sesame", "sesame").is_err());
    drop(bolt);
    crate::client::signal(&team.server.process, "TERM");
    team.server.process.stderr.take().unwrap().read_to_string(&mut shown).unwrap();
    shown += &std::fs::read_to_string(team.folder.path("all/system/users.json")).unwrap();
    assert!(
        shown.contains("wrong user name or password") && shown.contains("administration"),
        "{shown}"
    );
    assert_eq!(shown.lines().find(|line| line.contains("sesame") || line.contains(PASSWORD)), None);
}

#[test]
fn guesses_lock_nobody_out() {
    let team = Team::start(&[]);
    team.add_user("ada", &["reader"]);
    let mut guessers = Vec::from_iter(
        (0..12).map(|n| team.server.connect_with(&authorization("ada", &format!("{n}")))),
    );
    guessers.iter_mut().for_each(|it| it.send("GET /queries", ["", ""], ""));
    team.bolt("ada").check_alive();
    guessers.iter_mut().for_each(|it| check(it.receive(), 401, "password"));
    check(team.cypher("ada", "neo4j", "RETURN 1"), 202, "");
    check(team.cypher(OWNER, "neo4j", "RETURN 1"), 202, "");
}

#[test]
fn only_those_who_write_read_the_server_s_files() {
    let team = Team::start(&["--public-read", "--import-dir", "."]);
    team.folder.file("a.csv", "secret\n");
    ["reader", "editor"].iter().for_each(|role| team.add_user(role, &[role]));
    let load = |name| team.cypher(name, "neo4j", "LOAD CSV FROM 'file:///a.csv' AS row RETURN row");
    assert_eq!(
        ["", "reader", "editor"].map(|name| load(name).body.contains("secret")),
        [false, false, true]
    );
}

#[test]
fn the_statements_that_a_procedure_runs_have_its_client_s_rights() {
    let folder = Folder::new();
    let database = Database::open(folder.path("db")).unwrap();
    for signature in [Signature::new("my.read"), Signature::new("my.write").writing()] {
        let signature = signature.input("text", triskel::ValueType::String);
        database.register_table_function(signature, |args, graph| {
            graph.query(Language::Cypher, args[0].as_str().unwrap(), Default::default())?;
            Ok(Rows::new(Vec::<Vec<triskel::Value>>::new()))
        });
    }
    let (listener, mut options) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), ServerOptions::default());
    let address = listener.local_addr().unwrap().to_string();
    (options.password, options.public_read) = (Some(PASSWORD.into()), vec!["*".into()]);
    options.databases = Some(folder.path("all"));
    let (served, own) = (database.clone(), options.clone());
    let server = std::thread::spawn(move || triskel::serve(served, listener, &own));
    let ask = |headers: &str, text: &str| {
        let body = json!({ "statement": text }).to_string();
        Connection::to(&address, headers).ask("POST /db/neo4j/query/v2", [JSON, ""], body)
    };
    let owner = &authorization(OWNER, PASSWORD);
    check(ask(owner, "CREATE DATABASE other"), 202, "");
    check(ask(owner, "USE other CALL my.write('CREATE ()')"), 202, "");
    check(ask("", "CALL my.read('RETURN 1')"), 202, "");
    check(ask("", "CALL my.write('RETURN 1')"), 401, "may not write");
    for (text, fault) in [
        ("CREATE ()", "not marked as writing"),
        ("CALL my.write(\"RETURN 1\")", "not marked as writing"),
        ("CALL dbms.users()", "may not"),
        ("USE other RETURN 1", "USE"),
        ("DROP DATABASE other", "administration"),
    ] {
        let response = ask("", &format!("CALL my.read('{text}')"));
        assert!(response.status / 100 == 4 && response.body.contains(fault), "{response:?}");
    }
    assert_eq!(database.statistics().unwrap().nodes, 0);
    options.stop.cancel();
    eventually(|| server.is_finished().then_some(()));
}

//! The commands with a server's URL in place of a folder.

use std::io::Write;

use crate::client::Server;
use crate::command_line::{run, triskel};
use crate::team::{OWNER, PASSWORD, Team};
use crate::{BACHELET, ENDLESS_CYPHER, Folder};

/// As [`run`], as a user, and with the server's URL for `URL`.
fn run_as(team: &Team, user: &str, arguments: &[&str], input: &str) -> (i32, String, String) {
    let url = format!("http://{}", team.server.address);
    let mut command = triskel(&team.folder, &[]);
    command.args(arguments.iter().map(|word| word.replace("URL", &url)));
    let mut child =
        command.envs([("TRISKEL_USER", user), ("TRISKEL_PASSWORD", PASSWORD)]).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let (output, text) =
        (child.wait_with_output().unwrap(), |bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn a_query_prints_the_same_for_a_url_as_for_a_folder() {
    let folder = Folder::new();
    for name in ["served", "local"] {
        assert_eq!(run(&folder, &["import", name, BACHELET], "").0, 0);
    }
    let server = Server::start(&folder, &["served"]);
    let url = format!("http://{}/", server.address);
    for arguments in [
        &["SELECT ?x MATCH (Michelle)-[father]->(?x)"][..],
        &["SELECT * { :Michelle :father ?x }", "--format", "xml"],
        &["CONSTRUCT WHERE { :Michelle :father ?x }"],
        &["ASK { <Michelle> ?p ?o }", "--base", "http://example.com/", "--format", "json"],
        &["UNWIND range(1, 99999) AS n RETURN n, $p", "--param", "p=[\"é\"]", "--format", "csv"],
        &["MATCH (p:humen) RETURN p"],
        &["MATCH (p:human) RETURN p", "--explain", "--join", "hash"],
        &["CREATE (n:New {k: 1}) RETURN n.k"],
        &["CREATE (:New);\nMATCH (n:New) RETURN count(n);"],
        &["CREATE (:New);\nUNWIND [0] AS n CREATE ({k: 1 / n});"],
        &["UNWIND [1, 2] AS n CALL { CREATE (:New) } IN TRANSACTIONS OF 1 ROW"],
        &["MATCH (n:New) RETURN count(n)"],
        &["INSERT DATA { :a :b :c }"],
        &["MATCH (Chile) DETACH DELETE Chile"],
        &["// first\nMATCH (n) RETURN m"],
        &["RETURN 1", "--format", "xml"],
        &["CREATE ()", "--read-only"],
        &[ENDLESS_CYPHER, "--timeout", "0.05"],
    ] {
        let [local, remote] =
            ["local", &url].map(|at| run(&folder, &[&["query", at], arguments].concat(), ""));
        assert!(local == remote, "{arguments:?}\n{local:.900?}\n{remote:.900?}");
    }
    let (status, _, plan) = run(&folder, &["query", &url, "RETURN 1", "--profile"], "");
    assert!(status == 0 && plan.contains("ms"), "{plan}");
    for (arguments, expected, fault) in [
        (&["query", &url, "RETURN 1", "--import-dir", "."][..], 2, "the server's to set"),
        (&["query", &format!("{url}db/x"), "RETURN 1"], 1, "no database called"),
        (&["query", &format!("{url}sparql"), "ASK {}"], 1, "not the URL of a server"),
        (&["query", &url.replace("//", "//a:b@"), "RETURN 1"], 2, "TRISKEL_PASSWORD"),
        (&["shell", &url.replace("http", "bolt")], 2, "not Bolt"),
        (&["stats", &url], 2, "not a URL"),
    ] {
        let (status, _, message) = run(&folder, arguments, "");
        assert!(status == expected && message.contains(fault), "{message}");
    }
}

#[test]
fn the_shell_administers_a_server_and_keeps_transactions_on_it() {
    let team = Team::start(&[]);
    let script = "CREATE DATABASE a;\nCREATE USER ada SET PASSWORD 'hunter2' CHANGE NOT REQUIRED;\n\
                  GRANT ROLE reader TO ada;\n:use a\n:begin\nINSERT DATA { :s :k 1 };\nCREATE (:A);\n\
                  :commit\n:begin\nCREATE (:B);\n:rollback\n:schema\n";
    let (status, output, message) = run_as(&team, OWNER, &["shell", "URL"], script);
    assert!(status == 0 && message.contains("committed: made 1 system update"), "{message}");
    assert!(output.starts_with("labels     A\ntypes      none\nkeys       k\n"), "{output}");

    let (status, _, message) =
        run_as(&team, OWNER, &["shell", "URL/db/a"], ":begin\nCREATE ();\nRETURN x;\n");
    assert!(status == 1 && message.contains("rolls the open transaction back"), "{message}");
    let count = ["query", "URL/db/a", "MATCH (n) RETURN count(n) AS n", "--format", "csv"];
    assert_eq!(run_as(&team, "ada", &count, "").1, "n\n2\n");
    for (user, text, fault) in
        [("ada", "CREATE ()", "may not write"), ("bo", "RETURN 1", "TRISKEL_PASSWORD")]
    {
        let (status, _, message) = run_as(&team, user, &["query", "URL/db/a", text], "");
        assert!(status == 1 && message.contains(fault), "{message}");
    }
}

#[test]
fn an_administrator_backs_up_and_compacts_a_running_server() {
    let team = Team::start(&[]);
    team.administer("CREATE DATABASE a; USE a CREATE (:A {k: 'kept'}), (:B {k: 'erased'}); USE a MATCH (b:B) DELETE b");
    team.add_user("ada", &["editor"]);
    let holds = |text: &str| {
        let read = |name| std::fs::read(team.folder.path(&format!("all/a/{name}"))).unwrap();
        team.folder
            .list("all/a")
            .into_iter()
            .any(|name| String::from_utf8_lossy(&read(name)).contains(text))
    };
    assert!(holds("erased"));
    assert_eq!(run_as(&team, OWNER, &["compact", "URL/db/a", "--full"], "").0, 0);
    assert!(!holds("erased"));
    team.administer("USE a CREATE (:A {k: 'logged'})");

    let backup = |user, into| run_as(&team, user, &["backup", "URL/db/a", into], "");
    assert_eq!(backup(OWNER, "copies/a").0, 0);
    let rows = run(
        &team.folder,
        &["query", "copies/a", "MATCH (n) RETURN n.k ORDER BY n.k", "--format", "csv"],
        "",
    );
    assert_eq!(rows.1, "n.k\nkept\nlogged\n");
    for (user, into, fault) in [(OWNER, "copies/a", "not empty"), ("ada", "more/a", "admin")] {
        let (status, _, message) = backup(user, into);
        assert!(status == 1 && message.contains(fault), "{message}");
    }
    assert_eq!(team.folder.list("."), ["all", "copies", "db"]);
    assert_eq!(team.folder.list("all/system"), ["lock", "users.json"]);
}

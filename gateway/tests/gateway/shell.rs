//! `triskel shell`, through a terminal and through a pipe.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::{Arc, Mutex};

use pty_process::blocking::{Command, Pty};

use crate::client::{Server, UPDATE, eventually};
use crate::command_line::{check, run};
use crate::{BACHELET, ENDLESS, ENDLESS_CYPHER, Folder};

const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

/// A shell, and the screen that its user sees.
struct Terminal {
    process: Child,
    pty: Arc<Pty>,
    screen: Arc<Mutex<vt100::Parser>>,
}

impl Terminal {
    fn start(folder: &Folder, database: &str, no_color: &str) -> Self {
        let (pty, device) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(200, 160)).unwrap();
        let command = Command::new(env!("CARGO_BIN_EXE_triskel")).args(["shell", database]);
        let command = command.current_dir(folder.path(".")).env_clear().env("TERM", "xterm");
        let command = command.envs(["HOME", "TMPDIR"].map(|name| (name, folder.path("."))));
        let process = command.env("NO_COLOR", no_color).spawn(device).unwrap();
        let (pty, screen) = (Arc::new(pty), Arc::new(Mutex::new(vt100::Parser::new(200, 160, 0))));
        let terminal = Self { process, pty: pty.clone(), screen: screen.clone() };
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = (&*pty).read(&mut bytes) {
                screen.lock().unwrap().process(&bytes[..count]);
            }
        });
        terminal.expect("…\ntriskel>");
        terminal
    }

    fn press(&self, keys: &str) {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
    }

    /// Waits until the screen ends with a text, in which `…` stands for the rest of a line.
    #[track_caller]
    fn expect(&self, end: &str) {
        let shown = || self.screen.lock().unwrap().screen().contents();
        let matches = |screen: &str| {
            let mut lines = screen.trim_end().lines().rev().map(str::trim_end);
            end.lines().rev().all(|wanted| {
                lines.next().is_some_and(|line| match wanted.split_once('…') {
                    Some((start, end)) => line.starts_with(start) && line.ends_with(end),
                    None => line == wanted,
                })
            })
        };
        let waited = std::panic::catch_unwind(|| eventually(|| matches(&shown()).then_some(())));
        assert!(waited.is_ok(), "expected:\n{end}\n\non the screen:\n{}", shown());
    }

    #[track_caller]
    fn check(&self, keys: &str, end: &str) {
        self.press(keys);
        self.expect(end);
    }

    fn has_colour(&self) -> bool {
        let parser = self.screen.lock().unwrap();
        let mut cells = (0..200).flat_map(|row| (0..160).map(move |column| (row, column)));
        cells.any(|(row, column)| {
            parser.screen().cell(row, column).unwrap().fgcolor() != vt100::Color::Default
        })
    }

    fn leave(mut self, keys: &str) {
        self.press(keys);
        assert!(eventually(|| self.process.try_wait().unwrap()).success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
fn a_query_in_each_language_spans_lines_and_gives_a_table_and_its_time() {
    let folder = Folder::new();
    let shell = Terminal::start(&folder, BACHELET, "");
    shell.check("MATCH (?x)-[father]->(?y)\r", "triskel> MATCH (?x)-[father]->(?y)");
    shell.check(
        "RETURN ?x, ?y.children;\r",
        "RETURN ?x, ?y.children;\n\
         ?x       │ ?y.children\n\
         ─────────┼────────────\n\
         Michelle │ 2\n\
         (1 row)\n…s\ntriskel>",
    );
    shell.check(
        "SELECT ?n { ?x :father [] ;\r:name ?n };\r",
        "\"Michelle Bachelet\"\n(1 row)\n…s\ntriskel>",
    );
    shell.check("RETURN 'a;\rb' AS s;\r", "\"a;\\nb\"\n(1 row)\n…s\ntriskel>");
    // An empty line runs what has no end.
    shell.check("MATCH (n\r\r", "1 | MATCH (n\n  |         ^…\ntriskel>");
    shell.check(
        "PREFIX e: <urn:triskel:>\r\rASK { e:Michelle e:father [] };\r",
        "true\n…s\ntriskel>",
    );
    shell.check(":lnag\r", "error: unknown command :lnag; did you mean `:lang`?\ntriskel>");
    shell.check(":lang sparql\r", "triskel> :lang sparql\nsparql>");
    assert!(shell.has_colour());
    shell.leave(CTRL_D);
    assert_eq!(folder.list("."), [".triskel_history"]);
}

#[test]
fn tab_completes_keywords_and_names_in_each_language_s_spelling() {
    let folder = Folder::new();
    let data = "PREFIX foaf: <http://xmlns.com/foaf/0.1/>
        <urn:triskel:a> a foaf:Person ; foaf:knows [] ; <urn:triskel:first%20name> 'Ada' .";
    folder.file("people.ttl", data);
    let shell = Terminal::start(&folder, "people.ttl", "1");
    for (typed, completed) in [
        ("mat\t (p:foaf::P\t)-[:kn\t", "MATCH (p:foaf::Person)-[:foaf::knows"),
        ("MATCH (p) ret\t p.fi\t", "MATCH (p) RETURN p.`first name`"),
        (
            "MATCH (?person)-[foaf::k\t]->() RETURN ?p\t",
            "MATCH (?person)-[foaf::knows]->() RETURN ?person",
        ),
        ("SELECT * { ?x foaf:k\t ?y ; ow\t", "SELECT * { ?x foaf:knows ?y ; owl:"),
        ("ASK { ?x :fir\t", "ASK { ?x <urn:triskel:first%20name>"),
        ("SELECT ?p.fi\t", "SELECT ?p.`first name`"),
        ("SELECT ?p mat\t", "SELECT ?p MATCH"),
        ("MATCH (p) whe\t", "MATCH (p) WHERE"),
        ("RETURN CASE 1 WHEN 1 THE\t", "RETURN CASE 1 WHEN 1 THEN"),
        (":for\t js\t", ":format json"),
    ] {
        shell.check(typed, &format!("triskel> {completed}"));
        shell.check(CTRL_C, "triskel>");
    }
    shell.check("CREATE (:Newcomer);\r", "committed: created 1 node, added 1 label (…s)\ntriskel>");
    shell.check("MATCH (n:New\t)) ;\r", "1 | MATCH (n:Newcomer))\n…\ntriskel>");
    assert!(!shell.has_colour());
    shell.leave("exit\r");
}

#[test]
fn the_history_keeps_whole_queries_for_the_next_shell() {
    let folder = Folder::new();
    let shell = Terminal::start(&folder, BACHELET, "");
    shell.check("RETURN 6\r* 7;\r", "42\n(1 row)\n…s\ntriskel>");
    drop(shell);
    let shell = Terminal::start(&folder, BACHELET, "");
    shell.check(UP, "triskel> RETURN 6\n* 7;");
    shell.check("\x1b[D1\r", "426\n(1 row)\n…s\ntriskel>");
    shell.leave(":quit\r");
}

#[test]
fn on_a_server_tab_completes_ctrl_c_cancels_and_the_history_keeps_no_password() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let shell = Terminal::start(&folder, &format!("http://{}", server.address), "");
    shell.check("MATCH (p:hum\t", "triskel> MATCH (p:human");
    shell.check(") RETURN count(*);\r", "5\n(1 row)\n…s\ntriskel>");
    shell.press(&format!("{ENDLESS_CYPHER};\r"));
    eventually(|| (server.metric("running_queries") == 1.0).then_some(()));
    shell.check(CTRL_C, "…cancelled\ntriskel>");
    eventually(|| (server.metric("running_queries") == 0.0).then_some(()));
    shell.check(":param password=\"sesame\"\r", "…\"\ntriskel>");
    shell.check("CREATE USER ada SET PASSWORD 'sesame';\r", "…has no users\ntriskel>");
    shell.leave(CTRL_D);
    let history = std::fs::read_to_string(folder.path(".triskel_history")).unwrap();
    assert!(
        history.ends_with(":param '******'\nCREATE USER ada SET PASSWORD '******'\n"),
        "{history}"
    );
}

#[test]
fn ctrl_c_stops_each_query_and_neither_the_shell_nor_its_transaction() {
    let folder = Folder::new();
    folder.numbers();
    let shell = Terminal::start(&folder, "numbers.qm", "");
    shell.check(":begin\r", "triskel*>");
    shell.check("CREATE (:kept);\r", "not yet committed: created 1 node…\ntriskel*>");
    // The warning shows that the query has started.
    let endless = ENDLESS.replace("FILTER", "OPTIONAL { ?a :zzz ?z } FILTER");
    for _ in 0..3 {
        shell.check(&format!("{endless};\r"), "warning: the database has no predicate `zzz`");
        shell.check(CTRL_C, "…cancelled\ntriskel*>");
    }
    shell.check(":commit\r", "committed\ntriskel>");
    shell.check("MATCH (k:kept) RETURN count(k);\r", "1\n(1 row)\n…s\ntriskel>");
    shell.leave(CTRL_D);
}

#[test]
fn a_shell_beside_a_server_sees_its_writes_and_makes_none() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let shell = Terminal::start(&folder, "db", "");
    shell.check("ASK { :a :b :c };\r", "false\n…s\ntriskel>");
    server.connect().ask("POST /sparql", [UPDATE, ""], "INSERT DATA { :a :b :c }");
    shell.check("ASK { :a :b :c };\r", "true\n…s\ntriskel>");
    shell.check("CREATE ();\r", "error: db is open for writing elsewhere…\ntriskel>");
    drop(server);
    shell.check("CREATE ();\r", "committed: created 1 node…\ntriskel>");
    shell.leave(CTRL_D);
}

#[test]
fn a_script_on_standard_input_runs_up_to_its_first_failure() {
    let folder = Folder::new();
    check(&folder, &["import", "db"], 0, "", "db holds");
    let follow = |script: &str| run(&folder, &["shell", "db", "--format", "csv"], script);
    for (script, status, output, message) in [
        (
            ":param n => 2\nRETURN $n AS a; RETURN 3 AS b; // both\nASK {}",
            0,
            "a\n2\nb\n3\ntrue\r\n",
            "",
        ),
        (
            ":begin\nCREATE (:A);\n:rollback\nMATCH (n) RETURN count(n) AS n;",
            0,
            "n\n0\n",
            "rolled back",
        ),
        (":begin\nCREATE (:A);", 1, "", "no :commit ended it"),
        ("RETURN 1 AS a;\nRETURN x;\nCREATE (:A);", 1, "a\n1\n", "unknown variable x"),
        // The operations of an update share their prefixes, and fail together.
        ("PREFIX p: <p:>\nINSERT DATA { p:a p:b 1 } ;\nDROP GRAPH p:none ;", 1, "", "p:none"),
        ("ASK { ?s ?p ?o };\n:quit\nCREATE (:A);", 0, "false\r\n", ""),
        (
            "INSERT DATA { :a :b 1 };\nSELECT ?o { :a :b ?o };",
            0,
            "o\r\n1\r\n",
            "committed: created",
        ),
        (":format tabel", 1, "", "did you mean `table`?"),
        (":commit", 1, "", "no transaction is open"),
        (
            ":timeout 0.01\nUNWIND range(1, 9999) AS a UNWIND range(1, 9999) AS b RETURN sum(a % b)",
            1,
            "",
            "time-out",
        ),
    ] {
        let actual = follow(script);
        assert_eq!((actual.0, actual.1.as_str()), (status, output), "{script}\n{}", actual.2);
        assert!(actual.2.contains(message), "{script}\n{}", actual.2);
    }
    assert!(follow(":schema").1.starts_with("labels     none\ntypes      none\nkeys       b\n"));
    let (_, plan, _) = follow(":explain\nMATCH (n) DETACH DELETE n;\nASK { :a :b 1 };");
    assert!(plan.contains("elete") && plan.ends_with("true\r\n"), "{plan}");
    let (_, rows, plan) = follow(":profile MATCH (?x)-[b]->(?y) RETURN ?y;");
    assert!(rows == "?y\n1\n" && plan.contains("actual 1"), "{plan}");
}

#[test]
fn a_bar_shows_while_an_index_is_built_and_goes_with_its_statement() {
    let folder = Folder::new();
    let shell = Terminal::start(&folder, BACHELET, "");
    shell.check(
        "UNWIND range(1, 4000) AS i CREATE (:V {v: [j IN range(1, 32) | rand()]});\r",
        "committed: …\ntriskel>",
    );
    shell.check("CREATE VECTOR INDEX near FOR (n:V) ON n.v;\r", "indexing near […s)");
    shell.expect("triskel> CREATE VECTOR INDEX near FOR (n:V) ON n.v;\ncommitted: …\ntriskel>");
}

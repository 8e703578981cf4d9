//! The `triskel` command.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::{BACHELET, ENDLESS, Folder, HUGE};

/// The command, in a folder that also takes its temporary files.
pub fn triskel(folder: &Folder, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_triskel"));
    command.args(arguments).current_dir(folder.path(".")).env("TMPDIR", folder.path("."));
    command.env_remove("TRISKEL_USER").env_remove("TRISKEL_PASSWORD");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The exit status, standard output and standard error.
pub fn run(folder: &Folder, arguments: &[&str], input: &str) -> (i32, String, String) {
    let mut child = triskel(folder, arguments).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

/// Standard error must contain `message`, and be empty if that is.
#[track_caller]
pub fn check(folder: &Folder, arguments: &[&str], status: i32, output: &str, message: &str) {
    let actual = run(folder, arguments, "");
    assert_eq!((actual.0, actual.1.as_str()), (status, output), "{}", actual.2);
    assert!(
        actual.2.contains(message) && actual.2.is_empty() == message.is_empty(),
        "{}",
        actual.2
    );
}

fn is_empty(folder: &Folder) -> bool {
    std::fs::read_dir(folder.path(".")).unwrap().next().is_none()
}

#[test]
fn a_data_file_stands_in_for_a_database_and_the_language_is_told() {
    let folder = Folder::new();
    for (query, format, expected) in [
        ("SELECT ?x MATCH (Michelle)-[father]->(?x)", "table", "?x\n───────\nAlberto\n(1 row)\n"),
        ("MATCH (?x)-[spouse]->(?y) RETURN ?y, ?y.children", "csv", "?y,?y.children\nÁngela,2\n"),
        ("SELECT * { :Michelle :father ?x }", "tsv", "?x\n<urn:triskel:Alberto>\n"),
        ("ASK { ?s ?p ?o }", "json", "{\"head\":{},\"boolean\":true}\n"),
        ("MATCH (p:human) RETURN count(*) AS n", "json", "{\"columns\":[\"n\"],\"rows\":[[5]]}\n"),
        ("MATCH (c:city) RETURN c", "tsv", "c\n(Santiago :city {name: \"Santiago\"})\n"),
    ] {
        check(&folder, &["query", BACHELET, query, "--format", format], 0, expected, "");
    }
    assert!(is_empty(&folder));
}

#[test]
fn a_write_that_could_be_in_two_languages_is_refused() {
    let (folder, write) = (Folder::new(), "MATCH (Michelle) DETACH DELETE Michelle");
    check(&folder, &["query", BACHELET, write], 2, "", "--lang dgql or --lang cypher");
    let says = |arguments: &[&str]| run(&folder, &[&["query", BACHELET], arguments].concat(), "").2;
    assert!(says(&[write, "--lang", "dgql"]).contains("deleted 1 node,"));
    assert!(says(&["MATCH (n:city) DETACH DELETE n"]).contains("deleted 1 node,"));

    let insert = "INSERT (Michelle {name: 'Ann'})";
    for write in [insert, "INSERT (Ann)-[:knows]->(Michelle:Person)"] {
        check(&folder, &["query", BACHELET, write], 2, "", "--lang dgql or --lang cypher");
    }
    assert!(says(&[insert, "--lang", "cypher"]).contains("created 1 node"));
    // A new name, a bare one, and what is not Cypher.
    for write in [
        "INSERT (Ann {name: 'Ann'})",
        "INSERT (Ann:Person)-[:knows]->(Michelle)",
        "INSERT (Michelle:Person)-[knows]->(Ann)",
    ] {
        assert!(says(&[write]).starts_with("committed"), "{write}");
    }
}

#[test]
fn import_then_query() {
    let folder = Folder::new();
    let import = ["import", "db", "-", "--namespace", "a:", "--prefix", "b=b:"];
    let (status, output, message) = run(&folder, &import, "<a:s> <b:p> \"x\" .");
    assert_eq!((status, output.as_str()), (0, ""));
    assert!(message.starts_with("db holds ") && message.contains(" 1 edge, "), "{message}");
    folder.file("more.nt", "<a:s> <b:p> \"y\" .\nbad\n");
    check(
        &folder,
        &["import", "db", "more.nt", "--lenient"],
        0,
        "",
        "warning: skipped more.nt:2: ",
    );
    check(
        &folder,
        &["import", "db", "--namespace", "c:"],
        2,
        "",
        "namespace is <a:>, and cannot be",
    );

    let query = "SELECT ?o MATCH (s)-[b::p]->(?o) WHERE ?o != $not";
    let flags = ["query", "db", "--format", "csv", "--param", "not=\"x\""];
    assert_eq!(run(&folder, &flags, query), (0, "?o\ny\n".to_owned(), String::new()));
    folder.file("query.txt", &format!("\u{FEFF}{query}\r\n"));
    check(&folder, &[&flags[..], &["--file", "query.txt"]].concat(), 0, "?o\ny\n", "");
}

#[test]
fn a_failed_import_says_where_and_leaves_no_folder() {
    let folder = Folder::new();
    folder.file("bad.nt", "<a:s> <a:p> <a:o> .\n<a:s> <a:p> <o> .\n");
    folder.file("twice.qm", "a k:1\n\na k:2\n");
    for (arguments, status, message) in [
        (&[BACHELET, "bad.nt"][..], 1, "error: bad.nt:2: No scheme found"),
        (
            &[BACHELET, "twice.qm"],
            1,
            "error: twice.qm:3: a already has another value for the property k",
        ),
        (&["missing.nt"], 1, "error: cannot read missing.nt: "),
        (&[BACHELET, "--format", "hdt"], 2, "importing HDT is not supported"),
        (&[BACHELET, "--prefix", "a=no scheme"], 2, "is not an absolute IRI"),
        (&[BACHELET, "--memory", "lots"], 2, "expected a size"),
    ] {
        check(&folder, &[&["import", "db"], arguments].concat(), status, "", message);
        assert!(!folder.path("db").exists());
    }
    check(
        &folder,
        &["import", "bad.nt", "twice.qm"],
        1,
        "",
        "bad.nt is a file, and a database is a folder",
    );
}

#[test]
fn a_failed_query_says_why() {
    let folder = Folder::new();
    folder.numbers();
    let caret = "1 | SELECT ?z MATCH (?x)\n  |        ^^";
    check(&folder, &["query", BACHELET, "SELECT ?z MATCH (?x)"], 1, "", caret);
    check(&folder, &["query", "db", "RETURN 1"], 1, "", "there is no database or data file at db");
    check(&folder, &["query", "numbers.qm", ENDLESS, "--timeout", "0.05"], 1, "", "time-out");
    check(&folder, &["query", BACHELET], 2, "", "give a query");
    check(&folder, &["query", BACHELET, "RETURN 1", "--format", "xml"], 2, "", "SPARQL only");
    check(
        &folder,
        &["query", BACHELET, "RETURN $a", "--param", "a=b"],
        2,
        "",
        "text needs double quotes",
    );
    check(&folder, &["query", BACHELET, "RETURN 1", "--lang", "sparql"], 1, "", "1 | RETURN 1");
    let typo = ["query", BACHELET, "MATCH (p:humn) RETURN p", "--format", "csv"];
    check(&folder, &typo, 0, "p\n", "human");
}

#[test]
fn explain_does_not_run_and_profile_does() {
    let folder = Folder::new();
    folder.numbers();
    let (status, plan, _) = run(&folder, &["query", "numbers.qm", ENDLESS, "--explain"], "");
    assert!(status == 0 && plan.contains("?h"), "{plan}");
    let query = "SELECT ?c MATCH (?p)-[father]->(?f), (?p)-[birthplace]->(?c)";
    for join in ["auto", "leapfrog", "nested-loop", "hash"] {
        let flags = ["query", BACHELET, query, "--profile", "--format", "csv", "--join", join];
        check(&folder, &flags, 0, "?c\nSantiago\n", "birthplace");
    }
}

#[test]
fn a_closed_pipe_ends_the_query_quietly() {
    let folder = Folder::new();
    folder.numbers();
    let mut child = triskel(&folder, &["query", "numbers.qm", HUGE]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_served_database_can_be_queried_and_not_imported_into() {
    let folder = Folder::new();
    let _server = crate::client::Server::start(&folder, &["db"]);
    check(&folder, &["query", "db", "ASK { ?s ?p ?o }"], 0, "false\n", "");
    check(&folder, &["import", "db", BACHELET], 1, "", "open for writing elsewhere");
}

#[test]
fn tables_take_neo4j_s_flags_and_say_how_they_were_read() {
    let folder = Folder::new();
    folder.file("n.csv", "id,n\na,1,extra\n");
    let flags = ["import", "db", "--multiline-fields=true", "--ignore-extra-columns", "n.csv"];
    check(&folder, &flags, 0, "", "note: n.csv: read `id` as text, `n` as integer");
    folder.file("more.csv", ":ID,t\nb,'x,y'\nb,''\nc,''\nd,-\n");
    folder.file("e.csv", "x,y\na,b\na,nobody\n");
    let flags = "import db more.csv e.csv --quote=' --skip-duplicate-nodes --skip-bad-relationships=true \
                 --ignore-empty-strings --trim-strings=false --null - --source x --target y";
    check(
        &folder,
        &Vec::from_iter(flags.split(' ')),
        0,
        "",
        "4 nodes, 1 edge, 0 labels and 3 properties",
    );
    folder.file("lines.csv", ":ID,t\nl,\"x\nm,y\"\n");
    check(&folder, &["import", "db", "lines.csv"], 1, "", "which look like rows");
    check(&folder, &["import", "db", "--multiline-fields", "lines.csv"], 0, "", "5 nodes");
    check(&folder, &["export", "db", "out.csv"], 0, "", "out.csv is a folder");
}

#[test]
fn a_near_miss_gets_the_word_or_the_file_that_was_meant() {
    let folder = Folder::new();
    folder.file("people.ttl", "");
    check(&folder, &["import", "graph.db"], 0, "", "graph.db holds");
    for (arguments, status, meant) in [
        (&["qeury"][..], 2, "'query'"),
        (&["query", "graph.db", "--formt", "csv"], 2, "'--format'"),
        (&["query", "graph.db", "--lang", "cyper"], 2, "exists: 'cypher'"),
        (&["import", "graph.db", "--format", "turtel"], 2, "did you mean `turtle`?"),
        (&["export", "graph.db", "--format", "grapml"], 2, "did you mean `graphml`?"),
        (&["serve", "poeple.ttl", "--bind", "127.0.0.1:0"], 1, "did you mean people.ttl?"),
        (&["serve", "gone.nt.zstd", "--bind", "127.0.0.1:0"], 1, "no database or data file"),
        (&["serve", "graph.db", "--port", "80"], 2, "found\n\n  tip: --bind takes the host"),
        (&["serve", "graph.db", "--host=::1"], 2, "found\n\n  tip: --bind takes the host"),
        (&["stats", "./grpah.db"], 1, "did you mean ./graph.db?"),
        (&["import", "graph.db", "poeple.ttl"], 1, "did you mean people.ttl?"),
    ] {
        check(&folder, arguments, status, "", meant);
    }
}

#[test]
fn it_tells_its_version_and_how_to_complete_it() {
    let folder = Folder::new();
    check(&folder, &["--version"], 0, concat!("triskel ", env!("CARGO_PKG_VERSION"), "\n"), "");
    for shell in ["bash", "zsh", "fish"] {
        let (status, script, _) = run(&folder, &["completions", shell], "");
        assert!(status == 0 && script.contains("union-default-graph"), "{script}");
    }
}

#[test]
fn every_command_that_prints_is_quiet_if_nobody_reads() {
    let folder = Folder::new();
    check(&folder, &["import", "db", BACHELET], 0, "", "db holds");
    for arguments in [
        &["--help"][..],
        &["completions", "bash"],
        &["stats", "db"],
        &["export", "db"],
        &["query", "db", "RETURN 1", "--explain"],
    ] {
        let (_, closed) = std::io::pipe().map(|(reader, writer)| (drop(reader), writer)).unwrap();
        let output = triskel(&folder, arguments).stdout(closed).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()), "{arguments:?}");
    }
}

#[test]
fn an_import_of_many_spills_keeps_few_files_open() {
    let folder = Folder::new();
    let line = |n: usize| format!("<a:{}> <a:p> \"{n:0200}\"{} .\n", n % 50, ["", "@en"][n % 2]);
    std::fs::write(folder.path("many.nt"), String::from_iter((0..30_000).map(line))).unwrap();
    let script = r#"ulimit -n 100 && exec "$0" import db many.nt --memory 64kB"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_triskel")]).current_dir(folder.path("."));
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let query = "SELECT (COUNT(DISTINCT ?o) AS ?n) { ?s ?p ?o }";
    check(&folder, &["query", "db", query, "--format", "tsv"], 0, "?n\n30000\n", "");
}

/// Its workers wait for each other: for the nodes of an id space, and for their turns in a sort.
#[test]
fn an_import_ends_on_a_pool_of_any_size() {
    let folder = Folder::new();
    let rows = |row: fn(u32) -> String| String::from_iter((0..30_000).map(row));
    folder.file("a.csv", &format!(":ID(A)\n{}", rows(|n| format!("{n}\n"))));
    folder.file("b.csv", &format!(":ID(B)\n{}", rows(|n| format!("{n}\n"))));
    let edges = rows(|n| format!("{n},{},t\n", n * 7919 % 30_000));
    folder.file("e.csv", &format!(":START_ID(A),:END_ID(B),:TYPE\n{edges}"));
    for threads in ["1", "2", "5"] {
        let arguments = ["import", threads, "e.csv", "a.csv", "b.csv", "--memory", "32MB"];
        let import = triskel(&folder, &arguments).env("RAYON_NUM_THREADS", threads).output();
        assert!(import.unwrap().status.success());
        let count = ["query", threads, "MATCH ()-->() RETURN count(*) AS n", "--format", "csv"];
        check(&folder, &count, 0, "n\n30000\n", "");
    }
}

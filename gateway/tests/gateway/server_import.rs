//! Bulk imports into a running server.

use std::io::{BufRead, Write};

use serde_json::{Value as Json, json};

use crate::Folder;
use crate::client::{Connection, JSON, Response, Server, check, eventually};
use crate::command_line::{self, run, triskel};

const FORM: &str = "multipart/form-data; boundary=cut";
const LINES: &str = "application/jsonl";
const PEOPLE: &str = "id;name;born;height\nada;Ada;10.12.1815;1,65\nmary;Mary;26.12.1780;\n";
const KNOWS: &str = "source,target,since\nada,mary,1834\n";
const TURTLE: &str = "PREFIX ex: <http://example.com/> ex:a ex:b ex:c .";
const ENDLESS: &str = "CREATE (:Early); UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b \
                       WITH a, b WHERE a + b < 0 CREATE ();";

/// A name that starts with `@` is a file's.
fn form<T: AsRef<[u8]>>(parts: &[(&str, T)]) -> Vec<u8> {
    let mut body = Vec::new();
    for (name, content) in parts {
        let name = match name.split_once('@') {
            Some((field, file)) => format!("{field}\"; filename=\"{file}"),
            None => name.to_string(),
        };
        write!(body, "--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").unwrap();
        body.extend([content.as_ref(), b"\r\n"].concat());
    }
    [body, b"--cut--\r\n".into()].concat()
}

fn post<T: AsRef<[u8]>>(server: &Server, path: &str, parts: &[(&str, T)]) -> Response {
    server.connect().ask(&format!("POST {path}"), [FORM, ""], form(parts))
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(text.as_bytes()).unwrap();
    packed.finish().unwrap()
}

fn lines(response: &Response) -> Vec<Json> {
    assert!(response.status == 200 && response.is_complete, "{response:?}");
    response.body.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn cypher(server: &Server, statement: &str) -> Json {
    let body = json!({ "statement": statement }).to_string();
    server.connect().ask("POST /db/neo4j/query/v2", [JSON, JSON], body).json()["data"]["values"]
        .take()
}

fn is_empty(server: &Server) -> bool {
    cypher(server, "MATCH (n) RETURN count(n)") == json!([[0]])
}

/// What a database holds, as sorted lines.
fn dump(folder: &Folder, database: &str) -> Vec<String> {
    let (status, text, error) = run(folder, &["export", database, "--format", "qm"], "");
    assert_eq!(status, 0, "{error}");
    let mut lines = Vec::from_iter(text.lines().map(str::to_owned));
    lines.sort();
    lines
}

#[test]
fn it_gives_the_database_and_the_notes_of_an_offline_import() {
    let folder = Folder::new();
    let more = "charles;Charles;26.12.1791;1,8\n";
    let gml = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]";
    let files = [
        ("in/a=b.csv", PEOPLE.as_bytes().to_vec()),
        ("more.csv.gz", gzip(more)),
        ("knows.txt", KNOWS.into()),
        ("links", TURTLE.into()),
        ("small.gml", gml.into()),
    ];
    std::fs::create_dir(folder.path("in")).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path(name), bytes).unwrap());
    let nodes = "Person:Human=in/a=b.csv,more.csv.gz";
    let flags = ["--nodes", nodes, "--relationships=KNOWS=knows.txt", "--prefix", "p=urn:p:"];
    let offline = [&["import", "offline", "links", "small.gml"], &flags[..]].concat();
    let (status, _, said) = run(&folder, &offline, "");
    assert_eq!(status, 0, "{said}");

    let server = Server::start(&folder, &["db"]);
    let names = files.each_ref().map(|(name, _)| format!("@{name}"));
    let mut parts = Vec::from_iter(names.iter().zip(&files).map(|(a, b)| (&**a, &b.1[..])));
    parts.extend([("nodes", nodes.as_bytes()), ("prefix", b"p=urn:p:")]);
    let report = post(&server, "/db/neo4j/import?relationships=KNOWS%3Dknows.txt", &parts).json();
    assert_eq!((&report["nodes"], &report["edges"]), (&json!(7), &json!(3)), "{report}");
    let notes = report["notes"].as_array().unwrap();
    assert_eq!(notes.len(), said.matches("note: ").count());
    notes.iter().for_each(|note| assert!(said.contains(note.as_str().unwrap()), "{note} {said}"));
    assert_eq!(dump(&folder, "db"), dump(&folder, "offline"));
    let query = "MATCH (a:Human)-[k:KNOWS]->() RETURN toString(a.born), a.height, k.since";
    assert_eq!(cypher(&server, query), json!([["1815-12-10", 1.65, 1834]]));

    let second = Server::start(&folder, &["second"]);
    let url = format!("http://{}", second.address);
    let (status, _, told) = run(&folder, &[&["import", &url], &offline[2..]].concat(), "");
    let before_summary = |text: &str| text.trim_end().rsplit_once('\n').unwrap().0.to_owned();
    assert_eq!((status, before_summary(&told)), (0, before_summary(&said)));
    assert_eq!(dump(&folder, "second"), dump(&folder, "offline"));

    let script = [("@more.cypher", "MATCH (p {name: 'Ada'}) CREATE (p)-[:WROTE]->(:Note);")];
    assert_eq!(post(&server, "/import", &script).json()["edges"], 4);
    let by_field = [("relationships@pairs", "pupil,teacher\nada,mary\n")];
    assert_eq!(post(&server, "/import", &by_field).json()["edges"], 5);
}

#[test]
fn a_refused_import_says_why_and_changes_nothing() {
    let folder = Folder::new();
    folder.file("secret.csv", "id\nsecret\n");
    let server = Server::start(&folder, &["db"]);
    let (before, secret) = (folder.list("db"), folder.path("secret.csv"));
    let secret = secret.to_str().unwrap();
    for (part, expected) in [
        (("@bad.nt", "<urn:a> <urn:b> <urn:c> .\nno\n"), "bad.nt:2: "),
        (("@edges.csv", "source,target\nada,nobody\n"), "edges.csv:2: "),
        (("@book.xlsx", "x"), "not saved as CSV"),
        (("@a.cypher", "CREATE ()"), "imports of their own"),
        (("@a\tb", ""), "control character"),
        (("lenent", ""), "no option `lenent`; did you mean `lenient`?"),
        (("lenient", "maybe"), "unexpected value 'maybe' for '--lenient'"),
        (("delimiter", "ab"), "'--delimiter <C>': expected one character"),
        (("source", "a"), "--target"),
        (("format", "turtel"), "did you mean `turtle`?"),
        (("namespace", "urn:other:"), "cannot be changed"),
        (("nodes", "peple.csv"), "no file \"peple.csv\"; did you mean \"people.csv\"?"),
        // Nothing reaches the server's own files.
        (("nodes", "secret.csv"), "the upload has no file"),
        (("relationships", secret), "the upload has no file"),
        (("nodes", "-"), "the upload has no file"),
        (("rejects", "out.jsonl"), "no option `rejects`"),
        (("import-dir", "."), "no option `import-dir`"),
        (("allow-url", "http://127.0.0.1/"), "no option `allow-url`"),
        (("help", ""), "no option `help`"),
    ] {
        check(post(&server, "/import", &[("@people.csv", PEOPLE), part]), 400, expected);
    }
    let twice = [("@a.csv", PEOPLE), ("@a.csv", PEOPLE), ("nodes", "a.csv")];
    check(post(&server, "/import", &twice), 400, "two files have the name");
    let load = [("@a.cypher", "LOAD CSV FROM 'file:///secret.csv' AS row CREATE ({row: row})")];
    check(post(&server, "/import", &load), 400, "--import-dir");
    check(post::<&str>(&server, "/import", &[]), 400, "no file");
    check(post(&server, "/db/other/import", &[("@a.ttl", TURTLE)]), 404, "other");
    let mut connection = server.connect();
    check(connection.ask("POST /import", ["text/csv", ""], PEOPLE), 415, "multipart/form-data");
    let whole = form(&[("@people.csv", PEOPLE)]);
    let cut = server.connect().ask("POST /import", [FORM, ""], &whole[..whole.len() - 20]);
    check(cut, 400, "the form is bad");
    assert!(is_empty(&server));
    assert_eq!(folder.list("db"), before);

    drop(server);
    let server = Server::start(&folder, &["db", "--read-only"]);
    check(post(&server, "/import", &[("@a.ttl", TURTLE)]), 403, "read-only");
}

#[test]
fn the_command_sends_streams_keeps_rejects_and_says_why_it_is_refused() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--max-upload", "1MB"]);
    let url = &*format!("http://{}/db/neo4j", server.address);
    folder.file("a \"b\".nt", "<urn:a> <urn:b> <urn:c> .\nno\n");
    folder.file("large.nt", &"\n".repeat(20 << 20));
    for (arguments, status, message) in [
        (&["a \"b\".nt"][..], 1, "error: a \"b\".nt:2: "),
        (&["large.nt"], 1, "--max-upload"),
        (&["larg.nt"], 1, "did you mean large.nt?"),
        (&["db"], 1, "it is a folder"),
        (&["-", "-"], 2, "only once"),
        (&["large.nt", "--import-dir", "."], 2, "those of the server"),
        (&["a \"b\".nt", "--lenient"], 0, "skipped 1 bad record in all; see rejects.jsonl"),
        (&["a \"b\".nt", "--lenient", "--rejects", "db"], 0, "warning: cannot write db: "),
    ] {
        let arguments = [&["import", url], arguments].concat();
        command_line::check(&folder, &arguments, status, "", message);
    }
    let rejects = std::fs::read_to_string(folder.path("rejects.jsonl")).unwrap();
    assert_eq!(serde_json::from_str::<Json>(&rejects).unwrap()["record"], "no");
    let flags = ["import", url, "--nodes", "Person=-", "--trim-strings=false", "--null", "-"];
    let (status, _, said) = run(&folder, &flags, "id,a,b\nx, y,-\n");
    assert!(status == 0 && said.contains("holds 3 nodes"), "{said}");
    assert_eq!(cypher(&server, "MATCH (p:Person) RETURN p.a, p.b"), json!([[" y", null]]));

    let guarded = Server::start_with(&folder, &["guarded"], &[("TRISKEL_PASSWORD", "secret")]);
    let arguments = ["import", &format!("http://{}", guarded.address), "large.nt"];
    command_line::check(&folder, &arguments, 1, "", "TRISKEL_PASSWORD");
    let mut command = triskel(&folder, &[arguments[0], arguments[1], "--prefix", "p=urn:p:"]);
    assert!(command.env("TRISKEL_PASSWORD", "secret").output().unwrap().status.success());
}

#[test]
fn a_script_can_use_only_the_database_that_it_is_imported_into() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("all")).unwrap();
    assert_eq!(run(&folder, &["import", "all/staging"], "").0, 0);
    let server = Server::start(&folder, &["db", "--databases", "all"]);
    let import = |script| post(&server, "/db/staging/import", &[("@a.cypher", script)]);
    check(import("USE neo4j CREATE ()"), 404, "neo4j");
    check(import("USE staging CREATE ()"), 200, "\"nodes\":1,");
    assert!(is_empty(&server));
}

#[test]
fn a_name_is_never_a_path() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let absolute = format!("@{}", folder.path("absolute.ttl").display());
    let names = ["@../up.ttl", &absolute, "@manifest.json", "@-", "@..", "@"];
    let report = post(&server, "/import?format=turtle", &names.map(|name| (name, TURTLE)));
    check(report, 200, "\"edges\":1,");
    assert_eq!(folder.list("."), ["db"]);
    assert_eq!(run(&folder, &["check", "db"], "").0, 0);
}

#[test]
fn the_limit_on_uploads_holds_before_and_after_decompression() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--max-upload", "50KB"]);
    let table = |rows: std::ops::Range<u32>| {
        rows.fold("id,n\n".to_owned(), |text, n| text + &format!("n{n:04},111\n"))
    };
    let mut connection = server.connect();
    let head = format!("POST /import HTTP/1.1\r\nHost: localhost\r\nContent-Type: {FORM}\r\n");
    write!(connection.0.get_mut(), "{head}Content-Length: 50001\r\n\r\n").unwrap();
    check(connection.receive(), 413, "--max-upload");
    let (mut connection, body) = (server.connect(), form(&[("@a.csv", table(0..5000))]));
    write!(connection.0.get_mut(), "{head}Transfer-Encoding: chunked\r\n\r\n{:x}\r\n", body.len())
        .unwrap();
    connection.0.get_mut().write_all(&body).unwrap();
    check(connection.receive(), 413, "--max-upload");
    let halves = [("@a.csv.gz", gzip(&table(0..3000))), ("@b.csv.gz", gzip(&table(3000..6000)))];
    check(post(&server, "/import", &halves), 400, "--max-upload");
    assert!(is_empty(&server));
    // It is read several times, and counts once.
    assert_eq!(post(&server, "/import", &halves[..1]).json()["nodes"], 3000);
}

#[test]
fn lines_give_progress_then_rejects_and_last_the_outcome() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let text = format!("<urn:a> <urn:b> <urn:c> .\n{}", "no\n".repeat(150));
    let ask = |path| lines(&server.connect().ask(path, [FORM, LINES], form(&[("@a.nt", &text)])));
    let failed = ask("POST /import?lenient=false");
    assert!(failed[0]["progress"]["id"].is_u64(), "{failed:?}");
    let error = &failed.last().unwrap()["error"];
    assert!(error["status"] == 400 && error["message"].as_str().unwrap().starts_with("a.nt:2: "));
    assert!(is_empty(&server));

    let lenient = ask("POST /import?lenient");
    let [rejects @ .., last] = &lenient[lenient.len() - 151..] else { unreachable!() };
    assert_eq!((&last["report"]["edges"], &last["report"]["skipped"]), (&json!(1), &json!(150)));
    assert!(rejects.iter().zip(2..).all(|(it, line)| it["reject"]["line"] == line));
    let whole = post(&server, "/import", &[("@a.nt", &*text), ("lenient", "true")]).json();
    assert_eq!(whole["rejects"].as_array().unwrap().len(), 100);
    assert_eq!(whole["rejects"][0], rejects[0]["reject"]);
    assert_eq!(folder.list("."), ["db"]);
}

/// Reads a streamed reply up to a line with some text.
fn await_line(connection: &mut Connection, text: &str) -> String {
    let mut lines = (&mut connection.0).lines().map(Result::unwrap);
    lines.find(|line| line.contains(text)).unwrap()
}

#[test]
fn an_import_ends_with_its_client_or_when_it_is_cancelled() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let await_running = |count: usize| {
        let listed = || server.connect().ask("GET /queries", ["", ""], "").body;
        eventually(|| (listed().matches("POST /import ").count() == count).then_some(()));
    };
    for accept in [JSON, LINES] {
        let (mut first, mut second) = (server.connect(), server.connect());
        first.send("POST /import", [FORM, LINES], form(&[("@a.cypher", ENDLESS)]));
        let progress: Json = serde_json::from_str(&await_line(&mut first, "running")).unwrap();
        second.send("POST /import", [FORM, accept], form(&[("@a.ttl", TURTLE)]));
        await_running(2);
        if accept == LINES {
            await_line(&mut second, "waiting for another writer");
        }
        drop(second);
        await_running(1);
        if accept == LINES {
            let cancel = format!("DELETE /queries/{}", progress["progress"]["id"]);
            server.connect().ask(&cancel, ["", ""], "");
            assert!(await_line(&mut first, "\"error\"").contains("cancelled"));
        }
        drop(first);
        await_running(0);
        assert!(is_empty(&server));
    }
}

#[test]
fn a_crash_during_an_upload_leaves_no_file() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let (before, mut connection) = (folder.list("db"), server.connect());
    // That is more than a connection holds, so the server has written some of it.
    let body = form(&[("@a.nt", vec![b'\n'; 24 << 20])]);
    let head = format!("POST /import HTTP/1.1\r\nHost: localhost\r\nContent-Type: {FORM}\r\n");
    write!(connection.0.get_mut(), "{head}Content-Length: {}\r\n\r\n", body.len()).unwrap();
    connection.0.get_mut().write_all(&body[..body.len() - 100]).unwrap();
    drop(server);
    assert_eq!((folder.list("."), folder.list("db")), (vec!["db".to_owned()], before));
}

#[test]
fn a_preview_has_the_columns_and_the_values_that_an_import_would() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let typed = ":START_ID,:END_ID,:TYPE,n:int[],:IGNORE\na,b,T,1;2,x\na,b,T,one,x\na,b,,3,x\n";
    let parts = [
        ("@a.ttl", TURTLE),
        ("@typed.csv", typed),
        ("@none.csv", ""),
        ("@people.csv", PEOPLE),
        ("nodes", "Person=people.csv"),
    ];
    let files = post(&server, "/import/preview", &parts).json()["files"].take();
    let formats = Vec::from_iter(files.as_array().unwrap().iter().map(|it| it["format"].clone()));
    assert_eq!(formats, [json!("turtle"), json!("csv"), json!(null), json!("csv")]);
    let column = |name, role, kind: Option<&str>| json!({"name": name, "role": role, "type": kind});
    let expected = json!({
        "kind": "nodes",
        "labels": ["Person"],
        "fallback": null,
        "columns": [
            column("id", "id", Some("string")),
            column("name", "property", Some("string")),
            column("born", "property", Some("date")),
            column("height", "property", Some("float")),
        ],
        "rows": [["ada", "Ada", "1815-12-10", "1.65"], ["mary", "Mary", "1780-12-26", null]],
        "faults": [],
    });
    assert_eq!(files[3]["table"], expected);
    assert!(files[3]["notes"].to_string().contains("decimal comma"), "{files}");
    let edges = &files[1]["table"];
    assert_eq!(
        (&edges["kind"], &edges["rows"]),
        (&json!("edges"), &json!([["a", "b", "T", "1;2", "x"]]))
    );
    assert_eq!(edges["columns"][3], column("n", "property", Some("integer[]")));
    assert_eq!(edges["columns"][4], column(":IGNORE", "ignored", None));
    assert_eq!(edges["faults"][0], "line 3: `one` in the column `n` is not an integer");
    assert!(edges["faults"][1].as_str().unwrap().starts_with("line 4: the edge has no type"));

    // A cut through a row, a quoted cell or compressed data is no fault, and changes no type.
    for padding in ["", "\"two\nlines\""] {
        let row = |n: u32| format!("{:x},2020-01-01,{padding}\n", n.wrapping_mul(2_654_435_761));
        let long = "id,day,note\n".to_owned() + &String::from_iter((0..60_000).map(row));
        let packed = gzip(&long);
        for start in [&long.as_bytes()[..1 << 20], &packed[..packed.len() / 2]] {
            let file =
                post(&server, "/import/preview", &[("@a.csv", start)]).json()["files"][0].take();
            let table = &file["table"];
            assert_eq!(
                (&file["isPartial"], &table["faults"]),
                (&json!(true), &json!([])),
                "{file}"
            );
            assert_eq!(table["columns"][1]["type"], "date");
            assert_eq!(table["rows"].as_array().unwrap().len(), 10);
        }
    }
    check(post(&server, "/import/preview", &[("@a.cql", "CREATE ()")]), 200, "\"cypher\"");
    let unclear = [("@a.csv", "colour,size\nred,3\n")];
    check(post(&server, "/import/preview", &unclear), 400, "a.csv:1: cannot tell nodes from edges");
    assert!(is_empty(&server));
}

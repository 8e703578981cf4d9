//! Deep, huge and endless requests, and too many of them. After each, the server must answer.

use std::io::{Read, Write};
use std::net::TcpListener;

use serde_json::json;
use triskel::{Database, Procedure, ServerOptions, Signature, Value};

use crate::bolt::{self, BEGIN, Bolt, FAILURE, HELLO, PULL_ALL, PULL_ONE, RECORD, SUCCESS};
use crate::client::{JSON, QUERY, Response, Server, TSV, TURTLE, UPDATE, check, eventually};
use crate::{ENDLESS, Folder, HUGE};

/// Far more than the allocator ever keeps back, and far less than these requests would take.
const MOST_MEMORY: usize = 600 << 20;
const API: &str = "POST /db/neo4j/query/v2";
const ENDLESS_CYPHER: &str = "MATCH (a), (b), (c), (d) WHERE a.n + b.n + c.n + d.n < 0 RETURN a";
const HUGE_CYPHER: &str = "MATCH (a), (b), (c) RETURN a, b, c";

fn start(folder: &Folder, flags: &[&str]) -> Server {
    folder.numbers();
    Server::start(folder, &[&["numbers.qm", "--bolt", "127.0.0.1:0"], flags].concat())
}

fn ask(server: &Server, language: &str, text: &str) -> Response {
    match language {
        "sparql" => server.connect().ask("POST /sparql", [QUERY, TSV], text),
        "dgql" => server.connect().ask("POST /dgql", ["text/plain", TSV], text),
        _ => server.connect().ask(API, [JSON, JSON], json!({ "statement": text }).to_string()),
    }
}

#[track_caller]
fn check_alive(server: &Server) {
    assert_eq!(server.connect().select("SELECT ?n { :number7 :n ?n }"), "7");
}

#[track_caller]
fn check_overloaded(response: Response, flag: &str) {
    assert_eq!(response.headers.get("retry-after").map(String::as_str), Some("1"), "{response:?}");
    check(response, 503, flag);
}

#[track_caller]
fn await_running(server: &Server, count: usize) -> Vec<serde_json::Value> {
    let running = || server.connect().ask("GET /queries", ["", ""], "").json().as_array().cloned();
    let busy = |all: Vec<serde_json::Value>| {
        Vec::from_iter(all.into_iter().filter(|q| q["status"] != "idle"))
    };
    eventually(|| running().map(busy).filter(|queries| queries.len() == count))
}

#[test]
fn deep_huge_and_endless_queries_in_each_language() {
    let folder = Folder::new();
    let flags = ["--timeout=0.5", "--query-memory=20MB", "--max-request=1MiB"];
    let server = start(&folder, &flags);
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(20_000), close.repeat(20_000));
    let (brackets, chain, long) = (nested("(", ")"), nested("", " + 1"), " ".repeat(1 << 20));
    let doubled = (0..40).map(|n| format!("BIND(CONCAT(?s{n}, ?s{n}) AS ?s{})", n + 1));
    let cases: [(&str, String, &str); 16] = [
        ("sparql", format!("ASK {{ FILTER({brackets}) }}"), "more than"),
        ("sparql", format!("ASK {{ FILTER({chain}) }}"), "more than"),
        ("sparql", format!("ASK {{}}{long}"), "1 MiB (--max-request)"),
        ("sparql", ENDLESS.into(), "time-out of 0.5 s"),
        ("sparql", format!("{HUGE} ORDER BY ?g"), "time-out of 0.5 s"),
        (
            "sparql",
            format!("SELECT ?s40 {{ BIND('a' AS ?s0) {} }}", String::from_iter(doubled)),
            "limit",
        ),
        ("dgql", format!("MATCH (?x) WHERE {brackets} == 1 RETURN ?x"), "more than"),
        ("dgql", format!("MATCH (?x) WHERE {chain} == 1 RETURN ?x"), "more than"),
        ("dgql", "MATCH (?x)=[((p{999}){999}){999}]=>(?y) RETURN ?x".into(), "more than"),
        ("dgql", format!("MATCH (?x) RETURN ?x{long}"), "1 MiB (--max-request)"),
        (
            "dgql",
            "MATCH (?a), (?b), (?c) WHERE ?a.n + ?b.n + ?c.n < 0 RETURN ?a".into(),
            "time-out",
        ),
        ("cypher", format!("RETURN {}", nested("[", "]")), "more than"),
        ("cypher", format!("RETURN {chain}"), "more than"),
        ("cypher", format!("RETURN 1{long}"), "1 MiB (--max-request)"),
        ("cypher", ENDLESS_CYPHER.into(), "time-out"),
        ("cypher", "RETURN reduce(l = [1], n IN range(1, 99) | l + l)".into(), "limit"),
    ];
    let mut bolt = Bolt::logged_on(&server);
    for (language, query, reason) in cases {
        let response = ask(&server, language, &query);
        // On a busy machine, the time may run out before any other limit is met.
        let has = |reason: &str| response.body.contains(reason);
        let is_refused = response.status >= 400 && (has(reason) || has("time-out"));
        assert!(is_refused, "{}: {response:?}", &query[..query.len().min(60)]);
        check_alive(&server);
        if language == "cypher" {
            bolt.check_failure(&query, "Neo.");
            bolt.check_alive();
        }
    }
    let list = json!({"statement": "RETURN $l", "parameters": {"l": vec![0; 300_000]}});
    check(server.connect().ask(API, [JSON, JSON], list.to_string()), 400, "--query-memory");
    let object = json!({"@id": "a:s", "a:p": vec![0; 1000]});
    for (document, status, text) in [
        (json!({"@graph": vec![&object; 100]}), 400, "--query-memory"),
        (json!(vec![&object; 100]), 204, ""),
    ] {
        let upload = ["application/ld+json", ""];
        check(
            server.connect().ask("POST /store?default", upload, document.to_string()),
            status,
            text,
        );
    }
    server.check_peak_memory(MOST_MEMORY);
}

#[test]
fn decompression_bombs() {
    let folder = Folder::new();
    let server = start(&folder, &["--max-request=1MiB", "--max-upload=40MB"]);
    let gzip = |text: &[u8]| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        packed.write_all(text).and_then(|()| packed.finish()).unwrap()
    };
    // Both formats allow one member after another, so these come to 1 GiB and 16 GiB.
    let comments = format!("#{}\n", " ".repeat(4094)).repeat(256);
    let gzipped = gzip(comments.as_bytes()).repeat(1 << 10);
    let zstd = zstd::encode_all(comments.as_bytes(), 3).unwrap().repeat(1 << 14);
    let spaces = gzip(&vec![b' '; 1 << 20]).repeat(900);
    for (target, media_type, body, status, text) in [
        ("POST /sparql", QUERY, &spaces, 413, "--max-request"),
        ("POST /dgql", "text/plain", &spaces, 413, "--max-request"),
        (API, JSON, &spaces, 413, "--max-request"),
        ("PUT /store?default", TURTLE, &gzipped, 400, "limit of"),
        ("POST /store?default", "application/n-triples", &zstd, 400, "limit of"),
        (
            "POST /store?default",
            TURTLE,
            &zstd[..zstd.len() / 64].to_vec(),
            400,
            "500 times its size",
        ),
    ] {
        let mut client = server.connect_with("Content-Encoding: gzip");
        check(client.ask(target, [media_type, ""], body), status, text);
        check_alive(&server);
    }
    check(
        server.connect().ask("PUT /store?default", [TURTLE, ""], comments.repeat(40)),
        413,
        "--max-upload",
    );
    let (form, preamble) = ("multipart/form-data; boundary=never", "x".repeat(3 << 20));
    check(server.connect().ask("POST /store", [form, ""], preamble), 413, "--max-request");
    let file = format!(
        "--never\r\nContent-Disposition: form-data; filename=a.ttl\r\n\r\n{comments}{comments}"
    );
    check(server.connect().ask("POST /store?default", [form, ""], file + "\r\n--never--"), 204, "");
    check_alive(&server);
    server.check_peak_memory(MOST_MEMORY);
}

#[test]
fn overload_is_refused_with_advice_and_queries_can_be_cancelled() {
    let folder = Folder::new();
    let server = start(&folder, &["--timeout=0", "--max-queries=3", "--max-transactions=1"]);
    let (mut reader, mut writer, mut bolt) =
        (server.connect(), server.connect(), Bolt::logged_on(&server));
    let begin = json!({"statement": "CREATE ()"}).to_string();
    let locking = json!({ "statement": crate::neo4j::TAKES_LOCK }).to_string();
    let begun = server.connect().ask(&format!("{API}/tx"), [JSON, JSON], locking).json();
    let transaction = format!("{API}/tx/{}", begun["transaction"]["id"].as_str().unwrap());
    check_overloaded(
        server.connect().ask(&format!("{API}/tx"), [JSON, JSON], &begin),
        "--max-transactions",
    );

    reader.send("POST /sparql", [QUERY, TSV], ENDLESS);
    writer.send("POST /sparql", [UPDATE, ""], "INSERT DATA { :waiting :n 1 }");
    assert_eq!(bolt.ask(&[&bolt::run(HUGE_CYPHER), PULL_ONE], 3), [SUCCESS, RECORD, SUCCESS]);
    let running = await_running(&server, 3);
    let is_listed =
        |query, protocol| running.iter().any(|q| q["query"] == query && q["protocol"] == protocol);
    assert!(is_listed(ENDLESS, "http") && is_listed(HUGE_CYPHER, "bolt"), "{running:?}");
    for (language, query) in
        [("sparql", "ASK {}"), ("dgql", "MATCH (?x) RETURN ?x"), ("cypher", "RETURN 1")]
    {
        check_overloaded(ask(&server, language, query), "--max-queries");
    }
    check_overloaded(server.connect().ask("GET /store", ["", ""], ""), "--max-queries");
    Bolt::logged_on(&server).check_failure("RETURN 1", "TransientError");
    // Those who wait for the writer must not keep it out.
    check(server.connect().ask(&transaction, [JSON, JSON], &begin), 202, "expires");

    for query in &running {
        check(
            server.connect().ask(&format!("DELETE /queries/{}", query["id"]), ["", ""], ""),
            204,
            "",
        );
    }
    check(reader.receive(), 503, "cancelled");
    check(writer.receive(), 503, "cancelled");
    await_running(&server, 0);
    assert!(
        bolt.ask(&[PULL_ALL], 1) == [FAILURE] && bolt.last.contains("Terminated"),
        "{}",
        bolt.last
    );
    check(
        server.connect().ask(&format!("DELETE /queries/{}", running[0]["id"]), ["", ""], ""),
        404,
        "no such",
    );
    check_alive(&server);
    assert_eq!(server.metric("queries_total{language=\"sparql\",outcome=\"cancelled\"}"), 2.0);
    assert_eq!(server.metric("refusals_total{reason=\"queries\"}"), 5.0);
}

#[test]
fn connections_past_the_limit_are_told_so() {
    let folder = Folder::new();
    let server = start(&folder, &["--max-connections=2"]);
    let (mut first, second) = (server.connect(), Bolt::logged_on(&server));
    check(first.ask("GET /health", ["", ""], ""), 200, "ok");
    check_overloaded(
        server.connect().ask("POST /sparql", [QUERY, ""], "ASK {}"),
        "--max-connections",
    );
    let mut third = Bolt::connect(&server);
    assert!(third.ask(&[HELLO], 2) == [FAILURE] && third.last.contains("--max-connections"));
    assert_eq!(server.metric("connections"), 2.0);
    drop(second);
    eventually(|| (server.connect().ask("GET /sparql", ["", ""], "").status == 200).then_some(()));
}

#[test]
fn a_client_that_stops_reading_loses_its_query() {
    let folder = Folder::new();
    let server = start(&folder, &["--timeout=0", "--idle-timeout=0.3"]);
    let (mut http, mut flooded, mut idle) =
        (server.connect(), Bolt::logged_on(&server), Bolt::logged_on(&server));
    http.send("POST /sparql", [QUERY, TSV], HUGE);
    assert_eq!(flooded.ask(&[&bolt::run(HUGE_CYPHER), PULL_ALL], 2), [SUCCESS, RECORD]);
    assert_eq!(idle.ask(&[BEGIN, &bolt::run(HUGE_CYPHER)], 2), [SUCCESS; 2]);
    eventually(|| (server.metric("query_duration_seconds_count") == 3.0).then_some(()));
    assert!(!http.receive().is_complete);
    assert!(idle.ask(&[PULL_ALL], 1) == [FAILURE] && idle.last.contains("--idle-timeout"));
    assert_eq!(server.metric("query_memory_bytes"), 0.0);
}

#[test]
fn a_bolt_client_that_leaves_with_many_requests_unanswered_frees_its_query() {
    let folder = Folder::new();
    let (server, endless) = (start(&folder, &["--timeout=0"]), bolt::run(ENDLESS_CYPHER));
    let mut bolt = Bolt::logged_on(&server);
    bolt.ask(&[&endless, PULL_ALL].repeat(100), 0);
    await_running(&server, 1);
    drop(bolt);
    await_running(&server, 0);
}

#[test]
fn a_silent_endpoint_does_not_hold_a_query_whose_client_has_left() {
    let (folder, silent) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let endpoint = format!("http://{}/", silent.local_addr().unwrap());
    let server = start(&folder, &["--timeout=0", "--allow-url", &endpoint]);
    for (media_type, text) in [
        (QUERY, format!("SELECT * {{ SERVICE <{endpoint}> {{ ?s ?p ?o }} }}")),
        (UPDATE, format!("LOAD SILENT <{endpoint}>")),
    ] {
        let mut client = server.connect();
        client.send("POST /sparql", [media_type, ""], text);
        let (mut asked, _) = silent.accept().unwrap();
        asked.read_exact(&mut [0; 4]).unwrap();
        drop(client);
        await_running(&server, 0);
    }
}

#[test]
fn all_queries_share_the_servers_memory_and_disk() {
    let folder = Folder::new();
    let flags = ["--timeout=0", "--idle-timeout=600", "--server-memory=30MB", "--spill-limit=1MB"];
    let server = start(&folder, &flags);
    let hoard =
        "MATCH (a) WITH collect(range(0, 3 + a.n % 2)) AS l UNWIND [1, 2] AS n RETURN n, size(l)";
    let mut holders = Vec::new();
    let refusal = eventually(|| {
        let holder = holders.push_mut(Bolt::logged_on(&server));
        (holder.ask(&[&bolt::run(hoard), PULL_ONE], 2) == [SUCCESS, FAILURE])
            .then(|| holder.last.clone())
    });
    assert!(holders.len() > 1 && refusal.contains("--server-memory"), "{refusal}");
    check_overloaded(ask(&server, "cypher", hoard), "--server-memory");
    let long = format!("ASK {{ VALUES ?x {{ {} }} }}", "1 ".repeat(105_000));
    check_overloaded(ask(&server, "sparql", &long), "--server-memory");
    check_alive(&server);
    drop(holders);
    await_running(&server, 0);
    check(ask(&server, "cypher", hoard), 202, "[2,20000]");

    check(ask(&server, "sparql", &format!("{HUGE} ORDER BY ?g")), 400, "--spill-limit");
    eventually(|| {
        (server.metric("spill_bytes") + server.metric("query_memory_bytes") == 0.0).then_some(())
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_crash_leaves_no_temporary_file() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("spill")).unwrap();
    let server = start(&folder, &["--timeout=0", "--query-memory=1MB", "--spill-dir=spill"]);
    let mut client = server.connect();
    client.send("POST /sparql", [QUERY, TSV], format!("{HUGE} ORDER BY ?g"));
    eventually(|| {
        let mut files =
            std::fs::read_dir(format!("/proc/{}/fd", server.process.id())).unwrap().flatten();
        files.find(|file| {
            file.path().read_link().is_ok_and(|to| to.starts_with(folder.path("spill")))
        })
    });
    drop(server);
    assert_eq!((folder.list("spill").len(), folder.list(".").len()), (0, 3));
    // The temporary database goes when the next is made, unless its process is alive.
    let alive = start(&folder, &[]);
    assert_eq!(crate::command_line::run(&folder, &["query", "numbers.qm", "RETURN 1"], "").0, 0);
    assert_eq!(folder.list(".").len(), 3);
    check_alive(&alive);
}

struct Broken;

impl Procedure for Broken {
    fn signature(&self) -> Signature {
        Signature::new("broken")
    }

    fn call(&self, _: &[Value]) -> Result<Vec<Vec<Value>>, String> {
        panic!("this procedure is broken on purpose")
    }
}

#[test]
fn a_panic_fails_its_request_alone() {
    let (folder, mut options) = (Folder::new(), ServerOptions::default());
    let database = Database::open(folder.path("db")).unwrap();
    database.register_procedure(Broken);
    let [http, bolt] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let mut client = crate::client::Connection::to(&http.local_addr().unwrap().to_string(), "");
    let socket = std::net::TcpStream::connect(bolt.local_addr().unwrap()).unwrap();
    options.bolt = Some(bolt.into());
    let stop = options.stop.clone();
    let serving = std::thread::spawn(move || triskel::serve(database, http, &options));

    let mut cypher =
        |text: &str| client.ask(API, [JSON, JSON], json!({ "statement": text }).to_string());
    let writing = "CREATE (n:Lost) WITH n CALL broken() RETURN n";
    check(cypher(writing), 500, "internal error");
    let mut bolt = Bolt::over(socket, 0);
    assert_eq!(bolt.ask(&[HELLO, BEGIN], 2), [SUCCESS; 2]);
    bolt.check_failure(writing, "internal error");
    bolt.check_alive();
    check(cypher("CREATE () WITH 1 AS one MATCH (n) RETURN count(n)"), 202, "[[1]]");
    stop.cancel();
    serving.join().unwrap().unwrap();
}

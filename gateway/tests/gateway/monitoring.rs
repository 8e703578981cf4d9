//! The log and the metrics, and that users' text stays text in them and everywhere else.

use std::io::{BufRead, BufReader};

use serde_json::Value as Json;

use crate::client::{QUERY, Server, TSV, TURTLE, check};
use crate::{BACHELET, Folder, command_line};

/// A comment that would clear a terminal, turn its text round and start a line of the log.
const WILD: &str = "ASK {} # \u{1B}[2J\u{9B}\u{202E}\n# ERROR forged";

fn is_tame(text: &str) -> bool {
    !text.contains(['\u{1B}', '\u{9B}', '\u{202E}'])
}

fn lines_with(server: &mut Server, text: &'static str) -> impl Iterator<Item = String> + use<> {
    let lines = BufReader::new(server.process.stderr.take().unwrap()).lines();
    lines.map(Result::unwrap).filter(move |line| line.contains(text))
}

#[test]
fn slow_queries_are_logged_on_one_line_each() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, &["db", "--slow-query=0", "--log-format=json"]);
    check(server.connect().ask("POST /sparql", [QUERY, TSV], WILD), 200, "true");
    check(server.connect().ask("POST /sparql", [QUERY, TSV], "ASK {"), 400, "");
    let lines = Vec::from_iter(lines_with(&mut server, "slow query").take(2));
    let [good, bad] = [0, 1].map(|at| serde_json::from_str::<Json>(&lines[at]).unwrap());
    assert!(is_tame(&lines[0]) && good["query"] == WILD && good["ms"].is_f64(), "{good}");
    assert_eq!([&good["level"], &good["language"], &good["outcome"]], ["WARN", "sparql", "ok"]);
    assert!(bad["outcome"] == "refused" && bad["error"].as_str().unwrap().contains("query:1:"));

    let mut server = Server::start(&folder, &["other", "--log-level=debug"]);
    check(server.connect().ask("POST /sparql", [QUERY, TSV], WILD), 200, "true");
    let line = lines_with(&mut server, "forged").next().unwrap();
    assert!(is_tame(&line) && line.contains("DEBUG query id=1 language=\"sparql\""), "{line}");
}

#[test]
fn a_log_that_nobody_reads_does_not_stop_the_server() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db", "--log-level=debug"]);
    let (mut client, query) = (server.connect(), format!("ASK {{}} #{}", "x".repeat(1900)));
    (0..200).for_each(|_| check(client.ask("POST /sparql", [QUERY, TSV], &query), 200, "true"));
    assert_eq!(server.metric("query_duration_seconds_bucket{le=\"+Inf\"}"), 200.0);
}

#[test]
fn metrics_follow_the_database_and_its_buffer() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET, "--buffer-size=20kB"]);
    let (mut client, edges) = (server.connect(), server.metric("edges"));
    check(
        client.ask("POST /dgql", ["text/plain", ""], "INSERT (a)-[b]->(c)"),
        200,
        "\"relationshipsCreated\":1",
    );
    assert_eq!((server.metric("edges"), server.metric("commits_total")), (edges + 1.0, 1.0));
    assert_eq!(server.metric("queries_total{language=\"dgql\",outcome=\"ok\"}"), 1.0);
    assert!(server.metric("buffer_misses_total") > 0.0 && server.metric("buffer_bytes") <= 20e3);
    for line in client.ask("GET /metrics", ["", ""], "").body.lines() {
        let is_sample = line.split_once(' ').is_some_and(|(_, value)| value.parse::<f64>().is_ok());
        assert!(
            line.trim_start_matches("# HELP ")
                .trim_start_matches("# TYPE ")
                .starts_with("triskel_")
        );
        assert!(is_sample || line.starts_with('#'), "{line}");
    }
}

#[test]
fn text_stays_text_in_headers_errors_and_on_the_terminal() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    let response =
        client.ask("POST /sparql", [QUERY, "text/html, */*"], "<script>alert(1)</script>");
    assert_eq!(response.headers["content-type"], "text/plain; charset=utf-8");
    assert_eq!(response.headers["x-content-type-options"], "nosniff");
    let response =
        client.ask("PUT /store?graph=a:g%0D%0ASet-Cookie:%20a", [TURTLE, ""], "<a:s> <a:p> 1 .");
    assert!(response.status == 400 && !response.headers.contains_key("set-cookie"));
    let response =
        client.ask("POST /sparql", [QUERY, "text/xml"], "SELECT ('</literal><script/>' AS ?x) {}");
    assert!(response.headers["content-security-policy"].starts_with("default-src 'none'"));
    check(response, 200, "&lt;/literal&gt;&lt;script/&gt;");

    let wild = "\u{1B}[2J\u{9B}\u{202E}";
    for query in [
        format!("RETURN `{wild}`"),
        format!("MATCH (n:`{wild}`) RETURN '{wild}'"),
        format!("RETURN '{wild}'"),
    ] {
        let (_, out, messages) = command_line::run(&folder, &["query", "db", &query], "");
        let all = out + &messages;
        assert!(is_tame(&all) && all.contains("[2J"), "{all}");
    }
    let exact = command_line::run(
        &folder,
        &["query", "db", &format!("RETURN '{wild}' AS x"), "--format=csv"],
        "",
    );
    assert!(exact.1.contains(wild));
}

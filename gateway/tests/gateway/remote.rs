//! SERVICE, LOAD and remote contexts, against servers of the test's own on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use crate::client::{QUERY, Server, UPDATE, check};
use crate::{BACHELET, Folder, command_line};

/// A server of a few documents, which notes the paths that it is asked for.
pub struct Mock {
    pub origin: String,
    asked: Arc<Mutex<Vec<String>>>,
}

fn document(path: &str) -> (&'static str, String, &'static str) {
    let typed = |media_type: &str| format!("Content-Type: {media_type}");
    match path {
        "/open/a" | "/closed/a" => ("200 OK", typed("text/turtle"), "<#s> <a:p> 1 ."),
        "/open/b.nt" => ("200 OK", typed("text/plain"), "<a:s> <a:p> \"b\" ."),
        "/open/bad" => ("200 OK", typed("text/turtle"), "<a:s> <a:p> 7 .\n<a:s> ."),
        "/open/context" => ("200 OK", typed("application/ld+json"), r#"{"@context":{"n":"a:p"}}"#),
        "/open/rows.csv" => ("200 OK", typed("text/csv"), "a\nremote\n"),
        "/open/moved" => ("302 Found", "Location: a".to_owned(), ""),
        "/open/escape" => ("302 Found", "Location: ../closed/a".to_owned(), ""),
        "/open/loop" => ("307 Temporary Redirect", "Location: /open/loop".to_owned(), ""),
        _ => ("404 Not Found", typed("text/plain"), "nothing here"),
    }
}

impl Mock {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self {
            origin: format!("http://{}", listener.local_addr().unwrap()),
            asked: Arc::default(),
        };
        let asked = mock.asked.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().map(Result::unwrap) {
                let lines = BufReader::new(&stream).lines().map(Result::unwrap);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let path = head[0].split(' ').nth(1).unwrap();
                asked.lock().unwrap().push(path.to_owned());
                let (status, header, body) = document(path);
                let framing = format!("Content-Length: {}\r\nConnection: close", body.len());
                write!(stream, "HTTP/1.1 {status}\r\n{header}\r\n{framing}\r\n\r\n{body}").unwrap();
            }
        });
        mock
    }

    fn asked(&self) -> Vec<String> {
        std::mem::take(&mut self.asked.lock().unwrap())
    }
}

#[test]
fn load_reaches_only_what_is_allowed_redirects_included() {
    let (folder, mock) = (Folder::new(), Mock::start());
    let load = |server: &Server, path: &str| {
        server.connect().ask("POST /update", [UPDATE, ""], format!("LOAD <{}{path}>", mock.origin))
    };
    check(load(&Server::start(&folder, &["shut"]), "/open/a"), 400, "--allow-url");
    assert!(mock.asked().is_empty());

    let server = Server::start(&folder, &["db", "--allow-url", &format!("{}/open/", mock.origin)]);
    for (path, status, text) in [
        ("/open/moved", 204, ""),
        ("/open/b.nt", 204, ""),
        ("/open/bad", 400, "/open/bad:2: "),
        ("/open/missing", 400, "404 Not Found: nothing here"),
        ("/open/loop", 400, "more than 10 redirects"),
        ("/open/escape", 400, "--allow-url"),
        ("/open/%2e%2e/closed/a", 400, "--allow-url"),
        ("/closed/a", 400, "--allow-url"),
    ] {
        check(load(&server, path), status, text);
    }
    assert!(mock.asked().iter().all(|path| !path.contains("closed")));
    let expected = format!("<a:s>\t\"b\"\n<{}/open/a#s>\t1", mock.origin);
    assert_eq!(server.connect().select("SELECT ?s ?o { ?s ?p ?o } ORDER BY ?s"), expected);
}

#[test]
fn service_joins_with_another_server() {
    let folder = Folder::new();
    let other = Server::start(&folder, &[BACHELET]);
    let endpoint = format!("http://{}/sparql", other.address);
    let query = format!(
        "SELECT ?f {{ VALUES ?x {{ :Michelle }} SERVICE <{endpoint}> {{ ?x :father ?f }} }}"
    );
    check(
        Server::start(&folder, &["db"]).connect().ask("POST /sparql", [QUERY, ""], &query),
        400,
        "--allow-url",
    );
    let arguments = ["query", "db", &query, "--format", "tsv", "--allow-url", &endpoint];
    command_line::check(&folder, &arguments, 0, "?f\n<urn:triskel:Alberto>\n", "");
}

#[test]
fn a_context_is_read_only_if_allowed_and_an_entity_never() {
    let (folder, mock) = (Folder::new(), Mock::start());
    let origin = &mock.origin;
    folder
        .file("a.jsonld", &format!(r#"{{"@context":"{origin}/open/context","@id":"a:s","n":1}}"#));
    folder
        .file("a.rdf", &format!("<!DOCTYPE r [<!ENTITY e SYSTEM \"{origin}/open/a\">]><r>&e;</r>"));
    command_line::check(&folder, &["import", "db", "a.jsonld"], 1, "", "--allow-url");
    let import = |file| ["import", "db", file, "--allow-url", origin];
    command_line::check(&folder, &import("a.rdf"), 1, "", "external entity");
    assert!(mock.asked().is_empty());
    command_line::check(&folder, &import("a.jsonld"), 0, "", " 1 edge");
}

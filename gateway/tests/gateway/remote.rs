//! SERVICE, LOAD and remote contexts, against servers of the test's own on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use crate::client::{QUERY, Server, UPDATE, check};
use crate::{BACHELET, Folder, command_line};

/// A server of a few documents, which notes the paths that it is asked for.
pub struct Mock {
    pub origin: String,
    asked: Arc<Mutex<Vec<String>>>,
}

const ROWS: &str =
    r#"{"head":{"vars":["x"]},"results":{"bindings":[{"x":{"type":"literal","value":"a"}}]}}"#;

/// The answer to a request, after so many earlier ones for the same path.
fn document(method: &str, path: &str, earlier: usize) -> (&'static str, String, &'static str) {
    let typed = |media_type: &str| format!("Content-Type: {media_type}");
    let rows = |status, more: &str| (status, typed("application/sparql-results+json") + more, ROWS);
    let link = |target: &str| {
        let alternate = format!("<{target}>; rel=\"alternate\"; type=\"application/ld+json\"");
        ("200 OK", typed("text/html") + "\r\nLink: </a,b>; rel=icon, " + &alternate, "<html>")
    };
    match path {
        "/late" => rows("200 OK", "\r\nX-SQL-State: S1TAT"),
        "/long" => rows("200 OK", "\r\nX-SPARQL-MaxRows: 1"),
        "/partial" => rows("206 Partial Content", ""),
        "/busy" if earlier == 0 => ("429 Too Many Requests", "Retry-After: 1".to_owned(), ""),
        "/full" => ("429 Too Many Requests", "Retry-After: 3600".to_owned(), ""),
        "/get?key=1" if method == "POST" => ("405 Method Not Allowed", "Allow: GET".to_owned(), ""),
        _ if path == "/busy" || path.starts_with("/get?key=1&query=") => rows("200 OK", ""),
        "/open/page" => link("context"),
        "/open/trap" => link("/closed/a"),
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

fn answer(stream: impl Read + Write, asked: &Mutex<Vec<String>>) -> std::io::Result<()> {
    let (mut stream, mut head) = (BufReader::new(stream), String::new());
    while stream.read_line(&mut head)? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    stream.read_exact(&mut vec![0; length.map_or(0, |length| length.parse().unwrap())])?;
    let [method, path, ..] = Vec::from_iter(head.split(' '))[..] else { return Ok(()) };
    let mut asked = asked.lock().unwrap();
    let earlier = asked.iter().filter(|other| *other == path).count();
    asked.push(path.to_owned());
    let (status, header, body) = document(method, path, earlier);
    let framing = format!("Content-Length: {}\r\nConnection: close", body.len());
    write!(stream.get_mut(), "HTTP/1.1 {status}\r\n{header}\r\n{framing}\r\n\r\n{body}")
}

impl Mock {
    pub fn start() -> Self {
        Self::start_with(None)
    }

    fn start_with(tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let origin = format!("{scheme}://{}", listener.local_addr().unwrap());
        let mock = Self { origin, asked: Arc::default() };
        let asked = mock.asked.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().map(Result::unwrap) {
                // A client may refuse the certificate, or leave.
                let _ = match tls.clone().map(rustls::ServerConnection::new) {
                    Some(tls) => answer(rustls::StreamOwned::new(tls.unwrap(), stream), &asked),
                    None => answer(stream, &asked),
                };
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

#[test]
fn service_refuses_a_cut_answer_and_goes_along_with_a_busy_or_get_only_endpoint() {
    let (folder, mock) = (Folder::new(), Mock::start());
    let server = Server::start(&folder, &["db", "--allow-url", &mock.origin]);
    for (path, status, text) in [
        ("/late", 400, "has cut its answer short (X-SQL-State: S1TAT)"),
        ("/long", 400, "has cut its answer short (X-SPARQL-MaxRows: 1)"),
        ("/partial", 400, "has cut its answer short (status 206)"),
        ("/busy", 200, r#""value":"a""#),
        ("/full", 400, "429 Too Many Requests"),
        ("/get?key=1", 200, r#""value":"a""#),
    ] {
        let query = format!("SELECT ?x {{ SERVICE <{}{path}> {{ ?x ?p ?o }} }}", mock.origin);
        check(server.connect().ask("POST /sparql", [QUERY, ""], query), status, text);
    }
    let load = format!("LOAD <{}/long>", mock.origin);
    check(server.connect().ask("POST /update", [UPDATE, ""], load), 400, "cut its answer short");
}

#[test]
fn a_context_behind_an_alternate_link_is_followed_if_allowed() {
    let (folder, mock) = (Folder::new(), Mock::start());
    let prefix = format!("{}/open/", mock.origin);
    for (page, status, message) in [("trap", 1, "--allow-url"), ("page", 0, " 1 edge")] {
        folder.file("a.jsonld", &format!(r#"{{"@context":"{prefix}{page}","@id":"a:s","n":1}}"#));
        let arguments = ["import", "db", "a.jsonld", "--allow-url", &prefix];
        command_line::check(&folder, &arguments, status, "", message);
    }
    assert!(mock.asked().iter().all(|path| !path.contains("closed")));
}

#[test]
fn a_private_authority_is_trusted_if_the_environment_names_it() {
    let signed = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(signed.signing_key.serialize_der());
    #[allow(deprecated, reason = "ring is what the client has")]
    let tls = rustls::ServerConfig::builder().with_no_client_auth();
    let tls = tls.with_single_cert(vec![signed.cert.der().clone()], key.into()).unwrap();
    let (folder, mock) = (Folder::new(), Mock::start_with(Some(tls.into())));
    folder.file("private.pem", &signed.cert.pem());
    let (flags, load) =
        (["db", "--allow-url", &mock.origin], format!("LOAD <{}/open/a>", mock.origin));
    for (variables, status, text) in
        [(&[][..], 400, "certificate"), (&[("SSL_CERT_FILE", "private.pem")], 204, "")]
    {
        let server = Server::start_with(&folder, &flags, variables);
        check(server.connect().ask("POST /update", [UPDATE, ""], &load), status, text);
    }
}

#[test]
fn a_limit_stops_reading_a_services_answer() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    // The answer never ends, until its reader hangs up.
    let endpoint = std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().0;
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        let mut part =
            "HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n{\"results\":{\"bindings\":[";
        while stream.write_all(part.as_bytes()).is_ok() {
            part = r#"{"x":{"type":"literal","value":"a"}},"#;
        }
    });
    let (folder, mut options) = (tempfile::tempdir().unwrap(), triskel::QueryOptions::default());
    (options.allowed_urls, options.memory) = (vec![url.clone()], 20 << 20);
    let query = format!("SELECT ?x {{ SERVICE <{url}> {{ ?x ?p ?o }} }} LIMIT 2");
    let answer = triskel::Database::open(folder.path()).unwrap().query(
        triskel::Language::Sparql,
        &query,
        &options,
    );
    crate::api::check(answer, &["a".into(), "a".into()]);
    endpoint.join().unwrap();
}

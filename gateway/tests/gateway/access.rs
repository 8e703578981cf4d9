//! Who gets in, and what they may do, on every route and over Bolt.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use crate::bolt::{self, BEGIN, Bolt, FAILURE, HELLO, RESET, SUCCESS};
use crate::client::{FORM, JSON, QUERY, Server, TURTLE, UPDATE, check};
use crate::{Folder, command_line};

type Route = (&'static str, &'static str, &'static str);

/// These hold no data, and need no password.
const OPEN: &[Route] = &[
    ("GET /", "", ""),
    ("GET /console/static/console.js", "", ""),
    ("GET /console/static/console.css", "", ""),
    ("GET /console/static/plain.js", "", ""),
    ("GET /console/static/icon.svg", "", ""),
    ("GET /console/static/licences.txt", "", ""),
];

const READS: &[Route] = &[
    ("GET /", "", ""),
    ("GET /console/schema", "", ""),
    ("GET /console/object?key=s", "", ""),
    ("POST /console/check", JSON, r#"{"query": "ASK {}"}"#),
    ("POST /console/query", JSON, r#"{"query": "ASK {}"}"#),
    ("POST /console/download", JSON, r#"{"query": "ASK {}", "format": "csv"}"#),
    ("GET /sparql", "", ""),
    ("GET /sparql/?query=ASK%7B%7D", "", ""),
    ("POST /query", QUERY, "ASK {}"),
    ("GET /store", "", ""),
    ("GET /store?default", "", ""),
    ("GET /dgql?query=MATCH+(%3Fx)+RETURN+%3Fx", "", ""),
    ("POST /db/neo4j/query/v2", JSON, r#"{"statement": "RETURN 1"}"#),
    ("POST /db/neo4j/query/v2/tx", JSON, r#"{"statement": "RETURN 1"}"#),
    ("POST /db/neo4j/tx", JSON, r#"{"statements": [{"statement": "RETURN 1"}]}"#),
    ("GET /queries", "", ""),
    ("GET /metrics", "", ""),
];

const WRITES: &[Route] = &[
    ("POST /sparql", UPDATE, "INSERT DATA { :s :p 2 }"),
    ("POST /update", FORM, "update=CLEAR+ALL"),
    ("POST /query", UPDATE, "CREATE GRAPH :g"),
    ("PUT /store/g", TURTLE, "<a:s> <a:p> 3 ."),
    ("POST /store?default", TURTLE, "<a:s> <a:p> 4 ."),
    ("DELETE /store", "", ""),
    ("POST /dgql", "text/plain", "INSERT (s)-[p]->(5)"),
    ("POST /console/query", JSON, r#"{"query": "INSERT (s)-[p]->(6)"}"#),
    ("POST /console/query", JSON, r#"{"query": "INSERT DATA { :s :p 7 }"}"#),
    ("POST /console/query", JSON, r#"{"query": "CREATE ()"}"#),
    ("POST /db/neo4j/query/v2", JSON, r#"{"statement": "CREATE ()"}"#),
    ("POST /db/neo4j/query/v2", JSON, r#"{"statement": "PROFILE CALL { MERGE (:A) }"}"#),
    ("POST /db/neo4j/query/v2", JSON, r#"{"statement": "CREATE INDEX FOR (a:A) ON (a.k)"}"#),
    ("POST /db/neo4j/tx/commit", JSON, r#"{"statements": [{"statement": "CREATE ()"}]}"#),
    ("POST /db/neo4j/query/v2/tx", JSON, r#"{"statement": "FOREACH (k IN [1] | CREATE ())"}"#),
];

/// These name nothing that exists, which a stranger must not learn either.
const MISSES: &[Route] = &[
    ("DELETE /queries/99999", "", ""),
    ("GET /store/missing", "", ""),
    ("DELETE /db/neo4j/tx/1", "", ""),
    ("POST /db/neo4j/query/v2/tx/1/commit", "", ""),
    ("GET /health/../metrics", "", ""),
    ("GET /console/object?key=missing", "", ""),
    ("GET /console/static/missing.js", "", ""),
    ("GET /console/static/../schema", "", ""),
    ("GET /nothing", "", ""),
];

/// A server with Bolt, of a database that has one triple.
fn start(folder: &Folder, flags: &[&str], variables: &[(&str, &str)]) -> Server {
    folder.file("one.ttl", "<urn:triskel:s> <urn:triskel:p> 1 .");
    assert_eq!(command_line::run(folder, &["import", "db", "one.ttl"], "").0, 0);
    Server::start_with(folder, &[&["db", "--bolt", "127.0.0.1:0"], flags].concat(), variables)
}

#[track_caller]
fn check_unchanged(folder: &Folder) {
    let database = triskel::Database::open_read_only(folder.path("db")).unwrap();
    let size = database.statistics().unwrap();
    assert_eq!((size.edges, size.logged_rows), (1, 0));
}

fn check_all_refused(server: &Server, headers: &str, status: u16, text: &str) {
    let routes = [OPEN, READS, WRITES, MISSES].concat().into_iter();
    for (target, media_type, body) in
        routes.filter(|route| !OPEN.contains(route) || !headers.is_empty())
    {
        let response = server.connect_with(headers).ask(target, [media_type, ""], body);
        assert_eq!(response.headers.contains_key("www-authenticate"), status == 401, "{target}");
        assert!(!response.headers.contains_key("access-control-allow-origin"), "{target}");
        check(response, status, text);
    }
    check(server.connect_with(headers).ask("GET /health", ["", ""], ""), 200, "ok");
}

fn check_all_served(server: &Server, headers: &str, routes: &[Route]) {
    for (target, media_type, body) in routes {
        let response = server.connect_with(headers).ask(target, [media_type, ""], body);
        assert!(response.status / 100 == 2 && !response.body.contains("Error"), "{response:?}");
    }
}

#[test]
fn a_password_guards_every_route_with_data() {
    let folder = Folder::new();
    let server = start(&folder, &[], &[("TRISKEL_PASSWORD", "secret")]);
    check_all_refused(&server, "", 401, "password");
    for (target, ..) in OPEN {
        assert_eq!(server.connect().ask(target, ["", "text/html"], "").status, 200, "{target}");
    }
    for (headers, is_told) in [("", false), ("Authorization: Bearer secret", true)] {
        let document = server.connect_with(headers).ask("GET /", ["", ""], "").json();
        let told = ["neo4j_version", "bolt_direct", "triskel_version"]
            .map(|key| document[key].is_string());
        assert_eq!(told, [true, is_told, is_told]);
    }
    for wrong in [
        "Basic b3RoZXI6c2VjcmV0",
        "Basic bmVvNGo6c2VjcmU=",
        "Basic bmVvNGo6",
        "Digest bmVvNGo6c2VjcmV0",
        "Bearer secretsecret",
        "Bearer secre",
        "Bearer ",
    ] {
        for target in ["GET /", "GET /store"] {
            let mut client = server.connect_with(&format!("Authorization: {wrong}"));
            check(client.ask(target, ["", ""], ""), 401, "password");
        }
    }
    check_unchanged(&folder);
    for right in ["Basic bmVvNGo6c2VjcmV0", "Bearer secret", "bearer c2VjcmV0"] {
        check_all_served(&server, &format!("Authorization: {right}\nHost: any.test"), READS);
    }
    check_all_served(&server, "Authorization: Bearer secret", WRITES);
}

#[test]
fn a_password_guards_bolt() {
    let folder = Folder::new();
    let server = start(&folder, &[], &[("TRISKEL_PASSWORD", "secret")]);
    let token = |tag, [scheme, user, password]: [&str; 3]| {
        bolt::message(tag, &[["scheme", scheme], ["principal", user], ["credentials", password]])
    };
    let connect = |minor| {
        let mut bolt = Bolt::over(TcpStream::connect(&server.bolt).unwrap(), minor);
        assert!(minor == 0 || bolt.ask(&[HELLO], 1) == [SUCCESS]);
        bolt
    };
    let write = bolt::run("CREATE ()");
    // The credentials come with HELLO in 5.0, and with LOGON after that.
    for (minor, tag) in [(0, 0x01), (4, 0x6A)] {
        for first in [
            bolt::message(tag, &[]),
            token(tag, ["basic", "neo4j", "wrong"]),
            token(tag, ["basic", "other", "secret"]),
            token(tag, ["bearer", "", ""]),
            token(tag, ["none", "", ""]),
            token(tag, ["basic", "neo4j", &"x".repeat(100_000)]),
            write.clone(),
            BEGIN.to_vec(),
            RESET.to_vec(),
        ] {
            assert_eq!(connect(minor).ask(&[&first, &write], 2), [FAILURE]);
        }
        let mut bolt = connect(minor);
        assert_eq!(bolt.ask(&[&token(tag, ["basic", "neo4j", "secret"])], 1), [SUCCESS]);
        bolt.check_alive();
    }
    let mut bolt = connect(4);
    assert_eq!(bolt.ask(&[&token(0x6A, ["bearer", "", "secret"]), b"\xB0\x6B"], 2), [SUCCESS; 2]);
    assert_eq!(bolt.ask(&[&write], 2), [FAILURE]);
    check_unchanged(&folder);
}

#[test]
fn read_only_holds_for_every_language_and_route() {
    let folder = Folder::new();
    let server = start(&folder, &["--read-only", "--allow-host", "graph.test"], &[]);
    check_all_served(&server, "", READS);
    for (target, media_type, body) in WRITES {
        let response = server.connect().ask(target, [media_type, ""], body);
        let is_forbidden = response.status == 403 || response.body.contains("AccessMode");
        assert!(is_forbidden && response.body.contains("--read-only"), "{response:?}");
    }
    let mut bolt = Bolt::logged_on(&server);
    bolt.check_failure("MATCH (n) DETACH DELETE n", "--read-only");
    assert_eq!(bolt.ask(&[BEGIN], 1), [SUCCESS]);
    bolt.check_failure("CREATE CONSTRAINT FOR (a:A) REQUIRE a.k IS UNIQUE", "--read-only");
    bolt.check_alive();
    check_unchanged(&folder);

    for public in ["Host: graph.test", "X-Forwarded-For: 192.0.2.1"] {
        let mut client = server.connect_with(public);
        check(client.ask("POST /sparql", [QUERY, ""], "ASK {}"), 200, "true");
        check(client.ask("GET /queries", ["", ""], ""), 403, "own machine");
        check(client.ask("DELETE /queries/1", ["", ""], ""), 403, "own machine");
    }
}

#[test]
fn a_page_of_another_site_can_neither_read_nor_write() {
    let folder = Folder::new();
    let server = start(&folder, &["--cors", "https://friend.test"], &[]);
    for stranger in [
        "Origin: https://stranger.test",
        "Origin: null",
        "Origin: http://localhost:1",
        "Sec-Fetch-Site: cross-site\nSec-Fetch-Dest: script",
        "Sec-Fetch-Site: same-site\nSec-Fetch-Dest: iframe",
    ] {
        check_all_refused(&server, stranger, 403, "--cors");
    }
    for rebound in ["Host: stranger.test:7878", "Host: stranger.test\nOrigin: http://stranger.test"]
    {
        check_all_refused(&server, rebound, 403, "--allow-host");
    }
    let mut client = server.connect();
    check(client.ask("GET /sparql?update=CLEAR+ALL", ["", ""], ""), 400, "POST");
    check(client.ask("GET /dgql?query=INSERT+(s)-[p]-%3E(4)", ["", ""], ""), 403, "use POST");
    check_unchanged(&folder);

    check_all_served(&server, "Sec-Fetch-Site: cross-site\nSec-Fetch-Dest: document", READS);
    check_all_served(&server, "Origin: http://localhost\nSec-Fetch-Site: same-origin", READS);
    let friend = "Origin: https://friend.test\nSec-Fetch-Site: cross-site";
    let response = server.connect_with(friend).ask("OPTIONS /store", ["", ""], "");
    assert_eq!(response.headers["access-control-allow-origin"], "https://friend.test");
    check_all_served(&server, friend, WRITES);
}

/// The address is refused before anything listens on it.
#[test]
fn other_machines_need_a_guard() {
    let folder = Folder::new();
    for flags in
        [["--bind", "0.0.0.0:0", "--bolt=127.0.0.1:0"], ["--bind", "127.0.0.1:0", "--bolt=[::]:0"]]
    {
        let (status, _, message) =
            command_line::run(&folder, &[&["serve", "db"], &flags[..]].concat(), "");
        assert!(status == 2 && message.contains("--open-to-all"), "{message}");
    }
    assert!(folder.list(".").is_empty());

    let guards: [fn(&mut triskel::ServerOptions); 3] = [
        |options| options.password = Some("secret".into()),
        |options| options.read_only = true,
        |options| options.open_to_all = true,
    ];
    for guard in guards {
        let (mut options, address) = (triskel::ServerOptions::default(), ([0, 0, 0, 0], 1).into());
        assert!(options.check_address(address).is_err());
        guard(&mut options);
        assert!(options.check_address(address).is_ok());
    }
}

#[test]
fn tls_for_http_and_bolt() {
    let (folder, made) =
        (Folder::new(), rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());
    folder.file("cert.pem", &made.cert.pem());
    folder.file("key.pem", &made.signing_key.serialize_pem());
    folder.file("other.pem", &rcgen::KeyPair::generate().unwrap().serialize_pem());
    for (certificate, key, text) in [
        ("key.pem", "key.pem", "cannot read a certificate in PEM from key.pem"),
        ("cert.pem", "missing.pem", "cannot read a private key in PEM from missing.pem"),
        ("cert.pem", "other.pem", "cannot use other.pem with cert.pem"),
    ] {
        let arguments =
            ["serve", "db", "--bind=127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key];
        let (status, _, message) = command_line::run(&folder, &arguments, "");
        assert!(status == 2 && message.contains(text), "{message}");
    }

    let server = start(&folder, &["--tls-cert", "cert.pem", "--tls-key", "key.pem"], &[]);
    let mut roots = rustls::RootCertStore::empty();
    roots.add(made.cert.der().clone()).unwrap();
    #[allow(deprecated, reason = "ring is what the server has")]
    let config = Arc::new(
        rustls::ClientConfig::builder().with_root_certificates(roots).with_no_client_auth(),
    );
    let connect = |address: &str| {
        let client = rustls::ClientConnection::new(config.clone(), "localhost".try_into().unwrap());
        rustls::StreamOwned::new(client.unwrap(), TcpStream::connect(address).unwrap())
    };
    // A client that never finishes its handshake holds up nobody, and one without TLS gets no answer.
    let (_silent, mut plain) = (server.connect(), server.connect());
    plain.send("GET /health", ["", ""], "");
    let mut bytes = Vec::new();
    let _ = plain.0.read_to_end(&mut bytes);
    assert!(!bytes.starts_with(b"HTTP"));

    let (mut stream, mut response) = (connect(&server.address), String::new());
    stream.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    assert!(
        response.contains("\"https://localhost/db/") && response.contains("neo4j+s://"),
        "{response}"
    );
    let mut bolt = Bolt::over(connect(&server.bolt), 0);
    assert_eq!(bolt.ask(&[HELLO], 1), [SUCCESS]);
    bolt.check_alive();
}

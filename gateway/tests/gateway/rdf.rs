//! RDF in and out: exports, graph answers, datasets and the Graph Store Protocol.

use std::io::Write;

use crate::client::{QUERY, Server, TSV, TURTLE, UPDATE, check};
use crate::{Folder, command_line};

/// What every syntax can hold.
const TRIPLES: &str = r#"<a:s> <http://e.test/p> "+1"^^<http://www.w3.org/2001/XMLSchema#int> .
<a:s> <http://e.test/p> "<&>\"\\\r\n\t é😀"@en-gb .
<a:s> <http://e.test/p> "1.50"^^<http://www.w3.org/2001/XMLSchema#decimal> .
<a:s> <http://e.test/p> "x"@ar--rtl .
<a:s> <http://e.test/q> " " .
<a:s> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e.test/C> .
"#;

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn an_export_reads_back_the_same_in_every_syntax() {
    let folder = Folder::new();
    let run = |arguments: &[&str]| {
        let (status, output, message) = command_line::run(&folder, arguments, "");
        assert_eq!(status, 0, "{arguments:?}: {message}");
        output
    };
    let nested = "<a:r> <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( <a:s> <http://e.test/q> \" \" )>> .\n";
    let quad = "<a:s> <a:p> <a:o> <a:g> .\n";
    for (data, names) in [
        (TRIPLES.to_owned() + nested, ["a.nt", "a.ttl.gz", "a.rdf"]),
        (TRIPLES.to_owned() + quad, ["a.nq", "a.trig", "a.jsonld"]),
    ] {
        folder.file("data.nq", &data);
        for name in names {
            run(&["export", "data.nq", name]);
            assert_eq!(sorted(&run(&["export", name])), sorted(&data), "{name}");
        }
    }
    command_line::check(&folder, &["export", "data.nq", "b.ttl"], 1, "", "has named graphs");
    assert!(folder.list(".").iter().all(|name| name.starts_with("a.") || name == "data.nq"));

    run(&["import", "db", "a.nt", "--graph", "a:h"]);
    assert_eq!(run(&["export", "db", "--graph", "default"]), "");
    assert_eq!(run(&["export", "db", "--graph", "a:h", "--format", "nt"]).lines().count(), 7);
    let construct = ["query", "db", "CONSTRUCT WHERE { ?s a ?c }", "--union-default-graph"];
    assert_eq!(run(&construct), "<a:s> a <http://e.test/C> .\n");

    folder.file("values.qm", "1->a :p\na->1 :p");
    let kept = "@prefix : <urn:triskel:> .\n:a :p 1 .\n";
    command_line::check(&folder, &["export", "values.qm", "--format", "ttl"], 0, kept, "left out");
}

#[test]
fn graphs_are_put_read_queried_and_deleted() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    let lines = ["", "application/n-triples"];
    check(client.ask("GET /store?graph=a:g", lines, ""), 404, "no such graph");
    check(client.ask("PUT /store?graph=a:g", [TURTLE, ""], "<a:s> <a:p> 0 ."), 201, "");
    check(client.ask("PUT /store?graph=a:g", [TURTLE, ""], "<a:s> <a:p> 1 ."), 204, "");
    check(
        client.ask("PUT /store?graph=a:g", [TURTLE, ""], "<a:s> <a:p> 9 .\n<a:s>"),
        400,
        "upload:2",
    );
    check(
        client.ask("PUT /store?graph=a:g", ["application/trig", ""], "<a:h> { [] a [] }"),
        400,
        "named graph",
    );
    check(client.ask("PUT /store/h", [TURTLE, ""], "<a:s> <a:p> 2, <#it> ."), 201, "");
    check(client.ask("POST /store?default", ["", ""], "<a:s> <a:p> 3 ."), 204, "");
    check(client.ask("GET /store?graph=http://localhost/store/h", lines, ""), 200, "store/h#it>");
    let created = client.ask("POST /store", [TURTLE, ""], "<a:s> <a:q> <a:o> .");
    let path = created.headers["location"].strip_prefix("http://localhost").unwrap();
    check(client.ask(&format!("GET {path}"), lines, ""), 200, "<a:s> <a:q> <a:o> .\n");
    check(client.ask("GET /store", ["", ""], ""), 200, "<a:g> .\n");
    check(client.ask("GET /store", ["", TURTLE], ""), 406, "application/n-quads");

    let sum = "SELECT (SUM(?o) AS ?n) { ?s ?p ?o FILTER isNumeric(?o) }";
    let both = "POST /sparql?default-graph-uri=a:g&default-graph-uri=http://localhost/store/h";
    check(client.ask(both, [QUERY, TSV], sum), 200, "\n3\n");
    let using = "POST /update?using-graph-uri=a:g";
    check(client.ask(using, [UPDATE, ""], "INSERT { ?s ?p ?o } WHERE { ?s ?p ?o }"), 204, "");
    assert_eq!(client.select(sum), "4");
    for (accept, text) in [("", "<a:s> <a:p> "), ("application/ld+json", "\"@id\":\"a:s\"")] {
        check(client.ask("POST /sparql", [QUERY, accept], "DESCRIBE <a:s>"), 200, text);
    }
    check(client.ask("GET /sparql", ["", ""], ""), 200, "sd:endpoint <http://localhost/sparql>");

    for target in
        ["DELETE /store?grpah=a:g", "DELETE /store?graph=", "GET /store?default&graph=a:g"]
    {
        check(client.ask(target, ["", ""], ""), 400, "graph");
    }
    check(client.ask("DELETE /store?graph=a:g", ["", ""], ""), 204, "");
    check(client.ask("DELETE /store?graph=a:g", ["", ""], ""), 404, "");
    check(
        client.ask("PUT /store", ["application/n-quads", ""], "<a:s> <a:p> <a:o> <a:k> ."),
        204,
        "",
    );
    assert_eq!(client.ask("GET /store", ["", ""], "").body, "<a:s> <a:p> <a:o> <a:k> .\n");
    check(client.ask("PUT /store?default", ["image/png", ""], ""), 415, "text/turtle");
}

#[test]
fn gzip_goes_both_ways() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let pack = |text: &str| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(text.as_bytes()).and_then(|()| packed.finish()).unwrap()
    };
    let data: String = (0..20_000).map(|n| format!("<a:subject{n}> <a:p> \"{n}\" .\n")).collect();
    let mut client = server.connect_with("Content-Encoding: gzip\nAccept-Encoding: br, gzip;q=0.5");
    check(client.ask("PUT /store?default", [TURTLE, ""], pack(&data)), 204, "");
    for (limit, rows) in [(50, 50), (50_000, 20_000)] {
        let query = pack(&format!("SELECT * {{ ?s ?p ?o }} LIMIT {limit}"));
        let response = client.ask("POST /sparql", [QUERY, TSV], query);
        assert_eq!(response.headers["content-encoding"], "gzip");
        assert!(response.is_complete && response.body.lines().count() == rows + 1);
    }
    check(
        client.ask("POST /update", [UPDATE, ""], pack("INSERT DATA { <z:s> <a:p> '\\u0001' }")),
        204,
        "",
    );
    let late_failure = pack("SELECT * { ?s ?p ?o } ORDER BY ?s");
    let response = client.ask("POST /sparql", [QUERY, "application/xml"], late_failure);
    assert!(response.status == 200 && !response.is_complete && response.body.contains("cut off"));
}

#[test]
fn an_upload_that_is_cut_short_adds_nothing() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    let request = "PUT /store?default HTTP/1.1\r\nContent-Length: 99\r\n\r\n<a:s> <a:p> 1 .\n";
    client.0.get_mut().write_all(request.as_bytes()).unwrap();
    client.0.get_mut().shutdown(std::net::Shutdown::Write).unwrap();
    std::io::copy(&mut client.0, &mut std::io::sink()).unwrap();
    assert_eq!(server.connect().select("SELECT * { ?s ?p ?o }"), "");
}

#[cfg(target_os = "linux")]
#[test]
fn an_upload_is_not_held_in_memory() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let line = |n| format!("<a:s> <a:p> {n} . # {}\n", "-".repeat(10_000));
    let data: String = (0..15_000).map(line).collect();
    check(server.connect().ask("POST /store?default", [TURTLE, ""], &data), 204, "");
    assert_eq!(server.connect().select("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"), "15000");
    let peak = server.peak_memory();
    assert!(peak < data.len() * 2 / 3, "{peak} bytes");
}

#[test]
fn the_endpoint_with_a_graph_and_no_query_is_the_graph_store() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let (mut client, triples) = (server.connect(), "application/n-triples");
    check(client.ask("GET /sparql?graph=a:g", ["", ""], ""), 404, "no such graph");
    check(client.ask("PUT /sparql?graph=a:g", [triples, ""], "<a:s> <a:p> <a:o> ."), 201, "");
    check(client.ask("POST /sparql?default", [triples, ""], "<a:s> <a:p> <a:d> ."), 204, "");
    for (target, object) in [("GET /sparql?graph=a:g", "o"), ("GET /db/neo4j/sparql?default", "d")]
    {
        assert_eq!(
            client.ask(target, ["", triples], "").body,
            format!("<a:s> <a:p> <a:{object}> .\n")
        );
    }
    check(client.ask("GET /sparql?graph=a:g&query=ASK%7B%7D", ["", ""], ""), 200, "true");
    check(client.ask("DELETE /sparql?graph=a:g", ["", ""], ""), 204, "");
    check(client.ask("DELETE /sparql", ["", ""], ""), 405, "");
    check(client.ask("GET /sparql", ["", ""], ""), 200, "sd:Service");
}

#[test]
fn groupings_that_jena_takes_are_answered() {
    let folder = Folder::new();
    folder.file("a.ttl", "<a:s> <a:p> 1, 2 . <a:t> <a:p> 3 .");
    let server = Server::start(&folder, &["a.ttl"]);
    let mut client = server.connect();
    for (query, answer) in [
        ("ASK { VALUES ?x { 1 2 } } HAVING (COUNT(*) = 2)", "true"),
        ("ASK WHERE { VALUES ?x { 1 2 } } HAVING (COUNT(*) = 3)", "false"),
        ("ASK { ?s ?p ?o } GROUP BY ?s HAVING (SUM(?o) = 3 && COUNT(*) = 1) LIMIT 1", "true"),
        ("ASK { ?s ?p ?o } GROUP BY (?s) VALUES ?s { <a:u> }", "false"),
        ("SELECT ?o $o { <a:t> ?p ?o }", "?o\n3"),
        ("SELECT * { SELECT DISTINCT ?s ?o ?s { ?s ?p ?o FILTER(?o = 3) } }", "?s\t?o\n<a:t>\t3"),
        (
            "SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s ?n ORDER BY ?n",
            "?s\t?n\n<a:t>\t1\n<a:s>\t2",
        ),
        ("SELECT (COUNT(*) AS ?n) { ?s ?p 4 } GROUP BY ?n", "?n"),
        (
            "CONSTRUCT { ?k <a:q> ?p } { ?s ?p ?o } GROUP BY (?s AS ?k) (?p) HAVING (COUNT(*) = 2)",
            "<a:s> <a:q> <a:p> .",
        ),
        (
            "DESCRIBE ?s ?s { ?s ?p ?o } GROUP BY ?s HAVING (MIN(?o) = 3)",
            "<a:t> <a:p> \"3\"^^<http://www.w3.org/2001/XMLSchema#integer> .",
        ),
    ] {
        let accept = "text/tab-separated-values, application/n-triples";
        let response = client.ask("POST /sparql", [crate::client::QUERY, accept], query);
        assert_eq!(response.body.trim_end(), answer, "{query}");
    }
    for query in
        ["SELECT (COUNT(*) AS ?o) { ?s ?p ?o } GROUP BY ?o", "SELECT (1 AS ?n) {} GROUP BY ?n"]
    {
        assert_eq!(client.ask("POST /sparql", [crate::client::QUERY, ""], query).status, 400);
    }
}

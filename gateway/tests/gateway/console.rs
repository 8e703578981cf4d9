//! The console's page and its routes. `checks/test_console*.py` have what a browser makes of them.

use serde_json::{Value as Json, json};

use crate::client::{JSON, Response, Server, check, eventually};
use crate::{BACHELET, ENDLESS, Folder, HUGE};

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

fn get(server: &Server, path: &str) -> Response {
    server.connect().ask(&format!("GET /console/{path}"), ["", ""], "")
}

fn post(server: &Server, route: &str, body: &Json) -> Response {
    server.connect().ask(&format!("POST /console/{route}"), [JSON, ""], body.to_string())
}

#[track_caller]
fn run(server: &Server, query: &str) -> Json {
    let response = post(server, "query", &json!({ "query": query }));
    assert_eq!(response.status, 200, "{query}: {response:?}");
    response.json()
}

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().unwrap().iter()
}

/// Each edge of a picture as the captions of its source, itself and its target, in order.
fn edges(picture: &Json) -> Vec<String> {
    let caption = |key: &Json| {
        let mut all = items(&picture["nodes"]).chain(items(&picture["edges"]));
        all.find(|object| object["key"] == *key).unwrap()["caption"].as_str().unwrap()
    };
    let line = |edge: &Json| ["source", "key", "target"].map(|end| caption(&edge[end])).join(" | ");
    let mut lines: Vec<_> = items(&picture["edges"]).map(line).collect();
    lines.sort();
    lines
}

#[test]
fn a_browser_gets_the_page_and_other_clients_the_discovery_document() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    for accept in ["", "*/*", JSON, "text/plain"] {
        check(server.connect().ask("GET /", ["", accept], ""), 200, "neo4j_version");
    }
    let pages = [(); 2].map(|()| server.connect().ask("GET /", ["", BROWSER], ""));
    let [policy, next] = pages.each_ref().map(|page| &page.headers["content-security-policy"]);
    assert!(policy.starts_with("default-src 'none';") && policy.contains("frame-ancestors 'none'"));
    assert!(!policy.contains("unsafe") && policy != next, "{policy}");
    assert_eq!(pages[0].headers["vary"], "Accept");
    assert!(pages[0].body.starts_with("<!doctype html>") && !pages[0].body.contains('{'));

    let tag = &get(&server, "static/console.css").headers["etag"];
    let mut again = server.connect_with(&format!("If-None-Match: {tag}"));
    again.send("GET /console/static/console.css", ["", ""], "");
    let mut status = String::new();
    std::io::BufRead::read_line(&mut again.0, &mut status).unwrap();
    assert!(status.contains("304"), "{status}");
    check(get(&server, "static/..%2F..%2FCargo.toml"), 404, "no such route");
}

#[test]
fn values_come_as_text_in_the_spelling_of_their_language() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let cypher =
        run(&server, "RETURN 9223372036854775807, 0.5, null, true, 'a,\"b', ['c', {d: 1}]");
    let expected = json!([
        ["number", "9223372036854775807"],
        ["number", "0.5"],
        null,
        ["literal", "true"],
        ["text", "a,\"b"],
        ["compound", "[\"c\", {d: 1}]"]
    ]);
    assert_eq!(cypher["rows"][0], expected);
    let sparql = "SELECT * { VALUES (?a ?b ?c ?d) { (rdf:type 'é'@es 1.50 <<( :s :p 'o' )>>) } }";
    let expected = json!([
        ["name", "rdf:type"],
        ["text", "é", "@es"],
        ["number", "1.50", "xsd:decimal"],
        ["compound", "<<( :s :p \"o\" )>>"]
    ]);
    assert_eq!(run(&server, sparql)["rows"][0], expected);
    assert_eq!(run(&server, "ASK {}")["rows"], json!([[["literal", "true"]]]));

    let summary = &run(&server, "MATCH (?x :humn) RETURN ?x")["summary"];
    assert_eq!((&summary["language"], &summary["total"]), (&json!("dgql"), &json!(0)));
    assert!(summary["warnings"][0].as_str().unwrap().contains("did you mean `human`"));
    run(&server, "INSERT DATA { :a rdfs:label 'a' }");
    let warning = &run(&server, "ASK { ?s rdfs:labl ?o }")["summary"]["warnings"][0];
    assert_eq!(warning, "the database has no predicate `rdfs:labl`; did you mean `rdfs:label`?");
}

#[test]
fn a_fault_has_its_place_in_bytes() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    let asked = json!({ "query": "RETURN 'é', nobody" });
    let (checked, ran) = (post(&server, "check", &asked).json(), post(&server, "query", &asked));
    assert_eq!((ran.status, &ran.json()["span"]), (400, &json!([13, 19])));
    assert_eq!(checked, json!({ "language": "cypher", "fault": ran.json() }));

    let write = post(&server, "check", &json!({ "query": "INSERT (a)-[b]->(c)" })).json();
    assert_eq!(write, json!({ "language": "dgql", "fault": null }));
    assert_eq!(server.metric("edges"), 0.0);
    for (route, body, text) in [
        ("query", json!({}), "query"),
        ("query", json!({ "query": "", "language": 1 }), "dgql, sparql or cypher"),
        ("query", json!({ "query": "RETURN 1", "mode": "fast" }), "mode"),
        ("download", json!({ "query": "RETURN 1", "format": "turtle" }), "no format"),
    ] {
        check(post(&server, route, &body), 400, text);
    }
    check(get(&server, "object?key=a&page=-1"), 400, "page");
    check(get(&server, "object?key=_e18446744073709551615"), 404, "object");
}

#[test]
fn the_limits_of_a_query_hold() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[folder.numbers().to_str().unwrap()]);
    let answer = run(&server, HUGE);
    assert_eq!(
        (items(&answer["rows"]).count(), &answer["summary"]["total"]),
        (10_000, &Json::Null)
    );
    assert_eq!(answer["summary"]["picture"]["isPartial"], true);
    let counted =
        post(&server, "query", &json!({ "query": "MATCH (n) RETURN 1", "mode": "count" }));
    assert_eq!(counted.json()["summary"]["total"], 20_000);
    let late = run(&server, "UNWIND range(1, 9000) AS n RETURN range(1, 20), 1 / (9000 - n)");
    assert!(late["summary"]["fault"]["message"].as_str().unwrap().contains("zero"));

    let mut client = server.connect();
    client.send("POST /console/query", [JSON, ""], json!({ "query": ENDLESS }).to_string());
    eventually(|| (server.metric("running_queries") == 1.0).then_some(()));
    drop(client);
    eventually(|| (server.metric("running_queries") == 0.0).then_some(()));
    assert_eq!(server.metric("queries_total{language=\"sparql\",outcome=\"cancelled\"}"), 1.0);

    let server = Server::start(&folder, &["numbers.qm", "--timeout", "0.2"]);
    check(post(&server, "query", &json!({ "query": ENDLESS })), 504, "message");
    check(post(&server, "download", &json!({ "query": ENDLESS, "format": "csv" })), 504, "message");
}

#[test]
fn a_write_runs_once_and_only_as_it_was_meant() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    let write = "UNWIND range(1, 10002) AS k CREATE (n {k: k}) RETURN k";
    let summary = &run(&server, write)["summary"];
    assert_eq!(summary["changes"], json!({ "nodes_created": 10_002, "properties_set": 10_002 }));
    assert_eq!(summary["files"]["csv"].as_str().unwrap().lines().count(), 10_003);
    assert_eq!(summary["total"], 10_002);

    let again = json!({ "query": write, "format": "csv", "mode": "count" });
    check(post(&server, "download", &again), 403, "not run again");
    check(post(&server, "query", &again), 403, "not run again");
    check(post(&server, "query", &json!({ "query": write, "mode": "explain" })), 200, "estimated");
    let ambiguous = "MATCH (Chile) DETACH DELETE Chile";
    check(post(&server, "query", &json!({ "query": ambiguous })), 400, "choose the language");
    assert_eq!(server.metric("nodes"), 10_010.0);

    let meant = post(&server, "query", &json!({ "query": ambiguous, "language": "dgql" })).json();
    assert_eq!(meant["summary"]["changes"]["nodes_deleted"], 1);
    let all = run(&server, "MATCH (n) DETACH DELETE n");
    assert_eq!(all["summary"]["changes"]["nodes_deleted"], 10_009);
}

#[test]
fn a_ticket_makes_its_write_once_and_tells_its_outcome() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[folder.numbers().to_str().unwrap()]);
    let with_ticket = |query: &str| {
        let ticket = post(&server, "ticket", &json!({ "query": query })).json();
        json!({ "query": query, "ticket": ticket })
    };
    assert!(with_ticket("RETURN 1")["ticket"].is_null());
    check(post(&server, "query", &json!({ "query": "CREATE ()", "ticket": null })), 403, "ticket");

    let short = with_ticket("CREATE (n) RETURN n");
    let replies = std::thread::scope(|scope| {
        let sent = [(); 4].map(|()| scope.spawn(|| post(&server, "query", &short).body));
        sent.map(|thread| thread.join().unwrap())
    });
    let outcome = post(&server, "outcome", &short).body;
    assert!(outcome.contains("nodes_created") && replies.iter().all(|reply| *reply == outcome));

    let long = with_ticket("CREATE () WITH 1 AS one UNWIND range(1, 9000) AS n RETURN n");
    assert_eq!(post(&server, "query", &long).json()["summary"]["total"], 9000);
    let again = &post(&server, "query", &long).json()["summary"];
    assert_eq!(again["changes"], json!({ "nodes_created": 1 }));
    assert!(again["warnings"][0].as_str().unwrap().contains("lost"));

    // Once the console has been told that nothing was written, nothing is.
    let late = with_ticket("CREATE ()");
    check(post(&server, "outcome", &late), 200, "null");
    check(post(&server, "query", &late), 400, "withdrawn");
    let endless = with_ticket(&format!("INSERT {{ :a :b 1 }} WHERE {{ {ENDLESS} }}"));
    let mut client = server.connect();
    client.send("POST /console/query", [JSON, ""], endless.to_string());
    eventually(|| (server.metric("running_queries") == 1.0).then_some(()));
    check(post(&server, "outcome", &endless), 200, "null");

    (0..256).for_each(|_| drop(with_ticket("CREATE ()")));
    for route in ["query", "outcome"] {
        check(post(&server, route, &short), 410, "no longer remembers");
    }
    assert_eq!(server.metric("nodes"), 20_002.0);
}

#[test]
fn a_spreadsheet_gets_no_formula() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    for (value, expected) in [
        ("'=1+1'", "'=1+1"),
        ("'+1+1'", "'+1+1"),
        ("'-1+1'", "'-1+1"),
        ("'-inf'", "'-inf"),
        ("'@SUM(A1)'", "'@SUM(A1)"),
        ("' =1'", "' =1"),
        ("'\\t1'", "'\t1"),
        ("'=\"a\",\\n=b'", "'=\"\"a\"\",\n=b"),
        ("'a;=1'", "a;=1"),
        ("-12", "-12"),
        ("-1.5", "-1.5"),
        ("1234567890123456", "'1234567890123456"),
        ("null", ""),
    ] {
        let query = format!("RETURN {value} AS `=a`, 'é' AS b");
        let file = post(&server, "download", &json!({ "query": query, "format": "spreadsheet" }));
        assert_eq!(file.body, format!("\u{FEFF}\"'=a\",\"b\"\r\n\"{expected}\",\"é\"\r\n"));
    }
    let long = "UNWIND range(1, 99999) AS n RETURN '=' + toString(n) AS n";
    let file = post(&server, "download", &json!({ "query": long, "format": "spreadsheet" })).body;
    assert!(file.lines().skip(1).eq((1..=99_999).map(|n| format!("\"'={n}\""))));
}

#[test]
fn every_language_gives_a_picture() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[BACHELET]);
    // SPARQL's names have a colon before them.
    let drawn = |query: &str| {
        let picture = run(&server, query)["summary"]["picture"].to_string();
        edges(&picture.replace("\":\":", "\":\"").parse().unwrap())
    };
    for query in [
        "MATCH (Ricardo)-[?e held]->(?o) RETURN ?e",
        "MATCH (Ricardo)=[?p held]=>(?o) RETURN ?p",
        "SELECT * { ?p :held ?o ; :name 'Ricardo Lagos' }",
        "SELECT ?r { :Ricardo :held ?o ~ ?r }",
        "MATCH p = ({name: 'Ricardo Lagos'})-[:held]->() RETURN {paths: [p]}",
    ] {
        let held = "Ricardo Lagos | held | President of Chile";
        assert_eq!(drawn(query), [held, "held | replacedBy | Michelle Bachelet"], "{query}");
    }
    // Alberto also has an edge to Michelle, but the row or the query names the type of hers.
    let father = "Michelle Bachelet | father | Alberto Bachelet";
    assert_eq!(drawn("SELECT * { ?s ?p ?o FILTER(?p = :father) }"), [father]);
    assert_eq!(drawn("SELECT ?f ?p { ?p :father ?f }"), [father]);
    let made = drawn("CONSTRUCT { ?x :father ?y . ?y :daughter ?x ; :n 1 } { ?x :father ?y }");
    let daughter = "Alberto Bachelet | daughter | Michelle Bachelet";
    assert_eq!(made, [daughter, "Alberto Bachelet | n | 1", father]);
    assert!(drawn("MATCH (p)-[:father]->(f) RETURN p.name, f.name").is_empty());
}

#[test]
fn neighbours_come_in_pages() {
    let folder = Folder::new();
    let spokes: String = (0..40).map(|n| format!("hub->n{n} :spoke\n")).collect();
    let chain: String = (1..30).map(|n| format!("{}->z :on\n", "@".repeat(n))).collect();
    let text = format!("hub :Hub size:40\nhub->\"a\" :note\n{spokes}x->y :on\n{chain}");
    let server = Server::start(&folder, &[folder.file("hub.qm", &text).to_str().unwrap()]);
    let pages = [0, 1, 2].map(|page| get(&server, &format!("object?key=hub&page={page}")).json());
    assert_eq!(pages.each_ref().map(|page| page["hasMore"] == true), [true, true, false]);
    let mut all: Vec<_> = pages.iter().flat_map(|page| edges(&page["picture"])).collect();
    all.sort();
    all.dedup();
    assert_eq!((all.len(), &pages[0]["labels"]), (40, &json!(["Hub"])));
    let expected = json!([
        { "key": "note", "values": [["text", "a"]], "count": 1 },
        { "key": "size", "values": [["number", "40"]], "count": 1 },
    ]);
    assert_eq!(pages[0]["properties"], expected);
    // However long a chain of edges on edges is, each edge that is drawn has both of its ends.
    assert!(edges(&get(&server, "object?key=z").json()["picture"]).len() >= 15);
}

#[test]
fn each_name_of_the_schema_is_spelled_so_that_it_matches() {
    let folder = Folder::new();
    let names = [
        "Person",
        "first name",
        "año",
        "漢字",
        "a`b",
        "a-b",
        "1st",
        "_a1",
        "all",
        "true",
        "match",
        "x::y",
        "rdfs::seeAlso",
        "rdfs::1",
        "rdfs::a.b",
        "<http://example.com/a#b>",
    ];
    let server = Server::start(&folder, &["db"]);
    for name in names.map(|name| format!("`{}`", name.replace('`', "``"))) {
        run(&server, &format!("CREATE (:{name} {{{name}: 1}})-[:{name}]->()"));
    }
    let schema = get(&server, "schema").json();
    for (kind, queries) in [
        ("labels", ["MATCH (?x :§) RETURN ?x", "SELECT ?x { ?x a § }", "MATCH (x:§) RETURN x"]),
        (
            "types",
            [
                "MATCH (?x)-[§]->(?y) RETURN ?x",
                "SELECT ?x { ?x § [] ; § 1 } LIMIT 1",
                "MATCH (x)-[:§]->() RETURN x",
            ],
        ),
        (
            "keys",
            [
                "MATCH (?x) WHERE ?x.§ = 1 RETURN ?x",
                "SELECT ?x { ?x § 1 }",
                "MATCH (x {§: 1}) RETURN x.§",
            ],
        ),
    ] {
        assert_eq!(items(&schema[kind]["entries"]).count(), names.len());
        for entry in items(&schema[kind]["entries"]) {
            assert!(names.iter().any(|name| entry["name"] == *name) && entry["count"] == 1);
            for (language, query) in ["dgql", "sparql", "cypher"].into_iter().zip(queries) {
                let query = query.replace('§', entry[language].as_str().unwrap());
                assert_eq!(run(&server, &query)["summary"]["total"], 1, "{query}");
            }
        }
    }
}

#[test]
fn the_schema_lists_the_commonest_names() {
    let folder = Folder::new();
    let rare: String = (0..1200).map(|n| format!("<a:s> <a:p{n}> 1 .\n")).collect();
    let text = rare + "<a:s> <a:z> <a:o>, <a:s> ; a <a:C> .";
    let server = Server::start(&folder, &[folder.file("wide.ttl", &text).to_str().unwrap()]);
    let schema = get(&server, "schema").json();
    let (types, first) = (&schema["types"], &schema["types"]["entries"][0]);
    assert_eq!((items(&types["entries"]).count(), &types["isPartial"]), (1000, &json!(true)));
    assert_eq!(
        [&first["name"], &first["count"], &first["betweenNodes"]],
        [&json!("<a:z>"), &json!(2), &json!(2)]
    );
    assert_eq!(schema["labels"]["entries"][0]["cypher"], "`<a:C>`");
}

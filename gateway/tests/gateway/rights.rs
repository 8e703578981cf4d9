//! Every route, Bolt message and kind of statement, against every role and no credentials.

use std::collections::BTreeSet;

use serde_json::json;
use triskel::Language;
use triskel::wire::{Request, Script};

use crate::bolt::{self, BEGIN, Bolt, COMMIT, FAILURE, PULL_ALL, RECORD, RESET, SUCCESS};
use crate::client::{Connection, FORM, JSON, QUERY, Response, TURTLE, UPDATE};
use crate::team::{OWNER, PASSWORD, Team};
use Need::*;
use Outcome::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Need {
    Nothing,
    /// To be let in.
    Entry,
    /// To be a user, with a password that need not be changed.
    Login,
    Read,
    Write,
    Admin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Served,
    Unauthorized,
    Forbidden,
}

/// Each client with what it has. `expired` is an `admin` who must change the password, and `denied` an `editor`
/// with another role that is denied access.
const CLIENTS: [(&str, &[Need]); 8] = [
    ("", &[]),
    ("expired", &[Entry]),
    ("nobody", &[Entry, Login]),
    ("denied", &[Entry, Login]),
    ("reader", &[Entry, Login, Read]),
    ("editor", &[Entry, Login, Read, Write]),
    ("admin", &[Entry, Login, Read, Write, Admin]),
    (OWNER, &[Entry, Login, Read, Write, Admin]),
];

/// A path as the server lists it, a request for it with its media type and body, what that needs, and its
/// status when it is served.
type Route = (&'static str, &'static str, &'static str, &'static str, Need, u16);

const STATEMENT: &str = r#"{"statement": "RETURN 1"}"#;
const ASK: &str = r#"{"query": "ASK {}", "format": "csv"}"#;
const FILES: &str = "multipart/form-data; boundary=b";
const FILE: &str = "--b\r\nContent-Disposition: form-data; name=\"f\"; filename=\"f.ttl\"\r\n\r\n\
                    <a:s> <a:p> 1 .\r\n--b--\r\n";

#[rustfmt::skip]
const ENDPOINT: [(&str, &str, &str, Need, u16); 8] = [
    ("GET ", "", "", Read, 200),
    ("GET ?query=ASK%7B%7D", "", "", Read, 200),
    ("GET ?default", "", "", Read, 200),
    ("POST ", QUERY, "ASK {}", Read, 200),
    ("POST ", FORM, "update=INSERT+DATA+%7B:s+:p+1%7D", Write, 204),
    ("POST ?default", TURTLE, "<a:s> <a:p> 1 .", Write, 204),
    ("PUT ?default", TURTLE, "<a:s> <a:p> 1 .", Write, 204),
    ("DELETE ?default", "", "", Write, 204),
];

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    ("/", "GET /", "", "", Nothing, 200),
    ("/health", "GET /health", "", "", Nothing, 200),
    ("/console/static/{file}", "GET /console/static/icon.svg", "", "", Nothing, 200),
    ("/console/session", "GET /console/session", "", "", Entry, 200),
    ("/metrics", "GET /metrics", "", "", Login, 200),
    ("/queries", "GET /queries", "", "", Login, 200),
    ("/queries", "DELETE /queries?id=0", "", "", Login, 404),
    ("/queries/{id}", "DELETE /queries/0", "", "", Login, 404),
    ("[/db/{name}]/store", "GET /store", "", "", Read, 200),
    ("[/db/{name}]/store", "POST /store?default", TURTLE, "<a:s> <a:p> 1 .", Write, 204),
    ("[/db/{name}]/store", "PUT /store?default", FILES, FILE, Write, 204),
    ("[/db/{name}]/store", "DELETE /store", "", "", Write, 204),
    ("[/db/{name}]/store/{*graph}", "GET /store/g", "", "", Read, 404),
    ("[/db/{name}]/store/{*graph}", "PUT /store/g", TURTLE, "<a:s> <a:p> 1 .", Write, 201),
    ("[/db/{name}]/store/{*graph}", "POST /store/g", TURTLE, "<a:s> <a:p> 2 .", Write, 204),
    ("[/db/{name}]/store/{*graph}", "DELETE /store/g", "", "", Write, 204),
    ("[/db/{name}]/dgql", "GET /dgql?query=MATCH+(%3Fx)+RETURN+%3Fx", "", "", Read, 200),
    ("[/db/{name}]/dgql", "POST /dgql", "text/plain", "INSERT (s)-[p]->(5)", Write, 200),
    ("[/db/{name}]/script", "POST /script", JSON, "\"Vocabulary\"", Read, 200),
    ("[/db/{name}]/script", "POST /script", JSON, "\"Begin\"", Entry, 200),
    ("/db/{name}/query/v2", "POST /query/v2", JSON, STATEMENT, Read, 202),
    ("/db/{name}/query/v2", "DELETE /query/v2", "", "", Entry, 404),
    ("/db/{name}/query/v2/{*transaction}", "POST /query/v2/tx", JSON, STATEMENT, Read, 202),
    ("/db/{name}/query/v2/{*transaction}", "POST /query/v2/tx/0/commit", "", "", Entry, 404),
    ("/db/{name}/query/v2/{*transaction}", "DELETE /query/v2/tx/0", "", "", Entry, 404),
    ("/db/{name}/tx", "POST /tx", JSON, r#"{"statements": [{"statement": "RETURN 1"}]}"#, Read, 201),
    ("/db/{name}/tx", "DELETE /tx", "", "", Entry, 404),
    ("/db/{name}/tx/{*transaction}", "POST /tx/0", "", "", Entry, 404),
    ("/db/{name}/tx/{*transaction}", "DELETE /tx/0", "", "", Entry, 404),
    ("[/db/{name}]/backup", "GET /backup", "", "", Admin, 200),
    ("[/db/{name}]/compact", "POST /compact", "", "", Admin, 200),
    ("[/db/{name}]/import", "POST /import", FILES, FILE, Admin, 200),
    ("[/db/{name}]/import/preview", "POST /import/preview", FILES, FILE, Admin, 200),
    ("[/db/{name}]/console/import", "POST /console/import", FILES, FILE, Admin, 200),
    ("[/db/{name}]/console/import/preview", "POST /console/import/preview", FILES, FILE, Admin, 200),
    ("[/db/{name}]/console/schema", "GET /console/schema", "", "", Read, 200),
    ("[/db/{name}]/console/object", "GET /console/object?key=missing", "", "", Read, 404),
    ("[/db/{name}]/console/search", "GET /console/search?text=a", "", "", Read, 200),
    // A lack of rights is the fault that it reports.
    ("[/db/{name}]/console/check", "POST /console/check", JSON, ASK, Entry, 200),
    ("[/db/{name}]/console/query", "POST /console/query", JSON, ASK, Read, 200),
    ("[/db/{name}]/console/ticket", "POST /console/ticket", JSON, ASK, Read, 200),
    ("[/db/{name}]/console/outcome", "POST /console/outcome", JSON, r#"{"ticket": ""}"#, Entry, 410),
    ("[/db/{name}]/console/download", "POST /console/download", JSON, ASK, Read, 200),
];

/// Each can run any number of times.
#[rustfmt::skip]
const STATEMENTS: &[(&str, Need)] = &[
    ("SELECT * { ?s ?p ?o }", Read),
    ("CONSTRUCT WHERE { ?s ?p ?o }", Read),
    ("INSERT DATA { :s :p 1 }", Write),
    ("DELETE WHERE { :s :q ?o }", Write),
    ("CREATE SILENT GRAPH :g", Write),
    ("COPY DEFAULT TO :g", Write),
    ("DROP SILENT GRAPH :g", Write),
    ("INSERT {} WHERE { ?s :none ?o . () call:db.create.setNodeVectorProperty (?s 'v' ?o) }", Write),
    ("ASK { (?a) call:dbms.users () }", Admin),
    ("MATCH (?x) RETURN ?x", Read),
    ("INSERT (s)-[p]->(2)", Write),
    ("MATCH (?x :None) DETACH DELETE ?x", Write),
    ("CALL dbms.roles() YIELD ?role RETURN ?role", Admin),
    ("MATCH (n) RETURN count(n)", Read),
    ("USE neo4j RETURN 1", Read),
    ("EXPLAIN CREATE ()", Read),
    ("SHOW INDEXES", Read),
    ("MERGE (:A)", Write),
    ("USE neo4j PROFILE CALL { MERGE (:A) }", Write),
    ("MATCH (n:None) FOREACH (k IN [1] | SET n.k = k)", Write),
    ("CALL dbms.components() YIELD name MERGE (:A)", Write),
    ("CREATE INDEX i IF NOT EXISTS FOR (a:A) ON (a.k)", Write),
    ("DROP CONSTRAINT c IF EXISTS", Write),
    ("MATCH (n:None) CALL db.create.setNodeVectorProperty(n, 'v', [1.0])", Write),
    ("MATCH (n:None) CALL db.create.setVectorProperty(n, 'v', [1.0]) YIELD node RETURN node", Write),
    ("MATCH ()-[r:NONE]->() CALL db.create.setRelationshipVectorProperty(r, 'v', [1.0])", Write),
    ("UNWIND [] AS n CALL db.index.vector.createNodeIndex(n, 'A', 'v', 1, 'cosine')", Write),
    ("CALL dbms.components()", Read),
    ("CALL dbms.functions() YIELD name RETURN count(*)", Read),
    ("CALL dbms.procedures() YIELD name RETURN count(*)", Read),
    ("CALL dbms.transactions()", Read),
    ("CALL dbms.terminateTransactions('neo4j-transaction-0')", Read),
    ("CALL dbms.databases()", Read),
    ("USE system CALL dbms.routing.getRoutingTable({})", Entry),
    ("CALL dbms.currentUser()", Read),
    ("CALL dbms.showCurrentUser()", Read),
    ("CALL dbms.userPrivileges()", Read),
    ("CALL dbms.roleMembers()", Admin),
    ("CALL dbms.privileges()", Admin),
    ("USE system SHOW TRANSACTIONS", Entry),
    ("USE system TERMINATE TRANSACTION 'neo4j-transaction-0'", Entry),
    ("SHOW DATABASES", Entry),
    ("SHOW HOME DATABASE", Entry),
    ("SHOW CURRENT USER", Entry),
    ("SHOW USER PRIVILEGES", Entry),
    ("SHOW USER other PRIVILEGES", Admin),
    ("EXPLAIN ALTER CURRENT USER SET PASSWORD FROM 'a' TO 'b'", Entry),
    ("SHOW USERS", Admin),
    ("SHOW ROLES", Admin),
    ("SHOW ROLES WITH USERS", Admin),
    ("SHOW PRIVILEGES", Admin),
    ("CREATE DATABASE spare IF NOT EXISTS", Admin),
    ("DROP DATABASE spare IF EXISTS", Admin),
    ("CREATE USER other IF NOT EXISTS SET PASSWORD 'x'", Admin),
    ("CREATE ROLE spare IF NOT EXISTS", Admin),
    ("ALTER USER other SET HOME DATABASE spare", Admin),
    ("GRANT ROLE spare TO other", Admin),
    ("REVOKE ROLE spare FROM other", Admin),
    ("GRANT ACCESS ON DATABASE * TO spare", Admin),
    ("DENY WRITE ON GRAPH neo4j TO spare", Admin),
    ("REVOKE WRITE ON GRAPH neo4j FROM spare", Admin),
    ("DROP ROLE spare IF EXISTS", Admin),
    ("DROP USER other IF EXISTS", Admin),
];

/// Each message that a client which is logged on may send, with what goes before it.
fn messages() -> Vec<(Vec<Vec<u8>>, Need)> {
    let read = || bolt::run("RETURN 1");
    let tables = b"\xB3\x66\xA0\x90\xA0".to_vec();
    let [discard, roll_back, telemetry, log_off] =
        [&b"\xB1\x2F\xA1\x81n\xFF"[..], b"\xB0\x13", b"\xB1\x54\x01", b"\xB0\x6B"].map(Vec::from);
    vec![
        (vec![read()], Read),
        (vec![read(), PULL_ALL.into()], Read),
        (vec![read(), discard], Read),
        (vec![BEGIN.into()], Entry),
        (vec![BEGIN.into(), COMMIT.into()], Entry),
        (vec![BEGIN.into(), roll_back], Entry),
        (vec![RESET.into()], Entry),
        (vec![tables], Entry),
        (vec![telemetry], Entry),
        (vec![log_off], Entry),
    ]
}

struct Client<'a> {
    team: &'a Team,
    name: &'a str,
    has: Vec<Need>,
}

/// Calls `check` for each client, on a server with `--public-read` and on one without.
fn cross(check: impl Fn(&Client)) {
    for flags in [&[][..], &["--public-read"]] {
        let team = &Team::start(flags);
        ["reader", "editor", "admin"].iter().for_each(|role| team.add_user(role, &[role]));
        team.administer("CREATE ROLE out; DENY ACCESS ON DATABASE neo4j TO out");
        team.add_user("nobody", &[]);
        team.add_user("denied", &["editor", "out"]);
        team.add_user("expired", &["admin"]);
        team.administer("ALTER USER expired SET PASSWORD CHANGE REQUIRED");
        for (name, own) in CLIENTS {
            let public =
                if flags.is_empty() || name == "expired" { &[][..] } else { &[Entry, Read] };
            check(&Client { team, name, has: [own, public, &[Nothing]].concat() });
        }
    }
}

fn outcome_of(text: &str) -> Outcome {
    match text.split_once("Neo.ClientError.Security.").map(|parts| parts.1) {
        Some(code) if code.starts_with("Unauthorized") => Unauthorized,
        Some(code) if code.starts_with("Forbidden") || code.starts_with("CredentialsExpired") => {
            Forbidden
        }
        _ => panic!("{text}"),
    }
}

impl Client<'_> {
    /// All that a refused request must leave as it is.
    fn state(&self) -> (Vec<u8>, Vec<String>, u64) {
        let (folder, page) =
            (&self.team.folder, self.team.http(OWNER).ask("GET /metrics", ["", ""], ""));
        let commits =
            page.body.lines().find_map(|line| line.strip_prefix("triskel_commits_total "));
        let users = std::fs::read(folder.path("all/system/users.json")).unwrap();
        (users, folder.list("all"), commits.unwrap().parse().unwrap())
    }

    /// `attempts` tells what each has come to.
    fn check(&self, need: Need, attempts: impl FnOnce(&dyn Fn(&str, Outcome))) {
        let expected = match self.name {
            _ if self.has.contains(&need) => Served,
            "" => Unauthorized,
            _ => Forbidden,
        };
        let before = (expected != Served).then(|| self.state());
        attempts(&|what, outcome| {
            assert_eq!(outcome, expected, "{:?}, {:?}: {what}", self.name, self.has)
        });
        assert!(before.is_none_or(|before| before == self.state()), "{}", self.name);
    }

    fn http(&self) -> Connection {
        self.team.http(self.name)
    }

    /// The outcome of some messages, each of which has one reply besides any records.
    fn over_bolt(&self, messages: &[Vec<u8>]) -> Outcome {
        let mut bolt: Bolt = match self.team.try_bolt(self.name, PASSWORD) {
            Ok(bolt) => bolt,
            Err(failure) => return outcome_of(&failure),
        };
        for message in messages {
            let mut tags = bolt.ask(&[message], 1);
            while tags == [RECORD] {
                tags = bolt.ask(&[], 1);
            }
            if tags != [SUCCESS] {
                return outcome_of(&bolt.last);
            }
        }
        Served
    }
}

#[track_caller]
fn judge(response: &Response, is_served: bool) -> Outcome {
    match response.status {
        401 => {
            assert!(response.headers.contains_key("www-authenticate"), "{response:?}");
            Unauthorized
        }
        403 => Forbidden,
        _ if is_served => Served,
        _ => panic!("{response:?}"),
    }
}

/// The rows of both tables, with their requests spelled out.
fn requests() -> Vec<(String, String, &'static str, &'static str, Need, u16)> {
    let mut all = Vec::new();
    for path in ["/sparql", "/sparql/", "/query", "/update"] {
        for (target, media_type, body, need, status) in ENDPOINT {
            let target = target.replacen(' ', &format!(" {path}"), 1);
            all.push((format!("[/db/{{name}}]{path}"), target, media_type, body, need, status));
        }
    }
    all.extend(ROUTES.iter().map(|it| (it.0.to_owned(), it.1.to_owned(), it.2, it.3, it.4, it.5)));
    let named = all.iter().filter(|row| row.0.contains("{name}")).cloned();
    let named =
        named.map(|row| (row.0, row.1.replacen(' ', " /db/neo4j", 1), row.2, row.3, row.4, row.5));
    let plain = all.iter().filter(|row| !row.0.starts_with("/db/")).cloned();
    plain.chain(named).collect()
}

#[test]
fn the_tables_have_every_route_method_message_and_procedure() {
    let (team, requests) = (Team::start(&[]), requests());
    let listing = team.http(OWNER).ask("GET /nothing", ["", ""], "").body;
    let listed = listing.trim_end().split_once("the routes are ").unwrap().1.split(", ");
    assert_eq!(BTreeSet::from_iter(listed), requests.iter().map(|row| &*row.0).collect());
    for (route, target, ..) in &requests {
        for method in ["GET ", "POST ", "PUT ", "DELETE ", "PATCH "] {
            if !requests.iter().any(|row| row.0 == *route && row.1.starts_with(method)) {
                let target = [method, target.split_once(' ').unwrap().1].concat();
                assert_eq!(team.http(OWNER).ask(&target, ["", ""], "").status, 405, "{target}");
            }
        }
    }

    // HELLO and LOGON are how each client gets in, and GOODBYE has no reply.
    let known = messages().into_iter().flat_map(|(all, _)| all).map(|message| message[1]);
    let (known, mut bolt) =
        (BTreeSet::from_iter(known.chain([0x01, 0x6A, 0x02])), team.bolt(OWNER));
    for tag in (0..=u8::MAX).filter(|tag| !known.contains(tag)) {
        assert_eq!(bolt.ask(&[&[0xB0, tag]], 1), [FAILURE]);
        assert!(bolt.last.contains("is unknown"), "{}", bolt.last);
        bolt.ask(&[RESET], 1);
    }

    let special = "USE neo4j SHOW PROCEDURES YIELD name, mode WHERE mode <> 'READ' OR name STARTS WITH 'dbms.'";
    for row in team.rows(OWNER, special).as_array().unwrap() {
        let name = row[0].as_str().unwrap();
        assert!(STATEMENTS.iter().any(|(text, _)| text.contains(name)), "{name}");
    }
}

#[test]
fn every_route_against_every_client() {
    cross(|client| {
        for (_, target, media_type, body, need, status) in requests() {
            client.check(need, |tell| {
                let response = client.http().ask(&target, [media_type, ""], body);
                tell(&target, judge(&response, response.status == status));
            });
        }
    });
}

#[test]
fn every_bolt_message_against_every_client() {
    cross(|client| {
        for (all, need) in messages() {
            client.check(need, |tell| tell(&format!("{all:x?}"), client.over_bolt(&all)));
        }
    });
}

/// The path, media type and body of each request that carries a statement.
fn carriers(text: &str) -> Vec<(&'static str, &'static str, String)> {
    let script = Script { text: text.into(), ..Default::default() };
    let mut all = vec![
        ("/console/query", JSON, json!({ "query": text }).to_string()),
        ("/script", JSON, json!(Request::Run(script.into(), None)).to_string()),
    ];
    let statement = json!({ "statement": text });
    let legacy = |count| json!({ "statements": vec![&statement; count] }).to_string();
    let is_query = ["SELECT", "ASK", "CONSTRUCT"].iter().any(|word| text.starts_with(word));
    all.extend(match Language::detect(text) {
        Language::Sparql => vec![("/sparql", if is_query { QUERY } else { UPDATE }, text.into())],
        Language::Dgql => vec![("/dgql", "text/plain", text.into())],
        _ => vec![
            ("/db/neo4j/query/v2", JSON, statement.to_string()),
            ("/db/neo4j/tx/commit", JSON, legacy(1)),
            ("/db/neo4j/tx/commit", JSON, legacy(2)),
        ],
    });
    all
}

#[test]
fn every_kind_of_statement_against_every_client() {
    let attempts = |client: &Client, text: &str, tell: &dyn Fn(&str, Outcome)| {
        for (path, media_type, body) in carriers(text) {
            let response = client.http().ask(&format!("POST {path}"), [media_type, ""], body);
            let faults = ["Neo.ClientError", "\"Failed\"", "\"fault\""];
            let is_served =
                response.status < 300 && !faults.iter().any(|it| response.body.contains(it));
            tell(&format!("{path} {text}"), judge(&response, is_served));
        }
        if Language::detect(text) == Language::Cypher {
            let all = [BEGIN.into(), bolt::run(text), PULL_ALL.into(), COMMIT.into()];
            [&all[1..3], &all].iter().for_each(|messages| tell(text, client.over_bolt(messages)));
        }
    };
    cross(|client| {
        for &(text, need) in STATEMENTS {
            client.check(need, |tell| attempts(client, text, tell));
        }
    });
}

//! Killed servers, interrupted imports and damaged files.

use std::time::Duration;

use serde_json::{Value as Json, json};
use triskel::{Database, Value};

use crate::client::{JSON, Server, TURTLE, UPDATE};
use crate::{BACHELET, Folder, command_line};

/// So many write with SPARQL, and so many after those with explicit transactions that conflict.
const WRITERS: usize = 3;
const SESSIONS: usize = 3;
/// The triples of a graph that one more writer keeps replacing, which brings on compactions.
const BULK: i64 = 3000;

/// A writer's nth request. Each one leaves its number behind in all that it writes.
fn request(writer: usize, n: i64) -> (&'static str, &'static str, String) {
    if writer < WRITERS {
        let text = format!(
            "INSERT DATA {{ :w{writer} :a {n} ; :b 'the string of {n}' . :t{writer}_{n} :c :w{writer} }} ;
             DELETE WHERE {{ :w{writer} :last ?n }} ; INSERT DATA {{ :w{writer} :last {n} }}"
        );
        return ("/update", UPDATE, text);
    }
    // Every third one is long enough to be an import and not a transaction.
    let padding =
        if n % 3 == 0 { format!("#{}\n", "-".repeat(1000)).repeat(1100) } else { String::new() };
    let triples: String = (0..BULK).map(|subject| format!("<a:{subject}> <a:n> {n} .\n")).collect();
    ("/store?graph=a:bulk", TURTLE, triples + &padding)
}

/// A session's nth transaction. Every other one adds to a total that all sessions share.
fn transact(agent: &ureq::Agent, address: &str, writer: usize, n: i64) -> Result<(), ureq::Error> {
    let send = |path: &str, statement: &str| {
        let body = json!({ "statement": statement, "parameters": {"w": writer, "n": n} });
        let request = agent.post(format!("http://{address}/db/neo4j/query/v2/tx{path}"));
        request.content_type(JSON).send(body.to_string())?.body_mut().read_to_string()
    };
    let entry = "CREATE (:Entry {writer: $w, text: 'entry ' + $n + ' of ' + $w, vector: [$w, $n]})";
    let begun = send("", entry)?;
    let begun: Json = serde_json::from_str(&begun).unwrap();
    let path = format!("/{}", begun["transaction"]["id"].as_str().unwrap());
    if n % 2 == 0 {
        send(&path, "MERGE (t:Total) SET t.sum = coalesce(t.sum, 0) + 1")?;
    }
    let last = "MERGE (s:Session {session: $w}) SET s.latest = $n, s.at = point({x: -$w, y: $n})
                CREATE (:Visit {at: point({x: 1000 * $w, y: $n})})";
    send(&format!("{path}/commit"), last).map(drop)
}

/// Writes until the server is gone, and returns the last number that it acknowledged.
fn write_on(address: &str, writer: usize, mut last: i64) -> i64 {
    let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
    let write = |n: i64| {
        let (path, media_type, body) = request(writer, n);
        let url = format!("http://{address}{path}");
        let request = if writer < WRITERS { agent.post(url) } else { agent.put(url) };
        request.content_type(media_type).send(body).map(drop)
    };
    loop {
        match if writer > WRITERS {
            transact(&agent, address, writer, last + 1)
        } else {
            write(last + 1)
        } {
            Err(ureq::Error::StatusCode(409)) if writer > WRITERS => {}
            Ok(()) => last += 1,
            Err(ureq::Error::StatusCode(status)) => panic!("a write was refused with {status}"),
            Err(_) => return last,
        }
    }
}

/// Replaces a long literal until the server is gone, which brings on compactions in the background.
fn fill_log(address: &str, round: usize) {
    let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
    let replace = |n: usize| {
        let text = format!("{round:>500}{n:>500}").repeat(1000);
        let request = agent.put(format!("http://{address}/store?graph=a:filler"));
        request
            .content_type("application/n-triples")
            .send(format!("<a:s> <a:p> \"{text}\"^^<a:long> ."))
    };
    (0..).map_while(|n| replace(n).ok()).for_each(drop);
}

/// The last number of each writer, of which every transaction up to that one must be whole.
fn whole_transactions(path: &std::path::Path) -> Vec<i64> {
    let db = Database::open_read_only(path).unwrap();
    let numbers = |query: &str| -> Vec<i64> {
        let values = db.sparql(query).unwrap().flat_map(|row| row.unwrap().into_values());
        values
            .map(|value| if let Value::Integer(n) = value { n } else { panic!("{value:?}") })
            .collect()
    };
    let mut lasts = Vec::new();
    for w in 0..WRITERS {
        let last = numbers(&format!("SELECT ?n {{ :w{w} :last ?n }}"));
        assert!(last.len() <= 1, "{last:?}");
        lasts.push(last.first().copied().unwrap_or(0));
        for pattern in [format!(":w{w} :a ?x"), format!(":w{w} :b ?x"), format!("?x :c :w{w}")] {
            assert_eq!(numbers(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}")), [lasts[w]]);
        }
    }
    match numbers("SELECT ?n (COUNT(*) AS ?c) { GRAPH <a:bulk> { ?s ?p ?n } } GROUP BY ?n")[..] {
        [] => lasts.push(0),
        [last, BULK] => lasts.push(last),
        ref mixed => panic!("{mixed:?}"),
    }
    for w in WRITERS + 1..=WRITERS + SESSIONS {
        let last = numbers(&format!("SELECT ?n {{ ?s :session {w} ; :latest ?n }}"));
        assert!(last.len() <= 1, "{last:?}");
        lasts.push(last.first().copied().unwrap_or(0));
        let entries = format!("SELECT (COUNT(DISTINCT ?t) AS ?n) {{ ?e :writer {w} ; :text ?t }}");
        assert_eq!(numbers(&entries), [lasts[w]]);
        for search in [
            format!("fulltext.queryNodes ('texts' '\"of {w}\"')"),
            format!("vector.queryNodes ('vectors' 1000000 '[{w}, 0]') . ?e :writer {w}"),
        ] {
            let found = format!("SELECT (COUNT(*) AS ?n) {{ (?e) call:db.index.{search} }}");
            assert_eq!(numbers(&found), [lasts[w]]);
        }
        // A session moves along one line, and leaves a visit at each step on another.
        let (x, last) = (1000 * w, lasts[w]);
        let heights = |condition: String| -> Vec<i64> {
            let query =
                format!("MATCH (n) WHERE {condition} RETURN toInteger(n.at.y) AS y ORDER BY y");
            let rows = db.cypher(&query).unwrap();
            rows.map(|row| row.unwrap().values()[0].as_i64().unwrap()).collect()
        };
        let line = format!("point({{x: -{w}, y: 0}}), point({{x: -{w}, y: 1e9}})");
        let moved = heights(format!("point.withinBBox(n.at, {line})"));
        assert_eq!(moved, Vec::from_iter((last > 0).then_some(last)));
        let near = heights(format!("point.distance(n.at, point({{x: {x}, y: {last}}})) < 99.5"));
        assert_eq!(near, Vec::from_iter((last - 99).max(1)..=last));
    }
    let total: i64 = lasts[WRITERS + 1..].iter().map(|last| last / 2).sum();
    assert_eq!(numbers("SELECT ?n { ?t :sum ?n }"), Vec::from_iter((total > 0).then_some(total)));
    lasts
}

/// `TRISKEL_KILL_ROUNDS` sets the number of rounds.
#[test]
fn a_killed_server_loses_no_acknowledged_write_and_leaves_none_half_made() {
    let rounds = std::env::var("TRISKEL_KILL_ROUNDS").map_or(5, |rounds| rounds.parse().unwrap());
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(9));
    let mut lasts = vec![0; WRITERS + 1 + SESSIONS];
    for index in [
        "FULLTEXT INDEX texts FOR (e:Entry) ON EACH [e.text]",
        "VECTOR INDEX vectors FOR (e:Entry) ON e.vector",
    ] {
        Database::open(folder.path("db")).unwrap().cypher(&format!("CREATE {index}")).unwrap();
    }
    let log = || folder.list("db").into_iter().find(|name| name.ends_with(".log"));
    let (mut last_log, mut compacted) = (None, 0);
    for round in 0..rounds {
        let mut server = Server::start(&folder, &["db"]);
        let (address, copy) = (server.address.clone(), format!("copy{round}"));
        server.connect().ask("GET /health", ["", ""], "");
        let acknowledged: Vec<i64> = std::thread::scope(|scope| {
            let address = &address;
            // The bulk writer holds the others up, and its imports empty the log, so it seldom writes.
            let writes = move |writer| writer != WRITERS || round % 8 == 1;
            let spawn = |(writer, &last)| {
                scope.spawn(
                    move || if writes(writer) { write_on(address, writer, last) } else { last },
                )
            };
            let writers: Vec<_> = lasts.iter().enumerate().map(spawn).collect();
            if round % 8 > 2 {
                scope.spawn(move || fill_log(address, round));
            }
            std::thread::sleep(Duration::from_millis(random.u64(..900)));
            let backup =
                (round % 4 == 1).then(|| command_line::run(&folder, &["backup", "db", &copy], ""));
            server.process.kill().unwrap();
            server.process.wait().unwrap();
            assert!(backup.as_ref().is_none_or(|backup| backup.0 == 0), "{backup:?}");
            writers.into_iter().map(|writer| writer.join().unwrap()).collect()
        });
        // In these rounds no import starts a new log.
        let is_new = std::mem::replace(&mut last_log, log()) != last_log;
        compacted += usize::from(is_new && round % 8 > 1);
        command_line::check(&folder, &["check", "db"], 0, "", "is ok");
        if folder.path(&copy).exists() {
            command_line::check(&folder, &["check", &copy], 0, "", "is ok");
            assert!(
                whole_transactions(&folder.path(&copy)).iter().zip(&lasts).all(|(a, b)| a >= b)
            );
            std::fs::remove_dir_all(folder.path(&copy)).unwrap();
        }
        lasts = whole_transactions(&folder.path("db"));
        // The one request that was under way may have been committed unheard.
        let is_kept =
            lasts.iter().zip(&acknowledged).all(|(last, heard)| (0..=1).contains(&(last - heard)));
        assert!(is_kept, "round {round}: {lasts:?} stored and {acknowledged:?} acknowledged");
    }
    println!("{rounds} rounds; the writers committed {lasts:?} transactions");
    println!("a compaction ended in {compacted} of the rounds without imports");
    assert!(lasts.iter().sum::<i64>() > 0);
}

#[test]
fn a_flipped_byte_is_an_error_that_names_the_file_and_never_a_wrong_answer() {
    let folder = Folder::new();
    let run = |arguments: &[&str]| command_line::run(&folder, arguments, "");
    run(&["import", "db", BACHELET]);
    (1..4).for_each(|n| _ = run(&["query", "db", &format!("INSERT DATA {{ :s :p {n} }}")]));
    let query = ["query", "db", "SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o", "--format", "tsv"];
    let (right, mut noticed) = (run(&query).1, 0);
    for name in folder.list("db") {
        let path = folder.path("db").join(&name);
        let bytes = std::fs::read(&path).unwrap();
        let places = [0, bytes.len() / 2, bytes.len() - 1];
        for place in places {
            let mut damaged = bytes.clone();
            damaged[place] ^= 0x10;
            std::fs::write(&path, damaged).unwrap();
            command_line::check(&folder, &["check", "db"], 1, "", &format!("{name} is corrupt"));
            match run(&query) {
                (0, answer, _) => assert_eq!(answer, right, "{name}"),
                (1, _, message) if message.contains(&format!("{name} is corrupt")) => noticed += 1,
                other => panic!("{name}: {other:?}"),
            }
        }
        std::fs::write(&path, bytes).unwrap();
    }
    assert!(noticed > 4);
}

#[cfg(unix)]
#[test]
fn an_interrupted_import_leaves_nothing_behind() {
    use std::io::Write;

    let folder = Folder::new();
    command_line::run(&folder, &["import", "old", BACHELET], "");
    let files = folder.list("old");
    let data: String =
        (0..30_000).map(|n| format!("<a:subject{n}> <a:p> \"value {n}\" .\n")).collect();
    for (database, signal) in [("new", "INT"), ("old", "TERM")] {
        let arguments = ["import", database, "-", "--format", "nt", "--memory", "1MB"];
        let mut import = command_line::triskel(&folder, &arguments).spawn().unwrap();
        let mut input = import.stdin.take().unwrap();
        (0..3).for_each(|_| input.write_all(data.as_bytes()).unwrap());
        crate::client::signal(&import, signal);
        let output = import.wait_with_output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(1) && message.contains("changed nothing"),
            "{message}"
        );
    }
    assert_eq!((folder.list("."), folder.list("old")), (vec!["old".to_owned()], files));
}

#[cfg(unix)]
#[test]
fn a_server_stops_cleanly_in_the_middle_of_a_write() {
    let folder = Folder::new();
    folder.numbers();
    command_line::run(&folder, &["import", "db", "numbers.qm"], "");
    let mut server = Server::start(&folder, &["db"]);
    let mut client = server.connect();
    client.ask("POST /update", [UPDATE, ""], "INSERT DATA { :s :p 1 }");
    let endless =
        crate::ENDLESS.replace("SELECT ?a", "INSERT DATA { :s :p 2 } ; DELETE { ?a :n ?b } WHERE");
    client.send("POST /update", [UPDATE, ""], endless);
    server.connect().ask("GET /health", ["", ""], "");
    crate::client::signal(&server.process, "INT");
    assert!(server.process.wait().unwrap().success());
    let query = ["query", "db", "SELECT ?v { :s :p ?v }", "--format", "tsv"];
    command_line::check(&folder, &query, 0, "?v\n1\n", "");
}

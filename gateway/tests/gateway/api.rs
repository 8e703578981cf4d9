//! The Rust API.

use std::time::Duration;

use triskel::{Answer, Database, ErrorKind, ImportOptions, Language, QueryOptions, Result, Value};

use crate::{BACHELET, ENDLESS, Folder};

fn open(folder: &Folder, file: impl AsRef<std::path::Path>) -> Database {
    Database::create(folder.path("db"), &[file], &ImportOptions::default()).unwrap().0
}

#[track_caller]
pub fn check(answer: Result<Answer>, expected: &[Value]) {
    let values: Vec<_> = answer.unwrap().flat_map(|row| row.unwrap().into_values()).collect();
    assert_eq!(values, expected);
}

/// The kind of the error that a query meets, whether it does so as it starts or as it runs.
pub fn failure(answer: Result<Answer>) -> ErrorKind {
    answer.and_then(Iterator::collect::<Result<Vec<_>>>).unwrap_err().kind()
}

#[test]
fn one_graph_answers_three_languages() {
    let folder = Folder::new();
    let db = open(&folder, BACHELET);
    let names = ["Ricardo Lagos".into(), "Sebastián Piñera".into()];
    let dgql = "SELECT ?p.name MATCH (Michelle)-[?e held]->(President), (?e)-[replaces]->(?p) ORDER BY ?p.name";
    check(db.dgql(dgql), &names);
    let sparql =
        "SELECT ?n { :Michelle :held :President {| :replaces ?p |} . ?p :name ?n } ORDER BY ?n";
    check(db.sparql(sparql), &names);
    let cypher = "MATCH ({name: 'Michelle Bachelet'})-[t:held]->(), (p:human) WHERE p = t.replaces \
                  RETURN p.name ORDER BY p.name";
    check(db.cypher(cypher), &names);
    check(db.sparql("ASK { :Michelle :father :Alberto }"), &[true.into()]);
    check(db.sparql("ASK { :Alberto :father :Michelle }"), &[false.into()]);
}

#[test]
fn parameters_go_in_and_rows_have_headings() {
    let folder = Folder::new();
    let mut options = QueryOptions::default();
    options.parameters.insert("n".to_owned(), 3.into());
    let text = "MATCH (p {children: $n}) RETURN p.name AS name";
    let row = open(&folder, BACHELET)
        .query(Language::Cypher, text, &options)
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!((row.get("name"), row.get("other")), (Some(&"Michelle Bachelet".into()), None));
}

#[test]
fn imports_add_up_and_persist_and_a_failed_one_changes_nothing() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    db.import(folder.file("a.ttl", "PREFIX p: <a:> p:s p:p 1 .")).unwrap();
    let before = db.sparql("SELECT ?o { p:s p:p ?o }");
    let summary = db.import(folder.file("b.ttl", "<a:s> <a:p> 1, 2 .")).unwrap();
    assert_eq!(summary.edges, 2);
    check(before, &[1.into()]);
    let error = db.import(folder.file("c.ttl", "<a:s> <a:p> 3 .\n<a:s> .")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
    drop(db);
    let db = Database::open_existing(folder.path("db")).unwrap();
    check(db.sparql("SELECT ?o { p:s p:p ?o } ORDER BY ?o"), &[1.into(), 2.into()]);
}

#[test]
fn errors_have_kinds() {
    let folder = Folder::new();
    let db = open(&folder, folder.numbers());
    let error = db.dgql("SELECT ?z\nMATCH (?x").unwrap_err();
    assert_eq!((error.kind(), error.position()), (ErrorKind::Syntax, Some((2, 10))));
    assert_eq!(failure(db.dgql("SELECT ?z MATCH (?x)")), ErrorKind::Semantic);
    assert_eq!(failure(db.cypher("RETURN $missing")), ErrorKind::MissingParameter);
    assert_eq!(failure(db.sparql("SELECT (<urn:f>(1) AS ?x) { }")), ErrorKind::Unsupported);
    assert_eq!(failure(db.sparql("ASK { SERVICE <urn:s> { ?s ?p ?o } }")), ErrorKind::Remote);
    assert_eq!(
        Database::open_existing(folder.path("none")).unwrap_err().kind(),
        ErrorKind::NotADatabase
    );

    let mut options = QueryOptions::default();
    options.timeout = Some(Duration::from_millis(50));
    assert_eq!(failure(db.query(Language::Sparql, ENDLESS, &options)), ErrorKind::Timeout);
    options.timeout = Some(Duration::MAX);
    let mut answer = db.query(Language::Sparql, ENDLESS, &options).unwrap();
    options.cancel.cancel();
    assert_eq!(answer.next().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(answer.next().is_none());
}

#[test]
fn corruption_is_a_kind_of_its_own() {
    let folder = Folder::new();
    drop(open(&folder, BACHELET));
    for entry in std::fs::read_dir(folder.path("db")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "tree") {
            let flipped: Vec<u8> = std::fs::read(&path).unwrap().iter().map(|byte| !byte).collect();
            std::fs::write(path, flipped).unwrap();
        }
    }
    let answer =
        Database::open(folder.path("db")).and_then(|db| db.sparql("SELECT * { ?s ?p ?o }"));
    assert_eq!(failure(answer), ErrorKind::Corrupt);
}

#[test]
fn a_script_is_stopped_while_it_is_cut_into_statements() {
    let folder = Folder::new();
    let (db, options) = (Database::open(folder.path("db")).unwrap(), QueryOptions::default());
    let empty = ";".repeat(10_000);
    let run = || db.script(Language::Cypher, &empty, &options, |_| Result::<()>::Ok(()));
    assert!(run().is_ok());
    options.cancel.cancel();
    assert_eq!(run().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_reader_finds_what_a_filter_of_all_triples_finds() {
    use triskel::Terms;

    let folder = Folder::new();
    let text = "a :L k:1\na->b :t\n@->c :u\na->\"x\" :t\nb->a :u\nb->5 :u\nc->b :t\n";
    let db = Database::open(folder.path("db")).unwrap();
    db.import(folder.file("g.qm", text)).unwrap();
    db.cypher("MATCH (b {`~id`: 'b'}) CREATE (b)-[:t]->(b)").unwrap();
    let mut graph = db.snapshot().reader();
    let all = graph.triples([Terms::ANY; 3], 0..99).unwrap();
    assert_eq!(all.len(), 7);
    assert_eq!(graph.triples([Terms::ANY; 3], 2..4).unwrap(), all[2..4]);
    let [a, b, t, label] = ["a", "b", "t", "L"].map(|name| graph.element(name).unwrap().unwrap());
    let ends = [Terms::ANY, Terms::NODES, Terms::EDGES, Terms::STRINGS, a.into(), b.into()];
    for (source, target) in ends.into_iter().flat_map(|source| ends.map(|end| (source, end))) {
        for pattern in [Terms::ANY, t.into()].map(|edge_type| [source, edge_type, target]) {
            let mut expected = all.clone();
            expected.retain(|triple| triple.iter().zip(pattern).all(|(id, terms)| id.is(terms)));
            let mut found = graph.triples(pattern, 0..99).unwrap();
            [&mut expected, &mut found].into_iter().for_each(|triples| triples.sort());
            assert_eq!(found, expected, "{pattern:?}");
            assert_eq!(graph.count_triples(pattern).unwrap(), expected.len() as u64);
        }
    }
    let edge = graph.edges_of([a, t, b], 0..9).unwrap()[0];
    assert_eq!(graph.triple_of(edge).unwrap(), Some([a, t, b]));
    assert_eq!(graph.labels([Terms::ANY, label.into()], 0..9).unwrap(), [[a, label]]);
    let [.., value] = graph.properties([a.into(), Terms::ANY, Terms::ANY], 0..9).unwrap()[0];
    assert_eq!(graph.value(value).unwrap(), 1.into());
    assert_eq!(graph.count_names(triskel::NameKind::Type, 9).unwrap()[&t], 4);
}

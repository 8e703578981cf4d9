//! Writes, through each interface.

use std::time::Duration;

use triskel::{Database, ErrorKind, Language, QueryOptions};

use crate::client::{Server, UPDATE};
use crate::{Folder, api, command_line};

const VALUES: &str = "SELECT ?v { :s :p ?v } ORDER BY ?v";

#[test]
fn a_transaction_sees_its_writes_and_others_do_not_until_it_commits() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let answer = db.sparql("INSERT DATA { :s :p 1 }").unwrap();
    assert!(answer.is_update() && answer.changes().edges_created == 1);

    let (before, mut transaction) = (db.snapshot(), db.begin().unwrap());
    transaction.sparql("INSERT DATA { :s :p 2 }").unwrap();
    let half_bad = transaction.sparql("INSERT DATA { :s :p 3 } ; DROP GRAPH :missing");
    assert!(half_bad.is_err());
    api::check(transaction.sparql(VALUES), &[1.into(), 2.into()]);
    api::check(db.sparql(VALUES), &[1.into()]);
    let mut options = QueryOptions::default();
    options.timeout = Some(Duration::from_millis(10));
    assert_eq!(api::failure(db.query(Language::Sparql, "CLEAR ALL", &options)), ErrorKind::Busy);
    transaction.commit().unwrap();
    api::check(before.query(Language::Sparql, VALUES, &QueryOptions::default()), &[1.into()]);

    db.begin().unwrap().sparql("CLEAR ALL").unwrap();
    assert_eq!(Database::open(folder.path("db")).unwrap_err().kind(), ErrorKind::Locked);
    drop(db);
    let db = Database::open_read_only(folder.path("db")).unwrap();
    api::check(db.sparql(VALUES), &[1.into(), 2.into()]);
    assert_eq!(api::failure(db.sparql("CLEAR ALL")), ErrorKind::ReadOnly);
}

#[test]
fn a_transaction_that_outgrows_its_memory_goes_on() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    db.import(folder.numbers()).unwrap();
    let mut options = QueryOptions::default();
    options.memory = 5_000_000;
    let copy = db.query(Language::Sparql, "INSERT { ?x :m ?n } WHERE { ?x :n ?n }", &options);
    assert_eq!(copy.unwrap().changes().edges_created, 20_000);
    assert_eq!(db.statistics().unwrap().edges, 20_000);
}

#[test]
fn the_command_line_writes_and_looks_after_a_database() {
    let folder = Folder::new();
    let check = |arguments: &[&str], status, output, message| {
        command_line::check(&folder, arguments, status, output, message);
    };
    let insert = "INSERT DATA { :s :p 1, 2 }";
    check(&["import", "db"], 0, "", "holds 0 nodes");
    check(&["query", "db", insert, "--read-only"], 1, "", "only reading is allowed");
    assert_eq!(command_line::run(&folder, &["query", "db", "CLEAR ALL", "--explain"], "").0, 0);
    check(&["query", "db", insert], 0, "", "committed: created 2 edges");
    let stats = || command_line::run(&folder, &["stats", "db"], "").1;
    assert!(stats().contains("edges            2\n") && !stats().contains("logged rows      0"));
    check(&["compact", "db"], 0, "", "folded");
    assert!(stats().contains("edges            2\n") && stats().contains("logged rows      0"));

    let server = Server::start(&folder, &["db"]);
    server.connect().ask("POST /update", [UPDATE, ""], "INSERT DATA { :s :p 3 }");
    check(&["query", "db", insert], 1, "", "open for writing elsewhere");
    check(&["compact", "db"], 1, "", "open for writing elsewhere");
    check(&["serve", "db", "--bind", "127.0.0.1:0"], 1, "", "open for writing elsewhere");
    check(&["check", "db"], 0, "", "db is ok");
    check(&["backup", "db", "copy"], 0, "", "copied");
    check(&["backup", "db", "copy"], 1, "", "already holds");
    check(&["query", "copy", VALUES, "--format", "tsv"], 0, "?v\n1\n2\n3\n", "");
    folder.file("a.nt", "<a:s> <a:p> <a:o> .");
    check(&["query", "a.nt", insert], 0, "", "the changes are not kept");
}

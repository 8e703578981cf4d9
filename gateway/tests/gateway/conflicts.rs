//! Which concurrent transactions conflict, and which do not.

use triskel::Language::{Cypher, Dgql, Sparql};
use triskel::{Database, ErrorKind, Language, QueryOptions, Result, Transaction};

use crate::{Folder, api};

/// Each transaction has its own number in the place of `#`.
const CREATING: &[(Language, &str)] = &[
    (Cypher, "CREATE (:Item {k: 100#})"),
    (Cypher, "CREATE (n:Fresh {text: 'a new string, #', same: 'new to all'}) RETURN n"),
    (Cypher, "CREATE (:A)-[:joins {w: #}]->(:B)"),
    (Cypher, "CREATE (:Unique {u: 200#})"),
    (Cypher, "MERGE (n:Item {k: 300#}) ON CREATE SET n.made = true"),
    (Cypher, "MERGE (n:Item {name: 'merged #'})"),
    (Cypher, "MERGE (n:Unique {u: 400#}) SET n.seen = true"),
    (Cypher, "MERGE (n:Unique {u: 'merged #'})"),
    (Cypher, "UNWIND range(1, 40) AS i MERGE (n:Item {k: 10000 * # + i}) SET n.v = i"),
    (Cypher, "UNWIND range(1, 40) AS i MERGE (n:Unique {u: 'row #/' + i}) SET n.v = i"),
    (Cypher, "UNWIND ['new tag', 1, 2, 3, 4, 5, 6, 7, 8, #] AS tag CREATE (:Tagged {tag: tag})"),
    (Sparql, "INSERT DATA { :new# a :Item ; :p 'a literal, #' ; :q :other# }"),
    (Sparql, "INSERT DATA { GRAPH :g { :new# :p # } }"),
    (Sparql, "INSERT { :once# :p # } WHERE { FILTER NOT EXISTS { :once# :p ?any } }"),
    (Dgql, "INSERT (?n :Item {k: 500#})"),
    (Dgql, "INSERT (from# :Item {text: \"text #\"})-[joins]->(to#)"),
];

/// The same for those that need the nodes of [`populate`].
const CHANGING: &[(Language, &str)] = &[
    (Cypher, "MERGE (:Item {v: 77, k: 600#})"),
    (Cypher, "MATCH (n:Item {k: #}) SET n.v = n.v + 1"),
    (Cypher, "MATCH (n {name: 'item #'}) SET n.text = 'changed #' RETURN n"),
    (Cypher, "MATCH (n:Unique {u: #}) SET n.v = 7, n:Marked"),
    (Cypher, "MATCH (n) WHERE elementId(n) = 'item#' SET n.v = n.v + 1"),
    (Cypher, "MERGE (n:Item {k: #}) ON MATCH SET n.v = n.v + 1"),
    (Cypher, "MATCH (a:Item {k: #}), (b:Item {k: 1#}) CREATE (a)-[:joins]->(b)"),
    (Cypher, "MATCH (a:Item {k: #}), (b:Item {k: 1#}) MERGE (a)-[:knows]->(b)"),
    (Cypher, "MATCH (:Item {k: #})-[r:owns]->(b) SET r.w = 2, b.v = 3"),
    (Cypher, "MATCH (:Item {k: #})-[r:owns]->() DELETE r"),
    (Cypher, "MATCH (n:Item {k: 1#}) DETACH DELETE n"),
    (
        Sparql,
        "DELETE { :s# :count ?n } INSERT { :s# :count ?m } WHERE { :s# :count ?n BIND(?n + 1 AS ?m) }",
    ),
    (
        Sparql,
        "DELETE { ?s :count ?n } INSERT { ?s :count 9 } WHERE { ?s :code 'code #' ; :count ?n }",
    ),
    (Sparql, "DELETE WHERE { :s# ?p ?o }"),
    (Dgql, "MATCH (?n :Item {k: #}) SET ?n.v = ?n.v + 1"),
    (Dgql, "INSERT (item#)-[likes]->(item2#)"),
    (Dgql, "MATCH (item2#)-[?e owns]->(?b) DELETE ?e"),
];

const CONSTRAINT: &str = "CREATE CONSTRAINT FOR (n:Unique) REQUIRE n.u IS UNIQUE";

fn populate(db: &Database, count: usize) {
    db.cypher(&format!(
        "UNWIND range(1, {count}) AS i
         CREATE (:Item {{`~id`: 'item' + i, k: i, name: 'item ' + i, v: 0}})-[:owns {{w: 1}}]->(:Unique {{u: i}})"
    ))
    .unwrap();
    let triples = (1..=count).map(|n| format!(":s{n} :count 0 ; :code 'code {n}' . "));
    db.sparql(&format!("INSERT DATA {{ {} }}", String::from_iter(triples))).unwrap();
}

fn started(db: &Database, language: Language, text: &str) -> Transaction {
    let mut transaction = db.begin_concurrent().unwrap();
    for row in transaction.query(language, text, &QueryOptions::default()).unwrap() {
        row.unwrap();
    }
    transaction
}

/// Runs three transactions side by side, each of which must change something.
fn overlap(db: &Database, language: Language, template: &str) -> Result<()> {
    let all = ["1", "2", "3"].map(|number| {
        let (mut transaction, text) =
            (db.begin_concurrent().unwrap(), template.replace('#', number));
        let answer = transaction.query(language, &text, &QueryOptions::default()).unwrap();
        assert_ne!(answer.changes(), Default::default(), "{text}");
        answer.for_each(|row| drop(row.unwrap()));
        transaction
    });
    all.into_iter().try_for_each(Transaction::commit)
}

#[test]
fn transactions_on_different_data_do_not_conflict() {
    let (folder, mut failures) = (Folder::new(), Vec::new());
    let mut check = |db: &Database, state: &str, cases: &[(Language, &str)]| {
        for (language, template) in cases {
            let failure = overlap(db, *language, template).err();
            failures.extend(failure.map(|error| format!("{state}: {template}: {error}")));
        }
        db.check().unwrap();
    };
    for (at, case) in CREATING.iter().enumerate() {
        let db = Database::open(folder.path(&format!("empty{at}"))).unwrap();
        db.cypher(CONSTRAINT).unwrap();
        check(&db, "empty", &[*case]);
    }
    for (state, count, is_compacted) in [("small", 30, false), ("compacted", 900, true)] {
        let db = Database::open(folder.path(state)).unwrap();
        db.cypher(CONSTRAINT).unwrap();
        populate(&db, count);
        if is_compacted {
            db.compact().unwrap();
        }
        check(&db, state, CHANGING);
        check(&db, state, CREATING);
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_second_of_two_that_cannot_be_ordered_conflicts() {
    let folder = Folder::new();
    let [link, delete] =
        ["MATCH (a:Item {k: 5}) CREATE (a)-[:joins]->()", "MATCH (a:Item {k: 5}) DETACH DELETE a"];
    let batch = "UNWIND range(950, 1050) AS i MERGE (:Item {k: i})";
    let names = "UNWIND range(950, 1050) AS i MERGE (:Item {name: 'item ' + i})";
    let cases = [
        ["MATCH (n:Item {k: 1}) SET n.v = n.v + 1"; 2],
        ["MERGE (:Item {k: 1000})"; 2],
        ["CREATE (:Item {k: 1000.0})", "MERGE (:Item {k: 1000})"],
        ["MERGE (:Item {k: 1000})", batch],
        ["CREATE (:Item {k: 1000.0})", batch],
        ["CREATE (:Item {name: 'item 1000'})", names],
        ["MERGE (:Unseen {unseen: 'unseen'})"; 2],
        ["CREATE (:Unique {u: 'taken'})"; 2],
        ["CREATE (:Unique {u: 1000})", "CREATE (:Unique {u: 1000.0})"],
        ["MATCH (n:Item) WHERE n.k > 500 WITH count(n) AS c CREATE (:Item {k: 501 + c})"; 2],
        [
            "MATCH (a:Item {k: 1}), (b:Item {k: 2}) SET a.v = b.v + 1",
            "MATCH (a:Item {k: 1}), (b:Item {k: 2}) SET b.v = a.v + 1",
        ],
        [
            "MATCH (n:Item {k: 1}) SET n.a = 1 RETURN n",
            "MATCH (n:Item {k: 1}) SET n.b = 1 RETURN n",
        ],
        [link, delete],
        [delete, link],
        [delete, "MATCH (a:Item {k: 5}) SET a.other = 1"],
        ["CREATE CONSTRAINT FOR (n:Item) REQUIRE n.k IS UNIQUE", "CREATE (:Item {k: 1})"],
    ];
    for (at, [first, second]) in cases.into_iter().enumerate() {
        let db = Database::open(folder.path(&at.to_string())).unwrap();
        db.cypher(CONSTRAINT).unwrap();
        populate(&db, 10);
        let loser = started(&db, Cypher, second);
        started(&db, Cypher, first).commit().unwrap();
        let before = db.statistics().unwrap();
        assert_eq!(
            loser.commit().map_err(|error| error.kind()),
            Err(ErrorKind::Conflict),
            "{second}"
        );
        assert_eq!(db.statistics().unwrap(), before);
    }
}

#[test]
fn a_reader_neither_waits_nor_conflicts_and_a_writer_waits_for_an_exclusive_one() {
    let folder = Folder::new();
    let (db, mut options) = (Database::open(folder.path("db")).unwrap(), QueryOptions::default());
    let mut reader = started(&db, Cypher, "MATCH (n) RETURN n");
    db.cypher("CREATE ()").unwrap();
    let exclusive = db.begin().unwrap();
    api::check(reader.cypher("MATCH (n) RETURN count(n)"), &[0.into()]);
    reader.commit().unwrap();

    options.timeout = Some(std::time::Duration::from_millis(10));
    let mut writer = db.begin_concurrent_with(&options).unwrap();
    writer.cypher("CREATE ()").unwrap();
    assert_eq!(writer.commit().unwrap_err().kind(), ErrorKind::Busy);
    drop(exclusive);
    assert_eq!(db.statistics().unwrap().nodes, 1);
}

#[test]
fn a_concurrent_transaction_that_outgrows_its_memory_becomes_exclusive() {
    let folder = Folder::new();
    let (db, mut options) = (Database::open(folder.path("db")).unwrap(), QueryOptions::default());
    (options.memory, options.timeout) = (1_000_000, Some(std::time::Duration::from_millis(10)));
    let mut large = db.begin_concurrent_with(&options).unwrap();
    large.cypher("CREATE (:First)").unwrap();
    db.cypher("CREATE (:Other)").unwrap();
    let answer = large.cypher("UNWIND range(1, 20000) AS i CREATE (:Row {k: i})").unwrap();
    assert_eq!(answer.changes().nodes_created, 20_000);
    assert_eq!(db.begin_with(&options).unwrap_err().kind(), ErrorKind::Busy);
    large.commit().unwrap();
    assert_eq!(db.statistics().unwrap().nodes, 20_002);
    db.check().unwrap();
}

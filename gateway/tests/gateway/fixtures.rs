//! Databases that earlier builds wrote, one for each format version. `fixtures/make` says what is in
//! them.

use std::fs;
use std::path::Path;

use triskel::{Database, ErrorKind, Language, QueryOptions, ResultFormat};

use crate::Folder;
use crate::api::failure;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// Queries, and their rows as CSV or, for SPARQL, as TSV.
const CONTENT: [(&str, &str); 11] = [
    (
        "SELECT ?o { ex:a ?p ?o } ORDER BY ?p",
        r#"true
        "1969-07-20"^^<http://www.w3.org/2001/XMLSchema#date>
        -1.50
        "-2.5"^^<http://www.w3.org/2001/XMLSchema#double>
        "2001-02-03T04:05:06.007Z"^^<http://www.w3.org/2001/XMLSchema#dateTime>
        -7
        "2001-02-03T04:05:06"^^<http://www.w3.org/2001/XMLSchema#dateTime>
        "+1"^^<http://www.w3.org/2001/XMLSchema#int>
        "Ángela"
        "Chile"@es
        <<( <http://example.com/b> <http://example.com/p> 1 )>>"#,
    ),
    ("SELECT ?n { ex:b ex:knows ?x . ?x ex:name ?n FILTER(isBlank(?x)) }", "\"nobody\""),
    (
        "SELECT ?r ?y { ex:b ex:likes ex:a ~ ?r {| ex:since ?y |} }",
        "<http://example.com/claim>\t1833",
    ),
    (
        "SELECT ?g ?o { GRAPH ?g { OPTIONAL { ?s ?p ?o } } } ORDER BY ?g",
        "<http://example.com/empty>
        <http://example.com/g>\t<http://example.com/b>
        <http://example.com/h>\t\"x\"@fr",
    ),
    (
        "SELECT ?t.start, ?p MATCH (Michelle)-[?t held]->(), (?t)-[replaces]->(?p) ORDER BY ?t.start",
        "2006-03-11,Ricardo
        2014-03-11,Sebastián",
    ),
    ("MATCH (i:item) RETURN count(i), sum(i.n), count(DISTINCT i.square)", "590,174345,590"),
    ("MATCH (i {square: 'text 300'}) RETURN i.`~id`, i.n", "item300,300"),
    ("MATCH (e:early {name: 'zebra'}) RETURN e.tags[0], e.tags[1], e.at.y", "b,a,2.0"),
    ("MATCH (e:early) WHERE e.name < 'b' RETURN e.name", "ant"),
    ("MATCH (m:late)<-[w:wrote]-(p) RETURN m.name, w.year, p.children", "memo,2020,4"),
    ("SHOW CONSTRAINTS YIELD name, type", "names,UNIQUENESS"),
];

/// What they have from version 2 on, with so many more nodes.
const SEARCHES: [(&str, &str); 2] = [
    (
        "CALL db.index.fulltext.queryNodes('words', 'zebras memo 595') YIELD node RETURN node.name ORDER BY node.name",
        "memo
        zebra",
    ),
    (
        "CALL db.index.vector.queryNodes('dots', 1, [7, 9], {ef: 40}) YIELD node RETURN node.v[0], node.v[1]",
        "7,9",
    ),
];
const DOTS: u64 = 2000;

#[track_caller]
fn check_content(db: &Database, version: u32) {
    db.check().unwrap();
    for (query, expected) in CONTENT.into_iter().chain(SEARCHES.into_iter().filter(|_| version > 1))
    {
        let (language, mut out) = (Language::detect(query), Vec::new());
        let format =
            if language == Language::Sparql { ResultFormat::Tsv } else { ResultFormat::Csv };
        db.query(language, query, &QueryOptions::default())
            .unwrap()
            .write(format, &mut out)
            .unwrap();
        let rows = str::from_utf8(&out).unwrap().lines().skip(1).map(str::trim);
        assert_eq!(
            Vec::from_iter(rows),
            Vec::from_iter(expected.lines().map(str::trim)),
            "{query}"
        );
    }
}

fn format_version(database: &Path) -> u32 {
    fs::read_to_string(database.join("manifest"))
        .unwrap()
        .split(' ')
        .nth(1)
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_database_of_every_format_opens_whole_and_takes_writes() {
    let folder = Folder::new();
    drop(Database::open(folder.path("new")).unwrap());
    for version in 1..=format_version(&folder.path("new")) {
        let name = format!("format-{version}");
        let (fixture, copy) = (Path::new(FIXTURES).join(&name), folder.path(&name));
        assert_eq!(format_version(&fixture), version);
        fs::create_dir(&copy).unwrap();
        for file in fs::read_dir(fixture).unwrap().map(Result::unwrap) {
            fs::write(copy.join(file.file_name()), fs::read(file.path()).unwrap()).unwrap();
        }
        check_content(&Database::open_read_only(&copy).unwrap(), version);

        let db = Database::open_existing(&copy).unwrap();
        let sizes = db.statistics().unwrap();
        assert!(sizes.logged_rows > 0);
        let dots = if version > 1 { DOTS } else { 0 };
        assert_eq!(
            [sizes.nodes, sizes.edges, sizes.labels, sizes.properties, sizes.graphs],
            [604 + dots, 41, 601 + dots, 1222 + dots, 3]
        );
        assert_eq!(
            failure(db.cypher("CREATE (:human {name: 'Ricardo Lagos'})")),
            ErrorKind::Constraint
        );
        db.cypher("CREATE (:human {name: 'Ada'})").unwrap();
        db.compact().unwrap();
        drop(db);
        let db = Database::open_existing(&copy).unwrap();
        assert_eq!(db.statistics().unwrap().nodes, sizes.nodes + 1);
        check_content(&db, version);
    }
}

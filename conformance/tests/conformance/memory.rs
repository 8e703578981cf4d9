//! Data larger than memory: an answer is the same, row for row, however little there is of it.

use triskel::{Database, ErrorKind, Language, OpenOptions, QueryOptions};

use crate::check::Graph::Turtle;
use crate::check::{lines, load, table};

const ROWS: usize = 4_000;

/// Values of several kinds, with ties that only their values show, in no order.
fn data() -> String {
    lines(ROWS, |n| {
        let k = n * 7919 % 1709;
        let value = match n % 5 {
            0 => format!("{k}"),
            1 => format!("{k}.0"),
            2 => format!("'{k} {}'@en", "long ".repeat(k % 40)),
            3 => format!("'text {k}'"),
            _ => format!(":n{k}"),
        };
        format!(":n{n} :v {value} ; :k {k} ; :g {} .", n % 3)
    })
}

const LARGE: &[&str] = &[
    "SELECT * { ?s :v ?v } ORDER BY ?v",
    "SELECT * { ?s :v ?v ; :g ?g } ORDER BY DESC(?g) DESC(?v) OFFSET 10 LIMIT 3000",
    "SELECT ?k { ?s :k ?k . ?t :k ?k } ORDER BY ?k",
    "SELECT DISTINCT ?v ?g { ?s :v ?v ; :g ?g ; :k ?k } ORDER BY DESC(?k) ?s",
    "SELECT ?v (COUNT(*) AS ?n) (MIN(?s) AS ?m) (SUM(?k) AS ?t) { ?s :v ?v ; :k ?k } GROUP BY ?v",
    "SELECT ?k (COUNT(DISTINCT ?g) AS ?n) { ?s :k ?k ; :g ?g } GROUP BY ?k ORDER BY ?n",
    "SELECT ?g (COUNT(DISTINCT ?v) AS ?n) (SUM(DISTINCT ?k) AS ?t) { ?s :v ?v ; :k ?k ; :g ?g } GROUP BY ?g",
    "SELECT (COUNT(DISTINCT *) AS ?n) { ?s ?p ?o }",
    "SELECT DISTINCT ?k, ?s MATCH (?s)-[k]->(?k) ORDER BY ?k DESC",
    "MATCH (s) WHERE s.k IS NOT NULL RETURN DISTINCT s.k, s.g",
    "UNWIND range(1, 9000) AS n WITH n * 7919 % 2999 AS k, n RETURN k, count(*), max(n)",
    "UNWIND range(1, 3000) AS n UNWIND [n, n * 1.0] AS x RETURN DISTINCT x",
    "UNWIND range(1, 3000) AS n UNWIND [n * 1.0, n] AS x RETURN x, count(*)",
    // These inputs have no end.
    "UNWIND range(1, 4000000000000) AS n RETURN DISTINCT CASE WHEN n < 9000 THEN n ELSE 1 END LIMIT 8999",
    "UNWIND range(1, 4000000000000) AS n RETURN DISTINCT n / 2, n % 1 LIMIT 9000",
];

#[test]
fn sorts_groupings_and_distincts_go_to_disk() {
    let (graph, mut ample) = (load(&[Turtle(&data())]), QueryOptions::default());
    ample.join = triskel::Join::NestedLoop;
    let mut tight = ample.clone();
    tight.memory = 200_000;
    for query in LARGE {
        let expected = graph.run(query, &ample).unwrap();
        assert!(
            graph.run(query, &tight).map_err(|error| error.to_string()) == Ok(expected),
            "{query}"
        );
    }
}

#[test]
fn what_cannot_go_to_disk_fails_and_says_so() {
    let (graph, mut options) = (load(&[Turtle(&data())]), QueryOptions::default());
    options.memory = 200_000;
    let error = graph.run("MATCH (s) RETURN collect(s.v)", &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Memory);
    assert!(error.to_string().contains("0.2 MB (--query-memory"), "{error}");
}

#[test]
fn a_page_buffer_of_any_size_serves_reads_writes_and_compaction() {
    let (folder, mapped) = (tempfile::tempdir().unwrap(), load(&[Turtle(&data())]));
    let rows = |database: &Database, query: &str| {
        let answer = database.query(Language::detect(query), query, &QueryOptions::default());
        table(&mut answer.unwrap()).unwrap()
    };
    let queries = [
        LARGE[0],
        "SELECT * { ?s :v+ ?t . ?t :k 7 } ORDER BY ?s ?t",
        "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }",
    ];
    let mut source = mapped.database.clone();
    for (round, size) in [1, 20_000, 10_000_000].into_iter().enumerate() {
        let (path, mut options) = (folder.path().join(size.to_string()), OpenOptions::default());
        options.buffer_size = Some(size);
        source.backup(&path).unwrap();
        source = Database::open_with(&path, &options).unwrap();
        for database in [&source, &mapped.database] {
            database.sparql(&format!("INSERT DATA {{ :new :v 'new {round}' }}")).unwrap();
        }
        source.compact().unwrap();
        queries.iter().for_each(|query| {
            assert!(rows(&source, query) == rows(&mapped.database, query), "{query}")
        });
    }
    source.check().unwrap();
}

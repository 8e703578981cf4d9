//! Data larger than memory: an answer is the same, row for row, however little there is of it.

use std::sync::Arc;

use triskel::{Database, ErrorKind, Language, OpenOptions, Pool, QueryOptions};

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

/// Options with so much memory, and the pool that counts what they spill.
fn within(memory: usize) -> (QueryOptions, Arc<Pool>) {
    let (mut options, pool) = (QueryOptions::default(), Arc::new(Pool::new(usize::MAX, u64::MAX)));
    (options.memory, options.pool) = (memory, Some(pool.clone()));
    (options, pool)
}

const JOINS: &[&str] = &[
    "SELECT * { ?s :v ?v ; :k ?k }",
    "SELECT * { ?s :k ?k . ?t :k ?k ; :v ?v }",
    "SELECT (COUNT(*) AS ?n) { ?s :v ?v . ?t :v ?v }",
    // One key has far more rows than a block.
    "SELECT * { ?s :k 7 ; :g ?g { SELECT * { ?t :g ?g ; :k ?k } LIMIT 9000 } }",
    "SELECT * { ?s :v ?v OPTIONAL { SELECT * { ?v :k ?k ; :g ?g } LIMIT 3500 } }",
    "SELECT * { ?s :v ?v ; :k 7 FILTER EXISTS { { SELECT ?t ?k { ?t :k ?k } LIMIT 3500 } ?t :g 1 ; :v ?w } }",
    "SELECT * { ?s :k ?k MINUS { SELECT ?s { ?s :g ?g } LIMIT 3500 } }",
    // The two sides share only variables that may be unbound.
    "SELECT * { ?s :k 7 OPTIONAL { ?s :v ?t . ?t :g 1 } MINUS { ?t :k ?k OPTIONAL { ?t :v ?s } } }",
    "SELECT * { ?s :v ?v . ?t :k ?k FILTER (?v + 1 = ?k - 1) }",
    "MATCH (s), (t) WHERE s.k + 1 = t.k * 2 RETURN s.v, t.v",
    "SELECT * { { SELECT ?s { ?s :g 1 } LIMIT 3 } OPTIONAL { SELECT * { ?t ?p ?o } LIMIT 11000 } }",
];

#[test]
fn hash_joins_go_to_disk() {
    let graph = load(&[Turtle(&data())]);
    for query in JOINS {
        let [ample, tight] = [1 << 30, 100_000].map(|memory| {
            let (mut options, pool) = within(memory);
            options.join = triskel::Join::Hash;
            (graph.run(query, &options).map_err(|error| error.to_string()), pool.spilled() > 0)
        });
        assert!(ample.0.as_ref().is_ok_and(|rows| !rows.is_empty()), "{query}");
        assert!(tight.0 == ample.0, "{query}: {:?}", tight.0.err());
        assert_eq!((ample.1, tight.1), (false, true), "{query}");
    }
}

#[test]
fn computed_values_go_with_their_batch() {
    let graph = load(&[Turtle(&data())]);
    let texts = "UNWIND range(1, 40000) AS i WITH i, 'a text of some length, number ' + i AS s";
    let queries = [
        format!("{texts} RETURN s"),
        format!("{texts} WHERE s ENDS WITH '777' RETURN s ORDER BY s DESC"),
        format!("{texts} RETURN right(s, 2) AS end, count(s), min(s), max(s), sum(size(s))"),
        format!("{texts} RETURN DISTINCT right(s, 2)"),
        format!("{texts} RETURN s ORDER BY reverse(s) LIMIT 5"),
        format!("{texts} RETURN s UNION ALL {texts} RETURN s"),
        format!("{texts} CALL (s) {{ RETURN collect(s) AS all }} RETURN size(all[0])"),
        "SELECT (CONCAT(STR(?s), STR(?t)) AS ?c) { ?s :k ?k . ?t :k ?j FILTER (?j < 5) }"
            .to_owned(),
    ];
    for query in &queries {
        let (expected, (tight, pool)) =
            (graph.run(query, &within(1 << 30).0).unwrap(), within(4 << 20));
        let actual = graph.run(query, &tight).map_err(|error| error.to_string());
        assert!(actual.as_ref() == Ok(&expected), "{query}: {:?}", actual.err());
        assert_eq!(pool.spilled(), 0, "{query}");
    }
}

/// Each has some megabytes of rows and computed values. `ROWS` stands for such rows.
const WRITES: &[&str] = &[
    "ROWS CREATE (n:N {id: row.id}) SET n.name = right(row.text, 9) RETURN n.id, row.text",
    "ROWS MERGE (n:N {id: row.id * 2 % 7001}) ON CREATE SET n.new = true ON MATCH SET n.seen = row.id",
    "ROWS MATCH (n:N {id: row.id}), (hub:N {id: 1}) CREATE (n)-[:T {at: row.id}]->(hub) RETURN max(row.text)",
    "ROWS CALL (row) { UNWIND range(1, row.id % 3) AS j CREATE (m:M) RETURN row.text + j AS t } RETURN t",
    "MATCH (:N)-[r:T]->() WHERE r.at % 3 = 0 DELETE r RETURN type(r), startNode(r).id, 'LONG' + id(r)",
    "DELETE { ?s :id ?i . ?s :name ?n } INSERT { ?s :id ?j ; :part [ :of ?i ] } \
     WHERE { ?s :id ?i ; :name ?n BIND (IF(?i < 3000, ?i, CONCAT('LONG', ?n)) AS ?j) }",
    "ROWS MATCH (n:N {id: row.id}) WHERE row.id % 2 = 1 DETACH DELETE n RETURN row.text",
];

#[test]
fn the_rows_of_a_write_go_to_disk() {
    let long = "long ".repeat(40);
    let rows = "UNWIND range(1, 6000) AS i WITH {id: i, text: 'LONG' + i} AS row";
    let [ample, tight] = [1 << 30, 4 << 20].map(|memory| {
        let graph = load(&[Turtle("")]);
        let (mut transaction, mut outcomes) = (graph.database.begin().unwrap(), Vec::new());
        for text in WRITES {
            let (text, (options, pool)) =
                (text.replace("ROWS", rows).replace("LONG", &long), within(memory));
            let answer = transaction.query(Language::detect(&text), &text, &options);
            let mut answer = answer.unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_ne!(answer.changes(), triskel::Changes::default(), "{text}");
            assert_eq!(pool.spilled() > 0, memory < 1 << 30, "{text}");
            outcomes.push((answer.changes(), table(&mut answer).unwrap()));
        }
        transaction.commit().unwrap();
        graph.database.check().unwrap();
        (
            outcomes,
            graph.run("SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o", &within(1 << 30).0).unwrap(),
        )
    });
    assert!(ample == tight);
}

#[test]
fn a_node_with_many_pages_of_edges_is_deleted() {
    let graph =
        load(&[Turtle(&lines(2500, |n| format!(":hub :to :n{n} . :n{n} :p{} :hub .", n % 2)))]);
    assert!(graph.refusal("MATCH (n {`~id`: 'hub'}) DELETE n").contains("has relationships"));
    graph.write("MATCH (n {`~id`: 'hub'}) DETACH DELETE n");
    graph.check("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "0");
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

//! Full-text and vector search, from all three languages.

use triskel::{ErrorKind, Language, QueryOptions, Value};

use crate::check::{EMPTY, Graph, Loaded, lines, load, table};

const JENA: &str = "PREFIX text: <http://jena.apache.org/text#>";

fn films() -> Loaded {
    let graph = load(&[EMPTY]);
    graph.write(
        "CREATE (a:Film {id: 1, title: 'The Matrix', plot: 'A hacker learns the truth', v: [1.0, 0.0]}),
                (b:Film {id: 2, title: 'The Matrix Reloaded', plot: 'The war goes on', v: [1, 1.0]}),
                (c:Book {id: 3, title: 'Neuromancer', plot: ['A hacker for hire', 'truth or dare'], v: [0.0, 1.0]}),
                (d:Film {id: 4, title: '東京都の天気', plot: '北京的天气很好', v: [-1.0, 1e-33]}),
                (e:Film {id: 5, title: 'Café E-mail', plot: 42, v: [1.0, 2.0, 3.0]}),
                (:Other {id: 6, title: 'The Matrix', v: [1.0, 0.0]}),
                (:Film {id: 7, v: 'none'}), (:Film {id: 8, v: [0, 0]}), (:Film {id: 9, v: [0.0 / 0.0, 1]}),
                (a)-[:CITES {id: 10, note: 'borrows the word matrix', v: [3.0, 4.0]}]->(c)",
    );
    for statement in [
        "CREATE FULLTEXT INDEX works FOR (n:Film|Book) ON EACH [n.title, n.plot]",
        "CREATE FULLTEXT INDEX notes FOR ()-[r:CITES]-() ON EACH [r.note]
         OPTIONS {indexConfig: {`fulltext.analyzer`: 'english'}}",
        "CREATE VECTOR INDEX near FOR (n:Film) ON n.v OPTIONS {indexConfig: {`vector.dimensions`: toInteger('2')}}",
        "CREATE VECTOR INDEX links FOR ()-[r:CITES]-() ON (r.v)
         OPTIONS {indexConfig: {`vector.similarity_function`: 'EUCLIDEAN'}}",
    ] {
        graph.write(statement);
    }
    graph
}

fn with(name: &str, value: impl Into<Value>) -> QueryOptions {
    let mut options = QueryOptions::default();
    options.parameters.insert(name.to_owned(), value.into());
    options
}

/// The ids of what a text finds, in their order, or the error.
fn found(graph: &Loaded, index: &str, text: &str) -> String {
    let query = format!(
        "CALL db.index.fulltext.queryNodes('{index}', $q) YIELD node RETURN node.id ORDER BY node.id"
    );
    graph.run(&query, &with("q", text)).map_or_else(|error| error.to_string(), |ids| ids.join(" "))
}

#[test]
fn lucenes_syntax() {
    let graph = films();
    for (text, expected) in [
        ("matrix", "1 2"),
        ("MATRIX hire", "1 2 3"),
        ("matrix AND hacker", "1"),
        ("matrix && war || hire", "2"),
        ("matrix -war", "1"),
        ("matrix AND NOT war", "1"),
        ("+hacker matrix", "1 3"),
        ("-war", ""),
        ("*:* -matrix", "3 4 5"),
        ("title:matrix AND plot:(war OR hire)", "2"),
        ("plot:matrix", ""),
        ("unknown:matrix", ""),
        ("plot:*", "1 2 3 4"),
        ("\"hacker learns\"", "1"),
        ("\"hacker truth\"", ""),
        ("\"hacker truth\"~2", "1"),
        ("\"hire truth\"~9", ""),
        ("neuro*", "3"),
        ("*mancer", "3"),
        ("M?tr*x", "1 2"),
        ("matrix\\ rel*", "2"),
        ("/ha.ker|WAR/", "1 2 3"),
        ("matirks~ reloadid~", "2"),
        ("amtrix~1 AND hakcer~2", "1"),
        ("mtrx~1", ""),
        ("title:[n TO o}", "3"),
        ("title:{* TO d}", "5"),
        ("war^3 - hire", "2 3"),
        ("e\\-mail", "5"),
        ("cafe\u{301}", "5"),
        ("東京", "4"),
        ("天气", "4"),
        ("京", "4"),
        ("\"東京の\"", ""),
        ("大阪", ""),
        ("42", ""),
        ("\\(\\)", ""),
    ] {
        assert_eq!(found(&graph, "works", text), expected, "{text}");
    }
}

#[test]
fn a_malformed_text_says_where_and_why() {
    let graph = films();
    for (text, expected) in [
        ("  ", "is empty"),
        ("a \"b", "character 3 (`\"b`): this quote is not closed"),
        ("(a OR b", "character 1 (`(a OR b`): this `(` is not closed"),
        ("a)", "character 2 (`)`): this `)` closes nothing"),
        ("a AND", "its end: expected a word"),
        ("OR a", "character 1"),
        ("title:", "its end: expected a word"),
        ("a^", "expected a number after `^`"),
        ("é/b", "character 2 (`/b`): this `/` starts a regular expression"),
        ("/(/", "this pattern cannot be used"),
        ("[a b]", "expected a range"),
        ("a\\", "nothing follows"),
        ("()", "character 2"),
        (&"(".repeat(999), "brackets nest over 32 deep"),
        (&"a ".repeat(2000), "more than 1024 terms"),
        (&"a".repeat(99_999), "longer than 65536 bytes"),
    ] {
        let message = found(&graph, "works", text);
        assert!(message.contains(expected), "{text:.20}: {message}");
    }
    let (mut random, parts) = (
        fastrand::Rng::with_seed(1),
        "a|the|東|é| |\"|(|)|[|]|{|TO|AND|-|~|^|2|*|?|/|\\|:|title|\u{1}|.",
    );
    let parts = Vec::from_iter(parts.split('|'));
    for _ in 0..1500 {
        let text =
            String::from_iter((0..random.usize(1..8)).map(|_| parts[random.usize(..parts.len())]));
        let outcome = found(&graph, "works", &text);
        assert!(
            outcome.contains("search text") || outcome.split_whitespace().all(|id| id.len() == 1),
            "{text}: {outcome}"
        );
    }
}

#[test]
fn hits_come_best_first_and_in_pages() {
    let graph = films();
    let ids = |arguments: &str| {
        let query = format!(
            "CALL db.index.fulltext.queryNodes('works', {arguments}) YIELD node, score WHERE score > 0 RETURN node.id"
        );
        graph.run(&query, &QueryOptions::default()).unwrap().join(" ")
    };
    assert_eq!(ids("'matrix'"), "1 2");
    assert_eq!(ids("'matrix war'"), "2 1");
    assert_eq!(ids("'war hire^9'"), "3 2");
    assert_eq!(ids("'matrix', {limit: 1}"), "1");
    assert_eq!(ids("'matrix', {skip: 1}"), "2");
    assert_eq!(ids("'matrix', {limit: 0}"), "");
    graph.write("UNWIND range(100, 5099) AS id CREATE (:Book {id: id, title: 'many ' + substring('a b c d e f', id % 11)})");
    graph.check(
        "CALL db.index.fulltext.queryNodes('works', 'many', {skip: 3}) YIELD node, score
         WITH count(DISTINCT node) AS nodes, collect(score) AS scores
         RETURN nodes, size(scores), all(at IN range(1, nodes - 1) WHERE scores[at - 1] >= scores[at])",
        "4997 | 4997 | true",
    );
}

#[test]
fn one_search_gives_the_same_hits_in_every_language() {
    let graph = films();
    for (procedure, arguments, count) in [
        ("fulltext.queryNodes", ["\"works\"", "\"matrix hacker\"", "5"], 3),
        ("fulltext.queryRelationships", ["\"notes\"", "\"borrowing\"", "5"], 1),
        ("vector.queryNodes", ["\"near\"", "2", "\"[1, 0.1]\""], 2),
        ("vector.queryRelationships", ["\"links\"", "2", "\"[0, 0]\""], 1),
    ] {
        let output = if procedure.ends_with("Nodes") { "node" } else { "relationship" };
        let (call, commas) = (format!("db.index.{procedure}"), arguments.join(", "));
        let answers = [
            (Language::Cypher, format!("CALL {call}({commas}) YIELD {output} AS o, score RETURN o.id, score ORDER BY score")),
            (Language::Dgql, format!("SELECT ?{output}.id, ?score CALL {call}({commas}) YIELD ?{output}, ?score ORDER BY ?score")),
            (Language::Sparql, format!("SELECT ?id ?s {{ ?o :id ?id . (?o ?s) call:{call} ({}) }} ORDER BY ?s", arguments.join(" "))),
        ]
        .map(|(language, text)| table(&mut graph.database.query(language, &text, &QueryOptions::default()).unwrap()).unwrap());
        assert!(
            answers.iter().all(|rows| *rows == answers[0] && rows.len() == count),
            "{answers:?}"
        );
    }
}

#[test]
fn vectors_are_scored_as_in_neo4j_and_those_that_do_not_fit_are_left_out() {
    let graph = films();
    let nearest = |arguments: &str, expected: &str| {
        let query = format!(
            "MATCH (one {{id: 4}}), (far:Film) WHERE far.id > 1
             WITH one, db.index.candidates(far) AS some, collect(far) AS listed
             CALL db.index.vector.queryNodes('near', {arguments}) YIELD node, score
             RETURN node.id, round(score, 3) ORDER BY score DESC"
        );
        graph.check(&query, expected);
    };
    nearest("9, [2, 0]", "1 | 1.0\n2 | 0.854\n4 | 0.0");
    nearest("1, one", "4 | 1.0");
    for options in ["some", "listed", "{among: some, exact: true}", "{among: listed, ef: 99}"] {
        nearest(&format!("1, [1, 0], {options}"), "2 | 0.854");
    }
    nearest("1, [1, 0], {among: []}", "");
    graph.check(
        "SELECT ?id { { SELECT (call:db.index.candidates(?n) AS ?some) { ?n :id ?i FILTER(?i > 2) } }
                      (?node) call:db.index.vector.queryNodes ('near' 1 '[1, 0]' ?some) . ?node :id ?id }",
        "4",
    );
    graph.check(
        "MATCH ()-[r:CITES]->(b) RETURN vector.similarity.euclidean(r.v, [0, 2]) = 1.0 / 14, vector.similarity.cosine(b.v, [1, 0]) = 0.5,
           abs(vector.similarity.euclidean(r.v, [0, 2]) - 1.0 / 14) < 1e-7, vector.similarity.cosine(b.v, null)",
        "false | true | true | null",
    );
}

#[test]
fn a_sort_by_similarity_is_the_exact_search_with_an_index_or_without() {
    let graph = load(&[EMPTY]);
    graph.write("UNWIND range(1, 2500) AS id CREATE (:V {id: id, v: [at IN range(1, 40) | sin(id * id * at)]})");
    let each = "MATCH (q:V) WHERE q.id < 4 CALL (q) {";
    let sorted = format!(
        "{each} MATCH (node:V) RETURN node, vector.similarity.cosine(q.v, node.v) AS score
         ORDER BY score DESC LIMIT 5 }} RETURN node.id, score ORDER BY q.id, score"
    );
    let rows = graph.run(&sorted, &QueryOptions::default()).unwrap();
    assert_eq!(rows.len(), 15);
    graph.write("CREATE VECTOR INDEX near FOR (n:V) ON n.v");
    graph.check(&sorted, &rows.join("\n"));
    let searched = format!(
        "{each} CALL db.index.vector.queryNodes('near', 5, q, {{exact: true}}) YIELD node, score RETURN node, score }}
         RETURN node.id, score ORDER BY q.id, score"
    );
    graph.check(&searched, &rows.join("\n"));
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let graph = films();
    let create = "CREATE VECTOR INDEX other FOR (n:A) ON n.v OPTIONS";
    for (statement, expected) in [
        (
            "CALL db.index.vector.queryNodes('near', 1, [1, 2, 3])",
            "it has 3 dimensions, and the indexed vectors have 2",
        ),
        (
            "CALL db.index.vector.queryRelationships('links', 1, [1])",
            "it has 1 dimensions, and the indexed vectors have 2",
        ),
        ("CALL db.index.vector.queryNodes('near', 1, [1, 0.0 / 0.0])", "its element 1 is NaN"),
        ("CALL db.index.vector.queryNodes('near', 1, [1, 'a'])", "its element 1 is not a number"),
        ("CALL db.index.vector.queryNodes('near', 1, [0, 0])", "its length is zero"),
        ("CALL db.index.vector.queryNodes('near', 0, [1, 0])", "must be positive"),
        ("CALL db.index.vector.queryNodes('near', 1, [1, 0], {k: 1})", "no option `k`"),
        ("CALL db.index.vector.queryNodes('near', 1, [1, 0], {among: null})", "`among` must be"),
        (
            "CALL db.index.vector.queryNodes('works', 1, [1, 0])",
            "no such vector schema index: works; the database has links, near",
        ),
        ("CALL db.index.vector.queryNodes('links', 1, [1, 0])", "call queryRelationships"),
        ("CALL db.index.fulltext.queryNodes('works', 'a', {limit: -1})", "not negative"),
        (
            "RETURN vector.similarity.cosine([1], [1, 2])",
            "one vector has 1 dimensions, and the other 2",
        ),
        (
            "MATCH (n {id: 1}) SET n.id = 0 WITH n CALL db.create.setNodeVectorProperty(n, 'v', [1e99])",
            "too large",
        ),
        (
            &format!("{create} {{indexConfig: {{`vector.dimensions`: 4097}}}}"),
            "an integer from 1 to 4096",
        ),
        (
            &format!("{create} {{indexConfig: {{`vector.similarity_function`: 'dot'}}}}"),
            "'cosine' or 'euclidean'",
        ),
        (&format!("{create} {{indexConfig: {{size: 1}}}}"), "no option `size`"),
        ("CREATE VECTOR INDEX other FOR (n:Film) ON n.v", "exists already, as near"),
        ("CREATE VECTOR INDEX other FOR (n:A) ON (n.v, n.w)", "has one key"),
        (
            "CREATE FULLTEXT INDEX FOR (n:A) ON EACH [n.a] OPTIONS {indexConfig: {`fulltext.analyzer`: 'x'}}",
            "no analyzer called `x`",
        ),
    ] {
        let message = graph.refusal(statement);
        assert!(message.contains(expected), "{statement}: {message}");
    }
    graph.check("SHOW INDEXES YIELD name RETURN count(*)", "4");
    graph.check("MATCH (n {id: 1}) RETURN n.v = [1.0, 0.0]", "true");
}

#[test]
fn an_index_is_listed_with_the_statement_that_makes_it_again() {
    let graph = films();
    graph
        .run(
            "CREATE FULLTEXT INDEX $name IF NOT EXISTS FOR (n) ON EACH [n.`a``b`]",
            &with("name", "x` y"),
        )
        .unwrap();
    graph.write("CREATE CONSTRAINT one FOR (n:Film) REQUIRE n.id IS UNIQUE");
    graph.write("CALL db.index.vector.createNodeIndex('old', 'Book', 'v', 2, 'euclidean')");
    graph.check(
        "SHOW VECTOR INDEXES YIELD name, options WHERE name <> 'links'
         RETURN name, options.indexConfig.`vector.dimensions`, options.indexConfig.`vector.similarity_function`",
        "\"near\" | 2 | \"COSINE\"\n\"old\" | 2 | \"EUCLIDEAN\"",
    );
    let listed = |graph: &Loaded| {
        let rows = graph.database.cypher("SHOW INDEXES YIELD *").unwrap();
        Vec::from_iter(rows.map(|row| row.unwrap().into_values()))
    };
    let (rows, copy) = (listed(&graph), load(&[EMPTY]));
    rows.iter().for_each(|row| copy.write(row[10].as_str().unwrap()));
    assert_eq!((rows.len(), &rows), (7, &listed(&copy)));

    let mut dump = Vec::new();
    graph.database.dump(&mut dump).unwrap();
    let imported = load(&[Graph::QuadModel(str::from_utf8(&dump).unwrap())]);
    assert_eq!((listed(&imported), found(&imported, "works", "hacker")), (rows, "1 3".to_owned()));
    let bytes = graph.database.statistics().unwrap().search_bytes;
    graph.run("DROP INDEX $name", &with("name", "works")).unwrap();
    assert!(graph.database.statistics().unwrap().search_bytes < bytes);
    assert!(found(&graph, "works", "hacker").contains("no such fulltext schema index"));
}

#[test]
fn a_search_is_part_of_its_transaction() {
    let graph = films();
    let search = "CALL db.index.fulltext.queryNodes('works', 'dune') YIELD node RETURN node.id";
    let mut own = graph.database.begin_concurrent().unwrap();
    own.cypher("CREATE (:Book {id: 20, title: 'Dune'})").unwrap();
    assert_eq!(table(&mut own.cypher(search).unwrap()).unwrap(), ["20"]);
    graph.check(search, "");
    // What it has searched for now has another answer.
    graph.write("CREATE (:Film {id: 21, title: 'Dune'})");
    assert_eq!(own.commit().unwrap_err().kind(), ErrorKind::Conflict);
    graph.check(search, "21");

    let same = "MATCH (n {id: 7}) CALL db.create.setNodeVectorProperty(n, 'v', [0, -1])
                WITH n CALL db.index.vector.queryNodes('near', 1, [0, -5]) YIELD node RETURN node.id";
    graph.check(same, "7");
    graph.import(Graph::Turtle(":x a :Book ; :id 22 ; :title 'Dune Messiah' ."));
    graph.check(search, "21\n22");
}

#[test]
fn a_query_is_stemmed_only_in_the_language_of_its_index() {
    let graph = films();
    let search = |kind: &str, index: &str, analyzer: &str| {
        format!(
            "CALL db.index.fulltext.query{kind}('{index}', 'borrowing war', {{analyzer: '{analyzer}'}})
             YIELD score RETURN count(*)"
        )
    };
    graph.check(&search("Relationships", "notes", "english"), "1");
    graph.check(&search("Nodes", "works", "whitespace"), "1");
    for query in [search("Nodes", "works", "english"), search("Relationships", "notes", "french")] {
        assert!(graph.refusal(&query).contains("does not hold the stems"), "{query}");
    }
}

#[test]
fn waiting_for_an_index_ends_with_its_build() {
    let graph = films();
    graph.check("CALL db.awaitIndex('works')", "");
    assert!(graph.refusal("CALL db.awaitIndex('texts')").contains("no index called texts"));
    // A call with no answer runs although nobody reads any.
    assert!(graph.database.cypher("CALL db.awaitIndex('texts')").is_err());
    graph.write("UNWIND range(1, 10000) AS i CREATE (:Text {text: 'text number ' + i})");
    let database = &graph.database;
    let is_building = || !database.snapshot().index_progress().is_empty();
    let times_out = || {
        let outcome = graph.run("CALL db.awaitIndex('texts', 0)", &QueryOptions::default());
        outcome.is_err_and(|error| error.to_string().contains("still being built"))
    };
    // A build may end before it is seen.
    let has_waited = (0..20).any(|_| {
        graph.write("DROP INDEX texts IF EXISTS");
        std::thread::scope(|scope| {
            let build = scope.spawn(|| {
                database
                    .cypher("CREATE FULLTEXT INDEX texts FOR (t:Text) ON EACH [t.text]")
                    .map(drop)
            });
            while !is_building() && !build.is_finished() {
                std::thread::yield_now();
            }
            let waits = times_out();
            if waits {
                graph.check("CALL db.awaitIndex('texts')", "");
                assert!(!is_building());
                let search = "CALL db.index.fulltext.queryNodes('texts', '77') YIELD node";
                graph.check(&format!("{search} RETURN node.text"), "\"text number 77\"");
            }
            build.join().unwrap().unwrap();
            waits
        })
    });
    assert!(has_waited);
}

#[test]
fn a_snippet_marks_words_and_keeps_text_as_text() {
    let graph = films();
    let snippet = |arguments: &str| {
        let query = format!("RETURN db.index.fulltext.snippet({arguments})");
        let row = graph.database.cypher(&query).unwrap().next().unwrap().unwrap();
        row.values()[0].as_str().unwrap().to_owned()
    };
    assert_eq!(
        snippet("'works', 'mat* -war', '<i>Matrix</i> & war'"),
        "&#60;i&#62;<b>Matrix</b>&#60;/i&#62; &#38; war"
    );
    assert_eq!(
        snippet("'notes', 'runs', ['walk', 'She ran, running'], {start: '[', end: ']'}"),
        "She ran, [running]"
    );
    assert_eq!(snippet("'works', '天气', '北京的天气很好'"), "北京的<b>天气</b>很好");
    assert_eq!(
        snippet(
            "'works', 'five six', 'one two three four five six seven eight nine ten', {length: 22}"
        ),
        "…four <b>five</b> <b>six</b> seven…"
    );
}

const CONCEPTS: Graph = Graph::Turtle(
    ":g a :Concept ; :label 'galaxies'@en , 'galaksit'@fi , 'spiral nebula'@en-GB ; :alt 'island universe' .
     :h a :Concept ; :label 'black hole'@en , 'Häuser'@de , 'dark star'@en .
     :s :label 'Running star'@en , 7 ; :link :h {| :label 'dark link' |} .
     :named { :n :label 'gallon'@en . :g :label 'galaxies'@en }
     :other { :g :label 'galaxies'@en }",
);

#[test]
fn jenas_text_query_finds_the_same_triples_with_any_index_or_none() {
    for index in [None, Some("(n) ON EACH [n.alt, n.label]"), Some("(n:Concept) ON EACH [n.label]")]
    {
        let graph = load(&[CONCEPTS]);
        index
            .into_iter()
            .for_each(|index| graph.write(&format!("CREATE FULLTEXT INDEX FOR {index}")));
        let check = |pattern: &str, expected: &str| {
            graph.check(&format!("{JENA} SELECT ?m {{ {pattern} }}"), expected)
        };
        let literals = |arguments: &str, expected: &str| {
            check(&format!("(?s ?score ?m) text:query ({arguments}) FILTER(?score > 0)"), expected)
        };
        literals(":label 'gal*' 100000", "\"galaxies\"@en\n\"galaksit\"@fi");
        literals(":label 'gal*' 'lang:fi'", "\"galaksit\"@fi");
        literals(":label 'gal* spiral' 'lang:en*' ''", "\"galaxies\"@en\n\"spiral nebula\"@en-gb");
        literals(
            ":label 'galaxy runs haus'",
            "\"galaxies\"@en\n\"Running star\"@en\n\"Häuser\"@de",
        );
        literals(":label 'runnin*'@en", "\"Running star\"@en");
        literals(":label 'black AND star'", "");
        literals(":label 'star -black -running'", "\"dark star\"@en");
        literals(":label 'dark'", "\"dark star\"@en\n\"dark link\"");
        literals(":label 'black\\\\ ho*'", "\"black hole\"@en");
        literals(":label :alt 'universe hole'", "\"island universe\"\n\"black hole\"@en");
        literals(":label 'hole' 'highlight:'", "\"black ↦hole↤\"@en");
        literals(":missing 'star'", "");
        check("{ SELECT (COUNT(*) AS ?m) { ?s text:query (:label 'star' 1) } }", "1");
        check("GRAPH :named { (:n ?score ?m) text:query (:label 'gal*' 1) }", "\"gallon\"@en");
        check("(?s ?score ?m) text:query (:label 'gallon hole' 1)", "\"black hole\"@en");
        check("VALUES ?q { 'hole' 'spiral' } (?m) text:query (:label ?q 1)", "h\ng");
        for (limits, expected) in [("1", "1"), ("1 2 1", "4"), ("0 UNDEF 'lang:en'", "6")] {
            let search = "?s text:query (:label 'gallon gal* hole' ?n)";
            let hits = format!("GRAPH :named {{ VALUES ?n {{ {limits} }} {search} }}");
            check(&format!("{{ SELECT (COUNT(*) AS ?m) {{ {hits} }} }}"), expected);
        }
        check(
            "BIND(2 - 1 AS ?n) (?s ?score ?m) text:query (:label 'gallon hole' ?n)",
            "\"black hole\"@en",
        );
        check("VALUES ?n { 1 } GRAPH ?m { ?s text:query (:label 'gal*' ?n) }", "named\nother");
        check("?m a :Concept ; text:query (:label 'star')", "h");
        check(
            "VALUES ?p { :label :alt } (?s ?score ?m) text:query (?p 'isl*')",
            "\"island universe\"",
        );
        check(
            "GRAPH :named { (?s ?score ?m) text:query (:label 'gal*') }",
            "\"galaxies\"@en\n\"gallon\"@en",
        );
        check("GRAPH ?m { ?s text:query (:label 'gallon') }", "named");
        check("(?s ?score ?l ?m) text:query (:label 'galaxy')", "named\nother");
        for pattern in ["(?s ?score ?m) text:query (:label 'gal*' 100000)", "?s :label ?m"] {
            let union = format!("GRAPH <urn:x-arq:UnionGraph> {{ {pattern} }}");
            check(&union, "\"galaxies\"@en\n\"gallon\"@en");
        }
        check("(?s ?score ?l ?g ?m) text:query (:label :alt 'island')", "alt");
        let unnamed = graph
            .run(&format!("{JENA} SELECT ?s {{ ?s text:query 'hole' }}"), &QueryOptions::default());
        match index {
            Some(_) => assert_eq!(unnamed.unwrap(), ["h"]),
            None => assert!(unnamed.unwrap_err().to_string().contains("CREATE FULLTEXT INDEX")),
        }
        let unknown =
            graph.refusal(&format!("{JENA} ASK {{ ?s text:query (:label 'name:star') }}"));
        assert!(unknown.contains("`name` is none of the properties"), "{unknown}");
    }
}

#[test]
fn an_index_and_a_scan_agree_on_random_queries() {
    let mut random = fastrand::Rng::with_seed(5);
    let words = ["run", "runs", "running", "rung", "star", "stars", "tar", "東", "京", "the"];
    let mut word = || words[random.usize(..words.len())];
    let texts =
        Vec::from_iter((0..400).map(|_| format!("{} {}{} {}", word(), word(), word(), word())));
    let data = lines(texts.len(), |n| {
        format!(":n{} :label '{}'{} .", n / 2, texts[n], ["", "@en", "@de"][n % 3])
    });
    let graphs = [0, 1].map(|_| load(&[Graph::Turtle(&data)]));
    graphs[1].write("CREATE FULLTEXT INDEX FOR (n) ON EACH [n.label]");
    let (mut choice, mut hits) = (fastrand::Rng::with_seed(6), 0);
    for _ in 0..80 {
        let mut term = || match choice.u8(..8) {
            0 => format!("{}*", word()),
            1 => format!("{}~1", word()),
            2 => format!("\"{} {}\"~{}", word(), word(), choice.u8(..3)),
            3 => format!("*{}?", word()),
            4 => format!("({} -{})", word(), word()),
            5 => format!("{}{}", word(), word()),
            _ => word().to_owned(),
        };
        let text = format!("{} {} {}", term(), ["", "AND", "NOT"][hits % 3], term());
        let query = format!(
            "{JENA} SELECT ?s ?m {{ (?s ?score ?m) text:query (:label '{text}') }} ORDER BY ?s STR(?m) LANG(?m)"
        );
        let [scanned, indexed] =
            graphs.each_ref().map(|graph| graph.run(&query, &QueryOptions::default()).unwrap());
        assert_eq!(scanned, indexed, "{text}");
        hits += scanned.len();
    }
    assert!(hits > 2000);
}

//! A program's own functions and procedures: what they can do, and what holds them to their caller.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use triskel::{ErrorKind, Language, QueryOptions, Rows, Signature, Value, ValueType, Vector};

use crate::check::{EMPTY, Loaded, load};

/// A graph with `run(statement)`, which gives the first column of a statement, and `write(statement)`.
fn with_statements() -> Loaded {
    let graph = load(&[EMPTY]);
    for signature in [Signature::new("run"), Signature::new("write").writing()] {
        let signature =
            signature.input("statement", ValueType::String).output("value", ValueType::Any);
        graph.database.register_table_function(signature, |args, graph| {
            let text = args[0].as_str().unwrap();
            let rows = graph.query(Language::detect(text), text, Default::default())?;
            Ok(Rows::new(rows.into_iter().map(|mut row| vec![row.remove(0)])))
        });
    }
    graph
}

/// Runs a query just once, as one that writes must be, and checks its rows in order.
#[track_caller]
fn check_once(graph: &Loaded, query: &str, expected: &str) {
    assert_eq!(graph.run(query, &QueryOptions::default()).unwrap().join("\n"), expected);
}

fn kind_of_failure(graph: &Loaded, query: &str, options: &QueryOptions) -> ErrorKind {
    graph.run(query, options).unwrap_err().kind()
}

#[test]
fn a_procedure_runs_statements_in_any_language() {
    let graph = with_statements();
    graph.write("CREATE ({k: 1}), ({k: 2})");
    for statement in ["MATCH (n) RETURN n.k", "MATCH (?n) RETURN ?n.k", "SELECT ?k { [] :k ?k }"] {
        graph.check(&format!("CALL run('{statement}')"), "1\n2");
    }
    graph.check("CALL run('ASK { [] :k 3 }')", "false");
    graph.check("CALL run('MATCH (a), (b) RETURN 7') YIELD value RETURN count(*)", "4");
    check_once(
        &graph,
        "CREATE ({k: 3}) WITH 1 AS one CALL run('MATCH (n) RETURN sum(n.k)') YIELD value RETURN value",
        "6",
    );
    assert!(graph.refusal("CALL run('RETURN x')").contains("unknown variable x"));
}

#[test]
fn a_procedure_writes_in_its_callers_statement() {
    let graph = with_statements();
    check_once(&graph, "UNWIND [1, 2] AS i CALL write('CREATE (n:N) WITH n MATCH (m:N) RETURN count(m)') YIELD value
         MATCH (n:N) RETURN value, count(n)",
        "1 | 2\n2 | 2",
    );
    check_once(&graph, "SELECT ?v { (?v) call:write ('CREATE (:N) RETURN 1') }", "1");
    check_once(&graph, "CALL write(\"CREATE (:N) RETURN 1\") YIELD ?value", "1");
    check_once(&graph, "OPTIONAL CALL write('CREATE (:N)') YIELD value RETURN value", "null");
    graph.check("MATCH (n:N) RETURN count(n)", "5");
    assert!(
        graph
            .refusal("CALL write('CREATE (:N) RETURN 0') YIELD value RETURN 1 / value")
            .contains("zero")
    );
    assert!(
        graph
            .refusal("SELECT * { ?s ?p ?o OPTIONAL { (?v) call:write ('CREATE (:N)') } }")
            .contains("write")
    );
    assert!(
        graph
            .refusal("ASK { FILTER EXISTS { (?v) call:write ('CREATE (:N)') } }")
            .contains("write")
    );
    graph.check("MATCH (n:N) RETURN count(n)", "5");
}

#[test]
fn a_condition_is_checked_before_a_call_writes() {
    for (query, left) in [
        ("MATCH (?p :P) CALL drop(?p) YIELD ?n WHERE ?p.age > 90 AND ?n == 1", "1\n2"),
        ("INSERT {} WHERE { ?p :age ?a FILTER(?a > 90) (?n) call:drop (?p) }", "1\n2"),
        (
            "INSERT {} WHERE { ?p :age ?a . () call:drop (?p) BIND(1 AS ?b) FILTER(?a > 90 && ?b = 1) }",
            "1\n2",
        ),
        ("INSERT {} WHERE { ?p a :P . () call:drop (?p) FILTER NOT EXISTS { ?p :age 1 } }", "1"),
        // In Cypher, clauses run in the order in which they are written.
        ("MATCH (p:P) CALL drop(p) YIELD n WHERE n = 2 FINISH", ""),
    ] {
        let graph = load(&[EMPTY]);
        let signature =
            Signature::new("drop").input("node", ValueType::Node).output("n", ValueType::Integer);
        graph.database.register_table_function(signature.writing(), |args, graph| {
            graph.delete(&args[0]).map(|()| Rows::new([vec![1.into()]]))
        });
        graph.write("CREATE (:P {age: 1}), (:P {age: 2}), (:P {age: 99})");
        graph.run(query, &QueryOptions::default()).unwrap();
        graph.check("MATCH (p:P) RETURN p.age", left);
    }
}

#[test]
fn a_call_in_sparql_gets_its_arguments_from_the_patterns_round_it() {
    let graph = load(&[EMPTY]);
    let signature =
        Signature::new("half").input("x", ValueType::Integer).output("y", ValueType::Integer);
    graph.database.register_table_function(signature, |args, _| {
        let even = args[0].as_i64().filter(|x| x % 2 == 0);
        Ok(Rows::new(even.map(|x| vec![(x / 2).into()])))
    });
    for (pattern, expected) in [
        ("OPTIONAL { (?y) call:half (?x) }", "3 | null\n4 | 2"),
        ("OPTIONAL { (?y) call:half (?x) FILTER(?y > 2) }", "3 | null\n4 | null"),
        ("OPTIONAL { (?y) call:half (?z) . (?z) call:half (?x) }", "3 | null\n4 | 1"),
        ("OPTIONAL { OPTIONAL { (?y) call:half (?x) } }", "3 | null\n4 | 2"),
        ("{ (?y) call:half (?x) } UNION { BIND(0 AS ?y) }", "3 | 0\n4 | 0\n4 | 2"),
        ("{ (?y) call:half (?x) FILTER(?y > 0) }", "4 | 2"),
        ("{ SELECT ?x ?y { (?y) call:half (?x) } }", "4 | 2"),
        ("(?y) call:half (?z) . (?z) call:half (?x)", "4 | 1"),
        ("LATERAL { (?y) call:half (?x) }", "4 | 2"),
        ("FILTER NOT EXISTS { (?y) call:half (?x) }", "3 | null"),
    ] {
        graph.check(&format!("SELECT ?x ?y {{ VALUES ?x {{ 3 4 }} {pattern} }}"), expected);
    }
    graph.check("SELECT ?y { (?y) call:half (?x) BIND(1 AS ?z) VALUES ?x { 4 } }", "2");
    for (pattern, expected) in [
        ("(?y) call:half (?other)", "nothing binds ?other"),
        ("{ SELECT ?y { (?y) call:half (?x) } }", "nothing binds ?x"),
        ("MINUS { (?y) call:half (?x) }", "nothing binds ?x"),
        ("(?y) call:half ((?x))", "a list inside"),
        ("(?y) call:half (?x) ; :p ?o", "the subject of a triple"),
    ] {
        let refusal = graph.refusal(&format!("SELECT * {{ VALUES ?x {{ 4 }} {pattern} }}"));
        assert!(refusal.contains(expected), "{pattern}: {refusal}");
    }
}

#[test]
fn each_nested_insert_has_blank_nodes_of_its_own() {
    let graph = with_statements();
    graph.write("UNWIND [1, 2] AS i CALL write('INSERT DATA { [] a :W }') YIELD value FINISH");
    graph.check("MATCH (w:W) RETURN count(w)", "2");
}

#[test]
fn dgql_reads_the_keys_of_a_map() {
    let many =
        "CALL run(\"UNWIND range(1, 100) AS i RETURN {a: i}\") YIELD ?value RETURN SUM(?value.a)";
    with_statements().check(many, "5050");
    with_statements()
        .check("CALL run(\"RETURN {a: 1}\") YIELD ?value RETURN ?value.a, ?value.b", "1 | null");
}

#[test]
fn no_two_nodes_have_one_element_id() {
    let graph = load(&[EMPTY]);
    graph.write("CREATE (:N), (:N), (:N)");
    graph.write("INSERT DATA { :_a0 a :N . :_a1 a :N . :_e0 a :N }");
    graph
        .database
        .register_function(Signature::new("same").input("x", ValueType::Any), |x| Ok(x[0].clone()))
        .unwrap();
    graph.check("MATCH (n:N) WHERE same(n) = n RETURN count(DISTINCT elementId(n))", "6");
    graph.check(
        "MATCH (n:N) WITH elementId(n) AS id MATCH (m) WHERE elementId(m) = id RETURN count(*)",
        "6",
    );
    graph.check(
        "WITH elementId(bnode()) AS id MATCH (m) WHERE elementId(m) = id RETURN count(*)",
        "0",
    );
}

#[test]
fn a_procedure_changes_the_graph_directly() {
    let graph = load(&[EMPTY]);
    let signature =
        Signature::new("adopt").input("owner", ValueType::Node).output("pet", ValueType::Node);
    graph.database.register_table_function(signature.writing(), |args, graph| {
        let (pet, stray) = (graph.create_node(&["Pet"])?, graph.create_node(&[])?);
        let edge = graph.create_relationship(&args[0], "owns", &pet)?;
        graph.set_property(&edge, "since", 2020.into())?;
        graph.delete(&stray)?;
        Ok(Rows::new([vec![pet]]))
    });
    check_once(
        &graph,
        "CREATE (a {k: 1}) WITH a CALL adopt(a) YIELD pet MATCH (o)-[r:owns]->(pet) RETURN o.k, r.since, labels(pet)",
        "1 | 2020 | [\"Pet\"]",
    );
    graph.check("MATCH (n) RETURN count(n)", "2");
}

#[test]
fn a_procedure_has_no_more_rights_than_its_caller() {
    let (graph, mut read_only) = (with_statements(), QueryOptions::default());
    read_only.read_only = true;
    assert_eq!(kind_of_failure(&graph, "CALL write('CREATE ()')", &read_only), ErrorKind::ReadOnly);
    for query in [
        "CALL run('CREATE ()')",
        "CREATE () WITH 1 AS one CALL run('CALL write(\"CREATE ()\")') YIELD value FINISH",
    ] {
        assert!(graph.refusal(query).contains("not marked as writing"));
    }
    assert!(
        graph
            .refusal("CALL run('LOAD CSV FROM \"file:///a.csv\" AS row RETURN row')")
            .contains("--import-dir")
    );
    graph.check("MATCH (n) RETURN count(n)", "0");
}

#[test]
fn a_procedure_cannot_hide_a_write_that_has_failed_half_way() {
    let graph = load(&[EMPTY]);
    graph.database.register_table_function(Signature::new("careless").writing(), |_, graph| {
        let failed = graph.query(
            Language::Cypher,
            "UNWIND [1, 0] AS i CREATE ({k: 1 / i})",
            Default::default(),
        );
        assert!(failed.is_err());
        Ok(Rows::new([]))
    });
    assert!(graph.refusal("CALL careless()").contains("division by zero"));
    graph.check("MATCH (n) RETURN count(n)", "0");
}

#[test]
fn a_procedure_is_held_to_its_callers_limits() {
    let (graph, mut options) = (with_statements(), QueryOptions::default());
    graph.database.register_table_function(Signature::new("again"), |_, graph| {
        graph.query(Language::Cypher, "CALL again()", Default::default()).map(Rows::new)
    });
    assert_eq!(kind_of_failure(&graph, "CALL again()", &options), ErrorKind::Limit);
    options.memory = 2 << 20;
    assert_eq!(
        kind_of_failure(&graph, "CALL run('UNWIND range(1, 9999999) AS i RETURN i')", &options),
        ErrorKind::Memory
    );
    graph.database.register_table_function(Signature::new("endless"), |_, _| {
        Ok(Rows::new(std::iter::repeat(vec![])))
    });
    options.timeout = Some(Duration::from_millis(50));
    for query in ["CALL endless()", "CALL run('CALL endless()')"] {
        assert_eq!(kind_of_failure(&graph, query, &options), ErrorKind::Timeout);
    }
}

#[test]
fn a_limit_stops_a_procedure_after_one_batch() {
    let (graph, made) = (load(&[EMPTY]), Arc::new(AtomicUsize::new(0)));
    let counter = made.clone();
    graph.database.register_table_function(
        Signature::new("naturals").output("n", ValueType::Integer),
        move |_, _| {
            let counter = counter.clone();
            Ok(Rows::new(
                (0..)
                    .inspect(move |_| _ = counter.fetch_add(1, Relaxed))
                    .map(|n: i64| vec![n.into()]),
            ))
        },
    );
    for query in [
        "CALL naturals() YIELD n RETURN n LIMIT 1",
        "CALL naturals() YIELD ?n RETURN ?n LIMIT 1",
        "SELECT * { (?n) call:naturals () } LIMIT 1",
    ] {
        graph.check(query, "0");
        assert_eq!(
            graph.run(query, &QueryOptions::default()).map(|_| made.swap(0, Relaxed) < 1000).ok(),
            Some(true)
        );
    }
}

#[test]
fn state_is_kept_for_each_database() {
    let graphs = [load(&[EMPTY]), load(&[EMPTY])];
    for graph in &graphs {
        graph.database.register_table_function(
            Signature::new("next").output("n", ValueType::Integer),
            |_, graph| {
                let number = graph.state::<i64>("counter").map_or(1, |last| *last + 1);
                graph.set_state("counter", number);
                assert!(number < 3 || graph.remove_state("counter"));
                Ok(Rows::new([vec![number.into()]]))
            },
        );
    }
    let next =
        |at: usize| graphs[at].run("CALL next()", &QueryOptions::default()).unwrap().concat();
    assert_eq!([0, 0, 1, 0, 0].map(next), ["1", "2", "1", "3", "1"]);
}

#[test]
fn a_batch_function_gets_typed_columns_without_nulls() {
    let (graph, calls) = (load(&[EMPTY]), Arc::new(AtomicUsize::new(0)));
    let (signature, counter) = (Signature::new("half").input("x", ValueType::Float), calls.clone());
    let half = move |args: &[Vector], _| {
        counter.fetch_add(1, Relaxed);
        let [Vector::Floats(all)] = args else { panic!("{args:?}") };
        Ok(Vector::Floats(all.iter().map(|x| x / 2.0).collect()))
    };
    graph.database.register_batch_function(signature, half).unwrap();
    let query =
        "UNWIND [null] + range(1, 5000) AS x WITH x WHERE half(half(x)) + 1 > 1250 RETURN count(*)";
    assert_eq!(graph.run(query, &QueryOptions::default()).unwrap(), ["4"]);
    assert!(calls.load(Relaxed) < 50);
    graph.check(
        "SELECT (call:half(?x) AS ?y) { VALUES ?x { 1 'a' UNDEF 3.0 } }",
        "0.5\nnull\nnull\n1.5",
    );
    graph
        .database
        .register_batch_function(Signature::new("nothing"), |_, _| Ok(Vector::Floats(vec![])))
        .unwrap();
    assert!(graph.refusal("RETURN nothing()").contains("gave 0 results for 1 rows"));
    for (name, result) in [("float", ValueType::Float), ("text", ValueType::String)] {
        let ones = |_: &[Vector], count| Ok(Vector::Integers(vec![1; count]));
        graph.database.register_batch_function(Signature::new(name).returns(result), ones).unwrap();
    }
    graph.check("RETURN float() / 2", "0.5");
    assert!(graph.refusal("RETURN text()").contains("gave an integer for its result"));
}

#[test]
fn a_programs_own_failure_fails_the_query_in_every_language() {
    let graph = load(&[EMPTY]);
    graph.database.register_function(Signature::new("boom"), |_| Err("no luck".into())).unwrap();
    for query in [
        "RETURN boom()",
        "SELECT (call:boom() AS ?x) {}",
        "CALL db.ping() YIELD ?success RETURN boom()",
    ] {
        assert_eq!(graph.refusal(query), "the function boom failed: no luck");
    }
}

#[test]
fn a_program_cannot_replace_what_the_languages_build_on() {
    let graph = load(&[EMPTY]);
    for name in ["SIZE", "#collect", "a b", ""] {
        let refusal = graph.database.register_function(Signature::new(name), |_| Ok(Value::Null));
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::InvalidOption);
    }
    graph.database.register_function(Signature::new("md5"), |_| Ok(1.into())).unwrap();
    graph.check("SELECT (call:md5() AS ?a) (STRLEN(MD5('')) AS ?b) {}", "1 | 32");
    graph.database.register_table_function(Signature::new("db.indexes"), |_, _| Err("mine".into()));
    assert!(graph.refusal("CALL db.indexes()").contains("mine"));
    graph.check("SHOW INDEXES", "");
}

#[test]
fn a_function_of_sparqls_is_the_same_under_any_name() {
    let graph = load(&[EMPTY]);
    graph.write("CREATE (:N), (:N), (:N)");
    for name in ["BNODE", "call:BNODE", "call:sparql.bnode"] {
        let pair = format!("?n a :N BIND({name}('a') AS ?b) BIND(BNODE('a') AS ?c)");
        graph
            .check(&format!("SELECT (COUNT(DISTINCT ?b) AS ?k) {{ {pair} FILTER(?b = ?c) }}"), "3");
    }
    graph.check("MATCH (n:N) RETURN count(DISTINCT bnode('a'))", "3");
    graph.check("MATCH (?n :N) RETURN COUNT(DISTINCT bnode(\"a\"))", "3");
    graph.check("BASE <http://x/> ASK { FILTER(call:IRI('a') = <http://x/a>) }", "true");
}

#[test]
fn a_call_is_no_step_of_a_path() {
    let graph = load(&[EMPTY]);
    for path in
        ["X+", "X*", "X?", "X|:p", "!X", "!(:p|^X)", "^X", "^(X)", ":p/X", "(X)/:p", "(:p/X)+"]
    {
        for name in ["call:db.labels", "<urn:triskel:call:db.labels>"] {
            let refusal = graph.refusal(&format!("ASK {{ ?a {} () }}", path.replace('X', name)));
            assert!(refusal.contains("part of a property path"), "{path}: {refusal}");
        }
    }
    graph.check("ASK { (?a) call:db.ping () OPTIONAL { ?b :p/:db.ping ?c } }", "true");
}

#[test]
fn a_call_writes_for_the_rows_of_the_active_graph() {
    let call = "() call:write ('CREATE (:N)')";
    for (clauses, calls) in [
        (format!("WHERE {{ GRAPH :missing {{ {call} }} }}"), "0"),
        (format!("WHERE {{ GRAPH :missing {{ GRAPH :g {{ {call} }} }} }}"), "0"),
        (format!("WHERE {{ GRAPH :g {{ {call} }} }}"), "1"),
        (format!("WHERE {{ GRAPH :g {{ ?s :p ?o . {call} }} }}"), "2"),
        (format!("WHERE {{ GRAPH :g {{ {{ ?s :p ?o . {call} }} UNION {{ {call} }} }} }}"), "3"),
        (format!("USING :g WHERE {{ ?s :p ?o . {call} }}"), "2"),
        (format!("USING NAMED :h WHERE {{ GRAPH :g {{ {call} }} }}"), "0"),
        (format!("WHERE {{ GRAPH ?g {{ ?s :p ?o }} {call} }}"), "2"),
    ] {
        let graph = with_statements();
        graph.write("INSERT DATA { :a :p 1, 2, 3, 4, 5 GRAPH :g { :a :p 6, 7 } }");
        graph.write(&format!("INSERT {{}} {clauses}"));
        graph.check("MATCH (n:N) RETURN count(n)", calls);
    }
    let refusal =
        with_statements().refusal(&format!("INSERT {{}} WHERE {{ GRAPH ?g {{ {call} }} }}"));
    assert!(refusal.contains("inside GRAPH ?variable"), "{refusal}");
}

#[test]
fn show_takes_a_kind_an_order_and_limits() {
    let graph = load(&[EMPTY]);
    for name in ["mine", "yours"] {
        graph.database.register_function(Signature::new(name), |_| Ok(Value::Null)).unwrap();
    }
    graph.check("SHOW USER DEFINED FUNCTIONS YIELD name", "\"mine\"\n\"yours\"");
    graph.check("SHOW USER DEFINED FUNCTIONS YIELD name AS n ORDER BY n DESC LIMIT 1", "\"yours\"");
    graph.check(
        "SHOW BUILT IN FUNCTIONS YIELD * WHERE name IN ['mine', 'pi'] RETURN name, isBuiltIn",
        "\"pi\" | true",
    );
    graph.check("SHOW ALL FUNCTIONS YIELD * SKIP 1 LIMIT 3 RETURN count(*)", "3");
    assert_eq!(
        graph.run("SHOW PROCEDURES YIELD * LIMIT 2", &QueryOptions::default()).unwrap().len(),
        2
    );
    assert!(graph.refusal("SHOW BUILT IN INDEXES").contains("FUNCTIONS"));
}

#[test]
fn an_output_can_be_yielded_twice() {
    let graph = load(&[EMPTY]);
    graph.check("CALL db.ping() YIELD success AS a, success AS b RETURN a, b", "true | true");
    graph.check("CALL db.ping() YIELD ?success AS ?a, ?success AS ?b RETURN ?a, ?b", "true | true");
}

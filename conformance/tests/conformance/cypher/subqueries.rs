//! CALL, COUNT and COLLECT subqueries, and registered procedures.

use triskel::{Database, Procedure, Signature, Value, ValueType};

use super::{created, fails, once};
use crate::check::{Loaded, table};

fn people() -> Loaded {
    created("CREATE (a:P {n: 1})-[:K]->(b:P {n: 2})-[:K]->(c:P {n: 3}), (a)-[:K]->(c)")
}

#[test]
fn call_runs_for_each_row() {
    let graph = people();
    let best = "MATCH (p)-->(q) RETURN q.n AS best ORDER BY best DESC LIMIT 1";
    for call in [format!("CALL (p) {{ {best} }}"), format!("CALL {{ WITH p {best} }}")] {
        graph.check(&format!("MATCH (p:P) {call} RETURN p.n, best"), "1 | 3 \n 2 | 3");
        graph.check(
            &format!("MATCH (p:P) OPTIONAL {call} RETURN p.n, best"),
            "1 | 3 \n 2 | 3 \n 3 | null",
        );
    }
    graph.check(
        "MATCH (p {n: 3}) CALL { MATCH (p) RETURN count(p) AS all } RETURN p.n, all",
        "3 | 3",
    );
    graph.check(
        "MATCH (p {n: 2}) CALL { WITH p MATCH (p)-->(q) RETURN q UNION WITH p MATCH (p)<--(q) RETURN q } RETURN q.n",
        "1 \n 3",
    );
    fails(&graph, "MATCH (p) CALL { RETURN p.n AS n } RETURN n", "UndefinedVariable");
    fails(&graph, "MATCH (p) CALL { RETURN 1 AS p } RETURN p", "VariableAlreadyBound");
}

#[test]
fn call_sees_what_it_wrote_for_the_rows_before() {
    let graph = people();
    let counting = "UNWIND [1, 2, 3] AS i CALL { CREATE (:C) WITH 1 AS x MATCH (c:C) RETURN count(c) AS n } RETURN i, n";
    assert_eq!(once(&graph, counting).0, "1 | 1; 2 | 2; 3 | 3");
    let deleting = "MATCH (p:P) CALL (p) { MATCH (p)-[r]->() DELETE r } IN TRANSACTIONS OF 2 ROWS RETURN count(*)";
    let (rows, changes) = once(&graph, deleting);
    assert_eq!((rows.as_str(), changes.edges_deleted), ("3", 3));
}

#[test]
fn count_and_collect() {
    let graph = people();
    graph.check(
        "MATCH (p:P) RETURN p.n, COUNT { (p)-->() }, COLLECT { MATCH (p)-->(q) RETURN q.n ORDER BY q.n DESC } ORDER BY p.n",
        "1 | 2 | [3, 2] \n 2 | 1 | [3] \n 3 | 0 | []",
    );
    graph.check(
        "MATCH (p:P) WHERE COUNT { (p)<--(q) WHERE COUNT { (q)--() } = 2 } > 1 RETURN p.n",
        "3",
    );
    graph.check("RETURN COLLECT { UNWIND [1, null] AS x RETURN x }, COUNT { RETURN 1 AS x UNION RETURN 1 AS x }", "[1, null] | 1");
}

#[test]
fn a_subquery_may_mention_the_element_of_a_list() {
    people().check(
        "MATCH p = ({n: 1})-[*2]->() WITH nodes(p) AS ns
        RETURN [x IN ns WHERE (x)-->() | COUNT { (x)-->() }], all(x IN ns WHERE (x)--()),
            reduce(s = 0, x IN ns | s * 10 + x.n * COUNT { (x)<--() }), [x IN null | COUNT { (x)--() }]",
        "[2, 1] | true | 26 | null",
    );
}

/// Gives its node back with the node's number of labels, or fails as its second argument says.
struct Echo;

impl Procedure for Echo {
    fn signature(&self) -> Signature {
        let inputs = Signature::new("my.echo")
            .input("node", ValueType::Node)
            .input("fault", ValueType::Integer);
        inputs.output("same", ValueType::Node).output("labels", ValueType::Integer)
    }

    fn call(&self, args: &[Value]) -> Result<Vec<Vec<Value>>, String> {
        match args {
            [Value::Node(node), Value::Null] => {
                Ok(vec![vec![args[0].clone(), (node.labels.len() as i64).into()]])
            }
            [_, Value::Integer(1)] => Ok(vec![vec![Value::Null]]),
            [_, Value::Integer(2)] => Ok(vec![vec![Value::Null, "two".into()]]),
            _ => Err("as asked".to_owned()),
        }
    }
}

#[test]
fn a_procedure_is_held_to_its_signature() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path().join("db")).unwrap();
    database.register_procedure(Echo);
    database.cypher("CREATE (:A:B)-[:R]->({k: 7})").unwrap();
    for (fault, expected) in [
        ("null", "2 | 7"),
        ("1", "the procedure my.echo gave 1 values for its 2 outputs"),
        ("2", "the procedure my.echo gave a string for its output labels"),
        ("3", "the procedure my.echo failed: as asked"),
        ("0.5", "the input fault of my.echo is of type INTEGER, and cannot take a float"),
    ] {
        let query = format!(
            "MATCH (a:A) CALL my.echo(a, {fault}) YIELD same, labels MATCH (same)-->(b) RETURN labels, b.k"
        );
        let rows = database.cypher(&query).and_then(|mut answer| table(&mut answer));
        assert_eq!(rows.map_or_else(|error| error.to_string(), |rows| rows.concat()), expected);
    }
}

//! Queries whose work must follow their answers, and not the size of the graph.

use triskel::QueryOptions;

use crate::check::Graph::QuadModel;
use crate::check::{lines, load};

const NODES: usize = 20_000;

#[test]
fn a_small_answer_comes_from_an_index() {
    let node = |n| {
        let (k, next) = (n * 7 % NODES, (n + 1) % NODES);
        format!("n{n} :A k:{k} s:\"s{n}\"\nn{n}->n{next} :{}", if n < 3 { "rare" } else { "next" })
    };
    let graph = load(&[QuadModel(&lines(NODES, node))]);
    for (query, rows) in [
        ("SELECT * { ?a :k ?x } ORDER BY DESC(?x) LIMIT 10", 10),
        ("SELECT * { ?a a :A; :s ?x FILTER(?x > 's5') } ORDER BY ?x OFFSET 5 LIMIT 5", 5),
        ("SELECT (MIN(?x) AS ?low) (MAX(?x) AS ?high) { ?a :k ?x }", 1),
        ("SELECT * { ?a :k ?x; :s ?y FILTER(?x = 5 || ?y = 's7') }", 2),
        ("SELECT * { VALUES ?low { 5 50 } ?a :k ?x FILTER(?x >= ?low && ?x < ?low + 5) }", 10),
        ("MATCH (a:A) RETURN a ORDER BY a.k LIMIT 10", 10),
        ("MATCH (a:A) RETURN a ORDER BY a.k DESC LIMIT 10", 10),
        ("MATCH (a)-[:next]->(b:A) RETURN a ORDER BY b.k DESC LIMIT 10", 10),
        ("MATCH (?a :A) RETURN ?a ORDER BY ?a.k LIMIT 10", 10),
        ("MATCH (a:A) WHERE a.k < 9000 RETURN a ORDER BY a.k DESC LIMIT 10", 10),
        ("MATCH (a:A) WHERE a.s > 's5' RETURN a ORDER BY a.s LIMIT 10", 10),
        ("SELECT * { ?a :s ?x FILTER REGEX(?x, '^s1999[0-4]') }", 5),
        ("MATCH (a:A) WHERE a.s =~ 's1999.' RETURN a", 10),
        ("MATCH (a:A) RETURN min(a.k), max(a.k)", 1),
        ("MATCH (a:A) WHERE a.k = 5 OR a.s = 's7' RETURN a", 2),
        ("UNWIND [5, 50] AS low MATCH (a:A) WHERE low <= a.k < low + 5 RETURN a", 10),
        ("MATCH (a)-[r]->(b) WHERE type(r) = 'rare' RETURN a, r, b", 3),
        ("MATCH (a)-[r]->(b) WHERE r:rare RETURN a, b", 3),
        ("MATCH ()-[r]->() RETURN type(r), count(*)", 2),
        ("MATCH p = shortestPath((a:A {k: 70})-[*..3]->(b)) RETURN b, length(p)", 3),
        ("MATCH p = allShortestPaths((a)-[*..3]-(b:A {k: 70})) RETURN a, p", 6),
        ("MATCH (?a :A) RETURN ?a ORDER BY ?a.k DESC LIMIT 10", 10),
        ("MATCH (?a :A) WHERE ?a.k == 5 OR ?a.s == \"s7\" RETURN ?a", 2),
    ] {
        graph.check_work(query, rows, 600);
    }
}

#[test]
fn a_node_that_comes_to_lack_a_key_sorts_as_null() {
    let graph =
        load(&[QuadModel(&lines(4000, |n| format!("n{n} :A k:{n} j:{n}\nm{n} :B j:-{n}")))]);
    let top = "MATCH (a:A) RETURN a.j ORDER BY a.k DESC LIMIT 1";
    for (write, expected, is_quick) in [
        ("MATCH (a:A {k: 3999}) DELETE a", "3998", true),
        ("MATCH (a:A {k: 5}) SET a.k = 5000", "5", true),
        ("MATCH (a:A {k: 7}) REMOVE a.k", "7", false),
        ("MATCH (a:A {j: 7}) REMOVE a:A", "5", true),
        ("MATCH (b:B {j: -9}) SET b:A", "-9", false),
        ("MATCH (b:B {j: -9}) SET b.k = 0", "5", true),
        ("CREATE (:A {j: 'new'})", "\"new\"", false),
    ] {
        graph.write(write);
        graph.check(top, expected);
        graph.check_work(top, 1, if is_quick { 600 } else { usize::MAX });
    }
    graph.database.compact().unwrap();
    graph.check(top, "\"new\"");
}

#[test]
fn only_what_a_pattern_is_sure_to_start_with_narrows_it() {
    let graph = load(&[QuadModel("a s:\"a\"\nb s:\"ab\"\nc s:\"Abb\"@en\nd s:\"xab\"")]);
    for (pattern, count) in [
        ("^ab?", 2),
        ("^ab*", 2),
        ("^ab{0,1}", 2),
        ("^ab|b", 3),
        ("^(ab)?", 4),
        ("ab", 2),
        ("^Ab", 1),
    ] {
        graph.check(
            &format!("SELECT (COUNT(*) AS ?n) {{ ?a :s ?x FILTER REGEX(?x, '{pattern}') }}"),
            &count.to_string(),
        );
    }
    graph.check("SELECT (COUNT(*) AS ?n) { ?a :s ?x FILTER REGEX(?x, '^ab', 'i') }", "2");
    assert!(graph.refusal("MATCH (n) WHERE n.s =~ 'zzz(' RETURN n").contains("regular expression"));
    for (pattern, count) in [("ab?", 2), ("(?i)ab.*", 2), ("a|xab", 2), ("Ab.", 1), ("^ab", 1)] {
        graph.check(
            &format!("MATCH (n) WHERE n.s =~ '{pattern}' RETURN count(*)"),
            &count.to_string(),
        );
    }
}

/// A search of each of these that visits a node more than a few times would not end.
#[test]
fn a_search_visits_no_more_than_its_answer_needs() {
    let pairs = lines(12 * 12, |n| format!("n{}->n{} :p", n / 12, n % 12));
    let dense = load(&[QuadModel(&(pairs + "n0->tip :p"))]);
    dense.check("MATCH (a {`~id`: 'n1'})-[*2..]-(b) RETURN count(DISTINCT b)", "13");
    dense.check("MATCH (a {`~id`: 'tip'})<-[*3..9]-(b) RETURN count(DISTINCT b)", "12");

    let diamond = |n| format!("n{n}->l{n} :p\nn{n}->r{n} :p\nl{n}->n{0} :p\nr{n}->n{0} :p", n + 1);
    let diamonds =
        load(&[QuadModel(&(lines(40, diamond) + &lines(4000, |n| format!("b{n} :B")) + "n2 :B"))]);
    diamonds.check("MATCH p = allShortestPaths(({`~id`: 'n0'})-[:p*]->(:B)) RETURN count(*)", "4");

    const LONG: usize = 60_000;
    let chain = lines(LONG, |n| format!("n{n}->n{} :{}", n + 1, ["p", "q"][n % 2]));
    let chain = load(&[QuadModel(&format!("{chain}n{LONG}->n{} :p", LONG - 9))]);
    let answer = |query| chain.run(query, &QueryOptions::default()).unwrap().concat();
    assert_eq!(answer("SELECT (COUNT(*) AS ?n) { ?x (:p|:q)+ ?x }"), "10");
    assert_eq!(answer("MATCH p = ({`~id`: 'n0'})-[*]->() RETURN max(length(p))"), "60001");
    assert_eq!(answer("MATCH (n0)=[ANY SHORTEST ?w (p|q)*]=>(?y) RETURN MAX(LENGTH(?w))"), "60000");
}

#[test]
fn a_stored_list_is_read_once_for_a_loop_over_it() {
    let graph = load(&[QuadModel("a :V\nb :V")]);
    graph.write("MATCH (v:V) SET v.e = range(id(v) % 2, 49999 + id(v) % 2)");
    let query = "MATCH (a:V), (b:V) WHERE id(a) < id(b)
        RETURN reduce(sum = 0, i IN range(0, 49999) | sum + abs(a.e[i] - b.e[i - size(b.e)]))";
    assert_eq!(graph.run(query, &QueryOptions::default()).unwrap(), ["50000"]);
}

#[test]
fn values_that_do_not_fit_in_an_id_come_from_an_index_too() {
    let create = "UNWIND range(0, 5999) AS i WITH i * 7 % 6000 AS n CREATE (:A {s: 's' + n, \
                  id: 4611686018427387904 + n, \
                  at: datetime('2020-01-01T00:00+01:00') + duration({nanoseconds: n})})";
    let graph = load(&[]);
    graph.write(create);
    for is_compacted in [false, true] {
        if is_compacted {
            graph.database.compact().unwrap();
        }
        for (query, rows) in [
            ("MATCH (a:A {id: 4611686018427387911}) RETURN a", 1),
            ("UNWIND [5, 50] AS n MATCH (a:A {id: 4611686018427387904 + n}) RETURN a", 2),
            ("MATCH (a:A {at: datetime('2020-01-01T00:00:00.000000005+01:00')}) RETURN a", 1),
            ("MATCH (a:A) WHERE a.at < datetime('2019-12-31T23:00:00.000000009Z') RETURN a", 9),
            ("MATCH (a:A) WHERE a.id > 4611686018427390000 RETURN a ORDER BY a.id LIMIT 10", 10),
            ("MATCH (a:A) RETURN a ORDER BY a.at DESC LIMIT 10", 10),
            ("MATCH (a:A) WHERE 's500' <= a.s < 's501' RETURN a", 11),
            ("MATCH (?a :A) RETURN ?a ORDER BY ?a.s DESC LIMIT 10", 10),
            ("SELECT (MAX(?x) AS ?last) { ?a :at ?x }", 1),
        ] {
            graph.check_work(query, rows, 600);
        }
    }
}

#[test]
fn a_join_starts_from_the_condition_that_keeps_least() {
    let node = |n: usize| {
        let edge =
            |step: usize| format!("n{n}->n{} :T w:{}\n", (n * step + 1) % NODES, (n + step) % 50);
        format!("{}n{n} id:{n} s:\"s{n}\"", [3, 7, 11, 13].map(edge).concat())
    };
    let graph = load(&[QuadModel(&lines(NODES, node))]);
    graph.write("INSERT DATA { :n1 :w 4 }");
    for (query, most_work) in [
        ("MATCH (x)-[e:T]->(y) WHERE e.w = 4 AND y.id <> 308 RETURN count(*)", 20_000),
        ("MATCH (x)-[:T]->(y)-[:T]->(z) WHERE z.s ENDS WITH '777' RETURN sum(x.id)", 30_000),
        (
            "MATCH (x)-[e:T]->(y) WHERE (y.id = 5 AND e.w < 9) OR (y.id = 6 AND e.w > 9) RETURN count(*)",
            600,
        ),
    ] {
        graph.check_work(query, 1, most_work);
    }
}

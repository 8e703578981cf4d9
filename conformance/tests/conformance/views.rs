//! How one stored graph looks from each language.

use triskel::{QueryOptions, Value};
use triskel_engine::{Cell, Execution};
use triskel_ir::{Names, Parameters, Sink, TermRef};
use triskel_storage::{Import, Store};

use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{check, load};

#[test]
fn a_name_is_plain_prefixed_or_full() {
    let graph = load(&[Turtle(
        "PREFIX foaf: <http://xmlns.com/foaf/0.1/> :a a :Person ; foaf:name 'Ada' .",
    )]);
    for query in [
        "SELECT ?n { ?x a :Person ; foaf:name ?n }",
        "SELECT ?n { ?x <http://xmlns.com/foaf/0.1/name> ?n }",
        "PREFIX foaf: <http://xmlns.com/foaf/0.1/na> SELECT ?n { ?x foaf:me ?n }",
        "SELECT ?n MATCH (Person)<-[rdf::type]-()-[foaf::name]->(?n)",
        "SELECT ?n MATCH ()-[<http://xmlns.com/foaf/0.1/name>]->(?n)",
        "MATCH (x:Person) RETURN x.foaf::name",
        "MATCH (x:Person) RETURN x.`<http://xmlns.com/foaf/0.1/name>`",
        "MATCH (x:Person) RETURN x[keys(x)[0]]",
    ] {
        graph.check(query, r#""Ada""#);
    }
    graph.check(
        "MATCH (x)-[r]->() RETURN labels(x), type(r), keys(x)",
        r#"["Person"] | "rdf::type" | ["foaf::name"]"#,
    );
}

#[test]
fn a_name_that_the_database_lacks_matches_nothing_and_gives_a_warning() {
    let graph = load(&[QuadModel("a :Person height:1 \n a->b :knows")]);
    let label = "the database has no label `Persn`; did you mean `Person`?";
    let key = "the database has no key `hight`; did you mean `height`?";
    for (query, warning) in [
        ("MATCH (x:Persn) RETURN x", label),
        ("SELECT * MATCH (?x :Persn)", label),
        ("MATCH (x) WHERE x.hight = 1 RETURN x", key),
        ("SELECT * MATCH (?x {hight: 1})", key),
        (
            "MATCH ()-[:KNOWS*]->(x) RETURN x",
            "the database has no type `KNOWS`; did you mean `knows`?",
        ),
        ("SELECT * { ?x :owns ?y }", "the database has no predicate `owns`"),
    ] {
        graph.check(query, "");
        assert_eq!(graph.start(query, &QueryOptions::default()).unwrap().warnings(), [warning]);
    }
    let known =
        graph.start("MATCH (x:Person)-[:knows]->() RETURN x.height", &QueryOptions::default());
    assert_eq!(known.unwrap().warnings(), [""; 0]);
}

#[test]
fn dgql_sees_each_triple_as_one_edge() {
    let graph = load(&[Turtle(":a :p :b, 1, :b ."), Turtle(":a :p :b .")]);
    graph.check("SELECT ?o MATCH (a)-[p]->(?o)", "b \n 1");
    graph.check("SELECT ?x MATCH (?x)", "a \n b \n 1 \n _e0 \n _e1");
}

#[test]
fn dgql_paths_never_cross_labels_or_properties() {
    let graph = load(&[QuadModel("a :L k:1 \n a->b :p")]);
    graph.check("SELECT ?x MATCH (a)=[(k|rdf::type|p)+]=>(?x)", "b");
    graph.check("SELECT ?x { :a (:k|a|:p)+ ?x }", "b \n 1 \n L");
}

#[test]
fn sparql_sees_parallel_edges_once() {
    check(QuadModel("a->b :p \n a->b :p"), "SELECT * { ?s ?p ?o }", "a | p | b");
}

#[test]
fn sparql_sees_a_label_as_a_type() {
    check(QuadModel("a :L :M \n a->L :rdf::type"), "SELECT ?t { :a a ?t }", "L \n M");
}

#[test]
fn sparql_sees_a_property_as_a_triple() {
    check(
        QuadModel("a k:1 \n a->1 :k \n a->2 :k"),
        "SELECT * { ?s ?p ?o }",
        "a | k | 1 \n a | k | 2",
    );
}

/// No text format has lists, so this graph is built by hand.
#[test]
fn sparql_sees_each_element_of_a_list_and_cypher_sees_the_list() {
    let (folder, names) = (tempfile::tempdir().unwrap(), Names::default());
    let import = Import::create(folder.path(), 1 << 20).unwrap();
    let mut sink = import.sink();
    let [node, key] = ["urn:triskel:a", "urn:triskel:k"].map(|iri| sink.term(TermRef::Iri(iri)));
    let list = sink.value(&vec![2.into(), 1.into(), 2.into()].into()).unwrap();
    sink.property(node, key, list, 1);
    sink.finish().unwrap();
    import.commit(&names, &|_| {}).unwrap();

    let first_column = |query: Result<_, _>| {
        let snapshot = Store::open(folder.path(), None).unwrap().snapshot();
        let mut execution =
            Execution::new(snapshot, &query.unwrap(), &crate::check::engine_options()).unwrap();
        let rows = execution.next_rows().unwrap().unwrap();
        Vec::from_iter((0..rows.len()).map(|row| match execution.cell(&rows, row, 0).unwrap() {
            Cell::Null => Value::Null,
            Cell::Term(term) => term.into(),
            Cell::Value(value) => value.clone(),
        }))
    };
    let sparql = triskel_sparql::parse(
        "SELECT ?v { :a :k ?v } ORDER BY ?v",
        &names,
        crate::check::functions(),
    );
    assert_eq!(first_column(sparql), [1.into(), 2.into()]);
    let cypher = "MATCH (n) RETURN [n.k = [2, 1, 2], n.k = 1]";
    let cypher =
        triskel_cypher::parse(cypher, &names, &Parameters::new(), crate::check::functions());
    assert_eq!(first_column(cypher), [vec![true.into(), false.into()].into()]);
}

#[test]
fn sparql_sees_an_anonymous_node_as_a_blank_node() {
    check(QuadModel("_a7->b :p \n a->b :p"), "SELECT ?s { ?s :p :b FILTER isBlank(?s) }", "_a0");
}

#[test]
fn sparql_sees_an_annotated_edge_as_a_reifier() {
    let graph = load(&[QuadModel(
        "a->b :KNOWS since:2020 \n a->c :KNOWS :old \n a->d :KNOWS \n @->x :by \n a->e :KNOWS",
    )]);
    graph.check(
        "SELECT ?t (isBlank(?e) AS ?blank) { ?e rdf:reifies ?t }",
        "<<( a KNOWS b )>> | true
         <<( a KNOWS c )>> | true
         <<( a KNOWS d )>> | true",
    );
    graph.check("SELECT ?b ?year { ?a :KNOWS ?b {| :since ?year |} }", "b | 2020");
}

#[test]
fn imported_rdf_reads_back_with_no_triple_added() {
    check(
        Turtle(":a a :C ; :p [ :q '+1'^^xsd:int, 'x'@en ] ."),
        "SELECT * { ?s ?p ?o }",
        r#"a | rdf::type | C
           a | p | _a0
           _a0 | q | "+1"^^xsd::int
           _a0 | q | "x"@en"#,
    );
}

#[test]
fn cypher_matches_nodes_and_not_types_labels_keys_or_values() {
    check(QuadModel("a :L k:1 \n a->_a1 :p \n a->2 :q"), "MATCH (n) RETURN n", "a \n _a0");
}

#[test]
fn cypher_sees_an_edge_between_nodes_as_a_relationship() {
    check(
        QuadModel("a->b :p \n a->b :p \n a->1 :p"),
        "MATCH (x)-[r]->(y) RETURN x, r, type(r), y",
        r#"a | _e0 | "p" | b
           a | _e1 | "p" | b"#,
    );
}

#[test]
fn cypher_sees_a_type_edge_as_a_label_and_a_relationship() {
    let graph = load(&[QuadModel("a :L \n a->M :rdf::type \n a->L :rdf::type")]);
    graph.check("MATCH (n:L:M) RETURN n, labels(n)", r#"a | ["L", "M"]"#);
    graph.check("MATCH (:L)-[:rdf::type]->(class) RETURN class", "L \n M");
}

#[test]
fn cypher_sees_an_edge_to_a_value_as_a_property() {
    let graph = load(&[QuadModel("a k:1 \n a->2 :j \n a->4 :m \n a->3 :m \n a->b :p \n @->5 :w")]);
    graph.check("MATCH (n)-[r]->() RETURN properties(n), r.w", "{j: 2, k: 1, m: [4, 3]} | 5");
    let row = graph.start("MATCH (n {k: 1}) RETURN n", &QueryOptions::default()).unwrap().next();
    let Value::Node(node) = row.unwrap().unwrap()[0].clone() else { panic!("no node") };
    assert_eq!(Vec::from_iter(node.properties.keys()), ["j", "k", "m"]);
}

#[test]
fn cypher_sees_an_edge_from_an_edge_to_a_node_as_a_property() {
    let graph = load(&[QuadModel("a->b :p \n @->c :by \n @@->d :note \n c k:1")]);
    graph.check("MATCH ()-[r]->() RETURN r, keys(r), r.by, r.by.k", r#"_e0 | ["by"] | c | 1"#);
    graph.check("MATCH ()-[r:by|note]-() RETURN r", "");
}

#[test]
fn cypher_finds_a_node_by_its_name() {
    let graph = load(&[Turtle("PREFIX wd: <http://www.wikidata.org/entity/> wd:Q320 :p [] .")]);
    graph.check(
        "MATCH (n {`~id`: 'wd::Q320'})-->(m) RETURN n.`~id`, keys(n), m.`~id`",
        r#""wd::Q320" | [] | null"#,
    );
}

#[test]
fn cypher_sees_a_literal_as_its_nearest_value() {
    let graph = load(&[Turtle(
        ":cl :label 'Chile'@es, 'Chili'@fr ; :code 'CL'^^:iso ; :rank '+1'^^xsd:int ; :area 0.5 .",
    )]);
    graph.check("MATCH (n) RETURN n.code, n.rank, n.area", r#""CL" | 1 | 0.5"#);
    graph.check("MATCH (n {label: 'Chile'}) RETURN rdf.text(n, 'label', 'fr')", r#""Chili""#);
    graph.check("MATCH (n) WHERE n.label = 'Chili' RETURN n.label", r#"["Chile", "Chili"]"#);
}

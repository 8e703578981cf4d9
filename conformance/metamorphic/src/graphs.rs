//! Small graphs with the same names, each of which came from another model.

use std::sync::LazyLock;

use tempfile::TempDir;
use triskel::{Database, ImportOptions};

const RDF: &str = r#"
PREFIX : <urn:triskel:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
:n0 a :A ; :p :n1, :n2 ; :q :n0 ; :k 1, 5 ; :s "Cat"@en, "Chat noir"@fr ; :t "2020-01-02"^^xsd:date .
:n1 a :A, :B ; :p :n2 ; :k 5 ; :s "cat" ; :t "2020"^^xsd:gYear, "2020-01-02T00:00:00Z"^^xsd:dateTime .
:n2 :p :n0, [ :k 2.5 ; :s "a"@en, "a"@es ] ; :k "01"^^xsd:integer, 1.0, 1e0 ; :s "a"^^:odd .
:n3 a :B ; :q :n1 ; :k "NaN"^^xsd:double, 1152921504606846976 ; :t "P1M"^^xsd:duration ; :j true, false .
:n0 :p :n3 {| :k 1, 2 ; :s "é" ; :q :n2 |} {| :k 5 |} .
:n4 :k -1 ; :j "+2"^^xsd:int ; :t "2020-01-02+01:00"^^xsd:date ; :q <<( :n0 :q :n4 )>> .
:g { :n0 :p :n1 ; :j 2 . :n4 :p :n0 ; :s "b", "Cat" . :n1 :k 5 }"#;

const PROPERTY_GRAPH: &str = "
CREATE (a:A {`~id`: 'n0', k: 1, s: 'Cat', t: date('2020-01-02'), j: [1, 5]}),
       (b:A:B {`~id`: 'n1', k: 5.0, s: 'cat', t: datetime('2020-01-02T01:00[Europe/Paris]')}),
       (c {`~id`: 'n2', k: 2.5, s: 'a', t: duration('P1M-2D'), j: ['a', 'Cat']}),
       (d:B {k: 0.0 / 0.0, s: 'é b', t: localtime('12:30'), j: point({x: 1, y: 2})}),
       (e {k: 1152921504606846976, j: true}), (),
       (a)-[:p {k: 1}]->(b), (a)-[:p {k: 5, s: 'a'}]->(b), (b)-[:p]->(c), (c)-[:p {j: [2]}]->(a),
       (a)-[:q]->(a), (d)-[:q {k: 2.5}]->(b), (a)-[:p]->(d), (e)-[:p]->(a);";

const DOMAIN_GRAPH: &str = r#"
n0 :A k:1 s:"Cat" t:date("2020-01-02")
n1 :A :B k:5 s:"cat"@en
n2 k:2.5 j:true t:dateTime("2020-01-02T12:00:00")
n0->n1 :p k:1
@->n2 :q s:"a"
@->5 :k
n0->n1 :p
n1->n2 :p
n2->n0 :p k:5
n0->n0 :q
n0->5 :k
n3->"Chat"@fr :s
n3->"a" :s
1->n3 :p
n3->n1 :q"#;

/// A database that has one of the graphs.
pub struct Sample {
    /// What it was imported from.
    pub name: &'static str,
    /// No check leaves it changed.
    pub database: Database,
    _folder: TempDir,
}

/// An RDF dataset, a property graph and a domain graph.
pub fn samples() -> &'static [Sample] {
    static ALL: LazyLock<[Sample; 3]> = LazyLock::new(|| {
        [("rdf.trig", RDF), ("nodes.cypher", PROPERTY_GRAPH), ("domain.qm", DOMAIN_GRAPH)].map(load)
    });
    &*ALL
}

fn load((name, text): (&'static str, &str)) -> Sample {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join(name);
    std::fs::write(&file, text).unwrap();
    let created = Database::create(folder.path().join("db"), &[file], &ImportOptions::default());
    Sample { name, database: created.unwrap().0, _folder: folder }
}

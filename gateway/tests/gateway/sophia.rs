//! A snapshot as a sophia dataset.

use sophia_api::prelude::*;
use sophia_api::sparql::{SparqlBindings, SparqlDataset};
use sophia_api::term::{BnodeId, SimpleTerm};
use triskel::Database;

use crate::Folder;

#[test]
fn a_snapshot_is_a_dataset_and_answers_sparql() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let data =
        "<a:s> <a:p> 1, 'a\"\\\\u0041\\n', [ <a:q> 'x'@ar--rtl ] . <a:g> { <a:s> <a:p> 1, 2 }";
    db.import(folder.file("a.trig", data)).unwrap();
    let snapshot = db.snapshot();
    db.sparql("CLEAR ALL").unwrap();

    let quads: Vec<_> = snapshot.quads().map(Result::unwrap).collect();
    assert_eq!(quads.len(), 6);
    for ([s, p, o], graph) in &quads {
        assert!(snapshot.contains(s, p, o, graph.as_ref()).unwrap(), "{s:?} {p:?} {o:?}");
    }
    let [subject, graph] = ["a:s", "a:g"].map(Iri::new_unchecked);
    assert_eq!(snapshot.quads_matching([subject], Any, [1], Any).count(), 2);
    assert_eq!(snapshot.quads_matching(Any, Any, Any, [Some(graph)]).count(), 2);
    assert_eq!(snapshot.quads_matching(Any, Any, Any, [None::<SimpleTerm>]).count(), 4);
    assert_eq!(snapshot.quads_matching([BnodeId::new_unchecked("none")], Any, Any, Any).count(), 0);
    assert_eq!(snapshot.quads_matching(Any, ["a literal"], Any, Any).count(), 0);

    let query = |text| SparqlDataset::query(&snapshot, text).unwrap();
    assert!(query("ASK { <a:s> <a:p> 1 }").into_boolean());
    assert_eq!(query("CONSTRUCT WHERE { <a:s> ?p ?o }").into_triples().count(), 3);
    let bindings = query("SELECT ?g ?none { GRAPH ?g { ?s ?p 2 } }").into_bindings();
    assert_eq!(bindings.variables(), ["g", "none"]);
    let rows: Vec<_> = bindings.into_iter().map(Result::unwrap).collect();
    assert_eq!(rows, [[Some(graph.into_term()), None]]);
    assert!(SparqlDataset::query(&snapshot, "CLEAR ALL").is_err());
}

//! Random SPARQL updates against a plain set of quads.
//!
//! The data is full of reifiers, which the store turns into edges and back. None of that may show.

use std::collections::BTreeSet;

use super::dice::Dice;
use super::seeds;
use crate::check::{EMPTY, Graph::Turtle, load};

/// A graph or `null`, a subject, a predicate and an object, as answers print them.
type Quad = [String; 4];

const ALL: &str = "SELECT ?g ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

fn quad(dice: &mut Dice) -> Quad {
    let mut node = || dice.pick(&["a", "a", "b", "b", "r", "s"]);
    let (subject, object, inner) = (node(), node(), [node(), node()]);
    let graph = dice.pick(&["null", "null", "null", "null", "g", "r"]);
    let term = format!("<<( {} p {} )>>", inner[0], inner[1]);
    match dice.below(10) {
        0..4 => [graph, subject, "p", object],
        4..8 => [graph, dice.pick(&["r", "s", "t"]), "rdf::reifies", &term],
        8 => [graph, subject, dice.pick(&["k", "r"]), "1"],
        _ => [graph, subject, "says", &term],
    }
    .map(str::to_owned)
}

/// Quads in the syntax that SPARQL and TriG share.
fn spell<'a>(quads: impl IntoIterator<Item = &'a Quad>) -> String {
    let word = |word: &str| match word {
        "rdf::reifies" => "<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>".to_owned(),
        _ if word.starts_with(char::is_alphabetic) => format!(":{word}"),
        _ => word.to_owned(),
    };
    let one = |[graph, triple @ ..]: &Quad| {
        let triple = triple.join(" ").split(' ').map(word).collect::<Vec<_>>().join(" ");
        if graph == "null" {
            format!("{triple} .\n")
        } else {
            format!("GRAPH :{graph} {{ {triple} }}\n")
        }
    };
    quads.into_iter().map(one).collect()
}

/// Changes the model, and gives the operation that makes the same change.
fn operation(dice: &mut Dice, model: &mut BTreeSet<Quad>) -> String {
    let some: Vec<Quad> = (0..dice.between(1, 6)).map(|_| quad(dice)).collect();
    let in_default = |quad: &Quad| quad[0] == "null";
    match dice.below(20) {
        0..10 => {
            model.extend(some.iter().cloned());
            format!("INSERT DATA {{ {} }}", spell(&some))
        }
        10..16 => {
            let present: Vec<Quad> =
                model.extract_if(.., |q| some.contains(q) || dice.percent(15)).collect();
            format!("DELETE DATA {{ {} }}", spell(present.iter().chain(&some)))
        }
        16 => {
            model.retain(|quad| !(in_default(quad) && quad[1] == some[0][1]));
            format!("DELETE WHERE {{ :{} ?p ?o }}", some[0][1])
        }
        17 => {
            let forward = Vec::from_iter(model.extract_if(.., |q| in_default(q) && q[2] == "p"));
            model.extend(forward.into_iter().map(|[g, s, p, o]| [g, o, p, s]));
            "DELETE { ?s :p ?o } INSERT { ?o :p ?s } WHERE { ?s :p ?o }".to_owned()
        }
        18 => {
            model.retain(|quad| quad[0] != "g");
            let moved = Vec::from_iter(model.extract_if(.., in_default));
            model.extend(moved.into_iter().map(|[_, s, p, o]| ["g".to_owned(), s, p, o]));
            "MOVE DEFAULT TO :g".to_owned()
        }
        _ => {
            let graph = dice.pick(&["g", "r"]);
            let copies = Vec::from_iter(model.iter().filter(|quad| quad[0] == graph).cloned());
            model.extend(copies.into_iter().map(|[_, s, p, o]| ["null".to_owned(), s, p, o]));
            format!("ADD SILENT :{graph} TO DEFAULT")
        }
    }
}

#[test]
fn updates_and_imports_keep_exactly_the_quads_of_a_set() {
    for seed in seeds(12) {
        let (dice, mut model) = (&mut Dice::new(seed), BTreeSet::new());
        let (graph, mut history) = (load(&[EMPTY]), format!("TRISKEL_SEED={seed}\n"));
        for _ in 0..25 {
            if dice.percent(15) {
                let quads: Vec<Quad> = (0..8).map(|_| quad(dice)).collect();
                history += &format!("import {}\n", spell(&quads));
                graph.import(Turtle(&spell(&quads)));
                model.extend(quads);
            } else {
                let operations = (0..dice.between(1, 2)).map(|_| operation(dice, &mut model));
                let request = operations.collect::<Vec<_>>().join(" ; ");
                history += &format!("{request}\n");
                graph.write(&request);
            }
            let mut actual = graph.run(ALL, &Default::default()).unwrap();
            actual.sort_unstable();
            let mut expected: Vec<String> = model.iter().map(|quad| quad.join(" | ")).collect();
            expected.sort_unstable();
            assert_eq!(actual, expected, "{history}");
        }
    }
}

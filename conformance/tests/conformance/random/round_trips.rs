//! Export and then import gives an isomorphic graph, for each format on what it can hold.

use std::path::Path;

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{
    BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple,
};
use triskel::{Database, ImportOptions, Language, QueryOptions, ResultFormat, Value};
use triskel_ir::Names;
use triskel_storage::{Index, Store};

use super::dice::Dice;
use super::seeds;

const AWKWARD: &[&str] = &[
    "a", "b", "7", " ", "\"", "'", ",", ";", ":", "::", "|", "\\", "\n", "\r\n", "\t", "<", ">",
    "&", "#", "%", "`", "é", "😀", "_a1", "true", "~", "]]>", "labelV", "(", "}", "[]", "\u{FEFF}",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Rdf(ResultFormat, &'static str),
    GraphMl,
    Csv,
    Dump,
}

struct Builder<'a> {
    dice: &'a mut Dice,
    database: &'a Database,
    format: Format,
}

impl Builder<'_> {
    fn text(&mut self, least: usize) -> String {
        (0..self.dice.between(least, 3)).map(|_| self.dice.pick(AWKWARD)).collect()
    }

    /// A name as a query writes it in full.
    fn name(&mut self) -> String {
        let name = if self.dice.percent(50) {
            self.dice.pick(&["p", "q"]).to_owned()
        } else {
            self.text(1)
        };
        format!("<{}>", Names::default().plain(&name))
    }

    /// A Cypher expression. `$text` is an awkward string.
    fn value(&mut self) -> &'static str {
        let usual =
            ["$text", "$text", "-3", "1.234", "1e300", "true", "[1, 2]", "[$text, 'x']", "[0.5]"];
        let typed = [
            "date('-0044-03-15')",
            "localtime('01:02:03.5')",
            "time('01:02+05:30')",
            "duration('P1M-2DT3S')",
            "datetime('2020-06-01T12:00[Europe/Paris]')",
            "localdatetime('2020-01-02T03:04')",
            "0.0 / 0.0",
            "point({longitude: 1.5, latitude: -2})",
            "[date('2020-03-04')]",
        ];
        match (self.format, self.dice.below(10)) {
            (Format::Dump, 0) => self.dice.pick(&["[]", "[1, 'a']", "['']"]),
            (Format::GraphMl, _) | (_, ..7) => self.dice.pick(&usual),
            _ => self.dice.pick(&typed),
        }
    }

    fn run(&mut self, language: Language, query: &str) {
        let mut options = QueryOptions::default();
        options
            .parameters
            .extend((language != Language::Sparql).then(|| ("text".into(), self.text(0).into())));
        self.database.query(language, query, &options).unwrap_or_else(|e| panic!("{query}: {e}"));
    }

    fn property_graph(&mut self) {
        for number in 0..5 {
            let id = if self.dice.percent(60) {
                format!(
                    ", `~id`: '{}{number}>'",
                    self.name().replace('\'', "\\'").trim_end_matches('>')
                )
            } else {
                String::new()
            };
            let labels: String =
                (0..self.dice.below(3)).map(|_| format!(":`{}`", self.name())).collect();
            let (key, value) = (self.name(), self.value());
            self.run(
                Language::Cypher,
                &format!("CREATE ({labels} {{n: {number}, `{key}`: {value}{id}}})"),
            );
        }
        for _ in 0..8 {
            let [a, b] = [0; 2].map(|_| self.dice.below(5));
            let edge = format!("[:`{}` {{`{}`: {}}}]", self.name(), self.name(), self.value());
            self.run(
                Language::Cypher,
                &format!("MATCH (a {{n: {a}}}), (b {{n: {b}}}) CREATE (a)-{edge}->(b)"),
            );
        }
    }

    fn rdf(&mut self, has_graphs: bool, has_triple_terms: bool) {
        for _ in 0..8 {
            let text = format!("{:?}", self.text(0).replace('\u{FEFF}', ""));
            let objects = [
                self.name(),
                "_:x".into(),
                format!("{text}@en-gb"),
                format!("{text}^^:t"),
                text,
                "01".into(),
                "1.50".into(),
            ];
            let triple =
                format!("{} :p {}", self.dice.pick(&[":a", ":b", "_:x"]), self.dice.pick(&objects));
            let more =
                [" {| :k 1 |}", " ~ :r {| :k _:x |}", " . :c :says <<( _:x :p 'a'@ar--rtl )>>"];
            let more =
                if has_triple_terms && self.dice.percent(40) { self.dice.pick(&more) } else { "" };
            let graph = if has_graphs && self.dice.percent(30) { "GRAPH :g" } else { "" };
            let data = if graph.is_empty() {
                format!("{triple}{more}")
            } else {
                format!("{graph} {{ {triple}{more} }}")
            };
            self.run(Language::Sparql, &format!("INSERT DATA {{ {data} }}"));
        }
    }

    /// What only a domain graph has.
    fn the_rest(&mut self) {
        self.run(
            Language::Sparql,
            "CREATE GRAPH :empty ; INSERT { :z :quotes ?t } WHERE { ?r rdf:reifies ?t }",
        );
        let skip = self.dice.below(8);
        self.run(
            Language::Cypher,
            &format!("MATCH ()-[r]->() WITH r SKIP {skip} LIMIT 1 DELETE r"),
        );
        self.run(Language::Cypher, "CREATE CONSTRAINT one FOR (x:L) REQUIRE x.n IS UNIQUE");
        self.run(Language::Dgql, "MATCH ()-[?e p]->(?x) SET ?e:seen, ?e.at = $text, ?x.is = true");
        self.run(Language::Dgql, "MATCH ({n: 1})-[?e]->(), ({n: 2})-[?f]->() INSERT (?e)-[?g before]->(?f), (7 :odd)-[about]->(?g)");
    }
}

fn term(value: &Value) -> Term {
    match value {
        Value::Iri(iri) => NamedNode::new_unchecked(iri).into(),
        Value::Anonymous(number) => BlankNode::new_unchecked(format!("a{number}")).into(),
        Value::Edge(number) => BlankNode::new_unchecked(format!("e{number}")).into(),
        Value::Triple(parts) => Triple::new(
            subject(&parts[0]),
            NamedNode::try_from(term(&parts[1])).unwrap(),
            term(&parts[2]),
        )
        .into(),
        other => Literal::from(format!("{other:?}")).into(),
    }
}

/// A value's text without the numbers of its objects, which a round trip may change.
fn unnumbered(value: &Value) -> String {
    match value {
        Value::Anonymous(_) => "Anonymous".to_owned(),
        Value::Edge(_) => "Edge".to_owned(),
        Value::Triple(parts) => format!("Triple({})", parts.each_ref().map(unnumbered).join(", ")),
        other => format!("{other:?}"),
    }
}

fn subject(value: &Value) -> NamedOrBlankNode {
    term(value).try_into().unwrap_or_else(|_| NamedNode::new_unchecked(unnumbered(value)).into())
}

/// All that a closed database holds or, for RDF, that SPARQL sees, up to the numbers of objects.
fn content(path: &Path, format: Format) -> Vec<String> {
    let name = |text: String| NamedNode::new_unchecked(text);
    let mut dataset = Dataset::new();
    if let Format::Rdf(..) = format {
        let all = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
        for row in Database::open_read_only(path).unwrap().sparql(all).unwrap().map(Result::unwrap)
        {
            dataset.insert(&Quad::new(
                subject(&row[0]),
                name(format!("{:?}{:?}", row[1], row[3])),
                term(&row[2]),
                GraphName::DefaultGraph,
            ));
        }
    } else {
        let snapshot = Store::open_read_only(path, None).unwrap().snapshot();
        snapshot.check().unwrap();
        use Index::*;
        for index in
            [Objects, DeclaredNodes, EdgeTable, ObjectLabel, KeyObjectValue, Graphs, Catalogue]
        {
            let (mut cursor, mut terms) = (snapshot.cursor(index), snapshot.terms());
            cursor.select(&[]).unwrap();
            while let Some(row) = cursor.next_row().unwrap() {
                let row = if index == KeyObjectValue { index.restore(&row) } else { row };
                let values = row.map(|id| terms.value(id).unwrap());
                for (at, (id, value)) in row.iter().zip(&values).enumerate().take(index.arity()) {
                    let key = if index == KeyObjectValue { &values[1] } else { &Value::Null };
                    let predicate = name(format!("{index:?} {at} {key:?} {}", id.is_edge()));
                    dataset.insert(&Quad::new(
                        subject(&values[0]),
                        predicate,
                        term(value),
                        GraphName::DefaultGraph,
                    ));
                }
            }
        }
    }
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines: Vec<String> = dataset.iter().map(|quad| quad.to_string()).collect();
    lines.sort();
    lines
}

fn check(format: Format) {
    for seed in seeds(6) {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, out] = ["first", "second", "out"].map(|name| folder.path().join(name));
        let (database, mut options) = (&Database::open(&first).unwrap(), ImportOptions::default());
        let mut builder = Builder { dice: &mut Dice::new(seed), database, format };
        let file = || std::fs::File::create(&out).unwrap();
        match format {
            Format::Rdf(syntax, name) => {
                use ResultFormat::{JsonLd, NQuads, TriG};
                builder.rdf([NQuads, TriG, JsonLd].contains(&syntax), syntax != JsonLd);
                assert_eq!(database.export(syntax, file()).unwrap(), 0);
                options.format = Some(name.to_owned());
            }
            Format::GraphMl => {
                builder.property_graph();
                assert_eq!(database.export_graphml(file()).unwrap(), [""; 0]);
            }
            Format::Csv => {
                builder.property_graph();
                for note in database.export_csv(&out).unwrap() {
                    let code = note.split_once("--array-delimiter U+").expect(&note).1;
                    options.csv.array_delimiter =
                        char::from_u32(u32::from_str_radix(code, 16).unwrap());
                }
            }
            Format::Dump => {
                builder.property_graph();
                builder.rdf(true, true);
                builder.the_rest();
                database.dump(file()).unwrap();
            }
        }
        let files = out
            .read_dir()
            .map_or(vec![out.clone()], |all| all.map(|e| e.unwrap().path()).collect());
        let texts: String =
            files.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
        Database::create(&second, &files, &options)
            .unwrap_or_else(|e| panic!("TRISKEL_SEED={seed}: {e}\n{texts}"));
        let (before, after) = (content(&first, format), content(&second, format));
        let lost: Vec<_> = before.iter().filter(|line| !after.contains(line)).take(4).collect();
        assert!(
            before == after && before.len() > 3,
            "TRISKEL_SEED={seed} {format:?} lost {lost:#?}\n{texts}"
        );
    }
}

#[test]
fn rdf() {
    use ResultFormat::*;
    let names = ["ntriples", "nquads", "turtle", "trig", "rdfxml", "jsonld"];
    for (syntax, name) in [NTriples, NQuads, Turtle, TriG, RdfXml, JsonLd].into_iter().zip(names) {
        check(Format::Rdf(syntax, name));
    }
}

#[test]
fn csv() {
    check(Format::Csv);
}

#[test]
fn graphml() {
    check(Format::GraphMl);
}

#[test]
fn dump() {
    check(Format::Dump);
}

#[test]
fn an_export_says_what_it_drops() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path()).unwrap();
    database.dgql("INSERT (a {k: 'x'@en})-[?e t {d: date('2020-01-02')}]->(b), (?e :L)-[u {k: 1}]->(c), (a)-[v]->(1)").unwrap();
    let expected = [
        "edges left out, which start or end at an edge, start at a value or end at a triple term: 1",
        "edges to values, written as properties: 1",
        "labels of edges and values left out: 1",
        "properties left out, of values and of edges that are not relationships: 1",
        "values that Triskel reads back as they were, and other programs as the nearest string or number: 2",
    ];
    assert_eq!(database.export_graphml(std::io::sink()).unwrap(), expected);
}

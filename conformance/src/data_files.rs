//! Imports every file of the data folder, and checks what other programs found in it.

use std::path::{Path, PathBuf};

use triskel::{Database, ImportOptions, Language, QueryOptions};
use triskel_ir::{Named, Names, Variables};

use crate::Report;
use crate::outcome::{Outcome, why};

/// A query, and its rows in order, with `; ` between them.
type Question<'a> = (&'a str, &'a str);

const TRIPLES: &str = "SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
const NODES: &str = "MATCH (n) RETURN count(*)";
const RELATIONSHIPS: &str = "MATCH ()-[r]->() RETURN count(*)";
const ENTITIES: &str = "SELECT COUNT(*) MATCH (?x :Item)";
const STATEMENTS: &str = "SELECT COUNT(*) MATCH ()-[?e]->() WHERE ?e.rank IS NOT NULL";
const QUALIFIERS: &str = "SELECT COUNT(*) MATCH ()-[?e]->(), (?e)-[TYPE(?t)]->() WHERE ?e.rank IS NOT NULL AND ?t != reference";

const TERMS: &str = r#""2006-03-11T00:00:00Z"; "2014-03-11T00:00:00Z""#;

/// Files that are imported together, and questions about them.
const FILES: &[(&[&str], &[Question])] = &[
    (&["rdf/schemaorg.ttl.gz"], &[(TRIPLES, "17949")]),
    (&["rdf/schemaorg.nq.gz"], &[(TRIPLES, "17949")]),
    (&["rdf/schemaorg.rdf.gz"], &[(TRIPLES, "17949")]),
    (&["rdf/schemaorg.jsonld.gz"], &[(TRIPLES, "17949")]),
    (&["rdf/qudt-units.ttl.zst"], &[(TRIPLES, "60475")]),
    (&["rdf/fibo-currencies.rdf"], &[(TRIPLES, "3004")]),
    (
        &["wikidata/100lines.json.gz"],
        &[
            (ENTITIES, "99"),
            (STATEMENTS, "17950"),
            (QUALIFIERS, "8813"),
            (
                "SELECT ?start MATCH (Q298)-[?e P35]->(Q320), (?e)-[P580]->(?start) ORDER BY ?start",
                r#""2006-03-11T00:00:00Z"^^xsd::dateTime; "2014-03-11T00:00:00Z"^^xsd::dateTime"#,
            ),
            (
                "SELECT (STR(?start) AS ?s) { wd:Q298 wdt:P35 wd:Q320 {| wdt:P580 ?start |} } ORDER BY ?start",
                TERMS,
            ),
            (
                "MATCH ({`~id`: 'Q298'})-[r:P35]->({`~id`: 'Q320'}) RETURN r.P580.year, r.P582.year ORDER BY r.P580",
                "2006, 2010; 2014, 2018",
            ),
        ],
    ),
    (&["wikidata/head50-unterminated.json.gz"], &[(ENTITIES, "49"), (STATEMENTS, "4282")]),
    (
        &[
            "wikidata/Q42.json",
            "wikidata/Q571.json",
            "wikidata/Q2112.json",
            "wikidata/P8098.json",
            "wikidata/L525.json",
        ],
        &[
            (ENTITIES, "3"),
            ("SELECT ?x.datatype MATCH (?x :Property)", r#""external-id""#),
            ("SELECT ?lemma MATCH (:Lexeme)-[rdfs::label]->(?lemma)", r#""maison"@fr"#),
            (
                "SELECT ?born MATCH (Q42)-[P569]->(?born)",
                r#""1952-03-11T00:00:00Z"^^xsd::dateTime"#,
            ),
        ],
    ),
    (
        &["air-routes/air-routes-latest-edges.csv", "air-routes/air-routes-latest-nodes.csv"],
        &[
            (NODES, "3749"),
            (RELATIONSHIPS, "57645"),
            ("MATCH (a:airport) RETURN count(*)", "3504"),
            ("MATCH ()-[r:route]->() RETURN count(*), sum(r.dist)", "50637, 61418542"),
            ("SELECT COUNT(*) MATCH ({code: 'AUS'})=[route*]=>(?x)", "3462"),
            ("MATCH ({code: 'AUS'})-[:route*]->(x) RETURN count(DISTINCT x)", "3462"),
            (
                "MATCH p = allShortestPaths(({code: 'AUS'})-[:route*]->({code: 'WLG'})) RETURN length(p), count(*)",
                "3, 20",
            ),
            ("MATCH (a)-[:route]->()-[:route]->()-[:route]->(a) RETURN count(*)", "1106304"),
        ],
    ),
    (&["air-routes/air-routes-small-latest.graphml"], &[(NODES, "47"), (RELATIONSHIPS, "1390")]),
    (&["apoc/all.json"], APOC),
    (&["apoc/all_array.json"], APOC),
    (
        &["apoc/multiLabels.json"],
        &[("MATCH (n:Stream:User {name: 'itsbigchase'}) RETURN n.followers", "33366")],
    ),
    (
        &["apoc/mapPointDatetime.json"],
        &[("MATCH (n) RETURN n.`map.value.age`, n.point.latitude", "12, 13.1")],
    ),
];

const APOC: &[Question] = &[
    (NODES, "3"),
    (
        "MATCH (a)-[r:KNOWS]->(b) RETURN a.kids[2], a.place.latitude, r.since, b.name",
        r#""Grace", 13.1, 1993, "Jim""#,
    ),
];

fn ask(database: &Database, query: &str) -> Outcome<String> {
    let (variables, names) = (Variables::default(), Names::default());
    let answer = database.query(Language::detect(query), query, &QueryOptions::default());
    let rows = answer
        .map_err(why)?
        .map(|row| Ok(Named::new(row.map_err(why)?.values(), &variables, &names).to_string()));
    Ok(rows.collect::<Outcome<Vec<_>>>()?.join("; "))
}

/// Imports some files and asks questions. Gives the number of records that were skipped.
fn check(
    name: &str,
    files: &[PathBuf],
    options: &ImportOptions,
    questions: &[Question],
    report: &mut Report,
) -> Outcome<u64> {
    let folder = tempfile::tempdir().map_err(why)?;
    let (database, summary) = Database::create(folder.path(), files, options).map_err(why)?;
    database.check().map_err(why)?;
    for (query, expected) in questions {
        report.expect(&format!("{name}: {query}"), ask(&database, query), (*expected).to_owned());
    }
    let is_cut = summary.warnings.iter().any(|warning| warning.contains("cut short"));
    // A clean file gets no warning about its rows or columns.
    let is_doubted = summary.warnings.iter().any(|warning| warning.contains(".csv: "));
    if is_cut == name.contains("unterminated") && !is_doubted {
        Ok(summary.skipped)
    } else {
        Err(summary.warnings.join("; "))
    }
}

fn snb(data: &Path, report: &mut Report) -> Outcome<u64> {
    let (folder, mut options) = (data.join("ldbc-snb"), ImportOptions::default());
    options.csv.integer_ids = true;
    for line in std::fs::read_to_string(folder.join("mapping.tsv")).map_err(why)?.lines() {
        match line.split('\t').collect::<Vec<_>>()[..] {
            ["nodes", labels, file] => options
                .csv
                .nodes
                .push((labels.split(':').map(Into::into).collect(), vec![folder.join(file)])),
            [_, name, file] => {
                options.csv.relationships.push((Some(name.into()), vec![folder.join(file)]))
            }
            _ => return Err(format!("mapping.tsv has the line {line:?}")),
        }
    }
    check("ldbc-snb", &[], &options, &[(NODES, "34735"), (RELATIONSHIPS, "70842")], report)
}

/// LSQB's nine queries, which are in the folder `yardstick` beside the data.
fn lsqb(data: &Path, name: &str, answers: [&str; 9], report: &mut Report) -> Outcome<u64> {
    let mut options = ImportOptions::default();
    for entry in data.join(name).read_dir().map_err(why)? {
        let file = entry.map_err(why)?.path();
        let stem = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if let Some(words) = stem.split('_').nth(1) {
            let name = words
                .chars()
                .flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain(c.to_uppercase()));
            options.csv.relationships.push((Some(name.collect()), vec![file]));
        } else {
            let message =
                ["Post", "Comment"].contains(&stem.as_str()).then(|| "Message".to_owned());
            options.csv.nodes.push((message.into_iter().chain([stem]).collect(), vec![file]));
        }
    }
    let read = |number| {
        std::fs::read_to_string(data.join(format!("../yardstick/queries/social/q{number}.cypher")))
    };
    let queries = (1..=9).map(read).collect::<Result<Vec<_>, _>>().map_err(why)?;
    check(
        name,
        &[],
        &options,
        &Vec::from_iter(queries.iter().map(String::as_str).zip(answers)),
        report,
    )
}

/// Runs every check.
pub fn run(data: &Path) -> Report {
    let mut report = Report::new("files");
    let mut expect = |name: &str, skipped: u64, import: &dyn Fn(&mut Report) -> Outcome<u64>| {
        let outcome = import(&mut report);
        report.expect(&format!("{name}: records skipped"), outcome, skipped);
    };
    for (names, questions) in FILES {
        let files: Vec<PathBuf> = names.iter().map(|name| data.join(name)).collect();
        expect(names[0], 0, &|report| {
            check(names[0], &files, &ImportOptions::default(), questions, report)
        });
    }
    let mut lenient = ImportOptions::default();
    (lenient.lenient, lenient.format) = (true, Some("ntriples".to_owned()));
    for (name, skipped) in
        [("rdf/dbpedia-links-dirty.nt", 3), ("rdf/dbpedia-infobox-dirty.ttl.bz2", 73)]
    {
        expect(name, skipped, &|report| check(name, &[data.join(name)], &lenient, &[], report));
    }
    expect("ldbc-snb", 0, &|report| snb(data, report));
    for (name, answers) in [
        ("lsqb/example", ["8", "3", "6", "8", "3", "8", "11", "2", "4"]),
        ("lsqb/sf0.003", ["20608", "281", "0", "3047", "4973", "33201", "7188", "2436", "23669"]),
    ] {
        expect(name, 0, &|report| lsqb(data, name, answers, report));
    }
    report
}

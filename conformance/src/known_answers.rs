//! Real graphs, and answers that other engines computed for them.
//!
//! Everything goes through the public API. Each question is asked twice, for its rows and for their
//! count, since the engine plans the two differently.

use std::path::Path;

use tempfile::TempDir;
use triskel::{Database, ImportOptions, Language, QueryOptions};

use crate::Report;
use crate::outcome::{number, why};

/// A question as a pattern in each language, and how many rows it has.
struct Question {
    dgql: &'static str,
    sparql: &'static str,
    cypher: &'static str,
    /// The variables of a row.
    variables: &'static [&'static str],
    /// The languages in which equal rows must be merged. Cypher has a row for each path.
    distinct: &'static [Language],
    rows: i64,
}

const WIKIDATA: &[Question] = &[
    Question {
        dgql: "(?x)=[wdt::P279*]=>(wd::Q35120)",
        sparql: "?x wdt:P279* wd:Q35120",
        cypher: "(x)-[:wdt::P279*0..]->({`~id`: 'wd::Q35120'})",
        variables: &["x"],
        distinct: &[Language::Cypher],
        rows: 14_493,
    },
    Question {
        dgql: "(?a)=[wdt::P279+]=>(?b)",
        sparql: "?a wdt:P279+ ?b",
        cypher: "(a)-[:wdt::P279*]->(b)",
        variables: &["a", "b"],
        distinct: &[Language::Cypher],
        rows: 437_383,
    },
    Question {
        dgql: "(?x)=[wdt::P31/wdt::P279*]=>(wd::Q43229)",
        sparql: "?x wdt:P31/wdt:P279* wd:Q43229",
        cypher: "(x)-[:wdt::P31]->()-[:wdt::P279*0..]->({`~id`: 'wd::Q43229'})",
        variables: &["x"],
        distinct: &[Language::Sparql, Language::Cypher],
        rows: 15_606,
    },
    Question {
        dgql: "(?x)-[wdt::P19]->(?p)-[wdt::P17]->(?c), (?x)-[wdt::P27]->(?c)",
        sparql: "?x wdt:P19 ?p . ?p wdt:P17 ?c . ?x wdt:P27 ?c",
        cypher: "(x)-[:wdt::P19]->(p)-[:wdt::P17]->(c), (x)-[:wdt::P27]->(c)",
        variables: &["x", "p", "c"],
        distinct: &[],
        rows: 6_483,
    },
    Question {
        dgql: "(?x)-[wdt::P106]->(wd::Q82955) OPTIONAL { (?x)-[wdt::P26]->(?y) }",
        sparql: "?x wdt:P106 wd:Q82955 OPTIONAL { ?x wdt:P26 ?y }",
        cypher: "(x)-[:wdt::P106]->({`~id`: 'wd::Q82955'}) OPTIONAL MATCH (x)-[:wdt::P26]->(y)",
        variables: &["x", "y"],
        distinct: &[],
        rows: 3_687,
    },
];

impl Question {
    /// The query for the rows, and the query for their count.
    fn texts(&self, language: Language) -> [String; 2] {
        let Self { dgql, sparql, cypher, .. } = self;
        let merged = if self.distinct.contains(&language) { "DISTINCT " } else { "" };
        let marked = format!("?{}", self.variables.join(" ?"));
        match language {
            Language::Dgql => [
                format!("SELECT {} MATCH {dgql}", marked.replace(' ', ", ")),
                format!("SELECT COUNT(*) MATCH {dgql}"),
            ],
            Language::Sparql => {
                let rows = format!("SELECT {merged}{marked} {{ {sparql} }}");
                [rows.clone(), format!("SELECT (COUNT(*) AS ?n) {{ {rows} }}")]
            }
            _ => {
                let columns = format!("{merged}{}", self.variables.join(", "));
                [
                    format!("MATCH {cypher} RETURN {columns}"),
                    format!("MATCH {cypher} WITH {columns} RETURN count(*)"),
                ]
            }
        }
    }
}

/// A database in a folder that goes when this does.
struct Imported {
    database: Database,
    edges: i64,
    _folder: TempDir,
}

impl Imported {
    fn new(file: &Path, options: &ImportOptions) -> Result<Self, String> {
        let folder = tempfile::tempdir().map_err(why)?;
        let (database, summary) = Database::create(folder.path(), &[file], options).map_err(why)?;
        Ok(Self { database, edges: summary.edges as i64, _folder: folder })
    }

    fn rows(&self, language: Language, text: &str) -> Result<i64, String> {
        let answer = self.database.query(language, text, &QueryOptions::default());
        let rows = answer.and_then(|answer| answer.map(|row| row.map(|_| 1)).sum());
        rows.map_err(why)
    }
}

/// Imports `wikidata/truthy-like.nt.gz` and asks five questions in each language.
pub fn wikidata(data: &Path) -> Report {
    let (mut report, mut options) = (Report::new("wikidata"), ImportOptions::default());
    for (prefix, path) in [("wd", "entity"), ("wdt", "prop/direct")] {
        options.prefixes.push((prefix.to_owned(), format!("http://www.wikidata.org/{path}/")));
    }
    let imported = Imported::new(&data.join("wikidata/truthy-like.nt.gz"), &options);
    report.expect("import", imported.as_ref().map(|i| i.edges).map_err(String::clone), 600_874);
    let Ok(imported) = imported else { return report };
    for question in WIKIDATA {
        for language in [Language::Dgql, Language::Sparql, Language::Cypher] {
            let [rows, count] = question.texts(language);
            report.expect(&rows, imported.rows(language, &rows), question.rows);
            report.expect(&count, number(&imported.database, language, &count), question.rows);
        }
    }
    report
}

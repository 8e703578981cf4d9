//! The air routes, as one Cypher statement of 61,000 clauses and patterns, and their known answers.

use std::io::Read;
use std::path::Path;

use triskel::{Database, Language};

use crate::Report;
use crate::outcome::{Outcome, number, scratch, why};

const AUSTIN: &str = "MATCH (a:Airport {code: 'AUS'})";

fn load(database: &Database, file: &Path) -> Result<[u64; 2], Box<dyn std::error::Error>> {
    let mut script = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(file)?).read_to_string(&mut script)?;
    let changes = database.cypher(&script)?.changes();
    database.check()?;
    Ok([changes.nodes_created, changes.edges_created])
}

/// Runs `air-routes/air-routes.cypher.gz` and asks about the graph in each language.
pub fn run(data: &Path) -> Report {
    use Language::{Cypher, Dgql, Sparql};
    let mut report = Report::new("air-routes");
    let created: Outcome<_> = scratch().and_then(|(database, folder)| {
        let counts = load(&database, &data.join("air-routes/air-routes.cypher.gz")).map_err(why)?;
        Ok((counts, database, folder))
    });
    let ([nodes, relationships], database, _folder) = match created {
        Ok(created) => created,
        Err(cause) => {
            report.record("the script", Err(cause));
            return report;
        }
    };
    report.expect("nodes created", Ok(nodes), 3_749);
    report.expect("relationships created", Ok(relationships), 57_645);
    let to_wellington =
        format!("{AUSTIN} MATCH p = allShortestPaths((a)-[:ROUTE*]->(:Airport {{code: 'WLG'}}))");
    for (language, text, expected) in [
        (Cypher, "MATCH (n) RETURN count(n)", 3_749),
        (Cypher, "MATCH ()-[r]->() RETURN count(r)", 57_645),
        (Cypher, "MATCH (n:Airport) RETURN count(n)", 3_504),
        (Cypher, "MATCH ()-[r:ROUTE]->() RETURN sum(r.dist)", 61_418_542),
        (Sparql, "SELECT (SUM(?d) AS ?n) { ?a :ROUTE ?b {| :dist ?d |} }", 61_418_542),
        (Dgql, "SELECT SUM(?e.dist) MATCH (?a)-[?e ROUTE]->(?b)", 61_418_542),
        (Cypher, &format!("{AUSTIN} MATCH (a)-[:ROUTE*]->(b) RETURN count(DISTINCT b)"), 3_462),
        (Cypher, &format!("{AUSTIN} MATCH SHORTEST 1 (a)-[:ROUTE]->*(b) RETURN count(*)"), 3_462),
        (Cypher, &format!("{to_wellington} RETURN count(p)"), 20),
        (Cypher, &format!("{to_wellington} RETURN DISTINCT length(p)"), 3),
        (Cypher, "MATCH (a:Airport), (b:Airport) WHERE a.id = b.id RETURN count(*)", 3_504),
    ] {
        report.expect(text, number(&database, language, text), expected);
    }
    report
}

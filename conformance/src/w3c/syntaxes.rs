//! A test of an RDF syntax: import a file, and export what the database then holds.

use triskel::{Database, ErrorKind, ImportOptions};

use super::documents;
use super::manifest::{MF, Resource, Suites};
use crate::outcome::{Outcome, why};

const FORMATS: [(&str, &str); 5] = [
    ("TestNTriples", "ntriples"),
    ("TestNQuads", "nquads"),
    ("TestTurtle", "turtle"),
    ("TestTrig", "trig"),
    ("TestXML", "rdfxml"),
];

pub(super) fn run(suites: &Suites, test: &Resource) -> Outcome {
    let (kind, action) = (test.kind(), test.one(MF, "action")?);
    let known =
        FORMATS.iter().find_map(|(start, format)| Some((*format, kind.strip_prefix(start)?)));
    let (format, task) = known.ok_or_else(|| format!("unknown kind of test {kind}"))?;
    let mut options = ImportOptions::default();
    (options.format, options.base) = (Some(format.to_owned()), Some(action.text().to_owned()));
    let folder = tempfile::tempdir().map_err(why)?;
    let created =
        Database::create(folder.path().join("db"), &[suites.path(action.text())], &options);
    match (task, created) {
        ("NegativeSyntax", Ok(_)) => Err("it was accepted".to_owned()),
        ("NegativeSyntax", Err(error)) if error.kind() == ErrorKind::InvalidData => Ok(()),
        (_, Err(error)) => Err(why(error)),
        ("PositiveSyntax", Ok(_)) => Ok(()),
        ("Eval" | "PositiveC14N", Ok((database, _))) => {
            let (text, result) = (documents::exported(&database)?, test.one(MF, "result")?);
            let expected = documents::quads(suites, result.text())?;
            documents::compare(&documents::parse_lines(&text)?, &expected)?;
            if task == "Eval" {
                return Ok(());
            }
            let text = String::from_utf8(text).map_err(why)?;
            match unlabelled(&text) == unlabelled(&suites.text(result.text())?) {
                true => Ok(()),
                false => Err(format!("{text:?} is not canonical")),
            }
        }
        _ => Err(format!("unknown kind of test {kind}")),
    }
}

/// The lines of a document in order, without the labels of blank nodes.
fn unlabelled(text: &str) -> Vec<Vec<&str>> {
    let words =
        |line| str::split(line, ' ').map(|word| if word.starts_with("_:") { "_:" } else { word });
    let mut lines: Vec<Vec<&str>> = text.split('\n').map(|line| words(line).collect()).collect();
    lines.sort();
    lines
}

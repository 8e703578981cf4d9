//! Runs the checks that need third-party suites or data, and prints a line for each.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use triskel_conformance::{Report, air_routes, data_files, known_answers, tck, w3c, w3c_protocols};

const USAGE: &str = "usage: triskel-conformance [--only GROUP] FOLDER…

A FOLDER holds the suites (w3c/ and opencypher/) or the data (wikidata/ and the rest).
--only runs the groups whose name contains GROUP.";

const KNOWN_FAILURES: &str = include_str!("../known-failures.txt");

/// A name for `--only`, and what runs on a folder.
type Group = (&'static str, fn(&Path) -> Vec<Report>);

const SUITES: &[Group] = &[
    ("rdf", w3c::rdf),
    ("sparql", w3c::sparql),
    ("protocols", w3c_protocols::run),
    ("opencypher", |suites| vec![tck::run(suites)]),
];

const DATA: &[Group] = &[
    ("wikidata", |data| vec![known_answers::wikidata(data)]),
    ("air-routes", |data| vec![air_routes::run(data)]),
    ("files", |data| vec![data_files::run(data)]),
];

fn main() -> ExitCode {
    let mut folders: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let mut only = String::new();
    if let Some(at) = folders.iter().position(|word| word.as_os_str() == "--only") {
        let words: Vec<_> = folders.drain(at..folders.len().min(at + 2)).collect();
        only = words[words.len() - 1].display().to_string();
    }
    let (mut has_run, mut status) = (false, ExitCode::SUCCESS);
    for folder in &folders {
        let groups = match [folder.join("w3c"), folder.join("wikidata")].map(|sub| sub.is_dir()) {
            [true, _] => SUITES,
            [_, true] => DATA,
            _ => {
                eprintln!("error: {} holds neither w3c/ nor wikidata/", folder.display());
                return ExitCode::FAILURE;
            }
        };
        let chosen = groups.iter().filter(|(name, _)| name.contains(&only));
        for report in chosen.flat_map(|(_, run)| run(folder)) {
            for surprise in report.surprises(KNOWN_FAILURES) {
                eprintln!("{surprise}");
                status = ExitCode::FAILURE;
            }
            println!("{report}");
            has_run = true;
        }
    }
    if has_run {
        return status;
    }
    eprintln!("{USAGE}");
    ExitCode::from(2)
}

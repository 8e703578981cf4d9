//! Runs the checks that need third-party data: `triskel-conformance DATA`.
//!
//! It prints a line for each group, and the failures to standard error.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use triskel_conformance::{Report, known_answers};

const GROUPS: &[fn(&Path) -> Report] = &[known_answers::wikidata, known_answers::turtle];

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [data] = &arguments[..] else {
        eprintln!(
            "usage: triskel-conformance DATA\n\nDATA is a folder that holds wikidata/ and rdf/."
        );
        return ExitCode::from(2);
    };
    if !data.is_dir() {
        eprintln!("error: there is no folder {}", data.display());
        return ExitCode::FAILURE;
    }
    let mut status = ExitCode::SUCCESS;
    for group in GROUPS {
        let report = group(data);
        for failure in report.failures() {
            eprintln!("failed: {failure}");
            status = ExitCode::FAILURE;
        }
        println!("{report}");
    }
    status
}

//! Puts the outcomes of all parts in order: lines, faults, skipped lines and prefixes.

pub(super) mod error;
pub(super) mod reporter;

use triskel_ir::{Names, Origin, Prefix};

use super::Options;
use super::input::Source;
use error::{Error, Fault, Place};

/// How many skipped lines get a warning of their own.
pub(super) const SHOWN_SKIPS: usize = 10;

/// How many prefixes a database takes from files. Every name that is printed is tried against each.
pub(super) const MAX_PREFIXES: usize = 1000;

/// What came of parsing one part. Lines count from 1 within the part.
#[derive(Default)]
pub(super) struct Outcome {
    pub lines: u64,
    pub fault: Option<(Option<u64>, Fault)>,
    pub skipped: u64,
    pub has_merged: bool,
    /// The first few of the skipped lines.
    pub skips: Vec<(u64, Fault)>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// The declarations, in order.
    pub prefixes: Vec<Prefix>,
}

/// A declaration as the parsers give it.
pub(super) fn prefix((name, iri): (&str, &str)) -> Prefix {
    Prefix { name: name.to_owned(), iri: iri.to_owned() }
}

pub(super) struct Part {
    pub file: usize,
    pub number: u32,
    pub outcome: Outcome,
}

/// What reading found, apart from the graph.
#[derive(Debug, Default)]
pub struct Report {
    /// The names of the [`Options`], with the prefixes that the files declare.
    pub names: Names,
    /// How many bad lines were left out.
    pub skipped: u64,
    /// Whether some nodes had the id of an earlier one, and were merged with it.
    pub has_merged: bool,
    /// What the user should know, one sentence each.
    pub warnings: Vec<String>,
    /// How the files were read, where they do not say that themselves.
    pub notes: Vec<String>,
    files: Vec<String>,
    starts: Vec<Start>,
}

/// Where a part lies.
#[derive(Debug)]
struct Start {
    part: u32,
    file: usize,
    lines_before: u64,
}

impl Report {
    /// The report, or the first fault that was found. One file's fault stops the reading of the others,
    /// so with several bad files it may be that of any.
    pub(super) fn new(
        sources: &[Source],
        mut parts: Vec<Part>,
        options: &Options,
    ) -> Result<Self, Error> {
        let files = sources.iter().map(Source::to_string).collect();
        let mut report = Self { names: options.names.clone(), files, ..Self::default() };
        parts.sort_by_key(|part| (part.file, part.number));
        // An empty file is valid, but it is also what a failed export leaves.
        for (file, name) in report.files.iter().enumerate() {
            if parts.binary_search_by_key(&file, |part| part.file).is_err() {
                report.warnings.push(format!("{name} is empty"));
            }
        }
        let mut lines = vec![0; sources.len()];
        for Part { file, number, outcome } in parts {
            let start = Start { part: number, file, lines_before: lines[file] };
            lines[file] += outcome.lines;
            if let Some((line, fault)) = outcome.fault {
                return Err(fault.at(report.place(&start, line)));
            }
            let room = (SHOWN_SKIPS as u64).saturating_sub(report.skipped) as usize;
            for (line, fault) in outcome.skips.into_iter().take(room) {
                let error = fault.at(report.place(&start, Some(line)));
                report.warnings.push(format!("skipped {error}"));
            }
            report.warnings.extend(outcome.warnings);
            report.notes.extend(outcome.notes);
            report.skipped += outcome.skipped;
            report.has_merged |= outcome.has_merged;
            outcome.prefixes.iter().for_each(|prefix| report.declare(prefix, file));
            report.starts.push(start);
        }
        Ok(report)
    }

    /// The file and line of something that a sink was given.
    pub fn locate(&self, origin: Origin) -> Option<Place> {
        let start = self.starts.iter().find(|start| start.part == origin.part)?;
        Some(self.place(start, Some(origin.line.into())))
    }

    fn place(&self, start: &Start, line: Option<u64>) -> Place {
        let line = line.map(|line| start.lines_before + line);
        Place { file: self.files[start.file].clone(), line }
    }

    fn declare(&mut self, Prefix { name, iri }: &Prefix, file: usize) {
        let file = &self.files[file];
        let warning = match self.names.prefix(name) {
            Some(kept) if kept == iri => return,
            Some(kept) if name.is_empty() => format!(
                "{file} declares `:` as <{iri}>, but in queries `:` and plain names stand for the \
                 namespace <{kept}>; --namespace sets it for a new database"
            ),
            Some(kept) => {
                format!("{file} declares `{name}:` as <{iri}>, but in queries it stays <{kept}>")
            }
            None if self.names.prefixes().len() < MAX_PREFIXES => {
                return self.names.set_prefix(name, iri);
            }
            None => format!("only the first {MAX_PREFIXES} prefixes are kept for queries"),
        };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

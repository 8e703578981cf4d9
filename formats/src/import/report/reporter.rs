//! What becomes of a bad record: it stops the import, or is skipped, counted and written down.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::error::Fault;
use super::{Outcome, SHOWN_SKIPS};
use crate::import::Options;

/// Keeps the outcome of one part.
pub(crate) struct Reporter<'a> {
    options: &'a Options,
    file: String,
    /// The lines of the file before this part. They are counted only if rejects are written.
    lines_before: u64,
    /// Whether any part of the import has had a fault.
    failed: &'a AtomicBool,
    /// Whether a bad record is skipped.
    pub is_lenient: bool,
    pub outcome: Outcome,
}

impl<'a> Reporter<'a> {
    pub fn new(
        options: &'a Options,
        file: String,
        lines_before: u64,
        failed: &'a AtomicBool,
    ) -> Self {
        let (is_lenient, outcome) = (options.lenient, Outcome::default());
        Self { options, file, lines_before, failed, is_lenient, outcome }
    }

    /// Whether a file that is read whole is worth reading on. It is not once another has failed.
    pub fn goes_on(&self) -> bool {
        !self.failed.load(Relaxed)
    }

    /// Takes a record's result, and tells whether to go on.
    #[inline]
    pub fn admit(&mut self, result: Result<(), Fault>, line: u64, record: &[u8]) -> bool {
        result.err().is_none_or(|fault| self.skip(fault, line, record))
    }

    fn skip(&mut self, fault: Fault, line: u64, record: &[u8]) -> bool {
        let Some(cause) = fault.skip_cause(self.is_lenient) else {
            self.stop(fault, line);
            return false;
        };
        if let Some(write) = &self.options.rejects {
            let entry = serde_json::json!({
                "file": self.file,
                "line": self.lines_before + line,
                "cause": cause,
                "record": String::from_utf8_lossy(record).trim_end_matches(['\r', '\n']),
            });
            if let Err(error) = write(&entry.to_string()) {
                self.stop(Fault::Sink(error), line);
                return false;
            }
        }
        self.outcome.skipped += 1;
        if self.outcome.skips.len() < SHOWN_SKIPS {
            self.outcome.skips.push((line, fault));
        }
        true
    }

    /// Ends the part with a fault that even a lenient import cannot pass.
    pub fn stop(&mut self, fault: Fault, line: u64) {
        self.outcome.fault = Some((Some(line), fault));
    }

    /// Says how the file was read, where nothing suggests that this is wrong.
    pub fn note(&mut self, note: &str) {
        let note = format!("{}: {note}", self.file);
        if !self.outcome.notes.contains(&note) {
            self.outcome.notes.push(note);
        }
    }

    /// Says something about the file, once.
    pub fn warn(&mut self, warning: &str) {
        let warning = format!("{}: {warning}", self.file);
        if !self.outcome.warnings.contains(&warning) {
            self.outcome.warnings.push(warning);
        }
    }
}

/// Records that are read in spite of a doubt: for each doubt, the first line and the number of lines.
#[derive(Default)]
pub(crate) struct Tally(Vec<(&'static str, u64, u64)>);

impl Tally {
    #[cold]
    pub fn add(&mut self, doubt: &'static str, line: u64) {
        match self.0.iter_mut().find(|entry| entry.0 == doubt) {
            Some((.., count)) => *count += 1,
            None => self.0.push((doubt, line, 1)),
        }
    }

    /// Gives one warning for each doubt.
    pub fn report(&self, reporter: &mut Reporter) {
        for (doubt, first, count) in &self.0 {
            match count {
                1 => reporter.warn(&format!("line {first}: {doubt}")),
                _ => reporter.warn(&format!("line {first} and {} more: {doubt}", count - 1)),
            }
        }
    }
}

//! What becomes of a bad record: it stops the import, or is skipped, counted and written down.

use super::Options;
use super::error::Fault;
use super::report::{Outcome, SHOWN_SKIPS};

/// Keeps the outcome of one part.
pub(super) struct Judge<'a> {
    options: &'a Options,
    file: String,
    /// The lines of the file before this part. They are counted only if rejects are written.
    lines_before: u64,
    pub outcome: Outcome,
}

impl<'a> Judge<'a> {
    pub fn new(options: &'a Options, file: String, lines_before: u64) -> Self {
        Self { options, file, lines_before, outcome: Outcome::default() }
    }

    /// Takes a record's result, and tells whether to go on.
    #[inline]
    pub fn admit(&mut self, result: Result<(), Fault>, line: u64, record: &[u8]) -> bool {
        result.err().is_none_or(|fault| self.forgive(fault, line, record))
    }

    fn forgive(&mut self, fault: Fault, line: u64, record: &[u8]) -> bool {
        let Some(cause) = fault.of_one_record().filter(|_| self.options.lenient) else {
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
        self.outcome.notes.push(format!("{}: {note}", self.file));
    }

    /// Says something about the file, once.
    pub fn warn(&mut self, warning: &str) {
        let warning = format!("{}: {warning}", self.file);
        if !self.outcome.warnings.contains(&warning) {
            self.outcome.warnings.push(warning);
        }
    }
}

//! A dump: the quad-model file that a database writes of itself.
//!
//! Its edges go by their positions in the file, so it is read as one part. What is not the graph
//! stands in lines that start with `#!`, which other readers take for comments.

use triskel_ir::{Detail, Names, Sink};

use super::statement::{self, Directive};
use super::{Dump, QuadModel};
use crate::export::DUMP_MARK;
use crate::import::input::Reader;
use crate::import::input::lines::{self, Splitter};
use crate::import::report::error::Fault;
use crate::import::report::reporter::Reporter;

/// The names of a text with this start, if it is a dump. Of its prefixes, only the namespace counts.
pub(crate) fn names_of_dump(head: &[u8]) -> Option<Names> {
    let mut lines = lines::lines(head).map(std::str::from_utf8);
    lines.next()?.ok().filter(|line| *line == DUMP_MARK)?;
    match statement::directive(lines.next()?.ok()?, &Names::default()) {
        Ok(Directive::Namespace(iri)) => Some(Names::new(&iri)),
        _ => Some(Names::default()),
    }
}

impl<S: Sink> QuadModel<'_, S> {
    pub(super) fn directive(&mut self, line: &str) -> Result<(), Fault> {
        let directive = statement::directive(line, self.names)?;
        match (directive, &mut self.dump) {
            (Directive::Prefix(prefix), Some(dump)) => dump.prefixes.push(prefix),
            (Directive::End, Some(dump)) => dump.has_ended = true,
            (Directive::Graph(name), _) => {
                let graph = self.end(&name)?;
                self.sink.graph(graph);
            }
            (Directive::Entry(name, entry), _) => {
                let (name, entry) = (self.sink.value(&name)?, self.sink.value(&entry)?);
                self.sink.restore(Detail::Entry { name, entry })?;
            }
            _ => {}
        }
        Ok(self.sink.end_record()?)
    }
}

/// Reads a whole dump.
pub(crate) fn restore(text: Reader<'_>, mut parser: QuadModel<impl Sink>, reporter: &mut Reporter) {
    let (mut splitter, mut buffer) = (Splitter::new(text, |_| true), Vec::new());
    parser.dump = Some(Dump::default());
    // A skipped edge would shift the numbers of the others.
    reporter.is_lenient = false;
    while let Some(length) = splitter.next(&mut buffer, 1 << 20).transpose() {
        match length {
            Ok(length) => lines::parse(&buffer[..length], &mut parser, reporter),
            Err(fault) => reporter.stop(fault, reporter.outcome.lines + 1),
        }
        if reporter.outcome.fault.is_some() || !reporter.goes_on() {
            return;
        }
    }
    let dump = parser.dump.unwrap_or_default();
    if !dump.has_ended {
        let cause = "the dump is cut short: its last line is not `#! end`";
        reporter.stop(Fault::invalid(cause), reporter.outcome.lines);
    } else if let Some((number, line)) = dump.highest.filter(|used| used.0 >= dump.edges) {
        reporter.stop(Fault::Invalid(format!("the dump has no edge _e{number}")), line.into());
    }
    reporter.outcome.prefixes = dump.prefixes;
}

//! N-Triples and N-Quads, a line at a time: the fast path first, and oxttl for whatever that declines.

use oxttl::NQuadsParser;
use triskel_ir::{Handle, Sink, SinkError, TermRef};

use super::fast_path::{self, Scratch};
use super::{Destination, Term};
use crate::import::input::lines::LineParser;
use crate::import::report::error::Fault;

/// Dumps group triples by subject. Up to so many make one record, and share the subject's handle.
const RECORD: u32 = 64;

const NAMES_GRAPH: &str = "a triple has a fourth term; if this is N-Quads, give --format nquads";

pub(crate) struct NTriples<'a, 's, S> {
    to: Destination<'s, S>,
    /// Whether a line may name a graph.
    quads: bool,
    scratch: Scratch,
    record: Option<Record<'a>>,
}

struct Record<'a> {
    subject: Term<'a>,
    handle: Handle,
    triples: u32,
}

impl<'s, S: Sink> NTriples<'_, 's, S> {
    pub fn new(to: Destination<'s, S>, quads: bool) -> Self {
        Self { to, quads, scratch: Scratch::default(), record: None }
    }

    #[cold]
    fn parse_in_full(&mut self, line: &str) -> Result<(), Fault> {
        if nesting(line) > super::MAX_NESTING {
            return Err(super::too_deep());
        }
        // oxttl may give a triple before it finds the rest of the line bad.
        let quads: Result<Vec<_>, _> = NQuadsParser::new().for_slice(line).collect();
        let quads = quads.map_err(|error| {
            let is_turtle = line.starts_with('@') || line.trim_end().ends_with([';', ',']);
            let advice = if is_turtle { "; if this is Turtle, give --format turtle" } else { "" };
            // oxttl saw one line only, and its messages speak of N-Quads.
            let message = match error.message() {
                "Unexpected end of file" | "Unexpected end" => "the line ends within a triple",
                "Quads must be followed by a dot" if !self.quads => {
                    "Triples must be followed by a dot"
                }
                message => message,
            };
            super::syntax(&error, message, advice)
        })?;
        self.finish()?;
        for quad in quads {
            if !self.quads && !quad.graph_name.is_default_graph() {
                return Err(Fault::invalid(NAMES_GRAPH));
            }
            self.to.add(&quad)?;
        }
        Ok(())
    }
}

impl<'a, S: Sink> LineParser<'a> for NTriples<'a, '_, S> {
    #[inline]
    fn parse(&mut self, line: &'a str, _: u32) -> Result<(), Fault> {
        let Some((subject, predicate, object, graph)) = fast_path::parse(line, &mut self.scratch)
        else {
            return if line.is_empty() { Ok(()) } else { self.parse_in_full(line) };
        };
        if graph.is_some() && !self.quads {
            return Err(Fault::invalid(NAMES_GRAPH));
        }
        let record = match &mut self.record {
            Some(record) if record.triples < RECORD && record.subject == subject => record,
            record => {
                if record.is_some() {
                    self.to.sink.end_record()?;
                }
                let handle = subject.handle(self.to.sink, self.to.scope);
                record.insert(Record { subject, handle, triples: 0 })
            }
        };
        record.triples += 1;
        let predicate = self.to.sink.term(TermRef::Iri(predicate));
        let object = object.handle(self.to.sink, self.to.scope);
        let graph = self.to.graph(graph)?;
        self.to.sink.triple([record.handle, predicate, object], graph);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), SinkError> {
        self.record.take().map_or(Ok(()), |_| self.to.sink.end_record())
    }
}

/// How often `<<` stands before any string or comment. oxttl must not see a line with very many: it
/// would build terms nested to any depth, and dropping those overflows the stack.
fn nesting(line: &str) -> usize {
    let (mut bytes, mut count) = (line.bytes().peekable(), 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' | b'#' => break,
            b'<' if bytes.next_if_eq(&b'<').is_some() => count += 1,
            b'<' => _ = bytes.find(|&byte| byte == b'>'),
            _ => {}
        }
    }
    count
}

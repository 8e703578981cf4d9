//! N-Triples, a line at a time: the fast path first, and oxttl for whatever that declines.

use oxttl::NQuadsParser;
use triskel_ir::{Handle, Sink, SinkError, TermRef};

use super::error::Fault;
use super::lines::LineParser;
use super::plain_triple::{self, Scratch};
use super::rdf::{self, Term};

/// Dumps group triples by subject. Up to so many make one record, and share the subject's handle.
const RECORD: u32 = 64;

pub(super) struct NTriples<'a, 's, S> {
    sink: &'s mut S,
    scope: u32,
    scratch: Scratch,
    record: Option<Record<'a>>,
}

struct Record<'a> {
    subject: Term<'a>,
    handle: Handle,
    triples: u32,
}

impl<'s, S: Sink> NTriples<'_, 's, S> {
    pub fn new(sink: &'s mut S, scope: u32) -> Self {
        Self { sink, scope, scratch: Scratch::default(), record: None }
    }

    #[cold]
    fn parse_in_full(&mut self, line: &str) -> Result<(), Fault> {
        if has_triple_term(line) {
            return Err(rdf::triple_term());
        }
        // oxttl may give a triple before it finds the rest of the line bad.
        let quads: Result<Vec<_>, _> = NQuadsParser::new().for_slice(line).collect();
        let quads = quads.map_err(|error| {
            let is_turtle = line.starts_with('@') || line.trim_end().ends_with([';', ',']);
            let advice = if is_turtle { "; if this is Turtle, give --format turtle" } else { "" };
            // oxttl saw one line only, and its messages speak of N-Quads.
            let message = match error.message() {
                "Unexpected end of file" | "Unexpected end" => "the line ends within a triple",
                "Quads must be followed by a dot" => "Triples must be followed by a dot",
                message => message,
            };
            rdf::syntax(&error, message, advice)
        })?;
        self.finish()?;
        for quad in quads {
            if !quad.graph_name.is_default_graph() {
                return Err(rdf::named_graph());
            }
            rdf::add(&quad.into(), self.sink, self.scope)?;
        }
        Ok(())
    }
}

impl<'a, S: Sink> LineParser<'a> for NTriples<'a, '_, S> {
    #[inline]
    fn parse(&mut self, line: &'a str, _: u32) -> Result<(), Fault> {
        let Some((subject, predicate, object)) = plain_triple::parse(line, &mut self.scratch)
        else {
            return if line.is_empty() { Ok(()) } else { self.parse_in_full(line) };
        };
        let record = match &mut self.record {
            Some(record) if record.triples < RECORD && record.subject == subject => record,
            record => {
                if record.is_some() {
                    self.sink.end_record()?;
                }
                let handle = subject.handle(self.sink, self.scope);
                record.insert(Record { subject, handle, triples: 0 })
            }
        };
        record.triples += 1;
        let predicate = self.sink.term(TermRef::Iri(predicate));
        let object = object.handle(self.sink, self.scope);
        self.sink.triple([record.handle, predicate, object], None);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), SinkError> {
        self.record.take().map_or(Ok(()), |_| self.sink.end_record())
    }
}

/// Whether `<<` stands outside strings and comments. oxttl must not see such a line: it would build
/// terms nested to any depth, and dropping those overflows the stack.
fn has_triple_term(line: &str) -> bool {
    let mut bytes = line.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' | b'#' => break,
            b'<' if bytes.peek() == Some(&b'<') => return true,
            b'<' => _ = bytes.find(|&byte| byte == b'>'),
            _ => {}
        }
    }
    false
}

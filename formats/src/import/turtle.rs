//! Turtle, streamed through oxttl.
//!
//! oxttl gives no position with a triple, and shows only the latest meaning of a prefix. So it is
//! fed a line at a time, which gives a refused triple its line and shows each declaration.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memchr::memmem::Finder;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{TurtleParser, TurtleSyntaxError};
use triskel_ir::{Prefix, Sink};

use super::error::Fault;
use super::input::Reader;
use super::lines::{line_length, lines};
use super::report::{MAX_PREFIXES, Outcome};
use super::{MAX_STATEMENT, Options, rdf};

/// How often `)>>` may occur between two triples. oxttl would nest terms until the stack overflows.
const MAX_NESTING: usize = 1000;

/// oxttl reads an unfinished token again whenever it is fed. After so many bytes without a triple
/// it gets ever larger pieces, which keeps a long string linear.
const LONG_TOKEN: usize = 64 << 10;

/// Parses a whole file, or gives up once `failed` is set.
pub(super) fn parse(
    text: Reader<'_>,
    sink: &mut impl Sink,
    scope: u32,
    options: &Options,
    failed: &AtomicBool,
) -> Outcome {
    let parser = match &options.base {
        Some(base) => TurtleParser::new().with_base_iri(base),
        None => Ok(TurtleParser::new()),
    };
    let parser = match parser {
        Ok(parser) => parser.low_level(),
        Err(error) => {
            let fault = Fault::Invalid(format!("the base is not an absolute IRI: {error}"));
            return Outcome { fault: Some((None, fault)), ..Outcome::default() };
        }
    };
    let mut turtle = Turtle {
        parser,
        lenient: options.lenient,
        line: 1,
        unparsed: 0,
        nesting: 0,
        declaring: false,
        prefixes: Vec::new(),
        seen: HashSet::new(),
    };
    let fault = turtle.run(BufReader::with_capacity(1 << 18, text), sink, scope, failed).err();
    let fault = fault.map(|fault| (Some(turtle.line), fault));
    Outcome { fault, prefixes: turtle.prefixes, ..Outcome::default() }
}

struct Turtle {
    parser: LowLevelTurtleParser,
    lenient: bool,
    /// The line that is being parsed.
    line: u64,
    /// The bytes fed since the last triple, and how often they have `)>>`.
    unparsed: usize,
    nesting: usize,
    /// Whether a line has started a prefix declaration since the last triple.
    declaring: bool,
    prefixes: Vec<Prefix>,
    seen: HashSet<(String, String)>,
}

impl Turtle {
    fn run(
        &mut self,
        mut text: impl BufRead,
        sink: &mut impl Sink,
        scope: u32,
        failed: &AtomicBool,
    ) -> Result<(), Fault> {
        let closer = Finder::new(")>>");
        let mut piece = Vec::new();
        while !self.parser.is_end() && !failed.load(Relaxed) {
            self.line += read_piece(&mut text, &mut piece, self.piece_size())?;
            self.unparsed += piece.len();
            self.nesting += closer.find_iter(&piece).count();
            if self.nesting > MAX_NESTING {
                return Err(rdf::triple_term());
            }
            if self.unparsed > MAX_STATEMENT {
                let limit = MAX_STATEMENT >> 20;
                return Err(Fault::Invalid(format!("a statement is longer than {limit} MiB")));
            }
            if piece.is_empty() {
                self.parser.end();
            } else {
                self.parser.extend_from_slice(&piece);
            }
            self.declaring |= piece.is_empty() || starts_declaration(&piece);
            let triples = self.drain(sink, scope)?;
            if self.declaring {
                self.note_prefixes();
            }
            if triples > 0 {
                (self.unparsed, self.nesting, self.declaring) = (0, 0, false);
            }
        }
        Ok(())
    }

    fn piece_size(&self) -> usize {
        if self.unparsed < LONG_TOKEN { 1 } else { self.unparsed / 4 }
    }

    /// Adds the triples that the parser has ready, and counts them.
    fn drain(&mut self, sink: &mut impl Sink, scope: u32) -> Result<usize, Fault> {
        let mut count = 0;
        while let Some(triple) = self.parser.parse_next() {
            rdf::add(&triple.map_err(|error| self.syntax(&error))?, sink, scope)?;
            count += 1;
        }
        Ok(count)
    }

    fn syntax(&mut self, error: &TurtleSyntaxError) -> Fault {
        self.line = error.location().start.line + 1;
        let message = error.message();
        if message.starts_with("{ ") || message.to_ascii_uppercase().starts_with("GRAPH ") {
            return rdf::named_graph();
        }
        let advice = if message.contains("No scheme found") {
            "; give --base to resolve relative IRIs"
        } else if self.lenient {
            "; --lenient cannot skip in Turtle, so give --format ntriples if each line is a triple"
        } else {
            ""
        };
        rdf::syntax(error, message, advice)
    }

    fn note_prefixes(&mut self) {
        if self.prefixes.len() > MAX_PREFIXES {
            return;
        }
        let declared = self.parser.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned()));
        let mut new: Vec<_> = declared.filter(|prefix| !self.seen.contains(prefix)).collect();
        new.sort();
        self.seen.extend(new.iter().cloned());
        self.prefixes.extend(new.into_iter().map(|(name, iri)| Prefix { name, iri }));
    }
}

/// Replaces `piece` with whole lines of at least `size` bytes, or with some of a very long line.
/// Gives the number of lines that the old piece ended.
fn read_piece(text: &mut impl BufRead, piece: &mut Vec<u8>, size: usize) -> Result<u64, Fault> {
    let is_open = piece.last().is_some_and(|last| !b"\n\r".contains(last));
    let ended = lines(piece).count() - usize::from(is_open);
    piece.clear();
    loop {
        let available = text.fill_buf()?;
        // A CR at the end of the buffer may have its LF in the next.
        let length = match (piece.last(), available.first()) {
            (Some(b'\r'), Some(b'\n')) => 1,
            (_, Some(_)) if piece.len() < size => line_length(available).unwrap_or(available.len()),
            _ => return Ok(ended as u64),
        };
        piece.extend_from_slice(&available[..length]);
        text.consume(length);
    }
}

fn starts_declaration(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let word = line.strip_prefix(b"@").unwrap_or(line).get(..6);
    word.is_some_and(|word| word.eq_ignore_ascii_case(b"prefix"))
}

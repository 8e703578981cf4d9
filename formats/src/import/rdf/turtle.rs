//! Turtle and TriG, streamed through oxttl.
//!
//! oxttl gives no position with a triple, and shows only the latest meaning of a prefix. So it is
//! fed a line at a time, which gives a refused triple its line and shows each declaration.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};

use memchr::memmem::Finder;
use oxrdf::{GraphName, Quad};
use oxttl::trig::LowLevelTriGParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{TriGParser, TurtleParser, TurtleSyntaxError};
use triskel_ir::{Prefix, Sink};

use super::Destination;
use super::turtle_scan::Brackets;
use crate::import::input::Reader;
use crate::import::input::lines::{line_length, lines};
use crate::import::report::MAX_PREFIXES;
use crate::import::report::error::Fault;
use crate::import::report::reporter::Reporter;
use crate::import::{MAX_STATEMENT, too_long};

/// How often `)>>` may occur between two triples. oxttl would nest terms until the stack overflows.
const MAX_NESTING: usize = 1000;

/// oxttl reads an unfinished token again whenever it is fed. After so many bytes without a triple
/// it gets ever larger pieces, which keeps a long string linear.
const LONG_TOKEN: usize = 64 << 10;

/// The two parsers have the same methods, and no trait for them.
enum Parser {
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
}

macro_rules! either {
    ($parser:expr, $name:ident => $body:expr) => {
        match $parser {
            Parser::Turtle($name) => $body,
            Parser::TriG($name) => $body,
        }
    };
}

impl Parser {
    fn new(graphs: bool, base: Option<&str>) -> Result<Self, oxrdf::IriParseError> {
        Ok(match (graphs, base) {
            (false, None) => Self::Turtle(TurtleParser::new().low_level()),
            (false, Some(base)) => {
                Self::Turtle(TurtleParser::new().with_base_iri(base)?.low_level())
            }
            (true, None) => Self::TriG(TriGParser::new().low_level()),
            (true, Some(base)) => Self::TriG(TriGParser::new().with_base_iri(base)?.low_level()),
        })
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match self {
            Self::Turtle(parser) => {
                Some(parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
            Self::TriG(parser) => parser.parse_next(),
        }
    }
}

/// Parses a whole file, as TriG if it may have `graphs`.
pub(crate) fn parse(
    text: Reader<'_>,
    to: Destination<'_, impl Sink>,
    graphs: bool,
    reporter: &mut Reporter,
) {
    let parser = match Parser::new(graphs, to.options.base.as_deref()) {
        Ok(parser) => parser,
        Err(error) => return reporter.outcome.fault = Some((None, super::bad_base(error))),
    };
    let mut turtle = Turtle { parser, to, reporter, line: 1, seen: HashSet::new() };
    if let Err(fault) = turtle.run(BufReader::with_capacity(1 << 18, text)) {
        turtle.reporter.stop(fault, turtle.line);
    }
}

struct Turtle<'a, 'r, S> {
    parser: Parser,
    to: Destination<'a, S>,
    reporter: &'a mut Reporter<'r>,
    /// The line that is being parsed.
    line: u64,
    /// The prefixes that have been reported.
    seen: HashSet<(String, String)>,
}

impl<S: Sink> Turtle<'_, '_, S> {
    fn run(&mut self, mut text: impl BufRead) -> Result<(), Fault> {
        let closer = Finder::new(")>>");
        let (mut piece, mut brackets) = (Vec::new(), Brackets::default());
        // Since the last triple: the bytes fed, how often they have `)>>`, and whether a line has
        // started a prefix declaration.
        let (mut unparsed, mut nesting, mut declaring) = (0, 0, false);
        while !either!(&self.parser, parser => parser.is_end()) && self.reporter.goes_on() {
            let size = if unparsed < LONG_TOKEN { 1 } else { unparsed / 4 };
            self.line += read_piece(&mut text, &mut piece, size)?;
            unparsed += piece.len();
            nesting += closer.find_iter(&piece).count();
            if nesting > MAX_NESTING {
                let cause = format!("a statement has more than {MAX_NESTING} triple terms");
                return Err(Fault::Invalid(cause));
            }
            brackets.scan(&piece)?;
            if unparsed > MAX_STATEMENT {
                return Err(Fault::Invalid(too_long("a statement")));
            }
            if piece.is_empty() {
                either!(&mut self.parser, parser => parser.end());
            } else {
                either!(&mut self.parser, parser => parser.extend_from_slice(&piece));
            }
            let may_declare = declaring || piece.is_empty() || starts_declaration(&piece);
            declaring = may_declare;
            while let Some(quad) = self.parser.next() {
                let quad = quad.map_err(|error| self.syntax(&error))?;
                self.to.add(&quad)?;
                (unparsed, nesting, declaring) = (0, 0, false);
            }
            if may_declare {
                self.note_prefixes();
            }
        }
        Ok(())
    }

    fn syntax(&mut self, error: &TurtleSyntaxError) -> Fault {
        self.line = error.location().start.line + 1;
        let message = error.message();
        let names_graph =
            message.starts_with("{ ") || message.to_ascii_uppercase().starts_with("GRAPH ");
        let advice = if names_graph && matches!(self.parser, Parser::Turtle(_)) {
            "; if this is TriG, give --format trig"
        } else if self.to.options.lenient {
            "; --lenient cannot skip in Turtle, so give --format ntriples if each line is a triple"
        } else {
            super::base_advice(message)
        };
        super::syntax(error, message, advice)
    }

    fn note_prefixes(&mut self) {
        if self.seen.len() > MAX_PREFIXES {
            return;
        }
        let owned = |(name, iri): (&str, &str)| (name.to_owned(), iri.to_owned());
        let mut new: Vec<_> =
            either!(&self.parser, parser => parser.prefixes().map(owned).collect());
        new.retain(|prefix| !self.seen.contains(prefix));
        new.sort();
        self.seen.extend(new.iter().cloned());
        let declared = &mut self.reporter.outcome.prefixes;
        declared.extend(new.into_iter().map(|(name, iri)| Prefix { name, iri }));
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

//! RDF/XML, streamed through oxrdfxml.
//!
//! No external entity is ever read. Entities that the file defines are expanded, so their sizes are
//! checked first: a few lines of them could otherwise fill any memory.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use memchr::memmem;
use oxrdf::vocab::rdf::XML_LITERAL;
use oxrdf::{GraphName, Literal, Term};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};
use triskel_ir::{Prefix, Sink};

use super::Destination;
use super::xml_literal;
use super::xml_scan::Scanner;
use crate::import::input::Reader;
use crate::import::report::error::Fault;
use crate::import::report::prefix;
use crate::import::report::reporter::Reporter;
use crate::import::{MAX_STATEMENT, too_long};

const ENTITY: &str = "<!ENTITY";
/// The most bytes that an entity may stand for.
const MAX_ENTITY: usize = 4096;

/// Checks the entity declarations in the start of a file, and returns how many there are and the
/// size of the largest.
fn check_entities(head: &str) -> Result<(usize, usize), Fault> {
    let mut sizes = HashMap::new();
    for declaration in head.split(ENTITY).skip(1) {
        let declaration = declaration.trim_start_matches(|c: char| c.is_whitespace() || c == '%');
        let (name, rest) = declaration.split_once(char::is_whitespace).unwrap_or_default();
        let rest = rest.trim_start();
        if rest.starts_with("SYSTEM") || rest.starts_with("PUBLIC") {
            return Err(Fault::unsupported(&format!("the external entity `{name}`")));
        }
        let value =
            rest.chars().next().and_then(|quote| rest[quote.len_utf8()..].split_once(quote));
        let size = value.map_or(usize::MAX, |(value, _)| {
            let used =
                value.split('&').skip(1).filter_map(|rest| sizes.get(rest.split(';').next()?));
            value.len() + used.sum::<usize>()
        });
        if size > MAX_ENTITY {
            return Err(Fault::Invalid(format!(
                "the entity `{name}` stands for more than {MAX_ENTITY} bytes"
            )));
        }
        sizes.entry(name).and_modify(|old: &mut usize| *old = size.max(*old)).or_insert(size);
    }
    Ok((head.matches(ENTITY).count(), sizes.into_values().max().unwrap_or(0)))
}

/// Hands the parser one line at a time, so that an error has a line, and looks at each on the way.
struct Lines<'a> {
    text: BufReader<Reader<'a>>,
    line: Cursor<Vec<u8>>,
    number: &'a Cell<u64>,
    /// Whether the last piece ended its line.
    ended: bool,
    /// How many more entity declarations have been checked.
    entities: usize,
    largest_entity: usize,
    /// The most bytes that the text since the last triple can stand for.
    unparsed: &'a Cell<usize>,
    /// The end of the last piece, in which a declaration may have started.
    overlap: Vec<u8>,
    scanner: Scanner,
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.line.fill_buf()?.is_empty() {
            let mut line = std::mem::take(self.line.get_mut());
            line.clear();
            self.text.by_ref().take(1 << 16).read_until(b'\n', &mut line)?;
            let invalid = |cause| io::Error::new(io::ErrorKind::InvalidData, cause);
            if line.is_empty() {
                return self.scanner.end().map(|()| 0).map_err(invalid);
            }
            self.number.update(|number| number + u64::from(self.ended));
            self.ended = line.ends_with(b"\n");
            let written = line.len();
            self.scanner.scan(&mut line).map_err(invalid)?;
            let size = written + memchr::memchr_iter(b'&', &line).count() * self.largest_entity;
            self.unparsed.update(|unparsed| unparsed + size);
            if self.unparsed.get() > MAX_STATEMENT {
                return Err(invalid(too_long("a statement")));
            }
            self.overlap.extend_from_slice(&line);
            let declared = memmem::find_iter(&self.overlap, ENTITY).count();
            self.overlap.drain(..self.overlap.len().saturating_sub(ENTITY.len() - 1));
            self.entities = self.entities.checked_sub(declared).ok_or_else(|| {
                invalid("entities must be declared in the first 64 KiB".to_owned())
            })?;
            self.line = Cursor::new(line);
        }
        self.line.read(buffer)
    }
}

/// Skips the XML declaration, since the text is UTF-8 by now whatever that says.
fn without_encoding<'a>(head: &[u8], mut text: Reader<'a>) -> Result<Reader<'a>, Fault> {
    let Some(end) = memmem::find(head, b"?>").filter(|_| head.starts_with(b"<?xml ")) else {
        return Ok(text);
    };
    text.read_exact(&mut vec![0; end])?;
    let lines = "\n".repeat(memchr::memchr_iter(b'\n', &head[..end]).count());
    Ok(Box::new(Cursor::new(format!("<?xml version=\"1.0\"{lines}")).chain(text)))
}

fn canonicalise(mut object: &mut Term) -> Result<(), Fault> {
    while let Term::Triple(triple) = object {
        object = &mut triple.object;
    }
    if let Term::Literal(literal) = object
        && literal.datatype() == XML_LITERAL
        && let Some(text) = xml_literal::canonical(literal.value())
            .map_err(|why| Fault::Invalid(format!("an XML literal cannot be read: {why}")))?
    {
        *literal = Literal::new_typed_literal(text, XML_LITERAL);
    }
    Ok(())
}

/// Parses a whole file that starts with `head`.
pub(crate) fn parse(
    head: &[u8],
    text: Reader<'_>,
    mut to: Destination<'_, impl Sink>,
    reporter: &mut Reporter,
) {
    let (number, mut prefixes) = (Cell::new(1), Vec::<Prefix>::new());
    let run = || {
        let unparsed = Cell::new(0);
        let (entities, largest_entity) = check_entities(&String::from_utf8_lossy(head))?;
        let text = without_encoding(head, text)?;
        let lines = Lines {
            text: BufReader::new(text),
            line: Cursor::default(),
            number: &number,
            ended: false,
            entities,
            largest_entity,
            unparsed: &unparsed,
            overlap: Vec::new(),
            scanner: Scanner::default(),
        };
        let mut parser = match &to.options.base {
            Some(base) => RdfXmlParser::new().with_base_iri(base).map_err(super::bad_base)?,
            None => RdfXmlParser::new(),
        }
        .for_reader(lines);
        while let Some(triple) = parser.next().filter(|_| reporter.goes_on()) {
            let mut triple = triple.map_err(|error| match error {
                RdfXmlParseError::Io(error) => error.into(),
                RdfXmlParseError::Syntax(error) => {
                    let message = error.to_string();
                    Fault::syntax(format!("{message}{}", super::base_advice(&message)))
                }
            })?;
            if prefixes.is_empty() {
                let declared = parser
                    .prefixes()
                    .filter(|(name, _)| !name.is_empty() && !name.starts_with("xml"));
                prefixes.extend(declared.map(prefix));
            }
            unparsed.set(0);
            canonicalise(&mut triple.object)?;
            to.add(&triple.in_graph(GraphName::DefaultGraph))?;
        }
        Ok(())
    };
    reporter.outcome.fault = run().err().map(|fault| (Some(number.get()), fault));
    reporter.outcome.prefixes = prefixes;
}

//! The text of a GraphML file: its lines, and its encoding.

use std::io::{self, BufRead, BufReader, Read};

use quick_xml::events::BytesDecl;

use super::malformed;
use crate::import::error::Fault;
use crate::import::input::Reader;
use crate::import::{MAX_STATEMENT, too_long};

/// A text that knows which line it has reached, and that one piece of it is not endless.
pub(super) struct Lines<'a> {
    text: BufReader<Reader<'a>>,
    pub line: u64,
    /// The bytes of the present piece.
    pub piece: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: Reader<'a>) -> Self {
        Self { text: BufReader::new(text), line: 1, piece: 0 }
    }
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|count| self.consume(*count))
    }
}

impl BufRead for Lines<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece > MAX_STATEMENT {
            return Err(io::Error::other(too_long("a tag or a text")));
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.text.buffer()[..count]).count() as u64;
        self.piece += count;
        self.text.consume(count);
    }
}

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Utf8,
    /// Windows-1252, which covers ISO 8859-1.
    Legacy,
}

impl Encoding {
    pub fn declared(declaration: &BytesDecl) -> Result<Self, Fault> {
        let label = declaration.encoding().transpose().map_err(malformed)?.unwrap_or_default();
        match encoding_rs::Encoding::for_label(&label).map(|known| known.name()) {
            None | Some("UTF-8" | "UTF-16LE" | "UTF-16BE") => Ok(Self::Utf8),
            Some("windows-1252") => Ok(Self::Legacy),
            Some(other) => Err(Fault::unsupported(&format!("the encoding {other}"))),
        }
    }

    /// Text with its line ends as XML reads them.
    pub fn decode(self, bytes: &[u8]) -> Result<String, Fault> {
        let text = match self {
            Self::Legacy => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
            Self::Utf8 => std::str::from_utf8(bytes).map_err(|_| Fault::not_utf8())?.into(),
        };
        Ok(if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.into_owned()
        })
    }

    pub fn unescape(self, bytes: &[u8]) -> Result<String, Fault> {
        Ok(quick_xml::escape::unescape(&self.decode(bytes)?).map_err(malformed)?.into_owned())
    }
}

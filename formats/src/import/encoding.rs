//! Bytes to UTF-8, by `encoding_rs`. A byte-order mark wins over all else.

use std::io::{self, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::rejects::Judge;

pub(super) type Reader<'a> = Box<dyn Read + Send + 'a>;

/// How many bytes a code page is told from.
const SAMPLE: u64 = 64 << 10;

/// UTF-8 passes through as it is, so that the parser reports a bad byte with its line.
pub(super) fn decode<'a>(bytes: Reader<'a>, encoding: Option<&'static Encoding>) -> Reader<'a> {
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(encoding.filter(|encoding| *encoding != UTF_8));
    Box::new(builder.bom_override(true).strip_bom(true).utf8_passthru(true).build(bytes))
}

/// The encoding that the declaration at the start of some XML names.
pub(super) fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let Ok(quick_xml::events::Event::Decl(declaration)) =
        quick_xml::Reader::from_reader(head.starts_with(b"<?xml").then_some(head)?).read_event()
    else {
        return None;
    };
    Encoding::for_label_no_replacement(&declaration.encoding()?.ok()?)
        .map(Encoding::output_encoding)
}

/// The text of a format that does not say its encoding. Unless that is given, it is told from the
/// first line that is not ASCII, however late that comes.
pub(super) struct Decoded<'a> {
    text: Reader<'a>,
    is_settled: bool,
    guess: Option<&'static Encoding>,
}

impl<'a> Decoded<'a> {
    pub fn new(bytes: Reader<'a>, given: Option<&'static Encoding>) -> Self {
        Self { text: decode(bytes, given), is_settled: given.is_some(), guess: None }
    }

    /// Warns if the encoding was a guess.
    pub fn tell(&self, judge: &mut Judge) {
        if let Some(name) = self.guess.map(Encoding::name) {
            judge.warn(&format!(
                "it is not UTF-8, and was read as {name}; --encoding names another"
            ));
        }
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        if self.is_settled || buffer[..count].is_ascii() {
            return Ok(count);
        }
        let mut sample = buffer[..count].to_vec();
        self.text.by_ref().take(SAMPLE).read_to_end(&mut sample)?;
        let line = sample.split_inclusive(|byte| b"\r\n".contains(byte)).find(|l| !l.is_ascii());
        if let Err(error) = str::from_utf8(line.unwrap_or_default())
            && (error.error_len().is_some() || sample.len() < count + SAMPLE as usize)
        {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            // It takes the `£` of a price for the `Ł` of Windows-1250, so it sees only words that have none.
            let words = sample.split_inclusive(|byte| b" ,;\t\r\n\"".contains(byte));
            for word in words.filter(|word| !matches!(word, [0xA3, b'0'..=b'9', ..])) {
                detector.feed(word, false);
            }
            // A Western domain makes Windows-1252 win where little speaks against it.
            self.guess = Some(detector.guess(Some(b"uk"), Utf8Detection::Deny));
        }
        let rest = std::mem::replace(&mut self.text, Box::new(io::empty()));
        self.text = decode(Box::new(Cursor::new(sample).chain(rest)), self.guess);
        self.is_settled = true;
        self.text.read(buffer)
    }
}

//! Bytes to UTF-8, by `encoding_rs`. A broken character is an error, and never becomes U+FFFD.

use std::io::{self, BufReader, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use encoding_rs_rw::{DecodingReader, MalformedError};

use super::lines::lines;
use super::{HEAD, watched};
use crate::import::report::reporter::Reporter;

pub(crate) type Reader<'a> = Box<dyn Read + Send + 'a>;

/// UTF-8 passes through as it is, so that the parser reports a bad byte with its line.
pub(crate) fn decode<'a>(bytes: Reader<'a>, encoding: &'static Encoding) -> Reader<'a> {
    if encoding == UTF_8 {
        return bytes;
    }
    let decoder = encoding.new_decoder_without_bom_handling();
    let name = if encoding.name().starts_with("UTF-16") { "UTF-16" } else { encoding.name() };
    watched(DecodingReader::new(BufReader::new(bytes), decoder), move |read| match read {
        Err(error) if MalformedError::wrapped_in(&error).is_some() => {
            Err(io::Error::new(error.kind(), format!("the {name} text has a broken character")))
        }
        other => other.map(drop),
    })
}

/// The encoding that the declaration at the start of some XML names.
pub(crate) fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let Ok(quick_xml::events::Event::Decl(declaration)) =
        quick_xml::Reader::from_reader(head.starts_with(b"<?xml").then_some(head)?).read_event()
    else {
        return None;
    };
    Encoding::for_label_no_replacement(&declaration.encoding()?.ok()?)
        .map(Encoding::output_encoding)
}

/// The encoding of a sample, which has [`HEAD`] bytes or more unless the text ends with it.
pub(crate) fn guess(sample: &[u8]) -> &'static Encoding {
    // A file that is partly UTF-8 has no right reading, and its other lines are to be errors.
    if lines(sample).any(|line| !line.is_ascii() && str::from_utf8(line).is_ok()) {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() < HEAD);
    // It takes a column of `£5` or `µm` for Japanese or Chinese, whose words are runs of such bytes.
    let has_words = sample.windows(3).any(|run| run[0] != run[1] && run.iter().all(|b| *b > 127));
    let guess = detector.guess(Some(b"uk"), Utf8Detection::Allow);
    if guess == UTF_8 || has_words { guess } else { WINDOWS_1252 }
}

/// The text of a format that does not say its encoding. Unless that is given, it is guessed where
/// ASCII ends, however late that is.
pub(crate) struct Decoded<'a> {
    text: Reader<'a>,
    given: Option<&'static Encoding>,
    guess: Option<&'static Encoding>,
}

impl<'a> Decoded<'a> {
    pub fn new(bytes: Reader<'a>, given: Option<&'static Encoding>) -> Self {
        Self { text: decode(bytes, given.unwrap_or(UTF_8)), given, guess: None }
    }

    /// Warns if a code page was guessed.
    pub fn report(&self, reporter: &mut Reporter) {
        if let Some(name) = self.guess.filter(|guess| *guess != UTF_8).map(Encoding::name) {
            reporter.warn(&format!(
                "it is not UTF-8, and was read as {name}; --encoding names another"
            ));
        }
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        if self.given.or(self.guess).is_some() || buffer[..count].is_ascii() {
            return Ok(count);
        }
        let mut sample = buffer[..count].to_vec();
        let mut rest = std::mem::replace(&mut self.text, Box::new(io::empty()));
        let more = (Encoding::ascii_valid_up_to(&sample) + HEAD).saturating_sub(count);
        rest.by_ref().take(more as u64).read_to_end(&mut sample)?;
        let encoding = self.guess.insert(guess(&sample));
        self.text = decode(Box::new(Cursor::new(sample).chain(rest)), encoding);
        self.text.read(buffer)
    }
}

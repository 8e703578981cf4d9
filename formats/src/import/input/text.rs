//! Files that somebody else parses, decompressed and decoded as all others are.

use std::io::Read;

use super::format::{self, Format};
use super::{Opened, Source};
use crate::import::Options;
use crate::import::report::error::{Error, Fault, Place};

/// Why a script is refused among data.
pub const SCRIPTS_APART: &str = "Cypher scripts and data need imports of their own";

/// The most bytes of a text that is held in memory whole: a script, GML or node-link JSON.
const LONGEST: u64 = if cfg!(test) { 1 << 20 } else { 1 << 30 };

fn failure(source: &Source, fault: Fault, line: Option<u64>) -> Error {
    fault.at(Place { file: source.to_string(), line })
}

/// A source's text as UTF-8.
pub fn text(source: &Source) -> Result<Box<dyn Read + Send>, Error> {
    Ok(super::open(source, &|_| Ok(())).map_err(|fault| failure(source, fault, None))?.text)
}

/// A source's text if it is a Cypher script. Any other source can still be read afterwards.
pub fn script(source: &mut Source, options: &Options) -> Result<Option<String>, Error> {
    let failed = |fault| failure(source, fault, None);
    let can_reopen = source.size().map_err(|error| failed(error.into()))?.is_some();
    let Opened { head, text, is_marked } = super::open(source, &|_| Ok(())).map_err(failed)?;
    if !matches!(format::detect(source, &head, options), Ok(Format::Cypher)) {
        if !can_reopen {
            let mark = if is_marked { "\u{FEFF}" } else { "" };
            *source = Source::stream(&source.to_string(), mark.as_bytes().chain(text));
        }
        return Ok(None);
    }
    whole(text, "cut it into several")
        .map(Some)
        .map_err(|(line, fault)| failure(source, fault, line))
}

/// All of a text. `advice` is for one that is too long. A fault comes with its line, if it has one.
pub(crate) fn whole(text: impl Read, advice: &str) -> Result<String, (Option<u64>, Fault)> {
    let mut bytes = Vec::new();
    text.take(LONGEST + 1).read_to_end(&mut bytes).map_err(|error| (None, error.into()))?;
    if bytes.len() as u64 > LONGEST {
        let cause = format!("it is longer than {} MiB; {advice}", LONGEST >> 20);
        return Err((None, Fault::Invalid(cause)));
    }
    String::from_utf8(bytes).map_err(|error| {
        let before = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        (Some(memchr::memchr_iter(b'\n', before).count() as u64 + 1), Fault::not_utf8())
    })
}

//! The fast path for N-Triples against oxttl.
//!
//! The fast path declines a line with a comment, so the same line with one is read by oxttl.

#![no_main]

use triskel_formats::import::Format;
use triskel_fuzz::imports::{facts, options};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let options = options(Format::NQuads);
    // The first line keeps the text from being taken for compressed data or UTF-16.
    let read = |line, end| facts(format!("####\n{line}{end}").as_bytes(), &options).ok();
    for line in text.split(['\n', '\r']) {
        assert_eq!(read(line, ""), read(line, " #"), "{line}");
    }
});

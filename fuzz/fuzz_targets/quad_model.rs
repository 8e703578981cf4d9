//! The quad-model importer on any file. How the file is cut into parts must not matter.

#![no_main]

use triskel_formats::import::{Format, Options};
use triskel_fuzz::imports::{facts, options};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let options = Options { lenient: file.len() % 2 == 1, ..options(Format::QuadModel) };
    let in_parts = facts(file, &options);
    assert_eq!(in_parts, facts(file, &Options { part_size: 8 << 10, ..options }));
});

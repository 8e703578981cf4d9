//! Generated queries, run on small graphs.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| triskel_fuzz::execution::check(
    triskel::Language::Cypher,
    bytes
));

//! The DGQL front end on any text.

#![no_main]

use triskel_fuzz::queries::{NAMES, PARAMETERS, check};

libfuzzer_sys::fuzz_target!(|text: &str| {
    check(
        text,
        triskel_dgql::parse(text, &NAMES, &PARAMETERS, triskel_library::catalogue().declarations()),
    );
});

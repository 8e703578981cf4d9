//! The Cypher front end on any script.

#![no_main]

use triskel_fuzz::queries::{NAMES, PARAMETERS, check};
use triskel_ir::Allowance;

libfuzzer_sys::fuzz_target!(|script: &str| {
    let spans = triskel_cypher::split_script(script, &Allowance::default());
    for span in spans.expect("nothing limits the allowance") {
        let text = &script[span];
        check(
            text,
            triskel_cypher::parse(
                text,
                &NAMES,
                &PARAMETERS,
                triskel_library::catalogue().declarations(),
            ),
        );
    }
});

//! Bolt's decoder on any message. It is compiled in from its file, so the server need not be built.

#![no_main]

use triskel_fuzz::queries::NAMES;
use triskel_ir::{Named, Point, Temporal, Value, Variables};

#[path = "../../gateway/src/server/bolt/decode.rs"]
mod decode;

/// The one function that the decoder takes from the server.
mod server {
    pub mod neo4j {
        pub mod values {
            pub fn bytes(bytes: &[u8]) -> crate::Value {
                String::from_utf8_lossy(bytes).into_owned().into()
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|message: &[u8]| {
    // A value that is accepted must be fit to print and to store.
    for value in decode::request(message, 1 << 20).map_or(Vec::new(), |request| request.1) {
        drop(Named::new(&value, &Variables::default(), &NAMES).to_string());
        value.as_term(&mut String::new());
    }
});

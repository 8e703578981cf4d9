//! JSON-LD, through oxjsonld.
//!
//! A key may come after the members that it gives a meaning to, so the parser holds each top-level
//! object in memory whole. A remote context is read only through [`Options::fetch`](super::Options).

use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use oxjsonld::{JsonLdParseError, JsonLdParser, JsonLdRemoteDocument};
use triskel_ir::{Prefix, Sink};

use super::error::Fault;
use super::input::Reader;
use super::rdf::{self, Destination};
use super::report::Outcome;

/// Parses a whole file, or gives up once `failed` is set.
pub(super) fn parse(
    text: Reader<'_>,
    mut to: Destination<'_, impl Sink>,
    failed: &AtomicBool,
) -> Outcome {
    let (mut line, mut prefixes) = (None, Vec::<Prefix>::new());
    let fetch = AssertUnwindSafe(to.options.fetch.clone());
    let run = || {
        let mut parser = match &to.options.base {
            Some(base) => JsonLdParser::new().with_base_iri(base).map_err(rdf::bad_base)?,
            None => JsonLdParser::new(),
        }
        .for_reader(text)
        .with_load_document_callback(move |url, _| {
            let fetch = (*fetch)
                .as_ref()
                .ok_or("remote contexts are not read unless --allow-url names them")?;
            let (document_url, document) = fetch(url)?;
            Ok(JsonLdRemoteDocument { document, document_url })
        });
        while let Some(quad) = parser.next().filter(|_| !failed.load(Relaxed)) {
            let quad = quad.map_err(|error| match error {
                JsonLdParseError::Io(error) => Fault::Io(error),
                JsonLdParseError::Syntax(error) => {
                    line = error.location().map(|location| location.start.line + 1);
                    Fault::Invalid(error.to_string())
                }
            })?;
            if prefixes.is_empty() {
                prefixes.extend(
                    parser
                        .prefixes()
                        .map(|(name, iri)| Prefix { name: name.to_owned(), iri: iri.to_owned() }),
                );
                prefixes.sort_by(|a, b| a.name.cmp(&b.name));
            }
            to.add(&quad)?;
        }
        Ok(())
    };
    let fault = run().err();
    Outcome { fault: fault.map(|fault| (line, fault)), prefixes, ..Outcome::default() }
}

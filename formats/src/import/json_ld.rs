//! JSON-LD, through oxjsonld.
//!
//! A key may come after the members that it gives a meaning to, so the parser holds each top-level
//! object in memory whole. A remote context is read only through [`Options::fetch`](super::Options).

use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use oxjsonld::{JsonLdParseError, JsonLdParser, JsonLdRemoteDocument};
use oxrdf::{GraphName, NamedOrBlankNode, Quad, Term};
use triskel_ir::{Prefix, Sink};

use super::error::Fault;
use super::input::Reader;
use super::json_scan::{Limited, STACK};
use super::rdf::{self, Destination};
use super::report::{Outcome, prefix};

/// The base where none is given. Without one, JSON-LD drops all that is said of a relative IRI.
const NO_BASE: &str = "triskel-no-base:/";

/// The IRIs of a statement.
fn iris(quad: &Quad) -> impl Iterator<Item = &str> {
    let subject = match &quad.subject {
        NamedOrBlankNode::NamedNode(iri) => Some(iri.as_str()),
        NamedOrBlankNode::BlankNode(_) => None,
    };
    let object = match &quad.object {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.datatype().as_str()),
        _ => None,
    };
    let graph = match &quad.graph_name {
        GraphName::NamedNode(iri) => Some(iri.as_str()),
        _ => None,
    };
    [subject, Some(quad.predicate.as_str()), object, graph].into_iter().flatten()
}

/// Parses a whole file, or gives up once `failed` is set.
pub(super) fn parse(
    text: Reader<'_>,
    mut to: Destination<'_, impl Sink>,
    failed: &AtomicBool,
) -> Outcome {
    let (mut line, mut prefixes) = (None, Vec::<Prefix>::new());
    let mut remark =
        Some("has no statement; JSON-LD drops the keys that its @context does not map");
    let fetch = AssertUnwindSafe(to.options.fetch.clone());
    let memory = to.options.json_ld_memory;
    let run = || {
        let base = to.options.base.as_deref().unwrap_or(NO_BASE);
        let mut parser = JsonLdParser::new()
            .with_base_iri(base)
            .map_err(rdf::bad_base)?
            .for_reader(Limited::new(text, memory))
            .with_load_document_callback(move |url, _| {
                let fetch = (*fetch)
                    .as_ref()
                    .ok_or("remote contexts are not read unless --allow-url names them")?;
                let (document_url, document) = fetch(url)?;
                io::copy(&mut Limited::new(&document[..], memory), &mut io::sink())?;
                Ok(JsonLdRemoteDocument { document, document_url })
            });
        while let Some(quad) = parser.next().filter(|_| !failed.load(Relaxed)) {
            let quad = quad.map_err(|error| match error {
                JsonLdParseError::Io(error) => error.into(),
                JsonLdParseError::Syntax(error) => {
                    line = error.location().map(|location| location.start.line + 1);
                    Fault::syntax(error.to_string())
                }
            })?;
            if prefixes.is_empty() {
                prefixes.extend(parser.prefixes().map(prefix));
                prefixes.sort_by(|a, b| a.name.cmp(&b.name));
            }
            if let Some(relative) =
                iris(&quad).find_map(|iri| iri.strip_prefix(NO_BASE.trim_end_matches('/')))
            {
                let relative = relative.trim_start_matches('/');
                return Err(Fault::Invalid(format!(
                    "<{relative}> is not an absolute IRI; give --base to resolve relative IRIs"
                )));
            }
            remark = None;
            to.add(&quad)?;
        }
        Ok(())
    };
    let fault = stacker::grow(STACK, run).err();
    Outcome { fault: fault.map(|fault| (line, fault)), prefixes, remark, ..Outcome::default() }
}

//! JSON-LD, through oxjsonld.
//!
//! A key may come after the members that it gives a meaning to, so the parser holds each top-level
//! object in memory whole. A remote context is read only through [`Options::fetch`](crate::import::Options).

use std::io;
use std::panic::AssertUnwindSafe;

use oxjsonld::{JsonLdParseError, JsonLdParser, JsonLdRemoteDocument};
use oxrdf::{Literal, Quad, Term};
use triskel_ir::{Sink, TermRef};

use super::Destination;
use super::json_scan::{STACK, limited};
use crate::import::input::Reader;
use crate::import::iri::check_iri;
use crate::import::report::error::Fault;
use crate::import::report::prefix;
use crate::import::report::reporter::Reporter;

/// The base where none is given. Without one, JSON-LD drops all that is said of a relative IRI.
const NO_BASE: &str = "triskel-no-base:/";

/// The IRIs of a statement.
fn iris(quad: &Quad) -> impl Iterator<Item = &str> {
    let object = match &quad.object {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.datatype().as_str()),
        _ => None,
    };
    let names = [Some(super::subject(&quad.subject)), super::graph(&quad.graph_name)];
    let [subject, graph] = names.map(|name| match name {
        Some(super::Term::Plain(TermRef::Iri(iri))) => Some(iri),
        _ => None,
    });
    [subject, Some(quad.predicate.as_str()), object, graph].into_iter().flatten()
}

/// Fails if a statement has a malformed IRI or language tag, for which the standard would drop it unsaid.
/// A tag is put in lower case.
fn check(quad: &mut Quad) -> Result<(), Fault> {
    if let Term::Literal(literal) = &mut quad.object
        && let Some(tag) = literal.language()
    {
        let checked = match (literal.value(), literal.direction()) {
            (text, None) => Literal::new_language_tagged_literal(text, tag),
            (text, Some(way)) => Literal::new_directional_language_tagged_literal(text, tag, way),
        };
        *literal = checked.map_err(|_| Fault::Invalid(format!("`{tag}` is not a language tag")))?;
    }
    iris(quad).try_for_each(|iri| {
        let cause = match iri.strip_prefix(NO_BASE.trim_end_matches('/')) {
            Some(relative) => format!(
                "<{}> is not an absolute IRI; give --base to resolve relative IRIs",
                relative.trim_start_matches('/')
            ),
            None => return check_iri(iri).map_err(Fault::Invalid),
        };
        Err(Fault::Invalid(cause))
    })
}

/// Parses a whole file.
pub(crate) fn parse(text: Reader<'_>, mut to: Destination<'_, impl Sink>, reporter: &mut Reporter) {
    let (mut line, mut prefixes, mut unmapped) = (None, Vec::new(), None);
    let mut is_empty = true;
    let fetch = AssertUnwindSafe(to.options.fetch.clone());
    let memory = to.options.json_ld_memory;
    let run = || {
        let base = to.options.base.as_deref().unwrap_or(NO_BASE);
        let mut parser = JsonLdParser::new()
            .lenient()
            .with_base_iri(base)
            .map_err(super::bad_base)?
            .for_reader(limited(text, memory))
            .with_load_document_callback(move |url, _| {
                let fetch = (*fetch)
                    .as_ref()
                    .ok_or("remote contexts are not read unless --allow-url names them")?;
                let (document_url, document) = fetch(url)?;
                io::copy(&mut limited(&document[..], memory), &mut io::sink())?;
                Ok(JsonLdRemoteDocument { document, document_url })
            });
        while let Some(quad) = parser.next().filter(|_| reporter.goes_on()) {
            let mut quad = quad.map_err(|error| match error {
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
            let key = quad.predicate.as_str();
            if key.starts_with("_:") || !key.contains(':') {
                unmapped.get_or_insert_with(|| key.to_owned());
                continue;
            }
            is_empty = false;
            match check(&mut quad) {
                Ok(()) => to.add(&quad)?,
                Err(fault) if to.options.lenient => {
                    _ = reporter.admit(Err(fault), 1, quad.to_string().as_bytes())
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(())
    };
    if let Err(fault) = stacker::grow(STACK, run) {
        reporter.outcome.fault = Some((line, fault));
    }
    if is_empty {
        reporter.warn("it has no statement; JSON-LD drops the keys that its @context does not map");
    } else if let Some(key) = unmapped {
        reporter.warn(&format!(
            "keys that its @context does not map are left out, such as `{key:.60}`"
        ));
    }
    reporter.outcome.prefixes = prefixes;
}

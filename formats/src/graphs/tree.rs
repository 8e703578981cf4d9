//! RDF/XML and JSON-LD, through oxrdfxml and oxjsonld.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use oxjsonld::{JsonLdSerializer, WriterJsonLdSerializer};
use oxrdf::{BaseDirection, BlankNode, GraphName, Literal, NamedNode, Term, Triple};
use oxrdfxml::{RdfXmlSerializer, WriterRdfXmlSerializer};
use triskel_ir::{Names, TermRef, Value};

use crate::results::Unwritable;
use crate::results::escape::is_beyond_xml;

/// A buffer that can be emptied while a serializer owns it.
#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Shared {
    fn drain_into(&self, out: &mut Vec<u8>) {
        out.append(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum Serializer {
    Xml(Box<WriterRdfXmlSerializer<Shared>>),
    Json(Box<WriterJsonLdSerializer<Shared>>),
}

pub(super) struct TreeWriter {
    serializer: Serializer,
    buffer: Shared,
}

fn term(value: &Value) -> Option<Term> {
    if let Value::Triple(parts) = value {
        return Some(triple(parts)?.into());
    }
    Some(match value.as_term(&mut String::new())? {
        TermRef::Iri(iri) => NamedNode::new_unchecked(iri).into(),
        TermRef::Anonymous(number) => BlankNode::new_unchecked(format!("a{number}")).into(),
        TermRef::Edge(number) => BlankNode::new_unchecked(format!("e{number}")).into(),
        TermRef::String(text) => Literal::new_simple_literal(text).into(),
        TermRef::Tagged { text, tag } => match tag.split_once("--") {
            None => Literal::new_language_tagged_literal_unchecked(text, tag).into(),
            Some((language, direction)) => {
                let direction =
                    if direction == "rtl" { BaseDirection::Rtl } else { BaseDirection::Ltr };
                Literal::new_directional_language_tagged_literal_unchecked(
                    text, language, direction,
                )
                .into()
            }
        },
        TermRef::Typed { lexical, datatype } => {
            Literal::new_typed_literal(lexical, NamedNode::new_unchecked(datatype)).into()
        }
    })
}

fn triple([subject, predicate, object]: &[Value; 3]) -> Option<Triple> {
    Triple::from_terms(term(subject)?, term(predicate)?, term(object)?).ok()
}

/// Fails for what XML cannot hold, which oxrdfxml would write all the same.
fn check_for_xml(triple: &Triple) -> Result<(), String> {
    let is_name_part = |c: &char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
    let mut ending = triple.predicate.as_str().chars().rev().take_while(is_name_part);
    if !ending.any(|c| c.is_alphabetic() || c == '_') {
        return Err(format!("the predicate {} does not end in an XML name", triple.predicate));
    }
    match &triple.object {
        Term::Triple(inner) => check_for_xml(inner),
        Term::Literal(literal) => match literal.value().chars().find(|c| is_beyond_xml(*c)) {
            Some(c) => Err(format!("a literal has the character U+{:04X}", u32::from(c))),
            None => Ok(()),
        },
        _ => Ok(()),
    }
}

fn unwritable(format: &str, why: impl std::fmt::Display) -> Unwritable {
    Unwritable(format!("{format} cannot hold this data: {why}; ask for Turtle, TriG or N-Quads"))
}

impl TreeWriter {
    pub fn xml(names: &Names) -> Self {
        let usable = names.prefixes().iter().filter(|prefix| {
            prefix.name.starts_with(char::is_alphabetic)
                && !prefix.name.to_ascii_lowercase().starts_with("xml")
        });
        let serializer = usable.fold(RdfXmlSerializer::new(), |serializer, prefix| {
            serializer.clone().with_prefix(&prefix.name, &prefix.iri).unwrap_or(serializer)
        });
        let buffer = Shared::default();
        let serializer = Serializer::Xml(serializer.for_writer(buffer.clone()).into());
        Self { serializer, buffer }
    }

    pub fn json() -> Self {
        let buffer = Shared::default();
        let serializer =
            Serializer::Json(JsonLdSerializer::new().for_writer(buffer.clone()).into());
        Self { serializer, buffer }
    }

    pub fn write(
        &mut self,
        parts: &[Value; 3],
        graph: &Value,
        out: &mut Vec<u8>,
    ) -> Result<(), Unwritable> {
        let triple =
            triple(parts).ok_or_else(|| unwritable("RDF", "a term stands where it may not"))?;
        let start = out.len();
        match &mut self.serializer {
            Serializer::Xml(xml) => {
                check_for_xml(&triple).map_err(|why| unwritable("RDF/XML", why))?;
                xml.serialize_triple(&triple).map_err(|why| unwritable("RDF/XML", why))?;
            }
            Serializer::Json(_) if triple.object.is_triple() => {
                return Err(unwritable("JSON-LD", "it has a triple term"));
            }
            Serializer::Json(json) => {
                let graph = match term(graph) {
                    Some(Term::NamedNode(iri)) => iri.into(),
                    Some(Term::BlankNode(node)) => node.into(),
                    _ => GraphName::DefaultGraph,
                };
                json.serialize_quad(&triple.in_graph(graph))
                    .map_err(|why| unwritable("JSON-LD", why))?;
            }
        }
        self.buffer.drain_into(out);
        // An XML parser would turn a bare CR into LF, and only a literal can have one.
        if out[start..].contains(&b'\r') {
            let written = out.split_off(start);
            out.extend(
                written.split(|byte| *byte == b'\r').collect::<Vec<_>>().join(&b"&#13;"[..]),
            );
        }
        Ok(())
    }

    pub fn finish(self, out: &mut Vec<u8>) -> Result<(), Unwritable> {
        match self.serializer {
            Serializer::Xml(xml) => xml.finish().map_err(|why| unwritable("RDF/XML", why))?,
            Serializer::Json(json) => json.finish().map_err(|why| unwritable("JSON-LD", why))?,
        };
        self.buffer.drain_into(out);
        out.push(b'\n');
        Ok(())
    }
}

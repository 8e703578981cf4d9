//! What the RDF syntaxes share: oxrdf's terms as a sink's, and oxttl's errors as ours.

pub(super) mod fast_path;
pub(super) mod json_ld;
pub(super) mod json_scan;
pub(super) mod ntriples;
pub(super) mod rdf_xml;
pub(super) mod turtle;
pub(super) mod turtle_scan;
pub(super) mod xml_literal;
pub(super) mod xml_scan;

use oxrdf::{GraphName, NamedOrBlankNode, Quad};
use oxttl::TurtleSyntaxError;
use triskel_ir::{Handle, Sink, TermRef};

use super::report::error::Fault;
use super::{Graphs, Options};

/// How deep triple terms may nest.
pub(super) const MAX_NESTING: usize = 64;

/// An RDF term as a file gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term<'a> {
    Plain(TermRef<'a>),
    /// A blank node's label, which means something within its file only.
    Blank(&'a str),
}

impl Term<'_> {
    #[inline]
    pub fn handle(self, sink: &mut impl Sink, scope: u32) -> Handle {
        match self {
            Self::Plain(term) => sink.term(term),
            Self::Blank(label) => sink.anonymous(scope, label),
        }
    }
}

pub(super) fn too_deep() -> Fault {
    Fault::Invalid(format!("triple terms nest more than {MAX_NESTING} deep"))
}

pub(super) fn subject(node: &NamedOrBlankNode) -> Term<'_> {
    match node {
        NamedOrBlankNode::NamedNode(iri) => Term::Plain(TermRef::Iri(iri.as_str())),
        NamedOrBlankNode::BlankNode(node) => Term::Blank(node.as_str()),
    }
}

pub(super) fn graph(name: &GraphName) -> Option<Term<'_>> {
    match name {
        GraphName::NamedNode(iri) => Some(Term::Plain(TermRef::Iri(iri.as_str()))),
        GraphName::BlankNode(node) => Some(Term::Blank(node.as_str())),
        GraphName::DefaultGraph => None,
    }
}

/// A flat term, or else the triple term. `scratch` holds the tag of a string that has a direction.
pub(super) fn object<'a>(
    term: &'a oxrdf::Term,
    scratch: &'a mut String,
) -> Result<Term<'a>, &'a oxrdf::Triple> {
    let literal = match term {
        oxrdf::Term::NamedNode(iri) => return Ok(Term::Plain(TermRef::Iri(iri.as_str()))),
        oxrdf::Term::BlankNode(node) => return Ok(Term::Blank(node.as_str())),
        oxrdf::Term::Triple(triple) => return Err(triple),
        oxrdf::Term::Literal(literal) => literal,
    };
    let text = literal.value();
    Ok(Term::Plain(match (literal.language(), literal.direction()) {
        (None, _) => TermRef::typed(text, literal.datatype().as_str()),
        (Some(tag), None) => TermRef::Tagged { text, tag },
        (Some(tag), Some(direction)) => {
            *scratch = format!("{tag}--{direction}");
            TermRef::Tagged { text, tag: scratch }
        }
    }))
}

/// Where one file's statements go.
pub(super) struct Destination<'a, S> {
    pub sink: &'a mut S,
    pub scope: u32,
    pub options: &'a Options,
}

impl<S: Sink> Destination<'_, S> {
    /// The handle of the graph for a statement that the file puts in a graph or in none.
    #[inline]
    pub fn graph(&mut self, named: Option<Term<'_>>) -> Result<Option<Handle>, Fault> {
        match named {
            Some(_) if self.options.graphs == Graphs::Refused => Err(Fault::invalid(
                "the data has a named graph, and only one graph's triples are expected",
            )),
            Some(graph) => Ok(Some(graph.handle(self.sink, self.scope))),
            None => Ok(self.options.graph.as_deref().map(|iri| self.sink.term(TermRef::Iri(iri)))),
        }
    }

    /// Adds a statement as a record of its own.
    pub fn add(&mut self, quad: &Quad) -> Result<(), Fault> {
        let graph = self.graph(graph(&quad.graph_name))?;
        let (mut parts, mut scratch) = (Vec::with_capacity(3), String::new());
        let mut triple = (&quad.subject, &quad.predicate, &quad.object);
        loop {
            let start = [subject(triple.0), Term::Plain(TermRef::Iri(triple.1.as_str()))];
            parts.extend(start.map(|term| term.handle(self.sink, self.scope)));
            match triple.2 {
                oxrdf::Term::Triple(_) if parts.len() > 2 * MAX_NESTING => return Err(too_deep()),
                oxrdf::Term::Triple(inner) => {
                    triple = (&inner.subject, &inner.predicate, &inner.object)
                }
                _ => break,
            }
        }
        parts.extend(object(triple.2, &mut scratch).map(|term| term.handle(self.sink, self.scope)));
        match parts[..] {
            [subject, predicate, object] => self.sink.triple([subject, predicate, object], graph),
            _ => self.sink.nested_triple(&parts, graph),
        }
        Ok(self.sink.end_record()?)
    }
}

/// A syntax error with its column. `advice` follows it.
pub(super) fn syntax(error: &TurtleSyntaxError, message: &str, advice: &str) -> Fault {
    if message.to_ascii_lowercase().contains("utf-8") {
        return Fault::not_utf8();
    }
    Fault::Invalid(format!("{message} (column {}){advice}", error.location().start.column + 1))
}

pub(super) fn bad_base(error: impl std::fmt::Display) -> Fault {
    Fault::Invalid(format!("the base is not an absolute IRI: {error}"))
}

/// What to add to a parser's message, if it is about a relative IRI.
pub(super) fn base_advice(message: &str) -> &'static str {
    if message.contains("No scheme found") { "; give --base to resolve relative IRIs" } else { "" }
}

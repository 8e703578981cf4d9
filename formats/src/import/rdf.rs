//! What the RDF syntaxes share: oxrdf's terms as a sink's, and oxttl's errors as ours.

use oxrdf::NamedOrBlankNode;
use oxttl::TurtleSyntaxError;
use triskel_ir::{Handle, Sink, TermRef};

use super::error::Fault;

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

pub(super) fn triple_term() -> Fault {
    Fault::unsupported("an RDF 1.2 triple term, reifier or annotation")
}

pub(super) fn named_graph() -> Fault {
    Fault::unsupported("a named graph")
}

pub(super) fn subject(node: &NamedOrBlankNode) -> Term<'_> {
    match node {
        NamedOrBlankNode::NamedNode(iri) => Term::Plain(TermRef::Iri(iri.as_str())),
        NamedOrBlankNode::BlankNode(node) => Term::Blank(node.as_str()),
    }
}

/// `scratch` holds the tag of a string that has a direction.
pub(super) fn object<'a>(
    term: &'a oxrdf::Term,
    scratch: &'a mut String,
) -> Result<Term<'a>, Fault> {
    let literal = match term {
        oxrdf::Term::NamedNode(iri) => return Ok(Term::Plain(TermRef::Iri(iri.as_str()))),
        oxrdf::Term::BlankNode(node) => return Ok(Term::Blank(node.as_str())),
        oxrdf::Term::Triple(_) => return Err(triple_term()),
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

/// Adds a triple as a record of its own.
pub(super) fn add(triple: &oxrdf::Triple, sink: &mut impl Sink, scope: u32) -> Result<(), Fault> {
    let mut scratch = String::new();
    let terms = [
        subject(&triple.subject),
        Term::Plain(TermRef::Iri(triple.predicate.as_str())),
        object(&triple.object, &mut scratch)?,
    ];
    let handles = terms.map(|term| term.handle(sink, scope));
    sink.triple(handles, None);
    Ok(sink.end_record()?)
}

/// A syntax error with its column. `advice` follows it.
pub(super) fn syntax(error: &TurtleSyntaxError, message: &str, advice: &str) -> Fault {
    if message.to_ascii_lowercase().contains("utf-8") {
        return Fault::not_utf8();
    }
    Fault::Invalid(format!("{message} (column {}){advice}", error.location().start.column + 1))
}

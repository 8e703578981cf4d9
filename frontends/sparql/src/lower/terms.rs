//! RDF terms as values.

use spargebra::term::{
    GroundTerm, Literal, NamedNode, NamedNodePattern, NamedOrBlankNode, Term, TermPattern,
};
use triskel_ir::Value;

pub(super) fn iri(node: &NamedNode) -> Value {
    Value::Iri(node.as_str().to_owned())
}

pub(super) fn literal(literal: &Literal) -> Value {
    match (literal.language(), literal.direction()) {
        (Some(tag), Some(direction)) => {
            Value::tagged(literal.value(), &format!("{tag}--{direction}"))
        }
        (Some(tag), None) => Value::tagged(literal.value(), tag),
        (None, _) => Value::typed(literal.value(), literal.datatype().as_str()),
    }
}

pub(super) fn ground(term: &GroundTerm) -> Value {
    match term {
        GroundTerm::NamedNode(node) => iri(node),
        GroundTerm::Literal(value) => literal(value),
        GroundTerm::Triple(triple) => {
            let parts = [iri(&triple.subject), iri(&triple.predicate), ground(&triple.object)];
            Value::Triple(Box::new(parts))
        }
    }
}

/// A triple of INSERT DATA. `node` numbers the blank nodes by their labels.
pub(super) fn data<'a>(
    subject: &'a NamedOrBlankNode,
    predicate: &NamedNode,
    object: &'a Term,
    node: &mut impl FnMut(&'a str) -> u64,
) -> [Value; 3] {
    let subject = match subject {
        NamedOrBlankNode::NamedNode(name) => iri(name),
        NamedOrBlankNode::BlankNode(blank) => Value::Anonymous(node(blank.as_str())),
    };
    let object = match object {
        Term::NamedNode(name) => iri(name),
        Term::BlankNode(blank) => Value::Anonymous(node(blank.as_str())),
        Term::Literal(value) => literal(value),
        Term::Triple(t) => Value::Triple(Box::new(data(&t.subject, &t.predicate, &t.object, node))),
    };
    [subject, iri(predicate), object]
}

/// The value of a term that holds no variable and no blank node.
pub(super) fn constant(term: &TermPattern) -> Option<Value> {
    match term {
        TermPattern::NamedNode(node) => Some(iri(node)),
        TermPattern::Literal(value) => Some(literal(value)),
        TermPattern::Triple(triple) => {
            let NamedNodePattern::NamedNode(predicate) = &triple.predicate else { return None };
            let parts = [constant(&triple.subject)?, iri(predicate), constant(&triple.object)?];
            Some(Value::Triple(Box::new(parts)))
        }
        TermPattern::BlankNode(_) | TermPattern::Variable(_) => None,
    }
}

//! The functions that a query can call, and the types that they and the operators take.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{AggregateFunction, Arithmetic, Function};

use super::types::{ELEMENTS, KEYED, Type};

/// What a function's name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Function(Function),
    Aggregate(AggregateFunction),
    /// The element of a list at a fixed position.
    Element(i64),
    Coalesce,
    Exists,
}

/// Names ignore case.
pub(crate) fn callee(name: &str) -> Option<Callee> {
    Some(match name.to_ascii_lowercase().as_str() {
        "count" => Callee::Aggregate(AggregateFunction::Count),
        "sum" => Callee::Aggregate(AggregateFunction::Sum),
        "avg" => Callee::Aggregate(AggregateFunction::Average),
        "min" => Callee::Aggregate(AggregateFunction::Min),
        "max" => Callee::Aggregate(AggregateFunction::Max),
        "collect" => Callee::Aggregate(AggregateFunction::Collect),
        "coalesce" => Callee::Coalesce,
        "exists" => Callee::Exists,
        "head" => Callee::Element(0),
        "last" => Callee::Element(-1),
        "abs" => Callee::Function(Function::Abs(PropertyGraph)),
        "size" => Callee::Function(Function::Size(PropertyGraph)),
        "toupper" | "upper" => Callee::Function(Function::Upper(PropertyGraph)),
        "tolower" | "lower" => Callee::Function(Function::Lower(PropertyGraph)),
        "length" => Callee::Function(Function::PathLength),
        "nodes" => Callee::Function(Function::PathNodes),
        "relationships" => Callee::Function(Function::PathEdges),
        "labels" => Callee::Function(Function::Labels),
        "type" => Callee::Function(Function::Type),
        "startnode" => Callee::Function(Function::Source),
        "endnode" => Callee::Function(Function::Target),
        "properties" => Callee::Function(Function::Properties),
        "keys" => Callee::Function(Function::Keys),
        "elementid" => Callee::Function(Function::ElementId),
        "rdf.text" => Callee::Function(Function::TextInLanguage),
        _ => return None,
    })
}

/// The types that each argument may have, as [`Type::expect`] takes them, and that of the result.
pub(crate) fn signature(function: Function) -> (&'static [&'static [Type]], Type) {
    use Type::{Any, Boolean, List, Map, Node, Number, Path, Relationship, String};
    match function {
        Function::Arithmetic(Arithmetic::Add, _) => (&[&[], &[]], Any),
        Function::Arithmetic(..) => (&[&[Number], &[Number]], Number),
        Function::Negate(_) | Function::Abs(_) => (&[&[Number]], Number),
        Function::IsBound => (&[&[]], Boolean),
        Function::InList => (&[&[], &[List]], Boolean),
        Function::Subscript => (&[&[List, Map, Node, Relationship], &[Number, String]], Any),
        Function::Size(_) => (&[&[String, List]], Number),
        Function::Upper(_) | Function::Lower(_) => (&[&[String]], String),
        Function::PathLength => (&[&[Path]], Number),
        Function::PathNodes | Function::PathEdges => (&[&[Path]], List),
        Function::Labels => (&[&[Node]], List),
        Function::Type => (&[&[Relationship]], String),
        Function::Source | Function::Target => (&[&[Relationship]], Node),
        Function::Properties => (&[KEYED], Map),
        Function::Keys => (&[KEYED], List),
        Function::ElementId => (&[ELEMENTS], String),
        Function::TextInLanguage => (&[ELEMENTS, &[String], &[String]], Any),
        // The string predicates take anything, and give null for what is not a string.
        _ => (&[&[], &[]], Boolean),
    }
}

pub(crate) fn aggregate_type(function: AggregateFunction) -> Type {
    match function {
        AggregateFunction::Collect => Type::List,
        AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample => Type::Any,
        _ => Type::Number,
    }
}

//! Operations on values that need no store: comparison, order, arithmetic, functions, aggregates.
//!
//! Each takes the [`Rules`](triskel_ir::Rules) to follow. Operands that do not fit give null under
//! SPARQL's and DGQL's rules, and a [`TypeError`] under Cypher's.

mod accumulator;
mod arithmetic;
mod caller;
mod comparison;
mod decimal;
pub(crate) mod equality;
mod id_order;
mod literal;
mod number;
mod paths;
mod plain;
mod rank;
mod rdf;
mod regexes;
pub(crate) mod sizes;
mod strings;
#[cfg(test)]
mod tests;

use triskel_ir::Value;

pub(crate) use self::accumulator::Accumulator;
pub(crate) use self::caller::Caller;
pub(crate) use self::comparison::{alternatives, compare, holds, is_among};
pub(crate) use self::id_order::IdOrder;
pub(crate) use self::plain::{as_read, is_plain, kind, nearest_plain, value_key};
pub(crate) use self::rank::Ranked;
pub(crate) use self::rdf::{call_rdf, growth_of_rdf};
pub(crate) use self::regexes::Regex;
pub(crate) use self::strings::{is_in_language_range, without_direction};

pub(crate) fn is_literal(value: &Value) -> bool {
    use Value::{Boolean, Float, Integer, Literal, String};
    matches!(value, Boolean(_) | Integer(_) | Float(_) | String(_) | Literal(_))
}

/// Whether a value is a node or an edge, which is what RDF takes for a subject.
pub(crate) fn is_resource(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_))
}

/// An operation that has no result, and so fails the query.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct TypeError(pub String);

impl TypeError {
    /// Says that `operation` cannot take these operands, by their kinds.
    fn operands<'a>(operation: &str, operands: impl IntoIterator<Item = &'a Value>) -> Self {
        let kinds: Vec<&str> = operands.into_iter().map(plain::kind).collect();
        Self(format!("{operation} cannot take {}", kinds.join(" and ")))
    }

    fn overflow() -> Self {
        Self("integer overflow: the result does not fit in 64 bits".to_owned())
    }
}

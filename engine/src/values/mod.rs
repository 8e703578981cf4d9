//! Operations on values that need no store: comparison, order and arithmetic.
//!
//! Each takes the [`Rules`] to follow. Operands that do not fit give null under
//! SPARQL's and DGQL's rules, and a [`TypeError`] under Cypher's.

mod arithmetic;
mod comparison;
mod decimal;
mod durations;
pub(crate) mod equality;
mod fields;
mod id_order;
mod literal;
mod number;
mod operators;
mod paths;
mod property_value;
pub(crate) mod ranges;
mod rank;
mod strings;
#[cfg(test)]
mod tests;

use triskel_ir::{Arithmetic, Operator, Rules, Value};

pub(crate) use self::arithmetic::on_doubles;
pub use self::arithmetic::{Sign, narrow, on_numbers, unary};
pub(crate) use self::comparison::{alternatives, compare, holds, is_among};
pub use self::decimal::from_millionths;
pub use self::durations::{fraction, month_nanos, scaled};
pub(crate) use self::durations::{negated, operate};
pub(crate) use self::fields::field;
pub use self::id_order::IdOrder;
pub use self::literal::Meaning;
pub use self::number::{Number, as_f64};
pub(crate) use self::operators::apply;
pub use self::operators::or_null;
pub use self::property_value::{as_property_value, float_text, kind, property_value};
pub(crate) use self::property_value::{as_read, is_property_value, value_key};
pub use self::rank::Ranked;
pub(crate) use self::rank::sorts_nulls_first;
pub use self::strings::Text;

/// The sum of two counts, which all rules agree on. These never fail a query.
pub(crate) const ADD_COUNTS: Operator = Operator::Arithmetic(Arithmetic::Add, Rules::Rdf);

/// Whether a value is a literal.
pub fn is_literal(value: &Value) -> bool {
    use Value::{Boolean, Float, Integer, Literal, String};
    matches!(value, Boolean(_) | Integer(_) | Float(_) | String(_) | Literal(_))
}

/// Whether a value is a node or an edge, which is what RDF takes for a subject.
pub fn is_resource(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_))
}

/// An operation that has no result, and so fails the query.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TypeError(pub String);

impl TypeError {
    /// Says that `operation` cannot take these operands, by their kinds.
    pub fn operands<'a>(operation: &str, operands: impl IntoIterator<Item = &'a Value>) -> Self {
        let kinds: Vec<&str> = operands.into_iter().map(property_value::kind).collect();
        Self(format!("{operation} cannot take {}", kinds.join(" and ")))
    }

    /// Says that an integer has outgrown its type.
    pub fn overflow() -> Self {
        Self("integer overflow: the result does not fit in 64 bits".to_owned())
    }
}

impl From<TypeError> for crate::error::Error {
    fn from(error: TypeError) -> Self {
        Self::Type(error.0)
    }
}

/// Whether DISTINCT in an aggregate takes equal values for the same, as it does 1 and 1.0.
pub(crate) fn is_distinct_by_value(rules: triskel_ir::Rules) -> bool {
    rules == triskel_ir::Rules::PropertyGraph
}

//! A value as one of Rust's own types, whichever way its term is spelled.

use crate::Value;
use crate::vocabulary::{INTEGERS, xsd};

impl Value {
    /// The text of a string, with or without a language tag.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            Self::Literal(literal) => literal.tag().map(|_| literal.lexical()),
            _ => None,
        }
    }

    /// A boolean's value.
    pub fn as_bool(&self) -> Option<bool> {
        match (self, self.in_xsd()) {
            (Self::Boolean(value), _) => Some(*value),
            (_, Some(("boolean", digit @ ("0" | "1")))) => Some(digit == "1"),
            _ => None,
        }
    }

    /// The value of an integer of any XSD datatype, if it fits.
    pub fn as_i64(&self) -> Option<i64> {
        match (self, self.in_xsd()) {
            (Self::Integer(value), _) => Some(*value),
            (_, Some((datatype, lexical))) if INTEGERS.contains(&datatype) => lexical.parse().ok(),
            _ => None,
        }
    }

    /// The float that is nearest to a number of any XSD datatype.
    pub fn as_f64(&self) -> Option<f64> {
        match (self, self.in_xsd()) {
            (Self::Float(value), _) => Some(*value),
            (Self::Integer(value), _) => Some(*value as f64),
            (_, Some(("decimal" | "double" | "float", lexical))) => lexical.parse().ok(),
            (_, Some((datatype, lexical))) if INTEGERS.contains(&datatype) => lexical.parse().ok(),
            _ => None,
        }
    }

    /// The local name of a literal's datatype, if that is one of XSD's, and its lexical form.
    fn in_xsd(&self) -> Option<(&str, &str)> {
        let Self::Literal(literal) = self else { return None };
        Some((literal.datatype()?.strip_prefix(xsd::NAMESPACE)?, literal.lexical()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_reads_the_same_in_any_spelling() {
        let typed = |lexical, local| Value::typed(lexical, &format!("{}{local}", xsd::NAMESPACE));
        for (value, expected) in [
            (typed("7", "string"), (Some("7"), None, None, None)),
            (Value::tagged("Chile", "es"), (Some("Chile"), None, None, None)),
            (typed("true", "boolean"), (None, Some(true), None, None)),
            (typed("0", "boolean"), (None, Some(false), None, None)),
            (typed("7", "integer"), (None, None, Some(7), Some(7.0))),
            (typed("+07", "short"), (None, None, Some(7), Some(7.0))),
            (typed("10000000000000000000", "integer"), (None, None, None, Some(1e19))),
            (typed("1.50", "decimal"), (None, None, None, Some(1.5))),
            (typed("-INF", "float"), (None, None, None, Some(f64::NEG_INFINITY))),
            (typed("2020", "gYear"), (None, None, None, None)),
        ] {
            assert_eq!((value.as_str(), value.as_bool(), value.as_i64(), value.as_f64()), expected);
        }
    }
}

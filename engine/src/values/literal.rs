//! What a literal means: its lexical form read by its datatype.

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Value, XsdTime};

use super::number::Number;

pub enum Meaning<'a> {
    Boolean(bool),
    Number(Number),
    String(&'a str),
    Tagged {
        text: &'a str,
        tag: &'a str,
    },
    Temporal(XsdTime),
    /// An unknown datatype, or a lexical form that its datatype does not allow.
    Unknown {
        lexical: &'a str,
        datatype: &'a str,
    },
}

impl<'a> Meaning<'a> {
    /// The meaning of a value that is a literal.
    pub fn of(value: &'a Value) -> Option<Self> {
        let literal = match value {
            Value::Boolean(boolean) => return Some(Self::Boolean(*boolean)),
            Value::String(text) => return Some(Self::String(text)),
            Value::Literal(literal) => literal,
            other => return Number::of(other).map(Self::Number),
        };
        Some(match (literal.lexical(), literal.datatype()) {
            (text, None) => Self::Tagged { text, tag: literal.tag()? },
            ("1", Some(xsd::BOOLEAN)) => Self::Boolean(true),
            ("0", Some(xsd::BOOLEAN)) => Self::Boolean(false),
            (lexical, Some(datatype)) => XsdTime::parse(lexical, datatype)
                .map(Self::Temporal)
                .or_else(|| Number::of(value).map(Self::Number))
                .unwrap_or(Self::Unknown { lexical, datatype }),
        })
    }
}

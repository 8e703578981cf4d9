//! XSD numbers: reading them, promoting them to a common type, and comparing them.
//!
//! An integer or a decimal that is too long for machine arithmetic keeps its numeral, so that it
//! still compares exactly.

use std::cmp::Ordering;

use oxsdatatypes::Decimal;
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Numeral, Value};

use super::decimal::{self, compare_numerals};

#[derive(Clone, Debug)]
pub enum Number {
    Integer(i128),
    Decimal(Decimal),
    /// The numeral of an integer or a decimal that fits neither of those.
    Long(Box<str>),
    Float(f32),
    Double(f64),
}

/// Two numbers as their common type.
pub enum Promoted {
    Integers(i128, i128),
    Decimals(Decimal, Decimal),
    Floats(f32, f32),
    Doubles(f64, f64),
}

/// The value of a well-formed numeric literal, rounded to a double.
pub fn as_f64(value: &Value) -> Option<f64> {
    Number::of(value).map(|number| number.to_f64())
}

impl Number {
    pub fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Integer(integer) => Some(Self::Integer((*integer).into())),
            Value::Float(float) => Some(Self::Double(*float)),
            Value::Literal(literal) => Self::parse(literal.lexical(), literal.datatype()?),
            _ => None,
        }
    }

    fn parse(lexical: &str, datatype: &str) -> Option<Self> {
        let long = || Self::Long(lexical.into());
        match Numeral::of(lexical, datatype)? {
            Numeral::Integer(integer) => Some(integer.map_or_else(long, Self::Integer)),
            Numeral::Decimal => Some(lexical.parse().map_or_else(|_| long(), Self::Decimal)),
            Numeral::Float => lexical.parse().ok().map(Self::Float),
            Numeral::Double => lexical.parse().ok().map(Self::Double),
        }
    }

    pub fn into_value(self) -> Value {
        match self {
            Self::Integer(integer) => match i64::try_from(integer) {
                Ok(integer) => Value::Integer(integer),
                Err(_) => Value::typed(&integer.to_string(), xsd::INTEGER),
            },
            Self::Decimal(decimal) => Value::typed(&decimal::numeral(decimal), xsd::DECIMAL),
            Self::Long(numeral) => Value::typed(&numeral, xsd::DECIMAL),
            Self::Float(float) => {
                Value::typed(&format!("{float:?}").replace("inf", "INF"), xsd::FLOAT)
            }
            Self::Double(double) => Value::Float(double),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(integer) => *integer as f64,
            Self::Float(float) => f64::from(*float),
            Self::Double(double) => *double,
            Self::Decimal(_) | Self::Long(_) => self.numeral().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn to_f32(&self) -> f32 {
        match self {
            Self::Integer(integer) => *integer as f32,
            Self::Float(float) => *float,
            Self::Double(double) => *double as f32,
            Self::Decimal(_) | Self::Long(_) => self.numeral().parse().unwrap_or(f32::NAN),
        }
    }

    /// Digits past those that a decimal holds are dropped.
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Integer(integer) => Decimal::try_from(*integer).ok(),
            Self::Decimal(decimal) => Some(*decimal),
            Self::Long(numeral) => {
                numeral.get(..=numeral.find('.')? + decimal::PLACES)?.parse().ok()
            }
            _ => None,
        }
    }

    /// A finite number without an exponent. A whole number is exact, whatever its type.
    pub fn numeral(&self) -> String {
        match self {
            Self::Integer(integer) => integer.to_string(),
            Self::Decimal(decimal) => decimal::numeral(*decimal),
            Self::Long(numeral) => numeral.to_string(),
            Self::Float(_) | Self::Double(_) => match self.to_f64() {
                whole if whole.fract() == 0.0 => format!("{whole:.0}"),
                other => other.to_string(),
            },
        }
    }

    /// Whether the number is neither zero nor NaN.
    pub fn is_true(&self) -> bool {
        match self {
            Self::Long(numeral) => compare_numerals(numeral, "0").is_ne(),
            other => other.to_f64().abs() > 0.0,
        }
    }

    /// XPath's numeric type promotion. Gives nothing if the common type cannot hold them both.
    pub fn promote(&self, other: &Self) -> Option<Promoted> {
        Some(match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Promoted::Integers(*a, *b),
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                Promoted::Doubles(self.to_f64(), other.to_f64())
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                Promoted::Floats(self.to_f32(), other.to_f32())
            }
            _ => Promoted::Decimals(self.to_decimal()?, other.to_decimal()?),
        })
    }

    /// The order after promotion. Only NaN has none.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        let is_long = |number: &Self| matches!(number, Self::Long(_));
        match self.promote(other) {
            Some(Promoted::Integers(a, b)) => Some(a.cmp(&b)),
            Some(Promoted::Decimals(a, b)) if a != b || !(is_long(self) || is_long(other)) => {
                Some(a.cmp(&b))
            }
            Some(Promoted::Floats(a, b)) => a.partial_cmp(&b),
            Some(Promoted::Doubles(a, b)) => a.partial_cmp(&b),
            _ => Some(compare_numerals(&self.numeral(), &other.numeral())),
        }
    }
}

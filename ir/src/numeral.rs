//! The lexical forms of XML Schema's numbers.

use crate::vocabulary::xsd;

/// What kind of number a well-formed literal is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeral {
    /// An `xsd:integer` or a type derived from it, with its value if that fits.
    Integer(Option<i128>),
    /// An `xsd:decimal`.
    Decimal,
    /// An `xsd:float`.
    Float,
    /// An `xsd:double`.
    Double,
}

impl Numeral {
    /// Nothing for another datatype, or for a lexical form that the datatype does not allow.
    pub fn of(lexical: &str, datatype: &str) -> Option<Self> {
        match datatype.strip_prefix(xsd::NAMESPACE)? {
            "decimal" => is_decimal(lexical).then_some(Self::Decimal),
            "float" => is_floating(lexical).then_some(Self::Float),
            "double" => is_floating(lexical).then_some(Self::Double),
            local => {
                let range = integer_range(local).filter(|_| is_integer(lexical))?;
                let parsed = lexical.parse().ok();
                let extreme = if lexical.starts_with('-') { i128::MIN } else { i128::MAX };
                range.contains(&parsed.unwrap_or(extreme)).then_some(Self::Integer(parsed))
            }
        }
    }
}

/// The values of a type derived from `xsd:integer`. The extremes of `i128` stand for no bound.
fn integer_range(local: &str) -> Option<std::ops::RangeInclusive<i128>> {
    let signed = |bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1 << bits) - 1;
    Some(match local {
        "integer" => i128::MIN..=i128::MAX,
        "nonNegativeInteger" => 0..=i128::MAX,
        "positiveInteger" => 1..=i128::MAX,
        "nonPositiveInteger" => i128::MIN..=0,
        "negativeInteger" => i128::MIN..=-1,
        "long" => signed(64),
        "int" => signed(32),
        "short" => signed(16),
        "byte" => signed(8),
        "unsignedLong" => unsigned(64),
        "unsignedInt" => unsigned(32),
        "unsignedShort" => unsigned(16),
        "unsignedByte" => unsigned(8),
        _ => return None,
    })
}

fn unsigned(lexical: &str) -> &str {
    lexical.strip_prefix(['+', '-']).unwrap_or(lexical)
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(lexical: &str) -> bool {
    let digits = unsigned(lexical);
    !digits.is_empty() && all_digits(digits)
}

fn is_decimal(lexical: &str) -> bool {
    let digits = unsigned(lexical);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    whole.len() + fraction.len() > 0 && all_digits(whole) && all_digits(fraction)
}

fn is_floating(lexical: &str) -> bool {
    let (mantissa, exponent) = lexical.split_once(['e', 'E']).unwrap_or((lexical, "0"));
    is_decimal(mantissa) && is_integer(exponent) || unsigned(lexical) == "INF" || lexical == "NaN"
}

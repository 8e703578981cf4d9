//! Rounding, which keeps a number's type.

use triskel_ir::{RdfFunction, Value};

use crate::values::number::Number;

/// Halves go up. Adding a half first would round some numbers twice.
pub(super) fn nearest_whole(x: f64) -> f64 {
    if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() }
}

pub(super) fn round(function: RdfFunction, number: &Value) -> Option<Value> {
    let float = |x: f64| match function {
        RdfFunction::Ceil => x.ceil(),
        RdfFunction::Floor => x.floor(),
        _ => nearest_whole(x),
    };
    let rounded = match Number::of(number)? {
        whole @ Number::Integer(_) => whole,
        Number::Long(numeral) if !numeral.contains('.') => return Some(number.clone()),
        Number::Double(x) => Number::Double(float(x)),
        Number::Float(x) => Number::Float(float(x.into()) as f32),
        decimal => {
            let numeral = decimal.numeral();
            let (whole, fraction) = numeral.split_once('.').unwrap_or((&numeral, ""));
            let (is_negative, fraction) = (whole.starts_with('-'), fraction.trim_end_matches('0'));
            let away_from_zero = match function {
                _ if fraction.is_empty() => false,
                RdfFunction::Ceil => !is_negative,
                RdfFunction::Floor => is_negative,
                _ => fraction > "5" || (fraction == "5" && !is_negative),
            };
            let magnitude: i128 =
                format!("0{}", whole.trim_start_matches(['+', '-'])).parse().ok()?;
            let magnitude = magnitude.checked_add(away_from_zero.into())?;
            Number::Long(if is_negative { -magnitude } else { magnitude }.to_string().into())
        }
    };
    Some(rounded.into_value())
}

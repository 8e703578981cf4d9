//! Rounding, which keeps a number's type.

use std::convert::identity;

use triskel_engine::Definition;
use triskel_engine::values::{Number, Sign, unary};
use triskel_ir::{Rules, Value};

use crate::{on_number, pure};

#[derive(Clone, Copy)]
enum Rounding {
    Ceil,
    Floor,
    Nearest,
}

pub(super) fn functions() -> Vec<Definition> {
    vec![
        pure("ABS(x: ANY) -> NUMBER", "The absolute value, of the same datatype.", |args| {
            unary(Sign::Abs, Rules::Rdf, &args[0]).ok()
        })
        .on_ids(|x| on_number(x, i64::abs, f64::abs)),
        pure("CEIL(x: ANY) -> NUMBER", "Rounded up, of the same datatype.", |args| {
            round(Rounding::Ceil, &args[0])
        })
        .on_ids(|x| on_number(x, identity, f64::ceil)),
        pure("FLOOR(x: ANY) -> NUMBER", "Rounded down, of the same datatype.", |args| {
            round(Rounding::Floor, &args[0])
        })
        .on_ids(|x| on_number(x, identity, f64::floor)),
        pure("ROUND(x: ANY) -> NUMBER", "Rounded, with halves going up.", |args| {
            round(Rounding::Nearest, &args[0])
        })
        .on_ids(|x| on_number(x, identity, nearest_whole)),
    ]
}

/// Halves go up. Adding a half first would round some numbers twice.
pub(super) fn nearest_whole(x: f64) -> f64 {
    if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() }
}

fn round(function: Rounding, number: &Value) -> Option<Value> {
    let float = |x: f64| match function {
        Rounding::Ceil => x.ceil(),
        Rounding::Floor => x.floor(),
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
                Rounding::Ceil => !is_negative,
                Rounding::Floor => is_negative,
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

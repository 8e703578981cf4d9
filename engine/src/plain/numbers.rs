//! The mathematical functions.

use triskel_ir::{PlainFunction, RealFunction, Value};

use super::{float, meaningless};
use crate::error::Result;

pub(super) fn call(function: PlainFunction, args: &[Value]) -> Result<Option<Value>> {
    use PlainFunction::*;
    let Some(x) = args.first().and_then(float) else {
        return Ok((function == Rand).then(|| fastrand::f64().into()));
    };
    Ok(Some(match (function, &args[1..]) {
        (Real(function), []) => real(function, x).into(),
        (Atan2, [other]) if let Some(other) = float(other) => x.atan2(other).into(),
        (IsNaN, []) => x.is_nan().into(),
        (Sign, []) => (i64::from(x > 0.0) - i64::from(x < 0.0)).into(),
        // Without a mode, a tie between whole numbers goes toward positive infinity.
        (Round, [] | [Value::Integer(0)]) => {
            round(x, 0, if x < 0.0 { "HALF_DOWN" } else { "HALF_UP" })?.into()
        }
        (Round, [Value::Integer(digits)]) => round(x, *digits, "HALF_UP")?.into(),
        (Round, [Value::Integer(digits), Value::String(mode)]) => round(x, *digits, mode)?.into(),
        _ => return Ok(None),
    }))
}

fn real(function: RealFunction, x: f64) -> f64 {
    use RealFunction::*;
    match function {
        Acos => x.acos(),
        Asin => x.asin(),
        Atan => x.atan(),
        Ceil => x.ceil(),
        Cos => x.cos(),
        Cot => 1.0 / x.tan(),
        Degrees => x.to_degrees(),
        Exp => x.exp(),
        Floor => x.floor(),
        Haversin => (1.0 - x.cos()) / 2.0,
        Log => x.ln(),
        Log10 => x.log10(),
        Radians => x.to_radians(),
        Sin => x.sin(),
        Sqrt => x.sqrt(),
        Tan => x.tan(),
    }
}

/// Moves the point in a float's shortest decimal form, so that 1.005 becomes 100.5 and not 100.49….
fn shifted(x: f64, places: i64) -> f64 {
    let text = format!("{x:e}");
    let moved = text.split_once('e').filter(|_| places != 0).and_then(|(digits, exponent)| {
        format!("{digits}e{}", exponent.parse::<i64>().ok()? + places).parse().ok()
    });
    moved.unwrap_or(x)
}

fn round(x: f64, digits: i64, mode: &str) -> Result<f64> {
    if digits < 0 {
        return Err(meaningless("round() cannot take a negative number of digits"));
    }
    let digits = digits.min(400);
    let scaled = shifted(x, digits);
    let rounded = match mode {
        "CEILING" => scaled.ceil(),
        "FLOOR" => scaled.floor(),
        "UP" => scaled.abs().ceil().copysign(scaled),
        "DOWN" => scaled.trunc(),
        "HALF_DOWN" if scaled.fract().abs() == 0.5 => scaled.trunc(),
        "HALF_UP" | "HALF_DOWN" => scaled.round(),
        "HALF_EVEN" => scaled.round_ties_even(),
        _ => {
            return Err(meaningless(format!(
                "round() has no mode {mode:?}; it has UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN and HALF_EVEN"
            )));
        }
    };
    // Adding zero turns a negative zero into zero.
    Ok(if rounded == scaled { x } else { shifted(rounded, -digits) + 0.0 })
}

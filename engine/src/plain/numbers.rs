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

/// Rounds a float's shortest decimal form, so 1.005 is a tie although the float is a little less.
fn round(x: f64, places: i64, mode: &str) -> Result<f64> {
    let places = usize::try_from(places)
        .map_err(|_| meaningless("round() cannot take a negative number of digits"))?;
    let text = x.abs().to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let (kept, dropped) = fraction.split_at(places.min(fraction.len()));
    // A float with a fraction has at most 17 digits after its leading zeros.
    let units: u64 = [whole, kept].concat().parse().unwrap_or(0);
    let is_away_from_zero = match mode {
        "UP" => true,
        "DOWN" => false,
        "CEILING" => x > 0.0,
        "FLOOR" => x < 0.0,
        "HALF_UP" => dropped >= "5",
        "HALF_DOWN" => dropped > "5",
        "HALF_EVEN" => dropped > "5" || (dropped == "5" && units % 2 == 1),
        _ => {
            return Err(meaningless(format!(
                "round() has no mode {mode:?}; it has UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN and HALF_EVEN"
            )));
        }
    };
    if dropped.is_empty() {
        return Ok(x);
    }
    let rounded = format!("{}e-{places}", units + u64::from(is_away_from_zero)).parse();
    // Adding zero turns a negative zero into zero.
    Ok(rounded.map_or(x, |size: f64| size.copysign(x) + 0.0))
}

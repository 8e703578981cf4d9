//! The mathematical functions.

use std::f64::consts::{E, PI};

use triskel_engine::values::{Sign, unary};
use triskel_engine::{Definition, Error, Result, Vector};
use triskel_ir::{ErrorCode, Expr, Rules, Value};
use triskel_storage::inline;

use crate::{expansion, float, meaningless, on_number, pure, scalar, signature, volatile};

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        real("acos", "The arc cosine, in radians.", f64::acos),
        real("asin", "The arc sine, in radians.", f64::asin),
        real("atan", "The arc tangent, in radians.", f64::atan),
        real("ceil", "The least whole number that is not below it.", f64::ceil),
        real("cos", "The cosine of an angle in radians.", f64::cos),
        real("cot", "The cotangent of an angle in radians.", |x| 1.0 / x.tan()),
        real("degrees", "Radians as degrees.", f64::to_degrees),
        real("exp", "e to that power.", f64::exp),
        real("floor", "The greatest whole number that is not above it.", f64::floor),
        real("haversin", "Half the versine of an angle in radians.", |x| (1.0 - x.cos()) / 2.0),
        real("log", "The natural logarithm.", f64::ln),
        real("log10", "The logarithm to base 10.", f64::log10),
        real("radians", "Degrees as radians.", f64::to_radians),
        real("sin", "The sine of an angle in radians.", f64::sin),
        real("sqrt", "The square root.", f64::sqrt),
        real("tan", "The tangent of an angle in radians.", f64::tan),
        expansion("e() -> FLOAT", "Euler's number.", |_| Expr::Const(E.into())),
        expansion("pi() -> FLOAT", "π.", |_| Expr::Const(PI.into())),
        scalar("abs(x: NUMBER) -> NUMBER", "The absolute value.", |args, _| abs(&args[0]))
            .on_ids(|x| on_number(x, i64::abs, f64::abs)),
        pure("atan2(y: FLOAT, x: FLOAT) -> FLOAT", "The angle of a point, in radians.", |args| {
            Some(float(&args[0])?.atan2(float(&args[1])?).into())
        }),
        pure("isNaN(x: NUMBER) -> BOOLEAN", "Whether it is NaN.", |args| {
            Some(float(&args[0])?.is_nan().into())
        })
        .test(),
        pure("sign(x: NUMBER) -> INTEGER", "-1, 0 or 1.", |args| {
            float(&args[0]).map(|x| (i64::from(x > 0.0) - i64::from(x < 0.0)).into())
        }),
        volatile(pure("rand() -> FLOAT", "A random number from 0 to below 1.", |_| {
            Some(fastrand::f64().into())
        })),
        scalar(
            "round(x: FLOAT, digits?: INTEGER, mode?: STRING) -> FLOAT",
            "The number rounded, in a mode such as HALF_EVEN.",
            |args, _| rounded(args).transpose(),
        ),
    ]
}

/// A function from a float to a float.
fn real(
    name: &str,
    description: &str,
    f: impl Fn(f64) -> f64 + Copy + Send + Sync + 'static,
) -> Definition {
    let signature = signature(&format!("{name}(x: FLOAT) -> FLOAT"), description);
    Definition::batch(signature, move |mut args, _, _| {
        if let Vector::Floats(all) = &mut args[0] {
            all.iter_mut().for_each(|x| *x = f(*x));
        }
        Ok(args.remove(0))
    })
    .on_ids(move |x| {
        inline::double(f(inline::as_double(x).or_else(|| Some(inline::as_integer(x)? as f64))?))
    })
}

fn abs(number: &Value) -> Result<Option<Value>> {
    let overflow = ErrorCode::new("ArithmeticError", "IntegerOverflow");
    let result = float(number).map(|_| unary(Sign::Abs, Rules::PropertyGraph, number));
    result.transpose().map_err(|error| Error::Classified(overflow, error.0))
}

fn rounded(args: &[Value]) -> Option<Result<Value>> {
    let x = float(&args[0])?;
    let (digits, mode) = match &args[1..] {
        // Without a mode, a tie between whole numbers goes toward positive infinity.
        [] | [Value::Integer(0)] => (0, if x < 0.0 { "HALF_DOWN" } else { "HALF_UP" }),
        [Value::Integer(digits)] => (*digits, "HALF_UP"),
        [Value::Integer(digits), Value::String(mode)] => (*digits, mode.as_str()),
        _ => return None,
    };
    Some(round(x, digits, mode).map(Value::Float))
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

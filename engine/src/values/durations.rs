//! Cypher's arithmetic of dates, times and durations.

use triskel_ir::calendar::DAY_NANOS;
use triskel_ir::{Arithmetic, Duration, ErrorCode, Temporal, Value};

use crate::error::{Error, Result};

/// A decimal of up to so many digits is the only one of its length that gives its float.
const TYPED_DIGITS: u32 = 15;

/// A number as a fraction. A float is the decimal that it prints as, so `0.3` is three tenths. If that
/// is too long to have been typed, it is the first convergent that gives the same float, so `1.0 / 3`
/// is a third.
pub fn fraction(value: &Value) -> Option<(i128, i128)> {
    let float = match value {
        Value::Integer(integer) => return Some(((*integer).into(), 1)),
        Value::Float(float) if float.abs() < 1e19 => *float,
        _ => return None,
    };
    if float.fract() == 0.0 {
        return Some((float as i128, 1));
    }
    let text = float.abs().to_string();
    let (whole, places) = text.split_once('.')?;
    // What is beyond these is less than a nanosecond in any duration.
    let places = places.get(..36).unwrap_or(places);
    let (mut a, mut b) =
        ([whole, places].concat().parse::<i128>().ok()?, 10i128.pow(places.len() as u32));
    let sign = float.signum() as i128;
    if a < 10i128.pow(TYPED_DIGITS) {
        return Some((sign * a, b));
    }
    let (mut before, mut best) = ((0, 1), (1, 0));
    while b != 0 && best.0 as f64 / best.1 as f64 != float.abs() {
        (before, best) = (best, (a / b * best.0 + before.0, a / b * best.1 + before.1));
        (a, b) = (b, a % b);
    }
    Some((sign * best.0, best.1))
}

/// The nanoseconds in a month of the mean length.
pub fn month_nanos() -> i128 {
    Duration { months: 1, ..Duration::default() }.mean_nanos()
}

/// A duration times a fraction. What is left of a month or a day goes to the smaller units.
pub fn scaled(duration: &Duration, (times, over): (i128, i128)) -> Option<Duration> {
    let [months, days, nanos] = duration.parts().map(|part| part.checked_mul(times));
    let (whole, rest) = (months?.checked_div(over)?, months? % over);
    let of_days =
        rest.checked_mul(month_nanos())?.checked_add(days?.checked_mul(DAY_NANOS)?)? / over;
    Duration::exact(whole, of_days / DAY_NANOS, (nanos? / over).checked_add(of_days % DAY_NANOS)?)
}

fn no_result() -> Error {
    let code = ErrorCode::new("ArithmeticError", "NumberOutOfRange");
    Error::Classified(code, "the date, time or duration that results is out of range".to_owned())
}

/// `a op b`, if the operator takes these temporal values.
pub(crate) fn operate(op: Arithmetic, a: &Value, b: &Value) -> Result<Option<Value>> {
    use Arithmetic::{Add, Divide, Multiply, Subtract};
    let sign = if op == Subtract { -1 } else { 1 };
    let result = match (op, Temporal::of(a), Temporal::of(b)) {
        (Add | Subtract, Some(Temporal::Duration(a)), Some(Temporal::Duration(b))) => {
            let [months, days, nanos] =
                [0, 1, 2].map(|part| a.parts()[part] + sign * b.parts()[part]);
            Duration::exact(months, days, nanos).map(Temporal::Duration)
        }
        (Add | Subtract, Some(start), Some(Temporal::Duration(by)))
        | (Add, Some(Temporal::Duration(by)), Some(start)) => {
            start.plus(by.parts().map(|part| sign * part))
        }
        (Multiply | Divide, Some(Temporal::Duration(duration)), None)
            if matches!(b, Value::Integer(_) | Value::Float(_)) =>
        {
            let factor = fraction(b)
                .map(|(times, over)| if op == Divide { (over, times) } else { (times, over) });
            factor.and_then(|factor| scaled(&duration, factor)).map(Temporal::Duration)
        }
        (Multiply, None, Some(Temporal::Duration(_))) => return operate(op, b, a),
        _ => return Ok(None),
    };
    result.map(|result| Some(result.into())).ok_or_else(no_result)
}

/// The opposite of a value, if that is a duration.
pub(crate) fn negated(value: &Value) -> Result<Option<Value>> {
    operate(Arithmetic::Multiply, value, &Value::Integer(-1))
}

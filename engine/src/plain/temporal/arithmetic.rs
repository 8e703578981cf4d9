//! Durations: making them, measuring them between two values, and computing with them.

use std::collections::BTreeMap;

use triskel_ir::calendar::{DAY_NANOS, Day, Zone};
use triskel_ir::{
    Arithmetic, Duration, ErrorCode, Measure, Reading, Temporal, TemporalKind, Value,
};

use super::{BILLION, instant, out_of_range};
use crate::error::Error;

type Result<T, E = String> = std::result::Result<T, E>;

/// Each key of a duration, the total that it adds to, and its size there as a fraction.
const UNITS: &[(&str, usize, i128, i128)] = &[
    ("years", 0, 12, 1),
    ("quarters", 0, 3, 1),
    ("months", 0, 1, 1),
    ("weeks", 1, 7, 1),
    ("days", 1, 1, 1),
    ("hours", 2, 3600, 1),
    ("minutes", 2, 60, 1),
    ("seconds", 2, 1, 1),
    ("milliseconds", 2, 1, 1000),
    ("microseconds", 2, 1, 1_000_000),
    ("nanoseconds", 2, 1, BILLION),
];

/// A decimal of up to so many digits is the only one of its length that gives its float.
const TYPED_DIGITS: u32 = 15;

/// A number as a fraction. A float is the decimal that it prints as, so `0.3` is three tenths. If that
/// is too long to have been typed, it is the first convergent that gives the same float, so `1.0 / 3`
/// is a third.
fn fraction(value: &Value) -> Option<(i128, i128)> {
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

fn month_nanos() -> i128 {
    Duration { months: 1, ..Duration::default() }.mean_nanos()
}

pub(super) fn duration(map: &BTreeMap<String, Value>) -> Result<Temporal> {
    // Each total is in nanoseconds, so that a fraction of a month or a day loses nothing.
    let (nanos_in, mut totals) = ([month_nanos(), DAY_NANOS, BILLION], [0i128; 3]);
    for (key, value) in map {
        let unit = UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(key));
        let (_, total, size, per) = unit.ok_or_else(|| format!("a duration has no {key}"))?;
        let (count, over) =
            fraction(value).ok_or_else(|| format!("{key} must be a number of 64 bits"))?;
        totals[*total] += count * size * nanos_in[*total] / over / per;
    }
    let [months, days, nanos] = totals;
    let days = days + months % nanos_in[0];
    let duration =
        Duration::exact(months / nanos_in[0], days / DAY_NANOS, nanos + days % DAY_NANOS);
    duration.map(Temporal::Duration).ok_or_else(out_of_range)
}

/// A duration times a fraction. What is left of a month or a day goes to the smaller units.
pub(crate) fn scaled(duration: &Duration, (times, over): (i128, i128)) -> Option<Duration> {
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
pub(crate) fn operate(op: Arithmetic, a: &Value, b: &Value) -> Result<Option<Value>, Error> {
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
            if crate::plain::float(b).is_some() =>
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
pub(crate) fn negated(value: &Value) -> Result<Option<Value>, Error> {
    operate(Arithmetic::Multiply, value, &Value::Integer(-1))
}

/// The duration from one value to another. Each takes the date and the zone that it lacks from the
/// other, and whole months and days are counted on the calendar of the first.
pub(super) fn between(from: &Temporal, to: &Temporal, measure: Measure) -> Result<Temporal> {
    if [from, to].iter().any(|end| end.kind() == TemporalKind::Duration) {
        return Err("a duration is no date and no time".to_owned());
    }
    let (a, b) = (from.reading(), to.reading());
    let has_dates = a.days.is_some() && b.days.is_some();
    let complete = |own: &Reading, other: &Reading| {
        let zone = own.zone.clone().or(other.zone.clone());
        Reading { days: own.days.or(other.days).or(Some(0)), zone, ..own.clone() }
            .to(TemporalKind::DateTime)
    };
    let (start, end) = (complete(&a, &b)?, complete(&b, &a)?.sort_key().0);
    let last = instant(end, start.reading().zone.or(Some(Zone::UTC)))?.reading();
    // The days from a value to the last whole day before the end.
    let whole_days = |start: &Temporal| {
        let first = start.reading();
        let (from, to) = (first.days.unwrap_or(0), last.days.unwrap_or(0));
        let short = i64::from(to > from && last.nanos < first.nanos)
            - i64::from(to < from && last.nanos > first.nanos);
        (from, to - short)
    };
    let mut parts = [0; 3];
    if has_dates && matches!(measure, Measure::All | Measure::Months) {
        let [from, to] = <[i64; 2]>::from(whole_days(&start)).map(|days| {
            let [year, month, day] = Day::new(days).date();
            (year * 12 + month) * 32 + day
        });
        parts[0] = ((to - from) / 32).into();
    }
    if has_dates && matches!(measure, Measure::All | Measure::Days) {
        let (from, to) = whole_days(&start.plus(parts).ok_or_else(out_of_range)?);
        parts[1] = (to - from).into();
    }
    if matches!(measure, Measure::All | Measure::Seconds) {
        parts[2] = end - start.plus(parts).ok_or_else(out_of_range)?.sort_key().0;
    }
    Duration::exact(parts[0], parts[1], parts[2]).map(Temporal::Duration).ok_or_else(out_of_range)
}

//! The components of a date, a time, a duration or a point, by name. Names ignore case.

use triskel_ir::calendar::{Day, SECOND, Zone};
use triskel_ir::{Duration, Point, Temporal, Value};

use super::kind;
use crate::error::{Error, Result};

/// `value.key`, of a value that is no map and no object.
pub(crate) fn field(value: &Value, key: &str) -> Result<Value> {
    let found = match Temporal::of(value) {
        Some(temporal) => of_temporal(&temporal, key),
        None => Point::of(value).and_then(|point| of_point(&point, key)),
    };
    found.ok_or_else(|| Error::Type(format!("{} has no property `{key}`", kind(value))))
}

fn of_point(point: &Point, key: &str) -> Option<Value> {
    let axis = match (key.to_ascii_lowercase().as_str(), point.is_geographic()) {
        ("srid", _) => return Some(i64::from(point.srid()).into()),
        ("crs", _) => return Some(point.crs().into()),
        ("x", _) | ("longitude", true) => 0,
        ("y", _) | ("latitude", true) => 1,
        ("z", _) | ("height", true) => 2,
        _ => return None,
    };
    point.coordinates().get(axis).copied().map(Value::Float)
}

fn of_temporal(temporal: &Temporal, key: &str) -> Option<Value> {
    let (key, reading) = (key.to_ascii_lowercase(), temporal.reading());
    let number = match (key.as_str(), temporal) {
        (key, Temporal::Duration(duration)) => of_duration(duration, key)?,
        ("epochseconds", Temporal::DateTime { seconds, .. }) => *seconds,
        ("epochmillis", Temporal::DateTime { seconds, nanos, .. }) => {
            seconds.checked_mul(1000)?.checked_add(i64::from(nanos / 1_000_000))?
        }
        ("timezone", _) => return Some(reading.zone?.to_string().into()),
        ("offset", _) => return Some(Zone::Fixed(reading.offset?).to_string().into()),
        ("offsetminutes", _) => (reading.offset? / 60).into(),
        ("offsetseconds", _) => reading.offset?.into(),
        (key, _) => (reading.days.and_then(|days| of_date(Day::new(days), key)))
            .or_else(|| of_time(reading.nanos?, key))?,
    };
    Some(Value::Integer(number))
}

fn of_date(day: Day, key: &str) -> Option<i64> {
    Some(match key {
        "year" => day.date()[0],
        "month" => day.date()[1],
        "day" => day.date()[2],
        "weekyear" => day.week_date()[0],
        "week" => day.week_date()[1],
        "weekday" | "dayofweek" => day.week_date()[2],
        "quarter" => day.quarter_date()[0],
        "quarterday" | "dayofquarter" => day.quarter_date()[1],
        "ordinalday" => day.ordinal(),
        _ => return None,
    })
}

fn of_time(nanos: i64, key: &str) -> Option<i64> {
    let (seconds, fraction) = (nanos / SECOND, nanos % SECOND);
    Some(match key {
        "hour" => seconds / 3600,
        "minute" => seconds / 60 % 60,
        "second" => seconds % 60,
        "millisecond" => fraction / 1_000_000,
        "microsecond" => fraction / 1000,
        "nanosecond" => fraction,
        _ => return None,
    })
}

fn of_duration(duration: &Duration, key: &str) -> Option<i64> {
    let (Duration { months, days, seconds, .. }, nanos) = (*duration, i64::from(duration.nanos));
    let counted_in = |unit: i128| duration.clock_nanos().div_euclid(unit).try_into().ok();
    Some(match key {
        "years" => months / 12,
        "quarters" => months / 3,
        "months" => months,
        "quartersofyear" => months / 3 % 4,
        "monthsofquarter" => months % 3,
        "monthsofyear" => months % 12,
        "weeks" => days / 7,
        "days" => days,
        "daysofweek" => days % 7,
        "hours" => seconds / 3600,
        "minutes" => seconds / 60,
        "seconds" => seconds,
        "milliseconds" => counted_in(1_000_000)?,
        "microseconds" => counted_in(1000)?,
        "nanoseconds" => counted_in(1)?,
        "minutesofhour" => seconds / 60 % 60,
        "secondsofminute" => seconds % 60,
        "millisecondsofsecond" => nanos / 1_000_000,
        "microsecondsofsecond" => nanos / 1000,
        "nanosecondsofsecond" => nanos,
        _ => return None,
    })
}

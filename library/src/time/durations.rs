//! Making a duration from its parts, and measuring one between two values.

use std::collections::BTreeMap;

use triskel_engine::values::{fraction, month_nanos};
use triskel_ir::calendar::{DAY_NANOS, Day, Zone};
use triskel_ir::{Duration, Reading, Temporal, TemporalKind, Value};

use super::{BILLION, instant, out_of_range};

type Result<T> = std::result::Result<T, String>;

/// The units in which the time between two values is told.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    /// Whole months, then whole days, then seconds.
    All,
    Months,
    Days,
    Seconds,
}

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

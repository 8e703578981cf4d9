//! The functions of dates, times and durations.

mod arithmetic;
mod assembly;
mod fields;

use std::time::{SystemTime, UNIX_EPOCH};

pub(crate) use arithmetic::{negated, operate, scaled};
pub(super) use fields::field;
use triskel_ir::calendar::{SECOND, Zone};
use triskel_ir::{PlainFunction, Temporal, TemporalKind, Value};

use self::assembly::Parts;
use super::meaningless;
use crate::error::Result;
use crate::options::Clocks;

const BILLION: i128 = SECOND as i128;

pub(super) fn call(
    function: PlainFunction,
    args: &[Value],
    clocks: Clocks,
) -> Result<Option<Value>> {
    use PlainFunction::{
        Between, FromEpoch, FromEpochMillis, Now, RealTime, Timestamp, TransactionTime, Truncate,
    };
    let now = match function {
        RealTime(_) => SystemTime::now(),
        TransactionTime(_) => clocks.transaction,
        _ => clocks.statement,
    };
    let temporal = match (function, args) {
        (Timestamp, []) => return Ok(Some(((epoch_nanos(now) / 1_000_000) as i64).into())),
        (PlainFunction::Temporal(kind), [Value::String(text)]) => Temporal::parse(kind, text),
        (PlainFunction::Temporal(TemporalKind::Duration), [Value::Map(map)]) => {
            arithmetic::duration(map)
        }
        (PlainFunction::Temporal(kind), [Value::Map(map)]) => {
            Parts::new(map).and_then(|parts| parts.assemble(kind, now))
        }
        (PlainFunction::Temporal(kind), [other]) if let Some(other) = Temporal::of(other) => {
            assembly::converted(other, kind)
        }
        (
            PlainFunction::Temporal(kind) | Now(kind) | TransactionTime(kind) | RealTime(kind),
            [] | [Value::String(_) | Value::Map(_)],
        ) => {
            let zone = match args {
                [Value::Map(map)] => Parts::new(map).and_then(|parts| parts.zone()),
                [Value::String(zone)] => Zone::parse(zone).map(Some),
                _ => Ok(None),
            };
            zone.and_then(|zone| instant(epoch_nanos(now), zone)?.reading().to(kind))
        }
        (Truncate(kind), [Value::String(unit), rest @ ..]) => {
            let (input, map) = match rest {
                [] => (instant(epoch_nanos(now), None).ok(), None),
                [input] => (Temporal::of(input), None),
                [input, Value::Map(map)] => (Temporal::of(input), Some(map)),
                _ => (None, None),
            };
            let Some(input) = input else { return Ok(None) };
            map.map_or(Ok(Parts::default()), Parts::new)
                .and_then(|parts| parts.truncate(&input, unit, kind))
        }
        (Between(measure), [from, to])
            if let Some((from, to)) = Temporal::of(from).zip(Temporal::of(to)) =>
        {
            arithmetic::between(&from, &to, measure)
        }
        (FromEpoch, [Value::Integer(seconds), Value::Integer(nanos)]) => {
            instant(i128::from(*seconds) * BILLION + i128::from(*nanos), None)
        }
        (FromEpochMillis, [Value::Integer(millis)]) => {
            instant(i128::from(*millis) * 1_000_000, None)
        }
        _ => return Ok(None),
    };
    temporal
        .map(|temporal| Some(temporal.into()))
        .map_err(|why| meaningless(format!("{}(): {why}", function.name())))
}

fn epoch_nanos(time: SystemTime) -> i128 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i128)
}

fn out_of_range() -> String {
    "the result is out of range".to_owned()
}

/// The instant so many nanoseconds after the start of 1970, in a zone or in UTC.
fn instant(nanos: i128, zone: Option<Zone>) -> Result<Temporal, String> {
    Temporal::from_epoch(nanos, &zone.unwrap_or(Zone::UTC))
}

/// A reading of the clock, in UTC.
pub(crate) fn now(time: SystemTime) -> Value {
    instant(epoch_nanos(time), None).map_or(Value::Null, Value::from)
}

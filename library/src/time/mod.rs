//! The functions of dates, times and durations.

mod assembly;
mod durations;

use std::time::{SystemTime, UNIX_EPOCH};

use triskel_engine::Definition;
use triskel_engine::kernel::Context;
use triskel_ir::calendar::{SECOND, Zone};
use triskel_ir::{Temporal, TemporalKind, Value, ValueType};

use self::assembly::Parts;
use self::durations::Measure;
use crate::{meaningless, scalar, volatile};

const BILLION: i128 = SECOND as i128;

/// A result, or why there is none although the arguments are of the right types.
type Made = Option<Result<Temporal, String>>;

pub(crate) fn functions() -> Vec<Definition> {
    use TemporalKind::{Date, DateTime, LocalDateTime, LocalTime, Time};
    let mut all = vec![
        scalar(
            "timestamp() -> INTEGER",
            "The milliseconds from 1970 to the statement's start.",
            |_, cx| Ok(Some(((epoch_nanos(cx.clocks.statement) / 1_000_000) as i64).into())),
        ),
        temporal(
            "duration(parts: STRING | MAP) -> DURATION",
            "A duration from its text or its parts.",
            |args, cx| match args {
                [Value::Map(map)] => Some(durations::duration(map)),
                _ => made(TemporalKind::Duration, args, cx.clocks.statement),
            },
        ),
        between("between", "months, days and seconds", Measure::All),
        between("inMonths", "whole months", Measure::Months),
        between("inDays", "whole days", Measure::Days),
        between("inSeconds", "seconds", Measure::Seconds),
        temporal(
            "datetime.fromEpoch(seconds: INTEGER, nanoseconds: INTEGER) -> ZONED DATETIME",
            "The instant so long after the start of 1970.",
            |args, _| {
                Some(instant(
                    i128::from(args[0].as_i64()?) * BILLION + i128::from(args[1].as_i64()?),
                    None,
                ))
            },
        ),
        temporal(
            "datetime.fromEpochMillis(milliseconds: INTEGER) -> ZONED DATETIME",
            "The instant so long after the start of 1970.",
            |args, _| Some(instant(i128::from(args[0].as_i64()?) * 1_000_000, None)),
        ),
    ];
    for kind in [Date, LocalTime, Time, LocalDateTime, DateTime] {
        let (name, result) = (format!("{kind:?}").to_lowercase(), ValueType::from(kind).name());
        let clock = |ending: &str, when: &str, read: fn(&Context) -> SystemTime| {
            let text = format!("{name}.{ending}(zone?: STRING | MAP) -> {result}");
            temporal(&text, &format!("The clock's reading {when}."), move |args, cx| {
                reading(kind, args, read(cx))
            })
        };
        all.extend([
            temporal(
                &format!("{name}(value?: STRING | MAP) -> {result}"),
                "One from its text, its parts or another time. Without those, the present one.",
                move |args, cx| made(kind, args, cx.clocks.statement),
            ),
            clock("statement", "when the statement began", |cx| cx.clocks.statement),
            clock("transaction", "when the transaction began", |cx| cx.clocks.transaction),
            volatile(clock("realtime", "now", |_| SystemTime::now())),
            temporal(
                &format!("{name}.truncate(unit: STRING, time?: ANY, parts?: MAP) -> {result}"),
                "A time cut down to a unit such as 'month', with some parts put in.",
                move |args, cx| truncated(kind, args, cx.clocks.statement),
            ),
        ]);
    }
    all
}

fn temporal(
    text: &str,
    description: &str,
    kernel: impl Fn(&[Value], &Context) -> Made + Send + Sync + 'static,
) -> Definition {
    let name = text.split('(').next().unwrap_or_default().to_owned();
    scalar(text, description, move |args, cx| {
        let made =
            kernel(args, cx).transpose().map_err(|why| meaningless(format!("{name}(): {why}")));
        Ok(made?.map(Value::from))
    })
}

fn between(name: &str, units: &str, measure: Measure) -> Definition {
    let text = format!("duration.{name}(from: ANY, to: ANY) -> DURATION");
    temporal(&text, &format!("The time between two dates or times, in {units}."), move |args, _| {
        Some(durations::between(&Temporal::of(&args[0])?, &Temporal::of(&args[1])?, measure))
    })
}

fn made(kind: TemporalKind, args: &[Value], now: SystemTime) -> Made {
    match args {
        [Value::String(text)] => Some(Temporal::parse(kind, text)),
        [Value::Map(map)] => Some(Parts::new(map).and_then(|parts| parts.assemble(kind, now))),
        [other] => Some(assembly::converted(Temporal::of(other)?, kind)),
        _ => reading(kind, args, now),
    }
}

/// A moment in the zone that an argument gives, or in UTC.
fn reading(kind: TemporalKind, args: &[Value], now: SystemTime) -> Made {
    let zone = match args {
        [] => Ok(None),
        [Value::Map(map)] => Parts::new(map).and_then(Parts::zone),
        [Value::String(zone)] => Zone::parse(zone).map(Some),
        _ => return None,
    };
    Some(zone.and_then(|zone| instant(epoch_nanos(now), zone)?.reading().to(kind)))
}

fn truncated(kind: TemporalKind, args: &[Value], now: SystemTime) -> Made {
    let (input, parts) = match &args[1..] {
        [] => (instant(epoch_nanos(now), None).ok()?, Ok(Parts::default())),
        [input] => (Temporal::of(input)?, Ok(Parts::default())),
        [input, Value::Map(map)] => (Temporal::of(input)?, Parts::new(map)),
        _ => return None,
    };
    let unit = args[0].as_str()?;
    Some(parts.and_then(|parts| parts.truncate(&input, unit, kind)))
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

//! XPath's functions of dates, times and durations.

use triskel_engine::Definition;
use triskel_ir::calendar::{SECOND, Zone};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Length, Moment, Value, XsdTime};
use triskel_storage::inline;

use crate::{pure, scalar};

const MINUTE: i64 = 60 * SECOND;

pub(super) fn functions() -> Vec<Definition> {
    vec![
        scalar("NOW() -> ZONED DATETIME", "The time at which the statement began.", |_, cx| {
            Ok(Some(crate::time::now(cx.clocks.statement)))
        }),
        of_date("YEAR", 0),
        of_date("MONTH", 1),
        of_date("DAY", 2),
        part("HOURS", "Its hour.", |time| Some((time.clock()? / MINUTE / 60).into())),
        part("MINUTES", "Its minute.", |time| Some((time.clock()? / MINUTE % 60).into())),
        part("SECONDS", "Its second, with any fraction.", |time| {
            let nanos = time.clock()? % MINUTE;
            let numeral = format!("{}.{:09}", nanos / SECOND, nanos % SECOND);
            Some(Value::typed(numeral.trim_end_matches('0').trim_end_matches('.'), xsd::DECIMAL))
        }),
        part("TIMEZONE", "Its offset, as a duration.", |time| {
            Length { months: 0, nanos: (i64::from(time.offset?) * SECOND).into() }
                .literal("dayTimeDuration")
        }),
        part("TZ", "Its offset, as a text.", |time| {
            Some(
                time.offset
                    .map(|offset| Zone::Fixed(offset).to_string())
                    .unwrap_or_default()
                    .into(),
            )
        }),
        pure(
            "ADJUST(time: ANY, offset: ANY) -> ANY",
            "The same instant at another offset.",
            |args| adjust(&args[0], &args[1]),
        ),
    ]
}

fn moment(value: &Value) -> Option<Moment> {
    if let XsdTime::Moment(moment) = XsdTime::of(value)? { Some(moment) } else { None }
}

fn part(
    name: &str,
    description: &str,
    part: impl Fn(Moment) -> Option<Value> + Send + Sync + 'static,
) -> Definition {
    pure(&format!("{name}(time: ANY) -> ANY"), description, move |args| part(moment(&args[0])?))
}

fn of_date(name: &str, at: usize) -> Definition {
    part(name, "That part of a date.", move |time| time.date()[at].map(Value::from))
        .on_ids(move |time| inline::integer(inline::as_calendar_date(time)?[at]))
}

fn adjust(time: &Value, offset: &Value) -> Option<Value> {
    let XsdTime::Duration(offset) = XsdTime::of(offset)? else { return None };
    let (Length { months, nanos }, second) = (offset.into(), i128::from(SECOND));
    let seconds = i32::try_from(nanos / second).ok().filter(|_| (months, nanos % second) == (0, 0));
    moment(time)?.at_offset(seconds?).map(Value::from)
}

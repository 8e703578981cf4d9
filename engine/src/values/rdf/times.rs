//! XPath's functions and operators of dates, times and durations.

use triskel_ir::calendar::{SECOND, Zone};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Arithmetic, Length, Moment, RdfFunction, Value, XsdTime};

pub(in crate::values) fn moment(value: &Value) -> Option<Moment> {
    if let XsdTime::Moment(moment) = XsdTime::of(value)? { Some(moment) } else { None }
}

fn day_time(nanos: i128) -> Option<Value> {
    Length { months: 0, nanos }.literal("dayTimeDuration")
}

pub(super) fn part(function: RdfFunction, time: &Value) -> Option<Value> {
    const MINUTE: i64 = 60 * SECOND;
    let time = moment(time)?;
    Some(match function {
        RdfFunction::Hours => (time.clock()? / MINUTE / 60).into(),
        RdfFunction::Minutes => (time.clock()? / MINUTE % 60).into(),
        RdfFunction::Seconds => {
            let nanos = time.clock()? % MINUTE;
            let numeral = format!("{}.{:09}", nanos / SECOND, nanos % SECOND);
            Value::typed(numeral.trim_end_matches('0').trim_end_matches('.'), xsd::DECIMAL)
        }
        RdfFunction::Timezone => day_time((i64::from(time.offset?) * SECOND).into())?,
        _ => time.offset.map(|offset| Zone::Fixed(offset).to_string()).unwrap_or_default().into(),
    })
}

pub(super) fn adjust(time: &Value, offset: &Value) -> Option<Value> {
    let XsdTime::Duration(offset) = XsdTime::of(offset)? else { return None };
    let (Length { months, nanos }, second) = (offset.into(), i128::from(SECOND));
    let seconds = i32::try_from(nanos / second).ok().filter(|_| (months, nanos % second) == (0, 0));
    moment(time)?.at_offset(seconds?).map(Value::from)
}

/// Sums and differences of times and durations.
pub(in crate::values) fn arithmetic(op: Arithmetic, a: &Value, b: &Value) -> Option<Value> {
    use Arithmetic::{Add, Subtract};
    let (start, by) = match (op, XsdTime::of(a)?, XsdTime::of(b)?) {
        (Subtract, XsdTime::Moment(a), XsdTime::Moment(b)) => {
            let is_comparable = a.datatype.timeline() == b.datatype.timeline();
            return day_time(a.instant() - b.instant()).filter(|_| is_comparable);
        }
        (Add, start, XsdTime::Duration(by)) | (Add, XsdTime::Duration(by), start) => {
            (start, Length::from(by))
        }
        (Subtract, start, XsdTime::Duration(by)) => (start, Length::from(by).negated()),
        _ => return None,
    };
    match start {
        XsdTime::Moment(start) => start.plus(by).map(Value::from),
        XsdTime::Duration(start) => {
            let Length { months, nanos } = start.into();
            let [a, b] = [a, b].map(|value| match value {
                Value::Literal(literal) => literal.datatype()?.strip_prefix(xsd::NAMESPACE),
                _ => None,
            });
            Length { months: months + by.months, nanos: nanos + by.nanos }
                .literal(a.filter(|_| a == b).unwrap_or("duration"))
        }
    }
}

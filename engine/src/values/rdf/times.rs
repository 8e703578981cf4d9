//! XPath's functions and operators of dates, times and durations.

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, Time, TimezoneOffset};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Arithmetic, RdfFunction, Value};

/// A value on XPath's timeline, or a length of it.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Duration(Duration),
}

/// The local name of a literal's XSD datatype, and its lexical form.
fn typed(value: &Value) -> Option<(&str, &str)> {
    let Value::Literal(literal) = value else { return None };
    let (lexical, datatype) =
        crate::values::temporal::without_zone_name(literal.lexical(), literal.datatype()?);
    Some((datatype.strip_prefix(xsd::NAMESPACE)?, lexical))
}

pub(super) fn literal(value: impl ToString, local: &str) -> Value {
    Value::typed(&value.to_string(), &format!("{}{local}", xsd::NAMESPACE))
}

impl Moment {
    pub(super) fn of(value: &Value) -> Option<Self> {
        Some(match typed(value)? {
            ("dateTime" | "dateTimeStamp", text) => Self::DateTime(text.parse().ok()?),
            ("date", text) => Self::Date(text.parse().ok()?),
            ("time", text) => Self::Time(text.parse().ok()?),
            ("duration" | "dayTimeDuration" | "yearMonthDuration", text) => {
                Self::Duration(text.parse().ok()?)
            }
            _ => return None,
        })
    }

    pub(super) fn into_value(self) -> Value {
        match self {
            Self::DateTime(time) => literal(time, "dateTime"),
            Self::Date(date) => literal(date, "date"),
            Self::Time(time) => literal(time, "time"),
            Self::Duration(duration) => literal(duration, "duration"),
        }
    }
}

pub(super) fn part(function: RdfFunction, time: &Value) -> Option<Value> {
    let (clock, zone) = match Moment::of(time)? {
        Moment::DateTime(time) => (Some(Time::from(time)), time.timezone_offset()),
        Moment::Time(time) => (Some(time), time.timezone_offset()),
        Moment::Date(date) => (None, date.timezone_offset()),
        Moment::Duration(_) => return None,
    };
    Some(match function {
        RdfFunction::Hours => i64::from(clock?.hour()).into(),
        RdfFunction::Minutes => i64::from(clock?.minute()).into(),
        RdfFunction::Seconds => literal(clock?.second(), "decimal"),
        RdfFunction::Timezone => literal(DayTimeDuration::from(zone?), "dayTimeDuration"),
        _ => zone.map(|zone| zone.to_string()).unwrap_or_default().into(),
    })
}

pub(super) fn adjust(time: &Value, offset: &Value) -> Option<Value> {
    let Moment::Duration(offset) = Moment::of(offset)? else { return None };
    let zone = Some(TimezoneOffset::try_from(offset).ok()?);
    let adjusted = match Moment::of(time)? {
        Moment::DateTime(time) => Moment::DateTime(time.adjust(zone)?),
        Moment::Date(date) => Moment::Date(date.adjust(zone)?),
        Moment::Time(time) => Moment::Time(time.adjust(zone)?),
        Moment::Duration(_) => return None,
    };
    Some(adjusted.into_value())
}

/// Sums and differences of times and durations.
pub(in crate::values) fn arithmetic(op: Arithmetic, a: &Value, b: &Value) -> Option<Value> {
    use Arithmetic::{Add, Subtract};
    use Moment as M;
    let between = |length: Option<DayTimeDuration>| Some(literal(length?, "dayTimeDuration"));
    let (time, length) = match (op, Moment::of(a)?, Moment::of(b)?) {
        (Subtract, M::DateTime(a), M::DateTime(b)) => return between(a.checked_sub(b)),
        (Subtract, M::Date(a), M::Date(b)) => return between(a.checked_sub(b)),
        (Subtract, M::Time(a), M::Time(b)) => return between(a.checked_sub(b)),
        (Add, time, M::Duration(length)) | (Add, M::Duration(length), time) => (time, length),
        (Subtract, time, M::Duration(length)) => (time, length.checked_neg()?),
        _ => return None,
    };
    Some(match time {
        M::DateTime(time) => M::DateTime(time.checked_add_duration(length)?).into_value(),
        M::Date(date) => M::Date(date.checked_add_duration(length)?).into_value(),
        M::Time(time) => M::Time(time.checked_add_duration(length)?).into_value(),
        M::Duration(other) => {
            let (sum, kind) = (M::Duration(other.checked_add(length)?).into_value(), typed(a)?.0);
            match kind == typed(b)?.0 {
                true => super::casts::cast(&sum, &format!("{}{kind}", xsd::NAMESPACE))?,
                false => sum,
            }
        }
    })
}

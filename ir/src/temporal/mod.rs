//! Dates, times and durations: the one model that all three languages, the store and the file formats
//! share. [`Temporal`] is how the property graph view has them, and [`xsd`] how RDF does.
//!
//! They are stored as literals. Each has its XSD datatype where that can hold it, and otherwise a
//! datatype of Triskel's with Cypher's text: a named zone, an offset that XSD does not allow, or a
//! duration whose parts differ in sign.

pub mod calendar;
mod duration;
mod parse;
mod text;
pub(crate) mod xsd;

pub use duration::Duration;

use self::calendar::{DAY, DAY_NANOS, SECOND, Zone};
use self::xsd::XsdTime;
use crate::Value;
use crate::vocabulary::own;

/// The greatest offset from UTC, in seconds.
const MOST_OFFSET: u32 = 18 * 3600;

const OUT_OF_RANGE: &str = "the date or the time is out of range";

/// A date, a time or a duration. Days and seconds count from 1970-01-01, and offsets are seconds
/// east of UTC.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Temporal {
    /// A day.
    Date { days: i64 },
    /// The nanoseconds since midnight.
    LocalTime { nanos: i64 },
    /// The nanoseconds since midnight on a clock with an offset.
    Time { nanos: i64, offset: i32 },
    /// A date and a time in no zone.
    LocalDateTime { seconds: i64, nanos: u32 },
    /// An instant, with `seconds` in UTC, and the offset and perhaps the zone that it is seen in.
    DateTime { seconds: i64, nanos: u32, offset: i32, zone: Option<String> },
    /// An amount of time.
    Duration(Duration),
}

/// The kinds of [`Temporal`], in Cypher's sort order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs, reason = "they are the variants of Temporal")]
pub enum TemporalKind {
    DateTime,
    LocalDateTime,
    Date,
    Time,
    LocalTime,
    Duration,
}

/// What a clock and a calendar on the wall show of a date or a time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// The day, if it has one.
    pub days: Option<i64>,
    /// The nanoseconds since midnight, if it has a time.
    pub nanos: Option<i64>,
    /// Its zone, if it has one.
    pub zone: Option<Zone>,
    /// The zone's offset at the time. It decides an hour that the zone has twice.
    pub offset: Option<i32>,
}

impl Reading {
    /// The value of a kind with these parts. A missing time is midnight, and a missing zone UTC.
    pub fn to(&self, kind: TemporalKind) -> Result<Temporal, String> {
        let days = self.days.ok_or_else(|| "a date is needed".to_owned());
        let (of_day, zone) = (self.nanos.unwrap_or(0), self.zone.as_ref().unwrap_or(&Zone::UTC));
        let local = |days: i64| days.saturating_mul(DAY).saturating_add(of_day / SECOND);
        let nanos = (of_day % SECOND) as u32;
        match kind {
            TemporalKind::Date => Temporal::Date { days: days? },
            TemporalKind::LocalTime => Temporal::LocalTime { nanos: of_day },
            TemporalKind::Time => {
                let offset = self.offset.unwrap_or_else(|| zone.offset_now());
                Temporal::Time { nanos: of_day, offset }
            }
            TemporalKind::LocalDateTime => Temporal::LocalDateTime { seconds: local(days?), nanos },
            TemporalKind::DateTime => zone.at(zone.instant_of(local(days?), self.offset), nanos),
            TemporalKind::Duration => return Err("a date or a time is no duration".to_owned()),
        }
        .checked()
    }
}

impl Temporal {
    /// The date, time or duration that a value is. An `xsd:date` loses its zone, and digits past
    /// the nanosecond are dropped.
    pub fn of(value: &Value) -> Option<Self> {
        let Value::Literal(literal) = value else { return None };
        let (text, datatype) = (literal.lexical(), literal.datatype()?);
        let mut temporal = match XsdTime::parse(text, datatype)? {
            XsdTime::Moment(moment) => moment.temporal()?,
            XsdTime::Duration(duration) => Self::Duration(duration),
        };
        // The stored offset stands even if the zone's rules have changed.
        if let (Self::DateTime { zone, .. }, own::DATE_TIME) = (&mut temporal, datatype)
            && let Some((_, name)) = text.split_once('[')
        {
            *zone = Some(name.strip_suffix(']')?.to_owned());
        }
        Some(temporal)
    }

    /// The instant so many nanoseconds after the start of 1970, as it is seen in a zone.
    #[doc(hidden)]
    pub fn from_epoch(nanos: i128, zone: &Zone) -> Result<Self, String> {
        let seconds = nanos.div_euclid(SECOND.into()).try_into().map_err(|_| OUT_OF_RANGE)?;
        zone.at(seconds, nanos.rem_euclid(SECOND.into()) as u32).checked()
    }

    /// A date or a time, moved by months and then days on its calendar, and then by nanoseconds.
    #[doc(hidden)]
    pub fn plus(&self, [months, days, nanos]: [i128; 3]) -> Option<Self> {
        let (mut reading, kind) = (self.reading(), self.kind());
        let later = |days_more: i128| {
            let day = calendar::add_months(reading.days?, months.try_into().ok()?)?;
            i64::try_from(i128::from(day) + days + days_more).ok()
        };
        let clock = i128::from(reading.nanos.unwrap_or(0)) + nanos;
        match kind {
            TemporalKind::Date => reading.days = Some(later(nanos / DAY_NANOS)?),
            TemporalKind::DateTime => {
                reading.days = Some(later(0)?);
                let start =
                    if (months, days) == (0, 0) { self.clone() } else { reading.to(kind).ok()? };
                return Self::from_epoch(start.sort_key().0 + nanos, &reading.zone?).ok();
            }
            _ => {
                let days = later(clock.div_euclid(DAY_NANOS));
                (reading.days, reading.nanos) = (days, Some(clock.rem_euclid(DAY_NANOS) as i64));
            }
        }
        reading.to(kind).ok()
    }

    /// A key by which values of one kind sort, and which only equal values share. The same instant
    /// sorts from west to east, and then by the zone's name. Durations sort by their mean length.
    #[doc(hidden)]
    pub fn sort_key(&self) -> (i128, [i64; 2], &str) {
        let exact =
            |seconds: i64, nanos: i64| i128::from(seconds) * i128::from(SECOND) + i128::from(nanos);
        match *self {
            Self::Date { days: count } | Self::LocalTime { nanos: count } => {
                (count.into(), [0; 2], "")
            }
            Self::Time { nanos, offset } => {
                (exact(-i64::from(offset), nanos), [offset.into(), 0], "")
            }
            Self::LocalDateTime { seconds, nanos } => (exact(seconds, nanos.into()), [0; 2], ""),
            Self::DateTime { seconds, nanos, offset, ref zone } => {
                let zone = zone.as_deref().unwrap_or_default();
                (exact(seconds, nanos.into()), [offset.into(), 0], zone)
            }
            Self::Duration(duration) => {
                (duration.mean_nanos(), [duration.months, duration.days], "")
            }
        }
    }

    /// Reads any of the ISO 8601 forms that Cypher's function for a kind takes.
    pub fn parse(kind: TemporalKind, text: &str) -> Result<Self, String> {
        parse::iso(kind, text.trim())
    }

    /// An instant as it is seen in a named zone, such as `Europe/Paris`.
    pub fn zoned(seconds: i64, nanos: u32, zone: &str) -> Result<Self, String> {
        Zone::parse(zone)?.at(seconds, nanos).checked()
    }

    /// The same value, unless a field is out of range.
    #[doc(hidden)]
    pub fn checked(self) -> Result<Self, String> {
        let in_range = |days: i64| days.unsigned_abs() <= calendar::MOST_DAYS;
        let in_day = |nanos: &i64| (0..DAY * SECOND).contains(nanos);
        let is_fraction = |nanos: &u32| i64::from(*nanos) < SECOND;
        let is_offset = |offset: &i32| offset.unsigned_abs() <= MOST_OFFSET;
        let fits = match &self {
            Self::Date { days } => in_range(*days),
            Self::LocalTime { nanos } => in_day(nanos),
            Self::Time { nanos, offset } => in_day(nanos) && is_offset(offset),
            Self::LocalDateTime { seconds, nanos } => in_range(seconds / DAY) && is_fraction(nanos),
            Self::DateTime { seconds, nanos, offset, zone } => {
                zone.as_deref().map(Zone::parse).transpose()?;
                in_range(seconds / DAY) && is_fraction(nanos) && is_offset(offset)
            }
            Self::Duration(duration) => is_fraction(&duration.nanos),
        };
        if fits { Ok(self) } else { Err(OUT_OF_RANGE.to_owned()) }
    }

    /// Which variant it is.
    pub fn kind(&self) -> TemporalKind {
        match self {
            Self::Date { .. } => TemporalKind::Date,
            Self::LocalTime { .. } => TemporalKind::LocalTime,
            Self::Time { .. } => TemporalKind::Time,
            Self::LocalDateTime { .. } => TemporalKind::LocalDateTime,
            Self::DateTime { .. } => TemporalKind::DateTime,
            Self::Duration(_) => TemporalKind::Duration,
        }
    }

    /// Its day, its time of day and its offset, as far as it has them.
    fn wall(&self) -> (Option<i64>, Option<i64>, Option<i32>) {
        let split = |seconds: i64, nanos: u32, offset: Option<i32>| {
            let local = seconds.saturating_add(offset.unwrap_or(0).into());
            let of_day = local.rem_euclid(DAY) * SECOND + i64::from(nanos);
            (Some(local.div_euclid(DAY)), Some(of_day), offset)
        };
        match *self {
            Self::Date { days } => (Some(days), None, None),
            Self::LocalTime { nanos } => (None, Some(nanos), None),
            Self::Time { nanos, offset } => (None, Some(nanos), Some(offset)),
            Self::LocalDateTime { seconds, nanos } => split(seconds, nanos, None),
            Self::DateTime { seconds, nanos, offset, .. } => split(seconds, nanos, Some(offset)),
            Self::Duration(_) => (None, None, None),
        }
    }

    /// Its parts. A duration has none.
    #[doc(hidden)]
    pub fn reading(&self) -> Reading {
        let (days, nanos, offset) = self.wall();
        let named = match self {
            Self::DateTime { zone: Some(name), .. } => Zone::parse(name).ok(),
            _ => None,
        };
        Reading { days, nanos, zone: named.or(offset.map(Zone::Fixed)), offset }
    }
}

impl From<Temporal> for Value {
    fn from(temporal: Temporal) -> Self {
        let (text, datatype) = text::literal(&temporal);
        Self::typed(&text, datatype)
    }
}

#[cfg(test)]
mod tests {
    use super::TemporalKind::*;
    use super::*;
    use crate::vocabulary::xsd;

    #[test]
    fn each_value_is_stored_as_a_literal_that_reads_back() {
        for (kind, text, lexical, datatype) in [
            (Date, "1984-10-11", "1984-10-11", xsd::DATE),
            (Date, "-0044-03-15", "-0044-03-15", xsd::DATE),
            (Date, "+999999999-12-31", "999999999-12-31", xsd::DATE),
            (LocalTime, "12:31", "12:31:00", xsd::TIME),
            (Time, "12:31:14.500+01:00", "12:31:14.5+01:00", xsd::TIME),
            (Time, "22:00+18:00", "22:00+18:00", own::TIME),
            (LocalDateTime, "1969-12-31T23:59", "1969-12-31T23:59:00", xsd::DATE_TIME),
            (DateTime, "2020-02-29T00:00Z", "2020-02-29T00:00:00Z", xsd::DATE_TIME),
            (
                DateTime,
                "2017-10-29T02:30+01:00[Europe/Stockholm]",
                "2017-10-29T02:30:00+01:00[Europe/Stockholm]",
                own::DATE_TIME,
            ),
            (Duration, "P1Y2M3DT32H0.5S", "P1Y2M3DT32H0.5S", xsd::DURATION),
            (Duration, "P-1DT-0.25S", "-P1DT0.25S", xsd::DURATION),
            (Duration, "P1M-14D", "P1M-14D", own::DURATION),
        ] {
            let temporal = Temporal::parse(kind, text).unwrap();
            assert_eq!(temporal.to_string(), text);
            let value = Value::from(temporal.clone());
            assert_eq!(value, Value::typed(lexical, datatype));
            assert_eq!(Temporal::of(&value), Some(temporal));
        }
    }

    #[test]
    fn malformed_text_is_refused() {
        for (kind, text) in [
            (Date, "2021-02-29"),
            (Date, "2021-W54"),
            (Date, "é021"),
            (LocalTime, "24:00"),
            (LocalTime, "12:00Z"),
            (Time, "12:00+19:00"),
            (DateTime, "2020-01-01T00:00[Nowhere/Town]"),
            (DateTime, "2020-01-01T00:00+05:00[Europe/Paris]"),
            (Duration, "P"),
            (Duration, "P1D1Y"),
            (Duration, "P99999999999999999999999999999999999999999Y"),
        ] {
            assert!(Temporal::parse(kind, text).is_err(), "{text}");
        }
        assert_eq!(Temporal::of(&Value::typed("2020-01", xsd::DATE)), None);
    }
}

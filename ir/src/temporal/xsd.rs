//! Dates, times and durations as XML Schema and XPath have them, which is how SPARQL and DGQL do.
//!
//! This is a view of the one model: it adds the datatypes that Cypher lacks, such as `xsd:gYear`,
//! and the zone of a date. The calendar, the text and the arithmetic are [`Temporal`]'s.

use std::cmp::Ordering;
use std::fmt;

use super::calendar::{self, DAY, DAY_NANOS, Day, SECOND, Zone};
use super::{Duration, Reading, Temporal, TemporalKind, duration, parse, text};
use crate::Value;
use crate::vocabulary::{own, xsd};

/// The datatypes of a [`Moment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "XML Schema defines them")]
pub enum Datatype {
    DateTime,
    Date,
    GYearMonth,
    GYear,
    GMonthDay,
    GMonth,
    GDay,
    Time,
}

/// Each datatype with its local name, and whether it has a year, a month and a day.
const DATATYPES: [(Datatype, &str, [bool; 3]); 8] = [
    (Datatype::DateTime, "dateTime", [true, true, true]),
    (Datatype::Date, "date", [true, true, true]),
    (Datatype::GYearMonth, "gYearMonth", [true, true, false]),
    (Datatype::GYear, "gYear", [true, false, false]),
    (Datatype::GMonthDay, "gMonthDay", [false, true, true]),
    (Datatype::GMonth, "gMonth", [false, true, false]),
    (Datatype::GDay, "gDay", [false, false, true]),
    (Datatype::Time, "time", [false, false, false]),
];

/// What stands for a missing year, month or day. The year is a leap year, so it has `--02-29`.
const REFERENCE: [i64; 3] = [1972, 1, 1];

impl Datatype {
    /// The datatype with a local name, such as `gYear`.
    pub fn named(local: &str) -> Option<Self> {
        DATATYPES.iter().find(|known| known.1 == local).map(|known| known.0)
    }

    fn fields(self) -> [bool; 3] {
        DATATYPES[self as usize].2
    }

    fn has_clock(self) -> bool {
        matches!(self, Self::DateTime | Self::Time)
    }

    /// Values can be compared if this is the same for their datatypes. All that have a year can.
    pub fn timeline(self) -> Self {
        if self.fields()[0] { Self::DateTime } else { self }
    }
}

/// A date, a time, or a part of a date. It stands for the instant at which it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Which parts it has.
    pub datatype: Datatype,
    /// Its day on the wall's calendar, counted from 1970-01-01.
    days: i64,
    /// The nanoseconds since midnight.
    nanos: i64,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

impl Moment {
    /// The moment on a day and at a time, without the parts that its datatype lacks.
    fn new(datatype: Datatype, days: i64, nanos: i64, offset: Option<i32>) -> Option<Self> {
        let days = match datatype.fields() {
            [true, true, true] => days,
            has => {
                let date = Day::new(days).date();
                let [year, month, day] =
                    [0, 1, 2].map(|at| if has[at] { date[at] } else { REFERENCE[at] });
                calendar::from_date(year, month, day)?
            }
        };
        Some(Self { datatype, days, nanos: if datatype.has_clock() { nanos } else { 0 }, offset })
    }

    /// Reads a lexical form. Digits past the nanosecond are dropped.
    pub fn parse(datatype: Datatype, mut text: &str) -> Option<Self> {
        let ([has_year, has_month, has_day], mut date) = (datatype.fields(), REFERENCE);
        if has_year {
            (date[0], text) = parse::xsd_year(text)?;
        } else if has_month || has_day {
            text = text.strip_prefix(if has_month { "-" } else { "--" })?;
        }
        for (field, _) in date[1..].iter_mut().zip([has_month, has_day]).filter(|field| field.1) {
            let (digits, rest) = text.strip_prefix('-')?.split_at_checked(2)?;
            (*field, text) = (parse::digits(digits)?, rest);
        }
        let (nanos, offset) = match datatype {
            Datatype::DateTime => parse::xsd_time(text.strip_prefix('T')?)?,
            Datatype::Time => parse::xsd_time(text)?,
            _ if text.is_empty() => (0, None),
            // The month of `2020-05` is no offset of a year.
            _ if datatype != Datatype::Date && text != "Z" && text.len() != "+00:00".len() => {
                return None;
            }
            _ => (0, Some(parse::offset(text)?)),
        };
        // 24:00:00 is the start of the next day.
        let days = calendar::from_date(date[0], date[1], date[2])? + nanos / (DAY * SECOND);
        Self::new(datatype, days, nanos % (DAY * SECOND), offset)
    }

    /// The same date or time as the property graph view has it, where a date has no zone.
    pub(super) fn temporal(self) -> Option<Temporal> {
        let kind = match (self.datatype, self.offset) {
            (Datatype::DateTime, Some(_)) => TemporalKind::DateTime,
            (Datatype::DateTime, None) => TemporalKind::LocalDateTime,
            (Datatype::Date, _) => TemporalKind::Date,
            (Datatype::Time, Some(_)) => TemporalKind::Time,
            (Datatype::Time, None) => TemporalKind::LocalTime,
            _ => return None,
        };
        self.reading().to(kind).ok()
    }

    fn reading(self) -> Reading {
        let Self { days, nanos, offset, .. } = self;
        Reading { days: Some(days), nanos: Some(nanos), zone: offset.map(Zone::Fixed), offset }
    }

    /// Its nanoseconds since 1970. Without a zone it is taken to be in UTC.
    pub fn instant(self) -> i128 {
        let offset = i64::from(self.offset.unwrap_or(0)) * SECOND;
        i128::from(self.days) * DAY_NANOS + i128::from(self.nanos - offset)
    }

    /// Its year, month and day in its own zone, as far as it has them.
    pub fn date(self) -> [Option<i64>; 3] {
        let (date, has) = (Day::new(self.days).date(), self.datatype.fields());
        [0, 1, 2].map(|at| has[at].then_some(date[at]))
    }

    /// The nanoseconds since midnight in its own zone, if it has a time.
    pub fn clock(self) -> Option<i64> {
        self.datatype.has_clock().then_some(self.nanos)
    }

    /// The same as another datatype. That needs each part which the datatype has, but a date starts
    /// at midnight.
    pub fn cast(self, datatype: Datatype) -> Option<Self> {
        let lacks_field = (0..3).any(|at| datatype.fields()[at] && !self.datatype.fields()[at]);
        if lacks_field || (datatype == Datatype::Time && self.clock().is_none()) {
            return None;
        }
        Self::new(datatype, self.days, self.nanos, self.offset)
    }

    /// It is moved as the date and time at which it starts. A time has no months to be moved by.
    pub fn plus(self, Length { months, nanos }: Length) -> Option<Self> {
        if months != 0 && !self.datatype.fields()[0] {
            return None;
        }
        let start = self.reading().to(TemporalKind::LocalDateTime).ok()?;
        let end = start.plus([months, 0, nanos])?.reading();
        Self::new(self.datatype, end.days?, end.nanos?, self.offset)
    }

    /// The same instant at another offset. One without a zone is just given that offset.
    pub fn at_offset(self, offset: i32) -> Option<Self> {
        let seconds = self.offset.map_or(0, |own| i64::from(offset) - i64::from(own));
        let moved = self.plus(Length { months: 0, nanos: (seconds * SECOND).into() })?;
        is_xsd_offset(offset).then_some(Self { offset: Some(offset), ..moved })
    }
}

/// Whether XML Schema allows an offset: whole minutes, up to 14 hours.
pub(super) fn is_xsd_offset(offset: i32) -> bool {
    offset % 60 == 0 && offset.unsigned_abs() <= 14 * 3600
}

/// The canonical lexical form.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [year, month, day] = self.date();
        match (year, month, day) {
            (Some(year), ..) => f.write_str(&text::year(year, text::Style::Xsd))?,
            (_, Some(_), _) => f.write_str("-")?,
            (.., Some(_)) => f.write_str("--")?,
            _ => {}
        }
        month.into_iter().chain(day).try_for_each(|field| write!(f, "-{field:02}"))?;
        if let Some(nanos) = self.clock() {
            write!(f, "{}{}", year.map_or("", |_| "T"), text::time(nanos, text::Style::Xsd))?;
        }
        self.offset.map_or(Ok(()), |offset| f.write_str(&text::offset(offset)))
    }
}

impl From<Moment> for Value {
    fn from(moment: Moment) -> Self {
        let local = DATATYPES[moment.datatype as usize].1;
        Self::typed(&moment.to_string(), &[xsd::NAMESPACE, local].concat())
    }
}

/// A duration whose days all have 24 hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Length {
    /// Whole months.
    pub months: i128,
    /// The rest, in nanoseconds.
    pub nanos: i128,
}

impl From<Duration> for Length {
    fn from(duration: Duration) -> Self {
        let [months, days, nanos] = duration.parts();
        Self { months, nanos: days * DAY_NANOS + nanos }
    }
}

impl Length {
    /// The same with the other sign.
    pub fn negated(self) -> Self {
        Self { months: -self.months, nanos: -self.nanos }
    }

    /// Its nanoseconds, with months of the mean length.
    pub fn mean_nanos(self) -> i128 {
        self.months * duration::MONTH_NANOS + self.nanos
    }

    /// One is less than another if it is so from each of XML Schema's four starting dates.
    fn order(self, other: Self) -> Option<Ordering> {
        if self.months == other.months || self.nanos == other.nanos {
            return Some((self.months, self.nanos).cmp(&(other.months, other.nanos)));
        }
        let from = |(year, month)| {
            let days = calendar::from_date(year, month, 1)?;
            let start = Moment::new(Datatype::DateTime, days, 0, None)?;
            Some(start.plus(self)?.instant().cmp(&start.plus(other)?.instant()))
        };
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(from);
        orders[0].filter(|_| orders.iter().all(|order| *order == orders[0]))
    }

    /// The canonical literal of `duration`, `dayTimeDuration` or `yearMonthDuration`, of which the
    /// last two drop the other's part. There is none if the parts differ in sign.
    pub fn literal(self, local: &str) -> Option<Value> {
        let (months, nanos) = match local {
            "duration" => (self.months, self.nanos),
            "dayTimeDuration" => (0, self.nanos),
            "yearMonthDuration" => (self.months, 0),
            _ => return None,
        };
        Duration::exact(months, nanos / DAY_NANOS, nanos % DAY_NANOS)?;
        let size = [months.abs(), nanos.abs() / DAY_NANOS, nanos.abs() % DAY_NANOS];
        let text = match (months.signum(), nanos.signum()) {
            (0, 0) if local == "yearMonthDuration" => "P0M".to_owned(),
            (-1, 1) | (1, -1) => return None,
            (-1, _) | (_, -1) => format!("-{}", duration::text(size)),
            _ => duration::text(size),
        };
        Some(Value::typed(&text, &[xsd::NAMESPACE, local].concat()))
    }
}

/// What a literal of a temporal datatype means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum XsdTime {
    Moment(Moment),
    Duration(Duration),
}

impl XsdTime {
    /// The meaning of a value, if it is a well-formed literal of a temporal datatype.
    pub fn of(value: &Value) -> Option<Self> {
        let Value::Literal(literal) = value else { return None };
        Self::parse(literal.lexical(), literal.datatype()?)
    }

    /// The same from a literal's parts. A time in a named zone counts as its `xsd:dateTime`.
    pub fn parse(lexical: &str, datatype: &str) -> Option<Self> {
        let Some(local) = datatype.strip_prefix(xsd::NAMESPACE) else {
            return match datatype {
                own::DATE_TIME => Self::parse(lexical.split('[').next()?, xsd::DATE_TIME_STAMP),
                own::TIME => {
                    let (_, nanos, offset) = parse::iso(TemporalKind::Time, lexical).ok()?.wall();
                    Moment::new(Datatype::Time, 0, nanos?, offset).map(Self::Moment)
                }
                own::DURATION => parse::duration(lexical).map(Self::Duration),
                _ => None,
            };
        };
        let moment = match local {
            "duration" | "dayTimeDuration" | "yearMonthDuration" => {
                return parse::xsd_duration(lexical, local).map(Self::Duration);
            }
            "dateTimeStamp" => {
                Moment::parse(Datatype::DateTime, lexical).filter(|time| time.offset.is_some())
            }
            _ => Moment::parse(Datatype::named(local)?, lexical),
        };
        moment.map(Self::Moment)
    }

    /// The order of two values, if they can be compared.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        match (*self, *other) {
            (Self::Moment(a), Self::Moment(b)) => (a.datatype.timeline() == b.datatype.timeline())
                .then(|| a.instant().cmp(&b.instant())),
            (Self::Duration(a), Self::Duration(b)) => Length::from(a).order(b.into()),
            _ => None,
        }
    }

    /// Whether two values are equal.
    pub fn equals(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Duration(a), Self::Duration(b)) => Length::from(a) == b.into(),
            _ => self.order(other) == Some(Ordering::Equal),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_datatype_reads_and_prints_its_lexical_forms() {
        for (local, canonical, malformed) in [
            ("dateTime", "2020-02-29T23:59:59.5+01:00 -0044-03-15T00:00:00", "2020-02-29 20-1-1T0"),
            ("date", "2020-02-29 2020-02-29Z 12345-01-01-05:00", "2021-02-29 2020-02 2020-02-2é"),
            ("gYearMonth", "2020-02 -0001-12Z", "2020 2020-13 2020-02-05"),
            ("gYear", "2020 0000 -13798000000 2020-05:00", "20 2020-05 year"),
            ("gMonthDay", "--02-29 --12-31+14:00", "--02-30 02-03"),
            ("gMonth", "--02 --12Z", "--13 -02"),
            ("gDay", "---31 ---01Z", "---32 --01"),
            ("time", "00:00:00 23:59:59.000000001Z", "24:00:01 12:00"),
        ] {
            let datatype = Datatype::named(local).unwrap();
            for text in canonical.split(' ') {
                let literal = Value::typed(text, &[xsd::NAMESPACE, local].concat());
                assert_eq!(Moment::parse(datatype, text).map(Value::from), Some(literal));
            }
            for text in malformed.split(' ') {
                assert_eq!(Moment::parse(datatype, text), None, "{text}");
            }
        }
    }
}

//! XSD dates, times and durations.
//!
//! A time without a zone may lie up to 14 hours from the same time in UTC, so its order against a
//! time with a zone can be unknown.

use std::cmp::Ordering;

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, Time, YearMonthDuration};
use triskel_ir::vocabulary::{own, xsd};

/// The length of the mean Gregorian month, in the 10⁻¹⁸ seconds that positions count.
const MEAN_MONTH: i128 = 2_629_746 * 1_000_000_000_000_000_000;

#[derive(Clone, Copy, Debug)]
pub(super) enum Temporal {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Duration(Duration),
}

/// The kinds of temporal values, in Cypher's sort order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TemporalKind {
    DateTime,
    Date,
    Time,
    Duration,
}

/// A literal's lexical form and datatype. A time in a named zone counts as its `xsd:dateTime`.
pub(super) fn without_zone_name<'a>(lexical: &'a str, datatype: &'a str) -> (&'a str, &'a str) {
    match datatype {
        own::DATE_TIME => (lexical.split('[').next().unwrap_or(lexical), xsd::DATE_TIME),
        _ => (lexical, datatype),
    }
}

impl Temporal {
    pub(super) fn parse(lexical: &str, datatype: &str) -> Option<Self> {
        let (lexical, datatype) = without_zone_name(lexical, datatype);
        Some(match datatype.strip_prefix(xsd::NAMESPACE)? {
            "dateTime" => Self::DateTime(lexical.parse().ok()?),
            "dateTimeStamp" => {
                Some(Self::DateTime(lexical.parse().ok()?)).filter(Self::is_zoned)?
            }
            "date" => Self::Date(lexical.parse().ok()?),
            "time" => Self::Time(lexical.parse().ok()?),
            "duration" => Self::Duration(lexical.parse().ok()?),
            "dayTimeDuration" => Self::Duration(lexical.parse::<DayTimeDuration>().ok()?.into()),
            "yearMonthDuration" => {
                Self::Duration(lexical.parse::<YearMonthDuration>().ok()?.into())
            }
            _ => return None,
        })
    }

    pub(super) fn kind(&self) -> TemporalKind {
        match self {
            Self::DateTime(_) => TemporalKind::DateTime,
            Self::Date(_) => TemporalKind::Date,
            Self::Time(_) => TemporalKind::Time,
            Self::Duration(_) => TemporalKind::Duration,
        }
    }

    pub(super) fn is_zoned(&self) -> bool {
        match self {
            Self::DateTime(time) => time.timezone_offset().is_some(),
            Self::Date(time) => time.timezone_offset().is_some(),
            Self::Time(time) => time.timezone_offset().is_some(),
            Self::Duration(_) => false,
        }
    }

    /// XSD's partial order.
    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::DateTime(a), Self::DateTime(b)) => a.partial_cmp(b),
            (Self::Date(a), Self::Date(b)) => a.partial_cmp(b),
            (Self::Time(a), Self::Time(b)) => a.partial_cmp(b),
            (Self::Duration(a), Self::Duration(b)) => a.partial_cmp(b),
            _ => None,
        }
    }

    /// The same, but against a date and time, a date is its midnight, and a missing zone is UTC.
    pub(super) fn loose_order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::DateTime(_), Self::Date(_)) | (Self::Date(_), Self::DateTime(_)) => {
                Some(self.position().cmp(&other.position()))
            }
            _ => self.order(other),
        }
    }

    /// Whether they are the same value, unless a missing zone leaves that open.
    pub(super) fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Duration(a), Self::Duration(b)) => Some(a == b),
            _ if self.kind() != other.kind() => Some(false),
            _ => self.order(other).map(Ordering::is_eq),
        }
    }

    /// A total order within one kind that extends [`Temporal::order`]: a time without a zone counts
    /// as UTC, and a month has its mean length. The second part is a duration's months.
    pub(super) fn position(&self) -> (i128, i64) {
        // Times are laid out as seconds and then the zone, durations as months and then seconds.
        let instant = |[seconds @ .., _, _]: [u8; 18]| (i128::from_be_bytes(seconds), 0);
        match self {
            Self::DateTime(time) => instant(time.to_be_bytes()),
            Self::Date(time) => instant(time.to_be_bytes()),
            Self::Time(time) => instant(time.to_be_bytes()),
            Self::Duration(duration) => {
                let [_, _, _, _, _, _, _, _, seconds @ ..] = duration.to_be_bytes();
                let months = duration.years() * 12 + duration.months();
                let of_months = i128::from(months).saturating_mul(MEAN_MONTH);
                (of_months.saturating_add(i128::from_be_bytes(seconds)), months)
            }
        }
    }

    /// The year, month and day, as they stand in the value's own zone.
    pub(super) fn calendar_date(&self) -> Option<[i64; 3]> {
        match self {
            Self::DateTime(time) => Some([time.year(), time.month().into(), time.day().into()]),
            Self::Date(date) => Some([date.year(), date.month().into(), date.day().into()]),
            Self::Time(_) | Self::Duration(_) => None,
        }
    }
}

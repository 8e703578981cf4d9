//! Writing dates and times: as Cypher shows them, and as literals.

use std::fmt;

use super::calendar::{Day, SECOND};
use super::xsd::is_xsd_offset;
use super::{Temporal, duration};
use crate::vocabulary::{own, xsd};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// As Neo4j shows a value: seconds only if there are any, fractions in threes, and a sign on a
    /// long year.
    Short,
    /// As Cypher's `toString` gives it: XSD's form with a sign on a long year.
    Iso,
    /// XSD's canonical form.
    Xsd,
}

pub(super) fn offset(offset: i32) -> String {
    let (sign, size) = (if offset < 0 { '-' } else { '+' }, offset.unsigned_abs());
    match (size / 3600, size / 60 % 60, size % 60) {
        (0, 0, 0) => "Z".to_owned(),
        (hours, minutes, 0) => format!("{sign}{hours:02}:{minutes:02}"),
        (hours, minutes, seconds) => format!("{sign}{hours:02}:{minutes:02}:{seconds:02}"),
    }
}

pub(super) fn year(year: i64, style: Style) -> String {
    let sign = match year {
        ..0 => "-",
        10_000.. if style != Style::Xsd => "+",
        _ => "",
    };
    format!("{sign}{:04}", year.abs())
}

fn date(days: i64, style: Style) -> String {
    let [number, month, day] = Day::new(days).date();
    format!("{}-{month:02}-{day:02}", year(number, style))
}

pub(super) fn time(nanos: i64, style: Style) -> String {
    let seconds = nanos / SECOND;
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    let fraction = format!("{:09}", nanos % SECOND);
    match fraction.trim_end_matches(if style == Style::Short { "000" } else { "0" }) {
        "" if second == 0 && style == Style::Short => format!("{hour:02}:{minute:02}"),
        "" => format!("{hour:02}:{minute:02}:{second:02}"),
        fraction => format!("{hour:02}:{minute:02}:{second:02}.{fraction}"),
    }
}

fn written(temporal: &Temporal, style: Style) -> String {
    let (days, nanos, zone) = temporal.wall();
    let mut text = days.map(|days| date(days, style)).unwrap_or_default();
    text.extend(days.and(nanos).map(|_| 'T'));
    text.extend(nanos.map(|nanos| time(nanos, style)));
    text.extend(zone.map(offset));
    match temporal {
        Temporal::DateTime { zone: Some(zone), .. } => format!("{text}[{zone}]"),
        Temporal::Duration(duration) => duration.to_string(),
        _ => text,
    }
}

/// The lexical form and the datatype that a value is stored with.
pub(super) fn literal(temporal: &Temporal) -> (String, &'static str) {
    let datatype = match temporal {
        Temporal::Date { .. } => xsd::DATE,
        Temporal::Time { offset, .. } if !is_xsd_offset(*offset) => {
            return (temporal.to_string(), own::TIME);
        }
        Temporal::Time { .. } | Temporal::LocalTime { .. } => xsd::TIME,
        Temporal::DateTime { offset, zone, .. } if zone.is_some() || !is_xsd_offset(*offset) => {
            own::DATE_TIME
        }
        Temporal::DateTime { .. } | Temporal::LocalDateTime { .. } => xsd::DATE_TIME,
        Temporal::Duration(amount) => match amount.parts() {
            parts if parts.iter().all(|part| *part >= 0) => xsd::DURATION,
            parts if parts.iter().all(|part| *part <= 0) => {
                return (format!("-{}", duration::text(parts.map(|part| -part))), xsd::DURATION);
            }
            _ => own::DURATION,
        },
    };
    (written(temporal, Style::Xsd), datatype)
}

impl Temporal {
    /// The ISO 8601 text that Cypher's `toString` gives, in which a time always has its seconds.
    pub fn to_iso_string(&self) -> String {
        written(self, Style::Iso)
    }
}

/// The shortest ISO 8601 text, as Neo4j shows a value.
impl fmt::Display for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&written(self, Style::Short))
    }
}

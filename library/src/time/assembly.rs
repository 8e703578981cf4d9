//! Putting a date or a time together from a map of its parts, and truncating one.
//!
//! A map may name another value to start from, and then its numbers replace that value's own.

use std::collections::BTreeMap;
use std::time::SystemTime;

use triskel_ir::calendar::{self, DAY, Day, SECOND, Zone};
use triskel_ir::{Reading, Temporal, TemporalKind, Value};

use super::{BILLION, epoch_nanos, instant};

type Result<T> = std::result::Result<T, String>;

/// The keys of each way to tell a day within a year, the larger unit first.
const CALENDARS: [[&str; 2]; 4] = [
    ["month", "day"],
    ["week", "dayofweek"],
    ["quarter", "dayofquarter"],
    ["ordinalday", "ordinalday"],
];

/// Each key of a time, with its size in nanoseconds.
const CLOCK: [(&str, i64); 6] = [
    ("hour", 3600 * SECOND),
    ("minute", 60 * SECOND),
    ("second", SECOND),
    ("millisecond", 1_000_000),
    ("microsecond", 1000),
    ("nanosecond", 1),
];

fn has_date(kind: TemporalKind) -> bool {
    matches!(kind, TemporalKind::Date | TemporalKind::LocalDateTime | TemporalKind::DateTime)
}

/// A value as another kind, which must need no part that it lacks, a zone excepted.
pub(super) fn converted(temporal: Temporal, kind: TemporalKind) -> Result<Temporal> {
    match temporal.reading() {
        _ if temporal.kind() == kind => Ok(temporal),
        Reading { nanos: None, .. } if !has_date(kind) => Err("a time is needed".to_owned()),
        reading => reading.to(kind),
    }
}

/// The entries of a map, by their keys in lower case. Each is taken out as it is used.
#[derive(Default)]
pub(super) struct Parts<'a>(BTreeMap<String, &'a Value>);

impl<'a> Parts<'a> {
    pub fn new(map: &'a BTreeMap<String, Value>) -> Result<Self> {
        let parts =
            Self(map.iter().map(|(key, value)| (key.to_ascii_lowercase(), value)).collect());
        if parts.0.len() == map.len() { Ok(parts) } else { Err("a key is given twice".to_owned()) }
    }

    fn number(&mut self, key: &str) -> Result<Option<i64>> {
        self.0.remove(key).map_or(Ok(None), |value| match value {
            Value::Integer(number) => Ok(Some(*number)),
            _ => Err(format!("{key} must be an integer")),
        })
    }

    fn reading(&mut self, key: &str) -> Result<Option<Reading>> {
        let read =
            |value| Temporal::of(value).ok_or_else(|| format!("{key} must be a date or a time"));
        self.0.remove(key).map(|value| Ok(read(value)?.reading())).transpose()
    }

    fn take_zone(&mut self) -> Result<Option<Zone>> {
        self.0.remove("timezone").map_or(Ok(None), |value| match value {
            Value::String(zone) => Zone::parse(zone).map(Some),
            _ => Err("timezone must be a string".to_owned()),
        })
    }

    /// The zone of a map that has no other key.
    pub fn zone(mut self) -> Result<Option<Zone>> {
        let zone = self.take_zone()?;
        self.finish().map(|()| zone)
    }

    fn finish(self) -> Result<()> {
        self.0.keys().next().map_or(Ok(()), |key| Err(format!("the key {key} cannot stand here")))
    }

    fn date(&mut self, base: Option<i64>) -> Result<i64> {
        let is_used = |keys: &[&str; 2]| keys.iter().any(|key| self.0.contains_key(*key));
        let (system, base) = (CALENDARS.iter().position(is_used).unwrap_or(0), base.map(Day::new));
        let [larger, smaller] = CALENDARS[system];
        let (year, first, second) =
            (self.number("year")?, self.number(larger)?, self.number(smaller)?);
        let known = match base {
            None if first.is_none() && second.is_some() => {
                return Err(format!("{smaller} needs {larger}"));
            }
            None => [year.ok_or("a year is needed")?, 1, 1],
            Some(day) if system == 1 => day.week_date(),
            Some(day) if system == 2 => {
                [day.date()[0], day.quarter_date()[0], day.quarter_date()[1]]
            }
            Some(day) => day.date(),
        };
        let (year, first) = (year.unwrap_or(known[0]), first.unwrap_or(known[1]));
        let find = |second| match system {
            0 => calendar::from_date(year, first, second),
            1 => calendar::from_week_date(year, first, second),
            2 => calendar::from_quarter_date(year, first, second),
            _ => calendar::from_ordinal(year, first),
        };
        // A day that was not asked for gives way in a shorter month or quarter.
        let days = second.map_or_else(|| (1..=known[2]).rev().take(4).find_map(find), find);
        days.ok_or_else(|| "there is no such day".to_owned())
    }

    /// The nanoseconds of the day. With `adds`, parts of a second add to those of the base.
    fn time(&mut self, base: Option<i64>, adds: bool) -> Result<i64> {
        let (known, mut nanos, mut lacking) = (base.unwrap_or(0), 0, None);
        // What is left for the parts of a second: each must stay below the one given before it.
        let (mut room, mut fraction) = (DAY * SECOND, None);
        for (key, size) in CLOCK {
            let given = self.number(key)?;
            match (given, lacking) {
                (Some(count), _) if !(0..room / size).contains(&count) => {
                    return Err(format!("{key} cannot be {count}"));
                }
                (Some(_), Some(larger)) if base.is_none() => {
                    return Err(format!("{key} needs {larger}"));
                }
                _ if size >= SECOND => {
                    nanos += given.unwrap_or(known % room / size) * size;
                    (room, lacking) = (size, given.is_none().then_some(key));
                }
                (Some(count), _) => {
                    (room, fraction) = (size, Some(fraction.unwrap_or(0) + count * size))
                }
                (None, _) => {}
            }
        }
        match fraction.unwrap_or(0) + if adds || fraction.is_none() { known % SECOND } else { 0 } {
            fraction @ ..SECOND => Ok(nanos + fraction),
            _ => Err("the parts of a second add up to more than a second".to_owned()),
        }
    }

    /// Replaces the parts of a reading that a kind has, and fails if any key is left.
    fn amend(mut self, reading: &mut Reading, kind: TemporalKind, adds: bool) -> Result<()> {
        if has_date(kind) {
            reading.days = Some(self.date(reading.days)?);
        }
        if kind != TemporalKind::Date {
            reading.nanos = Some(self.time(reading.nanos, adds)?);
        }
        self.finish()
    }

    pub fn assemble(mut self, kind: TemporalKind, now: SystemTime) -> Result<Temporal> {
        let zone = self.take_zone()?;
        if self.0.is_empty() && zone.is_some() {
            return instant(epoch_nanos(now), zone)?.reading().to(kind);
        }
        if zone.is_some() && !matches!(kind, TemporalKind::Time | TemporalKind::DateTime) {
            return Err("a time zone cannot stand beside other keys here".to_owned());
        }
        let mut whole = self.reading("datetime")?;
        for (key, size) in [("epochseconds", BILLION), ("epochmillis", 1_000_000)] {
            if let Some(count) = self.number(key)? {
                whole = Some(instant(i128::from(count) * size, zone.clone())?.reading());
            }
        }
        let days = self
            .reading("date")?
            .or(whole.clone())
            .map(|date| date.days.ok_or("date has no day"))
            .transpose()?;
        let time = self.reading("time")?.or(whole);
        let lacks_time = time
            .as_ref()
            .map_or(!has_date(kind) && !self.0.contains_key("hour"), |time| time.nanos.is_none());
        if lacks_time {
            return Err("a time or an hour is needed".to_owned());
        }
        let mut reading = Reading { days, ..time.unwrap_or_default() };
        self.amend(&mut reading, kind, false)?;
        // A value that has a zone is moved to the new one, and any other is just given it.
        match (zone, reading.zone.is_some()) {
            (None, _) => reading.to(kind),
            (zone, false) => Reading { zone, ..reading }.to(kind),
            (Some(zone), true) => match reading.to(kind)? {
                Temporal::DateTime { seconds, nanos, .. } => zone.at(seconds, nanos).checked(),
                Temporal::Time { nanos, offset: old } => {
                    let offset = zone.offset_now();
                    let nanos = (nanos + i64::from(offset - old) * SECOND).rem_euclid(DAY * SECOND);
                    Ok(Temporal::Time { nanos, offset })
                }
                other => Ok(other),
            },
        }
    }

    /// A value cut down to a unit, with these parts put in.
    pub fn truncate(
        mut self,
        input: &Temporal,
        unit: &str,
        kind: TemporalKind,
    ) -> Result<Temporal> {
        let (mut reading, unit) = (input.reading(), unit.to_ascii_lowercase());
        let size = CLOCK.iter().find(|known| known.0 == unit).map(|known| known.1);
        match (size, reading.days, reading.nanos) {
            (Some(size), _, Some(nanos)) if kind != TemporalKind::Date => {
                reading.nanos = Some(nanos - nanos % size)
            }
            (None, _, Some(_)) if unit == "day" => reading.nanos = Some(0),
            (None, Some(days), _) if has_date(kind) => {
                let start =
                    start_of(days, &unit).ok_or_else(|| format!("there is no unit {unit:?}"))?;
                (reading.days, reading.nanos) = (Some(start), Some(0));
            }
            _ => return Err(format!("this value cannot be truncated to the unit {unit:?}")),
        }
        if let Some(zone) = self.take_zone()? {
            (reading.zone, reading.offset) = (Some(zone), None);
        }
        self.amend(&mut reading, kind, true)?;
        reading.to(kind)
    }
}

/// The first day of the unit that a day is in.
fn start_of(days: i64, unit: &str) -> Option<i64> {
    let day = Day::new(days);
    let ([year, month, _], [week_year, week, _]) = (day.date(), day.week_date());
    let years = |count: i64| calendar::from_date(year - year.rem_euclid(count), 1, 1);
    match unit {
        "millennium" => years(1000),
        "century" => years(100),
        "decade" => years(10),
        "year" => years(1),
        "weekyear" => calendar::from_week_date(week_year, 1, 1),
        "quarter" => calendar::from_quarter_date(year, day.quarter_date()[0], 1),
        "month" => calendar::from_date(year, month, 1),
        "week" => calendar::from_week_date(week_year, week, 1),
        "day" => Some(days),
        _ => None,
    }
}

//! The proleptic Gregorian calendar and the time zones, from `jiff`.
//!
//! `jiff` stops at the year 9999, and Cypher and Wikidata go far beyond. The calendar repeats every
//! 400 years, weekdays included, so a far date is moved by whole cycles to where `jiff` reaches.

use jiff::civil::{self, ISOWeekDate, Weekday};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::Temporal;

/// The seconds of a day.
pub const DAY: i64 = 86_400;
/// The nanoseconds of a second.
pub const SECOND: i64 = 1_000_000_000;
/// The nanoseconds of a day.
pub const DAY_NANOS: i128 = DAY as i128 * SECOND as i128;
/// The furthest day from 1970: some hundred thousand million years, which covers Wikidata.
pub(super) const MOST_DAYS: u64 = 40_000_000_000_000;

const CYCLE_DAYS: i64 = 146_097;
const EPOCH: civil::Date = civil::date(1970, 1, 1);

/// A day by its place in the calendar.
#[derive(Clone, Copy, Debug)]
pub struct Day {
    near: civil::Date,
    /// The years that it was moved by.
    shift: i64,
}

impl Day {
    /// The day so many days after 1970-01-01.
    #[inline]
    pub fn new(days: i64) -> Self {
        let since = SignedDuration::from_secs(days.rem_euclid(CYCLE_DAYS) * DAY);
        Self { near: EPOCH.saturating_add(since), shift: days.div_euclid(CYCLE_DAYS) * 400 }
    }

    /// The year, the month and the day of the month.
    #[inline]
    pub fn date(self) -> [i64; 3] {
        [i64::from(self.near.year()) + self.shift, self.near.month().into(), self.near.day().into()]
    }

    /// The ISO week's year, the week, and the day of the week from 1 for Monday.
    pub fn week_date(self) -> [i64; 3] {
        let date = self.near.iso_week_date();
        let day = date.weekday().to_monday_one_offset();
        [i64::from(date.year()) + self.shift, date.week().into(), day.into()]
    }

    /// The day of the year, from 1.
    pub fn ordinal(self) -> i64 {
        self.near.day_of_year().into()
    }

    /// The quarter, and the day of the quarter, both from 1.
    pub fn quarter_date(self) -> [i64; 2] {
        let quarter = (self.near.month() - 1) / 3;
        let first = civil::date(self.near.year(), quarter * 3 + 1, 1);
        [i64::from(quarter) + 1, self.ordinal() - i64::from(first.day_of_year()) + 1]
    }
}

/// The number of the day that `near` makes in the matching year of the cycle from 2000.
fn days_in(year: i64, near: impl FnOnce(i16) -> Option<civil::Date>) -> Option<i64> {
    let date = near(2000 + year.rem_euclid(400) as i16)?;
    let cycles = (year.div_euclid(400) - 5).checked_mul(CYCLE_DAYS)?;
    let days = cycles.checked_add(date.duration_since(EPOCH).as_secs() / DAY)?;
    (days.unsigned_abs() <= MOST_DAYS).then_some(days)
}

/// The number of a day, if there is such a day.
pub fn from_date(year: i64, month: i64, day: i64) -> Option<i64> {
    days_in(year, |year| civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok())
}

/// The same from its usual spelling, with a year of four digits: `2020-04-03`.
#[inline]
pub fn iso_day(text: &str) -> Option<i64> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = text.as_bytes() else { return None };
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |all, digit| {
            digit.is_ascii_digit().then(|| 10 * all + i64::from(digit - b'0'))
        })
    };
    from_date(number(&[a, b, c, d])?, number(&[e, f])?, number(&[g, h])?)
}

/// The same from an ISO week date.
pub fn from_week_date(year: i64, week: i64, day: i64) -> Option<i64> {
    let day = Weekday::from_monday_one_offset(day.try_into().ok()?).ok()?;
    days_in(year, |year| Some(ISOWeekDate::new(year, week.try_into().ok()?, day).ok()?.date()))
}

/// The same from a day of the year.
pub fn from_ordinal(year: i64, day: i64) -> Option<i64> {
    let day = day.try_into().ok()?;
    days_in(year, |year| civil::date(year, 1, 1).with().day_of_year(day).build().ok())
}

/// The same from a day of a quarter.
pub fn from_quarter_date(year: i64, quarter: i64, day: i64) -> Option<i64> {
    let is_possible = (1..=4).contains(&quarter) && (1..=92).contains(&day);
    let days = is_possible.then(|| from_date(year, quarter * 3 - 2, 1))?? + day - 1;
    (Day::new(days).quarter_date()[0] == quarter).then_some(days)
}

/// The same day of a later or an earlier month, or that month's last.
pub fn add_months(days: i64, months: i64) -> Option<i64> {
    let [year, month, day] = Day::new(days).date();
    let months = (year * 12 + month - 1).checked_add(months)?;
    let in_month = |day| from_date(months.div_euclid(12), months.rem_euclid(12) + 1, day);
    (day.min(28)..=day).rev().find_map(in_month)
}

/// A fixed offset or a named zone.
#[derive(Clone, Debug, PartialEq)]
pub enum Zone {
    /// So many seconds east of UTC.
    Fixed(i32),
    /// A zone of the bundled IANA database.
    Named(TimeZone),
}

/// An instant that `jiff` can hold, and at which every zone has the same rules as at the given one.
fn near(seconds: i64) -> Timestamp {
    const CYCLE: i64 = CYCLE_DAYS * DAY;
    let seconds = if seconds > 2 * CYCLE { CYCLE + seconds % CYCLE } else { seconds.max(-CYCLE) };
    Timestamp::from_second(seconds).unwrap_or_default()
}

impl Zone {
    /// No offset.
    pub const UTC: Self = Self::Fixed(0);

    /// Reads `Z`, an offset such as `+01:00`, or a name such as `Europe/Paris`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let named = || TimeZone::get(&text.replace(' ', "_")).ok().filter(|z| !z.is_unknown());
        (super::parse::offset(text).map(Self::Fixed).or_else(|| named().map(Self::Named)))
            .ok_or_else(|| format!("there is no time zone {text:?}"))
    }

    /// Its offset at an instant.
    fn offset_at(&self, seconds: i64) -> i32 {
        match self {
            Self::Fixed(offset) => *offset,
            Self::Named(zone) => zone.to_offset(near(seconds)).seconds(),
        }
    }

    /// Its present offset, which is what a time without a date takes.
    pub fn offset_now(&self) -> i32 {
        self.offset_at(Timestamp::now().as_second())
    }

    /// The instant at which its clocks show a time. A time that they skip is moved on by the gap.
    /// One that they show twice is the earlier, unless the later has the preferred offset.
    pub(super) fn instant_of(&self, local: i64, preferred: Option<i32>) -> i64 {
        let offset = match self {
            Self::Fixed(offset) => *offset,
            Self::Named(zone) => {
                match zone.to_ambiguous_timestamp(Offset::UTC.to_datetime(near(local))).offset() {
                    AmbiguousOffset::Fold { after, .. } if preferred == Some(after.seconds()) => {
                        after.seconds()
                    }
                    AmbiguousOffset::Unambiguous { offset }
                    | AmbiguousOffset::Gap { before: offset, .. }
                    | AmbiguousOffset::Fold { before: offset, .. } => offset.seconds(),
                }
            }
        };
        local.saturating_sub(offset.into())
    }

    /// An instant as it is seen here.
    pub fn at(&self, seconds: i64, nanos: u32) -> Temporal {
        let zone = if let Self::Named(zone) = self { zone.iana_name() } else { None };
        let (offset, zone) = (self.offset_at(seconds), zone.map(str::to_owned));
        Temporal::DateTime { seconds, nanos, offset, zone }
    }
}

/// As `+01:00`, `Z` or `Europe/Paris`.
impl std::fmt::Display for Zone {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Fixed(offset) => f.write_str(&super::text::offset(*offset)),
            Self::Named(zone) => f.write_str(zone.iana_name().unwrap_or("UTC")),
        }
    }
}

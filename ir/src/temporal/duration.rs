//! Durations: months, days and seconds, kept apart because none is a fixed number of another.

use std::fmt;

use super::calendar::{DAY, SECOND};

/// The seconds of the mean Gregorian month.
const MEAN_MONTH: i128 = 2_629_746;
const BILLION: i128 = SECOND as i128;
pub(super) const MONTH_NANOS: i128 = MEAN_MONTH * BILLION;

/// An amount of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    /// Whole months.
    pub months: i64,
    /// Whole days.
    pub days: i64,
    /// Whole seconds, rounded down.
    pub seconds: i64,
    /// The nanoseconds to add to those, fewer than a second's.
    pub nanos: u32,
}

impl Duration {
    /// A duration whose nanoseconds may be any number, unless its seconds then overflow.
    pub fn new(months: i64, days: i64, seconds: i64, nanos: i64) -> Option<Self> {
        Self::exact(months.into(), days.into(), i128::from(seconds) * BILLION + i128::from(nanos))
    }

    /// The duration of so many months, days and nanoseconds, if they fit.
    #[doc(hidden)]
    pub fn exact(months: i128, days: i128, nanos: i128) -> Option<Self> {
        Some(Self {
            months: months.try_into().ok()?,
            days: days.try_into().ok()?,
            seconds: nanos.div_euclid(BILLION).try_into().ok()?,
            nanos: nanos.rem_euclid(BILLION) as u32,
        })
    }

    /// The same from billionths of months, of days and of seconds. The fraction of a month becomes
    /// days and seconds by the mean month, and that of a day becomes seconds.
    #[doc(hidden)]
    pub fn from_billionths([months, days, nanos]: [i128; 3]) -> Option<Self> {
        let day = i128::from(DAY) * BILLION;
        let of_days = days.checked_mul(DAY.into())?.checked_add(months % BILLION * MEAN_MONTH)?;
        Self::exact(months / BILLION, of_days / day, nanos.checked_add(of_days % day)?)
    }

    /// Its seconds and nanoseconds together, in nanoseconds.
    #[doc(hidden)]
    pub fn clock_nanos(&self) -> i128 {
        i128::from(self.seconds) * BILLION + i128::from(self.nanos)
    }

    /// Its length in nanoseconds, with days of 24 hours and mean months.
    #[doc(hidden)]
    pub fn mean_nanos(&self) -> i128 {
        (i128::from(self.months) * MEAN_MONTH + i128::from(self.days) * i128::from(DAY)) * BILLION
            + self.clock_nanos()
    }

    /// Its months, days and nanoseconds.
    #[doc(hidden)]
    pub fn parts(&self) -> [i128; 3] {
        [self.months.into(), self.days.into(), self.clock_nanos()]
    }
}

/// ISO 8601 text, with a sign on each negative part.
pub(super) fn text([months, days, nanos]: [i128; 3]) -> String {
    let part =
        |count: i128, unit| if count == 0 { String::new() } else { format!("{count}{unit}") };
    let (minutes, rest) = (nanos / (60 * BILLION), nanos % (60 * BILLION));
    let mut time = part(minutes / 60, 'H') + &part(minutes % 60, 'M');
    if rest != 0 || [months, days, nanos] == [0; 3] {
        let sign = if rest < 0 { "-" } else { "" };
        let seconds = format!("{sign}{}.{:09}", rest.abs() / BILLION, rest.abs() % BILLION);
        time.extend([seconds.trim_end_matches('0').trim_end_matches('.'), "S"]);
    }
    let date = part(months / 12, 'Y') + &part(months % 12, 'M') + &part(days, 'D');
    format!("P{date}{}{time}", if time.is_empty() { "" } else { "T" })
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text(self.parts()))
    }
}

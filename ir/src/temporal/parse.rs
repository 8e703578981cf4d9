//! Reading dates, times and durations: the many forms of ISO 8601, and XSD's one.

use super::calendar::{self, DAY, SECOND, Zone};
use super::{Duration, MOST_OFFSET, Reading, Temporal, TemporalKind};

const BILLION: i128 = SECOND as i128;

/// A number that is nothing but digits.
pub(super) fn digits(text: &str) -> Option<i64> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// The digits after a decimal point, in billionths.
fn billionths(fraction: &str) -> Option<i64> {
    let (kept, dropped) = fraction.split_at_checked(fraction.len().min(9))?;
    let scale = 10_i64.pow(9 - kept.len() as u32);
    dropped.bytes().all(|byte| byte.is_ascii_digit()).then_some(digits(kept)? * scale)
}

fn signed(text: &str) -> (i64, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// `hh`, `hhmm`, `hhmmss`, `hh:mm` or `hh:mm:ss`, in seconds, and how many fields it has.
fn clock(text: &str) -> Option<(i64, usize)> {
    let (mut fields, mut count, mut rest) = ([0; 3], 0, text);
    while count == 0 || !rest.is_empty() {
        let (field, after) = match rest.split_once(':') {
            Some((_, "")) => return None,
            Some(parts) => parts,
            None if text.contains(':') => (rest, ""),
            None => rest.split_at_checked(2)?,
        };
        *fields.get_mut(count)? = digits(field).filter(|field| *field < 60)?;
        (count, rest) = (count + 1, after);
    }
    Some(((fields[0] * 60 + fields[1]) * 60 + fields[2], count))
}

/// `Z`, or a sign and a clock time, in seconds.
pub(super) fn offset(text: &str) -> Option<i32> {
    if text.eq_ignore_ascii_case("Z") {
        return Some(0);
    }
    let (sign, size) = text.starts_with(['+', '-']).then(|| signed(text))?;
    let seconds = clock(size)?.0;
    (seconds <= MOST_OFFSET.into()).then_some((sign * seconds) as i32)
}

/// A time of day in nanoseconds, which may be past the day's end, and its offset if it has one.
fn time(text: &str) -> Option<(i64, Option<i32>)> {
    let (text, zone) = text.split_at(text.find(['Z', 'z', '+', '-']).unwrap_or(text.len()));
    let nanos = match text.split_once(['.', ',']) {
        Some((whole, fraction)) => {
            clock(whole).filter(|clock| clock.1 == 3)?.0 * SECOND + billionths(fraction)?
        }
        None => clock(text)?.0 * SECOND,
    };
    Some((nanos, if zone.is_empty() { None } else { Some(offset(zone)?) }))
}

/// A calendar, week, quarter or ordinal date. A year that is not four digits needs a sign.
fn date(text: &str) -> Option<i64> {
    let (sign, unsigned) = signed(text);
    let length = match text.starts_with(['+', '-']) {
        true => unsigned.find(|c: char| !c.is_ascii_digit()).unwrap_or(unsigned.len()),
        false => 4,
    };
    let (year, rest) = unsigned.split_at_checked(length)?;
    let (year, is_extended) = (sign * digits(year)?, rest.starts_with('-'));
    // A first field of a fixed width, unless a hyphen ends it, and a second that may be missing.
    let fields = |text: &str, width| {
        let (first, second) = match text.split_once('-') {
            Some(parts) => Some(parts).filter(|parts| !parts.1.is_empty())?,
            None if is_extended && text.len() <= width => (text, ""),
            None => text.split_at_checked(width)?,
        };
        Some((digits(first)?, if second.is_empty() { 1 } else { digits(second)? }))
    };
    let rest = &rest[usize::from(is_extended)..];
    if let Some(rest) = rest.strip_prefix('W') {
        fields(rest, 2).and_then(|(week, day)| calendar::from_week_date(year, week, day))
    } else if let Some(rest) = rest.strip_prefix('Q') {
        fields(rest, 1).and_then(|(quarter, day)| calendar::from_quarter_date(year, quarter, day))
    } else if rest.is_empty() && !is_extended {
        calendar::from_date(year, 1, 1)
    } else if let Some(day) = digits(rest).filter(|_| rest.len() == 3) {
        calendar::from_ordinal(year, day)
    } else {
        fields(rest, 2).and_then(|(month, day)| calendar::from_date(year, month, day))
    }
}

/// Adds numbers with units, which come in the order of `units`, to billionths of months, days and
/// seconds. Each unit has its letter, the total that it adds to, and its size.
fn add_amounts(
    mut text: &str,
    units: &[(char, usize, i128)],
    totals: &mut [i128; 3],
) -> Option<()> {
    for (letter, total, size) in units {
        let Some((number, rest)) = text.split_once([*letter, letter.to_ascii_lowercase()]) else {
            continue;
        };
        let (sign, number) = signed(number);
        let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((number, "0"));
        // The least number of days has no opposite in an `i64`.
        let whole: u64 = whole.parse().ok().filter(|_| !whole.starts_with('+'))?;
        let amount = i128::from(whole) * BILLION + i128::from(billionths(fraction)?);
        totals[*total] += i128::from(sign) * amount * size;
        text = rest;
    }
    text.is_empty().then_some(())
}

pub(super) fn duration(text: &str) -> Option<Duration> {
    let (sign, text) = signed(text);
    let text = text.strip_prefix(['P', 'p']).filter(|text| !text.ends_with(['T', 't']))?;
    let (date, of_day) = text.split_once(['T', 't']).unwrap_or((text, ""));
    let mut totals = [0; 3];
    if text.ends_with(|c: char| c.is_ascii_alphabetic()) {
        add_amounts(date, &[('Y', 0, 12), ('M', 0, 1), ('W', 1, 7), ('D', 1, 1)], &mut totals)?;
        add_amounts(of_day, &[('H', 2, 3600), ('M', 2, 60), ('S', 2, 1)], &mut totals)?;
    } else {
        // The form that looks like a date and a time.
        let date = Some(date.replace('-', "")).filter(|date| date.len() == 8)?;
        let date = i128::from(digits(&date)?);
        let nanos = if of_day.is_empty() { (0, None) } else { time(of_day)? };
        let nanos = nanos.1.is_none().then_some(nanos.0)?;
        totals =
            [(date / 10_000 * 12 + date / 100 % 100) * BILLION, date % 100 * BILLION, nanos.into()];
    }
    Duration::from_billionths(totals.map(|total| total * i128::from(sign)))
}

/// The parts of a date or a time, and the name in its brackets.
fn reading(kind: TemporalKind, text: &str) -> Option<(Reading, Option<&str>)> {
    use TemporalKind::*;
    let (text, name) = match text.strip_suffix(']') {
        Some(rest) => rest.split_once('[').map(|(text, name)| (text, Some(name)))?,
        None => (text, None),
    };
    let (days, of_day) = match (kind, text.split_once('T')) {
        (Time | LocalTime, _) => (None, Some(text.strip_prefix('T').unwrap_or(text))),
        (DateTime | LocalDateTime, Some((day, of_day))) => (Some(date(day)?), Some(of_day)),
        _ => (Some(date(text)?), None),
    };
    let (nanos, offset) = of_day.map_or(Some((0, None)), time)?;
    let may_have_zone = matches!(kind, Time | DateTime);
    let is_valid = nanos < DAY * SECOND && (may_have_zone || (offset.is_none() && name.is_none()));
    let zone = offset.map(Zone::Fixed);
    is_valid.then_some((Reading { days, nanos: Some(nanos), zone, offset }, name))
}

pub(super) fn iso(kind: TemporalKind, text: &str) -> Result<Temporal, String> {
    let malformed = || format!("{text:?} is not a valid {kind:?}");
    if kind == TemporalKind::Duration {
        return duration(text).map(Temporal::Duration).ok_or_else(malformed);
    }
    let (mut reading, name) = reading(kind, text).ok_or_else(malformed)?;
    if let Some(name) = name {
        reading.zone = Some(Zone::parse(name)?);
    }
    let temporal = reading.to(kind)?;
    if reading.offset.is_some_and(|offset| temporal.wall().2 != Some(offset)) {
        return Err(format!("in {text:?}, the offset is not that of the zone"));
    }
    Ok(temporal)
}

/// The year that starts an XSD date, and what follows it.
pub(super) fn xsd_year(text: &str) -> Option<(i64, &str)> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let length = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let (year, rest) = text.split_at(length);
    Some((sign * digits(year).filter(|_| length >= 4)?, rest))
}

/// An XSD time in nanoseconds, which may be the day's end, and its offset if it has one.
pub(super) fn xsd_time(text: &str) -> Option<(i64, Option<i32>)> {
    let has_fields = matches!(text.as_bytes(), [_, _, b':', _, _, b':', _, _, ..]);
    time(text).filter(|time| has_fields && time.0 <= DAY * SECOND)
}

/// A duration of the XSD datatype with a local name.
pub(super) fn xsd_duration(text: &str, datatype: &str) -> Option<Duration> {
    let date = text.split('T').next()?;
    let fits = match datatype {
        "dayTimeDuration" => !date.contains(['Y', 'M']),
        "yearMonthDuration" => !text.contains(['D', 'T']),
        _ => true,
    };
    duration(text).filter(|_| fits && !text[1..].contains(['-', '+', 'W', ',', ':']))
}

//! Dates and times as people write them, respelled as ISO 8601.

use super::Locale;

const MONTHS: &str =
    "january february march april may june july august september october november december";

fn month_named(word: &str) -> Option<u32> {
    let word = word.to_lowercase();
    let mut months = (1..).zip(MONTHS.split(' '));
    Some(months.find(|(_, name)| word.len() >= 3 && name.starts_with(&word))?.0)
}

fn small(word: &str) -> Option<u32> {
    let digits =
        ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
    (digits.len() <= 2 && !digits.starts_with('+')).then(|| digits.parse().ok())?
}

/// A day with a year of four digits. Whether the month has that day is not checked.
fn day(text: &str, locale: Locale) -> Option<String> {
    let words: Vec<&str> =
        text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()).collect();
    let is_year = |word: &str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    let (year, month, day) = match words[..] {
        [year, month, day] if is_year(year) => {
            (year, small(month).or_else(|| month_named(month))?, day)
        }
        [_, _, year] if !is_year(year) => return None,
        [name, day, year] | [day, name, year] if let Some(month) = month_named(name) => {
            (year, month, day)
        }
        [day, month, year] if locale == Locale::Europe => (year, small(month)?, day),
        [month, day, year] => (year, small(month)?, day),
        _ => return None,
    };
    let day = small(day)?;
    (month <= 12 && day <= 31 && text.starts_with(char::is_alphanumeric))
        .then(|| format!("{year}-{month:02}-{day:02}"))
}

/// Whether a date is written as `03.04.2020`. That has its day first, unless the user says otherwise.
pub(crate) fn is_dotted(text: &str) -> bool {
    text.bytes().take(3).any(|byte| byte == b'.')
}

/// The locale that a text shows: any, if it starts with its year.
#[inline]
pub(crate) fn locale_of(text: &str) -> Option<Locale> {
    let has_year =
        text.as_bytes().first_chunk::<4>().is_some_and(|year| year.iter().all(u8::is_ascii_digit));
    (has_year || is_dotted(text)).then_some(Locale::Europe)
}

/// Whether a text that could be a date is more likely a version or a part number: `2020.1.2`, `4711-1-2`.
pub(crate) fn is_code(text: &str) -> bool {
    let words = text.split(['-', '/', '.']);
    let year = words.clone().find(|word| word.len() == 4).and_then(|word| word.parse().ok());
    let is_far = year.is_some_and(|year: u32| !(1800..2200).contains(&year));
    text.len() < 10 && (is_far || text.find('.') == Some(4))
}

/// A time of day with any zone after it.
pub(crate) fn clock(text: &str) -> Option<String> {
    let (hour, rest) = text.split_once(':')?;
    let (rest, suffix) = rest.split_at(
        rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()),
    );
    let (hour, zone) = match (small(hour)?, suffix.trim()) {
        (hour @ 1..=12, half) if half.eq_ignore_ascii_case("am") => (hour % 12, ""),
        (hour @ 1..=12, half) if half.eq_ignore_ascii_case("pm") => (hour % 12 + 12, ""),
        (hour, "UTC" | "GMT") => (hour, "Z"),
        other => other,
    };
    Some(format!("{hour:02}:{}{zone}", rest.replace(',', ".")))
}

/// A day, and the time after it if there is one.
pub(crate) fn read(text: &str, locale: Locale) -> Option<(String, Option<String>)> {
    let Some(colon) = text.find(':') else { return Some((day(text, locale)?, None)) };
    let start = text[..colon].rfind(['T', ' '])?;
    Some((day(&text[..start], locale)?, Some(clock(&text[start + 1..])?)))
}

/// Whether a time, with or without a day before it, names a zone.
pub(crate) fn has_zone(text: &str) -> bool {
    text.split_once(':').is_some_and(|(_, rest)| rest.contains(['Z', 'z', '+', '-', '[']))
}

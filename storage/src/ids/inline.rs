//! Values that fit in an id.
//!
//! A literal is inlined only if it prints back exactly as it was written, and within a class ids
//! sort as their values do. Every other spelling of the same value goes to the dictionary.

use std::fmt::Write;
use std::ops::RangeInclusive;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{TermRef, calendar, write_float};

use super::{Class, Id, IdRange};

/// Added to a signed payload, so that negative values sort first.
const BIAS: i64 = 1 << 55;
/// The most digits that an inline decimal has after its point. The count takes three bits.
const DECIMAL_DIGITS: usize = 6;
/// How many of its units make one.
pub const DECIMAL_UNIT: i64 = 1_000_000;
const DAY_MILLISECONDS: i64 = 86_400_000;
/// An inline double keeps its sign, its 52-bit fraction and seven bits of exponent, counted from
/// here. That covers zero and the magnitudes from 2^-63 to just under 2^64.
const DOUBLE_FLOOR: u64 = (1023 - 64) << 52;
const DOUBLE_SPAN: u64 = 1 << 59;

#[inline]
fn signed(class: Class, value: i64) -> Option<Id> {
    (-BIAS..BIAS).contains(&value).then(|| Id::new(class, (value + BIAS) as u64))
}

#[inline]
fn unbiased(id: Id) -> i64 {
    id.payload() as i64 - BIAS
}

/// The id of a boolean.
#[inline]
pub const fn boolean(value: bool) -> Id {
    Id::new(Class::Boolean, value as u64)
}

/// The id of an integer, if it fits in 56 bits.
#[inline]
pub fn integer(value: i64) -> Option<Id> {
    signed(Class::Integer, value)
}

/// The value of an inline integer.
#[inline]
pub fn as_integer(id: Id) -> Option<i64> {
    Class::Integer.range().contains(id).then(|| unbiased(id))
}

/// The value of an inline decimal, in units of one in [`DECIMAL_UNIT`].
#[inline]
pub fn as_millionths(id: Id) -> Option<i64> {
    Class::Decimal.range().contains(id).then(|| unbiased(id) >> 3)
}

/// The inline decimals that have the value of one, with any number of digits after the point.
pub fn spellings_of_decimal(id: Id) -> IdRange {
    IdRange { first: Id(id.0 & !7), last: Id(id.0 | 7) }
}

/// The year, the month and the day of an inline date or time.
#[inline]
pub fn as_calendar_date(id: Id) -> Option<[i64; 3]> {
    match id.class() {
        Class::Date => Some(calendar_date(unbiased(id))),
        Class::DateTime | Class::LocalDateTime => {
            Some(calendar_date(unbiased(id).div_euclid(DAY_MILLISECONDS)))
        }
        _ => None,
    }
}

/// The id of a double, if its exponent fits.
#[inline]
pub fn double(value: f64) -> Option<Id> {
    let magnitude = match value.abs().to_bits() {
        0 => 0,
        bits => bits.checked_sub(DOUBLE_FLOOR).filter(|m| (1 << 52..DOUBLE_SPAN).contains(m))?,
    };
    Some(double_from_parts(value.is_sign_negative(), magnitude))
}

#[inline]
fn double_from_parts(negative: bool, magnitude: u64) -> Id {
    let code = if negative { DOUBLE_SPAN - 1 - magnitude } else { DOUBLE_SPAN + magnitude };
    Id(Class::Double.range().first.0 + code)
}

/// The value of an inline double.
#[inline]
pub fn as_double(id: Id) -> Option<f64> {
    Class::Double.range().contains(id).then(|| double_of(id))
}

/// The same without a branch. It means nothing for any other id.
#[inline(always)]
pub(crate) fn double_of(id: Id) -> f64 {
    let is_negative = id.0 & DOUBLE_SPAN == 0;
    let magnitude = if is_negative { !id.0 } else { id.0 } & (DOUBLE_SPAN - 1);
    let bits = if magnitude == 0 { 0 } else { magnitude + DOUBLE_FLOOR };
    f64::from_bits(bits | u64::from(is_negative) << 63)
}

/// The id of a literal, if it is inline.
pub fn encode(lexical: &str, datatype: &str) -> Option<Id> {
    let id = match datatype.strip_prefix(xsd::NAMESPACE)? {
        "boolean" => boolean(lexical.parse().ok()?),
        "integer" => integer(lexical.parse().ok()?)?,
        "decimal" => parse_decimal(lexical)?,
        "double" => double(lexical.parse().ok()?)?,
        "date" if let Some(days) = calendar::iso_day(lexical) => return signed(Class::Date, days),
        "date" => signed(Class::Date, parse_date(lexical)?)?,
        "dateTime" => parse_date_time(lexical)?,
        _ => return None,
    };
    // The parsers are lax. This comparison is what makes the encoding exact.
    let mut printed = String::with_capacity(32);
    (decode(id, &mut printed) == Some(TermRef::Typed { lexical, datatype })).then_some(id)
}

/// The literal of an inline id. Its lexical form is written to `out`.
pub fn decode(id: Id, out: &mut String) -> Option<TermRef<'_>> {
    out.clear();
    let datatype = match id.class() {
        Class::Boolean => {
            out.push_str(if id.payload() == 0 { "false" } else { "true" });
            xsd::BOOLEAN
        }
        Class::Integer => {
            out.push_str(itoa::Buffer::new().format(unbiased(id)));
            xsd::INTEGER
        }
        Class::Decimal => {
            write_decimal(unbiased(id), out);
            xsd::DECIMAL
        }
        Class::Double => {
            write_float(as_double(id)?, out);
            xsd::DOUBLE
        }
        Class::Date => {
            write_date(unbiased(id), out);
            xsd::DATE
        }
        class @ (Class::DateTime | Class::LocalDateTime) => {
            write_date_time(unbiased(id), out);
            out.extend((class == Class::DateTime).then_some('Z'));
            xsd::DATE_TIME
        }
        _ => return None,
    };
    Some(TermRef::Typed { lexical: out, datatype })
}

/// Ranges that hold every inline number from `low` to `high`, and those that lie outside by up to a
/// `share` of their size, which must allow for rounding. They may hold near neighbours too.
pub fn numbers_between(low: f64, high: f64, share: f64) -> [IdRange; 3] {
    let margin = |bound: f64| if bound.is_finite() { bound.abs() * share } else { 0.0 };
    let (low, high) = (low - margin(low), high + margin(high));
    let clamped =
        |class, value: f64| Id::new(class, ((value as i64).clamp(-BIAS, BIAS - 1) + BIAS) as u64);
    let unit = DECIMAL_UNIT as f64;
    let nearest_double = |value: f64, toward_negative: bool| {
        let magnitude = value.abs().to_bits().saturating_sub(DOUBLE_FLOOR).min(DOUBLE_SPAN - 1);
        double_from_parts(if magnitude == 0 { toward_negative } else { value < 0.0 }, magnitude)
    };
    [
        IdRange {
            first: clamped(Class::Integer, low.ceil()),
            last: clamped(Class::Integer, high.floor()),
        },
        IdRange {
            first: clamped(Class::Decimal, (low * unit).floor() * 8.0),
            last: clamped(Class::Decimal, (high * unit).ceil() * 8.0 + 7.0),
        },
        IdRange { first: nearest_double(low, true), last: nearest_double(high, false) },
    ]
}

/// Ranges that hold every inline date and time within a range of nanoseconds since 1970.
pub fn times_between(nanos: &RangeInclusive<i128>) -> [IdRange; 3] {
    [(Class::Date, DAY_MILLISECONDS), (Class::DateTime, 1), (Class::LocalDateTime, 1)].map(
        |(class, unit)| {
            let count = |nanos: i128| nanos.div_euclid(i128::from(unit) * 1_000_000);
            let id = |count: i128| {
                Id::new(class, (count + i128::from(BIAS)).clamp(0, i128::from(2 * BIAS - 1)) as u64)
            };
            IdRange {
                first: id(count(nanos.start().saturating_sub(1)) + 1),
                last: id(count(*nanos.end())),
            }
        },
    )
}

/// The value in millionths, times eight, plus the number of digits after the point.
fn parse_decimal(lexical: &str) -> Option<Id> {
    let (whole, fraction) = lexical.split_once('.').unwrap_or((lexical, ""));
    let missing = DECIMAL_DIGITS.checked_sub(fraction.len())?;
    let digits = if fraction.is_empty() { 0 } else { i64::from(fraction.parse::<u32>().ok()?) };
    let magnitude = i64::from(whole.trim_start_matches('-').parse::<u32>().ok()?) * DECIMAL_UNIT
        + digits * 10_i64.pow(missing as u32);
    let millionths = if whole.starts_with('-') { -magnitude } else { magnitude };
    signed(Class::Decimal, millionths * 8 + fraction.len() as i64)
}

fn write_decimal(code: i64, out: &mut String) {
    let (millionths, digits) = (code >> 3, ((code & 7) as usize).min(DECIMAL_DIGITS));
    out.extend((millionths < 0).then_some('-'));
    out.push_str(itoa::Buffer::new().format(millionths.abs() / DECIMAL_UNIT));
    if digits > 0 {
        let mut padded = itoa::Buffer::new();
        out.push('.');
        out.push_str(&padded.format(DECIMAL_UNIT + millionths.abs() % DECIMAL_UNIT)[1..=digits]);
    }
}

/// Days since 1970-01-01.
fn parse_date(lexical: &str) -> Option<i64> {
    let mut fields = lexical.rsplitn(3, '-');
    let mut field = || fields.next()?.parse::<i32>().ok().map(i64::from);
    let (day, month) = (field()?, field()?);
    calendar::from_date(field()?, month, day)
}

#[inline]
fn calendar_date(days: i64) -> [i64; 3] {
    calendar::Day::new(days).date()
}

fn write_date(days: i64, out: &mut String) {
    let [year, month, day] = calendar_date(days);
    out.extend((year < 0).then_some('-'));
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(year.abs());
    out.extend(std::iter::repeat_n('0', 4_usize.saturating_sub(digits.len())));
    out.push_str(digits);
    write_field('-', month, out);
    write_field('-', day, out);
}

/// Milliseconds since 1970-01-01T00:00:00.
fn parse_date_time(lexical: &str) -> Option<Id> {
    let (class, lexical) = match lexical.strip_suffix('Z') {
        Some(rest) => (Class::DateTime, rest),
        None => (Class::LocalDateTime, lexical),
    };
    let (date, time) = lexical.split_once('T')?;
    let (time, fraction) = time.split_once('.').unwrap_or((time, "0"));
    let field = |at: usize| time.get(at..at + 2)?.parse::<u8>().ok().map(i64::from);
    let scale = 10_i64.pow(3_usize.checked_sub(fraction.len())? as u32);
    let milliseconds = ((field(0)? * 60 + field(3)?) * 60 + field(6)?) * 1000
        + i64::from(fraction.parse::<u16>().ok()?) * scale;
    signed(class, parse_date(date)?.checked_mul(DAY_MILLISECONDS)?.checked_add(milliseconds)?)
}

fn write_date_time(milliseconds: i64, out: &mut String) {
    write_date(milliseconds.div_euclid(DAY_MILLISECONDS), out);
    let of_day = milliseconds.rem_euclid(DAY_MILLISECONDS);
    write_field('T', of_day / 3_600_000, out);
    write_field(':', of_day / 60_000 % 60, out);
    write_field(':', of_day / 1000 % 60, out);
    if of_day % 1000 != 0 {
        // Writing to a string cannot fail.
        let _ = write!(out, ".{:03}", of_day % 1000);
        out.truncate(out.trim_end_matches('0').len());
    }
}

fn write_field(separator: char, value: i64, out: &mut String) {
    out.push(separator);
    out.push(char::from(b'0' + (value / 10) as u8));
    out.push(char::from(b'0' + (value % 10) as u8));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first list is inline and ascending; the second is not inline.
    fn check(datatype: &str, ascending: &str, others: &str) {
        let id = |lexical| encode(lexical, datatype).unwrap_or_else(|| panic!("{lexical}"));
        let ids: Vec<Id> = ascending.split_whitespace().map(id).collect();
        assert!(ids.is_sorted_by(|a, b| a < b), "{ascending}");
        for lexical in others.split_whitespace() {
            assert_eq!(encode(lexical, datatype), None, "{lexical}");
        }
    }

    #[test]
    fn numbers_keep_their_order_and_their_spelling() {
        check(xsd::INTEGER, "-36028797018963968 -1 0 7", "+1 01 -0 36028797018963968 1.0 é");
        check(
            xsd::DECIMAL,
            "-4000000000.5 -1.5 -0.000001 0 0.0 1 1.0 1.000000 1.05 1.5 1.50",
            "-0.0 1. .5 +1.5 1.0000001 9999999999999999999 --1 1.+5 1.é",
        );
        check(xsd::DOUBLE, "-1e19 -0.1 -0.0 0.0 1e-18 0.1 45.75", "1 1.50 1e300 1e-30 NaN INF");
        check(xsd::BOOLEAN, "false true", "1 TRUE");
    }

    #[test]
    fn times_keep_their_order_and_their_spelling() {
        check(
            xsd::DATE,
            "-0044-03-15 0000-02-29 1900-02-28 1970-01-01 2000-02-29 12345-12-31",
            "1900-02-29 2020-13-01 2020-00-00 44-03-15 2020-01-01Z 2020-1-1",
        );
        check(
            xsd::DATE_TIME,
            "1969-12-31T23:59:59.999Z 1970-01-01T00:00:00Z 1970-01-01T00:00:00.05Z",
            "2020-01-01T24:00:00Z 2020-01-01T00:00:00.50Z 2020-01-01T00:00:00+01:00 \
             2000000000-01-01T00:00:00Z 2020-01-01Té",
        );
    }

    #[test]
    fn number_ranges_hold_every_spelling_of_a_value() {
        let covered = |ranges: [IdRange; 3], lexical, datatype| {
            ranges.iter().any(|range| range.contains(encode(lexical, datatype).unwrap()))
        };
        for (value, spellings) in [(-3.0, ["-3", "-3.000", "-3.0"]), (0.0, ["0", "0.0", "-0.0"])] {
            let types = [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE];
            for (lexical, datatype) in spellings.into_iter().zip(types) {
                assert!(covered(numbers_between(value, value, 1e-15), lexical, datatype));
                assert!(covered(
                    numbers_between(f64::NEG_INFINITY, value, 1e-15),
                    lexical,
                    datatype
                ));
                assert!(!covered(
                    numbers_between(value + 1.0, f64::INFINITY, 1e-15),
                    lexical,
                    datatype
                ));
            }
        }
    }
}

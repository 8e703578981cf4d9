//! Multiplication and division of decimals, and comparison of decimal numerals of any length.
//!
//! A [`Decimal`] is a 128-bit count of units of 10⁻¹⁸. Its own product and quotient fail whenever
//! digits would be lost, so these work on the units and truncate.

use std::cmp::Ordering;

use oxsdatatypes::Decimal;

/// The digits after the point, and how many units make one.
pub(super) const PLACES: usize = 18;
const ONE: u128 = 10_u128.pow(PLACES as u32);

fn units(decimal: Decimal) -> i128 {
    i128::from_be_bytes(decimal.to_be_bytes())
}

pub fn from_millionths(millionths: i64) -> Decimal {
    Decimal::from_be_bytes((i128::from(millionths) * (ONE / 1_000_000) as i128).to_be_bytes())
}

/// The canonical form. The type's own takes a 128-bit division for each digit.
pub(super) fn numeral(decimal: Decimal) -> String {
    let (sign, magnitude) =
        (if decimal.is_negative() { "-" } else { "" }, units(decimal).unsigned_abs());
    let whole = magnitude / ONE;
    match (magnitude - whole * ONE) as u64 {
        0 => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction:018}").trim_end_matches('0').to_owned(),
    }
}

/// Applies an operation to the magnitudes, and gives the result the sign of a product.
fn signed(a: Decimal, b: Decimal, op: impl Fn(u128, u128) -> Option<u128>) -> Option<Decimal> {
    let magnitude = i128::try_from(op(units(a).unsigned_abs(), units(b).unsigned_abs())?).ok()?;
    let result = if a.is_negative() == b.is_negative() { magnitude } else { -magnitude };
    Some(Decimal::from_be_bytes(result.to_be_bytes()))
}

pub(super) fn multiply(a: Decimal, b: Decimal) -> Option<Decimal> {
    signed(a, b, |a, b| {
        let (whole, fraction) = (a / ONE, a % ONE);
        let of_fraction = fraction.checked_mul(b / ONE)?.checked_add(fraction * (b % ONE) / ONE)?;
        whole.checked_mul(b)?.checked_add(of_fraction)
    })
}

pub(super) fn divide(a: Decimal, b: Decimal) -> Option<Decimal> {
    signed(a, b, |a, b| {
        let (whole, rest) = (a.checked_div(b)?, a % b);
        whole.checked_mul(ONE)?.checked_add(fraction(rest, b))
    })
}

/// `rest * ONE / divisor` for `rest < divisor <= 2¹²⁷`, by binary long division if need be.
fn fraction(rest: u128, divisor: u128) -> u128 {
    if let Some(product) = rest.checked_mul(ONE) {
        return product / divisor;
    }
    let (mut quotient, mut remainder) = (0, 0);
    let reduce = |quotient: u128, sum: u128| (quotient + sum / divisor, sum % divisor);
    for bit in (0..=ONE.ilog2()).rev() {
        (quotient, remainder) = reduce(quotient * 2, remainder * 2);
        if ONE >> bit & 1 == 1 {
            (quotient, remainder) = reduce(quotient, remainder + rest);
        }
    }
    quotient
}

/// Compares two well-formed `xsd:decimal` numerals exactly.
pub(super) fn compare_numerals(a: &str, b: &str) -> Ordering {
    /// The sign, and a key that orders magnitudes.
    fn split(numeral: &str) -> (i8, (usize, &str, &str)) {
        let digits = numeral.trim_start_matches(['+', '-', '0']);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let fraction = fraction.trim_end_matches('0');
        let sign = match (whole, fraction) {
            ("", "") => 0,
            _ if numeral.starts_with('-') => -1,
            _ => 1,
        };
        (sign, (whole.len(), whole, fraction))
    }
    match (split(a), split(b)) {
        ((-1, a), (-1, b)) => b.cmp(&a),
        (a, b) => a.cmp(&b),
    }
}

//! Which literals can be written bare, as numbers and booleans.

use triskel_ir::vocabulary::{INTEGERS, xsd};

use super::escape::concat;

/// A number in XSD's syntax, such as `-01.50e+3`, in its parts.
struct Numeral<'a> {
    negative: bool,
    whole: &'a str,
    /// The digits after the point, if there is one.
    fraction: Option<&'a str>,
    /// With its `e`, or empty.
    exponent: &'a str,
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

impl<'a> Numeral<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (whole, rest) = digits(unsigned(text));
        let (fraction, exponent) = match rest.strip_prefix('.').map(digits) {
            Some((fraction, rest)) => (Some(fraction), rest),
            None => (None, rest),
        };
        if !exponent.is_empty() {
            let (power, rest) = digits(unsigned(exponent.strip_prefix(['e', 'E'])?));
            (!power.is_empty() && rest.is_empty()).then_some(())?;
        }
        let numeral = Self { negative: text.starts_with('-'), whole, fraction, exponent };
        (!whole.is_empty() || numeral.has_fraction()).then_some(numeral)
    }

    fn has_fraction(&self) -> bool {
        self.fraction.is_some_and(|digits| !digits.is_empty())
    }

    fn is_integer(&self) -> bool {
        self.fraction.is_none() && self.exponent.is_empty()
    }

    /// Writes the same number without what JSON forbids: `+`, leading zeros and a bare point.
    fn write_json(&self, out: &mut Vec<u8>) {
        let whole = self.whole.trim_start_matches('0');
        let sign = if self.negative { "-" } else { "" };
        concat([sign, if whole.is_empty() { "0" } else { whole }], out);
        if let Some(fraction) = self.fraction {
            concat([".", if fraction.is_empty() { "0" } else { fraction }], out);
        }
        concat([self.exponent], out);
    }
}

/// Whether Turtle reads the lexical form, without quotes, as this very literal.
#[inline]
pub(crate) fn is_bare_in_turtle(lexical: &str, datatype: &str) -> bool {
    let numeral =
        |fits: fn(&Numeral<'_>) -> bool| Numeral::parse(lexical).is_some_and(|n| fits(&n));
    match datatype {
        xsd::INTEGER => numeral(|n| n.is_integer()),
        xsd::DECIMAL => numeral(|n| n.has_fraction() && n.exponent.is_empty()),
        xsd::DOUBLE => numeral(|n| !n.exponent.is_empty()),
        xsd::BOOLEAN => matches!(lexical, "true" | "false"),
        _ => false,
    }
}

/// Writes a number or a boolean as JSON's. For any other literal it writes nothing and says so.
pub(super) fn write_bare(lexical: &str, datatype: &str, out: &mut Vec<u8>) -> bool {
    let numeral = Numeral::parse(lexical);
    let numeral = match datatype.strip_prefix(xsd::NAMESPACE).unwrap_or_default() {
        "boolean" => {
            match lexical {
                "true" | "1" => concat(["true"], out),
                "false" | "0" => concat(["false"], out),
                _ => return false,
            }
            return true;
        }
        "double" | "float" => numeral,
        "decimal" => numeral.filter(|numeral| numeral.exponent.is_empty()),
        local if INTEGERS.contains(&local) => numeral.filter(Numeral::is_integer),
        _ => None,
    };
    numeral.inspect(|numeral| numeral.write_json(out)).is_some()
}

/// The name that Cypher gives a float that has no digits.
pub(super) fn special_float(lexical: &str, datatype: &str) -> Option<&'static str> {
    let name = match lexical {
        "INF" | "+INF" => "Infinity",
        "-INF" => "-Infinity",
        "NaN" => "NaN",
        _ => return None,
    };
    matches!(datatype, xsd::DOUBLE | xsd::FLOAT).then_some(name)
}

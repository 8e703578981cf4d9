//! Numbers as people write them, with either decimal mark and with or without groups of digits.

use triskel_ir::Value;

use super::Locale;

/// A locale that reads a text right, if no other could read it differently. A point that is not followed by
/// three digits does not part groups.
#[inline]
pub(crate) fn locale_of(text: &str) -> Option<Locale> {
    let mut marks = text.bytes().enumerate().filter(|(_, byte)| matches!(byte, b'.' | b','));
    match (marks.next(), marks.next()) {
        (None, _) => Some(Locale::Us),
        (Some((at, b'.')), None) => {
            (text.bytes().skip(at + 1).take_while(u8::is_ascii_digit).count() != 3)
                .then_some(Locale::Us)
        }
        _ => None,
    }
}

/// The number that a text is in a locale: an integer if it has neither fraction nor exponent.
pub(crate) fn read(text: &str, locale: Locale) -> Option<Value> {
    if let Ok(integer) = text.parse() {
        return Some(Value::Integer(integer));
    }
    // Most numbers are as Rust writes them. `Infinity` is meant, and `1e999` is out of range.
    let is_word = text.ends_with(char::is_alphabetic);
    if (is_word || locale == Locale::Us && text.contains('.'))
        && let Ok(float) = text.parse::<f64>()
    {
        return (is_word || float.is_finite()).then_some(Value::Float(float));
    }
    let (mark, other) = if locale == Locale::Us { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
    let sign = if unsigned.len() < text.len() && !text.starts_with('+') { "-" } else { "" };
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(mark).map_or((digits, None), |(a, b)| (a, Some(b)));
    let separator =
        whole.chars().find(|c| [other, ' ', '\u{A0}', '\u{202F}', '\'', '’'].contains(c));
    let whole = match separator {
        None => whole.to_owned(),
        Some(separator) => {
            let (first, rest) = whole.split_once(separator)?;
            let is_grouped = (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.split(separator).all(|group| group.len() == 3);
            is_grouped.then(|| whole.replace(separator, ""))?
        }
    };
    let mut all = whole.bytes().chain(fraction.unwrap_or_default().bytes()).peekable();
    if all.peek().is_none() || !all.all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    match (fraction, exponent) {
        (None, "") => format!("{sign}{whole}").parse().ok().map(Value::Integer),
        _ => {
            let plain = format!("{sign}0{whole}.{}{exponent}", fraction.unwrap_or_default());
            plain.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float)
        }
    }
}

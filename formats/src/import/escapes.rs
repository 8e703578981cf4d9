//! Strings in double quotes, with the backslash escapes that N-Triples and the quad model share.

use memchr::memchr2;

/// Why a string cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BadString {
    Unclosed,
    Escape,
}

/// Reads a string from after its opening quote. Gives its value, which is in `scratch` only if it
/// has escapes, and the text after its closing quote.
#[inline]
pub(super) fn string<'a: 'value, 'value>(
    mut text: &'a str,
    scratch: &'value mut String,
) -> Result<(&'value str, &'a str), BadString> {
    scratch.clear();
    loop {
        let stop = memchr2(b'"', b'\\', text.as_bytes()).ok_or(BadString::Unclosed)?;
        let (plain, rest) = (&text[..stop], &text[stop + 1..]);
        let closes = text.as_bytes()[stop] == b'"';
        if closes && scratch.is_empty() {
            return Ok((plain, rest));
        }
        scratch.push_str(plain);
        if closes {
            return Ok((scratch, rest));
        }
        let (c, length) = escape(rest).ok_or(BadString::Escape)?;
        scratch.push(c);
        text = &rest[length..];
    }
}

/// The character that the text after a backslash stands for, and how many bytes say so.
fn escape(text: &str) -> Option<(char, usize)> {
    let code_point = |digits: usize| {
        let mut hex = text.get(1..=digits)?.chars();
        let code = hex.try_fold(0, |code, digit| Some(code << 4 | digit.to_digit(16)?))?;
        Some((char::from_u32(code)?, 1 + digits))
    };
    let c = match text.as_bytes().first()? {
        b'u' => return code_point(4),
        b'U' => return code_point(8),
        b't' => '\t',
        b'b' => '\u{8}',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\u{C}',
        &byte @ (b'"' | b'\'' | b'\\') => char::from(byte),
        _ => return None,
    };
    Some((c, 1))
}

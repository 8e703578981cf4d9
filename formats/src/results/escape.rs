//! Appends text with each format's escapes.
//!
//! Nearly all text needs none. So it is first scanned whole, without branches, in a loop that the
//! compiler vectorises, and then copied in one piece.

use std::io::Write;

#[inline(always)]
pub(crate) fn concat<const N: usize>(pieces: [&str; N], out: &mut Vec<u8>) {
    for piece in pieces {
        out.extend_from_slice(piece.as_bytes());
    }
}

pub(super) fn separated<T>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
    out: &mut Vec<u8>,
    mut write: impl FnMut(T, &mut Vec<u8>),
) {
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.extend_from_slice(separator.as_bytes());
        }
        write(item, out);
    }
}

#[inline]
pub(crate) fn has(text: &str, special: impl Fn(u8) -> bool) -> bool {
    let bytes = text.as_bytes();
    let mut found = [0u8; 16];
    let mut scan = |block: &[u8; 16]| {
        for lane in 0..16 {
            found[lane] |= u8::from(special(block[lane]));
        }
    };
    // The last block overlaps the others, which saves a loop over the remainder.
    if let Some(last) = bytes.last_chunk() {
        bytes.as_chunks().0.iter().for_each(&mut scan);
        scan(last);
    } else if let Some((first, last)) = bytes.first_chunk().zip(bytes.last_chunk()) {
        let [low, high] = [first, last].map(|half| u128::from(u64::from_le_bytes(*half)));
        scan(&(high << 64 | low).to_le_bytes());
    } else {
        return bytes.iter().any(|&byte| special(byte));
    }
    found != [0; 16]
}

#[inline]
fn escaped(
    text: &str,
    out: &mut Vec<u8>,
    special: impl Fn(u8) -> bool + Copy,
    replace: impl Fn(u8, &mut Vec<u8>),
) {
    if !has(text, special) {
        return out.extend_from_slice(text.as_bytes());
    }
    for byte in text.bytes() {
        if special(byte) { replace(byte, out) } else { out.push(byte) }
    }
}

fn backslash(byte: u8, out: &mut Vec<u8>) {
    match byte {
        b'\t' => out.extend_from_slice(br"\t"),
        b'\n' => out.extend_from_slice(br"\n"),
        b'\r' => out.extend_from_slice(br"\r"),
        b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
        // Writing to a vector cannot fail.
        _ => _ = write!(out, "\\u{byte:04X}"),
    }
}

/// A string in double quotes, which JSON, Turtle, DGQL and Cypher all read alike.
#[inline]
pub(super) fn json_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    escaped(text, out, |byte| (byte < 0x20) | (byte == b'"') | (byte == b'\\'), backslash);
    out.push(b'"');
}

#[inline]
pub(super) fn tsv_field(text: &str, out: &mut Vec<u8>) {
    let special = |byte| (byte == b'\t') | (byte == b'\n') | (byte == b'\r') | (byte == b'\\');
    escaped(text, out, special, backslash);
}

/// The empty string is quoted, which tells it from null.
#[inline]
pub(super) fn csv_field(text: &str, out: &mut Vec<u8>) {
    let special = |byte| (byte == b'"') | (byte == b',') | (byte == b'\n') | (byte == b'\r');
    if !text.is_empty() && !has(text, special) {
        return out.extend_from_slice(text.as_bytes());
    }
    out.push(b'"');
    escaped(text, out, |byte| byte == b'"', |_, out| out.extend_from_slice(b"\"\""));
    out.push(b'"');
}

/// Whether XML has no way to write a character.
#[inline]
pub(crate) fn is_beyond_xml(c: char) -> bool {
    matches!(c, '\0'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}') && !matches!(c, '\t' | '\n' | '\r')
}

/// Text for an element or an attribute. A parser would turn a bare CR into LF.
#[inline]
pub(super) fn xml(text: &str, out: &mut Vec<u8>) {
    let special =
        |byte| (byte == b'&') | (byte == b'<') | (byte == b'>') | (byte == b'"') | (byte == b'\r');
    escaped(text, out, special, |byte, out| {
        out.extend_from_slice(match byte {
            b'&' => b"&amp;",
            b'<' => b"&lt;",
            b'>' => b"&gt;",
            b'"' => b"&quot;",
            _ => b"&#13;",
        });
    });
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_special_byte_is_found_at_every_place_in_text_of_every_length() {
        for length in 0..50 {
            let has_quote = |text: &str| super::has(text, |byte| byte == b'"');
            assert!(!has_quote(&"a".repeat(length)));
            for at in 0..length {
                let text = format!("{}\"{}", "a".repeat(at), "a".repeat(length - at - 1));
                assert!(has_quote(&text), "{text}");
            }
        }
    }
}

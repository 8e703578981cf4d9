//! Checks IRIs: the usual shapes by table, and any other with a full parser.

/// Why a text is not an absolute IRI, if it is not.
pub fn check_iri(text: &str) -> Result<(), String> {
    if is_plain(text) {
        return Ok(());
    }
    match oxrdf::NamedNodeRef::new(text) {
        Ok(_) => Ok(()),
        Err(error) => Err(format!("<{}> is not an absolute IRI: {error}", text.escape_debug())),
    }
}

const SCHEME: u8 = 1;
const HOST: u8 = 2;
/// Allowed anywhere in a path, a query or a fragment.
const PATH: u8 = 4;

static CLASSES: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 128 {
        table[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'.' | b'+' => SCHEME | HOST | PATH,
            b'_' | b'~' => HOST | PATH,
            b'!' | b'$' | b'&'..=b'*' | b',' | b'/' | b':' | b';' | b'=' | b'?' | b'@' => PATH,
            _ => 0,
        };
        byte += 1;
    }
    table
};

/// The length of the run of bytes of a class at the start.
#[inline]
fn run(bytes: &[u8], class: u8) -> usize {
    bytes.iter().position(|&byte| CLASSES[byte as usize] & class == 0).unwrap_or(bytes.len())
}

/// How many of eight bytes come before the first that is no letter, no digit and none of `-./_`.
#[inline(always)]
fn usual_bytes(bytes: [u8; 8]) -> usize {
    let (word, each) = (u64::from_le_bytes(bytes), |byte: u8| u64::from_le_bytes([byte; 8]));
    // In each byte the top bit tells. No sum of a byte's seven other bits carries into the next.
    let within =
        |word: u64, first: u8, last: u8| (word + each(0x80 - first)) & !(word + each(0x7F - last));
    let low = word & each(0x7F);
    let usual =
        within(low, b'-', b'9') | within(low | each(0x20), b'a', b'z') | within(low, b'_', b'_');
    ((!usual | word) & each(0x80)).trailing_zeros() as usize / 8
}

/// Where the run of such bytes ends that starts at some place.
#[inline(always)]
fn end_of_usual(bytes: &[u8], mut end: usize) -> usize {
    while let Some(word) = bytes[end..].first_chunk() {
        match usual_bytes(*word) {
            8 => end += 8,
            usual => return end + usual,
        }
    }
    // The last word overlaps the others, and zeros come in after the text.
    let rest = match bytes.last_chunk() {
        Some(last) => u64::from_le_bytes(*last).unbounded_shr(64 - 8 * (bytes.len() - end) as u32),
        None => bytes[end..].iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    end + usual_bytes(rest.to_le_bytes())
}

/// Whether a name has only such bytes, which can stand anywhere in an IRI's path.
#[inline]
pub(super) fn is_usual(name: &str) -> bool {
    end_of_usual(name.as_bytes(), 0) == name.len()
}

/// The length of the web address that a text starts with, up to the first byte that is not usual in
/// one. Most IRIs need only this pass.
#[inline]
pub(super) fn web_address(text: &str) -> Option<usize> {
    let rest = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://"))?;
    Some(end_of_usual(text.as_bytes(), text.len() - rest.len()))
}

/// Whether the text is an absolute IRI of a usual shape. False says nothing.
#[inline]
pub(super) fn is_plain(text: &str) -> bool {
    if web_address(text) == Some(text.len()) {
        return true;
    }
    let Some(start) = path_start(text.as_bytes()) else { return false };
    let shared = text.as_bytes()[start..].iter().fold(PATH, |all, &b| all & CLASSES[b as usize]);
    shared == PATH || is_path_with_escapes(&text[start..])
}

/// Where the scheme, and the host and port if there are any, end.
#[inline]
fn path_start(bytes: &[u8]) -> Option<usize> {
    let scheme = run(bytes, SCHEME);
    if !bytes.first()?.is_ascii_alphabetic() || bytes.get(scheme) != Some(&b':') {
        return None;
    }
    let mut end = scheme + 1;
    if !bytes[end..].starts_with(b"//") {
        return Some(end);
    }
    end += 2 + run(&bytes[end + 2..], HOST);
    if bytes.get(end) == Some(&b':') {
        end += 1 + bytes[end + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    }
    matches!(bytes.get(end), None | Some(b'/' | b'?' | b'#')).then_some(end)
}

fn is_path_with_escapes(mut text: &str) -> bool {
    let mut in_fragment = false;
    loop {
        let mut chars = text[run(text.as_bytes(), PATH)..].chars();
        match chars.next() {
            None => return true,
            Some('#') if !in_fragment => in_fragment = true,
            Some('%') if (0..2).all(|_| chars.next().is_some_and(|c| c.is_ascii_hexdigit())) => {}
            Some('\u{A0}'..='\u{D7FF}') => {}
            Some(_) => return false,
        }
        text = chars.as_str();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_usual_bytes_ends_at_any_other_wherever_that_stands() {
        for (length, byte) in (1..20).flat_map(|length| (0..=255).map(move |byte| (length, byte))) {
            let is_usual = u8::is_ascii_alphanumeric(&byte) || b"-./_".contains(&byte);
            for at in 0..length {
                let mut bytes = vec![b'a'; length];
                bytes[at] = byte;
                assert_eq!(end_of_usual(&bytes, at / 2), if is_usual { length } else { at });
            }
        }
    }
}

//! CSV that a spreadsheet can open without running any of it, and without rounding an integer.
//!
//! Such a cell gets an apostrophe before it, which makes it text.

use std::borrow::Cow;

/// Tells a spreadsheet that the file is UTF-8.
pub(super) const MARK: &str = "\u{FEFF}";
/// How many digits of a number a spreadsheet keeps.
const MOST_DIGITS: usize = 15;

/// The first field of some CSV without its quotes, and the text after it.
pub(super) fn first_field(csv: &str) -> (Cow<'_, str>, &str) {
    let Some(quoted) = csv.strip_prefix('"') else {
        let (field, rest) = csv.split_at(csv.find([',', '\n']).unwrap_or(csv.len()));
        return (field.into(), rest);
    };
    let mut rest = quoted;
    while let Some((_, after)) = rest.split_once('"') {
        match after.strip_prefix('"') {
            Some(more) => rest = more,
            None => {
                let field = &quoted[..quoted.len() - after.len() - 1];
                return (field.replace("\"\"", "\"").into(), after);
            }
        }
    }
    (quoted.into(), "")
}

fn needs_apostrophe(field: &str) -> bool {
    let unsigned = field.strip_prefix('-').unwrap_or(field);
    if unsigned.starts_with(|c: char| c.is_ascii_digit()) && unsigned.parse::<f64>().is_ok() {
        return unsigned.len() > MOST_DIGITS && unsigned.bytes().all(|b| b.is_ascii_digit());
    }
    let is_unseen = |c: char| c.is_whitespace() || c.is_control() || c == '\u{FEFF}';
    field.starts_with(['\t', '\r', '\n'])
        || field
            .trim_start_matches(is_unseen)
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// Rewrites whole rows of CSV. Every field is quoted, so that none is split at a semicolon or a tab.
pub(super) fn neutralise(rows: &[u8]) -> Vec<u8> {
    let (rows, mut out) = (String::from_utf8_lossy(rows), String::new());
    let mut rest = &*rows;
    while !rest.is_empty() {
        let (field, after) = first_field(rest);
        let apostrophe = if needs_apostrophe(&field) { "'" } else { "" };
        let end = if after.starts_with(',') { "\"," } else { "\"\r\n" };
        out.extend(["\"", apostrophe, &field.replace('"', "\"\""), end]);
        rest = after.get(1..).unwrap_or_default();
    }
    out.into_bytes()
}

//! CSV that a spreadsheet can open without running any of it, and without rounding an integer.
//!
//! Such a cell gets an apostrophe before it, which makes it text. Values are spelled as in the table.

use super::cells::Cells;
use crate::{Answer, Value};

/// Tells a spreadsheet that the file is UTF-8.
const MARK: &str = "\u{FEFF}";
/// How many digits of a number a spreadsheet keeps.
const MOST_DIGITS: usize = 15;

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

pub(super) struct Spreadsheet {
    cells: Cells,
    /// What has been written and not taken.
    pub out: Vec<u8>,
}

impl Spreadsheet {
    pub fn new(answer: &Answer) -> Self {
        let mut out = MARK.as_bytes().to_vec();
        write_row(answer.columns().iter(), &mut out);
        Self { cells: Cells::new(answer.reader().names(), answer.language, usize::MAX), out }
    }

    pub fn add(&mut self, row: &[Value]) {
        let text = |value| self.cells.parts(value).map(|(_, text, _)| text).unwrap_or_default();
        write_row(row.iter().map(text), &mut self.out);
    }
}

/// Every field is quoted, so that none is split at a semicolon or a tab.
fn write_row(fields: impl Iterator<Item = impl AsRef<str>>, out: &mut Vec<u8>) {
    for (place, field) in fields.enumerate() {
        let (field, comma) = (field.as_ref(), if place > 0 { "," } else { "" });
        let apostrophe = if needs_apostrophe(field) { "'" } else { "" };
        for part in [comma, "\"", apostrophe, &field.replace('"', "\"\""), "\""] {
            out.extend_from_slice(part.as_bytes());
        }
    }
    out.extend_from_slice(b"\r\n");
}

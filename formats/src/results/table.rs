//! An aligned table for terminals.
//!
//! The first rows set the widths of the columns. A later or wider cell pushes its row out of line,
//! and is never cut. No character of the data reaches the terminal as a control.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::escape::{concat, separated};

/// How many rows, or bytes of them, are held back to measure the columns.
const MEASURED_ROWS: u64 = 1000;
const MEASURED_BYTES: usize = 1 << 20;
/// One long cell must not pad all the others of its column. So a cell counts toward the width only up
/// to some times the column's median, but within these bounds.
const TIMES_THE_MEDIAN: usize = 4;
const WIDTH_LIMITS: (usize, usize) = (100, 500);

pub(super) struct Table {
    /// The headings, until they are written.
    headings: Option<Vec<String>>,
    widths: Vec<usize>,
    /// The cells that are held back, row after row.
    cells: Vec<String>,
    bytes: usize,
    rows: u64,
}

impl Table {
    pub fn new(headings: impl Iterator<Item = String>) -> Self {
        let headings: Vec<_> = headings.map(|heading| visible(&heading)).collect();
        let widths = headings.iter().map(|heading| heading.width()).collect();
        Self { headings: Some(headings), widths, cells: Vec::new(), bytes: 0, rows: 0 }
    }

    pub fn push(&mut self, cell: &[u8]) {
        self.bytes += cell.len();
        self.cells.push(visible(&String::from_utf8_lossy(cell)));
    }

    pub fn end_row(&mut self, out: &mut Vec<u8>) {
        self.rows += 1;
        if self.rows >= MEASURED_ROWS || self.bytes >= MEASURED_BYTES {
            self.flush(out);
        }
    }

    pub fn finish(mut self, out: &mut Vec<u8>) {
        self.flush(out);
        let noun = if self.rows == 1 { " row)\n" } else { " rows)\n" };
        concat(["(", itoa::Buffer::new().format(self.rows), noun], out);
    }

    fn flush(&mut self, out: &mut Vec<u8>) {
        let columns = self.widths.len();
        if columns == 0 {
            return;
        }
        if let Some(headings) = self.headings.take() {
            for (column, width) in self.widths.iter_mut().enumerate() {
                let cells = self.cells.iter().skip(column).step_by(columns);
                *width = fitting_width(cells.map(|cell| cell.width()).collect()).max(*width);
            }
            self.write_row(&headings, out);
            separated(&self.widths, "─┼─", out, |&width, out| {
                concat([&"─".repeat(width)], out)
            });
            out.push(b'\n');
        }
        self.cells.chunks(columns).for_each(|row| self.write_row(row, out));
        self.cells.clear();
    }

    fn write_row(&self, row: &[String], out: &mut Vec<u8>) {
        let mut padding = 0;
        for (index, (cell, width)) in row.iter().zip(&self.widths).enumerate() {
            if index > 0 {
                out.resize(out.len() + padding, b' ');
                concat([if cell.is_empty() && index + 1 == row.len() { " │" } else { " │ " }], out);
            }
            concat([cell], out);
            padding = width.saturating_sub(cell.width());
        }
        out.push(b'\n');
    }
}

/// The greatest of the widths that is no outlier.
fn fitting_width(mut widths: Vec<usize>) -> usize {
    widths.sort_unstable();
    let median = widths.get(widths.len() / 2).copied().unwrap_or_default();
    let limit = (median * TIMES_THE_MEDIAN).clamp(WIDTH_LIMITS.0, WIDTH_LIMITS.1);
    widths.into_iter().rfind(|&width| width <= limit).unwrap_or_default()
}

/// Whether a character is a control, or one that reorders or breaks a line.
pub fn acts_on_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// The text with escapes for such characters.
fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if acts_on_terminal(c) {
            // Writing to a string cannot fail.
            let _ = write!(shown, "\\u{:04X}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

//! Rows that are read in spite of a doubt. Each kind is counted, and gets one warning.

use crate::import::rejects::Judge;

#[derive(Clone, Copy)]
pub(super) enum Oddity {
    Short,
    /// It is short, and has no line end.
    Cut,
    ExtraCells,
    CommentKept,
    CommentSkipped,
    Fence,
    FractionalId,
    Total,
}

/// What is said of each, in their order.
const TEXTS: [&str; 8] = [
    "fewer cells than the header has, so the last columns got no value",
    "fewer cells than the header has and no line end, so the file may be cut short",
    "cells with no column in the header, which were left out",
    "read as a row and not as a comment, which has a space after its `#` or `%`",
    "left out as a comment, though it has the cells of a row; a row's first cell can be quoted",
    "left out as a Markdown fence",
    "an id such as `1.0`, which is another node than `1`; --id-type integer makes them one",
    "imported as any other row, though it looks like a total",
];

/// For each kind, the first line and the number of lines.
#[derive(Default)]
pub(super) struct Oddities([(u64, u64); TEXTS.len()]);

impl Oddities {
    #[cold]
    pub fn see(&mut self, oddity: Oddity, line: u64) {
        let (first, count) = &mut self.0[oddity as usize];
        *first = if *count == 0 { line } else { *first };
        *count += 1;
    }

    pub fn tell(&self, judge: &mut Judge) {
        for ((first, count), text) in self.0.into_iter().zip(TEXTS) {
            match count {
                0 => {}
                1 => judge.warn(&format!("line {first}: {text}")),
                _ => judge.warn(&format!("line {first} and {} more: {text}", count - 1)),
            }
        }
    }
}

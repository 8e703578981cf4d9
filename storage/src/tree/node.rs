//! A node of a tree: a header, a descriptor for each column, and the columns' data.

use std::cmp::Ordering;
use std::ops::Range;

use super::column::{self, Column, DESCRIPTOR_BYTES};
use crate::error::{Error, Result};
use crate::files::Pin;
use crate::ids::{Id, IdRange};
use crate::index::{MAX_ARITY, Row};

/// The number of rows and the number of columns.
const HEADER_BYTES: usize = 2 + 2;

fn header(rows: usize, arity: usize) -> [u8; HEADER_BYTES] {
    (rows as u32 | (arity as u32) << 16).to_le_bytes()
}

/// The rows that start with some ids, and whose next column is in a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct KeyRange {
    /// The fixed ids, and then the least id of the range.
    start: Row,
    /// The column of the range.
    column: usize,
    /// The greatest id of the range.
    last: Id,
}

impl KeyRange {
    #[inline]
    pub fn new(prefix: &[Id], range: IdRange) -> Self {
        let mut start = crate::index::padded(prefix);
        start[prefix.len()] = range.first;
        Self { start, column: prefix.len(), last: range.last }
    }

    #[inline]
    pub fn with_prefix(prefix: &[Id]) -> Self {
        match prefix.split_last() {
            Some((last, rest)) => Self::new(rest, IdRange::single(*last)),
            None => Self::new(&[], IdRange::ALL),
        }
    }

    /// The least row that the range can hold.
    #[inline]
    pub fn start(&self) -> &Row {
        &self.start
    }

    /// The columns of [`KeyRange::start`] that matter.
    #[inline]
    pub fn key(&self) -> &[Id] {
        &self.start[..=self.column]
    }

    /// The fixed ids.
    pub fn prefix(&self) -> &[Id] {
        &self.start[..self.column]
    }

    /// The range of the ranged column.
    #[inline]
    pub fn ids(&self) -> IdRange {
        IdRange { first: self.start[self.column], last: self.last }
    }

    /// A range that starts just after this one.
    #[inline]
    pub fn following(&self) -> Self {
        let mut after = *self;
        after.last = self.last.successor().max(self.start[self.column]);
        after.start[self.column] = after.last;
        after
    }

    /// The same range, with another end.
    #[inline]
    pub fn up_to(&self, last: Id) -> Self {
        Self { last, ..*self }
    }

    /// Whether another range has the same fixed ids, and starts within this one.
    #[inline]
    pub fn holds_start_of(&self, other: &Self) -> bool {
        self.column == other.column
            && self.reaches(&other.start)
            && self.start[self.column] <= other.start[self.column]
    }

    /// Whether the range holds a row that is not before its start.
    #[inline]
    pub fn reaches(&self, row: &Row) -> bool {
        (0..self.column).all(|at| row[at] == self.start[at]) && row[self.column] <= self.last
    }
}

/// Encodes some rows of some columns as a node.
pub(super) fn encode(columns: &[Vec<u64>], rows: Range<usize>, node: &mut Vec<u8>) {
    node.clear();
    node.extend(header(rows.len(), columns.len()));
    node.resize(HEADER_BYTES + columns.len() * DESCRIPTOR_BYTES, 0);
    for (at, values) in columns.iter().enumerate() {
        let descriptor = column::encode(&values[rows.clone()], node);
        node[HEADER_BYTES + at * DESCRIPTOR_BYTES..][..DESCRIPTOR_BYTES]
            .copy_from_slice(&descriptor);
    }
}

/// A pinned node.
#[derive(Clone)]
pub(super) struct Node {
    pin: Pin,
    columns: [Column; MAX_ARITY],
    /// Its number of rows, or zero before one is loaded.
    pub rows: usize,
}

impl Node {
    pub fn new(pin: Pin) -> Self {
        Self { pin, columns: Default::default(), rows: 0 }
    }

    /// Moves to the node in a block, which must have so many rows.
    #[inline]
    pub fn load(&mut self, block: usize, rows: usize, columns: &[usize]) -> Result<()> {
        if !self.pin.load(block)? {
            return Ok(());
        }
        self.rows = 0;
        let rest = self.pin.bytes().strip_prefix(&header(rows, columns.len()));
        let descriptors = rest.unwrap_or_default().as_chunks().0;
        if descriptors.len() < columns.len() {
            return Err(self.pin.malformed());
        }
        for (column, stored) in self.columns.iter_mut().zip(columns) {
            *column = Column::parse(&descriptors[*stored]);
        }
        self.rows = rows;
        Ok(())
    }

    /// The error for a node whose rows make no sense.
    pub fn malformed(&mut self) -> Error {
        self.rows = 0;
        self.pin.malformed()
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Id {
        self.columns[column].get(self.pin.bytes(), row)
    }

    #[inline]
    pub fn read(&self, rows: Range<usize>, column: usize, out: &mut Vec<Id>) {
        self.columns[column].read(self.pin.bytes(), rows, out);
    }

    /// The id in a column of the first row, if each further row has the next one.
    #[inline]
    pub fn consecutive_from(&self, column: usize) -> Option<Id> {
        self.columns[column].consecutive_from()
    }

    /// Whether a row sorts before every row that starts with `key`.
    #[inline]
    pub fn is_before(&self, row: usize, key: &[Id]) -> bool {
        for (column, id) in self.columns.iter().zip(key) {
            match column.get(self.pin.bytes(), row).cmp(id) {
                Ordering::Equal => {}
                order => return order.is_lt(),
            }
        }
        false
    }

    /// Narrows `from..` to the rows that have the range's fixed ids and are not before its start.
    #[inline]
    pub fn narrow(&self, range: &KeyRange, from: usize, near: bool) -> Range<usize> {
        let bytes = self.pin.bytes();
        let (mut start, mut end) = (from, self.rows);
        for (column, id) in self.columns.iter().zip(&range.start[..range.column]) {
            start = column.search(bytes, start, end, *id, near);
            end = column.search(bytes, start, end, id.successor(), true);
        }
        let first = range.start[range.column];
        self.columns[range.column].search(bytes, start, end, first, near)..end
    }

    /// The first of some rows with the range's fixed ids that is not before it, and is likely near.
    #[inline]
    pub fn advance(&self, range: &KeyRange, rows: Range<usize>) -> usize {
        let first = range.start[range.column];
        self.columns[range.column].search(self.pin.bytes(), rows.start, rows.end, first, true)
    }

    /// Those of some rows that have an id in a column, by which they must be sorted.
    #[inline]
    pub fn rows_with(&self, column: usize, id: Id, rows: Range<usize>) -> Range<usize> {
        let (column, bytes) = (&self.columns[column], self.pin.bytes());
        let start = column.search(bytes, rows.start, rows.end, id, false);
        if start == rows.end || column.get(bytes, start) != id {
            return start..start;
        }
        start..column.search(bytes, start + 1, rows.end, id.successor(), true)
    }

    /// Another block of the same file. See [`BlockFile::glance`](crate::files::BlockFile::glance).
    #[inline]
    pub fn glance(&self, block: usize) -> &[u8] {
        self.pin.file().glance(block)
    }

    /// Cuts what [`Node::narrow`] gave down to the rows in the range.
    #[inline]
    pub fn trim(&self, range: &KeyRange, rows: Range<usize>) -> Range<usize> {
        let (column, after) = (&self.columns[range.column], range.last.successor());
        rows.start..column.search(self.pin.bytes(), rows.start, rows.end, after, true)
    }
}

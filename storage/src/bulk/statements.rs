//! The work files in which statements wait for their terms' ids.
//!
//! A statement is a byte for its kind, and then each of its terms: a local number in four bytes, or
//! else a mark and a whole id.

use crate::error::Result;
use crate::files::{Scratch, StreamReader};
use crate::ids::{Class, Id};

/// Stands in the place of a local number, before a whole id.
const WHOLE_ID: u32 = u32::MAX;

/// The kinds of statement, and the ids that follow each.
#[derive(Clone, Copy)]
pub(super) enum Statement {
    /// source, type, target
    Triple,
    /// source, type, target, graph
    Quad,
    /// source, type, target, id
    Edge,
    /// node
    Node,
    /// object, label
    Label,
    /// object, key, value, origin
    Property,
    /// graph
    Graph,
    /// One part of a triple that has a triple term.
    Part,
    /// graph: the parts before it are a whole triple
    Nested,
    /// graph: that of the next edge
    InGraph,
}

/// A term that has no id yet. Its lowest bit tells which of two tables it is in, and the others where.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub table: usize,
    pub number: usize,
}

impl Local {
    #[inline]
    pub fn id(self) -> Id {
        Id::new(Class::Local, (self.number << 1 | self.table) as u64)
    }

    /// The reverse of `id`. Any other id gives a number that no table reaches.
    #[inline]
    pub fn of(id: Id) -> Self {
        let bits = id.bits().wrapping_sub(Class::Local.range().first.bits());
        Self { table: bits as usize & 1, number: usize::try_from(bits >> 1).unwrap_or(usize::MAX) }
    }
}

impl Statement {
    const ALL: [Self; 10] = [
        Self::Triple,
        Self::Quad,
        Self::Edge,
        Self::Node,
        Self::Label,
        Self::Property,
        Self::Graph,
        Self::Part,
        Self::Nested,
        Self::InGraph,
    ];

    fn arity(self) -> usize {
        [3, 4, 4, 1, 2, 4, 1, 1, 1, 1][self as usize]
    }

    /// Appends one statement. `numbers` has the number of each [`Local`], which is so far its place
    /// in a batch.
    #[inline]
    pub fn write(self, ids: &[Id; 4], numbers: &[Vec<u32>; 2], out: &mut Vec<u8>) {
        out.push(self as u8);
        for id in &ids[..self.arity()] {
            let Local { table, number: place } = Local::of(*id);
            match numbers[table].get(place) {
                Some(number) => out.extend((number << 1 | table as u32).to_le_bytes()),
                None => {
                    out.extend(WHOLE_ID.to_le_bytes());
                    out.extend(id.bits().to_le_bytes());
                }
            }
        }
    }

    /// Takes one statement off the front of some bytes. A local number comes as the id of a [`Local`].
    #[inline(always)]
    fn take(bytes: &mut &[u8], row: &mut [Id; 4]) -> Option<Self> {
        let kind = *Self::ALL.get(usize::from(*bytes.split_off_first()?))?;
        for id in &mut row[..kind.arity()] {
            *id = match u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?) {
                WHOLE_ID => {
                    Id::from_bits(u64::from_le_bytes(*bytes.split_off(..8)?.first_chunk()?))
                }
                number => Id::new(Class::Local, number.into()),
            };
        }
        Some(kind)
    }

    /// Replaces `batch` with the next so many statements of a file.
    pub fn read(
        file: &mut StreamReader,
        count: usize,
        batch: &mut Vec<(Self, [Id; 4])>,
    ) -> Result<()> {
        batch.clear();
        batch.resize(count, (Self::Triple, [Id::NULL; 4]));
        file.parse(count * (1 + 4 * (4 + 8)), |bytes| {
            batch.iter_mut().try_for_each(|(kind, row)| Self::take(bytes, row).map(|it| *kind = it))
        })
    }
}

/// Some whole records.
pub(super) struct Segment {
    pub statements: Scratch,
    pub count: u64,
    /// Whether it has an edge with a graph or with an id.
    pub has_wide_edges: bool,
}

//! Ids: eight bytes, a class in the top one and a payload in the rest.
//!
//! Two ids are equal exactly when their terms are the same. Ids sort by class first, so all nodes,
//! all edges, or all values of one class make one range of an index.

pub mod inline;

use std::fmt;

const PAYLOAD_BITS: u32 = 56;
const PAYLOAD_MASK: u64 = (1 << PAYLOAD_BITS) - 1;

/// The id of a term.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u64);

/// What an id's payload means. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum Class {
    /// No term. In a graph column, the default graph.
    Null = 0x00,
    /// A name, by its number in the dictionary.
    Iri = 0x01,
    /// An anonymous node, by number.
    Anonymous = 0x02,
    /// An edge, by number.
    Edge = 0x03,
    /// A triple term, in the dictionary.
    Triple = 0x04,
    /// An `xsd:string`, in the dictionary.
    String = 0x08,
    /// A language-tagged string, in the dictionary.
    Tagged = 0x09,
    /// A typed literal that is not inline, in the dictionary.
    Typed = 0x0A,
    /// A list, in the dictionary.
    List = 0x0B,
    /// An inline `xsd:boolean`.
    Boolean = 0x10,
    /// An inline `xsd:integer`.
    Integer = 0x11,
    /// An inline `xsd:decimal`.
    Decimal = 0x12,
    /// An inline `xsd:date` without a time zone.
    Date = 0x13,
    /// An inline `xsd:dateTime` in UTC.
    DateTime = 0x14,
    /// An inline `xsd:dateTime` without a time zone.
    LocalDateTime = 0x15,
    /// An inline `xsd:double`. It takes the sixteen class bytes from this one on.
    Double = 0x80,
    /// A term that is not in the store. The number means something only to whoever made the id.
    Local = 0xF0,
}

impl Class {
    /// The classes whose terms are in the dictionary.
    pub const IN_DICTIONARY: [Self; 6] =
        [Self::Iri, Self::Triple, Self::String, Self::Tagged, Self::Typed, Self::List];

    /// The class's position in [`Class::IN_DICTIONARY`].
    #[inline]
    pub(crate) fn section(self) -> Option<usize> {
        Self::IN_DICTIONARY.iter().position(|class| *class == self)
    }

    /// The class that a class byte stands for. Bytes that are not in use count as `Null`.
    #[inline]
    pub(crate) fn from_byte(byte: u8) -> Self {
        match byte {
            0x01 => Self::Iri,
            0x02 => Self::Anonymous,
            0x03 => Self::Edge,
            0x04 => Self::Triple,
            0x08 => Self::String,
            0x09 => Self::Tagged,
            0x0A => Self::Typed,
            0x0B => Self::List,
            0x10 => Self::Boolean,
            0x11 => Self::Integer,
            0x12 => Self::Decimal,
            0x13 => Self::Date,
            0x14 => Self::DateTime,
            0x15 => Self::LocalDateTime,
            0x80..=0x8F => Self::Double,
            0xF0 => Self::Local,
            _ => Self::Null,
        }
    }

    /// All ids of the class.
    #[inline]
    pub const fn range(self) -> IdRange {
        let first = Id::new(self, 0);
        let bytes = if matches!(self, Self::Double) { 16 } else { 1 };
        IdRange { first, last: Id(first.0 + ((bytes << PAYLOAD_BITS) - 1)) }
    }
}

impl Id {
    /// No term. It sorts before every term.
    pub const NULL: Self = Self(0);

    /// The id with this class and the low 56 bits of this payload.
    #[inline]
    pub const fn new(class: Class, payload: u64) -> Self {
        Self((class as u64) << PAYLOAD_BITS | payload & PAYLOAD_MASK)
    }

    /// The id with these bits.
    #[inline]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// All eight bytes.
    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The class.
    #[inline]
    pub fn class(self) -> Class {
        Class::from_byte((self.0 >> PAYLOAD_BITS) as u8)
    }

    /// The low seven bytes.
    #[inline]
    pub const fn payload(self) -> u64 {
        self.0 & PAYLOAD_MASK
    }

    /// Whether this is [`Id::NULL`].
    #[inline]
    pub const fn is_null(self) -> bool {
        self.0 == 0
    }

    /// Whether this is a name or an anonymous node.
    #[inline]
    pub fn is_node(self) -> bool {
        IdRange::NODES.contains(self)
    }

    /// Whether this is an edge.
    #[inline]
    pub fn is_edge(self) -> bool {
        Class::Edge.range().contains(self)
    }

    /// The next id in sort order.
    #[inline]
    pub const fn successor(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}:{}", self.class(), self.payload())
    }
}

/// The ids from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IdRange {
    /// The least.
    pub first: Id,
    /// The greatest.
    pub last: Id,
}

impl IdRange {
    /// Every id.
    pub const ALL: Self = Self { first: Id::NULL, last: Id(u64::MAX - 1) };
    /// Names and anonymous nodes.
    pub const NODES: Self =
        Self { first: Class::Iri.range().first, last: Class::Anonymous.range().last };
    /// Everything stored that is neither a node nor an edge.
    pub const VALUES: Self =
        Self { first: Class::Triple.range().first, last: Class::Double.range().last };

    /// One id.
    #[inline]
    pub const fn single(id: Id) -> Self {
        Self { first: id, last: id }
    }

    /// The ids in both ranges. If there are none, its first is after its last.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }

    /// Whether the range holds an id.
    #[inline]
    pub fn contains(self, id: Id) -> bool {
        self.first <= id && id <= self.last
    }

    /// Appends an id to some ranges, or extends the last of them by it.
    pub(crate) fn push(ranges: &mut Vec<Self>, id: Id) {
        match ranges.last_mut() {
            Some(range) if range.last.successor() == id => range.last = id,
            _ => ranges.push(Self::single(id)),
        }
    }
}

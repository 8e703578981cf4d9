//! The functions that only the property graph view has.
//!
//! They take each literal as its nearest plain value, give null for a null argument unless they say
//! otherwise, and fail the query on an argument that does not fit.

use crate::{TemporalKind, ValueType};

/// A function on plain values. Those without a text are Cypher's of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "Cypher's manual defines the functions of these names")]
pub enum PlainFunction {
    /// `(a)`: the value as a boolean, an integer, a float or a string.
    Convert(ValueType),
    /// `(a)`: the same, but null for a value of a type that cannot be converted.
    ConvertOrNull(ValueType),
    /// `(a)`: whether it is of the type.
    HasType(ValueType),
    ValueType,
    /// `(number)`: a function from a float to a float.
    Real(RealFunction),
    Atan2,
    IsNaN,
    /// `(number)`, `(number, digits)` or `(number, digits, mode)`.
    Round,
    Sign,
    /// `()`: a float from 0 to below 1, anew each time.
    Rand,
    /// `()`: a UUID's text, anew each time.
    RandomUuid,
    /// `(text)`: the number of its characters.
    CharLength,
    Left,
    Right,
    /// `(text)` or `(text, characters)`, as are the next two.
    Trim,
    LTrim,
    RTrim,
    Replace,
    Split,
    Substring,
    /// `(a, b)`: two strings or two lists, joined.
    Concatenate,
    IsEmpty,
    Range,
    Reverse,
    /// `(list, from, to)`: the elements from one position to before another.
    Slice,
    /// `(map, map)`: the entries of both, with the second's where both have a key.
    Overlay,
    /// `(node or edge)`: a number that no other node, or no other edge, has.
    Id,
    /// `(a)`: the node with a name in any of its forms, or null for anything but a string.
    Named,
    /// `(a)`: the value, which came from `~id` and so is compared as a name.
    AsName,
    /// `(a, key)`: the value, unless it is null. That fails the query, since no merge could find it.
    MergeKey,
    /// `()`, `(text)`, `(map)` or `(temporal)`: a value of the kind.
    Temporal(TemporalKind),
    /// `()` or `(zone)`: the time at which the statement began.
    Now(TemporalKind),
    /// `()` or `(zone)`: the time at which the transaction began.
    TransactionTime(TemporalKind),
    /// `()` or `(zone)`: the time at which it is evaluated.
    RealTime(TemporalKind),
    /// `(unit)`, `(unit, temporal)` or `(unit, temporal, map)`.
    Truncate(TemporalKind),
    /// `(from, to)`: the duration between two dates or times.
    Between(Measure),
    FromEpoch,
    FromEpochMillis,
    Timestamp,
    Point,
    Distance,
    WithinBBox,
    /// `(name, arguments…)`: a registered procedure's rows, as a list of lists. One without outputs
    /// has one row. Arguments may be null.
    Procedure,
    /// `()`: facts about the database, as a list of lists.
    Listing(Listing),
    /// `(url, delimiter, has headers)`: the records of a CSV file, as lists or as maps. It can only
    /// be the list of a [`Pattern::Unwind`](crate::Pattern::Unwind).
    Csv,
}

/// A function from a float to a float. Angles are in radians.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum RealFunction {
    Acos,
    Asin,
    Atan,
    Ceil,
    Cos,
    Cot,
    Degrees,
    Exp,
    Floor,
    Haversin,
    Log,
    Log10,
    Radians,
    Sin,
    Sqrt,
    Tan,
}

/// The units in which the time between two values is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    /// Whole months, then whole days, then seconds.
    All,
    /// Whole months.
    Months,
    /// Whole days.
    Days,
    /// Seconds.
    Seconds,
}

/// A table of facts about the property graph view. Names are in their shortest form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Listing {
    /// (label)
    Labels,
    /// (type)
    RelationshipTypes,
    /// (key)
    PropertyKeys,
    /// (the labels as one text, the labels, key, the values' types, whether all such nodes have it)
    NodeProperties,
    /// (the type as a text, key, the values' types, whether all such relationships have it)
    RelationshipProperties,
    /// (number, name, state, percent built, kind, entity, labels or types, keys, the constraint that it serves)
    Indexes,
    /// (number, name, kind, entity, labels or types, keys, the index that serves it)
    Constraints,
}

impl PlainFunction {
    /// Whether two calls with the same arguments may give different results.
    pub fn is_volatile(self) -> bool {
        matches!(self, Self::Rand | Self::RandomUuid | Self::RealTime(_) | Self::Procedure)
    }

    /// What it is called in messages and plans.
    pub fn name(self) -> String {
        let lower = |kind: &dyn std::fmt::Debug| format!("{kind:?}").to_lowercase();
        match self {
            Self::Convert(to) => format!("to{to:?}"),
            Self::ConvertOrNull(to) => format!("to{to:?}OrNull"),
            Self::HasType(of_type) => format!("is{of_type:?}"),
            Self::CharLength => "char_length".to_owned(),
            Self::Real(function) => lower(&function),
            Self::Temporal(kind) | Self::Now(kind) => lower(&kind),
            Self::TransactionTime(kind) => lower(&kind) + ".transaction",
            Self::RealTime(kind) => lower(&kind) + ".realtime",
            Self::Truncate(kind) => lower(&kind) + ".truncate",
            Self::Between(Measure::All) => "duration.between".to_owned(),
            Self::Between(measure) => format!("duration.in{measure:?}"),
            Self::Listing(listing) => format!("list{listing:?}"),
            other => {
                let name = format!("{other:?}");
                name[..1].to_lowercase() + &name[1..]
            }
        }
    }
}

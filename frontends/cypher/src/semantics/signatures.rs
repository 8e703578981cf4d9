//! The types that functions and operators take and give.

use triskel_ir::{AggregateFunction, Arithmetic, Function, PlainFunction, TemporalKind};

use super::types::{ELEMENTS, KEYED, Type};

/// What a function takes and gives.
pub(crate) struct Signature {
    /// The types that each argument may have, as [`Type::expect`] takes them.
    pub(crate) parameters: &'static [&'static [Type]],
    /// How many of the last ones may be left out.
    pub(crate) optional: usize,
    pub(crate) result: Type,
}

pub(crate) fn signature(function: Function) -> Signature {
    use Type::{Any, Boolean, List, Map, Node, Number, Path, Relationship, String};
    let (parameters, result): (&[&[Type]], _) = match function {
        Function::Plain(function) => return plain_signature(function),
        Function::Arithmetic(Arithmetic::Add, _) | Function::Subscript => (&[&[], &[]], Any),
        Function::Arithmetic(Arithmetic::Remainder | Arithmetic::Power, _) => {
            (&[&[Number], &[Number]], Number)
        }
        // These also take durations, whose type is never known.
        Function::Arithmetic(..) => (&[&[Number], &[Number]], Any),
        Function::Negate(_) => (&[&[Number]], Any),
        Function::Abs(_) => (&[&[Number]], Number),
        Function::IsBound => (&[&[]], Boolean),
        Function::InList => (&[&[], &[List]], Boolean),
        Function::Size(_) => (&[&[String, List]], Number),
        Function::Upper(_) | Function::Lower(_) => (&[&[String]], String),
        Function::PathLength => (&[&[Path]], Number),
        Function::PathNodes | Function::PathEdges => (&[&[Path]], List),
        Function::Labels => (&[&[Node]], List),
        Function::Type => (&[&[Relationship]], String),
        Function::Source | Function::Target => (&[&[Relationship]], Node),
        Function::Properties => (&[KEYED], Map),
        Function::Keys => (&[KEYED], List),
        Function::ElementId => (&[ELEMENTS], String),
        Function::TextInLanguage => (&[ELEMENTS, &[String], &[String]], Any),
        Function::ValuesOf => (&[ELEMENTS, &[String]], List),
        // The string predicates take anything, and give null for what is not a string.
        _ => (&[&[], &[]], Boolean),
    };
    Signature { parameters, optional: 0, result }
}

fn plain_signature(function: PlainFunction) -> Signature {
    use PlainFunction::*;
    use Type::{Any, Boolean, List, Map, Number, String};
    let (parameters, optional, result): (&[&[Type]], _, _) = match function {
        Convert(to) | ConvertOrNull(to) => (&[&[]], 0, Type::declared(to)),
        ValueType => (&[&[]], 0, String),
        Real(_) | Sign => (&[&[Number]], 0, Number),
        Atan2 => (&[&[Number], &[Number]], 0, Number),
        IsNaN => (&[&[Number]], 0, Boolean),
        Round => (&[&[Number], &[Number], &[String]], 2, Number),
        Rand | Timestamp => (&[], 0, Number),
        RandomUuid => (&[], 0, String),
        CharLength => (&[&[String]], 0, Number),
        Left | Right => (&[&[String], &[Number]], 0, String),
        Trim | LTrim | RTrim => (&[&[String], &[String]], 1, String),
        Replace => (&[&[String], &[String], &[String]], 0, String),
        Split => (&[&[String], &[String, List]], 0, List),
        Substring => (&[&[String], &[Number], &[Number]], 1, String),
        Concatenate => (&[&[String, List], &[String, List]], 0, Any),
        IsEmpty => (&[&[String, List, Map]], 0, Boolean),
        Range => (&[&[], &[], &[]], 1, List),
        Reverse => (&[&[String, List]], 0, Any),
        Slice => (&[&[List], &[Number], &[Number]], 0, List),
        Id => (&[ELEMENTS], 0, Number),
        Temporal(kind) => (&[&[String, Map]], usize::from(kind != TemporalKind::Duration), Any),
        Now(_) | TransactionTime(_) | RealTime(_) => (&[&[String, Map]], 1, Any),
        Truncate(_) => (&[&[String], &[], &[Map]], 2, Any),
        FromEpoch => (&[&[Number], &[Number]], 0, Any),
        FromEpochMillis => (&[&[Number]], 0, Any),
        Point => (&[KEYED], 0, Any),
        Distance => (&[&[], &[]], 0, Number),
        WithinBBox => (&[&[], &[], &[]], 0, Boolean),
        _ => (&[&[], &[]], 0, Any),
    };
    Signature { parameters, optional, result }
}

pub(crate) fn aggregate_type(function: AggregateFunction) -> Type {
    use AggregateFunction::*;
    match function {
        Collect => Type::List,
        Min | Max | Sample | Sum | Average => Type::Any,
        _ => Type::Number,
    }
}

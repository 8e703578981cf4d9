//! The functions that a query can call, and the types that they and the operators take.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{
    AggregateFunction, Arithmetic, Function, Measure, PlainFunction, RealFunction, TemporalKind,
    ValueType,
};

use super::types::{ELEMENTS, KEYED, Type};

/// What a function's name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Function(Function),
    Aggregate(AggregateFunction),
    /// The element of a list at a fixed position.
    Element(i64),
    /// A list with each element converted, or null where that fails.
    ConvertEach(ValueType),
    Constant(f64),
    Coalesce,
    Exists,
    NullIf,
    Tail,
    /// A function of Neo4j's that Triskel lacks.
    Refused,
}

const TARGETS: &[(&str, ValueType)] = &[
    ("toboolean", ValueType::Boolean),
    ("tointeger", ValueType::Integer),
    ("tofloat", ValueType::Float),
    ("tostring", ValueType::String),
];

/// Names ignore case.
pub(crate) fn callee(name: &str) -> Option<Callee> {
    use AggregateFunction::*;
    let name = name.to_ascii_lowercase();
    Some(match name.as_str() {
        "count" => Callee::Aggregate(Count),
        "sum" => Callee::Aggregate(Sum),
        "avg" => Callee::Aggregate(Average),
        "min" => Callee::Aggregate(Min),
        "max" => Callee::Aggregate(Max),
        "collect" => Callee::Aggregate(Collect),
        "stdev" => Callee::Aggregate(SampleDeviation),
        "stdevp" => Callee::Aggregate(PopulationDeviation),
        "percentilecont" => Callee::Aggregate(InterpolatedPercentile),
        "percentiledisc" => Callee::Aggregate(NearestPercentile),
        "coalesce" => Callee::Coalesce,
        "exists" => Callee::Exists,
        "nullif" => Callee::NullIf,
        "head" => Callee::Element(0),
        "last" => Callee::Element(-1),
        "tail" => Callee::Tail,
        "e" => Callee::Constant(std::f64::consts::E),
        "pi" => Callee::Constant(std::f64::consts::PI),
        "linenumber" | "file" | "normalize" => Callee::Refused,
        name if ["apoc.", "gds.", "vector."].iter().any(|space| name.starts_with(space)) => {
            Callee::Refused
        }
        name if let Some((start, to)) = TARGETS.iter().find(|t| name.starts_with(t.0)) => {
            match &name[start.len()..] {
                "" => Callee::Function(Function::Plain(PlainFunction::Convert(*to))),
                "ornull" => Callee::Function(Function::Plain(PlainFunction::ConvertOrNull(*to))),
                "list" => Callee::ConvertEach(*to),
                _ => return None,
            }
        }
        name => Callee::Function(shared(name).or_else(|| plain(name).map(Function::Plain))?),
    })
}

/// The functions that the other views have too, or that read the graph.
fn shared(name: &str) -> Option<Function> {
    Some(match name {
        "abs" => Function::Abs(PropertyGraph),
        "size" | "char_length" | "character_length" => Function::Size(PropertyGraph),
        "toupper" | "upper" => Function::Upper(PropertyGraph),
        "tolower" | "lower" => Function::Lower(PropertyGraph),
        "length" => Function::PathLength,
        "nodes" => Function::PathNodes,
        "relationships" => Function::PathEdges,
        "labels" => Function::Labels,
        "type" => Function::Type,
        "startnode" => Function::Source,
        "endnode" => Function::Target,
        "properties" => Function::Properties,
        "keys" => Function::Keys,
        "elementid" => Function::ElementId,
        "rdf.text" => Function::TextInLanguage,
        _ => return None,
    })
}

fn plain(name: &str) -> Option<PlainFunction> {
    use PlainFunction::*;
    use RealFunction::*;
    let reals = [
        Acos, Asin, Atan, Ceil, Cos, Cot, Degrees, Exp, Floor, Haversin, Log, Log10, Radians, Sin,
        Sqrt, Tan,
    ];
    let others = [
        Atan2, IsNaN, Round, Sign, Rand, RandomUuid, Left, Right, Trim, LTrim, RTrim, Replace,
        Split, Substring, IsEmpty, Range, Reverse, Id, Timestamp, Point, Distance, ValueType,
    ];
    let between = [Measure::All, Measure::Months, Measure::Days, Measure::Seconds].map(Between);
    Some(match name {
        "btrim" => Trim,
        "point.distance" => Distance,
        "point.withinbbox" => WithinBBox,
        "datetime.fromepoch" => FromEpoch,
        "datetime.fromepochmillis" => FromEpochMillis,
        "duration" => Temporal(TemporalKind::Duration),
        _ => temporal(name).or_else(|| {
            let mut known = reals.map(Real).into_iter().chain(others).chain(between);
            known.find(|function| function.name().eq_ignore_ascii_case(name))
        })?,
    })
}

fn temporal(name: &str) -> Option<PlainFunction> {
    let (kind, member) = name.split_once('.').unwrap_or((name, ""));
    let kind = match kind {
        "date" => TemporalKind::Date,
        "localtime" => TemporalKind::LocalTime,
        "time" => TemporalKind::Time,
        "localdatetime" => TemporalKind::LocalDateTime,
        "datetime" => TemporalKind::DateTime,
        _ => return None,
    };
    Some(match member {
        "" => PlainFunction::Temporal(kind),
        "statement" | "transaction" => PlainFunction::Now(kind),
        "realtime" => PlainFunction::RealTime(kind),
        "truncate" => PlainFunction::Truncate(kind),
        _ => return None,
    })
}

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
        Now(_) | RealTime(_) => (&[&[String, Map]], 1, Any),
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

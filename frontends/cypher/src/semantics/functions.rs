//! The functions that a query can call, by name.

use triskel_ir::Rules::PropertyGraph;
use triskel_ir::{
    AggregateFunction, Function, Measure, PlainFunction, RealFunction, TemporalKind, ValueType,
    meant,
};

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

const fn plain(function: PlainFunction) -> Callee {
    Callee::Function(Function::Plain(function))
}

const FUNCTIONS: &[(&str, Callee)] = {
    use Callee::{Aggregate, Coalesce, Constant, Element, Exists, NullIf, Tail};
    use {AggregateFunction as A, Function as F, PlainFunction as P, RealFunction as R};
    &[
        ("count", Aggregate(A::Count)),
        ("sum", Aggregate(A::Sum)),
        ("avg", Aggregate(A::Average)),
        ("min", Aggregate(A::Min)),
        ("max", Aggregate(A::Max)),
        ("collect", Aggregate(A::Collect)),
        ("stDev", Aggregate(A::SampleDeviation)),
        ("stDevP", Aggregate(A::PopulationDeviation)),
        ("percentileCont", Aggregate(A::InterpolatedPercentile)),
        ("percentileDisc", Aggregate(A::NearestPercentile)),
        ("coalesce", Coalesce),
        ("exists", Exists),
        ("nullIf", NullIf),
        ("head", Element(0)),
        ("last", Element(-1)),
        ("tail", Tail),
        ("e", Constant(std::f64::consts::E)),
        ("pi", Constant(std::f64::consts::PI)),
        ("abs", Callee::Function(F::Abs(PropertyGraph))),
        ("size", Callee::Function(F::Size(PropertyGraph))),
        ("char_length", plain(P::CharLength)),
        ("character_length", plain(P::CharLength)),
        ("toUpper", Callee::Function(F::Upper(PropertyGraph))),
        ("upper", Callee::Function(F::Upper(PropertyGraph))),
        ("toLower", Callee::Function(F::Lower(PropertyGraph))),
        ("lower", Callee::Function(F::Lower(PropertyGraph))),
        ("length", Callee::Function(F::PathLength)),
        ("nodes", Callee::Function(F::PathNodes)),
        ("relationships", Callee::Function(F::PathEdges)),
        ("labels", Callee::Function(F::Labels)),
        ("type", Callee::Function(F::Type)),
        ("startNode", Callee::Function(F::Source)),
        ("endNode", Callee::Function(F::Target)),
        ("properties", Callee::Function(F::Properties)),
        ("keys", Callee::Function(F::Keys)),
        ("elementId", Callee::Function(F::ElementId)),
        ("rdf.text", Callee::Function(F::TextInLanguage)),
        ("rdf.values", Callee::Function(F::ValuesOf)),
        ("acos", plain(P::Real(R::Acos))),
        ("asin", plain(P::Real(R::Asin))),
        ("atan", plain(P::Real(R::Atan))),
        ("ceil", plain(P::Real(R::Ceil))),
        ("cos", plain(P::Real(R::Cos))),
        ("cot", plain(P::Real(R::Cot))),
        ("degrees", plain(P::Real(R::Degrees))),
        ("exp", plain(P::Real(R::Exp))),
        ("floor", plain(P::Real(R::Floor))),
        ("haversin", plain(P::Real(R::Haversin))),
        ("log", plain(P::Real(R::Log))),
        ("log10", plain(P::Real(R::Log10))),
        ("radians", plain(P::Real(R::Radians))),
        ("sin", plain(P::Real(R::Sin))),
        ("sqrt", plain(P::Real(R::Sqrt))),
        ("tan", plain(P::Real(R::Tan))),
        ("atan2", plain(P::Atan2)),
        ("isNaN", plain(P::IsNaN)),
        ("round", plain(P::Round)),
        ("sign", plain(P::Sign)),
        ("rand", plain(P::Rand)),
        ("randomUUID", plain(P::RandomUuid)),
        ("left", plain(P::Left)),
        ("right", plain(P::Right)),
        ("trim", plain(P::Trim)),
        ("btrim", plain(P::Trim)),
        ("ltrim", plain(P::LTrim)),
        ("rtrim", plain(P::RTrim)),
        ("replace", plain(P::Replace)),
        ("split", plain(P::Split)),
        ("substring", plain(P::Substring)),
        ("isEmpty", plain(P::IsEmpty)),
        ("range", plain(P::Range)),
        ("reverse", plain(P::Reverse)),
        ("id", plain(P::Id)),
        ("timestamp", plain(P::Timestamp)),
        ("point", plain(P::Point)),
        ("distance", plain(P::Distance)),
        ("point.distance", plain(P::Distance)),
        ("point.withinBBox", plain(P::WithinBBox)),
        ("valueType", plain(P::ValueType)),
        ("datetime.fromEpoch", plain(P::FromEpoch)),
        ("datetime.fromEpochMillis", plain(P::FromEpochMillis)),
        ("duration", plain(P::Temporal(TemporalKind::Duration))),
        ("duration.between", plain(P::Between(Measure::All))),
        ("duration.inMonths", plain(P::Between(Measure::Months))),
        ("duration.inDays", plain(P::Between(Measure::Days))),
        ("duration.inSeconds", plain(P::Between(Measure::Seconds))),
    ]
};

/// Functions whose names are any of some starts, and then any of some endings.
struct Family<T: 'static> {
    starts: &'static [(&'static str, T)],
    endings: &'static [Ending<T>],
}

type Ending<T> = (&'static str, fn(T) -> Callee);

const CONVERSIONS: Family<ValueType> = Family {
    starts: &[
        ("toBoolean", ValueType::Boolean),
        ("toInteger", ValueType::Integer),
        ("toFloat", ValueType::Float),
        ("toString", ValueType::String),
    ],
    endings: &[
        ("", |to| plain(PlainFunction::Convert(to))),
        ("OrNull", |to| plain(PlainFunction::ConvertOrNull(to))),
        ("List", Callee::ConvertEach),
    ],
};

const TIMES: Family<TemporalKind> = Family {
    starts: &[
        ("date", TemporalKind::Date),
        ("localtime", TemporalKind::LocalTime),
        ("time", TemporalKind::Time),
        ("localdatetime", TemporalKind::LocalDateTime),
        ("datetime", TemporalKind::DateTime),
    ],
    endings: &[
        ("", |kind| plain(PlainFunction::Temporal(kind))),
        (".statement", |kind| plain(PlainFunction::Now(kind))),
        (".transaction", |kind| plain(PlainFunction::TransactionTime(kind))),
        (".realtime", |kind| plain(PlainFunction::RealTime(kind))),
        (".truncate", |kind| plain(PlainFunction::Truncate(kind))),
    ],
};

/// Neo4j's functions that Triskel lacks, and the namespaces of its libraries.
const REFUSED: &[&str] = &["linenumber", "file", "normalize"];
const REFUSED_SPACES: &[&str] = &["apoc.", "gds.", "vector."];

/// What follows the start of a name, if it has that start.
fn after<'a>(name: &'a str, start: &str) -> Option<&'a str> {
    let (own, rest) = name.split_at_checked(start.len())?;
    own.eq_ignore_ascii_case(start).then_some(rest)
}

impl<T: Copy> Family<T> {
    fn find(&self, name: &str) -> Option<Callee> {
        self.starts.iter().find_map(|(start, choice)| {
            let rest = after(name, start)?;
            let (_, callee) = self.endings.iter().find(|end| end.0.eq_ignore_ascii_case(rest))?;
            Some(callee(*choice))
        })
    }

    fn names(&self) -> impl Iterator<Item = String> {
        self.starts
            .iter()
            .flat_map(|start| self.endings.iter().map(|end| [start.0, end.0].concat()))
    }
}

/// Names ignore case.
pub(crate) fn callee(name: &str) -> Option<Callee> {
    let is_refused = || {
        REFUSED.iter().any(|known| known.eq_ignore_ascii_case(name))
            || REFUSED_SPACES.iter().any(|space| after(name, space).is_some())
    };
    (FUNCTIONS.iter().find(|known| known.0.eq_ignore_ascii_case(name)).map(|known| known.1))
        .or_else(|| CONVERSIONS.find(name))
        .or_else(|| TIMES.find(name))
        .or_else(|| is_refused().then_some(Callee::Refused))
}

/// The function that an unknown one was probably meant to be, or was short for, as `toInt` is.
pub(crate) fn name_like(name: &str) -> Option<String> {
    let own = FUNCTIONS.iter().map(|known| known.0.to_owned());
    let names = Vec::from_iter(own.chain(CONVERSIONS.names()));
    let longer = names.iter().filter(|known| name.len() >= 5 && after(known, name).is_some());
    let longer = longer.min_by_key(|known| known.len()).cloned();
    meant(name, names.into_iter().chain(TIMES.names())).or(longer)
}

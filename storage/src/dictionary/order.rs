//! The order of typed literals whose ids say nothing of their values.
//!
//! Each lies on a *scale*, at a *place* that never falls as its value rises, whatever its spelling or
//! zone. Values that are nearly equal may share a place. The index `key-place-value` lists them so.
//!
//! ```text
//! literal                                        scale        place
//! "9007199254740993000"^^xsd:long                Integer      that number
//! "+1.50"^^xsd:decimal                           Real         the nearest double
//! "2024-05-01T12:00:00.000001+02:00"^^dateTime   Instant      nanoseconds since 1970
//! "POINT(-70.6 -33.4)"^^geo:wktLiteral           Geographic   its Z-order key
//! ```

use std::ops::{Range, RangeInclusive};

use triskel_ir::vocabulary::geo;
use triskel_ir::{Datatype, Numeral, Point, Temporal, TemporalKind, TermRef, Wkt, XsdTime};

use super::points::place_of_point;
use crate::ids::{Id, IdRange};
use crate::index::Row;

/// A kind of typed literal. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Whatever is on no other, NaN and what is ill-formed included. All of it is at one place.
    Other = 0,
    /// An integer of 64 bits.
    Integer = 1,
    /// Any other integer, a decimal or a double.
    Real = 2,
    /// An `xsd:float`.
    Float = 3,
    /// A date and a time in some zone.
    Instant = 4,
    /// A date and a time in none.
    LocalTime = 5,
    /// Any other date, month or year, at the instant when it starts. Languages differ on their order.
    Calendar = 6,
    /// A point on the earth. Points that are near each other tend to have near places.
    Geographic = 7,
    /// The same with a height, which its place leaves out.
    Geographic3d = 8,
    /// A point in a plane.
    Cartesian = 9,
    /// A point in space, whose place leaves out its z.
    Cartesian3d = 10,
    /// A geometry that [is not supported](Wkt::is_unsupported). All of them are at one place.
    Shape = 11,
}

impl Scale {
    /// Every scale, in the order of their numbers.
    pub const ALL: [Self; 12] = [
        Self::Other,
        Self::Integer,
        Self::Real,
        Self::Float,
        Self::Instant,
        Self::LocalTime,
        Self::Calendar,
        Self::Geographic,
        Self::Geographic3d,
        Self::Cartesian,
        Self::Cartesian3d,
        Self::Shape,
    ];

    /// Those whose places do not tell which literals may be equal.
    const UNORDERED: [Self; 3] = [Self::Other, Self::Calendar, Self::Shape];

    pub(super) fn of_point(point: &Point) -> Self {
        match (point.is_geographic(), point.coordinates().len()) {
            (true, 2) => Self::Geographic,
            (true, _) => Self::Geographic3d,
            (false, 2) => Self::Cartesian,
            (false, _) => Self::Cartesian3d,
        }
    }

    /// Whether every language sorts its literals as their places do.
    pub fn is_ordered(self) -> bool {
        matches!(self, Self::Integer | Self::Real | Self::Float | Self::Instant | Self::LocalTime)
    }

    pub(super) fn id(self) -> Id {
        Id::from_bits(self as u64)
    }
}

fn place_of_integer(integer: i128) -> Id {
    Id::from_bits(integer.saturating_add(1 << 63).clamp(0, IdRange::ALL.last.bits().into()) as u64)
}

fn place_of_real(real: f64) -> Id {
    let bits = (real + 0.0).to_bits();
    Id::from_bits(if bits >> 63 == 0 { bits | 1 << 63 } else { !bits })
}

/// Within about 146 years of 1970 each nanosecond has a place, and beyond that each millisecond.
fn place_of_instant(nanos: i128) -> Id {
    let near = nanos.clamp(-1 << 62, 1 << 62);
    place_of_integer(near + (nanos - near) / 1_000_000)
}

fn position(term: TermRef<'_>) -> Option<(Scale, Id)> {
    let TermRef::Typed { lexical, datatype } = term else { return None };
    if datatype == geo::WKT_LITERAL {
        let text = Wkt::parse(lexical);
        let point = text.point().map(|point| (Scale::of_point(&point), place_of_point(&point)));
        return point.or_else(|| text.is_unsupported().then_some((Scale::Shape, Id::NULL)));
    }
    if let Some(numeral) = Numeral::of(lexical, datatype) {
        let (scale, real) = match numeral {
            Numeral::Integer(Some(integer)) if i64::try_from(integer).is_ok() => {
                return Some((Scale::Integer, place_of_integer(integer)));
            }
            Numeral::Float => (Scale::Float, lexical.parse::<f32>().ok()?.into()),
            _ => (Scale::Real, lexical.parse::<f64>().ok()?),
        };
        return (!real.is_nan()).then(|| (scale, place_of_real(real)));
    }
    let XsdTime::Moment(moment) = XsdTime::parse(lexical, datatype)? else { return None };
    let scale = match moment.datatype {
        Datatype::DateTime => match Temporal::of(&term.into()).map(|time| time.kind()) {
            Some(TemporalKind::DateTime) => Scale::Instant,
            Some(_) => Scale::LocalTime,
            None => Scale::Calendar,
        },
        other if other.timeline() == Datatype::DateTime => Scale::Calendar,
        _ => return None,
    };
    Some((scale, place_of_instant(moment.instant())))
}

/// The row of `key-place-value` for a key and a literal's id, given the literal.
pub(crate) fn placed([key, id]: [Id; 2], term: Option<TermRef<'_>>) -> Row {
    let (scale, place) = term.and_then(position).unwrap_or((Scale::Other, Id::NULL));
    [key, scale.id(), place, id, Id::NULL]
}

/// Where some of the dictionary's terms lie in the order of values. Bounds may take in too much, and never
/// too little.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    /// The keys of strings, with or without a tag.
    pub(crate) text: Range<Vec<u8>>,
    /// The places on each scale.
    pub(super) places: [IdRange; Scale::ALL.len()],
}

const NOWHERE: IdRange = IdRange { first: IdRange::ALL.last, last: Id::NULL };
/// No text has this byte.
const AFTER_ALL: u8 = 0xFF;

impl Bounds {
    /// Those of every term.
    pub fn all() -> Self {
        Self { text: Vec::new()..vec![AFTER_ALL], places: [IdRange::ALL; _] }
    }

    fn on<const N: usize>(scales: [(Scale, Id, Id); N]) -> Self {
        let mut places = [NOWHERE; _];
        for (scale, first, last) in scales {
            places[scale as usize] = IdRange { first, last };
        }
        Self { text: Range::default(), places }
    }

    fn whole(has: impl Fn(Scale) -> bool) -> Self {
        let places = Scale::ALL.map(|scale| if has(scale) { IdRange::ALL } else { NOWHERE });
        Self { text: Range::default(), places }
    }

    /// Those of the typed literals that are neither points nor on an ordered scale.
    pub fn unordered() -> Self {
        Self::whole(|scale| Scale::UNORDERED.contains(&scale))
    }

    /// Those of a point, however it is spelled.
    pub fn at(point: &Point) -> Self {
        Self::on([(Scale::of_point(point), place_of_point(point), place_of_point(point))])
    }

    /// Those of the typed literals that are no points of the same reference system as one.
    pub fn apart(point: &Point) -> Self {
        Self::whole(|scale| scale != Scale::of_point(point))
    }

    /// Those of the geometries that are not supported.
    pub fn shapes() -> Self {
        Self::whole(|scale| scale == Scale::Shape)
    }

    /// Those of the numbers within a range. Integers are held to one of their own, which can be exact.
    pub fn numbers(reals: RangeInclusive<f64>, integers: RangeInclusive<i128>) -> Self {
        let ((low, high), (least, most)) = (reals.into_inner(), integers.into_inner());
        let [below, above] = [(low as f32).next_down(), (high as f32).next_up()].map(f64::from);
        Self::on([
            (Scale::Integer, place_of_integer(least), place_of_integer(most)),
            (Scale::Real, place_of_real(low), place_of_real(high)),
            (Scale::Float, place_of_real(below), place_of_real(above)),
        ])
    }

    /// Those of the dates and times within a range of nanoseconds since 1970, in their zones or without.
    pub fn times(nanos: RangeInclusive<i128>) -> Self {
        let within = |scale, margin: i128| {
            let [low, high] =
                [nanos.start().saturating_sub(margin), nanos.end().saturating_add(margin)];
            (scale, place_of_instant(low), place_of_instant(high))
        };
        let day = triskel_ir::calendar::DAY_NANOS;
        Self::on([
            within(Scale::Instant, 0),
            within(Scale::LocalTime, 0),
            within(Scale::Calendar, day),
        ])
    }

    /// Those of the strings from one text to another, and of the typed literals that may pass for strings.
    pub fn texts(low: Option<&str>, high: Option<&str>) -> Self {
        // A tag follows a zero, which a text may have too.
        let zero = |text: &str| text.find('\0').filter(|_| low != high).unwrap_or(text.len());
        let end = |text: &str| [&text.as_bytes()[..zero(text)], &[1]].concat();
        let text = low.unwrap_or_default().into()..high.map_or(vec![AFTER_ALL], end);
        Self { text, ..Self::unordered() }
    }

    /// The same for those that start with some text.
    pub fn starting_with(prefix: &str) -> Self {
        Self {
            text: prefix.into()..[prefix.as_bytes(), &[AFTER_ALL]].concat(),
            ..Self::whole(|scale| !scale.is_ordered())
        }
    }

    /// What is within both.
    pub fn intersection(&self, other: &Self) -> Self {
        let (a, b) = (&self.text, &other.text);
        Self {
            text: (&a.start).max(&b.start).clone()..(&a.end).min(&b.end).clone(),
            places: std::array::from_fn(|at| self.places[at].intersection(other.places[at])),
        }
    }

    /// The same without the [unordered](Bounds::unordered) literals.
    pub fn ordered(mut self) -> Self {
        Scale::UNORDERED.into_iter().for_each(|scale| self.places[scale as usize] = NOWHERE);
        self
    }
}

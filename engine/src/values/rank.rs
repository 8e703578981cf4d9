//! The total order of ORDER BY, MIN and MAX.
//!
//! Values are ordered by class first. Within a class the order extends that of `<`, and values that
//! are equal by value tie, so that a later sort key decides between them.

use std::cmp::Ordering;

use triskel_ir::{Datatype, Length, Point, Rules, Temporal, TemporalKind, Value, XsdTime};

use super::decimal::compare_numerals;
use super::literal::Meaning;
use super::number::Number;
use super::property_value::as_property_value;

/// A sort key. Compare only keys that were made under the same rules.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ranked {
    class: u8,
    key: Key,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Null,
    Anonymous(u64),
    Edge(u64),
    Name(String),
    Boolean(bool),
    Number(Magnitude),
    /// The timeline, and the place on it.
    Moment(Datatype, i128),
    /// The mean length, then the months.
    Duration(i128, i64),
    /// A temporal value under Cypher's rules.
    Temporal(TemporalKind, Box<(i128, [i64; 2], String)>),
    /// The reference system, then the coordinates.
    Point(Vec<Ranked>),
    /// The lexical form, a zero, and the tag or the datatype. So the dictionary sorts tagged strings.
    Text(String),
    Triple(Vec<Ranked>),
    List(Vec<Ranked>),
    Map(Vec<Ranked>),
    Path(Vec<Ranked>),
}

impl Ranked {
    pub fn new(value: &Value, rules: Rules) -> Self {
        if rules == Rules::PropertyGraph {
            let key = Key::new(&as_property_value(value), rules);
            Self { class: key.cypher_class(), key }
        } else {
            // SPARQL's order is that of the variants.
            Self { class: 0, key: Key::new(value, rules) }
        }
    }
}

/// Whether null comes before all other values.
pub(crate) fn sorts_nulls_first(rules: Rules) -> bool {
    Ranked::new(&Value::Null, rules) < Ranked::new(&Value::Integer(0), rules)
}

impl Key {
    fn new(value: &Value, rules: Rules) -> Self {
        let rank = |part: &Value| Ranked::new(part, rules);
        match value {
            Value::Anonymous(number) => Self::Anonymous(*number),
            Value::Edge(number) => Self::Edge(*number),
            Value::Iri(name) => Self::Name(name.clone()),
            Value::Node(node) => Self::Name(node.id.clone()),
            Value::Relationship(relationship) => Self::Name(relationship.id.clone()),
            Value::Triple(parts) => Self::Triple(parts.iter().map(rank).collect()),
            Value::List(items) => Self::List(items.iter().map(rank).collect()),
            Value::Map(entries) => {
                let size = Value::Integer(entries.len() as i64);
                let keys = entries.keys().map(|key| rank(&key.as_str().into()));
                let values = entries.values().map(rank);
                Self::Map([rank(&size)].into_iter().chain(keys).chain(values).collect())
            }
            Value::Path(path) => {
                let steps = path.steps.iter().flat_map(|step| [&step.edge, &step.end]);
                Self::Path([&path.start].into_iter().chain(steps).map(rank).collect())
            }
            _ if rules == Rules::PropertyGraph
                && let Some(temporal) = Temporal::of(value) =>
            {
                let (position, ties, zone) = temporal.sort_key();
                Self::Temporal(temporal.kind(), Box::new((position, ties, zone.to_owned())))
            }
            _ if rules == Rules::PropertyGraph
                && let Some(point) = Point::of(value) =>
            {
                let numbers =
                    [point.srid().into()].into_iter().chain(point.coordinates().iter().copied());
                Self::Point(numbers.map(|number| rank(&Value::Float(number))).collect())
            }
            other => match Meaning::of(other) {
                None => Self::Null,
                Some(Meaning::Boolean(boolean)) => Self::Boolean(boolean),
                Some(Meaning::Number(number)) => Self::Number(Magnitude::new(number)),
                Some(Meaning::Temporal(XsdTime::Moment(moment))) => {
                    Self::Moment(moment.datatype.timeline(), moment.instant())
                }
                Some(Meaning::Temporal(XsdTime::Duration(duration))) => {
                    Self::Duration(Length::from(duration).mean_nanos(), duration.months)
                }
                Some(Meaning::String(text)) => Self::Text([text, "\0"].concat()),
                Some(
                    Meaning::Tagged { text, tag: qualifier }
                    | Meaning::Unknown { lexical: text, datatype: qualifier },
                ) => Self::Text([text, "\0", qualifier].concat()),
            },
        }
    }

    /// The place of the key's kind in openCypher's orderability.
    fn cypher_class(&self) -> u8 {
        match self {
            Self::Map(_) => 0,
            Self::Anonymous(_) | Self::Name(_) => 1,
            Self::Edge(_) | Self::Triple(_) => 2,
            Self::List(_) => 3,
            Self::Path(_) => 4,
            Self::Point(_) => 5,
            Self::Temporal(..) | Self::Moment(..) | Self::Duration(..) => 6,
            Self::Text(..) => 7,
            Self::Boolean(_) => 8,
            Self::Number(_) => 9,
            Self::Null => 10,
        }
    }
}

/// A number's place on the line, with NaN last. Promotion rounds, and so is not transitive: here
/// the rounded values are compared first, and their ties are broken exactly.
#[derive(Clone, Debug)]
struct Magnitude {
    rounded: f64,
    /// The number itself, if rounding may have changed it.
    numeral: Option<Box<str>>,
}

impl Magnitude {
    fn new(number: Number) -> Self {
        let is_exact = match number {
            Number::Integer(integer) => integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS,
            Number::Float(_) | Number::Double(_) => true,
            Number::Decimal(_) | Number::Long(_) => false,
        };
        Self { rounded: number.to_f64(), numeral: (!is_exact).then(|| number.numeral().into()) }
    }

    /// The order against a number that is exactly this one's rounded value.
    fn against_rounded(&self) -> Ordering {
        match &self.numeral {
            None => Ordering::Equal,
            Some(_) if self.rounded.is_infinite() => 0.0f64.total_cmp(&self.rounded),
            Some(numeral) => compare_numerals(numeral, &Number::Double(self.rounded).numeral()),
        }
    }
}

impl Ord for Magnitude {
    fn cmp(&self, other: &Self) -> Ordering {
        let Some(rounded) = self.rounded.partial_cmp(&other.rounded) else {
            return self.rounded.is_nan().cmp(&other.rounded.is_nan());
        };
        rounded.then_with(|| match (&self.numeral, &other.numeral) {
            (Some(a), Some(b)) => compare_numerals(a, b),
            _ => self.against_rounded().cmp(&other.against_rounded()),
        })
    }
}

impl PartialOrd for Magnitude {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Magnitude {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Magnitude {}

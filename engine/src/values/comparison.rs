//! Comparison by value, and values as conditions, under each of the three rules.

use std::cmp::Ordering;

use triskel_ir::calendar::SECOND;
use triskel_ir::{Comparison, Datatype, Rules, Temporal, TemporalKind, Value, XsdTime};

use super::TypeError;
use super::literal::Meaning;
use super::property_value::{as_property_value, value_key};

/// How two values lie to each other.
enum Order {
    Known(Ordering),
    /// One is NaN, so each of `<`, `<=`, `>` and `>=` is false.
    Unordered,
    /// They cannot be compared, so each of those is null.
    Incomparable,
}

/// `a op b`, where `None` is null.
pub fn compare(op: Comparison, rules: Rules, a: &Value, b: &Value) -> Option<bool> {
    let result = match (a, b) {
        (Value::Null, _) | (_, Value::Null) => None,
        (Value::Integer(a), Value::Integer(b)) => Some(holds(op, a.cmp(b))),
        (Value::String(a), Value::String(b)) => Some(holds(op, a.cmp(b))),
        _ if op == Comparison::Equal => equal(rules, a, b),
        _ if op == Comparison::NotEqual => equal(rules, a, b).map(|equal| !equal),
        _ => match order(rules, a, b) {
            Order::Known(ordering) => Some(holds(op, ordering)),
            Order::Unordered => Some(false),
            Order::Incomparable => None,
        },
    };
    result.or((rules == Rules::DomainGraph).then_some(false))
}

/// A value as a condition. Under [`Rules::DomainGraph`] it is never null.
pub fn truth(rules: Rules, value: &Value) -> Result<Option<bool>, TypeError> {
    match (rules, Meaning::of(value)) {
        (_, Some(Meaning::Boolean(boolean))) => Ok(Some(boolean)),
        (Rules::DomainGraph, _) => Ok(Some(false)),
        (Rules::Rdf, Some(Meaning::Number(number))) => Ok(Some(number.is_true())),
        (Rules::Rdf, Some(Meaning::String(text))) => Ok(Some(!text.is_empty())),
        (Rules::PropertyGraph, _) if !value.is_null() => {
            Err(TypeError::operands("a condition", [value]))
        }
        _ => Ok(None),
    }
}

/// Whether an element equals the item under [`Rules::PropertyGraph`], in three-valued logic.
pub fn is_among(item: &Value, elements: &[Value]) -> Option<bool> {
    let elements = elements.iter().flat_map(alternatives);
    all(elements.map(|element| property_equal(item, element).map(|same| !same)))
        .map(|absent| !absent)
}

/// What an element of a list counts as to `IN`: itself, and each of its values if it has several.
pub fn alternatives(element: &Value) -> impl Iterator<Item = &Value> {
    let values = if let Value::Multi(multi) = element { &multi.list[..] } else { &[] };
    values.iter().chain([element])
}

/// Whether a comparison is true of two things in some order.
#[inline]
pub fn holds(op: Comparison, ordering: Ordering) -> bool {
    match op {
        Comparison::Equal => ordering.is_eq(),
        Comparison::NotEqual => ordering.is_ne(),
        Comparison::Less => ordering.is_lt(),
        Comparison::LessOrEqual => ordering.is_le(),
        Comparison::Greater => ordering.is_gt(),
        Comparison::GreaterOrEqual => ordering.is_ge(),
    }
}

/// Three-valued conjunction.
fn all(operands: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for operand in operands {
        match operand {
            Some(false) => return Some(false),
            Some(true) => {}
            None => result = None,
        }
    }
    result
}

fn equal(rules: Rules, a: &Value, b: &Value) -> Option<bool> {
    match rules {
        Rules::Rdf => rdf_equal(a, b),
        Rules::PropertyGraph => property_equal(a, b),
        Rules::DomainGraph => Some(match (Meaning::of(a), Meaning::of(b)) {
            (Some(Meaning::Number(a)), Some(Meaning::Number(b))) => {
                a.order(&b) == Some(Ordering::Equal)
            }
            (Some(Meaning::Temporal(a)), Some(Meaning::Temporal(b))) => a.equals(&b),
            _ => a == b,
        }),
    }
}

/// SPARQL's `=`. Two spellings in an unknown datatype may yet be one value, so that is an error.
fn rdf_equal(a: &Value, b: &Value) -> Option<bool> {
    if let (Value::Triple(a), Value::Triple(b)) = (a, b) {
        return all(a.iter().zip(b.iter()).map(|(a, b)| rdf_equal(a, b)));
    }
    match Meaning::of(a).zip(Meaning::of(b)) {
        Some((Meaning::Boolean(a), Meaning::Boolean(b))) => Some(a == b),
        Some((Meaning::Number(a), Meaning::Number(b))) => {
            Some(a.order(&b) == Some(Ordering::Equal))
        }
        Some((Meaning::Temporal(a), Meaning::Temporal(b))) => {
            (!may_be_one_day(&a, &b)).then(|| a.equals(&b))
        }
        Some((Meaning::Tagged { .. }, _) | (_, Meaning::Tagged { .. })) => Some(a == b),
        Some((Meaning::Unknown { .. }, _) | (_, Meaning::Unknown { .. })) if a != b => None,
        _ => Some(a == b),
    }
}

/// Whether two dates differ by no more than the zone that one of them lacks could make up. The W3C's
/// tests ask that they be neither equal nor unequal.
fn may_be_one_day(a: &XsdTime, b: &XsdTime) -> bool {
    let (XsdTime::Moment(a), XsdTime::Moment(b)) = (a, b) else { return false };
    [a.datatype, b.datatype] == [Datatype::Date; 2]
        && a.offset.is_some() != b.offset.is_some()
        && (a.instant() - b.instant()).abs() <= i128::from(14 * 3600 * SECOND)
}

/// Cypher's `=`.
fn property_equal(a: &Value, b: &Value) -> Option<bool> {
    match (&*as_property_value(a), &*as_property_value(b)) {
        (Value::Null, _) | (_, Value::Null) => None,
        (Value::List(a), Value::List(b)) if a.len() == b.len() => {
            all(a.iter().zip(b).map(|(a, b)| property_equal(a, b)))
        }
        (Value::Map(a), Value::Map(b)) if a.keys().eq(b.keys()) => {
            all(a.values().zip(b.values()).map(|(a, b)| property_equal(a, b)))
        }
        (Value::Path(a), Value::Path(b)) => {
            let edges = |path| super::paths::edges(path);
            Some(a.start == b.start && edges(a).eq(edges(b)))
        }
        (a @ Value::Literal(_), b @ Value::Literal(_)) => {
            Some(a == b || value_key(a.clone()) == value_key(b.clone()))
        }
        (a @ (Value::Integer(_) | Value::Float(_)), b) => {
            Some(matches!(property_order(a, b), Order::Known(Ordering::Equal)))
        }
        (a, b) => Some(a == b),
    }
}

fn order(rules: Rules, a: &Value, b: &Value) -> Order {
    let by_name = rules == Rules::DomainGraph;
    match (a, b) {
        _ if rules == Rules::PropertyGraph => property_order(a, b),
        (Value::Iri(a), Value::Iri(b)) if by_name => Order::Known(a.cmp(b)),
        (Value::Anonymous(a), Value::Anonymous(b)) | (Value::Edge(a), Value::Edge(b))
            if by_name =>
        {
            Order::Known(a.cmp(b))
        }
        _ => match Meaning::of(a).zip(Meaning::of(b)) {
            Some((Meaning::Boolean(a), Meaning::Boolean(b))) => Order::Known(a.cmp(&b)),
            Some((Meaning::Number(a), Meaning::Number(b))) => {
                a.order(&b).map_or(Order::Unordered, Order::Known)
            }
            Some((Meaning::Temporal(a), Meaning::Temporal(b))) => {
                a.order(&b).map_or(Order::Incomparable, Order::Known)
            }
            Some((Meaning::Tagged { text: a, tag }, Meaning::Tagged { text: b, tag: other }))
                if by_name && tag == other =>
            {
                Order::Known(a.cmp(b))
            }
            _ => Order::Incomparable,
        },
    }
}

/// Cypher's comparability.
fn property_order(a: &Value, b: &Value) -> Order {
    let numeric = |ordering: Option<Ordering>| ordering.map_or(Order::Unordered, Order::Known);
    match (&*as_property_value(a), &*as_property_value(b)) {
        (Value::Boolean(a), Value::Boolean(b)) => Order::Known(a.cmp(b)),
        (Value::Integer(a), Value::Integer(b)) => Order::Known(a.cmp(b)),
        (Value::String(a), Value::String(b)) => Order::Known(a.cmp(b)),
        (Value::Float(a), Value::Float(b)) => numeric(a.partial_cmp(b)),
        (Value::Integer(a), Value::Float(b)) => numeric(exact_order(*a, *b)),
        (Value::Float(a), Value::Integer(b)) => numeric(exact_order(*b, *a).map(Ordering::reverse)),
        (Value::List(a), Value::List(b)) => {
            let difference = a.iter().zip(b).find(|(a, b)| property_equal(a, b) != Some(true));
            difference.map_or(Order::Known(a.len().cmp(&b.len())), |(a, b)| property_order(a, b))
        }
        (a, b) => Temporal::of(a)
            .zip(Temporal::of(b))
            .filter(|(a, b)| a.kind() == b.kind() && a.kind() != TemporalKind::Duration)
            .map_or(Order::Incomparable, |(a, b)| Order::Known(a.sort_key().cmp(&b.sort_key()))),
    }
}

/// The order of an integer and a float, with neither rounded.
fn exact_order(integer: i64, float: f64) -> Option<Ordering> {
    let rounded = (integer as f64).partial_cmp(&float)?;
    Some(rounded.then_with(|| i128::from(integer).cmp(&(float as i128))))
}

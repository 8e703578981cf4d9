//! Comparing, ordering and adding values under each language's rules.
//!
//! Every number is read as a double and every date as its text. That is exact for small numbers
//! with short binary fractions, and for dates with four-digit years and no zone.

use std::cmp::Ordering;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Comparison, Rules, Value};

use super::{Gap, Result};

/// The types of numbers, in order of promotion.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Numeric {
    Integer,
    Decimal,
    Double,
}

fn number(value: &Value) -> Option<(Numeric, f64)> {
    let literal = match value {
        Value::Integer(integer) => return Some((Numeric::Integer, *integer as f64)),
        Value::Float(float) => return Some((Numeric::Double, *float)),
        Value::Literal(literal) => literal,
        _ => return None,
    };
    let numeric = match literal.datatype()?.strip_prefix(xsd::NAMESPACE)? {
        "integer" | "int" => Numeric::Integer,
        "decimal" => Numeric::Decimal,
        "double" => Numeric::Double,
        _ => return None,
    };
    Some((numeric, literal.lexical().parse().ok()?))
}

pub(super) fn magnitude(value: &Value) -> Option<f64> {
    number(value).map(|number| number.1)
}

fn date(value: &Value) -> Option<&str> {
    match value {
        Value::Literal(literal) if literal.datatype() == Some(xsd::DATE) => Some(literal.lexical()),
        _ => None,
    }
}

/// A string's text and its tag, which is empty if it has none.
pub(super) fn text(value: &Value) -> Option<(&str, &str)> {
    match value {
        Value::String(text) => Some((text, "")),
        Value::Literal(literal) => Some((literal.lexical(), literal.tag()?)),
        _ => None,
    }
}

pub(super) fn is_literal(value: &Value) -> bool {
    use Value::{Boolean, Float, Integer, Literal, String};
    matches!(value, Boolean(_) | Integer(_) | Float(_) | String(_) | Literal(_))
}

/// Whether a literal's datatype has no known meaning.
fn is_opaque(value: &Value) -> bool {
    matches!(value, Value::Literal(_))
        && text(value).is_none()
        && number(value).is_none()
        && date(value).is_none()
}

/// The nearest value that Cypher has.
pub(super) fn plain(value: &Value) -> Value {
    match (value, number(value)) {
        (Value::Literal(_), Some((Numeric::Integer, number))) => Value::Integer(number as i64),
        (Value::Literal(_), Some((_, number))) => Value::Float(number),
        (Value::Literal(literal), _) if date(value).is_none() => literal.lexical().into(),
        (Value::List(items), _) => Value::List(items.iter().map(plain).collect()),
        _ => value.clone(),
    }
}

/// One term for all that Cypher's DISTINCT takes for the same.
pub(super) fn by_value(value: &Value) -> Value {
    match plain(value) {
        Value::Float(float) if float.fract() == 0.0 => Value::Integer(float as i64),
        Value::List(items) => Value::List(items.iter().map(by_value).collect()),
        other => other,
    }
}

/// Three-valued conjunction.
pub(super) fn all(operands: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let operands = Vec::from_iter(operands);
    if operands.contains(&Some(false)) {
        Some(false)
    } else {
        (!operands.contains(&None)).then_some(true)
    }
}

fn equal(rules: Rules, a: &Value, b: &Value) -> Option<bool> {
    let pairwise = |a: &[Value], b: &[Value]| all(a.iter().zip(b).map(|(a, b)| equal(rules, a, b)));
    let is_tagged = |value| text(value).is_some_and(|(_, tag)| !tag.is_empty());
    match (rules, a, b) {
        (_, Value::Null, _) | (_, _, Value::Null) => None,
        _ if let Some((a, b)) = magnitude(a).zip(magnitude(b)) => Some(a == b),
        (Rules::PropertyGraph, Value::List(a), Value::List(b)) if a.len() == b.len() => {
            pairwise(a, b)
        }
        (Rules::Rdf, Value::Triple(a), Value::Triple(b)) => pairwise(&a[..], &b[..]),
        (Rules::Rdf, ..) if a != b && (is_opaque(a) || is_opaque(b)) => {
            (!is_literal(a) || !is_literal(b) || is_tagged(a) || is_tagged(b)).then_some(false)
        }
        _ => Some(a == b),
    }
}

/// The order that `<` tests, if the two can be compared. NaN can, and has no order.
fn order(rules: Rules, a: &Value, b: &Value) -> Option<Option<Ordering>> {
    Some(Some(match (rules, a, b) {
        _ if let Some((a, b)) = magnitude(a).zip(magnitude(b)) => return Some(a.partial_cmp(&b)),
        _ if let Some((a, b)) = date(a).zip(date(b)) => a.cmp(b),
        (_, Value::Boolean(a), Value::Boolean(b)) => a.cmp(b),
        (_, Value::String(a), Value::String(b))
        | (Rules::DomainGraph, Value::Iri(a), Value::Iri(b)) => a.cmp(b),
        (Rules::DomainGraph, Value::Anonymous(a), Value::Anonymous(b))
        | (Rules::DomainGraph, Value::Edge(a), Value::Edge(b)) => a.cmp(b),
        (Rules::DomainGraph, ..) => {
            let (a, b) = text(a).zip(text(b)).filter(|(a, b)| a.1 == b.1)?;
            a.0.cmp(b.0)
        }
        (Rules::PropertyGraph, Value::List(a), Value::List(b)) => {
            match a.iter().zip(b).find(|(a, b)| equal(rules, a, b) != Some(true)) {
                Some((a, b)) => return order(rules, a, b),
                None => a.len().cmp(&b.len()),
            }
        }
        _ => return None,
    }))
}

/// `a op b`, where `None` is null.
pub(super) fn compare(op: Comparison, rules: Rules, a: &Value, b: &Value) -> Option<bool> {
    let [a, b] = &[a, b].map(|v| if rules == Rules::PropertyGraph { plain(v) } else { v.clone() });
    let ordered = |test: fn(Ordering) -> bool| Some(order(rules, a, b)?.is_some_and(test));
    let result = match op {
        Comparison::Equal => equal(rules, a, b),
        Comparison::NotEqual => equal(rules, a, b).map(|equal| !equal),
        Comparison::Less => ordered(Ordering::is_lt),
        Comparison::LessOrEqual => ordered(Ordering::is_le),
        Comparison::Greater => ordered(Ordering::is_gt),
        Comparison::GreaterOrEqual => ordered(Ordering::is_ge),
    };
    if rules == Rules::DomainGraph { Some(result == Some(true)) } else { result }
}

/// The place of a value's kind in SPARQL's order, and in Cypher's.
fn kind(value: &Value) -> [u8; 2] {
    match value {
        Value::Null => [0, 10],
        Value::Anonymous(_) => [1, 0],
        Value::Edge(_) => [2, 2],
        Value::Iri(_) => [3, 1],
        Value::Boolean(_) => [4, 8],
        _ if number(value).is_some() => [5, 9],
        _ if date(value).is_some() => [6, 6],
        Value::Triple(_) => [8, 3],
        Value::List(_) => [9, 4],
        Value::Path(_) => [10, 5],
        _ => [7, 7],
    }
}

/// The total order of ORDER BY.
pub(super) fn sort_order(rules: Rules, a: &Value, b: &Value) -> Ordering {
    let is_cypher = rules == Rules::PropertyGraph;
    let [a, b] = &[a, b].map(|value| if is_cypher { plain(value) } else { value.clone() });
    let parts = |value: &Value| match value {
        Value::List(items) => items.clone(),
        Value::Triple(parts) => parts.to_vec(),
        Value::Path(path) => {
            let steps = path.steps.iter().flat_map(|step| [&step.edge, &step.end]);
            std::iter::once(&path.start).chain(steps).cloned().collect()
        }
        _ => Vec::new(),
    };
    let spelling = |value: &Value| match value {
        Value::String(text) => [text.clone(), String::new()],
        Value::Literal(literal) => {
            [literal.lexical(), literal.tag().or(literal.datatype()).unwrap_or("")].map(Into::into)
        }
        _ => Default::default(),
    };
    let is_nan = |value| magnitude(value).is_some_and(f64::is_nan);
    let by_kind = kind(a)[usize::from(is_cypher)].cmp(&kind(b)[usize::from(is_cypher)]);
    by_kind.then_with(|| match order(Rules::DomainGraph, a, b) {
        Some(order) => order.unwrap_or(is_nan(a).cmp(&is_nan(b))),
        None if is_literal(a) => spelling(a).cmp(&spelling(b)),
        None => {
            let (a, b) = (parts(a), parts(b));
            let orders = a.iter().zip(&b).map(|(a, b)| sort_order(rules, a, b));
            orders.fold(Ordering::Equal, Ordering::then).then(a.len().cmp(&b.len()))
        }
    })
}

/// A computed number as a term, unless reading it as a double may have rounded it.
fn term(numeric: Numeric, number: f64) -> Result<Value> {
    Ok(match numeric {
        _ if number.abs() > 1e9 => return Err(Gap::Undetermined),
        Numeric::Integer => Value::Integer(number as i64),
        Numeric::Decimal if (number * 1024.0).fract() != 0.0 => return Err(Gap::Undetermined),
        Numeric::Decimal => Value::typed(&number.to_string(), xsd::DECIMAL),
        Numeric::Double => Value::Float(number),
    })
}

/// The sum of some values, unless one is no number.
fn total(rules: Rules, values: &[Value]) -> Result<Option<(Numeric, f64)>> {
    let is_cypher = rules == Rules::PropertyGraph;
    let total = values.iter().try_fold((Numeric::Integer, 0.0), |total, value| {
        let next = if is_cypher { number(&plain(value)) } else { number(value) }?;
        Some((total.0.max(next.0), total.1 + next.1))
    });
    match total {
        None if is_cypher => Err(Gap::Unsupported("a sum of what is no number".to_owned())),
        total => Ok(total),
    }
}

pub(super) fn sum(rules: Rules, values: &[Value]) -> Result<Value> {
    total(rules, values)?.map_or(Ok(Value::Null), |(numeric, sum)| term(numeric, sum))
}

pub(super) fn mean(rules: Rules, values: &[Value]) -> Result<Value> {
    let least = if rules == Rules::PropertyGraph { Numeric::Double } else { Numeric::Decimal };
    match total(rules, values)? {
        _ if values.is_empty() && rules == Rules::Rdf => Ok(Value::Integer(0)),
        Some((numeric, sum)) if !values.is_empty() => {
            term(numeric.max(least), sum / values.len() as f64)
        }
        _ => Ok(Value::Null),
    }
}

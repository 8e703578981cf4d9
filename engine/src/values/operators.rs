//! The operators, on values.
//!
//! This is also the last resort for those that read the graph: given an operand that is no object,
//! they give null for null and otherwise a [`TypeError`].

use std::collections::BTreeMap;

use triskel_ir::{Operator, Rules, Value, ValueType};

use super::arithmetic::{self, Sign};
use super::comparison::{compare, is_among, truth};
use super::property_value::as_property_value;
use super::strings::{self, Text};
use super::{TypeError, paths};

pub(crate) fn apply(operator: Operator, args: &[Value]) -> Result<Value, TypeError> {
    use Operator::*;
    Ok(match (operator, args) {
        (Compare(op, rules), [a, b]) => or_null(compare(op, rules, a, b)),
        (Truth(rules), [a]) => or_null(truth(rules, a)?),
        (IsBound, [a]) => Value::Boolean(!a.is_null()),
        (InList, [item, Value::List(items)]) => or_null(is_among(item, items)),
        (InList, [item, _]) => or_null(is_among(item, &args[1..])),
        (List, _) => Value::List(args.to_vec()),
        (Map, _) => map(args)?,
        _ if args.iter().any(Value::is_null) => Value::Null,
        (Arithmetic(op, rules), [a, b]) => arithmetic::binary(op, rules, a, b)?,
        (Negate(rules), [a]) => arithmetic::unary(Sign::Negate, rules, a)?,
        (DistinctEdges, _) => paths::are_disjoint(args)?.into(),
        _ => on_present(operator, args).ok_or_else(|| TypeError::operands(name(operator), args))?,
    })
}

/// A value, or null.
pub fn or_null(result: Option<impl Into<Value>>) -> Value {
    result.map_or(Value::Null, Into::into)
}

/// The result for operands that are not null, if they fit.
fn on_present(operator: Operator, args: &[Value]) -> Option<Value> {
    use Operator::*;
    let integer =
        |value| if let Value::Integer(at) = *as_property_value(value) { Some(at) } else { None };
    let text = |value| Text::simple(value, Rules::PropertyGraph);
    let from_start = |at: i64, items: &[Value]| if at < 0 { at + items.len() as i64 } else { at };
    Some(match (operator, args) {
        (SameTerm, [a, b]) => (a == b).into(),
        (Xor, [Value::Boolean(a), Value::Boolean(b)]) => (a != b).into(),
        (HasType(of_type), [a]) => of_type.includes(ValueType::of(&as_property_value(a))).into(),
        (Triple, [s, p @ Value::Iri(_), o]) => Value::Triple(Box::new([s, p, o].map(Value::clone))),
        (Triple, _) => Value::Null,
        (StartsWith(rules), [a, b]) => {
            or_null(strings::search(rules, a, b, |a, b| a.starts_with(b)))
        }
        (EndsWith(rules), [a, b]) => or_null(strings::search(rules, a, b, |a, b| a.ends_with(b))),
        (Contains(rules), [a, b]) => or_null(strings::search(rules, a, b, |a, b| a.contains(b))),
        (Concatenate, [Value::List(a), Value::List(b)]) => [&a[..], b].concat().into(),
        (Concatenate, [a, b]) => [text(a)?, text(b)?].concat().into(),
        (Overlay, [Value::Map(a), Value::Map(b)]) => {
            Value::Map(a.clone().into_iter().chain(b.clone()).collect())
        }
        (Name, [Value::Map(map)]) => or_null(map.get("~id").cloned()),
        (Subscript, [Value::Map(map), key]) => or_null(map.get(text(key)?).cloned()),
        (Subscript, [Value::List(items), at]) => {
            let at = usize::try_from(from_start(integer(at)?, items));
            or_null(at.ok().and_then(|at| items.get(at)).cloned())
        }
        (Slice, [Value::List(items), from, to]) => {
            let place = |at| from_start(at, items).clamp(0, items.len() as i64) as usize;
            items
                .get(place(integer(from)?)..place(integer(to)?))
                .unwrap_or_default()
                .to_vec()
                .into()
        }
        _ => return None,
    })
}

fn map(args: &[Value]) -> Result<Value, TypeError> {
    let mut entries = BTreeMap::new();
    for [key, value] in args.as_chunks().0 {
        let text = Text::simple(key, Rules::PropertyGraph);
        let text = text.ok_or_else(|| TypeError::operands("a map's key", [key]))?;
        entries.insert(text.to_owned(), value.clone());
    }
    Ok(Value::Map(entries))
}

/// What an error message calls an operator.
fn name(operator: Operator) -> &'static str {
    match operator {
        Operator::Xor => "XOR",
        Operator::Subscript => "a subscript",
        Operator::Slice => "a slice",
        Operator::Concatenate => "the operator ||",
        Operator::HasLabel => "a label test",
        Operator::Name => "the key `~id`",
        _ => "this operator",
    }
}

//! The functions of the property graph view that need no store.
//!
//! Their arguments arrive as plain values. Each group of functions gives `None` for arguments whose
//! types do not fit, and [`call`] words that error for all of them.

mod conversion;
mod lists;
mod numbers;
mod spatial;
pub(crate) mod statistics;
pub(crate) mod temporal;
mod text;

pub(crate) use conversion::float_text;
pub(crate) use lists::Range;
use triskel_ir::{ErrorCode, PlainFunction, Point, Temporal, Value};

use crate::error::{Error, Result};
use crate::options::Clocks;
use crate::runtime::{Budget, Watch};
use crate::values::kind;

/// Calls a function.
pub(crate) fn call(
    function: PlainFunction,
    args: &[Value],
    clocks: Clocks,
    budget: &Budget,
    watch: &Watch,
) -> Result<Value> {
    use PlainFunction::*;
    let result = match (function, args) {
        (ValueType, [value]) => Some(conversion::type_name(value).into()),
        (MergeKey, [Value::Null, Value::String(key)]) => {
            let message = format!("cannot merge on `{key}`, whose value is null");
            return Err(Error::Classified(
                ErrorCode::new("SemanticError", "MergeReadOwnWrites"),
                message,
            ));
        }
        // These fail on a null position or length.
        (Left | Right | Substring, [Value::String(_), ..]) => {
            text::call(function, args, budget, watch)?
        }
        _ if args.iter().any(Value::is_null) => Some(Value::Null),
        (MergeKey, [value, _]) | (AsName, [value]) => Some(value.clone()),
        (HasType(of_type), [value]) => {
            Some(of_type.includes(triskel_ir::ValueType::of(value)).into())
        }
        (Convert(to), [value]) => conversion::convert(value, to)?,
        (ConvertOrNull(to), [value]) => {
            Some(conversion::convert(value, to).ok().flatten().unwrap_or_default())
        }
        (Real(_) | Atan2 | IsNaN | Round | Sign | Rand, _) => numbers::call(function, args)?,
        (Concatenate | IsEmpty | Range | Reverse | Slice | Overlay, _) => {
            lists::call(function, args, budget)?
        }
        (Point | Distance | WithinBBox, _) => spatial::call(function, args)?,
        (RandomUuid | CharLength | Left | Right | Trim | LTrim | RTrim, _)
        | (Replace | Split | Substring, _) => text::call(function, args, budget, watch)?,
        _ => temporal::call(function, args, clocks)?,
    };
    result.ok_or_else(|| unfit(function, args))
}

/// The error for arguments whose types a function does not take.
pub(crate) fn unfit(function: PlainFunction, args: &[Value]) -> Error {
    let kinds: Vec<&str> = args.iter().map(kind).collect();
    let message = format!("{}() cannot take {}", function.name(), kinds.join(" and "));
    Error::Classified(ErrorCode::ARGUMENT, message)
}

/// The error for an argument of the right type that has no meaning.
fn meaningless(message: impl Into<String>) -> Error {
    Error::Classified(ErrorCode::MEANINGLESS, message.into())
}

/// A number as a float.
fn float(value: &Value) -> Option<f64> {
    match value {
        Value::Integer(integer) => Some(*integer as f64),
        Value::Float(float) => Some(*float),
        _ => None,
    }
}

/// `value.key`, of a value that is no map and no object.
pub(crate) fn field(value: &Value, key: &str) -> Result<Value> {
    let found = match (Temporal::of(value), Point::of(value)) {
        (Some(temporal), _) => temporal::field(&temporal, key),
        (_, Some(point)) => spatial::field(&point, key),
        _ => None,
    };
    found.ok_or_else(|| Error::Type(format!("{} has no property `{key}`", kind(value))))
}

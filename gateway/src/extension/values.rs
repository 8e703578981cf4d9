//! The values that cross to a program's code and back, which are held to its signature.

use triskel_engine::kernel::{Context, FAILURE_OF_PROGRAM, check_nesting, node_iri, present};
use triskel_engine::values::{kind, property_value};
use triskel_engine::{Error, Result};
use triskel_ir::{ErrorCode, Signature, Value, ValueType};

/// A value as one of a declared type, if it is one.
fn fitted(value: Value, declared: ValueType) -> Result<Value, &'static str> {
    match value {
        Value::Integer(integer) if declared == ValueType::Float => Ok(Value::Float(integer as f64)),
        _ if value.is_null() || declared.includes(ValueType::of(&value)) => Ok(value),
        _ => Err(kind(&value)),
    }
}

/// A value with each node and relationship that was filled in as the object that it stands for.
pub(super) fn as_stored(value: Value, cx: &mut Context) -> Result<Value> {
    let numbered =
        |id: &str, start| id.strip_prefix(start).and_then(|number: &str| number.parse().ok());
    Ok(match value {
        Value::Node(node) => match numbered(&node.id, "_a") {
            Some(number) => Value::Anonymous(number),
            None => Value::Iri(node_iri(&node.id, cx)?),
        },
        Value::Relationship(edge) => numbered(&edge.id, "_e").map_or(Value::Null, Value::Edge),
        Value::List(items) => {
            Value::List(items.into_iter().map(|item| as_stored(item, cx)).collect::<Result<_>>()?)
        }
        Value::Map(mut entries) => {
            for value in entries.values_mut() {
                *value = as_stored(std::mem::take(value), cx)?;
            }
            Value::Map(entries)
        }
        Value::Path(mut path) => {
            let ends = path.steps.iter_mut().flat_map(|step| [&mut step.edge, &mut step.end]);
            for part in ends.chain([&mut path.start]) {
                *part = as_stored(std::mem::take(part), cx)?;
            }
            Value::Path(path)
        }
        other => other,
    })
}

pub(super) fn failure(message: String) -> Error {
    Error::Classified(ErrorCode::new(FAILURE_OF_PROGRAM, "ProcedureCallFailed"), message)
}

/// Some arguments with their nodes and relationships filled in, if they are of the declared types.
pub(super) fn arguments(
    signature: &Signature,
    args: impl IntoIterator<Item = Value>,
    cx: &mut Context,
) -> Result<Vec<Value>> {
    let argument = |(arg, (input, declared)): (Value, &(String, ValueType))| {
        fitted(present(arg, cx)?, *declared).map_err(|kind| {
            let (name, declared) = (signature.name(), declared.name());
            Error::Type(format!(
                "the input {input} of {name} is of type {declared}, and cannot take {kind}"
            ))
        })
    };
    args.into_iter().zip(signature.inputs()).map(argument).collect()
}

/// A function's result or an output of a procedure as the engine holds it, if it is of its type.
pub(super) fn result(
    signature: &Signature,
    output: Option<&(String, ValueType)>,
    value: Value,
    cx: &mut Context,
) -> Result<Value> {
    check_nesting(&value)?;
    let (value, declared) =
        (as_stored(value, cx)?, output.map_or(signature.result(), |output| output.1));
    // A term of no particular type stays what it is, with any language tag.
    let value = if declared == ValueType::Any { value } else { property_value(value) };
    fitted(value, declared).map_err(|kind| {
        failure(match output {
            Some((output, _)) => {
                format!("the procedure {} gave {kind} for its output {output}", signature.name())
            }
            None => format!("the function {} gave {kind} for its result", signature.name()),
        })
    })
}

/// A procedure's row, if it has a fitting value for each output.
pub(super) fn row(signature: &Signature, row: Vec<Value>, cx: &mut Context) -> Result<Vec<Value>> {
    let (name, outputs) = (signature.name(), signature.outputs());
    if row.len() != outputs.len() && !outputs.is_empty() {
        return Err(failure(format!(
            "the procedure {name} gave {} values for its {} outputs",
            row.len(),
            outputs.len()
        )));
    }
    row.into_iter()
        .zip(outputs)
        .map(|(value, output)| result(signature, Some(output), value, cx))
        .collect()
}

//! Calling a registered procedure, which is held to its signature in both directions.

use triskel_ir::{ErrorCode, Value, ValueType};

use super::present;
use crate::error::{Error, Result};
use crate::runtime::Context;
use crate::values::{kind, nearest_plain};

/// A value as one of a declared type, if it is one.
fn fitted(value: Value, declared: ValueType) -> Result<Value, &'static str> {
    match value {
        Value::Integer(integer) if declared == ValueType::Float => Ok(Value::Float(integer as f64)),
        _ if value.is_null() || declared.includes(ValueType::of(&value)) => Ok(value),
        _ => Err(kind(&value)),
    }
}

/// A value with each node and relationship that was filled in as the object that it stands for.
fn as_stored(value: Value, cx: &mut Context) -> Result<Value> {
    let numbered =
        |id: &str, start| id.strip_prefix(start).and_then(|number: &str| number.parse().ok());
    Ok(match value {
        Value::Node(node) => numbered(&node.id, "_a")
            .map_or_else(|| Value::Iri(cx.snapshot.names().resolve(&node.id)), Value::Anonymous),
        Value::Relationship(edge) => numbered(&edge.id, "_e").map_or(Value::Null, Value::Edge),
        Value::List(items) => {
            Value::List(items.into_iter().map(|item| as_stored(item, cx)).collect::<Result<_>>()?)
        }
        Value::Map(entries) => Value::Map(
            entries
                .into_iter()
                .map(|(key, value)| Ok((key, as_stored(value, cx)?)))
                .collect::<Result<_>>()?,
        ),
        Value::Path(mut path) => {
            let ends = path.steps.iter_mut().flat_map(|step| [&mut step.edge, &mut step.end]);
            for part in ends.chain([&mut path.start]) {
                *part = as_stored(std::mem::take(part), cx)?;
            }
            Value::Path(path)
        }
        other => nearest_plain(other),
    })
}

/// The rows of the procedure with a name, as a list of lists.
pub(super) fn call(name: &str, args: Vec<Value>, cx: &mut Context) -> Result<Value> {
    let failure = |detail, what: &str| {
        Error::Classified(
            ErrorCode::new("ProcedureError", detail),
            format!("the procedure {name} {what}"),
        )
    };
    let procedures = cx.procedures.clone();
    let (signature, procedure) =
        procedures.get(name).ok_or_else(|| failure("ProcedureNotFound", "does not exist"))?;
    let mut given = Vec::new();
    for (arg, (input, declared)) in args.into_iter().zip(signature.inputs()) {
        given.push(fitted(present(arg, cx)?, *declared).map_err(|kind| {
            Error::Type(format!(
                "the input {input} of {name} is of type {}, and cannot take {kind}",
                declared.name()
            ))
        })?);
    }
    let failed = |what: String| failure("ProcedureCallFailed", &what);
    let (rows, outputs) = (
        procedure.call(&given).map_err(|why| failed(format!("failed: {why}")))?,
        signature.outputs(),
    );
    if outputs.is_empty() {
        return Ok(Value::List(vec![Value::List(Vec::new())]));
    }
    let mut checked = Vec::new();
    for row in rows {
        cx.watch.tick()?;
        if row.len() != outputs.len() {
            return Err(failed(format!(
                "gave {} values for its {} outputs",
                row.len(),
                outputs.len()
            )));
        }
        let cells = row.into_iter().zip(outputs).map(|(value, (output, declared))| {
            crate::runtime::check_nesting(&value)?;
            fitted(as_stored(value, cx)?, *declared)
                .map_err(|kind| failed(format!("gave {kind} for its output {output}")))
        });
        checked.push(Value::List(cells.collect::<Result<_>>()?));
    }
    Ok(Value::List(checked))
}

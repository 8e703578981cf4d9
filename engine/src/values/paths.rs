//! The edges of path values.

use triskel_ir::{Path, Value};

use super::TypeError;

pub(super) fn edges(path: &Path) -> impl Iterator<Item = &Value> {
    path.steps.iter().map(|step| &step.edge)
}

/// Whether no edge occurs in two of the parts, which are edges or paths.
pub(super) fn are_disjoint(parts: &[Value]) -> Result<bool, TypeError> {
    let mut uses = Vec::with_capacity(parts.len());
    for (index, part) in parts.iter().enumerate() {
        let mut record = |edge: &Value| match edge {
            Value::Edge(number) => {
                uses.push((*number, index));
                Ok(())
            }
            other => Err(TypeError::operands("a relationship pattern", [other])),
        };
        match part {
            Value::Path(path) => edges(path).try_for_each(record)?,
            edge => record(edge)?,
        }
    }
    uses.sort_unstable();
    Ok(uses.array_windows().all(|[a, b]| a.0 != b.0 || a.1 == b.1))
}

//! Comprehensions, quantifiers and reductions.
//!
//! Their variables live on a stack of values beside the rows, so an element never needs an id.

use triskel_ir::{Comprehension, Value};

use super::Code;
use crate::error::Result;
use crate::runtime::{Batch, Context, Datum, check_nesting, size_of_value, sizes};

/// Evaluates a comprehension whose variables go on the stack from `depth` on: any total, and then the item.
pub(super) fn evaluate<'a>(
    kind: Comprehension,
    depth: usize,
    operands: &[Code],
    (batch, row): (&Batch, usize),
    cx: &mut Context,
) -> Result<Datum<'a>> {
    let items = match operands[0].value(batch, row, cx)? {
        Value::Null => return Ok(Datum::NULL),
        other => other.into_elements(),
    };
    let mut charge = cx.budget.charge();
    charge.set(items.iter().map(size_of_value).sum())?;
    let bind = |values: &mut dyn Iterator<Item = Value>, cx: &mut Context| {
        cx.bound.truncate(depth);
        cx.bound.extend(values);
        cx.deadline.tick()
    };
    if let Comprehension::Reduce(_) = kind {
        let mut total = operands[1].value(batch, row, cx)?;
        for item in items {
            bind(&mut [total, item].into_iter(), cx)?;
            total = operands[2].value(batch, row, cx)?;
            check_nesting(&total)?;
        }
        return Ok(Datum::Value(total));
    }
    let (mut results, mut trues, mut has_null) = (Vec::new(), 0, false);
    let mut size = 0;
    for item in items {
        bind(&mut [item].into_iter(), cx)?;
        let truth = operands[1].truth(batch, row, cx)?;
        trues += usize::from(truth == Some(true));
        has_null |= truth.is_none();
        match (kind, truth) {
            (Comprehension::Map, Some(true)) => {
                let bytes = size_of_value(results.push_mut(operands[2].value(batch, row, cx)?));
                size += bytes;
                charge.add(bytes)?;
                sizes::check_list(size)?;
            }
            (Comprehension::Any, Some(true)) => return Ok(Datum::truth(Some(true))),
            (Comprehension::All, Some(false)) | (Comprehension::None, Some(true)) => {
                return Ok(Datum::truth(Some(false)));
            }
            (Comprehension::Single, _) if trues > 1 => return Ok(Datum::truth(Some(false))),
            _ => {}
        }
    }
    Ok(match kind {
        Comprehension::Map => Datum::Value(Value::List(results)),
        _ if has_null => Datum::NULL,
        Comprehension::Single => Datum::truth(Some(trues == 1)),
        _ => Datum::truth(Some(kind != Comprehension::Any)),
    })
}

//! The functions of lists and maps, some of which take strings too.

use triskel_ir::{ErrorCode, PlainFunction, Value};

use crate::error::{Error, Result};
use crate::runtime::Budget;
use crate::values::{kind, sizes};

/// The integers of `range()`, one at a time.
pub(crate) struct Range {
    next: i64,
    step: i64,
    left: u128,
}

impl Range {
    /// Takes the first, the last and perhaps the step.
    pub fn new(args: &[Value]) -> Result<Self> {
        let mut numbers = [0, 0, 1];
        for (number, arg) in numbers.iter_mut().zip(args) {
            let Value::Integer(integer) = arg else {
                let code = ErrorCode::new("ArgumentError", "InvalidArgumentType");
                return Err(Error::Classified(code, format!("range() cannot take {}", kind(arg))));
            };
            *number = *integer;
        }
        let [first, last, step] = numbers;
        if step == 0 {
            return Err(Error::Classified(
                ErrorCode::OUT_OF_RANGE,
                "the step of range() cannot be 0".into(),
            ));
        }
        let span = (i128::from(last) - i128::from(first)) * i128::from(step.signum());
        let left =
            u128::try_from(span).map_or(0, |span| span / u128::from(step.unsigned_abs()) + 1);
        Ok(Self { next: first, step, left })
    }
}

impl Iterator for Range {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        self.left = self.left.checked_sub(1)?;
        let following = self.next.wrapping_add(self.step);
        Some(Value::Integer(std::mem::replace(&mut self.next, following)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = usize::try_from(self.left);
        (left.unwrap_or(usize::MAX), left.ok())
    }
}

pub(super) fn call(
    function: PlainFunction,
    args: &[Value],
    budget: &Budget,
) -> Result<Option<Value>> {
    use PlainFunction::{Concatenate, IsEmpty, Overlay, Reverse, Slice};
    Ok(Some(match (function, args) {
        (Concatenate, [Value::String(a), Value::String(b)]) => format!("{a}{b}").into(),
        (Concatenate, [Value::List(a), Value::List(b)]) => [&a[..], b].concat().into(),
        (IsEmpty, [Value::String(text)]) => text.is_empty().into(),
        (IsEmpty, [Value::List(items)]) => items.is_empty().into(),
        (IsEmpty, [Value::Map(entries)]) => entries.is_empty().into(),
        (Reverse, [Value::String(text)]) => text.chars().rev().collect::<String>().into(),
        (Reverse, [Value::List(items)]) => Value::List(items.iter().rev().cloned().collect()),
        (Slice, [Value::List(items), Value::Integer(from), Value::Integer(to)]) => {
            let length = items.len() as i64;
            let place = |at: i64| (if at < 0 { at + length } else { at }).clamp(0, length) as usize;
            items.get(place(*from)..place(*to)).unwrap_or_default().to_vec().into()
        }
        (Overlay, [Value::Map(a), Value::Map(b)]) => {
            Value::Map(a.clone().into_iter().chain(b.clone()).collect())
        }
        (PlainFunction::Range, _) => {
            let range = Range::new(args)?;
            let length = usize::try_from(range.left).unwrap_or(usize::MAX);
            let bytes = length.saturating_mul(size_of::<Value>());
            sizes::admit_list(bytes, budget)?;
            Value::List(range.collect())
        }
        _ => return Ok(None),
    }))
}

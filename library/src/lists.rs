//! The functions of lists and maps, some of which take strings too.

use triskel_engine::kernel::{Context, Datum, OnText, compare_data, sizes};
use triskel_engine::values::kind;
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{Comparison, ErrorCode, Expr, Operator, Rules, Value};

use crate::{count, expansion, pure, scalar};

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        pure(
            "size(value: STRING | LIST) -> INTEGER",
            "The number of elements or characters.",
            |args| match &args[0] {
                Value::List(items) => Some(count(items.len())),
                other => Some(count(other.as_str()?.chars().count())),
            },
        )
        .on_text(OnText::Length)
        .shortcut(|list, cx| match list.open_list(cx).map(|()| list.peek(cx))? {
            Some(Value::List(items)) => Ok(Some(Datum::Value(count(items.len())))),
            _ => Ok(None),
        }),
        pure(
            "isEmpty(value: STRING | LIST | MAP) -> BOOLEAN",
            "Whether it has nothing in it.",
            |args| match &args[0] {
                Value::List(items) => Some(items.is_empty().into()),
                Value::Map(entries) => Some(entries.is_empty().into()),
                other => Some(other.as_str()?.is_empty().into()),
            },
        ),
        pure(
            "reverse(value: STRING | LIST) -> ANY",
            "The elements or characters, from last to first.",
            |args| match &args[0] {
                Value::List(items) => Some(Value::List(items.iter().rev().cloned().collect())),
                other => Some(other.as_str()?.chars().rev().collect::<String>().into()),
            },
        ),
        expansion("head(list: LIST) -> ANY", "The first element.", |list| {
            at(Operator::Subscript, list, &[0])
        }),
        expansion("last(list: LIST) -> ANY", "The last element.", |list| {
            at(Operator::Subscript, list, &[-1])
        }),
        expansion("tail(list: LIST) -> LIST", "All but the first element.", |list| {
            at(Operator::Slice, list, &[1, i64::MAX])
        }),
        // The TCK has a bound of the wrong type as a failure, and not as a fault of the text.
        scalar(
            "range(first: ANY, last: ANY, step?: ANY) -> LIST",
            "The integers from one to another.",
            range,
        )
        .lazily(|args| Ok(Box::new(Range::new(args)?))),
        expansion(
            "coalesce(values+: ANY) -> ANY",
            "The first value that is not null.",
            Expr::Coalesce,
        ),
        scalar(
            "nullIf(value: ANY, other: ANY) -> ANY",
            "The value, or null if it equals the other.",
            null_if,
        )
        .taking_anything(),
    ]
}

fn at(operator: Operator, mut list: Vec<Expr>, positions: &[i64]) -> Expr {
    list.extend(positions.iter().map(|position| Expr::Const((*position).into())));
    Expr::Op(operator, list)
}

fn null_if(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let [a, b] = [0, 1].map(|at| Datum::Value(args[at].clone()));
    let is_equal = compare_data(Comparison::Equal, Rules::PropertyGraph, a, b, cx)? == Some(true);
    Ok(Some(if is_equal { Value::Null } else { args[0].clone() }))
}

fn range(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    let range = Range::new(args)?;
    sizes::admit_list(range.size_hint().0.saturating_mul(size_of::<Value>()), &cx.budget)?;
    Ok(Some(Value::List(range.collect())))
}

/// The integers of `range()`, one at a time.
struct Range {
    next: i64,
    step: i64,
    left: u128,
}

impl Range {
    /// Takes the first, the last and perhaps the step.
    fn new(args: &[Value]) -> Result<Self> {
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

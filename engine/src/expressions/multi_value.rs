//! A key with several values, in the property graph view.
//!
//! Where a list is expected, the values are that list. Where one value is, a test holds if it holds
//! for one of them, and any other function gives a result for each. With `n.name` "Cat" and "Chat":
//!
//! ```text
//! size(n.name)                 2
//! toLower(n.name)              "cat" and "chat"
//! toLower(n.name) = 'cat'      true
//! split(n.name, 'a')[0]        "C" and "Ch"
//! n.name <> 'Cat'              false, since it is NOT n.name = 'Cat'
//! n.name + '!'                 the list ["Cat", "Chat", "!"], and to a test "Cat!" and "Chat!"
//! ```

use triskel_ir::{
    Arithmetic, Comparison, MultiValue, Operator, Rules, Source, Value, ValueType, size_of_value,
};

use super::Callable;
use crate::error::{Error, Result};
use crate::runtime::catalogue::Passing;
use crate::runtime::{Context, Datum, sizes};
use crate::values::{self};

const ADD: Operator = Operator::Arithmetic(Arithmetic::Add, Rules::PropertyGraph);

/// Whether it takes several values as they are.
pub(super) fn passes_through(callable: &Callable) -> bool {
    use Operator::{AsName, Compare, IsBound, List, Map, MergeKey};
    match callable {
        Callable::Operator(op) => {
            matches!(op, List | Map | IsBound | AsName | MergeKey | Compare(..))
        }
        Callable::Declared(definition, _) => definition.passing == Passing::Raw,
    }
}

/// Whether it takes several values at a position as their list.
fn expects_list(callable: &Callable, position: usize) -> bool {
    match callable {
        Callable::Operator(Operator::Subscript | Operator::Slice) => position == 0,
        Callable::Operator(Operator::InList) => position == 1,
        Callable::Operator(op) => matches!(op, Operator::HasType(_)),
        Callable::Declared(definition, _) => {
            definition.declaration.signature.accepted(position).contains(&ValueType::List)
        }
    }
}

fn is_test(callable: &Callable) -> bool {
    use Operator::{Contains, EndsWith, HasLabel, InList, SameTerm, StartsWith, Truth};
    match callable {
        Callable::Operator(op) => {
            matches!(
                op,
                InList | StartsWith(_) | EndsWith(_) | Contains(_) | Truth(_) | SameTerm | HasLabel
            )
        }
        Callable::Declared(definition, _) => definition.is_test,
    }
}

/// The values of which a test must hold for one. Any other value is its own only one.
pub(crate) fn candidates(value: Value, cx: &mut Context) -> Result<Vec<Value>> {
    let Value::Multi(multi) = value else { return Ok(vec![value]) };
    let Source::Joined(operands) = multi.source else { return Ok(multi.list) };
    let (mut operands, mut charge) = (operands.into_iter(), cx.budget.charge());
    let mut sums = candidates(operands.next().unwrap_or_default(), cx)?;
    for operand in operands {
        let (terms, mut next, mut bytes) = (candidates(operand, cx)?, Vec::new(), 0);
        for (sum, term) in sums.iter().flat_map(|sum| terms.iter().map(move |term| (sum, term))) {
            cx.deadline.tick()?;
            let operands = [sum, term].map(|value| Datum::Value(value.clone()));
            // Lists can be joined whatever is in them, so values that cannot be added are no error.
            let sum = match Callable::Operator(ADD).call(operands.into(), cx) {
                Err(Error::Classified(..)) => Value::Null,
                sum => sum?.into_value(cx)?.into_owned(),
            };
            bytes += size_of_value(next.push_mut(sum));
            charge.set(bytes).and_then(|()| sizes::check_list(bytes))?;
        }
        sums = next;
    }
    Ok(sums)
}

/// Whether a test holds for one of some values, in three-valued logic.
pub(super) fn any(
    values: impl IntoIterator<Item = Value>,
    cx: &mut Context,
    mut test: impl FnMut(Value, &mut Context) -> Result<Option<bool>>,
) -> Result<Option<bool>> {
    let mut result = Some(false);
    for value in values {
        cx.deadline.tick()?;
        match test(value, cx)? {
            Some(true) => return Ok(Some(true)),
            Some(false) => {}
            None => result = None,
        }
    }
    Ok(result)
}

/// The results for each of several values. One that is a list adds its elements.
pub(super) fn each(
    multi: Value,
    cx: &mut Context,
    mut result: impl FnMut(Value, &mut Context) -> Result<Datum<'static>>,
) -> Result<Datum<'static>> {
    let (mut list, mut lists, mut bytes) = (Vec::new(), Vec::new(), 0);
    for value in candidates(multi, cx)? {
        cx.deadline.tick()?;
        let result = result(value, cx)?.into_value(cx)?.into_owned();
        let is_list = matches!(result, Value::List(_));
        bytes += size_of_value(&result) * if is_list { 2 } else { 1 };
        sizes::admit_list(bytes, &cx.budget)?;
        lists.extend(is_list.then(|| result.clone()));
        list.extend(result.into_elements());
    }
    let source = if lists.is_empty() { Source::Computed } else { Source::Lists(lists) };
    Ok(match source == Source::Computed && list.iter().all(Value::is_null) {
        true => Datum::NULL,
        false => Datum::Value(MultiValue { list, source }.into()),
    })
}

/// `a op b`, of which at least one has several values.
pub(super) fn compare(
    op: Comparison,
    a: Value,
    b: Value,
    cx: &mut Context,
) -> Result<Option<bool>> {
    let compare = |a: &Value, b: &Value| values::compare(op, Rules::PropertyGraph, a, b);
    if matches!(a, Value::List(_)) || matches!(b, Value::List(_)) {
        return Ok(compare(&a, &b));
    } else if op == Comparison::NotEqual {
        return Ok(self::compare(Comparison::Equal, a, b, cx)?.map(|equal| !equal));
    }
    let (all, others) = (candidates(a, cx)?, candidates(b, cx)?);
    any(all, cx, |a, cx| any(others.iter().cloned(), cx, |b, _| Ok(compare(&a, &b))))
}

/// `a + b` or `a || b`, if that joins lists.
fn joined(function: Operator, operands: &[Datum<'_>], cx: &mut Context) -> Result<Option<Value>> {
    let [a, b] = operands else { return Ok(None) };
    let operands = [a.clone().into_value(cx)?.into_owned(), b.clone().into_value(cx)?.into_owned()];
    let has = |test: fn(&Value) -> bool| operands.iter().any(test);
    let has_list = has(|value| matches!(value, Value::List(_)));
    let has_single = has(|value| !matches!(value, Value::List(_) | Value::Multi(_)));
    let has_computed = has(
        |value| matches!(value, Value::Multi(multi) if matches!(multi.source, Source::Computed | Source::Lists(_))),
    );
    if has(Value::is_null) {
        return Ok(Some(Value::Null));
    } else if !has_list && (has_computed || (has_single && function != ADD)) {
        return Ok(None);
    }
    sizes::admit_list(2 * operands.iter().map(size_of_value).sum::<usize>(), &cx.budget)?;
    let list = operands.iter().cloned().flat_map(Value::into_elements).collect();
    let operands = match operands {
        _ if has_list => return Ok(Some(Value::List(list))),
        // A long sum stays flat.
        [Value::Multi(ref a), ref b] if let Source::Joined(before) = &a.source => {
            before.iter().chain([b]).cloned().collect()
        }
        both => both.into(),
    };
    Ok(Some(MultiValue { list, source: Source::Joined(operands) }.into()))
}

/// Calls a function whose argument at a position has several values.
pub(super) fn call(
    callable: &Callable,
    mut args: Vec<Datum<'_>>,
    position: usize,
    cx: &mut Context,
) -> Result<Datum<'static>> {
    if let Callable::Operator(function @ (ADD | Operator::Concatenate)) = *callable
        && let Some(list) = joined(function, &args, cx)?
    {
        return Ok(Datum::Value(list));
    }
    let multi = std::mem::replace(&mut args[position], Datum::NULL).into_value(cx)?.into_owned();
    let call_with = |value, cx: &mut Context| {
        let mut args = args.clone();
        args[position] = Datum::Value(value);
        callable.call(args, cx)
    };
    if let Value::Multi(several) = &multi
        && let Source::Lists(lists) = &several.source
        && position == 0
        && expects_list(callable, 0)
        && !matches!(callable, Callable::Operator(Operator::HasType(_)))
    {
        let lists = MultiValue { list: lists.clone(), source: Source::Computed };
        return each(lists.into(), cx, call_with);
    } else if expects_list(callable, position) {
        return call_with(Value::List(multi.into_elements()), cx);
    } else if !is_test(callable) {
        return each(multi, cx, call_with);
    }
    // An element of the list after IN may itself be a list, and is then compared with theirs.
    let whole = matches!(callable, Callable::Operator(Operator::InList))
        .then(|| Value::List(multi.clone().into_elements()));
    let all = candidates(multi, cx)?.into_iter().chain(whole);
    any(all, cx, |value, cx| Ok(call_with(value, cx)?.as_truth(cx))).map(Datum::truth)
}

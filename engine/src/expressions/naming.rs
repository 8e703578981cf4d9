//! Comparing with a name, which has several spellings.
//!
//! Where `=`, `<>` or `IN` has an `~id` on one side, the strings on both sides are first put in their
//! shortest form. So the outcome does not depend on the spelling, wherever the comparison stands.

use triskel_ir::{Comparison, Expr, Function, Names, Rules, Value};

use super::{Code, Datum};
use crate::error::Result;
use crate::runtime::{Batch, Context};
use crate::values::nearest_plain;

fn is_name(expr: &Expr) -> bool {
    match expr {
        Expr::Call(Function::Name, _) => true,
        Expr::Call(Function::Subscript, args) => {
            matches!(&args[..], [_, Expr::Const(Value::String(key))] if key == "~id")
        }
        _ => false,
    }
}

/// Whether an expression compares names.
pub(super) fn compares_names(expr: &Expr) -> bool {
    use Comparison::{Equal, NotEqual};
    match expr {
        Expr::Call(Function::Compare(Equal | NotEqual, Rules::PropertyGraph), sides) => {
            sides.iter().any(is_name)
        }
        Expr::Call(Function::InList, sides) => sides.iter().any(|side| match side {
            Expr::Call(Function::List, items) => items.iter().any(is_name),
            other => is_name(other),
        }),
        _ => false,
    }
}

fn respelled(value: Value, names: &Names) -> Value {
    match nearest_plain(value) {
        Value::String(text) => names.shortest(&names.resolve(&text)).into(),
        other => other,
    }
}

/// A string in its shortest form, or a list with its strings so.
fn shortest(value: Value, cx: &mut Context) -> Result<Value> {
    let mut one = |value| cx.watch.tick().map(|()| respelled(value, cx.snapshot.names()));
    match value {
        Value::List(items) => items.into_iter().map(one).collect::<Result<_>>().map(Value::List),
        other => one(other),
    }
}

/// The code for one side of such a comparison.
pub(super) fn side(code: Code, cx: &mut Context) -> Result<Code> {
    let Code::Const(_, value) = code else { return Ok(Code::Shortest(Box::new(code))) };
    let value = shortest(value, cx)?;
    Ok(Code::Const(cx.terms.intern(value.clone())?, value))
}

/// Evaluates [`Code::Shortest`].
pub(super) fn evaluate<'a>(
    side: &'a Code,
    (batch, row): (&Batch, usize),
    cx: &mut Context,
) -> Result<Datum<'a>> {
    let datum = side.eval(batch, row, cx)?;
    // A node's own name is in that form already.
    if let Code::Call(Function::Name, object) = side
        && matches!(object[..], [Code::Var(var)] if batch.get(var, row).is_node())
    {
        return Ok(datum);
    }
    let id = datum.known_id();
    if let Some(known) = id.and_then(|id| cx.memberships.respelled(id)) {
        return Ok(Datum::Id(known));
    }
    let value = datum.into_value(cx)?.into_owned();
    match (id, shortest(value, cx)?) {
        // Many rows may share a list, and `IN` hashes it only if it has an id.
        (Some(id), list @ Value::List(_)) => {
            let list = cx.terms.intern(list)?;
            cx.memberships.keep_respelled(id, list).map(|()| Datum::Id(list))
        }
        (_, value) => Ok(Datum::Value(value)),
    }
}

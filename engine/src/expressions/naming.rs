//! Names as text, which have several spellings.
//!
//! Where `=`, `<>` or `IN` has an `~id` on one side, the strings on both sides are first put in their
//! shortest form. So the outcome does not depend on the spelling, wherever the comparison stands.

use triskel_ir::{Comparison, Expr, MultiValue, Names, Operator, Rules, Source, TermRef, Value};
use triskel_storage::{Id, Index};

use super::{Callable, Code, Memberships};
use crate::error::Result;
use crate::runtime::{Batch, Context, Datum, QueryContext};
use crate::values::property_value;

/// The IRI of the node that a text names, given a test of whether there is a node with an IRI. A text
/// with `://` is an IRI unless the plain name is in use, so a new node gets that IRI.
pub(crate) fn resolve_node(
    text: &str,
    names: &Names,
    mut exists: impl FnMut(&str) -> Result<bool>,
) -> Result<String> {
    let is_url = text.contains("://") && oxiri::Iri::parse(text).is_ok();
    names.resolve_in_use(text, |iri| Ok((is_url && iri == text) || exists(iri)?))
}

/// The IRI of the node that a text names.
pub fn node_iri(text: &str, cx: &mut Context) -> Result<String> {
    let Context { query: QueryContext { snapshot, .. }, terms, graph, .. } = cx;
    resolve_node(text, snapshot.names(), |iri| {
        let id = terms.stored.find_term(TermRef::Iri(iri))?;
        Ok(id.map_or(Ok(false), |id| graph.cursor(Index::Objects).contains(&[id]))?)
    })
}

/// The IRI of the key that a text names.
pub fn key_iri(text: &str, cx: &mut Context) -> Result<String> {
    let Context { query: QueryContext { snapshot, .. }, terms, .. } = cx;
    let is_used = |iri: &str| Ok(terms.stored.find_term(TermRef::Iri(iri))?.is_some());
    snapshot.names().resolve_in_use(text, is_used)
}

/// The id of the key that a text names.
pub fn key(text: &str, cx: &mut Context) -> Result<Id> {
    let iri = key_iri(text, cx)?;
    cx.terms.iri(&iri)
}

fn is_name(expr: &Expr) -> bool {
    match expr {
        Expr::Op(Operator::Name | Operator::AsName, _) => true,
        Expr::Op(Operator::Subscript, args) => {
            matches!(&args[..], [_, Expr::Const(Value::String(key))] if key == "~id")
        }
        _ => false,
    }
}

/// Whether an expression compares names.
pub(super) fn compares_names(expr: &Expr) -> bool {
    use Comparison::{Equal, NotEqual};
    match expr {
        Expr::Op(Operator::Compare(Equal | NotEqual, Rules::PropertyGraph), sides) => {
            sides.iter().any(is_name)
        }
        Expr::Op(Operator::InList, sides) => sides.iter().any(|side| match side {
            Expr::Op(Operator::List, items) => items.iter().any(is_name),
            other => is_name(other),
        }),
        _ => false,
    }
}

fn respelled(value: Value, cx: &mut Context) -> Result<Value> {
    cx.deadline.tick()?;
    Ok(match value {
        Value::Multi(_) => {
            let all = super::candidates(value, cx)?.into_iter().map(|one| respelled(one, cx));
            MultiValue { list: all.collect::<Result<_>>()?, source: Source::Computed }.into()
        }
        _ => match property_value(value) {
            Value::String(text) => {
                let iri = node_iri(&text, cx)?;
                cx.snapshot.names().shortest(&iri).into()
            }
            other => other,
        },
    })
}

/// A string in its shortest form, or a list with its strings so.
fn shortest(value: Value, cx: &mut Context) -> Result<Value> {
    match value {
        Value::List(items) => items
            .into_iter()
            .map(|item| respelled(item, cx))
            .collect::<Result<_>>()
            .map(Value::List),
        other => respelled(other, cx),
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
    if let Code::Call(Callable::Operator(Operator::Name), object) = side
        && matches!(object[..], [Code::Var(var)] if batch.get(var, row).is_node())
    {
        return Ok(datum);
    }
    let id = datum.known_id();
    if let Some(known) = id.and_then(|id| Memberships::of(&mut cx.caches, &cx.terms).respelled(id))
    {
        return Ok(Datum::Id(known));
    }
    let value = datum.into_value(cx)?.into_owned();
    match (id, shortest(value, cx)?) {
        // Many rows may share a list, and `IN` hashes it only if it has an id.
        (Some(id), list @ Value::List(_)) => {
            let list = cx.terms.intern(list)?;
            Memberships::of(&mut cx.caches, &cx.terms)
                .keep_respelled(id, list)
                .map(|()| Datum::Id(list))
        }
        (_, value) => Ok(Datum::Value(value)),
    }
}

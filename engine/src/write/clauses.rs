//! Making a clause's writes for each row: evaluating their operands, and checking what they are.

use triskel_ir::{Expr, Function, PropertyView, Value, Write};
use triskel_storage::Id;

use super::editor::Editor;
use crate::error::{Error, Result};
use crate::expressions::{Code, properties, reads_store};
use crate::runtime::{Batch, Context};

/// Whether a value of an expression can depend on earlier writes.
fn sees_writes(expr: &Expr) -> bool {
    match expr {
        Expr::Property { .. } => true,
        Expr::Call(function, _) if reads_store(*function) || *function == Function::Path => true,
        _ => expr.operands().iter().any(sees_writes),
    }
}

/// Makes the writes of a clause for the first row, then for the second, and so on.
pub(super) fn apply(
    clause: &[Write],
    rows: &mut Batch,
    editor: &mut Editor<'_>,
    cx: &mut Context,
) -> Result<()> {
    let mut compiled = Vec::new();
    for write in clause {
        let operands = write.expressions().into_iter().map(|expr| Code::compile(expr, cx));
        let fresh = matches!(write, Write::SetProperties { .. })
            || write.expressions().into_iter().any(sees_writes);
        compiled.push((write, operands.collect::<Result<Vec<_>>>()?, fresh));
    }
    for row in 0..rows.len() {
        for (write, operands, needs_fresh_state) in &compiled {
            cx.watch.tick()?;
            if *needs_fresh_state || editor.has_unseen_names {
                cx.refresh(editor.transaction.snapshot());
                cx.graph.remember(Some(editor.deleted_edges.clone()));
                editor.has_unseen_names = false;
            }
            let values = operands
                .iter()
                .map(|code| code.value(rows, row, cx))
                .collect::<Result<Vec<_>>>()?;
            // The editor may add to its deleted edges, which must not copy them.
            cx.graph.remember(None);
            let made = make(write, values, editor, cx)?;
            if let Some(var) = write.var() {
                rows.put(var, row, made);
            }
        }
    }
    Ok(())
}

fn refuse<T>(message: &str) -> Result<T> {
    Err(Error::Type(message.to_owned()))
}

fn is_node(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_))
}

fn is_literal(value: &Value) -> bool {
    matches!(
        value,
        Value::Boolean(_)
            | Value::Integer(_)
            | Value::Float(_)
            | Value::String(_)
            | Value::Literal(_)
    )
}

fn is_subject(value: &Value) -> bool {
    is_node(value) || matches!(value, Value::Edge(_))
}

fn check_property(value: &Value) -> Result<()> {
    match value {
        Value::List(items) if items.iter().all(is_literal) => Ok(()),
        _ if value.is_null() || is_literal(value) => Ok(()),
        _ => refuse(
            "a property's value must be a number, a string, a boolean, a time, or a list of those without nulls",
        ),
    }
}

/// The IRI of a name, which must be one that could be written out as RDF.
fn iri_of(name: &str, cx: &Context) -> Result<Value> {
    let iri = cx.snapshot.names().resolve(name);
    match oxiri::Iri::parse(iri.as_str()) {
        Ok(_) => Ok(Value::Iri(iri)),
        Err(error) => Err(Error::Type(format!("the name {name:?} is not a valid IRI: {error}"))),
    }
}

fn checked_iri(iri: &str, cx: &Context) -> Result<Value> {
    iri_of(&format!("<{iri}>"), cx)
}

/// Makes one write with its operands' values, and returns what it binds.
fn make(
    write: &Write,
    values: Vec<Value>,
    editor: &mut Editor<'_>,
    cx: &mut Context,
) -> Result<Id> {
    let is_merged = |view: &PropertyView| *view == PropertyView::Merged;
    let can_hold =
        |object: &Value, view| is_subject(object) || (!is_merged(view) && is_literal(object));
    match (write, &values[..]) {
        (Write::Rdf(write), _) => editor.write_rdf(write, values, cx)?,
        (Write::CreateNode { .. }, []) => return editor.create_node(None),
        (Write::CreateNode { .. }, [Value::Iri(iri)]) => {
            return editor.create_node(Some(&checked_iri(iri, cx)?));
        }
        (Write::CreateNode { .. }, [Value::String(name)]) => {
            return editor.create_node(Some(&iri_of(name, cx)?));
        }
        (Write::CreateNode { .. }, _) => return refuse("a node's name must be a string"),
        (Write::CreateEdge { view, .. }, [source, _, target])
            if is_merged(view) && !(is_node(source) && is_node(target)) =>
        {
            return refuse("both ends of a new relationship must be nodes");
        }
        (Write::CreateEdge { .. }, _) if values.iter().any(Value::is_null) => {}
        (Write::CreateEdge { view, .. }, [source, Value::Iri(iri), target])
            if can_hold(source, view) && can_hold(target, view) =>
        {
            return editor.create_edge(source, &checked_iri(iri, cx)?, target);
        }
        (Write::CreateEdge { .. }, _) => {
            return refuse(
                "an edge needs a name for its type, and a node, an edge or a literal for each end",
            );
        }
        (_, [Value::Null, ..]) => {}
        (Write::SetLabel { label, present, view, .. }, [object])
            if is_node(object) || (!is_merged(view) && can_hold(object, view)) =>
        {
            editor.set_label(object, &checked_iri(label, cx)?, *present, *view)?;
        }
        (Write::SetLabel { .. }, _) => return refuse("only a node can have a label"),
        (Write::SetProperty { key, view, .. }, [object, value]) if can_hold(object, view) => {
            check_property(value)?;
            editor.set_property(object, &checked_iri(key, cx)?, value, *view)?;
        }
        (Write::SetProperties { replace, .. }, [object, source]) if is_subject(object) => {
            set_properties(object, source, *replace, editor, cx)?;
        }
        (Write::Delete { detach, .. }, [Value::Path(path)]) => {
            path.steps.iter().try_for_each(|step| editor.delete(&step.edge, false, cx))?;
            let mut nodes = path.steps.iter().map(|step| &step.end).chain([&path.start]);
            nodes.try_for_each(|node| editor.delete(node, *detach, cx))?;
        }
        (Write::Delete { detach, .. }, [object]) if is_subject(object) => {
            editor.delete(object, *detach, cx)?
        }
        (Write::Delete { .. }, _) => {
            return refuse("only a node, an edge or a path can be deleted");
        }
        _ => return refuse("only a node or an edge can have a property"),
    }
    Ok(Id::NULL)
}

fn set_properties(
    object: &Value,
    source: &Value,
    replace: bool,
    editor: &mut Editor<'_>,
    cx: &mut Context,
) -> Result<()> {
    let mut properties_of = |object: &Value| match cx.terms.stored.find(object)? {
        Some(id) => properties(id, cx),
        None => Ok(Default::default()),
    };
    let old = if replace { properties_of(object)? } else { Default::default() };
    let new = match source {
        Value::Map(entries) => entries.clone(),
        other if is_subject(other) => properties_of(other)?,
        _ => return refuse("properties can be set only from a map, a node or a relationship"),
    };
    let mut keys = Vec::new();
    for (key, value) in &new {
        if key == "~id" {
            return refuse("`~id` is a node's name, which cannot be set as a property");
        }
        check_property(value)?;
        keys.push(iri_of(key, cx)?);
        editor.set_property(object, &keys[keys.len() - 1], value, PropertyView::Merged)?;
    }
    for key in old.keys() {
        let key = iri_of(key, cx)?;
        if !keys.contains(&key) {
            editor.set_property(object, &key, &Value::Null, PropertyView::Merged)?;
        }
    }
    Ok(())
}

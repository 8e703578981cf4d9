//! Making one write, given the values of its operands: checking what they are, and passing them on.

use triskel_ir::{PropertyView, Value, Write};
use triskel_storage::Id;

use super::names::checked_iri;
use crate::error::{Error, Result};
use crate::expressions::{Spellings, properties};
use crate::runtime::{Context, Editor};
use crate::schema;
use crate::values::{is_literal, is_resource, property_value};

const HOLDS_NO_PROPERTY: &str = "only a node or an edge can have a property";

fn refuse<T>(message: &str) -> Result<T> {
    Err(Error::Type(message.to_owned()))
}

fn is_node(value: &Value) -> bool {
    matches!(value, Value::Iri(_) | Value::Anonymous(_))
}

/// Makes one write with its operands' values, and returns what it binds.
pub fn make(write: &Write, values: Vec<Value>, cx: &mut Context) -> Result<Id> {
    cx.edit(|editor, cx| {
        let made = edit(write, values, editor, cx);
        editor.writes += u64::from(!matches!(write, Write::Let { .. }));
        made
    })
}

/// The same for `SET object = source` or `+=`, with operands that need not be copied.
pub(crate) fn make_properties(
    [object, source]: [&Value; 2],
    replace: bool,
    cx: &mut Context,
) -> Result<()> {
    cx.edit(|editor, cx| {
        cx.graph.remember(None);
        let made = set_properties(object, source, replace, editor, cx);
        editor.writes += 1;
        made
    })
}

fn edit(
    write: &Write,
    mut values: Vec<Value>,
    editor: &mut Editor,
    cx: &mut Context,
) -> Result<Id> {
    // The editor may add to what it has deleted, which must not copy that.
    cx.graph.remember(None);
    if matches!(write, Write::Rdf(_) | Write::CreateEdge { view: PropertyView::Stored, .. }) {
        // These give values to keys without telling the look-up.
        cx.caches.get(Spellings::new).forget();
        editor.touched = None;
    } else if matches!(write, Write::Schema(_)) {
        editor.show(cx)?;
    }
    let is_merged = |view: &PropertyView| *view == PropertyView::Merged;
    let can_hold =
        |object: &Value, view| is_resource(object) || (!is_merged(view) && is_literal(object));
    match (write, &values[..]) {
        (Write::Rdf(write), _) => {
            editor.names = Default::default();
            editor.write_rdf(write, values, cx)?
        }
        (Write::Let { .. }, _) => return cx.terms.intern(values.pop().unwrap_or_default()),
        (Write::Schema(change), _) => schema::change(
            change,
            values.first(),
            &mut editor.transaction,
            &mut editor.changes,
            cx,
        )?,
        (Write::CreateNode { .. }, []) => return editor.create_node(None),
        (Write::CreateNode { .. }, [Value::Iri(iri)]) => {
            return editor.create_node(Some(&checked_iri(iri)?));
        }
        (Write::CreateNode { .. }, [name])
            if let Value::String(name) = property_value(name.clone()) =>
        {
            let iri = editor.node_iri(&name)?;
            return editor.create_node(Some(&checked_iri(&iri)?));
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
            let edge_type = editor.name(iri)?;
            return editor.create_edge(source, edge_type, target);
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
            let label = editor.name(label)?;
            editor.set_label(object, label, *present, *view)?;
        }
        (Write::SetLabel { .. }, _) => return refuse("only a node can have a label"),
        (Write::SetProperty { key, view, .. }, [object, value]) if can_hold(object, view) => {
            let (key, object) = (editor.name(key)?, editor.living(object)?);
            editor.set_property(object, key, value, *view, cx)?;
        }
        (Write::SetProperties { replace, .. }, [object, source]) => {
            set_properties(object, source, *replace, editor, cx)?;
        }
        (Write::Delete { detach, .. }, [Value::Path(path)]) => {
            path.steps.iter().try_for_each(|step| editor.delete(&step.edge, false, cx))?;
            let mut nodes = path.steps.iter().map(|step| &step.end).chain([&path.start]);
            nodes.try_for_each(|node| editor.delete(node, *detach, cx))?;
        }
        (Write::Delete { detach, .. }, [object]) if is_resource(object) => {
            editor.delete(object, *detach, cx)?
        }
        (Write::Delete { .. }, _) => {
            return refuse("only a node, an edge or a path can be deleted");
        }
        _ => return refuse(HOLDS_NO_PROPERTY),
    }
    Ok(Id::NULL)
}

fn set_properties(
    object: &Value,
    source: &Value,
    replace: bool,
    editor: &mut Editor,
    cx: &mut Context,
) -> Result<()> {
    match object {
        Value::Null => return Ok(()),
        _ if !is_resource(object) => return refuse(HOLDS_NO_PROPERTY),
        _ => {}
    }
    if replace || is_resource(source) {
        editor.show(cx)?;
        cx.graph.remember(None);
    }
    let mut properties_of = |object: &Value| match cx.terms.stored.find(object)? {
        Some(id) => editor.deleted.check(id).and_then(|()| properties(id, cx)),
        None => Ok(Default::default()),
    };
    let old = if replace { properties_of(object)? } else { Default::default() };
    let new = match source {
        Value::Map(entries) => entries,
        other if is_resource(other) => &properties_of(other)?,
        _ => return refuse("properties can be set only from a map, a node or a relationship"),
    };
    if new.is_empty() && old.is_empty() {
        return Ok(());
    }
    let (object, mut keys) = (editor.living(object)?, Vec::new());
    cx.deadline.tick_by(1 + new.len())?;
    for (key, value) in new {
        if key == "~id" {
            return refuse("`~id` is a node's name, which cannot be set as a property");
        }
        let key = editor.key(key, cx)?;
        keys.extend(replace.then_some(key));
        editor.set_property(object, key, value, PropertyView::Merged, cx)?;
    }
    for key in old.keys() {
        let key = editor.key(key, cx)?;
        if !keys.contains(&key) {
            editor.set_property(object, key, &Value::Null, PropertyView::Merged, cx)?;
        }
    }
    Ok(())
}

//! Setting a property in the property graph view, where it may stand for several terms and edges.
//!
//! Only the difference is written. A value that is written back as it was read stays the term that it
//! was, with its tag or its datatype, its graph, and what is said of its edge:
//!
//! ```text
//! before     :a :name "Cat"@en, "Chat"@fr
//! write      SET n.name = ['Cat', 'Gato']
//! after      :a :name "Cat"@en, "Gato"
//! ```

use std::collections::VecDeque;

use triskel_ir::{ErrorCode, PropertyView, Value};
use triskel_storage::{Class, Id, Index};

use crate::error::{Error, Result};
use crate::expressions::Spellings;
use crate::runtime::{Context, Editor, Map, Set, property_targets};
use crate::values::{as_read, is_literal, is_property_value};

/// The most objects that are remembered as changed. Past that, the next read takes a new snapshot.
const MOST_TOUCHED: usize = 1 << 16;

fn is_storable(value: &Value) -> bool {
    match value {
        Value::List(items) => items.iter().all(is_literal),
        _ => value.is_null() || is_literal(value),
    }
}

fn unstorable() -> Error {
    let message = "a property's value must be a number, a string, a boolean, a time, a point, or a list of those without nulls";
    Error::Classified(ErrorCode::new("TypeError", "InvalidPropertyType"), message.to_owned())
}

/// Some terms, each as often as it occurs.
struct Multiset<'a>(Map<&'a Value, usize>);

impl<'a> Multiset<'a> {
    fn of(terms: impl IntoIterator<Item = &'a Value>) -> Self {
        let mut counts = Map::default();
        terms.into_iter().for_each(|term| *counts.entry(term).or_default() += 1);
        Self(counts)
    }

    /// Takes a term out, and tells whether it was there.
    fn take(&mut self, term: &Value) -> bool {
        self.0.get_mut(term).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }
}

/// Replaces each new value by the old term that reads as it, and uses each of those once.
fn restore_terms(new: &mut [Value], old: &[Value]) {
    if !old.iter().any(|term| matches!(term, Value::Literal(_))) {
        return;
    }
    let mut unused = Multiset::of(old);
    let is_same: Vec<bool> = new.iter().map(|value| unused.take(value)).collect();
    let mut by_reading = Map::<Value, VecDeque<&Value>>::default();
    for term in old.iter().filter(|term| unused.take(term)) {
        by_reading.entry(as_read(term.clone())).or_default().push_back(term);
    }
    for (value, _) in
        new.iter_mut().zip(is_same).filter(|(value, same)| !same && is_property_value(value))
    {
        let terms = by_reading.get_mut(&as_read(value.clone()));
        if let Some(term) = terms.and_then(VecDeque::pop_front) {
            *value = term.clone();
        }
    }
}

/// What an object has for a key.
#[derive(Default)]
struct Held {
    /// The stored property, or null.
    stored: Value,
    /// Each distinct target of an edge, with those edges, the oldest first.
    targets: Vec<(Value, Vec<Id>)>,
    /// The graphs that all of that is in.
    graphs: Set<Id>,
}

/// What a write does to that.
struct Difference {
    /// The stored property afterwards, or null.
    stored: Value,
    /// The edges that go.
    stale: Vec<Id>,
    /// The targets of new edges.
    added: Vec<Value>,
}

impl Held {
    fn terms(&self) -> Vec<Value> {
        let stored = self.stored.clone().into_elements().into_iter().filter(|term| !term.is_null());
        stored.chain(self.targets.iter().map(|target| target.0.clone())).collect()
    }

    /// Where a new value goes: where the old ones are, or else in the default graph.
    fn graph(&self) -> Id {
        self.graphs.iter().next().copied().filter(|_| self.graphs.len() == 1).unwrap_or(Id::NULL)
    }

    /// Whether a value is to be edges, one for each of its elements, and not a stored property.
    fn needs_edges(&self, value: &Value, elements: &[Value]) -> bool {
        let new: Set<&Value> = elements.iter().collect();
        match (value, &self.targets[..]) {
            _ if elements.is_empty() => false,
            _ if !self.graph().is_null() => true,
            (Value::Multi(_), _) => true,
            // A list that edges would give back in another order, or without its repeats, stays a list.
            (Value::List(_), [(only, _)]) if self.stored.is_null() => {
                elements[0] == *only && new.len() == elements.len()
            }
            (_, targets) => targets.iter().any(|target| new.contains(&target.0)),
        }
    }

    /// What makes the key have some terms, with an edge for each that is new.
    fn difference(&self, terms: &[Value], is_list: bool) -> Difference {
        let (mut wanted, mut present, mut stale) =
            (Multiset::of(terms), Set::default(), Vec::new());
        for (target, edges) in &self.targets {
            if wanted.take(target) {
                present.insert(target);
            } else {
                stale.extend(edges);
            }
        }
        let stored = match &self.stored {
            _ if self.targets.is_empty() => Value::Null,
            Value::List(items) => {
                let kept = Vec::from_iter(items.iter().filter(|item| wanted.take(item)));
                present.extend(&kept);
                // An empty list is what made a list of one other value.
                let stays = !kept.is_empty() || (items.is_empty() && is_list);
                if stays { Value::List(kept.into_iter().cloned().collect()) } else { Value::Null }
            }
            term if wanted.take(term) || present.contains(term) => {
                present.insert(term);
                term.clone()
            }
            _ => Value::Null,
        };
        let added = terms.iter().filter(|term| present.insert(*term)).cloned().collect();
        Difference { stored, stale, added }
    }
}

impl Editor {
    /// Replaces all that a view shows as a [living](Editor::living) object's values for a key. Null removes them.
    pub fn set_property(
        &mut self,
        object: Id,
        key: Id,
        value: &Value,
        view: PropertyView,
        cx: &mut Context,
    ) -> Result<()> {
        self.touched.take_if(|all| all.insert(object) && all.len() > MOST_TOUCHED);
        let held = if view == PropertyView::Merged { self.held(object, key)? } else { None };
        let had_value = match held {
            None if !matches!(value, Value::Multi(_)) => self.store(object, key, value, cx)?,
            held => self.replace(object, key, &held.unwrap_or_default(), value, cx)?,
        };
        self.changes.properties_set += u64::from(had_value || !value.is_null());
        Ok(())
    }

    /// What an object has for a key, unless that is nothing but a property which reads as it is stored.
    fn held(&mut self, object: Id, key: Id) -> Result<Option<Held>> {
        let mut rows = match self.may_be_type(key)? {
            true => self.transaction.rows(Index::TypeSourceTarget, &[key, object])?,
            false => Vec::new(),
        };
        rows.retain(|row| property_targets(object).iter().any(|range| range.contains(row[2])));
        let stored = self.transaction.property(object, key)?;
        let reads_otherwise = |id: Id| {
            matches!(id.class(), Class::Tagged | Class::Typed | Class::Decimal | Class::List)
        };
        if rows.is_empty() && !stored.is_some_and(reads_otherwise) {
            return Ok(None);
        }
        let mut targets = Vec::new();
        for same in rows.chunk_by(|a, b| a[2] == b[2]) {
            let edges: Vec<Id> = same.iter().map(|row| row[4]).collect();
            targets.push((self.transaction.value(same[0][2])?, edges));
        }
        targets.sort_by_key(|target| target.1.iter().min().copied());
        let graphs = rows.iter().map(|row| row[3]).chain(stored.map(|_| Id::NULL)).collect();
        let stored = stored.map(|id| self.transaction.value(id)).transpose()?.unwrap_or_default();
        Ok(Some(Held { stored, targets, graphs }))
    }

    /// Sets the stored property, and tells whether there was one.
    fn store(&mut self, object: Id, key: Id, value: &Value, cx: &mut Context) -> Result<bool> {
        let old = self.transaction.property(object, key)?;
        // Loads often write what is there, and reading a string is quicker than searching for it.
        if let (Some(old), Value::String(_)) = (old.filter(|id| id.class() == Class::String), value)
            && self.transaction.value(old)? == *value
        {
            return Ok(true);
        }
        if !is_storable(value) {
            // An import may have stored more than a query can, such as a list of nodes. That may stay.
            let old = old.map(|id| self.transaction.value(id)).transpose()?;
            let old = old.map(Value::into_elements).unwrap_or_default();
            let mut unused = Multiset::of(&old);
            if !value.clone().into_elements().iter().all(|new| is_literal(new) || unused.take(new))
            {
                return Err(unstorable());
            }
        }
        let id = (!value.is_null()).then(|| self.transaction.intern(value)).transpose()?;
        let spellings = cx.caches.get(Spellings::new);
        id.map(|id| spellings.note(key, id, value)).transpose()?;
        spellings.trim();
        self.transaction.stage_property(object, key, id)?;
        self.altered.extend((old != id).then_some(key));
        Ok(old.is_some())
    }

    /// Writes the difference from what is held, and tells whether that was anything.
    fn replace(
        &mut self,
        object: Id,
        key: Id,
        held: &Held,
        value: &Value,
        cx: &mut Context,
    ) -> Result<bool> {
        let mut elements = value.clone().into_elements();
        elements.retain(|element| !element.is_null() || matches!(value, Value::List(_)));
        restore_terms(&mut elements, &held.terms());
        let Difference { stored, stale, added } = if held.needs_edges(value, &elements) {
            held.difference(&elements, is_list(value))
        } else {
            let stored = if is_list(value) {
                Value::List(elements)
            } else {
                elements.pop().unwrap_or_default()
            };
            let stale = held.targets.iter().flat_map(|target| target.1.clone()).collect();
            Difference { stored, stale, added: Vec::new() }
        };
        self.altered.extend((!stale.is_empty() || !added.is_empty()).then_some(key));
        for term in added {
            cx.deadline.tick()?;
            if !is_literal(&term) {
                return Err(unstorable());
            }
            let target = self.transaction.intern(&term)?;
            cx.caches.get(Spellings::new).note(key, target, &term)?;
            self.add_edge([object, key, target, held.graph()])?;
        }
        let had_stored = self.store(object, key, &stored, cx)?;
        // To this view they are values, and no relationships.
        let relationships = self.changes.edges_deleted;
        self.delete_edges(stale)?;
        self.changes.edges_deleted = relationships;
        Ok(had_stored || !held.targets.is_empty())
    }
}

fn is_list(value: &Value) -> bool {
    matches!(value, Value::List(_) | Value::Multi(_))
}

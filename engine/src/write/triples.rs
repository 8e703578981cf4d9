//! What inserting and deleting a triple of the RDF view means for the store.
//!
//! An annotated edge shows as a blank node that reifies its triple. When the triple goes, that
//! blank node must stay, so the annotations move to a real one. The statement's rows may still name
//! the edge, and from then on that means its heir.

use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Id, Index};

use super::editor::Editor;
use crate::error::Result;
use crate::expressions::{ANNOTATIONS, Edge};
use crate::runtime::Context;

fn is_iri(value: &Value, iri: &str) -> bool {
    matches!(value, Value::Iri(other) if other == iri)
}

impl Editor<'_> {
    /// Replaces each edge in a value by what has become of it.
    fn follow_moves(&self, value: &mut Value) {
        match value {
            Value::Triple(parts) => parts.iter_mut().for_each(|part| self.follow_moves(part)),
            Value::Edge(number) => {
                let mut id = Id::new(Class::Edge, *number);
                while let Some(heir) = self.moved.get(&id) {
                    id = *heir;
                }
                *value = if id.is_edge() {
                    Value::Edge(id.payload())
                } else {
                    Value::Anonymous(id.payload())
                };
            }
            _ => {}
        }
    }

    fn is_annotated(&mut self, edge: Id) -> Result<bool> {
        for index in ANNOTATIONS {
            if self.transaction.contains(index, &[edge])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a triple is the one that says what an edge reifies.
    fn is_reification(&mut self, edge: Id, predicate: &Value, object: &Value) -> Result<bool> {
        let (Value::Triple(parts), true) =
            (object, edge.is_edge() && is_iri(predicate, rdf::REIFIES))
        else {
            return Ok(false);
        };
        let [source, edge_type, target] = parts.each_ref().map(|part| self.transaction.find(part));
        let (Some(source), Some(edge_type), Some(target)) = (source?, edge_type?, target?) else {
            return Ok(false);
        };
        Ok(self.transaction.contains(Index::EdgeTable, &[edge, edge_type, source, target])?)
    }

    /// The elements of an object's property, if that is a list.
    fn list_of(&mut self, property: Option<Id>) -> Result<Vec<Value>> {
        let list =
            property.filter(|id| id.class() == Class::List).map(|id| self.transaction.value(id));
        Ok(if let Some(Value::List(items)) = list.transpose()? { items } else { Vec::new() })
    }

    pub fn insert_triple(&mut self, mut triple: [Value; 3]) -> Result<()> {
        triple.iter_mut().for_each(|part| self.follow_moves(part));
        let [subject, predicate, object] = &triple;
        let source = self.transaction.intern(subject)?;
        if self.is_reification(source, predicate, object)? {
            return Ok(());
        }
        let (edge_type, target) =
            (self.transaction.intern(predicate)?, self.transaction.intern(object)?);
        let property = self.transaction.property(source, edge_type)?;
        let is_visible = property == Some(target)
            || self
                .transaction
                .contains(Index::TypeSourceTarget, &[edge_type, source, target, Id::NULL])?
            || (is_iri(predicate, rdf::TYPE)
                && self.transaction.contains(Index::ObjectLabel, &[source, target])?)
            || self.list_of(property)?.contains(object);
        if !is_visible {
            self.transaction.add_edge(source, edge_type, target, Id::NULL)?;
            self.changes.edges_created += 1;
        }
        Ok(())
    }

    pub fn delete_triple(&mut self, mut triple: [Value; 3], cx: &mut Context) -> Result<()> {
        triple.iter_mut().for_each(|part| self.follow_moves(part));
        let [subject, predicate, object] = &triple;
        let Some(mut source) = self.transaction.find(subject)? else { return Ok(()) };
        if self.is_reification(source, predicate, object)? && self.is_annotated(source)? {
            source = self.move_annotations(source, cx)?;
        }
        let (key, target) = (self.transaction.find(predicate)?, self.transaction.find(object)?);
        if let Some(label) = target.filter(|_| is_iri(predicate, rdf::TYPE)) {
            self.changes.labels_removed +=
                u64::from(self.transaction.set_label(source, label, false)?);
        }
        let Some(key) = key else { return Ok(()) };

        let property = self.transaction.property(source, key)?;
        let mut items = self.list_of(property)?;
        if items.contains(object) {
            items.retain(|item| item != object);
            let rest = self.transaction.intern(&Value::List(items))?;
            self.transaction.set_property(source, key, Some(rest))?;
            self.changes.properties_set += 1;
        } else if property
            .is_some_and(|value| Some(value) == target && value.class() != Class::List)
        {
            self.transaction.set_property(source, key, None)?;
            self.changes.properties_set += 1;
        }

        let Some(target) = target else { return Ok(()) };
        for [.., edge] in
            self.transaction.rows(Index::TypeSourceTarget, &[key, source, target, Id::NULL])?
        {
            // Rows that name the edge now mean a blank node, whether or not anything is said of it.
            let annotated = self.is_annotated(edge)?;
            let reifier = self.move_annotations(edge, cx)?;
            if annotated {
                let reifies = self.transaction.intern(&Value::Iri(rdf::REIFIES.to_owned()))?;
                let term = self.transaction.intern(&Value::Triple(Box::new(triple.clone())))?;
                self.transaction.add_edge(reifier, reifies, term, Id::NULL)?;
            }
            self.transaction.remove_edge(edge)?;
            self.changes.edges_deleted += 1;
        }
        Ok(())
    }

    /// Gives all that is said of an edge to a new blank node. An edge cannot change its ends, so the
    /// edges on it are made anew, and so in turn are the edges on those.
    fn move_annotations(&mut self, edge: Id, cx: &mut Context) -> Result<Id> {
        let heir = self.transaction.new_anonymous();
        self.moved.insert(edge, heir);
        // An edge is younger than its ends, so in the order of ids its ends have moved before it.
        let mut pending = std::collections::BTreeMap::from_iter(self.edges_at(edge)?);
        let mut replaced = Vec::new();
        self.strip(edge, Some(heir))?;
        while let Some((old, Edge { source, edge_type, target })) = pending.pop_first() {
            cx.watch.tick()?;
            let graph = self
                .transaction
                .rows(Index::EdgeTable, &[old])?
                .first()
                .map_or(Id::NULL, |row| row[4]);
            let now = |end: Id| {
                if end == edge || replaced.binary_search(&end).is_ok() {
                    self.moved[&end]
                } else {
                    end
                }
            };
            let (source, target) = (now(source), now(target));
            let new = self.transaction.add_edge(source, edge_type, target, graph)?;
            self.strip(old, Some(new))?;
            self.moved.insert(old, new);
            pending.extend(self.edges_at(old)?);
            replaced.push(old);
        }
        for old in replaced.into_iter().rev() {
            self.transaction.remove_edge(old)?;
        }
        Ok(heir)
    }
}

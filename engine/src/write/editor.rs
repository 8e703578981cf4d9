//! What a write to nodes, edges, labels and properties means for the store.

use std::sync::Arc;

use triskel_ir::{ErrorCode, Named, PropertyView, Value, Variables};
use triskel_storage::{Id, Index};

use crate::error::{Error, Result};
use crate::expressions::resolve_node;
use crate::runtime::{Context, Edge, Editor};

/// So many of a node's edges are read at a time.
const PAGE: usize = 1024;

impl Editor {
    /// Fails if a node was deleted without its relationships.
    pub fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.transaction.settle()?;
        for node in self.deleted.nodes.sorted() {
            cx.deadline.tick()?;
            if self.transaction.contains(Index::Objects, &[node])? {
                let snapshot = self.transaction.snapshot();
                let (node, variables) = (snapshot.terms().value(node)?, Variables::default());
                return Err(Error::Classified(
                    ErrorCode::new("ConstraintVerificationFailed", "DeleteConnectedNode"),
                    format!(
                        "the node {} cannot be deleted while it has relationships; \
                     delete them too, or use DETACH DELETE",
                        Named::new(&node, &variables, snapshot.names())
                    ),
                ));
            }
        }
        Ok(())
    }

    /// The id of an object that something is to be said of.
    pub fn living(&mut self, object: &Value) -> Result<Id> {
        let id = self.transaction.intern(object)?;
        self.deleted.check(id).map(|()| id)
    }

    /// The IRI of the node that a text names.
    pub fn node_iri(&mut self, text: &str) -> Result<String> {
        let Self { start, transaction, .. } = self;
        resolve_node(text, start.names(), |iri| {
            let id = transaction.find(&Value::Iri(iri.to_owned()))?;
            Ok(id.map_or(Ok(false), |id| transaction.contains(Index::Objects, &[id]))?)
        })
    }

    pub fn create_node(&mut self, name: Option<&Value>) -> Result<Id> {
        let id = match name {
            Some(name) => self.transaction.intern(name)?,
            None => self.transaction.new_anonymous(),
        };
        if id.is_edge() {
            // The name is that of a reifier, and so of an edge.
            return Ok(id);
        }
        let is_new = Arc::make_mut(&mut self.deleted).nodes.remove(id)
            || name.is_none()
            || !self.transaction.contains(Index::Objects, &[id])?;
        self.changes.nodes_created += u64::from(is_new);
        self.has_unseen_names |= name.is_some();
        self.transaction.set_declared(id, true)?;
        Ok(id)
    }

    pub fn create_edge(&mut self, source: &Value, edge_type: Id, target: &Value) -> Result<Id> {
        let (source, target) = (self.living(source)?, self.living(target)?);
        self.changes.edges_created += 1;
        self.add_edge([source, edge_type, target, Id::NULL])
    }

    pub fn set_label(
        &mut self,
        object: &Value,
        label: Id,
        present: bool,
        view: PropertyView,
    ) -> Result<()> {
        let object = self.living(object)?;
        let edges = match self.rdf_type()?.filter(|_| view == PropertyView::Merged) {
            Some(rdf_type) => {
                let rows =
                    self.transaction.rows(Index::TypeSourceTarget, &[rdf_type, object, label]);
                rows?.into_iter().map(|[.., edge]| edge).collect()
            }
            None => Vec::new(),
        };
        if present {
            let is_new = edges.is_empty() && self.transaction.set_label(object, label, true)?;
            self.changes.labels_added += u64::from(is_new);
            self.altered.extend(is_new.then_some(label));
            return Ok(());
        }
        self.changes.labels_removed +=
            u64::from(self.transaction.set_label(object, label, false)? || !edges.is_empty());
        self.altered.insert(label);
        self.delete_edges(edges)
    }

    /// The edges that have an object as an end. A loop comes twice.
    fn edges_at(&mut self, object: Id) -> Result<impl Iterator<Item = Id> + use<>> {
        let mut rows = self.transaction.edges(Index::SourceTargetType, &[object])?;
        rows.append(&mut self.transaction.edges(Index::TargetTypeSource, &[object])?);
        Ok(rows.into_iter().map(|[.., id]| id))
    }

    /// Deletes those edges after a prefix of an index that pass a test, however many there are.
    fn delete_edges_after(
        &mut self,
        (index, prefix): (Index, &[Id]),
        goes: impl Fn(Edge) -> bool,
        cx: &mut Context,
    ) -> Result<()> {
        let mut from = Some(Id::NULL);
        while let Some(first) = from {
            let rows = self.transaction.rows_from(index, prefix, first, PAGE)?;
            from =
                rows.last().filter(|_| rows.len() >= PAGE).map(|row| row[prefix.len()].successor());
            for row in rows {
                cx.deadline.tick()?;
                let row @ [edge_type, source, target, ..] = index.restore(&row);
                if goes(Edge { source, edge_type, target }) {
                    for [.., edge] in self.transaction.rows(Index::TypeSourceTarget, &row[..4])? {
                        self.delete_edges(vec![edge])?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Removes an object's labels and properties.
    fn strip(&mut self, object: Id) -> Result<()> {
        for [_, label, ..] in self.transaction.rows(Index::ObjectLabel, &[object])? {
            self.transaction.set_label(object, label, false)?;
        }
        for [_, key, ..] in self.transaction.rows(Index::ObjectKey, &[object])? {
            self.transaction.stage_property(object, key, None)?;
        }
        Ok(())
    }

    /// Deletes edges and the edges on them, which can form a cycle.
    pub fn delete_edges(&mut self, mut pending: Vec<Id>) -> Result<()> {
        let mut doomed = Vec::new();
        while let Some(id) = pending.pop() {
            if !self.deleted.edges.contains(id)
                && let Some([edge_type, source, target, ..]) = self.transaction.edge(id)?
            {
                let former = self.former_row(id)?;
                let deleted = Arc::make_mut(&mut self.deleted);
                deleted.edges.insert(id);
                if former.is_none_or(|row| row[1..4] != [edge_type, source, target]) {
                    deleted.made.insert(id, Edge { source, edge_type, target });
                }
                self.deleted_charge.set(deleted.memory())?;
                self.touched = None;
                pending.extend(self.edges_at(id)?);
                self.strip(id)?;
                doomed.push(id);
            }
        }
        self.changes.edges_deleted += self.transaction.remove_edges(&doomed)?.len() as u64;
        Ok(())
    }

    pub fn delete(&mut self, object: &Value, detach: bool, cx: &mut Context) -> Result<()> {
        let Some(id) = self.transaction.find(object)? else { return Ok(()) };
        if id.is_edge() {
            return self.delete_edges(vec![id]);
        }
        if !id.is_node() || (!detach && self.deleted.nodes.contains(id)) {
            return Ok(());
        }
        // A node that came from RDF is gone as soon as its last edge is, and still counts.
        let exists =
            self.transaction.contains(Index::Objects, &[id])? || self.former_row(id)?.is_some();
        self.changes.nodes_deleted +=
            u64::from(exists && Arc::make_mut(&mut self.deleted).nodes.insert(id));
        self.deleted_charge.set(self.deleted.memory())?;
        self.touched = None;
        let rdf_type = self.rdf_type()?;
        let goes = |Edge { source, edge_type, target }| {
            let is_label = source == id && Some(edge_type) == rdf_type;
            detach || is_label || !source.is_node() || !target.is_node()
        };
        self.delete_edges_after((Index::SourceTargetType, &[id]), goes, cx)?;
        let mut first = Id::NULL;
        while let Some(edge_type) = self.transaction.seek(Index::TargetTypeSource, &[id], first)? {
            self.delete_edges_after((Index::TargetTypeSource, &[id, edge_type]), goes, cx)?;
            first = edge_type.successor();
        }
        self.strip(id)?;
        self.transaction.set_declared(id, false)?;
        Ok(())
    }
}

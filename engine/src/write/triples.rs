//! What a write to the RDF view means for the store.
//!
//! An annotated edge shows as a blank node that reifies its triple. When the triple goes, that
//! blank node must stay, so the annotations pass to an heir. The statement's rows may still name
//! the edge, and from then on that means its heir.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{FIRST_TRANSIENT, Graphs, RdfWrite, Value};
use triskel_storage::{Class, Id, Index};

use crate::error::{Error, Result};
use crate::runtime::{Context, Editor};
use crate::values::{is_literal, is_resource};

fn is_iri(value: &Value, iri: &str) -> bool {
    matches!(value, Value::Iri(other) if other == iri)
}

fn is_triple([subject, predicate, object]: &[Value; 3]) -> bool {
    let is_object = match object {
        Value::Triple(inner) => is_triple(inner),
        other => is_literal(other) || is_resource(other),
    };
    is_resource(subject) && matches!(predicate, Value::Iri(_)) && is_object
}

impl Editor {
    /// Makes one write with its operands' values.
    pub fn write_rdf(
        &mut self,
        write: &RdfWrite,
        mut values: Vec<Value>,
        cx: &mut Context,
    ) -> Result<()> {
        let graph = if values.len() > 3 { values.pop() } else { None };
        match (write, <[Value; 3]>::try_from(values)) {
            (RdfWrite::Insert { .. }, Ok(triple))
                if is_triple(&triple) && graph.as_ref().is_none_or(is_resource) =>
            {
                self.insert_triple(triple, graph)?;
            }
            (RdfWrite::Delete { .. }, Ok(triple)) => self.delete_triple(triple, graph)?,
            (RdfWrite::Insert { .. } | RdfWrite::Delete { .. }, _) => {}
            (RdfWrite::Expect { graph, exists }, _) => {
                if self.find_graph(graph)?.is_some() != *exists {
                    let fault = if *exists { "does not exist" } else { "exists already" };
                    return Err(Error::Constraint(format!("the graph <{graph}> {fault}")));
                }
            }
            (RdfWrite::Create(graph), _) => {
                let graph = self.transaction.intern(&Value::Iri(graph.clone()))?;
                self.transaction.create_graph(graph)?;
            }
            (RdfWrite::Clear { graphs, drop }, _) => self.clear(graphs, *drop, cx)?,
            (RdfWrite::Load { url, graph, silent }, _) => {
                self.load(url, graph.as_deref(), *silent, cx)?;
            }
        }
        Ok(())
    }

    fn find_graph(&mut self, name: &str) -> Result<Option<Id>> {
        let Some(id) = self.transaction.find(&Value::Iri(name.to_owned()))? else {
            return Ok(None);
        };
        Ok(self.transaction.contains(Index::Graphs, &[id])?.then_some(id))
    }

    fn clear(&mut self, graphs: &Graphs, drop: bool, cx: &mut Context) -> Result<()> {
        let ids: Vec<Id> = match graphs {
            Graphs::Default => vec![Id::NULL],
            Graphs::Named(name) => self.find_graph(name)?.into_iter().collect(),
            Graphs::AllNamed => {
                self.transaction.rows(Index::Graphs, &[])?.iter().map(|row| row[0]).collect()
            }
        };
        for id in ids {
            cx.deadline.check()?;
            self.changes.edges_deleted += match drop {
                true => self.transaction.drop_graph(id)?,
                false => self.transaction.clear_graph(id)?,
            };
        }
        Ok(())
    }

    fn load(&mut self, url: &str, graph: Option<&str>, silent: bool, cx: &Context) -> Result<()> {
        // A document has any size and is fetched only once, so a concurrent transaction first takes its turn.
        if self.start.is_recorded() {
            return Err(triskel_storage::Error::NeedsTurn.into());
        }
        let edges =
            |editor: &Self| editor.transaction.snapshot().unrecorded().rows(Index::EdgeTable);
        self.transaction.settle()?;
        let (savepoint, before) = (self.transaction.savepoint(), edges(self));
        let loaded = cx.remote("LOAD").and_then(|(remote, limits)| {
            remote.load(url, graph, &mut self.transaction, limits).map_err(Error::Remote)
        });
        cx.deadline.check()?;
        match loaded {
            Ok(()) => self.changes.edges_created += edges(self).saturating_sub(before),
            Err(_) if silent => self.transaction.roll_back_to(savepoint),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Replaces each edge and transient node in a value by what has become of it. With `create`,
    /// one that the store lacks becomes a new node.
    fn follow(&mut self, value: &mut Value, create: bool) -> Result<()> {
        // The numbers of transient nodes are above those of edges.
        let (number, is_stored) = match value {
            Value::Triple(parts) => {
                return parts.iter_mut().try_for_each(|part| self.follow(part, create));
            }
            Value::Anonymous(number @ FIRST_TRANSIENT..) => (*number, false),
            Value::Edge(number) => {
                let edge = Id::new(Class::Edge, *number);
                (edge.payload(), self.transaction.contains(Index::Objects, &[edge])?)
            }
            _ => return Ok(()),
        };
        if let Some(heir) = self.heirs.get(number)? {
            *value = self.transaction.value(heir)?;
        } else if create && !is_stored {
            let node = self.transaction.new_anonymous();
            self.heirs.insert(number, node)?;
            *value = Value::Anonymous(node.payload());
        }
        Ok(())
    }

    fn note_heir(&mut self, edge: Id, heir: Option<Id>) -> Result<()> {
        heir.map_or(Ok(()), |heir| self.heirs.insert(edge.payload(), heir))
    }

    /// The elements of an object's property, if that is a list.
    fn list_of(&mut self, property: Option<Id>) -> Result<Vec<Value>> {
        let list =
            property.filter(|id| id.class() == Class::List).map(|id| self.transaction.value(id));
        Ok(if let Some(Value::List(items)) = list.transpose()? { items } else { Vec::new() })
    }

    fn insert_triple(&mut self, mut triple: [Value; 3], mut graph: Option<Value>) -> Result<()> {
        triple.iter_mut().chain(&mut graph).try_for_each(|part| self.follow(part, true))?;
        let graph = graph.map_or(Ok(Id::NULL), |graph| self.transaction.intern(&graph))?;
        self.changes.edges_created += u64::from(self.transaction.insert_triple(&triple, graph)?);
        Ok(())
    }

    fn delete_triple(&mut self, mut triple: [Value; 3], mut graph: Option<Value>) -> Result<()> {
        triple.iter_mut().chain(&mut graph).try_for_each(|part| self.follow(part, false))?;
        let graph = graph.map_or(Ok(Some(Id::NULL)), |graph| self.transaction.find(&graph))?;
        let [subject, predicate, object] = &triple;
        let Some((source, graph)) = self.transaction.find(subject)?.zip(graph) else {
            return Ok(());
        };
        if graph.is_null() && self.transaction.is_reification(source, predicate, object)? {
            let heir = self.transaction.unreify(source)?;
            self.changes.edges_deleted += 1;
            return self.note_heir(source, heir);
        }
        let (key, target) = (self.transaction.find(predicate)?, self.transaction.find(object)?);
        if let Some(label) = target.filter(|_| graph.is_null() && is_iri(predicate, rdf::TYPE)) {
            self.changes.labels_removed +=
                u64::from(self.transaction.set_label(source, label, false)?);
        }
        let Some(key) = key else { return Ok(()) };
        if graph.is_null() {
            self.delete_value(source, key, object, target)?;
        }
        let Some(target) = target else { return Ok(()) };
        for [.., edge] in
            self.transaction.rows(Index::TypeSourceTarget, &[key, source, target, graph])?
        {
            let heir = self.transaction.retract(edge)?;
            self.note_heir(edge, heir)?;
            self.changes.edges_deleted += 1;
        }
        Ok(())
    }

    /// Removes a property that has a value, or that value's copies from its list.
    fn delete_value(&mut self, object: Id, key: Id, value: &Value, id: Option<Id>) -> Result<()> {
        let property = self.transaction.property(object, key)?;
        let mut items = self.list_of(property)?;
        let rest = if items.contains(value) {
            items.retain(|item| item != value);
            Some(self.transaction.intern(&Value::List(items))?)
        } else if property.is_some_and(|own| Some(own) == id && own.class() != Class::List) {
            None
        } else {
            return Ok(());
        };
        self.transaction.set_property(object, key, rest)?;
        self.changes.properties_set += 1;
        Ok(())
    }
}

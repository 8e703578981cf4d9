//! An edit as a sink, for data that is too small to be worth a new generation.

use std::collections::HashMap;

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Handle, Sink, SinkError, TermRef, Value};

use super::Edit;
use crate::error::{Error, Result};
use crate::ids::{Class, Id};
use crate::index::Index;

/// Adds what an importer reads to an edit. A handle is the term's id.
pub struct EditSink<'a> {
    edit: &'a mut Edit,
    anonymous: HashMap<(u32, String), Id>,
    /// The first failure, which the end of the record reports.
    failure: Option<Error>,
}

fn id(handle: Handle) -> Id {
    Id::from_bits(handle.0)
}

impl Edit {
    /// A sink that adds to this edit.
    pub fn sink(&mut self) -> EditSink<'_> {
        EditSink { edit: self, anonymous: HashMap::new(), failure: None }
    }

    /// Adds an RDF triple as an edge unless its graph shows it already, as an edge or in the default
    /// graph as a label, a property or a reification. Tells whether it was added.
    pub fn insert_triple(&mut self, triple: &[Value; 3], graph: Id) -> Result<bool> {
        let [subject, predicate, object] = triple;
        let source = self.intern(subject)?;
        if graph.is_null() && self.is_reification(source, predicate, object)? {
            return Ok(false);
        }
        let object =
            if matches!(object, Value::Triple(_)) { &self.with_reifiers(object)? } else { object };
        let (edge_type, target) = (self.intern(predicate)?, self.intern(object)?);
        self.insert_ids([source, edge_type, target], graph)
    }

    fn insert_ids(
        &mut self,
        triple @ [source, edge_type, target]: [Id; 3],
        graph: Id,
    ) -> Result<bool> {
        let is_shown = self
            .contains(Index::TypeSourceTarget, &[edge_type, source, target, graph])?
            || (graph.is_null() && self.shows_annotation(triple)?);
        if !is_shown {
            self.add_edge(source, edge_type, target, graph)?;
        }
        Ok(!is_shown)
    }

    /// Whether a label, a property or an element of a list stands for a triple.
    fn shows_annotation(&mut self, [object, key, value]: [Id; 3]) -> Result<bool> {
        if self.contains(Index::ObjectLabel, &[object, value])?
            && matches!(self.value(key)?, Value::Iri(iri) if iri == rdf::TYPE)
        {
            return Ok(true);
        }
        Ok(match self.property(object, key)? {
            Some(list) if list.class() == Class::List => {
                matches!(self.value(list)?, Value::List(items) if items.contains(&self.value(value)?))
            }
            property => property == Some(value),
        })
    }

    /// The same for ids, which are as for [`Sink::nested_triple`] or just the triple's three.
    pub(crate) fn add_triple(&mut self, parts: &[Id], graph: Id) -> Result<()> {
        if let [source, edge_type, target] = *parts {
            return self.insert_ids([source, edge_type, target], graph).map(drop);
        }
        let Value::Triple(triple) = self.triple_term_of(parts)? else { return Ok(()) };
        self.insert_triple(&triple, graph).map(drop)
    }

    /// The triple term that such ids make.
    pub(crate) fn triple_term_of(&mut self, parts: &[Id]) -> Result<Value> {
        let (levels, innermost) = parts.as_chunks();
        let mut term = self.value(innermost.first().copied().unwrap_or_default())?;
        for [subject, predicate] in levels.iter().rev() {
            term = Value::Triple(Box::new([self.value(*subject)?, self.value(*predicate)?, term]));
        }
        Ok(term)
    }
}

impl EditSink<'_> {
    fn attempt<T: Default>(&mut self, change: impl FnOnce(&mut Edit) -> Result<T>) -> T {
        if self.failure.is_some() {
            return T::default();
        }
        change(self.edit).map_err(|error| self.failure = Some(error)).unwrap_or_default()
    }
}

impl Sink for EditSink<'_> {
    fn start_part(&mut self, _: u32) {}

    fn term(&mut self, term: TermRef<'_>) -> Handle {
        Handle(self.attempt(|edit| edit.intern(&term.into())).bits())
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        Ok(Handle(self.edit.intern(value)?.bits()))
    }

    fn anonymous(&mut self, scope: u32, label: &str) -> Handle {
        Handle(
            self.anonymous
                .entry((scope, label.to_owned()))
                .or_insert_with(|| self.edit.new_anonymous())
                .bits(),
        )
    }

    fn triple(&mut self, triple: [Handle; 3], graph: Option<Handle>) {
        self.nested_triple(&triple, graph);
    }

    fn nested_triple(&mut self, parts: &[Handle], graph: Option<Handle>) {
        let parts: Vec<Id> = parts.iter().copied().map(id).collect();
        self.attempt(|edit| edit.add_triple(&parts, graph.map_or(Id::NULL, id)));
    }

    fn graph(&mut self, graph: Handle) {
        self.attempt(|edit| edit.create_graph(id(graph)));
    }

    fn node(&mut self, node: Handle) {
        self.attempt(|edit| edit.set_declared(id(node), true));
    }

    fn edge(&mut self, source: Handle, edge_type: Handle, target: Handle) -> Handle {
        Handle(
            self.attempt(|edit| edit.add_edge(id(source), id(edge_type), id(target), Id::NULL))
                .bits(),
        )
    }

    fn label(&mut self, object: Handle, label: Handle) {
        self.attempt(|edit| edit.set_label(id(object), id(label), true));
    }

    fn property(&mut self, object: Handle, key: Handle, value: Handle, _: u32) {
        self.attempt(|edit| match edit.set_property(id(object), id(key), Some(id(value)))? {
            Some(old) if old != id(value) => {
                Err(Error::Unstorable("a second value for a property"))
            }
            _ => Ok(()),
        });
    }

    fn end_record(&mut self) -> Result<(), SinkError> {
        self.failure.take().map_or(Ok(()), |error| Err(error.into()))
    }
}

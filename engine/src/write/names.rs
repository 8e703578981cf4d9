//! The labels, types and keys of writes. Each is checked and looked up once in a statement.

use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Id, IdRange, Index};

use crate::error::{Error, Result};
use crate::expressions::key_iri;
use crate::runtime::{Context, Editor};

/// The most names that are remembered in one way.
const MOST_KNOWN: usize = 1024;

/// An IRI, which must be one that could be written out as RDF.
pub(super) fn checked_iri(iri: &str) -> Result<Value> {
    match oxiri::Iri::parse(iri) {
        Ok(_) => Ok(Value::Iri(iri.to_owned())),
        Err(error) => Err(Error::Type(format!("the name <{iri}> is not a valid IRI: {error}"))),
    }
}

impl Editor {
    /// The id of a label, a type or a key, which the store gains if need be.
    pub fn name(&mut self, iri: &str) -> Result<Id> {
        if let Some(id) = self.names.by_iri.get(iri) {
            return Ok(*id);
        }
        let id = self.transaction.intern(&checked_iri(iri)?)?;
        // A reifier's name has its edge's id only until that is deleted.
        if id.class() == Class::Iri && self.names.by_iri.len() < MOST_KNOWN {
            self.names.by_iri.insert(iri.to_owned(), id);
        }
        self.names.rdf_type.take_if(|_| iri == rdf::TYPE);
        Ok(id)
    }

    /// The same for the key of a map's entry.
    pub fn key(&mut self, text: &str, cx: &mut Context) -> Result<Id> {
        if let Some(id) = self.names.by_text.get(text) {
            return Ok(*id);
        }
        let id = self.name(&key_iri(text, cx)?)?;
        let is_fixed = id.class() == Class::Iri && !cx.snapshot.names().may_be_iri(text);
        if is_fixed && self.names.by_text.len() < MOST_KNOWN {
            self.names.by_text.insert(text.to_owned(), id);
        }
        Ok(id)
    }

    /// The id of `rdf:type`, unless no edge has that type.
    pub fn rdf_type(&mut self) -> Result<Option<Id>> {
        let id = match self.names.rdf_type {
            Some(id) => id,
            None => self.transaction.find(&Value::Iri(rdf::TYPE.to_owned()))?,
        };
        self.names.rdf_type = id.is_none_or(|id| id.class() == Class::Iri).then_some(id);
        id.map_or(Ok(None), |id| Ok(self.may_be_type(id)?.then_some(id)))
    }

    /// Whether a name may be the type of any edge.
    pub fn may_be_type(&mut self, name: Id) -> Result<bool> {
        if let Some(known) = self.names.types.get(&name) {
            return Ok(*known);
        }
        let is_type = self.names.types.len() >= MOST_KNOWN
            || self.start.may_have(Index::TypeSourceTarget, &[name], IdRange::ALL)?
            || self.transaction.contains(Index::TypeSourceTarget, &[name])?;
        if self.names.types.len() < MOST_KNOWN {
            self.names.types.insert(name, is_type);
        }
        Ok(is_type)
    }

    /// Adds an edge. No write but one to the RDF view may do that in another way.
    pub fn add_edge(&mut self, [source, edge_type, target, graph]: [Id; 4]) -> Result<Id> {
        if let Some(is_type) = self.names.types.get_mut(&edge_type) {
            *is_type = true;
        }
        Ok(self.transaction.add_edge(source, edge_type, target, graph)?)
    }
}

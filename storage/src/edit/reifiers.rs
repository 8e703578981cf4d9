//! Where annotated RDF and annotated edges meet.
//!
//! When the default graph holds both a triple and `r rdf:reifies <<( that triple )>>`, an edge for
//! the triple *absorbs* `r`. The edge's id replaces `r` in every statement, the `rdf:reifies` edge
//! goes, and the pair is recorded. From then on `r`'s term has the edge's id and the edge prints as
//! `r`. So SPARQL sees the triples that it was given, and the other views see an edge on an edge.
//!
//! A reifier of several triples is absorbed by one of them, and keeps its other `rdf:reifies` edges.
//!
//! For example, where `e` is the edge's id:
//!
//! ```text
//! given                                   stored
//! :a :knows :b                            e: a -knows-> b
//! :r rdf:reifies <<( :a :knows :b )>>     (e, r) in `edge-reifier`
//! :r :since 2020                          e -since-> 2020
//! ```

use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;

use super::Edit;
use crate::error::{Error, Result};
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row, padded};

pub(super) const REIFIERS: [Index; 2] = [Index::EdgeReifier, Index::ReifierEdge];

fn reifies() -> Value {
    Value::Iri(rdf::REIFIES.to_owned())
}

impl Edit {
    fn partner(&mut self, index: Index, id: Id) -> Result<Option<Id>> {
        if self.state.is_empty(index) {
            self.record(index, &[]);
            Ok(None)
        } else {
            self.record(index, &[id]);
            self.read(index, |cursor| cursor.seek(&[id], Id::NULL))
        }
    }

    /// The edge that has absorbed a node, or else the id as it is.
    pub(crate) fn standing_for(&mut self, id: Id) -> Result<Id> {
        Ok(if id.is_node() { self.partner(Index::ReifierEdge, id)?.unwrap_or(id) } else { id })
    }

    /// The node that an edge has absorbed.
    pub fn reifier_of(&mut self, edge: Id) -> Result<Option<Id>> {
        if edge.is_edge() { self.partner(Index::EdgeReifier, edge) } else { Ok(None) }
    }

    /// Whether the RDF view shows an edge as a reifier: it has one, or something is said of it.
    pub fn is_annotated(&mut self, edge: Id) -> Result<bool> {
        Ok(self.reifier_of(edge)?.is_some() || self.is_in_use(edge)?)
    }

    /// Passes all that is said of an edge to its heir, if it is annotated, and returns the heir.
    pub fn disown(&mut self, edge: Id) -> Result<Option<Id>> {
        let heir = match self.reifier_of(edge)? {
            Some(reifier) => {
                self.change(&REIFIERS, &padded(&[edge, reifier]), -1);
                reifier
            }
            None if self.is_in_use(edge)? => self.new_anonymous(),
            None => return Ok(None),
        };
        self.rename(edge, heir)?;
        Ok(Some(heir))
    }

    /// Removes the triple that says what an annotated edge reifies, and returns the edge's heir. An
    /// edge that stood beside another only for its reifier's sake goes too.
    pub fn unreify(&mut self, edge: Id) -> Result<Option<Id>> {
        let had_reifier = self.reifier_of(edge)?.is_some();
        let heir = self.disown(edge)?;
        if let Some(row) = self.edge(edge)?.filter(|_| had_reifier) {
            self.record(Index::TypeSourceTarget, &row[..4]);
            let parallel = self.read(Index::TypeSourceTarget, |cursor| {
                cursor.select(&row[..4])?;
                cursor.count()
            })?;
            if parallel > 1 {
                self.remove_edges(&[edge])?;
            }
        }
        Ok(heir)
    }

    /// A value with each edge in it replaced by its reifier, which it gets now if it has none.
    ///
    /// No index finds the triple terms that mention an edge, so they could not pass to its heir. A
    /// reifier is the heir, whenever the edge goes.
    pub(crate) fn with_reifiers(&mut self, value: &Value) -> Result<Value> {
        Ok(match value {
            Value::Triple(parts) => {
                let [s, p, o] = parts.each_ref().map(|part| self.with_reifiers(part));
                Value::Triple(Box::new([s?, p?, o?]))
            }
            Value::Edge(number) => {
                let edge = Id::new(Class::Edge, *number);
                if self.edge(edge)?.is_some() && self.reifier_of(edge)?.is_none() {
                    let reifier = self.new_anonymous();
                    self.adopt(edge, reifier)?;
                }
                self.value(edge)?
            }
            other => other.clone(),
        })
    }

    /// The triple term of a type-source-target row.
    fn triple_term(&mut self, [edge_type, source, target, ..]: &Row) -> Result<Value> {
        Ok(Value::Triple(Box::new([
            self.value(*source)?,
            self.value(*edge_type)?,
            self.value(*target)?,
        ])))
    }

    /// Removes an edge's triple and no other. If the edge was annotated, its heir reifies the triple
    /// from now on, and is returned.
    pub fn retract(&mut self, edge: Id) -> Result<Option<Id>> {
        let heir = self.disown(edge)?;
        if let Some((heir, row)) = heir.zip(self.edge(edge)?) {
            let term = self.triple_term(&row)?;
            let term = self.with_reifiers(&term)?;
            let (reifies, term) = (self.intern(&reifies())?, self.intern(&term)?);
            self.add_edge(heir, reifies, term, Id::NULL)?;
        }
        self.remove_edges(&[edge])?;
        Ok(heir)
    }

    /// The type, source and target that a triple term names, if they all have ids.
    fn triple_ids(&mut self, term: &Value) -> Result<Option<[Id; 3]>> {
        let Value::Triple(parts) = term else { return Ok(None) };
        let [source, edge_type, target] = parts.each_ref().map(|part| self.find(part));
        Ok(edge_type?
            .zip(source?)
            .zip(target?)
            .map(|((edge_type, source), target)| [edge_type, source, target]))
    }

    /// Whether a triple is the one that says what an annotated edge reifies.
    pub fn is_reification(&mut self, edge: Id, predicate: &Value, object: &Value) -> Result<bool> {
        if !edge.is_edge() || *predicate != reifies() || !self.is_annotated(edge)? {
            return Ok(false);
        }
        let (ids, row) = (self.triple_ids(object)?, self.edge(edge)?);
        Ok(ids.zip(row).is_some_and(|(ids, row)| row.starts_with(&ids)))
    }

    /// Lets an edge absorb the source of an `rdf:reifies` edge, if that can be done.
    pub(crate) fn absorb(&mut self, reification: Id) -> Result<()> {
        let Some([_, reifier, term, Id::NULL, _]) = self.edge(reification)? else { return Ok(()) };
        if !reifier.is_node()
            || self.contains(Index::DeclaredNodes, &[reifier])?
            || self.is_annotated(reification)?
        {
            return Ok(());
        }
        let term = self.value(term)?;
        let Some([edge_type, source, target]) = self.triple_ids(&term)? else { return Ok(()) };
        let prefix = [edge_type, source, target, Id::NULL];
        self.record(Index::TypeSourceTarget, &prefix);
        // Only the oldest of parallel edges is looked at, so that many reifiers cost no more than few.
        let Some([.., oldest]) =
            self.read(Index::TypeSourceTarget, |cursor| cursor.first(&prefix))?
        else {
            return Ok(());
        };
        let edge = if self.is_annotated(oldest)? {
            self.add_edge(source, edge_type, target, Id::NULL)?
        } else {
            oldest
        };
        self.remove_edges(&[reification])?;
        self.adopt(edge, reifier)
    }

    /// Makes an edge stand for a node from now on.
    pub(crate) fn adopt(&mut self, edge: Id, reifier: Id) -> Result<()> {
        if !reifier.is_node()
            || self.standing_for(reifier)? != reifier
            || self.contains(Index::DeclaredNodes, &[reifier])?
        {
            return Err(Error::Unstorable(
                "a reifier that is already an edge or a node of its own",
            ));
        }
        self.rename(reifier, edge)?;
        self.change(&REIFIERS, &padded(&[edge, reifier]), 1);
        Ok(())
    }

    /// The `rdf:reifies` edges that may have become absorbable since an edge number was given out.
    pub(crate) fn reifications_since(&mut self, first: u64) -> Result<Vec<Id>> {
        let new = self.state.counters.edge - first;
        let reifies = if new > 0 { self.find(&reifies())? } else { None };
        let Some(reifies) = reifies else { return Ok(Vec::new()) };
        let stored = self.read(Index::TypeSourceTarget, |cursor| {
            cursor.select(&[reifies])?;
            cursor.count()
        })?;
        let mut found = Vec::new();
        if stored <= new && self.reads.is_none() {
            found = self.rows(Index::TypeSourceTarget, &[reifies])?;
        } else {
            let (mut cursor, first) =
                (self.state.cursor(Index::EdgeTable), Id::new(Class::Edge, first));
            cursor.select_range(&[], IdRange { first, ..Class::Edge.range() })?;
            while let Some(row) = cursor.next_row()?.map(|row| Index::EdgeTable.restore(&row)) {
                found.extend((row[0] == reifies).then_some(row));
                let term = self.triple_term(&row)?;
                if let Some(term) = self.find(&term)? {
                    found.append(&mut self.edges(Index::TypeTargetSource, &[reifies, term])?);
                }
            }
        }
        let mut ids: Vec<Id> =
            found.iter().filter(|row| row[2].class() == Class::Triple).map(|row| row[4]).collect();
        ids.sort_unstable();
        Ok(ids)
    }

    /// Absorbs every reifier that the edges added since a savepoint allow.
    pub fn absorb_reifiers(&mut self, since: &super::Savepoint) -> Result<()> {
        self.reifications_since(since.state.counters.edge)?
            .into_iter()
            .try_for_each(|edge| self.absorb(edge))
    }
}

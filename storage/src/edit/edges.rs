//! Adding and removing edges and named graphs.

use super::Edit;
use crate::error::{Error, Result};
use crate::ids::{Class, Id};
use crate::index::{Index, Row, padded};
use crate::snapshot::statistics::Measure;

impl Edit {
    /// What goes with the coming or going of the edge in a type-source-target row, while that row
    /// is not in its index: the orders without ids, and the measures.
    fn account_for_edge(&mut self, row: &Row, weight: i64) -> Result<()> {
        use Index::{SourceTargetType, TargetTypeSource, TypeSourceTarget, TypeTargetSource};
        let [edge_type, source, target, ..] = *row;
        let alone = !self.contains(TypeSourceTarget, &row[..4])?;
        let orders = [TypeTargetSource, SourceTargetType, TargetTypeSource, Index::GraphTypeSource];
        let orders = &orders[..if alone { 3 + usize::from(!row[3].is_null()) } else { 0 }];
        if weight < 0 {
            self.change(orders, row, weight)?;
        }
        self.count_distinct(TypeSourceTarget, [edge_type, source], Measure::Sources, weight)?;
        self.count_distinct(TypeTargetSource, [edge_type, target], Measure::Targets, weight)?;
        let ends = [
            (SourceTargetType, source, Measure::Sources),
            (TargetTypeSource, target, Measure::Targets),
        ];
        for (index, end, measure) in ends {
            if alone && !self.contains(index, &[end])? {
                self.count(Id::NULL, measure, weight);
            }
        }
        if source == target {
            self.count(edge_type, Measure::Loops, weight);
        }
        if weight > 0 {
            self.change(orders, row, weight)?;
        }
        Ok(())
    }

    /// Puts an edge's type-source-target row in every index of edges.
    fn link(&mut self, row: &Row) -> Result<()> {
        self.mention(row[1])?;
        self.mention(row[2])?;
        if !row[3].is_null() {
            self.create_graph(row[3])?;
        }
        self.account_for_edge(row, 1)?;
        self.change(&[Index::TypeSourceTarget, Index::EdgeTable], row, 1)
    }

    /// Takes it out again. The edge stays an object.
    fn unlink(&mut self, row: &Row) -> Result<()> {
        self.change(&[Index::TypeSourceTarget, Index::EdgeTable], row, -1)?;
        self.account_for_edge(row, -1)?;
        self.release(row[1])?;
        if row[1] == row[2] { Ok(()) } else { self.release(row[2]) }
    }

    /// An edge's type, source, target, graph and id.
    pub fn edge(&mut self, id: Id) -> Result<Option<Row>> {
        let row = self.read(Index::EdgeTable, |cursor| cursor.first(&[id]))?;
        Ok(row.map(|row| Index::EdgeTable.restore(&row)))
    }

    /// The same for each edge whose row in one of the orders without ids starts with some ids.
    pub fn edges(&mut self, index: Index, prefix: &[Id]) -> Result<Vec<Row>> {
        let mut edges = Vec::new();
        for row in self.rows(index, prefix)? {
            edges.append(&mut self.rows(Index::TypeSourceTarget, &index.restore(&row)[..4])?);
        }
        Ok(edges)
    }

    /// Adds an edge, parallel to any that there are. Null is the default graph.
    pub fn add_edge(&mut self, source: Id, edge_type: Id, target: Id, graph: Id) -> Result<Id> {
        let id = Id::new(Class::Edge, self.issued.edge(&mut self.state.counters));
        self.link(&[edge_type, source, target, graph, id])?;
        self.change(&[Index::Objects], &padded(&[id]), 1)?;
        Ok(id)
    }

    /// Removes edges. Whatever is still said of one afterwards passes to its *heir*: its reifier,
    /// or else a new anonymous node. Returns each edge that existed, with its heir if it has one.
    pub fn remove_edges(&mut self, ids: &[Id]) -> Result<Vec<(Id, Option<Id>)>> {
        let mut removed = Vec::new();
        for id in ids {
            if let Some(row) = self.edge(*id)? {
                self.unlink(&row)?;
                removed.push((*id, None));
            }
        }
        for (id, heir) in &mut removed {
            *heir = self.disown(*id)?;
            self.change(&[Index::Objects], &padded(&[*id]), -1)?;
        }
        Ok(removed)
    }

    /// Puts one id in the place of another in every statement. Edges keep their ids.
    pub(crate) fn rename(&mut self, old: Id, new: Id) -> Result<()> {
        let renamed = |id: Id| if id == old { new } else { id };
        for index in [
            Index::SourceTargetType,
            Index::TargetTypeSource,
            Index::TypeTargetSource,
            Index::GraphTypeSource,
        ] {
            for row @ [edge_type, source, target, graph, id] in self.edges(index, &[old])? {
                self.unlink(&row)?;
                self.link(&[
                    renamed(edge_type),
                    renamed(source),
                    renamed(target),
                    renamed(graph),
                    id,
                ])?;
            }
        }
        for index in [Index::ObjectLabel, Index::LabelObject] {
            for [object, label, ..] in
                self.rows(index, &[old])?.iter().map(|row| index.restore(row))
            {
                self.set_label(object, label, false)?;
                self.set_label(renamed(object), renamed(label), true)?;
            }
        }
        for index in [Index::ObjectKey, Index::KeyObjectValue] {
            for [object, key, ..] in self.rows(index, &[old])?.iter().map(|row| index.restore(row))
            {
                let value = self.set_property(object, key, None)?;
                self.set_property(renamed(object), renamed(key), value)?;
            }
        }
        if self.contains(Index::Graphs, &[old])? {
            self.change(&[Index::Graphs], &padded(&[old]), -1)?;
            self.create_graph(new)?;
        }
        Ok(())
    }

    /// Records a named graph, and tells whether it is new.
    pub fn create_graph(&mut self, graph: Id) -> Result<bool> {
        let is_new = !self.contains(Index::Graphs, &[graph])?;
        if is_new {
            self.change(&[Index::Graphs], &padded(&[graph]), 1)?;
        }
        Ok(is_new)
    }

    /// Empties a graph, and returns the number of edges that it had. Labels, properties and declared
    /// nodes belong to the default graph, which is null. The triples of other graphs stay the same.
    pub fn clear_graph(&mut self, graph: Id) -> Result<u64> {
        if !graph.is_null() {
            let edges = self.edges(Index::GraphTypeSource, &[graph])?;
            edges.iter().try_for_each(|row| self.retract(row[4]).map(drop))?;
            return Ok(edges.len() as u64);
        }
        // The snapshot's cursors do not see the changes that are made as they are read.
        let before = self.snapshot();
        let all = |index| {
            let mut cursor = before.cursor(index);
            cursor.select(&[]).map(|()| cursor)
        };
        all(Index::ObjectLabel)?.for_each(|row| self.set_label(row[0], row[1], false).map(drop))?;
        all(Index::ObjectKey)?.for_each(|row| self.set_property(row[0], row[1], None).map(drop))?;
        all(Index::DeclaredNodes)?.for_each(|row| self.set_declared(row[0], false).map(drop))?;
        let mut edges = Vec::new();
        all(Index::TypeSourceTarget)?.for_each(|row| {
            edges.extend(row[3].is_null().then_some(row[4]));
            Ok::<_, Error>(())
        })?;
        Ok(self.remove_edges(&edges)?.len() as u64)
    }

    /// Empties a named graph and forgets it, and returns the number of edges that it had.
    pub fn drop_graph(&mut self, graph: Id) -> Result<u64> {
        let edges = self.clear_graph(graph)?;
        if self.contains(Index::Graphs, &[graph])? {
            self.change(&[Index::Graphs], &padded(&[graph]), -1)?;
        }
        Ok(edges)
    }
}

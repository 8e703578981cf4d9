//! Adding and removing edges.

use super::Edit;
use crate::error::Result;
use crate::ids::{Class, Id};
use crate::index::{Index, Row, padded};
use crate::snapshot::statistics::Measure;

impl Edit {
    /// What goes with the coming or going of the edge in a type-source-target row, while that row
    /// is not in its index: the orders without ids, and the measures.
    fn account_for_edge(&mut self, row: &Row, weight: i64) -> Result<()> {
        use Index::{SourceTargetType, TargetTypeSource, TypeSourceTarget, TypeTargetSource};
        let [edge_type, source, target, ..] = *row;
        let alone = !self.has(TypeSourceTarget, &row[..4])?;
        let orders = [TypeTargetSource, SourceTargetType, TargetTypeSource, Index::GraphTypeSource];
        let orders = &orders[..if alone { 3 + usize::from(!row[3].is_null()) } else { 0 }];
        if weight < 0 {
            self.change(orders, row, weight);
        }
        let ends = [
            (TypeSourceTarget, source, Measure::Sources),
            (TypeTargetSource, target, Measure::Targets),
        ];
        for (index, end, measure) in ends {
            if self.is_distinct(index, [edge_type, end], weight)? {
                self.count(edge_type, measure, weight);
            }
        }
        let ends = [
            (SourceTargetType, source, Measure::Sources),
            (TargetTypeSource, target, Measure::Targets),
        ];
        for (index, end, measure) in ends {
            if alone && !self.has(index, &[end])? {
                self.count(Id::NULL, measure, weight);
            }
        }
        if source == target {
            self.count(edge_type, Measure::Loops, weight);
        }
        if weight > 0 {
            self.change(orders, row, weight);
        }
        Ok(())
    }

    /// Puts an edge's type-source-target row in every index of edges.
    pub(super) fn link(&mut self, row: &Row) -> Result<()> {
        self.make_room()?;
        self.mention(row[1])?;
        self.mention(row[2])?;
        if !row[3].is_null() {
            self.add_graph(row[3])?;
        }
        self.account_for_edge(row, 1)?;
        self.change(&[Index::TypeSourceTarget, Index::EdgeTable], row, 1);
        Ok(())
    }

    /// Takes it out again. The edge stays an object.
    pub(super) fn unlink(&mut self, row: &Row) -> Result<()> {
        self.make_room()?;
        // Its parallel edges decide what the orders without ids show from now on.
        self.record(Index::TypeSourceTarget, &row[..4]);
        self.change(&[Index::TypeSourceTarget, Index::EdgeTable], row, -1);
        self.account_for_edge(row, -1)?;
        self.release(row[1])?;
        if row[1] == row[2] { Ok(()) } else { self.release(row[2]) }
    }

    /// An edge's type, source, target, graph and id.
    pub fn edge(&mut self, id: Id) -> Result<Option<Row>> {
        self.record(Index::EdgeTable, &[id]);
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
        let id = self.issued.take(Class::Edge, &mut self.state.counters);
        self.link(&[edge_type, source, target, graph, id])?;
        self.change(&[Index::Objects], &padded(&[id]), 1);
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
            self.make_room()?;
            *heir = self.disown(*id)?;
            self.change(&[Index::Objects], &padded(&[*id]), -1);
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
            self.change(&[Index::Graphs], &padded(&[old]), -1);
            self.create_graph(new)?;
        }
        Ok(())
    }
}

//! Creating, emptying and dropping graphs.

use super::Edit;
use crate::compaction::without_graph;
use crate::error::{Error, Result};
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row, padded};

/// Removing a statement by itself takes as long as copying so many.
const COPIED_PER_REMOVED: u64 = 64;
/// About the bytes of the changes that remove one.
const STATEMENT_BYTES: u64 = 1024;

impl Edit {
    /// Records a named graph, and tells whether it is new.
    pub fn create_graph(&mut self, graph: Id) -> Result<bool> {
        self.record(Index::Graphs, &[graph]);
        self.make_room()?;
        self.add_graph(graph)
    }

    pub(super) fn add_graph(&mut self, graph: Id) -> Result<bool> {
        let is_new = !self.has(Index::Graphs, &[graph])?;
        if is_new {
            self.change(&[Index::Graphs], &padded(&[graph]), 1);
        }
        Ok(is_new)
    }

    /// Calls `visit` with each row that an index has now, of those that start with an id within a range.
    fn for_each_row(
        &mut self,
        index: Index,
        ids: IdRange,
        mut visit: impl FnMut(&mut Self, Row) -> Result<()>,
    ) -> Result<()> {
        let mut rows = self.snapshot().cursor(index);
        rows.select_range(&[], ids)?;
        rows.for_each(|row| visit(self, index.restore(&row)))
    }

    /// Empties a graph, and returns the number of edges that it had. Labels, properties and declared
    /// nodes belong to the default graph, which is null. The triples of other graphs stay the same.
    pub fn clear_graph(&mut self, graph: Id) -> Result<u64> {
        self.settle()?;
        let sizes = self.snapshot().unrecorded();
        let all: u64 = Index::PRIMARY.iter().map(|index| sizes.rows(*index)).sum();
        let own = match graph {
            Id::NULL => all - sizes.rows(Index::GraphTypeSource),
            _ => sizes.count(Index::GraphTypeSource, &[graph], IdRange::ALL)?,
        };
        drop(sizes);
        if own * STATEMENT_BYTES > self.room() as u64 && own * COPIED_PER_REMOVED > all {
            return self.rewrite_without(graph);
        }
        let mut edges = 0;
        if !graph.is_null() {
            self.for_each_row(Index::GraphTypeSource, IdRange::single(graph), |edit, row| {
                // Retracting an edge may have renamed an end of this one, which is then found below.
                let parallel = edit.rows(Index::TypeSourceTarget, &row[..4])?;
                edges += parallel.len() as u64;
                parallel.iter().try_for_each(|row| edit.retract(row[4]).map(drop))
            })?;
            let is_left = self.contains(Index::GraphTypeSource, &[graph])?;
            return Ok(edges + if is_left { self.clear_graph(graph)? } else { 0 });
        }
        let all = IdRange::ALL;
        self.for_each_row(Index::ObjectLabel, all, |edit, row| {
            edit.set_label(row[0], row[1], false).map(drop)
        })?;
        self.for_each_row(Index::ObjectKey, all, |edit, row| {
            edit.set_property(row[0], row[1], None).map(drop)
        })?;
        self.for_each_row(Index::DeclaredNodes, all, |edit, row| {
            edit.set_declared(row[0], false).map(drop)
        })?;
        self.for_each_row(Index::TypeSourceTarget, all, |edit, row| {
            edges += if row[3].is_null() { edit.remove_edges(&[row[4]])?.len() as u64 } else { 0 };
            Ok(())
        })?;
        Ok(edges)
    }

    /// The same for a large graph. Only the edges that something outside it mentions are removed one by one.
    fn rewrite_without(&mut self, graph: Id) -> Result<u64> {
        // The spill would say so too, but only after reads of whole indexes, which could then conflict.
        if self.reads.is_some() {
            return Err(Error::NeedsTurn);
        }
        let mut edges = 0;
        if !graph.is_null() || self.has(Index::Graphs, &[])? {
            // Retracting one edge may give another a reifier.
            while let removed @ 1.. = self.remove_mentioned(graph)? {
                edges += removed;
            }
        }
        let before = self.snapshot().rows(Index::EdgeTable);
        self.spill(|state, memory| without_graph(state, graph, memory))?;
        Ok(edges + before - self.snapshot().rows(Index::EdgeTable))
    }

    fn remove_mentioned(&mut self, graph: Id) -> Result<u64> {
        use Index::{EdgeReifier, ObjectKey, ObjectLabel, SourceTargetType, TargetTypeSource};
        let mentions = [EdgeReifier, SourceTargetType, TargetTypeSource, ObjectLabel, ObjectKey];
        let mut removed = 0;
        for index in mentions.into_iter().take(if graph.is_null() { 3 } else { 5 }) {
            self.for_each_row(index, Class::Edge.range(), |edit, row| {
                let (edge, stays) =
                    (row[index.columns()[0]], index == EdgeReifier || !row[3].is_null());
                if edit.edge(edge)?.is_none_or(|edge| edge[3] != graph)
                    || (graph.is_null() && !stays)
                {
                    return Ok(());
                }
                removed += 1;
                if graph.is_null() {
                    edit.remove_edges(&[edge]).map(drop)
                } else {
                    edit.retract(edge).map(drop)
                }
            })?;
        }
        Ok(removed)
    }

    /// Empties a named graph and forgets it, and returns the number of edges that it had.
    pub fn drop_graph(&mut self, graph: Id) -> Result<u64> {
        let edges = self.clear_graph(graph)?;
        if self.contains(Index::Graphs, &[graph])? {
            self.change(&[Index::Graphs], &padded(&[graph]), -1);
        }
        Ok(edges)
    }
}

//! Making a concurrent edit's changes again, on a later state.
//!
//! Only the primary rows are carried over. The derived ones and the measures may come out otherwise: two
//! transactions that each give a value its first use must count it once.

use super::Edit;
use super::reifiers::REIFIERS;
use super::validation::Renumbering;
use crate::error::{Error, Result};
use crate::ids::Id;
use crate::index::{Index, Row};
use crate::log::Change;
use crate::snapshot::Snapshot;

impl Edit {
    /// Makes it exclusive, for the holder of the turn, if nothing has been committed since it started.
    pub(crate) fn stop_recording(&mut self) {
        (self.reads, self.released, self.share) = (None, Vec::new(), None);
    }

    /// Fails if it was sent back to a savepoint from before it was rebased.
    pub(crate) fn check_whole(&self) -> Result<()> {
        if self.history.is_lost { Err(Error::Conflict("changes".to_owned())) } else { Ok(()) }
    }

    /// An exclusive edit of a later state with the same changes. With `validates`, all that this one has
    /// read must hold there.
    pub(crate) fn rebased(&mut self, head: Snapshot, validates: bool) -> Result<Self> {
        if !validates {
            self.reads = Some(Default::default());
        }
        let mut renumbering = self.validate(&head)?;
        let mut edit = Self::new(head, self.memory).sharing(self.issued.clone());
        edit.state.counters = edit.state.counters.max(self.state.counters);
        let mut changes: [Vec<(Row, i64)>; Index::ALL.len()] = Default::default();
        for change in self.history.changes.since(0) {
            if let Change::Row(index, row, weight) = change
                && (Index::PRIMARY.contains(&index)
                    || (index == Index::Objects && row[0].is_edge()))
            {
                changes[index as usize].push((index.restore(&row), weight));
            }
        }
        let mut changes = changes.map(crate::log::net);
        for (index, rows) in Index::ALL.into_iter().zip(&mut changes) {
            for id in
                rows.iter_mut().flat_map(|(row, _)| row).filter(|id| id.class().section().is_some())
            {
                let carried = self.carry_term(*id, &mut edit, &mut renumbering)?;
                if carried != std::mem::replace(id, carried) && index == Index::DeclaredNodes {
                    // Its number is the node's id, which the caller may have seen.
                    return Err(Error::Conflict(
                        "the name of a node that this one creates".to_owned(),
                    ));
                }
            }
        }
        edit.replay(&changes).map(|()| edit)
    }

    /// The id of one of its terms in the rebased edit, which gets the term if it lacks it.
    fn carry_term(&mut self, id: Id, edit: &mut Self, renumbering: &mut Renumbering) -> Result<Id> {
        let section = id.class().section().unwrap_or_default();
        if let Some(other) = renumbering.get(&id) {
            return Ok(*other);
        }
        if edit.state.tails[section].key(id).is_some() || edit.terms.has(id)? {
            return Ok(id);
        }
        let key = match self.state.tails[section].key(id) {
            Some(key) => key.clone(),
            None => self.terms.key(id)?.into(),
        };
        let known = edit.find_key(id.class(), &key)?;
        match known {
            Some(other) => drop(renumbering.insert(id, other)),
            None => edit.add_term(id, key),
        }
        Ok(known.unwrap_or(id))
    }

    /// Makes the net changes to the primary indexes and to the edges among the objects, as rows of their relations.
    fn replay(&mut self, changes: &[Vec<(Row, i64)>; Index::ALL.len()]) -> Result<()> {
        let rows = |index: Index, weight: i64| {
            changes[index as usize]
                .iter()
                .filter(move |change| change.1 == weight)
                .map(|change| &change.0)
        };
        rows(Index::Objects, 1).for_each(|row| self.change(&[Index::Objects], row, 1));
        for weight in [-1, 1] {
            let is_added = weight > 0;
            for row in rows(Index::TypeSourceTarget, weight) {
                match is_added {
                    true => self.link(row)?,
                    false if self.has(Index::TypeSourceTarget, row)? => self.unlink(row)?,
                    false => {}
                }
            }
            for [node, ..] in rows(Index::DeclaredNodes, weight) {
                self.set_declared(*node, is_added)?;
            }
            for [object, label, ..] in rows(Index::ObjectLabel, weight) {
                self.set_label(*object, *label, is_added)?;
            }
            rows(Index::EdgeReifier, weight).for_each(|row| self.change(&REIFIERS, row, weight));
            rows(Index::Catalogue, weight)
                .for_each(|row| self.change(&[Index::Catalogue], row, weight));
        }
        for property in
            changes[Index::KeyObjectValue as usize].chunk_by(|a, b| a.0[..2] == b.0[..2])
        {
            let value = property.iter().find(|change| change.1 > 0).map(|change| change.0[2]);
            self.stage_property(property[0].0[0], property[0].0[1], value)?;
        }
        self.settle()?;
        rows(Index::Graphs, 1).try_for_each(|row| self.add_graph(row[0]).map(drop))?;
        for index in [Index::Graphs, Index::Objects] {
            for row in rows(index, -1) {
                if self.has(index, &row[..1])? {
                    self.change(&[index], row, -1);
                }
            }
        }
        Ok(())
    }
}

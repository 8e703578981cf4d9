//! Reading the store as it is, for the exports that no query could feed.

use triskel_ir::Value;
use triskel_storage::{Cursor, Id, IdRange, Index, Row, Snapshot, TermReader};

use crate::{Error, Result};

/// A cursor for each index, and the dictionary.
pub(super) struct Reading<'a> {
    pub snapshot: &'a Snapshot,
    cursors: Vec<Cursor>,
    terms: TermReader,
}

impl<'a> Reading<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let cursors = Index::ALL.into_iter().map(|index| snapshot.cursor(index)).collect();
        Self { snapshot, cursors, terms: snapshot.terms() }
    }

    pub fn value(&mut self, id: Id) -> Result<Value> {
        self.terms.value(id).map_err(Error::storage)
    }

    /// The rows that start with some ids and go on with one in a range.
    pub fn rows(&mut self, index: Index, prefix: &[Id], range: IdRange) -> Result<Vec<Row>> {
        let cursor = &mut self.cursors[index as usize];
        cursor.select_range(prefix, range).map_err(Error::storage)?;
        std::iter::from_fn(|| cursor.next_row().map_err(Error::storage).transpose()).collect()
    }

    pub fn count(&mut self, index: Index, range: IdRange) -> Result<u64> {
        let cursor = &mut self.cursors[index as usize];
        cursor.select_range(&[], range).and_then(|()| cursor.count()).map_err(Error::storage)
    }

    /// Visits every row of an index.
    pub fn each(
        &mut self,
        index: Index,
        mut visit: impl FnMut(&mut Self, Row) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = self.snapshot.cursor(index);
        cursor.select(&[]).map_err(Error::storage)?;
        while let Some(row) = cursor.next_row().map_err(Error::storage)? {
            visit(self, row)?;
        }
        Ok(())
    }

    pub fn labels(&mut self, object: Id) -> Result<Vec<Value>> {
        let rows = self.rows(Index::ObjectLabel, &[object], IdRange::ALL)?;
        rows.into_iter().map(|row| self.value(row[1])).collect()
    }

    pub fn properties(&mut self, object: Id) -> Result<Vec<(Value, Value)>> {
        let rows = self.rows(Index::ObjectKeyValue, &[object], IdRange::ALL)?;
        rows.into_iter().map(|row| Ok((self.value(row[1])?, self.value(row[2])?))).collect()
    }
}

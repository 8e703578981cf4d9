//! Reading the store as it is, for the exports that no query could feed.

use triskel_ir::Value;
use triskel_storage::{Id, IdRange, Index, Row};

use crate::{Error, GraphReader, Result, TermId, Terms};

impl GraphReader {
    pub(super) fn term(&mut self, id: Id) -> Result<Value> {
        self.value(TermId(id))
    }

    /// The rows that start with some ids and go on with one in a range.
    pub(super) fn rows(&mut self, index: Index, prefix: &[Id], range: IdRange) -> Result<Vec<Row>> {
        let cursor = self.cursor(index);
        cursor.select_range(prefix, range).map_err(Error::storage)?;
        std::iter::from_fn(|| cursor.next_row().map_err(Error::storage).transpose()).collect()
    }

    pub(super) fn count(&mut self, index: Index, range: IdRange) -> Result<u64> {
        let cursor = self.cursor(index);
        cursor.select_range(&[], range).and_then(|()| cursor.count()).map_err(Error::storage)
    }

    /// Visits every row of an index.
    pub(super) fn each(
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

    pub(super) fn all_labels(&mut self, object: Id) -> Result<Vec<Value>> {
        let rows = self.rows(Index::ObjectLabel, &[object], IdRange::ALL)?;
        rows.into_iter().map(|row| self.term(row[1])).collect()
    }

    pub(super) fn all_properties(&mut self, object: Id) -> Result<Vec<(Value, Value)>> {
        let rows =
            self.properties([TermId(object).into(), Terms::ANY, Terms::ANY], 0..usize::MAX)?;
        rows.into_iter().map(|[_, key, value]| Ok((self.value(key)?, self.value(value)?))).collect()
    }
}

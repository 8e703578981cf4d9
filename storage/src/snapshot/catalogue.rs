//! The catalogue: named entries that are not part of the graph, such as constraints.
//!
//! It is an index like any other, so it is logged, compacted and rolled back with the data.

use triskel_ir::Value;

use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::ids::Id;
use crate::index::{Index, padded};
use crate::snapshot::Snapshot;

impl Snapshot {
    /// Every entry of the catalogue, in the order of their names.
    pub fn catalogue(&self) -> Result<Vec<(String, Value)>> {
        let mut entries = Vec::new();
        if self.state().is_empty(Index::Catalogue) {
            self.record(Index::Catalogue, &[]);
            return Ok(entries);
        }
        let (mut cursor, mut terms) = (self.cursor(Index::Catalogue), self.terms());
        cursor.select(&[])?;
        cursor.for_each(|[name, entry, ..]| {
            if let Value::String(name) = terms.value(name)? {
                entries.push((name, terms.value(entry)?));
            }
            Ok::<_, Error>(())
        })?;
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(entries)
    }
}

impl Edit {
    /// Replaces or removes an entry, which is a literal or a list. Tells whether there was one.
    pub fn set_entry(&mut self, name: &str, entry: Option<&Value>) -> Result<bool> {
        let name: Id = self.intern(&name.into())?;
        let old = self.rows(Index::Catalogue, &[name])?;
        old.iter().for_each(|row| self.change(&[Index::Catalogue], row, -1));
        if let Some(entry) = entry {
            let row = padded(&[name, self.intern(entry)?]);
            self.change(&[Index::Catalogue], &row, 1);
        }
        Ok(!old.is_empty())
    }
}

//! Checking that a tree is one: its rows ascend, and a search from the root finds each leaf.

use super::{FANOUT, KeyRange, Tree, TreeReader};
use crate::error::Result;

impl Tree {
    pub fn check(&self) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let (mut rows, mut previous) = (TreeReader::new(self), None);
        for position in 0..self.rows() as usize {
            let row = rows.row_at(position)?;
            if row <= std::mem::replace(&mut previous, row) {
                return Err(file.corrupt(format!("row {position} is out of order")));
            }
            if let Some(row) =
                row.filter(|_| matches!(position % FANOUT, 0 | 1) || (position + 1) % FANOUT == 0)
                && TreeReader::new(self)
                    .position(&KeyRange::with_prefix(&row[..self.columns.len()]))?
                    != position
            {
                return Err(file.corrupt(format!("its inner nodes do not lead to row {position}")));
            }
        }
        Ok(())
    }
}

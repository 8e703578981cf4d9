//! Building a tree from rows in ascending order.

use super::encoder::{Columns, Encoder, Helper};
use super::{FANOUT, Tree, as_stored};
use crate::error::Result;
use crate::files::Folder;
use crate::ids::Id;

/// The rows that are encoded at once. They are whole nodes, but for the last of a level.
const GATHERED: usize = 32 * FANOUT;

/// Writes one tree. The file is created with the first leaf, so an empty tree has none.
pub(crate) struct TreeWriter {
    /// The rows of this level that have not been encoded yet.
    columns: Columns,
    /// The first row of each other node of this level, one after another.
    firsts: Vec<Id>,
    rows: u64,
    /// While there is a helper, it has the file.
    encoder: Encoder,
    helper: Option<Helper>,
    wants_helper: bool,
}

impl TreeWriter {
    pub fn new(folder: &Folder, label: &str, arity: usize) -> Self {
        Self {
            columns: vec![Vec::new(); arity],
            firsts: Vec::new(),
            rows: 0,
            encoder: Encoder::new(folder, label),
            helper: None,
            wants_helper: false,
        }
    }

    /// Lets another core encode the leaves of a large tree, while this one finds the next rows.
    pub fn with_helper(self) -> Self {
        Self { wants_helper: true, ..self }
    }

    /// Adds a row. Ids past the tree's arity are ignored.
    #[inline]
    pub fn push(&mut self, row: &[Id]) -> Result<()> {
        for (column, id) in self.columns.iter_mut().zip(row) {
            column.push(id.bits());
        }
        if self.columns[0].len() < GATHERED { Ok(()) } else { self.hand_on() }
    }

    fn hand_on(&mut self) -> Result<()> {
        if std::mem::take(&mut self.wants_helper) && crate::parallel::threads() > 1 {
            self.helper = Helper::start(self.encoder.twin());
        }
        self.encode()
    }

    fn encode(&mut self) -> Result<()> {
        for row in (0..self.columns[0].len()).step_by(FANOUT) {
            self.firsts.extend(self.columns.iter().map(|column| Id::from_bits(column[row])));
        }
        self.rows += self.columns[0].len() as u64;
        match &mut self.helper {
            Some(helper) => helper.take(&mut self.columns),
            None => self.encoder.take(&mut self.columns),
        }
    }

    pub fn finish(mut self) -> Result<Tree> {
        self.encode()?;
        if let Some(mut helper) = self.helper.take() {
            self.encoder = helper.finish()?;
        }
        let (rows, arity) = (self.rows, self.columns.len());
        while self.firsts.len() > arity {
            std::mem::take(&mut self.firsts).chunks(arity).try_for_each(|row| self.push(row))?;
            self.encode()?;
        }
        Ok(Tree { file: self.encoder.finish(rows)?, columns: as_stored(arity) })
    }
}

//! A sequence of mappings, as far as the IR fixes it.

use super::{Gap, Mapping, Result};

/// Any `taken` of some rows, in any order.
pub(super) struct Run<Row = Mapping> {
    pub rows: Vec<Row>,
    pub taken: usize,
}

/// Runs, one after another. A multiset is one run, and a sort makes a run of each set of ties.
pub(super) struct Table(pub Vec<Run>);

impl Table {
    pub fn unordered(rows: Vec<Mapping>) -> Self {
        Self::ordered(vec![rows])
    }

    pub fn ordered(runs: Vec<Vec<Mapping>>) -> Self {
        Self(runs.into_iter().map(|rows| Run { taken: rows.len(), rows }).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|run| run.taken == 0)
    }

    /// The rows of each run, unless it is open which those are.
    pub fn runs(self) -> Result<Vec<Vec<Mapping>>> {
        let settle = |Run { mut rows, taken }: Run| {
            if 0 < taken && taken < rows.len() && rows.iter().any(|row| *row != rows[0]) {
                return Err(Gap::Undetermined);
            }
            rows.truncate(taken);
            Ok(rows)
        };
        self.0.into_iter().map(settle).collect()
    }

    pub fn rows(self) -> Result<Vec<Mapping>> {
        Ok(self.runs()?.into_iter().flatten().collect())
    }

    /// Changes or drops each row, and keeps the order.
    pub fn filter_map(
        self,
        mut change: impl FnMut(Mapping) -> Result<Option<Mapping>>,
    ) -> Result<Self> {
        let mut runs = Vec::new();
        for Run { rows, taken } in self.0 {
            let before = rows.len();
            let rows = rows.into_iter().filter_map(|row| change(row).transpose());
            let rows = rows.collect::<Result<Vec<_>>>()?;
            if taken < before && !rows.is_empty() && rows.len() < before {
                return Err(Gap::Undetermined);
            }
            runs.push(Run { taken: taken.min(rows.len()), rows });
        }
        Ok(Self(runs))
    }

    pub fn slice(mut self, offset: u64, limit: Option<u64>) -> Self {
        let (mut to_skip, mut to_take) = (offset, limit.unwrap_or(u64::MAX));
        for run in &mut self.0 {
            let skipped = to_skip.min(run.taken as u64);
            let taken = to_take.min(run.taken as u64 - skipped);
            (to_skip, to_take, run.taken) = (to_skip - skipped, to_take - taken, taken as usize);
        }
        self.0.retain(|run| run.taken > 0);
        self
    }
}

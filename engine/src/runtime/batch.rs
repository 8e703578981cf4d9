//! Batches: the rows that pass between operators, as columns of ids.

use triskel_ir::Var;
use triskel_storage::Id;

use crate::error::{Error, Result};

/// Some rows. Null stands for an unbound variable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    len: usize,
    /// By variable. A column that is missing or empty is null in every row.
    columns: Vec<Vec<Id>>,
    /// How many times each row counts. Empty if each counts once.
    weights: Vec<u64>,
}

/// How many rows an operator puts in its next batch. It starts small, so that a LIMIT or a point
/// query does little work, and grows.
pub(crate) struct BatchSize(usize);

impl Default for BatchSize {
    fn default() -> Self {
        Self(16)
    }
}

impl BatchSize {
    pub const LARGEST: usize = 4096;

    pub fn next(&mut self) -> usize {
        self.0 = (self.0 * 4).min(Self::LARGEST);
        self.0
    }
}

fn pick<T: Copy>(from: &[T], rows: &[u32]) -> Vec<T> {
    match from {
        [] => Vec::new(),
        [only] => vec![*only; rows.len()],
        _ => rows.iter().map(|row| from[*row as usize]).collect(),
    }
}

impl Batch {
    /// So many rows that bind nothing.
    pub fn blank(len: usize) -> Self {
        Self { len, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A variable's column, which is empty if no row binds it.
    #[inline]
    pub fn column(&self, var: Var) -> &[Id] {
        self.columns.get(var.index()).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn get(&self, var: Var, row: usize) -> Id {
        self.column(var).get(row).copied().unwrap_or_default()
    }

    pub fn set(&mut self, var: Var, column: Vec<Id>) {
        debug_assert!(column.is_empty() || column.len() == self.len);
        if self.columns.len() <= var.index() {
            self.columns.resize_with(var.index() + 1, Vec::new);
        }
        self.columns[var.index()] = column;
    }

    /// Changes one cell.
    pub fn put(&mut self, var: Var, row: usize, id: Id) {
        let mut column = self.take(var);
        column.resize(self.len, Id::NULL);
        column[row] = id;
        self.set(var, column);
    }

    pub fn take(&mut self, var: Var) -> Vec<Id> {
        self.columns.get_mut(var.index()).map(std::mem::take).unwrap_or_default()
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    /// The weights, or nothing if all are one.
    pub fn weights(&self) -> &[u64] {
        &self.weights
    }

    pub fn set_weights(&mut self, weights: Vec<u64>) {
        self.weights = weights;
    }

    /// Multiplies each row's weight by a factor. No factors means that all are one.
    pub fn scale(&mut self, factors: &[u64]) -> Result<()> {
        if factors.iter().any(|factor| *factor != 1) {
            self.weights.resize(self.len, 1);
            for (weight, factor) in self.weights.iter_mut().zip(factors) {
                *weight = weight.checked_mul(*factor).ok_or_else(Self::too_many_rows)?;
            }
        }
        Ok(())
    }

    /// How many rows the batch stands for.
    pub fn total_weight(&self) -> Result<u64> {
        if self.weights.is_empty() {
            return Ok(self.len as u64);
        }
        self.weights.iter().copied().try_fold(0, u64::checked_add).ok_or_else(Self::too_many_rows)
    }

    pub fn too_many_rows() -> Error {
        Error::Limit("the query has more matches than a 64-bit count holds".to_owned())
    }

    /// The given rows, in the given order, with their weights and some of their variables.
    pub fn gather(&self, rows: &[u32], vars: &[Var]) -> Self {
        let mut gathered =
            Self { len: rows.len(), columns: Vec::new(), weights: pick(&self.weights, rows) };
        for var in vars.iter().rev().filter(|var| !self.column(**var).is_empty()) {
            gathered.set(*var, pick(self.column(*var), rows));
        }
        gathered
    }

    /// Replaces the rows by the given ones, with all of their variables.
    pub fn rearrange(&mut self, rows: &[u32]) {
        if !rows.iter().copied().eq(0..self.len as u32) {
            self.columns.iter_mut().for_each(|column| *column = pick(column, rows));
            (self.weights, self.len) = (pick(&self.weights, rows), rows.len());
        }
    }

    /// As [`Batch::gather`] for rows in ascending order, which is free if they are all of them.
    pub fn keep(self, rows: &[u32], vars: &[Var]) -> Self {
        if rows.len() == self.len { self } else { self.gather(rows, vars) }
    }

    /// Adds the rows of another batch, with some of their variables.
    pub fn append(&mut self, other: &Self, vars: &[Var]) {
        let before = self.len;
        self.len += other.len;
        for var in vars {
            let mut column = self.take(*var);
            column.extend_from_slice(other.column(*var));
            column.resize(self.len, Id::NULL);
            self.set(*var, column);
        }
        if !self.weights.is_empty() || !other.weights.is_empty() {
            self.weights.resize(before, 1);
            self.weights.extend_from_slice(&other.weights);
            self.weights.resize(self.len, 1);
        }
    }

    pub fn memory(&self) -> usize {
        8 * (self.weights.capacity() + self.columns.iter().map(Vec::capacity).sum::<usize>())
    }
}

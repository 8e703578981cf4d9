//! Batches: the rows that pass between operators, as columns of ids.

use std::borrow::Cow;
use std::ops::Range;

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

    /// The columns of some variables, each with an id for every row.
    pub fn columns(&self, vars: &[Var]) -> Vec<Cow<'_, [Id]>> {
        let full = |var: &Var| match self.column(*var) {
            [] => Cow::Owned(vec![Id::NULL; self.len]),
            ids => Cow::Borrowed(ids),
        };
        vars.iter().map(full).collect()
    }

    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.columns.iter().flatten().copied()
    }

    pub fn ids_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        self.columns.iter_mut().flatten()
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
            if self.weights.is_empty() {
                self.weights.extend_from_slice(factors);
                self.weights.resize(self.len, 1);
                return Ok(());
            }
            for (weight, factor) in self.weights.iter_mut().zip(factors) {
                *weight = weight.checked_mul(*factor).ok_or_else(Self::too_many_rows)?;
            }
        }
        Ok(())
    }

    /// Adds each row's weight to the total of its group.
    pub fn add_weights(&self, groups: &[u32], totals: &mut [u64]) -> Result<()> {
        let mut overflows = false;
        for (row, group) in groups.iter().enumerate() {
            let (sum, carry) = totals[*group as usize].overflowing_add(self.weight(row));
            (totals[*group as usize], overflows) = (sum, overflows | carry);
        }
        if overflows { Err(Self::too_many_rows()) } else { Ok(()) }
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

    /// Lists the rows that pass a test, with no branch to mispredict.
    #[inline(always)]
    pub fn select(&self, rows: &mut Vec<u32>, passes: impl Fn(usize) -> bool) {
        rows.resize(self.len, 0);
        let mut count = 0;
        for row in 0..self.len {
            rows[count] = row as u32;
            count += usize::from(passes(row));
        }
        rows.truncate(count);
    }

    /// Some consecutive rows, with all of their variables.
    pub fn slice(&self, rows: Range<usize>) -> Self {
        fn part<T: Copy>(all: &[T], rows: &Range<usize>) -> Vec<T> {
            all.get(rows.clone()).unwrap_or_default().to_vec()
        }
        let columns = self.columns.iter().map(|column| part(column, &rows)).collect();
        Self { len: rows.len(), columns, weights: part(&self.weights, &rows) }
    }

    /// Drops all variables but some.
    pub fn narrow(&mut self, vars: &[Var]) {
        for (at, column) in self.columns.iter_mut().enumerate() {
            if !column.is_empty() && vars.iter().all(|var| var.index() != at) {
                *column = Vec::new();
            }
        }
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
            column.resize(before, Id::NULL);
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

    /// Adds some rows of another batch, with some of their variables and without their weights.
    pub fn append_rows(&mut self, other: &Self, rows: &[u32], vars: &[Var]) {
        self.len += rows.len();
        for var in vars {
            let (mut column, from) = (self.take(*var), other.column(*var));
            column.extend(
                rows.iter().map(|row| from.get(*row as usize).copied().unwrap_or_default()),
            );
            self.set(*var, column);
        }
    }

    pub fn memory(&self) -> usize {
        8 * (self.weights.capacity() + self.columns.iter().map(Vec::capacity).sum::<usize>())
    }
}

/// What stands in a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Const(Id),
    Var(Var),
}

impl Slot {
    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            Self::Const(_) => None,
        }
    }

    pub fn constant(self) -> Option<Id> {
        match self {
            Self::Const(id) => Some(id),
            Self::Var(_) => None,
        }
    }

    /// Its id in a row.
    #[inline]
    pub fn get(self, batch: &Batch, row: usize) -> Id {
        match self {
            Self::Const(id) => id,
            Self::Var(var) => batch.get(var, row),
        }
    }
}

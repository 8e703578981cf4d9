//! The rows that a stage hands on to the next part.
//!
//! A run of equal rows is held once, so that `RETURN count(*)` or a report of the statuses takes no memory for
//! each row. Many different ones go to a file, which the next part reads through a table function.

use std::sync::Arc;

use triskel_engine::kernel::{self, Budget, Charge, ValueFile};
use triskel_engine::{Catalogue, Definition, Result};
use triskel_ir::{Expr, Pattern, Rules, Signature, TableCall, ValueType, Var, Variables};

use super::rows::{Row, size_of_row};
use crate::Value;

/// The most bytes that are held before they go to the file, and about the bytes of one write to that.
const MOST_HELD: usize = 16 << 20;
const WRITTEN_BYTES: usize = 64 << 10;

pub(super) struct Kept {
    runs: Vec<(Row, i64)>,
    charge: Charge,
    /// What the file comes from, if there may be one.
    spill_budget: Option<Budget>,
    /// The earlier runs, as lists of rows that end in their counts.
    file: Option<ValueFile>,
}

fn counted((mut row, count): (Row, i64)) -> Row {
    row.push(count.into());
    row
}

/// The table function that gives the rows of a file.
fn reading(file: ValueFile, width: usize) -> Definition {
    let output = |signature: Signature, at| signature.output(format!("column{at}"), ValueType::Any);
    let (signature, file) =
        ((0..width).fold(Signature::new("batches.rows"), output), Arc::new(file));
    Definition::table(signature, move |_, _| {
        let (file, mut offset, mut rows) = (file.clone(), 0, Vec::new().into_iter());
        Ok(Some(kernel::rows(move |_| {
            if rows.len() == 0 {
                rows = file
                    .read(&mut offset)?
                    .map(Value::into_elements)
                    .unwrap_or_default()
                    .into_iter();
            }
            Ok(rows.next().map(Value::into_elements))
        })))
    })
}

impl Kept {
    pub fn new(budget: &Budget, spill_budget: Option<Budget>) -> Self {
        Self { runs: Vec::new(), charge: budget.charge(), spill_budget, file: None }
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        if let Some((_, count)) = self.runs.last_mut().filter(|run| run.0 == row) {
            *count += 1;
            return Ok(());
        }
        if self.charge.bytes() > MOST_HELD.min(self.charge.room() / 16) {
            self.spill()?;
        }
        self.charge.add(size_of_row(&row)).map(|()| self.runs.push((row, 1)))
    }

    fn spill(&mut self) -> Result<()> {
        let file = match (&mut self.file, &self.spill_budget) {
            (Some(file), _) => file,
            (none, Some(budget)) => none.insert(ValueFile::new(budget)?),
            _ => return Ok(()),
        };
        let rows_per_write = (WRITTEN_BYTES * self.runs.len() / self.charge.bytes().max(1)).max(1);
        let mut rows = self.runs.drain(..).map(|run| Value::List(counted(run)));
        while rows.len() > 0 {
            file.push(&Value::List(rows.by_ref().take(rows_per_write).collect()))?;
        }
        self.charge.release();
        Ok(())
    }

    /// The rows as a pattern that binds some variables. That may add to the catalogue which it must run with.
    pub fn into_pattern(
        mut self,
        vars: &[Var],
        variables: &mut Variables,
        catalogue: &mut Catalogue,
    ) -> Result<Pattern> {
        let (count, var) = (variables.hidden(), variables.hidden());
        let vars = [vars, &[count]].concat();
        if self.file.is_some() {
            self.spill()?;
        }
        let input = Box::new(match self.file {
            None => Pattern::Values { vars, rows: self.runs.into_iter().map(counted).collect() },
            Some(file) => {
                let callee = catalogue.add(reading(file, vars.len()));
                let call = TableCall {
                    callee,
                    args: Vec::new(),
                    outputs: vars.into_iter().enumerate().collect(),
                };
                Pattern::Call { input: Box::new(Pattern::unit()), call }
            }
        });
        let range = catalogue.declarations().built_in("range", Rules::PropertyGraph);
        Ok(Pattern::Unwind { input, var, list: range.call([Expr::Const(1.into()), count.into()]) })
    }
}

//! The set of right answers to a query, and the test for being one of them.

use std::collections::HashMap;

use triskel_ir::{Query, Rules, Shape, Value, Var};

use super::table::{Run, Table};
use super::values::{by_value, sort_order};
use super::{Mapping, Open, Views};

/// All the answers that the IR allows.
pub struct Expected<'a> {
    views: &'a Views,
    shape: Shape,
    /// How each column is left open, if it is.
    columns: Vec<Option<Open>>,
    runs: Vec<Run<Vec<Value>>>,
}

/// One value for all that an open variable may hold in its place.
fn canonical(value: &Value, how: Option<&Open>) -> Value {
    match (how, value) {
        (Some(Open::Spelling), _) => by_value(value),
        (Some(Open::Order), Value::List(items)) => {
            let mut items = items.clone();
            let spelling = |value: &Value| format!("{value:?}");
            items.sort_by(|a, b| sort_order(Rules::Rdf, a, b).then(spelling(a).cmp(&spelling(b))));
            Value::List(items)
        }
        _ => value.clone(),
    }
}

impl<'a> Expected<'a> {
    pub(super) fn new(
        views: &'a Views,
        query: &Query,
        table: Table,
        open: &HashMap<Var, Open>,
    ) -> Self {
        let vars = || query.columns.iter().map(|column| &column.var);
        let cells = |row: Mapping| {
            let cell = |var| canonical(row.get(var).unwrap_or(&Value::Null), open.get(var));
            vars().map(cell).collect()
        };
        let run =
            |Run { rows, taken }: Run| Run { rows: rows.into_iter().map(cells).collect(), taken };
        Self {
            views,
            shape: query.shape,
            columns: vars().map(|var| open.get(var).cloned()).collect(),
            runs: table.0.into_iter().map(run).collect(),
        }
    }

    /// How many rows each answer has.
    pub fn row_count(&self) -> usize {
        self.runs.iter().map(|run| run.taken).sum()
    }

    /// Checks an answer, and says what is wrong with it.
    pub fn admits(&self, answer: &[Vec<Value>]) -> Result<(), String> {
        let (actual, expected) = (answer.len(), self.row_count());
        match self.shape {
            Shape::Boolean if (actual == 0) == (expected == 0) => return Ok(()),
            Shape::Rows if actual == expected => {}
            _ => return Err(format!("{actual} rows, and not {expected}")),
        }
        let mut rows = answer.iter().enumerate();
        for run in &self.runs {
            let mut unused = HashMap::<Vec<Value>, usize>::new();
            run.rows.iter().for_each(|row| *unused.entry(row.clone()).or_default() += 1);
            for (number, row) in rows.by_ref().take(run.taken) {
                let cells = row.iter().zip(&self.columns).map(|(value, how)| match (value, how) {
                    (Value::Path(path), Some(Open::Witness(atom))) => self
                        .views
                        .outline_of_walk(path, atom)
                        .ok_or_else(|| format!("{path:?} is no walk of its expression")),
                    _ => Ok(canonical(value, how.as_ref())),
                });
                match unused.get_mut(&cells.collect::<Result<Vec<_>, _>>()?) {
                    Some(left @ 1..) => *left -= 1,
                    _ => {
                        let some = &run.rows[..run.rows.len().min(5)];
                        return Err(format!("row {number} is {row:?}, and not one like {some:?}"));
                    }
                }
            }
        }
        Ok(())
    }
}

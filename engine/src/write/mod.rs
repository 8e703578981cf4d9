//! Running a query that writes.
//!
//! Reading and writing take turns. The input of the first write is read to its end, the write is
//! made, and its rows take its place in the pattern. Then the rest is planned on the new state. So
//! no pattern ever sees its own query's writes half made.

mod clauses;
mod editor;
mod properties;
mod rows;
mod stages;
mod triples;

use std::time::Instant;

pub use editor::Changes;
use editor::Editor;
use stages::Outer;
use triskel_ir::{Column, Form, Pattern, Query, Shape, Variables};
use triskel_storage::{Savepoint, Transaction};

use crate::error::Result;
use crate::execution::Execution;
use crate::options::Options;
use crate::plan::PlanLine;
use crate::runtime::Context;

/// Makes a query's writes in a transaction, and computes its whole answer, so that no error can
/// come after a commit. If it fails, the transaction is as it was before.
pub fn write(
    transaction: &mut Transaction,
    query: &Query,
    options: &Options,
) -> Result<(Execution, Changes)> {
    let savepoint = transaction.savepoint();
    let statement = Statement {
        cx: Context::new(transaction.snapshot(), options),
        editor: Editor::new(transaction),
        variables: query.variables.clone(),
        options,
        plans: options.profile.then(Vec::new),
    };
    let result = statement.run(query, &savepoint);
    if result.is_err() {
        transaction.roll_back_to(savepoint);
    }
    result
}

struct Statement<'a> {
    editor: Editor<'a>,
    variables: Variables,
    options: &'a Options,
    cx: Context,
    /// The profiles of the stages so far, while those are recorded.
    plans: Option<Vec<PlanLine>>,
}

impl Statement<'_> {
    fn run(mut self, query: &Query, start: &Savepoint) -> Result<(Execution, Changes)> {
        let (mut pattern, outer) = (query.pattern.clone(), Outer::default());
        if query.shape == Shape::Nothing {
            self.perform(std::mem::replace(&mut pattern, Pattern::Union(Vec::new())), &outer)?;
        } else {
            self.settle(
                &mut pattern,
                &outer,
                &query.columns.iter().map(|column| column.var).collect(),
            )?;
        }
        let written = Instant::now();
        self.editor.finish()?;
        self.editor.transaction.absorb_reifiers(start)?;
        self.editor.writes += 1;
        self.editor.show(&mut self.cx);
        crate::schema::check_changes(self.editor.transaction, start, &mut self.cx)?;
        if let Some(plans) = &mut self.plans {
            plans.push(PlanLine::timed("Checking the changes", written.elapsed()));
        }
        let rest = Query {
            variables: self.variables,
            pattern,
            columns: query.columns.clone(),
            shape: query.shape,
        };
        let mut execution = Execution::within(self.cx, rest, self.options)?;
        execution.complete(query, self.editor.start, self.plans.unwrap_or_default())?;
        Ok((execution, self.editor.changes))
    }
}

/// The query that reads the input of a query's first write, or the query itself if it only reads.
pub(crate) fn first_stage(query: &Query) -> Query {
    let mut pattern = &query.pattern;
    while let Some(input) = pattern.inputs().into_iter().find(|input| input.writes()) {
        pattern = input;
    }
    let Pattern::Write { input, .. } = pattern else { return query.clone() };
    let columns = input
        .in_scope()
        .iter()
        .map(|var| Column { name: String::new(), var, form: Form::Term })
        .collect();
    Query {
        variables: query.variables.clone(),
        pattern: (**input).clone(),
        columns,
        shape: Shape::Rows,
    }
}

//! Running a query that writes.
//!
//! Reading and writing take turns. The input of the first write is read to its end, the write is
//! made, and its rows take its place in the pattern as constants. Then the rest is planned on the
//! new state. So no pattern ever sees its own query's writes half made.

mod clauses;
mod editor;
mod triples;

pub use editor::Changes;
use editor::Editor;
use triskel_ir::{Column, Form, Pattern, Query, Shape, VarSet, Variables};
use triskel_storage::{Savepoint, Transaction};

use crate::error::{Error, Result};
use crate::execution::Execution;
use crate::options::Options;
use crate::runtime::{Context, size_of_value};

/// Makes a query's writes in a transaction, and computes its whole answer, so that no error can
/// come after a commit. If it fails, the transaction is as it was before.
pub fn write(
    transaction: &mut Transaction,
    query: &Query,
    options: &Options,
) -> Result<(Execution, Changes)> {
    let savepoint = transaction.savepoint();
    let mut statement = Statement {
        first: Context::new(transaction.snapshot(), options),
        editor: Editor::new(transaction),
        variables: &query.variables,
        options,
        plans: String::new(),
    };
    let result = statement.run(query, &savepoint);
    if result.is_err() {
        transaction.roll_back_to(savepoint);
    }
    result
}

struct Statement<'a> {
    editor: Editor<'a>,
    variables: &'a Variables,
    options: &'a Options,
    /// Holds the limits that all stages share.
    first: Context,
    /// The profiles of the stages so far.
    plans: String,
}

impl Statement<'_> {
    fn run(&mut self, query: &Query, start: &Savepoint) -> Result<(Execution, Changes)> {
        let mut pattern = query.pattern.clone();
        self.settle(&mut pattern, &query.columns.iter().map(|column| column.var).collect())?;
        self.editor.finish()?;
        self.editor.transaction.absorb_reifiers(start)?;
        if query.shape == Shape::Nothing {
            pattern = Pattern::Union(Vec::new());
        }
        let mut execution = self.plan(pattern, query.columns.clone(), query.shape)?;
        execution.complete(std::mem::take(&mut self.plans))?;
        Ok((execution, self.editor.changes))
    }

    fn plan(&self, pattern: Pattern, columns: Vec<Column>, shape: Shape) -> Result<Execution> {
        let mut cx = self.first.next_stage(self.editor.transaction.snapshot(), self.options);
        cx.graph.remember(Some(self.editor.deleted_edges.clone()));
        Execution::within(
            cx,
            Query { variables: self.variables.clone(), pattern, columns, shape },
            self.options,
        )
    }

    /// Makes the writes in a pattern, after which it has none. Only `needed` is read of its rows.
    fn settle(&mut self, pattern: &mut Pattern, needed: &VarSet) -> Result<()> {
        match pattern {
            _ if !pattern.writes() => Ok(()),
            Pattern::Write { .. } => self.replace_by_rows(pattern, needed),
            // Each part must be read before the next one writes.
            Pattern::Union(parts) => {
                parts.iter_mut().try_for_each(|part| self.replace_by_rows(part, needed))
            }
            Pattern::LeftJoin { right, .. }
            | Pattern::Minus { right, .. }
            | Pattern::Apply { right, .. }
                if right.writes() =>
            {
                Err(Error::Unsupported("a write inside a subquery".to_owned()))
            }
            _ => {
                for at in 0..pattern.inputs().len() {
                    let mut input = std::mem::replace(pattern.inputs_mut()[at], Pattern::unit());
                    let mut read = needed.union(&pattern.mentioned());
                    if matches!(pattern, Pattern::Distinct { .. }) {
                        read.extend(input.in_scope().iter());
                    }
                    self.settle(&mut input, &read)?;
                    *pattern.inputs_mut()[at] = input;
                }
                Ok(())
            }
        }
    }

    /// Runs a pattern, with the writes at its top, and puts its rows in its place.
    fn replace_by_rows(&mut self, pattern: &mut Pattern, needed: &VarSet) -> Result<()> {
        let kept = pattern.in_scope().intersection(needed);
        let (mut input, clauses) = match std::mem::replace(pattern, Pattern::unit()) {
            Pattern::Write { input, clauses } => (*input, clauses),
            other => (other, Vec::new()),
        };
        let used: Vec<VarSet> = clauses
            .iter()
            .flatten()
            .flat_map(|write| write.expressions())
            .map(|e| e.vars())
            .collect();
        let read = input
            .in_scope()
            .intersection(&used.iter().flat_map(VarSet::iter).chain(kept.iter()).collect());
        self.settle(&mut input, &read)?;

        let columns = read.iter().map(|var| Column { name: String::new(), var, form: Form::Term });
        let mut execution = self.plan(input, columns.collect(), Shape::Rows)?;
        let (mut rows, _charge) = execution.all_rows()?;
        if self.options.profile {
            self.plans += &format!("{}Write, {} rows\n", execution.explain(), rows.len());
        }
        let mut cx = execution.into_context();
        for clause in &clauses {
            clauses::apply(clause, &mut rows, &mut self.editor, &mut cx)?;
        }

        cx.refresh(self.editor.transaction.snapshot());
        let (mut values, mut charge) = (Vec::with_capacity(rows.len()), cx.budget.charge());
        for row in 0..rows.len() {
            cx.watch.tick()?;
            let row = kept
                .iter()
                .map(|var| cx.terms.value(rows.get(var, row)))
                .collect::<Result<Vec<_>>>()?;
            charge.add(size_of_val(&row) + row.iter().map(size_of_value).sum::<usize>())?;
            values.push(row);
        }
        *pattern = Pattern::Values { vars: kept.as_slice().to_vec(), rows: values };
        Ok(())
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

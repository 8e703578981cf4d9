//! A query in progress.

use std::ops::Range;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use triskel_ir::{Cell, Column, Form, Query, Shape, TermRef, Value, Var};
use triskel_storage::{Class, Id, Savepoint, Snapshot, TermBatch, TermReader, Transaction};

use crate::error::{Error, Result};
use crate::expressions::{present, present_object};
use crate::operators::Pipeline;
use crate::plan::{PlanLine, Step, explain};
use crate::planner::{SharedVariables, plan_ahead, plan_statement, reserve_terms};
use crate::runtime::{
    Batch, Buffer, Changes, Context, Copies, Editor, NestedRows, Notation, Options,
};
use crate::warnings::{NameKind, Vocabulary};

/// Fewer rows than this have their terms read one by one.
const LEAST_FETCHED: usize = 4;
/// So many columns have theirs read in batches. A batch has up to 100 kB, which no budget counts.
const MOST_BATCHES: usize = 16;

/// Some rows of an answer. [`Execution::cell`] reads them, until the next rows are asked for.
pub struct Rows {
    len: usize,
    /// An empty column is null in every row.
    columns: Vec<Vec<Id>>,
}

impl Rows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    fn id(&self, row: usize, column: usize) -> Id {
        self.columns.get(column).and_then(|ids| ids.get(row)).copied().unwrap_or_default()
    }

    /// A number for a cell. Within a column of one execution, equal numbers are equal values.
    #[inline]
    pub fn key(&self, row: usize, column: usize) -> u64 {
        self.id(row, column).bits()
    }
}

/// The term of a cell, if it is in the batches that were read for the rows from `first` on.
#[inline(always)]
fn read_ahead<'a>(
    batches: &'a [TermBatch],
    first: usize,
    rows: &Rows,
    (row, column): (usize, usize),
) -> Option<TermRef<'a>> {
    batches.get(column)?.get(row - first, rows.id(row, column))
}

/// Prepares a concurrent transaction for a query, so that it conflicts with no other merely for naming
/// something new. [`write`] does that itself.
pub fn reserve(transaction: &mut Transaction, query: &Query) -> Result<()> {
    match (!transaction.is_exclusive()).then(|| reserve_terms(&query.pattern, transaction)) {
        // One that has no room for the terms can still read.
        None | Some(Err(Error::Storage(triskel_storage::Error::NeedsTurn))) => Ok(()),
        Some(reserved) => reserved,
    }
}

/// Makes a query's writes in a transaction, and computes its whole answer, so that no error can
/// come after a commit. If it fails, the transaction is as it was before.
pub fn write(
    transaction: &mut Transaction,
    query: &Query,
    options: &Options,
) -> Result<(Execution, Changes)> {
    reserve(transaction, query)?;
    let (savepoint, before) = (transaction.savepoint(), transaction.snapshot());
    let mut execution = Execution::planned(before.clone(), query, options)?;
    let editor = Editor::new(transaction.take(), before, &execution.cx.budget);
    execution.cx.editor = Some(Box::new(editor));
    let changes = execution.complete(&savepoint);
    if let Some(editor) = execution.cx.editor.take() {
        (**transaction, execution.before) = (editor.transaction, Some(editor.start));
    }
    changes.inspect_err(|_| transaction.roll_back_to(savepoint)).map(|changes| (execution, changes))
}

/// See [`Context::start_query`].
fn start_query(query: &Query, cx: &mut Context) -> Result<NestedRows> {
    cx.catch_up()?;
    let mut pipeline = Pipeline::new(&plan_statement(query.clone(), cx)?.0, cx)?;
    pipeline.open(Batch::blank(1));
    Ok(Box::new(move |cx| pipeline.next(cx)))
}

/// A planned query, whose rows are computed as they are asked for.
pub struct Execution {
    cx: Context,
    steps: Vec<Step>,
    pipeline: Pipeline,
    variables: SharedVariables,
    columns: Vec<(Var, Form)>,
    /// What the plan calls those, and how it writes the rest.
    headings: Vec<Column>,
    notation: Notation,
    vocabulary: Vocabulary,
    /// The database before the statement, if that writes.
    before: Option<Snapshot>,
    /// Whether the query runs only for its effects.
    is_silent: bool,
    /// What is left of a batch with weights.
    weighted: Copies,
    value: Value,
    /// The rows whose terms have been fetched, and for each column those that have been read.
    fetched: Range<usize>,
    terms: Vec<TermBatch>,
    /// The rows that are left, if all were computed in advance.
    computed: Option<Buffer>,
    /// How long a profiled statement has taken to check its changes.
    checking: Option<Duration>,
}

impl Execution {
    /// Plans a query. One that writes can only be explained, and all of it is planned on the snapshot.
    pub fn new(snapshot: Snapshot, query: &Query, options: &Options) -> Result<Self> {
        let mut execution = Self::planned(snapshot, query, options)?;
        if query.pattern.writes() {
            plan_ahead(&execution.steps, 1.0, &mut execution.cx)?;
        }
        Ok(execution)
    }

    fn planned(snapshot: Snapshot, query: &Query, options: &Options) -> Result<Self> {
        let mut cx = Context::new(snapshot, options);
        cx.start_query = Some(start_query);
        let (steps, variables) = plan_statement(query.clone(), &mut cx)?;
        let mut pipeline = Pipeline::new(&steps, &mut cx)?;
        pipeline.open(Batch::blank(1));
        Ok(Self {
            cx,
            steps,
            pipeline,
            variables,
            columns: query.columns.iter().map(|column| (column.var, column.form)).collect(),
            headings: query.columns.clone(),
            notation: options.notation,
            vocabulary: Vocabulary::of(&query.pattern),
            before: None,
            is_silent: query.shape == Shape::Nothing,
            weighted: Copies::default(),
            value: Value::Null,
            fetched: 0..0,
            terms: Vec::new(),
            computed: None,
            checking: None,
        })
    }

    /// Runs a statement that writes to its end, and checks what it has changed since a savepoint.
    fn complete(&mut self, start: &Savepoint) -> Result<Changes> {
        let mut answer = Buffer::new(&Vec::from_iter(self.columns.iter().map(|column| column.0)));
        while let Some(batch) = self.pipeline.stream(&mut self.cx)? {
            if !self.is_silent {
                answer.push(&batch, &mut self.cx)?;
            }
        }
        let written = Instant::now();
        let changes = self.cx.edit(|editor, cx| {
            editor.finish(cx)?;
            editor.transaction.absorb_reifiers(start)?;
            editor.writes += 1;
            editor.show(cx)?;
            crate::schema::check_changes(&editor.transaction, start, cx).map(|()| editor.changes)
        })?;
        self.checking = self.cx.profile.is_some().then(|| written.elapsed());
        (self.computed, self.cx.terms.deadline) = (Some(answer), None);
        Ok(changes)
    }

    /// The next rows, of which there is at least one. Do not call it again after an error.
    pub fn next_rows(&mut self) -> Result<Option<Rows>> {
        self.fetched = 0..0;
        if self.is_silent {
            while self.next_batch()?.is_some() {}
            return Ok(None);
        }
        if self.weighted.is_empty() {
            match self.next_batch()? {
                None => return Ok(None),
                Some(batch) if batch.weights().is_empty() => return Ok(Some(self.rows_of(&batch))),
                Some(batch) => self.weighted = Copies::of(batch),
            }
        }
        self.cx.deadline.check()?;
        let spelled_out =
            self.weighted.next(&Vec::from_iter(self.columns.iter().map(|column| column.0)));
        Ok(Some(self.rows_of(&spelled_out)))
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        match &mut self.computed {
            Some(answer) => answer.next(&mut self.cx),
            None => self.pipeline.stream(&mut self.cx),
        }
    }

    fn rows_of(&self, batch: &Batch) -> Rows {
        Rows {
            len: batch.len(),
            columns: self.columns.iter().map(|(var, _)| batch.column(*var).to_vec()).collect(),
        }
    }

    /// Reads the terms of the next few rows from one on, or at least brings them near.
    #[inline(never)]
    fn fetch(&mut self, rows: &Rows, row: usize) {
        self.fetched = row..rows.len.min(row + TermReader::PREFETCHED);
        if self.fetched.len() < LEAST_FETCHED {
            return;
        }
        self.terms.resize_with(self.columns.len().min(MOST_BATCHES), TermBatch::default);
        for (at, (ids, (_, form))) in rows.columns.iter().zip(&self.columns).enumerate() {
            // A column that is null in every row has no ids.
            let Some(ids @ [first, ..]) = ids.get(row..) else { continue };
            let is_flat = *form == Form::Term || first.class() == Class::String;
            match self.terms.get_mut(at).filter(|_| is_flat) {
                Some(batch) => self.cx.terms.stored.read_batch(ids, batch),
                None => self.cx.terms.stored.prefetch(&ids[..self.fetched.len()]),
            }
        }
    }

    /// What [`Execution::cell`] gives, if that is a term which has been read in advance. Most are,
    /// and this is far quicker.
    #[inline(always)]
    pub fn quick_term(&mut self, rows: &Rows, row: usize, column: usize) -> Option<TermRef<'_>> {
        if !self.fetched.contains(&row) {
            self.fetch(rows, row);
        }
        let is_rdf = self.columns.get(column)?.1 == Form::Term;
        let term = read_ahead(&self.terms, self.fetched.start, rows, (row, column))?;
        (is_rdf || matches!(term, TermRef::String(_))).then_some(term)
    }

    /// One value of some rows that this execution gave.
    pub fn cell(&mut self, rows: &Rows, row: usize, column: usize) -> Result<Cell<'_>> {
        if !self.fetched.contains(&row) {
            self.fetch(rows, row);
        }
        let id = rows.id(row, column);
        let form = self.columns.get(column).map_or(Form::Term, |column| column.1);
        let is_flat = match (id.class(), form) {
            (Class::Null, _) => return Ok(Cell::Null),
            (Class::Local | Class::List | Class::Triple, _) => false,
            (Class::String | Class::Integer | Class::Double | Class::Boolean, _)
            | (_, Form::Term) => true,
            (_, Form::PropertyGraph) => false,
        };
        if is_flat {
            if let Some(term) = read_ahead(&self.terms, self.fetched.start, rows, (row, column)) {
                return Ok(Cell::Term(term));
            }
            return Ok(self.cx.terms.stored.term(id)?.map_or(Cell::Null, Cell::Term));
        }
        self.value = match form {
            Form::PropertyGraph if id.is_node() || id.is_edge() => {
                present_object(id, &mut self.cx)?
            }
            Form::PropertyGraph => present(self.cx.terms.value(id)?, &mut self.cx)?,
            Form::Term => self.cx.terms.value(id)?,
        };
        Ok(Cell::Value(&self.value))
    }

    /// Whether the statement has deleted a node or an edge.
    pub fn has_deleted(&self, object: Id) -> bool {
        self.cx.graph.check_exists(object).is_err()
    }

    /// Ends the time-out and the cancellation, for a statement that has been committed.
    pub fn lift_deadline(&mut self) {
        self.cx.deadline = crate::runtime::Deadline::new(&Options::default());
    }

    /// The plan with its estimates. If the query is profiled, also what each step has done so far.
    pub fn plan(&self) -> Vec<PlanLine> {
        let variables = self.variables.lock().unwrap_or_else(PoisonError::into_inner);
        let mut lines = explain(&self.steps, (&variables, &self.headings), self.notation, &self.cx);
        lines.extend(self.checking.map(|time| PlanLine::timed("Checking the changes", time)));
        lines
    }

    /// The same as text.
    pub fn explain(&self) -> String {
        PlanLine::print(&self.plan())
    }

    /// What to tell the user about labels, types and keys that the database lacks.
    pub fn warnings(&self) -> Vec<String> {
        let messages =
            |all: Vec<(NameKind, String)>| all.into_iter().map(|warning| warning.1).collect();
        self.unknown_names().map_or_else(|error| vec![error.to_string()], messages)
    }

    /// The same, each with what its name was used as.
    pub fn unknown_names(&self) -> Result<Vec<(NameKind, String)>> {
        let before = self.before.as_ref().map(Snapshot::unrecorded);
        Ok(self.vocabulary.warnings(
            &self.cx.snapshot.unrecorded(),
            before.as_ref(),
            self.notation,
        )?)
    }
}

#[cfg(test)]
mod tests {
    use triskel_ir::{Arg, Atom, Pattern, Variables, Write};
    use triskel_storage::Store;

    use super::*;

    #[test]
    fn a_nested_query_writes_for_its_statement_and_the_next_one_sees_that() {
        let folder = crate::test_graph::context([[0, 1]]).1;
        let store = Store::open(folder.path(), None).unwrap();
        let mut transaction = store.begin(1 << 24, &|| true).unwrap();
        let mut cx = Context::new(transaction.snapshot(), &Options::default());
        cx.editor =
            Some(Box::new(Editor::new(transaction.take(), cx.snapshot.clone(), &cx.budget)));
        let mut variables = Variables::default();
        let [node, var] = [(); 2].map(|()| variables.hidden());
        let nodes = Pattern::Atoms(vec![Atom::Node(Arg::Var(node))]);
        let clauses = vec![vec![Write::CreateNode { var, name: None }]];
        let double = Pattern::Write { input: Box::new(nodes.clone()), clauses };
        let counts = [double.clone(), double, nodes].map(|pattern| {
            let query = Query {
                variables: variables.clone(),
                pattern,
                columns: Vec::new(),
                shape: Shape::Rows,
            };
            let mut rows = start_query(&query, &mut cx).unwrap();
            std::iter::from_fn(|| rows(&mut cx).unwrap()?.total_weight().ok()).sum::<u64>()
        });
        assert_eq!((counts, cx.editor.unwrap().changes.nodes_created), ([2, 4, 8], 6));
    }
}

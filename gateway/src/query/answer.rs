//! A running query, read as an iterator of rows.

use std::ops::Index;
use std::sync::Arc;
use std::{fmt, iter};

use triskel_engine::{Cell, Execution, PlanLine, Rows};
use triskel_ir::{Query, Shape};
use triskel_storage::Snapshot;

use super::parsing::ParseMemory;
use super::profile::{self, Timing};
use super::spelling::notation;
use super::statement::Statement;
use crate::{Changes, Error, GraphReader, Language, NameKind, Result, TermId, Value};

/// The rows of a query, computed as they are read. Later changes to the database do not show.
///
/// After an error there are no more rows. The answer to SPARQL's `ASK` is one row with one
/// [`Value::Boolean`].
pub struct Answer {
    pub(crate) snapshot: Snapshot,
    pub(crate) language: Language,
    pub(crate) execution: Execution,
    pub(crate) query: Query,
    _room: ParseMemory,
    pub(crate) timing: Timing,
    changes: Option<Changes>,
    plan_request: Option<PlanRequest>,
    missing: Vec<String>,
    is_committed: bool,
    #[cfg(feature = "server")]
    pub(crate) is_administration: bool,
    /// Whether it is a command on databases, users or roles, even one that is only explained.
    #[cfg(feature = "server")]
    pub(crate) is_command: bool,
    /// What the server has to do for the statement.
    #[cfg(feature = "server")]
    pub(crate) command: Option<triskel_cypher::Command>,
    pub(crate) earlier: Earlier,
    columns: Arc<[String]>,
    /// The batch that is being read, and its first unread row.
    unread: Option<(Rows, usize)>,
    ended: bool,
    /// How many rows an RDF syntax had no way to hold.
    pub(crate) left_out: u64,
}

/// What a statement in batches has done before its last part, whose rows are the answer.
#[derive(Default)]
pub(crate) struct Earlier {
    /// How many batches it has committed, if they were transactions of their own.
    pub commits: Option<u64>,
    pub steps: Vec<PlanLine>,
    pub unknown_names: Vec<(NameKind, String)>,
}

impl Earlier {
    /// An error of the statement, with what it leaves behind.
    pub fn qualify(&self, error: Error) -> Error {
        match self.commits {
            Some(count) => error.after_commits(count),
            None => error,
        }
    }
}

/// What a query asks to be told of its plan, in its options or with Cypher's first word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlanRequest {
    /// The plan alone. The query does not run, and has no rows.
    Explain,
    /// The plan with the rows and the time of each step.
    Profile,
}

impl Answer {
    /// `changes` are those of a statement that has written.
    pub(crate) fn new(
        statement: Statement,
        snapshot: Snapshot,
        execution: Execution,
        changes: Option<Changes>,
    ) -> Self {
        let Statement { language, query, plan_request, missing, room, timing, .. } = statement;
        let columns = match query.shape {
            Shape::Boolean => ["ASK".to_owned()].into(),
            _ => query.columns.iter().map(|column| column.name.clone()).collect(),
        };
        let ended = plan_request == Some(PlanRequest::Explain);
        Self {
            snapshot,
            language,
            execution,
            query,
            _room: room,
            timing,
            changes,
            plan_request,
            missing,
            is_committed: false,
            #[cfg(feature = "server")]
            is_administration: statement.is_administration,
            #[cfg(feature = "server")]
            is_command: statement.command.is_some(),
            #[cfg(feature = "server")]
            command: statement.command.filter(|_| !ended),
            earlier: Earlier::default(),
            columns,
            unread: None,
            left_out: 0,
            ended,
        }
    }

    /// Notes that the write is on the disk, after which nothing stops the reading of its rows.
    pub(crate) fn committed(mut self) -> Self {
        self.execution.lift_deadline();
        self.timing.note_commit();
        Self { is_committed: true, ..self }
    }

    /// Notes how many changes its command has made.
    #[cfg(feature = "server")]
    pub(crate) fn note_system_updates(&mut self, count: u64) {
        self.execution.lift_deadline();
        self.changes.get_or_insert_default().system_updates = count;
    }

    /// Keeps an error of the answer from passing for one of its write.
    pub(crate) fn qualify(&self, error: Error) -> Error {
        match self.is_committed {
            true => error.within("the write is committed, but its answer is incomplete"),
            false => error,
        }
    }

    /// What the query has changed.
    pub fn changes(&self) -> Changes {
        self.changes.unwrap_or_default()
    }

    /// Whether the query is one that writes, even if it has changed nothing.
    pub fn is_write(&self) -> bool {
        self.changes.is_some()
    }

    /// The headings of the columns: `x` in SPARQL, `?x.age` in DGQL, `n.age` in Cypher.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Whether the query asks for yes or no.
    pub fn is_boolean(&self) -> bool {
        self.query.shape == Shape::Boolean
    }

    /// Whether the answer is an RDF graph, as that of CONSTRUCT is. Each row is then a triple.
    pub fn is_graph(&self) -> bool {
        self.query.shape == Shape::Triples
    }

    /// Whether the query has no answer, but only writes.
    pub fn is_update(&self) -> bool {
        self.query.shape == Shape::Nothing
    }

    /// The labels, types and keys in the query that the database lacks, with close matches, and the
    /// parameters that an explained query lacks.
    pub fn warnings(&self) -> Vec<String> {
        let earlier = self.earlier.unknown_names.iter().map(|(_, warning)| warning.clone());
        earlier.chain(self.execution.warnings()).chain(self.missing_parameters()).collect()
    }

    /// The first of those warnings, each with the kind of name that it is about.
    pub fn unknown_names(&self) -> Result<Vec<(NameKind, String)>> {
        let own = self.execution.unknown_names().map_err(Error::engine)?;
        Ok([self.earlier.unknown_names.clone(), own].concat())
    }

    /// Whether the query has deleted a node or an edge.
    pub fn has_deleted(&self, element: TermId) -> bool {
        self.execution.has_deleted(element.0)
    }

    /// Reads the state of the database from which the rows come.
    pub fn reader(&self) -> GraphReader {
        GraphReader::new(&self.snapshot)
    }

    pub(crate) fn missing_parameters(&self) -> Option<String> {
        let names = self.missing.join(", $");
        (!self.missing.is_empty())
            .then(|| format!("there is no value for ${names}; with values, the plan may differ"))
    }

    /// The query in the algebra that all three languages share. The text is for people to read.
    pub fn algebra(&self) -> String {
        notation(self.language).algebra(&self.query, self.snapshot.names())
    }

    /// The plan with its estimates and, under [`QueryOptions::profile`], the rows and times so far.
    /// Those add up to the time since the query was started. The text is for people to read.
    pub fn plan(&self) -> String {
        profile::print(&self.plan_lines())
    }

    /// The same as data, a step to a line.
    pub fn plan_lines(&self) -> Vec<PlanLine> {
        let steps = [self.earlier.steps.clone(), self.execution.plan()].concat();
        match self.plan_request {
            Some(PlanRequest::Profile) => self.timing.around(steps, self.is_write()),
            _ => steps,
        }
    }

    /// Whether the query asks for its [plan](Answer::plan).
    pub fn plan_request(&self) -> Option<PlanRequest> {
        self.plan_request
    }

    /// Whether there is another row.
    #[cfg(feature = "server")]
    pub(crate) fn has_more(&mut self) -> Result<bool> {
        self.unread = self.next_batch()?;
        Ok(self.unread.is_some())
    }

    /// The next batch that has unread rows, and the first of those.
    pub(crate) fn next_batch(&mut self) -> Result<Option<(Rows, usize)>> {
        loop {
            match self.unread.take() {
                Some((rows, first)) if first < rows.len() => return Ok(Some((rows, first))),
                _ if self.ended => return Ok(None),
                _ => {}
            }
            self.ended = true;
            let rows = self.execution.next_rows();
            let rows = rows.map_err(|error| self.earlier.qualify(Error::engine(error)))?;
            self.unread = rows.map(|rows| (rows, 0));
            self.ended = self.unread.is_none();
        }
    }

    /// Whether there is any row, unless that has been read already.
    pub(crate) fn next_boolean(&mut self) -> Result<Option<bool>> {
        if self.ended {
            return Ok(None);
        }
        let any = self.next_batch()?.is_some();
        self.ended = true;
        Ok(Some(any))
    }

    pub(crate) fn value(&mut self, rows: &Rows, row: usize, column: usize) -> Result<Value> {
        Ok(match self.execution.cell(rows, row, column).map_err(Error::engine)? {
            Cell::Null => Value::Null,
            Cell::Term(term) => term.into(),
            Cell::Value(value) => value.clone(),
        })
    }

    pub(crate) fn next_values(&mut self) -> Result<Option<Vec<Value>>> {
        if self.is_boolean() {
            return Ok(self.next_boolean()?.map(|answer| vec![Value::Boolean(answer)]));
        }
        let Some((rows, row)) = self.next_batch()? else { return Ok(None) };
        let mut values = Vec::with_capacity(self.columns.len());
        for column in 0..self.columns.len() {
            values.push(self.value(&rows, row, column)?);
        }
        self.unread = Some((rows, row + 1));
        Ok(Some(values))
    }
}

impl Iterator for Answer {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        let values = self.next_values().inspect_err(|_| self.ended = true).transpose()?;
        let values = values.map_err(|error| self.qualify(error));
        Some(values.map(|values| Row { columns: self.columns.clone(), values }))
    }
}

impl iter::FusedIterator for Answer {}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer").field("columns", &self.columns).finish_non_exhaustive()
    }
}

/// One row of an [`Answer`]. `row[i]` is the value in column `i`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    columns: Arc<[String]>,
    values: Vec<Value>,
}

impl Row {
    /// The value under a heading, if there is such a column.
    pub fn get(&self, column: &str) -> Option<&Value> {
        self.values.get(self.columns.iter().position(|heading| heading == column)?)
    }

    /// The values, in the order of the columns.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The values, in the order of the columns.
    pub fn into_values(self) -> Vec<Value> {
        self.values
    }
}

impl Index<usize> for Row {
    type Output = Value;

    fn index(&self, column: usize) -> &Value {
        &self.values[column]
    }
}

//! The rows that pass from one part of a statement to the next.

use triskel_engine::{Cell, Execution, Rows};
use triskel_ir::{Column, Form, Pattern, Query, Shape, Var, Variables, size_of_value};
use triskel_storage::{Edit, Index};

use crate::{Error, Result, Value};

pub(super) type Row = Vec<Value>;

/// A part of a statement as a query that gives some variables as they are.
pub(super) fn query(
    variables: Variables,
    pattern: Pattern,
    vars: impl IntoIterator<Item = Var>,
) -> Query {
    let columns =
        vars.into_iter().map(|var| Column { name: String::new(), var, form: Form::Term }).collect();
    Query { variables, pattern, columns, shape: Shape::Rows }
}

pub(super) fn size_of_row(row: &[Value]) -> usize {
    size_of::<Row>() + row.iter().map(size_of_value).sum::<usize>()
}

/// Reads an execution a row at a time.
pub(super) struct Reader<'a> {
    execution: &'a mut Execution,
    width: usize,
    /// The rows that are being read, and the first that is unread.
    unread: Option<(Rows, usize)>,
    has_ended: bool,
}

impl<'a> Reader<'a> {
    pub fn new(execution: &'a mut Execution, width: usize) -> Self {
        Self { execution, width, unread: None, has_ended: false }
    }

    pub fn next(&mut self) -> Result<Option<Row>> {
        if self.unread.as_ref().is_none_or(|(rows, at)| *at == rows.len()) {
            if std::mem::replace(&mut self.has_ended, true) {
                return Ok(None);
            }
            self.unread = self.execution.next_rows().map_err(Error::engine)?.map(|rows| (rows, 0));
            self.has_ended = self.unread.is_none();
        }
        let Some((rows, at)) = &mut self.unread else { return Ok(None) };
        *at += 1;
        let value = |column| {
            Ok(match self.execution.cell(rows, *at - 1, column).map_err(Error::engine)? {
                Cell::Null => Value::Null,
                Cell::Term(term) => term.into(),
                Cell::Value(value) => value.clone(),
            })
        };
        (0..self.width).map(value).collect::<Result<_>>().map(Some)
    }
}

/// Makes null of each node and relationship that has been deleted since its row was found. A write to
/// it would bring a part of it back.
pub(super) fn forget_deleted(value: &mut Value, edit: &mut Edit) -> triskel_storage::Result<()> {
    match value {
        Value::List(items) => items.iter_mut().try_for_each(|item| forget_deleted(item, edit)),
        Value::Map(entries) => entries.values_mut().try_for_each(|item| forget_deleted(item, edit)),
        Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) => {
            let exists = match edit.find(value)? {
                Some(id) if id.is_edge() => edit.edge(id)?.is_some(),
                Some(id) => edit.contains(Index::Objects, &[id])?,
                None => false,
            };
            if !exists {
                *value = Value::Null;
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

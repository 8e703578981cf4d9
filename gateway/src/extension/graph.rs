//! What a procedure can do with the graph that its caller sees.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use triskel_engine::Error as Engine;
use triskel_engine::kernel::{Context, key_iri, make, present};
use triskel_ir::{Expr, Form, PropertyView, Var, Write, size_of_value};

use super::{CallError, values};
use crate::{GraphReader, Language, Signature, Value};

type Result<T, E = CallError> = std::result::Result<T, E>;

/// A write's operands are given as values, so its own expressions and variable are never read.
const GIVEN: Expr = Expr::Const(Value::Null);
const VIEW: PropertyView = PropertyView::Merged;

/// A procedure's access to its caller's snapshot or transaction. All that it does here counts toward
/// the caller's time-out and memory limit, and has the caller's rights.
///
/// Only a procedure that is marked as [writing](Signature::writing) can write. Its writes are part of
/// the caller's statement, so they are undone if that fails. A write that fails, fails that statement.
pub struct Graph<'a> {
    cx: &'a mut Context,
    signature: &'a Signature,
    /// Why a write has failed, which may have left it half made.
    failure: Option<String>,
}

impl Graph<'_> {
    /// Lends the graph to some of a procedure's code.
    pub(super) fn lend<T>(
        cx: &mut Context,
        signature: &Signature,
        work: impl FnOnce(&mut Graph<'_>) -> Result<T>,
    ) -> Result<T, Engine> {
        let mut graph = Graph { cx, signature, failure: None };
        let result = work(&mut graph)
            .and_then(|value| graph.failure.map_or(Ok(value), |why| Err(why.into())));
        result.map_err(|error| error.of("procedure", signature))
    }

    fn checked<T>(&mut self, writes: bool, result: Result<T, Engine>) -> Result<T> {
        self.failure =
            self.failure.take().or(result.as_ref().err().filter(|_| writes).map(Engine::to_string));
        result.map_err(|error| CallError(Ok(error)))
    }

    /// Fails if the query has been cancelled or has run out of time. Call it in any long loop.
    pub fn check(&mut self) -> Result<()> {
        self.checked(false, self.cx.deadline.check())
    }

    /// A reader of the graph as it is now. It does not see later writes.
    pub fn reader(&mut self) -> GraphReader {
        // A failure completes no write, so it fails the statement when the procedure returns.
        let caught_up = self.cx.catch_up();
        let _ = self.checked(true, caught_up);
        GraphReader::new(&self.cx.snapshot)
    }

    /// Runs a statement to its end, and gives its rows. An ASK has one row, of one boolean.
    pub fn query(
        &mut self,
        language: Language,
        text: &str,
        parameters: BTreeMap<String, Value>,
    ) -> Result<Vec<Vec<Value>>> {
        let (cx, mut writes) = (&mut *self.cx, false);
        let run = || {
            let stored = parameters
                .into_iter()
                .map(|(name, value)| Ok((name, values::as_stored(value, cx)?)));
            let parameters = stored.collect::<Result<_, Engine>>()?;
            let mut statement =
                cx.run(language.rules(), text, parameters, self.signature.writes())?;
            let is_plain =
                statement.columns.iter().any(|column| column.form == Form::PropertyGraph);
            let (mut rows, mut charge) = (Vec::<Vec<Value>>::new(), cx.budget.charge());
            writes = statement.writes;
            loop {
                let known = rows.len();
                for column in (statement.rows)(usize::MAX, cx)? {
                    for (at, datum) in (known..).zip(column.into_data()) {
                        let value = datum.into_value(cx)?.into_owned();
                        let value = if is_plain { present(value, cx)? } else { value };
                        charge.add(size_of_value(&value))?;
                        rows.resize_with(rows.len().max(at + 1), Vec::new);
                        rows[at].push(value);
                    }
                }
                if rows.len() == known {
                    return Ok(rows);
                }
            }
        };
        let rows = run();
        self.checked(writes, rows)
    }

    /// Makes a write, given the IRI of its label, type or key, and gives what it has created.
    fn write<const N: usize>(
        &mut self,
        name: &str,
        write: impl FnOnce(String) -> (Write, [Value; N]),
    ) -> Result<Value> {
        if !self.signature.writes() {
            return Err("it writes, and its signature is not marked as writing".into());
        }
        let cx = &mut *self.cx;
        let made = cx.deadline.tick().and_then(|()| {
            let (write, operands) = write(key_iri(name, cx)?);
            let operands = operands.into_iter().map(|operand| values::as_stored(operand, cx));
            let id = make(&write, operands.collect::<Result<_, _>>()?, cx)?;
            cx.terms.value(id)
        });
        self.checked(true, made)
    }

    /// Creates a node with some labels, and gives it.
    pub fn create_node(&mut self, labels: &[&str]) -> Result<Value> {
        let node =
            self.write("", |_| (Write::CreateNode { var: Var::after([]), name: None }, []))?;
        for label in labels {
            self.write(label, |label| {
                (
                    Write::SetLabel { object: GIVEN, label, present: true, view: VIEW },
                    [node.clone()],
                )
            })?;
        }
        Ok(node)
    }

    /// Creates a relationship from one node to another, and gives it.
    pub fn create_relationship(
        &mut self,
        source: &Value,
        of_type: &str,
        target: &Value,
    ) -> Result<Value> {
        let write = Write::CreateEdge {
            var: Var::after([]),
            source: GIVEN,
            edge_type: GIVEN,
            target: GIVEN,
            view: VIEW,
        };
        self.write(of_type, |iri| (write, [source.clone(), Value::Iri(iri), target.clone()]))
    }

    /// Sets a property of a node or a relationship. Null removes it.
    pub fn set_property(&mut self, object: &Value, key: &str, value: Value) -> Result<()> {
        self.write(key, |key| {
            (
                Write::SetProperty { object: GIVEN, key, value: GIVEN, view: VIEW },
                [object.clone(), value],
            )
        })
        .map(drop)
    }

    /// Deletes a relationship, or a node with its relationships.
    pub fn delete(&mut self, object: &Value) -> Result<()> {
        self.write("", |_| (Write::Delete { object: GIVEN, detach: true }, [object.clone()]))
            .map(drop)
    }

    /// What has been kept for the database under a name, if it is of this type.
    pub fn state<T: Any + Send + Sync>(&self, name: &str) -> Option<Arc<T>> {
        self.cx.catalogue.states().get(name)?.clone().downcast().ok()
    }

    /// Keeps a value under a name until the database is closed, for any procedure and any query. It is
    /// in memory only, and a rollback does not undo it.
    pub fn set_state<T: Any + Send + Sync>(&self, name: &str, value: T) {
        let earlier = self.cx.catalogue.states().insert(name.to_owned(), Arc::new(value));
        drop(earlier);
    }

    /// Forgets what is kept under a name, and tells whether there was anything.
    pub fn remove_state(&self, name: &str) -> bool {
        let earlier = self.cx.catalogue.states().remove(name);
        earlier.is_some()
    }
}

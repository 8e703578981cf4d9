//! A statement that a procedure runs inside its caller's, with the same transaction, limits and rights.

use triskel_ir::{Column, Parameters, Rules, Shape, Value};

use super::{Stream, Vector};
use crate::error::{Error, Result};
use crate::runtime::{Context, Copies, with_stack};

/// A procedure may call itself through a statement, but only so deep.
const MOST_NESTED: usize = 32;

/// A statement that has been started. One that writes must be read to its end.
pub struct Statement {
    pub columns: Vec<Column>,
    pub writes: bool,
    /// A vector for each column. Whether an ASK has a match is one boolean.
    pub rows: Stream,
}

impl Context {
    /// Starts a statement in the language that has some rules. It sees all writes so far.
    pub fn run(
        &mut self,
        rules: Rules,
        text: &str,
        parameters: Parameters,
        may_write: bool,
    ) -> Result<Statement> {
        let Some((parse, start)) = self.parse.zip(self.start_query) else {
            return Err(Error::Unsupported("a statement in this place".to_owned()));
        };
        if self.nesting == MOST_NESTED {
            return Err(Error::Limit(format!(
                "procedures run statements more than {MOST_NESTED} levels deep"
            )));
        }
        self.catch_up()?;
        self.statements += 1;
        let query = with_stack(|| parse(rules, text, parameters, self))?;
        let (writes, vars) =
            (query.pattern.writes(), Vec::from_iter(query.columns.iter().map(|c| c.var)));
        if writes && !may_write {
            return Err(Error::Unsupported(
                "a write by a procedure that is not marked as writing".to_owned(),
            ));
        }
        let (mut batches, mut copies) = (Some(start(&query, self)?), Copies::default());
        let shape = query.shape;
        let mut next = move |cx: &mut Context| {
            while let (true, Some(rows)) = (copies.is_empty() || vars.is_empty(), &mut batches) {
                match rows(cx)? {
                    found if shape == Shape::Boolean => {
                        batches = None;
                        return Ok(vec![Vector::Values(vec![Value::Boolean(found.is_some())])]);
                    }
                    Some(batch) => copies = Copies::of(batch),
                    None => batches = None,
                }
            }
            let batch = copies.next(&vars);
            Ok(batch.columns(&vars).into_iter().map(|ids| Vector::Ids(ids.into_owned())).collect())
        };
        let rows = move |_, cx: &mut Context| {
            cx.nesting += 1;
            let vectors = with_stack(|| next(cx));
            cx.nesting -= 1;
            vectors
        };
        Ok(Statement { columns: query.columns, writes, rows: Box::new(rows) })
    }
}

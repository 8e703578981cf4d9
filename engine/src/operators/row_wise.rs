//! Operators that turn each batch into one batch of the same rows or fewer, in the same order.

use triskel_ir::{Expr, Value, Var};
use triskel_storage::Id;

use super::Operator;
use super::evaluator::Evaluator;
use super::expand::merge;
use crate::error::{Error, Result};
use crate::plan::{Step, Test};
use crate::runtime::{Batch, Context, Ranges, simd};

/// Changes a batch, and says which of its rows stay.
pub(super) trait Transform: Send {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()>;

    /// Forgets the rows of an earlier run.
    fn reset(&mut self) {}

    /// Whether it will keep no more rows.
    fn is_satisfied(&self) -> bool {
        false
    }
}

/// The operator around a [`Transform`].
pub(super) struct RowWise<T> {
    transform: T,
    live: Vec<Var>,
    kept: Vec<u32>,
    output: Option<Batch>,
}

impl<T: Transform + 'static> RowWise<T> {
    pub fn boxed(transform: T, step: &Step) -> Box<dyn Operator> {
        Box::new(Self { transform, live: step.live.clone(), kept: Vec::new(), output: None })
    }
}

impl<T: Transform> Operator for RowWise<T> {
    fn reset(&mut self, _: &Batch) {
        self.output = None;
        self.transform.reset();
    }

    fn push(&mut self, mut batch: Batch, cx: &mut Context) -> Result<()> {
        self.kept.clear();
        self.transform.apply(&mut batch, &mut self.kept, cx)?;
        self.output = Some(batch.keep(&self.kept, &self.live));
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn is_satisfied(&self) -> bool {
        self.transform.is_satisfied()
    }
}

pub(super) enum Filter {
    Holds(Evaluator),
    Tentative(Evaluator, Var),
    Confirm(Vec<Var>),
    Within(Var, Ranges),
    Annotated(Var),
}

impl Filter {
    pub fn new(test: &Test, step: &Step, cx: &mut Context) -> Result<Self> {
        Ok(match test {
            Test::Holds(expr) => Self::Holds(Evaluator::new(expr, step, cx)?),
            Test::Tentative(expr, failure) => {
                Self::Tentative(Evaluator::new(expr, step, cx)?, *failure)
            }
            Test::Confirm(failures) => Self::Confirm(failures.clone()),
            Test::Within(var, ranges) => Self::Within(*var, ranges.clone()),
            Test::Annotated(var) => Self::Annotated(*var),
        })
    }
}

/// An id for a failure that is due to one row's values. Any other failure is passed on.
fn postpone(error: Error, cx: &mut Context) -> Result<Id> {
    match error {
        Error::Type(message) => cx.terms.intern(Value::String(message)),
        Error::Classified(code, message) => {
            let known =
                cx.postponed.iter().position(|known| *known == code).unwrap_or(cx.postponed.len());
            cx.postponed.extend((known == cx.postponed.len()).then_some(code));
            cx.terms.intern(Value::List(vec![Value::Integer(known as i64), message.into()]))
        }
        Error::Unsupported(feature) => cx.terms.intern(Value::List(vec![feature.into()])),
        other => Err(other),
    }
}

/// Fails with what [`postpone`] gave an id for, unless the id is null.
fn raise(failure: Id, cx: &mut Context) -> Result<()> {
    match cx.terms.value(failure)? {
        Value::String(message) => Err(Error::Type(message)),
        Value::List(ref items)
            if let [Value::Integer(code), Value::String(message)] = &items[..] =>
        {
            Err(Error::Classified(cx.postponed[*code as usize], message.clone()))
        }
        Value::List(ref items) if let [Value::String(feature)] = &items[..] => {
            Err(Error::Unsupported(feature.clone()))
        }
        _ => Ok(()),
    }
}

impl Transform for Filter {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        match self {
            Self::Holds(code) => {
                code.run(batch, cx, |code, batch, cx| code.select(batch, kept, cx))?
            }
            Self::Tentative(code, var) => match code
                .run(batch, cx, |code, batch, cx| code.select(batch, kept, cx))
            {
                Err(Error::Type(_) | Error::Classified(..) | Error::Unsupported(_)) => {
                    for row in 0..batch.len() {
                        let truth = code.whole.code.truth(batch, row, cx);
                        kept.extend(matches!(truth, Ok(Some(true)) | Err(_)).then_some(row as u32));
                        if let Err(error) = truth {
                            batch.put(*var, row, postpone(error, cx)?);
                        }
                    }
                }
                outcome => outcome?,
            },
            Self::Confirm(vars) => {
                let mut failures = vars.iter().flat_map(|var| batch.column(*var));
                failures.find(|id| !id.is_null()).map_or(Ok(()), |failure| raise(*failure, cx))?;
                kept.extend(0..batch.len() as u32);
            }
            Self::Within(var, ranges) => {
                let ids = batch.columns(&[*var]).remove(0);
                match *ranges.as_slice() {
                    [only] => simd::select(&ids, kept, |id| (only.first <= id) & (id <= only.last)),
                    _ => batch.select(kept, |row| ranges.contains(ids[row])),
                }
            }
            Self::Annotated(var) => {
                for row in 0..batch.len() {
                    kept.extend(cx.graph.is_annotated(batch.get(*var, row))?.then_some(row as u32));
                }
            }
        }
        Ok(())
    }
}

pub(super) struct Extend {
    var: Var,
    value: Evaluator,
}

impl Extend {
    pub fn new(var: Var, value: &Expr, step: &Step, cx: &mut Context) -> Result<Self> {
        Ok(Self { var, value: Evaluator::new(value, step, cx)? })
    }
}

impl Transform for Extend {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let mut column = self.value.run(batch, cx, |code, batch, cx| code.ids(batch, cx))?;
        match batch.column(self.var) {
            [] => kept.extend(0..batch.len() as u32),
            earlier => {
                for (row, (id, earlier)) in (0..).zip(column.iter_mut().zip(earlier)) {
                    let merged = merge(*earlier, *id);
                    kept.extend(merged.map(|_| row));
                    *id = merged.unwrap_or_default();
                }
            }
        }
        batch.set(self.var, column);
        Ok(())
    }
}

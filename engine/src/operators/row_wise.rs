//! Operators that turn each batch into one batch of the same rows or fewer, in the same order.

use triskel_ir::{Expr, Var};

use super::Operator;
use super::expand::merge;
use crate::error::Result;
use crate::expressions::Code;
use crate::logical::Ranges;
use crate::plan::{Step, Test};
use crate::runtime::{Batch, Context};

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

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn is_satisfied(&self) -> bool {
        self.transform.is_satisfied()
    }
}

pub(super) enum Filter {
    Holds(Code),
    Within(Var, Ranges),
    Annotated(Var),
}

impl Filter {
    pub fn new(test: &Test, cx: &mut Context) -> Result<Self> {
        Ok(match test {
            Test::Holds(expr) => Self::Holds(Code::compile(expr, cx)?),
            Test::Within(var, ranges) => Self::Within(*var, ranges.clone()),
            Test::Annotated(var) => Self::Annotated(*var),
        })
    }
}

impl Transform for Filter {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        for row in 0..batch.len() {
            let passes = match self {
                Self::Holds(code) => code.truth(batch, row, cx)? == Some(true),
                Self::Within(var, ranges) => ranges.contains(batch.get(*var, row)),
                Self::Annotated(var) => cx.graph.is_annotated(batch.get(*var, row))?,
            };
            kept.extend(passes.then_some(row as u32));
        }
        Ok(())
    }
}

pub(super) struct Extend {
    var: Var,
    value: Code,
}

impl Extend {
    pub fn new(var: Var, value: &Expr, cx: &mut Context) -> Result<Self> {
        Ok(Self { var, value: Code::compile(value, cx)? })
    }
}

impl Transform for Extend {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let mut column = Vec::with_capacity(batch.len());
        for row in 0..batch.len() {
            let id = merge(batch.get(self.var, row), self.value.id(batch, row, cx)?);
            kept.extend(id.map(|_| row as u32));
            column.push(id.unwrap_or_default());
        }
        batch.set(self.var, column);
        Ok(())
    }
}

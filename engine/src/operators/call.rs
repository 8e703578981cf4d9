//! The call of a table function, whose rows are made as they are asked for.

use std::sync::Arc;

use triskel_ir::{TableCall, Var};
use triskel_storage::Id;

use super::expand::{Expander, Output, merge};
use crate::error::Result;
use crate::expressions::Code;
use crate::runtime::catalogue::{Definition, Kernel, Stream, Vector};
use crate::runtime::{Batch, Context, Datum};
use crate::values::kind;

pub(super) struct CallRows {
    function: Arc<Definition>,
    args: Vec<Code>,
    outputs: Vec<(usize, Var)>,
    stream: Option<Stream>,
    /// Whether the function has started a statement, whose operators hold rows from one batch to the next.
    runs_statements: bool,
}

impl CallRows {
    pub fn new(call: &TableCall, cx: &mut Context) -> Result<Self> {
        Ok(Self {
            function: cx.catalogue.definition(&call.callee)?,
            args: call.args.iter().map(|arg| Code::compile(arg, cx)).collect::<Result<_>>()?,
            outputs: call.outputs.clone(),
            stream: None,
            runs_statements: false,
        })
    }
}

impl Expander for CallRows {
    fn vars(&self) -> Vec<Var> {
        self.outputs.iter().map(|output| output.1).collect()
    }

    fn holds_terms(&self) -> bool {
        self.runs_statements && self.stream.is_some()
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        let Kernel::Table(open) = &self.function.kernel else { return Ok(()) };
        if self.function.declaration.signature.writes() {
            cx.catch_up()?;
        }
        let args =
            self.args.iter().map(|arg| Ok(self.function.prepared(arg.value(input, row, cx)?)));
        let args = args.collect::<Result<Vec<_>>>()?;
        let kinds = Vec::from_iter(args.iter().map(kind));
        let before = cx.statements;
        self.stream = Some(open(args, cx)?.ok_or_else(|| self.function.unfit(&kinds))?);
        self.runs_statements |= cx.statements > before;
        Ok(())
    }

    fn fill(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<bool> {
        let Some(mut stream) = self.stream.take() else { return Ok(false) };
        let before = cx.statements;
        let mut columns = Vec::from_iter(stream(room, cx)?.into_iter().map(Vector::into_data));
        self.runs_statements |= cx.statements > before;
        let (count, mut ids) = (columns.iter().map(Vec::len).min().unwrap_or(0), Vec::new());
        if self.function.declaration.signature.outputs().is_empty() {
            out.origins.push(row as u32);
        }
        #[expect(clippy::needless_range_loop, reason = "it indexes each column, not the list")]
        for at in 0..count {
            ids.clear();
            for (position, var) in &self.outputs {
                let cell = &mut columns[*position][at];
                let found = std::mem::replace(cell, Datum::Id(Id::NULL)).into_id(cx)?;
                // Another variable may take the same output.
                *cell = Datum::Id(found);
                ids.extend(merge(input.get(*var, row), found));
            }
            if ids.len() == self.outputs.len() {
                out.origins.push(row as u32);
                out.columns.iter_mut().zip(&ids).for_each(|(column, id)| column.push(*id));
            }
        }
        cx.deadline.check()?;
        self.stream = (count > 0).then_some(stream);
        Ok(count > 0)
    }
}

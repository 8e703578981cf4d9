//! UNWIND. A range and a CSV file are read as their rows are asked for.

use triskel_ir::{Expr, Function, PlainFunction, Value, Var};

use super::expand::{Expander, Output, merge};
use crate::error::Result;
use crate::expressions::Code;
use crate::plain::Range;

use crate::runtime::{Batch, Charge, Context, size_of_value};
use crate::tables::Records;
use crate::values::nearest_plain;

enum Items {
    List(std::vec::IntoIter<Value>),
    Range(Range),
    Records(Box<Records>),
}

pub(super) struct Unwind {
    var: Var,
    /// The function that makes the list, if it can do so bit by bit. Then `operands` are its arguments.
    source: Option<PlainFunction>,
    operands: Vec<Code>,
    items: Items,
    charge: Charge,
}

impl Unwind {
    pub fn new(var: Var, list: &Expr, cx: &mut Context) -> Result<Self> {
        let (source, operands) = match list {
            Expr::Call(
                Function::Plain(source @ (PlainFunction::Range | PlainFunction::Csv)),
                args,
            ) => (Some(*source), &args[..]),
            other => (None, std::slice::from_ref(other)),
        };
        let operands =
            operands.iter().map(|operand| Code::compile(operand, cx)).collect::<Result<_>>()?;
        Ok(Self {
            var,
            source,
            operands,
            items: Items::List(Default::default()),
            charge: cx.budget.charge(),
        })
    }
}

impl Expander for Unwind {
    fn vars(&self) -> Vec<Var> {
        vec![self.var]
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        let values = self.operands.iter().map(|operand| operand.value(input, row, cx));
        let mut values = values.collect::<Result<Vec<_>>>()?;
        self.charge.set(values.iter().map(size_of_value).sum())?;
        let plain = |values: Vec<Value>| values.into_iter().map(nearest_plain).collect::<Vec<_>>();
        self.items = match (self.source, &values[..]) {
            (Some(PlainFunction::Csv), _) => {
                Items::Records(Box::new(Records::open(&plain(values), cx)?))
            }
            (_, all) if all.contains(&Value::Null) => Items::List(Default::default()),
            (Some(_), _) => Items::Range(Range::new(&plain(values))?),
            (None, _) => Items::List(values.remove(0).into_elements().into_iter()),
        };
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
        for _ in 0..room {
            let item = match &mut self.items {
                Items::List(items) => items.next(),
                Items::Range(range) => range.next(),
                Items::Records(records) => records.next(cx)?,
            };
            let Some(item) = item else { return Ok(false) };
            if let Some(id) = merge(input.get(self.var, row), cx.terms.intern(item)?) {
                out.origins.push(row as u32);
                out.columns[0].push(id);
            }
        }
        Ok(true)
    }
}

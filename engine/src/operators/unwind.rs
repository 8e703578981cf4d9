//! UNWIND. A list such as a range is read as its rows are asked for.

use triskel_ir::{Expr, Value, Var};

use super::expand::{Expander, Output, merge};
use crate::error::Result;
use crate::expressions::Code;
use crate::runtime::catalogue::{Elements, Generator};
use crate::runtime::{Batch, Charge, Context, size_of_value};
use crate::values::property_value;

pub(super) struct Unwind {
    var: Var,
    /// The function that makes the list, if it can do so bit by bit. Then `operands` are its arguments.
    source: Option<Generator>,
    operands: Vec<Code>,
    items: Elements,
    charge: Charge,
}

impl Unwind {
    pub fn new(var: Var, list: &Expr, cx: &mut Context) -> Result<Self> {
        let source = match list {
            Expr::Call(callee, _) => cx.catalogue.definition(callee)?.elements,
            _ => None,
        };
        let operands = if source.is_some() { list.operands() } else { std::slice::from_ref(list) };
        let operands = operands.iter().map(|operand| Code::compile(operand, cx));
        let (operands, items) = (operands.collect::<Result<_>>()?, Box::new(std::iter::empty()));
        Ok(Self { var, source, operands, items, charge: cx.budget.charge() })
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
        self.items = match self.source {
            _ if values.contains(&Value::Null) => Box::new(std::iter::empty()),
            Some(source) => source(&Vec::from_iter(values.into_iter().map(property_value)))?,
            None => Box::new(values.remove(0).into_elements().into_iter()),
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
            let Some(item) = self.items.next() else { return Ok(false) };
            if let Some(id) = merge(input.get(self.var, row), cx.terms.intern(item)?) {
                out.origins.push(row as u32);
                out.columns[0].push(id);
            }
        }
        Ok(true)
    }
}

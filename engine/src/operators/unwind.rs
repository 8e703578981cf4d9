//! UNWIND. A list such as a range is read as its rows are asked for.

use std::sync::Arc;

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
    /// The list, if it is a long constant, and the place of its next element. Then there are no operands.
    shared: Option<(Arc<Value>, usize)>,
    items: Elements,
    charge: Charge,
}

impl Unwind {
    pub fn new(var: Var, list: &Expr, cx: &mut Context) -> Result<Self> {
        let source = match list {
            Expr::Call(callee, _) => cx.catalogue.definition(callee)?.elements,
            _ => None,
        };
        let shared = match list {
            Expr::Shared(value) if matches!(**value, Value::List(_)) => Some((value.clone(), 0)),
            _ => None,
        };
        let is_whole = source.is_none() && shared.is_none();
        let operands = if is_whole { std::slice::from_ref(list) } else { list.operands() };
        let operands = operands.iter().map(|operand| Code::compile(operand, cx));
        let (operands, items) = (operands.collect::<Result<_>>()?, Box::new(std::iter::empty()));
        Ok(Self { var, source, operands, shared, items, charge: cx.budget.charge() })
    }
}

impl Expander for Unwind {
    fn vars(&self) -> Vec<Var> {
        vec![self.var]
    }

    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        if let Some((_, next)) = &mut self.shared {
            *next = 0;
            return Ok(());
        }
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
            let item = match &mut self.shared {
                Some((list, next)) => {
                    cx.terms.intern_element(list, std::mem::replace(next, *next + 1))?
                }
                None => self.items.next().map(|item| cx.terms.intern(item)).transpose()?,
            };
            let Some(item) = item else { return Ok(false) };
            if let Some(id) = merge(input.get(self.var, row), item) {
                out.origins.push(row as u32);
                out.columns[0].push(id);
            }
        }
        Ok(true)
    }
}

//! Evaluating an expression for a whole batch.

use triskel_ir::{Expr, Function, Var};
use triskel_storage::{Id, TermReader, inline};

use super::{Code, compare_ids};
use crate::error::Result;
use crate::runtime::{Batch, Charge, Context, RowSet};

/// Results are remembered from a batch of this many rows on, and for at most so many ids.
const LEAST_ROWS: usize = 128;
const MOST_REMEMBERED: usize = 1 << 20;
/// After this many rows, remembering must have saved a quarter of the work.
const TRIAL: usize = 1 << 16;

/// The results for the ids of an expression's one variable.
struct Memory {
    var: Var,
    ids: RowSet,
    results: Vec<Id>,
    asked: usize,
    charge: Charge,
}

/// An expression, and what is remembered of its results.
pub(crate) struct ColumnCode {
    pub code: Code,
    memory: Option<Memory>,
}

impl Code {
    /// The id of a variable or a constant.
    #[inline(always)]
    fn plain_id(&self, batch: &Batch, row: usize) -> Option<Id> {
        match self {
            Self::Var(var) => Some(batch.get(*var, row)),
            Self::Const(id, _) => Some(*id),
            _ => None,
        }
    }

    /// The result of a test of two variables or constants, if their ids decide it.
    #[inline(always)]
    pub fn quick_truth(&self, batch: &Batch, row: usize) -> Option<bool> {
        let (code, expected) =
            if let Self::Not(inner) = self { (&**inner, false) } else { (self, true) };
        let ids = |a: &Self, b: &Self| a.plain_id(batch, row).zip(b.plain_id(batch, row));
        let truth = match code {
            Self::Compare(op, _, operands) => {
                let (a, b) = ids(&operands[0], &operands[1])?;
                compare_ids(*op, a, b)?
            }
            Self::Call(function, operands) if let [a, b] = &operands[..] => {
                match (function, ids(a, b)?) {
                    (Function::DistinctEdges, (a, b)) if a.is_edge() && b.is_edge() => a != b,
                    (Function::SameTerm, (a, b)) if !a.is_null() && !b.is_null() => a == b,
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(truth == expected)
    }
}

impl ColumnCode {
    pub fn compile(expr: &Expr, cx: &mut Context) -> Result<Self> {
        let is_cheap = |expr: &Expr| matches!(expr, Expr::Var(_) | Expr::Const(_));
        let is_cheap = is_cheap(expr)
            || matches!(expr, Expr::Call(Function::Compare(..) | Function::IsBound | Function::Year, args) if args.iter().all(is_cheap));
        let memory = match expr.vars().as_slice() {
            [var] if !is_cheap && !expr.is_volatile() => Some(Memory {
                var: *var,
                ids: RowSet::new(1, &cx.budget),
                results: Vec::new(),
                asked: 0,
                charge: cx.budget.charge(),
            }),
            _ => None,
        };
        Ok(Self { code: Code::compile(expr, cx)?, memory })
    }

    /// The id of each row's result.
    pub fn ids(&mut self, batch: &Batch, cx: &mut Context) -> Result<Vec<Id>> {
        self.each(batch, cx, Code::id)
    }

    /// The rows for which the result is true.
    pub fn select(&mut self, batch: &Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let truth = |code: &Code, batch: &Batch, row, cx: &mut Context| match code
            .quick_truth(batch, row)
        {
            Some(truth) => Ok(inline::boolean(truth)),
            None => Ok(inline::boolean(code.truth(batch, row, cx)? == Some(true))),
        };
        let results = match &self.code {
            Code::Search(_, operands, search) if let Code::Var(var) = operands[0] => {
                let (ids, mut results) =
                    (batch.columns(&[var]).remove(0), Vec::with_capacity(batch.len()));
                for ids in ids.chunks(TermReader::PREFETCHED) {
                    cx.terms.stored.prefetch(ids);
                    for id in ids {
                        cx.watch.tick()?;
                        results.push(match search.test(*id, cx)? {
                            Some(truth) => inline::boolean(truth),
                            None => truth(&self.code, batch, results.len(), cx)?,
                        });
                    }
                }
                results
            }
            _ => self.each(batch, cx, truth)?,
        };
        batch.select(kept, |row| results[row] == inline::boolean(true));
        Ok(())
    }

    #[inline(always)]
    fn each(
        &mut self,
        batch: &Batch,
        cx: &mut Context,
        result: impl Fn(&Code, &Batch, usize, &mut Context) -> Result<Id>,
    ) -> Result<Vec<Id>> {
        self.memory.take_if(|memory| {
            let known = memory.results.len();
            (memory.asked > TRIAL && 4 * known > 3 * memory.asked)
                || known > MOST_REMEMBERED
                || cx.graph.has_changed()
                || !cx.budget.can_spare(256 * batch.len())
        });
        let Some(memory) =
            self.memory.as_mut().filter(|_| batch.len() >= LEAST_ROWS || cx.is_eager)
        else {
            let mut results = Vec::with_capacity(batch.len());
            for row in 0..batch.len() {
                results.push(result(&self.code, batch, row, cx)?);
            }
            return Ok(results);
        };
        let (numbers, new) = memory.ids.insert_all(&batch.columns(&[memory.var]), batch.len())?;
        for row in new {
            match result(&self.code, batch, row as usize, cx) {
                Ok(id) => memory.results.push(id),
                Err(error) => {
                    self.memory = None;
                    return Err(error);
                }
            }
        }
        memory.asked += batch.len();
        memory.charge.set(8 * memory.results.capacity())?;
        Ok(numbers.into_iter().map(|number| memory.results[number as usize]).collect())
    }
}

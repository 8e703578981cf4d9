//! Evaluating an expression for a whole batch.

use std::borrow::Cow;

use triskel_ir::{Expr, Operator, Var};
use triskel_storage::{Id, inline};

use super::{Callable, Code, compare_ids};
use crate::error::Result;
use crate::runtime::{Batch, Charge, Context, Datum, RowSet, size_of_value};

/// Results are remembered from a batch of this many rows on, and for at most so many ids.
const LEAST_ROWS: usize = 128;
const MOST_REMEMBERED: usize = 1 << 20;
/// After this many rows, remembering must have saved a quarter of the work.
const TRIAL: usize = 1 << 16;

/// The most rows that a kernel over a batch gets at once. Their arguments are all held as values.
const MOST_BATCHED: usize = 512;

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
    /// Whether a test is first tried on the ids alone.
    tries_ids: bool,
}

impl Code {
    /// Appends the results for some rows, each as the id that `finish` makes of it.
    #[inline(always)]
    fn append(
        &self,
        (batch, rows): (&Batch, &[u32]),
        results: &mut Vec<Id>,
        cx: &mut Context,
        finish: impl Fn(Datum<'_>, &mut Context) -> Result<Id>,
    ) -> Result<()> {
        results.reserve(rows.len());
        let result = |row, cx: &mut Context| finish(self.eval(batch, row, cx)?, cx);
        if let Self::Search(search) = self
            && let Some(var) = search.variable()
        {
            return search.evaluate_all(var, (batch, rows), results, cx, result);
        }
        if self.is_batched() {
            for rows in rows.chunks(MOST_BATCHED) {
                for datum in self.column(batch, rows, cx)? {
                    results.push(finish(datum, cx)?);
                }
            }
            return Ok(());
        }
        for row in rows {
            results.push(result(*row as usize, cx)?);
        }
        Ok(())
    }

    /// The results for some rows, an operand at a time as far down as there are kernels over a batch.
    fn column(&self, batch: &Batch, rows: &[u32], cx: &mut Context) -> Result<Vec<Datum<'static>>> {
        if let Self::Call(callable, operands) = self
            && self.is_batched()
        {
            let columns =
                operands.iter().map(|operand| Ok(operand.column(batch, rows, cx)?.into_iter()));
            let mut columns = columns.collect::<Result<Vec<_>>>()?;
            let args = rows.iter().map(|_| columns.iter_mut().filter_map(Iterator::next).collect());
            return callable.call_all(args, cx);
        }
        let mut bytes = 0;
        let result = |row: &u32| {
            let datum = self.eval(batch, *row as usize, cx)?.detached(cx)?;
            bytes += if let Datum::Value(value) = &datum { size_of_value(value) } else { 0 };
            cx.budget.admit(bytes).map(|()| datum)
        };
        rows.iter().map(result).collect()
    }

    /// The ids of a variable or a constant.
    fn plain_ids<'a>(&self, batch: &'a Batch) -> Option<Cow<'a, [Id]>> {
        match self {
            Self::Var(var) => batch.columns(&[*var]).pop(),
            Self::Const(id, _) => Some(vec![*id; batch.len()].into()),
            _ => None,
        }
    }

    /// For a test of two variables or constants, the result in each row whose ids decide it.
    fn quick_truths(&self, batch: &Batch) -> Option<Vec<Option<bool>>> {
        fn each(
            operands: &[Code],
            batch: &Batch,
            test: impl Fn(Id, Id) -> Option<bool>,
        ) -> Option<Vec<Option<bool>>> {
            let [a, b] = operands else { return None };
            let (a, b) = (a.plain_ids(batch)?, b.plain_ids(batch)?);
            Some(a.iter().zip(b.iter()).map(|(a, b)| test(*a, *b)).collect())
        }
        match self {
            Self::Not(inner) => {
                let truths = inner.quick_truths(batch)?.into_iter();
                Some(truths.map(|truth| truth.map(|truth| !truth)).collect())
            }
            Self::Call(Callable::Operator(Operator::IsBound), operands) => Some(
                operands.first()?.plain_ids(batch)?.iter().map(|id| Some(!id.is_null())).collect(),
            ),
            Self::Compare(op, _, operands) => {
                each(&**operands, batch, |a, b| compare_ids(*op, a, b))
            }
            Self::Call(Callable::Operator(Operator::DistinctEdges), operands) => {
                each(operands, batch, |a, b| (a.is_edge() & b.is_edge()).then_some(a != b))
            }
            Self::Call(Callable::Operator(Operator::SameTerm), operands) => {
                each(operands, batch, |a, b| (!a.is_null() & !b.is_null()).then_some(a == b))
            }
            _ => None,
        }
    }
}

impl ColumnCode {
    pub fn compile(expr: &Expr, cx: &mut Context) -> Result<Self> {
        let code = Code::compile(expr, cx)?;
        let is_leaf = |expr: &Expr| matches!(expr, Expr::Var(_) | Expr::Const(_));
        let is_on_ids = match (&code, expr) {
            (Code::Call(Callable::Declared(function, _), _), _) => {
                function.shortcut.is_some()
                    && function.on_text.is_none()
                    && !function.declaration.reads_graph
            }
            _ => matches!(expr, Expr::Op(Operator::Compare(..) | Operator::IsBound, _)),
        };
        let is_cheap = is_leaf(expr) || (is_on_ids && expr.operands().iter().all(is_leaf));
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
        Ok(Self { code, memory, tries_ids: true })
    }

    /// The id of each row's result.
    pub fn ids(&mut self, batch: &Batch, cx: &mut Context) -> Result<Vec<Id>> {
        self.each(batch, cx, |datum, cx| datum.into_id(cx))
    }

    /// The rows for which the result is true.
    pub fn select(&mut self, batch: &Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let is_open = |all: &[Option<bool>]| all.iter().fold(false, |any, one| any | one.is_none());
        // Where ids do not decide, remembered results are quicker. One such batch shows that.
        let truths = self.tries_ids.then(|| self.code.quick_truths(batch)).flatten();
        let is_open = truths.as_deref().is_some_and(is_open);
        self.tries_ids &= !(is_open && self.memory.is_some());
        if let Some(mut truths) = truths.filter(|_| self.tries_ids) {
            for (row, truth) in truths.iter_mut().enumerate().take_while(|_| is_open) {
                if truth.is_none() {
                    *truth = self.code.truth(batch, row, cx)?;
                }
            }
            batch.select(kept, |row| truths[row] == Some(true));
            return Ok(());
        }
        let truth = |datum: Datum<'_>, cx: &mut Context| {
            Ok(inline::boolean(datum.as_truth(cx) == Some(true)))
        };
        let results = self.each(batch, cx, truth)?;
        batch.select(kept, |row| results[row] == inline::boolean(true));
        Ok(())
    }

    #[inline(always)]
    fn each(
        &mut self,
        batch: &Batch,
        cx: &mut Context,
        result: impl Fn(Datum<'_>, &mut Context) -> Result<Id>,
    ) -> Result<Vec<Id>> {
        self.tries_ids |= self
            .memory
            .take_if(|memory| {
                let known = memory.results.len();
                (memory.asked > TRIAL && 4 * known > 3 * memory.asked)
                    || known > MOST_REMEMBERED
                    || cx.graph.has_changed()
                    || !cx.budget.can_spare(256 * batch.len())
            })
            .is_some();
        let Some(memory) =
            self.memory.as_mut().filter(|_| batch.len() >= LEAST_ROWS || cx.is_eager)
        else {
            let (rows, mut results) = (Vec::from_iter(0..batch.len() as u32), Vec::new());
            return self.code.append((batch, &rows), &mut results, cx, result).map(|()| results);
        };
        let (numbers, new) = memory.ids.insert_all(&batch.columns(&[memory.var]), batch.len())?;
        if let Err(error) = self.code.append((batch, &new), &mut memory.results, cx, result) {
            self.memory = None;
            return Err(error);
        }
        memory.asked += batch.len();
        memory.charge.set(8 * memory.results.capacity())?;
        Ok(numbers.into_iter().map(|number| memory.results[number as usize]).collect())
    }
}

#[cfg(test)]
mod tests {
    use triskel_ir::{Comparison, Rules, Value, Variables};

    use super::*;
    use crate::test_graph::context;

    /// Selects `!(?x < 2)` from two batches that repeat 0 to 3, and gives how many rows have asked for a
    /// remembered result and how many results were computed for those.
    fn remembered(value: fn(i64) -> Value) -> Option<(usize, usize)> {
        let (mut cx, _folder) = context([]);
        let (x, mut batch) = (Variables::default().hidden(), Batch::blank(400));
        batch.set(x, (0..400).map(|row| cx.terms.intern(value(row % 4)).unwrap()).collect());
        let less = Operator::Compare(Comparison::Less, Rules::Rdf);
        let test = Expr::Not(Expr::op(less, [Expr::Var(x), Expr::Const(value(2))]).into());
        let mut code = ColumnCode::compile(&test, &mut cx).unwrap();
        for _ in 0..2 {
            let mut kept = Vec::new();
            code.select(&batch, &mut kept, &mut cx).unwrap();
            assert!(kept.into_iter().eq((0..400).filter(|row| row % 4 >= 2)));
        }
        code.memory.map(|memory| (memory.asked, memory.results.len()))
    }

    #[test]
    fn a_negated_comparison_is_decided_by_ids_or_else_once_for_each_value() {
        assert_eq!(remembered(Value::Integer), Some((0, 0)));
        assert_eq!(remembered(|number| Value::String(number.to_string())), Some((800, 4)));
    }
}

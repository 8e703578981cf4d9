//! Evaluating an expression for a whole batch.

use triskel_ir::{Expr, Operator, Var};
use triskel_storage::{Id, inline};

use super::kernels::Kernels;
use super::{Callable, Code, TextSearch};
use crate::error::Result;
use crate::runtime::{Batch, Charge, Context, Datum, RowSet, simd, size_of_value};
use crate::values::IdOrder;

/// Results are remembered from a batch of this many rows on, and for at most so many ids.
const LEAST_ROWS: usize = 128;
const MOST_REMEMBERED: usize = 1 << 20;
/// After this many rows, remembering must have saved a quarter of the work.
const TRIAL: usize = 1 << 16;

/// Kernels may leave one in so many rows open.
const OPEN_SHARE: usize = 16;

/// The most rows that a kernel over a batch gets at once. Their arguments are all held as values.
const MOST_BATCHED: usize = 512;

/// The results for the ids of an expression's one variable.
struct Memory {
    var: Var,
    ids: RowSet,
    results: Vec<Id>,
    /// How many results have been asked for, and how many have been forgotten.
    asked: usize,
    forgotten: usize,
    /// The count of releases of terms when it was last used.
    releases: u64,
    charge: Charge,
}

impl Memory {
    fn new(var: Var, cx: &Context) -> Self {
        let (ids, charge) = (RowSet::new(1, &cx.budget), cx.budget.charge());
        Self { var, ids, results: Vec::new(), asked: 0, forgotten: 0, releases: 0, charge }
    }

    /// Starts again if any result has been released.
    fn check_results(&mut self, cx: &Context) {
        let locals = &cx.terms.locals;
        if std::mem::replace(&mut self.releases, locals.releases()) != self.releases
            && self.results.iter().any(|id| locals.is_released(*id))
        {
            self.forgotten += std::mem::take(&mut self.results).len();
            self.ids.clear();
        }
    }

    /// The result for each row. `append` computes those of some rows. A memory that does not pay is dropped.
    #[inline(always)]
    fn recall(
        slot: &mut Option<Self>,
        batch: &Batch,
        cx: &mut Context,
        append: impl Fn(&[u32], &mut Vec<Id>, &mut Context) -> Result<()>,
    ) -> Result<Vec<Id>> {
        slot.take_if(|memory| {
            let known = memory.results.len();
            (memory.asked > TRIAL && 4 * (known + memory.forgotten) > 3 * memory.asked)
                || known > MOST_REMEMBERED
                || cx.graph.has_changed()
                || !cx.budget.can_spare(256 * batch.len())
        });
        let Some(mut memory) = slot.take_if(|_| batch.len() >= LEAST_ROWS || cx.is_eager) else {
            let (rows, mut results) = (Vec::from_iter(0..batch.len() as u32), Vec::new());
            return append(&rows, &mut results, cx).map(|()| results);
        };
        memory.check_results(cx);
        let (numbers, new) = memory.ids.insert_all(&batch.columns(&[memory.var]), batch.len())?;
        append(&new, &mut memory.results, cx)?;
        memory.asked += batch.len();
        memory.charge.set(8 * memory.results.capacity())?;
        let results = &slot.insert(memory).results;
        Ok(numbers.into_iter().map(|number| results[number as usize]).collect())
    }
}

/// An expression, and what is remembered of its results.
pub(crate) struct ColumnCode {
    pub code: Code,
    memory: Option<Memory>,
    /// Whether the kernels on typed columns are tried first.
    tries_kernels: bool,
    /// A memory for each search of text that the kernels ask for, in their order, unless they may not ask.
    searches: Option<Vec<Option<Memory>>>,
    order: IdOrder,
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
        let is_of_tag = matches!(&code, Code::Search(search) if search.is_of_tag());
        let is_cheap =
            is_of_tag || is_leaf(expr) || (is_on_ids && expr.operands().iter().all(is_leaf));
        let memory = match expr.vars().as_slice() {
            [var] if !is_cheap && !expr.is_volatile() => Some(Memory::new(*var, cx)),
            _ => None,
        };
        let searches = (!matches!(code, Code::Search(_))).then(Vec::new);
        Ok(Self { code, memory, tries_kernels: true, searches, order: IdOrder::new(&cx.snapshot) })
    }

    /// What the kernels make of a batch, with the rows that they leave open put right.
    fn by_kernels<T>(
        &mut self,
        batch: &Batch,
        cx: &mut Context,
        kernel: impl Fn(&mut Kernels<'_>, &Code) -> Option<Vec<T>>,
        general: impl Fn(Datum<'_>, &mut Context) -> Result<T>,
    ) -> Result<Option<Vec<T>>> {
        if !self.tries_kernels {
            return Ok(None);
        }
        let mut asked = 0;
        // A failure may be in a row that never gets so far, which only the general evaluator can tell.
        let mut search = |search: &TextSearch| {
            let (var, memories) = (search.variable()?, self.searches.as_mut()?);
            memories.extend(
                (asked == memories.len())
                    .then(|| (!search.is_of_tag()).then(|| Memory::new(var, cx))),
            );
            asked += 1;
            let results =
                Memory::recall(&mut memories[asked - 1], batch, cx, |rows, results, cx| {
                    search.evaluate_all(var, (batch, rows), results, cx, |_, _| Ok(Id::NULL))
                });
            results.ok()
        };
        let mut kernels = Kernels::new(batch, self.order, &mut search);
        let (results, is_open) = (kernel(&mut kernels, &self.code), kernels.open);
        self.searches.take_if(|_| results.is_none());
        let open = is_open.iter().filter(|is_open| **is_open).count();
        // Where they do little, remembered results are quicker. One such batch shows that.
        self.tries_kernels =
            results.is_some() && (OPEN_SHARE * open <= batch.len() || self.memory.is_none());
        let Some(mut results) = results.filter(|_| self.tries_kernels) else {
            self.tries_kernels = self.memory.is_none();
            return Ok(None);
        };
        for row in (0..batch.len()).filter(|row| is_open[*row]).take(open) {
            results[row] = general(self.code.eval(batch, row, cx)?, cx)?;
        }
        Ok(Some(results))
    }

    /// The id of each row's result.
    pub fn ids(&mut self, batch: &Batch, cx: &mut Context) -> Result<Vec<Id>> {
        let id = |datum: Datum<'_>, cx: &mut Context| datum.into_id(cx);
        match self.by_kernels(
            batch,
            cx,
            |kernels, code| Some(kernels.ids(code)?.into_owned()),
            id,
        )? {
            Some(ids) => Ok(ids),
            None => self.each(batch, cx, id),
        }
    }

    /// The rows for which the result is true.
    pub fn select(&mut self, batch: &Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let truth = |datum: Datum<'_>, cx: &mut Context| Ok(datum.as_truth(cx) == Some(true));
        match self.by_kernels(batch, cx, |kernels, code| kernels.truths(code), truth)? {
            Some(truths) if simd::all(&truths, |truth| truth) => kept.extend(0..batch.len() as u32),
            Some(truths) => batch.select(kept, |row| truths[row]),
            None => {
                let results =
                    self.each(batch, cx, |datum, cx| truth(datum, cx).map(inline::boolean))?;
                batch.select(kept, |row| results[row] == inline::boolean(true));
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn each(
        &mut self,
        batch: &Batch,
        cx: &mut Context,
        result: impl Fn(Datum<'_>, &mut Context) -> Result<Id>,
    ) -> Result<Vec<Id>> {
        let had_memory = self.memory.is_some();
        let results = Memory::recall(&mut self.memory, batch, cx, |rows, results, cx| {
            self.code.append((batch, rows), results, cx, &result)
        });
        self.tries_kernels |= had_memory && self.memory.is_none();
        results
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

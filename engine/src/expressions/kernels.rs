//! Arithmetic, comparisons and logic on typed columns, an operator at a time.
//!
//! For `price * (1 - discount)`, both columns become floats, and two loops without a branch do the rest.
//! A kernel knows only the easy case. It marks any other row as *open*: one with a null, a value of
//! another type, or an overflow. The general evaluator then takes just those rows, so it alone says what
//! is an error.

use std::borrow::Cow;

use triskel_ir::{Arithmetic, Comparison, Operator, Rules};
use triskel_storage::{Class, Id, inline};

use super::{Callable, Code, TextSearch, compare_ids};
use crate::runtime::Batch;
use crate::runtime::simd::{map, vectorized, zip_with};
use crate::values::{IdOrder, holds, on_doubles};

/// Integers up to this size are floats too, so all languages compare them with floats alike.
const EXACT: i64 = 1 << 53;

/// A value for each row. That of an open row means nothing.
enum Column<'a> {
    Ids(Cow<'a, [Id]>),
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    Truths(Vec<bool>),
}

/// Gives the result of a search of text for each row, or null where it has none.
pub(super) type Searcher<'a> = &'a mut dyn FnMut(&TextSearch) -> Option<Vec<Id>>;

pub(super) struct Kernels<'a> {
    batch: &'a Batch,
    order: IdOrder,
    search: Searcher<'a>,
    pub open: Vec<bool>,
}

/// One loop for each comparison, so that none has a branch.
fn compare<T: Copy + PartialOrd>(op: Comparison, a: &[T], b: &[T]) -> Vec<bool> {
    match op {
        Comparison::Equal => zip_with(a, b, |a, b| a == b),
        Comparison::NotEqual => zip_with(a, b, |a, b| a != b),
        Comparison::Less => zip_with(a, b, |a, b| a < b),
        Comparison::LessOrEqual => zip_with(a, b, |a, b| a <= b),
        Comparison::Greater => compare(Comparison::Less, b, a),
        Comparison::GreaterOrEqual => compare(Comparison::LessOrEqual, b, a),
    }
}

#[inline(always)]
fn are_small(a: i64, b: i64) -> bool {
    let small = i64::MIN / 2..i64::MAX / 2;
    small.contains(&a) & small.contains(&b)
}

/// The class that a column's values are taken to have.
fn class_of(ids: &[Id]) -> Class {
    ids.iter().find(|id| !id.is_null()).map_or(Class::Null, |id| id.class())
}

impl<'a> Kernels<'a> {
    pub fn new(batch: &'a Batch, order: IdOrder, search: Searcher<'a>) -> Self {
        Self { batch, order, search, open: vec![false; batch.len()] }
    }

    /// The result for each pair of items, and an open row where there is none.
    #[inline(always)]
    fn pairwise<T: Copy, U: Copy + Default>(
        &mut self,
        a: &[T],
        b: &[T],
        kernel: impl Fn(T, T) -> Option<U>,
    ) -> Vec<U> {
        let (mut results, open) = (vec![U::default(); a.len()], &mut self.open[..]);
        vectorized(
            #[inline(always)]
            || {
                for ((result, open), (a, b)) in results.iter_mut().zip(open).zip(a.iter().zip(b)) {
                    let found = kernel(*a, *b);
                    (*result, *open) = (found.unwrap_or_default(), *open | found.is_none());
                }
            },
        );
        results
    }

    #[inline(always)]
    fn each<T: Copy, U: Copy + Default>(
        &mut self,
        items: &[T],
        kernel: impl Fn(T) -> Option<U>,
    ) -> Vec<U> {
        self.pairwise(items, items, |item, _| kernel(item))
    }

    /// Opens the rows whose ids fail a test.
    #[inline(always)]
    fn require(&mut self, a: &[Id], b: &[Id], test: impl Fn(Id, Id) -> bool) {
        self.open = zip_with(&self.open, &zip_with(a, b, test), |open, passes| open | !passes);
    }

    /// Some results, of which those that are null are open.
    fn decided(&mut self, ids: Vec<Id>) -> Column<'a> {
        self.require(&ids, &ids, |id, _| !id.is_null());
        Column::Ids(ids.into())
    }

    /// The id of each row's result, unless some operator has no kernel.
    pub fn ids(&mut self, code: &Code) -> Option<Cow<'a, [Id]>> {
        let column = self.column(code)?;
        Some(self.as_ids(column))
    }

    /// The same for a condition.
    pub fn truths(&mut self, code: &Code) -> Option<Vec<bool>> {
        match self.column(code)? {
            Column::Truths(truths) => Some(truths),
            Column::Ids(ids) if class_of(&ids) == Class::Boolean => {
                let booleans = Class::Boolean.range();
                Some(
                    self.each(&ids, |id| {
                        booleans.contains(id).then_some(id == inline::boolean(true))
                    }),
                )
            }
            _ => None,
        }
    }

    fn as_ids(&mut self, column: Column<'a>) -> Cow<'a, [Id]> {
        match column {
            Column::Ids(ids) => ids,
            Column::Integers(all) => self.each(&all, inline::integer).into(),
            Column::Floats(all) => self.each(&all, inline::double).into(),
            Column::Truths(all) => map(&all, inline::boolean).into(),
        }
    }

    fn as_numbers(&mut self, column: Column<'a>) -> Option<Column<'a>> {
        Some(match column {
            Column::Ids(ids) => match class_of(&ids) {
                Class::Integer => Column::Integers(self.each(&ids, inline::as_integer)),
                Class::Double => Column::Floats(self.each(&ids, inline::as_double)),
                _ => return None,
            },
            Column::Truths(_) => return None,
            numbers => numbers,
        })
    }

    fn as_floats(&mut self, column: Column<'a>) -> Option<Vec<f64>> {
        match self.as_numbers(column)? {
            Column::Integers(all) => {
                Some(self.each(&all, |x| (-EXACT..=EXACT).contains(&x).then_some(x as f64)))
            }
            Column::Floats(all) => Some(all),
            _ => None,
        }
    }

    fn arithmetic(
        &mut self,
        op: Arithmetic,
        rules: Rules,
        [a, b]: [Column<'a>; 2],
    ) -> Option<Column<'a>> {
        let (a, b) = (self.as_numbers(a)?, self.as_numbers(b)?);
        if let (Column::Integers(a), Column::Integers(b)) = (&a, &b) {
            return Some(Column::Integers(match op {
                // Processors have no vector instructions that tell of an overflow.
                Arithmetic::Add => self.pairwise(a, b, |a, b| are_small(a, b).then(|| a + b)),
                Arithmetic::Subtract => self.pairwise(a, b, |a, b| are_small(a, b).then(|| a - b)),
                Arithmetic::Multiply => self.pairwise(a, b, i64::checked_mul),
                Arithmetic::Remainder => self.pairwise(a, b, i64::checked_rem),
                // In the other languages that is a decimal.
                Arithmetic::Divide if rules == Rules::PropertyGraph => {
                    self.pairwise(a, b, i64::checked_div)
                }
                Arithmetic::Divide | Arithmetic::Power => return None,
            }));
        }
        let (a, b) = (&self.as_floats(a)?, &self.as_floats(b)?);
        Some(Column::Floats(match op {
            Arithmetic::Add => zip_with(a, b, |a, b| a + b),
            Arithmetic::Subtract => zip_with(a, b, |a, b| a - b),
            Arithmetic::Multiply => zip_with(a, b, |a, b| a * b),
            _ => zip_with(a, b, |a, b| on_doubles(op, a, b)),
        }))
    }

    fn comparison(&mut self, op: Comparison, [a, b]: [Column<'a>; 2]) -> Option<Vec<bool>> {
        use Class::{Date, DateTime, Decimal, Double, Integer, LocalDateTime};
        let is_equality = matches!(op, Comparison::Equal | Comparison::NotEqual);
        if let (Column::Ids(a), Column::Ids(b)) = (&a, &b) {
            match [class_of(a), class_of(b)] {
                [class @ (Integer | Date | DateTime | LocalDateTime), other] if class == other => {
                    let ids = class.range();
                    self.require(a, b, |a, b| ids.contains(a) & ids.contains(b));
                    return Some(compare(op, a, b));
                }
                [Integer | Double, Integer | Double] => {}
                [Class::String, Class::String] if is_equality => {
                    let ids = Class::String.range();
                    self.require(a, b, |a, b| ids.contains(a) & ids.contains(b));
                    return Some(compare(op, a, b));
                }
                [Class::Iri | Class::Anonymous | Class::Edge, _] if is_equality => {
                    let is_stored = |id: Id| !id.is_null() & (id < Class::Local.range().first);
                    self.require(a, b, |a, b| (a.is_node() | a.is_edge()) & is_stored(b));
                    return Some(compare(op, a, b));
                }
                _ => {
                    let order = self.order;
                    let by_scale = |a: Id, b| {
                        let is_ordered =
                            matches!(a.class(), Integer | Decimal | Double | Class::String);
                        is_ordered.then(|| order.compare(a, b))?.map(|ordering| holds(op, ordering))
                    };
                    return Some(
                        self.pairwise(a, b, |a, b| {
                            compare_ids(op, a, b).or_else(|| by_scale(a, b))
                        }),
                    );
                }
            }
        }
        Some(match (self.as_numbers(a)?, self.as_numbers(b)?) {
            (Column::Integers(a), Column::Integers(b)) => compare(op, &a, &b),
            (a, b) => compare(op, &self.as_floats(a)?, &self.as_floats(b)?),
        })
    }

    fn operator(&mut self, operator: Operator, operands: &[Code]) -> Option<Column<'a>> {
        Some(Column::Truths(match (operator, operands) {
            (Operator::Arithmetic(op, rules), [a, b]) => {
                let columns = [self.column(a)?, self.column(b)?];
                return self.arithmetic(op, rules, columns);
            }
            (Operator::Truth(_), [a]) => self.truths(a)?,
            (Operator::IsBound, [a]) => map(&self.ids(a)?, |id| !id.is_null()),
            (Operator::DistinctEdges, [a, b]) => {
                let (a, b) = (self.ids(a)?, self.ids(b)?);
                self.pairwise(&a, &b, |a, b| (a.is_edge() & b.is_edge()).then_some(a != b))
            }
            (Operator::SameTerm, [a, b]) => {
                let (a, b) = (self.ids(a)?, self.ids(b)?);
                self.pairwise(&a, &b, |a, b| (!a.is_null() & !b.is_null()).then_some(a == b))
            }
            _ => return None,
        }))
    }

    fn column(&mut self, code: &Code) -> Option<Column<'a>> {
        Some(match code {
            Code::Var(var) => Column::Ids(self.batch.columns(&[*var]).pop()?),
            Code::Const(id, _) => Column::Ids(vec![*id; self.batch.len()].into()),
            Code::Call(Callable::Operator(operator), operands) => {
                self.operator(*operator, operands)?
            }
            Code::Call(Callable::Declared(function, _), operands) => {
                let (kernel, [operand]) = (function.on_ids.as_ref()?, &operands[..]) else {
                    return None;
                };
                let results = kernel(&self.ids(operand)?);
                self.decided(results)
            }
            Code::Search(search) => {
                let results = (self.search)(search)?;
                self.decided(results)
            }
            Code::Compare(op, _, sides) => {
                let columns = [self.column(&sides[0])?, self.column(&sides[1])?];
                Column::Truths(self.comparison(*op, columns)?)
            }
            Code::Not(inner) => Column::Truths(map(&self.truths(inner)?, |truth| !truth)),
            Code::Connective { decisive, operands } => {
                let mut is_decided = vec![false; self.batch.len()];
                for operand in operands {
                    let truths = self.truths(operand)?;
                    is_decided
                        .iter_mut()
                        .zip(truths)
                        .for_each(|(known, truth)| *known |= truth == *decisive);
                }
                Column::Truths(is_decided.into_iter().map(|known| known == *decisive).collect())
            }
            Code::If(operands) => {
                let (truths, a, b) =
                    (self.truths(&operands[0])?, self.ids(&operands[1])?, self.ids(&operands[2])?);
                let rows = truths.into_iter().zip(a.iter().zip(b.iter()));
                Column::Ids(rows.map(|(truth, (a, b))| if truth { *a } else { *b }).collect())
            }
            Code::Coalesce(operands) => {
                let mut ids = vec![Id::NULL; self.batch.len()];
                for operand in operands {
                    let more = self.ids(operand)?;
                    ids.iter_mut()
                        .zip(more.iter())
                        .for_each(|(id, other)| *id = if id.is_null() { *other } else { *id });
                }
                Column::Ids(ids.into())
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use triskel_ir::vocabulary::xsd;
    use triskel_ir::{Expr, Value, Variables};

    use super::*;
    use crate::test_graph::context;

    fn expressions([x, y]: [Expr; 2], rules: Rules) -> Vec<Expr> {
        use {Arithmetic::*, Comparison::*};
        let apply = |operator, a: &Expr, b: &Expr| Expr::op(operator, [a.clone(), b.clone()]);
        let mut all = vec![x.clone(), Expr::Coalesce(vec![x.clone(), y.clone()])];
        for op in [Add, Subtract, Multiply, Divide, Remainder, Power] {
            let once = apply(Operator::Arithmetic(op, rules), &x, &y);
            all.extend([apply(Operator::Arithmetic(op, rules), &once, &x), once]);
        }
        for operand in all.clone() {
            for op in [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual] {
                all.push(apply(Operator::Compare(op, rules), &operand, &y));
            }
        }
        let less = apply(Operator::Compare(Less, rules), &x, &y);
        let not = Expr::Not(Box::new(Expr::op(Operator::Truth(rules), [x.clone()])));
        all.extend([
            Expr::And(vec![less.clone(), apply(Operator::SameTerm, &x, &x)]),
            Expr::Or(vec![not, y.clone()]),
            Expr::If(Box::new([less, x, y])),
        ]);
        all
    }

    #[test]
    fn a_row_that_is_not_open_has_the_general_evaluators_result() {
        let (mut cx, _folder) = context([]);
        let kinds: [Vec<Value>; 6] = [
            [0, 1, -1, 3, (1 << 53) + 1, 1 << 53, -(1 << 55), i64::MAX].map(Value::Integer).into(),
            [0.5, 0.0, -0.0, 3.0, 9007199254740992.0, 1e-18, 1e300, f64::NAN]
                .map(Value::Float)
                .into(),
            ["0.5", "3.0", "3.00", "-1.000001"].map(|text| Value::typed(text, xsd::DECIMAL)).into(),
            ["2020-01-01", "1969-12-31"].map(|text| Value::typed(text, xsd::DATE)).into(),
            vec![true.into(), false.into()],
            vec![Value::Null, "a".into(), Value::Anonymous(1)],
        ];
        let kinds = kinds
            .map(|all| Vec::from_iter(all.into_iter().map(|one| cx.terms.intern(one).unwrap())));
        let all = kinds.concat();
        let mut variables = Variables::default();
        let (vars, mut decided) = ([(); 2].map(|()| variables.hidden()), 0);
        // The first row says which types the kernels expect.
        for first in kinds.iter().flat_map(|a| kinds.iter().map(|b| [a[0], b[0]])) {
            let rows = all.iter().flat_map(|a| all.iter().map(|b| [*a, *b]));
            let rows = Vec::from_iter([first].into_iter().chain(rows));
            let mut batch = Batch::blank(rows.len());
            (0..2).for_each(|at| batch.set(vars[at], rows.iter().map(|row| row[at]).collect()));
            let rules = [Rules::Rdf, Rules::PropertyGraph, Rules::DomainGraph];
            for expr in rules.into_iter().flat_map(|rules| expressions(vars.map(Expr::Var), rules))
            {
                let code = Code::compile(&expr, &mut cx).unwrap();
                let mut search = |_: &TextSearch| None;
                let mut kernels = Kernels::new(&batch, IdOrder::new(&cx.snapshot), &mut search);
                let Some(ids) = kernels.ids(&code) else { continue };
                for row in (0..batch.len()).filter(|row| !kernels.open[*row]) {
                    let expected =
                        code.eval(&batch, row, &mut cx).and_then(|datum| datum.into_id(&mut cx));
                    assert_eq!(expected.ok(), Some(ids[row]), "{expr:?} of {:?}", rows[row]);
                    decided += 1;
                }
            }
        }
        assert!(decided > 100_000, "{decided}");
    }
}

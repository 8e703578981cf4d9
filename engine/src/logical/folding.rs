//! Computing once what has only constants for operands, such as `date('2020-01-01')`.
//!
//! A comparison with the result can then narrow a scan. What fails is left as it is, since it must
//! fail the query only if some row gets that far.

use triskel_ir::{Expr, Function, PlainFunction, Rules};

use super::bind::Binder;
use crate::expressions::Code;
use crate::runtime::{Batch, size_of_value};
use crate::values::sizes;

fn is_foldable(function: Function) -> bool {
    match function {
        // These are read bit by bit, or depend on the store.
        Function::Plain(PlainFunction::Range | PlainFunction::Csv | PlainFunction::Listing(_)) => {
            false
        }
        Function::Plain(function) => !function.is_volatile(),
        Function::Arithmetic(_, rules)
        | Function::Negate(rules)
        | Function::Upper(rules)
        | Function::Lower(rules) => rules == Rules::PropertyGraph,
        _ => false,
    }
}

impl Binder<'_> {
    pub(super) fn fold_constants(&mut self, expr: &mut Expr) {
        if !self.rewrites
            || matches!(expr, Expr::Const(_) | Expr::Var(_))
            || self.cx.watch.check().is_err()
        {
            return;
        }
        expr.operands_mut().iter_mut().for_each(|operand| self.fold_constants(operand));
        if matches!(expr, Expr::Call(function, args) if is_foldable(*function) && args.iter().all(|arg| matches!(arg, Expr::Const(_))))
            && let Ok(value) = Code::compile(expr, self.cx)
                .and_then(|code| code.value(&Batch::blank(1), 0, self.cx))
            // A plan holds copies of its constants, and those are not charged to the budget.
            && size_of_value(&value) <= sizes::SMALL + expr.operands().iter().filter_map(Expr::constant).map(size_of_value).sum::<usize>()
        {
            *expr = Expr::Const(value);
        }
    }
}

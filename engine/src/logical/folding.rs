//! Computing once what has only constants for operands, such as `date('2020-01-01')`.
//!
//! A comparison with the result can then narrow a scan. What fails is left as it is, since it must
//! fail the query only if some row gets that far.

use triskel_ir::{Expr, Operator, Value};

use super::bind::Binder;
use crate::expressions::Code;
use crate::runtime::{Batch, size_of_value, sizes};

fn is_foldable(expr: &Expr) -> bool {
    use Operator::{Arithmetic, Concatenate, MergeKey, Named, Negate, Overlay, Slice};
    match expr {
        Expr::Call(callee, _) => callee.is_foldable && !callee.reads_graph && !expr.is_volatile(),
        Expr::Op(Operator::Subscript, _) | Expr::Property { .. } => {
            let whole = expr.operands().first().and_then(Expr::constant);
            matches!(whole, Some(Value::List(_) | Value::Map(_)))
        }
        Expr::Op(op, _) => {
            matches!(
                op,
                Arithmetic(..) | Negate(_) | Concatenate | Slice | Overlay | Named | MergeKey
            )
        }
        _ => false,
    }
}

impl Binder<'_> {
    pub(super) fn fold_constants(&mut self, expr: &mut Expr) {
        if !self.rewrites
            || matches!(expr, Expr::Const(_) | Expr::Var(_))
            || self.cx.deadline.check().is_err()
        {
            return;
        }
        expr.operands_mut().iter_mut().for_each(|operand| self.fold_constants(operand));
        if is_foldable(expr) && expr.operands().iter().all(|arg| arg.constant().is_some())
            && let Ok(value) = Code::compile(expr, self.cx)
                .and_then(|code| code.value(&Batch::blank(1), 0, self.cx))
            // A plan holds copies of its constants, and those are not charged to the budget.
            && size_of_value(&value) <= sizes::SMALL + expr.operands().iter().filter_map(Expr::constant).map(size_of_value).sum::<usize>()
        {
            *expr = Expr::Const(value);
        }
    }
}

//! Making some writes for one row: each evaluates its operands, which see every write before it.

use triskel_ir::{Expr, Value, Var, VarSet, Write};
use triskel_storage::Id;

use super::Pipeline;
use crate::error::{Error, Result};
use crate::expressions::Code;
use crate::runtime::{Batch, Context, Editor};
use crate::write::{make, make_properties};

/// How much of the store an expression can read from the objects that its variables hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Nothing,
    /// Their own properties.
    Properties,
    Further,
    /// It needs no variable for that.
    Anywhere,
}

impl Reach {
    fn of(expr: &Expr) -> Self {
        let own = match expr {
            Expr::Property { object, .. } if object.var().is_some() => Self::Properties,
            Expr::Property { .. } => Self::Further,
            Expr::Op(function, _) if function.reads_graph() => Self::Further,
            Expr::Call(callee, _) if callee.reads_graph => Self::Further,
            _ => Self::Nothing,
        };
        match expr.operands().iter().map(Self::of).fold(own, Self::max) {
            // Its variable may hold what a property leads to.
            Self::Properties if matches!(expr, Expr::Comprehension { .. }) => Self::Further,
            reach => reach,
        }
    }
}

fn has_constant_object(expr: &Expr) -> bool {
    expr.constant().is_some_and(may_hold_object) || expr.operands().iter().any(has_constant_object)
}

/// Whether a value may have a node or an edge in it. A long list is taken to, unread.
fn may_hold_object(value: &Value) -> bool {
    match value {
        Value::List(items) => items.len() > 64 || items.iter().any(may_hold_object),
        Value::Multi(multi) => multi.list.len() > 64 || multi.list.iter().any(may_hold_object),
        Value::Map(entries) => entries.len() > 64 || entries.values().any(may_hold_object),
        other => {
            matches!(other, Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) | Value::Path(_))
        }
    }
}

/// An expression of a write.
pub(super) enum Operand<'a> {
    /// With the variables through which it reads the store.
    Direct(Code, Reach, VarSet),
    /// One with a subquery: its variables, and a plan that binds another to its value.
    Planned(VarSet, &'a mut Pipeline, Var),
}

impl Operand<'_> {
    /// Whether it may read the store for a row, other than the properties of objects that `is_known`.
    pub fn reads(
        &self,
        (rows, row): (&Batch, usize),
        cx: &Context,
        is_known: impl Fn(Id) -> bool,
    ) -> bool {
        let Self::Direct(_, reach, vars) = self else { return true };
        let leads_on = |var: Var| match rows.get(var, row) {
            id if let Some(value) = cx.terms.local_value(id) => {
                let is_entry = *reach == Reach::Properties && matches!(value, Value::Map(_));
                !is_entry && may_hold_object(value)
            }
            id if id.is_node() || id.is_edge() => !(*reach == Reach::Properties && is_known(id)),
            id => cx.terms.path(id).is_some(),
        };
        *reach == Reach::Anywhere || vars.iter().any(leads_on)
    }

    /// Looking at the latest state makes the next write copy a part of it, so that is done only for
    /// an operand that could tell.
    pub fn value(&mut self, rows: &Batch, row: usize, cx: &mut Context) -> Result<Value> {
        let is_behind = |editor: &Editor| {
            let is_known = |id| editor.touched.as_ref().is_some_and(|all| !all.contains(&id));
            editor.has_unseen_names || self.reads((rows, row), cx, is_known)
        };
        if cx.editor.as_deref().is_some_and(is_behind) {
            cx.catch_up()?;
        } else if matches!(self, Self::Direct(_, Reach::Properties, _)) {
            cx.graph.remember(cx.editor.as_ref().map(|editor| editor.deleted.clone()));
        }
        match self {
            Self::Direct(code, ..) => code.value(rows, row, cx),
            Self::Planned(vars, plan, var) => {
                plan.open(rows.gather(&[row as u32], vars.as_slice()));
                let found = plan.collect(&[*var], cx)?;
                cx.terms.value(found.rows.get(*var, 0))
            }
        }
    }
}

/// Some writes with their operands.
pub(super) type Compiled<'a> = Vec<(&'a Write, Vec<Operand<'a>>)>;

/// Each operand with a subquery takes the next of some plans, whose result is in `scratch`.
pub(super) fn compile<'a>(
    writes: &'a [Write],
    (plans, scratch): (&mut std::slice::IterMut<'a, Pipeline>, Var),
    cx: &mut Context,
) -> Result<Compiled<'a>> {
    let mut compiled = Vec::with_capacity(writes.len());
    for write in writes {
        if write.pattern().is_some() {
            return Err(Error::Unsupported(
                "a write with a pattern beside other writes".to_owned(),
            ));
        }
        let operands = write.expressions().into_iter().map(|expr| {
            if let Some(plan) = expr.has_pattern().then(|| plans.next()).flatten() {
                return Ok(Operand::Planned(expr.vars(), plan, scratch));
            }
            let (reach, vars) = match Reach::of(expr) {
                Reach::Nothing => (Reach::Nothing, VarSet::new()),
                _ if has_constant_object(expr) => (Reach::Anywhere, VarSet::new()),
                reach => (reach, expr.vars()),
            };
            Ok(Operand::Direct(Code::compile(expr, cx)?, reach, vars))
        });
        compiled.push((write, operands.collect::<Result<_>>()?));
    }
    Ok(compiled)
}

/// The values of one write's operands for a row.
pub(super) fn evaluate(
    operands: &mut [Operand],
    (rows, row): (&Batch, usize),
    cx: &mut Context,
) -> Result<Vec<Value>> {
    cx.deadline.tick()?;
    operands.iter_mut().map(|operand| operand.value(rows, row, cx)).collect()
}

/// Makes the writes for a row, which gains what they bind.
pub(super) fn make_all(
    writes: &mut [(&Write, Vec<Operand>)],
    (rows, row): (&mut Batch, usize),
    cx: &mut Context,
) -> Result<()> {
    for (write, operands) in writes {
        // A batch of rows mostly sets its properties from `row` or `row.key`, which is then not copied.
        if let (Write::SetProperties { replace, .. }, [object, Operand::Direct(source, ..)]) =
            (*write, &mut operands[..])
            && let Some((var, key)) = source.as_entry()
            && let Some(held) = cx.terms.hold(rows.get(var, row))
            && let Some(whole @ Value::Map(entries)) = held.value()
            && let Some(source @ Value::Map(_)) = key.map_or(Some(whole), |key| entries.get(key))
        {
            make_properties([&object.value(rows, row, cx)?, source], *replace, cx)?;
            continue;
        }
        let made = make(write, evaluate(operands, (rows, row), cx)?, cx)?;
        write.vars().iter().for_each(|var| rows.put(*var, row, made));
    }
    Ok(())
}

//! Making a clause's writes for the first row, then for the second, and so on.

use triskel_ir::{Expr, Function, Merge, Pattern, Value, Var, VarSet, Write};

use super::Statement;
use super::clauses::make;
use super::stages::{Outer, Reading, Table};
use crate::error::{Error, Result};
use crate::expressions::{Code, reads_store};
use crate::plan::PlanLine;
use crate::runtime::{Batch, with_stack};

/// An expression of a write.
enum Operand {
    /// With the variables that it reads the store through, if they hold any object.
    Direct(Code, Option<VarSet>),
    /// One with a subquery: its variables, and a pattern that binds another to its value.
    Planned(VarSet, Box<Reading>, Var),
}

type Compiled<'w> = Vec<(&'w Write, Vec<Operand>)>;

/// Whether the value of an expression can depend on earlier writes.
fn sees_writes(expr: &Expr) -> bool {
    match expr {
        Expr::Property { .. } => true,
        Expr::Call(function, _) if reads_store(*function) || *function == Function::Path => true,
        _ => expr.operands().iter().any(sees_writes),
    }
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

fn has_constant_object(expr: &Expr) -> bool {
    matches!(expr, Expr::Const(value) if may_hold_object(value))
        || expr.operands().iter().any(has_constant_object)
}

/// A row cut down to those of some variables that it binds.
fn outer_row(rows: &Batch, row: usize, vars: &VarSet) -> Outer {
    let vars: Vec<Var> = vars.iter().filter(|var| !rows.get(*var, row).is_null()).collect();
    Outer { row: rows.gather(&[row as u32], &vars), vars }
}

impl Statement<'_> {
    pub(super) fn apply(&mut self, clause: &[Write], table: &mut Table) -> Result<()> {
        match clause {
            [write @ Write::Merge(merge)] => self.merge(merge, &write.mentioned(), table),
            [write @ Write::Run { pattern, results, optional }] => {
                let (mentioned, plans) = (write.mentioned(), self.plans.take());
                let run = |this: &mut Self, outer: Outer| {
                    with_stack(|| this.run_once(pattern, outer, results, *optional))
                };
                self.replace_each(table, &mentioned, results, run)?;
                self.plans = plans;
                Ok(())
            }
            _ => {
                let mut compiled = self.compile(clause)?;
                self.make_all(&mut compiled, &mut table.rows)?;
                let bound = clause.iter().map(|write| write.vars().len()).sum::<usize>();
                table.charge.add(8 * bound * table.rows.len())
            }
        }
    }

    fn compile<'w>(&mut self, writes: &'w [Write]) -> Result<Compiled<'w>> {
        let mut compiled = Vec::with_capacity(writes.len());
        for write in writes {
            if write.pattern().is_some() {
                return Err(Error::Unsupported(
                    "a write with a pattern beside other writes".to_owned(),
                ));
            }
            let operands = write.expressions().into_iter().map(|expr| {
                if expr.has_pattern() {
                    let (vars, var) = (expr.vars(), self.variables.hidden());
                    let columns = vars.iter().chain([var]).collect();
                    let reading =
                        self.reading(Pattern::unit().extend(var, expr.clone()), &columns)?;
                    return Ok(Operand::Planned(vars, Box::new(reading), var));
                }
                let through = match sees_writes(expr) {
                    true => (!has_constant_object(expr)).then(|| expr.vars()),
                    false => Some(VarSet::new()),
                };
                Ok(Operand::Direct(Code::compile(expr, &mut self.cx)?, through))
            });
            compiled.push((write, operands.collect::<Result<_>>()?));
        }
        Ok(compiled)
    }

    /// Looking at the latest state makes the next write copy a part of it, so that is done only for
    /// an operand that could tell.
    fn value(&mut self, operand: &mut Operand, rows: &Batch, row: usize) -> Result<Value> {
        match operand {
            Operand::Direct(code, through) => {
                let terms = &self.cx.terms;
                let holds_object = |var: Var| match rows.get(var, row) {
                    id if let Some(value) = terms.local_value(id) => may_hold_object(value),
                    id => id.is_node() || id.is_edge() || terms.path(id).is_some(),
                };
                if self.editor.has_unseen_names
                    || through.as_ref().is_none_or(|vars| vars.iter().any(holds_object))
                {
                    self.editor.show(&mut self.cx);
                }
                code.value(rows, row, &mut self.cx)
            }
            Operand::Planned(vars, reading, var) => {
                let found = self.read(reading, &outer_row(rows, row, vars))?;
                self.cx.terms.value(found.rows.get(*var, 0))
            }
        }
    }

    fn make_all(&mut self, compiled: &mut Compiled, rows: &mut Batch) -> Result<()> {
        for row in 0..rows.len() {
            for (write, operands) in &mut *compiled {
                self.cx.watch.tick()?;
                let values = operands.iter_mut().map(|operand| self.value(operand, rows, row));
                let values = values.collect::<Result<Vec<_>>>()?;
                // The editor may add to what it has deleted, which must not copy that.
                self.cx.graph.remember(None);
                let made = make(write, values, &mut self.editor, &mut self.cx)?;
                self.editor.writes += u64::from(!matches!(write, Write::Let { .. }));
                write.vars().iter().for_each(|var| rows.put(*var, row, made));
            }
        }
        Ok(())
    }

    /// Replaces each row by those that `run` makes of it, of which only `results` are new.
    fn replace_each(
        &mut self,
        table: &mut Table,
        mentioned: &VarSet,
        results: &[Var],
        mut run: impl FnMut(&mut Self, Outer) -> Result<Batch>,
    ) -> Result<()> {
        let (mut origins, mut found, count) =
            (Vec::new(), Batch::default(), self.variables.count());
        let width = table.rows.memory() / table.rows.len().max(1) + 8 * results.len() + 4;
        for row in 0..table.rows.len() {
            self.cx.watch.tick()?;
            found.append(&run(self, outer_row(&table.rows, row, mentioned))?, results);
            origins.resize(found.len(), row as u32);
            table.charge.set(width * (found.len() + table.rows.len()))?;
            self.variables.truncate(count);
        }
        table.rows.rearrange(&origins);
        results.iter().for_each(|var| table.rows.set(*var, found.take(*var)));
        Ok(())
    }

    fn run_once(
        &mut self,
        pattern: &Pattern,
        outer: Outer,
        results: &[Var],
        optional: bool,
    ) -> Result<Batch> {
        if results.is_empty() {
            return self.perform(pattern.clone(), &outer).map(|()| Batch::blank(1));
        }
        let found = self.rows(pattern.clone(), &outer, &results.iter().copied().collect())?.rows;
        Ok(if optional && found.is_empty() { Batch::blank(1) } else { found })
    }

    fn merge(&mut self, merge: &Merge, mentioned: &VarSet, table: &mut Table) -> Result<()> {
        let (mut absent, mut present) =
            (self.compile(&merge.absent)?, self.compile(&merge.present)?);
        let is_given = |var: &Var| !table.rows.column(*var).is_empty();
        let columns =
            mentioned.iter().filter(is_given).chain(merge.results.iter().copied()).collect();
        let mut reading = self.reading(merge.pattern.clone(), &columns)?;
        self.replace_each(table, mentioned, &merge.results, |this, outer| {
            let (mut rows, writes) = match this.read(&mut reading, &outer)?.rows {
                none if none.is_empty() => (outer.row, &mut absent),
                matches => (matches, &mut present),
            };
            this.make_all(writes, &mut rows).map(|()| rows)
        })?;
        if let Some(plans) = &mut self.plans {
            let text = "Merge, for the last row".to_owned();
            plans.push(PlanLine { depth: 1, text, ..PlanLine::default() });
            let deeper = |line: PlanLine| PlanLine { depth: line.depth + 2, ..line };
            plans.extend(reading.profile.into_iter().map(deeper));
        }
        Ok(())
    }
}

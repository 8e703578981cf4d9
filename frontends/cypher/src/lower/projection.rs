//! WITH and RETURN: columns, implicit grouping, DISTINCT, ORDER BY, SKIP, LIMIT and WHERE.
//!
//! ORDER BY and WHERE see the columns and, behind them, the variables from before the clause. After
//! grouping or DISTINCT those are gone, and can only occur in an expression that a column computes:
//!
//! ```text
//! RETURN n.age, count(*) ORDER BY n.age + 1     sorts by the first column plus one
//! RETURN n.age, count(*) ORDER BY n.name        is refused
//! ```

use std::collections::HashSet;

use triskel_ir::{Aggregate, Expr, Pattern, Rules, SortKey, Span, Value, VarSet};

use super::grouping::{Place, Remains};
use super::rows::Rows;
use super::{Columns, Lowerer};
use crate::ast::{self, ExprKind, Item, Projection};
use crate::semantics::scope::Binding;
use crate::semantics::types::Type;
use crate::{Result, fault};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    With,
    Return,
}

struct Column<'a> {
    name: &'a str,
    /// A column that is a variable keeps it.
    binding: Binding,
    value: Expr,
    span: Span,
}

impl Column<'_> {
    fn is_computed(&self) -> bool {
        self.value != Expr::Var(self.binding.var)
    }
}

/// What is left after grouping or DISTINCT on some columns.
fn remains<'c>(
    columns: impl IntoIterator<Item = &'c Column<'c>>,
    aggregates: &[Aggregate],
    lost: VarSet,
) -> Remains<'c> {
    let columns = columns.into_iter().map(|column| (&column.value, column.binding.var)).collect();
    Remains {
        columns,
        aggregates: aggregates.iter().map(|aggregate| aggregate.var).collect(),
        lost,
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn projection(
        &mut self,
        body: &'a Projection,
        purpose: Purpose,
        rows: &mut Rows,
    ) -> Result<Columns<'a>> {
        self.place = Place::Column(Vec::new());
        let columns = self.columns(body, purpose)?;
        let aggregates = match std::mem::replace(&mut self.place, Place::Plain) {
            Place::Column(aggregates) => aggregates,
            _ => Vec::new(),
        };
        let is_grouped = !aggregates.is_empty();
        let kept: VarSet = columns.iter().map(|column| column.binding.var).collect();
        let project = |input: Pattern| input.project(kept.as_slice().to_vec());

        self.compute(&columns, &aggregates, &body.span, rows)?;
        let mut lost = VarSet::new();
        if is_grouped || body.distinct {
            lost = self.scope.vars().difference(&self.outer.vars());
        }
        if body.distinct {
            lost.extend(aggregates.iter().map(|aggregate| aggregate.var));
            let distinct =
                |input| Pattern::Distinct { input: Box::new(project(input)), by_value: true };
            rows.apply(&body.span, distinct)?;
        }
        let remains = remains(&columns, &aggregates, lost.difference(&kept));
        let before = self.scope.clone();
        columns.iter().for_each(|column| self.scope.set(column.name, column.binding));
        if is_grouped {
            self.place = Place::Order(aggregates, before);
        }
        self.sort(body, &remains, rows)?;
        self.place = Place::Plain;
        let is_unnamed = |item: &&Item| {
            item.alias.is_none() && !matches!(item.value.kind, ExprKind::Variable(_))
        };
        if let Some(item) = body.items.iter().find(is_unnamed).filter(|_| purpose == Purpose::With)
        {
            return Err(fault(
                "NoExpressionAlias",
                "an expression in WITH needs a name",
                &item.value.span,
            )
            .with_help("add AS and a name"));
        }
        self.slice(body, rows)?;
        if let Some(written) = &body.condition {
            let condition = self.condition(written)?;
            rows.filter(self.by_name(remains.rewrite(
                condition,
                "UndefinedVariable",
                &written.span,
                &self.scope,
            )?));
        }
        if !body.distinct {
            rows.apply(&body.span, project)?;
        }

        self.scope = self.outer.clone();
        columns.iter().for_each(|column| self.scope.set(column.name, column.binding));
        Ok(columns.iter().map(|column| (column.name, column.binding)).collect())
    }

    fn columns(&mut self, body: &'a Projection, purpose: Purpose) -> Result<Vec<Column<'a>>> {
        let mut columns = Vec::new();
        if let Some(star) = &body.star {
            let passed = |(name, binding): (_, Binding)| Column {
                name,
                binding,
                value: binding.var.into(),
                span: star.clone(),
            };
            columns.extend(self.scope.iter().map(passed));
            self.env.allowance.spend(columns.len() * size_of::<Column>())?;
            if columns.is_empty() && purpose == Purpose::Return {
                return Err(fault(
                    "NoVariablesInScope",
                    "there is no variable for * to return",
                    star,
                ));
            }
        }
        let mut names: HashSet<&str> = columns.iter().map(|column| column.name).collect();
        for item in &body.items {
            let column = self.column(item)?;
            if !names.insert(column.name) {
                let message = format!("two columns are called {}", column.name);
                let span = item.alias.as_ref().map_or(column.span, |alias| alias.span.clone());
                return Err(fault("ColumnNameConflict", message, &span));
            }
            if let Some(alias) = &item.alias
                && self.outer.get(column.name).is_some_and(|outer| outer.var != column.binding.var)
            {
                let message = format!("{} is shadowing a variable of the outer query", column.name);
                return Err(fault("VariableAlreadyBound", message, &alias.span)
                    .with_help("give it another name"));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    fn column(&mut self, item: &'a Item) -> Result<Column<'a>> {
        let (value, ty) = self.typed(&item.value)?;
        let span = item.value.span.clone();
        let variable =
            if let ExprKind::Variable(name) = &item.value.kind { Some(name) } else { None };
        let name = item.alias.as_ref().or(variable).map(|name| &*name.text);
        let var = match (&value, name) {
            (Expr::Var(var), _) => {
                name.into_iter().for_each(|name| self.variables.name_hidden(*var, name));
                *var
            }
            (_, Some(name)) => self.variables.named(name),
            (_, None) => self.variables.hidden(),
        };
        let passed = variable.and_then(|name| self.scope.get(&name.text));
        let binding = passed.unwrap_or(Binding { var, ty, may_be_null: true });
        Ok(Column { name: name.unwrap_or(&self.text[span.clone()]), binding, value, span })
    }

    /// Binds the columns' variables. If any has an aggregate, those without one are the group's keys.
    fn compute(
        &self,
        columns: &[Column],
        aggregates: &[Aggregate],
        span: &Span,
        rows: &mut Rows,
    ) -> Result<()> {
        let results: VarSet = aggregates.iter().map(|aggregate| aggregate.var).collect();
        let (keys, aggregated): (Vec<_>, Vec<_>) =
            columns.iter().partition(|column| column.value.vars().is_disjoint(&results));
        let extend = |column: &Column, value, rows: &mut Rows| {
            rows.apply(&column.span, |input| input.extend(column.binding.var, value))
        };
        for key in keys.iter().filter(|key| key.is_computed()) {
            extend(key, key.value.clone(), rows)?;
        }
        if aggregates.is_empty() {
            return Ok(());
        }
        let key_vars: VarSet = keys.iter().map(|key| key.binding.var).collect();
        rows.apply(span, |input| Pattern::Group {
            input: Box::new(input),
            keys: key_vars.as_slice().to_vec(),
            aggregates: aggregates.to_vec(),
            by_value: true,
        })?;
        let lost = self.scope.vars().difference(&self.outer.vars()).difference(&key_vars);
        let remains = remains(keys, aggregates, lost);
        for column in aggregated.into_iter().filter(|column| column.is_computed()) {
            extend(
                column,
                remains.rewrite(
                    column.value.clone(),
                    "AmbiguousAggregationExpression",
                    &column.span,
                    &self.scope,
                )?,
                rows,
            )?;
        }
        Ok(())
    }

    fn sort(&mut self, body: &'a Projection, remains: &Remains, rows: &mut Rows) -> Result<()> {
        let mut keys = Vec::new();
        for key in &body.order {
            let value = self.value(&key.value)?;
            let value =
                remains.rewrite(value, "UndefinedVariable", &key.value.span, &self.scope)?;
            keys.push(SortKey { value, descending: key.descending, rules: Rules::PropertyGraph });
        }
        if keys.is_empty() {
            return Ok(());
        }
        rows.apply(&body.span, |input| Pattern::Sort { input: Box::new(input), keys })
    }

    fn slice(&mut self, body: &'a Projection, rows: &mut Rows) -> Result<()> {
        let skip = body.skip.as_ref().map(|skip| self.count(skip, "SKIP")).transpose()?;
        let limit = body.limit.as_ref().map(|limit| self.count(limit, "LIMIT")).transpose()?;
        if skip.is_none() && limit.is_none() {
            return Ok(());
        }
        let offset = skip.unwrap_or(Expr::Const(0.into()));
        let known = |count: &Expr| match count {
            Expr::Const(Value::Integer(count)) => u64::try_from(*count).ok(),
            _ => None,
        };
        rows.apply(&body.span, |input| {
            match (Box::new(input), known(&offset), limit.as_ref().map(known)) {
                (input, Some(offset), limit @ (None | Some(Some(_)))) => {
                    Pattern::Slice { input, offset, limit: limit.flatten() }
                }
                (input, ..) => {
                    Pattern::SliceBy { input, offset: Box::new(offset), limit: limit.map(Box::new) }
                }
            }
        })
    }

    fn count(&mut self, written: &'a ast::Expr, keyword: &str) -> Result<Expr> {
        let wrong = |detail, what| Err(fault(detail, format!("{keyword} {what}"), &written.span));
        match self.checked(written, &[Type::Number])? {
            Expr::Const(Value::Integer(..0)) => {
                wrong("NegativeIntegerArgument", "cannot be negative")
            }
            Expr::Const(value) if !matches!(value, Value::Integer(_)) => {
                wrong("InvalidArgumentType", "takes an integer")
            }
            count if !count.vars().is_empty() => {
                wrong("NonConstantExpression", "cannot depend on a variable or a pattern")
            }
            count => Ok(count),
        }
    }
}

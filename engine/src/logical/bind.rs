//! From a pattern to a [`Node`], operator by operator.

use triskel_ir::{
    AggregateFunction, Expr, Operator, Pattern, Query, Rules, Shape, ValueType, Var, VarSet,
    Variables,
};
use triskel_storage::Snapshot;

use super::fallible::may_fail;
use super::graphs::Graphs;
use super::group::Draft;
use super::property_scans::Property;
use super::{Condition, Kind, Node};
use crate::error::Result;
use crate::expressions::Code;
use crate::rewrite::{Usage, conjuncts};
use crate::runtime::{Batch, Context, Map, with_stack};

/// Whether it matters how many times a row occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeats {
    Count,
    Ignored,
}

impl Repeats {
    /// What holds for the input of these aggregates.
    pub fn under(aggregates: &[triskel_ir::Aggregate]) -> Self {
        let blind = aggregates.iter().all(triskel_ir::Aggregate::ignores_repeats);
        if blind { Self::Ignored } else { Self::Count }
    }

    /// What holds for the rows of a whole query.
    pub fn of(shape: Shape) -> Self {
        if shape == Shape::Boolean { Self::Ignored } else { Self::Count }
    }
}

/// What a part of a statement that writes is planned for.
#[derive(Clone, Default)]
pub(crate) struct Given {
    /// The variables of the outer row.
    pub outer: Vec<Var>,
    /// How many rows a write hands to it, and the variables that all of those bind. In the pattern, a
    /// write without clauses stands for them.
    pub rows: f64,
    pub certain: VarSet,
    /// Whether the plan must stay right through later writes. Then counts serve only as estimates.
    pub is_lasting: bool,
    /// For a narrow plan, which is lasting in all else: the snapshot that records what the plan relies on.
    pub recorded: Option<Snapshot>,
}

pub(super) struct Binder<'a> {
    pub cx: &'a mut Context,
    pub variables: &'a mut Variables,
    pub usage: Usage,
    /// Whether to apply the rewrites that only serve speed.
    pub rewrites: bool,
    pub graphs: Graphs,
    pub given: &'a Given,
    /// The variables to which joins have bound each property.
    pub scanned: Map<Property, Vec<Var>>,
}

/// Binds a query to its snapshot. That may add variables to it.
pub(crate) fn bind(query: &mut Query, given: &Given, cx: &mut Context) -> Result<Node> {
    let (usage, rewrites) = (Usage::of(query), cx.rewrites);
    Binder {
        cx,
        variables: &mut query.variables,
        usage,
        rewrites,
        graphs: Graphs::Default,
        given,
        scanned: Map::default(),
    }
    .node(&query.pattern, Repeats::of(query.shape))
}

impl Binder<'_> {
    /// Whether to apply the rewrites that are right only for this snapshot.
    pub fn uses_data(&self) -> bool {
        self.rewrites && !self.given.is_lasting
    }

    pub fn is_narrow(&self) -> bool {
        self.given.recorded.is_some()
    }

    fn boxed(&mut self, pattern: &Pattern, repeats: Repeats) -> Result<Box<Node>> {
        self.node(pattern, repeats).map(Box::new)
    }

    pub fn node(&mut self, pattern: &Pattern, repeats: Repeats) -> Result<Node> {
        self.cx.deadline.check()?;
        with_stack(|| self.operator(pattern, repeats))
    }

    fn operator(&mut self, pattern: &Pattern, repeats: Repeats) -> Result<Node> {
        // What is volatile has a value for each row, so no row may be merged with another.
        let repeats = if pattern.expressions().into_iter().any(Expr::is_volatile) {
            Repeats::Count
        } else {
            repeats
        };
        Ok(Node::from(match pattern {
            Pattern::Atoms(_) | Pattern::Join(_) => return self.join(pattern, Vec::new(), repeats),
            Pattern::Filter { input, condition } => {
                return self.join(input, conjuncts(condition.clone()), repeats);
            }
            Pattern::Values { vars, rows } => {
                let mut intern = |row: &Vec<_>| {
                    self.cx.deadline.tick()?;
                    let padded =
                        row.iter().cloned().chain(std::iter::repeat_with(Default::default));
                    padded.take(vars.len()).map(|value| self.cx.terms.intern(value)).collect()
                };
                Kind::Values {
                    vars: vars.clone(),
                    rows: rows.iter().map(&mut intern).collect::<Result<_>>()?,
                }
            }
            Pattern::LeftJoin { left, right, condition } => {
                let conditions = condition.iter().cloned().flat_map(conjuncts);
                let conditions =
                    conditions.map(|expr| self.condition(expr)).collect::<Result<_>>()?;
                Kind::LeftJoin {
                    left: self.boxed(left, repeats)?,
                    right: self.boxed(right, repeats)?,
                    conditions,
                }
            }
            Pattern::Union(parts) => Kind::Union(
                parts.iter().map(|part| self.node(part, repeats)).collect::<Result<_>>()?,
            ),
            Pattern::Minus { left, right } => Kind::Minus {
                left: self.boxed(left, repeats)?,
                right: self.boxed(right, Repeats::Ignored)?,
            },
            Pattern::Apply { left, right, optional } => {
                let (optional, is_volatile) = (*optional, right.is_volatile());
                let (left, right) = (self.boxed(left, repeats)?, self.boxed(right, repeats)?);
                let may_join = self.rewrites && !optional && !is_volatile;
                match may_join.then(|| self.with_open_end(&left, &right)).flatten() {
                    Some(joined) => Kind::Join(joined),
                    None => Kind::Apply { left, right, optional, is_volatile },
                }
            }
            Pattern::Extend { input, var, value } => {
                let input = self.boxed(input, repeats)?;
                let value = self.formula(self.reusing(value, &input))?;
                Kind::Extend { input, var: *var, value }
            }
            Pattern::Unwind { input, var, list } => Kind::Unwind {
                input: self.boxed(input, repeats)?,
                var: *var,
                list: self.formula(list.clone())?,
            },
            Pattern::Call { input, call } => {
                let repeats =
                    if call.callee.signature.is_volatile() { Repeats::Count } else { repeats };
                let (mut input, mut call) = (self.node(input, repeats)?, call.clone());
                for arg in call.args.iter_mut().filter(|arg| arg.has_pattern() || arg.is_volatile())
                {
                    let var;
                    (input, var) = self.computed(input, arg)?;
                    *arg = Expr::Var(var);
                }
                Kind::Call { input: Box::new(input), call }
            }
            Pattern::Number { input, var } => {
                Kind::Number { input: self.boxed(input, Repeats::Count)?, var: *var }
            }
            Pattern::Group { input, keys, aggregates, by_value } => {
                if let Some(node) = self.count_by_exclusion(pattern)? {
                    return Ok(node);
                }
                let (mut input, mut aggregates) =
                    (self.node(input, Repeats::under(aggregates))?, aggregates.clone());
                for arg in aggregates.iter_mut().flat_map(|aggregate| &mut aggregate.args) {
                    let var;
                    (input, var) = self.computed(input, arg)?;
                    *arg = Expr::Var(var);
                }
                for aggregate in aggregates.iter_mut().filter(|a| self.rewrites && !a.distinct) {
                    if let (AggregateFunction::Count, [Expr::Var(var)]) =
                        (&aggregate.function, &aggregate.args[..])
                        && input.certain.contains(*var)
                    {
                        (aggregate.function, aggregate.args) =
                            (AggregateFunction::CountRows, Vec::new());
                    }
                }
                Kind::Aggregate {
                    input: Box::new(input),
                    keys: keys.clone(),
                    aggregates,
                    by_value: *by_value,
                }
            }
            Pattern::Sort { input, keys } => {
                let (mut input, mut vars) =
                    (self.node(input, repeats)?, Vec::<(Var, bool, Rules)>::new());
                for key in keys {
                    let var;
                    (input, var) = self.computed(input, &key.value)?;
                    vars.push((var, key.descending, key.rules));
                }
                let scope = self.visible(pattern, &input);
                return Ok(
                    Node::from(Kind::Sort { input: Box::new(input), keys: vars }).project(scope)
                );
            }
            Pattern::Project { input, vars } => {
                return Ok(self.node(input, repeats)?.project(vars.iter().copied().collect()));
            }
            Pattern::Distinct { input: inner, by_value } => {
                let input = self.node(inner, Repeats::Ignored)?;
                let scope = self.visible(inner, &input);
                let input = input.project(scope);
                if self.rewrites && !by_value {
                    return Ok(input.distinct());
                }
                Kind::Distinct { input: Box::new(input), by_value: *by_value }
            }
            Pattern::Graph { graph, input } => return self.graph(graph, input, repeats),
            Pattern::Write { input, clauses } if clauses.is_empty() => Kind::Given {
                vars: input.in_scope(),
                certain: self.given.certain.clone(),
                rows: self.given.rows,
            },
            Pattern::Write { .. } => {
                return Err(crate::error::Error::Unsupported(
                    "a write inside a condition".to_owned(),
                ));
            }
            Pattern::SliceBy { input, offset, limit }
                if pattern
                    .expressions()
                    .iter()
                    .any(|it| it.is_volatile() || !it.vars().is_empty()) =>
            {
                let (offset, limit) = ((**offset).clone(), limit.as_deref().cloned());
                Kind::SliceBy { input: self.boxed(input, Repeats::Count)?, offset, limit }
            }
            Pattern::SliceBy { input, offset, limit } => Kind::Slice {
                input: self.boxed(input, Repeats::Count)?,
                offset: self.row_count(offset)?,
                limit: limit.as_ref().map(|limit| self.row_count(limit)).transpose()?,
            },
            Pattern::Slice { input, offset, limit } => Kind::Slice {
                input: self.boxed(input, Repeats::Count)?,
                offset: *offset,
                limit: *limit,
            },
        }))
    }

    fn row_count(&mut self, expr: &Expr) -> Result<u64> {
        Code::compile(expr, self.cx)?.row_count(&Batch::blank(1), self.cx)
    }

    /// A node's scope without the variables that binding its pattern has added.
    fn visible(&self, pattern: &Pattern, node: &Node) -> VarSet {
        node.scope.intersection(&pattern.in_scope())
    }

    /// A variable that holds an expression's value, and the input extended with it if need be.
    fn computed(&mut self, input: Node, expr: &Expr) -> Result<(Node, Var)> {
        let expr = self.reusing(expr, &input);
        if let Expr::Var(var) = expr {
            return Ok((input, var));
        }
        let (var, value) = (self.variables.hidden(), self.formula(expr)?);
        Ok((Kind::Extend { input: Box::new(input), var, value }.into(), var))
    }

    pub fn join(
        &mut self,
        pattern: &Pattern,
        filters: Vec<Expr>,
        repeats: Repeats,
    ) -> Result<Node> {
        let (mut draft, mut atoms) = (Draft { filters, ..Draft::default() }, Vec::new());
        let parts =
            if let Pattern::Join(parts) = pattern { parts } else { std::slice::from_ref(pattern) };
        for part in parts {
            match part {
                Pattern::Atoms(more) => atoms.extend_from_slice(more),
                other => draft.nested.push(self.node(other, repeats)?),
            }
        }
        if self.rewrites && repeats == Repeats::Ignored {
            self.fuse_paths(&mut atoms)?;
        }
        if self.uses_data() {
            self.compare_edges_by_ends(&atoms, &mut draft.filters)?;
        }
        self.expand(atoms, &mut draft, repeats)?;
        self.finish(draft)
    }

    pub fn condition(&mut self, mut expr: Expr) -> Result<Condition> {
        // A filter takes null for false by itself, and has quicker ways for a bare test of text.
        if let Expr::Op(Operator::Truth(_), operands) = &mut expr
            && matches!(&operands[..], [Expr::Call(callee, _)] if callee.signature.result() == ValueType::Boolean)
        {
            expr = operands.remove(0);
        }
        let (inner, expected) =
            if let Expr::Not(inner) = &expr { (&**inner, false) } else { (&expr, true) };
        Ok(match inner {
            Expr::Exists(pattern) if !pattern.is_volatile() => {
                let pattern = self.boxed(pattern, Repeats::Ignored)?;
                Condition::Exists { pattern, expected, may_fail: may_fail(inner) }
            }
            _ => Condition::Holds(self.formula(expr)?),
        })
    }
}

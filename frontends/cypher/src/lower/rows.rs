//! The rows that a run of clauses has made so far.
//!
//! Successive MATCH clauses stay open as one join, with their paths and conditions above it, so
//! that the planner sees them together. Any other operator closes the join.

use triskel_ir::{Atom, Expr, Function, Pattern, Span, Var};

use crate::{Result, limits, one_or};

#[derive(Default)]
pub(super) struct Rows {
    /// What the open join starts from, unless that is the outer row.
    base: Option<Pattern>,
    /// The variables of the base that the join matches on, and that may be null.
    guarded: Vec<Var>,
    joined: Vec<Pattern>,
    computed: Vec<(Var, Expr)>,
    conditions: Vec<Expr>,
    /// How many operators have been put on top of each other.
    operators: usize,
}

impl Rows {
    pub(super) fn join(&mut self, atoms: Vec<Atom>) {
        if !atoms.is_empty() {
            self.joined.push(Pattern::Atoms(atoms));
        }
    }

    /// Drops the rows where a variable is null, before the join would take that to match anything.
    pub(super) fn guard(&mut self, var: Var) {
        self.guarded.push(var);
    }

    /// Binds a variable that no atom mentions.
    pub(super) fn compute(&mut self, var: Var, value: Expr, span: &Span) -> Result<()> {
        self.computed.push((var, value));
        self.count_operator(span)
    }

    pub(super) fn filter(&mut self, condition: Expr) {
        self.conditions.push(condition);
    }

    /// Puts an operator on top of all the rows so far.
    pub(super) fn apply(
        &mut self,
        span: &Span,
        operator: impl FnOnce(Pattern) -> Pattern,
    ) -> Result<()> {
        let operators = self.operators;
        let base = Some(operator(std::mem::take(self).finish()));
        *self = Self { base, operators, ..Self::default() };
        self.count_operator(span)
    }

    fn count_operator(&mut self, span: &Span) -> Result<()> {
        self.operators += 1;
        limits::DEPTH.check(self.operators, span)
    }

    pub(super) fn finish(self) -> Pattern {
        let Self { mut base, guarded, mut joined, computed, conditions, .. } = self;
        if !guarded.is_empty() {
            let guards = guarded.into_iter().map(|var| Expr::call(Function::IsBound, [var.into()]));
            base = Some(filtered(base.unwrap_or_else(Pattern::unit), guards.collect()));
        }
        joined.splice(..0, base);
        let pattern =
            if joined.is_empty() { Pattern::unit() } else { one_or(joined, Pattern::Join) };
        let pattern =
            computed.into_iter().fold(pattern, |input, (var, value)| input.extend(var, value));
        filtered(pattern, conditions)
    }
}

fn filtered(pattern: Pattern, conditions: Vec<Expr>) -> Pattern {
    if conditions.is_empty() { pattern } else { pattern.filter(one_or(conditions, Expr::And)) }
}

//! The rows that a run of clauses has made so far.
//!
//! Successive MATCH clauses stay open as one join, with their paths and conditions above it, so
//! that the planner sees them together. Any other operator closes the join.
//!
//! Rows that have an order, from a sort or from one list, are not joined. The open join then runs
//! for each of them, so that they stay in that order.

use triskel_ir::{Expr, Operator, Pattern, Span, Var, Write, one_or};

use crate::batches::{is_write, spine};
use crate::{Result, limits};

#[derive(Default)]
pub(super) struct Rows {
    /// What the open join starts from, unless that is the outer row.
    base: Option<Pattern>,
    /// The variables of the base that the join matches on, and that may be null.
    guarded: Vec<Var>,
    joined: Vec<Pattern>,
    computed: Vec<(Var, Expr)>,
    conditions: Vec<Expr>,
    /// Whether any of those is volatile.
    is_volatile: bool,
    /// How many operators have been put on top of each other.
    operators: usize,
    /// Whether the base has an order.
    is_sorted: bool,
}

impl Rows {
    pub(super) fn join(&mut self, pattern: Pattern) {
        if pattern != Pattern::unit() {
            self.joined.push(pattern);
        }
    }

    /// Closes the join if it has a condition such as `rand() < 0.5`, which is for the rows so far
    /// and not for those of a later MATCH.
    pub(super) fn close_if_volatile(&mut self, span: &Span) -> Result<()> {
        if self.is_volatile { self.apply(span, |rows| rows) } else { Ok(()) }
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
        self.is_volatile |= condition.is_volatile();
        self.conditions.push(condition);
    }

    /// Puts an operator on top of all the rows so far.
    pub(super) fn apply(
        &mut self,
        span: &Span,
        operator: impl FnOnce(Pattern) -> Pattern,
    ) -> Result<()> {
        let (operators, was_sorted) = (self.operators, self.is_sorted);
        let base = operator(std::mem::take(self).finish());
        let is_sorted = match base {
            Pattern::Sort { .. } => true,
            Pattern::Unwind { ref input, .. } | Pattern::Call { ref input, .. } => {
                was_sorted || is_one_row(input)
            }
            Pattern::Group { .. } | Pattern::Write { .. } => false,
            _ => was_sorted,
        };
        *self = Self { base: Some(base), operators, is_sorted, ..Self::default() };
        self.count_operator(span)
    }

    pub(super) fn unwind(&mut self, var: Var, list: Expr, span: &Span) -> Result<()> {
        self.apply(span, |input| Pattern::Unwind { input: Box::new(input), var, list })
    }

    /// Goes on with the rows that a pattern has for each row so far.
    pub(super) fn for_each(&mut self, right: Pattern, optional: bool, span: &Span) -> Result<()> {
        self.apply(span, |left| left.apply(right, optional))
    }

    /// Adds a clause that writes. A run of those is one operator, however long it is.
    pub(super) fn write(&mut self, clause: Vec<Write>, span: &Span) -> Result<()> {
        let is_open = !(self.guarded.is_empty()
            && self.joined.is_empty()
            && self.computed.is_empty()
            && self.conditions.is_empty());
        if let (Some(Pattern::Write { clauses, .. }), false) = (&mut self.base, is_open) {
            clauses.push(clause);
            return Ok(());
        }
        self.apply(span, |input| Pattern::Write { input: Box::new(input), clauses: vec![clause] })
    }

    /// How many operators have written.
    pub(super) fn writes(&self) -> usize {
        self.base.iter().flat_map(spine).filter(|one| is_write(one)).count()
    }

    fn count_operator(&mut self, span: &Span) -> Result<()> {
        self.operators += 1;
        limits::DEPTH.check(self.operators, span)
    }

    pub(super) fn finish(self) -> Pattern {
        let Self { mut base, guarded, mut joined, computed, conditions, is_sorted, .. } = self;
        if !guarded.is_empty() {
            let guards = guarded.into_iter().map(|var| Expr::op(Operator::IsBound, [var.into()]));
            base = Some(base.unwrap_or_else(Pattern::unit).filter_all(guards.collect()));
        }
        if let Some(left) = base.take_if(|_| is_sorted && !joined.is_empty()) {
            let right = Self { joined, computed, conditions, ..Self::default() }.finish();
            return left.apply(right, false);
        }
        joined.splice(..0, base);
        let pattern =
            if joined.is_empty() { Pattern::unit() } else { one_or(joined, Pattern::Join) };
        let pattern =
            computed.into_iter().fold(pattern, |input, (var, value)| input.extend(var, value));
        pattern.filter_all(conditions)
    }
}

fn is_one_row(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Atoms(atoms) => atoms.is_empty(),
        Pattern::Group { keys, .. } => keys.is_empty(),
        Pattern::Extend { input, .. } | Pattern::Project { input, .. } => is_one_row(input),
        _ => false,
    }
}

//! How often each variable occurs, and dropping what nothing reads.

use triskel_ir::{ActiveGraph, Atom, Expr, Pattern, Query, Var};

use super::{each_child, take};

/// The number of places in a query, its columns included, where each variable occurs, and the number
/// of those that bind it.
#[derive(Clone)]
pub(crate) struct Usage(Vec<i32>, Vec<i32>);

impl Usage {
    pub fn of(query: &Query) -> Self {
        let mut usage = Self(vec![0; query.variables.count()], vec![0; query.variables.count()]);
        usage.add_all(query.columns.iter().map(|column| column.var), 1);
        usage.add_pattern(&query.pattern, 1);
        usage
    }

    /// Whether a variable occurs in exactly so many places. One that was made later never does.
    pub fn occurs(&self, var: Var, times: i32) -> bool {
        self.0.get(var.index()) == Some(&times)
    }

    /// Whether just one operator binds a variable, so that no outer row can. That holds of any that was
    /// made later.
    pub fn is_bound_once(&self, var: Var) -> bool {
        self.is_bound(var, 1)
    }

    /// Whether it is bound in just so many places, where each of an atom's arguments is one.
    pub fn is_bound(&self, var: Var, times: usize) -> bool {
        self.1.get(var.index()).is_none_or(|count| *count as usize == times)
    }

    fn add_all(&mut self, vars: impl IntoIterator<Item = Var>, step: i32) {
        for var in vars {
            self.0.get_mut(var.index()).into_iter().for_each(|count| *count += step);
        }
    }

    /// Counts an expression in, or with a negative step out.
    pub fn add_expr(&mut self, expr: &Expr, step: i32) {
        match expr {
            Expr::Var(var) => self.add_all([*var], step),
            Expr::Exists(pattern) => self.add_pattern(pattern, step),
            Expr::Scalar(pattern, var) => {
                self.add_all([*var], step);
                self.add_pattern(pattern, step);
            }
            other => other.operands().iter().for_each(|operand| self.add_expr(operand, step)),
        }
    }

    fn add_pattern(&mut self, pattern: &Pattern, step: i32) {
        for var in
            pattern.own_vars().into_iter().filter(|_| !matches!(pattern, Pattern::Project { .. }))
        {
            self.1.get_mut(var.index()).into_iter().for_each(|count| *count += step);
        }
        match pattern {
            Pattern::Atoms(atoms) => self.add_all(atoms.iter().flat_map(Atom::vars), step),
            Pattern::Values { vars, .. } | Pattern::Project { vars, .. } => {
                self.add_all(vars.iter().copied(), step);
            }
            Pattern::Extend { var, .. }
            | Pattern::Unwind { var, .. }
            | Pattern::Number { var, .. } => self.add_all([*var], step),
            Pattern::Call { call, .. } => self.add_all(call.vars(), step),
            Pattern::Group { keys, aggregates, .. } => {
                self.add_all(keys.iter().copied().chain(aggregates.iter().map(|a| a.var)), step);
            }
            Pattern::Graph { graph: ActiveGraph::Named { name, .. }, .. } => {
                self.add_all(name.var(), step)
            }
            Pattern::Distinct { input, .. } => self.add_all(input.in_scope().iter(), step),
            _ => {}
        }
        pattern.expressions().into_iter().for_each(|expr| self.add_expr(expr, step));
        pattern.inputs().into_iter().for_each(|input| self.add_pattern(input, step));
    }

    /// Drops computed variables and path witnesses that nothing reads. It goes from the top down,
    /// so what only they read goes too.
    pub(super) fn prune(&mut self, pattern: &mut Pattern) {
        while let Pattern::Extend { input, var, value } = pattern
            && self.occurs(*var, 1)
        {
            self.add_expr(value, -1);
            *pattern = take(input);
        }
        if let Pattern::Atoms(atoms) = pattern {
            for atom in atoms {
                if let Atom::Path(path) = atom {
                    path.witness = path.witness.filter(|witness| !self.occurs(*witness, 1));
                }
            }
        }
        each_child(pattern, &mut |child| self.prune(child));
    }
}

//! Counting the matches whose relationships differ, by inclusion and exclusion.
//!
//! The test that `e` and `g` differ in `(a)-[e]->(b)-[f]->(c)-[g]->(d)` ties the pattern's two ends
//! together, so every match must be listed. Without it the planner sums the variables out. So the count
//! is that of all matches, less that of those in which `e` is `g`, and there are few of those.

use triskel_ir::{
    Aggregate, AggregateFunction, Arg, Arithmetic, Atom, Comparison, Direction, Expr, Operator,
    Pattern, Value, Var, VarSet,
};

use super::bind::{Binder, Repeats};
use super::fallible::may_fail;
use super::group::Draft;
use super::{Kind, Node};
use crate::error::Result;
use crate::rewrite::{conjuncts, inline};

const MOST_ATOMS: usize = 16;
/// Each subset of the tests is a term of the sum.
const MOST_TESTS: usize = 4;
/// It pays if the matches outnumber the rows of the pattern's relations so many times.
const LEAST_FAN_OUT: f64 = 2.0;

/// Some edges, each with an earlier one that it is taken to be.
type Merged = Vec<(Var, Var)>;

/// Whether an expression can do no harm on a row that is no match. Some variables hold nodes or edges.
fn is_harmless(expr: &Expr, objects: &VarSet) -> bool {
    fn hide_properties(expr: &mut Expr, objects: &VarSet) {
        match expr {
            Expr::Property { object, .. }
                if object.var().is_some_and(|var| objects.contains(var)) =>
            {
                *expr = (**object).clone()
            }
            _ => {
                expr.operands_mut().iter_mut().for_each(|operand| hide_properties(operand, objects))
            }
        }
    }
    let mut rest = expr.clone();
    hide_properties(&mut rest, objects);
    !(may_fail(&rest) || expr.is_volatile() || expr.has_pattern())
}

/// The two edges of a test that they differ.
fn edges_of(condition: &Expr) -> Option<(Var, Var)> {
    match (condition, condition.operands()) {
        (Expr::Op(Operator::DistinctEdges, _), [e, g]) => e.var().zip(g.var()),
        _ => None,
    }
}

/// Each way in which some of the tests can fail, and how many times its matches count.
fn terms(tests: &[(Var, Var)]) -> Vec<(Merged, i64)> {
    let mut terms = Vec::<(Merged, i64)>::new();
    for subset in 0..1_u32 << tests.len() {
        let mut merged = Merged::new();
        for (_, (e, g)) in tests.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1) {
            let [e, g] =
                [e, g].map(|own| merged.iter().find(|one| one.0 == *own).map_or(*own, |one| one.1));
            let (kept, gone) = (e.min(g), e.max(g));
            merged.iter_mut().filter(|one| one.1 == gone).for_each(|one| one.1 = kept);
            merged.extend((kept != gone).then_some((gone, kept)));
        }
        merged.sort_unstable();
        let sign = if subset.count_ones() % 2 == 0 { 1 } else { -1 };
        match terms.iter_mut().find(|term| term.0 == merged) {
            Some(term) => term.1 += sign,
            None => terms.push((merged, sign)),
        }
    }
    terms
}

/// Gives the directed atoms of one edge the same ends, so that no join needs the edge's id. Returns each variable
/// that has gone, with the one that has its value.
fn unify_ends(
    atoms: &mut [Atom],
    filters: &mut [Expr],
    can_go: impl Fn(Var) -> bool,
) -> Vec<(Var, Var)> {
    let directed = |atom: &Atom| match atom {
        Atom::Relationship { source, target, id, direction: Direction::Forward, .. } => {
            Some((id.var()?, [source.var()?, target.var()?]))
        }
        _ => None,
    };
    let mut copies = Vec::new();
    loop {
        let edges = Vec::from_iter(atoms.iter().filter_map(directed));
        let twins =
            edges.iter().flat_map(|e| edges.iter().filter(|g| e.0 == g.0).map(move |g| (e, g)));
        let mut ends = twins.flat_map(|(e, g)| e.1.into_iter().zip(g.1));
        let Some((kept, gone)) = ends.find(|(a, b)| a != b && can_go(*b)) else {
            return copies;
        };
        for atom in atoms.iter_mut() {
            let nodes = match atom {
                Atom::Relationship { source, target, .. } => vec![source, target],
                Atom::NodeLabel { node, .. } | Atom::Node(node) => vec![node],
                _ => Vec::new(),
            };
            nodes
                .into_iter()
                .filter(|node| node.var() == Some(gone))
                .for_each(|node| *node = kept.into());
        }
        filters.iter_mut().for_each(|filter| inline(filter, gone, &kept.into()));
        copies.push((gone, kept));
    }
}

impl Binder<'_> {
    /// The node for a group that only counts the rows of a pattern, if it is quicker this way.
    pub(super) fn count_by_exclusion(&mut self, group: &Pattern) -> Result<Option<Node>> {
        let Pattern::Group { input, keys, aggregates, by_value } = group else { return Ok(None) };
        let (mut bottom, mut extensions) = (&**input, Vec::new());
        while let Pattern::Extend { input, var, value } = bottom {
            extensions.insert(0, (*var, value));
            bottom = input;
        }
        let (Pattern::Filter { input, condition }, [count]) = (bottom, &aggregates[..]) else {
            return Ok(None);
        };
        let Pattern::Atoms(atoms) = &**input else { return Ok(None) };
        let (tests, filters): (Vec<_>, Vec<_>) =
            conjuncts(condition.clone()).into_iter().partition(|one| edges_of(one).is_some());
        let objects = atoms.iter().flat_map(Atom::vars).collect();
        let is_certain = |arg: &Expr| arg.var().is_some_and(|var| VarSet::contains(&objects, var));
        if !self.uses_data()
            || tests.is_empty()
            || atoms.len() > MOST_ATOMS
            || !(count.counts() && !count.distinct && count.args.iter().all(is_certain))
            || !atoms.iter().all(|atom| {
                matches!(atom, Atom::Relationship { .. } | Atom::NodeLabel { .. } | Atom::Node(_))
            })
            || !filters
                .iter()
                .chain(extensions.iter().map(|one| one.1))
                .all(|expr| is_harmless(expr, &objects))
        {
            return Ok(None);
        }
        let usage = self.usage.clone();
        let parts = self.parts(atoms, &tests, &filters);
        self.usage = usage;
        let Some(parts) = parts? else { return Ok(None) };

        // Each term marks its rows in a variable of its own, and those are counted.
        let (mut branches, mut counts, mut total) = (Vec::new(), Vec::new(), Expr::Const(0.into()));
        let (rules, marks) =
            (count.rules, Vec::from_iter(parts.iter().map(|_| self.variables.hidden())));
        let (unset, set) = (Expr::Const(Value::Null), Expr::Const(true.into()));
        for ((mut node, times), &marked) in parts.into_iter().zip(&marks) {
            let marks = marks.iter().map(|var| (*var, if *var == marked { &set } else { &unset }));
            for (var, value) in extensions.iter().copied().chain(marks) {
                let value = self.formula(self.reusing(value, &node))?;
                node = Kind::Extend { input: Box::new(node), var, value }.into();
            }
            let var = self.variables.hidden();
            branches.push(node);
            let (function, args) = (AggregateFunction::Count, vec![marked.into()]);
            counts.push(Aggregate { var, function, args, ..count.clone() });
            let apply = |op, a, b| Expr::op(Operator::Arithmetic(op, rules), [a, b]);
            total = apply(
                Arithmetic::Add,
                total,
                apply(Arithmetic::Multiply, var.into(), Expr::Const(times.into())),
            );
        }
        let input = Box::new(Kind::Union(branches).into());
        let groups =
            Kind::Aggregate { input, keys: keys.clone(), aggregates: counts, by_value: *by_value };
        let totals = Kind::Extend {
            input: Box::new(groups.into()),
            var: count.var,
            value: self.formula(total)?,
        };
        let mut draft = Draft { nested: vec![totals.into()], ..Draft::default() };
        let has_rows = [count.var.into(), Expr::Const(0.into())];
        draft.filters.extend(
            (!keys.is_empty())
                .then(|| Expr::op(Operator::Compare(Comparison::Greater, rules), has_rows)),
        );
        Ok(Some(self.finish(draft)?.project(keys.iter().copied().chain([count.var]).collect())))
    }

    /// The join of each term, and how many times it counts. It leaves the usage in no useful state.
    fn parts(
        &mut self,
        atoms: &[Atom],
        tests: &[Expr],
        filters: &[Expr],
    ) -> Result<Option<Vec<(Node, i64)>>> {
        tests.iter().for_each(|test| self.usage.add_expr(test, -1));
        let (usage, mut open) = (self.usage.clone(), Vec::new());
        for test in tests {
            let mut all = [filters, std::slice::from_ref(test)].concat();
            self.compare_edges_by_ends(atoms, &mut all)?;
            open.extend(edges_of(test).filter(|_| all.len() > filters.len()));
        }
        let is_edge = |var: Var| {
            let has_it = |atom: &Atom| matches!(atom, Atom::Relationship { id, .. } if id.var() == Some(var));
            atoms.iter().any(has_it) && usage.occurs(var, 1)
        };
        if !(1..=MOST_TESTS).contains(&open.len())
            || !open.iter().all(|(e, g)| e != g && is_edge(*e) && is_edge(*g))
        {
            return Ok(None);
        }
        // A variable that an outer row may bind has to stay.
        let outer = self.given.outer.clone();
        let can_go = |var: Var| {
            let times = atoms.iter().flat_map(Atom::vars).filter(|own| *own == var).count();
            usage.is_bound(var, times) && !outer.contains(&var)
        };
        let mut parts = Vec::new();
        for (merged, times) in terms(&open) {
            let (mut atoms, mut filters) = (atoms.to_vec(), filters.to_vec());
            self.usage = usage.clone();
            for atom in &mut atoms {
                if let Atom::Relationship { id: Arg::Var(id), .. } = atom
                    && let Some((_, kept)) = merged.iter().find(|one| one.0 == *id)
                {
                    *id = *kept;
                }
            }
            let (copies, mut distinct) = (unify_ends(&mut atoms, &mut filters, can_go), Vec::new());
            copies.iter().for_each(|(_, kept)| self.usage.add_expr(&Expr::Var(*kept), 1));
            for atom in atoms {
                if distinct.contains(&atom) {
                    continue;
                }
                if let Atom::Relationship { id: Arg::Var(id), .. } = atom
                    && distinct.iter().flat_map(Atom::vars).any(|var| var == id)
                {
                    self.usage.add_expr(&Expr::Var(id), 1);
                }
                distinct.push(atom);
            }
            let mut node = self.join(&Pattern::Atoms(distinct), filters, Repeats::Count)?;
            let is_costly = matches!(&node.kind, Kind::Join(group) if node.estimate.rows
                > LEAST_FAN_OUT * group.relations().map(|member| member.estimate.rows).sum::<f64>());
            if parts.is_empty() && !is_costly && !self.cx.is_eager {
                return Ok(None);
            }
            for (var, kept) in copies.into_iter().rev() {
                let value = self.formula(kept.into())?;
                node = Kind::Extend { input: Box::new(node), var, value }.into();
            }
            parts.push((node, times));
        }
        Ok(Some(parts))
    }
}

//! Telling edges apart by their ends, so that a join needs no edge ids.
//!
//! In `(a)-[e]-(b)-[f]-(c)` with `a <> c`, the edges cannot be the same, for then `a` would be `c`.
//! Where that is not so, two edges of a type without parallel edges are the same just if their ends
//! are.

use triskel_ir::{Arg, Atom, Comparison, Direction, Expr, Operator, Var, one_or};
use triskel_storage::Measure;

use super::Scan;
use super::bind::Binder;
use crate::error::Result;
use crate::runtime::Slot;

/// The most atoms for which this is tried, which takes cubic time.
const MOST_ATOMS: usize = 64;

#[derive(Clone, Copy)]
struct Edge<'a> {
    id: Var,
    edge_type: &'a Arg,
    ends: [Var; 2],
    direction: Direction,
}

fn edge(atom: &Atom) -> Option<Edge<'_>> {
    let Atom::Relationship { direction, .. } = atom else { return None };
    let [source, edge_type, target, id] = atom.args()[..] else { return None };
    Some(Edge {
        id: id.var()?,
        edge_type,
        ends: [source.var()?, target.var()?],
        direction: *direction,
    })
}

/// Whether making each of two pairs of variables one node would make some unequal pair one.
fn contradicts(pairs: [(Var, Var); 2], unequal: &[(Var, Var)]) -> bool {
    let first = |var: Var| if var == pairs[0].0 { pairs[0].1 } else { var };
    let both =
        |var: Var| if first(var) == first(pairs[1].0) { first(pairs[1].1) } else { first(var) };
    unequal.iter().any(|(a, b)| both(*a) == both(*b))
}

impl Binder<'_> {
    pub(super) fn compare_edges_by_ends(
        &mut self,
        atoms: &[Atom],
        filters: &mut Vec<Expr>,
    ) -> Result<()> {
        let is_check = |filter: &Expr| matches!(filter, Expr::Op(Operator::DistinctEdges, _));
        if atoms.len() > MOST_ATOMS || !filters.iter().any(is_check) {
            return Ok(());
        }
        let edges: Vec<Edge<'_>> = atoms.iter().filter_map(edge).collect();
        let mut unequal = Vec::new();
        for filter in filters.iter() {
            if let Expr::Op(Operator::Compare(Comparison::NotEqual, _), args) = filter
                && let [Expr::Var(a), Expr::Var(b)] = args[..]
                && a != b
            {
                unequal.push((a, b));
            }
        }
        for edge in &edges {
            if let Slot::Const(edge_type) = self.slot(edge.edge_type)?
                && self.cx.snapshot.measure(edge_type, Measure::Loops)? == 0
            {
                unequal.push(edge.ends.into());
            }
        }
        for at in (0..filters.len()).rev() {
            self.cx.deadline.tick()?;
            let of = |id: Var| edges.iter().find(|edge| edge.id == id).copied();
            if let Expr::Op(Operator::DistinctEdges, args) = &filters[at]
                && let [Expr::Var(e), Expr::Var(f)] = args[..]
                && e != f
                && let (Some(e), Some(f)) = (of(e), of(f))
                && let Some(conditions) = self.by_ends(e, f, &unequal)?
            {
                self.usage.add_expr(&filters.remove(at), -1);
                conditions.iter().for_each(|condition| self.usage.add_expr(condition, 1));
                filters.extend(conditions);
            }
        }
        Ok(())
    }

    /// Conditions on the ends of two edges that hold just if the edges differ.
    fn by_ends(
        &mut self,
        e: Edge<'_>,
        f: Edge<'_>,
        unequal: &[(Var, Var)],
    ) -> Result<Option<Vec<Expr>>> {
        let ([a, b], [c, d]) = (e.ends, f.ends);
        let is_directed = e.direction == Direction::Forward && f.direction == Direction::Forward;
        if contradicts([(a, c), (b, d)], unequal)
            && (is_directed || contradicts([(a, d), (b, c)], unequal))
        {
            return Ok(Some(Vec::new()));
        }
        let scan = Scan::triples(self.slot(e.edge_type)?, Slot::Var(a), Slot::Var(b));
        if !is_directed
            || e.edge_type != f.edge_type
            || self.has_named_graphs()
            || scan.has_parallel_edges(&self.cx.snapshot)?
        {
            return Ok(None);
        }
        let differ = |(a, b)| {
            Expr::Not(Box::new(Expr::op(Operator::SameTerm, [Expr::Var(a), Expr::Var(b)])))
        };
        let pairs = [(a, c), (b, d)].into_iter().filter(|(a, b)| a != b).map(differ).collect();
        Ok(Some(vec![one_or(pairs, Expr::Or)]))
    }
}

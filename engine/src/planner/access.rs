//! Which index answers a scan, given what is bound.

use triskel_ir::{Var, VarSet};
use triskel_storage::{Index, Snapshot};

use crate::error::Result;
use crate::logical::{Group, Relation, Scan, Slot};
use crate::plan::{Access, Probe};

/// The column of the graph in the edges' first index.
const GRAPH: usize = 3;

pub(super) fn is_bound(slot: Slot, bound: &VarSet) -> bool {
    slot.var().is_none_or(|var| bound.contains(var))
}

/// An index with as long a prefix as is bound.
pub(super) fn access(scan: &Scan, index: Index, bound: &VarSet) -> Access {
    Access {
        index,
        prefix: scan.slots_in(index).take_while(|slot| is_bound(*slot, bound)).collect(),
    }
}

/// How far an index can seek: two for each slot, but one for a graph, which rules out less. An
/// edge's id settles all slots.
pub(super) fn reach(scan: &Scan, index: Index, bound: &VarSet) -> usize {
    let prefix = scan.slots_in(index).take_while(|slot| is_bound(*slot, bound)).count();
    match index {
        Index::EdgeTable if prefix > 0 => 2 * scan.slots.len(),
        Index::GraphTypeSource => (2 * prefix).saturating_sub(1),
        _ => 2 * prefix.min(GRAPH),
    }
}

/// Whether some index can seek on every slot that is bound.
pub(super) fn is_covered(scan: &Scan, bound: &VarSet) -> bool {
    let slots = scan.slots.iter().take(GRAPH).filter(|slot| is_bound(**slot, bound)).count();
    scan.indexes().iter().any(|index| reach(scan, *index, bound) >= 2 * slots)
}

/// The index with the longest prefix. Among equals, the best goes on with a variable that has
/// ranges, starts with the variable that the rows ascend by, or goes on with `next`.
fn best_index(
    scan: &Scan,
    group: &Group,
    bound: &VarSet,
    sorted: Option<Var>,
    next: &VarSet,
) -> Index {
    let merit = |index: &&Index| {
        let slots = scan.slots_in(**index);
        let free = slots.clone().find(|slot| !is_bound(*slot, bound)).and_then(Slot::var);
        (
            reach(scan, **index, bound),
            free.is_some_and(|var| group.ranges(var).is_some()),
            slots.clone().take_while(|slot| slot.var().is_none()).count(),
            sorted.is_some() && slots.clone().find_map(Slot::var) == sorted,
            free.is_some_and(|var| next.contains(var)),
        )
    };
    scan.indexes().iter().rev().max_by_key(merit).copied().unwrap_or(Index::Objects)
}

fn probe(scan: &Scan, index: Index, group: &Group, bound: &VarSet) -> Probe {
    let access = access(scan, index, bound);
    let (mut binds, mut checks) = (Vec::<(usize, Var)>::new(), Vec::new());
    for (column, slot) in scan.slots_in(index).enumerate().skip(access.prefix.len()) {
        match slot {
            Slot::Var(var) if !bound.contains(var) && binds.iter().all(|bind| bind.1 != var) => {
                binds.push((column, var));
            }
            _ if scan.relation == Relation::Edges && index.columns()[column] == GRAPH => {}
            _ => checks.push((column, slot)),
        }
    }
    let ranges = binds.first().and_then(|bind| group.ranges(bind.1)).cloned();
    Probe { access, ranges, binds, checks, has_repeats: false }
}

/// The probes that answer a scan. An order without edge ids is followed by one that has them.
/// `next` holds the variables by which the next step would like the rows sorted.
pub(super) fn probes(
    scan: &Scan,
    group: &Group,
    bound: &VarSet,
    (sorted, next): (Option<Var>, &VarSet),
    snapshot: &Snapshot,
) -> Result<Vec<Probe>> {
    let index = best_index(scan, group, bound, sorted, next);
    let mut probes = vec![probe(scan, index, group, bound)];
    if matches!(scan.relation, Relation::Triples | Relation::Quads) {
        probes[0].has_repeats = (scan.relation == Relation::Triples
            && snapshot.rows(Index::GraphTypeSource) > 0)
            || (index == Index::TypeSourceTarget && scan.has_parallel_edges(snapshot)?);
    } else if index.arity() < scan.slots.len() {
        let bound = bound.iter().chain(probes[0].binds.iter().map(|bind| bind.1)).collect();
        probes.push(probe(scan, Index::TypeSourceTarget, group, &bound));
    }
    Ok(probes)
}

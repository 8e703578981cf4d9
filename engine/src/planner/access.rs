//! Which index answers a scan, given what is bound.

use std::cmp::Reverse;

use triskel_ir::{Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Snapshot};

use crate::error::Result;
use crate::logical::{Group, Relation, Scan};
use crate::plan::{Access, Probe};
use crate::runtime::Slot;

/// The column of the graph in the edges' first index.
const GRAPH: usize = 3;
/// A row that comes in no order costs later steps as much as reading so many in order, once there are enough to
/// outgrow the processor's cache.
const FAR_ROW: u64 = 32;
const LEAST_IN_ORDER: u64 = 4096;

pub(super) fn is_bound(slot: Slot, bound: &VarSet) -> bool {
    slot.var().is_none_or(|var| bound.contains(var))
}

/// An index with as long a prefix as is bound.
pub(super) fn access(scan: &Scan, index: Index, bound: &VarSet) -> Access {
    Access {
        index,
        prefix: scan.slots_in(index).take_while(|slot| is_bound(*slot, bound)).collect(),
        both_ways: scan.relation == Relation::Links,
    }
}

/// An index that lists the ids of a variable after all of a scan's other slots.
pub(super) fn leading_to(scan: &Scan, var: Var) -> Option<Access> {
    let mut others = scan.vars();
    others.remove(var);
    let accesses = scan.indexes().iter().map(|index| access(scan, *index, &others));
    let complete = accesses.filter(|access| {
        access.prefix.len() + 1 == scan.slots.len()
            && scan.slots_in(access.index).nth(access.prefix.len()) == Some(Slot::Var(var))
    });
    complete.rev().max_by_key(|access| access.constants().len())
}

/// Whether the rows that come to a scan can find their matches in an adjacency, or in a key's column.
pub(super) fn is_unpackable(scan: &Scan, bound: &VarSet) -> bool {
    let name = match scan.relation {
        Relation::Triples | Relation::Links => scan.slots[0],
        Relation::Labels => scan.slots[1],
        Relation::Properties if !is_bound(scan.slots[2], bound) => scan.slots[1],
        _ => return false,
    };
    name.var().is_none() && !scan.vars().is_disjoint(bound)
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

/// The index with the longest prefix. Among equals, the best goes on with the variable whose ranges
/// hold fewest rows; has all columns; goes on with a variable that is read; starts with the variable that the rows ascend by; or
/// goes on with `next`.
fn best_index(
    (scan, unread): (&Scan, &VarSet),
    group: &Group,
    bound: &VarSet,
    (sorted, next): (Option<Var>, &VarSet),
    snapshot: &Snapshot,
) -> Index {
    let merit = |index: &&Index| {
        let slots = scan.slots_in(**index);
        let free = slots.clone().find(|slot| !is_bound(*slot, bound)).and_then(Slot::var);
        let ranged = free.and_then(|var| group.ranges(var)).map(|ranges| {
            let access = access(scan, **index, bound);
            let prefix = Some(access.constants()).filter(|ids| ids.len() == access.prefix.len());
            Reverse(prefix.and_then(|prefix| ranges.count(snapshot, **index, &prefix).ok()))
        });
        (
            reach(scan, **index, bound),
            ranged,
            // Any other takes a second probe for each row.
            index.arity() >= scan.slots.len(),
            free.is_some_and(|var| !unread.contains(var)),
            slots.clone().take_while(|slot| slot.var().is_none()).count(),
            sorted.is_some() && slots.clone().find_map(Slot::var) == sorted,
            free.is_some_and(|var| next.contains(var)),
        )
    };
    // It has no values, so it serves only to find the keys of an object.
    let is_of_use =
        |index: &&Index| **index != Index::ObjectKey || reach(scan, **index, bound) == 2;
    scan.indexes()
        .iter()
        .rev()
        .filter(is_of_use)
        .max_by_key(merit)
        .copied()
        .unwrap_or(Index::Objects)
}

/// An index with more rows that pays even so, since it has the scan's objects in order. Later steps then read
/// their columns in order too. It is a key's column for a wide range of values, the edge table for a
/// common type whose ends are not needed, and the order with ids for many edges of a type.
fn in_order(
    (scan, unread): (&Scan, &VarSet),
    (group, index): (&Group, Index),
    snapshot: &Snapshot,
) -> Result<Option<Index>> {
    let is_unread = |slot: &Slot| slot.var().is_some_and(|var| unread.contains(var));
    let count = |index, prefix: &[Id]| snapshot.count(index, prefix, IdRange::ALL);
    let (other, rows, all) = match (scan.relation, &scan.slots[..], index) {
        (
            Relation::Properties,
            &[Slot::Var(object), Slot::Const(key), Slot::Var(value)],
            Index::KeyValueObject,
        ) if let Some(ranges) = group.ranges(value).filter(|_| !unread.contains(object)) => {
            (Index::KeyObjectValue, ranges.count(snapshot, index, &[key])?, count(index, &[key])?)
        }
        (Relation::Edges, &[Slot::Const(of), source, target, _, Slot::Var(edge)], _)
            if [source, target].iter().all(is_unread) && !unread.contains(edge) =>
        {
            // Each of its rows is tested, which takes longer.
            (
                Index::EdgeTable,
                count(Index::TypeSourceTarget, &[of])?,
                8 * count(Index::EdgeTable, &[])?,
            )
        }
        // Each row of this index would be sought again, for its id.
        (
            Relation::Edges,
            &[Slot::Const(of), _, Slot::Var(target), ..],
            Index::TypeTargetSource,
        ) => {
            let all = count(index, &[of])?;
            let rows = group
                .ranges(target)
                .map_or(Ok(all), |ranges| ranges.count(snapshot, index, &[of]))?;
            (Index::TypeSourceTarget, rows, all)
        }
        _ => return Ok(None),
    };
    Ok((rows >= LEAST_IN_ORDER && rows * FAR_ROW >= all).then_some(other))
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
    Probe { access, ranges, window: None, binds, checks, has_repeats: false, detour: None }
}

/// The probes that answer a scan. An order without edge ids or values is followed by one that has them.
/// `next` holds the variables by which the next step would like the rows sorted. If `is_limited`, only
/// the first rows may be read.
pub(super) fn probes(
    (scan, unread): (&Scan, &VarSet),
    group: &Group,
    bound: &VarSet,
    (sorted, next): (Option<Var>, &VarSet),
    is_limited: bool,
    snapshot: &Snapshot,
) -> Result<Vec<Probe>> {
    let mut index = best_index((scan, unread), group, bound, (sorted, next), snapshot);
    if !is_limited && scan.vars().is_disjoint(bound) {
        index = in_order((scan, unread), (group, index), snapshot)?.unwrap_or(index);
    }
    let mut probes = vec![probe(scan, index, group, bound)];
    // Either the ends or the graph may be what rules out most, and only each row's counts tell which.
    if scan.indexes().contains(&Index::GraphTypeSource)
        && index != Index::GraphTypeSource
        && is_bound(scan.slots[GRAPH], bound)
        && !probes[0].binds.is_empty()
        && scan.slots[1..GRAPH].iter().any(|end| is_bound(*end, bound))
    {
        let Probe { access: own, checks, ranges, detour, .. } = &mut probes[0];
        let other = access(scan, Index::GraphTypeSource, bound);
        let sought = &other.index.columns()[..other.prefix.len()];
        checks.extend(
            own.prefix
                .iter()
                .copied()
                .enumerate()
                .filter(|(column, _)| !sought.contains(&index.columns()[*column])),
        );
        (*ranges, *detour) = (None, Some(other));
    }
    if matches!(scan.relation, Relation::Triples | Relation::Quads) {
        probes[0].has_repeats = (scan.relation == Relation::Triples
            && snapshot.rows(Index::GraphTypeSource) > 0)
            || (index == Index::TypeSourceTarget && scan.has_parallel_edges(snapshot)?);
    } else if index.arity() < scan.slots.len() {
        let bound = bound.iter().chain(probes[0].binds.iter().map(|bind| bind.1)).collect();
        probes.push(probe(scan, scan.indexes()[0], group, &bound));
    }
    Ok(probes)
}

//! Sampling how many keys of one scan have a match in another.
//!
//! An estimate takes the smaller of two sets of ids to lie within the larger. Often they hardly meet: few
//! rivers have a spouse. If 4 in 32 keys of the smallest scan find a row among another's 1,000, then that
//! one joins as if it had 8,000 distinct ids. It is given that number, and every formula stays as it is.
//!
//! This only orders pairwise joins. Shares that are sampled one by one multiply to far too few rows, so
//! the choice of leapfrog and of threads keeps the cautious estimates.

use std::borrow::Cow;

use triskel_ir::{Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Snapshot};

use super::order::{Costs, Order};
use crate::error::Result;
use crate::logical::{Group, Member, MemberKind, Relation};
use crate::runtime::Slot;

const SAMPLED: usize = 32;
/// A cheaper join is over too soon to gain from a sample.
const LEAST_COST: f64 = 100_000.0;
/// Two members leave little to choose, and each is sampled once for each variable.
const MEMBERS: std::ops::RangeInclusive<usize> = 3..=16;

/// The index that has exactly a scan's rows after some constants, by a variable, and those constants.
fn listing(member: &Member, var: Var, group: &Group) -> Option<(Index, Vec<Id>)> {
    let MemberKind::Scan(scan) = &member.kind else { return None };
    let is_plain =
        matches!(scan.relation, Relation::Triples | Relation::Labels | Relation::Properties)
            && member.vars.iter().all(|var| group.ranges(var).is_none());
    let constants = scan.slots.len() - member.vars.as_slice().len();
    scan.indexes().iter().filter(|_| is_plain).find_map(|index| {
        let prefix = scan.constants_in(*index);
        let follows = scan.slots_in(*index).nth(constants) == Some(Slot::Var(var));
        (prefix.len() == constants && follows).then_some((*index, prefix))
    })
}

pub(super) fn is_worth_sampling(costs: &Costs<'_>, best: &Order, is_eager: bool) -> bool {
    MEMBERS.contains(&costs.members.len()) && (is_eager || best.cost * costs.share >= LEAST_COST)
}

/// The members, with their estimates in the light of samples.
pub(super) fn sampled<'a>(
    members: &[&'a Member],
    group: &Group,
    snapshot: &Snapshot,
) -> Result<Vec<Cow<'a, Member>>> {
    let mut sampled = Vec::from_iter(members.iter().copied().map(Cow::Borrowed));
    let (all, mut places) = (members.iter().flat_map(|member| member.vars.iter()), Vec::new());
    for var in VarSet::from_iter(all).iter() {
        let listed = |at| Some((at, listing(members[at], var, group)?));
        let mut scans = Vec::from_iter((0..members.len()).filter_map(listed));
        scans.sort_by(|a, b| members[a.0].estimate.rows.total_cmp(&members[b.0].estimate.rows));
        let [(_, (index, prefix)), others @ ..] = &scans[..] else { continue };
        if others.is_empty() {
            continue;
        }
        let (mut cursor, mut keys) = (snapshot.cursor(*index), Vec::new());
        for part in 0..SAMPLED {
            keys.extend(cursor.quantile(prefix, IdRange::ALL, 2 * part + 1, 2 * SAMPLED)?);
        }
        // A scan whose rows are all still in the log has no sample.
        for (at, (index, prefix)) in others.iter().filter(|_| !keys.is_empty()) {
            let (mut cursor, mut matches) = (snapshot.cursor(*index), 0);
            cursor.locate(prefix, &keys, &mut places)?;
            for (key, place) in keys.iter().zip(&places).filter(|(_, place)| !place.is_empty()) {
                cursor.select_at(*place, &[prefix, &[*key][..]].concat(), None)?;
                matches += cursor.count()?;
            }
            // No match in a sample does not mean that there is none.
            let for_each = (matches as f64).max(0.5) / keys.len() as f64;
            let own = &members[*at].estimate;
            if own.distinct(var).is_some_and(|ids| ids < own.rows / for_each) {
                let entries = sampled[*at]
                    .to_mut()
                    .estimate
                    .distinct
                    .iter_mut()
                    .filter(|entry| entry.0 == var);
                entries.for_each(|entry| entry.1 = own.rows / for_each);
            }
        }
    }
    Ok(sampled)
}

//! Finds what is not serialisable in a history of appends and reads.
//!
//! Each value is appended once, so a list's last state gives the order of its appends, and a read tells
//! which of them it came after. That orders transactions in three ways:
//!
//! ```text
//! list [1 2 3]   the append of 1 is before that of 2              write, write
//! read [1]       the append of 1 is before the read               write, read
//!                the read is before the append of 2               read, write
//! ```
//!
//! A client's transactions are also in the order in which it ran them. A cycle has no serial order.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug)]
pub enum Operation {
    Append {
        key: i64,
        value: i64,
    },
    /// The lists that have a key. There should be one at most.
    Read {
        key: i64,
        lists: Vec<Vec<i64>>,
    },
}

/// What one transaction did.
#[derive(Debug)]
pub struct Record {
    pub client: usize,
    pub operations: Vec<Operation>,
    pub is_committed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Anomaly {
    /// A committed append is not in the last state of its list.
    LostUpdate,
    /// Two transactions have each found no list for a key, and made one.
    Phantom,
    /// A list holds a value that no committed transaction appended, or holds one twice.
    DirtyWrite,
    /// A read has seen a state that its list was never in.
    DirtyRead,
    Cycle,
}

/// The anomalies of a history whose last transaction reads every list, each with its particulars.
pub fn check(history: &[Record]) -> Vec<(Anomaly, String)> {
    let committed = Vec::from_iter(history.iter().filter(|record| record.is_committed));
    let operations = || {
        let numbered = committed.iter().enumerate();
        numbered.flat_map(|(at, record)| record.operations.iter().map(move |one| (at, one)))
    };
    let (mut writers, mut last, mut found) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
    for (at, operation) in operations() {
        match operation {
            Operation::Append { key, value } => _ = writers.insert((*key, *value), at),
            Operation::Read { key, lists } => _ = last.insert(*key, lists),
        }
    }
    for (key, value) in writers.keys() {
        if !last[key].iter().any(|list| list.contains(value)) {
            found.push((Anomaly::LostUpdate, format!("{value} is not in {key}: {:?}", last[key])));
        }
    }

    // For each sound list: its values, and the transaction that appended each.
    let mut orders = BTreeMap::new();
    for (key, lists) in last {
        let values = lists.concat();
        let order: Option<Vec<_>> =
            values.iter().map(|value| writers.get(&(key, *value)).copied()).collect();
        match order.filter(|_| BTreeSet::from_iter(&values).len() == values.len()) {
            _ if lists.len() > 1 => found.push((Anomaly::Phantom, format!("{key} has {lists:?}"))),
            None => found.push((Anomaly::DirtyWrite, format!("{key} has {values:?}"))),
            Some(order) => _ = orders.insert(key, (values, order)),
        }
    }

    let mut edges = BTreeSet::new();
    for (_, order) in orders.values() {
        edges.extend(order.windows(2).map(|pair| (pair[0], pair[1])));
    }
    let mut latest = BTreeMap::new();
    for (at, record) in committed.iter().enumerate() {
        edges.extend(latest.insert(record.client, at).map(|before| (before, at)));
    }
    for (at, operation) in operations() {
        let Operation::Read { key, lists } = operation else { continue };
        let (Some((values, order)), seen) = (orders.get(key), lists.concat()) else { continue };
        if lists.len() > 1 || !values.starts_with(&seen) {
            found.push((
                Anomaly::DirtyRead,
                format!("{key} was read as {lists:?}, and is {values:?}"),
            ));
            continue;
        }
        edges.extend(order[..seen.len()].last().map(|writer| (*writer, at)));
        edges.extend(order.get(seen.len()).map(|writer| (at, *writer)));
    }
    edges.retain(|(from, to)| from != to);
    let shown =
        |cycle: Vec<usize>| format!("{:?}", Vec::from_iter(cycle.iter().map(|at| committed[*at])));
    found.extend(cycle(committed.len(), &edges).map(|cycle| (Anomaly::Cycle, shown(cycle))));
    found
}

/// Some cycle of a graph, if it has any.
fn cycle(nodes: usize, edges: &BTreeSet<(usize, usize)>) -> Option<Vec<usize>> {
    let mut incoming = vec![BTreeSet::new(); nodes];
    edges.iter().for_each(|(from, to)| _ = incoming[*to].insert(*from));
    let mut free = Vec::from_iter((0..nodes).filter(|node| incoming[*node].is_empty()));
    while let Some(node) = free.pop() {
        for (_, to) in edges.range((node, 0)..(node + 1, 0)) {
            incoming[*to].remove(&node);
            free.extend(incoming[*to].is_empty().then_some(*to));
        }
    }
    // Each node that is left has an edge from another, so a walk backwards must meet itself.
    let mut walk = vec![incoming.iter().position(|sources| !sources.is_empty())?];
    loop {
        let before = *incoming[*walk.last()?].first()?;
        if let Some(at) = walk.iter().position(|node| *node == before) {
            return Some(walk.drain(at..).rev().collect());
        }
        walk.push(before);
    }
}

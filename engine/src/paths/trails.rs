//! Listing trails: the walks that repeat no edge.
//!
//! There can be exponentially many, so the search is depth-first and holds only the current one.
//!
//! Over the edges a→b, b→a and b→c, the search from a gives ab, then aba, where a→b is already in use.
//! It steps back to b, and gives abc.

use std::collections::VecDeque;

use triskel_ir::{PathView, Var};
use triskel_storage::{Id, IdRange};

use super::domain::Domain;
use super::neighbours::Neighbours;
use super::{Heading, Search};
use crate::error::Result;
use crate::expressions::Code;
use crate::paths::PathSearch;
use crate::runtime::{Batch, Charge, Context, IdPath, IdStep, Map, Set};

/// Appends every edge that some step takes from an object. A loop comes once.
fn edges_from(
    object: Id,
    steps: &mut [Neighbours],
    ends: IdRange,
    out: &mut Vec<IdStep>,
) -> Result<()> {
    let start = out.len();
    steps.iter_mut().try_for_each(|step| step.edges(object, ends, out))?;
    if steps.len() > 1 {
        let mut found = out.split_off(start);
        found.sort_unstable_by_key(|step| step.edge);
        found.dedup_by_key(|step| step.edge);
        out.append(&mut found);
    }
    Ok(())
}

/// Whether an undirected trail of at most `max` edges leads from a node back to it.
///
/// A breadth-first search marks each node with the edge by which it left the start. A cycle through
/// the start is an edge, not of the search's tree, between two different marks.
pub(super) fn lies_on_cycle(
    start: Id,
    max: Option<u32>,
    steps: &mut [Neighbours],
    cx: &mut Context,
) -> Result<bool> {
    let (max, mut charge) = (u64::from(max.unwrap_or(u32::MAX)), cx.budget.charge());
    let mut seen: Map<Id, (Id, u64)> = Map::from_iter([(start, (Id::NULL, 0))]);
    let (mut queue, mut edges) = (VecDeque::from([(start, Id::NULL)]), Vec::new());
    while let Some((node, arrival)) = queue.pop_front() {
        let (mark, depth) = seen[&node];
        if 2 * depth + 1 > max {
            break;
        }
        edges_from(node, steps, IdRange::NODES, &mut edges)?;
        for step in edges.drain(..).filter(|step| step.edge != arrival) {
            cx.deadline.tick()?;
            let mark = if node == start { step.edge } else { mark };
            match seen.get(&step.end) {
                Some((other, distance)) if *other != mark && depth + distance < max => {
                    return Ok(true);
                }
                Some(_) => {}
                None => {
                    seen.insert(step.end, (mark, depth + 1));
                    queue.push_back((step.end, step.edge));
                }
            }
        }
        charge.set(seen.capacity() * 48)?;
    }
    Ok(false)
}

/// A search for all trails over a repeated choice of steps.
pub(crate) struct Trails {
    steps: Vec<Neighbours>,
    heading: Heading,
    lengths: std::ops::RangeInclusive<usize>,
    wants_witness: bool,
    is_measured: bool,
    each_edge: Option<(Var, Code)>,
    domain: Domain,
    ends: IdRange,
    goal: Option<Id>,
    /// The current trail, its edges as a set, and whether it is yet to be reported and extended.
    trail: IdPath,
    used: Set<Id>,
    fresh: bool,
    /// The edges that are yet to be tried, and for each object on the trail where its own start.
    pending: Vec<IdStep>,
    frames: Vec<usize>,
    charge: Charge,
}

impl Trails {
    pub fn new(
        path: &PathSearch,
        heading: Heading,
        min: u32,
        max: Option<u32>,
        cx: &mut Context,
    ) -> Result<Self> {
        let symbols = path.automaton(heading)?.symbols;
        let steps = symbols
            .iter()
            .map(|symbol| Neighbours::new(symbol, path, cx))
            .collect::<Result<_>>()?;
        let each_edge = path
            .each_edge
            .as_ref()
            .map(|(var, expr)| Code::compile(expr, cx).map(|code| (*var, code)));
        Ok(Self {
            steps,
            heading,
            lengths: min as usize..=max.map_or(usize::MAX, |max| max as usize),
            wants_witness: path.witness.is_some(),
            is_measured: path.is_measured,
            each_edge: each_edge.transpose()?,
            domain: Domain::new(path, cx),
            ends: if path.view == PathView::Relationships { IdRange::NODES } else { IdRange::ALL },
            goal: None,
            trail: IdPath { start: Id::NULL, steps: Vec::new() },
            used: Set::default(),
            fresh: false,
            pending: Vec::new(),
            frames: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    fn allows(&self, edge: Id, cx: &mut Context) -> Result<bool> {
        let Some((var, condition)) = &self.each_edge else { return Ok(true) };
        let mut row = Batch::blank(1);
        row.set(*var, vec![edge]);
        Ok(condition.truth(&row, 0, cx)? == Some(true))
    }

    /// Whether the current trail has an edge.
    pub(super) fn uses(&self, edge: Id) -> bool {
        self.used.contains(&edge)
    }

    /// Replaces `out` with the edges from an object that meet the condition.
    pub(super) fn allowed_edges(
        &mut self,
        object: Id,
        out: &mut Vec<IdStep>,
        cx: &mut Context,
    ) -> Result<()> {
        out.clear();
        edges_from(object, &mut self.steps, self.ends, out)?;
        cx.deadline.tick_by(out.len())?;
        if self.each_edge.is_some() {
            for step in std::mem::take(out) {
                out.extend(self.allows(step.edge, cx)?.then_some(step));
            }
        }
        Ok(())
    }

    /// The current trail's id. A loop always reads forward, so that one trail is one term.
    fn witness(&self, cx: &mut Context) -> Result<Id> {
        if self.is_measured {
            return Ok(super::length(self.trail.steps.len()));
        }
        let (mut trail, mut from) = (self.trail.clone(), self.trail.start);
        for step in &mut trail.steps {
            if std::mem::replace(&mut from, step.end) == step.end {
                step.forward = self.heading == Heading::Forward;
            }
        }
        self.heading.witness(trail, cx)
    }

    /// Lists the edges that can extend the current trail. The last edge must lead to the goal.
    fn extend(&mut self) -> Result<()> {
        self.frames.push(self.pending.len());
        let room = self.lengths.end().saturating_sub(self.trail.steps.len());
        let ends = self
            .goal
            .filter(|goal| room == 1 && self.ends.contains(*goal))
            .map_or(self.ends, IdRange::single);
        if room > 0 {
            edges_from(self.trail.end(), &mut self.steps, ends, &mut self.pending)?;
        }
        self.charge
            .set((self.pending.capacity() + 2 * self.trail.steps.capacity()) * size_of::<IdStep>())
    }
}

impl Search for Trails {
    /// Trails run over all graphs.
    fn confine(&mut self, _: Id) {}

    fn start(&mut self, start: Id, goal: Option<Id>, cx: &mut Context) -> Result<()> {
        (self.trail.start, self.goal) = (start, goal);
        self.trail.steps.clear();
        self.used.clear();
        self.pending.clear();
        self.frames.clear();
        self.fresh = !self.lengths.is_empty()
            && (*self.lengths.start() > 0 || self.domain.contains(start, cx)?);
        Ok(())
    }

    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        witnesses: &mut Vec<Id>,
        limit: usize,
        cx: &mut Context,
    ) -> Result<()> {
        let full = ends.len() + limit;
        while ends.len() < full {
            cx.deadline.tick()?;
            if std::mem::take(&mut self.fresh) {
                let end = self.trail.end();
                if self.lengths.contains(&self.trail.steps.len())
                    && self.goal.is_none_or(|goal| goal == end)
                {
                    ends.push(end);
                    if self.wants_witness {
                        witnesses.push(self.witness(cx)?);
                    }
                }
                self.extend()?;
                continue;
            }
            let Some(frame) = self.frames.last() else { break };
            if self.pending.len() == *frame {
                self.frames.pop();
                self.trail.steps.pop().map(|step| self.used.remove(&step.edge));
            } else if let Some(step) = self.pending.pop()
                && self.allows(step.edge, cx)?
                && self.used.insert(step.edge)
            {
                self.trail.steps.push(step);
                self.fresh = true;
            }
        }
        Ok(())
    }
}

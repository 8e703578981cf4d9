//! The shortest trails between two objects, shortest first.
//!
//! A breadth-first search from one end, the root, tells each object's distance. Then a depth-first
//! search from the other end lists the trails of one length after another, and takes no step from
//! which the root is too far. With a→b, b→c and a→c and the root a, both b and c are at distance 1.
//! From c, length 1 allows only the step to a, and length 2 adds the one through b.
//!
//! The distances are kept for as long as the root stays one of the ends.

use triskel_ir::{Expr, Var};
use triskel_storage::Id;

use super::distances::{Distances, Graph};
use super::domain::Domain;
use super::neighbours::Neighbours;

use super::{Heading, Search};
use crate::error::Result;
use crate::expressions::Code;
use crate::logical::PathSearch;
use crate::runtime::{Batch, Charge, Context, IdPath, IdStep, Set};

/// The trails of one length between two objects.
struct Round {
    length: usize,
    /// Whether a longer trail is known or taken to exist.
    has_longer: bool,
    has_found: bool,
}

/// A search for the shortest trails, or for those of the shortest lengths.
pub(crate) struct ShortestTrails {
    graph: Graph,
    heading: Heading,
    lengths: (usize, usize),
    /// How many trails or lengths are wanted for a pair of ends, and whether it is lengths.
    selection: (u32, bool),
    witness: Option<Var>,
    condition: Option<Code>,
    /// The other variables of the conditions.
    reads: Vec<Var>,
    domain: Domain,
    distances: Distances,
    /// The start and the goal of the last search.
    ends: (Id, Option<Id>),
    /// Without a goal, how many of the objects reached have had their turn.
    served: usize,
    wanted: u32,
    round: Option<Round>,
    /// As in [`Trails`](super::Trails), but toward the root.
    trail: IdPath,
    used: Set<Id>,
    fresh: bool,
    pending: Vec<IdStep>,
    frames: Vec<usize>,
    charge: Charge,
}

impl ShortestTrails {
    pub fn new(
        path: &PathSearch,
        heading: Heading,
        (min, max): (u32, Option<u32>),
        selection: (u32, bool),
        cx: &mut Context,
    ) -> Result<Self> {
        let mut steps = |heading| -> Result<Vec<_>> {
            path.automaton(heading)?
                .symbols
                .iter()
                .map(|symbol| Neighbours::new(symbol, path, cx))
                .collect()
        };
        let steps = [steps(heading)?, steps(heading.reversed())?];
        let mut compile = |expr: &Expr| Code::compile(expr, cx);
        let each_edge = path
            .each_edge
            .as_ref()
            .map(|(var, expr)| compile(expr).map(|code| (*var, code)))
            .transpose()?;
        Ok(Self {
            condition: path.condition.as_ref().map(compile).transpose()?,
            graph: Graph { steps, each_edge, row: Batch::blank(1) },
            heading,
            lengths: (min as usize, max.map_or(usize::MAX, |max| max as usize)),
            selection,
            witness: path.witness,
            reads: path.reads().as_slice().to_vec(),
            domain: Domain::new(path, cx),
            distances: Distances::default(),
            ends: (Id::NULL, None),
            served: 0,
            wanted: 0,
            round: None,
            trail: IdPath { start: Id::NULL, steps: Vec::new() },
            used: Set::default(),
            fresh: false,
            pending: Vec::new(),
            frames: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    fn grow(&mut self, limit: usize, cx: &mut Context) -> Result<bool> {
        self.charge.set(self.distances.memory() + self.pending.capacity() * size_of::<IdStep>())?;
        self.distances.grow(limit, &mut self.graph, cx)
    }

    /// Starts on the trails between the root and another object.
    fn begin_pair(&mut self, far: Id, cx: &mut Context) -> Result<()> {
        self.distances.reach(far, self.lengths.1, &mut self.graph, cx)?;
        (self.trail.start, self.wanted, self.round) = (far, self.selection.0, None);
        match self.distances.of(far) {
            Some(distance) if distance > 0 || self.domain.contains(far, cx)? => {
                self.begin_round(distance.max(self.lengths.0), cx)
            }
            _ => Ok(()),
        }
    }

    fn begin_round(&mut self, length: usize, cx: &mut Context) -> Result<()> {
        self.round = None;
        if length > self.lengths.1 || self.wanted == 0 {
            return Ok(());
        }
        let is_least = self.distances.of(self.trail.start) == Some(length);
        while self.grow(if is_least { 0 } else { length.saturating_sub(1) }, cx)? {}
        // The first round is mostly the last, so it spends nothing on finding out whether it is.
        let has_longer = is_least || length == self.lengths.1;
        self.trail.steps.clear();
        self.used.clear();
        self.pending.clear();
        self.frames.clear();
        (self.round, self.fresh) = (Some(Round { length, has_longer, has_found: false }), true);
        Ok(())
    }

    /// Whether the root can be reached after a step, over edges that the trail has not used.
    fn leads_on(&mut self, step: IdStep, cx: &mut Context) -> Result<bool> {
        let (mut seen, mut queue) =
            (Set::from_iter([step.end]), std::collections::VecDeque::from([step.end]));
        let (mut edges, mut is_hindered, mut charge) = (Vec::new(), false, cx.budget.charge());
        while let Some(object) = queue.pop_front() {
            cx.watch.tick()?;
            if object == self.distances.order[0] {
                return Ok(true);
            }
            if self.distances.dead.contains(&object) {
                continue;
            }
            self.graph.edges(1 - self.distances.side, object, &mut edges, cx)?;
            for next in edges.drain(..) {
                let is_used = next.edge == step.edge || self.used.contains(&next.edge);
                is_hindered |= is_used;
                queue.extend((!is_used && seen.insert(next.end)).then_some(next.end));
            }
            charge.set(seen.capacity() * 24)?;
        }
        self.distances.dead.extend(seen.into_iter().filter(|_| !is_hindered));
        Ok(false)
    }

    /// The id of the present trail as it reads from the path's source, if it meets the condition.
    fn accepted(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        let mut path = self.trail.clone();
        if (self.distances.side == 0) == (self.heading == Heading::Forward) {
            path.reverse();
        }
        let mut from = path.start;
        for step in &mut path.steps {
            step.forward |= std::mem::replace(&mut from, step.end) == step.end;
        }
        let id = cx.terms.intern_path(path)?;
        let Some(condition) = &self.condition else { return Ok(Some(id)) };
        self.witness.into_iter().for_each(|var| self.graph.row.put(var, 0, id));
        Ok((condition.truth(&self.graph.row, 0, cx)? == Some(true)).then_some(id))
    }

    /// The next trail of the present pair.
    fn next_trail(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        while let Some(&Round { length, has_longer, has_found }) =
            self.round.as_ref().filter(|_| self.wanted > 0)
        {
            cx.watch.tick()?;
            let depth = self.trail.steps.len();
            if std::mem::take(&mut self.fresh) {
                self.frames.push(self.pending.len());
                if depth < length || !has_longer {
                    self.graph.edges(
                        1 - self.distances.side,
                        self.trail.end(),
                        &mut self.pending,
                        cx,
                    )?;
                }
                if depth == length
                    && let Some(id) = self.accepted(cx)?
                {
                    self.round = Some(Round { length, has_longer, has_found: true });
                    self.wanted -= u32::from(!self.selection.1);
                    return Ok(Some(id));
                }
            } else if self.frames.is_empty() {
                self.wanted -= u32::from(self.selection.1 && has_found);
                self.wanted *= u32::from(has_longer);
                self.begin_round(length + 1, cx)?;
            } else if self.frames.last() == Some(&self.pending.len()) {
                self.frames.pop();
                self.trail.steps.pop().map(|step| self.used.remove(&step.edge));
            } else if let Some(step) =
                self.pending.pop().filter(|step| !self.used.contains(&step.edge))
            {
                if self
                    .distances
                    .of(step.end)
                    .is_some_and(|distance| depth + 1 + distance <= length)
                {
                    self.used.insert(step.edge);
                    self.trail.steps.push(step);
                    self.fresh = true;
                } else if !has_longer && self.leads_on(step, cx)? {
                    self.round = Some(Round { length, has_longer: true, has_found });
                }
            }
        }
        Ok(None)
    }
}

impl Search for ShortestTrails {
    /// Trails run over all graphs.
    fn confine(&mut self, _: Id) {}

    fn observe(&mut self, input: &Batch, row: usize) {
        for var in &self.reads {
            if self.graph.row.get(*var, 0) != input.get(*var, row) {
                self.graph.row.put(*var, 0, input.get(*var, row));
                self.distances = Distances::default();
            }
        }
    }

    fn start(&mut self, start: Id, goal: Option<Id>, cx: &mut Context) -> Result<()> {
        // The root is the end that has stayed the same, if either has.
        let (last_start, last_goal) = std::mem::replace(&mut self.ends, (start, goal));
        let (side, root) = match goal {
            Some(goal) if last_goal == Some(goal) && last_start != start => (1, goal),
            _ => (0, start),
        };
        if (self.distances.side, self.distances.order.first()) != (side, Some(&root)) {
            self.distances = Distances::new(side, root);
        }
        (self.served, self.round) = (0, None);
        goal.map_or(Ok(()), |goal| self.begin_pair(if side == 0 { goal } else { start }, cx))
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
            if let Some(witness) = self.next_trail(cx)? {
                ends.push(self.ends.1.unwrap_or(self.trail.start));
                witnesses.extend(self.witness.map(|_| witness));
                continue;
            }
            if self.ends.1.is_some() {
                break;
            }
            while self.served == self.distances.order.len() && self.grow(self.lengths.1, cx)? {}
            let Some(&far) = self.distances.order.get(self.served) else { break };
            self.served += 1;
            self.begin_pair(far, cx)?;
        }
        Ok(())
    }
}

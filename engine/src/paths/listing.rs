//! The paths between two objects, shortest first, whatever they may repeat and however many count.
//!
//! A breadth-first search from one end, the root, tells each place's distance. Then a depth-first
//! search from the other end lists the paths of one length after another, and takes no step from
//! which the root is too far. With a→b, b→c and a→c and the root a, both b and c are at distance 1.
//! From c, length 1 allows only the step to a, and length 2 adds the one through b.
//!
//! The depth-first search follows all states of the automaton at once, so a path that spells its
//! expression in several ways comes once. The distances are kept while the root stays an end.

use std::collections::VecDeque;

use triskel_ir::{Restrictor, Selector, Var};
use triskel_storage::Id;

use super::distances::Distances;
use super::domain::Domain;
use super::product::Product;
use super::{Heading, Search};
use crate::error::Result;
use crate::expressions::Code;
use crate::paths::PathSearch;
use crate::runtime::{Batch, Charge, Context, IdPath, IdStep, Set};

/// So many rounds up to a bound cost less than a search without one, for whether any longer path exists.
const CHEAP_ROUNDS: usize = 8;

/// The paths of one length between two objects.
#[derive(Clone, Copy)]
struct Round {
    length: usize,
    /// Whether no walk between them is shorter.
    is_least: bool,
    /// Whether a longer path is known or taken to exist.
    has_longer: bool,
    has_found: bool,
}

/// A search for the paths that a selector keeps.
pub(crate) struct Listing {
    product: Product,
    heading: Heading,
    lengths: (usize, usize),
    selector: Selector,
    restrictor: Restrictor,
    witness: Option<Var>,
    is_measured: bool,
    condition: Option<Code>,
    /// The other variables of the conditions.
    reads: Vec<Var>,
    domain: Domain,
    distances: Distances,
    /// The start and the goal of the last search.
    ends: (Id, Option<Id>),
    /// Without a goal: how many of the places reached have been looked at, and the ends among them.
    served: (usize, Set<Id>),
    /// How many more paths or lengths the present pair of ends needs.
    wanted: u64,
    round: Option<Round>,
    /// The present path, from the far end toward the root, and what it may not repeat.
    path: IdPath,
    used: Set<Id>,
    /// The states at its end, and whether it is yet to be reported and extended.
    states: Vec<usize>,
    fresh: bool,
    /// The steps that are yet to be tried, each with a state that it leads to, and for each object
    /// on the path where its own start.
    pending: Vec<(IdStep, usize)>,
    frames: Vec<usize>,
    charge: Charge,
}

impl Listing {
    pub fn new(
        path: &PathSearch,
        heading: Heading,
        (min, max): (u32, Option<u32>),
        (selector, restrictor): (Selector, Restrictor),
        cx: &mut Context,
    ) -> Result<Self> {
        Ok(Self {
            product: Product::new(path, heading, cx)?,
            heading,
            lengths: (min as usize, max.map_or(usize::MAX, |max| max as usize)),
            selector,
            restrictor,
            witness: path.witness,
            is_measured: path.is_measured,
            condition: path.condition.as_ref().map(|expr| Code::compile(expr, cx)).transpose()?,
            reads: path.reads().as_slice().to_vec(),
            domain: Domain::new(path, cx),
            distances: Distances::default(),
            ends: (Id::NULL, None),
            served: Default::default(),
            wanted: 0,
            round: None,
            path: IdPath { start: Id::NULL, steps: Vec::new() },
            used: Set::default(),
            states: Vec::new(),
            fresh: false,
            pending: Vec::new(),
            frames: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    /// The side that the depth-first search comes from.
    fn far_side(&self) -> usize {
        1 - self.distances.side
    }

    fn charge_memory(&mut self) -> Result<()> {
        let steps = self.pending.capacity() + 2 * self.path.steps.capacity();
        self.charge.set(
            self.distances.memory()
                + steps * size_of::<(IdStep, usize)>()
                + 16 * self.served.1.capacity(),
        )
    }

    fn grow(&mut self, limit: usize, cx: &mut Context) -> Result<bool> {
        self.charge_memory()?;
        self.distances.grow(limit, &mut self.product, cx)
    }

    /// What no other step of the path may share with a step.
    fn mark(&self, step: &IdStep) -> Option<Id> {
        match self.restrictor {
            Restrictor::Walk => None,
            Restrictor::Trail => Some(step.edge),
            Restrictor::Simple | Restrictor::Acyclic => Some(step.end),
        }
    }

    fn is_used(&self, step: &IdStep) -> bool {
        self.mark(step).is_some_and(|mark| self.used.contains(&mark))
    }

    /// The length of the shortest walk between the present pair.
    fn least_length(&self) -> Option<usize> {
        self.distances.of(self.path.start, self.product.initial(self.far_side()))
    }

    /// Starts on the paths between the root and another object.
    fn begin_pair(&mut self, far: Id, cx: &mut Context) -> Result<()> {
        self.distances.reach(far, self.lengths.1, &mut self.product, cx)?;
        self.wanted = match self.selector {
            Selector::All => u64::MAX,
            Selector::Shortest(count) | Selector::ShortestGroups(count) => count.into(),
        };
        (self.path.start, self.round) = (far, None);
        match self.least_length() {
            Some(least) if least > 0 || self.domain.contains(far, cx)? => {
                self.begin_round(least.max(self.lengths.0), cx)
            }
            _ => Ok(()),
        }
    }

    fn begin_round(&mut self, length: usize, cx: &mut Context) -> Result<()> {
        self.round = None;
        if length > self.lengths.1 || self.wanted == 0 {
            return Ok(());
        }
        let is_least = self.least_length() == Some(length);
        while self.grow(if is_least { 0 } else { length.saturating_sub(1) }, cx)? {}
        self.path.steps.clear();
        self.used.clear();
        self.pending.clear();
        self.frames.clear();
        // A simple path may come back to where it began, if it ends there.
        let is_closed = self.path.start == self.distances.root;
        if self.restrictor == Restrictor::Acyclic
            || (self.restrictor == Restrictor::Simple && !is_closed)
        {
            self.used.insert(self.path.start);
        }
        self.states = self.product.initial(self.far_side()).to_vec();
        // The first round is mostly the last, so it spends nothing on finding out whether it is.
        let has_longer = is_least || self.lengths.1 - length < CHEAP_ROUNDS;
        (self.round, self.fresh) =
            (Some(Round { length, is_least, has_longer, has_found: false }), true);
        Ok(())
    }

    /// Lists the steps from the end of the path, with those over the same edge next to each other.
    fn extend(&mut self, round: Round, cx: &mut Context) -> Result<()> {
        let (first, side, end) = (self.pending.len(), self.far_side(), self.path.end());
        if self.restrictor != Restrictor::Trail && self.used.contains(&self.distances.root) {
            return Ok(());
        }
        for state in &self.states {
            let (place, pending) = ((end, *state), &mut self.pending);
            if round.is_least {
                self.distances.steps_toward_root(place, &mut self.product, pending, cx)?;
            } else {
                self.product.steps(side, place, |step, next| pending.push((step, next)), cx)?;
            }
        }
        self.pending[first..].sort_unstable_by_key(|(step, state)| (step.edge, *state));
        self.charge_memory()
    }

    /// Takes the next step to try, and puts all the states that it leads to in `states`.
    fn pop_step(&mut self, frame: usize) -> Option<IdStep> {
        let (step, _) = *self.pending[frame..].last()?;
        self.states.clear();
        while self.pending.len() > frame
            && let Some((_, state)) = self.pending.pop_if(|other| other.0.edge == step.edge)
        {
            self.states.push(state);
        }
        self.states.dedup();
        Some(step)
    }

    /// Whether, after a step, some walk leads to the root without what the path has used.
    fn leads_on(&mut self, step: IdStep, cx: &mut Context) -> Result<bool> {
        let mut queue: VecDeque<_> = self.states.iter().map(|state| (step.end, *state)).collect();
        let mut seen: Set<_> = queue.iter().copied().collect();
        let (mut steps, mut is_hindered, mut charge) = (Vec::new(), false, cx.budget.charge());
        while let Some(place @ (object, state)) = queue.pop_front() {
            cx.deadline.tick()?;
            if object == self.distances.root
                && self.product.initial(self.distances.side).contains(&state)
            {
                return Ok(true);
            }
            if !self.distances.dead.contains(&place) {
                self.product.steps(
                    self.far_side(),
                    place,
                    |next, state| steps.push((next, state)),
                    cx,
                )?;
            }
            for (next, state) in steps.drain(..) {
                let is_used = self.is_used(&next)
                    || self.mark(&next).is_some_and(|mark| self.mark(&step) == Some(mark));
                is_hindered |= is_used;
                queue.extend(
                    (!is_used && seen.insert((next.end, state))).then_some((next.end, state)),
                );
            }
            charge.set(seen.capacity() * 40)?;
        }
        self.distances.dead.extend(seen.into_iter().filter(|_| !is_hindered));
        Ok(false)
    }

    /// The id of the present path as it reads from its source, if it meets the condition. A loop
    /// always reads forward. The id is null if nothing needs it.
    fn accepted(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        let mut id = Id::NULL;
        if self.is_measured {
            id = super::length(self.path.steps.len());
        } else if let Some(witness) = self.witness {
            let mut path = self.path.clone();
            if (self.distances.side == 0) == (self.heading == Heading::Forward) {
                path.reverse();
            }
            let mut from = path.start;
            for step in &mut path.steps {
                step.forward |= std::mem::replace(&mut from, step.end) == step.end;
            }
            id = cx.terms.intern_path(path)?;
            self.product.row.put(witness, 0, id);
        }
        let Some(condition) = &self.condition else { return Ok(Some(id)) };
        Ok((condition.truth(&self.product.row, 0, cx)? == Some(true)).then_some(id))
    }

    /// The next path of the present pair.
    fn next_path(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        let counts_lengths = matches!(self.selector, Selector::ShortestGroups(_));
        while let Some(round) = self.round.filter(|_| self.wanted > 0) {
            cx.deadline.tick()?;
            let depth = self.path.steps.len();
            if std::mem::take(&mut self.fresh) {
                self.frames.push(self.pending.len());
                if depth < round.length || !round.has_longer {
                    self.extend(round, cx)?;
                }
                if depth == round.length
                    && let Some(id) = self.accepted(cx)?
                {
                    self.round = Some(Round { has_found: true, ..round });
                    self.wanted -= u64::from(!counts_lengths);
                    return Ok(Some(id));
                }
                continue;
            }
            let Some(&frame) = self.frames.last() else {
                self.wanted -= u64::from(counts_lengths && round.has_found);
                self.wanted *= u64::from(round.has_longer);
                self.begin_round(round.length + 1, cx)?;
                continue;
            };
            match self.pop_step(frame) {
                None => {
                    self.frames.pop();
                    self.path
                        .steps
                        .pop()
                        .and_then(|step| self.mark(&step))
                        .map(|mark| self.used.remove(&mark));
                }
                Some(step) if self.is_used(&step) => {}
                Some(step)
                    if self
                        .distances
                        .of(step.end, &self.states)
                        .is_some_and(|left| depth + 1 + left <= round.length) =>
                {
                    self.used.extend(self.mark(&step));
                    self.path.steps.push(step);
                    self.fresh = true;
                }
                Some(step) if !round.has_longer && self.leads_on(step, cx)? => {
                    self.round = Some(Round { has_longer: true, ..round })
                }
                Some(_) => {}
            }
        }
        Ok(None)
    }

    /// The next object at which a search without a goal can end.
    fn next_end(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        loop {
            while self.served.0 == self.distances.order.len() && self.grow(self.lengths.1, cx)? {}
            let Some(&(object, state)) = self.distances.order.get(self.served.0) else {
                return Ok(None);
            };
            self.served.0 += 1;
            if self.product.initial(1).contains(&state) && self.served.1.insert(object) {
                return Ok(Some(object));
            }
        }
    }
}

impl Search for Listing {
    /// These paths run over all graphs.
    fn confine(&mut self, _: Id) {}

    fn observe(&mut self, input: &Batch, row: usize) {
        for var in &self.reads {
            if self.product.row.get(*var, 0) != input.get(*var, row) {
                self.product.row.put(*var, 0, input.get(*var, row));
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
        if (self.distances.side, self.distances.root) != (side, root) {
            self.distances = Distances::new(side, root, &self.product);
        }
        (self.served, self.round) = (Default::default(), None);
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
            if let Some(witness) = self.next_path(cx)? {
                ends.push(self.ends.1.unwrap_or(self.path.start));
                witnesses.extend(self.witness.map(|_| witness));
            } else if self.ends.1.is_none()
                && let Some(far) = self.next_end(cx)?
            {
                self.begin_pair(far, cx)?;
            } else {
                break;
            }
        }
        Ok(())
    }
}

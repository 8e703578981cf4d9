//! Breadth-first search of the product of a graph and an automaton.
//!
//! A visit is an object in a state, and none is made twice. With `knows+` from `a`, over the edges
//! a→b, b→c and c→a, the visits are (a,0), (b,1), (c,1) and (a,1), and the last three are ends.
//! Each visit remembers the one that it came from, so a shortest path is read off backward.
//!
//! A level is expanded in *blocks* of visits that are in one state, a transition at a time.

use std::ops::Range;

use triskel_storage::{Class, Id, IdRange};

use super::automaton::State;
use super::domain::Domain;
use super::neighbours::Neighbours;
use super::sweep::Sweep;
use super::trails::lies_on_cycle;
use super::visit::{self, Visit};
use super::visited::Visited;
use super::{Heading, Search, Walks};
use crate::error::{Error, Result};
use crate::paths::PathSearch;
use crate::runtime::{Charge, Context, IdPath};

/// A level with this many visits is sorted, so that the index is read in order.
const LEAST_SORTED: usize = 32;
const LARGEST_BLOCK: usize = 4096;

/// A search for the ends of a path.
pub(crate) struct Reach {
    states: Vec<State>,
    steps: Vec<Neighbours>,
    heading: Heading,
    walks: Walks,
    wants_witness: bool,
    /// The lengths of the walks to the ends in `found`, if those are wanted in place of the walks.
    lengths: Option<Vec<Id>>,
    /// What matches at length zero, unless anything does.
    domain: Option<Domain>,
    /// A set for each state, and one more for the ends if several states accept.
    visited: Vec<Visited>,
    queue: Vec<Visit>,
    /// The block being expanded, and how many of its state's transitions have been opened.
    block: Range<usize>,
    opened: usize,
    /// The last opened transition, and whether it has steps left.
    sweep: Sweep,
    open: bool,
    /// Where the level being expanded ends in the queue, and its distance from the start.
    level: (usize, u32),
    goal: Option<Id>,
    /// Ends that have been found and not handed out.
    found: Vec<Visit>,
    charge: Charge,
}

impl Reach {
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        let automaton = path.automaton(heading)?;
        let steps = automaton.symbols.iter().map(|symbol| Neighbours::new(symbol, path, cx));
        let steps = steps.collect::<Result<_>>()?;
        let several = automaton.states.iter().filter(|state| state.accepting).count() > 1;
        let names = cx.snapshot.population(Class::Iri).unwrap_or(0);
        Ok(Self {
            visited: (0..automaton.states.len() + usize::from(several))
                .map(|_| Visited::new(names))
                .collect(),
            domain: (!path.anchored && automaton.states[0].accepting)
                .then(|| Domain::new(path, cx)),
            states: automaton.states,
            steps,
            heading,
            walks: path.walks,
            wants_witness: path.witness.is_some(),
            lengths: path.is_measured.then(Vec::new),
            queue: Vec::new(),
            block: 0..0,
            opened: 0,
            sweep: Sweep::default(),
            open: false,
            level: (0, 0),
            goal: None,
            found: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    /// How many visits the last search has made.
    pub fn visits(&self) -> usize {
        self.queue.len()
    }

    fn max_length(&self) -> Option<u32> {
        let (Walks::Shortest { max } | Walks::ShortestTrail { max } | Walks::Trails { max, .. }) =
            self.walks;
        max
    }

    /// The block's transitions.
    #[inline]
    fn transitions(&self) -> &[(usize, usize)] {
        let first = self.queue[self.block.clone()].first();
        first.map_or(&[], |visit| &self.states[usize::from(visit.state)].transitions)
    }

    /// Moves to the next block, and tells whether there was one.
    fn next_block(&mut self, cx: &Context) -> bool {
        let at = self.block.end;
        if at == self.queue.len() {
            return false;
        }
        if at == self.level.0 {
            self.level = (self.queue.len(), self.level.1 + 1);
            if self.queue.len() - at >= LEAST_SORTED {
                visit::sort(&mut self.queue[at..], |bytes| cx.budget.can_spare(bytes));
            }
        }
        if self.max_length().is_some_and(|max| self.level.1 >= max) {
            return false;
        }
        let next = &self.queue[at..self.level.0.min(at + LARGEST_BLOCK)];
        let visits = next.iter().take_while(|visit| visit.state == next[0].state);
        self.sweep.objects.clear();
        self.sweep.objects.extend(visits.map(|visit| visit.object));
        (self.block, self.opened) = (at..at + self.sweep.objects.len(), 0);
        true
    }

    /// Opens the next transition, and tells whether there was one.
    #[inline]
    fn open_next(&mut self, cx: &mut Context) -> Result<bool> {
        loop {
            if let Some(&(symbol, _)) = self.transitions().get(self.opened) {
                self.opened += 1;
                return self.sweep.start(&mut self.steps[symbol], cx).map(|()| true);
            }
            if !self.next_block(cx) {
                return Ok(false);
            }
        }
    }

    /// Takes some steps of the open transition, or of the next. Tells whether there is more.
    #[inline]
    fn explore(&mut self, limit: usize, cx: &mut Context) -> Result<bool> {
        if !self.open && !self.open_next(cx)? {
            return Ok(false);
        }
        let (symbol, next) = self.transitions()[self.opened - 1];
        self.open = self.sweep.stride(&mut self.steps[symbol], limit, cx)?;
        let Sweep { ends, origins, .. } = &mut self.sweep;
        let (visited, reported) = self.visited.split_at_mut(self.states.len());
        visited[next].keep_new(ends, origins);
        let visit = |(object, origin): (&Id, &u32)| Visit {
            state: next as u16,
            object: *object,
            symbol: symbol as u16,
            parent: self.block.start as u32 + origin,
        };
        if !self.states[next].transitions.is_empty() {
            self.queue.extend(ends.iter().zip(origins.iter()).map(visit));
        }
        if self.states[next].accepting {
            reported.iter_mut().for_each(|reported| reported.keep_new(ends, origins));
            let all = ends.iter().zip(origins.iter()).map(visit);
            match self.goal {
                None => self.found.extend(all),
                Some(goal) => self.found.extend(all.filter(|visit| visit.object == goal)),
            }
            if let Some(lengths) = &mut self.lengths {
                lengths.resize(self.found.len(), super::length(self.level.1 as usize + 1));
            }
        }
        Ok(true)
    }

    fn witness(&mut self, mut visit: Visit, cx: &mut Context) -> Result<Id> {
        let (mut steps, mut edges) = (Vec::new(), Vec::new());
        while let Some(parent) = self.queue.get(visit.parent as usize) {
            edges.clear();
            self.steps[usize::from(visit.symbol)].edges(
                parent.object,
                IdRange::single(visit.object),
                &mut edges,
            )?;
            steps.push(*edges.first().ok_or_else(|| {
                Error::Unsupported("a witness of a path over triples".to_owned())
            })?);
            visit = *parent;
        }
        steps.reverse();
        self.heading.witness(IdPath { start: visit.object, steps }, cx)
    }

    fn charge_memory(&mut self) -> Result<()> {
        if self.queue.len() >= u32::MAX as usize / 2 {
            return Err(Error::Limit("a path search makes at most 2^31 visits".to_owned()));
        }
        let sets: usize = self.visited.iter().map(Visited::memory).sum();
        self.charge.set(sets + self.queue.capacity() * size_of::<Visit>())
    }
}

impl Search for Reach {
    fn confine(&mut self, graph: Id) {
        self.steps.iter_mut().for_each(|step| step.confine(graph));
        self.domain.iter_mut().for_each(|domain| domain.confine(graph));
    }

    fn start(&mut self, start: Id, goal: Option<Id>, cx: &mut Context) -> Result<()> {
        self.visited.iter_mut().for_each(Visited::clear);
        self.queue.clear();
        self.found.clear();
        (self.block, self.open, self.level, self.goal) = (0..0, false, (1, 0), goal);
        let visit = Visit { state: 0, object: start, symbol: 0, parent: u32::MAX };
        self.queue.extend(self.steps.iter().any(|step| step.can_leave(start)).then_some(visit));
        self.visited[0].insert(start);
        let wanted = goal.is_none_or(|goal| goal == start);
        if let Walks::ShortestTrail { max } = self.walks {
            // Out and back along one edge is a walk and no trail, so the start is decided here.
            for visited in &mut self.visited {
                visited.insert(start);
            }
            if wanted && lies_on_cycle(start, max, &mut self.steps, cx)? {
                self.found.push(visit);
            }
        } else if self.states[0].accepting
            && wanted
            && self.domain.as_mut().map_or(Ok(true), |domain| domain.contains(start, cx))?
        {
            if let Some(reported) = self.visited.get_mut(self.states.len()) {
                reported.insert(start);
            }
            self.found.push(visit);
        }
        if let Some(lengths) = &mut self.lengths {
            *lengths = vec![super::length(0); self.found.len()];
        }
        Ok(())
    }

    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        witnesses: &mut Vec<Id>,
        limit: usize,
        cx: &mut Context,
    ) -> Result<()> {
        let wanted = if self.goal.is_some() { 1 } else { limit };
        let mut charged = self.queue.capacity();
        while self.found.len() < wanted && self.explore(limit.clamp(256, 2048), cx)? {
            if charged != self.queue.capacity() {
                charged = self.queue.capacity();
                self.charge_memory()?;
            }
        }
        self.charge_memory()?;
        let count = self.found.len().min(limit);
        ends.extend(self.found[..count].iter().map(|visit| visit.object));
        if let Some(lengths) = &mut self.lengths {
            witnesses.extend(lengths.drain(..count));
        } else if self.wants_witness {
            for at in 0..count {
                cx.deadline.tick()?;
                witnesses.push(self.witness(self.found[at], cx)?);
            }
        }
        self.found.drain(..count);
        if self.goal.is_some() && count > 0 {
            (self.block, self.open) = (self.queue.len()..self.queue.len(), false);
        }
        Ok(())
    }
}

//! Counting the ends of a path from many starts, whose searches go over the same edges again and again.
//!
//! Each object gets a small number when it is first met, and each place of the product graph keeps its
//! steps as a list of such numbers. A later search then needs no index and no hash table.

use std::ops::Range;

use triskel_storage::{Id, IdRange, Index};

use super::domain::Domain;
use super::product::Product;
use super::{Heading, PathSearch, Reach, Search, Walks};
use crate::error::Result;
use crate::runtime::{BatchSize, Charge, Context, Map};

/// Each object takes room for every state.
const MOST_STATES: usize = 8;
/// What is kept is forgotten once it has so many places or steps.
const MOST_KEPT: usize = 1 << 26;

/// An object in a state. Its number is the object's times the number of states, plus the state.
#[derive(Clone, Default)]
struct Place {
    /// Where its steps are, once they have been listed.
    steps: Option<Range<u32>>,
    /// The last search that has visited it.
    search: u32,
}

#[derive(Default)]
struct Graph {
    numbers: Map<Id, u32>,
    /// Each object, and the last search that has counted it.
    objects: Vec<(Id, u32)>,
    places: Vec<Place>,
    steps: Vec<u32>,
    queue: Vec<u32>,
    searches: u32,
}

impl Graph {
    /// The number of a place, if an object has two to the power of `shift` of them.
    fn number(&mut self, (object, state): (Id, usize), shift: u32) -> u32 {
        let number = *self.numbers.entry(object).or_insert_with(|| {
            self.objects.push((object, 0));
            self.places.resize(self.objects.len() << shift, Place::default());
            self.objects.len() as u32 - 1
        });
        number << shift | state as u32
    }

    fn memory(&self) -> usize {
        16 * (self.numbers.capacity() + self.objects.capacity() + self.places.capacity())
            + 4 * (self.steps.capacity() + self.queue.capacity())
    }
}

pub(crate) struct Closure {
    /// It runs until it has made more visits than there are edges, which shows that they repeat.
    plain: Reach,
    visits_left: u64,
    product: Product,
    accepting: Vec<bool>,
    /// What matches at length zero, unless anything does.
    domain: Option<Domain>,
    graph: Graph,
    charge: Charge,
}

impl Closure {
    /// One for a path that only asks which ends can be reached.
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Option<Self>> {
        let automaton = path.automaton(heading)?;
        if path.walks != (Walks::Shortest { max: None })
            || path.witness.or(path.graph).is_some()
            || path.each_edge.is_some()
            || automaton.states.len() > MOST_STATES
        {
            return Ok(None);
        }
        let mut edges = 0;
        for symbol in &automaton.symbols {
            edges += if symbol.negated { cx.snapshot.rows(Index::TypeTargetSource) } else { 0 };
            for name in &symbol.types {
                let edge_type = IdRange::single(cx.terms.iri(name)?);
                edges += cx.snapshot.count(Index::TypeTargetSource, &[], edge_type)?;
            }
        }
        let accepting = Vec::from_iter(automaton.states.iter().map(|state| state.accepting));
        Ok(Some(Self {
            plain: Reach::new(path, heading, cx)?,
            visits_left: if cx.is_eager { 0 } else { edges },
            product: Product::new(path, heading, cx)?,
            domain: (!path.anchored && accepting[0]).then(|| Domain::new(path, cx)),
            accepting,
            graph: Graph::default(),
            charge: cx.budget.charge(),
        }))
    }

    /// How many ends a start has.
    pub fn count(&mut self, start: Id, cx: &mut Context) -> Result<u64> {
        if self.visits_left == 0 {
            if let Some(count) = self.count_in_arrays(start, cx)? {
                return Ok(count);
            }
            (self.graph, self.visits_left) = (Graph::default(), u64::MAX);
            self.charge.release();
        }
        let (mut count, mut ends) = (0, Vec::new());
        self.plain.start(start, None, cx)?;
        loop {
            self.plain.advance(&mut ends, &mut Vec::new(), BatchSize::LARGEST, cx)?;
            count += ends.len() as u64;
            if ends.drain(..).count() < BatchSize::LARGEST {
                self.visits_left = self.visits_left.saturating_sub(self.plain.visits() as u64);
                return Ok(count);
            }
        }
    }

    /// The same, unless the arrays would outgrow the memory that can be spared.
    fn count_in_arrays(&mut self, start: Id, cx: &mut Context) -> Result<Option<u64>> {
        let (graph, shift) = (&mut self.graph, self.accepting.len().next_power_of_two().ilog2());
        let Some(search) = graph.searches.checked_add(1) else { return Ok(None) };
        let matches_itself =
            self.domain.as_mut().map_or(Ok(true), |all| all.contains(start, cx))?;
        let (first, mut count, mut next) = (graph.number((start, 0), shift), 0, 0);
        (graph.searches, graph.places[first as usize].search) = (search, search);
        graph.queue.clear();
        graph.queue.push(first);
        while let Some(place) = graph.queue.get(next).map(|place| *place as usize) {
            let (state, (object, counted)) =
                (place % (1 << shift), &mut graph.objects[place >> shift]);
            if self.accepting[state] && (next > 0 || matches_itself) {
                count += u64::from(std::mem::replace(counted, search) != search);
            }
            let (object, from) = (*object, graph.steps.len() as u32);
            if graph.places[place].steps.is_none() {
                let (mut fits, room) = (true, cx.budget.share(self.charge.bytes()) / 4);
                let add = |end| {
                    fits &= graph.memory() < room
                        && graph.places.len().max(graph.steps.len()) < MOST_KEPT;
                    if fits {
                        let end = graph.number(end, shift);
                        graph.steps.push(end);
                    }
                };
                self.product.ends(0, (object, state), add, cx)?;
                if !fits {
                    return Ok(None);
                }
                self.charge.set(graph.memory())?;
                graph.places[place].steps = Some(from..graph.steps.len() as u32);
            }
            let steps = graph.places[place].steps.clone().unwrap_or_default();
            for end in &graph.steps[steps.start as usize..steps.end as usize] {
                if std::mem::replace(&mut graph.places[*end as usize].search, search) != search {
                    graph.queue.push(*end);
                }
            }
            cx.deadline.tick_by(1 + steps.len() / 16)?;
            next += 1;
        }
        Ok(Some(count))
    }
}

//! The product of the graph and a path's automaton, which can be walked from either end.
//!
//! Side 0 is the search's start, where the automaton begins. Side 1 is its goal: from there a walk
//! begins in the accepting states, and takes each transition and each edge backward.

use triskel_ir::{PathView, Var};
use triskel_storage::{Id, IdRange};

use super::Heading;
use super::automaton::Symbol;
use super::neighbours::Neighbours;
use crate::error::Result;
use crate::expressions::Code;
use crate::paths::PathSearch;
use crate::runtime::{Batch, Context, IdStep};

/// An object, and a state of the automaton.
pub(super) type Place = (Id, usize);

struct Side {
    /// The states that a walk from this side begins in.
    initial: Vec<usize>,
    /// For each state, its symbols and the states that they lead to.
    transitions: Vec<Vec<(usize, usize)>>,
    /// The steps of each symbol.
    steps: Vec<Neighbours>,
}

pub(super) struct Product {
    sides: [Side; 2],
    /// What a step may end in.
    objects: IdRange,
    each_edge: Option<(Var, Code)>,
    /// The one row that the path's conditions see.
    pub row: Batch,
    edges: Vec<IdStep>,
}

impl Product {
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        let automaton = path.automaton(heading)?;
        let (symbols, states) = (&automaton.symbols, &automaton.states);
        let mut backward = vec![Vec::new(); states.len()];
        for (from, state) in states.iter().enumerate() {
            state.transitions.iter().for_each(|(symbol, to)| backward[*to].push((*symbol, from)));
        }
        let reversed =
            |symbol: &Symbol| Symbol { heading: symbol.heading.reversed(), ..symbol.clone() };
        let from_start = Side {
            initial: vec![0],
            transitions: states.iter().map(|state| state.transitions.clone()).collect(),
            steps: symbols
                .iter()
                .map(|symbol| Neighbours::new(symbol, path, cx))
                .collect::<Result<_>>()?,
        };
        let from_goal = Side {
            initial: (0..states.len()).filter(|state| states[*state].accepting).collect(),
            transitions: backward,
            steps: symbols
                .iter()
                .map(|symbol| Neighbours::new(&reversed(symbol), path, cx))
                .collect::<Result<_>>()?,
        };
        let each_edge = path
            .each_edge
            .as_ref()
            .map(|(var, expr)| Code::compile(expr, cx).map(|code| (*var, code)));
        Ok(Self {
            sides: [from_start, from_goal],
            objects: if path.view == PathView::Relationships {
                IdRange::NODES
            } else {
                IdRange::ALL
            },
            each_edge: each_edge.transpose()?,
            row: Batch::blank(1),
            edges: Vec::new(),
        })
    }

    /// How many states the automaton has.
    pub fn states(&self) -> usize {
        self.sides[0].transitions.len()
    }

    pub fn initial(&self, side: usize) -> &[usize] {
        &self.sides[side].initial
    }

    /// Visits each step from a place that meets the condition, with the state that it leads to.
    pub fn steps(
        &mut self,
        side: usize,
        (object, state): Place,
        mut visit: impl FnMut(IdStep, usize),
        cx: &mut Context,
    ) -> Result<()> {
        let Side { transitions, steps, .. } = &mut self.sides[side];
        for (symbol, next) in &transitions[state] {
            self.edges.clear();
            steps[*symbol].edges(object, self.objects, &mut self.edges)?;
            for step in &self.edges {
                cx.deadline.tick()?;
                if let Some((var, condition)) = &self.each_edge {
                    self.row.put(*var, 0, step.edge);
                    if condition.truth(&self.row, 0, cx)? != Some(true) {
                        continue;
                    }
                }
                visit(*step, *next);
            }
        }
        Ok(())
    }

    /// Visits the places that those steps lead to. Without a condition, that needs no edge's id.
    pub fn ends(
        &mut self,
        side: usize,
        place: Place,
        mut visit: impl FnMut(Place),
        cx: &mut Context,
    ) -> Result<()> {
        if self.each_edge.is_some() {
            return self.steps(side, place, |step, state| visit((step.end, state)), cx);
        }
        let Side { transitions, steps, .. } = &mut self.sides[side];
        for (symbol, next) in &transitions[place.1] {
            steps[*symbol].expect(&[place.0], cx)?;
            steps[*symbol].open(place.0)?;
            while let Some(ends) = steps[*symbol].next(1024)? {
                cx.deadline.tick()?;
                ends.iter().for_each(|end| visit((*end, *next)));
            }
        }
        Ok(())
    }
}

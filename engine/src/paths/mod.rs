//! Path search: an automaton, walked in step with the graph.
//!
//! The searches stream. They stop after any number of ends and go on from there when asked.

mod automaton;
mod closure;
mod cycles;
mod derived;
mod distances;
mod domain;
mod listing;
mod neighbours;
mod path_search;
mod product;
mod reach;
mod sweep;
mod towards;
mod trail_ends;
mod trails;
mod visit;
mod visited;

pub(crate) use automaton::Automaton;
pub(crate) use closure::Closure;
pub(crate) use cycles::Cycles;
pub(crate) use domain::Starts;
pub(crate) use listing::Listing;
pub(crate) use path_search::PathSearch;
pub(crate) use reach::Reach;
pub(crate) use towards::Towards;
pub(crate) use trail_ends::TrailEnds;
pub(crate) use trails::Trails;
use triskel_storage::{Id, inline};

use crate::error::Result;
use crate::runtime::{Batch, Context, IdPath};

/// Which way a search reads its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heading {
    /// From the source.
    Forward,
    /// From the target.
    Backward,
}

impl Heading {
    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }

    /// The id of a path that was found this way round, as it reads from its source.
    fn witness(self, mut path: IdPath, cx: &mut Context) -> Result<Id> {
        if self == Self::Backward {
            path.reverse();
        }
        cx.terms.intern_path(path)
    }
}

/// The id of a path's length.
fn length(edges: usize) -> Id {
    inline::integer(edges as i64).unwrap_or_default()
}

/// Which walks a search reports, and how long they may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Walks {
    /// One shortest walk to each end.
    Shortest { max: Option<u32> },
    /// The same over undirected steps, but the start is an end only if it lies on a cycle.
    ShortestTrail { max: Option<u32> },
    /// Every walk that repeats no edge, or those that the path has a selection of.
    Trails { min: u32, max: Option<u32> },
}

/// A search that can be run from one start after another.
pub(crate) trait Search: Send {
    /// Starts anew. With a goal, only walks that end there count.
    fn start(&mut self, start: Id, goal: Option<Id>, cx: &mut Context) -> Result<()>;

    /// Learns the row that the searches from now on are for.
    fn observe(&mut self, _input: &Batch, _row: usize) {}

    /// Keeps the searches from now on to one named graph.
    fn confine(&mut self, graph: Id);

    /// Appends up to `limit` ends, and their witnesses if the path has a variable for them. Fewer
    /// than `limit` means that the search is over.
    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        witnesses: &mut Vec<Id>,
        limit: usize,
        cx: &mut Context,
    ) -> Result<()>;
}

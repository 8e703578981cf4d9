//! Compaction: building the generation that holds all of a state.
//!
//! Its cost follows what has changed. The changes to an index become a *layer* over its tree, and the
//! tree is rewritten only once its layers are a fixed share of it. Layers, and the dictionary's parts,
//! are merged with those of about their size, so there are few and each row is rewritten a few times.

mod graphs;
mod indexes;
mod marks;
mod terms;

pub(crate) use graphs::without_graph;

use crate::error::Result;
use crate::generation::Generation;
use crate::index::Index;
use crate::search::{self, KeepGoing};
use crate::snapshot::overlay::Delta;
use crate::snapshot::{State, statistics};

/// Each layer or part is at least this many times as large as the next.
const RATIO: u64 = 4;

/// How far a compaction goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// It frees an edit's memory. Every term stays, since the edit may yet use it.
    Spill,
    /// It also drops the unused terms that are cheap to find.
    Due,
    /// No file keeps a removed row or an unused term.
    Purge,
    /// No layer stays either.
    Full,
}

/// What some changes to an index add to [`Generation::lost_rows`].
pub(crate) fn lost_rows(index: Index, changes: &Delta) -> u64 {
    match Index::PRIMARY.contains(&index) {
        true => changes.iter().filter(|(_, weight)| *weight < 0).count() as u64,
        false => 0,
    }
}

/// The generation that holds all of a state. Its new files are drafts. Sorting may take so many bytes.
pub(crate) fn compacted(state: &State, effort: Effort, memory: usize) -> Result<Generation> {
    compacted_while(state, effort, memory, &|| true)
}

/// The same, which gives up on the secondary indexes if it is told to.
pub(crate) fn compacted_while(
    state: &State,
    effort: Effort,
    memory: usize,
    keep_going: KeepGoing<'_>,
) -> Result<Generation> {
    let searches = search::updated(state, state, effort >= Effort::Purge, keep_going)?;
    Ok(Generation { searches, ..compacted_rows(state, effort, memory)? })
}

/// The same with the secondary indexes as they were, for the caller to bring up to date.
pub(crate) fn compacted_rows(state: &State, effort: Effort, memory: usize) -> Result<Generation> {
    let mut generation = Generation::clone(&state.generation);
    (generation.epoch, generation.counters) = (generation.epoch + 1, state.counters);
    let deltas = Index::ALL.into_iter().zip(&state.deltas);
    generation.lost_rows += deltas.map(|(index, changes)| lost_rows(index, changes)).sum::<u64>();
    indexes::compact(state, effort, &mut generation)?;
    terms::compact(&state.tails, effort, memory, &mut generation)?;
    generation.statistics = match effort == Effort::Spill || state.knows_ends()? {
        true => state.updated_statistics()?,
        false => statistics::build(&generation)?,
    };
    Ok(generation)
}

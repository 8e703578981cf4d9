//! Emptying a large graph by writing the indexes without it.

use super::indexes::{copy, whole};
use super::{Effort, compacted_rows};
use crate::bulk::{place_literals, write_objects};
use crate::error::Result;
use crate::generation::Generation;
use crate::ids::Id;
use crate::index::Index::{self, *};
use crate::snapshot::{State, statistics};
use crate::sort::Workspace;
use crate::tree::{Tree, TreeWriter};
use crate::{parallel, search};

const OF_EDGES: [Index; 6] = [
    TypeSourceTarget,
    TypeTargetSource,
    SourceTargetType,
    TargetTypeSource,
    EdgeTable,
    GraphTypeSource,
];
const OF_DEFAULT_GRAPH: [Index; 6] =
    [DeclaredNodes, ObjectLabel, LabelObject, KeyObjectValue, KeyValueObject, ObjectKey];

/// The generation that holds all of a state but one graph. Nothing that stays may mention an edge of that.
pub(crate) fn without_graph(start: &State, graph: Id, memory: usize) -> Result<Generation> {
    let state = State::new(compacted_rows(start, Effort::Spill, memory)?);
    let (mut generation, folder) = (Generation::clone(&state.generation), &state.generation.folder);
    let trees = parallel::map(OF_EDGES, rayon::current_num_threads(), |index| {
        let at = index.columns().iter().position(|column| *column == 3).unwrap_or_default();
        let writer = TreeWriter::new(folder, index.name(), index.arity());
        copy(whole(&state, index)?, index, writer, |columns| {
            let graphs = columns[at].clone();
            for ids in columns {
                let mut graphs = graphs.iter();
                ids.retain(|_| graphs.next() != Some(&graph));
            }
        })
    })?;
    OF_EDGES.into_iter().zip(trees).for_each(|(index, (tree, _))| generation.set_tree(index, tree));
    if graph.is_null() {
        OF_DEFAULT_GRAPH.into_iter().for_each(|index| generation.set_tree(index, Tree::default()));
    }
    if generation.rows(EdgeTable) == 0 {
        [EdgeReifier, ReifierEdge]
            .into_iter()
            .for_each(|index| generation.set_tree(index, Tree::default()));
    }
    let rest = State::new(generation.clone());
    generation.set_tree(Objects, write_objects(&rest)?);
    generation.set_tree(
        KeyPlaceValue,
        place_literals(&Workspace::new(folder, memory), &rest, &rest.clone().into())?,
    );
    generation.statistics = statistics::build(&generation)?;
    let lost = |index: &Index| state.generation.rows(*index) - generation.rows(*index);
    generation.lost_rows += Index::PRIMARY.iter().map(lost).sum::<u64>();
    generation.searches = search::updated(start, &State::new(generation.clone()), false, &|| true)?;
    Ok(generation)
}

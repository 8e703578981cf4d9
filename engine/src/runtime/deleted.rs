//! The objects that a statement has deleted, which its rows may still hold.

use triskel_ir::ErrorCode;
use triskel_storage::{Id, Snapshot};

use super::{Edge, IdSet, Map};
use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct Deleted {
    pub nodes: IdSet,
    pub edges: IdSet,
    /// The database before the statement, which has the ends and the type of a deleted edge, unless the
    /// statement has made that too.
    pub start: Snapshot,
    pub made: Map<Id, Edge>,
}

impl Deleted {
    pub fn new(start: Snapshot) -> Self {
        Self { nodes: IdSet::default(), edges: IdSet::default(), start, made: Map::default() }
    }

    /// Fails if an object is among them.
    pub fn check(&self, object: Id) -> Result<()> {
        let (all, noun) =
            if object.is_edge() { (&self.edges, "relationship") } else { (&self.nodes, "node") };
        if !all.contains(object) {
            return Ok(());
        }
        let code = ErrorCode::new("EntityNotFound", "DeletedEntityAccess");
        Err(Error::Classified(code, format!("the {noun} has been deleted by this query")))
    }

    pub fn memory(&self) -> usize {
        self.nodes.memory() + self.edges.memory() + 40 * self.made.capacity()
    }
}

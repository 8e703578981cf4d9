//! The transaction of a statement that writes, and what the statement has done to it.
//!
//! The context owns it while the statement runs. Its snapshot lags behind the transaction, because
//! each new snapshot makes the next writes copy a part of the transaction's changes.

use std::sync::Arc;

use triskel_storage::{Cursor, Edit, Id, Index, Snapshot};

use super::{Budget, Charge, Context, Deleted, Map, PagedMap, Set};
use crate::error::{Error, Result};

/// What a query has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Nodes that were created as nodes.
    pub nodes_created: u64,
    /// Nodes that were deleted as nodes.
    pub nodes_deleted: u64,
    /// Edges that were created, and triples that were inserted.
    pub edges_created: u64,
    /// Edges that were deleted.
    pub edges_deleted: u64,
    /// Properties that were set or removed.
    pub properties_set: u64,
    /// Labels that were added.
    pub labels_added: u64,
    /// Labels that were removed.
    pub labels_removed: u64,
    /// Indexes that were created.
    pub indexes_added: u64,
    /// Indexes that were dropped.
    pub indexes_removed: u64,
    /// Constraints that were created.
    pub constraints_added: u64,
    /// Constraints that were dropped.
    pub constraints_removed: u64,
    /// Changes to a server's databases, users, roles and privileges.
    pub system_updates: u64,
}

/// What has been looked up about the labels, types and keys of a statement, whose rows mostly share them.
#[derive(Default)]
pub(crate) struct KnownNames {
    pub by_iri: Map<String, Id>,
    /// The keys by the text that a map has for them.
    pub by_text: Map<String, Id>,
    /// Whether each may be the type of an edge.
    pub types: Map<Id, bool>,
    pub rdf_type: Option<Option<Id>>,
}

/// Makes one statement's writes. Its methods for that are in `write`.
pub(crate) struct Editor {
    pub transaction: Edit,
    pub changes: Changes,
    /// The database before the statement.
    pub start: Snapshot,
    /// Cursors on its objects and on its edges, once something is deleted.
    former: [Option<Box<Cursor>>; 2],
    /// A node among these must have no relationship when the statement ends.
    pub deleted: Arc<Deleted>,
    pub deleted_charge: Charge,
    /// How many writes have been made, and how many of them the context's snapshot has.
    pub writes: u64,
    seen: u64,
    /// The objects whose properties may be other than in that snapshot, if that is known.
    pub touched: Option<Set<Id>>,
    /// Whether a row holds a name that the snapshot lacks.
    pub has_unseen_names: bool,
    /// The labels and keys that have changed on some object since a MERGE last cleared this.
    pub altered: Set<Id>,
    /// The stored node for each transient one, and for each edge whose annotations have moved, by
    /// the number of that.
    pub heirs: PagedMap,
    pub names: KnownNames,
}

impl Editor {
    pub fn new(transaction: Edit, start: Snapshot, budget: &Budget) -> Self {
        Self {
            transaction,
            deleted: Arc::new(Deleted::new(start.clone())),
            deleted_charge: budget.charge(),
            start,
            former: Default::default(),
            changes: Changes::default(),
            writes: 0,
            seen: 0,
            touched: Some(Set::default()),
            has_unseen_names: false,
            altered: Set::default(),
            heirs: PagedMap::new(budget),
            names: KnownNames::default(),
        }
    }

    /// The row that an object had before the statement: in the edge table, or else among the objects.
    pub fn former_row(&mut self, object: Id) -> Result<Option<[Id; 5]>> {
        let at = usize::from(object.is_edge());
        let cursor = || Box::new(self.start.cursor([Index::Objects, Index::EdgeTable][at]));
        Ok(self.former[at].get_or_insert_with(cursor).first(&[object])?)
    }

    /// Lets a context see every write so far.
    pub fn show(&mut self, cx: &mut Context) -> Result<()> {
        if self.seen != self.writes {
            self.transaction.settle()?;
            self.seen = self.writes;
            cx.refresh(self.transaction.snapshot());
            (self.touched, self.has_unseen_names) = (Some(Set::default()), false);
        }
        cx.graph.remember((self.writes > 0).then(|| self.deleted.clone()));
        Ok(())
    }
}

impl Context {
    /// Does something with the statement's editor. That fails in a query that only reads, and on any
    /// thread but the query's own.
    pub(crate) fn edit<T>(
        &mut self,
        act: impl FnOnce(&mut Editor, &mut Self) -> Result<T>,
    ) -> Result<T> {
        let refusal = || Error::Unsupported("a write outside a transaction".to_owned());
        let mut editor = self.editor.take().ok_or_else(refusal)?;
        let result = act(&mut editor, self);
        self.editor = Some(editor);
        result
    }

    /// Moves on to the latest state of the statement's transaction, and tells how many writes that has.
    pub fn catch_up(&mut self) -> Result<u64> {
        if self.editor.is_none() {
            return Ok(0);
        }
        self.edit(|editor, cx| editor.show(cx).map(|()| editor.writes))
    }
}

//! The indexes: each is one relation, sorted in one order of its columns.

use crate::ids::Id;

/// The most columns that an index has.
pub const MAX_ARITY: usize = 5;

/// A row of an index. Columns past its arity are null.
pub type Row = [Id; MAX_ARITY];

/// Pads a row's columns with nulls.
pub(crate) fn padded(columns: &[Id]) -> Row {
    std::array::from_fn(|at| columns.get(at).copied().unwrap_or_default())
}

/// An index. Each holds a set of rows.
///
/// Only [`Index::TypeSourceTarget`] and [`Index::EdgeTable`] have a row for each edge. The other
/// three orders leave out the id, so parallel edges share a row. The graph column is null in the
/// default graph, and takes no space where it is constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Index {
    /// (object): every node, every edge, and every value that is an end of an edge.
    Objects,
    /// (node): the nodes that exist even when nothing mentions them.
    DeclaredNodes,
    /// (type, source, target, graph, id)
    TypeSourceTarget,
    /// (type, target, source, graph)
    TypeTargetSource,
    /// (source, target, type, graph)
    SourceTargetType,
    /// (target, type, source, graph)
    TargetTypeSource,
    /// (id, type, source, target, graph)
    EdgeTable,
    /// (object, label)
    ObjectLabel,
    /// (label, object)
    LabelObject,
    /// (key, object, value): a column for each key. An object has at most one row in it.
    KeyObjectValue,
    /// (key, value, object)
    KeyValueObject,
    /// (graph, type, source, target), for the edges of named graphs alone.
    GraphTypeSource,
    /// (graph): the named graphs, empty ones included.
    Graphs,
    /// (edge, node): the edges that stand for an RDF reifier. The node occurs in no other index.
    EdgeReifier,
    /// (node, edge)
    ReifierEdge,
    /// (name, entry): what is kept beside the graph.
    Catalogue,
    /// (object, key): the columns in which an object has a value.
    ObjectKey,
    /// (key or type, scale, place, value): each typed literal of the dictionary that a key or a type
    /// has, in the order of their values. See [`Scale`](crate::Scale).
    KeyPlaceValue,
}

impl Index {
    /// Every index, in the order of the variants.
    pub const ALL: [Self; 18] = [
        Self::Objects,
        Self::DeclaredNodes,
        Self::TypeSourceTarget,
        Self::TypeTargetSource,
        Self::SourceTargetType,
        Self::TargetTypeSource,
        Self::EdgeTable,
        Self::ObjectLabel,
        Self::LabelObject,
        Self::KeyObjectValue,
        Self::KeyValueObject,
        Self::GraphTypeSource,
        Self::Graphs,
        Self::EdgeReifier,
        Self::ReifierEdge,
        Self::Catalogue,
        Self::ObjectKey,
        Self::KeyPlaceValue,
    ];

    /// The indexes whose rows start with a key or a type, a value, and an object that has it.
    pub const BY_VALUE: [Self; 2] = [Self::KeyValueObject, Self::TypeTargetSource];

    /// The indexes from which all others follow, but for the edges in [`Index::Objects`].
    pub(crate) const PRIMARY: [Self; 7] = [
        Self::DeclaredNodes,
        Self::TypeSourceTarget,
        Self::ObjectLabel,
        Self::KeyObjectValue,
        Self::Graphs,
        Self::EdgeReifier,
        Self::Catalogue,
    ];

    /// Its name in files, manifests and plans.
    pub fn name(self) -> &'static str {
        match self {
            Self::Objects => "objects",
            Self::DeclaredNodes => "declared-nodes",
            Self::TypeSourceTarget => "type-source-target",
            Self::TypeTargetSource => "type-target-source",
            Self::SourceTargetType => "source-target-type",
            Self::TargetTypeSource => "target-type-source",
            Self::EdgeTable => "edge-table",
            Self::ObjectLabel => "object-label",
            Self::LabelObject => "label-object",
            Self::KeyObjectValue => "key-object-value",
            Self::KeyValueObject => "key-value-object",
            Self::GraphTypeSource => "graph-type-source",
            Self::Graphs => "graphs",
            Self::EdgeReifier => "edge-reifier",
            Self::ReifierEdge => "reifier-edge",
            Self::Catalogue => "catalogue",
            Self::ObjectKey => "object-key",
            Self::KeyPlaceValue => "key-place-value",
        }
    }

    /// For each of its columns, the position in a row of its relation: (type, source, target, graph,
    /// id), (object, label), (object, key, value) or (edge, node).
    pub fn columns(self) -> &'static [usize] {
        match self {
            Self::Objects | Self::DeclaredNodes | Self::Graphs => &[0],
            Self::TypeSourceTarget => &[0, 1, 2, 3, 4],
            Self::TypeTargetSource => &[0, 2, 1, 3],
            Self::SourceTargetType => &[1, 2, 0, 3],
            Self::TargetTypeSource => &[2, 0, 1, 3],
            Self::EdgeTable => &[4, 0, 1, 2, 3],
            Self::GraphTypeSource => &[3, 0, 1, 2],
            Self::ObjectLabel | Self::ObjectKey | Self::EdgeReifier | Self::Catalogue => &[0, 1],
            Self::LabelObject | Self::ReifierEdge => &[1, 0],
            Self::KeyPlaceValue => &[0, 1, 2, 3],
            Self::KeyObjectValue => &[1, 0, 2],
            Self::KeyValueObject => &[1, 2, 0],
        }
    }

    /// How many columns it has.
    pub fn arity(self) -> usize {
        self.columns().len()
    }

    /// Its row for a row of its relation.
    #[inline]
    pub(crate) fn arrange(self, row: &Row) -> Row {
        let mut arranged = Row::default();
        for (slot, column) in arranged.iter_mut().zip(self.columns()) {
            *slot = row[*column];
        }
        arranged
    }

    /// The reverse of `arrange`. What the index lacks is null.
    #[inline]
    pub fn restore(self, row: &Row) -> Row {
        let mut restored = Row::default();
        self.columns().iter().zip(row).for_each(|(column, id)| restored[*column] = *id);
        restored
    }
}

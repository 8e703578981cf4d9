//! What a search is asked for: a path atom that has been bound to a snapshot.

use triskel_ir::{Expr, PathExpr, PathView, Restrictor, Selector, Var};

use super::Walks;
use crate::runtime::{Ranges, Slot};

/// A path atom.
#[derive(Clone)]
pub(crate) struct PathSearch {
    pub source: Slot,
    pub target: Slot,
    pub expr: PathExpr,
    pub view: PathView,
    /// The graphs whose edges it may take, unless that is all of them. Null is the default graph.
    pub graphs: Option<Ranges>,
    /// A variable, to be bound before, for the one graph that it runs in.
    pub graph: Option<Var>,
    pub walks: Walks,
    /// Whether any start matches itself at length zero, in the graph or not.
    pub anchored: bool,
    pub witness: Option<Var>,
    /// Whether that variable gets just the path's length.
    pub is_measured: bool,
    pub each_edge: Option<(Var, Expr)>,
    /// Which paths count, unless that is all trails over a repeated step. Then `walks` has just the
    /// bounds on their length.
    pub selection: Option<(Selector, Restrictor)>,
    pub condition: Option<Expr>,
    /// The ends that one start is likely to reach, going forward and going backward.
    pub fan_out: [f64; 2],
}

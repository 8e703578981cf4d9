//! Changes to the graph.
//!
//! A write changes whatever its view shows, so the other views see it at once. The expressions of
//! a write see every write before it.

use crate::expr::{Expr, PropertyView};
use crate::variables::Var;

/// One change, made for one row of a [`Pattern::Write`](crate::Pattern::Write).
///
/// Labels, types and keys are IRIs. A write whose object is null does nothing.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Write {
    /// A change to the RDF view.
    Rdf(crate::RdfWrite),

    /// Binds a variable to a node that exists until it is deleted. Without a name, it is a new
    /// anonymous node. A name is an IRI or a string in any form of name, and may be in use already.
    CreateNode { var: Var, name: Option<Expr> },
    /// Binds a variable to a new edge of the default graph. With [`PropertyView::Merged`] both ends
    /// must be nodes. Otherwise they are any objects, and a null end leaves the variable unbound.
    CreateEdge { var: Var, source: Expr, edge_type: Expr, target: Expr, view: PropertyView },
    /// Gives an object a label or takes it away. With [`PropertyView::Merged`] the object must be a
    /// node, and an `rdf:type` edge counts as the label.
    SetLabel { object: Expr, label: String, present: bool, view: PropertyView },
    /// Replaces all that the view shows as an object's values for a key. Null removes them.
    SetProperty { object: Expr, key: String, value: Expr, view: PropertyView },
    /// Sets each [`PropertyView::Merged`] property of a map, a node or a relationship on an object.
    /// With `replace`, removes the object's other properties.
    SetProperties { object: Expr, properties: Expr, replace: bool },
    /// Deletes an edge, a node, or all of a path. An edge takes along the edges on it. A node takes
    /// along its labels, its properties and every edge that is not a relationship, and with `detach`
    /// its relationships too. Without it, the statement fails if any is left at its end.
    Delete { object: Expr, detach: bool },
}

impl Write {
    /// The expressions that it evaluates.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Rdf(write) => write.expressions(),
            Self::CreateNode { name, .. } => name.iter().collect(),
            Self::CreateEdge { source, edge_type, target, .. } => vec![source, edge_type, target],
            Self::SetLabel { object, .. } | Self::Delete { object, .. } => vec![object],
            Self::SetProperty { object, value: other, .. }
            | Self::SetProperties { object, properties: other, .. } => vec![object, other],
        }
    }

    /// The variable that it binds.
    pub fn var(&self) -> Option<Var> {
        match self {
            Self::CreateNode { var, .. } | Self::CreateEdge { var, .. } => Some(*var),
            _ => None,
        }
    }
}

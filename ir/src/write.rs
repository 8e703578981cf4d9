//! Changes to the graph.
//!
//! A write changes whatever its view shows, so the other views see it at once. The expressions of
//! a write see every write before it.
//!
//! A pattern that a write holds cannot read the RDF view. It must test a variable of its outer row
//! for null before it matches on that.

use crate::algebra::Pattern;
use crate::expr::{Expr, PropertyView};
use crate::schema::SchemaChange;
use crate::variables::{Var, VarSet};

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
    /// Binds a variable to a value.
    Let { var: Var, value: Expr },
    /// Changes the indexes and constraints.
    Schema(SchemaChange),

    /// Finds a pattern, or else makes it. It is alone in its clause.
    Merge(Box<Merge>),
    /// Runs a pattern, which may write, with the row as its outer row. It is alone in its clause.
    /// If there are `results`, the row is replaced as by a [`Pattern::Apply`], and gains only those.
    Run { pattern: Box<Pattern>, results: Vec<Var>, optional: bool },
}

/// A [`Write::Merge`]. Each row sees what was written for the rows before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    /// What is looked for, with the row as its outer row. The row is replaced by its matches.
    pub pattern: Pattern,
    /// The variables that the row gains, from a match or else from `absent`.
    pub results: Vec<Var>,
    /// The writes for a row that has no match.
    pub absent: Vec<Write>,
    /// How many of those make the pattern. They come first, and the others set labels and properties.
    pub making: usize,
    /// The writes for each match.
    pub present: Vec<Write>,
}

impl Write {
    /// The expressions that it evaluates.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Rdf(write) => write.expressions(),
            Self::Let { value, .. } => vec![value],
            Self::Schema(SchemaChange::Add { options, .. }) => options.iter().collect(),
            Self::Schema(_) | Self::Run { .. } => Vec::new(),
            Self::Merge(merge) => {
                merge.absent.iter().chain(&merge.present).flat_map(Self::expressions).collect()
            }
            Self::CreateNode { name, .. } => name.iter().collect(),
            Self::CreateEdge { source, edge_type, target, .. } => vec![source, edge_type, target],
            Self::SetLabel { object, .. } | Self::Delete { object, .. } => vec![object],
            Self::SetProperty { object, value: other, .. }
            | Self::SetProperties { object, properties: other, .. } => vec![object, other],
        }
    }

    /// The variables that it binds.
    pub fn vars(&self) -> &[Var] {
        match self {
            Self::CreateNode { var, .. } | Self::CreateEdge { var, .. } | Self::Let { var, .. } => {
                std::slice::from_ref(var)
            }
            Self::Merge(merge) => &merge.results,
            Self::Run { results, .. } => results,
            _ => &[],
        }
    }

    /// The pattern that it runs for each row.
    pub fn pattern(&self) -> Option<&Pattern> {
        match self {
            Self::Merge(merge) => Some(&merge.pattern),
            Self::Run { pattern, .. } => Some(pattern),
            _ => None,
        }
    }

    /// The variables that it may read from a row, and perhaps others.
    pub fn mentioned(&self) -> VarSet {
        let sets = self
            .expressions()
            .into_iter()
            .map(Expr::vars)
            .chain(self.pattern().map(Pattern::mentioned));
        sets.collect::<Vec<_>>().iter().flat_map(VarSet::iter).collect()
    }
}

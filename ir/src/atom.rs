//! Atoms: the leaves of a pattern, each a relation over the store or over one of its views.
//!
//! Every atom but a trail path is a set: it gives each assignment of its variables once. Arguments
//! match by identity of terms, so a match by value is a variable and a filter.

use crate::path::PathAtom;
use crate::value::Value;
use crate::variables::Var;

/// A position in an atom.
#[derive(Clone, Debug, PartialEq)]
pub enum Arg {
    /// A variable.
    Var(Var),
    /// A constant.
    Const(Value),
}

impl Arg {
    /// The variable, if this is one.
    pub fn var(&self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(*var),
            Self::Const(_) => None,
        }
    }

    /// The value, if this is a constant.
    pub fn constant(&self) -> Option<&Value> {
        if let Self::Const(value) = self { Some(value) } else { None }
    }

    /// The constant that is this IRI.
    pub fn iri(iri: impl Into<String>) -> Self {
        Self::Const(Value::Iri(iri.into()))
    }
}

impl From<Var> for Arg {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

/// Which way round a relationship may match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From source to target.
    Forward,
    /// Both ways, but a loop only once.
    Either,
}

/// A relation and its arguments.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "the fields are the columns that each variant's text names")]
pub enum Atom {
    /// Store: a node, an edge, or a value that is an end of an edge.
    Object(Arg),
    /// Store: the edge `id`, in any graph.
    Edge { source: Arg, edge_type: Arg, target: Arg, id: Arg },
    /// Store: an object's label.
    Label { object: Arg, label: Arg },
    /// Store: an object's property. An object has at most one value for a key.
    Property { object: Arg, key: Arg, value: Arg },

    /// RDF view: a triple of the active graph. In the default graph, it stands for one or more edges, a label (with
    /// `rdf:type`), a property or an element of a list property, or `e rdf:reifies <<( s t o )>>`
    /// for an edge that has a label or a property or is an end of another edge, or that has absorbed
    /// an imported reifier and so has that reifier's term.
    Triple { subject: Arg, predicate: Arg, object: Arg },
    /// RDF view: `term` is the triple term of the three parts. Other atoms of the same
    /// [`Pattern::Atoms`](crate::Pattern::Atoms) must bind `term`.
    TripleTerm { term: Arg, subject: Arg, predicate: Arg, object: Arg },

    /// Property graph view: an object that is a named or an anonymous node.
    Node(Arg),
    /// Property graph view: an edge between two nodes.
    Relationship { source: Arg, edge_type: Arg, target: Arg, id: Arg, direction: Direction },
    /// Property graph view: a node's label, or the named target of its `rdf:type` edge.
    NodeLabel { node: Arg, label: Arg },

    /// A regular path.
    Path(Box<PathAtom>),
}

impl Atom {
    /// The atom's arguments, in the order of its fields.
    pub fn args(&self) -> Vec<&Arg> {
        match self {
            Self::Object(a) | Self::Node(a) => vec![a],
            Self::Label { object: a, label: b } | Self::NodeLabel { node: a, label: b } => {
                vec![a, b]
            }
            Self::Property { object: a, key: b, value: c }
            | Self::Triple { subject: a, predicate: b, object: c } => vec![a, b, c],
            Self::Edge { source: a, edge_type: b, target: c, id: d }
            | Self::Relationship { source: a, edge_type: b, target: c, id: d, .. }
            | Self::TripleTerm { term: a, subject: b, predicate: c, object: d } => vec![a, b, c, d],
            Self::Path(path) => vec![&path.source, &path.target],
        }
    }

    /// The variables that the atom binds, with repeats.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        let witness = if let Self::Path(path) = self { path.witness } else { None };
        self.args().into_iter().filter_map(Arg::var).chain(witness)
    }
}

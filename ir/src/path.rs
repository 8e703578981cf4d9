//! Two-way regular path queries.

use crate::atom::Arg;
use crate::expr::Expr;
use crate::variables::Var;

/// The paths from `source` to `target` whose edge types spell a word of `expr`.
#[derive(Clone, Debug, PartialEq)]
pub struct PathAtom {
    /// Where the path starts.
    pub source: Arg,
    /// Where it ends.
    pub target: Arg,
    /// What it spells.
    pub expr: PathExpr,
    /// What it may step over.
    pub view: PathView,
    /// How many rows a pair of ends gives.
    pub mode: PathMode,
    /// A variable, bound nowhere else, for the path itself as a [`Value::Path`](crate::Value::Path).
    /// Paths over [`PathView::Triples`] have none.
    pub witness: Option<Var>,
    /// Whether that variable gets just the path's length. The optimiser sets it.
    pub is_measured: bool,
    /// A condition that each edge must meet, and the variable that stands for the edge. `Reachable`
    /// has none. That of [`PathMode::Listed`] may also mention the outer row.
    pub each_edge: Option<(Var, Expr)>,
    /// For [`PathMode::Listed`]: a condition on the witness and the outer row, which a
    /// path must meet to count at all.
    pub condition: Option<Expr>,
}

/// A regular expression over edge types, which are IRIs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PathExpr {
    /// One forward step of this type.
    Type(String),
    /// One forward step of any type but these.
    AnyExcept(Vec<String>),
    /// One forward step of any type to an anonymous node or an edge. Only for [`PathView::Triples`].
    ToBlank,
    /// The expression read backwards.
    Inverse(Box<PathExpr>),
    /// Each in turn.
    Sequence(Vec<PathExpr>),
    /// Any one of them.
    Alternative(Vec<PathExpr>),
    /// From `min` to `max` repetitions, or any number from `min` on. Nothing if `max < min`.
    Repeat {
        /// What is repeated.
        inner: Box<PathExpr>,
        /// The fewest repetitions.
        min: u32,
        /// The most, if there is a limit.
        max: Option<u32>,
    },
}

/// The graph that a path runs in, and so what matches itself at length zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathView {
    /// All edges. Every [`Atom::Object`](crate::Atom::Object) matches at length zero.
    Edges,
    /// All edges. Every object and every type of an edge matches at length zero. This is for a
    /// path with an end that is a constant, or that the query may bind to a type.
    EdgesAndTypes,
    /// Every [`Atom::Triple`](crate::Atom::Triple). Their subjects and objects match at length
    /// zero, and so does an end that is a constant.
    Triples,
    /// Every [`Atom::Relationship`](crate::Atom::Relationship). Every node matches at length zero.
    Relationships,
}

/// Which paths count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathMode {
    /// Each pair of ends once. The witness is one of the shortest walks between them.
    Reachable,
    /// One row for each path that repeats no edge. A loop is one path, whichever way it is read.
    /// The expression is a [`PathExpr::Repeat`] of a choice between single steps.
    Trails,
    /// One row for each path that the restrictor allows and the selector keeps, however many ways it
    /// spells the expression. A loop is as for `Trails`. Not for [`PathView::Triples`]. There must
    /// be a limit to all walks.
    Listed(Selector, Restrictor),
}

/// Which of the paths between a pair of ends are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    /// Every one.
    All,
    /// The shortest so many. Ties are broken in any way.
    Shortest(u32),
    /// All those of the shortest so many lengths.
    ShortestGroups(u32),
}

/// What a path may repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restrictor {
    /// Anything.
    Walk,
    /// No edge.
    Trail,
    /// No object, except that it may end where it starts.
    Simple,
    /// No object.
    Acyclic,
}

impl PathAtom {
    /// The pairs of ends that some path connects, with no witness and no condition.
    pub fn new(source: Arg, expr: PathExpr, target: Arg, view: PathView) -> Self {
        let (mode, witness, each_edge, condition) = (PathMode::Reachable, None, None, None);
        Self { source, target, expr, view, mode, witness, is_measured: false, each_edge, condition }
    }

    /// Its conditions.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.each_edge.iter().map(|each| &each.1).chain(&self.condition)
    }
}

impl PathExpr {
    /// From `min` to `max` repetitions of this expression.
    pub fn repeat(self, min: u32, max: Option<u32>) -> Self {
        Self::Repeat { inner: Box::new(self), min, max }
    }

    /// This expression read backwards.
    pub fn inverse(self) -> Self {
        match self {
            Self::Inverse(inner) => *inner,
            other => Self::Inverse(Box::new(other)),
        }
    }

    /// Calls `visit` with each type that the expression steps over by name.
    pub fn each_type<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match self {
            Self::Type(name) => visit(name),
            Self::AnyExcept(_) | Self::ToBlank => {}
            Self::Inverse(inner) | Self::Repeat { inner, .. } => inner.each_type(visit),
            Self::Sequence(parts) | Self::Alternative(parts) => {
                parts.iter().for_each(|part| part.each_type(visit));
            }
        }
    }
}

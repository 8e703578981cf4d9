//! The nodes of a bound query.

use triskel_ir::{Aggregate, Expr, Rules, TableCall, Var, VarSet};
use triskel_storage::Id;

use super::{Estimate, Scan, Seek};
use crate::paths::PathSearch;
use crate::runtime::{Ranges, Slot};

/// A pattern in an expression, and the variable that has taken its place.
#[derive(Clone)]
pub(crate) struct Subquery {
    pub var: Var,
    pub node: Node,
    /// Whether its one row binds the variable. Otherwise that tells whether it has a row.
    pub is_scalar: bool,
    /// The variable that is true in the rows whose evaluation gets as far as it, unless all do.
    pub guard: Option<Var>,
    /// The variables to compute first, for guards and for the operands that those depend on.
    pub before: Vec<(Var, Expr)>,
}

/// An expression whose patterns have been replaced by variables.
#[derive(Clone)]
pub(crate) struct Formula {
    pub expr: Expr,
    pub subqueries: Vec<Subquery>,
    pub is_volatile: bool,
    /// Every variable that the original mentions.
    pub vars: VarSet,
    pub may_fail: bool,
}

/// Something that a row must meet.
#[derive(Clone)]
pub(crate) enum Condition {
    Holds(Formula),
    /// Whether the pattern has a match is `expected`.
    Exists {
        pattern: Box<Node>,
        expected: bool,
        may_fail: bool,
    },
    /// The variable's id is in one of the ranges.
    Within(Var, Ranges),
    /// The edge has a label or a property, or is an end of another edge.
    Annotated(Var),
}

impl Condition {
    pub fn is_volatile(&self) -> bool {
        matches!(self, Self::Holds(formula) if formula.is_volatile)
    }

    /// Whether it has a pattern in which something may fail the query.
    pub fn has_fallible_pattern(&self) -> bool {
        match self {
            Self::Holds(formula) => formula.may_fail && !formula.subqueries.is_empty(),
            Self::Exists { may_fail, .. } => *may_fail,
            Self::Within(..) | Self::Annotated(_) => false,
        }
    }

    pub fn vars_of(conditions: &[Self]) -> VarSet {
        VarSet::union_of(conditions.iter().map(Self::vars))
    }

    pub fn vars(&self) -> VarSet {
        match self {
            Self::Holds(formula) => formula.vars.clone(),
            Self::Exists { pattern, .. } => pattern.mentioned.clone(),
            Self::Within(var, _) | Self::Annotated(var) => VarSet::from_iter([*var]),
        }
    }
}

/// One input of a join.
#[derive(Clone)]
pub(crate) struct Member {
    pub kind: MemberKind,
    /// The variables that it may bind.
    pub vars: VarSet,
    /// Those of a scan that nothing else reads, but for their ranges.
    pub unread: VarSet,
    pub estimate: Estimate,
    /// The share of those rows that the conditions on its variables alone keep.
    pub kept: f64,
}

impl Member {
    pub fn new(kind: MemberKind, vars: VarSet, estimate: Estimate) -> Self {
        Self { kind, vars, unread: VarSet::new(), estimate, kept: 1.0 }
    }

    /// Whether it is a part of the join that has been cut down to weights for one variable.
    pub fn is_pushed_down(&self) -> bool {
        matches!(&self.kind, MemberKind::Nested(node) if matches!(node.kind, Kind::Merge(_)))
    }

    pub fn has_given_rows(&self) -> bool {
        matches!(&self.kind, MemberKind::Nested(node) if node.has_given_rows())
    }

    /// Every variable that it binds or reads.
    pub fn mentioned(&self) -> VarSet {
        match &self.kind {
            MemberKind::Nested(node) => node.mentioned.union(&self.vars),
            MemberKind::Path(path) => path.reads().union(&self.vars),
            _ => self.vars.clone(),
        }
    }
}

/// The number of ids that a variable can have, given the ids of all the others here.
#[derive(Clone)]
pub(crate) struct Tally {
    pub var: Var,
    /// What must match, and what must not.
    pub scans: Vec<Scan>,
    pub excluded: Vec<Scan>,
    /// The variables from whose ids it must differ.
    pub unequal: Vec<Var>,
    pub ranges: Option<Ranges>,
}

#[derive(Clone)]
pub(crate) enum MemberKind {
    Scan(Scan),
    Path(Box<PathSearch>),
    /// A triple term, which must be bound first, and its three parts.
    Unpack([Slot; 4]),
    Nested(Box<Node>),
    /// No relation, but a way to bind a variable of the others.
    Seek(Box<Seek>),
    /// It binds nothing, and comes after all of its variables.
    Tally(Box<Tally>),
}

impl From<Node> for Member {
    fn from(node: Node) -> Self {
        let (vars, estimate) = (node.scope.clone(), node.estimate.clone());
        Self::new(MemberKind::Nested(Box::new(node)), vars, estimate)
    }
}

/// A join whose order is left to the planner, and the conditions on its rows.
#[derive(Clone, Default)]
pub(crate) struct Group {
    pub members: Vec<Member>,
    pub conditions: Vec<Condition>,
    /// The variables that are read outside it, if that is known.
    pub needed: Option<VarSet>,
}

impl Group {
    /// The members that say what its rows are.
    pub fn relations(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(|member| !matches!(member.kind, MemberKind::Seek(_)))
    }

    /// The ranges that a variable is held to.
    pub fn ranges(&self, var: Var) -> Option<&Ranges> {
        self.conditions.iter().find_map(|condition| match condition {
            Condition::Within(other, ranges) if *other == var => Some(ranges),
            _ => None,
        })
    }
}

/// An operator. Each means what its namesake in [`triskel_ir::Pattern`] does.
#[derive(Clone)]
pub(crate) enum Kind {
    Join(Group),
    Values {
        vars: Vec<Var>,
        rows: Vec<Vec<Id>>,
    },
    /// The rows that a write has left. The plan starts from them.
    Given {
        vars: VarSet,
        certain: VarSet,
        rows: f64,
    },
    LeftJoin {
        left: Box<Node>,
        right: Box<Node>,
        conditions: Vec<Condition>,
    },
    Union(Vec<Node>),
    Minus {
        left: Box<Node>,
        right: Box<Node>,
    },
    Apply {
        left: Box<Node>,
        right: Box<Node>,
        optional: bool,
        /// Whether `right` is to run anew for each row.
        is_volatile: bool,
    },
    Extend {
        input: Box<Node>,
        var: Var,
        value: Formula,
    },
    Unwind {
        input: Box<Node>,
        var: Var,
        list: Formula,
    },
    /// The arguments hold no pattern.
    Call {
        input: Box<Node>,
        call: TableCall,
    },
    Number {
        input: Box<Node>,
        var: Var,
    },
    /// The aggregates' arguments are variables.
    Aggregate {
        input: Box<Node>,
        keys: Vec<Var>,
        aggregates: Vec<Aggregate>,
        by_value: bool,
    },
    /// Each key is a variable, whether it descends, and its rules.
    Sort {
        input: Box<Node>,
        keys: Vec<(Var, bool, Rules)>,
    },
    Project {
        input: Box<Node>,
        vars: VarSet,
    },
    Distinct {
        input: Box<Node>,
        by_value: bool,
    },
    Slice {
        input: Box<Node>,
        offset: u64,
        limit: Option<u64>,
    },
    /// A slice whose bounds are volatile or read the outer row, and so are computed for each run.
    SliceBy {
        input: Box<Node>,
        offset: Expr,
        limit: Option<Expr>,
    },
    /// The rows of its input, with those that are equal made one, of their total weight.
    Merge(Box<Node>),
}

/// An operator with its properties.
#[derive(Clone)]
pub(crate) struct Node {
    pub kind: Kind,
    /// The variables that its rows may bind.
    pub scope: VarSet,
    /// Those that every row binds.
    pub certain: VarSet,
    /// Every variable that occurs in it.
    pub mentioned: VarSet,
    /// Variables whose ids tell its rows apart, if it is known to have no repeats.
    pub key: Option<VarSet>,
    /// Feeding rows in at the bottom of the operator is the same as joining them with its result,
    /// as long as they bind none of these. `None` for an operator that needs all of its own rows.
    pub barrier: Option<VarSet>,
    pub estimate: Estimate,
}

impl Node {
    /// The rows that give some variables these ids.
    pub fn values(vars: Vec<Var>, rows: Vec<Vec<Id>>) -> Self {
        Kind::Values { vars, rows }.into()
    }

    pub fn project(self, vars: VarSet) -> Self {
        Kind::Project { input: Box::new(self), vars }.into()
    }

    /// The node without repeats. That costs nothing if it is known to have none.
    pub fn distinct(self) -> Self {
        if self.key.is_some() {
            self
        } else {
            Kind::Distinct { input: Box::new(self), by_value: false }.into()
        }
    }

    /// Whether it has at most one row, as far as that is plain to see.
    fn is_one_row(&self) -> bool {
        match &self.kind {
            Kind::Join(group) => group.members.is_empty(),
            Kind::Aggregate { keys, .. } => keys.is_empty(),
            Kind::Extend { input, .. } | Kind::Project { input, .. } => input.is_one_row(),
            _ => false,
        }
    }

    /// Whether its rows are in the order of a sort or of one list, which a join with anything would lose.
    pub fn is_sorted(&self) -> bool {
        match &self.kind {
            Kind::Sort { .. } => true,
            Kind::Unwind { input, .. } | Kind::Call { input, .. } if input.is_one_row() => true,
            Kind::Join(group) => matches!(&group.members[..],
                [Member { kind: MemberKind::Nested(only), .. }] if only.is_sorted()),
            Kind::Extend { input, .. }
            | Kind::Number { input, .. }
            | Kind::Project { input, .. }
            | Kind::Distinct { input, .. }
            | Kind::Unwind { input, .. }
            | Kind::Call { input, .. }
            | Kind::Apply { left: input, .. }
            | Kind::SliceBy { input, .. }
            | Kind::Slice { input, .. } => input.is_sorted(),
            _ => false,
        }
    }

    /// Whether it starts from the rows that a write has left.
    pub fn has_given_rows(&self) -> bool {
        match &self.kind {
            Kind::Given { .. } => true,
            Kind::Join(group) => group.members.iter().any(Member::has_given_rows),
            kind => kind.first_input().is_some_and(Self::has_given_rows),
        }
    }

    /// Whether rows that are fed in reach indexes, so that a few of them make for little work.
    pub fn follows_bindings(&self) -> bool {
        match &self.kind {
            _ if self.barrier.is_none() => false,
            Kind::Join(group) => group.members.iter().all(|member| match &member.kind {
                MemberKind::Nested(node) => node.follows_bindings(),
                _ => true,
            }),
            Kind::Union(parts) => parts.iter().all(Self::follows_bindings),
            kind => kind.first_input().is_none_or(Self::follows_bindings),
        }
    }
}

impl Kind {
    /// The only or the left input.
    pub fn first_input(&self) -> Option<&Node> {
        match self {
            Self::Join(_) | Self::Values { .. } | Self::Given { .. } | Self::Union(_) => None,
            Self::LeftJoin { left: input, .. }
            | Self::Minus { left: input, .. }
            | Self::Apply { left: input, .. }
            | Self::Extend { input, .. }
            | Self::Unwind { input, .. }
            | Self::Call { input, .. }
            | Self::Number { input, .. }
            | Self::Aggregate { input, .. }
            | Self::Sort { input, .. }
            | Self::Project { input, .. }
            | Self::Distinct { input, .. }
            | Self::Merge(input)
            | Self::SliceBy { input, .. }
            | Self::Slice { input, .. } => Some(input),
        }
    }
}

//! The nodes of a bound query, and what is known of each.

use triskel_ir::{Aggregate, Expr, Rules, Var, VarSet};
use triskel_storage::Id;

use super::{Estimate, PathSearch, Ranges, Scan, Seek, Slot};

/// A pattern in an expression, and the variable that has taken its place.
#[derive(Clone)]
pub(crate) struct Subquery {
    pub var: Var,
    pub node: Node,
    /// Whether its one row binds the variable. Otherwise that tells whether it has a row.
    pub is_scalar: bool,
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
    pub estimate: Estimate,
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
}

impl From<Node> for Member {
    fn from(node: Node) -> Self {
        Self {
            vars: node.scope.clone(),
            estimate: node.estimate.clone(),
            kind: MemberKind::Nested(Box::new(node)),
        }
    }
}

/// A join whose order is left to the planner, and the conditions on its rows.
#[derive(Clone, Default)]
pub(crate) struct Group {
    pub members: Vec<Member>,
    pub conditions: Vec<Condition>,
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

/// More rows of constants than this are hashed and not looped over.
const MOST_LOOPED_VALUES: usize = 8;

fn one(var: Var) -> VarSet {
    VarSet::from_iter([var])
}

fn all_vars(conditions: &[Condition]) -> VarSet {
    conditions.iter().fold(VarSet::new(), |all, condition| all.union(&condition.vars()))
}

/// What a node has in common with its first input, before the operator has its say.
struct Properties {
    scope: VarSet,
    certain: VarSet,
    mentioned: VarSet,
    key: Option<VarSet>,
    barrier: Option<VarSet>,
}

impl Properties {
    fn of_leaf(vars: VarSet, key: Option<VarSet>) -> Self {
        Self {
            scope: vars.clone(),
            certain: vars.clone(),
            mentioned: vars,
            key,
            barrier: Some(VarSet::new()),
        }
    }

    fn like(input: &Node) -> Self {
        let Node { scope, certain, mentioned, key, .. } = input;
        Self {
            scope: scope.clone(),
            certain: certain.clone(),
            mentioned: mentioned.clone(),
            key: key.clone(),
            barrier: Some(VarSet::new()),
        }
    }

    /// The operator reads these variables of each input row, so it must see them as its input binds them.
    fn reading(mut self, vars: &VarSet) -> Self {
        self.mentioned.extend(vars.iter());
        self.barrier = self.barrier.map(|barrier| barrier.union(&vars.difference(&self.certain)));
        self
    }

    fn binding(mut self, vars: &VarSet, certain: &VarSet) -> Self {
        self.scope.extend(vars.iter());
        self.mentioned.extend(vars.iter());
        self.certain.extend(certain.iter());
        self
    }

    fn keyed(self, key: Option<VarSet>) -> Self {
        Self { key, ..self }
    }

    fn blocking(self) -> Self {
        Self { barrier: None, ..self }
    }

    /// What is volatile must be evaluated for its own rows, and not for those of a join.
    fn blocking_if(self, is_volatile: bool) -> Self {
        if is_volatile { self.blocking() } else { self }
    }

    /// The key of a join. Rows that differ only in what they leave unbound can join to the same row.
    fn joined_key(&self, other: &Self) -> Option<VarSet> {
        let shared = self.scope.intersection(&other.scope);
        let settled = shared.is_subset(&self.certain) && shared.is_subset(&other.certain);
        Some(self.key.as_ref().filter(|_| settled)?.union(other.key.as_ref()?))
    }

    fn of_group(group: &Group) -> Self {
        let mut all = Self::of_leaf(VarSet::new(), Some(VarSet::new()));
        for member in group.relations() {
            let part = match &member.kind {
                MemberKind::Nested(node) => Self::like(node),
                MemberKind::Path(path) if path.enumerates() => {
                    Self::of_leaf(member.vars.clone(), None).reading(&path.reads())
                }
                _ => Self::of_leaf(member.vars.clone(), Some(member.vars.clone())),
            };
            all.key = all.joined_key(&part);
            all.mentioned.extend(part.mentioned.iter());
            all = all.binding(&part.scope, &part.certain);
        }
        all.reading(&all_vars(&group.conditions))
            .blocking_if(group.conditions.iter().any(Condition::is_volatile))
    }

    fn of(kind: &Kind) -> Self {
        let none = &VarSet::new();
        match kind {
            Kind::Join(group) => Self::of_group(group),
            Kind::Values { vars, rows } => {
                let always = |(at, _): &(usize, &Var)| rows.iter().all(|row| !row[*at].is_null());
                let certain = vars.iter().enumerate().filter(always).map(|(_, var)| *var).collect();
                let values = Self::of_leaf(VarSet::new(), (rows.len() < 2).then(VarSet::new));
                let values = values.binding(&vars.iter().copied().collect(), &certain);
                if rows.len() > MOST_LOOPED_VALUES { values.blocking() } else { values }
            }
            Kind::LeftJoin { left, right, conditions } => {
                let key = Self::like(left).joined_key(&Self::like(right));
                let read = right.mentioned.union(&all_vars(conditions));
                Self::like(left).reading(&read).binding(&right.scope, none).keyed(key)
            }
            Kind::Union(parts) => {
                let certain =
                    parts.iter().map(|part| part.certain.clone()).reduce(|a, b| a.intersection(&b));
                let mut all = Self::of_leaf(certain.unwrap_or_default(), None);
                all.scope = parts.iter().flat_map(|part| part.scope.iter()).collect();
                all.mentioned = parts.iter().flat_map(|part| part.mentioned.iter()).collect();
                all
            }
            Kind::Minus { left, right } => Self::like(left).reading(&right.mentioned),
            Kind::Apply { left, right, optional, is_volatile } => {
                let certain = if *optional { none } else { &right.certain };
                Self::like(left)
                    .reading(&right.mentioned)
                    .binding(&right.scope, certain)
                    .keyed(None)
                    .blocking_if(*is_volatile)
            }
            Kind::Extend { input, var, value } => {
                let never_null = match &value.expr {
                    Expr::Const(value) => !value.is_null(),
                    Expr::Var(other) => input.certain.contains(*other),
                    _ => false,
                };
                let var = one(*var);
                Self::like(input)
                    .reading(&value.vars)
                    .binding(&var, if never_null { &var } else { none })
                    .blocking_if(value.is_volatile)
            }
            Kind::Unwind { input, var, list } => Self::like(input)
                .reading(&list.vars)
                .binding(&one(*var), none)
                .keyed(None)
                .blocking_if(list.is_volatile),
            Kind::Number { input, var } => {
                let var = one(*var);
                Self::like(input).binding(&var, &var).keyed(Some(var)).blocking()
            }
            Kind::Aggregate { input, keys, aggregates, .. } => {
                let keys: VarSet = keys.iter().copied().collect();
                let mut all = Self::of_leaf(keys.intersection(&input.certain), Some(keys.clone()));
                all.mentioned.extend(input.mentioned.iter());
                let results = aggregates.iter().map(|aggregate| aggregate.var);
                let args = aggregates.iter().flat_map(|aggregate| &aggregate.args);
                all.mentioned.extend(args.flat_map(|arg| arg.vars().as_slice().to_vec()));
                all.binding(&keys.iter().chain(results).collect(), none).blocking()
            }
            Kind::Sort { input, keys } => {
                Self::like(input).reading(&keys.iter().map(|key| key.0).collect()).blocking()
            }
            Kind::Project { input, vars } => Self {
                scope: input.scope.intersection(vars),
                certain: input.certain.intersection(vars),
                key: input.key.clone().filter(|key| key.is_subset(vars)),
                ..Self::like(input)
            },
            Kind::Distinct { input, by_value } => {
                let distinct =
                    Self::like(input).reading(&input.scope).keyed(Some(input.scope.clone()));
                if *by_value { distinct.blocking() } else { distinct }
            }
            Kind::Slice { input, .. } => Self::like(input).blocking(),
        }
    }
}

impl From<Kind> for Node {
    fn from(kind: Kind) -> Self {
        let Properties { scope, certain, mentioned, key, barrier } = Properties::of(&kind);
        Self { estimate: Estimate::of(&kind), kind, scope, certain, mentioned, key, barrier }
    }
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

    /// Whether its rows are in the order of a sort, which a join with anything would lose.
    pub fn is_sorted(&self) -> bool {
        match &self.kind {
            Kind::Sort { .. } => true,
            Kind::Join(group) => matches!(&group.members[..],
                [Member { kind: MemberKind::Nested(only), .. }] if only.is_sorted()),
            Kind::Extend { input, .. }
            | Kind::Number { input, .. }
            | Kind::Project { input, .. }
            | Kind::Distinct { input, .. }
            | Kind::Unwind { input, .. }
            | Kind::Apply { left: input, .. }
            | Kind::Slice { input, .. } => input.is_sorted(),
            _ => false,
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
            Self::Join(_) | Self::Values { .. } | Self::Union(_) => None,
            Self::LeftJoin { left: input, .. }
            | Self::Minus { left: input, .. }
            | Self::Apply { left: input, .. }
            | Self::Extend { input, .. }
            | Self::Unwind { input, .. }
            | Self::Number { input, .. }
            | Self::Aggregate { input, .. }
            | Self::Sort { input, .. }
            | Self::Project { input, .. }
            | Self::Distinct { input, .. }
            | Self::Slice { input, .. } => Some(input),
        }
    }
}

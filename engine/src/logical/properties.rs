//! What is known of a node's rows, worked out from its operator and its inputs.

use triskel_ir::{Expr, Var, VarSet};

use super::{Condition, Estimate, Group, Kind, MemberKind, Node, Relation, Scan};

/// More rows of constants than this are hashed and not looped over.
const MOST_LOOPED_VALUES: usize = 8;

fn one(var: Var) -> VarSet {
    VarSet::from_iter([var])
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
                MemberKind::Scan(Scan { relation: Relation::Links, .. }) | MemberKind::Tally(_) => {
                    Self::of_leaf(member.vars.clone(), None)
                }
                _ => Self::of_leaf(member.vars.clone(), Some(member.vars.clone())),
            };
            all.key = all.joined_key(&part);
            all.mentioned.extend(part.mentioned.iter());
            all = all.binding(&part.scope, &part.certain);
        }
        all.reading(&Condition::vars_of(&group.conditions))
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
            Kind::Given { vars, certain, .. } => {
                Self::of_leaf(certain.clone(), None).binding(vars, none).blocking()
            }
            Kind::LeftJoin { left, right, conditions } => {
                let key = Self::like(left).joined_key(&Self::like(right));
                let read = right.mentioned.union(&Condition::vars_of(conditions));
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
            // A call without variables is made once, and its rows are hashed.
            Kind::Call { input, call } => Self::like(input)
                .reading(&call.reads())
                .binding(&call.vars().collect(), none)
                .keyed(None)
                .blocking_if(
                    call.callee.signature.is_volatile()
                        || (call.reads().is_empty() && input.scope.is_empty()),
                ),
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
            Kind::Slice { input, .. } | Kind::SliceBy { input, .. } | Kind::Merge(input) => {
                Self::like(input).blocking()
            }
        }
    }
}

impl From<Kind> for Node {
    fn from(kind: Kind) -> Self {
        let Properties { scope, certain, mentioned, key, barrier } = Properties::of(&kind);
        Self { estimate: Estimate::of(&kind), kind, scope, certain, mentioned, key, barrier }
    }
}

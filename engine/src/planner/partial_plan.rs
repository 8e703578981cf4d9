//! A plan in the making, and what is known of the rows at its end.

use triskel_ir::{Var, VarSet};

use crate::logical::{Estimate, Node, Repeats};
use crate::plan::{Action, HashJoin, Step, has_action};

pub(super) struct PartialPlan {
    pub steps: Vec<Step>,
    /// The variables that a row may bind.
    pub maybe: VarSet,
    /// Those that every row binds.
    pub certain: VarSet,
    /// Those that a row may bind although its outer row does not.
    pub own: VarSet,
    /// The variables of the outer row, each with where the rows hold its outer value. That is the
    /// variable itself if the outer row always binds it.
    pub outer: Vec<(Var, Var)>,
    /// Whether there is just the outer row, so that an operator that needs all of its rows has them.
    pub pristine: bool,
    /// Whether there is at most one row.
    pub single: bool,
    /// Whether it is the body of a [`PerRow`](crate::plan::PerRow) that takes one row at a time.
    pub singly: bool,
    /// Whether only the first rows of the join that is being planned may be read.
    pub is_limited: bool,
    /// In a volatile subquery: a variable that has another id each time that it runs.
    pub run: Option<Var>,
    /// A variable by which the rows mostly ascend.
    pub sorted: Option<Var>,
    pub estimate: Estimate,
}

impl PartialPlan {
    pub fn start() -> Self {
        let none = VarSet::new();
        Self {
            steps: Vec::new(),
            maybe: none.clone(),
            certain: none.clone(),
            own: none,
            outer: Vec::new(),
            pristine: true,
            single: true,
            singly: false,
            is_limited: false,
            run: None,
            sorted: None,
            estimate: Estimate::unit(),
        }
    }

    /// The start under an outer row that binds some variables.
    pub fn under(outer: &[Var]) -> Self {
        let vars: VarSet = outer.iter().copied().collect();
        let outer = outer.iter().map(|var| (*var, *var)).collect();
        Self { maybe: vars.clone(), certain: vars, outer, ..Self::start() }
    }

    /// The same rows, as the start of another list of steps.
    pub fn branch(&self) -> Self {
        Self {
            steps: Vec::new(),
            maybe: self.maybe.clone(),
            certain: self.certain.clone(),
            own: self.own.clone(),
            outer: self.outer.clone(),
            estimate: self.estimate.clone(),
            ..*self
        }
    }

    /// About the bytes that its lists of variables take.
    pub fn size(&self) -> usize {
        3 * size_of_val(self.maybe.as_slice()) + size_of_val(&self.estimate.distinct[..])
    }

    /// The same for the body of a [`PerRow`](crate::plan::PerRow), whose rows carry a tag.
    pub fn body(&self) -> Self {
        Self { pristine: false, singly: false, ..self.branch() }
    }

    /// A partial plan of just the outer row, cut down to some variables, and the parameters that make it.
    pub fn independent(&self, vars: &VarSet) -> (Self, Vec<(Var, Var)>) {
        let (mut partial, mut parameters) = (Self::start(), Vec::new());
        for (var, source) in self.outer.iter().copied().filter(|outer| vars.contains(outer.0)) {
            partial.outer.push((var, source));
            partial.maybe.extend([var, source]);
            parameters.push((var, source));
            if var == source {
                partial.certain.insert(var);
            } else {
                parameters.push((source, source));
            }
        }
        partial.run = self.run;
        partial.maybe.extend(self.run);
        parameters.extend(self.run.map(|run| (run, run)));
        (partial, parameters)
    }

    /// Whether there is just one row, which binds nothing.
    pub fn is_blank(&self) -> bool {
        self.pristine && self.maybe.is_empty()
    }

    pub fn outer_source(&self, var: Var) -> Option<Var> {
        self.outer.iter().find(|outer| outer.0 == var).map(|outer| outer.1)
    }

    /// Whether the rows can flow into a node.
    pub fn accepts(&self, node: &Node) -> bool {
        self.pristine || node.barrier.as_ref().is_some_and(|barrier| barrier.is_disjoint(&self.own))
    }

    pub fn push(&mut self, action: Action) {
        self.pristine = false;
        self.single &= matches!(action, Action::Filter(_) | Action::Extend { .. });
        let rows = self.estimate.rows;
        self.steps.push(Step {
            action,
            rows,
            live: Vec::new(),
            repeats: Repeats::Count,
            number: 0,
        });
    }

    /// Notes that the rows now may bind some variables, and do bind others.
    pub fn bind(&mut self, maybe: &VarSet, certain: &VarSet) {
        let own: Vec<Var> =
            maybe.iter().filter(|var| self.outer_source(*var) != Some(*var)).collect();
        self.own.extend(own);
        self.maybe.extend(maybe.iter());
        self.certain.extend(certain.iter());
    }

    /// Continues with the rows of all the branches.
    pub fn unite(&mut self, branches: Vec<Self>) {
        let rows = branches.iter().map(|branch| branch.estimate.rows).sum();
        if let Some(largest) =
            branches.iter().max_by(|a, b| a.estimate.rows.total_cmp(&b.estimate.rows))
        {
            self.estimate = largest.estimate.clone();
        }
        (self.estimate.rows, self.sorted) = (rows, None);
        self.push(Action::Union(branches.into_iter().map(|branch| branch.steps).collect()));
    }

    /// Joins with an independent partial plan, which may bind some variables and does bind others.
    pub fn join_hashed(
        &mut self,
        build: Self,
        parameters: Vec<(Var, Var)>,
        maybe: &VarSet,
        certain: &VarSet,
    ) {
        let fixed: VarSet =
            parameters.iter().filter(|(var, source)| var == source).map(|p| p.0).collect();
        let shared = maybe.intersection(&self.maybe).difference(&fixed);
        let keys = shared.intersection(&self.certain).intersection(certain);
        self.estimate.join(&build.estimate);
        self.push(Action::HashJoin(HashJoin {
            run: self.run.filter(|_| is_volatile(&build.steps)),
            build: build.steps,
            parameters,
            loose: shared.difference(&keys).as_slice().to_vec(),
            keys: keys.as_slice().to_vec(),
            payload: maybe.difference(&self.maybe).as_slice().to_vec(),
            equalities: Vec::new(),
            must_share: None,
            table: Default::default(),
        }));
        self.bind(maybe, certain);
    }
}

/// Whether some steps may give other rows each time. Whatever is volatile numbers its rows first.
fn is_volatile(steps: &[Step]) -> bool {
    has_action(steps, |action| matches!(action, Action::Number(_)))
}

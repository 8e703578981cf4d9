//! Variables, sets of them, and the table of their names.

/// A variable of one query: an index into its [`Variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);

impl Var {
    /// The variable's position in its table.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The first variable above all of some, for a column that an operator keeps to itself.
    pub fn after(vars: impl IntoIterator<Item = Self>) -> Self {
        Self(vars.into_iter().map(|var| var.0 + 1).max().unwrap_or(0))
    }
}

/// The variables of one query. Names serve printing only, and need not be distinct.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variables {
    names: Vec<Option<String>>,
}

impl Variables {
    /// A new variable that prints as `?name`.
    pub fn named(&mut self, name: &str) -> Var {
        self.push(Some(name.to_owned()))
    }

    /// A new variable that the query's text does not name.
    pub fn hidden(&mut self) -> Var {
        self.push(None)
    }

    /// Gives a variable a name, unless it has one.
    pub fn name_hidden(&mut self, var: Var, name: &str) {
        self.names[var.index()].get_or_insert_with(|| name.to_owned());
    }

    fn push(&mut self, name: Option<String>) -> Var {
        self.names.push(name);
        Var(self.names.len() as u32 - 1)
    }

    /// The name that a variable was given.
    pub fn name(&self, var: Var) -> Option<&str> {
        self.names.get(var.index())?.as_deref()
    }

    /// Whether an earlier variable may have the same name. Past the first thousand, it does not look.
    pub(crate) fn shadows(&self, var: Var) -> bool {
        var.index() > 1_000
            || self.names.iter().take(var.index()).any(|name| name.as_deref() == self.name(var))
    }

    /// Forgets all but the first so many variables.
    pub fn truncate(&mut self, count: usize) {
        self.names.truncate(count);
    }

    /// How many variables there are.
    pub fn count(&self) -> usize {
        self.names.len()
    }
}

/// A set of variables, iterated in order of creation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VarSet(Vec<Var>);

impl VarSet {
    /// The empty set.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds a variable, and tells whether it was new.
    pub fn insert(&mut self, var: Var) -> bool {
        self.0.binary_search(&var).map_err(|at| self.0.insert(at, var)).is_err()
    }

    /// Removes a variable.
    pub fn remove(&mut self, var: Var) {
        if let Ok(at) = self.0.binary_search(&var) {
            self.0.remove(at);
        }
    }

    /// Whether the set holds a variable.
    pub fn contains(&self, var: Var) -> bool {
        self.0.binary_search(&var).is_ok()
    }

    /// The members.
    pub fn iter(&self) -> impl Iterator<Item = Var> + '_ {
        self.0.iter().copied()
    }

    /// The members.
    pub fn as_slice(&self) -> &[Var] {
        &self.0
    }

    /// Whether the set has no members.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The variables in either set.
    pub fn union(&self, other: &Self) -> Self {
        let (smaller, larger) = self.by_size(other);
        let mut all = Self(Vec::with_capacity(self.0.len() + other.0.len()));
        all.0.extend_from_slice(&larger.0);
        all.extend(smaller.iter());
        all
    }

    /// The variables in any of the sets.
    pub fn union_of(sets: impl IntoIterator<Item = Self>) -> Self {
        sets.into_iter().flat_map(|set| set.0).collect()
    }

    fn by_size<'a>(&'a self, other: &'a Self) -> (&'a Self, &'a Self) {
        if self.0.len() <= other.0.len() { (self, other) } else { (other, self) }
    }

    /// The variables in both sets.
    pub fn intersection(&self, other: &Self) -> Self {
        let (smaller, larger) = self.by_size(other);
        Self(smaller.iter().filter(|var| larger.contains(*var)).collect())
    }

    /// The variables in this set and not in the other.
    pub fn difference(&self, other: &Self) -> Self {
        Self(self.iter().filter(|var| !other.contains(*var)).collect())
    }

    /// Whether every member is in the other set.
    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|var| other.contains(var))
    }

    /// Whether no member is in the other set.
    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (smaller, larger) = self.by_size(other);
        !smaller.iter().any(|var| larger.contains(var))
    }
}

impl Extend<Var> for VarSet {
    fn extend<I: IntoIterator<Item = Var>>(&mut self, vars: I) {
        let before = self.0.len();
        self.0.extend(vars);
        // Sorting a large set again for each few members would take quadratic time.
        if before > 16 * (self.0.len() - before + 1) {
            return self.0.split_off(before).into_iter().for_each(|var| _ = self.insert(var));
        }
        self.0.sort();
        self.0.dedup();
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(vars: I) -> Self {
        let mut set = Self::new();
        set.extend(vars);
        set
    }
}

//! The algebra of patterns.
//!
//! A pattern denotes a multiset of rows, each a partial map from variables to values, and is
//! evaluated bottom-up under an *outer row*. The outer row is empty at the top. Only
//! [`Pattern::Apply`], subqueries in expressions and the writes that hold patterns set it, and every
//! row of a pattern extends it.
//!
//! Front ends rename variables apart: one that a [`Pattern::Project`] or [`Pattern::Group`] hides
//! is not used again outside it, unless it belongs to the outer row.

use crate::atom::{Arg, Atom};
use crate::declaration::Callee;
use crate::expr::{Expr, Rules};
use crate::value::Value;
use crate::variables::{Var, VarSet, Variables};
use crate::write::Write;

/// A whole query.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    /// Every variable of the pattern.
    pub variables: Variables,
    /// The rows.
    pub pattern: Pattern,
    /// The columns of the answer.
    pub columns: Vec<Column>,
    /// What kind of answer the rows make.
    pub shape: Shape,
}

/// What kind of answer a query has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A table.
    Rows,
    /// Whether there is any row. The query has no columns.
    Boolean,
    /// An RDF graph. The three columns hold its triples, each once.
    Triples,
    /// No answer: the query only writes. It has no columns.
    Nothing,
}

/// A column of an answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Its heading: `x` in SPARQL, `?x.age` in DGQL, `n.age` in Cypher.
    pub name: String,
    /// The variable that it shows.
    pub var: Var,
    /// How it shows it.
    pub form: Form,
}

/// How a column presents its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As they are.
    Term,
    /// With nodes and edges, at any depth, as [`Value::Node`] and [`Value::Relationship`].
    PropertyGraph,
}

/// A multiset of rows.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Pattern {
    /// The join of the atoms and the outer row. With no atoms, that is the outer row alone.
    Atoms(Vec<Atom>),
    /// The given rows that agree with the outer row. Null leaves a variable unbound.
    Values { vars: Vec<Var>, rows: Vec<Vec<Value>> },
    /// The unions of compatible rows, one from each part. An unbound variable agrees with anything.
    Join(Vec<Pattern>),
    /// The rows of the join that meet the condition, and the left rows that are in none of them.
    LeftJoin { left: Box<Pattern>, right: Box<Pattern>, condition: Option<Expr> },
    /// The rows of all parts.
    Union(Vec<Pattern>),
    /// The left rows for which no right row is compatible and shares a bound variable. Variables of
    /// the outer row do not count as shared.
    Minus { left: Box<Pattern>, right: Box<Pattern> },
    /// For each left row, the rows of `right` with that as the outer row. If there are none and
    /// `optional` is set, the left row itself.
    Apply { left: Box<Pattern>, right: Box<Pattern>, optional: bool },
    /// The rows for which the condition is true.
    Filter { input: Box<Pattern>, condition: Expr },
    /// Each row with `var`, which the input does not bind, set to the value. If the outer row
    /// binds `var` to another term, the row is dropped.
    Extend { input: Box<Pattern>, var: Var, value: Expr },
    /// Each row once for each element of the list, as `var`. Null is an empty list, and anything
    /// else a list of itself.
    Unwind { input: Box<Pattern>, var: Var, list: Expr },
    /// Each row joined with the rows that a table function gives for it. One without outputs leaves
    /// the row as it is.
    Call { input: Box<Pattern>, call: TableCall },
    /// Each row with `var` set to an integer that no other row gets, under this or another outer
    /// row. The rows stay in order, and are found without regard to what they are joined with.
    Number { input: Box<Pattern>, var: Var },
    /// One row for each combination of terms for the keys, with the aggregates over its rows.
    /// With no keys there is always exactly one row. `by_value` is as for `Distinct`. The
    /// aggregates take each group's rows in the order of the input, so a sort orders a list.
    Group { input: Box<Pattern>, keys: Vec<Var>, aggregates: Vec<Aggregate>, by_value: bool },
    /// The rows in order. `Filter`, `Extend`, `Project`, `Distinct` and `Slice` keep that order,
    /// and so do `Unwind`, `Call` and the left of an `Apply`. The same goes for the order of a list that is
    /// unwound for a single row.
    Sort { input: Box<Pattern>, keys: Vec<SortKey> },
    /// Each row cut down to these variables and the outer row.
    Project { input: Box<Pattern>, vars: Vec<Var> },
    /// The first of each set of rows that hold the same terms. With `by_value`, values that are
    /// equal under [`Rules::PropertyGraph`] count as the same, such as `1` and `1.0`.
    Distinct { input: Box<Pattern>, by_value: bool },
    /// At most `limit` rows, after the first `offset`.
    Slice { input: Box<Pattern>, offset: u64, limit: Option<u64> },
    /// The same with expressions that read only the outer row, and must give integers from zero up. They are
    /// evaluated anew for each outer row.
    SliceBy { input: Box<Pattern>, offset: Box<Expr>, limit: Option<Box<Expr>> },
    /// The rows of the input when the RDF view's atoms in it, and in its expressions, read another
    /// graph than the default graph.
    Graph { graph: ActiveGraph, input: Box<Pattern> },
    /// The rows of the input, all of which are found before anything is written, with the variables
    /// that the writes bind. Each clause is made for every row before the next clause is, and its
    /// writes in order for one row before the next row. Whatever is above sees the result, and the
    /// parts of a `Union` run in order. It cannot stand on the right of anything, or in an expression.
    Write { input: Box<Pattern>, clauses: Vec<Vec<Write>> },
}

/// The graph that [`Atom::Triple`] and paths over triples read. A named graph's triples are its
/// edges alone: labels, properties and the reifiers of annotated edges are in the default graph.
#[derive(Clone, Debug, PartialEq)]
pub enum ActiveGraph {
    /// A named graph, which must exist. For a variable, each named graph in turn: the input's rows
    /// are found without it, and then joined with the graph's name.
    Named {
        /// The name.
        name: Arg,
        /// The only names that count, if a dataset lists them.
        among: Option<Vec<String>>,
    },
    /// The triples of these named graphs together, each once.
    Merge(Vec<String>),
    /// The triples of the default graph and of all named graphs together, each once.
    All,
    /// The triples of all named graphs together, each once.
    AllNamed,
}

/// One key of a [`Pattern::Sort`].
#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    /// What to sort by.
    pub value: Expr,
    /// Whether the greatest comes first.
    pub descending: bool,
    /// The order of kinds of values. Null is greatest under [`Rules::PropertyGraph`], else least.
    pub rules: Rules,
}

/// One aggregate of a [`Pattern::Group`].
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    /// The variable that gets the result.
    pub var: Var,
    /// What is computed.
    pub function: AggregateFunction,
    /// Its arguments; or, for `CountRows`, the expressions that `distinct` looks at.
    pub args: Vec<Expr>,
    /// Whether repeated arguments count once: by value under [`Rules::PropertyGraph`], else by term.
    pub distinct: bool,
    /// Nulls are skipped, except that under [`Rules::Rdf`] one makes a sum, an average, a minimum
    /// or a list null.
    pub rules: Rules,
}

/// What an [`Aggregate`] computes.
#[derive(Clone, Debug, PartialEq)]
pub enum AggregateFunction {
    /// The number of rows.
    CountRows,
    /// The number of values that are not null.
    Count,
    /// An aggregate of the catalogue.
    Declared(Callee),
}

impl Aggregate {
    /// Whether a row that is repeated changes nothing.
    pub fn ignores_repeats(&self) -> bool {
        self.distinct
            || matches!(&self.function, AggregateFunction::Declared(f) if f.ignores_repeats)
    }

    /// Whether it counts rows or values, for which their weights are enough.
    pub fn counts(&self) -> bool {
        !matches!(self.function, AggregateFunction::Declared(_))
    }
}

/// The call of a table function.
#[derive(Clone, Debug, PartialEq)]
pub struct TableCall {
    /// The function.
    pub callee: Callee,
    /// Its arguments.
    pub args: Vec<Expr>,
    /// The position of each output that is used, and its variable. No variable comes twice.
    pub outputs: Vec<(usize, Var)>,
}

impl TableCall {
    /// The variables of its outputs.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.outputs.iter().map(|output| output.1)
    }

    /// The variables of its arguments.
    pub fn reads(&self) -> VarSet {
        VarSet::union_of(self.args.iter().map(Expr::vars))
    }
}

/// The inputs of a pattern, behind whichever kind of reference the pattern is.
macro_rules! inputs {
    ($pattern:expr, $each:ident) => {
        match $pattern {
            Pattern::Atoms(_) | Pattern::Values { .. } => Vec::new(),
            Pattern::Join(parts) | Pattern::Union(parts) => parts.$each().collect(),
            Pattern::LeftJoin { left, right, .. }
            | Pattern::Minus { left, right }
            | Pattern::Apply { left, right, .. } => vec![left, right],
            Pattern::Filter { input, .. }
            | Pattern::Extend { input, .. }
            | Pattern::Unwind { input, .. }
            | Pattern::Call { input, .. }
            | Pattern::Number { input, .. }
            | Pattern::Group { input, .. }
            | Pattern::Sort { input, .. }
            | Pattern::Project { input, .. }
            | Pattern::Distinct { input, .. }
            | Pattern::Slice { input, .. }
            | Pattern::SliceBy { input, .. }
            | Pattern::Graph { input, .. }
            | Pattern::Write { input, .. } => vec![input],
        }
    };
}

impl Pattern {
    /// The outer row alone: the identity of joins.
    pub fn unit() -> Self {
        Self::Atoms(Vec::new())
    }

    /// The rows of this pattern for which the condition is true.
    pub fn filter(self, condition: Expr) -> Self {
        Self::Filter { input: Box::new(self), condition }
    }

    /// The same for a language in which a condition's place does not count. Each part of it is checked
    /// before the writes, unless it needs a variable that those or later operators bring in.
    pub fn filter_before_writes(mut self, condition: Expr) -> Self {
        use Pattern::{Distinct, Graph, Group, Project, Slice, Union};
        let is_closed = matches!(
            self,
            Distinct { .. }
                | Graph { .. }
                | Group { .. }
                | Project { .. }
                | Slice { .. }
                | Union(_)
        );
        if is_closed || !self.writes() {
            return self.filter(condition);
        }
        let at =
            if let Self::Join(parts) = &self { parts.iter().position(Self::writes) } else { None };
        let at = at.unwrap_or(0);
        let later = self.in_scope().difference(&self.inputs()[at].in_scope());
        let all = if let Expr::And(all) = condition { all } else { vec![condition] };
        let (early, late): (Vec<_>, _) =
            all.into_iter().partition(|one| one.vars().is_disjoint(&later));
        if !early.is_empty() {
            let input = self.inputs_mut().swap_remove(at);
            *input = std::mem::replace(input, Self::unit()).filter_before_writes(Expr::And(early));
        }
        if late.is_empty() { self } else { self.filter(Expr::And(late)) }
    }

    /// The rows of `right` for each row of this pattern. See [`Pattern::Apply`].
    pub fn apply(self, right: Self, optional: bool) -> Self {
        Self::Apply { left: Box::new(self), right: Box::new(right), optional }
    }

    /// The rows of this pattern for which all of some conditions, or none, are true.
    pub fn filter_all(self, conditions: Vec<Expr>) -> Self {
        if conditions.is_empty() { self } else { self.filter(one_or(conditions, Expr::And)) }
    }

    /// The rows of this pattern with one more variable.
    pub fn extend(self, var: Var, value: Expr) -> Self {
        Self::Extend { input: Box::new(self), var, value }
    }

    /// The rows of this pattern, each joined with those of a table function. One that writes is a clause.
    pub fn call(self, callee: Callee, args: Vec<Expr>, outputs: Vec<(usize, Var)>) -> Self {
        let call = TableCall { callee, args, outputs };
        if !call.callee.signature.writes() {
            return Self::Call { input: Box::new(self), call };
        }
        let results = call.vars().collect();
        let pattern = Box::new(Self::Call { input: Box::new(Self::unit()), call });
        Self::Write {
            input: Box::new(self),
            clauses: vec![vec![Write::Run { pattern, results, optional: false }]],
        }
    }

    /// The rows of this pattern cut down to some variables.
    pub fn project(self, vars: Vec<Var>) -> Self {
        Self::Project { input: Box::new(self), vars }
    }

    /// The patterns directly below this one, not counting those inside expressions.
    pub fn inputs(&self) -> Vec<&Pattern> {
        inputs!(self, iter)
    }

    /// The same as [`Pattern::inputs`], to change them.
    pub fn inputs_mut(&mut self) -> Vec<&mut Pattern> {
        inputs!(self, iter_mut)
    }

    /// Whether the pattern changes the graph.
    pub fn writes(&self) -> bool {
        matches!(self, Self::Write { .. }) || self.inputs().into_iter().any(Self::writes)
    }

    /// Whether it may have other rows each time: it numbers them, or has an expression that
    /// [is volatile](Expr::is_volatile).
    pub fn is_volatile(&self) -> bool {
        matches!(self, Self::Number { .. })
            || matches!(self, Self::Call { call, .. } if call.callee.signature.is_volatile())
            || self.expressions().into_iter().any(Expr::is_volatile)
            || self.inputs().into_iter().any(Self::is_volatile)
    }

    /// The patterns that this operator's writes hold.
    pub fn nested(&self) -> Vec<&Pattern> {
        let Self::Write { clauses, .. } = self else { return Vec::new() };
        clauses.iter().flatten().filter_map(Write::pattern).collect()
    }

    /// The expressions of this operator itself.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::LeftJoin { condition, .. } => condition.iter().collect(),
            Self::Atoms(atoms) => {
                let paths = atoms
                    .iter()
                    .filter_map(|atom| if let Atom::Path(path) = atom { Some(path) } else { None });
                paths.flat_map(|path| path.expressions()).collect()
            }
            Self::SliceBy { offset, limit, .. } => {
                [&**offset].into_iter().chain(limit.as_deref()).collect()
            }
            Self::Filter { condition: expr, .. }
            | Self::Extend { value: expr, .. }
            | Self::Unwind { list: expr, .. } => vec![expr],
            Self::Group { aggregates, .. } => aggregates.iter().flat_map(|a| &a.args).collect(),
            Self::Call { call, .. } => call.args.iter().collect(),
            Self::Sort { keys, .. } => keys.iter().map(|key| &key.value).collect(),
            Self::Write { clauses, .. } => {
                clauses.iter().flatten().flat_map(Write::expressions).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The variables that this operator itself binds or keeps.
    pub fn own_vars(&self) -> Vec<Var> {
        match self {
            Self::Atoms(atoms) => atoms.iter().flat_map(Atom::vars).collect(),
            Self::Values { vars, .. } | Self::Project { vars, .. } => vars.clone(),
            Self::Extend { var, .. } | Self::Unwind { var, .. } | Self::Number { var, .. } => {
                vec![*var]
            }
            Self::Call { call, .. } => call.vars().collect(),
            Self::Graph { graph: ActiveGraph::Named { name, .. }, .. } => {
                name.var().into_iter().collect()
            }
            Self::Write { clauses, .. } => {
                clauses.iter().flatten().flat_map(Write::vars).copied().collect()
            }
            Self::Group { keys, aggregates, .. } => {
                keys.iter().copied().chain(aggregates.iter().map(|a| a.var)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The variables that the pattern's rows may bind, apart from the outer row's.
    pub fn in_scope(&self) -> VarSet {
        let mut vars = Vec::new();
        self.add_in_scope(&mut vars);
        VarSet::from_iter(vars)
    }

    fn add_in_scope(&self, vars: &mut Vec<Var>) {
        vars.append(&mut self.own_vars());
        match self {
            Self::Project { .. } | Self::Group { .. } => {}
            Self::Minus { left, .. } => left.add_in_scope(vars),
            _ => self.inputs().into_iter().for_each(|input| input.add_in_scope(vars)),
        }
    }

    /// Every variable that occurs anywhere in the pattern.
    pub fn mentioned(&self) -> VarSet {
        let inputs = self.inputs().into_iter().chain(self.nested()).map(Self::mentioned);
        let sets: Vec<VarSet> =
            inputs.chain(self.expressions().into_iter().map(Expr::vars)).collect();
        sets.iter().flat_map(VarSet::iter).chain(self.own_vars()).collect()
    }
}

/// The only item, or all of them combined: a join of one part is that part.
pub fn one_or<T>(items: Vec<T>, combine: impl FnOnce(Vec<T>) -> T) -> T {
    <[T; 1]>::try_from(items).map_or_else(combine, |[only]| only)
}

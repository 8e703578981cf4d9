//! Lowering `spargebra`'s algebra to the IR.
//!
//! A subquery and a grouping each open a scope of their own, in which only the variables that they
//! pass on are those of the outside. That renames the hidden ones apart.

mod expressions;
mod functions;
mod patterns;
mod procedures;
mod queries;
mod service;
mod templates;
mod terms;
mod text_query;
mod triples;
mod updates;

use std::collections::HashMap;

use spargebra::algebra::{Expression, QueryDataset};
use spargebra::term::{NamedNode, Variable};
use triskel_ir::{ActiveGraph, Arg, Diagnostic, Environment, Expr, Pattern, Span, Var, Variables};

pub(crate) use self::service::marker;
use crate::Options;
use crate::limits::{MAX_DEPTH, exceeded};
use crate::prologue::Prologue;
use crate::tokens::{Kind, Token};

type Result<T> = std::result::Result<T, Diagnostic>;

/// What lasts for a whole request.
pub(crate) struct Lowerer<'o> {
    env: Environment<'o>,
    options: &'o Options,
    variables: Variables,
    /// The variables of the rows of INSERT DATA and DELETE DATA, which all operations share.
    quad: Option<[Var; 4]>,
}

/// The lowering of a query, or of one operation of an update.
struct Unit<'a> {
    env: Environment<'a>,
    options: &'a Options,
    variables: &'a mut Variables,
    tokens: &'a [Token<'a>],
    prologue: &'a Prologue,
    base: Option<&'a str>,
    /// Where each variable of the text first appears. The others are `spargebra`'s own.
    appearances: HashMap<&'a str, usize>,
    scope: HashMap<&'a str, Var>,
    blank_nodes: HashMap<&'a str, Var>,
    /// The graphs that GRAPH may name, if a dataset lists them.
    named_graphs: Option<Vec<String>>,
    /// The number of the row that the present expression is for, once something has asked for it.
    row: Option<Var>,
    /// The arguments of calls that nothing has bound so far, each with the place of its call.
    unbound: Vec<(Var, Span)>,
    depth: usize,
    copied: usize,
}

impl<'o> Lowerer<'o> {
    pub(crate) fn new(env: Environment<'o>, options: &'o Options) -> Self {
        Self { env, options, variables: Variables::default(), quad: None }
    }

    fn unit<'a>(
        &'a mut self,
        tokens: &'a [Token<'a>],
        prologue: &'a Prologue,
        base: Option<&'a str>,
    ) -> Unit<'a> {
        let variables = tokens.iter().enumerate().filter(|(_, token)| token.kind == Kind::Variable);
        Unit {
            env: self.env,
            options: self.options,
            variables: &mut self.variables,
            tokens,
            prologue,
            base,
            appearances: variables.rev().map(|(at, token)| (&token.text[1..], at)).collect(),
            scope: HashMap::new(),
            blank_nodes: HashMap::new(),
            named_graphs: None,
            row: None,
            unbound: Vec::new(),
            depth: 0,
            copied: 0,
        }
    }
}

/// The number that each row of a pattern has already.
fn number_of(pattern: &Pattern) -> Option<Var> {
    match pattern {
        Pattern::Number { var, .. } => Some(*var),
        Pattern::Extend { input, .. } | Pattern::Filter { input, .. } => number_of(input),
        _ => None,
    }
}

impl<'a> Unit<'a> {
    fn var(&mut self, variable: &'a Variable) -> Var {
        let name = variable.as_str();
        *self.scope.entry(name).or_insert_with(|| {
            if self.appearances.contains_key(name) {
                self.variables.named(name)
            } else {
                self.variables.hidden()
            }
        })
    }

    fn vars(&mut self, variables: &'a [Variable]) -> Vec<Var> {
        variables.iter().map(|variable| self.var(variable)).collect()
    }

    fn has_own_dataset(&self) -> bool {
        !self.options.default_graphs.is_empty() || !self.options.named_graphs.is_empty()
    }

    /// Lowers a whole pattern against the request's dataset, or else the text's, or else the store's.
    fn in_dataset(
        &mut self,
        dataset: Option<&QueryDataset>,
        lower: impl FnOnce(&mut Self) -> Result<Pattern>,
    ) -> Result<Pattern> {
        let iris = |nodes: &Vec<NamedNode>| nodes.iter().map(|n| n.as_str().to_owned()).collect();
        let Options { default_graphs, named_graphs, union_default_graph, .. } = self.options;
        let default;
        (default, self.named_graphs) = match dataset {
            _ if self.has_own_dataset() => {
                (Some(ActiveGraph::Merge(default_graphs.clone())), Some(named_graphs.clone()))
            }
            Some(QueryDataset { default, named }) => {
                (Some(ActiveGraph::Merge(iris(default))), named.as_ref().map(iris))
            }
            None => (union_default_graph.then_some(ActiveGraph::All), None),
        };
        let input = lower(self)?;
        if let Some((var, span)) = self.unbound.pop() {
            let name =
                self.variables.name(var).map_or("an argument".into(), |name| format!("?{name}"));
            return Err(Diagnostic::semantic(format!("nothing binds {name} for this call"), span));
        }
        match default {
            Some(graph) => self.in_graph(graph, input),
            None => Ok(input),
        }
    }

    /// A pattern that reads another graph than the default graph.
    fn in_graph(&self, graph: ActiveGraph, mut input: Pattern) -> Result<Pattern> {
        if input.writes() {
            self.before_writes(&graph, &mut input)?;
        }
        Ok(Pattern::Graph { graph, input: Box::new(input) })
    }

    /// The rows that a call writes for are found by themselves, ahead of all that is round the call. So
    /// they name the graph too, and there are none if it does not exist.
    fn before_writes(&self, graph: &ActiveGraph, pattern: &mut Pattern) -> Result<()> {
        let names = match graph {
            ActiveGraph::Named { name: Arg::Var(_), .. } => {
                return Err(Diagnostic::unsupported(
                    "a call that writes inside GRAPH ?variable",
                    None,
                )
                .with_help("put the call after the GRAPH's closing brace"));
            }
            ActiveGraph::Named { among: Some(names), .. } | ActiveGraph::Merge(names) => &names[..],
            _ => &[],
        };
        let runs_apart = matches!(pattern, Pattern::Write { .. } | Pattern::Union(_));
        for input in pattern.inputs_mut() {
            if runs_apart {
                names.iter().try_for_each(|iri| self.env.allowance.token(iri))?;
                *input = self.in_graph(graph.clone(), std::mem::replace(input, Pattern::unit()))?;
            } else if input.writes() {
                self.before_writes(graph, input)?;
            }
        }
        Ok(())
    }

    /// Lowers expressions over the rows of a pattern, and numbers those rows if that is asked for.
    fn over<T>(
        &mut self,
        input: Pattern,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Pattern, T)> {
        let existing = number_of(&input);
        let outer = std::mem::replace(&mut self.row, existing);
        let result = lower(self)?;
        Ok(match std::mem::replace(&mut self.row, outer) {
            Some(var) if existing.is_none() => {
                (Pattern::Number { input: Box::new(input), var }, result)
            }
            _ => (input, result),
        })
    }

    /// The present row's number.
    fn row(&mut self) -> Expr {
        Expr::Var(*self.row.get_or_insert_with(|| self.variables.hidden()))
    }

    /// Runs `lower` in a scope that shares only these variables with the present one.
    fn scoped<T>(&mut self, shared: &'a [Variable], lower: impl FnOnce(&mut Self) -> T) -> T {
        let inner = shared.iter().map(|variable| (variable.as_str(), self.var(variable))).collect();
        let outer = std::mem::replace(&mut self.scope, inner);
        let result = stacker::maybe_grow(256 << 10, 4 << 20, || lower(self));
        self.scope = outer;
        result
    }

    /// Runs `lower` one level further down.
    fn deeper<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.env.allowance.spend(0)?;
        if self.depth == MAX_DEPTH {
            let message = format!("the query is more than {MAX_DEPTH} operators deep");
            let help = "each OPTIONAL, MINUS, BIND, AS and arithmetic operator adds a level";
            return Err(exceeded(message, None).with_help(help));
        }
        self.depth += 1;
        let result = stacker::maybe_grow(256 << 10, 4 << 20, || lower(self));
        self.depth -= 1;
        result
    }

    fn expressions(&mut self, all: impl IntoIterator<Item = &'a Expression>) -> Result<Vec<Expr>> {
        all.into_iter().map(|expression| self.expression(expression)).collect()
    }
}

/// The leaves of a tree of one binary operator, from left to right, found without recursion.
fn chain<'a, T>(root: &'a T, split: impl Fn(&'a T) -> Option<(&'a T, &'a T)>) -> Vec<&'a T> {
    let (mut leaves, mut pending) = (Vec::new(), vec![root]);
    while let Some(node) = pending.pop() {
        match split(node) {
            Some((left, right)) => pending.extend([right, left]),
            None => leaves.push(node),
        }
    }
    leaves
}

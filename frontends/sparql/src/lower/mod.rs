//! Lowering `spargebra`'s algebra to the IR.
//!
//! A subquery and a grouping each open a scope of their own, in which only the variables that they
//! pass on are those of the outside. That renames the hidden ones apart.

mod expressions;
mod patterns;
mod terms;
mod triples;

use std::collections::HashMap;

use spargebra::algebra::GraphPattern;
use spargebra::term::Variable;
use triskel_ir::{Column, Diagnostic, Form, Query, Shape, Var, Variables};

use crate::limits::{MAX_DEPTH, exceeded};
use crate::tokens::{Kind, Token};

type Result<T> = std::result::Result<T, Diagnostic>;

struct Lowerer<'a> {
    tokens: &'a [Token<'a>],
    /// Where each variable of the text first appears. The others are `spargebra`'s own.
    appearances: HashMap<&'a str, usize>,
    variables: Variables,
    scope: HashMap<&'a str, Var>,
    blank_nodes: HashMap<&'a str, Var>,
    depth: usize,
    copied: usize,
}

pub(crate) fn query(query: &spargebra::Query, tokens: &[Token]) -> Result<Query> {
    let variables = tokens.iter().enumerate().filter(|(_, token)| token.kind == Kind::Variable);
    let mut lowerer = Lowerer {
        tokens,
        appearances: variables.rev().map(|(at, token)| (&token.text[1..], at)).collect(),
        variables: Variables::default(),
        scope: HashMap::new(),
        blank_nodes: HashMap::new(),
        depth: 0,
        copied: 0,
    };
    let (pattern, shape) = match query {
        spargebra::Query::Construct { .. } => return Err(lowerer.refuse("CONSTRUCT")),
        spargebra::Query::Describe { .. } => return Err(lowerer.refuse("DESCRIBE")),
        _ if query.dataset().is_some() => return Err(lowerer.refuse("FROM")),
        spargebra::Query::Select { pattern, .. } => (pattern, Shape::Rows),
        spargebra::Query::Ask { pattern: GraphPattern::Project { inner, .. }, .. } => {
            (&**inner, Shape::Boolean)
        }
        spargebra::Query::Ask { pattern, .. } => (pattern, Shape::Boolean),
    };
    let columns = if shape == Shape::Rows { lowerer.columns(pattern) } else { Vec::new() };
    let pattern = lowerer.pattern(pattern)?;
    Ok(Query { variables: lowerer.variables, pattern, columns, shape })
}

impl<'a> Lowerer<'a> {
    fn columns(&mut self, pattern: &'a GraphPattern) -> Vec<Column> {
        let mut selected = Vec::new();
        pattern.on_in_scope_variable(|variable| selected.push(variable));
        let mut words = self.tokens.iter().skip_while(|token| !token.is("SELECT"));
        let first = words.find(|token| token.kind != Kind::Word);
        if first.is_some_and(|token| token.is("*")) {
            selected.sort_by_key(|variable| self.appearances.get(variable.as_str()).copied());
        }
        let column = |variable: &'a Variable| Column {
            name: variable.as_str().to_owned(),
            var: self.var(variable),
            form: Form::Term,
        };
        selected.into_iter().map(column).collect()
    }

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

    /// Runs `lower` in a scope that shares only these variables with the present one.
    fn scoped<T>(&mut self, shared: &'a [Variable], lower: impl FnOnce(&mut Self) -> T) -> T {
        let inner = shared.iter().map(|variable| (variable.as_str(), self.var(variable))).collect();
        let outer = std::mem::replace(&mut self.scope, inner);
        let result = lower(self);
        self.scope = outer;
        result
    }

    /// Runs `lower` one level further down.
    fn deeper<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            let message = format!("the query is more than {MAX_DEPTH} operators deep");
            let help = "each OPTIONAL, MINUS, BIND, AS and arithmetic operator adds a level";
            return Err(exceeded(message, None).with_help(help));
        }
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        result
    }

    /// Refuses what a keyword stands for, at its first use.
    fn refuse(&self, keyword: &str) -> Diagnostic {
        let token = self.tokens.iter().find(|token| token.is(keyword));
        Diagnostic::unsupported(keyword, token.map(Token::span))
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

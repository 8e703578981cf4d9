//! Lowering the syntax tree to the IR: queries, their branches, and the run of clauses.
//!
//! Each clause takes the rows so far and the scope, and leaves new ones. A subquery starts from the
//! outer row, whose variables stay in scope throughout it.

mod calls;
mod expressions;
mod matching;
mod projection;
mod rows;

use triskel_ir::{
    Aggregate, Column, Diagnostic, Expr, Form, Names, Parameters, Pattern, Query, Shape, Var,
    Variables,
};

use self::projection::Purpose;
use self::rows::Rows;
use crate::ast::{self, Clause, Name};
use crate::semantics::scope::{Binding, Scope};
use crate::semantics::types::Type;
use crate::{Result, limits};

struct Lowerer<'a> {
    text: &'a str,
    names: &'a Names,
    parameters: &'a Parameters,
    variables: Variables,
    scope: Scope<'a>,
    /// The scope around the present subquery.
    outer: Scope<'a>,
    /// Set only where an aggregate may stand.
    aggregation: Option<Aggregation<'a>>,
    copied: usize,
}

/// The aggregates of one WITH or RETURN. Each stands in its expression as its variable.
struct Aggregation<'a> {
    aggregates: Vec<Aggregate>,
    /// What their arguments see, if that is not the present scope. Then none may be new.
    closed: Option<Scope<'a>>,
}

/// The names and variables of an answer's columns.
type Columns<'a> = Vec<(&'a str, Var)>;

pub(crate) fn statement(
    query: &ast::Query,
    text: &str,
    names: &Names,
    parameters: &Parameters,
) -> Result<Query> {
    let mut lowerer = Lowerer {
        text,
        names,
        parameters,
        variables: Variables::default(),
        scope: Scope::default(),
        outer: Scope::default(),
        aggregation: None,
        copied: 0,
    };
    let (pattern, columns) = lowerer.query(query)?;
    let column =
        |(name, var): (&str, _)| Column { name: name.into(), var, form: Form::PropertyGraph };
    let columns = columns.into_iter().map(column).collect();
    Ok(Query { variables: lowerer.variables, pattern, columns, shape: Shape::Rows })
}

impl<'a> Lowerer<'a> {
    fn query(&mut self, query: &'a ast::Query) -> Result<(Pattern, Columns<'a>)> {
        let (pattern, columns) = match query.branches.as_slice() {
            [only] => self.branch(only).map(|(rows, columns)| (rows.finish(), columns))?,
            _ => self.union(query)?,
        };
        limits::DEPTH.check(limits::depth(&pattern), &query.span)?;
        Ok((pattern, columns))
    }

    /// Each branch hands its columns over to variables that all the branches share.
    fn union(&mut self, query: &'a ast::Query) -> Result<(Pattern, Columns<'a>)> {
        let (mut shared, mut parts) = (Columns::new(), Vec::new());
        for branch in &query.branches {
            let (mut rows, columns) = self.branch(branch)?;
            if parts.is_empty() {
                shared =
                    columns.iter().map(|(name, _)| (*name, self.variables.named(name))).collect();
            }
            let mismatch = || {
                let message = "the branches of a UNION must return columns of the same names";
                Diagnostic::semantic(message, branch.span.clone())
            };
            if columns.len() != shared.len() {
                return Err(mismatch());
            }
            for (name, var) in &shared {
                let (_, own) =
                    columns.iter().find(|(other, _)| other == name).ok_or_else(mismatch)?;
                rows.apply(&branch.span, |input| input.extend(*var, Expr::Var(*own)))?;
            }
            parts.push(rows.finish().project(shared.iter().map(|(_, var)| *var).collect()));
        }
        let union = Pattern::Union(parts);
        let pattern = match query.distinct {
            true => Pattern::Distinct { input: Box::new(union), by_value: true },
            false => union,
        };
        Ok((pattern, shared))
    }

    fn branch(&mut self, branch: &'a ast::Branch) -> Result<(Rows, Columns<'a>)> {
        self.scope = self.outer.clone();
        let mut rows = Rows::default();
        for clause in &branch.clauses {
            match clause {
                Clause::Match(clause) if clause.optional => {
                    self.optional_match(clause, &mut rows)?
                }
                Clause::Match(clause) => self.required_match(clause, &mut rows)?,
                Clause::Unwind { list, variable } => {
                    let list = self.value(list)?;
                    let var = self.declare(variable, Type::Any)?;
                    rows.apply(&variable.span, |input| Pattern::Unwind {
                        input: Box::new(input),
                        var,
                        list,
                    })?;
                }
                Clause::With(body) => _ = self.projection(body, Purpose::With, &mut rows)?,
            }
        }
        let columns = match &branch.result {
            Some(body) => self.projection(body, Purpose::Return, &mut rows)?,
            None => Columns::new(),
        };
        Ok((rows, columns))
    }

    /// Lowers a pattern that has the present row as its outer row. Nothing of it stays in scope.
    fn subquery(&mut self, lower: impl FnOnce(&mut Self) -> Result<Pattern>) -> Result<Expr> {
        let scope = self.scope.clone();
        let outer = std::mem::replace(&mut self.outer, scope.clone());
        let aggregation = self.aggregation.take();
        let pattern = lower(self)?;
        (self.scope, self.outer, self.aggregation) = (scope, outer, aggregation);
        Ok(Expr::Exists(Box::new(pattern)))
    }

    /// Brings a new name into scope. Only a value of unknown type may be null.
    fn declare(&mut self, name: &'a Name, ty: Type) -> Result<Var> {
        let var = self.variables.named(&name.text);
        self.scope.declare(name, Binding { var, ty, may_be_null: ty == Type::Any })?;
        Ok(var)
    }

    /// The IRI of a label, a type or a key.
    fn iri(&self, name: &Name) -> Result<String> {
        match name.text.split_once("::") {
            Some((prefix, _)) if name.is_prefixed && self.names.prefix(prefix).is_none() => {
                Err(Diagnostic::semantic(format!("unknown prefix {prefix}"), name.span.clone())
                    .with_help("write the IRI in full, as `<…>` in backticks"))
            }
            _ => Ok(self.names.resolve(&name.text)),
        }
    }
}

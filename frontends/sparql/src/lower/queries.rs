//! The four forms of query.

use spargebra::algebra::GraphPattern;
use spargebra::term::{TriplePattern, Variable};
use triskel_ir::{
    Atom, Column, Expr, Form, Operator, PathAtom, PathExpr, PathView, Pattern, Query, Shape, Var,
};

use super::{Lowerer, Result, Unit};
use crate::prologue::Prologue;
use crate::tokens::{Kind, Token};

impl Lowerer<'_> {
    pub(crate) fn query(
        mut self,
        query: &spargebra::Query,
        tokens: &[Token],
        prologue: &Prologue,
    ) -> Result<Query> {
        use spargebra::Query::{Ask, Construct, Describe, Select};
        let mut unit = self.unit(tokens, prologue, query.base_iri().map(|base| base.as_str()));
        let (shape, columns) = match query {
            Select { pattern, .. } => (Shape::Rows, unit.columns(pattern)),
            Ask { .. } => (Shape::Boolean, Vec::new()),
            Construct { .. } | Describe { .. } => {
                let column = |name: &str| Column {
                    name: name.to_owned(),
                    var: unit.variables.hidden(),
                    form: Form::Term,
                };
                (Shape::Triples, ["subject", "predicate", "object"].map(column).into())
            }
        };
        let triple = || std::array::from_fn(|at| columns[at].var);
        let pattern = unit.in_dataset(query.dataset(), |unit| match query {
            Ask { pattern: GraphPattern::Project { inner, .. }, .. } => unit.pattern(inner),
            Select { pattern, .. } | Ask { pattern, .. } => unit.pattern(pattern),
            Construct { template, pattern, .. } => unit.construct(template, pattern, triple()),
            Describe { pattern, .. } => unit.describe(pattern, triple()),
        })?;
        Ok(Query { variables: self.variables, pattern, columns, shape })
    }
}

/// For each row, a row for each of the alternatives, which give expressions to the same variables.
fn fan_out<const N: usize>(input: Pattern, vars: [Var; N], choices: Vec<[Expr; N]>) -> Pattern {
    let bind = |input: Pattern, values: [Expr; N]| {
        vars.into_iter().zip(values).fold(input, |input, (var, value)| input.extend(var, value))
    };
    match <[_; 1]>::try_from(choices) {
        Ok([only]) => bind(input, only),
        Err(choices) => {
            let each = choices.into_iter().map(|values| bind(Pattern::unit(), values));
            input.apply(Pattern::Union(each.collect()), false)
        }
    }
}

fn distinct(input: Pattern, vars: &[Var]) -> Pattern {
    Pattern::Distinct { input: Box::new(input.project(vars.to_vec())), by_value: false }
}

/// The triples among some rows, each once.
fn graph(unit: &Unit, rows: Pattern, triple @ [subject, predicate, object]: [Var; 3]) -> Pattern {
    let is_triple = Expr::And(vec![
        unit.is_resource(subject),
        unit.built_in("isIRI").call([predicate.into()]),
        Expr::op(Operator::IsBound, [object.into()]),
    ]);
    distinct(rows.filter(is_triple), &triple)
}

impl<'a> Unit<'a> {
    fn is_resource(&self, term: Var) -> Expr {
        Expr::Or(["isIRI", "isBlank"].map(|test| self.built_in(test).call([term.into()])).into())
    }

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

    fn construct(
        &mut self,
        template: &'a [TriplePattern],
        pattern: &'a GraphPattern,
        triple: [Var; 3],
    ) -> Result<Pattern> {
        let input = self.pattern(pattern)?;
        let (input, triples) = self.over(input, |this| {
            let mut nodes = Default::default();
            template.iter().map(|triple| this.instance(triple, &mut nodes)).collect()
        })?;
        Ok(graph(self, fan_out(input, triple, triples), triple))
    }

    /// The triples whose subject is a resource, or a blank node that they lead to.
    fn describe(&mut self, pattern: &'a GraphPattern, triple: [Var; 3]) -> Result<Pattern> {
        let mut resources = Vec::new();
        pattern.on_in_scope_variable(|variable| resources.push([self.var(variable).into()]));
        let ([subject, predicate, object], start) = (triple, self.variables.hidden());
        let starts = fan_out(self.pattern(pattern)?, [start], resources);
        let blanks = PathExpr::ToBlank.repeat(0, None);
        let path = PathAtom::new(start.into(), blanks, subject.into(), PathView::Triples);
        let atoms = vec![
            Atom::Path(Box::new(path)),
            Atom::Triple {
                subject: subject.into(),
                predicate: predicate.into(),
                object: object.into(),
            },
        ];
        let starts = distinct(starts.filter(self.is_resource(start)), &[start]);
        Ok(distinct(starts.apply(Pattern::Atoms(atoms), false), &triple))
    }
}

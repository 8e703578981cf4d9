//! Graph patterns, grouping and solution modifiers.
//!
//! The two algebras are close. Chains of joins and unions become flat, and all the triples and paths
//! of one join become one set of atoms.

use spargebra::algebra::{self, AggregateExpression, Expression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, Variable};
use triskel_ir::{
    ActiveGraph, Aggregate, AggregateFunction, Arg, Diagnostic, DiagnosticKind, Expr, Pattern,
    Rules, SortKey, Value, Var, VarSet,
};

use super::procedures::Calls;
use super::service::needs_endpoint;
use super::triples::{Conjunction, End};
use super::{Result, Unit, chain, terms};
use crate::calls::DISTINCT;

/// Jena's name for all named graphs together.
const UNION_GRAPH: &str = "urn:x-arq:UnionGraph";

impl<'a> Unit<'a> {
    pub(super) fn pattern(&mut self, pattern: &'a GraphPattern) -> Result<Pattern> {
        self.deeper(|this| this.operator(pattern))
    }

    /// The graphs that one more GRAPH may name.
    fn named_graphs(&self) -> Result<Option<Vec<String>>> {
        self.named_graphs.iter().flatten().try_for_each(|iri| self.env.allowance.token(iri))?;
        Ok(self.named_graphs.clone())
    }

    fn boxed(&mut self, pattern: &'a GraphPattern) -> Result<Box<Pattern>> {
        self.pattern(pattern).map(Box::new)
    }

    fn operator(&mut self, pattern: &'a GraphPattern) -> Result<Pattern> {
        Ok(match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Join { .. } => {
                self.join(pattern)?
            }
            GraphPattern::Union { .. } => {
                let branches = chain(pattern, |pattern| match pattern {
                    GraphPattern::Union { left, right } => Some((left, right)),
                    _ => None,
                });
                Pattern::Union(branches.iter().map(|b| self.pattern(b)).collect::<Result<_>>()?)
            }
            GraphPattern::LeftJoin { left, right: optional, expression } => {
                let (left, (right, wants)) = (self.pattern(left)?, self.with_wants(optional)?);
                let (left, condition) = self.over(left, |this| {
                    expression.as_ref().map(|on| this.condition(on)).transpose()
                })?;
                if needs_endpoint(optional) || !wants.is_empty() {
                    self.supply(wants, &left);
                    return Ok(left.apply(condition.into_iter().fold(right, Pattern::filter), true));
                }
                Pattern::LeftJoin { left: Box::new(left), right: Box::new(right), condition }
            }
            GraphPattern::Lateral { left, right } => {
                let (left, (right, wants)) = (self.boxed(left)?, self.with_wants(right)?);
                self.supply(wants, &left);
                Pattern::Apply { left, right: Box::new(right), optional: false }
            }
            GraphPattern::Minus { left, right } => {
                Pattern::Minus { left: self.boxed(left)?, right: self.boxed(right)? }
            }
            GraphPattern::Filter { expr, inner } => {
                let input = self.pattern(inner)?;
                let (input, condition) = self.over(input, |this| this.condition(expr))?;
                input.filter_before_writes(condition)
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let (input, var) = (self.pattern(inner)?, self.var(variable));
                let (input, value) = self.over(input, |this| this.expression(expression))?;
                input.extend(var, value)
            }
            GraphPattern::Values { variables, bindings } => {
                let cell =
                    |term: &Option<GroundTerm>| term.as_ref().map_or(Value::Null, terms::ground);
                let rows = bindings.iter().map(|row| row.iter().map(cell).collect()).collect();
                Pattern::Values { vars: self.vars(variables), rows }
            }
            GraphPattern::Group { inner, variables, aggregates } => {
                self.group(inner, variables, aggregates)?
            }
            GraphPattern::OrderBy { inner, expression } => {
                let input = self.pattern(inner)?;
                let (input, keys) = self.over(input, |this| {
                    expression.iter().map(|key| this.sort_key(key)).collect()
                })?;
                Pattern::Sort { input: Box::new(input), keys }
            }
            GraphPattern::Project { inner, variables } => {
                self.scoped(variables, |this| this.pattern(inner))?.project(self.vars(variables))
            }
            GraphPattern::Distinct { inner } => {
                Pattern::Distinct { input: self.boxed(inner)?, by_value: false }
            }
            GraphPattern::Reduced { inner } => self.pattern(inner)?,
            GraphPattern::Slice { inner, start, length } => Pattern::Slice {
                input: self.boxed(inner)?,
                offset: *start as u64,
                limit: length.map(|length| length as u64),
            },
            GraphPattern::Graph { name, inner } => {
                let graph = match (self.name(name), self.named_graphs()?) {
                    (Arg::Const(Value::Iri(iri)), among) if iri == UNION_GRAPH => {
                        among.map_or(ActiveGraph::AllNamed, ActiveGraph::Merge)
                    }
                    (name, among) => ActiveGraph::Named { name, among },
                };
                let input = self.pattern(inner)?;
                self.in_graph(graph, input)?
            }
            GraphPattern::Service { name, silent, .. } => self.service(pattern, name, *silent)?,
        })
    }

    fn join(&mut self, pattern: &'a GraphPattern) -> Result<Pattern> {
        let parts = chain(pattern, |pattern| match pattern {
            GraphPattern::Join { left, right } => Some((left, right)),
            _ => None,
        });
        let (services, parts): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|p| needs_endpoint(p));
        let (mut conjunction, mut calls) = (Conjunction::default(), Calls::among(&parts));
        for part in parts {
            match part {
                GraphPattern::Bgp { patterns } => {
                    for triple in patterns {
                        if !self.procedure_call(triple, &mut calls, &mut conjunction)? {
                            self.triple(triple, &mut conjunction);
                        }
                    }
                }
                GraphPattern::Path { subject, path, object } => {
                    self.path(path, [End::Term(subject), End::Term(object)], &mut conjunction)?;
                }
                other => match self.with_wants(other)? {
                    (pattern, wants) if wants.is_empty() => conjunction.others.push(pattern),
                    (pattern, wants) => {
                        let binds = pattern.in_scope();
                        calls.waiting.push((
                            wants,
                            binds,
                            Box::new(|rows| rows.apply(pattern, false)),
                        ));
                    }
                },
            }
        }
        let rows = self.with_waiting(conjunction.finish(), calls)?;
        self.with_services(rows, &services)
    }

    /// Each row with the answer of each SERVICE whose endpoint it supplies.
    fn with_services(&mut self, rows: Pattern, services: &[&'a GraphPattern]) -> Result<Pattern> {
        let Some((first, rest)) = services.split_first() else { return Ok(rows) };
        let rows = rows.apply(self.pattern(first)?, false);
        self.deeper(|this| this.with_services(rows, rest))
    }

    fn sort_key(&mut self, key: &'a OrderExpression) -> Result<SortKey> {
        let (OrderExpression::Asc(value) | OrderExpression::Desc(value)) = key;
        let descending = matches!(key, OrderExpression::Desc(_));
        Ok(SortKey { value: self.expression(value)?, descending, rules: Rules::Rdf })
    }

    fn group(
        &mut self,
        inner: &'a GraphPattern,
        keys: &'a [Variable],
        aggregates: &'a [(Variable, AggregateExpression)],
    ) -> Result<Pattern> {
        let results: Vec<Var> = aggregates.iter().map(|(result, _)| self.var(result)).collect();
        self.scoped(keys, |this| {
            let input = this.pattern(inner)?;
            check_aliases(inner)?;
            let (input, aggregates) = this.over(input, |this| {
                let all = results.iter().zip(aggregates);
                all.map(|(var, (_, aggregate))| this.aggregate(*var, aggregate, inner))
                    .collect::<Result<Vec<_>>>()
            })?;
            let keys = VarSet::from_iter(this.vars(keys)).as_slice().to_vec();
            Ok(Pattern::Group { input: Box::new(input), keys, aggregates, by_value: false })
        })
    }

    fn aggregate(
        &mut self,
        var: Var,
        aggregate: &'a AggregateExpression,
        input: &'a GraphPattern,
    ) -> Result<Aggregate> {
        let (name, operand, mut distinct) = match aggregate {
            AggregateExpression::FunctionCall { name, expr, distinct } => (name, expr, *distinct),
            &AggregateExpression::CountSolutions { distinct } => {
                let mut vars = VarSet::new();
                if distinct {
                    input.on_in_scope_variable(|variable| _ = vars.insert(self.var(variable)));
                }
                let (function, args) =
                    (AggregateFunction::CountRows, vars.iter().map(Expr::Var).collect());
                return Ok(Aggregate { var, function, args, distinct, rules: Rules::Rdf });
            }
        };
        let (callee, args, rules) = match (name, operand) {
            // Its arguments have been respelled as those of a COALESCE.
            (algebra::AggregateFunction::Custom(iri), Expression::Coalesce(args)) => {
                distinct = matches!(args.first(), Some(Expression::NamedNode(first)) if *first == DISTINCT);
                let args = &args[usize::from(distinct)..];
                (self.named(iri, args.len())?, self.expressions(args)?, Rules::PropertyGraph)
            }
            (algebra::AggregateFunction::Custom(iri), _) => {
                return Err(Diagnostic::unsupported(
                    &format!("the aggregate {iri} in this place"),
                    None,
                ));
            }
            (algebra::AggregateFunction::GroupConcat { separator }, _) => {
                let separator = separator.as_deref().map(|separator| Expr::Const(separator.into()));
                let args = [self.expression(operand)?].into_iter().chain(separator);
                (self.built_in("GROUP_CONCAT"), args.collect(), Rules::Rdf)
            }
            _ => (self.built_in(&name.to_string()), vec![self.expression(operand)?], Rules::Rdf),
        };
        let function = callee.aggregate().unwrap_or(AggregateFunction::Count);
        Ok(Aggregate { var, function, args, distinct, rules })
    }
}

/// Refuses `GROUP BY (… AS ?v)` where `?v` is in use, which `spargebra` lets through.
fn check_aliases(mut pattern: &GraphPattern) -> Result<()> {
    while let GraphPattern::Extend { inner, variable, .. } = pattern {
        let mut is_used = false;
        inner.on_in_scope_variable(|other| is_used |= other == variable);
        if is_used {
            let message = format!("GROUP BY sets {variable}, which is already in use");
            return Err(Diagnostic::new(DiagnosticKind::Semantic, message, None));
        }
        pattern = inner;
    }
    Ok(())
}

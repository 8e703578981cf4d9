//! Graph patterns, grouping and solution modifiers.
//!
//! The two algebras are close. Chains of joins and unions become flat, and all the triples and paths
//! of one join become one set of atoms.

use spargebra::algebra::{self, AggregateExpression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, Variable};
use triskel_ir::{
    Aggregate, AggregateFunction, Diagnostic, DiagnosticKind, Expr, Pattern, Rules, SortKey, Value,
    Var, VarSet,
};

use super::triples::{Conjunction, End};
use super::{Lowerer, Result, chain, terms};

impl<'a> Lowerer<'a> {
    pub(super) fn pattern(&mut self, pattern: &'a GraphPattern) -> Result<Pattern> {
        self.deeper(|this| this.operator(pattern))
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
            GraphPattern::LeftJoin { left, right, expression } => Pattern::LeftJoin {
                left: self.boxed(left)?,
                right: self.boxed(right)?,
                condition: expression.as_ref().map(|on| self.condition(on)).transpose()?,
            },
            GraphPattern::Lateral { left, right } => Pattern::Apply {
                left: self.boxed(left)?,
                right: self.boxed(right)?,
                optional: false,
            },
            GraphPattern::Minus { left, right } => {
                Pattern::Minus { left: self.boxed(left)?, right: self.boxed(right)? }
            }
            GraphPattern::Filter { expr, inner } => {
                self.pattern(inner)?.filter(self.condition(expr)?)
            }
            GraphPattern::Extend { inner, variable, expression } => {
                self.pattern(inner)?.extend(self.var(variable), self.expression(expression)?)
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
            GraphPattern::OrderBy { inner, expression } => Pattern::Sort {
                input: self.boxed(inner)?,
                keys: expression.iter().map(|key| self.sort_key(key)).collect::<Result<_>>()?,
            },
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
            GraphPattern::Graph { .. } => return Err(self.refuse("GRAPH")),
            GraphPattern::Service { .. } => return Err(self.refuse("SERVICE")),
        })
    }

    fn join(&mut self, pattern: &'a GraphPattern) -> Result<Pattern> {
        let parts = chain(pattern, |pattern| match pattern {
            GraphPattern::Join { left, right } => Some((left, right)),
            _ => None,
        });
        let mut conjunction = Conjunction::default();
        for part in parts {
            match part {
                GraphPattern::Bgp { patterns } => {
                    patterns.iter().for_each(|triple| self.triple(triple, &mut conjunction));
                }
                GraphPattern::Path { subject, path, object } => {
                    self.path(path, [End::Term(subject), End::Term(object)], &mut conjunction)?;
                }
                other => conjunction.others.push(self.pattern(other)?),
            }
        }
        Ok(conjunction.finish())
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
            let input = this.boxed(inner)?;
            check_aliases(inner)?;
            let aggregates = (results.iter().zip(aggregates))
                .map(|(var, (_, aggregate))| this.aggregate(*var, aggregate, inner))
                .collect::<Result<_>>()?;
            let keys = VarSet::from_iter(this.vars(keys)).as_slice().to_vec();
            Ok(Pattern::Group { input, keys, aggregates, by_value: false })
        })
    }

    fn aggregate(
        &mut self,
        var: Var,
        aggregate: &'a AggregateExpression,
        input: &'a GraphPattern,
    ) -> Result<Aggregate> {
        let (function, args, distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let mut vars = VarSet::new();
                if *distinct {
                    input.on_in_scope_variable(|variable| _ = vars.insert(self.var(variable)));
                }
                (AggregateFunction::CountRows, vars.iter().map(Expr::Var).collect(), distinct)
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => {
                let function = match name {
                    algebra::AggregateFunction::Count => AggregateFunction::Count,
                    algebra::AggregateFunction::Sum => AggregateFunction::Sum,
                    algebra::AggregateFunction::Avg => AggregateFunction::Average,
                    algebra::AggregateFunction::Min => AggregateFunction::Min,
                    algebra::AggregateFunction::Max => AggregateFunction::Max,
                    algebra::AggregateFunction::Sample => AggregateFunction::Sample,
                    other => return Err(self.refuse(&other.to_string())),
                };
                (function, vec![self.expression(expr)?], distinct)
            }
        };
        Ok(Aggregate { var, function, args, distinct: *distinct, rules: Rules::Rdf })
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

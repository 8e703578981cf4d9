//! The operators of the algebra, each as its definition reads.

use std::cmp::Ordering;

use triskel_ir::{Expr, Pattern, SortKey, Value, Var};

use super::graph::elements;
use super::table::Table;
use super::values::sort_order;
use super::{Evaluator, Mapping, Open, Result};

impl Evaluator<'_> {
    /// ⟦pattern⟧ under an outer row.
    pub(super) fn pattern(&mut self, pattern: &Pattern, outer: &Mapping) -> Result<Table> {
        self.spend(1)?;
        match pattern {
            Pattern::Filter { input, condition } => self
                .pattern(input, outer)?
                .filter_map(|row| Ok(self.holds(condition, &row)?.then_some(row))),
            Pattern::Extend { input, var, value } => {
                self.pattern(input, outer)?.filter_map(|row| self.extend(row, *var, value))
            }
            Pattern::Project { input, vars } => {
                self.pattern(input, outer)?.filter_map(|mut row| {
                    row.retain(|var, _| vars.contains(var) || outer.contains_key(var));
                    Ok(Some(row))
                })
            }
            Pattern::Distinct { input, by_value } => {
                let runs = self.pattern(input, outer)?.runs()?;
                self.distinct(runs, *by_value).map(Table::ordered)
            }
            Pattern::Slice { input, offset, limit } => {
                Ok(self.pattern(input, outer)?.slice(*offset, *limit))
            }
            Pattern::Sort { input, keys } => {
                let rows = self.rows(input, outer)?;
                self.sort(rows, keys).map(Table::ordered)
            }
            _ => self.multiset(pattern, outer).map(Table::unordered),
        }
    }

    fn rows(&mut self, pattern: &Pattern, outer: &Mapping) -> Result<Vec<Mapping>> {
        self.pattern(pattern, outer)?.rows()
    }

    /// The operators whose rows have no order.
    fn multiset(&mut self, pattern: &Pattern, outer: &Mapping) -> Result<Vec<Mapping>> {
        let mut result = Vec::new();
        match pattern {
            Pattern::Atoms(atoms) => return self.atoms(atoms, outer),
            Pattern::Values { vars, rows } => {
                for row in rows {
                    result.extend(self.with(outer, vars.iter().copied().zip(row.clone()))?);
                }
            }
            Pattern::Join(parts) => {
                result.push(outer.clone());
                for part in parts {
                    let right = self.rows(part, outer)?;
                    for row in std::mem::take(&mut result) {
                        result.extend(self.join(&row, &right, None)?);
                    }
                }
            }
            Pattern::LeftJoin { left, right, condition } => {
                let right = self.rows(right, outer)?;
                for row in self.rows(left, outer)? {
                    let joined = self.join(&row, &right, condition.as_ref())?;
                    result.extend(if joined.is_empty() { vec![row] } else { joined });
                }
            }
            Pattern::Union(parts) => {
                for part in parts {
                    result.extend(self.rows(part, outer)?);
                }
            }
            Pattern::Minus { left, right } => {
                let right = self.rows(right, outer)?;
                for row in self.rows(left, outer)? {
                    let mut removed = false;
                    for other in &right {
                        let is_shared = |var| row.contains_key(var) && !outer.contains_key(var);
                        removed |=
                            self.union(&row, other)?.is_some() && other.keys().any(is_shared);
                    }
                    result.extend((!removed).then_some(row));
                }
            }
            Pattern::Apply { left, right, optional } => {
                for row in self.rows(left, outer)? {
                    let found = self.rows(right, &row)?;
                    result.extend(if found.is_empty() && *optional { vec![row] } else { found });
                }
            }
            Pattern::Unwind { input, var, list } => {
                for row in self.rows(input, outer)? {
                    let list = self.in_any_order(list, &row)?;
                    for item in elements(&list).iter().filter(|_| !list.is_null()) {
                        result.extend(self.with(&row, [(*var, item.clone())])?);
                    }
                }
            }
            Pattern::Group { input, keys, aggregates, by_value } => {
                let runs = self.pattern(input, outer)?.runs()?;
                return self.group(runs, keys, aggregates, *by_value, outer);
            }
            Pattern::Graph { graph, input } => return self.in_graph(graph, input, outer),
            Pattern::Number { .. } => return Err(super::Gap::Undetermined),
            ordered => return self.rows(ordered, outer),
        }
        Ok(result)
    }

    /// {row} ⋈ others, as far as it meets a condition.
    fn join(
        &mut self,
        row: &Mapping,
        others: &[Mapping],
        condition: Option<&Expr>,
    ) -> Result<Vec<Mapping>> {
        let mut joined = Vec::new();
        for other in others {
            if let Some(union) = self.union(row, other)?
                && condition.map_or(Ok(true), |condition| self.holds(condition, &union))?
            {
                joined.push(union);
            }
        }
        Ok(joined)
    }

    fn extend(&mut self, row: Mapping, var: Var, expr: &Expr) -> Result<Option<Mapping>> {
        let value = match expr {
            Expr::Var(other) if let Some(how) = self.open.get(other) => {
                self.leave_open(var, how.clone())?;
                row.get(other).cloned().unwrap_or_default()
            }
            _ if self.terms_of_property(expr, &row)?.len() > 1 => {
                self.leave_open(var, Open::Order)?;
                self.in_any_order(expr, &row)?
            }
            _ => self.value(expr, &row)?,
        };
        self.with(&row, [(var, value)])
    }

    fn sort(&mut self, rows: Vec<Mapping>, keys: &[SortKey]) -> Result<Vec<Vec<Mapping>>> {
        let mut keyed = Vec::new();
        for row in rows {
            let values = keys.iter().map(|key| self.value(&key.value, &row));
            keyed.push((values.collect::<Result<Vec<Value>>>()?, row));
        }
        let order = |a: &[Value], b: &[Value]| {
            let by_key = |(key, (a, b)): (&SortKey, _)| match key.descending {
                false => sort_order(key.rules, a, b),
                true => sort_order(key.rules, b, a),
            };
            keys.iter().zip(a.iter().zip(b)).map(by_key).fold(Ordering::Equal, Ordering::then)
        };
        keyed.sort_by(|a, b| order(&a.0, &b.0));
        let ties = keyed.chunk_by(|a, b| order(&a.0, &b.0).is_eq());
        Ok(ties.map(|run| run.iter().map(|entry| entry.1.clone()).collect()).collect())
    }
}

//! DISTINCT, grouping and aggregates.
//!
//! Each takes its input as runs of ties, since which row is first matters to all of them.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use triskel_ir::{Aggregate, AggregateFunction, Rules, Value, Var};

use super::values::{by_value, mean, sort_order, sum};
use super::{Evaluator, Gap, Mapping, Open, Result};

/// Items with equal keys, each with the number of its run, in order of first appearance.
fn classes<K: Hash + Eq, T>(items: Vec<(K, usize, T)>) -> Vec<Vec<(usize, T)>> {
    let (mut places, mut classes) = (HashMap::new(), Vec::<Vec<_>>::new());
    for (key, run, item) in items {
        let place = *places.entry(key).or_insert(classes.len());
        classes.resize_with(classes.len().max(place + 1), Vec::new);
        classes[place].push((run, item));
    }
    classes
}

fn numbered(runs: Vec<Vec<Mapping>>) -> impl Iterator<Item = (usize, Mapping)> {
    runs.into_iter().enumerate().flat_map(|(run, rows)| rows.into_iter().map(move |row| (run, row)))
}

impl Evaluator<'_> {
    /// What tells rows apart.
    fn key(&self, row: &Mapping, vars: &[Var], merges_values: bool) -> Result<Mapping> {
        let mut key = Mapping::new();
        for (var, value) in row.iter().filter(|(var, _)| vars.contains(var)) {
            let value = match self.open.get(var) {
                None | Some(Open::Spelling) if merges_values => by_value(value),
                _ => self.read(row, *var)?,
            };
            key.insert(*var, value);
        }
        Ok(key)
    }

    /// The first row of a class, cut down to some variables. Any row that ties with it may be first.
    fn first(&mut self, class: &[(usize, Mapping)], vars: &[Var]) -> Result<Mapping> {
        let (run, mut first) = class[0].clone();
        first.retain(|var, _| vars.contains(var));
        for (_, other) in class.iter().filter(|other| other.0 == run) {
            for (var, _) in first.iter().filter(|(var, value)| other.get(var) != Some(value)) {
                self.leave_open(*var, Open::Spelling)?;
            }
        }
        Ok(first)
    }

    pub(super) fn distinct(
        &mut self,
        runs: Vec<Vec<Mapping>>,
        merges_values: bool,
    ) -> Result<Vec<Vec<Mapping>>> {
        let vars: HashSet<Var> = runs.iter().flatten().flat_map(Mapping::keys).copied().collect();
        let (vars, mut result) = (Vec::from_iter(vars), vec![Vec::new(); runs.len()]);
        let keyed = |(run, row)| Ok((self.key(&row, &vars, merges_values)?, run, row));
        for class in classes(numbered(runs).map(keyed).collect::<Result<_>>()?) {
            result[class[0].0].push(self.first(&class, &vars)?);
        }
        Ok(result)
    }

    pub(super) fn group(
        &mut self,
        runs: Vec<Vec<Mapping>>,
        keys: &[Var],
        aggregates: &[Aggregate],
        merges_values: bool,
        outer: &Mapping,
    ) -> Result<Vec<Mapping>> {
        let keyed = |(run, row)| Ok((self.key(&row, keys, merges_values)?, run, row));
        let mut groups = classes(numbered(runs).map(keyed).collect::<Result<_>>()?);
        if keys.is_empty() && groups.is_empty() {
            groups.push(Vec::new());
        }
        let mut result = Vec::new();
        for group in groups {
            let mut row = outer.clone();
            for aggregate in aggregates {
                let value = self.aggregate(aggregate, &group)?;
                row.extend((!value.is_null()).then_some((aggregate.var, value)));
            }
            if !keys.is_empty() {
                row.extend(self.first(&group, keys)?);
            }
            result.push(row);
        }
        Ok(result)
    }

    fn aggregate(&mut self, aggregate: &Aggregate, group: &[(usize, Mapping)]) -> Result<Value> {
        let Aggregate { var, function, args, distinct, rules } = aggregate;
        let function = match function {
            AggregateFunction::CountRows => "count(*)",
            AggregateFunction::Count => "count",
            AggregateFunction::Declared(callee) => callee.name(),
        };
        let mut keyed = Vec::new();
        for (place, (run, row)) in group.iter().enumerate() {
            let values = args.iter().map(|arg| self.value(arg, row));
            let values = Value::List(values.collect::<Result<_>>()?);
            let key = match (distinct, rules) {
                (false, _) => Value::Integer(place as i64),
                (true, Rules::PropertyGraph) => by_value(&values),
                (true, _) => values.clone(),
            };
            keyed.push((key, *run, super::graph::elements(&values).first().cloned()));
        }
        let classes = classes(keyed);
        if function == "count(*)" {
            return Ok(Value::Integer(classes.len() as i64));
        }
        if function != "count"
            && classes.iter().any(|class| class.iter().any(|c| c.1 != class[0].1))
        {
            return Err(Gap::Undetermined);
        }
        let firsts =
            classes.iter().map(|class| (class[0].0, class[0].1.clone().unwrap_or_default()));
        let (runs, values): (Vec<usize>, Vec<Value>) =
            firsts.filter(|(_, value)| !value.is_null()).unzip();
        let order = |a: &&Value, b: &&Value| sort_order(*rules, a, b);
        Ok(match function {
            "count(*)" | "count" => Value::Integer(values.len() as i64),
            "sum" | "avg" | "min" if *rules == Rules::Rdf && values.len() < classes.len() => {
                Value::Null
            }
            "sum" => sum(*rules, &values)?,
            "avg" => mean(*rules, &values)?,
            "min" | "max" => {
                let all = values.iter();
                let best = if function == "min" { all.min_by(order) } else { all.max_by(order) };
                let Some(best) = best else { return Ok(Value::Null) };
                if values.iter().any(|other| other != best && order(&other, &best).is_eq()) {
                    self.leave_open(*var, Open::Spelling)?;
                }
                best.clone()
            }
            "sample" if values.iter().any(|value| *value != values[0]) => {
                return Err(Gap::Undetermined);
            }
            "sample" => values.first().cloned().unwrap_or_default(),
            "collect" => {
                if (1..runs.len()).any(|i| runs[i - 1] == runs[i] && values[i - 1] != values[i]) {
                    self.leave_open(*var, Open::Order)?;
                }
                Value::List(values)
            }
            _ => return Err(Gap::Unsupported(format!("the aggregate {function}"))),
        })
    }
}

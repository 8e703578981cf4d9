//! Expressions over one mapping: the logic, properties, and the functions that the planner rewrites.

use triskel_ir::{
    Arithmetic, Comparison, Comprehension, Expr, Operator, Path, PropertyView, Rules, Step, Value,
};

use super::graph::elements;
use super::values::{all, compare, is_literal, magnitude, plain, sum, text};
use super::{Evaluator, Gap, Mapping, Open, Result};

fn as_truth(value: &Value) -> Option<bool> {
    if let Value::Boolean(truth) = value { Some(*truth) } else { None }
}

fn not(truth: Option<bool>) -> Option<bool> {
    truth.map(|truth| !truth)
}

fn any(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    not(all(truths.into_iter().map(not)))
}

fn or_null(value: Option<impl Into<Value>>) -> Value {
    value.map_or(Value::Null, Into::into)
}

/// The edges of a path, or an edge itself.
fn edges(part: &Value) -> Vec<Value> {
    match part {
        Value::Path(path) => path.steps.iter().map(|step| step.edge.clone()).collect(),
        edge => vec![edge.clone()],
    }
}

impl Evaluator<'_> {
    pub(super) fn holds(&mut self, condition: &Expr, row: &Mapping) -> Result<bool> {
        Ok(self.value(condition, row)? == Value::Boolean(true))
    }

    fn values(&mut self, exprs: &[Expr], row: &Mapping) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr, row)).collect()
    }

    pub(super) fn value(&mut self, expr: &Expr, row: &Mapping) -> Result<Value> {
        self.spend(2)?;
        Ok(match expr {
            Expr::Const(value) => value.clone(),
            Expr::Shared(value) => Value::clone(value),
            Expr::Var(var) => self.read(row, *var)?,
            Expr::And(operands) => or_null(all(self.values(operands, row)?.iter().map(as_truth))),
            Expr::Or(operands) => or_null(any(self.values(operands, row)?.iter().map(as_truth))),
            Expr::Not(operand) => or_null(not(as_truth(&self.value(operand, row)?))),
            Expr::If(parts) => match as_truth(&self.value(&parts[0], row)?) {
                Some(condition) => self.value(&parts[if condition { 1 } else { 2 }], row)?,
                None => Value::Null,
            },
            Expr::Coalesce(operands) => {
                or_null(self.values(operands, row)?.into_iter().find(|value| !value.is_null()))
            }
            Expr::Exists(pattern) => (!self.pattern(pattern, row)?.is_empty()).into(),
            Expr::Scalar(pattern, var) => match &self.pattern(pattern, row)?.rows()?[..] {
                [only] => self.read(only, *var)?,
                _ => return Err(Gap::Unsupported("a scalar without exactly one row".to_owned())),
            },
            Expr::Comprehension { kind, item, operands } => {
                self.quantifier(*kind, *item, operands, row)?
            }
            Expr::Property { .. } => match &self.terms_of_property(expr, row)?[..] {
                [] => Value::Null,
                [only] => only.clone(),
                _ => return Err(Gap::Undetermined),
            },
            Expr::Call(callee, args) => match (callee.name(), &args[..]) {
                ("length", [Expr::Var(var)]) => {
                    or_null(row.get(var).map(|path| edges(path).len() as i64))
                }
                ("size", [arg]) => {
                    let list = self.in_any_order(arg, row)?;
                    self.function("size", &[list])?
                }
                (name, _) => {
                    let args = self.values(args, row)?;
                    self.function(name, &args)?
                }
            },
            Expr::Op(function, args) => match (function, &args[..]) {
                (Operator::IsBound, [Expr::Var(var)]) => row.contains_key(var).into(),
                (Operator::IsBound, [arg]) => (!self.in_any_order(arg, row)?.is_null()).into(),
                (Operator::Compare(op, rules), [a, b]) => {
                    or_null(self.comparison(*op, *rules, [a, b], row)?)
                }
                (Operator::StartsWith(_) | Operator::InList, [a, b]) => {
                    let other = self.value(b, row)?;
                    let is_list = |item: &Value| matches!(item, Value::List(_));
                    if elements(&other).iter().any(is_list) && self.has_several(a, row)? {
                        return Err(Gap::Undetermined);
                    }
                    let candidates = self.candidates(a, row)?;
                    let test = |one| Ok(as_truth(&self.call(*function, &[one, other.clone()])?));
                    or_null(any(candidates.into_iter().map(test).collect::<Result<Vec<_>>>()?))
                }
                _ => {
                    let args = self.values(args, row)?;
                    self.call(*function, &args)?
                }
            },
        })
    }

    fn quantifier(
        &mut self,
        kind: Comprehension,
        item: triskel_ir::Var,
        operands: &[Expr],
        row: &Mapping,
    ) -> Result<Value> {
        let (list, mut truths) = (self.in_any_order(&operands[0], row)?, Vec::new());
        if list.is_null() {
            return Ok(list);
        }
        for element in elements(&list) {
            let mut row = row.clone();
            row.extend((!element.is_null()).then(|| (item, element.clone())));
            truths.push(as_truth(&self.value(&operands[1], &row)?));
        }
        let (count, none) = (
            truths.iter().filter(|truth| **truth == Some(true)).count(),
            all(truths.iter().copied().map(not)),
        );
        Ok(or_null(match kind {
            Comprehension::All => all(truths),
            Comprehension::Any => not(none),
            Comprehension::None => none,
            Comprehension::Single => (count > 1 || !truths.contains(&None)).then_some(count == 1),
            other => return Err(Gap::Unsupported(format!("the kind {other:?}"))),
        }))
    }

    /// A value for a use to which the order of a list makes no difference.
    pub(super) fn in_any_order(&mut self, expr: &Expr, row: &Mapping) -> Result<Value> {
        let terms = self.terms_of_property(expr, row)?;
        match expr {
            _ if terms.len() > 1 => {
                Ok(Value::List(terms.iter().flat_map(elements).cloned().collect()))
            }
            Expr::Var(var) if self.open.get(var) == Some(&Open::Order) => {
                Ok(or_null(row.get(var).cloned()))
            }
            _ => self.value(expr, row),
        }
    }

    /// The terms behind an [`Expr::Property`]. Any other expression has none.
    pub(super) fn terms_of_property(&mut self, expr: &Expr, row: &Mapping) -> Result<Vec<Value>> {
        let Expr::Property { object, key, view, .. } = expr else { return Ok(Vec::new()) };
        let wanted = [self.value(object, row)?, Value::Iri(key.clone())];
        Ok(match view {
            _ if wanted[0].is_null() => Vec::new(),
            PropertyView::Stored => {
                self.views.properties.select(&wanted).iter().map(|found| found[2].clone()).collect()
            }
            PropertyView::Merged => {
                let found = self.views.merged_properties.select(&wanted);
                found.iter().map(|found| found[2].clone()).collect()
            }
        })
    }

    fn has_several(&mut self, expr: &Expr, row: &Mapping) -> Result<bool> {
        Ok(self.terms_of_property(expr, row)?.len() > 1)
    }

    /// The values of which a test must hold for one.
    fn candidates(&mut self, expr: &Expr, row: &Mapping) -> Result<Vec<Value>> {
        Ok(match self.has_several(expr, row)? {
            true => elements(&self.in_any_order(expr, row)?).to_vec(),
            false => vec![self.value(expr, row)?],
        })
    }

    fn comparison(
        &mut self,
        op: Comparison,
        rules: Rules,
        [a, b]: [&Expr; 2],
        row: &Mapping,
    ) -> Result<Option<bool>> {
        let (all, others) = (self.candidates(a, row)?, self.candidates(b, row)?);
        if !self.has_several(a, row)? && !self.has_several(b, row)? {
            return Ok(compare(op, rules, &all[0], &others[0]));
        } else if all.iter().chain(&others).any(|value| matches!(value, Value::List(_))) {
            // Against a list they are a list, in an order that the reference does not know.
            return Err(Gap::Undetermined);
        } else if op == Comparison::NotEqual {
            return self.comparison(Comparison::Equal, rules, [a, b], row).map(not);
        }
        Ok(any(all.iter().flat_map(|a| others.iter().map(move |b| compare(op, rules, a, b)))))
    }

    /// The source, the type and the target of an edge.
    fn edge(&self, id: &Value) -> Option<&[Value]> {
        self.views.edges.select(&[Value::Null, Value::Null, Value::Null, id.clone()]).pop()
    }

    fn call(&self, function: Operator, args: &[Value]) -> Result<Value> {
        use Operator::*;
        let unsupported = || Gap::Unsupported(format!("{function:?} of {args:?}"));
        Ok(match (function, args) {
            (List, _) => Value::List(args.to_vec()),
            (Truth(Rules::DomainGraph), [a]) => (*a == Value::Boolean(true)).into(),
            (InList, [item, Value::List(items)]) => {
                let differs =
                    |other| compare(Comparison::NotEqual, Rules::PropertyGraph, item, other);
                or_null(not(all(items.iter().map(differs))))
            }
            _ if args.iter().any(Value::is_null) => Value::Null,
            (Truth(_), [truth @ Value::Boolean(_)]) => truth.clone(),
            (Truth(Rules::Rdf), [Value::String(text)]) => (!text.is_empty()).into(),
            (Truth(Rules::Rdf), [a]) => or_null(magnitude(a).map(|number| number.abs() > 0.0)),
            (Arithmetic(self::Arithmetic::Add, rules), _) => sum(rules, args)?,
            (SameTerm, [a, b]) => (a == b).into(),
            (Xor, [Value::Boolean(a), Value::Boolean(b)]) => (a != b).into(),
            (StartsWith(rules), [a, b]) => {
                let read =
                    |v: &Value| if rules == Rules::PropertyGraph { plain(v) } else { v.clone() };
                let (a, b) = (read(a), read(b));
                let texts = text(&a).zip(text(&b)).filter(|(a, b)| b.1.is_empty() || a.1 == b.1);
                or_null(texts.map(|(a, b)| a.0.starts_with(b.0)))
            }
            (Path, [start, parts @ ..]) => self.path(start, parts).ok_or_else(unsupported)?,
            (Subscript, [Value::List(items), Value::Integer(at @ 0..)]) => {
                or_null(items.get(*at as usize).cloned())
            }
            (DistinctEdges, _) => {
                let overlap = |a, b| edges(a).iter().any(|edge| edges(b).contains(edge));
                (0..args.len()).all(|at| !args[..at].iter().any(|b| overlap(&args[at], b))).into()
            }
            (HasLabel, [id @ Value::Edge(_), label]) => {
                self.edge(id).is_some_and(|edge| edge[1] == *label).into()
            }
            (HasLabel, _) => self.views.node_labels.contains(args).into(),
            _ => return Err(unsupported()),
        })
    }

    /// The functions of the library that the random queries use, by their first names.
    fn function(&self, name: &str, args: &[Value]) -> Result<Value> {
        let unsupported = || Gap::Unsupported(format!("{name} of {args:?}"));
        Ok(match (name, args) {
            (_, [Value::Null]) => Value::Null,
            ("isIRI", [a]) => matches!(a, Value::Iri(_)).into(),
            ("isBlank", [a]) => matches!(a, Value::Anonymous(_) | Value::Edge(_)).into(),
            ("isLiteral", [a]) => is_literal(a).into(),
            ("isNumeric", [a]) => magnitude(a).is_some().into(),
            ("size", [Value::List(items)]) => (items.len() as i64).into(),
            ("relationships", [path]) => Value::List(edges(path)),
            ("startNode", [id]) => self.edge(id).ok_or_else(unsupported)?[0].clone(),
            ("type", [id]) => match &self.edge(id).ok_or_else(unsupported)?[1] {
                Value::Iri(iri) => triskel_ir::Names::default().shortest(iri).into(),
                _ => return Err(unsupported()),
            },
            ("endNode", [id]) => self.edge(id).ok_or_else(unsupported)?[2].clone(),
            _ => return Err(unsupported()),
        })
    }

    fn path(&self, start: &Value, parts: &[Value]) -> Option<Value> {
        let mut path = Path::new(start.clone(), Vec::new());
        for edge in parts.iter().flat_map(edges) {
            let [source, edge_type, target, _] = self.edge(&edge)? else { return None };
            let forward = source == path.steps.last().map_or(start, |step| &step.end);
            let end = if forward { target } else { source }.clone();
            path.steps.push(Step::new(edge, edge_type.clone(), forward, end));
        }
        Some(Value::Path(Box::new(path)))
    }
}

//! Relationships of variable length, and the shortest paths over them.
//!
//! What a clause asks of each edge of a path goes into the search, which it prunes. A shortest path
//! is searched for after the rest of its clause has bound both of its ends.

use triskel_ir::Selector::{Shortest, ShortestGroups};
use triskel_ir::{
    Atom, Comparison, Comprehension, Diagnostic, Expr, Operator, PathAtom, PathExpr, PathMode,
    PathView, Pattern, Restrictor, Span, Value, Var, VarSet, one_or,
};

use super::expressions::equal;
use super::rows::Rows;
use super::{Lowerer, element};
use crate::Result;
use crate::ast::{Arrow, Labels, Relationship, Selector};
use crate::semantics::scope::Binding;
use crate::semantics::types::Type;

/// A relationship of variable length.
pub(super) struct Repeated<'a> {
    written: &'a Relationship<'a>,
    ends: [Var; 2],
    /// Its path, which runs from left to right.
    pub(super) witness: Var,
    pub(super) selector: Option<Selector>,
    /// The variable of the named path that it is part of.
    pub(super) path: Option<Var>,
    /// The variables that are computed from its path.
    pub(super) derived: Vec<(Var, Expr)>,
}

impl Repeated<'_> {
    /// The variables that are bound once its path is.
    pub(super) fn vars(&self) -> VarSet {
        self.derived.iter().map(|derived| derived.0).chain([self.witness]).collect()
    }

    pub(super) fn span(&self) -> &Span {
        &self.written.element.span
    }

    /// What a condition on all relationships or all nodes of the path asks of one edge, and whether
    /// that is all that it asks.
    fn for_one_edge(&self, condition: &Expr, edge: Var, ends: &[Expr; 2]) -> Option<(Expr, bool)> {
        let Expr::Comprehension {
            kind: kind @ (Comprehension::All | Comprehension::None),
            item,
            operands,
        } = condition
        else {
            return None;
        };
        let list = match &operands[0] {
            Expr::Var(var) => &self.derived.iter().find(|derived| derived.0 == *var)?.1,
            other => other,
        };
        let edges = list.arguments_of("relationships");
        let args = edges.or(list.arguments_of("nodes"))?;
        let is_of_path =
            matches!(args, [Expr::Var(var)] if *var == self.witness || Some(*var) == self.path);
        let parts = if edges.is_some() { vec![edge.into()] } else { ends.to_vec() };
        let operands = vec![Expr::Op(Operator::List, parts), operands[1].clone()];
        let test = Expr::Comprehension { kind: *kind, item: *item, operands };
        let is_apart =
            test.vars().is_disjoint(&self.vars()) && !test.has_pattern() && !test.is_volatile();
        (is_of_path && is_apart).then_some((test, edges.is_some()))
    }

    /// The greatest length that a condition allows, if it says so outright.
    fn greatest_length(&self, condition: &Expr) -> Option<u32> {
        use Comparison::{Equal, Less, LessOrEqual};
        let Expr::Op(Operator::Compare(op @ (Equal | Less | LessOrEqual), _), args) = condition
        else {
            return None;
        };
        let [length, Expr::Const(Value::Integer(bound))] = &args[..] else { return None };
        let of = |path: Var| length.arguments_of("length") == Some(&[path.into()]);
        let bound = bound.saturating_sub((*op == Less).into()).clamp(0, u32::MAX.into());
        self.path.is_some_and(of).then_some(bound as u32)
    }
}

impl<'a> Lowerer<'a> {
    /// Declares the variables of a relationship of variable length.
    pub(super) fn repeated(
        &mut self,
        written: &'a Relationship,
        ends: [Var; 2],
        conditions: &mut Vec<Expr>,
    ) -> Result<Repeated<'a>> {
        let (witness, mut derived) = (self.variables.hidden(), Vec::new());
        if let Some(name) = &written.element.variable {
            let (edges, ty) = (self.built_in("relationships").call([witness.into()]), Type::List);
            let (value, ty) = match written.length {
                Some(_) => (edges, ty),
                None => (element(edges, 0), Type::Relationship),
            };
            match self.scope.get(&name.text) {
                Some(known) => {
                    self.reuse(name, known, ty)?;
                    conditions.push(equal(value, known.var.into()));
                }
                None => derived.push((self.declare(name, ty)?, value)),
            }
        }
        let hop_ends = written.hop.iter().flat_map(|hop| &hop.ends);
        for (node, bounds) in hop_ends.zip([[0, -1], [1, i64::MAX]]) {
            if let Some(name) = &node.variable {
                let [from, to] = bounds.map(|bound| Expr::Const(bound.into()));
                let nodes = self.built_in("nodes").call([witness.into()]);
                derived.push((
                    self.declare(name, Type::List)?,
                    Expr::op(Operator::Slice, [nodes, from, to]),
                ));
            }
        }
        Ok(Repeated { written, ends, witness, selector: None, path: None, derived })
    }

    /// The source and the target of an edge.
    fn ends_of(&self, edge: Var) -> [Expr; 2] {
        ["startNode", "endNode"].map(|end| self.built_in(end).call([edge.into()]))
    }

    /// What a relationship's own brackets ask of each edge. There, its variables stand for one edge
    /// and its ends.
    fn edge_conditions(&mut self, written: &'a Relationship, edge: Var) -> Result<Vec<Expr>> {
        let (scope, element, mut conditions) = (self.scope.clone(), &written.element, Vec::new());
        let mut parts = vec![(edge, element, Type::Relationship)];
        for node in written.hop.iter().flat_map(|hop| &hop.ends) {
            parts.push((self.variables.hidden(), node, Type::Node));
        }
        for &(var, element, ty) in &parts {
            element.variable.iter().for_each(|name| {
                self.scope.set(&name.text, Binding { var, ty, may_be_null: false })
            });
        }
        for &(var, element, ty) in &parts {
            let is_in_search =
                |labels: &&Labels| ty == Type::Relationship && labels.choice().is_some();
            if let Some(labels) = element.labels.as_ref().filter(|labels| !is_in_search(labels)) {
                conditions.push(self.label_test(var, labels)?);
            }
            self.element_conditions(var, element, &mut conditions)?;
        }
        if let Some(condition) = written.hop.as_ref().and_then(|hop| hop.condition.as_ref()) {
            self.conjuncts(condition, &mut conditions)?;
        }
        self.scope = scope;
        let mut ends = self.ends_of(edge);
        ends.rotate_left(usize::from(written.arrow == Arrow::Left));
        for ((node, ..), end) in parts[1..].iter().zip(ends) {
            for condition in conditions.iter_mut().filter(|c| c.vars().contains(*node)) {
                if written.arrow == Arrow::Either {
                    let feature = "a condition on the nodes of a quantified relationship that has no direction";
                    return Err(Diagnostic::unsupported(feature, Some(element.span.clone())));
                }
                let only = Expr::op(Operator::List, [end.clone()]);
                let test = std::mem::replace(condition, Expr::Const(Value::Null));
                *condition = self.quantifier(Comprehension::All, *node, only, test);
            }
        }
        Ok(conditions)
    }

    /// The atom for all trails, with some conditions on each edge and perhaps a tighter bound.
    fn path_atom(
        &self,
        repeated: &Repeated,
        edge: Var,
        tests: Vec<Expr>,
        bound: Option<u32>,
    ) -> Result<PathAtom> {
        let Relationship { element, arrow, length, .. } = repeated.written;
        let mut forward: Vec<_> = self.types(element)?.into_iter().map(PathExpr::Type).collect();
        if forward.is_empty() {
            forward.push(PathExpr::AnyExcept(Vec::new()));
        }
        let backward = forward.iter().cloned().map(PathExpr::inverse);
        let steps = match arrow {
            Arrow::Right => forward,
            Arrow::Left => backward.collect(),
            Arrow::Either => forward.iter().cloned().chain(backward).collect(),
        };
        let (min, max) = length.unwrap_or((1, Some(1)));
        let expr =
            one_or(steps, PathExpr::Alternative).repeat(min, max.into_iter().chain(bound).min());
        let [source, target] = repeated.ends.map(Into::into);
        Ok(PathAtom {
            mode: PathMode::Trails,
            witness: Some(repeated.witness),
            each_edge: (!tests.is_empty()).then(|| (edge, one_or(tests, Expr::And))),
            ..PathAtom::new(source, expr, target, PathView::Relationships)
        })
    }

    /// The atom for a relationship that matches every trail. What it asks of its edges in terms of
    /// other variables joins the clause's conditions.
    pub(super) fn all_trails(
        &mut self,
        repeated: &Repeated<'a>,
        conditions: &mut Vec<Expr>,
    ) -> Result<Atom> {
        let edge = self.variables.hidden();
        let is_local =
            |test: &Expr| test.vars().iter().all(|var| var == edge) && !test.has_pattern();
        let implied = conditions
            .iter()
            .filter_map(|condition| repeated.for_one_edge(condition, edge, &self.ends_of(edge)));
        let mut tests: Vec<Expr> = implied.map(|implied| implied.0).filter(is_local).collect();
        let bound =
            conditions.iter().filter_map(|condition| repeated.greatest_length(condition)).min();
        for test in self.edge_conditions(repeated.written, edge)? {
            if is_local(&test) {
                tests.push(test);
            } else {
                let edges = self.built_in("relationships").call([repeated.witness.into()]);
                conditions.push(self.quantifier(Comprehension::All, edge, edges, test));
            }
        }
        Ok(Atom::Path(Box::new(self.path_atom(repeated, edge, tests, bound)?)))
    }

    /// Adds the shortest paths between the ends that each row has. `shortestPath` takes from the
    /// clause's conditions those that do not wait for the `later` variables.
    pub(super) fn shortest(
        &mut self,
        repeated: Repeated<'a>,
        Selector { count, groups, is_function }: Selector,
        later: &VarSet,
        conditions: &mut Vec<Expr>,
        rows: &mut Rows,
    ) -> Result<()> {
        let (edge, span, mut whole) = (self.variables.hidden(), repeated.span(), Vec::new());
        let mut tests = self.edge_conditions(repeated.written, edge)?;
        let chosen: Vec<_> =
            conditions.extract_if(.., |c| is_function && c.vars().is_disjoint(later)).collect();
        let bound = chosen.iter().filter_map(|condition| repeated.greatest_length(condition)).min();
        for mut condition in chosen {
            let (test, is_all) =
                repeated.for_one_edge(&condition, edge, &self.ends_of(edge)).unzip();
            tests.extend(test);
            for (var, value) in &repeated.derived {
                if condition.vars().contains(*var) {
                    condition = self.with_value(*var, value.clone(), condition);
                }
            }
            whole.extend((is_all != Some(true)).then_some(condition));
        }
        let unknown = later.union(&repeated.vars());
        if tests.iter().chain(&whole).any(Expr::has_pattern)
            || tests.iter().any(|test| !test.vars().is_disjoint(&unknown))
        {
            let feature = "a pattern or another path in a condition on a shortest path";
            return Err(Diagnostic::unsupported(feature, Some(span.clone())));
        }
        if is_function && repeated.written.length.is_none_or(|(min, _)| min > 0) {
            let are_same = Expr::op(Operator::SameTerm, repeated.ends.map(Expr::Var));
            rows.filter(Expr::Not(Box::new(are_same)));
        }
        let atom = PathAtom {
            mode: PathMode::Listed(
                if groups { ShortestGroups(count) } else { Shortest(count) },
                Restrictor::Trail,
            ),
            condition: (!whole.is_empty()).then(|| one_or(whole, Expr::And)),
            ..self.path_atom(&repeated, edge, tests, bound)?
        };
        rows.for_each(Pattern::Atoms(vec![Atom::Path(Box::new(atom))]), false, span)?;
        repeated.derived.iter().try_for_each(|(var, value)| rows.compute(*var, value.clone(), span))
    }
}

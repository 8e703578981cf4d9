//! MATCH and OPTIONAL MATCH: patterns as atoms of the property graph view.
//!
//! Atoms match by homomorphism, so one filter for each clause keeps its relationships distinct. A
//! property map or a WHERE may mention any variable of the clause, so those are lowered last.

use std::collections::HashSet;

use triskel_ir::{
    Arg, Atom, Comparison, Diagnostic, Direction, Expr, Function, PathAtom, PathExpr, PathMode,
    PathView, Pattern, Value, Var, VarSet,
};

use super::Lowerer;
use super::expressions::equal;
use super::rows::Rows;
use crate::ast::{self, Arrow, Chain, Connective, Element, ExprKind, Match, Name, Relationship};
use crate::semantics::scope::Binding;
use crate::semantics::types::Type;
use crate::{Result, one_or};

/// What the chains of one clause add up to.
#[derive(Default)]
struct Shape<'a> {
    atoms: Vec<Atom>,
    /// The nodes that are not yet known to be nodes.
    nodes: Vec<Var>,
    /// The edge or the path of each relationship pattern.
    relationships: Vec<Var>,
    /// The names that those patterns have.
    relationship_names: HashSet<&'a str>,
    /// Each node and single relationship, with its brackets.
    elements: Vec<(Var, &'a Element<'a>)>,
    /// Each variable-length relationship, with its brackets.
    paths: Vec<(PathAtom, &'a Element<'a>)>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn required_match(&mut self, clause: &'a Match, rows: &mut Rows) -> Result<()> {
        self.chains(&clause.chains, rows)?;
        clause.condition.iter().try_for_each(|condition| self.conjuncts(condition, rows))
    }

    pub(super) fn optional_match(&mut self, clause: &'a Match, rows: &mut Rows) -> Result<()> {
        let mut scope = self.scope.clone();
        let mut inner = Rows::default();
        self.required_match(clause, &mut inner)?;
        for (name, binding) in self.scope.iter() {
            if scope.get(name).is_none() {
                scope.set(name, Binding { may_be_null: true, ..binding });
            }
        }
        self.scope = scope;
        let right = Box::new(inner.finish());
        rows.apply(&clause.span, |left| Pattern::Apply {
            left: Box::new(left),
            right,
            optional: true,
        })
    }

    /// A pattern as a condition. It can only use the variables that there are.
    pub(super) fn pattern_predicate(&mut self, chain: &'a Chain) -> Result<Expr> {
        let steps =
            chain.steps.iter().flat_map(|(relationship, node)| [&relationship.element, node]);
        for name in [&chain.start].into_iter().chain(steps).flat_map(|element| &element.variable) {
            let help = "a pattern in a condition cannot bind one: use EXISTS { … }";
            self.scope.lookup(name).map_err(|unknown| unknown.with_help(help))?;
        }
        self.subquery(|this| {
            let mut rows = Rows::default();
            this.chains(std::slice::from_ref(chain), &mut rows)?;
            Ok(rows.finish())
        })
    }

    fn chains(&mut self, chains: &'a [Chain], rows: &mut Rows) -> Result<()> {
        let mut shape = Shape::default();
        chains.iter().try_for_each(|chain| self.chain(chain, &mut shape, rows))?;
        let Shape { mut atoms, nodes, relationships, elements, paths, .. } = shape;
        for (mut path, element) in paths {
            path.each_edge = self.each_edge(element)?;
            atoms.push(Atom::Path(Box::new(path)));
        }
        let mut covered: VarSet = atoms.iter().flat_map(Atom::vars).collect();
        atoms.extend(
            nodes.into_iter().filter(|node| covered.insert(*node)).map(|n| Atom::Node(n.into())),
        );
        rows.join(atoms);
        if relationships.len() > 1 {
            let parts = relationships.into_iter().map(Expr::Var).collect();
            rows.filter(Expr::Call(Function::DistinctEdges, parts));
        }
        for (var, element) in elements {
            for (key, value) in &element.properties {
                rows.filter(self.has_property(var, key, value)?);
            }
            element.condition.iter().try_for_each(|condition| self.conjuncts(condition, rows))?;
        }
        Ok(())
    }

    fn chain(&mut self, chain: &'a Chain, shape: &mut Shape<'a>, rows: &mut Rows) -> Result<()> {
        let mut left = self.node(&chain.start, shape, rows)?;
        let mut parts = vec![Expr::Var(left)];
        for (relationship, node) in &chain.steps {
            if let Some(name) = &relationship.element.variable
                && !shape.relationship_names.insert(&name.text)
            {
                let message =
                    format!("{} cannot stand for two relationships of one pattern", name.text);
                return Err(Diagnostic::semantic(message, name.span.clone()));
            }
            let right = self.node(node, shape, rows)?;
            let part = match relationship.length {
                None => self.single(relationship, [left, right], shape, rows)?,
                Some(length) => self.repeated(relationship, length, [left, right], shape, rows)?,
            };
            shape.relationships.push(part);
            parts.push(part.into());
            left = right;
        }
        if let Some(name) = &chain.variable {
            let var = self.declare(name, Type::Path)?;
            rows.compute(var, Expr::Call(Function::Path, parts), &name.span)?;
        }
        Ok(())
    }

    /// The variable of a node or a single relationship, which may be in scope already.
    fn bind(&mut self, name: Option<&'a Name>, ty: Type, rows: &mut Rows) -> Result<Var> {
        let Some(name) = name else { return Ok(self.variables.hidden()) };
        let Some(known) = self.scope.get(&name.text) else { return self.declare(name, ty) };
        known.ty.expect(&[ty], &name.span)?;
        if known.may_be_null {
            rows.guard(known.var);
        }
        self.scope.set(&name.text, Binding { var: known.var, ty, may_be_null: false });
        Ok(known.var)
    }

    fn node(&mut self, node: &'a Element, shape: &mut Shape<'a>, rows: &mut Rows) -> Result<Var> {
        let known = node.variable.as_ref().and_then(|name| self.scope.get(&name.text));
        let var = self.bind(node.variable.as_ref(), Type::Node, rows)?;
        if known.is_none_or(|known| known.ty != Type::Node) {
            shape.nodes.push(var);
        }
        for label in &node.labels {
            shape
                .atoms
                .push(Atom::NodeLabel { node: var.into(), label: Arg::iri(self.iri(label)?) });
        }
        shape.elements.push((var, node));
        Ok(var)
    }

    /// A relationship's choice of types, without repeats.
    fn types(&self, element: &Element) -> Result<Vec<String>> {
        let mut types =
            element.labels.iter().map(|name| self.iri(name)).collect::<Result<Vec<_>>>()?;
        types.sort_unstable();
        types.dedup();
        Ok(types)
    }

    /// One relationship. Gives its variable.
    fn single(
        &mut self,
        Relationship { element, arrow, .. }: &'a Relationship,
        [left, right]: [Var; 2],
        shape: &mut Shape<'a>,
        rows: &mut Rows,
    ) -> Result<Var> {
        let id = self.bind(element.variable.as_ref(), Type::Relationship, rows)?;
        let edge_type = match <[String; 1]>::try_from(self.types(element)?) {
            Ok([only]) => Arg::iri(only),
            Err(types) => {
                let var = self.variables.hidden();
                if !types.is_empty() {
                    rows.filter(Expr::Or(
                        types.into_iter().map(|iri| is_named(var, iri)).collect(),
                    ));
                }
                var.into()
            }
        };
        let [source, target] =
            if *arrow == Arrow::Left { [right, left] } else { [left, right] }.map(Arg::Var);
        let direction =
            if *arrow == Arrow::Either { Direction::Either } else { Direction::Forward };
        shape.atoms.push(Atom::Relationship {
            source,
            edge_type,
            target,
            id: id.into(),
            direction,
        });
        shape.elements.push((id, element));
        Ok(id)
    }

    /// A variable-length relationship. Gives its witness, which runs from left to right.
    fn repeated(
        &mut self,
        Relationship { element, arrow, .. }: &'a Relationship,
        (min, max): (u32, Option<u32>),
        [left, right]: [Var; 2],
        shape: &mut Shape<'a>,
        rows: &mut Rows,
    ) -> Result<Var> {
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
        let witness = self.variables.hidden();
        let path = PathAtom {
            source: left.into(),
            target: right.into(),
            expr: one_or(steps, PathExpr::Alternative).repeat(min, max),
            view: PathView::Relationships,
            mode: PathMode::Trails,
            witness: Some(witness),
            each_edge: None,
        };
        shape.paths.push((path, element));
        if let Some(name) = &element.variable {
            let edges = Expr::call(Function::PathEdges, [witness.into()]);
            match self.scope.get(&name.text) {
                Some(known) => {
                    known.ty.expect(&[Type::List], &name.span)?;
                    rows.filter(equal(edges, known.var.into()));
                }
                None => rows.compute(self.declare(name, Type::List)?, edges, &name.span)?,
            }
        }
        Ok(witness)
    }

    /// What a variable-length relationship's properties ask of each edge.
    fn each_edge(&mut self, element: &'a Element) -> Result<Option<(Var, Expr)>> {
        let refuse = |what, expr: &ast::Expr| {
            let feature = format!("{what} a variable-length relationship");
            Err(Diagnostic::unsupported(&feature, Some(expr.span.clone())))
        };
        if let Some(condition) = &element.condition {
            return refuse("WHERE inside", condition);
        }
        if element.properties.is_empty() {
            return Ok(None);
        }
        let edge = self.variables.hidden();
        let mut conditions = Vec::new();
        for (key, value) in &element.properties {
            let condition = self.has_property(edge, key, value)?;
            if condition.vars().as_slice() != [edge] {
                return refuse("a variable in the properties of", value);
            }
            conditions.push(condition);
        }
        Ok(Some((edge, one_or(conditions, Expr::And))))
    }

    fn has_property(&mut self, object: Var, key: &'a Name, value: &'a ast::Expr) -> Result<Expr> {
        let condition = equal(self.property(object.into(), Type::Node, key)?, self.value(value)?);
        Ok(self.by_name(condition))
    }

    /// Adds each conjunct of a WHERE as a condition of its own.
    fn conjuncts(&mut self, condition: &'a ast::Expr, rows: &mut Rows) -> Result<()> {
        if let ExprKind::Logic(Connective::And, operands) = &condition.kind {
            return operands.iter().try_for_each(|operand| self.conjuncts(operand, rows));
        }
        let condition = self.condition(condition)?;
        rows.filter(self.by_name(condition));
        Ok(())
    }

    /// Turns ``n.`~id` = 'name'`` into the identity of `n`, which takes a name in any of its forms
    /// and becomes a constant of the pattern. It is false where the comparison would be null.
    pub(super) fn by_name(&self, condition: Expr) -> Expr {
        if let Expr::Call(Function::Compare(Comparison::Equal, _), operands) = &condition
            && let [Expr::Call(Function::Name, object), Expr::Const(Value::String(name))]
            | [Expr::Const(Value::String(name)), Expr::Call(Function::Name, object)] =
                &operands[..]
            && let [Expr::Var(var)] = object[..]
        {
            return is_named(var, self.names.resolve(name));
        }
        condition
    }
}

fn is_named(var: Var, iri: String) -> Expr {
    Expr::call(Function::SameTerm, [var.into(), Expr::Const(Value::Iri(iri))])
}

//! MATCH and OPTIONAL MATCH: patterns as atoms of the property graph view.
//!
//! Atoms match by homomorphism, so one filter for each clause keeps its relationships distinct. A
//! property map or a WHERE may mention any variable of the clause, so those are lowered last.

use std::collections::HashSet;

use triskel_ir::{
    Arg, Atom, Comparison, Diagnostic, Direction, ErrorCode, Expr, Operator, Pattern, Value, Var,
    VarSet,
};

use super::Lowerer;
use super::expressions::equal;
use super::paths::Repeated;
use super::rows::Rows;
use crate::ast::{
    self, Arrow, Chain, Connective, Element, ExprKind, Labels, Match, Name, Properties,
    Relationship,
};
use crate::semantics::scope::Binding;
use crate::semantics::types::Type;
use crate::{Result, fault};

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
    repeated: Vec<Repeated<'a>>,
    conditions: Vec<Expr>,
}

/// The entries of an element's map, for which a parameter cannot stand.
pub(super) fn written_properties<'e, 'a>(
    element: &'e Element<'a>,
) -> Result<&'e [(Name<'a>, ast::Expr<'a>)]> {
    match &element.properties {
        None => Ok(&[]),
        Some(Properties::Map(entries)) => Ok(entries),
        Some(Properties::Parameter(name)) => {
            let message = "a parameter cannot stand for the properties to match";
            Err(fault("InvalidParameterUse", message, &name.span)
                .with_help("write {key: $parameter.key}"))
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn match_clause(&mut self, clause: &'a Match, rows: &mut Rows) -> Result<()> {
        let condition = clause.condition.as_ref();
        if !clause.optional {
            rows.close_if_volatile(&clause.span)?;
            return self.pattern(&clause.chains, condition, rows).map(drop);
        }
        let (before, mut inner) = (self.scope.clone(), Rows::default());
        self.pattern(&clause.chains, condition, &mut inner)?;
        for (name, binding) in std::mem::take(&mut self.scope).iter() {
            self.scope
                .set(name, before.get(name).unwrap_or(Binding { may_be_null: true, ..binding }));
        }
        rows.for_each(inner.finish(), true, &clause.span)
    }

    /// Joins the rows with some chains under a condition. Gives the last shortest path, if any.
    pub(super) fn pattern(
        &mut self,
        chains: &'a [Chain],
        condition: Option<&'a ast::Expr>,
        rows: &mut Rows,
    ) -> Result<Option<Var>> {
        let mut shape = Shape::default();
        chains.iter().try_for_each(|chain| self.chain(chain, &mut shape, rows))?;
        let Shape { mut atoms, nodes, relationships, elements, repeated, mut conditions, .. } =
            shape;
        if relationships.len() > 1 {
            let parts = relationships.into_iter().map(Expr::Var).collect();
            conditions.push(Expr::Op(Operator::DistinctEdges, parts));
        }
        for (var, element) in elements {
            self.element_conditions(var, element, &mut conditions)?;
        }
        condition
            .into_iter()
            .try_for_each(|condition| self.conjuncts(condition, &mut conditions))?;
        let mut shortest = Vec::new();
        for repeated in repeated {
            self.env.allowance.check()?;
            match repeated.selector {
                Some(selector) => shortest.push((repeated, selector)),
                None => {
                    atoms.push(self.all_trails(&repeated, &mut conditions)?);
                    for (var, value) in &repeated.derived {
                        rows.compute(*var, value.clone(), repeated.span())?;
                    }
                }
            }
        }
        let mut covered: VarSet = atoms.iter().flat_map(Atom::vars).collect();
        atoms.extend(
            nodes.into_iter().filter(|node| covered.insert(*node)).map(|n| Atom::Node(n.into())),
        );
        rows.join(Pattern::Atoms(atoms));

        let last = shortest.last().map(|(repeated, _)| repeated.witness);
        let mut later = VarSet::union_of(shortest.iter().map(|(one, _)| one.vars()));
        for (repeated, selector) in shortest {
            self.env.allowance.check()?;
            conditions
                .extract_if(.., |c| c.vars().is_disjoint(&later))
                .for_each(|c| rows.filter(c));
            later = later.difference(&repeated.vars());
            self.shortest(repeated, selector, &later, &mut conditions, rows)?;
        }
        conditions.into_iter().for_each(|condition| rows.filter(condition));
        Ok(last)
    }

    fn chain(&mut self, chain: &'a Chain, shape: &mut Shape<'a>, rows: &mut Rows) -> Result<()> {
        if chain.selector.is_some() && chain.steps.len() != 1 {
            let feature = "a shortest path over anything but one relationship pattern";
            return Err(Diagnostic::unsupported(feature, Some(chain.span.clone())));
        }
        let mut left = self.node(&chain.start, shape, rows)?;
        let (mut parts, first_repeated) = (vec![Expr::Var(left)], shape.repeated.len());
        for (relationship, node) in &chain.steps {
            if let Some(name) = &relationship.element.variable
                && !shape.relationship_names.insert(&name.text)
            {
                let message =
                    format!("{} cannot stand for two relationships of one pattern", name.text);
                return Err(fault("RelationshipUniquenessViolation", message, &name.span));
            }
            let right = self.node(node, shape, rows)?;
            let part = if relationship.length.is_none() && chain.selector.is_none() {
                self.single(relationship, [left, right], shape, rows)?
            } else {
                let mut repeated =
                    self.repeated(relationship, [left, right], &mut shape.conditions)?;
                repeated.selector = chain.selector;
                shape.repeated.push_mut(repeated).witness
            };
            shape.relationships.extend(chain.selector.is_none().then_some(part));
            parts.push(part.into());
            left = right;
        }
        let Some(name) = &chain.variable else { return Ok(()) };
        let repeated = &mut shape.repeated[first_repeated..];
        let var = match repeated {
            [only] if chain.selector.is_some() => {
                let binding = Binding { var: only.witness, ty: Type::Path, may_be_null: false };
                self.scope.declare(name, binding).map(|()| only.witness)?
            }
            _ => {
                let var = self.declare(name, Type::Path)?;
                rows.compute(var, Expr::Op(Operator::Path, parts), &name.span).map(|()| var)?
            }
        };
        repeated.iter_mut().for_each(|repeated| repeated.path = Some(var));
        Ok(())
    }

    /// Checks that a variable which is in scope can stand for a part of a pattern.
    pub(super) fn reuse(&self, name: &Name, known: Binding, ty: Type) -> Result<()> {
        let conflict = ErrorCode::syntax("VariableTypeConflict");
        known.ty.expect(&[ty], &name.span).map_err(|fault| fault.with_code(conflict))
    }

    /// The variable of a node or a single relationship, which may be in scope already.
    fn bind(&mut self, name: Option<&'a Name>, ty: Type, rows: &mut Rows) -> Result<Var> {
        let Some(name) = name else { return Ok(self.variables.hidden()) };
        let Some(known) = self.scope.get(&name.text) else { return self.declare(name, ty) };
        self.reuse(name, known, ty)?;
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
        for labels in node.labels.iter().flat_map(Labels::conjuncts) {
            let has =
                |name| Ok(Atom::NodeLabel { node: var.into(), label: Arg::iri(self.iri(name)?) });
            match labels.choice().as_deref() {
                Some([only]) => shape.atoms.push(has(only)?),
                Some(names) if known.is_none() => {
                    let parts = names.iter().map(|name| Ok(Pattern::Atoms(vec![has(name)?])));
                    let input = Box::new(Pattern::Union(parts.collect::<Result<_>>()?));
                    rows.join(Pattern::Distinct { input, by_value: false });
                }
                _ => shape.conditions.push(self.label_test(var, labels)?),
            }
        }
        shape.elements.push((var, node));
        Ok(var)
    }

    /// A relationship's choice of types, without repeats. It is empty if it may have any.
    pub(super) fn types(&self, element: &Element) -> Result<Vec<String>> {
        let names = element.labels.as_ref().and_then(Labels::choice).unwrap_or_default();
        let mut types = names.into_iter().map(|name| self.iri(name)).collect::<Result<Vec<_>>>()?;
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
                    let is_named = |iri| same(var, Expr::Const(Value::Iri(iri)));
                    shape.conditions.push(Expr::Or(types.into_iter().map(is_named).collect()));
                } else if let Some(labels) = &element.labels {
                    shape.conditions.push(self.label_test(id, labels)?);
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

    /// Adds what an element's properties and its WHERE ask.
    pub(super) fn element_conditions(
        &mut self,
        object: Var,
        element: &'a Element,
        conditions: &mut Vec<Expr>,
    ) -> Result<()> {
        for (key, value) in written_properties(element)? {
            conditions.push(match (self.property(object.into(), key)?, self.value(value)?) {
                (Expr::Op(Operator::Name, _), name) => self.is_named(object, name),
                (property, value) => equal(property, value),
            });
        }
        element.condition.iter().try_for_each(|condition| self.conjuncts(condition, conditions))
    }

    /// Adds each conjunct of a WHERE as a condition of its own.
    pub(super) fn conjuncts(
        &mut self,
        condition: &'a ast::Expr,
        conditions: &mut Vec<Expr>,
    ) -> Result<()> {
        if let ExprKind::Logic(Connective::And, operands) = &condition.kind {
            return operands.iter().try_for_each(|operand| self.conjuncts(operand, conditions));
        }
        let condition = self.condition(condition)?;
        conditions.push(self.by_name(condition));
        Ok(())
    }

    /// Turns ``n.`~id` = name`` into the identity of the node `n`, which needs no search. It is
    /// false where the comparison would be null.
    pub(super) fn by_name(&self, condition: Expr) -> Expr {
        let Expr::Op(Operator::Compare(Comparison::Equal, _), operands) = &condition else {
            return condition;
        };
        for (side, name) in [(0, 1), (1, 0)].map(|(a, b)| (&operands[a], &operands[b])) {
            if let Expr::Op(Operator::Name, object) = side
                && let [Expr::Var(var)] = object[..]
                && self.scope.iter().any(|(_, known)| (known.var, known.ty) == (var, Type::Node))
            {
                return self.is_named(var, name.clone());
            }
        }
        condition
    }

    fn is_named(&self, node: Var, name: Expr) -> Expr {
        match name {
            Expr::Const(Value::String(name)) if !self.env.names.may_be_iri(&name) => {
                same(node, Expr::Const(Value::Iri(self.env.names.resolve(&name))))
            }
            name => same(node, Expr::op(Operator::Named, [name])),
        }
    }
}

fn same(var: Var, term: Expr) -> Expr {
    Expr::op(Operator::SameTerm, [var.into(), term])
}

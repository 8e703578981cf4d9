//! CREATE, MERGE, SET, REMOVE, DELETE and FOREACH, each as the writes of one clause.

use triskel_ir::PropertyView::Merged;
use triskel_ir::{Diagnostic, Expr, Merge, Operator, Span, Value, Var, Write};

use super::Lowerer;
use super::expressions::ID_KEY;
use super::rows::Rows;
use crate::ast::{
    self, Arrow, Chain, Change, Element, ExprKind, Labels, Name, Properties, Relationship, Update,
};
use crate::semantics::scope::already_bound;
use crate::semantics::types::{ELEMENTS, KEYED, Type};
use crate::{Result, fault};

/// The clause that makes a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Maker {
    Create,
    Merge,
}

/// A property to be set: its key's IRI, or nothing for `~id`, and its value.
type Entry = (Option<String>, Expr);

impl<'a> Lowerer<'a> {
    pub(super) fn update(&mut self, update: &'a Update, span: &Span) -> Result<Vec<Write>> {
        self.check_may_write(span)?;
        let mut writes = Vec::new();
        match update {
            Update::Create(chains) => chains
                .iter()
                .try_for_each(|chain| self.create(chain, Maker::Create, &mut writes))?,
            Update::Merge { chain, on_create, on_match } => {
                writes.push(Write::Merge(Box::new(self.merge(chain, on_create, on_match)?)))
            }
            Update::Change(changes) => self.changes(changes, &mut writes)?,
            Update::Delete { objects, detach } => {
                for object in objects {
                    if matches!(object.kind, ExprKind::HasLabels(..)) {
                        return Err(fault(
                            "InvalidDelete",
                            "a label cannot be deleted",
                            &object.span,
                        )
                        .with_help("use REMOVE"));
                    }
                    let object =
                        self.checked(object, &[Type::Node, Type::Relationship, Type::Path])?;
                    writes.push(Write::Delete { object, detach: *detach });
                }
            }
            Update::ForEach { variable, list, body } => {
                let (list, scope, mut rows) =
                    (self.value(list)?, self.scope.clone(), Rows::default());
                let item = self.fresh(&variable.text, Type::Any);
                self.scope.set(&variable.text, item);
                rows.unwind(item.var, list, span)?;
                for (update, span) in body {
                    rows.write(crate::limits::with_stack(|| self.update(update, span))?, span)?;
                }
                self.scope = scope;
                let pattern = Box::new(rows.finish());
                writes.push(Write::Run { pattern, results: Vec::new(), optional: false });
            }
        }
        Ok(writes)
    }

    /// The chain is lowered twice: to be made, and to be matched. What is made then passes to the
    /// variables of the match.
    fn merge(
        &mut self,
        chain: &'a Chain,
        on_create: &'a [Change],
        on_match: &'a [Change],
    ) -> Result<Merge> {
        let (mut absent, mut present, mut rows) = (Vec::new(), Vec::new(), Rows::default());
        self.copy(&chain.span)?;
        let elements =
            chain.steps.iter().flat_map(|(relationship, node)| [&relationship.element, node]);
        let names =
            [&chain.start].into_iter().chain(elements).flat_map(|element| &element.variable);
        let mut new: Vec<&str> = names.chain(&chain.variable).map(|name| &*name.text).collect();
        new.retain(|name| self.scope.get(name).is_none());
        self.create(chain, Maker::Merge, &mut absent)?;
        let made: Vec<_> =
            new.iter().filter_map(|name| Some((*name, self.scope.remove(name)?))).collect();
        self.pattern(std::slice::from_ref(chain), None, &mut rows)?;
        let mut results = Vec::new();
        for (name, made) in made {
            results.extend(self.scope.get(name).map(|matched| matched.var));
            absent
                .extend(results.last().map(|var| Write::Let { var: *var, value: made.var.into() }));
        }
        let making = absent.len();
        self.changes(on_create, &mut absent)?;
        self.changes(on_match, &mut present)?;
        Ok(Merge { pattern: rows.finish(), results, absent, making, present })
    }

    fn create(&mut self, chain: &'a Chain, maker: Maker, writes: &mut Vec<Write>) -> Result<()> {
        if chain.selector.is_some() {
            return Err(Diagnostic::syntax(
                "a shortest path cannot be created",
                chain.span.clone(),
            ));
        }
        if let Some(name) = &chain.start.variable
            && chain.steps.is_empty()
            && self.scope.get(&name.text).is_some()
        {
            return Err(already_bound(name));
        }
        let mut left = self.create_node(&chain.start, maker, writes)?;
        let mut parts = vec![Expr::Var(left)];
        for (relationship, node) in &chain.steps {
            let right = self.create_node(node, maker, writes)?;
            parts
                .push(self.create_relationship(relationship, [left, right], maker, writes)?.into());
            left = right;
        }
        if let Some(name) = &chain.variable {
            let var = self.declare(name, Type::Path)?;
            writes.push(Write::Let { var, value: Expr::Op(Operator::Path, parts) });
        }
        Ok(())
    }

    fn new_variable(&mut self, name: Option<&'a Name>, ty: Type) -> Result<Var> {
        match name {
            Some(name) => self.declare(name, ty),
            None => Ok(self.variables.hidden()),
        }
    }

    fn create_node(
        &mut self,
        node: &'a Element,
        maker: Maker,
        writes: &mut Vec<Write>,
    ) -> Result<Var> {
        if let Some(name) = &node.variable
            && let Some(known) = self.scope.get(&name.text)
        {
            if node.labels.is_some() || node.properties.is_some() || node.condition.is_some() {
                return Err(
                    already_bound(name).with_help("use SET to give it labels or properties")
                );
            }
            return self.reuse(name, known, Type::Node).map(|()| known.var);
        }
        let mut entries = self.entries(node, maker)?;
        let name = entries.extract_if(.., |entry| entry.0.is_none()).last().map(|entry| entry.1);
        let var = self.new_variable(node.variable.as_ref(), Type::Node)?;
        writes.push(Write::CreateNode { var, name });
        for label in
            node.labels.as_ref().map_or(Ok(Vec::new()), |l| self.label_list(l, &node.span))?
        {
            writes.push(Write::SetLabel { object: var.into(), label, present: true, view: Merged });
        }
        set_entries(var, entries, &node.span, writes).map(|()| var)
    }

    fn create_relationship(
        &mut self,
        Relationship { element, arrow, length, .. }: &'a Relationship,
        [left, right]: [Var; 2],
        maker: Maker,
        writes: &mut Vec<Write>,
    ) -> Result<Var> {
        let span = &element.span;
        if let Some(name) =
            element.variable.as_ref().filter(|name| self.scope.get(&name.text).is_some())
        {
            return Err(already_bound(name));
        }
        if length.is_some() {
            return Err(fault(
                "CreatingVarLength",
                "a new relationship cannot have a variable length",
                span,
            ));
        }
        let Some(Labels::Name(edge_type)) = &element.labels else {
            return Err(fault(
                "NoSingleRelationshipType",
                "a new relationship needs exactly one type",
                span,
            ));
        };
        if *arrow == Arrow::Either && maker == Maker::Create {
            return Err(fault(
                "RequiresDirectedRelationship",
                "a new relationship needs one direction",
                span,
            ));
        }
        let (entries, edge_type) =
            (self.entries(element, maker)?, Expr::Const(Value::Iri(self.iri(edge_type)?)));
        let var = self.new_variable(element.variable.as_ref(), Type::Relationship)?;
        let [source, target] =
            if *arrow == Arrow::Left { [right, left] } else { [left, right] }.map(Expr::Var);
        writes.push(Write::CreateEdge { var, source, edge_type, target, view: Merged });
        set_entries(var, entries, span, writes).map(|()| var)
    }

    /// The properties that a new element is to have.
    fn entries(&mut self, element: &'a Element, maker: Maker) -> Result<Vec<Entry>> {
        if let Some(condition) = &element.condition {
            let message = "WHERE cannot stand in a pattern that is to be created";
            return Err(Diagnostic::syntax(message, condition.span.clone()));
        }
        let mut entries = Vec::new();
        if let (Some(Properties::Parameter(name)), Maker::Create) = (&element.properties, maker) {
            let Value::Map(map) = self.env.parameter(&name.text, &name.span)? else {
                return Err(fault(
                    "InvalidArgumentType",
                    "this parameter must be a map",
                    &name.span,
                ));
            };
            let iri = |key: &String| (key != ID_KEY).then(|| self.env.names.resolve(key));
            return Ok(map
                .iter()
                .map(|(key, value)| (iri(key), Expr::Const(value.clone())))
                .collect());
        }
        for (key, value) in super::matching::written_properties(element)? {
            let mut value = self.value(value)?;
            if maker == Maker::Merge {
                value =
                    Expr::op(Operator::MergeKey, [value, Expr::Const(key.text.as_ref().into())]);
            }
            entries.push(((key.text != ID_KEY).then(|| self.iri(key)).transpose()?, value));
        }
        Ok(entries)
    }

    /// The IRIs of labels that are to be given or taken away.
    fn label_list(&self, labels: &Labels, span: &Span) -> Result<Vec<String>> {
        let iri = |label: &Labels| match label {
            Labels::Name(name) => self.iri(name),
            _ => Err(Diagnostic::syntax(
                "only `:` or `&` can join labels that are written",
                span.clone(),
            )),
        };
        labels.conjuncts().into_iter().map(iri).collect()
    }

    fn changes(&mut self, changes: &'a [Change], writes: &mut Vec<Write>) -> Result<()> {
        for change in changes {
            match change {
                Change::Property { target, value } => {
                    writes.push(self.set_property(target, value.as_ref())?)
                }
                Change::Properties { object, map, replace } => writes.push(Write::SetProperties {
                    object: self.checked(object, ELEMENTS)?,
                    properties: self.checked(map, KEYED)?,
                    replace: *replace,
                }),
                &Change::Labels { ref object, ref labels, present, ref span } => {
                    for label in self.label_list(labels, span)? {
                        self.copy(&object.span)?;
                        let object = self.checked(object, &[Type::Node])?;
                        writes.push(Write::SetLabel { object, label, present, view: Merged });
                    }
                }
            }
        }
        Ok(())
    }

    fn set_property(
        &mut self,
        target: &'a ast::Expr,
        value: Option<&'a ast::Expr>,
    ) -> Result<Write> {
        let value = value.map_or(Ok(Expr::Const(Value::Null)), |value| self.value(value))?;
        match &target.kind {
            ExprKind::Property(_, key) if key.text == ID_KEY => Err(not_a_property(&key.span)),
            ExprKind::Property(object, key) => {
                let (object, key) = (self.checked(object, ELEMENTS)?, self.iri(key)?);
                Ok(Write::SetProperty { object, key, value, view: Merged })
            }
            ExprKind::Operator(_, operands) => Ok(Write::SetProperties {
                object: self.checked(&operands[0], ELEMENTS)?,
                properties: Expr::op(
                    Operator::Map,
                    [self.checked(&operands[1], &[Type::String])?, value],
                ),
                replace: false,
            }),
            _ => Err(Diagnostic::syntax("this is not a property", target.span.clone())),
        }
    }
}

fn not_a_property(span: &Span) -> Diagnostic {
    fault(
        "InvalidArgumentValue",
        "`~id` is a node's name, which is fixed when the node is created",
        span,
    )
}

fn set_entries(
    object: Var,
    entries: Vec<Entry>,
    span: &Span,
    writes: &mut Vec<Write>,
) -> Result<()> {
    for (key, value) in entries {
        let key = key.ok_or_else(|| not_a_property(span))?;
        writes.push(Write::SetProperty { object: object.into(), key, value, view: Merged });
    }
    Ok(())
}

//! The RDF view's triples as stored relations: edges, labels, properties with the elements of their
//! lists, and `rdf:reifies` for each annotated edge.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Arg, Atom, Expr, Operator, Value, Var};
use triskel_storage::{Class, Id, IdRange, Index};

use super::bind::Binder;
use super::group::Draft;
use super::scan::count;
use super::views::{Overlap, prefix};
use super::{Condition, Kind, Node, Scan};
use crate::error::Result;
use crate::runtime::{Ranges, Slot};

impl Binder<'_> {
    /// Whether a predicate can be the given IRI, and that IRI's id.
    fn may_be(&mut self, predicate: Slot, iri: &str) -> Result<Option<Id>> {
        let id = self.cx.terms.iri(iri)?;
        Ok(predicate.constant().is_none_or(|other| other == id).then_some(id))
    }

    pub fn triple(&mut self, slots: [Slot; 3], draft: &mut Draft) -> Result<()> {
        let ([subject, predicate, object], edges) = (slots, self.edge_triples(slots)?);
        if !self.sees_annotations() {
            draft.absorb(edges);
            return Ok(());
        }
        // A narrow plan keeps the branches that only a read of much else could rule out.
        let (snapshot, is_narrow) = (self.cx.snapshot.clone(), self.is_narrow());
        let (mut branches, mut names) = (Vec::new(), Vec::new());
        if let Some(rdf_type) = self.may_be(predicate, rdf::TYPE)?
            && (is_narrow || snapshot.rows(Index::ObjectLabel) > 0)
        {
            let mut branch = Draft::of(Scan::labels(subject, object));
            branch.fix(predicate, rdf_type);
            branches.push(branch);
            names.push(rdf_type);
        }
        let is_open = is_narrow && predicate.var().is_some();
        if is_open || self.has_rows(Index::KeyValueObject, prefix(&predicate), IdRange::ALL)? {
            let keys = match predicate {
                Slot::Const(key) => vec![key],
                Slot::Var(_) if is_open => Vec::new(),
                Slot::Var(_) => snapshot.leading_ids(Index::KeyValueObject)?,
            };
            let (mut scalars, mut has_lists) =
                (Draft::of(Scan::properties(subject, predicate, object)), is_open);
            for key in &keys {
                has_lists = has_lists
                    || self.has_rows(Index::KeyValueObject, &[*key], Class::List.range())?;
            }
            if has_lists {
                scalars.restrict(object, Ranges::except(Class::List));
                branches.push(self.list_elements(slots)?);
            }
            branches.push(scalars);
            names.extend(keys);
        }
        if let Some(reifies) = self.may_be(predicate, rdf::REIFIES)?
            && subject.constant().is_none_or(Id::is_edge)
            && (is_narrow || self.cx.graph.has_annotated_edges()?)
        {
            let mut branch = self.reifications(subject, object)?;
            branch.fix(predicate, reifies);
            branches.push(branch);
            names.push(reifies);
        }
        let mut overlap = Overlap::None;
        for (at, name) in names.iter().enumerate() {
            if is_narrow
                || names[..at].contains(name)
                || count(&snapshot, Index::TypeTargetSource, &[*name])? > 0
            {
                overlap = Overlap::Possible;
            }
        }
        if is_narrow || branches.is_empty() || self.count(Index::TypeTargetSource, &predicate)? > 0
        {
            branches.insert(0, edges);
        }
        self.union(branches, &slots, overlap, draft)
    }

    /// A join of one node, cut down to the variables of some slots, in which `value` is `slot`.
    fn with_computed(
        &mut self,
        input: Node,
        value: Var,
        slot: Slot,
        slots: &[Slot],
    ) -> Result<Node> {
        let mut draft = Draft::default();
        match slot {
            Slot::Var(var) if !input.scope.contains(var) => {
                let value = self.formula(Expr::Var(value))?;
                draft.nested.push(Kind::Extend { input: Box::new(input), var, value }.into());
            }
            _ => {
                draft.nested.push(input);
                draft
                    .filters
                    .push(Expr::op(Operator::SameTerm, [Expr::Var(value), self.operand(slot)?]));
            }
        }
        let mut node =
            self.finish(draft)?.project(slots.iter().filter_map(|slot| slot.var()).collect());
        // The computed value is never null, which its expression does not show.
        node.certain = node.scope.clone();
        Ok(node)
    }

    /// The triples that stand for the elements of list properties.
    fn list_elements(&mut self, slots: [Slot; 3]) -> Result<Draft> {
        let (list, element) = (self.variables.hidden(), self.variables.hidden());
        let mut lists = Draft::of(Scan::properties(slots[0], slots[1], Slot::Var(list)));
        lists.restrict(Slot::Var(list), Ranges::new([Class::List.range()]));
        let input = Box::new(self.finish(lists)?);
        let elements = Kind::Unwind { input, var: element, list: self.formula(Expr::Var(list))? };
        let node = self.with_computed(elements.into(), element, slots[2], &slots)?;
        Ok(Draft { nested: vec![node.distinct()], ..Draft::default() })
    }

    /// The annotated edges, each with its triple term.
    fn reifications(&mut self, edge: Slot, term: Slot) -> Result<Draft> {
        let [source, edge_type, target, triple] = [(); 4].map(|()| self.variables.hidden());
        let id = edge.var().unwrap_or_else(|| self.variables.hidden());
        let mut edges = Draft::of(self.any_edge(
            Slot::Var(edge_type),
            Slot::Var(source),
            Slot::Var(target),
            Slot::Var(id),
        ));
        edges.conditions.push(Condition::Annotated(id));
        if let Slot::Const(edge) = edge {
            edges.fix(Slot::Var(id), edge);
        }
        let value =
            self.formula(Expr::op(Operator::Triple, [source, edge_type, target].map(Expr::Var)))?;
        let terms = Kind::Extend { input: Box::new(self.finish(edges)?), var: triple, value };
        let node = self.with_computed(terms.into(), triple, term, &[edge, term])?;
        Ok(Draft { nested: vec![node], ..Draft::default() })
    }

    /// Replaces `?e rdf:reifies <<( s p o )>>` by the annotated edge `?e`, if no stored statement
    /// uses `rdf:reifies`. Then the join needs no triple terms.
    pub fn read_annotations_from_edges(
        &mut self,
        atoms: &mut Vec<Atom>,
        draft: &mut Draft,
    ) -> Result<()> {
        if !atoms.iter().any(|atom| matches!(atom, Atom::TripleTerm { .. })) {
            return Ok(());
        }
        let reifies = self.cx.terms.iri(rdf::REIFIES)?;
        for index in Index::BY_VALUE {
            if self.has_rows(index, &[reifies], IdRange::ALL)? {
                return Ok(());
            }
        }
        let unpacked = |atoms: &[Atom], var| {
            atoms.iter().position(
                |atom| matches!(atom, Atom::TripleTerm { term, .. } if term.var() == Some(var)),
            )
        };
        for at in (0..atoms.len()).rev() {
            self.cx.deadline.tick()?;
            if let Some(Atom::Triple {
                subject: Arg::Var(edge),
                predicate: Arg::Const(Value::Iri(iri)),
                object,
            }) = atoms.get(at)
                && iri == rdf::REIFIES
                && let Some(term) = object.var().filter(|term| self.usage.occurs(*term, 2))
                && let Some(other) = unpacked(atoms, term)
            {
                let (edge, parts) = (*edge, atoms[other].args());
                let [source, edge_type, target] = [1, 2, 3].map(|part| self.slot(parts[part]));
                draft.scans.push(self.any_edge(edge_type?, source?, target?, Slot::Var(edge)));
                draft.conditions.push(Condition::Annotated(edge));
                atoms.remove(at.max(other));
                atoms.remove(at.min(other));
            }
        }
        Ok(())
    }
}

//! Expanding atoms into the stored relations that hold them.
//!
//! In general a view is a union without repeats. Exact counts rule out the branches that are empty
//! and the checks that cannot fail, so on ordinary data an atom of any view is one plain scan.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Arg, Atom, Direction, Expr, Function, Value, VarSet};
use triskel_storage::{Class, Id, IdRange, Index, Measure};

use super::bind::{Binder, Repeats};
use super::group::Draft;
use super::scan::count;
use super::{Condition, Kind, Node, Ranges, Relation, Scan, Slot};
use crate::error::Result;

/// Whether the branches of a view can give the same row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Overlap {
    Possible,
    None,
}

/// The constant of a slot as a prefix of an index, or no prefix for a variable.
fn prefix(slot: &Slot) -> &[Id] {
    match slot {
        Slot::Const(id) => std::slice::from_ref(id),
        Slot::Var(_) => &[],
    }
}

impl Binder<'_> {
    pub fn slot(&mut self, arg: &Arg) -> Result<Slot> {
        Ok(match arg {
            Arg::Var(var) => Slot::Var(*var),
            Arg::Const(value) => Slot::Const(self.cx.terms.intern(value.clone())?),
        })
    }

    fn count(&self, index: Index, first: &Slot) -> Result<u64> {
        count(&self.cx.snapshot, index, prefix(first))
    }

    /// Adds the atoms to a join.
    pub fn expand(
        &mut self,
        mut atoms: Vec<Atom>,
        draft: &mut Draft,
        repeats: Repeats,
    ) -> Result<()> {
        if self.rewrites && self.sees_annotations() {
            self.read_annotations_from_edges(&mut atoms, draft)?;
        }
        for atom in &atoms {
            self.cx.watch.tick()?;
            let mut slots = [Slot::Const(Id::NULL); 4];
            for (slot, arg) in slots.iter_mut().zip(atom.args()) {
                *slot = self.slot(arg)?;
            }
            let [a, b, c, d] = slots;
            match atom {
                Atom::Object(_) | Atom::Node(_) => {
                    draft.scans.push(Scan { relation: Relation::Objects, slots: vec![a] });
                    if matches!(atom, Atom::Node(_)) {
                        draft.restrict(a, Ranges::new([IdRange::NODES]));
                    }
                }
                Atom::Edge { .. } => draft.scans.push(self.edges([b, a, c, d], repeats)?),
                Atom::Label { .. } => draft.scans.push(Scan::labels(a, b)),
                Atom::Property { .. } => draft.scans.push(Scan::properties(a, b, c)),
                Atom::Triple { .. } => self.triple([a, b, c], draft)?,
                Atom::TripleTerm { .. } => draft.unpacks.push(slots),
                Atom::Relationship { direction, .. } => {
                    self.relationship(slots, *direction, draft, repeats)?
                }
                Atom::NodeLabel { .. } => self.node_label(a, b, draft)?,
                Atom::Path(path) => {
                    let path = self.path(path, [a, b], repeats)?;
                    let graphs = path.graph.map(|graph| Scan {
                        relation: Relation::Graphs,
                        slots: vec![Slot::Var(graph)],
                    });
                    draft.scans.extend(graphs.filter(|graphs| !draft.scans.contains(graphs)));
                    draft.paths.push(path);
                }
            }
        }
        Ok(())
    }

    /// Leaves out an id that nothing reads, unless it tells apart edges that must each be counted.
    fn edges(
        &mut self,
        [edge_type, source, target, id]: [Slot; 4],
        repeats: Repeats,
    ) -> Result<Scan> {
        let scan = self.any_edge(edge_type, source, target, id);
        let unread = self.rewrites && id.var().is_some_and(|id| self.usage.occurs(id, 1));
        if unread
            && (repeats == Repeats::Ignored
                || !(self.has_named_graphs() || scan.has_parallel_edges(&self.cx.snapshot)?))
        {
            return Ok(Scan::triples(edge_type, source, target));
        }
        Ok(scan)
    }

    /// Joins in the union of a view's branches, which bind the variables among some slots.
    fn union(
        &mut self,
        mut branches: Vec<Draft>,
        slots: &[Slot],
        overlap: Overlap,
        draft: &mut Draft,
    ) -> Result<()> {
        if branches.len() == 1 {
            draft.absorb(branches.remove(0));
            return Ok(());
        }
        let vars: VarSet = slots.iter().filter_map(|slot| slot.var()).collect();
        let parts = branches.into_iter().map(|branch| self.finish(branch));
        let union = Node::from(Kind::Union(parts.collect::<Result<_>>()?)).project(vars);
        draft.nested.push(if overlap == Overlap::Possible { union.distinct() } else { union });
        Ok(())
    }

    /// Holds a slot to nodes, unless the index shows that all rows under `first` go on with one.
    fn require_node(
        &self,
        slot: Slot,
        index: Index,
        first: &Slot,
        draft: &mut Draft,
    ) -> Result<()> {
        let nodes = self.cx.snapshot.count(index, prefix(first), IdRange::NODES)?;
        if first.var().is_some() || nodes != self.count(index, first)? {
            draft.restrict(slot, Ranges::new([IdRange::NODES]));
        }
        Ok(())
    }

    fn relationship(
        &mut self,
        slots: [Slot; 4],
        direction: Direction,
        draft: &mut Draft,
        repeats: Repeats,
    ) -> Result<()> {
        let [a, edge_type, b, id] = slots;
        let mut branches = Vec::new();
        for (source, target) in
            [(a, b), (b, a)].into_iter().take(if direction == Direction::Either { 2 } else { 1 })
        {
            let mut branch = Draft::of(self.edges([edge_type, source, target, id], repeats)?);
            self.require_node(source, Index::TypeSourceTarget, &edge_type, &mut branch)?;
            self.require_node(target, Index::TypeTargetSource, &edge_type, &mut branch)?;
            branches.push(branch);
        }
        if let Some(backward) = branches.get_mut(1) {
            let loops = edge_type.constant().map(|id| self.cx.snapshot.measure(id, Measure::Loops));
            let is_loopless = loops.transpose()? == Some(0);
            let scan = &backward.scans[0];
            if self.rewrites
                && is_loopless
                && scan.relation == Relation::Triples
                && !(self.has_named_graphs() || scan.has_parallel_edges(&self.cx.snapshot)?)
            {
                // Either end may be the source, so both meet what either must.
                for mut branch in branches {
                    branch.scans.clear();
                    draft.absorb(branch);
                }
                draft.scans.push(Scan { relation: Relation::Links, slots: vec![edge_type, a, b] });
                return Ok(());
            }
            if !is_loopless {
                let same = Expr::call(Function::SameTerm, [self.operand(a)?, self.operand(b)?]);
                backward.filters.push(Expr::Not(Box::new(same)));
            }
        }
        self.union(branches, &slots, Overlap::None, draft)
    }

    fn operand(&mut self, slot: Slot) -> Result<Expr> {
        Ok(match slot {
            Slot::Var(var) => Expr::Var(var),
            Slot::Const(id) => Expr::Const(self.cx.terms.value(id)?),
        })
    }

    fn node_label(&mut self, node: Slot, label: Slot, draft: &mut Draft) -> Result<()> {
        let rdf_type = self.cx.terms.iri(rdf::TYPE)?;
        let mut branches = Vec::new();
        let typed = count(
            &self.cx.snapshot,
            Index::TypeTargetSource,
            &[&[rdf_type], prefix(&label)].concat(),
        )?;
        if typed > 0 {
            let mut branch = Draft::of(Scan::triples(Slot::Const(rdf_type), node, label));
            self.require_node(node, Index::TypeSourceTarget, &Slot::Const(rdf_type), &mut branch)?;
            branch.restrict(label, Ranges::new([Class::Iri.range()]));
            branches.push(branch);
        }
        if typed == 0 || self.count(Index::LabelObject, &label)? > 0 {
            let mut branch = Draft::of(Scan::labels(node, label));
            self.require_node(node, Index::LabelObject, &label, &mut branch)?;
            branches.push(branch);
        }
        self.union(branches, &[node, label], Overlap::Possible, draft)
    }

    /// Whether a predicate can be the given IRI, and that IRI's id.
    fn may_be(&mut self, predicate: Slot, iri: &str) -> Result<Option<Id>> {
        let id = self.cx.terms.iri(iri)?;
        Ok(predicate.constant().is_none_or(|other| other == id).then_some(id))
    }

    fn triple(&mut self, slots: [Slot; 3], draft: &mut Draft) -> Result<()> {
        let ([subject, predicate, object], edges) = (slots, self.edge_triples(slots)?);
        if !self.sees_annotations() {
            draft.absorb(edges);
            return Ok(());
        }
        let snapshot = self.cx.snapshot.clone();
        let (mut branches, mut names) = (Vec::new(), Vec::new());
        if snapshot.rows(Index::ObjectLabel) > 0
            && let Some(rdf_type) = self.may_be(predicate, rdf::TYPE)?
        {
            let mut branch = Draft::of(Scan::labels(subject, object));
            branch.fix(predicate, rdf_type);
            branches.push(branch);
            names.push(rdf_type);
        }
        if self.count(Index::KeyValueObject, &predicate)? > 0 {
            let keys = match predicate {
                Slot::Const(key) => vec![key],
                Slot::Var(_) => snapshot.leading_ids(Index::KeyValueObject)?,
            };
            let mut scalars = Draft::of(Scan::properties(subject, predicate, object));
            let lists = keys
                .iter()
                .map(|key| snapshot.count(Index::KeyValueObject, &[*key], Class::List.range()));
            if lists.sum::<Result<u64, _>>()? > 0 {
                scalars.restrict(object, Ranges::except(Class::List));
                branches.push(self.list_elements(slots)?);
            }
            branches.push(scalars);
            names.extend(keys);
        }
        if self.cx.graph.has_annotated_edges()?
            && let Some(reifies) = self.may_be(predicate, rdf::REIFIES)?
        {
            let mut branch = self.reifications(subject, object)?;
            branch.fix(predicate, reifies);
            branches.push(branch);
            names.push(reifies);
        }
        let mut overlap = Overlap::None;
        for (at, name) in names.iter().enumerate() {
            if names[..at].contains(name)
                || count(&snapshot, Index::TypeTargetSource, &[*name])? > 0
            {
                overlap = Overlap::Possible;
            }
        }
        if branches.is_empty() || self.count(Index::TypeTargetSource, &predicate)? > 0 {
            branches.insert(0, edges);
        }
        self.union(branches, &slots, overlap, draft)
    }

    /// A join of one node, cut down to the variables of some slots, in which `value` is `slot`.
    fn with_computed(
        &mut self,
        input: Node,
        value: triskel_ir::Var,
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
                    .push(Expr::call(Function::SameTerm, [Expr::Var(value), self.operand(slot)?]));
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
            self.formula(Expr::call(Function::Triple, [source, edge_type, target].map(Expr::Var)))?;
        let terms = Kind::Extend { input: Box::new(self.finish(edges)?), var: triple, value };
        let node = self.with_computed(terms.into(), triple, term, &[edge, term])?;
        Ok(Draft { nested: vec![node], ..Draft::default() })
    }

    /// Replaces `?e rdf:reifies <<( s p o )>>` by the annotated edge `?e`, if no stored statement
    /// uses `rdf:reifies`. Then the join needs no triple terms.
    fn read_annotations_from_edges(
        &mut self,
        atoms: &mut Vec<Atom>,
        draft: &mut Draft,
    ) -> Result<()> {
        if !atoms.iter().any(|atom| matches!(atom, Atom::TripleTerm { .. })) {
            return Ok(());
        }
        let reifies = Slot::Const(self.cx.terms.iri(rdf::REIFIES)?);
        if self.count(Index::TypeTargetSource, &reifies)?
            + self.count(Index::KeyValueObject, &reifies)?
            > 0
        {
            return Ok(());
        }
        let unpacked = |atoms: &[Atom], var| {
            atoms.iter().position(
                |atom| matches!(atom, Atom::TripleTerm { term, .. } if term.var() == Some(var)),
            )
        };
        for at in (0..atoms.len()).rev() {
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

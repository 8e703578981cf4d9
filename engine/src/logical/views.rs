//! Expanding atoms into the stored relations that hold them.
//!
//! In general a view is a union without repeats. Exact counts rule out the branches that are empty
//! and the checks that cannot fail, so on ordinary data an atom of any view is one plain scan.

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Arg, Atom, Direction, Expr, Operator, VarSet};
use triskel_storage::{Class, Id, IdRange, Index, Measure};

use super::bind::{Binder, Repeats};
use super::group::Draft;
use super::scan::count;
use super::{Kind, Node, Relation, Scan};
use crate::error::{Error, Result};
use crate::runtime::{Ranges, Slot};

/// Whether the branches of a view can give the same row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overlap {
    Possible,
    None,
}

/// The constant of a slot as a prefix of an index, or no prefix for a variable.
pub(super) fn prefix(slot: &Slot) -> &[Id] {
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

    pub fn count(&self, index: Index, first: &Slot) -> Result<u64> {
        count(&self.cx.snapshot, index, prefix(first))
    }

    /// Whether an index has rows that start with some ids and go on within a range. A narrow plan may rely on no.
    pub fn has_rows(&self, index: Index, prefix: &[Id], next: IdRange) -> Result<bool> {
        let snapshot = self.given.recorded.as_ref().unwrap_or(&self.cx.snapshot);
        Ok(snapshot.may_have(index, prefix, next)?)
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
            self.cx.deadline.tick()?;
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
                Atom::Triple { .. } if self.given.is_lasting && !self.is_narrow() => {
                    return Err(Error::Unsupported("a triple pattern inside a write".to_owned()));
                }
                Atom::Triple { .. } => self.triple([a, b, c], draft)?,
                Atom::TripleTerm { .. } => draft.unpacks.push(slots),
                Atom::Relationship { direction, .. } => {
                    self.relationship(slots, *direction, draft, repeats)?
                }
                Atom::NodeLabel { .. } => self.node_label(a, b, draft)?,
                Atom::Path(path) => {
                    self.cx.deadline.check()?;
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
        let unread = self.uses_data() && id.var().is_some_and(|id| self.usage.occurs(id, 1));
        if unread
            && (repeats == Repeats::Ignored
                || !(self.has_named_graphs() || scan.has_parallel_edges(&self.cx.snapshot)?))
        {
            return Ok(Scan::triples(edge_type, source, target));
        }
        Ok(scan)
    }

    /// Joins in the union of a view's branches, which bind the variables among some slots.
    pub fn union(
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

    /// Holds a slot to nodes, unless all rows of the index under `first` go on with one. Under a
    /// variable, the index that starts with the slot tells.
    fn require_node(
        &self,
        slot: Slot,
        index: Index,
        first: &Slot,
        draft: &mut Draft,
    ) -> Result<()> {
        let index = match (index, first) {
            (_, Slot::Const(_)) => index,
            (Index::TypeSourceTarget, _) => Index::SourceTargetType,
            (Index::TypeTargetSource, _) => Index::TargetTypeSource,
            _ => Index::ObjectLabel,
        };
        let nodes = self.cx.snapshot.count(index, prefix(first), IdRange::NODES)?;
        if self.given.is_lasting || nodes != self.count(index, first)? {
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
            let is_loopless = !self.given.is_lasting && loops.transpose()? == Some(0);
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
                let same = Expr::op(Operator::SameTerm, [self.operand(a)?, self.operand(b)?]);
                backward.filters.push(Expr::Not(Box::new(same)));
            }
        }
        self.union(branches, &slots, Overlap::None, draft)
    }

    pub fn operand(&mut self, slot: Slot) -> Result<Expr> {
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
        // A lasting plan ends when the store gains an IRI that it lacked.
        let is_typed = typed > 0 || (self.given.is_lasting && rdf_type.class() != Class::Local);
        if is_typed {
            let mut branch = Draft::of(Scan::triples(Slot::Const(rdf_type), node, label));
            self.require_node(node, Index::TypeSourceTarget, &Slot::Const(rdf_type), &mut branch)?;
            branch.restrict(label, Ranges::new([Class::Iri.range()]));
            branches.push(branch);
        }
        if !is_typed || self.given.is_lasting || self.count(Index::LabelObject, &label)? > 0 {
            let mut branch = Draft::of(Scan::labels(node, label));
            self.require_node(node, Index::LabelObject, &label, &mut branch)?;
            branches.push(branch);
        }
        self.union(branches, &[node, label], Overlap::Possible, draft)
    }
}

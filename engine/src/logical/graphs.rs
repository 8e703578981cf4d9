//! The active graph: where the atoms of the RDF view look.
//!
//! `GRAPH ?g { P }` means P in each named graph in turn. Most patterns bind the graph in every row
//! and never compare rows, so for them it is just one more variable of the join, and a selective
//! pattern does not visit every graph.

use triskel_ir::{ActiveGraph, Atom, Expr, Pattern, Value};
use triskel_storage::{Id, IdRange, Index};

use super::bind::{Binder, Repeats};
use super::group::Draft;
use super::{Kind, Node, Relation, Scan};
use crate::error::Result;
use crate::runtime::{Ranges, Slot};

/// The active graph, by ids.
#[derive(Clone, Debug)]
pub(super) enum Graphs {
    Default,
    All,
    Merge(Ranges),
    Named(Slot),
}

fn expr_reads_graph(expr: &Expr) -> bool {
    match expr {
        Expr::Exists(pattern) => reads_graph(pattern),
        other => other.operands().iter().any(expr_reads_graph),
    }
}

fn reads_graph(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Atoms(atoms) => {
            atoms.iter().any(|atom| matches!(atom, Atom::Triple { .. } | Atom::Path(_)))
        }
        Pattern::Graph { .. } => false,
        _ => {
            pattern.inputs().into_iter().any(reads_graph)
                || pattern.expressions().into_iter().any(expr_reads_graph)
        }
    }
}

/// Whether the graph can be an ordinary variable of a pattern, which every row binds.
fn binds_graph(pattern: &Pattern) -> bool {
    let fits = |part: &Pattern| binds_graph(part) || !reads_graph(part);
    match pattern {
        Pattern::Atoms(_) => reads_graph(pattern),
        Pattern::Join(parts) => reads_graph(pattern) && parts.iter().all(fits),
        Pattern::Union(parts) => parts.iter().all(binds_graph),
        Pattern::LeftJoin { left, right, .. } => binds_graph(left) && fits(right),
        Pattern::Filter { input, .. } | Pattern::Extend { input, .. } => binds_graph(input),
        _ => false,
    }
}

impl Binder<'_> {
    pub fn has_named_graphs(&self) -> bool {
        self.given.is_lasting || self.cx.snapshot.rows(Index::GraphTypeSource) > 0
    }

    fn ids_of(&mut self, names: &[String]) -> Result<Ranges> {
        let ids = names
            .iter()
            .map(|name| self.cx.terms.intern(Value::Iri(name.clone())).map(IdRange::single));
        Ok(Ranges::new(ids.collect::<Result<Vec<_>>>()?))
    }

    fn within(&mut self, graphs: Graphs, input: &Pattern, repeats: Repeats) -> Result<Node> {
        let outer = std::mem::replace(&mut self.graphs, graphs);
        let node = self.node(input, repeats);
        self.graphs = outer;
        node
    }

    pub fn graph(
        &mut self,
        graph: &ActiveGraph,
        input: &Pattern,
        repeats: Repeats,
    ) -> Result<Node> {
        let (name, among) = match graph {
            ActiveGraph::All => return self.within(Graphs::All, input, repeats),
            ActiveGraph::AllNamed => {
                let graphs = Graphs::Merge(Ranges::new(vec![IdRange::NODES]));
                return self.within(graphs, input, repeats);
            }
            ActiveGraph::Merge(names) => {
                let graphs = Graphs::Merge(self.ids_of(names)?);
                return self.within(graphs, input, repeats);
            }
            ActiveGraph::Named { name, among } => (self.slot(name)?, among),
        };
        // Inside, the variable is not bound by the graph, so if it occurs there it needs a stand-in.
        let clash = name.var().filter(|var| input.mentioned().contains(*var));
        let slot = clash.map_or(name, |_| Slot::Var(self.variables.hidden()));
        let inner = self.within(Graphs::Named(slot), input, repeats)?;
        let catalogue = Draft::of(Scan { relation: Relation::Graphs, slots: vec![slot] });
        let mut draft = Draft::default();
        if self.rewrites && binds_graph(input) && slot.var().is_some() {
            draft.nested.push(inner);
        } else if slot.var().is_none() {
            draft = Draft { nested: vec![inner], ..catalogue };
        } else {
            let left = Box::new(self.finish(catalogue)?);
            let (right, is_volatile) = (Box::new(inner), input.is_volatile());
            draft.nested.push(Kind::Apply { left, right, optional: false, is_volatile }.into());
        }
        if let Some(names) = among {
            draft.restrict(slot, self.ids_of(names)?);
        }
        let node = self.finish(draft)?;
        let Some((var, stand_in)) = clash.zip(slot.var()) else { return Ok(node) };
        let mut scope = node.scope.clone();
        scope.insert(var);
        scope.remove(stand_in);
        let value = self.formula(Expr::Var(stand_in))?;
        Ok(Node::from(Kind::Extend { input: Box::new(node), var, value }).project(scope))
    }

    /// The edges of the active graph that stand for a triple, each triple once.
    pub fn edge_triples(&mut self, [subject, predicate, object]: [Slot; 3]) -> Result<Draft> {
        let in_graph = |graph| {
            Draft::of(Scan {
                relation: Relation::Quads,
                slots: vec![predicate, subject, object, graph],
            })
        };
        Ok(match self.graphs.clone() {
            Graphs::Default if self.has_named_graphs() => in_graph(Slot::Const(Id::NULL)),
            Graphs::Default | Graphs::All => Draft::of(Scan::triples(predicate, subject, object)),
            Graphs::Named(graph) => {
                let mut draft = in_graph(graph);
                draft.restrict(
                    graph,
                    Ranges::new([IdRange { first: Id::NULL.successor(), ..IdRange::ALL }]),
                );
                draft
            }
            Graphs::Merge(ids) => match ids.as_slice() {
                [only] if only.first == only.last => in_graph(Slot::Const(only.first)),
                _ => {
                    let graph = Slot::Var(self.variables.hidden());
                    let mut quads = in_graph(graph);
                    quads.restrict(graph, ids);
                    let vars =
                        [subject, predicate, object].into_iter().filter_map(Slot::var).collect();
                    Draft {
                        nested: vec![self.finish(quads)?.project(vars).distinct()],
                        ..Draft::default()
                    }
                }
            },
        })
    }

    /// Whether the active graph includes the default graph, which has the labels and properties.
    pub fn sees_annotations(&self) -> bool {
        matches!(self.graphs, Graphs::Default | Graphs::All)
    }

    /// A scan of edges in any graph.
    pub fn any_edge(&mut self, edge_type: Slot, source: Slot, target: Slot, id: Slot) -> Scan {
        let graph = if self.has_named_graphs() {
            Slot::Var(self.variables.hidden())
        } else {
            Slot::Const(Id::NULL)
        };
        Scan { relation: Relation::Edges, slots: vec![edge_type, source, target, graph, id] }
    }
}

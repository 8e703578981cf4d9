//! A path atom bound to a snapshot: which search it needs, and how much that is likely to find.

use triskel_ir::{Expr, PathAtom, PathExpr, PathMode, PathView, Restrictor, Selector, Var, VarSet};
use triskel_storage::{Id, IdRange, Index, Measure};

use super::bind::{Binder, Repeats};
use super::graphs::Graphs;
use super::scan::count;
use super::{Estimate, Ranges, Slot};
use crate::error::{Error, Result};
use crate::paths::{Automaton, Heading, Reach, Search, Walks};
use crate::runtime::Context;

/// How many ends the planner looks for before it settles for a guess.
const TRIAL_ENDS: usize = 256;
/// The cost of finding one end, in rows read from an index.
pub(crate) const COST_OF_END: f64 = 20.0;

/// A path atom.
#[derive(Clone)]
pub(crate) struct PathSearch {
    pub source: Slot,
    pub target: Slot,
    pub expr: PathExpr,
    pub view: PathView,
    /// The graphs whose edges it may take, unless that is all of them. Null is the default graph.
    pub graphs: Option<Ranges>,
    /// A variable, to be bound before, for the one graph that it runs in.
    pub graph: Option<Var>,
    pub walks: Walks,
    /// Whether any start matches itself at length zero, in the graph or not.
    pub anchored: bool,
    pub witness: Option<Var>,
    pub each_edge: Option<(Var, Expr)>,
    /// Which paths count, unless that is all trails over a repeated step. Then `walks` has just the
    /// bounds on their length.
    pub selection: Option<(Selector, Restrictor)>,
    pub condition: Option<Expr>,
    /// The ends that one start is likely to reach, going forward and going backward.
    pub fan_out: [f64; 2],
}

/// A single step, and whether it goes forward.
type SingleStep<'a> = (bool, &'a PathExpr);

/// For a repeated choice of single steps: the steps and the bounds.
fn repeated_steps(expr: &PathExpr) -> Option<(Vec<SingleStep<'_>>, u32, Option<u32>)> {
    let PathExpr::Repeat { inner, min, max } = expr else { return None };
    let (mut steps, mut pending) = (Vec::new(), vec![(true, &**inner)]);
    while let Some((forward, expr)) = pending.pop() {
        match expr {
            PathExpr::Type(_) | PathExpr::AnyExcept(_) => steps.push((forward, expr)),
            PathExpr::Inverse(inner) => pending.push((!forward, inner)),
            PathExpr::Alternative(parts) => {
                pending.extend(parts.iter().map(|part| (forward, part)))
            }
            PathExpr::Sequence(_) | PathExpr::Repeat { .. } | PathExpr::ToBlank => return None,
        }
    }
    Some((steps, *min, *max))
}

impl Binder<'_> {
    /// Where repeats do not count, trails become reachability if that finds the same ends. A
    /// shortest walk repeats no edge, except that it may go out and back along an undirected one.
    pub fn path(
        &mut self,
        atom: &PathAtom,
        [source, target]: [Slot; 2],
        repeats: Repeats,
    ) -> Result<PathSearch> {
        let walks = match (atom.mode, repeated_steps(&atom.expr)) {
            (PathMode::Reachable, _) if atom.each_edge.is_some() => {
                return Err(Error::Unsupported(
                    "a condition on the edges of a shortest path".to_owned(),
                ));
            }
            (PathMode::Reachable, Some((_, ..=1, max @ Some(2..)))) => Walks::Shortest { max },
            (PathMode::Reachable, _) => Walks::Shortest { max: None },
            (PathMode::Listed(..), _) if atom.view == PathView::Triples => {
                return Err(Error::Unsupported("listing the paths over triples".to_owned()));
            }
            (PathMode::Listed(..), None) => Walks::Trails { min: 0, max: None },
            (PathMode::Trails, None) => {
                return Err(Error::Unsupported(
                    "a trail over more than a repeated step".to_owned(),
                ));
            }
            (PathMode::Listed(..), Some((_, min, max))) => Walks::Trails { min, max },
            (PathMode::Trails, Some((steps, min, max))) => {
                let only_ends = self.rewrites
                    && repeats == Repeats::Ignored
                    && atom.witness.is_none()
                    && atom.each_edge.is_none();
                let directed = steps.iter().all(|step| step.0 == steps[0].0);
                let symmetric =
                    steps.iter().all(|(forward, step)| steps.contains(&(!forward, step)));
                match min {
                    0 if only_ends => Walks::Shortest { max },
                    1 if only_ends && directed => Walks::Shortest { max },
                    1 if only_ends && symmetric => Walks::ShortestTrail { max },
                    _ => Walks::Trails { min, max },
                }
            }
        };
        if atom.expressions().any(Expr::has_pattern) {
            return Err(Error::Unsupported(
                "a pattern in a condition on each edge of a path".to_owned(),
            ));
        }
        let only = |graph| Some(Ranges::new([IdRange::single(graph)]));
        let (graphs, graph) = match &self.graphs {
            _ if atom.view != PathView::Triples => (None, None),
            Graphs::Default if self.has_named_graphs() => (only(Id::NULL), None),
            Graphs::Default | Graphs::All => (None, None),
            Graphs::Merge(graphs) => (Some(graphs.clone()), None),
            Graphs::Named(Slot::Const(graph)) => (only(*graph), None),
            Graphs::Named(Slot::Var(graph)) => (Some(Ranges::new([])), Some(*graph)),
        };
        Ok(PathSearch {
            graphs,
            graph,
            source,
            target,
            expr: atom.expr.clone(),
            view: atom.view,
            walks,
            anchored: atom.view == PathView::Triples
                && (source.var().is_none() || target.var().is_none()),
            witness: atom.witness,
            each_edge: atom.each_edge.clone(),
            selection: match atom.mode {
                PathMode::Listed(selector, restrictor) => Some((selector, restrictor)),
                _ => None,
            },
            condition: atom.condition.clone(),
            fan_out: [1.0; 2],
        })
    }
}

/// What statistics say of a path expression.
#[derive(Clone, Copy)]
struct Spread {
    /// The objects from which it has a match of one step or more.
    starts: f64,
    /// The ends that it reaches from one of those.
    ends: f64,
    edges: f64,
    empty: bool,
}

/// The walks from a start, if each step has so many ends. None is taken to go past six steps.
fn walks(ends: f64, max: Option<u32>) -> f64 {
    (1..=max.unwrap_or(6).min(6)).map(|depth| ends.powi(depth as i32)).sum()
}

fn spread(expr: &PathExpr, heading: Heading, cx: &mut Context) -> Result<Spread> {
    let objects = cx.snapshot.rows(Index::Objects).max(1) as f64;
    let step = |edges: f64, starts: f64| Spread {
        starts,
        ends: edges / starts.max(1.0),
        edges,
        empty: false,
    };
    let mut all = |parts: &[PathExpr]| {
        parts.iter().map(|part| spread(part, heading, cx)).collect::<Result<Vec<_>>>()
    };
    Ok(match expr {
        PathExpr::Type(name) => {
            let id = cx.terms.iri(name)?;
            let measure =
                if heading == Heading::Forward { Measure::Sources } else { Measure::Targets };
            step(
                count(&cx.snapshot, Index::TypeTargetSource, &[id])? as f64,
                cx.snapshot.measure(id, measure)? as f64,
            )
        }
        PathExpr::AnyExcept(_) => {
            step(cx.snapshot.rows(Index::TypeTargetSource) as f64, objects / 2.0)
        }
        PathExpr::ToBlank => step(objects / 2.0, objects / 2.0),
        PathExpr::Inverse(inner) => spread(inner, heading.reversed(), cx)?,
        PathExpr::Alternative(parts) => {
            all(parts)?.into_iter().fold(step(0.0, 0.0), |a, b| Spread {
                starts: a.starts + b.starts,
                ends: a.ends + b.ends,
                edges: a.edges + b.edges,
                empty: a.empty || b.empty,
            })
        }
        PathExpr::Sequence(parts) => {
            let mut parts = all(parts)?;
            if heading == Heading::Backward {
                parts.reverse();
            }
            parts.into_iter().fold(
                Spread { starts: 0.0, ends: 1.0, edges: 0.0, empty: true },
                |a, b| Spread {
                    starts: if a.empty { a.starts + b.starts } else { a.starts },
                    ends: (a.ends * b.ends).min(a.edges + b.edges + 1.0),
                    edges: a.edges + b.edges,
                    empty: a.empty && b.empty,
                },
            )
        }
        PathExpr::Repeat { inner, min, max } => {
            let inner = spread(inner, heading, cx)?;
            Spread {
                ends: walks(inner.ends, *max).min(inner.edges) + f64::from(*min == 0),
                empty: inner.empty || *min == 0,
                ..inner
            }
        }
    })
}

impl PathSearch {
    pub fn vars(&self) -> VarSet {
        [self.source.var(), self.target.var(), self.witness, self.graph]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The variables of the outer row that its conditions mention.
    pub fn reads(&self) -> VarSet {
        let own = self.each_edge.iter().map(|each| each.0).chain(self.witness).collect();
        let conditions = self.each_edge.iter().map(|each| &each.1).chain(&self.condition);
        conditions
            .fold(VarSet::new(), |all, condition| all.union(&condition.vars()))
            .difference(&own)
    }

    /// Whether it runs in the default graph, and so may take labels and properties as triples.
    pub fn sees_annotations(&self) -> bool {
        self.view == PathView::Triples
            && self.graphs.as_ref().is_none_or(|graphs| graphs.contains(Id::NULL))
    }

    /// Whether a pair of ends can give several rows.
    pub fn enumerates(&self) -> bool {
        matches!(self.walks, Walks::Trails { .. })
    }

    /// The way from a variable to a constant, if those are its ends and nothing else matters.
    pub fn towards_constant(&self) -> Option<Heading> {
        let is_plain = matches!(self.walks, Walks::Shortest { .. })
            && self.witness.is_none()
            && self.graph.is_none();
        let fits =
            |heading: &Heading| matches!(self.ends(*heading), (Slot::Var(_), Slot::Const(_)));
        [Heading::Forward, Heading::Backward].into_iter().find(fits).filter(|_| is_plain)
    }

    /// The end that a search starts from, and the other.
    pub fn ends(&self, heading: Heading) -> (Slot, Slot) {
        match heading {
            Heading::Forward => (self.source, self.target),
            Heading::Backward => (self.target, self.source),
        }
    }

    /// The automaton for a search. Bounds on the length that the search checks itself are left out.
    pub fn automaton(&self, heading: Heading) -> Result<Automaton> {
        match (&self.expr, self.walks) {
            (PathExpr::Repeat { inner, .. }, Walks::Trails { .. })
                if repeated_steps(&self.expr).is_some() =>
            {
                Automaton::new(&inner.clone().repeat(0, None), heading)
            }
            (
                PathExpr::Repeat { inner, min, .. },
                Walks::Shortest { max: Some(_) } | Walks::ShortestTrail { .. },
            ) => Automaton::new(&inner.clone().repeat(*min, None), heading),
            (expr, _) => Automaton::new(expr, heading),
        }
    }

    /// Unlike its ends, the trails from a start can far outnumber the edges.
    fn spread(&self, heading: Heading, cx: &mut Context) -> Result<Spread> {
        let mut whole = spread(&self.expr, heading, cx)?;
        if let (PathExpr::Repeat { inner, .. }, Walks::Trails { max, .. }) =
            (&self.expr, self.walks)
        {
            whole.ends = whole.ends.max(walks(spread(inner, heading, cx)?.ends, max));
        }
        Ok(whole)
    }

    /// With a constant end, a short trial search tells a small answer from a large one.
    pub(super) fn estimate(&mut self, cx: &mut Context) -> Result<Estimate> {
        let spreads = [self.spread(Heading::Forward, cx)?, self.spread(Heading::Backward, cx)?];
        self.fan_out = spreads.map(|spread| spread.ends.max(1.0));
        let objects = cx.snapshot.rows(Index::Objects) as f64;
        let starts = spreads.map(|spread| if spread.empty { objects } else { spread.starts });
        let mut rows =
            (spreads[0].starts * spreads[0].ends).min(spreads[1].starts * spreads[1].ends);
        rows = (rows + if spreads[0].empty { objects } else { 0.0 }).max(1.0);
        if !self.enumerates() {
            // Both ways find the same pairs, and the lesser guess at those is the better one.
            self.fan_out =
                [0, 1].map(|at| self.fan_out[at].min(rows / spreads[at].starts.max(1.0)).max(1.0));
        }
        for heading in [Heading::Forward, Heading::Backward] {
            let Slot::Const(start) = self.ends(heading).0 else { continue };
            let Spread { ends, edges, .. } = spreads[heading as usize];
            let mut found = Vec::new();
            let can_try = !self.enumerates() && self.graph.is_none();
            if can_try {
                let mut search = Reach::new(self, heading, cx)?;
                search.start(start, None, cx)?;
                search.advance(&mut found, &mut Vec::new(), TRIAL_ENDS, cx)?;
            }
            let reached = match found.len() {
                _ if !can_try => ends,
                few @ ..TRIAL_ENDS => few as f64,
                _ => ends.max(edges / 16.0).max(4.0 * TRIAL_ENDS as f64),
            };
            self.fan_out[heading as usize] = reached.max(1.0);
            rows = if self.vars().is_empty() { 1.0 } else { reached };
        }
        let ends = [self.source, self.target].into_iter().zip(starts);
        let alone = self.source.var().is_none() || self.target.var().is_none();
        let mut distinct: Vec<_> = ends
            .filter_map(|(end, n)| Some((end.var()?, if alone { rows } else { n.min(rows) })))
            .collect();
        distinct.dedup_by_key(|entry| entry.0);
        Ok(Estimate { rows, cost: rows * COST_OF_END, distinct })
    }
}

//! A path atom bound to a snapshot, and which search it needs.

use triskel_ir::{Expr, PathAtom, PathExpr, PathMode, PathView, VarSet};
use triskel_storage::{Id, IdRange};

use super::bind::{Binder, Repeats};
use super::graphs::Graphs;
use super::{Group, Kind, Member, MemberKind, Node};
use crate::error::{Error, Result};
use crate::paths::{Automaton, Heading, PathSearch, Walks};
use crate::runtime::{Ranges, Slot};

/// The most edges of a path for which the estimate of its ends counts every step.
const LONGEST_OPEN: u32 = 6;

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
            is_measured: atom.is_measured,
            each_edge: atom.each_edge.clone(),
            selection: match atom.mode {
                PathMode::Listed(selector, restrictor) => Some((selector, restrictor)),
                _ => None,
            },
            condition: atom.condition.clone(),
            fan_out: [1.0; 2],
        })
    }

    /// One join for a search that is to run between each pair of ends of another, if one end has far more
    /// candidates than the search reaches. Then the search can find that end.
    pub fn with_open_end(&self, pairs: &Node, search: &Node) -> Option<Group> {
        let (Kind::Join(group), Kind::Join(Group { members, conditions, .. })) =
            (&pairs.kind, &search.kind)
        else {
            return None;
        };
        let ([member @ Member { kind: MemberKind::Path(path), .. }], []) =
            (&members[..], &conditions[..])
        else {
            return None;
        };
        let is_open = |heading: Heading| {
            let (Slot::Var(start), Slot::Var(end)) = path.ends(heading) else { return false };
            // The estimate does not know how few objects a seek finds, by themselves or by a value.
            let is_sought = |member: &Member| {
                member.vars.contains(end) && group.members.iter().any(|other| matches!(&other.kind, MemberKind::Seek(seek) if member.vars.contains(seek.object)))
            };
            let candidates =
                pairs.estimate.rows / pairs.estimate.distinct(start).unwrap_or(f64::MAX);
            pairs.certain.contains(start)
                && pairs.certain.contains(end)
                && !group.members.iter().any(is_sought)
                && (self.cx.is_eager || candidates > 4.0 * path.fan_out[heading as usize])
        };
        // It lists paths to ends that the join then drops, so those must be few, and quick to find.
        let is_plain = matches!(path.walks, Walks::Trails { max: Some(..=LONGEST_OPEN), .. })
            && path.condition.is_none()
            && path.reads().is_empty()
            && pairs.barrier.is_some()
            && !pairs.is_sorted();
        (is_plain && [Heading::Forward, Heading::Backward].into_iter().any(is_open)).then(|| {
            let mut joined = group.clone();
            joined.members.push(member.clone());
            joined
        })
    }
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
}

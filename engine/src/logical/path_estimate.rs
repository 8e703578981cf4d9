//! How much a path search is likely to find, from the statistics of its types and a short trial.

use triskel_ir::PathExpr;
use triskel_storage::{Index, Measure};

use super::Estimate;
use super::scan::count;
use crate::error::Result;
use crate::paths::{Heading, PathSearch, Reach, Search, Walks};
use crate::runtime::{Context, Slot};

/// How many ends the planner looks for before it settles for a guess.
const TRIAL_ENDS: usize = 256;
/// The cost of finding one end, in rows read from an index.
pub(crate) const COST_OF_END: f64 = 20.0;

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

//! Which stored edges an answer has matched, although its rows have only their ends.
//!
//! A row of `MATCH (a)-[r:route]->(b) WHERE r.dist > 900 RETURN a, b` proves that some route from `a` to
//! `b` has matched. If there is one such route, it is that. If there are several, the row does not tell
//! which, unless the query says nothing more of them. It proves nothing of a route from `b` to `a`.

use std::collections::HashMap;

use triskel_ir::{Arg, Atom, Direction, Expr, Pattern, Query, Var, VarSet};

use super::picture::{Link, Picture};
use crate::{Result, Terms, Value};

/// How many edges of a pattern, and how many types between two nodes, are looked at.
const MOST_EDGES: usize = 16;
const MOST_TYPES: usize = 16;

/// Where a row shows an end or the type of an edge.
enum Place {
    Column(usize),
    Constant(Value),
}

/// An edge of the query's pattern.
struct PatternEdge {
    ends: [Place; 2],
    edge_type: Option<Place>,
    is_undirected: bool,
    /// Whether every edge with those ends, and that type, matches.
    is_unconditional: bool,
    /// If it is optional, a column that is null where it has no match.
    witness: Option<usize>,
}

pub(super) struct Matches(Vec<PatternEdge>);

/// What a query does with its variables.
#[derive(Default)]
struct Usage {
    columns: HashMap<Var, usize>,
    mentions: HashMap<Var, usize>,
    /// Whether it asks about reifiers, which tell apart the edges of one triple.
    has_triple_terms: bool,
}

impl Usage {
    fn count(&mut self, pattern: &Pattern) {
        let mut vars = Vec::new();
        match pattern {
            Pattern::Atoms(atoms) => {
                vars.extend(atoms.iter().flat_map(Atom::vars));
                self.has_triple_terms |= atoms.iter().any(|a| matches!(a, Atom::TripleTerm { .. }));
            }
            Pattern::Call { call, .. } => vars.extend(call.vars()),
            Pattern::Values { vars: own, .. } => vars.extend(own),
            Pattern::Extend { var, .. } | Pattern::Unwind { var, .. } => vars.push(*var),
            _ => {}
        }
        if let Pattern::Extend { var, value: Expr::Var(original), .. } = pattern
            && let Some(&column) = self.columns.get(var)
        {
            self.columns.insert(*original, column);
        }
        pattern.expressions().into_iter().for_each(|expr| vars.extend(expr.vars().iter()));
        vars.into_iter().for_each(|var| *self.mentions.entry(var).or_default() += 1);
        pattern.inputs().into_iter().for_each(|input| self.count(input));
    }

    fn place(&self, arg: &Arg) -> Option<Place> {
        match arg {
            Arg::Var(var) => self.columns.get(var).copied().map(Place::Column),
            Arg::Const(value) => Some(Place::Constant(value.clone())),
        }
    }

    fn is_free(&self, arg: &Arg) -> bool {
        arg.var().is_some_and(|var| self.mentions.get(&var) == Some(&1))
    }

    fn edge(&self, atom: &Atom, witness: Option<usize>) -> Option<PatternEdge> {
        let (source, edge_type, target, is_free) = match atom {
            Atom::Edge { source, edge_type, target, id }
            | Atom::Relationship { source, edge_type, target, id, .. } => {
                (source, edge_type, target, self.is_free(id))
            }
            Atom::Triple { subject, predicate, object } => {
                (subject, predicate, object, !self.has_triple_terms)
            }
            _ => return None,
        };
        let shown_type = self.place(edge_type);
        Some(PatternEdge {
            ends: [self.place(source)?, self.place(target)?],
            is_unconditional: is_free && (shown_type.is_some() || self.is_free(edge_type)),
            edge_type: shown_type,
            is_undirected: matches!(atom, Atom::Relationship { direction: Direction::Either, .. }),
            witness,
        })
    }

    /// Collects the edges that each row must have matched, or each in which `witness` is not null.
    fn collect(&self, pattern: &Pattern, witness: Option<usize>, edges: &mut Vec<PatternEdge>) {
        match pattern {
            Pattern::Atoms(atoms) => {
                edges.extend(atoms.iter().filter_map(|a| self.edge(a, witness)))
            }
            Pattern::Union(_) => {}
            Pattern::Minus { left, .. } => self.collect(left, witness, edges),
            Pattern::LeftJoin { left, right, .. }
            | Pattern::Apply { left, right, optional: true } => {
                self.collect(left, witness, edges);
                let (before, own): (VarSet, _) = (left.in_scope(), right.in_scope());
                let new = own.iter().filter(|var| !before.contains(*var));
                if let Some(column) = new.filter_map(|var| self.columns.get(&var)).min() {
                    self.collect(right, Some(*column), edges);
                }
            }
            _ => pattern.inputs().into_iter().for_each(|input| self.collect(input, witness, edges)),
        }
    }
}

impl Matches {
    pub fn of(query: &Query) -> Self {
        let columns = query.columns.iter().zip(0..).map(|(column, at)| (column.var, at)).collect();
        let (mut usage, mut edges) = (Usage { columns, ..Usage::default() }, Vec::new());
        usage.count(&query.pattern);
        usage.collect(&query.pattern, None, &mut edges);
        edges.truncate(MOST_EDGES);
        Self(edges)
    }

    /// Marks the edges that a row proves to have matched.
    pub fn mark(&self, row: &[Value], picture: &mut Picture) -> Result<()> {
        for edge in self.0.iter().filter(|edge| edge.witness.is_none_or(|at| !row[at].is_null())) {
            let mut candidates = Vec::new();
            for link in edge.links(row, picture)? {
                candidates.extend(picture.edges_of(link)?);
            }
            if edge.is_unconditional || candidates.len() == 1 {
                candidates.into_iter().try_for_each(|edge| picture.mark(edge))?;
            }
        }
        Ok(())
    }
}

impl PatternEdge {
    /// The links that it may stand for in a row.
    fn links(&self, row: &[Value], picture: &mut Picture) -> Result<Vec<Link>> {
        let mut id = |place: &Place| match place {
            Place::Column(column) => picture.graph.id(&row[*column]),
            Place::Constant(value) => picture.graph.id(value),
        };
        let (Some(source), Some(target)) = (id(&self.ends[0])?, id(&self.ends[1])?) else {
            return Ok(Vec::new());
        };
        let edge_type = self.edge_type.as_ref().map(id).transpose()?;
        let back = (self.is_undirected && source != target).then_some((target, source));
        let mut links = Vec::new();
        for (source, target) in [(source, target)].into_iter().chain(back) {
            let between = [source.into(), Terms::ANY, target.into()];
            match edge_type {
                Some(known) => links.extend(known.map(|edge_type| [source, edge_type, target])),
                None => links.extend(picture.graph.triples(between, 0..MOST_TYPES)?),
            }
        }
        Ok(links)
    }
}

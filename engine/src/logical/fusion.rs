//! Joining neighbouring paths into one, where repeats do not count.
//!
//! `?x a/b*/c* :y` comes as three atoms with two variables between them. As one automaton, each
//! node is visited once in each state, and not once for each way of reaching it.

use triskel_ir::{Arg, Atom, PathAtom, PathExpr, PathMode, PathView, Value, Var};
use triskel_storage::Index;

use super::bind::Binder;
use crate::error::Result;

/// The most atoms that are searched for neighbours.
const MOST_ATOMS: usize = 64;

/// An atom of the RDF view as a path.
fn as_path(atom: &Atom) -> Option<(&Arg, PathExpr, &Arg)> {
    match atom {
        Atom::Triple { subject, predicate: Arg::Const(Value::Iri(iri)), object } => {
            Some((subject, PathExpr::Type(iri.clone()), object))
        }
        Atom::Path(path) if path.view == PathView::Triples && path.mode == PathMode::Reachable => {
            Some((&path.source, path.expr.clone(), &path.target))
        }
        _ => None,
    }
}

/// The far end of an atom that has `middle` at one end, and the path from there to `middle`.
fn toward(atom: &Atom, middle: Var) -> Option<(Arg, PathExpr)> {
    let (source, expr, target) = as_path(atom)?;
    match (source.var() == Some(middle), target.var() == Some(middle)) {
        (false, true) => Some((source.clone(), expr)),
        (true, false) => Some((target.clone(), expr.inverse())),
        _ => None,
    }
}

impl Binder<'_> {
    pub fn fuse_paths(&mut self, atoms: &mut Vec<Atom>) -> Result<()> {
        while atoms.len() <= MOST_ATOMS
            && let Some((path, other, fused)) = self.find_neighbours(atoms)?
        {
            atoms[path] = Atom::Path(Box::new(fused));
            atoms.remove(other);
        }
        Ok(())
    }

    fn find_neighbours(&mut self, atoms: &[Atom]) -> Result<Option<(usize, usize, PathAtom)>> {
        for (at, atom) in atoms.iter().enumerate() {
            let Atom::Path(path) = atom else { continue };
            for middle in [&path.source, &path.target].into_iter().filter_map(Arg::var) {
                let mut others = atoms.iter().enumerate().filter(|(other, _)| *other != at);
                if self.usage.occurs(middle, 2)
                    && let Some((target, second)) = toward(atom, middle)
                    && let Some((other, (source, first))) =
                        others.find_map(|(i, a)| Some((i, toward(a, middle)?)))
                    && self.is_in_graph(&source)?
                    && self.is_in_graph(&target)?
                {
                    let expr = PathExpr::Sequence(vec![first, second.inverse()]);
                    return Ok(Some((
                        at,
                        other,
                        PathAtom { source, target, expr, ..(**path).clone() },
                    )));
                }
            }
        }
        Ok(None)
    }

    /// A constant that is not in the graph matches itself at length zero in its own path, but
    /// not in the next one, so it rules fusion out.
    fn is_in_graph(&mut self, end: &Arg) -> Result<bool> {
        let Some(id) = self.slot(end)?.constant() else { return Ok(true) };
        if self.has_named_graphs() || !self.sees_annotations() {
            return Ok(false);
        }
        let has = |index| self.cx.snapshot.cursor(index).contains(&[id]);
        Ok(has(Index::TargetTypeSource)? || has(Index::SourceTargetType)?)
    }
}

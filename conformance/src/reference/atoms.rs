//! Basic and navigational graph patterns: every mapping that puts each atom in its relation.

use triskel_ir::{Arg, Atom, Direction, Value};

use super::{Evaluator, Gap, Mapping, Result, STEPS_FOR_A_MAPPING};

impl Evaluator<'_> {
    pub(super) fn atoms(&mut self, atoms: &[Atom], outer: &Mapping) -> Result<Vec<Mapping>> {
        // A triple term comes after what binds it, and one inside another is written first.
        let (terms, others): (Vec<_>, Vec<_>) =
            atoms.iter().partition(|atom| matches!(atom, Atom::TripleTerm { .. }));
        let mut mappings = vec![outer.clone()];
        for atom in others.into_iter().chain(terms.into_iter().rev()) {
            let args = atom.args();
            for mapping in std::mem::take(&mut mappings) {
                let value = |arg: &&Arg| match arg {
                    Arg::Var(var) => self.read(&mapping, *var),
                    Arg::Const(value) => Ok(value.clone()),
                };
                let known = args.iter().map(value).collect::<Result<Vec<_>>>()?;
                for tuple in self.tuples(atom, &known)? {
                    self.spend(STEPS_FOR_A_MAPPING)?;
                    mappings.extend(unify(atom, tuple, mapping.clone()));
                }
            }
        }
        Ok(mappings)
    }

    /// An atom's relation. It may leave out the tuples that disagree with what is known.
    fn tuples(&mut self, atom: &Atom, known: &[Value]) -> Result<Vec<Vec<Value>>> {
        self.spend(STEPS_FOR_A_MAPPING / 3)?;
        let relation = match atom {
            Atom::Object(_) => &self.views.objects,
            Atom::Edge { .. } => &self.views.edges,
            Atom::Label { .. } => &self.views.labels,
            Atom::Property { .. } => &self.views.properties,
            Atom::Triple { .. } => &self.views.triples,
            Atom::Node(_) => &self.views.nodes,
            Atom::Relationship { direction: Direction::Forward, .. } => &self.views.relationships,
            Atom::Relationship { .. } => &self.views.undirected_relationships,
            Atom::NodeLabel { .. } => &self.views.node_labels,
            Atom::Path(path) => return self.paths(path, &known[0], &known[1]),
            Atom::TripleTerm { .. } => {
                return match &known[0] {
                    Value::Null => Err(Gap::Unsupported("a triple term that is not bound".into())),
                    Value::Triple(parts) => Ok(vec![[&known[..1], &parts[..]].concat()]),
                    _ => Ok(Vec::new()),
                };
            }
        };
        Ok(relation.select(known).into_iter().map(<[Value]>::to_vec).collect())
    }
}

/// Extends a mapping so that it takes an atom to a tuple, if that can be done.
fn unify(atom: &Atom, tuple: Vec<Value>, mut mapping: Mapping) -> Option<Mapping> {
    let witness = if let Atom::Path(path) = atom { path.witness.map(Arg::Var) } else { None };
    for (arg, value) in atom.args().into_iter().chain(&witness).zip(tuple) {
        let wanted = match arg {
            Arg::Var(var) => mapping.entry(*var).or_insert_with(|| value.clone()),
            Arg::Const(constant) => constant,
        };
        if *wanted != value {
            return None;
        }
    }
    Some(mapping)
}

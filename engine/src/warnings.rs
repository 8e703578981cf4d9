//! Warnings about the labels, types and keys that a query names and the database lacks.

use std::cell::LazyCell;

use triskel_ir::vocabulary::rdf;
use triskel_ir::{Arg, Atom, Expr, Operator, Pattern, TermRef, Value, Var, VarSet, slips};
use triskel_storage::{Id, Index, Result, Snapshot, TermReader};

/// The most close matches that a warning names.
const MOST_SUGGESTED: usize = 3;
/// The most names that are warned about.
const MOST_WARNINGS: usize = 10;

/// What a name is used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Type,
    Label,
    /// A label, or the target of an `rdf:type` edge.
    Class,
    Key,
    /// A key, or the type of edges that read as one.
    Attribute,
    Predicate,
}

/// The names that a query uses.
pub(crate) struct Vocabulary(Vec<(Role, String)>);

/// What a name that the database lacks was used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    /// A label.
    Label,
    /// The type of an edge, or a predicate.
    Type,
    /// A property's key.
    Key,
}

impl Vocabulary {
    pub fn of(pattern: &Pattern) -> Self {
        let mut vocabulary = Self(Vec::new());
        vocabulary.add_pattern(pattern);
        vocabulary.0.sort();
        vocabulary.0.dedup();
        vocabulary
    }

    fn add_pattern(&mut self, pattern: &Pattern) {
        for atom in if let Pattern::Atoms(atoms) = pattern { &atoms[..] } else { &[] } {
            let (role, name) = match atom {
                Atom::Edge { edge_type, .. } | Atom::Relationship { edge_type, .. } => {
                    (Role::Type, edge_type)
                }
                Atom::Label { label, .. } => (Role::Label, label),
                Atom::NodeLabel { label, .. } => (Role::Class, label),
                Atom::Property { key, .. } => (Role::Key, key),
                Atom::Triple { predicate, .. } => (Role::Predicate, predicate),
                Atom::Path(path) => {
                    let role = if path.view == triskel_ir::PathView::Triples {
                        Role::Predicate
                    } else {
                        Role::Type
                    };
                    path.expr.each_type(&mut |name| self.0.push((role, name.to_owned())));
                    continue;
                }
                _ => continue,
            };
            if let Arg::Const(Value::Iri(iri)) = name {
                self.0.push((role, iri.clone()));
            }
        }
        let matched = LazyCell::new(|| matched(pattern));
        pattern
            .expressions()
            .into_iter()
            .for_each(|expr| self.add_expr(expr, &|var| matched.contains(var)));
        pattern.inputs().into_iter().for_each(|input| self.add_pattern(input));
    }

    fn add_expr(&mut self, expr: &Expr, is_matched: &dyn Fn(Var) -> bool) {
        match expr {
            Expr::Exists(pattern) | Expr::Scalar(pattern, _) => self.add_pattern(pattern),
            // The key of a map is no name of the database, so only matched objects count.
            Expr::Property { object, key, view, .. } if matches!(**object, Expr::Var(var) if is_matched(var)) =>
            {
                let stored = *view == triskel_ir::PropertyView::Stored;
                self.0.push((if stored { Role::Key } else { Role::Attribute }, key.clone()));
            }
            Expr::Op(Operator::HasLabel, args)
                if let [_, Expr::Const(Value::Iri(label))] = &args[..] =>
            {
                self.0.push((Role::Class, label.clone()));
            }
            _ => {}
        }
        expr.operands().iter().for_each(|operand| self.add_expr(operand, is_matched));
    }

    /// A name that was there `before` the statement gets none.
    pub fn warnings(
        &self,
        snapshot: &Snapshot,
        before: Option<&Snapshot>,
        notation: crate::runtime::Notation,
    ) -> Result<Vec<(NameKind, String)>> {
        // A bare name is clear in any language, but each writes a prefix in its own way.
        let spelled = |short: &str| match short.contains("::") {
            true => {
                (notation.name)(&snapshot.names().resolve(short), snapshot.names()).replace('`', "")
            }
            false => short.to_owned(),
        };
        let (mut terms, mut warnings) = (snapshot.terms(), Vec::new());
        let rdf_type = terms.find_term(TermRef::Iri(rdf::TYPE))?.unwrap_or_default();
        let [types, labels, keys] =
            [Index::TypeSourceTarget, Index::LabelObject, Index::KeyValueObject].map(|i| (i, None));
        let classes = (Index::TypeTargetSource, Some(rdf_type));
        for (role, iri) in &self.0 {
            if warnings.len() == MOST_WARNINGS {
                break;
            }
            let (noun, places) = match role {
                Role::Type => ("type", vec![types]),
                Role::Label => ("label", vec![labels]),
                Role::Class => ("label", vec![labels, classes]),
                Role::Key => ("key", vec![keys]),
                Role::Attribute => ("key", vec![keys, types]),
                Role::Predicate if [rdf::TYPE, rdf::REIFIES].contains(&iri.as_str()) => continue,
                Role::Predicate => ("predicate", vec![types, keys]),
            };
            let id = terms.find_term(TermRef::Iri(iri))?.unwrap_or_default();
            let mut known = false;
            for (index, first) in &places {
                for state in before.into_iter().chain([snapshot]) {
                    known |= state.cursor(*index).seek(first.as_slice(), id)? == Some(id);
                }
            }
            if !known {
                let name = snapshot.names().shortest(iri);
                let kind = match role {
                    Role::Label | Role::Class => NameKind::Label,
                    Role::Type | Role::Predicate => NameKind::Type,
                    Role::Key | Role::Attribute => NameKind::Key,
                };
                let close = close_matches(&name, &places, snapshot, &mut terms)?;
                let name = spelled(&name);
                let message = match &Vec::from_iter(close.iter().map(|other| spelled(other)))[..] {
                    [] => format!("the database has no {noun} `{name}`"),
                    close => format!(
                        "the database has no {noun} `{name}`; did you mean `{}`?",
                        close.join("` or `")
                    ),
                };
                warnings.push((kind, message));
            }
        }
        Ok(warnings)
    }
}

/// The variables of a pattern's atoms.
fn matched(pattern: &Pattern) -> VarSet {
    match pattern {
        Pattern::Atoms(atoms) => atoms.iter().flat_map(Atom::vars).collect(),
        _ => VarSet::union_of(pattern.inputs().into_iter().map(matched)),
    }
}

/// The part of a name that follows its prefix or its namespace.
fn local_part(name: &str) -> &str {
    name.trim_end_matches('>').rsplit([':', '/', '#']).next().unwrap_or(name)
}

fn close_matches(
    name: &str,
    places: &[(Index, Option<Id>)],
    snapshot: &Snapshot,
    terms: &mut TermReader,
) -> Result<Vec<String>> {
    let (wanted, mut close) = (local_part(name), Vec::new());
    for (index, first) in places {
        let (mut cursor, mut floor) = (snapshot.cursor(*index), Id::NULL);
        while let Some(id) = cursor.seek(first.as_slice(), floor)? {
            floor = id.successor();
            let Some(TermRef::Iri(iri)) = terms.term(id)? else { continue };
            let other = snapshot.names().shortest(iri);
            close.extend(slips(wanted, local_part(&other)).map(|slips| (slips, other)));
        }
    }
    close.sort_unstable();
    close.dedup();
    Ok(close.into_iter().take(MOST_SUGGESTED).map(|entry| entry.1).collect())
}

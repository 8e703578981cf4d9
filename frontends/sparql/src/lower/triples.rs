//! Triple patterns and property paths, gathered into one conjunction of atoms.
//!
//! A path keeps the standard's multiplicities: a sequence is a join and an alternative a union.
//! Only `*`, `+` and `?` become path atoms, which give each pair of ends once.

use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::{NamedNode, NamedNodePattern, TermPattern, TriplePattern};
use triskel_ir::{
    Arg, Atom, Expr, Operator, PathAtom, PathExpr, PathView, Pattern, Value, Var, one_or,
};

use super::procedures::call_in_path;
use super::{Result, Unit, chain, terms};
use crate::calls::NAMESPACE;

/// The parts of a join.
#[derive(Default)]
pub(super) struct Conjunction {
    atoms: Vec<Atom>,
    /// Conditions on the atoms' hidden variables.
    conditions: Vec<Expr>,
    pub(super) others: Vec<Pattern>,
}

impl Conjunction {
    pub(super) fn finish(mut self) -> Pattern {
        if !self.atoms.is_empty() || self.others.is_empty() {
            self.others.insert(0, Pattern::Atoms(self.atoms).filter_all(self.conditions));
        }
        one_or(self.others, Pattern::Join)
    }
}

/// An end of a path. A term is lowered in each branch, where a triple term's atom has to be.
#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Term(&'a TermPattern),
    Middle(Var),
}

impl<'a> Unit<'a> {
    pub(super) fn triple(&mut self, triple: &'a TriplePattern, into: &mut Conjunction) {
        let [subject, predicate, object] = self.triple_parts(triple, into);
        into.atoms.push(Atom::Triple { subject, predicate, object });
    }

    fn triple_parts(&mut self, triple: &'a TriplePattern, into: &mut Conjunction) -> [Arg; 3] {
        let subject = self.term(&triple.subject, into);
        [subject, self.name(&triple.predicate), self.term(&triple.object, into)]
    }

    pub(super) fn name(&mut self, name: &'a NamedNodePattern) -> Arg {
        match name {
            NamedNodePattern::NamedNode(node) => Arg::Const(terms::iri(node)),
            NamedNodePattern::Variable(variable) => self.var(variable).into(),
        }
    }

    pub(super) fn term(&mut self, term: &'a TermPattern, into: &mut Conjunction) -> Arg {
        match term {
            TermPattern::NamedNode(node) => Arg::Const(terms::iri(node)),
            TermPattern::Literal(literal) => Arg::Const(terms::literal(literal)),
            TermPattern::Variable(variable) => self.var(variable).into(),
            TermPattern::BlankNode(node) => {
                let entry = self.blank_nodes.entry(node.as_str());
                Arg::Var(*entry.or_insert_with(|| self.variables.hidden()))
            }
            TermPattern::Triple(triple) => {
                terms::constant(term).map(Arg::Const).unwrap_or_else(|| {
                    let term = self.variables.hidden();
                    let [subject, predicate, object] = self.triple_parts(triple, into);
                    into.atoms.push(Atom::TripleTerm {
                        term: term.into(),
                        subject,
                        predicate,
                        object,
                    });
                    term.into()
                })
            }
        }
    }

    fn ends(&mut self, ends: [End<'a>; 2], into: &mut Conjunction) -> [Arg; 2] {
        ends.map(|end| match end {
            End::Term(term) => self.term(term, into),
            End::Middle(var) => var.into(),
        })
    }

    pub(super) fn path(
        &mut self,
        path: &Path,
        ends @ [from, to]: [End<'a>; 2],
        into: &mut Conjunction,
    ) -> Result<()> {
        match path {
            Path::NamedNode(node) => {
                let [subject, object] = self.ends(ends, into);
                into.atoms.push(Atom::Triple {
                    subject,
                    predicate: Arg::Const(Value::Iri(self.step(node)?)),
                    object,
                });
            }
            Path::NegatedPropertySet(excluded) => {
                let [subject, object] = self.ends(ends, into);
                let predicate = self.variables.hidden();
                into.atoms.push(Atom::Triple { subject, predicate: predicate.into(), object });
                for node in excluded {
                    let args = [predicate.into(), Expr::Const(Value::Iri(self.step(node)?))];
                    into.conditions.push(Expr::Not(Box::new(Expr::op(Operator::SameTerm, args))));
                }
            }
            Path::Reverse(inner) => self.path(inner, [to, from], into)?,
            Path::Sequence(..) => {
                let steps = sequence(path);
                let mut start = from;
                for (index, step) in steps.iter().enumerate() {
                    let is_last = index + 1 == steps.len();
                    let end = if is_last { to } else { End::Middle(self.variables.hidden()) };
                    self.path(step, [start, end], into)?;
                    start = end;
                }
            }
            Path::Alternative(..) => {
                let mut branches = Vec::new();
                for choice in alternatives(path) {
                    let mut branch = Conjunction::default();
                    // A union, and a join in each of its branches.
                    self.deeper(|this| this.deeper(|this| this.path(choice, ends, &mut branch)))?;
                    self.env.allowance.spend(branch.atoms.len() * size_of::<Atom>())?;
                    branches.push(branch.finish());
                }
                into.others.push(Pattern::Union(branches));
            }
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
                let [source, target] = self.ends(ends, into);
                let atom = PathAtom::new(source, self.regular(path)?, target, PathView::Triples);
                into.atoms.push(Atom::Path(Box::new(atom)));
            }
        }
        Ok(())
    }

    /// The IRI of a predicate in a path.
    fn step(&self, node: &NamedNode) -> Result<String> {
        match node.as_str().starts_with(NAMESPACE) {
            true => Err(call_in_path(self.span_of(node))),
            false => Ok(node.as_str().to_owned()),
        }
    }

    fn regular(&mut self, path: &Path) -> Result<PathExpr> {
        self.deeper(|this| {
            let mut all = |parts: Vec<&Path>| -> Result<_> {
                parts.into_iter().map(|part| this.regular(part)).collect()
            };
            Ok(match path {
                Path::NamedNode(node) => PathExpr::Type(this.step(node)?),
                Path::NegatedPropertySet(nodes) => PathExpr::AnyExcept(
                    nodes.iter().map(|node| this.step(node)).collect::<Result<_>>()?,
                ),
                Path::Sequence(..) => PathExpr::Sequence(all(sequence(path))?),
                Path::Alternative(..) => PathExpr::Alternative(all(alternatives(path))?),
                Path::Reverse(inner) => this.regular(inner)?.inverse(),
                Path::ZeroOrMore(inner) => this.regular(inner)?.repeat(0, None),
                Path::OneOrMore(inner) => this.regular(inner)?.repeat(1, None),
                Path::ZeroOrOne(inner) => this.regular(inner)?.repeat(0, Some(1)),
            })
        })
    }
}

fn sequence(path: &Path) -> Vec<&Path> {
    chain(path, |path| if let Path::Sequence(a, b) = path { Some((a, b)) } else { None })
}

fn alternatives(path: &Path) -> Vec<&Path> {
    chain(path, |path| if let Path::Alternative(a, b) = path { Some((a, b)) } else { None })
}

//! Templates: triples whose variables and blank nodes get terms from each row.

use std::collections::HashMap;

use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use triskel_ir::Expr;

use super::{Result, Unit, terms};
use crate::limits::{MAX_BLANK_NODES, exceeded};

/// What each blank node's label stands for.
pub(super) type Nodes<'a> = HashMap<&'a str, Expr>;

impl<'a> Unit<'a> {
    pub(super) fn instance(
        &mut self,
        triple: &'a TriplePattern,
        nodes: &mut Nodes<'a>,
    ) -> Result<[Expr; 3]> {
        self.instance_of_parts(&triple.subject, &triple.predicate, &triple.object, nodes)
    }

    pub(super) fn instance_of_parts(
        &mut self,
        subject: &'a TermPattern,
        predicate: &'a NamedNodePattern,
        object: &'a TermPattern,
        nodes: &mut Nodes<'a>,
    ) -> Result<[Expr; 3]> {
        let subject = self.instance_of_term(subject, nodes)?;
        Ok([subject, self.name(predicate).into(), self.instance_of_term(object, nodes)?])
    }

    fn instance_of_term(&mut self, term: &'a TermPattern, nodes: &mut Nodes<'a>) -> Result<Expr> {
        Ok(match term {
            TermPattern::NamedNode(node) => Expr::Const(terms::iri(node)),
            TermPattern::Literal(literal) => Expr::Const(terms::literal(literal)),
            TermPattern::Variable(variable) => self.var(variable).into(),
            TermPattern::BlankNode(node) if let Some(known) = nodes.get(node.as_str()) => {
                known.clone()
            }
            TermPattern::BlankNode(_) if nodes.len() == MAX_BLANK_NODES => {
                return Err(exceeded(
                    format!("a template has more than {MAX_BLANK_NODES} blank nodes"),
                    None,
                ));
            }
            TermPattern::BlankNode(node) => {
                let new = self
                    .built_in("#node")
                    .call([self.row(), Expr::Const((nodes.len() as i64).into())]);
                nodes.entry(node.as_str()).or_insert(new).clone()
            }
            TermPattern::Triple(triple) => {
                self.built_in("TRIPLE").call(self.instance(triple, nodes)?)
            }
        })
    }
}

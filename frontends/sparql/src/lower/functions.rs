//! Calls of functions: SPARQL's own, casts, GeoSPARQL's, and the rest of the catalogue under `call:`.

use spargebra::algebra::{self, Expression};
use spargebra::term::NamedNode;
use triskel_ir::Rules::{PropertyGraph, Rdf};
use triskel_ir::vocabulary::{geof, xsd};
use triskel_ir::{Callee, Diagnostic, Expr, Span, Value, meant};

use super::{Result, Unit};
use crate::calls::NAMESPACE;

impl<'a> Unit<'a> {
    /// A function of the library's, as SPARQL means it.
    pub(super) fn built_in(&self, name: &str) -> Callee {
        self.env.functions.built_in(name, Rdf)
    }

    pub(super) fn call(
        &mut self,
        name: &algebra::Function,
        operands: &'a [Expression],
    ) -> Result<Expr> {
        let mut args = self.expressions(operands)?;
        let callee = match name {
            algebra::Function::Custom(iri) => self.named(iri, args.len())?,
            _ => self.built_in(&name.to_string()),
        };
        // These two take their second argument from where they stand, by whichever name they are called.
        match (callee.is_built_in().then(|| callee.name()), args.len()) {
            (Some("IRI"), 1) => {
                args.extend(self.base.map(|base| Expr::Const(Value::Iri(base.to_owned()))))
            }
            (Some("BNODE"), 1) => args.push(self.row()),
            _ => {}
        }
        Ok(callee.call(args))
    }

    /// Where an IRI first stands as the name of something that is called.
    pub(super) fn span_of(&self, iri: &NamedNode) -> Span {
        let names = self
            .tokens
            .array_windows()
            .filter(|[name, _]| self.prologue.spells(name, iri.as_str()));
        names.min_by_key(|[_, next]| !next.is("(")).map_or(0..0, |[name, _]| name.span())
    }

    /// The function that an IRI names. An unknown one is refused, since treating it as an error in
    /// each row would pass for an empty answer.
    pub(super) fn named(&self, iri: &NamedNode, operands: usize) -> Result<Callee> {
        let namespaces = [("xsd", xsd::NAMESPACE), ("geof", geof::NAMESPACE)];
        let standard = namespaces
            .into_iter()
            .find_map(|(prefix, start)| Some((prefix, iri.as_str().strip_prefix(start)?)));
        let like = |(prefix, local): (&str, &str)| {
            let names = self.env.functions.function_names(Rdf);
            let locals = names.filter_map(|name| name.strip_prefix(prefix)?.strip_prefix('.'));
            meant(local, locals).map(|like| format!("{prefix}:{like}"))
        };
        let found = match (iri.as_str().strip_prefix(NAMESPACE), standard) {
            (Some(name), _) => self.env.functions.function(("call:", name), PropertyGraph, &(0..0)),
            (_, Some((prefix, local)))
                if let Some(callee) =
                    self.env.functions.find(&format!("{prefix}.{local}"), Rdf)
                    && callee.name().ends_with(local) =>
            {
                Ok(callee)
            }
            _ => Err(Diagnostic::unsupported(&format!("the function {iri}"), None)
                .with_suggestion(standard.and_then(like))),
        };
        // Finding the place takes a pass over the text, so that is done for a fault alone.
        let checked =
            found.and_then(|callee| callee.check_arity(operands, &(0..0)).map(|()| callee));
        let mut callee =
            checked.map_err(|fault| Diagnostic { span: Some(self.span_of(iri)), ..fault })?;
        callee.is_lenient = true;
        Ok(callee)
    }
}

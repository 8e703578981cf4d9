//! Calls of functions: SPARQL's own, casts, and the rest of the catalogue under `call:`.

use spargebra::algebra::{self, Expression};
use spargebra::term::NamedNode;
use triskel_ir::Rules::{PropertyGraph, Rdf};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Callee, Diagnostic, Expr, Span, Value, meant};

use super::{Result, Unit};
use crate::calls::NAMESPACE;

impl<'a> Unit<'a> {
    /// A function of the library's, as SPARQL means it.
    pub(super) fn built_in(&self, name: &str) -> Callee {
        self.functions.built_in(name, Rdf)
    }

    pub(super) fn call(
        &mut self,
        name: &algebra::Function,
        operands: &'a [Expression],
    ) -> Result<Expr> {
        let mut args = self.expressions(operands)?;
        match name {
            algebra::Function::Custom(iri) => return Ok(self.named(iri, args.len())?.call(args)),
            algebra::Function::Iri => {
                args.extend(self.base.map(|base| Expr::Const(Value::Iri(base.to_owned()))))
            }
            algebra::Function::BNode if !args.is_empty() => args.push(self.row()),
            _ => {}
        }
        Ok(self.built_in(&name.to_string()).call(args))
    }

    /// Where an IRI first stands as the name of something that is called.
    pub(super) fn span_of(&self, iri: &NamedNode) -> Span {
        let is_it = |text: &str| {
            let local = text.split_once(':').map_or(text, |(_, local)| local);
            !local.is_empty() && iri.as_str().ends_with(local.trim_end_matches('>'))
        };
        let names =
            self.tokens.array_windows().filter(|[name, _]| name.kind.is_name() && is_it(name.text));
        names.min_by_key(|[_, next]| !next.is("(")).map_or(0..0, |[name, _]| name.span())
    }

    /// The function that an IRI names. An unknown one is refused, since treating it as an error in
    /// each row would pass for an empty answer.
    pub(super) fn named(&self, iri: &NamedNode, operands: usize) -> Result<Callee> {
        let (own, cast) =
            (iri.as_str().strip_prefix(NAMESPACE), iri.as_str().strip_prefix(xsd::NAMESPACE));
        let casts =
            || self.functions.function_names(Rdf).filter_map(|name| name.strip_prefix("xsd."));
        let found = match (own, cast) {
            (Some(name), _) => self.functions.function(("call:", name), PropertyGraph, &(0..0)),
            (_, Some(local))
                if let Some(cast) = self.functions.find(&format!("xsd.{local}"), Rdf)
                    && cast.name().ends_with(local) =>
            {
                Ok(cast)
            }
            _ => Err(Diagnostic::unsupported(&format!("the function {iri}"), None)
                .with_suggestion(
                    cast.and_then(|local| meant(local, casts())).map(|cast| format!("xsd:{cast}")),
                )),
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

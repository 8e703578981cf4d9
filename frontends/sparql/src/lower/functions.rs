//! Calls of built-in functions and casts.

use spargebra::algebra::{self, Expression};
use spargebra::term::NamedNode;
use triskel_ir::Rules::Rdf;
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Diagnostic, DiagnosticKind, Expr, Function, RdfFunction, Value, meant};

use super::{Result, Unit, terms};

fn rdf(function: RdfFunction, args: impl Into<Vec<Expr>>) -> Expr {
    Expr::call(Function::Rdf(function), args)
}

pub(super) fn is_resource(term: Expr) -> Expr {
    Expr::Or([Function::IsIri, Function::IsBlank].map(|is| Expr::call(is, [term.clone()])).into())
}

/// The IR's triple terms can have any subject, as edges can. SPARQL's cannot.
pub(super) fn triple_term(parts: [Expr; 3]) -> Expr {
    let fits = is_resource(parts[0].clone());
    Expr::If(Box::new([fits, Expr::call(Function::Triple, parts), Expr::Const(Value::Null)]))
}

impl<'a> Unit<'a> {
    pub(super) fn call(
        &mut self,
        call: &'a Expression,
        name: &algebra::Function,
        operands: &'a [Expression],
    ) -> Result<Expr> {
        use RdfFunction as R;
        use algebra::Function as F;
        let mut args = self.expressions(operands)?;
        let function = match name {
            F::Str => Function::Str,
            F::Lang => Function::Lang,
            F::LangMatches => Function::LangMatches,
            F::Datatype => Function::Datatype,
            F::IsIri => Function::IsIri,
            F::IsBlank => Function::IsBlank,
            F::IsLiteral => Function::IsLiteral,
            F::IsNumeric => Function::IsNumeric,
            F::StrLen => Function::Size(Rdf),
            F::UCase => Function::Upper(Rdf),
            F::LCase => Function::Lower(Rdf),
            F::StrStarts => Function::StartsWith(Rdf),
            F::StrEnds => Function::EndsWith(Rdf),
            F::Contains => Function::Contains(Rdf),
            F::Regex => Function::Regex(Rdf),
            F::Abs => Function::Abs(Rdf),
            F::Year => Function::Year,
            F::Month => Function::Month,
            F::Day => Function::Day,
            F::StrDt => Function::Rdf(R::Typed),
            F::StrLang | F::StrLangDir => Function::Rdf(R::Tagged),
            F::LangDir => Function::Rdf(R::Direction),
            F::HasLang => Function::Rdf(R::HasTag),
            F::HasLangDir => Function::Rdf(R::HasDirection),
            F::IsTriple => Function::Rdf(R::IsTriple),
            F::Subject => Function::Rdf(R::Part(0)),
            F::Predicate => Function::Rdf(R::Part(1)),
            F::Object => Function::Rdf(R::Part(2)),
            F::Concat => Function::Rdf(R::Concat),
            F::SubStr => Function::Rdf(R::Substring),
            F::StrBefore => Function::Rdf(R::Before),
            F::StrAfter => Function::Rdf(R::After),
            F::Replace => Function::Rdf(R::Replace),
            F::EncodeForUri => Function::Rdf(R::EncodeForUri),
            F::Md5 => Function::Rdf(R::Md5),
            F::Sha1 => Function::Rdf(R::Sha1),
            F::Sha256 => Function::Rdf(R::Sha256),
            F::Sha384 => Function::Rdf(R::Sha384),
            F::Sha512 => Function::Rdf(R::Sha512),
            F::Ceil => Function::Rdf(R::Ceil),
            F::Floor => Function::Rdf(R::Floor),
            F::Round => Function::Rdf(R::Round),
            F::Now => Function::Rdf(R::Now),
            F::Hours => Function::Rdf(R::Hours),
            F::Minutes => Function::Rdf(R::Minutes),
            F::Seconds => Function::Rdf(R::Seconds),
            F::Timezone => Function::Rdf(R::Timezone),
            F::Tz => Function::Rdf(R::Tz),
            F::Adjust => Function::Rdf(R::Adjust),
            F::Iri => {
                args.extend(self.base.map(|base| Expr::Const(Value::Iri(base.to_owned()))));
                Function::Rdf(R::Iri)
            }
            F::BNode => match args.pop() {
                Some(label) => return Ok(rdf(R::Labelled, [self.row(), label])),
                None => return Ok(rdf(R::Blank, self.row_and_site(call)?)),
            },
            F::Rand => return Ok(rdf(R::Random, self.row_and_site(call)?)),
            F::StrUuid => return Ok(rdf(R::Uuid, self.row_and_site(call)?)),
            F::Uuid => {
                let parts =
                    [Expr::Const("urn:uuid:".into()), rdf(R::Uuid, self.row_and_site(call)?)];
                return Ok(rdf(R::Iri, [rdf(R::Concat, parts)]));
            }
            F::Triple => {
                for subject in operands.iter().take(1) {
                    self.copy(subject, 2, "the subject of a triple term is too large")?;
                }
                return Ok(args.try_into().map_or(Expr::Const(Value::Null), triple_term));
            }
            F::Custom(iri) => {
                self.check_cast(iri, args.len())?;
                args.push(Expr::Const(terms::iri(iri)));
                Function::Rdf(R::Cast)
            }
        };
        Ok(Expr::Call(function, args))
    }

    /// The only functions that an IRI names are casts. Any other is refused, since treating it as
    /// an error in each row would pass for an empty answer.
    fn check_cast(&self, iri: &NamedNode, operands: usize) -> Result<()> {
        let local = iri.as_str().strip_prefix(xsd::NAMESPACE);
        let is_cast = local.is_some_and(|local| RdfFunction::CASTS.contains(&local));
        if is_cast && operands == 1 {
            return Ok(());
        }
        let is_it = |text: &str| {
            let local = text.split_once(':').map_or(text, |(_, local)| local);
            iri.as_str().ends_with(local.trim_end_matches('>'))
        };
        let mut calls = self.tokens.array_windows().filter(|[_, next]| next.is("("));
        let call = calls.find(|[name, _]| name.kind.is_name() && is_it(name.text));
        let span = call.map(|[name, _]| name.span());
        Err(match is_cast {
            true => Diagnostic::new(DiagnosticKind::Semantic, "a cast takes one operand", span),
            false => {
                let like = local.and_then(|local| meant(local, RdfFunction::CASTS));
                Diagnostic::unsupported(&format!("the function {iri}"), span)
                    .with_suggestion(like.map(|cast| format!("xsd:{cast}")))
            }
        })
    }
}

//! A snapshot as a sophia dataset: the graph as SPARQL sees it.
//!
//! Terms are converted at this edge, so nothing else knows sophia's model of them.

use std::fmt::Write;

use sophia_api::dataset::{Dataset, SetDataset};
use sophia_api::prelude::{Iri, IriRef};
use sophia_api::quad::{Quad, Spog};
use sophia_api::sparql::{self, IntoQuery, SparqlBindings, SparqlDataset, SparqlResult};
use sophia_api::term::matcher::{Any, GraphNameMatcher, TermMatcher};
use sophia_api::term::{BaseDirection, BnodeId, LanguageTag, SimpleTerm, Term as SophiaTerm};
use triskel_ir::TermRef;
use triskel_ir::vocabulary::xsd;

use crate::{Answer, Error, ErrorKind, Language, QueryOptions, Result, Row, Snapshot, Value};

type Term = SimpleTerm<'static>;
type Items<T> = Box<dyn Iterator<Item = Result<T>>>;

fn term(value: &Value) -> Option<Term> {
    if let Value::Triple(parts) = value {
        let [subject, predicate, object] = parts.each_ref().map(term);
        return Some(Term::Triple(Box::new([subject?, predicate?, object?])));
    }
    let iri = |text: &str| IriRef::new_unchecked(text.to_owned().into());
    let blank = |label: String| Term::BlankNode(BnodeId::new_unchecked(label.into()));
    Some(match value.as_term(&mut String::new())? {
        TermRef::Iri(text) => Term::Iri(iri(text)),
        TermRef::Anonymous(number) => blank(format!("a{number}")),
        TermRef::Edge(number) => blank(format!("e{number}")),
        TermRef::String(text) => Term::LiteralDatatype(text.to_owned().into(), iri(xsd::STRING)),
        TermRef::Typed { lexical, datatype } => {
            Term::LiteralDatatype(lexical.to_owned().into(), iri(datatype))
        }
        TermRef::Tagged { text, tag } => {
            let (language, direction) = match tag.split_once("--") {
                Some((language, "rtl")) => (language, Some(BaseDirection::Rtl)),
                Some((language, _)) => (language, Some(BaseDirection::Ltr)),
                None => (tag, None),
            };
            let language = LanguageTag::new_unchecked(language.to_owned().into());
            Term::LiteralLanguage(text.to_owned().into(), language, direction)
        }
    })
}

/// A constant as SPARQL text, if it is an IRI or a literal that a query can name. A variable then
/// stands for any other, and the matcher picks it from all that the variable finds.
fn constant(term: &(impl SophiaTerm + ?Sized)) -> Option<String> {
    let iri = |iri: &str| oxiri::Iri::parse(iri).is_ok().then(|| format!("<{iri}>"));
    if let Some(name) = term.iri() {
        return iri(&name);
    }
    let mut text = String::from('"');
    for c in term.lexical_form()?.chars() {
        match c {
            '"' | '\\' => text.extend(['\\', c]),
            '\n' => text.push_str("\\n"),
            '\r' => text.push_str("\\r"),
            _ => text.push(c),
        }
    }
    match (term.language_tag(), term.base_direction()) {
        (Some(tag), None) => write!(text, "\"@{}", tag.as_str()).ok()?,
        (Some(_), Some(_)) => return None,
        (None, _) => write!(text, "\"^^{}", iri(&term.datatype()?)?).ok()?,
    }
    Some(text)
}

fn terms<const N: usize>(row: &Row) -> [Option<Term>; N] {
    std::array::from_fn(|column| term(&row[column]))
}

impl Dataset for Snapshot {
    type Quad<'x> = Spog<Term>;
    type Error = Error;

    fn quads(&self) -> impl Iterator<Item = Result<Spog<Term>>> + '_ {
        self.quads_matching(Any, Any, Any, Any)
    }

    fn quads_matching<'s, 't, S, P, O, G>(
        &'s self,
        subjects: S,
        predicates: P,
        objects: O,
        graphs: G,
    ) -> impl Iterator<Item = Result<Spog<Term>>> + 't
    where
        's: 't,
        S: TermMatcher + 't,
        P: TermMatcher + 't,
        O: TermMatcher + 't,
        G: GraphNameMatcher + 't,
    {
        let constants = [
            ("s", subjects.constant().and_then(constant)),
            ("p", predicates.constant().and_then(constant)),
            ("o", objects.constant().and_then(constant)),
            ("g", graphs.constant().flatten().and_then(constant)),
        ];
        // Only the object's place takes a literal.
        let constants = constants
            .map(|(name, text)| (name, text.filter(|t| name == "o" || t.starts_with('<'))));
        let [s, p, o, g] = constants.clone().map(|(name, text)| text.unwrap_or(format!("?{name}")));
        let (default, named) = (format!("{s} {p} {o} ."), format!("GRAPH {g} {{ {s} {p} {o} }}"));
        let mut pattern = match graphs.constant() {
            Some(None) => default,
            Some(Some(_)) => named,
            None => format!("{{ {default} }} UNION {{ {named} }}"),
        };
        for (name, text) in constants {
            pattern.extend(text.map(|text| format!(" BIND({text} AS ?{name})")));
        }
        let text = format!("SELECT ?s ?p ?o ?g {{ {pattern} }}");
        let rows: Items<Row> = match self.query(Language::Sparql, &text, &QueryOptions::default()) {
            Ok(answer) => Box::new(answer),
            Err(error) => Box::new(std::iter::once(Err(error))),
        };
        let quad = move |row: Row| {
            let [s, p, o, g] = terms(&row);
            Some(([s?, p?, o?], g)).filter(|quad| {
                let (s, p) = (subjects.matcher_ref(), predicates.matcher_ref());
                quad.matched_by(s, p, objects.matcher_ref(), graphs.matcher_ref())
            })
        };
        rows.filter_map(move |row| row.map(&quad).transpose())
    }
}

impl SetDataset for Snapshot {}

/// The text of a query. It is parsed when it runs, since it may use the database's prefixes.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    base: Option<String>,
}

impl sparql::Query for Query {
    type Error = Error;

    fn parse(text: &str) -> Result<Self> {
        Ok(Self { text: text.to_owned(), base: None })
    }

    fn parse_with(text: &str, base: Iri<&str>) -> Result<Self> {
        Ok(Self { text: text.to_owned(), base: Some(base.as_str().to_owned()) })
    }
}

/// The answer to SELECT.
#[derive(Debug)]
pub struct Bindings(Answer);

impl IntoIterator for Bindings {
    type Item = Result<Vec<Option<Term>>>;
    type IntoIter = Items<Vec<Option<Term>>>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.0.map(|row| Ok(row?.values().iter().map(term).collect())))
    }
}

impl SparqlBindings<Snapshot> for Bindings {
    fn variables(&self) -> Vec<&str> {
        self.0.columns().iter().map(String::as_str).collect()
    }
}

impl SparqlDataset for Snapshot {
    type BindingsTerm = Term;
    type BindingsResult = Bindings;
    type TriplesResult = Items<[Term; 3]>;
    type SparqlError = Error;
    type Query = Query;

    fn query<Q: IntoQuery<Query>>(&self, query: Q) -> Result<SparqlResult<Self>> {
        let query = query.into_query()?;
        let Query { text, base } = std::borrow::Borrow::borrow(&query);
        let options = QueryOptions { base: base.clone(), ..QueryOptions::default() };
        let mut answer = Self::query(self, Language::Sparql, text, &options)?;
        Ok(if answer.is_boolean() {
            SparqlResult::Boolean(answer.next_boolean()? == Some(true))
        } else if answer.is_graph() {
            let triples: Items<_> = Box::new(answer.map(|row| match terms(&row?) {
                [Some(subject), Some(predicate), Some(object)] => Ok([subject, predicate, object]),
                _ => Err(Error::new(ErrorKind::Unwritable, "a triple has a part that is no term")),
            }));
            SparqlResult::Triples(triples)
        } else {
            SparqlResult::Bindings(Bindings(answer))
        })
    }
}

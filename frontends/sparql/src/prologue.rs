//! The base and the prefixes that are in force where a query or one operation of an update starts.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt::Write;

use spargebra::algebra::GraphTarget;
use spargebra::term::NamedNode;
use spargebra::{GraphUpdateOperation, SparqlParser};
use triskel_ir::{Declarations, Diagnostic, DiagnosticKind, Names, meant};

use crate::calls;
use crate::tokens::{Kind, Token};

/// Every IRI in it is absolute and well formed.
#[derive(Clone, Default)]
pub(crate) struct Prologue {
    base: Option<String>,
    prefixes: BTreeMap<String, String>,
    /// The IRIs that are to be read as aggregates.
    aggregates: BTreeSet<String>,
}

fn prefix_of<'a>(token: &Token<'a>) -> &'a str {
    token.text.split(':').next().unwrap_or_default()
}

/// The tokens up to the first that is not part of a declaration.
pub(crate) fn declarations<'t, 'a>(tokens: &'t [Token<'a>]) -> &'t [Token<'a>] {
    let ends = |t: &Token| t.kind == Kind::Word && !t.is_any(&["PREFIX", "BASE", "VERSION"]);
    &tokens[..tokens.iter().position(ends).unwrap_or(tokens.len())]
}

pub(crate) fn spell(tokens: &[Token]) -> String {
    tokens.iter().map(|token| token.text).collect::<Vec<_>>().join(" ")
}

impl Prologue {
    pub(crate) fn new(base: Option<&str>) -> Result<Self, Diagnostic> {
        if let Some((base, Err(cause))) = base.map(|b| (b, SparqlParser::new().with_base_iri(b))) {
            let message = format!("the base <{base}> is not an IRI: {cause}");
            return Err(Diagnostic::new(DiagnosticKind::Semantic, message, None));
        }
        Ok(Self { base: base.map(str::to_owned), ..Self::default() })
    }

    /// Whether a token is an IRI, written in full or with a prefix.
    pub(crate) fn spells(&self, token: &Token, iri: &str) -> bool {
        match (token.kind, token.text.split_once(':')) {
            (Kind::PrefixedName, Some((prefix, local))) => self
                .prefixes
                .get(prefix)
                .is_some_and(|start| iri.strip_prefix(start) == Some(local)),
            _ => token.kind == Kind::Iri && token.text.trim_matches(['<', '>']) == iri,
        }
    }

    /// The lengths of the base and of the longest prefix's IRI.
    pub(crate) fn longest(&self) -> (usize, usize) {
        let prefix = self.prefixes.values().map(String::len).max();
        (self.base.as_ref().map_or(0, String::len), prefix.unwrap_or(0))
    }

    /// The length of all of its IRIs.
    pub(crate) fn bytes(&self) -> usize {
        self.base.iter().chain(self.prefixes.values()).map(String::len).sum()
    }

    pub(crate) fn parser(&self) -> SparqlParser {
        let start = self.base.iter().try_fold(SparqlParser::new(), SparqlParser::with_base_iri);
        let declare = |parser: SparqlParser, (name, iri)| parser.with_prefix(name, iri);
        let parser = start.and_then(|start| self.prefixes.iter().try_fold(start, declare));
        let aggregates = self.aggregates.iter().map(NamedNode::new_unchecked);
        aggregates.fold(parser.unwrap_or_default(), SparqlParser::with_custom_aggregate_function)
    }

    /// What some tokens need: those of these prefixes that they use, and those of the database that
    /// they use without declaring them.
    pub(crate) fn with_undeclared(
        &self,
        tokens: &[Token],
        names: &Names,
        functions: &Declarations,
    ) -> Result<Self, Diagnostic> {
        let (mut known, mut prefixes) = (HashSet::new(), BTreeMap::new());
        let uses = tokens.array_windows().filter(|[_, token]| token.kind == Kind::PrefixedName);
        for [previous, token] in uses {
            let prefix = prefix_of(token);
            if !known.insert(prefix) || previous.is("PREFIX") {
                continue;
            }
            let advice = || format!("declare it with PREFIX {prefix}: <…>");
            let fault = |message| Diagnostic::semantic(message, token.span()).with_help(advice());
            let iri =
                self.prefixes.get(prefix).map(String::as_str).or_else(|| names.prefix(prefix));
            let Some(iri) = iri.or((prefix == "call").then_some(calls::NAMESPACE)) else {
                let unknown = fault(format!("unknown prefix {prefix}:"));
                let declared = declarations(tokens).iter().filter(|t| t.kind == Kind::PrefixedName);
                let own = declared.map(prefix_of).chain(self.prefixes.keys().map(String::as_str));
                // Many prefixes in common use are alike, so it may well be a new one.
                return Err(match meant(prefix, own).or_else(|| names.prefix_like(prefix)) {
                    Some(like) => {
                        unknown.with_help(format!("did you mean `{like}:`? If not, {}", advice()))
                    }
                    None => unknown,
                });
            };
            if SparqlParser::new().with_prefix(prefix, iri).is_err() {
                return Err(fault(format!("the prefix {prefix}: stands for <{iri}>, not an IRI")));
            }
            prefixes.insert(prefix.to_owned(), iri.to_owned());
        }
        let locals = (0..tokens.len()).filter_map(|at| calls::aggregate_at(tokens, at, functions));
        let aggregates = locals.map(|local| [calls::NAMESPACE, local].concat()).collect();
        Ok(Self { base: self.base.clone(), prefixes, aggregates })
    }

    /// Takes in well-formed declarations. `spargebra` resolves them, as the names of graphs.
    pub(crate) fn declare(&mut self, declarations: &[Token]) {
        if declarations.is_empty() {
            return;
        }
        let names: Vec<&Token> =
            declarations.iter().filter(|token| token.kind == Kind::PrefixedName).collect();
        let mut text = spell(declarations);
        names.iter().for_each(|name| _ = write!(text, " CLEAR GRAPH {} ;", name.text));
        let parser = Self { base: self.base.clone(), ..Self::default() }.parser();
        let Ok(update) = parser.parse_update(&text) else { return };
        self.base = update.base_iri.map(|base| base.into_inner());
        for (name, operation) in names.into_iter().zip(update.operations) {
            if let GraphUpdateOperation::Clear { graph: GraphTarget::NamedNode(iri), .. } =
                operation
            {
                self.prefixes.insert(prefix_of(name).to_owned(), iri.into_string());
            }
        }
    }

    /// The declarations, for a query to another endpoint.
    pub(crate) fn text(&self) -> String {
        let base = self.base.iter().map(|base| format!("BASE <{base}>\n"));
        base.chain(self.prefixes.iter().map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")))
            .collect()
    }
}

//! Respelling tokens so that `spargebra` reads them as the standard does.
//!
//! | written | `spargebra` alone | respelled |
//! |---|---|---|
//! | `:x.y.z`, `TRUE`, `COALESCE (` | refuses it | `:x\.y\.z`, `true`, `COALESCE(` |
//! | `?s :p +1`, `-1.50` | a path `:p+`, a negation | a quoted literal |
//! | `GROUP BY (?x AS ?y)` | drops `?y` | `(COALESCE(?x) AS ?y)` |
//! | `(COUNT(*) AS ?n) (?n + 1 AS ?m)` | refuses it | `(COALESCE(?n) + 1 AS ?m)` |
//! | `?x<?a&&?b>?y` | two comparisons, where the standard has an IRI | the IRI, with an escape |
//! | `call:percentileCont(?x, 0.5)` | refuses DISTINCT or a second argument | `call:percentileCont(COALESCE(?x, 0.5))` |
//!
//! Misplaced aggregates and malformed triple terms, which it accepts, are refused here.

use std::borrow::Cow;
use std::collections::HashSet;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Allowance, Declarations, Diagnostic, Span};

use crate::calls::{DISTINCT, aggregate_at};
use crate::tokens::{Kind, Token};

pub(crate) const AGGREGATES: &[&str] =
    &["COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"];
/// The functions whose bracket must follow with no space.
const TIGHT: &[&str] = &["COALESCE", "CONCAT", "BNODE"];

/// What `spargebra` is given for one token.
#[derive(Clone)]
pub(crate) struct Piece<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) span: Span,
    /// Whether the token may put one more node of the tree above all that precedes it.
    pub(crate) is_link: bool,
}

impl Piece<'_> {
    /// What stands between this piece and the next.
    pub(crate) fn gap<'g>(&self, gap: &'g str) -> &'g str {
        if TIGHT.iter().any(|name| self.text.eq_ignore_ascii_case(name)) { "" } else { gap }
    }
}

pub(crate) fn join(pieces: &[Piece], gap: &str) -> String {
    let mut text = String::with_capacity(pieces.iter().map(|p| p.text.len() + gap.len()).sum());
    text.extend(pieces.iter().flat_map(|piece| [&*piece.text, piece.gap(gap)]));
    text
}

/// The part of a query that a token is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    /// A graph pattern, the prologue or inline data.
    Pattern,
    Select,
    GroupBy,
    /// HAVING or ORDER BY.
    AfterGrouping,
    /// The arguments of an aggregate.
    Aggregate,
}

/// What brackets hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Terms,
    Expression,
    TripleInExpression,
}

struct Scope {
    clause: Clause,
    content: Content,
    /// Whether these are the brackets of an aggregate of the catalogue.
    is_wrapped: bool,
}

struct Respeller<'t, 'a> {
    tokens: &'t [Token<'a>],
    functions: &'t Declarations,
    scope: Scope,
    enclosing: Vec<Scope>,
    /// The variables that SELECT clauses have defined with AS.
    aliases: HashSet<&'a str>,
}

pub(crate) fn respell<'a>(
    tokens: &[Token<'a>],
    functions: &Declarations,
    allowance: &Allowance,
) -> Result<Vec<Piece<'a>>, Diagnostic> {
    let scope = Scope { clause: Clause::Pattern, content: Content::Terms, is_wrapped: false };
    let mut respeller =
        Respeller { tokens, functions, scope, enclosing: Vec::new(), aliases: HashSet::new() };
    let mut pieces = Vec::with_capacity(tokens.len());
    for (at, token) in tokens.iter().enumerate() {
        allowance.spend(0)?;
        respeller.check(at)?;
        let text = respeller.respelled(at).map_or(Cow::Borrowed(token.text), Cow::Owned);
        pieces.push(Piece { text, span: token.span(), is_link: respeller.is_link(at) });
        respeller.follow(at);
    }
    mark_services(tokens, &mut pieces);
    crate::grouping::respell(tokens, &mut pieces);
    Ok(pieces)
}

/// Respells each SERVICE as `lower::service` needs it.
fn mark_services(tokens: &[Token], pieces: &mut [Piece]) {
    let mut opens = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if token.is("{") {
            opens.push(at);
        } else if token.is("}")
            && let Some(open) = opens.pop()
            && let [before @ .., endpoint] = &tokens[..open]
            && (endpoint.kind.is_name() || endpoint.kind == Kind::Variable)
            && before.iter().rfind(|word| !word.is("SILENT")).is_some_and(|word| word.is("SERVICE"))
        {
            let (marker, endpoint) = (crate::lower::marker(open, at), &mut pieces[open - 1].text);
            *endpoint = format!("{marker} {{ GRAPH {endpoint}").into();
            pieces[at].text = "} }".into();
        }
    }
}

impl<'a> Respeller<'_, 'a> {
    fn before(&self, at: usize, distance: usize) -> Option<&Token<'a>> {
        self.tokens.get(at.checked_sub(distance)?)
    }

    fn follows(&self, at: usize, texts: &[&str]) -> bool {
        self.before(at, 1).is_some_and(|token| token.is_any(texts))
    }

    /// Whether a token is the name of an aggregate of the catalogue, and no predicate before a list.
    fn calls_aggregate(&self, at: usize) -> bool {
        (self.scope.content == Content::Expression
            || self.scope.clause != Clause::Pattern
            || self.follows(at, &["FILTER"]))
            && aggregate_at(self.tokens, at, self.functions).is_some()
    }

    /// Whether an operator is due, because the token comes after an operand.
    fn is_after_operand(&self, at: usize) -> bool {
        let is_operand = |token: &Token| match token.kind {
            Kind::Open | Kind::Symbol => false,
            Kind::Word => token.is_any(&["true", "false"]),
            _ => true,
        };
        self.scope.content == Content::Expression && self.before(at, 1).is_some_and(is_operand)
    }

    fn is_link(&self, at: usize) -> bool {
        let token = &self.tokens[at];
        match token.kind {
            Kind::Symbol => !token.is_any(&[".", ",", ";", "^^", "=", "!=", "<", "<=", ">", ">="]),
            Kind::Word => token.is_any(&["FILTER", "BIND"]),
            Kind::Number => self.is_after_operand(at),
            Kind::Open if self.scope.content == Content::Terms => {
                token.is("{") || self.scope.clause != Clause::Pattern
            }
            _ => token.is("{"),
        }
    }

    fn check(&self, at: usize) -> Result<(), Diagnostic> {
        let token = &self.tokens[at];
        let (message, help) = match token.kind {
            _ if (token.kind == Kind::Word && token.is_any(AGGREGATES))
                || self.calls_aggregate(at) =>
            {
                match self.scope.clause {
                    Clause::Select | Clause::AfterGrouping => return Ok(()),
                    Clause::Aggregate => ("an aggregate cannot hold another", "use a subquery"),
                    _ => ("an aggregate cannot stand here", "use it in SELECT, HAVING or ORDER BY"),
                }
            }
            Kind::Iri if self.is_after_operand(at) => {
                ("unexpected IRI", "if these are comparisons, put a space after `<`")
            }
            Kind::Symbol if token.is("<") && !self.is_after_operand(at) => {
                ("malformed IRI", "an IRI ends with `>` and holds no space or quote")
            }
            _ if self.scope.content == Content::TripleInExpression
                && self.follows(at, &["<<("])
                && !(token.kind.is_name() || token.kind == Kind::Variable) =>
            {
                ("this cannot be the subject of a triple term", "expected an IRI or a variable")
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::syntax(message, token.span()).with_help(help))
    }

    /// Keeps track of the scope after the token.
    fn follow(&mut self, at: usize) {
        let token = self.tokens[at];
        match token.kind {
            Kind::Open => {
                let inner = self.inside(at);
                self.enclosing.push(std::mem::replace(&mut self.scope, inner));
            }
            Kind::Close => {
                if let Some(outer) = self.enclosing.pop() {
                    self.scope = outer;
                }
            }
            Kind::Word if token.is("SELECT") => self.scope.clause = Clause::Select,
            Kind::Word if token.is("GROUP") => self.scope.clause = Clause::GroupBy,
            Kind::Word if token.is_any(&["HAVING", "ORDER"]) => {
                self.scope.clause = Clause::AfterGrouping;
            }
            Kind::Variable if self.scope.clause == Clause::Select && self.follows(at, &["AS"]) => {
                self.aliases.insert(&token.text[1..]);
            }
            _ => {}
        }
    }

    /// The scope that a bracket opens.
    fn inside(&self, at: usize) -> Scope {
        let Scope { mut clause, content, .. } = self.scope;
        let is_wrapped = at > 0 && self.calls_aggregate(at - 1);
        let content = match self.tokens[at].text {
            "{" => {
                clause = Clause::Pattern;
                Content::Terms
            }
            "(" if is_wrapped || self.follows(at, AGGREGATES) => {
                clause = Clause::Aggregate;
                Content::Expression
            }
            "(" if clause != Clause::Pattern
                || content == Content::Expression
                || self.follows(at, &["FILTER", "BIND"])
                || self.before(at, 2).is_some_and(|token| token.is("FILTER")) =>
            {
                Content::Expression
            }
            "<<(" if content != Content::Terms => Content::TripleInExpression,
            _ => Content::Terms,
        };
        Scope { clause, content, is_wrapped }
    }

    fn respelled(&self, at: usize) -> Option<String> {
        let token = &self.tokens[at];
        match token.kind {
            Kind::Word if token.is_any(&["true", "false"]) => Some(token.text.to_ascii_lowercase()),
            Kind::Open if at > 0 && self.calls_aggregate(at - 1) => Some("(COALESCE(".to_owned()),
            Kind::Word
                if self.scope.is_wrapped && token.is("DISTINCT") && self.follows(at, &["("]) =>
            {
                Some(format!("<{DISTINCT}>,"))
            }
            Kind::Close if self.scope.is_wrapped => Some(format!("){}", token.text)),
            Kind::PrefixedName => escape_dots(token.text),
            Kind::Iri => escape_start(token.text),
            Kind::Number if self.is_after_operand(at) => None,
            // After a lone sign too, or `- 1` would pass for a term.
            Kind::Number if token.text.starts_with(['+', '-']) || self.follows(at, &["+", "-"]) => {
                Some(quote_number(token.text))
            }
            Kind::Variable if self.needs_wrapping(at) => Some(format!("COALESCE({})", token.text)),
            _ => None,
        }
    }

    /// Whether `spargebra` would mishandle the variable unless it is inside a call.
    fn needs_wrapping(&self, at: usize) -> bool {
        let name = &self.tokens[at].text[1..];
        let is_argument_of_bound = self.before(at, 2).is_some_and(|token| token.is("BOUND"));
        if self.scope.content != Content::Expression
            || self.follows(at, &["AS"])
            || is_argument_of_bound
        {
            return false;
        }
        match self.scope.clause {
            Clause::Select => self.aliases.contains(name),
            Clause::GroupBy => {
                let mut rest = self.tokens[at + 1..].iter().skip_while(|token| token.is(")"));
                rest.next().is_some_and(|token| token.is("AS"))
                    && rest.next().is_some_and(|alias| alias.text.get(1..) != Some(name))
            }
            _ => false,
        }
    }
}

fn escape_dots(name: &str) -> Option<String> {
    let (prefix, local) = name.split_once(':').filter(|(_, local)| local.contains('.'))?;
    Some(format!("{prefix}:{}", local.replace("\\.", ".").replace('.', "\\.")))
}

/// Escapes an IRI's first character, unless no expression could start as the IRI does. Its `<` then
/// cannot be read as an operator, with brackets behind it that the limits have not counted.
fn escape_start(iri: &str) -> Option<String> {
    let mut chars = iri.strip_prefix('<')?.chars();
    let after_scheme = chars.as_str().trim_start_matches(|c: char| c.is_ascii_alphabetic());
    let first =
        chars.next().filter(|c| !matches!(c, '>' | '\\') && !after_scheme.starts_with("://"))?;
    Some(format!("<\\U{:08X}{}", u32::from(first), chars.as_str()))
}

fn quote_number(number: &str) -> String {
    let datatype = match number {
        _ if number.contains(['e', 'E']) => xsd::DOUBLE,
        _ if number.contains('.') => xsd::DECIMAL,
        _ => xsd::INTEGER,
    };
    format!("\"{number}\"^^<{datatype}>")
}

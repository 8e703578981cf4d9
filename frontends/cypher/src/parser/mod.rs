//! A recursive-descent parser.
//!
//! It never backtracks: where the grammar is ambiguous it looks ahead over the tokens. Valid syntax
//! that has no lowering is refused by name as soon as it is recognised.

mod administration;
mod calls;
mod clauses;
mod collections;
mod labels;
mod operands;
mod operators;
mod patterns;
mod schema;
mod types;
mod updates;

use educe::Educe;
use triskel_ir::{Cursor, Diagnostic, Environment, Value};

use crate::Command;
use crate::ast::{Expr, ExprKind, Name, Statement};
use crate::keywords::KEYWORDS;
use crate::lexer::{self, Kind, Token};
use crate::{Mode, Result, Scope, limits};

#[derive(Educe)]
#[educe(Deref, DerefMut)]
struct Parser<'a> {
    #[educe(Deref, DerefMut)]
    cursor: Cursor<'a, Kind>,
    env: Environment<'a>,
    nesting: usize,
    /// The height of the tallest expression since the innermost [`Parser::enclosing`] began.
    tallest: usize,
    /// The place of the bar that ends the expression being read, if a bar does.
    bar: Option<usize>,
    /// The parameters so far, each with a value that is allowed in its place.
    stand_ins: Vec<(Name<'a>, Value)>,
}

/// A statement, and what its text says besides.
pub(crate) struct Parsed<'a> {
    pub statement: Statement<'a>,
    pub preamble: Preamble<'a>,
    pub stand_ins: Vec<(Name<'a>, Value)>,
}

pub(crate) struct Preamble<'a> {
    pub mode: Mode,
    pub database: Option<Name<'a>>,
    pub scope: Scope,
}

pub(crate) fn statement<'a>(text: &'a str, env: Environment<'a>) -> Result<Parsed<'a>> {
    let mut parser = Parser::of(text, env)?;
    parser.statement().map_err(|fault| {
        let parse = |text: &str| Parser::of(text, env)?.statement().map(drop);
        KEYWORDS.explain(fault, text, &parser.tokens, parse)
    })
}

/// What a statement's first words say, if those are well formed.
pub(crate) fn preamble<'a>(text: &'a str, env: Environment<'a>) -> Option<Preamble<'a>> {
    Parser::new(lexer::first_words(text), env).preamble().ok()
}

impl<'a> Parser<'a> {
    fn of(text: &'a str, env: Environment<'a>) -> Result<Self> {
        Ok(Self::new(lexer::split(text, env.allowance)?, env))
    }

    fn new(tokens: Vec<Token<'a>>, env: Environment<'a>) -> Self {
        let cursor = Cursor { tokens, at: 0 };
        Self { cursor, env, nesting: 0, tallest: 0, bar: None, stand_ins: Vec::new() }
    }

    fn statement(&mut self) -> Result<Parsed<'a>> {
        let preamble = self.preamble()?;
        let statement = if self.sees_command() {
            let command = self.command()?;
            let is_on_database =
                matches!(command, Command::CreateDatabase { .. } | Command::DropDatabase { .. });
            let waits = is_on_database && self.waiting()?;
            Statement::Command { command, waits }
        } else if let Some(command) = self.schema_command()? {
            command
        } else {
            Statement::Query(self.query()?)
        };
        let is_ended = self.eat(";");
        match self.peek().kind {
            Kind::End => {
                Ok(Parsed { statement, preamble, stand_ins: std::mem::take(&mut self.stand_ins) })
            }
            _ if is_ended => Err(self.refuse("more than one statement")),
            _ => Err(self.unexpected("the end of the query")),
        }
    }

    /// EXPLAIN or PROFILE, USE, and what changes nothing here: a version and a planner's options.
    fn preamble(&mut self) -> Result<Preamble<'a>> {
        let (mut mode, mut database) = (Mode::Run, None);
        loop {
            if self.eat("EXPLAIN") {
                mode = Mode::Explain;
            } else if self.eat("PROFILE") {
                mode = if mode == Mode::Explain { mode } else { Mode::Profile };
            } else if self.eat("CYPHER") {
                self.at += usize::from(self.peek().kind == Kind::Number);
                while self.ahead(1).is("=") && self.ahead(2).kind != Kind::End {
                    self.at += 3;
                }
            } else if database.is_none() && self.eat("USE") {
                database = Some(self.dotted_name()?);
                if self.peek().is("(") {
                    return Err(self.refuse("a function after USE"));
                }
            } else if self.eat_all(&["USING", "PERIODIC", "COMMIT"]) {
                self.at += usize::from(self.peek().kind == Kind::Number);
            } else {
                let is_on_server = self.sees(0, &["CALL", "dbms", "."])
                    || self.sees(0, &["CALL", "db", ".", "ping"])
                    || (self.peek().is_any(&["SHOW", "TERMINATE"])
                        && self.ahead(1).is_any(&calls::TRANSACTIONS));
                let scope = match is_on_server {
                    _ if self.sees_command() || self.sees_listing() => Scope::System,
                    true => Scope::Server,
                    false => Scope::Graph,
                };
                return Ok(Preamble { mode, database, scope });
            }
        }
    }

    /// The distance to the token after the brackets that open some distance ahead.
    fn past_brackets(&self, distance: usize) -> usize {
        let mut open = 0usize;
        let is_last = |token: &Token| {
            match token.text {
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" => open = open.saturating_sub(1),
                _ => {}
            }
            open == 0
        };
        let mut rest = self.tokens.iter().skip(self.at + distance);
        distance + rest.position(is_last).map_or(self.tokens.len(), |last| last + 1)
    }

    /// Refuses the feature that starts at the next token.
    fn refuse(&self, feature: &str) -> Diagnostic {
        Diagnostic::unsupported(feature, Some(self.peek().span()))
    }

    /// One item or more, with commas between them.
    fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items with commas between them, and the bracket that closes them.
    fn until<T>(
        &mut self,
        close: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = if self.peek().is(close) { Vec::new() } else { self.commas(item)? };
        if self.eat(close) { Ok(items) } else { Err(self.unexpected(&format!("`,` or `{close}`"))) }
    }

    /// The expression after a keyword, if that is next.
    fn after(&mut self, keyword: &str) -> Result<Option<Expr<'a>>> {
        self.eat(keyword).then(|| self.expression()).transpose()
    }

    /// Every recursion of the parser goes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.env.allowance.spend(0)?;
        self.nesting += 1;
        limits::NESTING.check(self.nesting, &self.peek().span())?;
        let result = limits::with_stack(|| parse(self));
        self.nesting -= 1;
        result
    }

    /// The expression that runs from an offset to the last token that was read.
    fn finish(&mut self, start: usize, kind: ExprKind<'a>) -> Result<Expr<'a>> {
        let expr = Expr::new(kind, self.since(start));
        self.record(expr)
    }

    /// An expression with parts of many kinds, such as a subquery, which stands above all those inside it.
    fn enclosing(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<ExprKind<'a>>,
    ) -> Result<Expr<'a>> {
        let (start, outside) = (self.peek().start, std::mem::take(&mut self.tallest));
        let kind = parse(self)?;
        let height = std::mem::replace(&mut self.tallest, outside) + 1;
        self.record(Expr { kind, span: self.since(start), height })
    }

    fn record(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        limits::DEPTH.check(expr.height, &expr.span)?;
        self.tallest = self.tallest.max(expr.height);
        Ok(expr)
    }

    fn variable(&mut self) -> Result<Name<'a>> {
        if self.peek().kind.is_identifier() {
            self.name("")
        } else {
            Err(self.unexpected("a variable"))
        }
    }

    /// A label, a type or a key.
    fn name(&mut self, expected: &str) -> Result<Name<'a>> {
        let token = self.peek();
        if !token.kind.is_identifier() && token.kind != Kind::Prefixed {
            return Err(self.unexpected(expected));
        }
        self.advance();
        let is_prefixed = token.kind == Kind::Prefixed;
        Ok(Name { text: unquote(token.text), is_prefixed, span: token.span() })
    }
}

fn unquote(text: &str) -> std::borrow::Cow<'_, str> {
    match text.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')) {
        Some(inner) => inner.replace("``", "`").into(),
        None => text.into(),
    }
}

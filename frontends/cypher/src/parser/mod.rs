//! A recursive-descent parser.
//!
//! It never backtracks: where the grammar is ambiguous it looks ahead over the tokens. Valid syntax
//! that has no lowering is refused by name as soon as it is recognised.

mod calls;
mod clauses;
mod collections;
mod labels;
mod operands;
mod operators;
mod patterns;
mod schema;
mod updates;

use educe::Educe;
use triskel_ir::{Allowance, Cursor, Diagnostic, Value};

use crate::ast::{Expr, ExprKind, Name, Statement};
use crate::keywords::KEYWORDS;
use crate::lexer::{self, Kind, Token};
use crate::{Mode, Result, limits};

#[derive(Educe)]
#[educe(Deref, DerefMut)]
struct Parser<'a> {
    #[educe(Deref, DerefMut)]
    cursor: Cursor<'a, Kind>,
    allowance: &'a Allowance,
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
    pub is_administration: bool,
}

pub(crate) fn statement<'a>(text: &'a str, allowance: &'a Allowance) -> Result<Parsed<'a>> {
    let mut parser = Parser::new(text, allowance)?;
    parser.statement().map_err(|fault| {
        let parse = |text: &str| Parser::new(text, allowance)?.statement().map(drop);
        KEYWORDS.explain(fault, text, &parser.tokens, parse)
    })
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, allowance: &'a Allowance) -> Result<Self> {
        let cursor = Cursor { tokens: lexer::split(text, allowance)?, at: 0 };
        Ok(Self { cursor, allowance, nesting: 0, tallest: 0, bar: None, stand_ins: Vec::new() })
    }

    fn statement(&mut self) -> Result<Parsed<'a>> {
        let preamble = self.preamble()?;
        let statement = match self.schema_command()? {
            Some(command) => command,
            None => Statement::Query(self.query()?),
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
            } else if self.eat_all(&["USING", "PERIODIC", "COMMIT"]) {
                self.at += usize::from(self.peek().kind == Kind::Number);
            } else {
                let is_administration = self.sees(0, &["CALL", "dbms", "."])
                    || self.sees(0, &["CALL", "db", ".", "ping"])
                    || (self.peek().is_any(&["SHOW", "TERMINATE"])
                        && self.ahead(1).is_any(&calls::TRANSACTIONS));
                return Ok(Preamble { mode, database, is_administration });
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
        self.allowance.spend(0)?;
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

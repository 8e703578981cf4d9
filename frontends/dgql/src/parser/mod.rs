//! A recursive-descent parser: its cursor, and the clauses.
//!
//! A query starts with SELECT, as in the paper, or with MATCH and has a RETURN or writes. The
//! clauses after WHERE and the writes may stand in any order, since each has one place in the evaluation.

mod calls;
mod expressions;
mod paths;
mod patterns;
mod terms;
mod writes;

use educe::Educe;
use triskel_ir::{Aggregate, Allowance, Cursor, Environment, Value, size_of_value};

use crate::keywords::KEYWORDS;
use crate::lexer::{self, Kind};
use crate::statement::{Block, Mention, Modifiers, Selected, Selection, Sorting, Symbols, Written};
use crate::{Result, limits};

pub(crate) enum Parsed<'a> {
    Describe(Value),
    Clauses(Box<(Block, Modifiers, Symbols<'a>)>),
}

#[derive(Educe)]
#[educe(Deref, DerefMut)]
struct Parser<'a> {
    text: &'a str,
    env: Environment<'a>,
    #[educe(Deref, DerefMut)]
    cursor: Cursor<'a, Kind>,
    symbols: Symbols<'a>,
    aggregates: Vec<Aggregate>,
    takes_aggregates: bool,
    nesting: usize,
    nodes: usize,
}

pub(crate) fn statement<'a>(text: &'a str, env: Environment<'a>) -> Result<Parsed<'a>> {
    let mut parser = Parser::new(text, env)?;
    let parse = |text: &str| Parser::new(text, env)?.statement().map(drop);
    parser.statement().map_err(|fault| KEYWORDS.explain(fault, text, &parser.tokens, parse))
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, env: Environment<'a>) -> Result<Self> {
        let cursor = Cursor { tokens: lexer::split(text, env.allowance)?, at: 0 };
        let (symbols, aggregates, takes_aggregates, nesting, nodes) = Default::default();
        Ok(Self { text, env, cursor, symbols, aggregates, takes_aggregates, nesting, nodes })
    }

    fn statement(&mut self) -> Result<Parsed<'a>> {
        if self.eat("DESCRIBE") {
            let object = self.node_constant()?;
            return self.end("the end of the query").map(|()| Parsed::Describe(object));
        }
        let (block, modifiers) = self.clauses()?;
        let modifiers = Modifiers { aggregates: std::mem::take(&mut self.aggregates), ..modifiers };
        Ok(Parsed::Clauses(Box::new((block, modifiers, std::mem::take(&mut self.symbols)))))
    }

    fn clauses(&mut self) -> Result<(Block, Modifiers)> {
        let mut selection = if self.eat("SELECT") { Some(self.selection()?) } else { None };
        let (start, before) = (self.peek().start, self.procedure_calls()?);
        let block = match selection {
            _ if self.eat("MATCH") => self.block()?,
            _ if !before.is_empty() => Block::default(),
            None if self.peek().is_any(writes::CLAUSES) => Block::default(),
            None => return Err(self.unexpected("SELECT, MATCH, CALL or INSERT")),
            Some(_) => return Err(self.unexpected("`,` or MATCH")),
        };
        let mut modifiers =
            Modifiers { calls: [before, self.procedure_calls()?], ..Modifiers::default() };
        let sources = start..self.peek().start;
        if self.eat("WHERE") {
            let Written { expr, span } = self.written(false)?;
            modifiers.condition = Some(Written { expr: expressions::condition(expr), span });
        }
        if selection.is_none() {
            let known = self.symbols.within(sources).iter().map(|m| m.var).collect();
            modifiers.writes = self.writes(known)?;
        }
        let before_modifiers = self.at;
        loop {
            if modifiers.group_keys.is_empty() && self.eat("GROUP") {
                self.expect("BY")?;
                modifiers.group_keys = self.separated(",", |this| this.written(false))?;
            } else if modifiers.sort_keys.is_empty() && self.eat("ORDER") {
                self.expect("BY")?;
                modifiers.sort_keys = self.separated(",", Self::sorting)?;
            } else if selection.is_none() && self.eat("RETURN") {
                selection = Some(self.selection()?);
            } else if modifiers.limit.is_none() && self.eat("LIMIT") {
                modifiers.limit = Some(self.count()?);
            } else if modifiers.offset.is_none() && self.eat("OFFSET") {
                modifiers.offset = Some(self.count()?);
            } else {
                break;
            }
        }
        let only_writes = !modifiers.writes.clauses.is_empty() && self.at == before_modifiers;
        let has_calls = modifiers.calls.iter().any(|calls| !calls.is_empty());
        if selection.is_none() && has_calls && modifiers.writes.clauses.is_empty() {
            // A query that ends with its calls returns all variables, if it has any.
            let all = Selection { span: self.since(start), distinct: false, items: Vec::new() };
            selection = (!self.symbols.within(0..usize::MAX).is_empty()).then_some(all);
        } else if selection.is_none() && !only_writes {
            return Err(self.unexpected("RETURN"));
        }
        modifiers.selection = selection;
        self.end("another clause or the end of the query").map(|()| (block, modifiers))
    }

    fn end(&mut self, expected: &str) -> Result<()> {
        self.eat(";");
        if self.peek().kind == Kind::End { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn selection(&mut self) -> Result<Selection> {
        let distinct = self.eat("DISTINCT");
        let start = self.peek().start;
        let items = if self.eat("*") { Vec::new() } else { self.separated(",", Self::selected)? };
        Ok(Selection { span: self.since(start), distinct, items })
    }

    fn selected(&mut self) -> Result<Selected> {
        let value = self.written(true)?;
        let alias = if self.eat("AS") { Some(self.variable()?) } else { None };
        let heading = alias.as_ref().map_or(&value.span, |alias| &alias.span);
        Ok(Selected { heading: self.text[heading.clone()].to_owned(), value, alias })
    }

    fn sorting(&mut self) -> Result<Sorting> {
        let mut direction = self.eat_any(&["ASC", "DESC"]);
        let value = self.written(true)?;
        direction = direction.or_else(|| self.eat_any(&["ASC", "DESC"]));
        Ok(Sorting { value, descending: direction.is_some_and(|token| token.is("DESC")) })
    }

    fn written(&mut self, takes_aggregates: bool) -> Result<Written> {
        self.takes_aggregates = takes_aggregates;
        let start = self.peek().start;
        Ok(Written { expr: self.expression()?, span: self.since(start) })
    }

    /// The number after LIMIT or OFFSET.
    fn count(&mut self) -> Result<u64> {
        let fault = self.unexpected("a whole number that is not negative");
        match self.constant()? {
            Some(Value::Integer(count)) => u64::try_from(count).map_err(|_| fault),
            _ => Err(fault),
        }
    }

    fn variable(&mut self) -> Result<Mention> {
        self.eat_variable().ok_or_else(|| self.unexpected("a variable"))
    }

    fn eat_variable(&mut self) -> Option<Mention> {
        let token = (self.peek().kind == Kind::Variable).then(|| self.advance())?;
        Some(self.symbols.mention(token.text, token.span()))
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            self.env.allowance.spend(0)?;
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Takes in so many more copies of an object, for its labels and properties.
    fn repeat(&self, object: Option<&Value>, times: usize) -> Result<()> {
        self.env
            .allowance
            .spend(object.map_or(0, size_of_value).saturating_mul(Allowance::COPIES * times))
    }

    /// Every recursion of the parser goes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.nesting += 1;
        limits::NESTING.check(self.nesting, &self.peek().span())?;
        let result = parse(self);
        self.nesting -= 1;
        result
    }
}

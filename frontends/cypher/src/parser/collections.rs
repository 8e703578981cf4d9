//! Lists and maps: their literals, comprehensions, quantifiers, `reduce` and map projections.

use triskel_ir::Comprehension;

use super::Parser;
use crate::Result;
use crate::ast::{Expr, ExprKind, Iteration, MapProjection, Match, Name};

const QUANTIFIERS: &[(&str, Comprehension)] = &[
    ("all", Comprehension::All),
    ("any", Comprehension::Any),
    ("none", Comprehension::None),
    ("single", Comprehension::Single),
];

impl<'a> Parser<'a> {
    /// Whatever starts with a square bracket.
    pub(super) fn list(&mut self) -> Result<Expr<'a>> {
        let (start, first) = (self.peek().start, self.ahead(1));
        let is_variable = first.kind.is_identifier() && !first.is_any(&["true", "false", "null"]);
        let is_one_item = || self.last_bar().is_some() || self.own_tokens(",").next().is_none();
        if is_variable && self.ahead(2).is("IN") && is_one_item() {
            return self.enclosing(|this| this.iteration(Comprehension::Map, "]"));
        }
        let is_named = is_variable && self.ahead(2).is("=");
        if self.starts_pattern(if is_named { 3 } else { 1 }) && self.last_bar().is_some() {
            return self.enclosing(Self::pattern_list);
        }
        self.advance();
        let items = self.until("]", Self::expression)?;
        self.finish(start, ExprKind::List(items))
    }

    /// The places of a symbol directly inside the brackets that open next.
    fn own_tokens(&self, symbol: &str) -> impl Iterator<Item = usize> {
        let distances = std::iter::successors(Some(1), |at| Some(self.past_brackets(*at)));
        distances
            .take_while(|at| !self.ahead(*at).is_any(&[")", "]", "}", ""]))
            .filter(move |at| self.ahead(*at).is(symbol))
            .map(|at| self.at + at)
    }

    /// The place of the last bar directly inside the brackets that open next.
    pub(super) fn last_bar(&self) -> Option<usize> {
        self.own_tokens("|").last()
    }

    /// Parses something that a bar ends, and that must not take it for a choice of labels.
    pub(super) fn before_bar<T>(
        &mut self,
        bar: Option<usize>,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut self.bar, bar);
        let result = parse(self);
        self.bar = outer;
        result
    }

    /// A quantifier or `reduce`, if one is next.
    pub(super) fn iterating_function(&mut self) -> Result<Option<Expr<'a>>> {
        let known = QUANTIFIERS.iter().find(|(name, _)| self.sees(0, &[name, "("]));
        let kind = known
            .map(|known| known.1)
            .or(self.sees(0, &["reduce", "("]).then_some(Comprehension::Map));
        let iteration = |this: &mut Self, kind| {
            this.advance();
            this.iteration(kind, ")")
        };
        kind.map(|kind| self.enclosing(|this| iteration(this, kind))).transpose()
    }

    /// From the opening bracket to the closing one.
    fn iteration(&mut self, kind: Comprehension, close: &str) -> Result<ExprKind<'a>> {
        let (is_map, mut accumulator) = (kind == Comprehension::Map, None);
        let bar = self.last_bar().filter(|_| is_map);
        self.advance();
        if is_map && close == ")" {
            let name = self.variable()?;
            self.expect("=")?;
            accumulator = Some((name, self.expression()?));
            self.expect(",")?;
        }
        let item = self.variable()?;
        self.expect("IN")?;
        let list = self.before_bar(bar, Self::expression)?;
        let condition = match accumulator {
            None => self.before_bar(bar, |this| this.after("WHERE"))?,
            Some(_) => None,
        };
        let value = if is_map { self.after("|")? } else { None };
        if !is_map && condition.is_none() {
            return Err(self.unexpected("WHERE"));
        }
        if accumulator.is_some() && value.is_none() {
            return Err(self.unexpected("`|`"));
        }
        self.expect(close)?;
        let iteration = Iteration { kind, accumulator, item, list, condition, value };
        Ok(ExprKind::Iteration(Box::new(iteration)))
    }

    fn pattern_list(&mut self) -> Result<ExprKind<'a>> {
        let bar = self.last_bar();
        let start = self.advance().start;
        let chains = vec![self.named_chain()?];
        let condition = self.before_bar(bar, |this| this.after("WHERE"))?;
        let body = Match { optional: false, chains, condition, span: self.since(start) };
        self.expect("|")?;
        let value = self.expression()?;
        self.expect("]")?;
        Ok(ExprKind::PatternList(Box::new((body, value))))
    }

    /// The rest of a map, after its opening brace.
    pub(super) fn entries(&mut self) -> Result<Vec<(Name<'a>, Expr<'a>)>> {
        self.until("}", Self::entry)
    }

    fn entry(&mut self) -> Result<(Name<'a>, Expr<'a>)> {
        let key = self.name("a key")?;
        self.expect(":")?;
        Ok((key, self.expression()?))
    }

    pub(super) fn map_projection(&mut self) -> Result<ExprKind<'a>> {
        let (variable, mut has_star) = (self.variable()?, false);
        self.advance();
        let entries = self.until("}", |this| {
            if this.eat_all(&[".", "*"]) {
                has_star = true;
                Ok(None)
            } else if this.eat(".") {
                Ok(Some((this.name("a key")?, None)))
            } else if this.ahead(1).is(":") {
                this.entry().map(|(key, value)| Some((key, Some(value))))
            } else {
                let name = this.variable()?;
                let key = Name { text: name.text.clone(), span: name.span.clone(), ..name };
                let value = this.finish(key.span.start, ExprKind::Variable(name))?;
                Ok(Some((key, Some(value))))
            }
        })?;
        let entries = entries.into_iter().flatten().collect();
        Ok(ExprKind::MapProjection(Box::new(MapProjection { variable, has_star, entries })))
    }
}

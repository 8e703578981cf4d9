//! Queries and their clauses.

use triskel_ir::Diagnostic;

use super::Parser;
use crate::Result;
use crate::ast::{Branch, Clause, Item, Match, Projection, Query, Sorting};

/// The keywords that start a clause or a command which has no lowering.
const REFUSED: &[&[&str]] = &[
    &["CREATE"],
    &["INSERT"],
    &["MERGE"],
    &["SET"],
    &["REMOVE"],
    &["DELETE"],
    &["DETACH", "DELETE"],
    &["NODETACH", "DELETE"],
    &["FOREACH"],
    &["CALL"],
    &["OPTIONAL", "CALL"],
    &["LOAD", "CSV"],
    &["USE"],
    &["USING"],
    &["SHOW"],
    &["DROP"],
    &["FINISH"],
    &["EXPLAIN"],
    &["PROFILE"],
    &["CYPHER"],
];

impl<'a> Parser<'a> {
    pub(super) fn query(&mut self) -> Result<Query<'a>> {
        let start = self.peek().start;
        let mut branches = vec![self.branch()?];
        let mut distinct = false;
        while self.peek().is("UNION") {
            let keyword = self.advance();
            let keeps_all = self.eat("ALL");
            if branches.len() > 1 && distinct == keeps_all {
                return Err(Diagnostic::semantic(
                    "UNION and UNION ALL cannot be mixed",
                    keyword.span(),
                ));
            }
            distinct = !keeps_all;
            if distinct {
                self.eat("DISTINCT");
            }
            branches.push(self.branch()?);
        }
        Ok(Query { branches, distinct, span: self.since(start) })
    }

    /// What the braces of EXISTS hold: a query, or the body of a MATCH.
    pub(super) fn subquery(&mut self) -> Result<Query<'a>> {
        if !self.peek().is("(") && !self.ahead(1).is("=") {
            return self.query();
        }
        let body = self.match_body(false, self.peek().start)?;
        let span = body.span.clone();
        let branch =
            Branch { clauses: vec![Clause::Match(body)], result: None, span: span.clone() };
        Ok(Query { branches: vec![branch], distinct: false, span })
    }

    fn branch(&mut self) -> Result<Branch<'a>> {
        let start = self.peek().start;
        let mut clauses = Vec::new();
        while let Some(clause) = self.clause()? {
            clauses.push(clause);
        }
        let is_subquery = self.nesting > 0;
        let result = if self.peek().is("RETURN") {
            Some(self.projection()?)
        } else if let Some(keywords) = REFUSED.iter().find(|keywords| self.sees(0, keywords)) {
            return Err(self.refuse(&keywords.join(" ")));
        } else if is_subquery && !clauses.is_empty() {
            None
        } else {
            return Err(self.unexpected("MATCH, OPTIONAL MATCH, UNWIND, WITH or RETURN"));
        };
        Ok(Branch { clauses, result, span: self.since(start) })
    }

    fn clause(&mut self) -> Result<Option<Clause<'a>>> {
        let first = self.peek();
        Ok(Some(if self.eat("MATCH") || self.eat_all(&["OPTIONAL", "MATCH"]) {
            Clause::Match(self.match_body(first.is("OPTIONAL"), first.start)?)
        } else if self.eat("UNWIND") {
            let list = self.expression()?;
            self.expect("AS")?;
            Clause::Unwind { list, variable: self.variable()? }
        } else if first.is("WITH") {
            let projection = self.projection()?;
            Clause::With(Box::new(Projection { condition: self.after("WHERE")?, ..projection }))
        } else {
            return Ok(None);
        }))
    }

    fn match_body(&mut self, optional: bool, start: usize) -> Result<Match<'a>> {
        let chains = self.commas(Self::named_chain)?;
        let condition = self.after("WHERE")?;
        Ok(Match { optional, chains, condition, span: self.since(start) })
    }

    /// WITH or RETURN, up to any WHERE.
    fn projection(&mut self) -> Result<Projection<'a>> {
        let start = self.advance().start;
        let distinct = self.eat("DISTINCT");
        let star = self.peek().is("*").then(|| self.advance().span());
        let items =
            if star.is_none() || self.eat(",") { self.commas(Self::item)? } else { Vec::new() };
        let mut order = Vec::new();
        if self.eat("ORDER") {
            self.expect("BY")?;
            order = self.commas(Self::sorting)?;
        }
        let skip = self.after(if self.peek().is("OFFSET") { "OFFSET" } else { "SKIP" })?;
        let limit = self.after("LIMIT")?;
        let span = self.since(start);
        Ok(Projection { distinct, star, items, order, skip, limit, condition: None, span })
    }

    fn item(&mut self) -> Result<Item<'a>> {
        let value = self.expression()?;
        Ok(Item { value, alias: self.eat("AS").then(|| self.variable()).transpose()? })
    }

    fn sorting(&mut self) -> Result<Sorting<'a>> {
        let value = self.expression()?;
        let descending = self.peek().is_any(&["DESC", "DESCENDING"]);
        if descending || self.peek().is_any(&["ASC", "ASCENDING"]) {
            self.advance();
        }
        Ok(Sorting { value, descending })
    }
}

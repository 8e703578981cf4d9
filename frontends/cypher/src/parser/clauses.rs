//! Queries and their clauses.

use triskel_ir::Span;

use super::Parser;
use crate::ast::{Branch, Clause, Item, Match, Projection, Query, Sorting};
use crate::{Result, fault};

impl<'a> Parser<'a> {
    pub(super) fn query(&mut self) -> Result<Query<'a>> {
        let start = self.peek().start;
        let mut branches = vec![self.branch()?];
        let mut distinct = false;
        while self.peek().is("UNION") {
            let keyword = self.advance();
            let keeps_all = self.eat("ALL");
            if branches.len() > 1 && distinct == keeps_all {
                let message = "UNION and UNION ALL cannot be mixed";
                return Err(fault("InvalidClauseComposition", message, &keyword.span()));
            }
            distinct = !keeps_all;
            if distinct {
                self.eat("DISTINCT");
            }
            branches.push(self.branch()?);
        }
        Ok(Query { branches, distinct, span: self.since(start) })
    }

    /// What the braces of EXISTS, COUNT or COLLECT hold: a query, or the body of a MATCH.
    pub(super) fn subquery(&mut self) -> Result<Query<'a>> {
        if !self.peek().is("(") && !self.ahead(1).is("=") && !self.starts_path_function() {
            return self.query();
        }
        let body = self.match_body(false, self.peek().start)?;
        let span = body.span.clone();
        let branch = Branch {
            clauses: vec![Clause::Match(body)],
            result: None,
            is_finished: false,
            span: span.clone(),
        };
        Ok(Query { branches: vec![branch], distinct: false, span })
    }

    fn branch(&mut self) -> Result<Branch<'a>> {
        let start = self.peek().start;
        let mut clauses = Vec::new();
        while let Some(clause) = self.clause()? {
            clauses.push(clause);
            // On their own they are as after `WITH *`.
            while self.peek().is_any(&["ORDER", "SKIP", "OFFSET", "LIMIT"]) {
                let word = self.peek();
                clauses.push(Clause::With(
                    self.order_and_limits(word.start, Some(word.span()))?.into(),
                ));
            }
        }
        let result = self.peek().is("RETURN").then(|| self.projection()).transpose()?;
        let is_finished = result.is_none() && self.eat("FINISH");
        let is_over = self.peek().is_any(&["", ";", "}", "UNION"]) && !clauses.is_empty();
        if result.is_none() && !is_finished && !is_over {
            return Err(self.unexpected("a clause, such as MATCH, WITH, CREATE or RETURN"));
        }
        Ok(Branch { clauses, result, is_finished, span: self.since(start) })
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
        } else if self.eat("CALL") || self.eat_all(&["OPTIONAL", "CALL"]) {
            self.call_clause(first.is("OPTIONAL"))?
        } else if self.eat_all(&["LOAD", "CSV"]) {
            self.load_csv()?
        } else if self.eat("SHOW") {
            self.show(first.start)?
        } else if self.eat("TERMINATE") {
            self.terminate(first.start)?
        } else {
            return Ok(self.update()?.map(|(update, span)| Clause::Update(update, span)));
        }))
    }

    fn match_body(&mut self, optional: bool, start: usize) -> Result<Match<'a>> {
        let chains = self.commas(Self::named_chain)?;
        while self.eat("USING") {
            self.hint()?;
        }
        let condition = self.after("WHERE")?;
        Ok(Match { optional, chains, condition, span: self.since(start) })
    }

    /// What follows USING. The planner takes no hints, and they change no answer.
    fn hint(&mut self) -> Result<()> {
        if self.eat_all(&["JOIN", "ON"]) {
            return self.commas(Self::variable).map(drop);
        }
        _ = self.eat("RANGE") || self.eat("TEXT") || self.eat("POINT");
        let is_index = self.eat("INDEX");
        if !is_index {
            self.expect("SCAN")?;
        }
        self.eat("SEEK");
        self.variable()?;
        self.expect(":")?;
        self.name("a label or a type")?;
        if is_index {
            self.expect("(")?;
            self.until(")", |this| this.name("a key"))?;
        }
        Ok(())
    }

    /// WITH or RETURN, up to any WHERE.
    fn projection(&mut self) -> Result<Projection<'a>> {
        let start = self.advance().start;
        let distinct = self.eat("DISTINCT");
        let star = self.peek().is("*").then(|| self.advance().span());
        let items =
            if star.is_none() || self.eat(",") { self.commas(Self::item)? } else { Vec::new() };
        Ok(Projection { distinct, items, ..self.order_and_limits(start, star)? })
    }

    /// ORDER BY, SKIP and LIMIT, as far as they are given.
    pub(super) fn order_and_limits(
        &mut self,
        start: usize,
        star: Option<Span>,
    ) -> Result<Projection<'a>> {
        let mut order = Vec::new();
        if self.eat("ORDER") {
            self.expect("BY")?;
            order = self.commas(Self::sorting)?;
        }
        let skip = self.after(if self.peek().is("OFFSET") { "OFFSET" } else { "SKIP" })?;
        let limit = self.after("LIMIT")?;
        let (span, items) = (self.since(start), Vec::new());
        Ok(Projection { distinct: false, star, items, order, skip, limit, condition: None, span })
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

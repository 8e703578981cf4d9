//! The clauses that take rows from elsewhere: CALL, SHOW and LOAD CSV.

use triskel_ir::Diagnostic;

use super::Parser;
use crate::Result;
use crate::ast::{Clause, Imports, Name, ProcedureCall, Projection, Subquery};
use crate::lexer::{self, Kind};

/// The words for each thing that SHOW lists, and the procedure that gives its rows.
const SHOWN: &[([&str; 2], &str)] = &[
    (["INDEX", "INDEXES"], "#db.indexes"),
    (["CONSTRAINT", "CONSTRAINTS"], "#db.constraints"),
    (["PROCEDURE", "PROCEDURES"], "#dbms.procedures"),
    (["FUNCTION", "FUNCTIONS"], "#dbms.functions"),
];

impl<'a> Parser<'a> {
    /// What follows CALL.
    pub(super) fn call_clause(&mut self, optional: bool) -> Result<Clause<'a>> {
        if self.peek().is_any(&["{", "("]) {
            return self.nested(|this| this.call_subquery(optional));
        }
        let name = self.dotted_name()?;
        let args = self.eat("(").then(|| self.until(")", Self::expression)).transpose()?;
        let call = self.yielding(name, optional, args)?;
        Ok(Clause::Procedure(Box::new(ProcedureCall { condition: self.after("WHERE")?, ..call })))
    }

    /// What follows SHOW.
    pub(super) fn show(&mut self, start: usize) -> Result<Clause<'a>> {
        let kinds = [(["BUILT", "IN"], true), (["USER", "DEFINED"], false)];
        let is_built_in = kinds.into_iter().find(|kind| self.eat_all(&kind.0)).map(|kind| kind.1);
        _ = is_built_in.is_some() || self.eat("ALL");
        let word = self.peek();
        if is_built_in.is_some() && !word.is_any(&["FUNCTION", "FUNCTIONS"]) {
            return Err(self.unexpected("FUNCTIONS"));
        }
        let Some((_, shown)) = SHOWN.iter().find(|(words, _)| word.is_any(words)) else {
            return Err(self.refuse(&format!("SHOW {}", word.text.to_ascii_uppercase())));
        };
        self.advance();
        let name = Name { text: (*shown).into(), is_prefixed: false, span: self.since(start) };
        let call = self.yielding(name, false, Some(Vec::new()))?;
        let rest = self.order_and_limits(start, Some(self.since(start)))?;
        let shown = Some(Projection { condition: self.after("WHERE")?, ..rest });
        Ok(Clause::Procedure(Box::new(ProcedureCall { shown, is_built_in, ..call })))
    }

    fn yielding(
        &mut self,
        name: Name<'a>,
        optional: bool,
        args: Option<Vec<crate::ast::Expr<'a>>>,
    ) -> Result<ProcedureCall<'a>> {
        let (mut star, mut yields) = (None, Vec::new());
        if self.eat_all(&["YIELD", "*"]) {
            star = Some(self.since(name.span.start));
        } else if self.eat("YIELD") {
            yields = self.commas(|this| {
                Ok((this.variable()?, this.eat("AS").then(|| this.variable()).transpose()?))
            })?;
        }
        let (condition, shown, is_built_in) = (None, None, None);
        Ok(ProcedureCall { name, optional, args, star, yields, condition, shown, is_built_in })
    }

    fn call_subquery(&mut self, optional: bool) -> Result<Clause<'a>> {
        let imports = if self.eat_all(&["(", "*", ")"]) {
            Imports::All
        } else if self.eat("(") {
            Imports::Only(self.until(")", Self::variable)?)
        } else {
            Imports::ByWith
        };
        self.expect("{")?;
        let query = self.query()?;
        self.expect("}")?;
        if self.eat("IN") {
            self.batches()?;
        }
        Ok(Clause::Subquery(Box::new(Subquery { optional, imports, query })))
    }

    /// The rest of `IN TRANSACTIONS`. The statement stays one transaction, so the sizes mean nothing.
    fn batches(&mut self) -> Result<()> {
        if !self.peek().is_any(&["TRANSACTIONS", "CONCURRENT"]) {
            self.expression()?;
        }
        self.eat("CONCURRENT");
        self.expect("TRANSACTIONS")?;
        if self.after("OF")?.is_some() && !self.eat("ROW") {
            self.expect("ROWS")?;
        }
        self.eat_all(&["ON", "ERROR", "FAIL"]);
        match self.peek() {
            next if next.is("ON") => Err(self.refuse("going on after an error in a subquery")),
            next if next.is("REPORT") => Err(self.refuse("REPORT STATUS")),
            _ => Ok(()),
        }
    }

    /// What follows LOAD CSV.
    pub(super) fn load_csv(&mut self) -> Result<Clause<'a>> {
        let has_headers = self.eat_all(&["WITH", "HEADERS"]);
        self.expect("FROM")?;
        let url = self.expression()?;
        self.expect("AS")?;
        let (variable, mut delimiter) = (self.variable()?, ',');
        if self.eat("FIELDTERMINATOR") {
            let token = self.advance();
            let text =
                if token.kind == Kind::String { lexer::string(token)? } else { String::new() };
            delimiter = text.parse().ok().filter(char::is_ascii).ok_or_else(|| {
                Diagnostic::syntax("FIELDTERMINATOR takes one ASCII character", token.span())
            })?;
        }
        Ok(Clause::LoadCsv { url, has_headers, delimiter, variable })
    }
}

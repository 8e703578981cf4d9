//! The clauses that take rows from elsewhere: CALL, SHOW, TERMINATE and LOAD CSV.

use triskel_ir::{Diagnostic, Value};

use super::Parser;
use super::administration::{DATABASES, PRIVILEGES, ROLES, USERS};
use super::schema::INDEX_KINDS;
use crate::ast::{
    Batching, Clause, Expr, ExprKind, Imports, Name, ProcedureCall, Projection, Subquery,
};
use crate::lexer::{self, Kind};
use crate::{OnError, Result, fault};

/// The words for each thing that SHOW lists, and the procedure that gives its rows.
const SHOWN: &[([&str; 2], &str)] = &[
    (["INDEX", "INDEXES"], "#db.indexes"),
    (["CONSTRAINT", "CONSTRAINTS"], "#db.constraints"),
    (["PROCEDURE", "PROCEDURES"], "#dbms.procedures"),
    (["FUNCTION", "FUNCTIONS"], "#dbms.functions"),
    (TRANSACTIONS, "#dbms.transactions"),
];
/// What may follow a SHOW that has no arguments.
const ENDS: [&str; 8] = ["", ";", "}", "YIELD", "WHERE", "RETURN", "SHOW", "TERMINATE"];
pub(super) const TRANSACTIONS: [&str; 2] = ["TRANSACTION", "TRANSACTIONS"];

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
        if let Some(listing) = self.show_administration(start)? {
            return Ok(listing);
        }
        let kinds = [(["BUILT", "IN"], true), (["USER", "DEFINED"], false)];
        let is_built_in = kinds.into_iter().find(|kind| self.eat_all(&kind.0)).map(|kind| kind.1);
        let mut only = is_built_in.map(|wanted| ("isBuiltIn", vec![wanted.into()]));
        if self.peek().is_any(INDEX_KINDS) && self.ahead(1).is_any(&SHOWN[0].0) {
            let kind = self.advance().text.to_ascii_uppercase().replace("BTREE", "RANGE");
            only = Some(("type", vec![kind.into()]));
        }
        only = only.or_else(|| self.constraint_types().map(|types| ("type", types)));
        _ = only.is_some() || self.eat("ALL");
        let word = self.peek();
        if is_built_in.is_some() && !word.is_any(&["FUNCTION", "FUNCTIONS"]) {
            return Err(self.unexpected("FUNCTIONS"));
        }
        let Some((_, shown)) = SHOWN.iter().find(|(words, _)| word.is_any(words)) else {
            return Err(self.refuse(&format!("SHOW {}", word.text.to_ascii_uppercase())));
        };
        self.advance();
        // Every user may call all of them.
        if shown.ends_with("functions") || shown.ends_with("procedures") {
            let has_user = self.eat("EXECUTABLE") && self.eat("BY");
            if has_user && !self.eat_all(&["CURRENT", "USER"]) {
                return Err(self.refuse("EXECUTABLE BY another user"));
            }
        }
        let has_ids = word.is_any(&TRANSACTIONS) && !self.peek().is_any(&ENDS);
        let ids = if has_ids { self.commas(Self::expression)? } else { Vec::new() };
        self.listing(start, shown, ids, only)
    }

    /// The types that the words before CONSTRAINTS stand for, if such words are next.
    fn constraint_types(&mut self) -> Option<Vec<Value>> {
        let (before, entity) = (self.at, self.eat_any(&["NODE", "RELATIONSHIP", "REL"]));
        let is_of_property = self.eat("PROPERTY");
        let types = match self.advance() {
            word if word.is_any(&["EXIST", "EXISTENCE"]) => {
                Some(["NODE_PROPERTY_EXISTENCE", "RELATIONSHIP_PROPERTY_EXISTENCE"])
            }
            word if is_of_property => {
                word.is("TYPE").then_some(["NODE_PROPERTY_TYPE", "RELATIONSHIP_PROPERTY_TYPE"])
            }
            word if word.is("KEY") => Some(["NODE_KEY", "RELATIONSHIP_KEY"]),
            word => (word.is_any(&["UNIQUE", "UNIQUENESS"]))
                .then_some(["UNIQUENESS", "RELATIONSHIP_UNIQUENESS"]),
        };
        let Some(types) = types.filter(|_| self.peek().is_any(&SHOWN[1].0)) else {
            self.at = before;
            return None;
        };
        let own = entity.map_or(0..2, |word| if word.is("NODE") { 0..1 } else { 1..2 });
        Some(types[own].iter().map(|name| (*name).into()).collect())
    }

    /// What follows SHOW, if that lists databases, users, roles or privileges.
    fn show_administration(&mut self, start: usize) -> Result<Option<Clause<'a>>> {
        let (before, mut only, mut names) = (self.at, None, Vec::new());
        let qualifier = self.eat_any(&["ALL", "POPULATED", "CURRENT", "DEFAULT", "HOME"]);
        let is = |word| qualifier.is_some_and(|qualifier| qualifier.is(word));
        let word = self.advance();
        let is_named = !self.peek().is_any(&ENDS) && !self.peek().is_any(&["WITH", "DEFINED"]);
        if is_named
            && qualifier.is_none()
            && [DATABASES, USERS, ROLES].iter().any(|w| word.is_any(w))
        {
            if !self.peek().is_any(&PRIVILEGES) {
                names = self.commas(Self::name_as_value)?;
            }
            if !word.is_any(&DATABASES) {
                self.eat_any(&PRIVILEGES).ok_or_else(|| self.unexpected("PRIVILEGES"))?;
            }
        }
        let procedure = if word.is_any(&DATABASES) && (is("DEFAULT") || is("HOME")) {
            only = Some((if is("HOME") { "home" } else { "default" }, vec![true.into()]));
            "#dbms.databases"
        } else if word.is_any(&DATABASES) && qualifier.is_none() {
            "#dbms.databases"
        } else if word.is("USER") && is("CURRENT") {
            "#dbms.currentUser"
        } else if word.is_any(&USERS) && qualifier.is_none() && !self.peek().is("DEFINED") {
            if is_named { "#dbms.userPrivileges" } else { "#dbms.users" }
        } else if word.is_any(&ROLES) && is("POPULATED") {
            return Err(self.refuse("POPULATED").with_help("filter SHOW ROLES WITH USERS"));
        } else if word.is_any(&ROLES) && names.is_empty() && (qualifier.is_none() || is("ALL")) {
            let has_members = self.eat("WITH") && self.eat_any(&USERS).is_some();
            if has_members { "#dbms.roleMembers" } else { "#dbms.roles" }
        } else if !names.is_empty()
            || (word.is_any(&PRIVILEGES) && (qualifier.is_none() || is("ALL")))
        {
            "#dbms.privileges"
        } else {
            self.at = before;
            return Ok(None);
        };
        if self.peek().is("AS") {
            return Err(self.refuse("AS COMMANDS"));
        } else if self.sees(0, &["WITH", "AUTH"]) {
            return Err(self.refuse("WITH AUTH"));
        }
        self.listing(start, procedure, names, only).map(Some)
    }

    fn name_as_value(&mut self) -> Result<Expr<'a>> {
        let (start, name) = (self.peek().start, self.given_name()?);
        self.finish(start, ExprKind::Literal(name.into()))
    }

    /// What follows TERMINATE.
    pub(super) fn terminate(&mut self, start: usize) -> Result<Clause<'a>> {
        self.eat_any(&TRANSACTIONS).ok_or_else(|| self.unexpected("TRANSACTIONS"))?;
        let ids = self.commas(Self::expression)?;
        self.listing(start, "#dbms.terminateTransactions", ids, None)
    }

    /// The rest of a command that stands for the call of a procedure.
    fn listing(
        &mut self,
        start: usize,
        procedure: &'static str,
        args: Vec<Expr<'a>>,
        only: Option<(&'static str, Vec<Value>)>,
    ) -> Result<Clause<'a>> {
        let name = Name { text: procedure.into(), is_prefixed: false, span: self.since(start) };
        let call = self.yielding(name, false, Some(args))?;
        let rest = self.order_and_limits(start, Some(self.since(start)))?;
        let shown = Some(Projection { condition: self.after("WHERE")?, ..rest });
        Ok(Clause::Procedure(Box::new(ProcedureCall { shown, only, ..call })))
    }

    fn yielding(
        &mut self,
        name: Name<'a>,
        optional: bool,
        args: Option<Vec<Expr<'a>>>,
    ) -> Result<ProcedureCall<'a>> {
        let (mut star, mut yields) = (None, Vec::new());
        if self.eat_all(&["YIELD", "*"]) {
            star = Some(self.since(name.span.start));
        } else if self.eat("YIELD") {
            yields = self.commas(|this| {
                Ok((this.variable()?, this.eat("AS").then(|| this.variable()).transpose()?))
            })?;
        }
        let (condition, shown, only) = (None, None, None);
        Ok(ProcedureCall { name, optional, args, star, yields, condition, shown, only })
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
        let batching = self.peek().is("IN").then(|| self.batching()).transpose()?;
        Ok(Clause::Subquery(Box::new(Subquery { optional, imports, query, batching })))
    }

    /// `IN TRANSACTIONS` and its options, which may come in any order.
    fn batching(&mut self) -> Result<Batching<'a>> {
        let start = self.advance().start;
        let has_number = !self.peek().is_any(&["TRANSACTIONS", "CONCURRENT"]);
        let concurrency = has_number.then(|| self.expression()).transpose()?;
        let is_concurrent = self.eat("CONCURRENT");
        if has_number && !is_concurrent {
            return Err(self.unexpected("CONCURRENT"));
        }
        self.expect("TRANSACTIONS")?;
        let (mut size, mut on_error, mut status) = (None, None, None);
        loop {
            if size.is_none() && self.eat("OF") {
                size = Some(self.expression()?);
                if !self.eat("ROW") {
                    self.expect("ROWS")?;
                }
            } else if on_error.is_none() && self.eat_all(&["ON", "ERROR"]) {
                on_error = Some(match () {
                    () if self.eat("CONTINUE") => OnError::Continue,
                    () if self.eat("BREAK") => OnError::Break,
                    () if self.eat("FAIL") => OnError::Fail,
                    () if self.peek().is("RETRY") => {
                        let help = "leave it out: a batch that conflicts is always run again";
                        return Err(self.refuse("ON ERROR RETRY").with_help(help));
                    }
                    () => return Err(self.unexpected("CONTINUE, BREAK or FAIL")),
                });
            } else if status.is_none() && self.eat("REPORT") {
                ["STATUS", "AS"].into_iter().try_for_each(|word| self.expect(word))?;
                status = Some(self.variable()?);
            } else {
                break;
            }
        }
        let (on_error, span) = (on_error.unwrap_or_default(), self.since(start));
        if let (Some(status), OnError::Fail) = (&status, on_error) {
            let message = "REPORT STATUS needs ON ERROR CONTINUE or ON ERROR BREAK";
            return Err(fault("InvalidClauseComposition", message, &status.span));
        }
        Ok(Batching { size, is_concurrent, concurrency, on_error, status, span })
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

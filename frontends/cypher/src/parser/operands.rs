//! The operands of expressions: literals, variables, collections, calls, CASE and subqueries.

use triskel_ir::Value;

use super::{Parser, unquote};
use crate::Result;
use crate::ast::{Call, Case, Expr, ExprKind, Name};
use crate::lexer::{self, Kind};

/// The words that are not taken for a variable in an expression, since one was surely left out.
const RESERVED: &[&str] = &[
    "MATCH", "WHERE", "WITH", "UNWIND", "RETURN", "UNION", "AND", "OR", "XOR", "NOT", "AS", "THEN",
];

/// The functions whose arguments bind a variable.
const BINDERS: &[&str] = &["all", "any", "none", "single", "reduce"];

impl<'a> Parser<'a> {
    pub(super) fn operand(&mut self) -> Result<Expr<'a>> {
        let token = self.peek();
        if self.starts_pattern(0) {
            return self.enclosing(|this| Ok(ExprKind::Pattern(Box::new(this.chain()?))));
        }
        if self.sees(0, &["EXISTS", "{"]) {
            return self.enclosing(Self::exists);
        }
        if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(Expr { span: self.since(token.start), ..inner });
        }
        let kind = if let Some(value) = self.literal()? {
            ExprKind::Literal(value)
        } else if token.is("[") {
            self.list()?
        } else if self.eat("{") {
            ExprKind::Map(self.entries()?)
        } else if self.eat("CASE") {
            self.case()?
        } else {
            self.named()?
        };
        self.finish(token.start, kind)
    }

    fn literal(&mut self) -> Result<Option<Value>> {
        let sign = if self.eat("-") { "-" } else { "" };
        let token = self.peek();
        let value = match token.kind {
            Kind::Number => lexer::number(token, sign)?,
            Kind::String => Value::String(lexer::string(token)?),
            Kind::Word if token.is_any(&["true", "false"]) => Value::Boolean(token.is("true")),
            Kind::Word if token.is("null") => Value::Null,
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(value))
    }

    /// A parameter, a variable or a call.
    fn named(&mut self) -> Result<ExprKind<'a>> {
        let token = self.peek();
        if token.kind == Kind::Parameter {
            let text = unquote(&self.advance().text[1..]);
            return Ok(ExprKind::Parameter(Name { text, is_prefixed: false, span: token.span() }));
        }
        if !token.is_identifier() || token.is_any(RESERVED) {
            return Err(self.unexpected("an expression"));
        }
        if self.ahead(1).is("{") {
            return Err(match token.is_any(&["COUNT", "COLLECT"]) {
                true => self.refuse(&format!("{} {{ }}", token.text.to_ascii_uppercase())),
                false => self.refuse("a map projection"),
            });
        }
        let mut last = 0;
        while self.ahead(last + 1).is(".") && self.ahead(last + 2).is_identifier() {
            last += 2;
        }
        if self.ahead(last + 1).is("(") {
            self.call()
        } else {
            self.variable().map(ExprKind::Variable)
        }
    }

    fn call(&mut self) -> Result<ExprKind<'a>> {
        if self.peek().is_any(BINDERS) && self.ahead(1).is("(") {
            return Err(self.refuse(&format!("the function {}()", self.peek().text)));
        }
        if self.eat_all(&["count", "(", "*", ")"]) {
            return Ok(ExprKind::CountRows);
        }
        let mut name = self.variable()?;
        while self.eat(".") {
            name.text.to_mut().extend([".", &self.variable()?.text]);
        }
        name.span = self.since(name.span.start);
        self.expect("(")?;
        let distinct = self.eat("DISTINCT");
        let args = self.until(")", Self::expression)?;
        Ok(ExprKind::Call(Box::new(Call { name, distinct, args })))
    }

    fn list(&mut self) -> Result<ExprKind<'a>> {
        let first = self.ahead(1);
        let is_variable = first.is_identifier() && !first.is_any(&["true", "false", "null"]);
        if is_variable && self.ahead(2).is("IN") && !self.holds_comma() {
            return Err(self.refuse("a list comprehension"));
        }
        if self.starts_pattern(1)
            || (is_variable && self.ahead(2).is("=") && self.starts_pattern(3))
        {
            return Err(self.refuse("a pattern comprehension"));
        }
        self.advance();
        Ok(ExprKind::List(self.until("]", Self::expression)?))
    }

    /// Whether the brackets that open next hold a comma of their own.
    fn holds_comma(&self) -> bool {
        let mut at = 1;
        while !self.ahead(at).is_any(&[",", "]", ""]) {
            at = self.past_brackets(at);
        }
        self.ahead(at).is(",")
    }

    /// The rest of a map, after its opening brace.
    pub(super) fn entries(&mut self) -> Result<Vec<(Name<'a>, Expr<'a>)>> {
        self.until("}", |this| {
            let key = this.name("a key")?;
            this.expect(":")?;
            Ok((key, this.expression()?))
        })
    }

    fn case(&mut self) -> Result<ExprKind<'a>> {
        let subject = (!self.peek().is("WHEN")).then(|| self.expression()).transpose()?;
        let mut branches = Vec::new();
        while branches.is_empty() || self.peek().is("WHEN") {
            self.expect("WHEN")?;
            let extends = ["=", "<>", "<", "<=", ">", ">=", "=~", "IS", "STARTS", "ENDS"];
            let test = (!self.peek().is_any(&extends)).then(|| self.expression()).transpose()?;
            let test = test.filter(|_| !self.peek().is(","));
            let test =
                test.ok_or_else(|| self.refuse("WHEN with an operator or several values"))?;
            self.expect("THEN")?;
            branches.push([test, self.expression()?]);
        }
        let otherwise = self.after("ELSE")?;
        self.expect("END")?;
        Ok(ExprKind::Case(Box::new(Case { subject, branches, otherwise })))
    }

    fn exists(&mut self) -> Result<ExprKind<'a>> {
        self.eat_all(&["EXISTS", "{"]);
        let query = self.subquery()?;
        self.expect("}")?;
        Ok(ExprKind::Exists(Box::new(query)))
    }
}

//! The operands of expressions: literals, variables, calls, CASE and subqueries.

use triskel_ir::Value;

use super::operators::NORMAL_FORMS;
use super::{Parser, unquote};
use crate::Result;
use crate::ast::{Call, Case, Expr, ExprKind, Name, Summary, Test};
use crate::lexer::{self, Kind, Token};

/// The words that are not taken for a variable in an expression, since one was surely left out.
const RESERVED: &[&str] = &[
    "MATCH", "WHERE", "WITH", "UNWIND", "RETURN", "UNION", "AND", "OR", "XOR", "NOT", "AS", "THEN",
];

const SUMMARIES: &[(&str, Summary)] =
    &[("EXISTS", Summary::Exists), ("COUNT", Summary::Count), ("COLLECT", Summary::Collect)];

impl<'a> Parser<'a> {
    pub(super) fn operand(&mut self) -> Result<Expr<'a>> {
        let token = self.peek();
        if let Some(value) = self.literal()? {
            return self.finish(token.start, ExprKind::Literal(value));
        }
        if self.starts_pattern(0) || self.starts_path_function() {
            return self.enclosing(|this| Ok(ExprKind::Pattern(Box::new(this.selected_chain()?))));
        }
        if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(Expr { span: self.since(token.start), ..inner });
        }
        if token.is("[") {
            return self.list();
        }
        if token.is("CASE") {
            return self.enclosing(Self::case);
        }
        if token.kind.is_identifier() && !token.is_any(RESERVED) && self.ahead(1).is("{") {
            return match SUMMARIES.iter().find(|(word, _)| token.is(word)) {
                Some((_, summary)) => self.enclosing(|this| this.summary(*summary)),
                None => self.enclosing(Self::map_projection),
            };
        }
        if let Some(iteration) = self.iterating_function()? {
            return Ok(iteration);
        }
        let kind = if self.eat("{") { ExprKind::Map(self.entries()?) } else { self.named()? };
        self.finish(token.start, kind)
    }

    fn literal(&mut self) -> Result<Option<Value>> {
        let sign = if self.ahead(1).kind == Kind::Number && self.eat("-") { "-" } else { "" };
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

    /// The name of the parameter that is next.
    pub(super) fn parameter(&mut self, stand_in: Value) -> Name<'a> {
        let token = self.advance();
        let name =
            || Name { text: unquote(&token.text[1..]), is_prefixed: false, span: token.span() };
        self.stand_ins.push((name(), stand_in));
        name()
    }

    /// A parameter, a variable or a call.
    fn named(&mut self) -> Result<ExprKind<'a>> {
        let token = self.peek();
        if token.kind == Kind::Parameter {
            // As in `LIMIT $n` and `SKIP toInteger($page * $size)`.
            let is_passed = |token: &&Token| !token.kind.is_identifier() || token.is("toInteger");
            let mut before = self.tokens[..self.at].iter().rev().take(16).skip_while(is_passed);
            let is_count = before.next().is_some_and(|w| w.is_any(&["SKIP", "OFFSET", "LIMIT"]));
            let stand_in = if is_count { Value::Integer(1) } else { Value::Null };
            return Ok(ExprKind::Parameter(self.parameter(stand_in)));
        }
        if !token.kind.is_identifier() || token.is_any(RESERVED) {
            return Err(self.unexpected("an expression"));
        }
        let mut last = 0;
        while self.ahead(last + 1).is(".") && self.ahead(last + 2).kind.is_identifier() {
            last += 2;
        }
        if self.ahead(last + 1).is("(") {
            self.call()
        } else {
            self.variable().map(ExprKind::Variable)
        }
    }

    /// The name of a function or a procedure, with its namespace.
    pub(super) fn dotted_name(&mut self) -> Result<Name<'a>> {
        let mut name = self.variable()?;
        while self.eat(".") {
            name.text.to_mut().extend([".", &self.variable()?.text]);
        }
        name.span = self.since(name.span.start);
        Ok(name)
    }

    fn call(&mut self) -> Result<ExprKind<'a>> {
        if self.eat_all(&["count", "(", "*", ")"]) {
            return Ok(ExprKind::CountRows);
        }
        let mut name = self.dotted_name()?;
        self.expect("(")?;
        let distinct = self.eat("DISTINCT");
        _ = !distinct && self.starts_operand(1) && self.eat("ALL");
        let args = match name.text.to_ascii_lowercase().as_str() {
            "trim" => self.trim_arguments(&mut name)?,
            "normalize" => self.until(")", Self::normalize_argument)?,
            _ => self.until(")", Self::expression)?,
        };
        Ok(ExprKind::Call(Box::new(Call { name, distinct, args })))
    }

    /// `trim(LEADING 'x' FROM text)` is `ltrim(text, 'x')`, and so on.
    fn trim_arguments(&mut self, name: &mut Name<'a>) -> Result<Vec<Expr<'a>>> {
        let sides = [("BOTH", "btrim"), ("LEADING", "ltrim"), ("TRAILING", "rtrim")];
        let side = sides.into_iter().find(|(word, _)| self.starts_operand(1) && self.eat(word));
        let mut args =
            match self.peek().is(")") || (self.peek().is("FROM") && self.starts_operand(1)) {
                true => Vec::new(),
                false => self.commas(Self::expression)?,
            };
        if side.is_some() || (args.len() < 2 && self.peek().is("FROM")) {
            self.expect("FROM")?;
            args.insert(0, self.expression()?);
        }
        name.text = side.map_or(name.text.clone(), |(_, function)| function.into());
        self.expect(")").map(|()| args)
    }

    /// The name of a normal form needs no quotes.
    fn normalize_argument(&mut self) -> Result<Expr<'a>> {
        let (start, is_second) = (self.peek().start, self.tokens[self.at - 1].is(","));
        match NORMAL_FORMS.into_iter().find(|form| is_second && self.eat(form)) {
            Some(form) => self.finish(start, ExprKind::Literal(form.into())),
            None => self.expression(),
        }
    }

    fn case(&mut self) -> Result<ExprKind<'a>> {
        self.advance();
        let subject = (!self.peek().is("WHEN")).then(|| self.expression()).transpose()?;
        let mut branches = Vec::new();
        while branches.is_empty() || self.peek().is("WHEN") {
            self.expect("WHEN")?;
            let tests = match subject {
                Some(_) => self.commas(Self::test)?,
                None => vec![Test::Value(self.expression()?)],
            };
            self.expect("THEN")?;
            branches.push((tests, self.expression()?));
        }
        let otherwise = self.after("ELSE")?;
        self.expect("END")?;
        Ok(ExprKind::Case(Box::new(Case { subject, branches, otherwise })))
    }

    /// What WHEN asks of the subject.
    fn test(&mut self) -> Result<Test<'a>> {
        if self.peek().is("::") || self.eat("IS") {
            let is_negated = self.eat("NOT");
            let quality =
                self.quality()?.ok_or_else(|| self.unexpected("NULL, :: or NORMALIZED"))?;
            return Ok(Test::Is(quality, is_negated));
        }
        Ok(match self.eat_predicate() {
            Some(function) => Test::Operator(function, self.expression()?),
            None => Test::Value(self.expression()?),
        })
    }

    fn summary(&mut self, summary: Summary) -> Result<ExprKind<'a>> {
        self.advance();
        self.advance();
        let query = self.subquery()?;
        self.expect("}")?;
        Ok(ExprKind::Subquery(summary, Box::new(query)))
    }
}

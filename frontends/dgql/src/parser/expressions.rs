//! Conditions, arithmetic, functions and aggregates.
//!
//! DGQL's logic has two values: a comparison with a missing property is false, and NOT of it is
//! true. So whatever could be null passes through `Truth` before it is used as a condition.

use triskel_ir::Rules::DomainGraph;
use triskel_ir::vocabulary::{INTEGERS, rdf, xsd};
use triskel_ir::{Arithmetic, Comparison, Expr, Operator, PropertyView, Value, one_or};

use super::Parser;
use super::terms::Words;
use crate::lexer::{Kind, Token};
use crate::{Result, limits};

/// The words that end an expression, and so are not taken for a name at the start of one.
const RESERVED: &[&str] =
    &["SELECT", "MATCH", "WHERE", "GROUP", "ORDER", "RETURN", "LIMIT", "OFFSET", "AND", "OR", "AS"];

pub(super) fn condition(expr: Expr) -> Expr {
    match expr {
        Expr::And(_) | Expr::Or(_) | Expr::Not(_) => expr,
        Expr::Op(Operator::Compare(..) | Operator::IsBound | Operator::Truth(_), _) => expr,
        _ => Expr::op(Operator::Truth(DomainGraph), [expr]),
    }
}

fn conditions(operands: Vec<Expr>) -> Vec<Expr> {
    operands.into_iter().map(condition).collect()
}

fn height(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(height).max().unwrap_or(0)
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        let conjunction = |this: &mut Self| {
            Ok(one_or(this.separated("AND", Self::negation)?, |all| Expr::And(conditions(all))))
        };
        let start = self.peek().start;
        let operands = self.nested(|this| this.separated("OR", conjunction))?;
        let expr = one_or(operands, |any| Expr::Or(conditions(any)));
        limits::NESTING.check(height(&expr), &self.since(start))?;
        Ok(expr)
    }

    fn negation(&mut self) -> Result<Expr> {
        if self.eat("NOT") {
            return Ok(Expr::Not(Box::new(condition(self.nested(Self::negation)?))));
        }
        self.comparison()
    }

    fn comparison(&mut self) -> Result<Expr> {
        let first = self.peek();
        let mut left = self.sum()?;
        if self.eat("IS") {
            return self.test(left);
        }
        let op = match self.peek().text {
            "==" | "=" => Comparison::Equal,
            "!=" | "<>" => Comparison::NotEqual,
            "<" => Comparison::Less,
            "<=" => Comparison::LessOrEqual,
            ">" => Comparison::Greater,
            ">=" => Comparison::GreaterOrEqual,
            _ => return Ok(left),
        };
        self.advance();
        let second = self.peek();
        let mut right = self.sum()?;
        read_as_property_value(&mut left, first, &right);
        read_as_property_value(&mut right, second, &left);
        Ok(Expr::op(Operator::Compare(op, DomainGraph), [left, right]))
    }

    /// The rest of `IS [NOT] NULL` or of a test of the operand's type.
    fn test(&mut self, operand: Expr) -> Result<Expr> {
        let is_negated = self.eat("NOT");
        let (test, is_negated) = if self.eat("NULL") {
            (Expr::op(Operator::IsBound, [operand]), !is_negated)
        } else {
            let datatypes = datatypes(self.peek())
                .ok_or_else(|| self.unexpected("NULL, STRING, INTEGER, FLOAT or BOOL"))?;
            self.advance();
            let datatype =
                self.env.functions.built_in("datatype", triskel_ir::Rules::Rdf).call([operand]);
            let list = Expr::Const(Value::List(datatypes.into_iter().map(Value::Iri).collect()));
            (condition(Expr::op(Operator::InList, [datatype, list])), is_negated)
        };
        Ok(if is_negated { Expr::Not(Box::new(test)) } else { test })
    }

    fn sum(&mut self) -> Result<Expr> {
        self.arithmetic(&[("+", Arithmetic::Add), ("-", Arithmetic::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Expr> {
        use Arithmetic::{Divide, Multiply, Remainder};
        self.arithmetic(&[("*", Multiply), ("/", Divide), ("%", Remainder)], Self::operand)
    }

    fn arithmetic(
        &mut self,
        operators: &[(&str, Arithmetic)],
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let mut expr = operand(self)?;
        while let Some((_, op)) = operators.iter().find(|(sign, _)| self.peek().is(sign)) {
            let span = self.advance().span();
            expr = Expr::op(Operator::Arithmetic(*op, DomainGraph), [expr, operand(self)?]);
            limits::NESTING.check(height(&expr), &span)?;
        }
        Ok(expr)
    }

    fn operand(&mut self) -> Result<Expr> {
        if let Some(value) = self.constant()? {
            return Ok(Expr::Const(value));
        }
        if let Some(mention) = self.eat_variable() {
            return self.property(mention.var.into());
        }
        let token = self.peek();
        if self.eat("-") {
            Ok(Expr::op(Operator::Negate(DomainGraph), [self.nested(Self::operand)?]))
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("NULL") {
            Ok(Expr::Const(Value::Null))
        } else if token.is_any(RESERVED) {
            Err(self.unexpected("an expression"))
        } else if self.is_at_call() {
            self.call()
        } else {
            let object = self.object(Words::One, "an expression")?;
            self.property(Expr::Const(object))
        }
    }

    /// The object, or its property if a key follows.
    fn property(&mut self, object: Expr) -> Result<Expr> {
        if !self.eat(".") {
            return Ok(object);
        }
        let (written, key) = self.name(Words::One, "a key")?;
        let (object, written) = (Box::new(object), written.into_owned());
        Ok(Expr::Property { object, key, written, view: PropertyView::Stored })
    }
}

/// A bare word that is compared with a property is a string, as it is in `{key: word}`.
fn read_as_property_value(operand: &mut Expr, first: Token, other: &Expr) {
    if let (Expr::Const(Value::Iri(_)), Kind::Word, Expr::Property { .. }) =
        (&*operand, first.kind, other)
    {
        *operand = Expr::Const(first.text.into());
    }
}

/// The datatypes that the word after IS stands for.
fn datatypes(word: Token) -> Option<Vec<String>> {
    let in_xsd = |local| format!("{}{local}", xsd::NAMESPACE);
    Some(match word.text.to_ascii_uppercase().as_str() {
        "STRING" => [xsd::STRING, rdf::LANG_STRING, rdf::DIR_LANG_STRING].map(String::from).into(),
        "INTEGER" => INTEGERS.map(in_xsd).into(),
        "FLOAT" => [xsd::DOUBLE, xsd::FLOAT, xsd::DECIMAL].map(String::from).into(),
        "BOOL" => vec![xsd::BOOLEAN.to_owned()],
        _ => return None,
    })
}

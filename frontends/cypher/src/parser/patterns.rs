//! Patterns of nodes and relationships.

use triskel_ir::{Diagnostic, Value};

use super::Parser;
use crate::Result;
use crate::ast::{Arrow, Chain, Element, Name, Relationship};
use crate::lexer::{self, Kind};

const LABEL_EXPRESSION: &str = "a label expression with `&`, `|`, `!`, `%` or brackets";

impl<'a> Parser<'a> {
    pub(super) fn named_chain(&mut self) -> Result<Chain<'a>> {
        let variable = self.ahead(1).is("=").then(|| self.variable()).transpose()?;
        if variable.is_some() {
            self.advance();
        }
        let next = self.peek();
        if next.is_any(&["shortestPath", "allShortestPaths", "SHORTEST", "ANY", "ALL"]) {
            return Err(self.refuse(&format!("the path selector {}", next.text)));
        }
        Ok(Chain { variable, ..self.chain()? })
    }

    pub(super) fn chain(&mut self) -> Result<Chain<'a>> {
        let start = self.node()?;
        let mut steps = Vec::new();
        while self.starts_relationship(0) {
            let relationship = self.relationship()?;
            if self.peek().is_any(&["{", "+", "*"]) {
                return Err(self.refuse("a quantified relationship"));
            }
            steps.push((relationship, self.node()?));
        }
        if self.sees(0, &["(", "("]) {
            return Err(self.refuse("a path pattern in brackets"));
        }
        Ok(Chain { variable: None, start, steps })
    }

    fn starts_relationship(&self, distance: usize) -> bool {
        self.sees(distance, &["-"]) || self.sees(distance, &["<", "-"])
    }

    /// Whether the bracket at some distance ahead opens a pattern and not an expression. It does if
    /// it holds what a node may, and a whole relationship and another bracket follow it.
    pub(super) fn starts_pattern(&self, distance: usize) -> bool {
        let inside = distance + 1 + usize::from(self.ahead(distance + 1).is_identifier());
        let may_be_node = self.ahead(inside).is_any(&[")", ":", "{", "WHERE"]);
        if !self.ahead(distance).is("(") || !may_be_node {
            return false;
        }
        let mut at = self.past_brackets(distance);
        if !self.starts_relationship(at) {
            return false;
        }
        at += 1 + usize::from(self.ahead(at).is("<"));
        if self.ahead(at).is("[") {
            at = self.past_brackets(at);
        }
        self.sees(at, &["-", "("]) || self.sees(at, &["-", ">"])
    }

    fn node(&mut self) -> Result<Element<'a>> {
        if self.sees(0, &["(", "("]) {
            return Err(self.refuse("a path pattern in brackets"));
        }
        self.expect("(")?;
        let variable = self.element_variable()?;
        let labels = self.labels()?;
        self.element_rest(variable, labels, ")")
    }

    /// Any number of `:Label`.
    pub(super) fn labels(&mut self) -> Result<Vec<Name<'a>>> {
        let mut labels = Vec::new();
        while self.eat(":") {
            labels.push(self.label("a label")?);
            if self.peek().is("|") {
                return Err(self.refuse(LABEL_EXPRESSION));
            }
        }
        Ok(labels)
    }

    fn label(&mut self, expected: &str) -> Result<Name<'a>> {
        if self.peek().is_any(&["!", "%", "("]) || self.ahead(1).is("&") {
            return Err(self.refuse(LABEL_EXPRESSION));
        }
        self.name(expected)
    }

    fn relationship(&mut self) -> Result<Relationship<'a>> {
        let points_left = self.eat("<");
        self.expect("-")?;
        let (mut element, mut length) = (Element::default(), None);
        if self.eat("[") {
            let variable = self.element_variable()?;
            let mut types = Vec::new();
            while self.eat(if types.is_empty() { ":" } else { "|" }) {
                if !types.is_empty() {
                    self.eat(":");
                }
                types.push(self.label("a relationship type")?);
            }
            length = self.eat("*").then(|| self.length()).transpose()?;
            element = self.element_rest(variable, types, "]")?;
        }
        self.expect("-")?;
        let arrow = match (points_left, self.eat(">")) {
            (true, false) => Arrow::Left,
            (false, true) => Arrow::Right,
            _ => Arrow::Either,
        };
        Ok(Relationship { element, arrow, length })
    }

    /// What follows the `*`: nothing, `n`, `n..`, `..m` or `n..m`.
    fn length(&mut self) -> Result<(u32, Option<u32>)> {
        let min = self.bound()?;
        Ok((min.unwrap_or(1), if self.eat("..") { self.bound()? } else { min }))
    }

    fn bound(&mut self) -> Result<Option<u32>> {
        if self.peek().kind != Kind::Number {
            return Ok(None);
        }
        let token = self.advance();
        match lexer::number(token, "")? {
            // No trail is this long, so a greater bound means the same.
            Value::Integer(bound) => Ok(Some(u32::try_from(bound).unwrap_or(u32::MAX))),
            _ => Err(Diagnostic::syntax("a length must be an integer", token.span())),
        }
    }

    fn element_variable(&mut self) -> Result<Option<Name<'a>>> {
        let is_keyword = self.peek().is("WHERE") && !self.ahead(1).is_any(&[")", "]", ":", "{"]);
        let variable = (self.peek().is_identifier() && !is_keyword).then(|| self.variable());
        if self.peek().is("IS") {
            return Err(self.refuse("IS before a label"));
        }
        variable.transpose()
    }

    /// The properties, the WHERE and the closing bracket.
    fn element_rest(
        &mut self,
        variable: Option<Name<'a>>,
        labels: Vec<Name<'a>>,
        close: &str,
    ) -> Result<Element<'a>> {
        if self.peek().kind == Kind::Parameter {
            let message = "a parameter cannot stand for the properties to match";
            return Err(Diagnostic::semantic(message, self.peek().span())
                .with_help("write {key: $parameter.key}"));
        }
        let properties = if self.eat("{") { self.entries()? } else { Vec::new() };
        let condition = self.after("WHERE")?;
        self.expect(close)?;
        Ok(Element { variable, labels, properties, condition })
    }
}

//! Patterns of nodes and relationships.

use triskel_ir::{Diagnostic, Value};

use super::Parser;
use crate::ast::{Arrow, Chain, Element, Hop, Properties, Relationship, Selector};
use crate::lexer::{self, Kind};
use crate::{Result, malformed};

impl<'a> Parser<'a> {
    pub(super) fn named_chain(&mut self) -> Result<Chain<'a>> {
        let variable = self.ahead(1).is("=").then(|| self.variable()).transpose()?;
        if variable.is_some() {
            self.advance();
        }
        Ok(Chain { variable, ..self.selected_chain()? })
    }

    pub(super) fn starts_path_function(&self) -> bool {
        self.peek().is_any(&["shortestPath", "allShortestPaths"]) && self.ahead(1).is("(")
    }

    /// A chain, with any choice among its paths.
    pub(super) fn selected_chain(&mut self) -> Result<Chain<'a>> {
        if !self.starts_path_function() {
            let selector = self.selector()?;
            return Ok(Chain { selector, ..self.chain()? });
        }
        let groups = self.advance().is("allShortestPaths");
        self.advance();
        let chain = self.chain()?;
        self.expect(")")?;
        Ok(Chain { selector: Some(Selector { count: 1, groups, is_function: true }), ..chain })
    }

    /// SHORTEST, ANY or ALL, with what follows. ANY takes shortest paths, which are as good as any.
    fn selector(&mut self) -> Result<Option<Selector>> {
        let first = self.peek();
        if !first.is_any(&["SHORTEST", "ANY", "ALL"]) {
            return Ok(None);
        }
        self.advance();
        let is_shortest = first.is("SHORTEST") || self.eat("SHORTEST");
        if self.peek().kind == Kind::Parameter {
            return Err(self.refuse("a parameter as the number of paths"));
        }
        let count = if first.is("ALL") { None } else { self.bound()? };
        if count == Some(0) {
            let message = "the number of paths must be at least 1";
            return Err(Diagnostic::syntax(message, self.since(first.start)));
        }
        _ = self.eat("PATH") || self.eat("PATHS");
        let groups = first.is("ALL") || self.eat("GROUP") || self.eat("GROUPS");
        let selector = Selector { count: count.unwrap_or(1), groups, is_function: false };
        Ok((is_shortest || first.is("ANY")).then_some(selector))
    }

    /// A quantified hop in brackets needs no node before it or after it.
    fn chain(&mut self) -> Result<Chain<'a>> {
        let offset = self.peek().start;
        let start = if self.sees(0, &["(", "("]) { Element::default() } else { self.node()? };
        let mut steps = Vec::new();
        loop {
            if self.starts_relationship(0) {
                let mut relationship = self.relationship()?;
                if relationship.length.is_none() {
                    relationship.length = self.quantifier()?;
                }
                let end = if self.sees(0, &["(", "("]) { Element::default() } else { self.node()? };
                steps.push((relationship, end));
            } else if self.sees(0, &["(", "("]) {
                let hop = self.hop()?;
                let has_node = self.peek().is("(") && !self.ahead(1).is("(");
                steps.push((hop, if has_node { self.node()? } else { Element::default() }));
            } else {
                let span = self.since(offset);
                return Ok(Chain { variable: None, selector: None, start, steps, span });
            }
        }
    }

    /// `((left)-[…]->(right) WHERE condition)` and its quantifier.
    fn hop(&mut self) -> Result<Relationship<'a>> {
        let refusal =
            self.refuse("a path pattern in brackets, other than one quantified relationship,");
        self.advance();
        let left = self.node()?;
        if !self.starts_relationship(0) {
            return Err(refusal);
        }
        let relationship = self.relationship()?;
        if relationship.length.is_some() || !self.peek().is("(") {
            return Err(refusal);
        }
        let ends = [left, self.node()?];
        let condition = self.after("WHERE")?;
        let length = if self.eat(")") { self.quantifier()? } else { None };
        let hop = Some(Box::new(Hop { ends, condition }));
        Ok(Relationship { length: Some(length.ok_or(refusal)?), hop, ..relationship })
    }

    /// `+`, `*`, `{n}`, or `{n,m}` with either bound left out.
    fn quantifier(&mut self) -> Result<Option<(u32, Option<u32>)>> {
        if self.peek().is_any(&["+", "*"]) {
            return Ok(Some((self.advance().is("+").into(), None)));
        }
        if !self.eat("{") {
            return Ok(None);
        }
        let min = self.bound()?;
        let max = if self.eat(",") {
            self.bound()?
        } else {
            min.ok_or_else(|| self.unexpected("a number")).map(Some)?
        };
        self.expect("}").map(|()| Some((min.unwrap_or(0), max)))
    }

    fn starts_relationship(&self, distance: usize) -> bool {
        self.sees(distance, &["-"]) || self.sees(distance, &["<", "-"])
    }

    /// Whether the bracket at some distance ahead opens a pattern and not an expression. It does if
    /// it holds what a node may, and a whole relationship and another bracket follow it.
    pub(super) fn starts_pattern(&self, distance: usize) -> bool {
        let inside = distance + 1 + usize::from(self.ahead(distance + 1).kind.is_identifier());
        let may_be_node = self.ahead(inside).is_any(&[")", ":", "{", "WHERE", "IS"]);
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

    pub(super) fn node(&mut self) -> Result<Element<'a>> {
        let start = self.peek().start;
        self.expect("(")?;
        let variable = self.element_variable()?;
        let labels = (self.eat(":") || self.eat("IS")).then(|| self.labels()).transpose()?;
        self.element_rest(Element { variable, labels, ..Element::default() }, start, ")")
    }

    pub(super) fn relationship(&mut self) -> Result<Relationship<'a>> {
        let start = self.peek().start;
        let points_left = self.eat("<");
        self.expect("-")?;
        let (mut element, mut length) = (Element::default(), None);
        if self.eat("[") {
            element.variable = self.element_variable()?;
            element.labels =
                (self.eat(":") || self.eat("IS")).then(|| self.label_choice()).transpose()?;
            length = self.eat("*").then(|| self.length()).transpose()?;
            if self.peek().is_any(&["..", "-"]) {
                let message = "a variable length is a star and bounds that are not negative";
                return Err(malformed("InvalidRelationshipPattern", message, self.peek().span())
                    .with_help("as in *1..3"));
            }
            element = self.element_rest(element, start, "]")?;
        }
        self.expect("-")?;
        let arrow = match (points_left, self.eat(">")) {
            (true, false) => Arrow::Left,
            (false, true) => Arrow::Right,
            _ => Arrow::Either,
        };
        element.span = self.since(start);
        Ok(Relationship { element, arrow, length, hop: None })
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

    fn element_variable(&mut self) -> Result<Option<crate::ast::Name<'a>>> {
        let is_keyword =
            self.peek().is_any(&["WHERE", "IS"]) && !self.ahead(1).is_any(&[")", "]", ":", "{"]);
        (self.peek().kind.is_identifier() && !is_keyword).then(|| self.variable()).transpose()
    }

    /// The properties, the WHERE and the closing bracket.
    fn element_rest(
        &mut self,
        element: Element<'a>,
        start: usize,
        close: &str,
    ) -> Result<Element<'a>> {
        let properties = match self.peek().kind {
            Kind::Parameter => Some(Properties::Parameter(
                self.parameter(triskel_ir::Value::Map(Default::default())),
            )),
            _ => self.eat("{").then(|| self.entries()).transpose()?.map(Properties::Map),
        };
        let condition = self.after("WHERE")?.map(Box::new);
        self.expect(close)?;
        Ok(Element { properties, condition, span: self.since(start), ..element })
    }
}

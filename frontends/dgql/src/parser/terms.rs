//! Names and constants.
//!
//! Inside a pattern's brackets, adjacent bare words are one name. Elsewhere a name is one word.

use std::borrow::Cow;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Diagnostic, Value, XsdTime};

use super::Parser;
use crate::Result;
use crate::lexer::Kind;

/// How many bare words a name may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Words {
    One,
    Several,
}

impl<'a> Parser<'a> {
    /// A name as it is written, without backticks, and its IRI.
    pub(super) fn name(&mut self, words: Words, expected: &str) -> Result<(Cow<'a, str>, String)> {
        let token = self.peek();
        let written = match token.kind {
            Kind::Word => self.words(words),
            Kind::Quoted => self.advance().text[1..token.text.len() - 1].replace("``", "`").into(),
            Kind::Prefixed | Kind::Iri => self.advance().text.into(),
            _ => return Err(self.unexpected(expected)),
        };
        if let (Kind::Prefixed, Some((prefix, _))) = (token.kind, token.text.split_once("::"))
            && self.env.names.prefix(prefix).is_none()
        {
            return Err(Diagnostic::semantic(format!("unknown prefix {prefix}"), token.span())
                .with_help("write the IRI in full, as <…>")
                .with_suggestion(self.env.names.prefix_like(prefix)));
        }
        let iri = self.env.names.resolve(&written);
        Ok((written, iri))
    }

    /// A word, and with [`Words::Several`] the words and numbers that follow it.
    pub(super) fn words(&mut self, words: Words) -> Cow<'a, str> {
        let first = self.advance();
        let mut text = Cow::Borrowed(first.text);
        let mut end = first.span().end;
        while words == Words::Several && matches!(self.peek().kind, Kind::Word | Kind::Integer) {
            let next = self.advance();
            text.to_mut().extend([if next.start == end { "" } else { " " }, next.text]);
            end = next.span().end;
        }
        text
    }

    /// Whether the next word has no other to make a name with.
    fn is_alone(&self, words: Words) -> bool {
        words == Words::One || !matches!(self.ahead(1).kind, Kind::Word | Kind::Integer)
    }

    /// A constant or a named object.
    pub(super) fn object(&mut self, words: Words, expected: &str) -> Result<Value> {
        if self.peek().kind != Kind::Word || self.is_alone(words) {
            if let Some(value) = self.constant()? {
                return Ok(value);
            }
            if let Some(object) = self.numbered() {
                self.advance();
                return Ok(object);
            }
        }
        Ok(Value::Iri(self.name(words, expected)?.1))
    }

    /// The value in `{key: value}`, where bare words are a string.
    pub(super) fn property_value(&mut self) -> Result<Value> {
        let token = self.peek();
        let is_constant = token.is_any(&["true", "false"]) && self.is_alone(Words::Several);
        if token.kind == Kind::Word && !is_constant && !self.ahead(1).is("(") {
            return Ok(Value::String(self.words(Words::Several).into_owned()));
        }
        self.object(Words::One, "a value")
    }

    /// The anonymous node or the edge that the next token names as `_a12` or `_e12`.
    pub(super) fn numbered(&self) -> Option<Value> {
        let (class, number) = self.peek().text.split_at_checked(2)?;
        match class {
            "_a" => number.parse().ok().map(Value::Anonymous),
            "_e" => number.parse().ok().map(Value::Edge),
            _ => None,
        }
    }

    /// A literal or a parameter, if one is next.
    pub(super) fn constant(&mut self) -> Result<Option<Value>> {
        let token = self.peek();
        let is_number = |kind| matches!(kind, Kind::Integer | Kind::Float);
        Ok(Some(match token.kind {
            Kind::String => self.string()?,
            Kind::Integer | Kind::Float => self.number("")?,
            Kind::Symbol if token.is("-") && is_number(self.ahead(1).kind) => {
                self.advance();
                self.number("-")?
            }
            Kind::Parameter => {
                self.advance();
                self.env.parameter(&token.text[1..], &token.span())?.clone()
            }
            Kind::Word if token.is_any(&["true", "false"]) => self.advance().is("true").into(),
            Kind::Word if self.ahead(1).is("(") => return self.temporal(),
            _ => return Ok(None),
        }))
    }

    fn string(&mut self) -> Result<Value> {
        let text = self.advance().string(r#"nrt"'\"#)?;
        Ok(if self.peek().kind == Kind::LanguageTag {
            Value::tagged(&text, &self.advance().text[1..])
        } else if self.eat("^^") {
            Value::typed(&text, &self.name(Words::One, "a datatype")?.1)
        } else {
            Value::String(text)
        })
    }

    fn number(&mut self, sign: &str) -> Result<Value> {
        let token = self.advance();
        let text = format!("{sign}{}", token.text);
        if token.kind == Kind::Integer {
            return Ok(text
                .parse()
                .map_or_else(|_| Value::typed(&text, xsd::INTEGER), Value::Integer));
        }
        let float = text.parse().ok().filter(|float: &f64| float.is_finite());
        float
            .map(Value::Float)
            .ok_or_else(|| Diagnostic::syntax("this number is too large", token.span()))
    }

    /// `date("…")` and its kin.
    fn temporal(&mut self) -> Result<Option<Value>> {
        let function = self.peek();
        let (datatype, example) = match function.text.to_ascii_uppercase().as_str() {
            "DATE" => (xsd::DATE, "2014-03-11"),
            "TIME" => (xsd::TIME, "12:30:00"),
            "DATETIME" => (xsd::DATE_TIME, "2014-03-11T12:30:00"),
            "DATETIMESTAMP" => (xsd::DATE_TIME_STAMP, "2014-03-11T12:30:00Z"),
            _ => return Ok(None),
        };
        // With anything but a text, the name is that of Cypher's function.
        if self.ahead(1).is("(") && !matches!(self.ahead(2).kind, Kind::String | Kind::Parameter) {
            return Ok(None);
        }
        self.advance();
        self.expect("(")?;
        let start = self.peek().start;
        let value = match self.constant()? {
            Some(Value::String(text)) if XsdTime::parse(&text, datatype).is_some() => {
                Value::typed(&text, datatype)
            }
            _ => {
                let message = format!("this is not a valid {}", function.text);
                return Err(Diagnostic::semantic(message, self.since(start))
                    .with_help(format!("write it like \"{example}\"")));
            }
        };
        self.expect(")")?;
        Ok(Some(value))
    }
}

//! The grammar of one line of a quad-model file.
//!
//! ```text
//! line  = end [("->" | "<-") end ":" name] {":" name | name ":" value} ["#" comment]
//! end   = name | "_a" digits | value | "@" {"@"}
//! name  = word | `any text` | <iri> | word "::" (word | `any text`)
//! value = string ["@" tag | "^^" name] | number | "true" | "false" | word "(" string ")"
//! ```
//!
//! A property's value can also be `<iri>`, or a list in square brackets. A dump has more: the ends
//! `_e` digits and `<<( end end end )>>`, `~graph:` and `~reifier:` on an edge, and `~` before an
//! object that is not a declared node.

use triskel_ir::{Names, Prefix, Value};

use super::terms::{Parser, is_word_char};
use crate::export::{is_anonymous, is_numbered};
use crate::import::check_values;
use crate::import::report::error::Fault;

/// How deep triple terms may nest.
const DEEPEST: usize = 64;

/// A line, with every name as its IRI.
pub(super) struct Statement<'a> {
    pub first: End<'a>,
    pub subject: Subject<'a>,
    pub labels: Vec<String>,
    pub properties: Vec<(String, Value)>,
    pub is_declared: bool,
    pub graph: Option<End<'a>>,
    pub reifier: Option<End<'a>>,
}

/// What a line's labels and properties belong to.
pub(super) enum Subject<'a> {
    Node,
    Edge { forward: bool, second: End<'a>, edge_type: String },
}

pub(super) enum End<'a> {
    Named(String),
    Anonymous(&'a str),
    Value(Value),
    /// So many `@`, at least one.
    Edge(usize),
    /// The edge at this position in a dump.
    Numbered(u32),
    /// A triple term: the subject and the predicate of each level, and last the innermost object.
    Triple(Vec<End<'a>>),
}

/// What a line of a dump says that starts with `#!`.
pub(super) enum Directive<'a> {
    Namespace(String),
    Prefix(Prefix),
    Graph(End<'a>),
    Entry(Value, Value),
    End,
}

pub(super) fn directive<'a>(line: &'a str, names: &Names) -> Result<Directive<'a>, Fault> {
    let mut parser = Parser::new(line, names, true);
    parser.take_while(|c| "#! ".contains(c));
    let word = parser.take_while(is_word_char);
    parser.skip_blanks();
    Ok(match word {
        "namespace" => Directive::Namespace(parser.name("an IRI")?),
        "prefix" => {
            let name = parser.backticked()?;
            parser.skip_blanks();
            Directive::Prefix(Prefix { name, iri: parser.name("an IRI")? })
        }
        "graph" => Directive::Graph(parser.end()?),
        "entry" => Directive::Entry(Value::String(parser.string()?), parser.property_value()?),
        "end" => Directive::End,
        _ => return Err(Fault::Invalid(format!("unknown directive `{word}`"))),
    })
}

/// A whole text as a property's value.
pub(crate) fn value(text: &str, names: &Names) -> Result<Value, Fault> {
    let mut parser = Parser::new(text, names, false);
    let value = parser.property_value()?;
    if parser.at_end() { Ok(value) } else { Err(parser.expected("the end of the value")) }
}

/// The line's statement, or none if it is blank or a comment.
pub(super) fn parse<'a>(
    line: &'a str,
    names: &Names,
    is_dump: bool,
) -> Result<Option<Statement<'a>>, Fault> {
    let mut parser = Parser::new(line, names, is_dump);
    if parser.at_end() { Ok(None) } else { parser.statement().map(Some) }
}

impl<'a> Parser<'a, '_> {
    fn statement(&mut self) -> Result<Statement<'a>, Fault> {
        let is_declared = !(self.is_dump && self.eat("~"));
        let first = self.end()?;
        self.skip_blanks();
        let forward = self.eat("->");
        let subject = if forward || self.eat("<-") {
            self.edge(forward)?
        } else if matches!(first, End::Named(_) | End::Anonymous(_)) || !is_declared {
            Subject::Node
        } else {
            return Err(
                self.expected("`->` or `<-`, since only a name or an id like _a1 is a node")
            );
        };
        let (mut labels, mut properties) = (Vec::new(), Vec::new());
        let (mut graph, mut reifier) = (None, None);
        while !self.at_end() {
            if self.is_dump && self.eat("~graph:") {
                graph = Some(self.end()?);
                continue;
            }
            if self.is_dump && self.eat("~reifier:") {
                reifier = Some(self.end()?);
                continue;
            }
            if self.eat(":") {
                labels.push(self.name("a label")?);
                self.count_value()?;
                continue;
            }
            let start = self.rest;
            let key = self.name("`:label` or `key:value`")?;
            if !self.eat(":") {
                self.rest = start;
                return Err(
                    self.expected("`:label` or `key:value` (a name with spaces needs backticks)")
                );
            }
            properties.push((key, self.property_value()?));
        }
        Ok(Statement { first, subject, labels, properties, is_declared, graph, reifier })
    }

    /// The part of an edge after its arrow.
    fn edge(&mut self, forward: bool) -> Result<Subject<'a>, Fault> {
        self.skip_blanks();
        if self.rest.starts_with('@') {
            return Err(self.fault("`@` must start its line; turn the arrow round"));
        }
        let second = self.end()?;
        self.skip_blanks();
        if !self.eat(":") {
            return Err(self.expected("the edge's `:type`"));
        }
        Ok(Subject::Edge { forward, second, edge_type: self.name("the edge's type")? })
    }

    fn end(&mut self) -> Result<End<'a>, Fault> {
        let word = self.word();
        if self.rest.starts_with('@') {
            Ok(End::Edge(self.take_while(|c| c == '@').len()))
        } else if is_anonymous(word) {
            Ok(End::Anonymous(self.take_while(is_word_char)))
        } else if self.is_dump && self.rest.starts_with("<<(") {
            self.triple_term()
        } else if self.is_dump
            && let Some(Ok(number)) = word.strip_prefix("_e").map(str::parse)
        {
            self.take_while(is_word_char);
            Ok(End::Numbered(number))
        } else if is_numbered(word, "_e") {
            Err(self.fault("an edge has no id in a file; put `@` on the line after it"))
        } else if let Some(value) = self.value()? {
            Ok(End::Value(value))
        } else {
            self.name("a name or a value").map(End::Named)
        }
    }

    fn triple_term(&mut self) -> Result<End<'a>, Fault> {
        let mut parts = Vec::new();
        while parts.len() < 2 * DEEPEST && self.eat("<<(") {
            for _ in 0..2 {
                parts.push(self.part()?);
            }
            self.skip_blanks();
        }
        parts.push(self.part()?);
        for _ in 0..parts.len() / 2 {
            self.skip_blanks();
            if !self.eat(")>>") {
                return Err(self.expected("`)>>`"));
            }
        }
        Ok(End::Triple(parts))
    }

    fn part(&mut self) -> Result<End<'a>, Fault> {
        self.skip_blanks();
        if self.rest.starts_with("<<(") {
            Err(self.fault("a triple term cannot stand here"))
        } else {
            self.end()
        }
    }

    fn property_value(&mut self) -> Result<Value, Fault> {
        self.skip_blanks();
        if !self.eat("[") {
            return self.element();
        }
        let mut items = Vec::new();
        while !(self.at_end() || self.rest.starts_with(']')) && (items.is_empty() || self.eat(","))
        {
            self.skip_blanks();
            items.push(self.element()?);
        }
        if self.eat("]") { Ok(Value::List(items)) } else { Err(self.expected("`,` or `]`")) }
    }

    /// A dump must load whatever a database has held.
    fn count_value(&mut self) -> Result<(), Fault> {
        self.values += usize::from(!self.is_dump);
        check_values(self.values)
    }

    fn element(&mut self) -> Result<Value, Fault> {
        self.count_value()?;
        if self.rest.starts_with('<') {
            return self.name("an IRI").map(Value::Iri);
        }
        self.value()?.ok_or_else(|| self.expected("a value (text needs double quotes)"))
    }
}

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

use oxsdatatypes::{Date, DateTime, Time};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Prefix, Value};

use crate::import::error::Fault;
use crate::import::escapes::{self, BadString};
use crate::import::iri::check_iri;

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
    let mut parser =
        Parser { line, rest: line.trim_start_matches(['#', '!', ' ']), names, is_dump: true };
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

/// The line's statement, or none if it is blank or a comment.
pub(super) fn parse<'a>(
    line: &'a str,
    names: &Names,
    is_dump: bool,
) -> Result<Option<Statement<'a>>, Fault> {
    let mut parser = Parser { line, rest: line, names, is_dump };
    if parser.at_end() { Ok(None) } else { parser.statement().map(Some) }
}

struct Parser<'a, 'n> {
    line: &'a str,
    rest: &'a str,
    names: &'n Names,
    is_dump: bool,
}

fn is_word_char(c: char) -> bool {
    // The range holds the accents that some systems store apart from their letters.
    c.is_alphanumeric() || matches!(c, '_' | '\u{300}'..='\u{36F}')
}

/// Whether a word is a mark such as `_a` followed by digits.
fn is_numbered(word: &str, mark: &str) -> bool {
    word.strip_prefix(mark).is_some_and(|n| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit()))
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
        } else if is_numbered(word, "_a") {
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

    fn element(&mut self) -> Result<Value, Fault> {
        if self.rest.starts_with('<') {
            return self.name("an IRI").map(Value::Iri);
        }
        self.value()?.ok_or_else(|| self.expected("a value (text needs double quotes)"))
    }

    fn name(&mut self, what: &str) -> Result<String, Fault> {
        let start = self.rest;
        let checked = |iri: String| check_iri(&iri).map(|()| iri);
        let iri = if self.rest.starts_with('`') {
            let text = self.backticked()?;
            checked(self.names.resolve(&text))
        } else if self.rest.starts_with('<') && !self.rest.starts_with("<-") {
            let (iri, rest) =
                self.rest[1..].split_once('>').ok_or_else(|| self.fault("`<` is never closed"))?;
            self.rest = rest;
            checked(iri.to_owned())
        } else {
            let word = self.take_while(is_word_char);
            if word.is_empty() {
                return Err(self.expected(what));
            }
            if !self.eat("::") {
                return Ok(self.names.plain(word));
            }
            let local = match self.rest.starts_with('`') {
                true => self.backticked()?,
                false => self.take_while(is_word_char).to_owned(),
            };
            let unknown =
                || format!("unknown prefix `{word}`; declare it with --prefix {word}=IRI");
            self.names.prefixed(word, &local).ok_or_else(unknown).and_then(checked)
        };
        iri.map_err(|cause| self.fault_at(start, &cause))
    }

    /// Text in backticks, in which two backticks stand for one.
    fn backticked(&mut self) -> Result<String, Fault> {
        let start = self.rest;
        let mut pieces = Vec::new();
        while self.eat("`") {
            let (piece, rest) = self
                .rest
                .split_once('`')
                .ok_or_else(|| self.fault_at(start, "a backtick is never closed"))?;
            pieces.push(piece);
            self.rest = rest;
        }
        let name = pieces.join("`");
        if name.is_empty() { Err(self.fault_at(start, "a name cannot be empty")) } else { Ok(name) }
    }

    /// A value, if one starts here.
    fn value(&mut self) -> Result<Option<Value>, Fault> {
        let word = self.word();
        let after = &self.rest[word.len()..];
        Ok(Some(if self.rest.starts_with('"') {
            let text = self.string()?;
            if self.eat("@") {
                let tag = self.take_while(|c| c.is_ascii_alphanumeric() || c == '-');
                let language =
                    tag.strip_suffix("--ltr").or(tag.strip_suffix("--rtl")).unwrap_or(tag);
                oxilangtag::LanguageTag::parse(language)
                    .map_err(|_| self.fault("malformed language tag"))?;
                Value::tagged(&text, tag)
            } else if self.eat("^^") {
                Value::typed(&text, &self.name("a datatype")?)
            } else {
                Value::String(text)
            }
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) {
            self.number()?
        } else if !word.is_empty() && after.starts_with('(') {
            self.typed()?
        } else if let Ok(boolean) = word.parse() {
            self.rest = after;
            Value::Boolean(boolean)
        } else {
            return Ok(None);
        }))
    }

    fn string(&mut self) -> Result<String, Fault> {
        let text = self.rest.strip_prefix('"').ok_or_else(|| self.expected("a string"))?;
        let mut scratch = String::new();
        let (value, rest) = escapes::string(text, &mut scratch).map_err(|bad| {
            self.fault(match bad {
                BadString::Unclosed => r"the string is not closed on its line; a line break is \n",
                BadString::Escape => r"the string has a bad escape; a backslash is \\",
            })
        })?;
        self.rest = rest;
        Ok(value.to_owned())
    }

    fn number(&mut self) -> Result<Value, Fault> {
        let start = self.rest;
        // Take all that is attached, so that 1951-09-29 and 1,5 are refused whole.
        let attached = self.take_while(|c| is_word_char(c) || "+-.,/".contains(c));
        let text = match attached.strip_suffix('-') {
            Some(text) if self.rest.starts_with('>') => text,
            // A comma at the end is that of a list.
            _ => attached.strip_suffix(',').unwrap_or(attached),
        };
        self.rest = &start[text.len()..];
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(text
                .parse()
                .map_or_else(|_| Value::typed(text, xsd::INTEGER), Value::Integer));
        }
        match text.parse::<f64>() {
            Ok(float) if float.is_finite() => Ok(Value::Float(float)),
            Ok(_) => Err(self.fault_at(start, &format!("{text} is out of a float's range"))),
            Err(_) => {
                let cause = format!(
                    "`{text}` is not a number; write 1234.5, \"text\" or date(\"2014-03-11\")"
                );
                Err(self.fault_at(start, &cause))
            }
        }
    }

    /// A date or time, which keeps its spelling.
    fn typed(&mut self) -> Result<Value, Fault> {
        let start = self.rest;
        let function = self.take_while(is_word_char);
        let (datatype, example, is_valid): (_, _, fn(&str) -> bool) = match function
            .to_ascii_lowercase()
            .as_str()
        {
            "date" => (xsd::DATE, "2014-03-11", |text| text.parse::<Date>().is_ok()),
            "time" => (xsd::TIME, "12:30:00", |text| text.parse::<Time>().is_ok()),
            "datetime" => {
                (xsd::DATE_TIME, "2014-03-11T12:30:00", |text| text.parse::<DateTime>().is_ok())
            }
            "datetimestamp" => (xsd::DATE_TIME_STAMP, "2014-03-11T12:30:00Z", |text| {
                text.parse::<DateTime>().is_ok_and(|time| time.timezone_offset().is_some())
            }),
            _ => {
                let cause = format!(
                    "unknown type `{function}`; the types are date, time, dateTime and dateTimeStamp"
                );
                return Err(self.fault_at(start, &cause));
            }
        };
        self.eat("(");
        self.skip_blanks();
        let text = self.string()?;
        self.skip_blanks();
        if !self.eat(")") {
            return Err(self.expected("`)`"));
        }
        if !is_valid(&text) {
            let cause = format!("{text:?} is not a valid {function}, such as \"{example}\"");
            return Err(self.fault_at(start, &cause));
        }
        Ok(Value::typed(&text, datatype))
    }

    /// The word that starts here, which is not consumed.
    fn word(&self) -> &'a str {
        self.rest.split(|c| !is_word_char(c)).next().unwrap_or_default()
    }

    fn take_while(&mut self, within: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !within(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_ascii_start();
    }

    fn at_end(&mut self) -> bool {
        self.skip_blanks();
        self.rest.is_empty() || self.rest.starts_with('#')
    }

    fn expected(&self, what: &str) -> Fault {
        let token = self.rest.split([' ', '\t']).next().unwrap_or_default();
        self.fault(&match self.rest.chars().next() {
            None => format!("expected {what}, but the line ends"),
            Some(c) if c.is_whitespace() => format!("expected {what}, but found {c:?}"),
            Some(_) => format!("expected {what}, but found `{token:.30}`"),
        })
    }

    fn fault(&self, cause: &str) -> Fault {
        self.fault_at(self.rest, cause)
    }

    /// A fault where `rest` of the line starts.
    fn fault_at(&self, rest: &str, cause: &str) -> Fault {
        let column = self.line[..self.line.len() - rest.len()].chars().count() + 1;
        Fault::Invalid(format!("{cause} (column {column})"))
    }
}

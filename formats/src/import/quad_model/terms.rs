//! The names and values in a line of a quad-model file, and the parser's place in that line.

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Names, Value, XsdTime};

use crate::import::escapes::{self, BadString};
use crate::import::iri::check_iri;
use crate::import::json;
use crate::import::report::error::Fault;

pub(super) struct Parser<'a, 'n> {
    pub line: &'a str,
    pub rest: &'a str,
    pub names: &'n Names,
    pub is_dump: bool,
    /// How many labels and values the line has had.
    pub values: usize,
}

pub(super) fn is_word_char(c: char) -> bool {
    // The range holds the accents that some systems store apart from their letters.
    c.is_alphanumeric() || matches!(c, '_' | '\u{300}'..='\u{36F}')
}

impl<'a, 'n> Parser<'a, 'n> {
    pub fn new(line: &'a str, names: &'n Names, is_dump: bool) -> Self {
        Self { line, rest: line, names, is_dump, values: 0 }
    }

    pub fn name(&mut self, what: &str) -> Result<String, Fault> {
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
    pub fn backticked(&mut self) -> Result<String, Fault> {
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
    pub fn value(&mut self) -> Result<Option<Value>, Fault> {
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

    pub fn string(&mut self) -> Result<String, Fault> {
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
        let cause = match (json::number(text), text.parse::<f64>()) {
            (Some(number), Ok(_)) if !text.ends_with(char::is_alphabetic) => return Ok(number),
            (_, Ok(_)) => format!("{text} is out of a float's range"),
            _ => {
                format!("`{text}` is not a number; write 1234.5, \"text\" or date(\"2014-03-11\")")
            }
        };
        Err(self.fault_at(start, &cause))
    }

    /// A date or time, which keeps its spelling.
    fn typed(&mut self) -> Result<Value, Fault> {
        let start = self.rest;
        let function = self.take_while(is_word_char);
        let (datatype, example) = match function.to_ascii_lowercase().as_str() {
            "date" => (xsd::DATE, "2014-03-11"),
            "time" => (xsd::TIME, "12:30:00"),
            "datetime" => (xsd::DATE_TIME, "2014-03-11T12:30:00"),
            "datetimestamp" => (xsd::DATE_TIME_STAMP, "2014-03-11T12:30:00Z"),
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
        if XsdTime::parse(&text, datatype).is_none() {
            let cause = format!("{text:?} is not a valid {function}, such as \"{example}\"");
            return Err(self.fault_at(start, &cause));
        }
        Ok(Value::typed(&text, datatype))
    }

    /// The word that starts here, which is not consumed.
    pub fn word(&self) -> &'a str {
        self.rest.split(|c| !is_word_char(c)).next().unwrap_or_default()
    }

    pub fn take_while(&mut self, within: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !within(c)).unwrap_or(self.rest.len()));
        taken
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    pub fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_ascii_start();
    }

    pub fn at_end(&mut self) -> bool {
        self.skip_blanks();
        self.rest.is_empty() || self.rest.starts_with('#')
    }

    pub fn expected(&self, what: &str) -> Fault {
        let token = self.rest.split([' ', '\t']).next().unwrap_or_default();
        self.fault(&match self.rest.chars().next() {
            None => format!("expected {what}, but the line ends"),
            Some(c) if c.is_whitespace() => format!("expected {what}, but found {c:?}"),
            Some(_) => format!("expected {what}, but found `{token:.30}`"),
        })
    }

    pub fn fault(&self, cause: &str) -> Fault {
        self.fault_at(self.rest, cause)
    }

    /// A fault where `rest` of the line starts.
    fn fault_at(&self, rest: &str, cause: &str) -> Fault {
        let column = self.line[..self.line.len() - rest.len()].chars().count() + 1;
        Fault::Invalid(format!("{cause} (column {column})"))
    }
}

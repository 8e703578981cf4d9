//! JSON as values, together with what Python writes in its place: `NaN`, `True`, `None`, single
//! quotes, tuples and NumPy's `np.float64(1.5)`. An integer of any size stays exact.

pub(super) mod items;

use std::collections::BTreeMap;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Value, unescape};

use super::check_values;
use super::report::error::Fault;

pub(super) type Map = BTreeMap<String, Value>;

const DEEPEST: usize = 128;

/// A place in a text.
pub(super) struct Parser<'a> {
    pub rest: &'a str,
    /// The line that it has reached, from 0, and the length of the text from that line's start on.
    pub line: u64,
    line_start: &'a str,
    depth: usize,
    /// How many values the present record has had.
    pub values: usize,
}

/// A whole text as a value. A fault comes with its line, from 0.
pub(super) fn value(text: &str) -> Result<Value, (u64, Fault)> {
    let mut parser = Parser::new(text);
    parser.value().and_then(|value| parser.end().map(|()| value)).map_err(|it| (parser.line, it))
}

/// The same for a text that must be an object.
pub(super) fn object(text: &str) -> Result<Map, (u64, Fault)> {
    match value(text)? {
        Value::Map(map) => Ok(map),
        _ => Err((0, Fault::invalid("expected an object"))),
    }
}

/// An integer, or a float that is in range or is written as `NaN` or `inf`.
pub(super) fn number(word: &str) -> Option<Value> {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(
            word.parse().map_or_else(|_| Value::typed(word, xsd::INTEGER), Value::Integer),
        );
    }
    let is_meant = |float: &f64| float.is_finite() || word.ends_with(char::is_alphabetic);
    word.parse().ok().filter(is_meant).map(Value::Float)
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 0, line_start: text, depth: 0, values: 0 }
    }

    /// The next character that is no blank.
    pub fn peek(&mut self) -> Option<char> {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\r', '\u{FEFF}']);
            let Some(rest) = self.rest.strip_prefix('\n') else { return self.rest.chars().next() };
            (self.rest, self.line_start, self.line) = (rest, rest, self.line + 1);
        }
    }

    fn eat(&mut self, mark: char) -> bool {
        let is_there = self.peek() == Some(mark);
        self.rest = &self.rest[usize::from(is_there)..];
        is_there
    }

    fn fault(&self, cause: &str) -> Fault {
        let column = self.line_start[..self.line_start.len() - self.rest.len()].chars().count() + 1;
        Fault::Invalid(match self.rest {
            "" => "the object is not closed".to_owned(),
            _ => format!("{cause} (column {column})"),
        })
    }

    pub fn end(&mut self) -> Result<(), Fault> {
        self.peek().map_or(Ok(()), |_| Err(self.fault("text follows the last bracket")))
    }

    /// Goes through what stands between two brackets.
    pub fn items(
        &mut self,
        [open, close]: [char; 2],
        mut item: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if !self.eat(open) {
            return Err(self.fault(&format!("expected `{open}`")));
        }
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Fault::Invalid(format!("the JSON nests more than {DEEPEST} deep")));
        }
        while !self.eat(close) {
            item(self)?;
            if !self.eat(',') && self.peek() != Some(close) {
                return Err(self.fault(&format!("expected `,` or `{close}`")));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// A key and its colon.
    pub fn key(&mut self) -> Result<String, Fault> {
        let key = match self.peek() {
            Some(quote @ ('"' | '\'')) => self.string(quote)?,
            _ if let key @ [_, ..] = self.word().as_bytes() => String::from_utf8_lossy(key).into(),
            _ => return Err(self.fault("expected a key")),
        };
        if self.eat(':') { Ok(key) } else { Err(self.fault("expected `:`")) }
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && !"+-._".contains(c));
        let word;
        (word, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        word
    }

    pub fn value(&mut self) -> Result<Value, Fault> {
        self.values += 1;
        check_values(self.values)?;
        let (mut map, mut list) = (Map::new(), Vec::new());
        match self.peek() {
            Some(quote @ ('"' | '\'')) => return self.string(quote).map(Value::String),
            Some('{') => {
                self.items(['{', '}'], |parser| set(&mut map, parser.key()?, parser.value()?))?;
                return Ok(Value::Map(map));
            }
            Some(open @ ('[' | '(')) => {
                let close = if open == '[' { ']' } else { ')' };
                self.items([open, close], |parser| parser.value().map(|item| list.push(item)))?;
                return Ok(Value::List(list));
            }
            _ => {}
        }
        let start = self.rest;
        Ok(match self.word() {
            "true" | "True" | "np.True_" => true.into(),
            "false" | "False" | "np.False_" => false.into(),
            "null" | "None" => Value::Null,
            word if let Some(number) = number(word) => number,
            word if word.starts_with("np.")
                && self.rest.starts_with('(')
                && let Value::List(items) = self.value()?
                && let [item] = &items[..] =>
            {
                item.clone()
            }
            _ => {
                self.rest = &start[start.len().saturating_sub(self.line_start.len())..];
                return Err(self.fault("expected a value"));
            }
        })
    }

    fn string(&mut self, quote: char) -> Result<String, Fault> {
        let mut text = String::new();
        self.rest = &self.rest[1..];
        loop {
            let end = memchr::memchr3(quote as u8, b'\\', b'\n', self.rest.as_bytes());
            let (plain, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            text.push_str(plain);
            self.rest = rest;
            if let Some(rest) = rest.strip_prefix(quote) {
                self.rest = rest;
                return Ok(text);
            }
            let Some(escape) = rest.strip_prefix('\\') else {
                return Err(self.fault("the string is not closed on its line"));
            };
            let (c, length) = unescape(escape).ok_or_else(|| self.fault("a bad escape"))?;
            text.push(c);
            self.rest = &escape[length..];
        }
    }
}

/// Adds an entry to a map. Another value for its key is a fault.
pub(super) fn set(map: &mut Map, key: String, value: Value) -> Result<(), Fault> {
    match map.get(&key) {
        Some(old) if *old != value => {
            Err(Fault::Invalid(format!("the key `{key}` has two values")))
        }
        _ => {
            map.insert(key, value);
            Ok(())
        }
    }
}

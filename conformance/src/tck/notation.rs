//! The TCK's notation for values. It is read here, so that no expected value passes through the
//! parser that is being tested.

use std::collections::BTreeMap;

use triskel::{Temporal, Value};

type Entries = BTreeMap<String, Datum>;

/// A value as the TCK tells values apart. It writes a temporal value as its text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Datum {
    Null,
    Boolean(bool),
    Integer(i64),
    /// The shortest text that reads back the same. The TCK has one zero.
    Float(String),
    String(String),
    List(Vec<Datum>),
    Map(Entries),
    /// With its labels in order.
    Node(Vec<String>, Entries),
    Relationship(String, Entries),
    /// The first node, and each step's relationship, whether it goes forward, and its end.
    Path(Box<Datum>, Vec<(Datum, bool, Datum)>),
    /// Something that the notation has no way to write.
    Other(String),
}

impl Datum {
    fn float(float: f64) -> Self {
        Self::Float(format!("{:?}", float + 0.0))
    }

    pub fn of(value: &Value) -> Self {
        let entries = |map: &BTreeMap<String, Value>| {
            map.iter().map(|(key, value)| (key.clone(), Self::of(value))).collect()
        };
        match value {
            Value::Null => Self::Null,
            Value::Boolean(boolean) => Self::Boolean(*boolean),
            Value::Integer(integer) => Self::Integer(*integer),
            Value::Float(float) => Self::float(*float),
            Value::String(text) => Self::String(text.clone()),
            Value::List(items) => Self::List(items.iter().map(Self::of).collect()),
            Value::Map(map) => Self::Map(entries(map)),
            Value::Node(node) => {
                let mut labels = node.labels.clone();
                labels.sort();
                Self::Node(labels, entries(&node.properties))
            }
            Value::Relationship(edge) => {
                Self::Relationship(edge.edge_type.clone(), entries(&edge.properties))
            }
            Value::Path(path) => {
                let steps = path
                    .steps
                    .iter()
                    .map(|step| (Self::of(&step.edge), step.forward, Self::of(&step.end)));
                Self::Path(Box::new(Self::of(&path.start)), steps.collect())
            }
            other => Temporal::of(other)
                .map_or_else(|| Self::Other(format!("{other:?}")), |t| Self::String(t.to_string())),
        }
    }

    /// The value, as a parameter or as a procedure's output.
    pub fn to_value(&self) -> Result<Value, String> {
        Ok(match self {
            Self::Null => Value::Null,
            Self::Boolean(boolean) => Value::Boolean(*boolean),
            Self::Integer(integer) => Value::Integer(*integer),
            Self::Float(text) => Value::Float(text.parse().map_err(|_| "malformed float")?),
            Self::String(text) => Value::String(text.clone()),
            Self::List(items) => {
                Value::List(items.iter().map(Self::to_value).collect::<Result<_, _>>()?)
            }
            Self::Map(entries) => {
                let entries =
                    entries.iter().map(|(key, value)| Ok((key.clone(), value.to_value()?)));
                Value::Map(entries.collect::<Result<_, String>>()?)
            }
            other => return Err(format!("{other:?} cannot be passed in")),
        })
    }

    /// Puts the elements of every list in order.
    pub fn sort_lists(&mut self) {
        match self {
            Self::List(items) => {
                items.iter_mut().for_each(Self::sort_lists);
                items.sort();
            }
            Self::Map(entries) | Self::Node(_, entries) | Self::Relationship(_, entries) => {
                entries.values_mut().for_each(Self::sort_lists)
            }
            _ => {}
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let mut reader = Reader(text);
        reader
            .datum()
            .filter(|_| reader.0.trim().is_empty())
            .ok_or_else(|| format!("cannot read the value {text}"))
    }
}

/// What is left of a text.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn eat(&mut self, start: &str) -> bool {
        self.0 = self.0.trim_start();
        self.0.strip_prefix(start).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, start: &str) -> Option<()> {
        self.eat(start).then_some(())
    }

    fn word(&mut self) -> Option<String> {
        let is_quoted = self.eat("`");
        let is_end = |c: char| {
            if is_quoted { c == '`' } else { !(c.is_alphanumeric() || "_.+-".contains(c)) }
        };
        let (word, rest) = self.0.split_at(self.0.find(is_end).unwrap_or(self.0.len()));
        self.0 = rest.get(usize::from(is_quoted)..)?;
        (is_quoted || !word.is_empty()).then(|| word.to_owned())
    }

    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    /// A map in braces, if one is next.
    fn entries(&mut self) -> Option<Entries> {
        let entry =
            |this: &mut Self| Some((this.word()?, this.expect(":").and_then(|()| this.datum())?));
        Some(if self.eat("{") {
            self.until("}", entry)?.into_iter().collect()
        } else {
            Entries::new()
        })
    }

    fn string(&mut self) -> Option<String> {
        let (mut text, mut chars) = (String::new(), self.0.chars());
        loop {
            match chars.next()? {
                '\'' => break,
                '\\' => match chars.next()? {
                    escaped @ ('\'' | '\\') => text.push(escaped),
                    other => text.extend(['\\', other]),
                },
                c => text.push(c),
            }
        }
        self.0 = chars.as_str();
        Some(text)
    }

    fn datum(&mut self) -> Option<Datum> {
        Some(if self.eat("'") {
            Datum::String(self.string()?)
        } else if self.eat("[:") {
            let relationship = Datum::Relationship(self.word()?, self.entries()?);
            self.expect("]").map(|()| relationship)?
        } else if self.eat("[") {
            Datum::List(self.until("]", Self::datum)?)
        } else if self.0.starts_with('{') {
            Datum::Map(self.entries()?)
        } else if self.eat("(") {
            let mut labels = Vec::new();
            while self.eat(":") {
                labels.push(self.word()?);
            }
            labels.sort();
            let node = Datum::Node(labels, self.entries()?);
            self.expect(")").map(|()| node)?
        } else if self.eat("<") {
            let (start, mut steps) = (Box::new(self.datum()?), Vec::new());
            while !self.eat(">") {
                let forward = !self.eat("<");
                self.expect("-")?;
                let relationship = self.datum()?;
                self.expect(if forward { "->" } else { "-" })?;
                steps.push((relationship, forward, self.datum()?));
            }
            Datum::Path(start, steps)
        } else {
            match self.word()?.as_str() {
                "null" => Datum::Null,
                word if let Ok(boolean) = word.parse() => Datum::Boolean(boolean),
                word if let Ok(integer) = word.parse() => Datum::Integer(integer),
                word => Datum::float(word.parse().ok()?),
            }
        })
    }
}

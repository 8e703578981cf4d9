//! Owned values: constants in queries, results of functions, and cells of answers.
//!
//! `==` and `Hash` are identity of terms, so `1`, `1.0` and `"+1"^^xsd:integer` all differ and NaN
//! equals itself. Comparison by value belongs to the engine, since it depends on the rules in force.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::hash::{Hash, Hasher};

use educe::Educe;

use crate::term::{TermRef, write_float};
use crate::vocabulary::xsd;

/// Anything that a variable can hold.
///
/// Each term has exactly one representation. Build literals with [`Value::typed`] and
/// [`Value::tagged`], which choose it.
#[derive(Clone, Debug, Default, Educe)]
#[educe(PartialEq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// Null, an unbound variable, or the result of a SPARQL expression error.
    #[default]
    Null,
    /// `true` or `false` as an `xsd:boolean`.
    Boolean(bool),
    /// An `xsd:integer` in its canonical spelling.
    Integer(i64),
    /// An `xsd:double` in its shortest spelling.
    Float(#[educe(PartialEq(method(is_same_float)), Hash(method(hash_float)))] f64),
    /// An `xsd:string`.
    String(String),
    /// Any other literal: tagged, of another datatype, or in another spelling.
    Literal(Literal),
    /// A named node, type, label or key.
    Iri(String),
    /// An anonymous node, by number.
    Anonymous(u64),
    /// An edge, by number.
    Edge(u64),
    /// An RDF triple term: subject, predicate and object.
    Triple(Box<[Value; 3]>),
    /// A list.
    List(Vec<Value>),
    /// A map.
    Map(BTreeMap<String, Value>),
    /// A path through the graph.
    Path(Box<Path>),
    /// A node with its labels and properties, as Cypher returns it.
    Node(Box<Node>),
    /// A relationship with its type and properties, as Cypher returns it.
    Relationship(Box<Relationship>),
    /// The several values of one key. Only a running query has it: in an answer it is a list.
    #[doc(hidden)]
    Multi(Box<MultiValue>),
}

/// The values that an object has for one key in the property graph view, or what was made of them.
/// Where a list is expected they are a list, and a test of one value holds if it holds for any.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MultiValue {
    /// What they are as a list.
    pub list: Vec<Value>,
    /// Where they came from.
    pub source: Source,
}

/// Where a [`MultiValue`] came from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The store. `+` appends to them, as to a list.
    Read,
    /// A function of each. `+` is one more such function.
    Computed,
    /// A function that gave each of them a list, as `split` does. The list is those lists joined.
    Lists(Vec<Value>),
    /// `+` of these operands. The list is theirs joined, and a test sees the sums of their values.
    Joined(Vec<Value>),
}

impl MultiValue {
    /// All the values that it holds.
    pub fn parts(&self) -> impl Iterator<Item = &Value> {
        let others = match &self.source {
            Source::Joined(all) | Source::Lists(all) => &all[..],
            Source::Read | Source::Computed => &[],
        };
        self.list.iter().chain(others)
    }
}

impl From<MultiValue> for Value {
    fn from(multi: MultiValue) -> Self {
        Self::Multi(Box::new(multi))
    }
}

/// A literal that no plainer variant of [`Value`] would print back the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    lexical: String,
    qualifier: Qualifier,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Qualifier {
    Tag(String),
    Datatype(String),
}

/// A start and the steps taken from it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Path {
    /// The first object.
    pub start: Value,
    /// The steps, in order.
    pub steps: Vec<Step>,
}

/// One edge of a [`Path`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Step {
    /// The edge: a [`Value::Edge`], or a [`Value::Relationship`] in a Cypher answer.
    pub edge: Value,
    /// The edge's type, a [`Value::Iri`].
    pub edge_type: Value,
    /// Whether the step goes from the edge's source to its target.
    pub forward: bool,
    /// The object that the step arrives at.
    pub end: Value,
}

/// A node of the property graph view. Labels and keys are in their shortest form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Node {
    /// The node's name in its shortest form, or `_a` and its number if it is anonymous.
    pub id: String,
    /// Its labels.
    pub labels: Vec<String>,
    /// Its properties.
    pub properties: BTreeMap<String, Value>,
}

/// A relationship of the property graph view. The type and keys are in their shortest form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Relationship {
    /// `_e` and the edge's number.
    pub id: String,
    /// The [`Node::id`] of its source.
    pub source: String,
    /// Its type.
    pub edge_type: String,
    /// The [`Node::id`] of its target.
    pub target: String,
    /// Its properties.
    pub properties: BTreeMap<String, Value>,
}

impl Path {
    /// The path with these fields.
    pub fn new(start: Value, steps: Vec<Step>) -> Self {
        Self { start, steps }
    }

    /// Its nodes and its edges in turn.
    pub fn elements(&self) -> impl Iterator<Item = &Value> {
        [&self.start].into_iter().chain(self.steps.iter().flat_map(|step| [&step.edge, &step.end]))
    }
}

impl Step {
    /// The step with these fields.
    pub fn new(edge: Value, edge_type: Value, forward: bool, end: Value) -> Self {
        Self { edge, edge_type, forward, end }
    }
}

impl Node {
    /// The node with these fields.
    pub fn new(id: String, labels: Vec<String>, properties: BTreeMap<String, Value>) -> Self {
        Self { id, labels, properties }
    }
}

impl Relationship {
    /// The relationship with these fields.
    pub fn new(
        id: String,
        source: String,
        edge_type: String,
        target: String,
        properties: BTreeMap<String, Value>,
    ) -> Self {
        Self { id, source, edge_type, target, properties }
    }
}

impl Literal {
    /// The lexical form, or the text of a tagged string.
    pub fn lexical(&self) -> &str {
        &self.lexical
    }

    /// The language tag, followed by `--ltr` or `--rtl` if the string has a direction.
    pub fn tag(&self) -> Option<&str> {
        match &self.qualifier {
            Qualifier::Tag(tag) => Some(tag),
            Qualifier::Datatype(_) => None,
        }
    }

    /// The datatype's IRI, unless this is a tagged string.
    pub fn datatype(&self) -> Option<&str> {
        match &self.qualifier {
            Qualifier::Tag(_) => None,
            Qualifier::Datatype(datatype) => Some(datatype),
        }
    }

    /// The literal as borrowed text.
    #[doc(hidden)]
    pub fn as_term(&self) -> TermRef<'_> {
        match &self.qualifier {
            Qualifier::Tag(tag) => TermRef::Tagged { text: &self.lexical, tag },
            Qualifier::Datatype(datatype) => TermRef::Typed { lexical: &self.lexical, datatype },
        }
    }
}

/// Roughly the bytes that a value takes.
pub fn size_of_value(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) | Value::Iri(text) => text.len(),
            Value::Literal(literal) => literal.lexical().len() + 48,
            Value::Triple(parts) => parts.iter().map(size_of_value).sum(),
            Value::List(items) => items.iter().map(size_of_value).sum(),
            Value::Multi(multi) => multi.parts().map(size_of_value).sum(),
            Value::Map(entries) => {
                entries.iter().map(|(k, v)| 24 + k.len() + size_of_value(v)).sum()
            }
            Value::Path(path) => path.steps.len() * (size_of::<Step>() + 96),
            _ => 0,
        }
}

impl Value {
    /// Whether it is a list that is better shared than copied.
    #[doc(hidden)]
    pub fn is_long_list(&self) -> bool {
        matches!(self, Self::List(items) if items.len() > 8)
    }

    /// The literal with this lexical form and datatype IRI. It prints back as it was given.
    pub fn typed(lexical: &str, datatype: &str) -> Self {
        let native = match datatype {
            xsd::STRING => return Self::String(lexical.to_owned()),
            xsd::BOOLEAN => lexical.parse().ok().map(Self::Boolean),
            xsd::INTEGER => lexical.parse().ok().map(Self::Integer),
            xsd::DOUBLE => lexical.parse().ok().map(Self::Float),
            _ => None,
        };
        let term = TermRef::Typed { lexical, datatype };
        native.filter(|value| value.as_term(&mut String::new()) == Some(term)).unwrap_or_else(
            || {
                let qualifier = Qualifier::Datatype(datatype.to_owned());
                Self::Literal(Literal { lexical: lexical.to_owned(), qualifier })
            },
        )
    }

    /// The string with this language tag. Tags ignore case, and are kept in lower case.
    pub fn tagged(text: &str, tag: &str) -> Self {
        let qualifier = Qualifier::Tag(tag.to_ascii_lowercase());
        Self::Literal(Literal { lexical: text.to_owned(), qualifier })
    }

    /// The value as a flat term, if it is one. A number's digits are written to `scratch`.
    #[doc(hidden)]
    pub fn as_term<'a>(&'a self, scratch: &'a mut String) -> Option<TermRef<'a>> {
        scratch.clear();
        Some(match self {
            Self::Boolean(value) => {
                TermRef::typed(if *value { "true" } else { "false" }, xsd::BOOLEAN)
            }
            Self::Integer(value) => {
                write!(scratch, "{value}").ok()?;
                TermRef::typed(scratch, xsd::INTEGER)
            }
            Self::Float(value) => {
                write_float(*value, scratch);
                TermRef::typed(scratch, xsd::DOUBLE)
            }
            Self::String(text) => TermRef::String(text),
            Self::Literal(literal) => literal.as_term(),
            Self::Iri(iri) => TermRef::Iri(iri),
            Self::Anonymous(number) => TermRef::Anonymous(*number),
            Self::Edge(number) => TermRef::Edge(*number),
            _ => return None,
        })
    }

    /// The elements of a list or of several values. Anything else is its own only element.
    #[doc(hidden)]
    pub fn into_elements(self) -> Vec<Self> {
        match self {
            Self::List(items) => items,
            Self::Multi(multi) => multi.list,
            other => vec![other],
        }
    }

    /// Whether this is [`Value::Null`].
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }
}

/// All NaNs print alike, so they are one term.
fn float_identity(value: f64) -> u64 {
    if value.is_nan() { f64::NAN } else { value }.to_bits()
}

fn is_same_float(a: &f64, b: &f64) -> bool {
    float_identity(*a) == float_identity(*b)
}

fn hash_float(value: &f64, state: &mut impl Hasher) {
    float_identity(*value).hash(state);
}

impl Eq for Value {}

impl From<TermRef<'_>> for Value {
    fn from(term: TermRef<'_>) -> Self {
        match term {
            TermRef::Iri(iri) => Self::Iri(iri.to_owned()),
            TermRef::Anonymous(number) => Self::Anonymous(number),
            TermRef::Edge(number) => Self::Edge(number),
            TermRef::String(text) => Self::String(text.to_owned()),
            TermRef::Tagged { text, tag } => Self::tagged(text, tag),
            TermRef::Typed { lexical, datatype } => Self::typed(lexical, datatype),
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from!(bool => Boolean, i32 => Integer, i64 => Integer, f64 => Float);
value_from!(&str => String, String => String, Vec<Value> => List);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_literal_is_native_only_if_it_prints_back_the_same() {
        assert_eq!(Value::typed("-7", xsd::INTEGER), Value::Integer(-7));
        assert_eq!(Value::typed("45.75", xsd::DOUBLE), Value::Float(45.75));
        assert_eq!(Value::typed("-INF", xsd::DOUBLE), Value::Float(f64::NEG_INFINITY));
        for (lexical, datatype) in [
            ("+1", xsd::INTEGER),
            ("-0", xsd::INTEGER),
            ("1", xsd::DOUBLE),
            ("inf", xsd::DOUBLE),
            ("1", xsd::BOOLEAN),
        ] {
            let value = Value::typed(lexical, datatype);
            assert!(matches!(value, Value::Literal(_)), "{lexical}");
            assert_eq!(value.as_term(&mut String::new()), Some(TermRef::typed(lexical, datatype)));
        }
    }
}

//! Values as Neo4j's type system has them, for the protocols that keep types.

use std::borrow::Cow;
use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use triskel_ir::{Named, Variables};

use crate::{Answer, GraphReader, Node, Path, Point, Relationship, Result, Temporal, Value};

const BYTES: &str = "http://www.w3.org/2001/XMLSchema#base64Binary";

pub enum Typed<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    String(Cow<'a, str>),
    Bytes(Vec<u8>),
    Temporal(Temporal),
    Point(Point),
    List(&'a [Value]),
    Map(&'a BTreeMap<String, Value>),
    Node(&'a Node),
    Relationship(&'a Relationship),
    Path(&'a Path),
}

pub fn bytes(bytes: &[u8]) -> Value {
    Value::typed(&BASE64_STANDARD.encode(bytes), BYTES)
}

/// A path's nodes and relationships in turn.
pub fn elements(path: &Path) -> impl Iterator<Item = &Value> {
    [&path.start].into_iter().chain(path.steps.iter().flat_map(|step| [&step.edge, &step.end]))
}

/// Tells the types and the numbers of one answer's values.
pub struct Types(pub GraphReader);

impl Types {
    pub fn of(answer: &Answer) -> Self {
        Self(answer.reader())
    }

    /// What Neo4j has no type for, such as a triple term, is a string.
    pub fn typed<'a>(&self, value: &'a Value) -> Typed<'a> {
        match value {
            Value::Null => Typed::Null,
            Value::Boolean(boolean) => Typed::Boolean(*boolean),
            Value::Integer(integer) => Typed::Integer(*integer),
            Value::Float(float) => Typed::Float(*float),
            Value::String(text) => Typed::String(text.into()),
            Value::List(items) => Typed::List(items),
            Value::Map(entries) => Typed::Map(entries),
            Value::Node(node) => Typed::Node(node),
            Value::Relationship(relationship) => Typed::Relationship(relationship),
            Value::Path(path) => Typed::Path(path),
            Value::Literal(literal) => Temporal::of(value)
                .map(Typed::Temporal)
                .or_else(|| Point::of(value).map(Typed::Point))
                .or_else(|| {
                    let text = (literal.datatype() == Some(BYTES)).then(|| literal.lexical())?;
                    BASE64_STANDARD.decode(text).ok().map(Typed::Bytes)
                })
                .unwrap_or(Typed::String(literal.lexical().into())),
            _ => Typed::String(
                Named::new(value, &Variables::default(), self.0.names()).to_string().into(),
            ),
        }
    }

    /// What Cypher's `id()` gives for the node or the relationship that has an element id.
    pub fn number(&mut self, element_id: &str) -> Result<i64> {
        Ok(self.0.element(element_id)?.map_or(-1, |id| id.number() as i64))
    }
}

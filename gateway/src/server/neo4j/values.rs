//! Values as Neo4j's type system has them, for the protocols that keep types.

use std::borrow::Cow;
use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use triskel_ir::{Named, Names, TermRef, Variables};
use triskel_storage::{Class, Id, TermReader};

use crate::{Answer, Error, Node, Path, Point, Relationship, Result, Temporal, Value};

const BYTES: &str = "http://www.w3.org/2001/XMLSchema#base64Binary";
/// Where the numbers of named nodes start, as in Cypher's `id()`.
const NAMED: u64 = 1 << 52;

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
pub struct Types {
    snapshot: triskel_storage::Snapshot,
    terms: Option<Box<TermReader>>,
}

impl Types {
    pub fn of(answer: &Answer) -> Self {
        Self { snapshot: answer.snapshot.clone(), terms: None }
    }

    fn names(&self) -> &Names {
        self.snapshot.names()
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
                Named::new(value, &Variables::default(), self.names()).to_string().into(),
            ),
        }
    }

    /// What Cypher's `id()` gives for the node or the relationship that has an element id.
    pub fn number(&mut self, element_id: &str) -> Result<i64> {
        let number = |id: Id| id.payload() + if id.class() == Class::Iri { NAMED } else { 0 };
        Ok(self.object(element_id)?.map_or(-1, |id| number(id) as i64))
    }

    /// The node or the relationship that has an element id.
    pub fn object(&mut self, element_id: &str) -> Result<Option<Id>> {
        for (prefix, class) in [("_a", Class::Anonymous), ("_e", Class::Edge)] {
            let number = element_id.strip_prefix(prefix).and_then(|digits| digits.parse().ok());
            if let Some(number) = number.filter(|number| *number < NAMED) {
                return Ok(Some(Id::new(class, number)));
            }
        }
        let iri = self.names().resolve(element_id);
        let terms = self.terms.get_or_insert_with(|| self.snapshot.terms().into());
        terms.find_term(TermRef::Iri(&iri)).map_err(Error::storage)
    }
}

//! Values as Neo4j's type system has them, for the protocols that keep types.

use base64::prelude::{BASE64_STANDARD, Engine};
use triskel_ir::{Named, Variables};

use crate::{Answer, GraphReader, Point, Result, Temporal, Value};

const BYTES: &str = "http://www.w3.org/2001/XMLSchema#base64Binary";

/// What a value is to Neo4j, if its variant does not say.
pub enum Typed {
    Temporal(Temporal),
    Point(Point),
    Bytes(Vec<u8>),
    String(String),
}

pub fn bytes(bytes: &[u8]) -> Value {
    Value::typed(&BASE64_STANDARD.encode(bytes), BYTES)
}

/// Tells the types and the numbers of one answer's values.
pub struct Types(pub GraphReader);

impl Types {
    pub fn of(answer: &Answer) -> Self {
        Self(answer.reader())
    }

    /// What Neo4j has no type for, such as a triple term, is a string.
    pub fn typed(&self, value: &Value) -> Typed {
        let Value::Literal(literal) = value else {
            return Typed::String(
                Named::new(value, &Variables::default(), self.0.names()).to_string(),
            );
        };
        let base64 = (literal.datatype() == Some(BYTES)).then(|| literal.lexical());
        (Temporal::of(value).map(Typed::Temporal))
            .or_else(|| Point::of(value).map(Typed::Point))
            .or_else(|| BASE64_STANDARD.decode(base64?).ok().map(Typed::Bytes))
            .unwrap_or_else(|| Typed::String(literal.lexical().into()))
    }

    /// What Cypher's `id()` gives for the node or the relationship that has an element id.
    pub fn number(&mut self, element_id: &str) -> Result<i64> {
        Ok(self.0.element(element_id)?.map_or(-1, |id| id.number() as i64))
    }
}

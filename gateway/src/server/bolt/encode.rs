//! Writes replies in PackStream, and cuts them into Bolt's chunks.

use std::collections::{BTreeMap, HashMap};

use educe::Educe;
use serde_json::Value as Json;

use super::version::Dialect;
use crate::server::neo4j::values::{Typed, Types};
use crate::{Error, ErrorKind, Path, Result, Temporal, Value};

pub const SUCCESS: u8 = 0x70;
const RECORD: u8 = 0x71;
const IGNORED: u8 = 0x7E;
pub const FAILURE: u8 = 0x7F;

/// The markers of a kind: for a size below 16, and for one in the next byte.
const STRING: [u8; 2] = [0x80, 0xD0];
const LIST: [u8; 2] = [0x90, 0xD4];
const MAP: [u8; 2] = [0xA0, 0xD8];
const BYTES: u8 = 0xCC;

pub struct Encoder {
    pub dialect: Dialect,
    /// The whole messages so far.
    pub out: Vec<u8>,
    message: Vec<u8>,
}

impl Encoder {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, out: Vec::new(), message: Vec::new() }
    }

    /// Writes SUCCESS or FAILURE.
    pub fn summary(&mut self, tag: u8, metadata: &Json) {
        self.start(tag, 1);
        self.json(metadata);
        self.end();
    }

    pub fn ignored(&mut self) {
        self.start(IGNORED, 0);
        self.end();
    }

    pub fn record(&mut self, row: &[Value], types: &mut Types) -> Result<()> {
        self.start(RECORD, 1);
        self.list(row, types).map(|()| self.end())
    }

    fn start(&mut self, tag: u8, fields: u8) {
        self.message.clear();
        self.structure(tag, fields);
    }

    fn end(&mut self) {
        for chunk in self.message.chunks(u16::MAX.into()) {
            self.out.extend((chunk.len() as u16).to_be_bytes());
            self.out.extend_from_slice(chunk);
        }
        self.out.extend([0, 0]);
    }

    fn structure(&mut self, tag: u8, fields: u8) {
        self.message.extend([0xB0 + fields, tag]);
    }

    /// A marker, raised by the power of two of a number's width, and the number in that width.
    fn sized(&mut self, marker: u8, power: u8, number: i64) {
        self.message.push(marker + power);
        self.message.extend_from_slice(&number.to_be_bytes()[8 - (1 << power)..]);
    }

    fn long_size(&mut self, marker: u8, size: usize) {
        self.sized(marker, u8::from(size > 0xFF) + u8::from(size > 0xFFFF), size as i64);
    }

    fn size(&mut self, [tiny, long]: [u8; 2], size: usize) {
        if size < 16 { self.message.push(tiny + size as u8) } else { self.long_size(long, size) }
    }

    fn integer(&mut self, number: i64) {
        match number {
            -16..=127 => self.message.push(number as u8),
            _ if i8::try_from(number).is_ok() => self.sized(0xC8, 0, number),
            _ if i16::try_from(number).is_ok() => self.sized(0xC8, 1, number),
            _ if i32::try_from(number).is_ok() => self.sized(0xC8, 2, number),
            _ => self.sized(0xC8, 3, number),
        }
    }

    fn integers(&mut self, tag: u8, numbers: &[i64], more: u8) {
        self.structure(tag, numbers.len() as u8 + more);
        numbers.iter().for_each(|number| self.integer(*number));
    }

    /// How many fields so many element ids take.
    fn id_fields(&self, count: u8) -> u8 {
        if self.dialect.has_element_ids { count } else { 0 }
    }

    fn element_id(&mut self, id: &str) {
        if self.dialect.has_element_ids {
            self.string(id);
        }
    }

    fn float(&mut self, number: f64) {
        self.message.push(0xC1);
        self.message.extend(number.to_be_bytes());
    }

    fn string(&mut self, text: &str) {
        self.size(STRING, text.len());
        self.message.extend_from_slice(text.as_bytes());
    }

    fn json(&mut self, json: &Json) {
        match json {
            Json::Null => self.message.push(0xC0),
            Json::Bool(boolean) => self.message.push(0xC2 + u8::from(*boolean)),
            Json::Number(number) => match number.as_i64() {
                Some(integer) => self.integer(integer),
                None => self.float(number.as_f64().unwrap_or(f64::NAN)),
            },
            Json::String(text) => self.string(text),
            Json::Array(items) => {
                self.size(LIST, items.len());
                items.iter().for_each(|item| self.json(item));
            }
            Json::Object(members) => {
                self.size(MAP, members.len());
                for (key, member) in members {
                    self.string(key);
                    self.json(member);
                }
            }
        }
    }

    fn list(&mut self, items: &[Value], types: &mut Types) -> Result<()> {
        self.size(LIST, items.len());
        items.iter().try_for_each(|item| self.value(item, types))
    }

    fn map(&mut self, entries: &BTreeMap<String, Value>, types: &mut Types) -> Result<()> {
        self.size(MAP, entries.len());
        entries.iter().try_for_each(|(key, value)| {
            self.string(key);
            self.value(value, types)
        })
    }

    fn value(&mut self, value: &Value, types: &mut Types) -> Result<()> {
        match value {
            Value::Null => self.message.push(0xC0),
            Value::Boolean(boolean) => self.message.push(0xC2 + u8::from(*boolean)),
            Value::Integer(integer) => self.integer(*integer),
            Value::Float(float) => self.float(*float),
            Value::String(text) => self.string(text),
            Value::List(items) => self.list(items, types)?,
            Value::Map(entries) => self.map(entries, types)?,
            Value::Node(node) => {
                self.integers(b'N', &[types.number(&node.id)?], 2 + self.id_fields(1));
                self.size(LIST, node.labels.len());
                node.labels.iter().for_each(|label| self.string(label));
                self.map(&node.properties, types)?;
                self.element_id(&node.id);
            }
            Value::Relationship(relationship) => {
                let ids = [&relationship.id, &relationship.source, &relationship.target];
                let [own, source, target] = ids.map(|id| types.number(id));
                self.integers(b'R', &[own?, source?, target?], 2 + self.id_fields(3));
                self.string(&relationship.edge_type);
                self.map(&relationship.properties, types)?;
                ids.into_iter().for_each(|id| self.element_id(id));
            }
            Value::Path(path) => self.path(path, types)?,
            _ => self.typed(types.typed(value)),
        }
        Ok(())
    }

    fn typed(&mut self, value: Typed) {
        match value {
            Typed::String(text) => self.string(&text),
            Typed::Bytes(bytes) => {
                self.long_size(BYTES, bytes.len());
                self.message.extend(bytes);
            }
            Typed::Temporal(temporal) => self.temporal(temporal),
            Typed::Point(point) => {
                let count = point.coordinates().len() as u8;
                self.integers(if count == 2 { b'X' } else { b'Y' }, &[point.srid().into()], count);
                point.coordinates().iter().for_each(|coordinate| self.float(*coordinate));
            }
        }
    }

    fn temporal(&mut self, temporal: Temporal) {
        match temporal {
            Temporal::Date { days } => self.integers(b'D', &[days], 0),
            Temporal::LocalTime { nanos } => self.integers(b't', &[nanos], 0),
            Temporal::Time { nanos, offset } => self.integers(b'T', &[nanos, offset.into()], 0),
            Temporal::LocalDateTime { seconds, nanos } => {
                self.integers(b'd', &[seconds, nanos.into()], 0)
            }
            Temporal::DateTime { seconds, nanos, offset, zone } => {
                let ([with_offset, with_zone], seconds) = match self.dialect.counts_in_utc {
                    true => (*b"Ii", seconds),
                    false => (*b"Ff", seconds + i64::from(offset)),
                };
                match zone {
                    None => self.integers(with_offset, &[seconds, nanos.into(), offset.into()], 0),
                    Some(zone) => {
                        self.integers(with_zone, &[seconds, nanos.into()], 1);
                        self.string(&zone);
                    }
                }
            }
            Temporal::Duration(d) => {
                self.integers(b'E', &[d.months, d.days, d.seconds, d.nanos.into()], 0)
            }
        }
    }

    /// The distinct nodes, the distinct relationships, and the walk as places in those lists.
    fn path(&mut self, path: &Path, types: &mut Types) -> Result<()> {
        let not_cypher = || {
            Error::new(ErrorKind::Unwritable, "a path has a part that is no node or relationship")
        };
        let (mut nodes, mut relationships, mut walk) =
            (Distinct::default(), Distinct::default(), Vec::new());
        let Value::Node(start) = &path.start else { return Err(not_cypher()) };
        nodes.place(&start.id, &path.start);
        for step in &path.steps {
            let (Value::Relationship(edge), Value::Node(end)) = (&step.edge, &step.end) else {
                return Err(not_cypher());
            };
            let place = relationships.place(&edge.id, edge) + 1;
            walk.extend([
                if step.forward { place } else { -place },
                nodes.place(&end.id, &step.end),
            ]);
        }
        self.structure(b'P', 3);
        self.size(LIST, nodes.items.len());
        nodes.items.into_iter().try_for_each(|node| self.value(node, types))?;
        self.size(LIST, relationships.items.len());
        for relationship in relationships.items {
            self.integers(b'r', &[types.number(&relationship.id)?], 2 + self.id_fields(1));
            self.string(&relationship.edge_type);
            self.map(&relationship.properties, types)?;
            self.element_id(&relationship.id);
        }
        self.size(LIST, walk.len());
        walk.into_iter().for_each(|place| self.integer(place));
        Ok(())
    }
}

#[derive(Educe)]
#[educe(Default)]
struct Distinct<'a, T> {
    items: Vec<&'a T>,
    places: HashMap<&'a str, i64>,
}

impl<'a, T> Distinct<'a, T> {
    fn place(&mut self, id: &'a str, item: &'a T) -> i64 {
        *self.places.entry(id).or_insert_with(|| {
            self.items.push(item);
            self.items.len() as i64 - 1
        })
    }
}

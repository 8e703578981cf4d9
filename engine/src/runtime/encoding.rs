//! Computed terms as bytes, for a temporary file. Each is a letter for its kind, and then its parts.

use std::collections::BTreeMap;

use triskel_ir::{MultiValue, Node, Path, Relationship, Source, Step, Value};
use triskel_storage::Id;

use super::locals::Term;
use super::{IdPath, IdStep};
use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct Encoder(pub Vec<u8>);

impl Encoder {
    /// Seven bits to a byte, the lowest first.
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub fn id(&mut self, id: Id) {
        self.0.extend(id.bits().to_ne_bytes());
    }

    fn kind(&mut self, letter: u8) -> &mut Self {
        self.0.push(letter);
        self
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.number(text.len() as u64);
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    fn list(&mut self, items: &[Value]) -> Result<()> {
        self.number(items.len() as u64);
        items.iter().try_for_each(|item| self.value(item))
    }

    fn map(&mut self, entries: &BTreeMap<String, Value>) -> Result<()> {
        self.number(entries.len() as u64);
        entries.iter().try_for_each(|(key, value)| self.text(key).value(value))
    }

    pub fn term(&mut self, term: &Term) -> Result<()> {
        match term.get() {
            Ok(value) => self.kind(b'v').value(value)?,
            Err(path) => {
                self.kind(b'p').id(path.start);
                self.number(path.steps.len() as u64);
                for step in &path.steps {
                    [step.edge, step.edge_type, step.end].into_iter().for_each(|id| self.id(id));
                    self.number(step.forward.into());
                }
            }
        }
        Ok(())
    }

    pub fn value(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Null => _ = self.kind(b'0'),
            Value::Boolean(truth) => self.kind(b'b').number((*truth).into()),
            Value::Integer(number) => self.kind(b'i').number(*number as u64),
            Value::Float(number) => self.kind(b'f').number(number.to_bits()),
            Value::Anonymous(number) => self.kind(b'a').number(*number),
            Value::Edge(number) => self.kind(b'e').number(*number),
            Value::String(text) => _ = self.kind(b's').text(text),
            Value::Iri(iri) => _ = self.kind(b'<').text(iri),
            Value::Literal(literal) => {
                let kind = self.kind(if literal.tag().is_some() { b'@' } else { b'^' });
                let qualifier = literal.tag().or(literal.datatype()).unwrap_or_default();
                kind.text(literal.lexical()).text(qualifier);
            }
            Value::Triple(parts) => self.kind(b't').list(&parts[..])?,
            Value::List(items) => self.kind(b'[').list(items)?,
            Value::Map(entries) => self.kind(b'{').map(entries)?,
            Value::Path(path) => {
                self.kind(b'p').value(&path.start)?;
                self.number(path.steps.len() as u64);
                for Step { edge, edge_type, forward, end, .. } in &path.steps {
                    self.value(edge)?;
                    self.value(edge_type)?;
                    self.number((*forward).into());
                    self.value(end)?;
                }
            }
            Value::Node(node) => {
                self.kind(b'n').text(&node.id).number(node.labels.len() as u64);
                node.labels.iter().for_each(|label| _ = self.text(label));
                self.map(&node.properties)?;
            }
            Value::Relationship(edge) => {
                self.kind(b'r').text(&edge.id).text(&edge.source).text(&edge.edge_type);
                self.text(&edge.target).map(&edge.properties)?;
            }
            Value::Multi(multi) => {
                self.kind(b'm').list(&multi.list)?;
                match &multi.source {
                    Source::Read => _ = self.kind(b'r'),
                    Source::Computed => _ = self.kind(b'c'),
                    Source::Lists(all) => self.kind(b'l').list(all)?,
                    Source::Joined(all) => self.kind(b'j').list(all)?,
                }
            }
            _ => return Err(Error::Unsupported("this value in a temporary file".to_owned())),
        }
        Ok(())
    }
}

/// The bytes that are left. Its methods give nothing if those are damaged.
pub(super) struct Decoder<'a>(pub &'a [u8]);

impl<'a> Decoder<'a> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    pub fn id(&mut self) -> Option<Id> {
        Some(Id::from_bits(u64::from_ne_bytes(*self.0.split_off(..8)?.first_chunk()?)))
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = usize::try_from(self.number()?).ok()?;
        str::from_utf8(self.0.split_off(..length)?).ok()
    }

    fn string(&mut self) -> Option<String> {
        self.text().map(str::to_owned)
    }

    fn several<T, C: FromIterator<T>>(&mut self, one: fn(&mut Self) -> Option<T>) -> Option<C> {
        (0..self.number()?).map(|_| one(self)).collect()
    }

    fn map(&mut self) -> Option<BTreeMap<String, Value>> {
        self.several(|own| own.string().zip(own.value()))
    }

    pub fn term(&mut self) -> Option<Term> {
        if self.byte()? == b'v' {
            return self.value().map(Term::Value);
        }
        let step = |own: &mut Self| {
            let (edge, edge_type, end) = (own.id()?, own.id()?, own.id()?);
            Some(IdStep { edge, edge_type, end, forward: own.number()? == 1 })
        };
        Some(Term::Path(IdPath { start: self.id()?, steps: self.several(step)? }))
    }

    pub fn value(&mut self) -> Option<Value> {
        Some(match self.byte()? {
            b'0' => Value::Null,
            b'b' => Value::Boolean(self.number()? == 1),
            b'i' => Value::Integer(self.number()? as i64),
            b'f' => Value::Float(f64::from_bits(self.number()?)),
            b'a' => Value::Anonymous(self.number()?),
            b'e' => Value::Edge(self.number()?),
            b's' => Value::String(self.string()?),
            b'<' => Value::Iri(self.string()?),
            b'@' => Value::tagged(self.text()?, self.text()?),
            b'^' => Value::typed(self.text()?, self.text()?),
            b't' => Value::Triple(self.several::<_, Vec<_>>(Self::value)?.try_into().ok()?),
            b'[' => Value::List(self.several(Self::value)?),
            b'{' => Value::Map(self.map()?),
            b'p' => {
                let step = |own: &mut Self| {
                    Some(Step::new(own.value()?, own.value()?, own.number()? == 1, own.value()?))
                };
                Value::Path(Box::new(Path::new(self.value()?, self.several(step)?)))
            }
            b'n' => Value::Node(
                Node::new(self.string()?, self.several(Self::string)?, self.map()?).into(),
            ),
            b'r' => {
                let [id, source, edge_type, target] = [(); 4].map(|()| self.string());
                let edge = Relationship::new(id?, source?, edge_type?, target?, self.map()?);
                Value::Relationship(edge.into())
            }
            b'm' => {
                let list = self.several(Self::value)?;
                let source = match self.byte()? {
                    b'r' => Source::Read,
                    b'c' => Source::Computed,
                    b'l' => Source::Lists(self.several(Self::value)?),
                    _ => Source::Joined(self.several(Self::value)?),
                };
                MultiValue { list, source }.into()
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use triskel_storage::Class;

    use super::*;

    #[test]
    fn every_kind_of_term_comes_back_and_a_part_of_one_does_not() {
        let iri = || Value::Iri("urn:a".to_owned());
        let flat = vec![
            Value::Null,
            true.into(),
            i64::MIN.into(),
            (-0.0).into(),
            f64::NAN.into(),
            "é".repeat(100).into(),
            Value::tagged("chat", "fr--rtl"),
            Value::typed("+1", triskel_ir::vocabulary::xsd::INTEGER),
            Value::Anonymous(u64::MAX),
        ];
        let map = BTreeMap::from([("k".to_owned(), Value::List(flat.clone()))]);
        let [a, b, c, d] = ["a", "b", "c", "d"].map(str::to_owned);
        let step = Step::new(Value::Edge(3), iri(), false, Value::Anonymous(1));
        let mut values = vec![
            Value::Triple(Box::new([iri(), iri(), 1.into()])),
            Value::Path(Path::new(iri(), vec![step]).into()),
            Value::Node(Node::new(a.clone(), vec![b.clone()], map.clone()).into()),
            Value::Relationship(Relationship::new(a, b, c, d, map.clone()).into()),
            Value::Map(map),
        ];
        let lists = [Source::Lists(flat.clone()), Source::Joined(flat.clone())];
        for source in [Source::Read, Source::Computed].into_iter().chain(lists) {
            values.push(MultiValue { list: flat.clone(), source }.into());
        }
        let [start, edge, edge_type, end] = [1, 2, 3, 4].map(|at| Id::new(Class::Iri, at));
        let path = IdPath { start, steps: vec![IdStep { edge, edge_type, forward: true, end }] };
        for term in values.into_iter().map(Term::Value).chain([Term::Path(path)]) {
            let mut encoder = Encoder::default();
            encoder.term(&term).unwrap();
            assert!((0..encoder.0.len()).all(|end| Decoder(&encoder.0[..end]).term().is_none()));
            assert!(Decoder(&encoder.0).term().unwrap().get() == term.get());
        }
    }
}

//! The bytes under which the dictionary keeps a term.
//!
//! A tagged string is its text, a zero and its tag, so one text's languages are neighbours. A typed
//! literal is its datatype, a zero and its lexical form, so front coding removes the datatype. A
//! list or a triple term is its members in full, each with its class and length.

use triskel_ir::{TermRef, Value};

use crate::error::{Error, Result};
use crate::files::{push_varint, take_varint};
use crate::ids::{Class, Id, inline};
use crate::simd::vectorized;

/// How deep lists and triple terms may nest.
const MAX_DEPTH: usize = 64;

/// How a term is stored.
pub(crate) enum Encoded {
    /// As this id alone.
    Inline(Id),
    /// In the section of this class, under the key that was written.
    Keyed(Class),
}

/// Appends a flat term's key, unless it needs none.
#[inline]
pub(crate) fn encode_term(term: TermRef<'_>, key: &mut Vec<u8>) -> Encoded {
    let (class, first, second) = match term {
        TermRef::Anonymous(number) => return Encoded::Inline(Id::new(Class::Anonymous, number)),
        TermRef::Edge(number) => return Encoded::Inline(Id::new(Class::Edge, number)),
        TermRef::Iri(iri) => (Class::Iri, iri, None),
        TermRef::String(text) => (Class::String, text, None),
        TermRef::Tagged { text, tag } => (Class::Tagged, text, Some(tag)),
        TermRef::Typed { lexical, datatype } => match inline::encode(lexical, datatype) {
            Some(id) => return Encoded::Inline(id),
            None => (Class::Typed, datatype, Some(lexical)),
        },
    };
    key.extend_from_slice(first.as_bytes());
    if let Some(second) = second {
        key.push(0);
        key.extend_from_slice(second.as_bytes());
    }
    Encoded::Keyed(class)
}

/// Appends any value's key, unless it needs none.
pub(crate) fn encode_value(value: &Value, key: &mut Vec<u8>) -> Result<Encoded> {
    encode_nested(value, key, 0)
}

fn encode_nested(value: &Value, key: &mut Vec<u8>, depth: usize) -> Result<Encoded> {
    let (class, members) = match value {
        Value::Integer(number) if let Some(id) = inline::integer(*number) => {
            return Ok(Encoded::Inline(id));
        }
        Value::Float(number) if let Some(id) = inline::double(*number) => {
            return Ok(Encoded::Inline(id));
        }
        Value::Anonymous(number) | Value::Edge(number)
            if *number > Class::Edge.range().last.payload() =>
        {
            return Err(Error::Unstorable("an object whose number has more than 56 bits"));
        }
        Value::List(_) | Value::Triple(_) if depth == MAX_DEPTH => {
            return Err(Error::Unstorable("a value that nests more than 64 deep"));
        }
        Value::List(items) => (Class::List, &items[..]),
        Value::Triple(parts) => (Class::Triple, &parts[..]),
        Value::Null => return Err(Error::Unstorable("null")),
        Value::Map(_) => return Err(Error::Unstorable("a map")),
        _ => {
            let term = value.as_term(&mut String::new()).map(|term| encode_term(term, key));
            return term.ok_or(Error::Unstorable("a path, or a copy of a node or a relationship,"));
        }
    };
    let mut inner = Vec::new();
    for member in members {
        inner.clear();
        match encode_nested(member, &mut inner, depth + 1)? {
            Encoded::Inline(id) => key.extend(id.bits().to_be_bytes()),
            Encoded::Keyed(class) => {
                key.push(class as u8);
                push_varint(key, inner.len() as u64);
                key.extend_from_slice(&inner);
            }
        }
    }
    Ok(Encoded::Keyed(class))
}

/// The flat term of a key.
#[inline]
pub(super) fn decode_term(class: Class, key: &[u8]) -> Option<TermRef<'_>> {
    term_of(class, str::from_utf8(key).ok()?)
}

/// The same for a key that is known to be text.
#[inline(always)]
pub(super) fn term_of(class: Class, text: &str) -> Option<TermRef<'_>> {
    let key = text.as_bytes();
    Some(match class {
        Class::Iri => TermRef::Iri(text),
        Class::String => TermRef::String(text),
        Class::Tagged => {
            let at = key.iter().rposition(|byte| *byte == 0)?;
            TermRef::Tagged { text: &text[..at], tag: &text[at + 1..] }
        }
        Class::Typed => {
            let at = memchr::memchr(0, key)?;
            TermRef::Typed { datatype: &text[..at], lexical: &text[at + 1..] }
        }
        _ => return None,
    })
}

/// The term of an id that has no key.
#[inline]
pub(super) fn decode_inline(id: Id, scratch: &mut String) -> Option<TermRef<'_>> {
    match id.class() {
        Class::Anonymous => Some(TermRef::Anonymous(id.payload())),
        Class::Edge => Some(TermRef::Edge(id.payload())),
        _ => inline::decode(id, scratch),
    }
}

/// Appends the members of a list's key, and tells whether all of them are numbers.
///
/// Most are inline doubles, which are read a run at a time. But embeddings often have a few that are too small for that.
pub(super) fn decode_numbers(mut key: &[u8], out: &mut Vec<f32>) -> bool {
    let id = |word: &[u8; 8]| Id::from_bits(u64::from_be_bytes(*word));
    let is_double = |word: &[u8; 8]| Class::Double.range().contains(id(word));
    while !key.is_empty() {
        let (start, words) = (out.len(), key.as_chunks().0);
        let run = words.iter().take_while(|word| is_double(word)).count();
        out.resize(start + run, 0.0);
        vectorized(
            #[inline(always)]
            || {
                for (number, word) in out[start..].iter_mut().zip(words) {
                    *number = inline::double_of(id(word)) as f32;
                }
            },
        );
        key = &key[8 * run..];
        match (key.is_empty(), take_member(&mut key, 0).and_then(|member| member.as_f64())) {
            (true, _) => {}
            (_, Some(number)) => out.push(number as f32),
            (_, None) => return false,
        }
    }
    true
}

/// Takes the first member off the key of a list or a triple term that is so deep in others.
fn take_member(key: &mut &[u8], depth: usize) -> Option<Value> {
    let class = Class::from_byte(*key.first()?);
    if class.section().is_some() {
        *key = &key[1..];
        let length = usize::try_from(take_varint(key)?).ok()?;
        return decode_value(class, key.split_off(..length)?, depth + 1);
    }
    let id = Id::from_bits(u64::from_be_bytes(*key.split_off(..8)?.first_chunk()?));
    let number = inline::as_integer(id).map(Value::Integer);
    let number = number.or_else(|| inline::as_double(id).map(Value::Float));
    number.or_else(|| Some(decode_inline(id, &mut String::new())?.into()))
}

/// The value of any key.
pub(crate) fn decode_value(class: Class, mut key: &[u8], depth: usize) -> Option<Value> {
    if !matches!(class, Class::List | Class::Triple) || depth == MAX_DEPTH {
        return decode_term(class, key).map(Value::from);
    }
    let mut members = Vec::new();
    while !key.is_empty() {
        members.push(take_member(&mut key, depth)?);
    }
    Some(match class {
        Class::List => Value::List(members),
        _ => Value::Triple(Box::new(members.try_into().ok()?)),
    })
}

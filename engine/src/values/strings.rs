//! Strings as arguments, and SPARQL's accessors of terms.
//!
//! Under SPARQL's and DGQL's rules a string may have a language tag, which restricts what it can be
//! searched for. Under Cypher's, any literal whose nearest plain value is a string is that string.

use triskel_ir::vocabulary::{rdf, xsd};
use triskel_ir::{Rules, TermRef, Value};

use super::is_literal;
use super::literal::Meaning;

#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) text: &'a str,
    pub(super) tag: Option<&'a str>,
}

impl<'a> Text<'a> {
    pub(super) fn of(value: &'a Value, rules: Rules) -> Option<Self> {
        let is_plain = rules == Rules::PropertyGraph;
        match Meaning::of(value)? {
            Meaning::String(text) => Some(Self { text, tag: None }),
            Meaning::Tagged { text, tag } => Some(Self { text, tag: (!is_plain).then_some(tag) }),
            Meaning::Unknown { .. } | Meaning::Temporal(_)
                if let Value::Literal(literal) = value
                    && is_plain
                    && !super::plain::is_structured(value) =>
            {
                Some(Self { text: literal.lexical(), tag: None })
            }
            _ => None,
        }
    }

    /// The text of a string without a tag.
    pub(super) fn simple(value: &'a Value, rules: Rules) -> Option<&'a str> {
        Self::of(value, rules).filter(|text| text.tag.is_none()).map(|text| text.text)
    }

    /// Another text with the same tag.
    pub(super) fn map(self, change: impl FnOnce(&str) -> String) -> Value {
        match self.tag {
            Some(tag) => Value::tagged(&change(self.text), tag),
            None => Value::String(change(self.text)),
        }
    }
}

/// Tests a text for a part, if both are strings and the part has no tag or the text's.
pub(super) fn search(
    rules: Rules,
    text: &Value,
    part: &Value,
    test: impl FnOnce(&str, &str) -> bool,
) -> Option<bool> {
    let (text, part) = (Text::of(text, rules)?, Text::of(part, rules)?);
    (part.tag.is_none() || part.tag == text.tag).then(|| test(text.text, part.text))
}

/// `STR`.
pub(super) fn lexical_form(value: &Value) -> Option<Value> {
    match value.as_term(&mut String::new())? {
        TermRef::Iri(text)
        | TermRef::String(text)
        | TermRef::Tagged { text, .. }
        | TermRef::Typed { lexical: text, .. } => Some(text.into()),
        TermRef::Anonymous(_) | TermRef::Edge(_) => None,
    }
}

/// `LANG`.
pub(super) fn language(value: &Value) -> Option<Value> {
    let tag = if let Value::Literal(literal) = value { literal.tag() } else { None };
    is_literal(value).then(|| without_direction(tag.unwrap_or("")).into())
}

/// The language of a tag such as `ar--rtl`.
#[inline]
pub(crate) fn without_direction(tag: &str) -> &str {
    tag.as_bytes().windows(2).position(|pair| pair == b"--").map_or(tag, |start| &tag[..start])
}

/// `DATATYPE`.
pub(super) fn datatype(value: &Value) -> Option<Value> {
    let iri = match value {
        Value::Boolean(_) => xsd::BOOLEAN,
        Value::Integer(_) => xsd::INTEGER,
        Value::Float(_) => xsd::DOUBLE,
        Value::String(_) => xsd::STRING,
        Value::Literal(literal) => match literal.tag() {
            Some(tag) if tag.contains("--") => rdf::DIR_LANG_STRING,
            Some(_) => rdf::LANG_STRING,
            None => literal.datatype()?,
        },
        _ => return None,
    };
    Some(Value::Iri(iri.to_owned()))
}

/// `LANGMATCHES`: the basic filtering of RFC 4647.
pub(super) fn language_matches(tag: &Value, range: &Value) -> Option<bool> {
    let (tag, range) = (Text::simple(tag, Rules::Rdf)?, Text::simple(range, Rules::Rdf)?);
    Some(is_in_language_range(tag, range))
}

pub(crate) fn is_in_language_range(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
    })
}

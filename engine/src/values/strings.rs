//! Strings as operands.
//!
//! Under SPARQL's and DGQL's rules a string may have a language tag, which restricts what it can be
//! searched for. Under Cypher's, any literal whose property value is a string is that string.

use triskel_ir::{Rules, Value};

use super::literal::Meaning;

/// A string and its language tag.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub text: &'a str,
    pub tag: Option<&'a str>,
}

impl<'a> Text<'a> {
    pub fn of(value: &'a Value, rules: Rules) -> Option<Self> {
        let is_plain = rules == Rules::PropertyGraph;
        match Meaning::of(value)? {
            Meaning::String(text) => Some(Self { text, tag: None }),
            Meaning::Tagged { text, tag } => Some(Self { text, tag: (!is_plain).then_some(tag) }),
            Meaning::Unknown { .. } | Meaning::Temporal(_)
                if let Value::Literal(literal) = value
                    && is_plain
                    && !super::property_value::is_structured(value) =>
            {
                Some(Self { text: literal.lexical(), tag: None })
            }
            _ => None,
        }
    }

    /// The text of a string without a tag.
    pub fn simple(value: &'a Value, rules: Rules) -> Option<&'a str> {
        Self::of(value, rules).filter(|text| text.tag.is_none()).map(|text| text.text)
    }

    /// Another text with the same tag.
    pub fn map(self, change: impl FnOnce(&str) -> String) -> Value {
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

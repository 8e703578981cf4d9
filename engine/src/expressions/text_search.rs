//! Testing stored text against a constant where it lies, without making a value of it.

use memchr::memmem::Finder;
use regex::Regex;
use triskel_ir::{Function, TermRef, Value};
use triskel_storage::{Class, Id};

use super::Code;
use crate::error::Result;
use crate::runtime::Context;

/// A function of a text whose other arguments are constant strings.
pub(crate) enum TextSearch {
    Start(String),
    End(String),
    Part(Box<Finder<'static>>),
    Pattern(Regex),
}

impl TextSearch {
    /// The search that a call makes in its first argument, if it is one that cannot fail.
    pub(super) fn of(function: Function, operands: &[Code], cx: &mut Context) -> Option<Self> {
        let constants = operands.get(1..)?.iter().map(|operand| match operand {
            Code::Const(_, Value::String(text)) => Some(text.as_str()),
            _ => None,
        });
        Some(match (function, &constants.collect::<Option<Vec<_>>>()?[..]) {
            (Function::StartsWith(_), [part]) => Self::Start((*part).to_owned()),
            (Function::EndsWith(_), [part]) => Self::End((*part).to_owned()),
            (Function::Contains(_), [part]) => Self::Part(Box::new(Finder::new(part).into_owned())),
            (Function::Regex(rules), [pattern, flags @ ..]) if flags.len() < 2 => {
                Self::Pattern(cx.caller.regex(rules, pattern, flags.first().unwrap_or(&""))?)
            }
            _ => return None,
        })
    }

    /// The result for a stored string, with or without a tag.
    #[inline]
    pub(super) fn test(&self, id: Id, cx: &mut Context) -> Result<Option<bool>> {
        if !matches!(id.class(), Class::String | Class::Tagged) {
            return Ok(None);
        }
        let Some(TermRef::String(text) | TermRef::Tagged { text, .. }) =
            cx.terms.stored.term(id)?
        else {
            return Ok(None);
        };
        Ok(Some(match self {
            Self::Start(part) => text.starts_with(part),
            Self::End(part) => text.ends_with(part),
            Self::Part(finder) => finder.find(text.as_bytes()).is_some(),
            Self::Pattern(regex) => regex.is_match(text),
        }))
    }
}

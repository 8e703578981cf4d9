//! Testing stored text against a constant where it lies, without making a value of it.

use std::sync::Arc;

use memchr::memmem::Finder;
use triskel_ir::{Function, TermRef, Value};
use triskel_storage::{Class, Id};

use super::Code;
use crate::error::{Error, Result};
use crate::runtime::{Charge, Context};
use crate::values::Regex;

/// A function of a text whose other arguments are constant strings.
pub(crate) enum TextSearch {
    Start(String),
    End(String),
    Part(Box<Finder<'static>>),
    Pattern { regex: Arc<Regex>, _charge: Charge },
}

impl TextSearch {
    /// The search that a call makes in its first argument, if it is one that cannot fail.
    pub(super) fn of(
        function: Function,
        operands: &[Code],
        cx: &mut Context,
    ) -> Result<Option<Self>> {
        let constants = operands.iter().skip(1).map(|operand| match operand {
            Code::Const(_, Value::String(text)) => Some(text.as_str()),
            _ => None,
        });
        let Some(constants) = constants.collect::<Option<Vec<_>>>() else { return Ok(None) };
        Ok(Some(match (function, &constants[..]) {
            (Function::StartsWith(_), [part]) => Self::Start((*part).to_owned()),
            (Function::EndsWith(_), [part]) => Self::End((*part).to_owned()),
            (Function::Contains(_), [part]) => Self::Part(Box::new(Finder::new(part).into_owned())),
            (Function::Regex(rules), [pattern, flags @ ..]) if flags.len() < 2 => {
                let regex = match cx.caller.regex(
                    rules,
                    pattern,
                    flags.first().unwrap_or(&""),
                    &cx.watch,
                ) {
                    Ok(Some(regex)) => regex,
                    Ok(None) | Err(Error::Classified(..)) => return Ok(None),
                    Err(error) => return Err(error),
                };
                let mut charge = cx.budget.charge();
                charge.add(regex.memory())?;
                Self::Pattern { regex, _charge: charge }
            }
            _ => return Ok(None),
        }))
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
        cx.watch.check_for_text(text)?;
        Ok(Some(match self {
            Self::Start(part) => text.starts_with(part),
            Self::End(part) => text.ends_with(part),
            Self::Part(finder) => finder.find(text.as_bytes()).is_some(),
            Self::Pattern { regex, .. } => regex.is_match(text, &cx.watch)?,
        }))
    }
}

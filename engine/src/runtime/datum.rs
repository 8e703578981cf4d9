//! The result of an expression: an id, or a value that is borrowed for as long as it can be.

use std::borrow::Cow;

use triskel_ir::Value;
use triskel_storage::{Class, Id, inline};

use crate::error::Result;
use crate::runtime::{Context, Terms, size_of_value, sizes};

/// A value in whichever form is at hand.
#[derive(Clone)]
pub enum Datum<'a> {
    Id(Id),
    Const(Id, &'a Value),
    /// The value at a place on the stack.
    Bound(usize),
    Value(Value),
}

impl<'a> Datum<'a> {
    pub const NULL: Self = Self::Id(Id::NULL);

    pub fn truth(value: Option<bool>) -> Self {
        Self::Id(value.map_or(Id::NULL, inline::boolean))
    }

    /// Its id, if that is at hand.
    pub fn known_id(&self) -> Option<Id> {
        if let Self::Id(id) | Self::Const(id, _) = self { Some(*id) } else { None }
    }

    pub(crate) fn is_null(&self, cx: &Context) -> bool {
        self.known_id() == Some(Id::NULL) || self.peek(cx).is_some_and(Value::is_null)
    }

    pub(crate) fn is_multi(&self, cx: &Context) -> bool {
        matches!(self.peek(cx), Some(Value::Multi(_)))
    }

    /// It as a condition. Anything but booleans counts as null.
    #[inline]
    pub(crate) fn as_truth(&self, cx: &Context) -> Option<bool> {
        if let Some(id) = self.known_id().filter(|id| id.class() == Class::Boolean) {
            return Some(id == inline::boolean(true));
        }
        match self.peek(cx)? {
            Value::Boolean(truth) => Some(*truth),
            Value::Multi(multi) if multi.list.contains(&true.into()) => Some(true),
            Value::Multi(multi) => {
                multi.list.iter().all(|one| *one == false.into()).then_some(false)
            }
            _ => None,
        }
    }

    /// Its value, if that is held somewhere and need not be copied.
    pub fn peek<'b>(&'b self, cx: &'b Context) -> Option<&'b Value> {
        self.peek_in(&cx.terms, &cx.bound)
    }

    /// Lets [`Datum::peek`] see it if it is a stored list. The last few of those are read only once.
    pub fn open_list(&self, cx: &mut Context) -> Result<()> {
        match self {
            Self::Id(id) if id.class() == Class::List => cx.terms.open_list(*id),
            _ => Ok(()),
        }
    }

    pub(crate) fn peek_in<'b>(&'b self, terms: &'b Terms, bound: &'b [Value]) -> Option<&'b Value> {
        match self {
            Self::Id(id) => terms.local_value(*id).or_else(|| terms.opened_list(*id)),
            Self::Const(_, value) => Some(value),
            Self::Bound(at) => bound.get(*at),
            Self::Value(value) => Some(value),
        }
    }

    /// The same without a tie to the expression that it came from.
    pub(crate) fn detached(self, cx: &mut Context) -> Result<Datum<'static>> {
        Ok(match self.known_id() {
            Some(id) => Datum::Id(id),
            None => Datum::Value(self.into_value(cx)?.into_owned()),
        })
    }

    pub fn into_id(self, cx: &mut Context) -> Result<Id> {
        match self.known_id() {
            Some(id) => Ok(id),
            None => {
                let value = self.into_value(cx)?.into_owned();
                cx.terms.intern(value)
            }
        }
    }

    pub fn into_value(self, cx: &mut Context) -> Result<Cow<'a, Value>> {
        let value = match self {
            Self::Id(id) => return Ok(Cow::Owned(cx.terms.value(id)?)),
            Self::Const(_, value) => Cow::Borrowed(value),
            Self::Bound(at) => Cow::Owned(cx.bound[at].clone()),
            Self::Value(value) => Cow::Owned(value),
        };
        cx.deadline.check_for(&value)?;
        Ok(value)
    }
}

/// A copy of a part of a list or a map, or null.
pub(crate) fn copied<'a>(part: Option<&Value>, cx: &Context) -> Result<Datum<'a>> {
    let part = part.unwrap_or(&Value::Null);
    cx.deadline.check_for(part)?;
    Ok(Datum::Value(part.clone()))
}

/// The bytes in the large operands of one call, which may all be copies of one value.
#[derive(Default)]
pub(crate) struct Operands(usize);

impl Operands {
    #[inline]
    pub(crate) fn add(&mut self, value: &Value, cx: &Context) -> Result<()> {
        if !sizes::is_large(value) {
            return Ok(());
        }
        let is_first = self.0 == 0;
        self.0 += size_of_value(value);
        // The first has been held already, whatever its size.
        if is_first { Ok(()) } else { sizes::admit_list(self.0, &cx.budget) }
    }
}

//! The limits on a computed value. Nothing interrupts one operation on a value, so they bound its time.

use triskel_ir::{Value, size_of_value};

use crate::error::{Error, Result};
use crate::runtime::Budget;

const LONGEST_STRING: usize = 64 << 20;
/// That is 12 million numbers.
const LARGEST_LIST: usize = 640 << 20;
/// Up to this size, work on a value counts as one tick.
pub const SMALL: usize = 4 << 10;

/// Whether work on a value may take much longer than a tick stands for.
#[inline]
pub fn is_large(value: &Value) -> bool {
    match value {
        Value::String(text) | Value::Iri(text) => text.len() > SMALL,
        Value::Literal(literal) => literal.lexical().len() > SMALL,
        Value::List(_) | Value::Multi(_) | Value::Map(_) | Value::Triple(_) | Value::Path(_) => {
            true
        }
        _ => false,
    }
}

/// Fails for a string that is too long.
pub fn check_string(bytes: usize) -> Result<()> {
    if bytes <= LONGEST_STRING {
        return Ok(());
    }
    Err(Error::Limit(format!("a computed string is longer than {} MiB", LONGEST_STRING >> 20)))
}

/// The same for a list or a map.
pub fn check_list(bytes: usize) -> Result<()> {
    if bytes <= LARGEST_LIST {
        return Ok(());
    }
    Err(Error::Limit(format!("a computed list or map takes more than {} MiB", LARGEST_LIST >> 20)))
}

/// Fails before a string of so many bytes is made, if the budget or the limit would refuse it.
pub fn admit_string(bytes: usize, budget: &Budget) -> Result<()> {
    budget.admit(bytes).and_then(|()| check_string(bytes))
}

/// The same for a list or a map.
pub fn admit_list(bytes: usize, budget: &Budget) -> Result<()> {
    budget.admit(bytes).and_then(|()| check_list(bytes))
}

/// The same for a result that has been made.
#[inline]
pub fn admit(value: &Value, budget: &Budget) -> Result<()> {
    let check = match value {
        Value::String(_) | Value::Iri(_) | Value::Literal(_) => check_string,
        Value::List(_) | Value::Multi(_) | Value::Map(_) | Value::Triple(_) => check_list,
        _ => return Ok(()),
    };
    let bytes = size_of_value(value);
    budget.admit(bytes).and_then(|()| check(bytes - size_of::<Value>()))
}

//! The ranges of ids outside which a condition cannot hold.
//!
//! Equal values can have different ids, so a comparison with a constant is narrowed to a range in
//! each class that could match, and the dictionary's typed literals as a whole. The comparison
//! itself is still made: a range only ever rules rows out.

use triskel_ir::{Comparison, Rules, Value};
use triskel_storage::Class;

use crate::error::Result;
use crate::runtime::{Ranges, Terms};
use crate::values::equality::ranges_for;

impl Ranges {
    /// Ranges that hold every stored `x` for which `x op constant` is true, if any are known.
    pub fn comparing(
        op: Comparison,
        rules: Rules,
        constant: &Value,
        terms: &mut Terms,
    ) -> Result<Option<Self>> {
        let known = ranges_for((op, rules), constant, &mut terms.stored)?;
        let unordered = match constant {
            Value::List(_) => Class::List,
            Value::Triple(_) => Class::Triple,
            _ => Class::Typed,
        };
        // Several values equal whatever one of them does.
        let known = known.filter(|_| !matches!(constant, Value::Multi(_)));
        Ok(known.map(|ranges| Self::new(ranges.into_iter().chain([unordered.range()]))))
    }

    /// Ranges that hold every stored term whose text starts with a prefix.
    pub fn starting_with(prefix: &str, terms: &mut Terms) -> Result<Self> {
        let mut ranges = terms.stored.with_prefix(Class::String, prefix)?;
        ranges.extend(terms.stored.with_prefix(Class::Tagged, prefix)?);
        ranges.push(Class::Typed.range());
        Ok(Self::new(ranges))
    }
}

//! SPARQL's functions of terms. Each gives `None`, which is null, for operands that do not fit.

mod casts;
mod numbers;
mod strings;
mod terms;
mod times;

pub(super) use times::{arithmetic as on_times, moment};
use triskel_ir::{RdfFunction, Value, size_of_value};

use super::Caller;
use crate::error::Result;
use crate::runtime::{Budget, Watch};

/// Calls a function.
pub(crate) fn call_rdf(
    function: RdfFunction,
    args: &[Value],
    caller: &mut Caller,
    budget: &Budget,
    watch: &Watch,
) -> Result<Value> {
    use RdfFunction::*;
    let result = match (function, args) {
        _ if args.iter().any(Value::is_null) => None,
        (Replace, _) => strings::replace(args, &mut caller.regexes, budget, watch)?,
        (Cast, [value, Value::Iri(datatype)]) => casts::cast(value, datatype),
        (Ceil | Floor | Round, [number]) => numbers::round(function, number),
        (Hours | Minutes | Seconds | Timezone | Tz, [time]) => times::part(function, time),
        (Adjust, [time, offset]) => times::adjust(time, offset),
        _ => terms::call(function, args).or_else(|| strings::call(function, args)),
    };
    Ok(result.unwrap_or_default())
}

/// The bytes by which a result can outgrow the arguments, where that is known beforehand.
pub(crate) fn growth_of_rdf(function: RdfFunction, args: &[Value]) -> usize {
    match (function, args) {
        (RdfFunction::Join, [Value::List(items), Value::String(separator)]) => {
            items.len().saturating_mul(separator.len())
        }
        (RdfFunction::Concat, _) => args.iter().skip(1).map(size_of_value).sum(),
        _ => 0,
    }
}

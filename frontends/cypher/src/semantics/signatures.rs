//! The types that operators take and give.

use triskel_ir::{Arithmetic, Operator};

use super::types::Type;

/// The types that each operand may have, as [`Type::expect`] takes them, and that of the result.
pub(crate) fn signature(operator: Operator) -> (&'static [&'static [Type]], Type) {
    use Type::{Any, Boolean, List, Number, String};
    match operator {
        Operator::Arithmetic(Arithmetic::Add, _) | Operator::Subscript => (&[&[], &[]], Any),
        Operator::Arithmetic(Arithmetic::Remainder | Arithmetic::Power, _) => {
            (&[&[Number], &[Number]], Number)
        }
        // These also take durations, whose type is never known.
        Operator::Arithmetic(..) | Operator::Negate(_) => (&[&[Number], &[Number]], Any),
        Operator::InList => (&[&[], &[List]], Boolean),
        Operator::Concatenate => (&[&[String, List], &[String, List]], Any),
        Operator::Slice => (&[&[List], &[Number], &[Number]], List),
        // The string predicates take anything, and give null for what is not a string.
        _ => (&[&[], &[]], Boolean),
    }
}

//! The types that operators take and give.

use triskel_ir::{Arithmetic, Function};

use super::types::Type;

/// The types that each operand may have, as [`Type::expect`] takes them, and that of the result.
pub(crate) fn signature(operator: Function) -> (&'static [&'static [Type]], Type) {
    use Type::{Any, Boolean, List, Number, String};
    match operator {
        Function::Arithmetic(Arithmetic::Add, _) | Function::Subscript => (&[&[], &[]], Any),
        Function::Arithmetic(Arithmetic::Remainder | Arithmetic::Power, _) => {
            (&[&[Number], &[Number]], Number)
        }
        // These also take durations, whose type is never known.
        Function::Arithmetic(..) | Function::Negate(_) => (&[&[Number], &[Number]], Any),
        Function::InList => (&[&[], &[List]], Boolean),
        Function::Concatenate => (&[&[String, List], &[String, List]], Any),
        Function::Slice => (&[&[List], &[Number], &[Number]], List),
        // The string predicates take anything, and give null for what is not a string.
        _ => (&[&[], &[]], Boolean),
    }
}

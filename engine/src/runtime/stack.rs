//! Room on the stack for binding and planning, whose frames are large.
//!
//! The front ends limit how deeply a query nests, and every other recursion over it fits in what
//! is kept free here.

/// How much stack must be left before going a level down.
const KEPT_FREE: usize = 768 << 10;
/// How much is added when it is not.
const SEGMENT: usize = 4 << 20;

/// Runs one level of a recursion, on a new piece of stack if the present one is running out.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(KEPT_FREE, SEGMENT, level)
}

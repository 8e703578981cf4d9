//! The class and the detail of an error, in the words of the openCypher TCK.

/// What a program can tell of an error without reading its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ErrorCode {
    /// Such as `SyntaxError` or `TypeError`.
    pub class: &'static str,
    /// Such as `UndefinedVariable`.
    pub detail: &'static str,
}

impl ErrorCode {
    /// An operand whose type the operation does not take.
    pub const OPERAND: Self = Self::new("TypeError", "InvalidArgumentType");
    /// An argument that a function does not take.
    pub const ARGUMENT: Self = Self::new("TypeError", "InvalidArgumentValue");
    /// An argument of the right type that has no meaning, such as the 30th of February.
    pub const MEANINGLESS: Self = Self::new("ArgumentError", "InvalidArgumentValue");
    /// A number outside what a function takes.
    pub const OUT_OF_RANGE: Self = Self::new("ArgumentError", "NumberOutOfRange");
    /// A request that its user has no right to make.
    pub const FORBIDDEN: Self = Self::new("SecurityError", "Forbidden");
    /// The same from a client that has not logged in.
    pub const UNAUTHORIZED: Self = Self::new("SecurityError", "Unauthorized");

    /// A code of any class.
    pub const fn new(class: &'static str, detail: &'static str) -> Self {
        Self { class, detail }
    }

    /// A fault that the query's text shows.
    pub const fn syntax(detail: &'static str) -> Self {
        Self::new("SyntaxError", detail)
    }
}

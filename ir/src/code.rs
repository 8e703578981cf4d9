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

    /// A code of any class.
    pub const fn new(class: &'static str, detail: &'static str) -> Self {
        Self { class, detail }
    }

    /// A fault that the query's text shows.
    pub const fn syntax(detail: &'static str) -> Self {
        Self::new("SyntaxError", detail)
    }

    /// Neo4j's status code for the same fault.
    pub fn neo4j(self) -> &'static str {
        match (self.class, self.detail) {
            ("SyntaxError", _) => "Neo.ClientError.Statement.SyntaxError",
            ("TypeError", _) => "Neo.ClientError.Statement.TypeError",
            ("ArgumentError", _) => "Neo.ClientError.Statement.ArgumentError",
            ("ArithmeticError", _) => "Neo.ClientError.Statement.ArithmeticError",
            ("EntityNotFound", _) => "Neo.ClientError.Statement.EntityNotFound",
            ("ParameterMissing", _) => "Neo.ClientError.Statement.ParameterMissing",
            ("ExternalResourceFailed", _) => "Neo.ClientError.Statement.ExternalResourceFailed",
            (_, "ProcedureNotFound") => "Neo.ClientError.Procedure.ProcedureNotFound",
            ("ProcedureError", _) => "Neo.ClientError.Procedure.ProcedureCallFailed",
            ("ConstraintVerificationFailed" | "ConstraintValidationFailed", _) => {
                "Neo.ClientError.Schema.ConstraintValidationFailed"
            }
            (_, "EquivalentSchemaRuleAlreadyExists") => {
                "Neo.ClientError.Schema.EquivalentSchemaRuleAlreadyExists"
            }
            (_, "IndexWithNameAlreadyExists") => {
                "Neo.ClientError.Schema.IndexWithNameAlreadyExists"
            }
            (_, "ConstraintWithNameAlreadyExists") => {
                "Neo.ClientError.Schema.ConstraintWithNameAlreadyExists"
            }
            (_, "ConstraintCreationFailed") => "Neo.DatabaseError.Schema.ConstraintCreationFailed",
            (_, "IndexDropFailed") => "Neo.DatabaseError.Schema.IndexDropFailed",
            (_, "ConstraintDropFailed") => "Neo.DatabaseError.Schema.ConstraintDropFailed",
            _ => "Neo.ClientError.Statement.SemanticError",
        }
    }
}

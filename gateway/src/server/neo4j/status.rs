//! Neo4j's status codes for the faults of a query.

use triskel_ir::ErrorCode;

/// Neo4j's status code for the same fault.
pub(crate) fn status(code: ErrorCode) -> &'static str {
    match (code.class, code.detail) {
        ("SyntaxError", _) => "Neo.ClientError.Statement.SyntaxError",
        (_, "Unauthorized") => "Neo.ClientError.Security.Unauthorized",
        ("SecurityError", _) => "Neo.ClientError.Security.Forbidden",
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
        (_, "IndexWithNameAlreadyExists") => "Neo.ClientError.Schema.IndexWithNameAlreadyExists",
        (_, "ConstraintWithNameAlreadyExists") => {
            "Neo.ClientError.Schema.ConstraintWithNameAlreadyExists"
        }
        (_, "ConstraintCreationFailed") => "Neo.DatabaseError.Schema.ConstraintCreationFailed",
        (_, "TransactionStartFailed") => "Neo.DatabaseError.Transaction.TransactionStartFailed",
        (_, "IndexDropFailed") => "Neo.DatabaseError.Schema.IndexDropFailed",
        (_, "ConstraintDropFailed") => "Neo.DatabaseError.Schema.ConstraintDropFailed",
        _ => "Neo.ClientError.Statement.SemanticError",
    }
}

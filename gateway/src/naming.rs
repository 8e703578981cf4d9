//! The names by which a client asks for a database: in Cypher's USE, a driver's session or a route.
//!
//! A name that the database does not have is refused, so that a query which is meant for another
//! never runs on it. As in Neo4j, names ignore case.

use crate::{Error, ErrorKind, Result};

/// The name of a database that is given no other.
pub(crate) const DEFAULT: &str = "neo4j";
/// Where Neo4j's clients send what is about the server and not about a graph.
pub(crate) const SYSTEM: &str = "system";
const LONGEST: usize = 63;

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Graph,
    System,
}

/// Fails unless a database can have these names.
pub(crate) fn check(names: &[String]) -> Result<()> {
    let is_valid = |name: &str| {
        name.len() <= LONGEST
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
            && !name.eq_ignore_ascii_case(SYSTEM)
    };
    let message = match names.iter().find(|name| !is_valid(name)) {
        None if names.is_empty() => "a database needs a name".to_owned(),
        None => return Ok(()),
        Some(name) => format!(
            "a database cannot be called {name:?}; a name has up to {LONGEST} ASCII letters, digits, \
             dots, dashes and underscores, starts with a letter or a digit, and is not `{SYSTEM}`"
        ),
    };
    Err(Error::option(message))
}

/// What a name stands for where the database has `names`.
pub(crate) fn resolve(name: &str, names: &[String]) -> Result<Target> {
    if name.eq_ignore_ascii_case(SYSTEM) {
        return Ok(Target::System);
    }
    if names.iter().any(|own| own.eq_ignore_ascii_case(name)) {
        return Ok(Target::Graph);
    }
    let message = format!(
        "there is no database called {name:?}; this one answers to `{}`, and --name gives it other names",
        names.join("`, `")
    );
    Err(Error::new(ErrorKind::DatabaseNotFound, message))
}

/// What Neo4j's clients call the transaction with a number.
pub(crate) fn transaction_id(database: &str, number: u64) -> String {
    format!("{database}-transaction-{number}")
}

/// The refusal of a query or a route that needs a graph.
pub(crate) fn system_has_no_graph() -> Error {
    let message = format!(
        "the database `{SYSTEM}` holds no graph, and takes only administration and calls such as \
         dbms.components(); choose another database"
    );
    Error::new(ErrorKind::Semantic, message)
}

//! The language of a text, which `--lang` may name.

use triskel::{Language, QueryOptions, Snapshot};

use crate::failure::Failure;

/// The language that was named, or else the one that a text seems to be in.
pub fn of(text: &str, named: Option<Language>) -> Language {
    named.unwrap_or_else(|| Language::detect(text))
}

/// The same for a text that is about to run. It refuses a write with two meanings, and asks for the
/// `setting` that names a language.
pub fn for_running(
    text: &str,
    (named, setting): (Option<Language>, &str),
    snapshot: &Snapshot,
    options: &QueryOptions,
) -> Result<Language, Failure> {
    if named.is_none() && snapshot.is_ambiguous_write(text, options) {
        return Err(ambiguity(setting));
    }
    Ok(of(text, named))
}

pub fn ambiguity(setting: &str) -> Failure {
    Failure::Usage(format!(
        "this write names a node of the database, as DGQL would, but in Cypher that name is a \
         variable; say which you mean with {setting} dgql or {setting} cypher"
    ))
}

//! A name as each language writes it, in the shortest form that is sure to read back the same.

use triskel_engine::Notation;
use triskel_ir::Names;

use crate::Language;

/// The words that DGQL or Cypher can take for something else where a name may stand.
const RESERVED: [&str; 14] = [
    "ACYCLIC", "ALL", "ANY", "FALSE", "GROUPS", "IS", "NULL", "SHORTEST", "SIMPLE", "TRAILS",
    "TRUE", "TYPE", "WALKS", "WHERE",
];

/// Whether all three languages take every character for part of a word.
fn is_bare(text: &str) -> bool {
    let is_latin = |c: char| ('À'..='ɏ').contains(&c) && c.is_alphabetic();
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || is_latin(c))
}

fn is_word(text: &str) -> bool {
    is_bare(text) && text.starts_with(char::is_alphabetic)
}

/// How the plan of a query is written.
pub(crate) fn notation(language: Language) -> Notation {
    let usual = Notation::default();
    match language {
        Language::Dgql => {
            Notation { name: |iri, names| spell(iri, Language::Dgql, names), ..usual }
        }
        Language::Sparql => Notation {
            name: |iri, names| spell(iri, Language::Sparql, names),
            property: |object, key| format!("{key} of {object}"),
            ..usual
        },
        Language::Cypher => Notation {
            variable: |name| match name.chars().all(|c| c.is_alphanumeric() || c == '_') {
                true => name.to_owned(),
                false => quoted(name),
            },
            name: |iri, names| spell(iri, Language::Cypher, names),
            ..usual
        },
    }
}

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

pub(crate) fn spell(iri: &str, language: Language, names: &Names) -> String {
    let short = names.shortest(iri);
    let prefixed = short
        .split_once("::")
        .filter(|(prefix, _)| !prefix.is_empty() && names.prefix(prefix).is_some());
    if language == Language::Sparql {
        let (prefix, local) = prefixed.unwrap_or(("", &short));
        let fits = (prefix.is_empty() || is_word(prefix)) && local.split('-').all(is_bare);
        return if fits { format!("{prefix}:{local}") } else { format!("<{iri}>") };
    }
    let stands_alone = match prefixed {
        Some((prefix, local)) => is_word(prefix) && is_word(local),
        None => is_word(&short) && !RESERVED.iter().any(|word| word.eq_ignore_ascii_case(&short)),
    };
    if stands_alone || (language == Language::Dgql && short == format!("<{iri}>")) {
        short
    } else {
        quoted(&short)
    }
}

//! The names that a database uses, for the shell to list and to complete.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Language, QueryOptions, Result, Snapshot, Value};

/// The most names of one kind that are listed.
const MOST_LISTED: usize = 200;
const LANGUAGES: [Language; 3] = [Language::Dgql, Language::Sparql, Language::Cypher];

/// An array has one for each language, at that one's [place](place_of).
#[derive(Default, Serialize, Deserialize)]
pub struct Vocabulary {
    pub labels: Vec<Name>,
    pub types: Vec<Name>,
    pub keys: Vec<Name>,
    /// Each with its IRI. The first is the empty one.
    pub prefixes: Vec<(String, String)>,
    pub functions: [Vec<String>; 3],
    pub procedures: [Vec<String>; 3],
}

#[derive(Serialize, Deserialize)]
pub struct Name {
    shortest: String,
    pub spellings: [String; 3],
}

pub fn place_of(language: Language) -> usize {
    LANGUAGES.iter().position(|own| *own == language).unwrap_or_default()
}

impl Vocabulary {
    pub fn read(snapshot: &Snapshot, options: &QueryOptions) -> Result<Self> {
        let list = |procedure: &str| -> Result<Vec<Name>> {
            let mut names = Vec::new();
            for row in snapshot.query(Language::Cypher, &format!("CALL {procedure}()"), options)? {
                if let Some(Value::String(shortest)) = row?.into_values().pop() {
                    let spellings = LANGUAGES.map(|language| snapshot.spell(&shortest, language));
                    names.push(Name { shortest, spellings });
                }
            }
            Ok(names)
        };
        Ok(Self {
            labels: list("db.labels")?,
            types: list("db.relationshipTypes")?,
            keys: list("db.propertyKeys")?,
            prefixes: snapshot.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect(),
            functions: LANGUAGES.map(|language| snapshot.function_names(language)),
            procedures: LANGUAGES.map(|language| snapshot.procedure_names(language)),
        })
    }
}

impl fmt::Display for Vocabulary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (kind, names) in
            [("labels", &self.labels), ("types", &self.types), ("keys", &self.keys)]
        {
            let listed = Vec::from_iter(names.iter().take(MOST_LISTED).map(|it| &*it.shortest));
            write!(f, "{kind:<11}{}", listed.join(", "))?;
            match names.len() {
                0 => writeln!(f, "none")?,
                1..=MOST_LISTED => writeln!(f)?,
                all => writeln!(f, " and {} more", all - MOST_LISTED)?,
            }
        }
        self.prefixes.iter().try_for_each(|(name, iri)| match name.as_str() {
            "" => writeln!(f, "namespace  <{iri}>"),
            _ => writeln!(f, "prefix     {name}: <{iri}>"),
        })
    }
}

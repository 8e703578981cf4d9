//! The names that a database uses.

use std::fmt;

use triskel::{Language, QueryOptions, Snapshot, Value};

/// The most names of one kind that are listed.
const MOST_LISTED: usize = 200;

/// The labels, types and keys are in their shortest form.
#[derive(Default)]
pub struct Vocabulary {
    pub labels: Vec<String>,
    pub types: Vec<String>,
    pub keys: Vec<String>,
    /// Each with its IRI. The first is the empty one.
    pub prefixes: Vec<(String, String)>,
}

impl Vocabulary {
    pub fn read(snapshot: &Snapshot, options: &QueryOptions) -> triskel::Result<Self> {
        let list = |procedure: &str| -> triskel::Result<Vec<String>> {
            let mut names = Vec::new();
            for row in snapshot.query(Language::Cypher, &format!("CALL {procedure}()"), options)? {
                if let Some(Value::String(name)) = row?.into_values().pop() {
                    names.push(name);
                }
            }
            Ok(names)
        };
        let prefixes = snapshot.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect();
        let (labels, types) = (list("db.labels")?, list("db.relationshipTypes")?);
        Ok(Self { labels, types, keys: list("db.propertyKeys")?, prefixes })
    }
}

impl fmt::Display for Vocabulary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (kind, names) in
            [("labels", &self.labels), ("types", &self.types), ("keys", &self.keys)]
        {
            write!(f, "{kind:<11}{}", names[..names.len().min(MOST_LISTED)].join(", "))?;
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

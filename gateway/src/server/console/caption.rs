//! What people call an object: its label, name or title, in the reader's language if it has one.

use axum::http::header;
use triskel_ir::TermRef;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Cursor, Id, IdRange, Index, Result, Snapshot, TermReader};

use crate::Value;
use crate::server::request::Head;

/// The keys that give a caption, the best first.
const KEYS: [&str; 11] = [
    "rdfs::label",
    "<http://www.w3.org/2004/02/skos/core#prefLabel>",
    "<http://schema.org/name>",
    "<https://schema.org/name>",
    "<http://xmlns.com/foaf/0.1/name>",
    "<http://purl.org/dc/terms/title>",
    "name",
    "title",
    "label",
    "code",
    "firstName",
];
/// How many of a key's values are looked at. Wikidata has some hundreds of languages.
const MOST_READ: usize = 600;
const LONGEST: usize = 200;

pub(super) struct Captions {
    terms: TermReader,
    properties: Cursor,
    edges: Cursor,
    labels: Cursor,
    keys: Vec<Id>,
    rdf_type: Option<Id>,
    language: String,
}

/// A text that is short enough to draw.
pub(super) fn shortened(text: &str) -> String {
    let (start, rest) = text.split_at(text.floor_char_boundary(LONGEST));
    [start, if rest.is_empty() { "" } else { "…" }].concat()
}

impl Captions {
    pub fn new(snapshot: &Snapshot, head: &Head) -> Result<Self> {
        let (mut terms, mut keys) = (snapshot.terms(), Vec::new());
        for key in KEYS {
            keys.extend(terms.find_term(TermRef::Iri(&snapshot.names().resolve(key)))?);
        }
        let language = head.header(header::ACCEPT_LANGUAGE).split([',', ';', '-']).next();
        Ok(Self {
            rdf_type: terms.find_term(TermRef::Iri(rdf::TYPE))?,
            terms,
            properties: snapshot.cursor(Index::ObjectKeyValue),
            edges: snapshot.cursor(Index::TypeSourceTarget),
            labels: snapshot.cursor(Index::ObjectLabel),
            keys,
            language: language.unwrap_or_default().trim().to_ascii_lowercase(),
        })
    }

    /// Sorts a value by how likely the reader is to read it, with 0 for the most likely.
    pub fn strangeness(&self, value: &Value) -> usize {
        let tag = if let Value::Literal(literal) = value { literal.tag() } else { None };
        let liked = [&self.language, "", "en", "mul"];
        liked.iter().position(|liked| *liked == tag.unwrap_or_default()).unwrap_or(liked.len())
    }

    pub fn of(&mut self, object: Id) -> Result<Option<String>> {
        let texts = IdRange { first: Class::String.range().first, ..Class::Tagged.range() };
        for key in self.keys.clone() {
            let mut ids = [Vec::new()];
            self.properties.select_range(&[object, key], texts)?;
            self.properties.read(&[2], &mut ids, 1)?;
            self.edges.select_range(&[key, object], texts)?;
            self.edges.read(&[2], &mut ids, MOST_READ)?;
            let mut best: Option<(usize, Value)> = None;
            for id in &ids[0] {
                let value = self.terms.value(*id)?;
                let strangeness = self.strangeness(&value);
                if best.as_ref().is_none_or(|best| strangeness < best.0) {
                    best = Some((strangeness, value));
                }
                if strangeness == 0 {
                    break;
                }
            }
            match best {
                Some((_, Value::String(text))) => return Ok(Some(shortened(&text))),
                Some((_, Value::Literal(text))) => return Ok(Some(shortened(text.lexical()))),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Some of an object's labels, and of the classes that `rdf:type` gives it.
    pub fn labels(&mut self, object: Id, most: usize) -> Result<Vec<Id>> {
        let mut ids = [Vec::new()];
        self.labels.select(&[object])?;
        self.labels.read(&[1], &mut ids, most)?;
        if let Some(rdf_type) = self.rdf_type {
            self.edges.select_range(&[rdf_type, object], Class::Iri.range())?;
            self.edges.read(&[2], &mut ids, most)?;
        }
        let [mut ids] = ids;
        ids.sort_unstable();
        ids.dedup();
        ids.truncate(most);
        Ok(ids)
    }
}

//! What people call an object: its label, name or title, in the reader's language if it has one.

use axum::http::header;
use triskel_ir::vocabulary::rdf;

use crate::server::http::request::Head;
use crate::{GraphReader, Result, TermId, Terms, Value};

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
/// The further keys by which the search box finds a node.
const ALIASES: [&str; 2] = ["<http://www.w3.org/2004/02/skos/core#altLabel>", "lastName"];
/// How many of a key's values are looked at. Wikidata has some hundreds of languages.
const MOST_READ: usize = 600;
const LONGEST: usize = 200;

pub(super) struct Captions {
    keys: Vec<TermId>,
    rdf_type: Option<TermId>,
    language: String,
}

/// A text that is short enough to draw.
pub(super) fn shortened(text: &str) -> String {
    let (start, rest) = text.split_at(text.floor_char_boundary(LONGEST));
    [start, if rest.is_empty() { "" } else { "…" }].concat()
}

/// The text of a string, with or without a language tag.
pub(super) fn text_of(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text),
        Value::Literal(literal) => Some(literal.lexical()),
        _ => None,
    }
}

impl Captions {
    pub fn new(graph: &mut GraphReader, head: &Head) -> Result<Self> {
        let keys = KEYS.iter().filter_map(|key| graph.element(key).transpose());
        let language = head.header(header::ACCEPT_LANGUAGE).split([',', ';', '-']).next();
        Ok(Self {
            keys: keys.collect::<Result<_>>()?,
            rdf_type: graph.id(&Value::Iri(rdf::TYPE.to_owned()))?,
            language: language.unwrap_or_default().trim().to_ascii_lowercase(),
        })
    }

    /// The keys whose values are names, the best first.
    pub fn searched_keys(&self, graph: &mut GraphReader) -> Result<Vec<TermId>> {
        let aliases = ALIASES.iter().filter_map(|key| graph.element(key).transpose());
        self.keys.iter().copied().map(Ok).chain(aliases).collect()
    }

    /// Sorts a value by how likely the reader is to read it, with 0 for the most likely.
    pub fn language_rank(&self, value: &Value) -> usize {
        let tag = if let Value::Literal(literal) = value { literal.tag() } else { None };
        let liked = [&self.language, "", "en", "mul"];
        liked.iter().position(|liked| *liked == tag.unwrap_or_default()).unwrap_or(liked.len())
    }

    pub fn of(&self, graph: &mut GraphReader, object: TermId) -> Result<Option<String>> {
        for &key in &self.keys {
            let pattern = [object.into(), key.into(), Terms::STRINGS];
            let mut best: Option<(usize, Value)> = None;
            for [.., text] in
                [graph.properties(pattern, 0..1)?, graph.triples(pattern, 0..MOST_READ)?].concat()
            {
                let value = graph.value(text)?;
                let language_rank = self.language_rank(&value);
                if best.as_ref().is_none_or(|best| language_rank < best.0) {
                    best = Some((language_rank, value));
                }
                if language_rank == 0 {
                    break;
                }
            }
            if let Some(text) = best.as_ref().and_then(|best| text_of(&best.1)) {
                return Ok(Some(shortened(text)));
            }
        }
        Ok(None)
    }

    /// Some of an object's labels, and of the classes that `rdf:type` gives it.
    pub fn labels(
        &self,
        graph: &mut GraphReader,
        object: TermId,
        most: usize,
    ) -> Result<Vec<TermId>> {
        let labels = graph.labels([object.into(), Terms::ANY], 0..most)?;
        let mut ids = Vec::from_iter(labels.into_iter().map(|[_, label]| label));
        if let Some(rdf_type) = self.rdf_type {
            let classes = graph.triples([object.into(), rdf_type.into(), Terms::NAMES], 0..most)?;
            ids.extend(classes.into_iter().map(|[.., class]| class));
        }
        ids.sort_unstable();
        ids.dedup();
        ids.truncate(most);
        Ok(ids)
    }
}

//! Finding nodes by what people call them, for the console's search box.
//!
//! The dictionary finds the names that start with a text, however large the graph is. Full-text indexes find
//! words further in. So does reading the names, but only the first of them are read.

use std::collections::HashMap;

use serde_json::{Value as Json, json};
use unicode_normalization::UnicodeNormalization;

use super::caption::{shortened, text_of};
use super::picture::Picture;
use super::rules;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::Fields;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::{GraphReader, Language, QueryOptions, Result, Snapshot, TermId, Terms, Value};

const MOST_SHOWN: usize = 20;
const LONGEST_TEXT: usize = 200;
/// How many spellings of a text in upper and lower case are followed, and after how many prefixes.
const MOST_SPELLINGS: usize = 8;
const MOST_PREFIXES: usize = 32;
/// For each spelling: how many ranges of terms are tried, and how many rows of each key are taken.
const MOST_RANGES: usize = 500;
const MOST_TAKEN: usize = 200;
/// How many values of all keys together are read for words further in, and how many nodes' own names.
const MOST_READ: usize = 50_000;
const MOST_INDEXES: usize = 8;

const FULL_TEXT: &str = "CALL db.index.fulltext.queryNodes($index, $words, {limit: $limit}) YIELD node RETURN elementId(node)";

/// How well a name matches, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Whole,
    Start,
    /// Each word of the text starts a word of the name.
    Words,
    /// A full-text index has the node at this rank.
    Indexed(usize),
    Inside,
}

/// A text in lower case and without accents.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let is_accent = |c: &char| ('\u{300}'..='\u{36F}').contains(c);
    text.nfd().filter(|c| !is_accent(c)).flat_map(char::to_lowercase).collect()
}

fn fit(name: &str, wanted: &str) -> Option<Fit> {
    let name = folded(name);
    let starts_word = |word: &str| {
        let is_start = |(at, _): (usize, _)| !name[..at].ends_with(char::is_alphanumeric);
        name.match_indices(word).any(is_start)
    };
    match name.strip_prefix(wanted) {
        Some("") => Some(Fit::Whole),
        Some(_) => Some(Fit::Start),
        None if wanted.split_whitespace().all(starts_word) => Some(Fit::Words),
        None => wanted.split_whitespace().all(|word| name.contains(word)).then_some(Fit::Inside),
    }
}

/// A text in Lucene's syntax that asks for each word of another, whole or as the start of a word.
fn lucene(text: &str) -> String {
    let clause = |word: &str| {
        let escape = |c: char| c.is_ascii_punctuation().then_some('\\').into_iter().chain([c]);
        // In lower case, AND, OR and NOT are words like any other.
        let word = String::from_iter(word.to_lowercase().chars().flat_map(escape));
        format!("+({word} {word}*)")
    };
    let words = text.split_whitespace().filter(|word| word.contains(char::is_alphanumeric));
    Vec::from_iter(words.map(clause)).join(" ")
}

struct Search<'a> {
    graph: &'a mut GraphReader,
    keys: Vec<TermId>,
    /// The text, [`folded`].
    wanted: String,
    /// For each node, its best match: how well that fits, its length, and the name unless it is the node's own.
    hits: HashMap<TermId, (Fit, usize, Option<String>)>,
}

impl Search<'_> {
    fn add(&mut self, node: TermId, fit: Fit, length: usize, name: Option<&str>) {
        if node.is(Terms::NODES) && self.hits.get(&node).is_none_or(|h| (fit, length) < (h.0, h.1))
        {
            self.hits.insert(node, (fit, length, name.map(shortened)));
        }
    }

    /// Tries the values of a key among some terms, and returns how many it has read.
    fn try_values(&mut self, key: TermId, values: Terms, most: usize) -> Result<usize> {
        let pattern = [Terms::ANY, key.into(), values];
        let mut rows = self.graph.properties(pattern, 0..most)?;
        rows.extend(self.graph.triples(pattern, 0..most - rows.len())?);
        for [node, _, value] in &rows {
            if let Some(name) = text_of(&self.graph.value(*value)?)
                && let Some(fit) = fit(name, &self.wanted)
            {
                self.add(*node, fit, name.len(), Some(name));
            }
        }
        Ok(rows.len())
    }

    /// The same for the nodes that have some IRIs, without the first bytes of those or else their namespaces.
    fn try_nodes(&mut self, names: Terms, skipped: Option<usize>, most: usize) -> Result<usize> {
        let nodes = self.graph.elements_among(names, 0..most)?;
        for node in &nodes {
            let Value::Iri(iri) = self.graph.value(*node)? else { continue };
            let local = match skipped {
                Some(skipped) => iri.get(skipped..),
                None => iri.trim_end_matches('/').rsplit(['/', '#', ':']).next(),
            };
            let local = local.unwrap_or_default().replace("%20", " ");
            let fits = [local.replace('_', " "), local].map(|name| fit(&name, &self.wanted));
            // A caption that fits as well comes first.
            fits.into_iter().flatten().for_each(|fit| self.add(*node, fit, iri.len(), None));
        }
        Ok(nodes.len())
    }

    /// The terms of a kind that go on from a start with a text, in any case. It follows only those spellings
    /// of each of its prefixes that some term has.
    fn spelled(&mut self, kind: Terms, start: &str, text: &str) -> Result<Vec<Vec<Terms>>> {
        let mut spellings = vec![start.to_owned()];
        for c in text.chars() {
            let mut cases =
                vec![c.to_string(), c.to_uppercase().collect(), c.to_lowercase().collect()];
            if c == ' ' && kind == Terms::NAMES {
                cases = vec!["_".to_owned(), "%20".to_owned()];
            }
            let mut longer = Vec::new();
            for next in spellings.iter().flat_map(|s| cases.iter().map(move |c| format!("{s}{c}")))
            {
                if longer.len() < MOST_SPELLINGS
                    && !longer.contains(&next)
                    && !self.graph.starting_with(kind, &next, 1)?.is_empty()
                {
                    longer.push(next);
                }
            }
            spellings = longer;
        }
        spellings.iter().map(|start| self.graph.starting_with(kind, start, MOST_RANGES)).collect()
    }

    fn by_starts(&mut self, text: &str, snapshot: &Snapshot) -> Result<()> {
        for ranges in self.spelled(Terms::STRINGS, "", text)? {
            for key in self.keys.clone() {
                ranges.iter().try_fold(MOST_TAKEN, |left, values| {
                    self.try_values(key, *values, left).map(|read| left - read)
                })?;
            }
        }
        // The first prefix is the namespace, and after the empty start comes a whole IRI.
        let starts = snapshot.prefixes().take(MOST_PREFIXES).map(|prefix| prefix.1);
        for start in starts.chain(text.contains(':').then_some("")) {
            for ranges in self.spelled(Terms::NAMES, start, text)? {
                ranges.iter().try_fold(MOST_TAKEN, |left, names| {
                    self.try_nodes(*names, Some(start.len()), left).map(|read| left - read)
                })?;
            }
        }
        Ok(())
    }

    /// Finds the node that the text is the name of, as any of the languages spells that.
    fn by_element_id(&mut self, text: &str) -> Result<()> {
        let prefixed =
            text.strip_prefix(':').map_or_else(|| text.replacen(':', "::", 1), Into::into);
        for spelling in [text, &prefixed] {
            if let Some(node) = self.graph.element(spelling)?
                && self.graph.has_element(node)?
            {
                self.add(node, Fit::Whole, 0, None);
            }
        }
        Ok(())
    }

    /// Tells whether it has read all values of the keys.
    fn by_reading(&mut self) -> Result<bool> {
        let mut left = MOST_READ;
        for key in self.keys.clone() {
            left -= self.try_values(key, Terms::STRINGS, left)?;
        }
        self.try_nodes(Terms::NAMES, None, MOST_READ)?;
        Ok(left > 0)
    }

    /// Tells whether there is an index.
    fn by_indexes(
        &mut self,
        text: &str,
        snapshot: &Snapshot,
        given: &QueryOptions,
    ) -> Result<bool> {
        let (mut indexes, words) = (rules::indexes(snapshot, given)?, lucene(text));
        indexes.retain(|index| {
            index["type"] == "FULLTEXT"
                && index["entityType"] == "NODE"
                && index["state"] == "ONLINE"
        });
        let mut options = given.clone();
        for index in indexes.iter().take(MOST_INDEXES).filter(|_| !words.is_empty()) {
            options.parameters.extend([
                ("index".to_owned(), index["name"].as_str().unwrap_or_default().into()),
                ("words".to_owned(), words.as_str().into()),
                ("limit".to_owned(), Value::Integer(MOST_SHOWN as i64 + 1)),
            ]);
            for (rank, row) in snapshot.query(Language::Cypher, FULL_TEXT, &options)?.enumerate() {
                if let Some(Value::String(id)) = row?.values().first()
                    && let Some(node) = self.graph.element(id)?
                {
                    self.add(node, Fit::Indexed(rank), 0, None);
                }
            }
        }
        Ok(!indexes.is_empty())
    }
}

/// `?text=…`. The text is only ever compared, or passed as a parameter.
pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let text = Fields::of_url(&exchange.request.head).get("text")?.unwrap_or_default();
    let text = text.trim();
    if text.is_empty() || text.chars().count() > LONGEST_TEXT {
        let message = format!("the text to search for must have 1 to {LONGEST_TEXT} characters");
        return Err(Refusal::bad_request(message));
    }
    let snapshot = exchange.admit(Work::Console, text)?.snapshot();
    let picture = Picture::new(snapshot.reader(), Language::Dgql, &exchange.request.head)?;
    let document = find(text, picture, &snapshot, &exchange.options)?;
    super::send(exchange, &document)
}

fn find(
    text: &str,
    mut picture: Picture,
    snapshot: &Snapshot,
    options: &QueryOptions,
) -> Result<Json> {
    let keys = picture.captions.searched_keys(&mut picture.graph)?;
    let (graph, wanted) = (&mut picture.graph, folded(text));
    let mut search = Search { graph, keys, wanted, hits: HashMap::new() };
    search.by_element_id(text)?;
    search.by_starts(text, snapshot)?;
    let has_read_all = search.by_reading()?;
    let has_index = search.by_indexes(text, snapshot, options)?;

    let mut hits = Vec::from_iter(search.hits);
    hits.sort_unstable_by(|a, b| (&a.1, a.0).cmp(&(&b.1, b.0)));
    let (has_more, mut names) = (hits.len() > MOST_SHOWN, Vec::new());
    for (node, (.., name)) in hits.into_iter().take(MOST_SHOWN) {
        picture.add(node)?;
        names.push(name);
    }
    let mut nodes = picture.finish()["nodes"].take();
    for (node, name) in nodes.as_array_mut().into_iter().flatten().zip(names) {
        node["matched"] = name.into();
    }
    Ok(json!({ "hits": nodes, "hasMore": has_more, "needsIndex": !has_read_all && !has_index }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn nothing_that_is_typed_is_lucenes_syntax() {
        assert_eq!(
            super::lucene("Ada OR * (x:y\\"),
            r"+(ada ada*) +(or or*) +(\(x\:y\\ \(x\:y\\*)"
        );
    }
}
